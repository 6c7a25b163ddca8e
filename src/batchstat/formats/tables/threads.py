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
    items = iter(items)
    first: list[Any] = []
    try:
        first.extend(islice(items, _ALONE + 1))
    except Exception:
        yield from map(function, first)
        raise
    if len(first) <= _ALONE:
        yield from map(function, first)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_THREADS) as pool:
        waiting = deque(pool.submit(function, item) for item in first)
        first.clear()
        while waiting:
            try:
                waiting.extend(pool.submit(function, item) for item in islice(items, 1))
            except Exception:
                yield from (future.result() for future in waiting)
                raise
            yield waiting.popleft().result()
