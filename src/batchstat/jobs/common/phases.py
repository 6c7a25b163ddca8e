"""Pauses between the phases of an analysis, so that small problems can take each phase together.

Thousands of small BY groups spend their time in the interpreter and not in arithmetic. If a batch
of them all go through one phase before any starts the next, that phase's code stays in the
processor's cache, which saves an eighth of the time.

An analysis that wants this is written as a generator, and has the return type `Phases[Outcome]`:

    def solve(problem, table):
        design = build(problem, table)
        yield                           # the other problems of the batch catch up here
        return report(fit(design))

Read it as an ordinary function. A bare `yield` passes no value either way, and removing one
changes no result. `yield from` is how it calls another function that pauses. An error is raised
in the caller just as a function's would be.

The one rule is that other problems run during a pause, so none may lie inside a `with` block that
changes shared state, such as the decimal precision.

Only `together` resumes a generator. The job stream gives it a batch of BY groups.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from types import GeneratorType
from typing import TypeAlias, TypeVar, cast

T = TypeVar("T")

Phases: TypeAlias = Generator[None, None, T]


def phases_of(work: T | Phases[T]) -> Phases[T]:
    """Lets a caller use `yield from` on an analysis, whether or not it is one that pauses."""
    if isinstance(work, GeneratorType):
        return cast(T, (yield from work))
    return cast(T, work)


def alone(work: Phases[T]) -> T:
    """Runs one piece of work to its end, and gives its result."""
    return together([work])[0]


def together(works: Sequence[Phases[T]]) -> list[T]:
    """Takes each piece of work through one phase in turn, and gives their results in order."""
    unfinished, results = dict(enumerate(works)), dict[int, T]()
    while unfinished:
        for index, work in list(unfinished.items()):
            try:
                next(work)
            except StopIteration as end:
                results[index] = end.value
                del unfinished[index]
    return [results[index] for index in range(len(works))]
