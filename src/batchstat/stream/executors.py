"""One way to spread work, whether over no other process, several, or a cluster."""

from __future__ import annotations

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence, Sized
from contextlib import contextmanager
from pathlib import Path
from threading import Thread
from typing import Any, Self, TypeVar

from batchstat.cleanup import PATIENCE_SECONDS, Cleanup, uninterrupted
from batchstat.diagnostics import RunError
from batchstat.numerics import blas
from batchstat.tape.spill import Spill

T = TypeVar("T")

_LARGEST_BATCH, _BATCH_BYTES = 64, 8 * 2**20
_MOST_ON_WINDOWS = 61  # it cannot wait on more processes at once


class Executor:
    """Does the work itself. The others change only how a batch is sent off and fetched."""

    workers = 0
    is_local = True  # its workers see this machine's files

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def map(self, function: Callable[[Any], T], items: Iterable[Any]) -> Generator[T]:
        """Results in the order of the items, with only a few batches under way at once.

        An item that stands for many bytes says how many in its `size`.
        """
        count = len(items) if isinstance(items, Sized) else None
        if not self.workers or count in (0, 1):
            yield from map(function, items)
            return
        waiting: deque[Callable[[], list[T]]] = deque()
        for batch in _batches(items, count, self.workers):
            waiting.append(self._send(function, batch))
            if len(waiting) > 2 * self.workers:
                yield from waiting.popleft()()
        while waiting:
            yield from waiting.popleft()()

    def spill_parent(self, spill: Spill) -> Path | None:
        """Where workers make their own spill directories."""
        return spill.parent

    def _send(self, function: Callable[[Any], T], batch: Sequence[Any]) -> Callable[[], list[T]]:
        """Start on a batch, and give back what waits for its results."""
        return lambda: run_batch(function, batch)


def _batches(items: Iterable[Any], count: int | None, workers: int) -> Iterator[list[Any]]:
    """The items in batches, several to a worker. With no known count, the batches grow."""
    batch, size = [], 0
    for seen, item in enumerate(items):
        batch.append(item)
        size += getattr(item, "size", 0)
        most = min(_LARGEST_BATCH, (count or seen) // (8 * workers))
        if len(batch) >= most or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def run_batch(function: Callable[[Any], T], batch: Sequence[Any]) -> list[T]:
    return [function(item) for item in batch]


class Processes(Cleanup, Executor):
    def __init__(self, workers: int) -> None:
        super().__init__(self._abandon)
        self.workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers

    def __enter__(self) -> Self:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        blas.one_thread_in_new_processes()
        with uninterrupted(), _masking_terminal_signals():
            self._pool = ProcessPoolExecutor(self.workers, get_context("spawn"), _start_worker)
            return super().__enter__()

    def __exit__(self, *error: object) -> None:
        if error[0]:
            _kill_workers()
        self._pool.shutdown(cancel_futures=True)
        self.cancel()
        super().__exit__()

    def _abandon(self) -> None:
        """The pool's shutdown needs locks that the code under a signal may hold."""
        from multiprocessing import util

        _kill_workers()
        # Its threads may close a descriptor twice, so they must end before a cleanup opens one.
        ending = Thread(target=self._pool.shutdown, daemon=True)
        ending.start()
        ending.join(PATIENCE_SECONDS)
        # Or Python would warn of leaked semaphores. Nothing public frees them.
        util._run_finalizers(0)  # type: ignore[attr-defined]

    def spill_parent(self, spill: Spill) -> Path | None:
        return spill.directory  # so that what a killed worker leaves goes with the run's own

    def _send(self, function: Callable[[Any], T], batch: Sequence[Any]) -> Callable[[], list[T]]:
        from concurrent.futures import BrokenExecutor

        lost = RunError("a worker process died, perhaps for lack of memory. Try fewer --jobs.")

        def fetch() -> list[T]:
            try:
                return future.result()
            except BrokenExecutor:
                raise lost from None

        try:
            with uninterrupted(), _masking_terminal_signals():  # this may start a worker
                future = self._pool.submit(run_batch, function, batch)
        except BrokenExecutor:
            raise lost from None
        return fetch


def _kill_workers() -> None:
    from multiprocessing import active_children

    workers = active_children()
    for worker in workers:
        worker.kill()
    for worker in workers:
        worker.join()  # so that none writes in a directory that is being removed


@contextmanager
def _masking_terminal_signals() -> Iterator[None]:
    """A terminal signals every process of a run. New ones inherit the mask, and leave it to us."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGHUP])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    from multiprocessing import parent_process

    def leave_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no mask
    Thread(target=leave_with_parent, daemon=True).start()
