"""Working on two blocks at once, which numpy allows by letting go of the interpreter."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

T = TypeVar("T")

_THREADS = 2
_ALONE = 3  # so few blocks do not repay starting threads


def threaded_map(function: Callable[[Any], T], items: Iterable[Any], /) -> Iterator[T]:
    """Results in the order of the items, with only a few held at once."""
    items = iter(items)
    yield from map(function, islice(items, _ALONE))
    following = list(islice(items, 1))
    if not following:
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    waiting: deque[Future[T]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for item in chain(following, items):
            waiting.append(pool.submit(function, item))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
