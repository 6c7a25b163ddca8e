"""Two-level plans: regular fractions, their blocks, and the plans of Plackett and Burman."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from msgspec import Struct

from batchstat.stats.designs.aberration import (
    LONGEST_WORD,
    best_exchange,
    binary_space,
    minimum_aberration,
)
from batchstat.stats.designs.aliases import Aliases

MOST_BASIC_FACTORS = 7


class RegularFraction(Struct, frozen=True):
    aliases: Aliases
    proved: bool  # to have minimum aberration
    confounded: tuple[int, ...] = ()  # the columns that blocks take

    @property
    def word_counts(self) -> list[int]:
        """How many defining words have each length, from 1 to the longest that is compared."""
        columns = self.aliases.columns
        space = binary_space(len(self.aliases.basic))
        return space.word_counts(columns, min(len(columns), LONGEST_WORD))

    def blocks(self) -> list[list[list[int]]]:
        """The runs of each block, in Yates order."""
        blocks: dict[tuple[int, ...], list[list[int]]] = {}
        for run, levels in enumerate(self.aliases.levels()):
            signs = tuple((run & column).bit_count() % 2 for column in self.confounded)
            blocks.setdefault(signs, []).append(levels)
        return list(blocks.values())


def regular_fraction(names: Sequence[str], basic: int, blocks: int = 1) -> RegularFraction:
    """The best fraction found in 2**basic runs.

    No main effect goes to blocks, so there can be at most runs - blocks factors.
    """
    space = binary_space(basic)
    best = minimum_aberration(space.field, basic, len(names))
    aliases = _in_standard_form(names, best.columns)
    if (confounded := _block_columns(aliases, blocks)) is not None:
        return RegularFraction(aliases, best.proved, confounded)
    # That fraction cannot be split so. Set columns aside for the blocks, and search the others.
    free = space.points[space.points >= blocks]
    aliases = _in_standard_form(names, best_exchange(space, len(names), [free]))
    confounded = _block_columns(aliases, blocks)
    assert confounded is not None
    return RegularFraction(aliases, False, confounded)


def fraction_of_resolution(names: Sequence[str], resolution: int) -> RegularFraction | None:
    """The smallest regular fraction that has this resolution or more."""
    factors = len(names)
    # Rao's bounds save searches that cannot succeed.
    fewest = {3: factors + 1, 4: 2 * factors}.get(resolution, 1 + factors * (factors + 1) // 2)
    for basic in range(2, MOST_BASIC_FACTORS + 1):
        if 2**basic >= fewest:
            fraction = regular_fraction(names, basic)
            if (fraction.aliases.resolution or resolution) >= resolution:
                return fraction
    return None


def _in_standard_form(names: Sequence[str], columns: Sequence[int]) -> Aliases:
    """The same fraction, with the first factors as the basic ones."""
    renumbered, generated = {0: 0}, []
    for column in columns:
        if column in renumbered:
            generated.append(renumbered[column])
        else:
            renumbered |= {old ^ column: new | len(renumbered) for old, new in renumbered.items()}
    basic = range(len(columns) - len(generated))
    standard = (*(1 << factor for factor in basic), *sorted(generated))
    return Aliases(tuple(names), standard, (1,) * len(names), tuple(basic))


def _block_columns(aliases: Aliases, blocks: int) -> tuple[int, ...] | None:
    """Of all subspaces with no main effect, that with fewest two-factor interactions, and so on."""
    longest = min(len(aliases.columns), LONGEST_WORD)
    sums = binary_space(len(aliases.basic)).sums(aliases.columns, longest)
    taken = set(aliases.columns)

    def subspaces(span: list[int], start: int) -> Iterator[list[int]]:
        if len(span) == blocks:
            yield span
            return
        # A basis in reduced echelon form meets each subspace once.
        for column in range(start, aliases.runs):
            coset = [column ^ member for member in span]
            if column == min(coset) and taken.isdisjoint(coset):
                yield from subspaces(span + coset, 1 << column.bit_length())

    best = min(subspaces([0], 1), key=lambda span: sums[:, span].sum(axis=1).tolist(), default=None)
    return None if best is None else tuple(sorted(best[1:]))


def plackett_burman(runs: int, factors: int) -> list[list[int]]:
    """Paley's construction from the squares modulo runs - 1, a prime that leaves 3 modulo 4.

    Each factor takes the first column that leaves the fewest repeated runs.
    """
    prime = runs - 1
    squares = {number * number % prime for number in range(prime)}
    spare = [
        [*(1 if (run - shift) % prime in squares else -1 for run in range(prime)), -1]
        for shift in range(prime)
    ]
    chosen: list[list[int]] = []
    for _ in range(factors):
        chosen.append(max(spare, key=lambda column: len(set(zip(*chosen, column, strict=True)))))
        spare.remove(chosen[-1])
    return [list(run) for run in zip(*chosen, strict=True)]
