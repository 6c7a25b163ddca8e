"""Spare cores that help with a long run of small tasks, unasked.

The caller goes through the tasks in order and never waits. Helpers take the farthest free task
of a window ahead of it, so a slow or dead helper costs nothing but its help. They are plain
subprocesses, since those of `multiprocessing` would run the calling script again, and can hang
their pool if killed while they write.
"""

from __future__ import annotations

import gc
import os
import pickle
import sys
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from threading import Condition, Thread
from typing import IO, Any, Generic, TypeVar

T = TypeVar("T")

_MOST_HELPERS = 3
_WINDOW = 8  # tasks for each helper
# A helper takes a few tenths of a second to start, and the first tasks are slow ones.
_SECONDS_TO_JUDGE, _SECONDS_WORTH_HELP = 0.05, 0.8


def spare_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(_MOST_HELPERS, (cores or 1) - 1)


def helped(function: Callable[[Any], T], tasks: Sequence[Any], helpers: int) -> Generator[T | None]:
    """For each task in turn, its result if a helper has one, or None if the caller is to do it."""
    board = _Board(function, tasks, _WINDOW * helpers)
    began = time.monotonic()
    with ExitStack() as stack:
        for done in range(len(tasks)):
            spent = time.monotonic() - began
            is_long = spent * (len(tasks) - done) >= _SECONDS_WORTH_HELP * done
            if helpers and done and spent >= _SECONDS_TO_JUDGE and is_long:
                with suppress(OSError, RuntimeError):  # no process or thread is to be had
                    for _ in range(helpers):
                        _start_helper(board, stack)
                helpers = 0
            yield board.take(done)


class _Board(Generic[T]):
    """Which tasks are taken, and the results that the caller has yet to reach."""

    def __init__(self, function: Callable[[Any], T], tasks: Sequence[Any], window: int) -> None:
        self._function, self._tasks, self._window = function, tasks, window
        self._changed = Condition()
        self._next = 0
        self._claimed: dict[int, T | None] = {}

    def take(self, index: int) -> T | None:
        with self._changed:
            self._next = index + 1
            self._changed.notify_all()
            return self._claimed.pop(index, None)

    def close(self) -> None:
        self.take(len(self._tasks))

    def serve(self, to_helper: IO[bytes], from_helper: IO[bytes]) -> None:
        with suppress(Exception):  # the caller meets any true fault when it does the task itself
            while (index := self._claim()) is not None:
                to_helper.write(pickle.dumps((self._function, self._tasks[index])))
                to_helper.flush()
                result = pickle.load(from_helper)
                with self._changed:
                    if index in self._claimed:
                        self._claimed[index] = result

    def _claim(self) -> int | None:
        with self._changed:
            while self._next < len(self._tasks):
                for index in reversed(range(len(self._tasks))[self._next :][: self._window]):
                    if index not in self._claimed:
                        self._claimed[index] = None
                        return index
                self._changed.wait()
            return None


def _start_helper(board: _Board[Any], stack: ExitStack) -> None:
    from subprocess import DEVNULL, PIPE, Popen

    # It looks for modules only where this process does.
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable or "", "-P", "-m", __name__]
    process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=os.environ | settings)
    thread = Thread(target=board.serve, args=(process.stdin, process.stdout), daemon=True)

    def dismiss() -> None:
        with suppress(OSError), process:  # a task that was half sent cannot be flushed
            board.close()
            process.kill()
            if thread.is_alive():
                thread.join()

    stack.callback(dismiss)
    thread.start()


def _work() -> None:
    """A helper's life, which ends with an error once the other end of a pipe is gone."""
    gc.set_threshold(50_000)
    while True:
        function, task = pickle.load(sys.stdin.buffer)
        sys.stdout.buffer.write(pickle.dumps(function(task)))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _work()
