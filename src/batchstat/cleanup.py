"""Cleanups that run when their block ends, or when a signal ends the process.

A signal does not raise an exception, since one could land anywhere: Python drops it in a finalizer,
it leaves a thread's lock held, and the interpreter may then shut down under a running thread.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Self

PATIENCE_SECONDS = 0.5

_due: list[Cleanup] = []
_holds: list[None] = []
_received: list[int] = []


class Cleanup:
    """A signal may call `action` between any two lines of the block, or of the action itself.

    It may wait for a lock, a thread or a terminal only for `PATIENCE_SECONDS`.
    """

    def __init__(self, action: Callable[[], object]) -> None:
        self.action = action

    def __enter__(self) -> Self:
        _due.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.action()
        finally:
            _due.remove(self)

    def cancel(self) -> None:
        self.action = lambda: None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal waits for the end of this block, which must therefore be short."""
    _holds.append(None)
    try:
        yield
    finally:
        _holds.pop()
        _stop_if_asked()


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Ctrl-C, SIGTERM and SIGHUP clean up and exit, unless they are ignored or handled already."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [signal.SIGINT]
    if sys.platform != "win32":
        numbers += [signal.SIGTERM, signal.SIGHUP]
    before = {
        number: signal.signal(number, _receive)
        for number in numbers
        if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _receive(number: int, _: object) -> None:
    _received.append(number)
    _stop_if_asked()


def _stop_if_asked() -> None:
    if _received and not _holds:
        if sys.platform == "win32":
            # Windows cannot remove a file that is open, so there Ctrl-C must unwind the stack.
            _received.clear()
            raise KeyboardInterrupt
        _holds.append(None)  # against a second signal
        threading.excepthook = lambda _: None  # threads may miss what the cleanups take away
        for cleanup in _due[::-1]:
            with suppress(Exception):
                cleanup.action()
        os._exit(128 + _received[0])
