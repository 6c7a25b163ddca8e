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

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.numerics.arrays import IntegerMatrix
from batchstat.numerics.linear.normal_equations import LinearFunctions, NormalEquations, null_space
from batchstat.numerics.precision import integers
from batchstat.stats.models.coding import Coding
from batchstat.stats.models.f_tests import SumOfSquares
from batchstat.stats.models.linear_model import LinearModel

_OVERHEAD = 3000  # the work on each entry of a matrix, in multiplications


class Squares:
    """The hypotheses of a model's terms, and their sums of squares for each response."""

    def __init__(self, model: LinearModel) -> None:
        self._model, self._coding, self._sums = model, model.coding, model.sums
        self._left: dict[frozenset[int], list[SumOfSquares]] = {}
        self._of_terms: dict[tuple[int, int], list[SumOfSquares]] = {}
        self._free: dict[tuple[int, ...], IntegerMatrix] = {}
        self._hypotheses: dict[int, LinearFunctions] = {}

    @cached_property
    def _is_regular(self) -> bool:
        return self._coding.is_regular and len(self._model.equations.kept) == self._coding.width

    def of_term(self, index: int, kind: int = 3) -> list[SumOfSquares]:
        if (squares := self._of_terms.get((index, kind))) is None:
            squares = self._of_terms[index, kind] = self._of_term(index, kind)
        return squares

    def _of_term(self, index: int, kind: int) -> list[SumOfSquares]:
        coding = self._coding
        if kind == 3 and self._is_regular:
            columns = coding.effects[index].columns
            return [
                SumOfSquares(len(columns), ss) for ss in self._model.equations.extra_ss(columns)
            ]
        if kind == 3:
            smaller, larger = self._left_without(index), self._left_after(frozenset(coding.effects))
        else:
            others = frozenset(coding.effects) - {index, *coding.containing(index)}
            if kind == 1:
                others = frozenset(other for other in coding.effects if other < index)
            smaller, larger = self._left_after(others), self._left_after(others | {index})
        return list(map(SumOfSquares.less, smaller, larger))

    def hypothesis(self, index: int) -> LinearFunctions:
        """Type III as independent functions of the parameters: all that the smaller model lacks."""
        coding = self._coding
        if index not in self._hypotheses and self._is_regular:
            chosen = np.equal.outer(coding.effects[index].columns, range(coding.width))
            self._hypotheses[index] = LinearFunctions(chosen.astype(np.int64))
        if index not in self._hypotheses:
            rows = null_space(np.hstack([self._without(index), self._null]).T).T
            powers = self._model.equations.sums.powers[: coding.width]
            units = integers.array([10 ** (power - min(powers)) for power in powers])
            rows = integers.multiply(integers.matmul(rows, coding.matrix), units)
            self._hypotheses[index] = self._model.independent(LinearFunctions(rows))
        return self._hypotheses[index]

    def expected_coefficient(self, index: int, random: int) -> Fraction:
        """The multiple of a random term's variance in the expected type III mean square of a term.

        It is tr(Z'QZ) / df, where y'Qy is that sum of squares and Z has the random term's columns
        (Hartley's synthesis, 1967). With balance it is the number of rows in a cell of Z. The model
        spans Z, so Z'QZ is just what the smaller model leaves of Z.
        """
        cells, smaller = self._coding.effects[random].design_columns, self._without(index)
        columns = self._coding.assembled([(cells, np.eye(len(cells), dtype=np.int64))])
        sums = self._sums.select(range(len(smaller))).combined(np.hstack([smaller, columns]))
        left = NormalEquations(sums, smaller.shape[1]).residual_ss
        return sum(left, Fraction(0)) / self.of_term(index)[0].df

    def _left_after(self, terms: frozenset[int]) -> list[SumOfSquares]:
        """The residual of the model that has only these terms."""
        if terms not in self._left:
            if len(terms) == len(self._coding.effects):
                self._left[terms] = self._model.residuals(self._model.equations)
            elif all(self._coding.effects[index].needs <= terms for index in terms):
                self._left[terms] = self._left_by_parameters(terms)
            else:
                self._left[terms] = self._left_by(self._coding.assembled(self._parts(terms)))
        return self._left[terms]

    def _left_without(self, index: int) -> list[SumOfSquares]:
        if not self._coding.containing(index):
            return self._left_after(frozenset(self._coding.effects) - {index})
        return self._left_by(self._without(index))

    def _without(self, index: int) -> IntegerMatrix:
        """The columns of the smaller model of type III."""
        effects, containing = self._coding.effects, tuple(self._coding.containing(index))
        parts = self._parts(frozenset(effects) - {index, *containing})
        if containing:
            columns = [column for other in containing for column in effects[other].design_columns]
            if containing not in self._free:
                self._free[containing] = null_space(self._null[columns].T)
            parts.append((columns, self._free[containing]))
        return self._coding.assembled(parts)

    @cached_property
    def _null(self) -> IntegerMatrix:
        """The dependencies among the columns of the design."""
        used = [c for effect in self._coding.effects.values() for c in effect.design_columns]
        null = NormalEquations(self._sums.select(used), len(used)).null
        return self._coding.assembled([(used, null)])

    def _parts(self, terms: frozenset[int]) -> list[tuple[Sequence[int], IntegerMatrix]]:
        """The columns and basis of each term. It keeps all its cells if one it needs is absent."""
        effects = [self._coding.effects[index] for index in sorted(terms)]
        return [
            (
                e.design_columns,
                e.basis if e.needs <= terms else np.eye(len(e.basis), dtype=np.int64),
            )
            for e in effects
        ]

    def _left_by_parameters(self, terms: frozenset[int]) -> list[SumOfSquares]:
        coding, coded = self._coding, self._model.equations.sums
        columns = [column for index in sorted(terms) for column in coding.effects[index].columns]
        sums = coded.select([*columns, *range(coding.width, len(coded.powers))])
        return self._model.residuals(NormalEquations(sums, len(columns)))

    def _left_by(self, columns: IntegerMatrix) -> list[SumOfSquares]:
        sums = self._coding.applied_to(self._sums, columns)
        return self._model.residuals(NormalEquations(sums, columns.shape[1]))


def _work_to_fit(width: int) -> int:
    return width**2 * (width + _OVERHEAD)


def refuse_long_work(coding: Coding, types: Sequence[int]) -> None:
    """Refuse an analysis that would take too long, as each of its lines needs a fit."""
    terms, width = len(coding.effects), coding.width
    work = terms * len(types) * _work_to_fit(width)
    for index in coding.effects if 3 in types and not coding.is_regular else ():
        family = index, *coding.containing(index)
        work += _work_to_fit(sum(len(coding.effects[term].basis) for term in family))
    if work > 2 * limits.SOLVER_WORK:
        raise InputError(
            f"the sums of squares of {terms} terms with {width} parameters would take too long",
            "Leave out high-order interactions, or ask for one type of sums of squares. "
            "NOVAN and POOL10 take large balanced factorials.",
        )
