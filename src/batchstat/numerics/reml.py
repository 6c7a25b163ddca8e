"""The variance ratios that maximise the restricted likelihood (Patterson and Thompson, 1971).

The residual variance is profiled out. Far from the optimum the steps are Fisher's scoring, and near
it Newton's, with an active set for the bound at 0 and step halving. The precision rises as the
steps shrink. A wide, well-conditioned model takes its first steps in doubles, which differ from one
BLAS to another, though the bound does not. Any other takes the same path on every machine.

Error bound. The search ends at a point where the Hessian is positive definite, the score of every
ratio held at 0 points outwards, and Newton's correction, from a score with `lost_bits` to spare, is
under 2**-bits of each other ratio. To first order that correction is the error. A ratio under
2**-bits of its natural scale is 0. Anything else raises.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from batchstat.numerics.mixed_equations import MixedEquations, MixedSums, Square
from batchstat.numerics.multiprecision import (
    DOUBLES,
    NotPositiveError,
    length_for,
    power_of_two,
    size_bits,
)

# Sure bits of the results. Up to this many columns, more of them cost next to nothing.
_NARROW, _NARROW_BITS, _WIDE_BITS = 120, 200, 112
_ROUGH_BITS = 20
_DOUBLE_BITS = 24
_MILD_LOSS = 64  # bits, of a model that is well conditioned
_MOST_BITS = 4000
_MOST_STEPS = 100
_HALVINGS = 30
_GREATEST_RATIO = 2**120
# The likelihood of few data can have several peaks, so a narrow model starts from each of these.
_STARTS = (Fraction(4), Fraction(0), Fraction(256))


class NoOptimumError(ArithmeticError):
    """The digits cannot be made sure."""


class NoResidualError(NoOptimumError):
    """The likelihood rises as the residual variance goes to 0."""


class UnidentifiedError(ArithmeticError):
    """A term's variance cannot be told from those of others. One past the last is the residual."""

    def __init__(self, term: int, others: Sequence[int]) -> None:
        self.term, self.others = term, others


class Optimum(NamedTuple):
    point: MixedEquations
    bits: int  # that are sure in what is worked out from it


