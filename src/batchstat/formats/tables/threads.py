"""Working on two blocks at once, which numpy allows by letting go of the interpreter."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")

_THREADS = 2
_ALONE = 2  # so few blocks do not repay starting threads


def threaded_map(function: Callable[[Any], T], items: Iterable[Any], /) -> Iterator[T]:
    """As `map`, with a few items under way at once. Results and faults keep their order."""
    faults: list[Exception] = []

    def until_a_fault() -> Iterator[Any]:
        try:
            yield from items
        except Exception as fault:
            faults.append(fault)

    yield from _mapped_ahead(function, until_a_fault())
    if faults:
        raise faults[0]


def _mapped_ahead(function: Callable[[Any], T], items: Iterator[Any]) -> Iterator[T]:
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
