"""The normal equations of a wide model, solved by refinement.

Rank is still a fact and not a judgement. Floating point only proposes that a column is weak. Either
its dependence on earlier columns is then found by rational reconstruction and checked in whole
numbers, or it is exchanged for its small residual on them (one step of Gram-Schmidt), which leaves
the model as it was and well conditioned.

Error bounds. `refine` gives each entry of a solution within some e. A linear function of it with
the whole weights w is then within e * sum(|w|), which is at most e * count * max(|w|), the `reach`.
Each routine asks for as many more bits as its reach has, or multiplies the stated error by it:

    undoing exchanges     w is a column of the exchanges
    y'y - b'X'y           w is X'y, so the residual sum of squares is within 2**-300
    L G L'                w is a row of L. G's diagonal is at least 1 / max(X'X), so asking for the
                          bits of that maximum as well gives 120 significant ones
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from batchstat import limits
from batchstat.numerics.arrays import Indices, IntegerMatrix, Integers
from batchstat.numerics.linear.refine import OutOfReachError, Refiner
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.integers import LIMB_BITS
from batchstat.numerics.precision.settle import VARIANCE_OF_DIFFERENCE, Quotients, simple_fraction

# Bits after the point for what depends on a response, in units of its last decimal place.
_RESPONSE_BITS = 300
# Significant bits of a variance.
_VARIANCE_BITS = 120
_DEPENDENCY_BITS = (160, 640, 2560)
_PASSES = 40
# In multiplications: for each entry of a weak column, and of the matrix when one is exchanged.
_COST_OF_CHECK = 200_000
_COST_OF_EXCHANGE = 2000
_SIDES_AT_ONCE = 256

DigitFunction = Callable[[IntegerMatrix, slice], IntegerMatrix]


class WideSolver:
    def __init__(self, matrix: IntegerMatrix, predictors: int) -> None:
        self._matrix = integers.narrowed(matrix[:predictors, :predictors])
        self._right = matrix[:predictors, predictors:]
        self._totals: list[int] = matrix.diagonal()[predictors:].tolist()
        self._size_bits = integers.largest(self._matrix.diagonal()).bit_length()
        self._exchanged: dict[int, Integers] = {}
        for _ in range(_PASSES):
            self._factor()
            if self._account_for_weak_columns():
                return
        raise OutOfReachError

    def _factor(self) -> None:
        self._places = list(self._exchanged)
        self._exchanges = integers.narrowed(np.array(list(self._exchanged.values()), object))
        self._refiner = Refiner(self._inward(self._inward(self._matrix).T))
        self.kept: list[int] = self._refiner.strong.tolist()

    def _inward(self, right: IntegerMatrix) -> IntegerMatrix:
        """Cross-products with the model's columns, as those with the exchanged columns."""
        if not self._places:
            return right
        exchanged = integers.matmul(self._exchanges, right)
        changed = right.astype(np.result_type(right, exchanged))
        changed[self._places] = exchanged
        return integers.narrowed(changed)

    def _outward(self, strong: IntegerMatrix) -> IntegerMatrix:
        """Coefficients of the strong columns, some exchanged, as those of the model's columns."""
        if len(strong) == len(self._matrix) and not self._places:
            return strong
        solution = np.zeros((len(self._matrix), strong.shape[1]), strong.dtype)
        solution[self.kept] = strong
        if not self._places:
            return solution
        exchanged = integers.matmul(self._exchanges.T, solution[self._places])
        solution[self._places] = 0
        return integers.add(solution, exchanged)

    def _solve(
        self,
        right: IntegerMatrix,
        places: int,
        read: DigitFunction | None = None,
        ends: Indices | None = None,
    ) -> Quotients:
        """Solutions within 2**-places, or a linear function `read` of them.

        With `ends`, each right-hand side is fitted only to the columns before its own end.
        """
        refiner, sides = self._refiner, right.shape[1]
        right = self._inward(right)[self.kept]
        reach = integers.largest(self._exchanges) * len(self._places)
        scale, steps, point = refiner.plan(right, places + reach.bit_length(), ends is not None)
        leading = None if ends is None else np.searchsorted(refiner.strong, ends)
        parts = []
        for start in range(0, max(sides, 1), _SIDES_AT_ONCE):
            batch = slice(start, start + _SIDES_AT_ONCE)
            counts = None if leading is None else leading[batch]
            digits = refiner.digits(right[:, batch], scale, steps, counts, 8 * sides > len(right))
            outward = map(self._outward, digits)
            parts.append(integers.from_digits([read(d, batch) if read else d for d in outward]))
        return Quotients(np.concatenate(parts, axis=-1), 1 << point, 1 << point - places)

    def _account_for_weak_columns(self) -> bool:
        """Whether all the weak columns are dependent. Any that is not is exchanged."""
        size = len(self._matrix)
        weak = sorted(set(range(size)) - set(self.kept))
        null: dict[int, Integers] = {}
        for start in range(0, len(weak), _SIDES_AT_ONCE):
            null |= self._integer_dependencies(weak[start : start + _SIDES_AT_ONCE])
        if (len(weak) - len(null)) * size * _COST_OF_CHECK > limits.SOLVER_WORK:
            raise OutOfReachError
        better: dict[int, Integers] = {}
        for bits in _DEPENDENCY_BITS:
            if not (open_ := [c for c in weak if c not in null and c not in better]):
                break
            solved = self._solve(
                self._matrix[:, open_], bits + 2 * self._size_bits, None, np.array(open_)
            )
            vectors = -solved.numerators
            vectors[open_, range(len(open_))] = solved.denominator
            null |= self._checked(
                {c: _simplest(v, solved) for c, v in zip(open_, vectors.T, strict=True)}
            )
            for column, vector in zip(open_, vectors.T, strict=True):
                if (
                    column not in null
                    and (residual := self._residual(column, vector, solved)) is not None
                ):
                    better[column] = residual
        too_many = len(better) * size**2 * _COST_OF_EXCHANGE > limits.SOLVER_WORK
        if too_many or len(null) + len(better) < len(weak):
            raise OutOfReachError
        sound = {c: v for c, v in self._exchanged.items() if not v[list(null)].any()}
        finished = not better and len(sound) == len(self._exchanged)
        self._exchanged = sound | better
        columns = [null[c] for c in sorted(null)]
        self.null: IntegerMatrix = np.array(columns).T if columns else np.zeros((size, 0), np.int64)
        return finished

    def _integer_dependencies(self, weak: list[int]) -> dict[int, Integers]:
        """The usual case, found with a few digits: a column is a sum or difference of others."""
        solved = self._solve(self._matrix[:, weak], 4, None, np.array(weak))
        vectors = integers.narrowed(
            (solved.denominator // 2 - solved.numerators) >> solved.denominator.bit_length() - 1
        )
        vectors[weak, range(len(weak))] = 1
        return self._checked(dict(zip(weak, vectors.T, strict=True)))

    def _checked(self, vectors: dict[int, Integers]) -> dict[int, Integers]:
        fails = (integers.matmul(np.array(list(vectors.values())), self._matrix) != 0).any(axis=1)
        return {c: v for (c, v), fail in zip(vectors.items(), fails, strict=True) if not fail}

    def _residual(self, column: int, vector: Integers, solved: Quotients) -> Integers | None:
        """The vector with no more digits than it needs, if its residual is clearly not zero."""
        line = self._matrix[column].astype(object)
        pivot = int(line @ vector)
        if pivot <= solved.error * int(np.abs(line).sum()) << LIMB_BITS:
            return None
        point = solved.denominator.bit_length() - 1
        lost = self._size_bits + 2 * len(line).bit_length() + point - pivot.bit_length()
        cut = point - max(0, lost // 2 + 2)
        shortened: Integers = (vector + (1 << cut - 1)) >> cut
        return shortened

    @cached_property
    def _coefficients(self) -> Quotients:
        reach = (integers.largest(self._right) * len(self._right)).bit_length()
        return self._solve(self._right, _RESPONSE_BITS + max(reach, self._size_bits))

    def coefficients(self) -> Quotients:
        return self._coefficients

    def residuals(self) -> Quotients:
        solved = self._coefficients
        explained = (solved.numerators * self._right).sum(axis=0)
        numerators = np.array(self._totals, object) * solved.denominator - explained
        # The error is the same for every model, so two that fit alike round alike.
        return Quotients(numerators, solved.denominator, solved.denominator >> _RESPONSE_BITS)

    def forms(self, rows: IntegerMatrix, diagonal: bool) -> Quotients:
        columns = rows.T
        sparse = None if diagonal or rows.dtype == object else integers.Sparse.of(rows)

        def read(digit: IntegerMatrix, batch: slice) -> IntegerMatrix:
            if not diagonal:
                return (
                    sparse @ digit
                    if sparse and sparse.fits(digit)
                    else integers.matmul(rows, digit)
                )
            products = integers.multiply(columns[:, batch], digit)
            fits = integers.largest(products) * len(products) <= integers.INT64_ROOM
            sums: Integers = products.sum(axis=0, dtype=None if fits else object)
            return sums

        solved = self._solve(columns, _VARIANCE_BITS + self._size_bits, read)
        reach = VARIANCE_OF_DIFFERENCE * len(columns) * max(1, integers.largest(rows))
        return Quotients(solved.numerators, solved.denominator, solved.error * reach)

    def inverse(self, diagonal: bool) -> Quotients:
        read = (lambda digit, batch: digit[batch].diagonal()) if diagonal else None
        identity = np.eye(len(self._matrix), dtype=np.int64)
        return self._solve(identity, _VARIANCE_BITS + self._size_bits, read)

    def steps(self) -> tuple[list[Fraction], list[list[Fraction]]]:
        # Column j of the inverse of the first j columns holds 1 / pivot, and gives the coefficient
        # that j has when it is the last to be fitted.
        kept, across = np.array(self.kept, np.int64), self._right.T

        def read(digit: IntegerMatrix, batch: slice) -> IntegerMatrix:
            diagonal = digit[kept[batch], range(digit.shape[1])]
            return np.vstack([diagonal, integers.matmul(across, digit)])

        reach = max(1, integers.largest(across)) * len(self._matrix)
        places = _VARIANCE_BITS + max(self._size_bits, reach.bit_length() + self._size_bits // 2)
        solved = self._solve(
            np.eye(len(self._matrix), dtype=np.int64)[:, kept], places, read, kept + 1
        )
        pivots = [1 / solved.value(numerator) for numerator in solved.numerators[0].tolist()]
        last = Quotients(solved.numerators, solved.denominator, solved.error * reach)
        return pivots, [
            [
                last.value(numerator) ** 2 * pivot
                for numerator, pivot in zip(numerators, pivots, strict=True)
            ]
            for numerators in solved.numerators[1:].tolist()
        ]


def _simplest(vector: Integers, solved: Quotients) -> Integers:
    """Whole numbers in the proportions of the simple fractions near a vector, if there are such."""
    divisor, denominator = solved.denominator, 1
    for numerator in filter(None, vector.tolist()):
        simple = simple_fraction(
            numerator * denominator, divisor, solved.error * denominator, 10**6
        )
        if simple is None:
            break
        denominator *= simple[1]
    return integers.narrowed((2 * denominator * vector + divisor) // (2 * divisor))
