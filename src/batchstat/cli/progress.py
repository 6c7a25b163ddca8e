"""A progress bar on standard error, for long runs on a terminal only."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from batchstat.cleanup import PATIENCE_SECONDS, Cleanup, uninterrupted

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


class ProgressBar(Cleanup):
    """A bar that shows once nothing has been printed for a while, and leaves no trace.

    `state` gives a description and how many of the `total` parts are done.
    """

    def __init__(self, total: int, state: Callable[[], tuple[str, int]]) -> None:
        super().__init__(self._end)
        self._total, self._state = total, state
        self._started = self._last_printed = time.monotonic()
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._shown: Progress | None = None
        self._thread = threading.Thread(target=self._refresh, daemon=True)

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            self._thread.start()
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        if self._thread.is_alive():
            self._thread.join()

    def _end(self) -> None:
        """The thread clears the bar. It may be stuck, on a paused terminal or behind an import."""
        with uninterrupted():
            self._ended.set()
        if self._thread.is_alive():
            self._thread.join(PATIENCE_SECONDS)

    @contextmanager
    def aside(self, needed: bool = True) -> Iterator[None]:
        """Keep the bar off the terminal while something else is printed."""
        if not needed:
            yield
            return
        with self._lock:
            self._hide()
            yield
            self._last_printed = time.monotonic()

    def _hide(self) -> None:
        if self._shown is not None:
            self._shown.stop()
            self._shown = None

    def _refresh(self) -> None:
        while not self._ended.wait(_REFRESH_SECONDS):
            with self._lock:
                if time.monotonic() - self._last_printed >= QUIET_SECONDS:
                    bar = self._shown if self._shown is not None else self._show()
                    text, done = self._state()
                    text += f", {time.monotonic() - self._started:.0f} s"
                    bar.update(bar.task_ids[0], description=text, completed=done, refresh=True)
        with self._lock:
            self._hide()

    def _show(self) -> Progress:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        self._shown = Progress(
            BarColumn(),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._shown.add_task("", total=self._total if self._total > 1 else None)
        self._shown.start()
        self._shown.console.show_cursor()  # a signal may leave no chance to bring it back
        return self._shown
