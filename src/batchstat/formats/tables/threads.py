"""Working on two blocks at once, which numpy allows by letting go of the interpreter."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, Protocol, TypeVar

import numpy as np

from batchstat.numerics import blas

T = TypeVar("T")

_THREADS = 2
_ALONE = 2  # so few blocks do not repay starting threads
_ALLOCATOR_HINT = 30 * 2**20


class Mapper(Protocol):
    """As `map`, but it may take items ahead, and work on them elsewhere."""

    def __call__(self, function: Callable[[Any], T], items: Iterable[Any], /) -> Iterator[T]: ...


def keep_freed_memory() -> None:
    """Freeing one large buffer makes glibc keep memory between blocks.

    Without that, a third of the time goes to fetching the same pages from the system again.
    """
    np.empty(_ALLOCATOR_HINT, np.uint8)


def threaded_map(function: Callable[[Any], T], items: Iterable[Any], /) -> Iterator[T]:
    """As `map`, with a few items under way at once. Results and faults keep their order."""
    return faults_last(_mapped_ahead, function, items)


def threaded_sums(function: Callable[[Any], T], items: Iterable[Any], /) -> Iterator[T]:
    """As `threaded_map`, for work that calls the BLAS, whose threads are shared out meanwhile."""
    blocks = list(items)
    if len(blocks) <= _ALONE:
        yield from map(function, blocks)
        return
    with blas.shared_among(_THREADS):
        yield from threaded_map(function, blocks)


def faults_last(mapper: Mapper, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """A fault in taking an item is raised only after the results of those before it."""
    faults: list[Exception] = []

    def until_a_fault() -> Iterator[Any]:
        try:
            yield from items
        except Exception as fault:
            faults.append(fault)

    yield from mapper(function, until_a_fault())
    if faults:
        raise faults[0]


def _mapped_ahead(function: Callable[[Any], T], items: Iterable[Any], /) -> Iterator[T]:
    items = iter(items)
    first = list(islice(items, _ALONE + 1))
    if len(first) <= _ALONE:
        yield from map(function, first)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_THREADS) as pool:
        waiting = deque(pool.submit(function, item) for item in first)
        first.clear()
        for item in items:
            waiting.append(pool.submit(function, item))
            yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
