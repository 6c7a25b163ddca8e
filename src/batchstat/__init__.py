"""Batch statistics with exact digits and the same listing on every machine."""

# Nothing is imported here, since Ctrl-C shows a traceback until `__main__` has begun.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from batchstat.api import Caution, Message, Problem, Result, ResultTable, RunError, run

__all__ = ["Caution", "Message", "Problem", "Result", "ResultTable", "RunError", "run"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `batchstat --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'batchstat' has no attribute {name!r}")
    from batchstat import api

    return getattr(api, name)
