"""The terms of BLOCK and RANDOM, as divisions of the rows into units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Term, term_name
from batchstat.formats.tables.levels import Factor
from batchstat.numerics.arrays import Indices, IntegerMatrix, Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.sums.products import ColumnGroup, coded_products
from batchstat.tape.blocks import Block


class Partition(Struct, frozen=True, eq=False, dict=True):
    codes: Indices  # each row's unit, numbered from 0 with no gaps

    @classmethod
    def of(cls, keys: Integers) -> Partition:
        return cls(np.unique(keys, return_inverse=True)[1])

    @cached_property
    def counts(self) -> Integers:
        return np.bincount(self.codes)

    @cached_property
    def firsts(self) -> Indices:
        """The index of one row in each unit."""
        return np.unique(self.codes, return_index=True)[1]

    def __len__(self) -> int:
        return len(self.counts)

    def lies_in(self, other: Partition) -> bool:
        return bool((other.codes[self.firsts][self.codes] == other.codes).all())

    def matches(self, other: Partition) -> bool:
        return len(self) == len(other) and self.lies_in(other)

    def crossed(self, other: Partition) -> Partition:
        return Partition.of(self.codes * len(other) + other.codes)

    def sums(self, groups: Sequence[ColumnGroup], weights: Decimals | None = None) -> IntegerMatrix:
        """Each unit's totals of these columns, in units of their last decimal places."""
        indicators = ColumnGroup(None, self.codes, len(self))
        return np.hstack([coded_products(indicators, group, weights) for group in groups])


class RandomTerm(Struct, frozen=True, eq=False):
    term: Term
    units: Partition

    @property
    def name(self) -> str:
        return term_name(self.term)

    def error(self, text: str, hint: str) -> InputError:
        return InputError(text, hint, self.term[-1].place)

    def refuse_many_sums(self, columns: int) -> None:
        if len(self.units) * columns > limits.CELLS:
            raise self.error(
                f"{self.name} has {len(self.units)} levels, and with the model's {columns} other "
                f"columns that makes over {limits.CELLS} sums",
                "Leave out a term, or analyse the data in parts with BY.",
            )


def random_terms(
    blocks: Sequence[Term], random: Sequence[Term], factors: Mapping[str, Factor], rows: Block
) -> list[RandomTerm]:
    """The terms with their units. One of BLOCK that picks out single rows is left out."""
    classes = {name: Partition(factor.codes(rows)) for name, factor in factors.items()}
    terms: list[RandomTerm] = []
    for term in (*blocks, *random):
        units = classes[term[0].column]
        for variable in term[1:]:
            units = units.crossed(classes[variable.column])
        new = RandomTerm(term, units)
        if len(units) == len(rows):
            if term in blocks:
                continue
            raise new.error(
                f"{new.name} has one row in each level, so it cannot be told from the residual",
                "Take it out of RANDOM. The residual then holds its variance too.",
            )
        if len(units) == 1:
            raise new.error(
                f"{new.name} has only one level in the rows used, so it has no variance",
                "Take it out of BLOCK and RANDOM.",
            )
        if twin := next((other for other in terms if other.units.matches(units)), None):
            raise new.error(
                f"{new.name} cannot be told from {twin.name}, since they group the rows alike",
                "Keep one of them.",
            )
        terms.append(new)
    return terms
