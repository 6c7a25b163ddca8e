"""The kinds of claim that programs make. A claim holds true figures, and no words.

Each kind is a subclass of `report.Claim`, in the module for its subject. `printer/editions` words
them. The modules are imported only when they are needed, since a full listing has no findings.
"""

from __future__ import annotations

from importlib import import_module

from batchstat.report import Claim


def kinds() -> list[type[Claim]]:
    """Every kind of claim that can be made. A class that others extend is not a kind."""
    from pkgutil import iter_modules

    modules = [import_module(module.name) for module in iter_modules(__path__, f"{__name__}.")]
    return [
        kind
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type)
        and issubclass(kind, Claim)
        and kind.__module__ == module.__name__
        and not kind.__subclasses__()
    ]
