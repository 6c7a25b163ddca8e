"""Standard output, standard error and exit statuses."""

from __future__ import annotations

import os
import sys
from typing import Any, NoReturn

import click

from batchstat.cleanup import stopping_on_signals
from batchstat.diagnostics import InputError, RunError
from batchstat.files import writing
from batchstat.golden.workflow import inert

FAILED, TROUBLE = 1, 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141

_COLOURS = {"table": "cyan", "old": "red", "new": "green"}


def emit(text: str) -> None:
    """Standard output gets UTF-8 and LF, whatever the locale and the system."""
    with writing("to standard output"):
        sys.stdout.buffer.write(text.encode(errors="replace"))
        sys.stdout.buffer.flush()


def tell(text: str) -> None:
    click.echo(inert(text), err=True)


def styled(text: str, role: str) -> str:
    """In colour, if standard output is a terminal that wants it."""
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
        except KeyboardInterrupt:
            _leave(_INTERRUPTED)
        except BrokenPipeError:
            _leave(_PIPE_CLOSED)


def _leave(status: int) -> NoReturn:
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
