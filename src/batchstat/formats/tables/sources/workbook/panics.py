"""Panics in calamine's Rust, which a damaged workbook can cause."""

from __future__ import annotations

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STANDARD_ERROR = 2
_REDIRECTING = threading.RLock()  # the descriptor is the whole process's


def is_panic(error: BaseException) -> bool:
    """A panic is no Exception, and has no class that can be imported."""
    return type(error).__name__ == "PanicException"


@contextmanager
def quiet_panics() -> Iterator[None]:
    """Hold back standard error, to which Rust writes directly, and drop it if Rust panics."""
    with _REDIRECTING, ExitStack() as stack:
        try:
            original = os.dup(_STANDARD_ERROR)
            stack.callback(os.close, original)
            held = stack.enter_context(tempfile.TemporaryFile(buffering=0))
        except OSError:  # standard error is closed, or no temporary file can be made
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), _STANDARD_ERROR)
        try:
            yield
        except BaseException as error:
            if is_panic(error):
                held.truncate(0)
            raise
        finally:
            os.dup2(original, _STANDARD_ERROR)
            held.seek(0)
            if said := held.read():
                with suppress(OSError):
                    os.write(_STANDARD_ERROR, said)
