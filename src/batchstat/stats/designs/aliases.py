"""The columns of a regular two-level plan, and the terms that share each of them.

A column is numbered by its place in Yates order, from 0, so its bits say which basic factors it
is the product of, and the column of a product is the exclusive or of its factors' columns.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, reduce
from itertools import combinations
from math import prod
from operator import xor

from msgspec import Struct

FactorWord = tuple[int, ...]  # the factors of a term, by their places

_MOST_GENERATORS_IN_FULL = 4


class Aliases(Struct, frozen=True, dict=True):
    names: tuple[str, ...]
    columns: tuple[int, ...]  # each factor's column
    signs: tuple[int, ...]  # -1 where a factor runs against its column
    basic: tuple[int, ...]  # the factors that make a full factorial, the fastest first

    @property
    def runs(self) -> int:
        return 1 << len(self.basic)

    def levels(self) -> list[list[int]]:
        """Each run in Yates order, as -1 or +1 for every factor."""
        factors = list(zip(self.columns, self.signs, strict=True))
        return [
            [-sign if (column & ~run).bit_count() % 2 else sign for column, sign in factors]
            for run in range(self.runs)
        ]

    def sign(self, word: FactorWord) -> int:
        return prod(self.signs[factor] for factor in word)

    def spelled(self, word: FactorWord, joint: str = ":") -> str:
        return joint.join(self.names[factor] for factor in word)

    def signed(self, word: FactorWord, like: FactorWord = ()) -> str:
        """The word, with a minus if it runs against `like`."""
        return "-" * (self.sign(word) != self.sign(like)) + self.spelled(word)

    @cached_property
    def terms(self) -> list[FactorWord]:
        """The word that names each column: its shortest, and of those the first."""
        shortest: dict[int, FactorWord] = {0: ()}
        latest = dict(shortest)
        while len(shortest) < self.runs:
            longer: dict[int, FactorWord] = {}
            for column, word in latest.items():
                for factor in range(word[-1] + 1 if word else 0, len(self.names)):
                    if (reached := column ^ self.columns[factor]) not in shortest:
                        longer.setdefault(reached, (*word, factor))
            shortest |= longer
            latest = longer
        return [shortest[column] for column in range(self.runs)]

    @cached_property
    def generators(self) -> dict[int, FactorWord]:
        """Each factor that is not basic, as a product of those that are."""
        return {
            factor: tuple(parent for bit, parent in enumerate(self.basic) if column >> bit & 1)
            for factor, column in enumerate(self.columns)
            if factor not in self.basic
        }

    @property
    def is_listed_in_full(self) -> bool:
        return len(self.generators) <= _MOST_GENERATORS_IN_FULL

    @cached_property
    def defining_words(self) -> list[FactorWord]:
        """The defining relation, or only the words that generate it if it is long."""
        generating = [(*word, factor) for factor, word in self.generators.items()]
        if not self.is_listed_in_full:
            return generating
        words: list[FactorWord] = [()]
        for generator in generating:
            words += [_product(word, generator) for word in words]
        return _shortest_first(words[1:])

    @cached_property
    def others(self) -> list[list[FactorWord]]:
        """Each column's other words. In a small fraction, only those of one or two factors."""
        if self.is_listed_in_full:
            words = self.defining_words
            return [_shortest_first(_product(term, w) for w in words) for term in self.terms]
        aliases: list[list[FactorWord]] = [[] for _ in self.terms]
        for length in (1, 2):
            for word in combinations(range(len(self.names)), length):
                column = reduce(xor, (self.columns[factor] for factor in word))
                if word != self.terms[column]:
                    aliases[column].append(word)
        return aliases

    @cached_property
    def resolution(self) -> int | None:
        """The length of the shortest defining word."""
        fewest = {0: 0}  # how few of the factors so far make each column
        lengths = []
        for added in self.columns:
            if added in fewest:
                lengths.append(fewest[added] + 1)
            for column, count in list(fewest.items()):
                fewest[column ^ added] = min(fewest.get(column ^ added, count + 1), count + 1)
        return min(lengths, default=None)


def _product(left: FactorWord, right: FactorWord) -> FactorWord:
    return tuple(sorted(set(left) ^ set(right)))


def _shortest_first(words: Iterable[FactorWord]) -> list[FactorWord]:
    return sorted(words, key=lambda word: (len(word), word))