def maximise(sums: MixedSums, without: int | None = None) -> Optimum:
    """The equations at the optimum, perhaps with one term's variance held at 0."""
    terms = [term for term in range(len(sums.term_halves)) if term != without]

    def search(start: Fraction, in_doubles: bool = False) -> _Search:
        ratios = [start * (term in terms) for term in range(len(sums.term_halves))]
        found = _Search(sums, terms, ratios, in_doubles)
        if without is None and start == _STARTS[0]:
            found.require_identified()
        return found

    if sums.size > _NARROW:
        try:
            best = search(_STARTS[0], in_doubles=True)
            best.run(_DOUBLE_BITS)
            best.in_doubles = False
        except NoOptimumError:
            best = search(_STARTS[0])
            best.run(_ROUGH_BITS)
    else:
        best = search(_STARTS[0])
        best.run(_ROUGH_BITS)
        for other in map(search, _STARTS[1:]):
            other.run(_ROUGH_BITS, best.point.ratios)
            if other.point.deviance < best.point.deviance - power_of_two(-_ROUGH_BITS):
                best = other
    # Where components differ vastly, some effects are tiny beside the errors of others.
    condition = best.point.condition_bits
    bits = (_NARROW_BITS if sums.size <= _NARROW else _WIDE_BITS) + max(0, condition - 16)
    # An estimate moves by its standard error times a ratio's error, and that grows as a root of K.
    best.run(bits + condition // 2 + 4)
    return Optimum(best.point, bits)


def full_information(point: MixedEquations, information: Square) -> Square:
    """With H itself as the last direction, in place of the residual. PHP = P gives its row."""
    rows = [[*row, trace] for row, trace in zip(information, point.traces, strict=True)]
    return [*rows, [*point.traces, Fraction(point.sums.df)]]


def solve_positive(matrix: Square, sides: Square) -> Square | None:
    """The solution for each right-hand side, or None if the matrix is not positive definite."""
    rows = [[*row, *(side[index] for side in sides)] for index, row in enumerate(matrix)]
    for index in range(len(rows)):
        if (pivot := rows[index][index]) <= 0:
            return None
        line = [entry / pivot for entry in rows[index]]
        rows = [[a - row[index] * b for a, b in zip(row, line, strict=True)] for row in rows]
        rows[index] = line
    return [[row[len(rows) + side] for row in rows] for side in range(len(sides))]


def shortened(value: Fraction, bits: int) -> Fraction:
    unit = power_of_two(size_bits(value) - bits)
    return round(value / unit) * unit


class _Search:
    def __init__(
        self, sums: MixedSums, terms: Sequence[int], start: Sequence[Fraction], in_doubles: bool
    ) -> None:
        self._sums, self._terms, self.in_doubles = sums, terms, in_doubles
        self._lost: int = 40
        self._bits: int = _ROUGH_BITS
        self.point = self._at(start)
        self._curvature: tuple[Square, Square] | None = None

    def _at(self, ratios: Sequence[Fraction], may_be_last: bool = True) -> MixedEquations:
        """With enough limbs to leave the bits that are now wanted."""
        if max(ratios) > _GREATEST_RATIO:
            raise NoResidualError
        while self._lost <= _MOST_BITS:
            length = self._length(self._bits, may_be_last)
            try:
                point = MixedEquations(self._sums, ratios, DOUBLES if self.in_doubles else length)
            except NotPositiveError:
                self._lost *= 2
                continue
            self._lost = point.lost_bits
            if self.in_doubles and self._lost > _MILD_LOSS:
                break
            if self.in_doubles or self._length(self._bits, may_be_last) <= length:
                return point
        raise NoOptimumError

    def _length(self, bits: int, is_result: bool) -> int:
        """What only steers the search can do without some of the margin."""
        return length_for(
            bits + (self._lost if is_result else max(0, self._lost - _MILD_LOSS // 2))
        )

    def require_identified(self) -> None:
        """The information is a Gram matrix, so its rank is the same at any ratios."""
        if self._dependency(self.point, self._curved(self._bits + self._lost)[0], _ROUGH_BITS):
            length = length_for(_WIDE_BITS + self._lost)
            point = MixedEquations(self._sums, self.point.ratios, length)
            if found := self._dependency(point, point.information(length), _WIDE_BITS):
                raise found

    def _dependency(
        self, point: MixedEquations, information: Square, bits: int
    ) -> UnidentifiedError | None:
        gram, least = full_information(point, information), power_of_two(-bits)
        for term, row in enumerate(gram):
            before = [line[:term] for line in gram[:term]]
            (slopes,) = solve_positive(before, [row[:term]]) or [[]]
            if row[term] - _dot(slopes, row) <= least * max(Fraction(1), row[term]):
                if term == len(information):  # H holds each of the terms, beside the residual
                    slopes = [a - g for a, g in zip(slopes, point.ratios, strict=True)]
                return UnidentifiedError(term, [i for i, a in enumerate(slopes) if a * a > least])
        return None

    def _curved(self, bits: int) -> tuple[Square, Square]:
        """The information, and the Hessian of the deviance."""
        if self._curvature is None:
            point = self.point
            information = point.information(min(point.length, self._length(bits, False)))
            forms, squares, total = point.observed_forms(), point.squares, point.residual_ss
            hessian = [
                [
                    shortened((2 * form - a * b / total) / point.variance - expected, bits + 80)
                    for form, b, expected in zip(own, squares, row, strict=True)
                ]
                for own, a, row in zip(forms, squares, information, strict=True)
            ]
            self._curvature = information, hessian
        return self._curvature

    def run(self, bits: int, known: Sequence[Fraction] = ()) -> None:
        """Until the ratios have so many bits, or come near an optimum that is already known."""
        for _ in range(_MOST_STEPS):
            point, information = self.point, self._curved(self._bits // 2)[0]
            # Each is about the ratio plus the reciprocal of the rows in a level.
            scales = [point.traces[i] / row[i] for i, row in enumerate(information)]
            if known and all(
                8 * abs(a - b) < s for a, b, s in zip(point.ratios, known, scales, strict=True)
            ):
                return
            step, is_newton = self._step(scales)
            sizes = (abs(d) / (g or s) for d, g, s in zip(step, point.ratios, scales, strict=True))
            right: int = -size_bits(max([*sizes, power_of_two(-2 * bits)]))
            if right > bits and self._bits >= bits:
                if not is_newton:
                    raise NoOptimumError
                return
            right = min(right, self._bits)
            # Newton's method doubles the bits that are right, and the next score must double those.
            self._bits = max(self._bits, min(bits, 4 * right))
            self.point = self._moved(step, scales, bits, right)
            if 2 * right < bits or not is_newton or self.in_doubles:
                self._curvature = None
        raise NoOptimumError

    def _step(self, scales: Sequence[Fraction]) -> tuple[list[Fraction], bool]:
        point, (information, hessian) = self.point, self._curved(self._bits // 2)
        traces, df = point.traces, self._sums.df
        score = [s / point.variance - t for s, t in zip(point.squares, traces, strict=True)]
        expected = [
            [entry - a * b / df for entry, b in zip(row, traces, strict=True)]
            for row, a in zip(information, traces, strict=True)
        ]
        scoring = self._bounded(expected, score)
        if scoring is None:
            raise NoResidualError
        if all(4 * abs(d) < scale for d, scale in zip(scoring, scales, strict=True)):
            newton = self._bounded(hessian, score)
            if newton is not None:
                return newton, True
        # The residual variance changes too. With that, one step solves a balanced plan.
        change = max(1 - _dot(scoring, traces) / df, Fraction(1, 64))
        return [d / change for d in scoring], False

    def _bounded(self, matrix: Square, score: Sequence[Fraction]) -> list[Fraction] | None:
        """The step, with each ratio that is 0 held there unless it would rise."""
        ratios = self.point.ratios
        free = [term for term in self._terms if ratios[term] or score[term] > 0]
        while True:
            own = [[shortened(matrix[i][j], self._bits + 80) for j in free] for i in free]
            solved = solve_positive(own, [[shortened(score[i], self._bits + 80) for i in free]])
            if solved is None:
                return None
            step = dict(zip(free, solved[0], strict=True))
            free = [term for term in free if ratios[term] or step[term] > 0]
            if len(free) == len(step):
                return [step.get(term, Fraction(0)) for term in range(len(ratios))]

    def _moved(
        self, step: Sequence[Fraction], scales: Sequence[Fraction], bits: int, right: int
    ) -> MixedEquations:
        ratios = self.point.ratios
        share = min([Fraction(1), *(g / -d for g, d in zip(ratios, step, strict=True) if d < 0)])
        for _ in range(_HALVINGS):
            moved = [g + share * d for g, d in zip(ratios, step, strict=True)]
            point = self._at(
                [
                    shortened(g, self._bits + 20) if g * 2**bits > scale else Fraction(0)
                    for g, scale in zip(moved, scales, strict=True)
                ],
                self._bits >= bits,
            )
            # Close to the optimum, the fall in deviance is too small to be seen.
            slack = power_of_two(-_ROUGH_BITS)
            if right >= _ROUGH_BITS // 2 or point.deviance <= self.point.deviance + slack:
                return point
            share /= 2
        raise NoOptimumError


def _dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
    return sum((a * b for a, b in zip(left, right, strict=False)), Fraction(0))
