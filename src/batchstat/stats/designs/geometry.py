"""The treatments and effects of a P^N factorial, and the fast transform between them.

A treatment x and an effect z are both vectors over the field of P elements, and the level of z at
x is z.x. Treatments are numbered with the last factor changing fastest.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import IndexMatrix, Indices, IntegerMatrix, Integers
from batchstat.stats.designs.galois import GaloisField, digit_difference, galois_field

EffectVector = tuple[int, ...]


class Geometry(Struct, frozen=True, dict=True):
    field: GaloisField
    names: tuple[str, ...]
    # How many of the names make up one real factor. With more than one, they are pseudo-factors.
    parts: int = 1

    @property
    def levels(self) -> int:
        return self.field.order

    @property
    def size(self) -> int:
        return int(self.levels ** len(self.names))

    def at_the_prime(self) -> Geometry:
        """The same treatments, with a pseudo-factor for each digit of each factor's level."""
        degree = self.field.degree
        names = [
            f"{name}{'_' * name[-1].isdigit()}{digit + 1}"
            for name in self.names
            for digit in range(degree)
        ]
        return Geometry(galois_field(self.field.prime, 1), tuple(names), degree)

    @cached_property
    def effects(self) -> list[EffectVector]:
        """Every effect: main effects first, then interactions of two factors, and so on."""
        return [self._as_transformed[index] for index in self._order.tolist()]

    def name(self, effect: EffectVector) -> str:
        pairs = zip(self.names, effect, strict=True)
        words = [name if power == 1 else f"{name}^{power}" for name, power in pairs if power]
        return ("" if all(len(n) == 1 and n.isalpha() for n in self.names) else ":").join(words)

    def normalised(self, exponents: Sequence[int]) -> EffectVector:
        """The same effect, written so that its first exponent is 1."""
        factor = self.field.inverse(next(filter(None, exponents)))
        return tuple(self.field.times[factor, list(exponents)].tolist())

    def difference(self, left: Indices, right: Indices) -> Indices:
        return digit_difference(left, right, self.field.prime, self.size)

    def totals(self, values: IntegerMatrix) -> Integers:
        """From rows that have a value for each treatment, the total at each effect and level."""
        levels, parts = self.levels, []
        for lead in range(len(self.names)):
            # Effects whose first factor is this one ignore those before it.
            sums = values.reshape(len(values), levels**lead, levels, -1).sum(axis=1)
            parts.append(self._exchange(sums, self.field.times).transpose(0, 2, 1))
        totals: Integers = np.concatenate(parts, axis=1)[:, self._order]
        return totals

    def on_treatments(self, values: IntegerMatrix) -> Integers:
        """From a value for each effect and level, each treatment's sum of those at its levels."""
        levels, values = self.levels, values[np.argsort(self._order)]
        sums, start = np.zeros(self.size, values.dtype), 0
        negated = self.field.minus[0, self.field.times]
        for lead in range(len(self.names)):
            count = self.size // levels ** (lead + 1)
            part = self._exchange(values[start : start + count].T[None], negated)
            sums += np.tile(part.ravel(), levels**lead)
            start += count
        return sums

    def _exchange(self, array: Integers, products: IndexMatrix) -> Integers:
        """Yates's method, modulo P: new[q, z] is the sum of old[q - z x, x], a factor at a time."""
        rows, levels, rest = array.shape
        done = 1
        while done < rest:
            old = array.reshape(rows, levels, done, levels, -1)
            new = old[:, :, :, 0][:, self.field.minus[:, products[0]]]
            for x in range(1, levels):
                new += old[:, :, :, x][:, self.field.minus[:, products[x]]]
            array, done = new.transpose(0, 1, 3, 2, 4), done * levels
        return array.reshape(rows, levels, rest)

    @cached_property
    def _as_transformed(self) -> list[EffectVector]:
        count = len(self.names)
        return [
            (*(0,) * lead, 1, *rest)
            for lead in range(count)
            for rest in product(range(self.levels), repeat=count - lead - 1)
        ]

    @cached_property
    def _order(self) -> Indices:
        exponents = np.array(self._as_transformed)
        absent = exponents == 0
        return np.lexsort([*exponents.T[::-1], *absent.T[::-1], -absent.sum(axis=1)])
