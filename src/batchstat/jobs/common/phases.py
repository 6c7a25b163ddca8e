"""Work that pauses between its phases, so that many small problems can go through each together.

A phase's code then stays in the processor's cache, which saves an eighth of their time.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from types import GeneratorType
from typing import TypeAlias, TypeVar, cast

T = TypeVar("T")

# Other problems run during a pause, so none may lie within a context such as a decimal precision.
Phases: TypeAlias = Generator[None, None, T]


def phases_of(work: T | Phases[T]) -> Phases[T]:
    """Work that is done already has no pauses."""
    if isinstance(work, GeneratorType):
        return cast(T, (yield from work))
    return cast(T, work)


def alone(work: Phases[T]) -> T:
    return together([work])[0]


def together(works: Sequence[Phases[T]]) -> list[T]:
    """Their results, in their order."""
    going, results = dict(enumerate(works)), dict[int, T]()
    while going:
        for index, work in list(going.items()):
            try:
                next(work)
            except StopIteration as end:
                results[index] = end.value
                del going[index]
    return [results[index] for index in range(len(works))]
