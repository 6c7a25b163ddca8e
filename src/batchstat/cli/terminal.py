"""Standard output, standard error and exit statuses."""

from __future__ import annotations

import errno
import os
import sys
from typing import Any, NoReturn, TextIO

import click

from batchstat.cleanup import stopping_on_signals
from batchstat.diagnostics import InputError, RunError
from batchstat.files import writing
from batchstat.golden.workflow import inert

FAILED, TROUBLE = 1, 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141

_COLOURS = {"table": "cyan", "old": "red", "new": "green"}


def emit(text: str) -> None:
    """Print, and go on if the reader has gone, since files and a status may still be due."""
    try:
        emit_or_stop(text)
    except BrokenPipeError:
        _discard(sys.stdout)


def emit_or_stop(text: str) -> None:
    """Print for a command that has nothing else to do, and so ends if the reader has gone.

    Standard output gets UTF-8 and LF, whatever the locale and the system.
    """
    with writing("to standard output"):
        try:
            sys.stdout.buffer.write(text.encode(errors="replace"))
            sys.stdout.buffer.flush()
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError from error  # that is how Windows reports one
            raise


def tell(text: str) -> None:
    """Print on standard error. A message that cannot be shown is no reason to lose the work."""
    try:
        click.echo(inert(text), err=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Send the rest of a stream nowhere. Python flushes it as it exits, and would complain."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _open_closed_streams() -> None:
    """Fill closed standard streams, or an output file could get the descriptor of one."""
    if sys.stdin is None:
        sys.stdin = open(os.devnull, encoding="utf-8")  # noqa: SIM115
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
        os.set_inheritable(sys.stderr.fileno(), True)  # for the workers


def styled(text: str, role: str) -> str:
    """The text in colour, if standard output is a terminal that wants it."""
    if not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return text
    return click.style(text, fg=_COLOURS.get(role), bold=role == "problem" or None)


class Commands(click.Group):
    """Ends every command with a plain message and a status, never a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use, not of the alphabet

    def invoke(self, ctx: click.Context) -> Any:
        if sys.stdout is None:
            tell("batchstat: error: standard output is closed")
            sys.exit(TROUBLE)
        _open_closed_streams()
        try:
            with stopping_on_signals():
                return super().invoke(ctx)
        except RunError as error:
            tell(f"batchstat: error: {error}")
            _leave(TROUBLE)
        except InputError as error:
            from batchstat.printer.messages import terminal_message

            tell(terminal_message(error.diagnostic))
            _leave(TROUBLE)
        except MemoryError:
            tell("batchstat: error: there is not enough memory for this problem")
            _leave(TROUBLE)
        except ImportError as error:
            reason = str(error).strip().partition("\n")[0].rstrip(".")
            tell(
                f"batchstat: error: a library cannot be loaded: {reason}. "
                "Install batchstat again, in a new virtual environment."
            )
            _leave(TROUBLE)
        except KeyboardInterrupt:
            _leave(_INTERRUPTED)
        except BrokenPipeError:
            _leave(_PIPE_CLOSED)


def _leave(status: int) -> NoReturn:
    try:
        sys.stdout.flush()
    except OSError:
        _discard(sys.stdout)
    sys.exit(status)
