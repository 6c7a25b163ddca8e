"""Sums of squares. Each is what a larger model explains beyond a smaller one.

Type I adds a term to those before it, and type II to all that do not contain it. Type III is the
containment hypothesis of SAS. Its smaller model has the terms that do not contain the one tested,
and of those that do, only the combinations that can be estimated by themselves.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.jobs.lsqrs.coding import Coding
from batchstat.numerics.linear import Fit, block_diagonal, least_squares, null_space
from batchstat.numerics.products import CrossProducts
from batchstat.numerics.wholes import Array

_OVERHEAD = 3000  # the work on each entry of a matrix, in multiplications


class Line(Struct, frozen=True):
    df: int
    ss: Sequence[Fraction]  # for each response

    def __sub__(self, other: Line) -> Line:
        return Line(self.df - other.df, [a - b for a, b in zip(self.ss, other.ss, strict=True)])


class Squares:
    def __init__(self, coding: Coding, sums: CrossProducts, rows: int) -> None:
        self._coding, self._sums, self._rows = coding, sums, rows
        self._responses = len(sums.powers) - len(coding.matrix)
        self._coded = self._combined(coding.matrix)
        self.fit = least_squares(self._coded, coding.width)
        self.residual = self.left_by(self.fit)
        self._left = {frozenset(coding.effects): self.residual}
        self._type_three: dict[int, Line] = {}
        self._free: dict[tuple[int, ...], Array] = {}
        self.is_regular = coding.is_regular and len(self.fit.kept) == coding.width

    def left_by(self, fit: Fit) -> Line:
        return Line(self._rows - len(fit.kept), fit.residual_ss)

    def line(self, kind: int, place: int) -> Line:
        coding = self._coding
        if kind == 3:
            if place not in self._type_three:
                self._type_three[place] = self._left_without(place) - self.residual
            return self._type_three[place]
        if kind == 1:
            others = frozenset(other for other in coding.effects if other < place)
        else:
            others = frozenset(coding.effects) - {place, *coding.containing(place)}
        return self.left_after(others) - self.left_after(others | {place})

    def left_after(self, terms: frozenset[int]) -> Line:
        """The residual of the model that has only these terms."""
        if terms not in self._left:
            if all(self._coding.effects[place].needs <= terms for place in terms):
                self._left[terms] = self._left_by_parameters(terms)
            else:
                self._left[terms] = self._left_by(self._coding.assembled(self._parts(terms)))
        return self._left[terms]

    def share(self, place: int) -> Fraction:
        """The multiple of a random term's variance that its type III mean square holds."""
        own = self._coding.effects[place].design_columns
        smaller = self._without(place)
        columns = self._coding.assembled([(own, np.eye(len(own), dtype=np.int64))])
        sums = self._sums.select(range(len(smaller))).combined(np.hstack([smaller, columns]))
        left = least_squares(sums, smaller.shape[1]).residual_ss
        return sum(left, Fraction(0)) / self.line(3, place).df

    def _left_without(self, place: int) -> Line:
        if self.is_regular:
            return self._left_by_parameters(frozenset(self._coding.effects) - {place})
        if not self._coding.containing(place):
            return self.left_after(frozenset(self._coding.effects) - {place})
        return self._left_by(self._without(place))

    def _without(self, place: int) -> Array:
        """The columns of the smaller model of type III."""
        effects, containing = self._coding.effects, tuple(self._coding.containing(place))
        parts = self._parts(frozenset(effects) - {place, *containing})
        if containing:
            columns = [column for other in containing for column in effects[other].design_columns]
            if containing not in self._free:
                self._free[containing] = null_space(self._null[columns].T)
            parts.append((columns, self._free[containing]))
        return self._coding.assembled(parts)

    @cached_property
    def _null(self) -> Array:
        """The dependencies among the columns of the design."""
        used = [c for effect in self._coding.effects.values() for c in effect.design_columns]
        null = least_squares(self._sums.select(used), len(used)).null
        return self._coding.assembled([(used, null)])

    def _parts(self, terms: frozenset[int]) -> list[tuple[Sequence[int], Array]]:
        """A term keeps all its cells if one that it needs is missing."""
        effects = [self._coding.effects[place] for place in sorted(terms)]
        return [
            (
                e.design_columns,
                e.basis if e.needs <= terms else np.eye(len(e.basis), dtype=np.int64),
            )
            for e in effects
        ]

    def _left_by_parameters(self, terms: frozenset[int]) -> Line:
        coding = self._coding
        columns = [column for place in sorted(terms) for column in coding.effects[place].columns]
        sums = self._coded.select([*columns, *range(coding.width, len(self._coded.powers))])
        return self.left_by(least_squares(sums, len(columns)))

    def _left_by(self, columns: Array) -> Line:
        return self.left_by(least_squares(self._combined(columns), columns.shape[1]))

    def _combined(self, columns: Array) -> CrossProducts:
        responses = np.eye(self._responses, dtype=np.int64)
        return self._sums.combined(block_diagonal([columns, responses]))


def refuse_long_work(coding: Coding, types: Sequence[int]) -> None:
    """Every line of the analysis is a fit of its own."""
    terms, width = len(coding.effects), coding.width
    widths = [width] * terms * len(types)
    if 3 in types and not coding.is_regular:
        widths += [
            sum(len(coding.effects[other].basis) for other in (place, *coding.containing(place)))
            for place in coding.effects
        ]
    if sum(own**2 * (own + _OVERHEAD) for own in widths) > 2 * limits.SOLVER_WORK:
        raise InputError(
            f"the sums of squares of {terms} terms with {width} parameters would take too long",
            "Leave out high-order interactions, or ask for one type of sums of squares. "
            "NOVAN and POOL10 take large balanced factorials.",
        )
