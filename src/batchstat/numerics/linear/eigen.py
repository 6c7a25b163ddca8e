"""Eigenvalues and axes of a small symmetric matrix of fractions, and its ridge path.

The method is Jacobi's (Golub and Van Loan, Matrix Computations, section 8.5), in `decimal`, which
is the same on every machine. With d digits, each eigenvalue is right to about 10**(5 - d) of the
greatest. Two within 10**(-d / 2) of that are taken as equal, so an axis, whose error is that of
the eigenvalues over their gap, is right to about 10**(5 - d / 2). The number of zero eigenvalues
is found exactly, and d is doubled until no other is that small.

The axes are fixed by one rule. Within each eigenvalue's space, they are the projections of the
coordinate axes, taken in order and made orthonormal. So the first entry that is not 0 is positive.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import combinations
from operator import mul
from typing import NamedTuple, TypeAlias

from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.linear.sweep import ExactSolver
from batchstat.numerics.precision.exact import power_of_ten, precision, significant

Symmetric: TypeAlias = Sequence[Sequence[Fraction]]

_DIGITS = 140
_SURE_DIGITS = 40  # of the scale of a result; all beyond them are dropped
_MOST_STEPS = 500


class Spectrum(NamedTuple):
    """Approximate eigenvalues and axes, as fractions so that their sums lose nothing more."""

    values: list[Fraction]  # falling; zeros and ties are exact
    axes: list[list[Fraction]]


def sure(value: Fraction, scale: Fraction | int) -> Decimal:
    """A near value without its doubtful digits, so that a true zero or tie prints as one."""
    unit = power_of_ten(significant(scale, 1).adjusted() - _SURE_DIGITS)
    return significant(round(value / unit) * unit, _SURE_DIGITS)


def shortest_solution(matrix: Symmetric, right: Sequence[Fraction]) -> list[Fraction] | None:
    """The exact x of least length with Mx = r, if there is one. It is Mz, where MMz = r."""
    solver, is_squared = _eliminated(matrix, right)
    coefficients = solver.coefficients()
    solution = [
        coefficients.value(numerator) for numerator in coefficients.numerators[:, 0].tolist()
    ]
    if not is_squared:
        return solution
    solution = [_dot(row, solution) for row in matrix]
    return solution if [_dot(row, solution) for row in matrix] == list(right) else None


def spectrum(matrix: Symmetric) -> Spectrum:
    size, digits = len(matrix), _DIGITS
    nullity = size - len(_eliminated(matrix, [Fraction(0)] * size)[0].kept)
    while True:
        with localcontext(precision(digits)):
            values, vectors = _jacobi([[significant(x, digits) for x in row] for row in matrix])
            least_gap = max(map(abs, values)).scaleb(-digits // 2)
            values = [value if abs(value) > least_gap else Decimal(0) for value in values]
            if values.count(Decimal(0)) == nullity:
                return _by_rule(values, vectors, least_gap)
        digits *= 2


def ridge_point(
    eigensystem: Spectrum, slopes: Sequence[Fraction], radius: Fraction
) -> tuple[list[Fraction], bool]:
    """Where b'x + x'Bx is greatest on a sphere about 0, and whether no other point is as good.

    Along axis i the point is c[i] / (gap[i] + t), where c = V'b / 2 and the gaps are from the
    greatest eigenvalue. The reciprocal of its length is concave in t, so Newton's method rises to
    the root (More and Sorensen, 1983). If t = 0 leaves the point short, the first axis makes it up.
    """
    if not radius:
        return [Fraction(0)] * len(slopes), True
    with localcontext(precision(_DIGITS)):
        negligible = max(map(abs, slopes)) * power_of_ten(10 - _DIGITS // 2)
        halves = [_dot(axis, slopes) / 2 for axis in eigensystem.axes]
        parts = {
            i: (
                significant(half, _DIGITS),
                significant(eigensystem.values[0] - eigensystem.values[i], _DIGITS),
            )
            for i, half in enumerate(halves)
            if abs(half) > negligible
        }
        length = significant(radius, _DIGITS)
        t = max([Decimal(0), *(abs(half) / length - gap for half, gap in parts.values())])
        for _ in range(_MOST_STEPS):
            along = {i: half / (gap + t) for i, (half, gap) in parts.items()}
            square = sum((x * x for x in along.values()), Decimal(0))
            excess = square.sqrt() / length - 1
            if excess < Decimal(1).scaleb(20 - _DIGITS):
                break
            t += excess * square / sum(x * x / (parts[i][1] + t) for i, x in along.items())
        else:
            raise ArithmeticError("the ridge path did not converge")
        is_short = excess < -Decimal(1).scaleb(20 - _DIGITS // 2)
        if is_short:
            along[0] = (length * length - square).sqrt()
    point = [
        sum((Fraction(x) * eigensystem.axes[i][k] for i, x in along.items()), Fraction(0))
        for k in range(len(slopes))
    ]
    return point, not is_short


def _dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
    return sum(map(mul, left, right), Fraction(0))


def _eliminated(matrix: Symmetric, right: Sequence[Fraction]) -> tuple[ExactSolver, bool]:
    """Eliminate Mx = r, or if a pivot is zero MMz = r, whose zero pivots tell the rank."""
    size = len(matrix)
    for is_squared in (False, True):
        system = (
            [[_dot(row, other) for other in matrix] for row in matrix] if is_squared else matrix
        )
        rows = [[*row, value] for row, value in zip(system, right, strict=True)]
        rows.append([*right, Fraction(0)])
        whole = Ratios.of([entry for row in rows for entry in row]).numerators
        solver = ExactSolver(whole.reshape(size + 1, size + 1), size)
        if len(solver.kept) == size:
            break
    return solver, is_squared


def _jacobi(a: list[list[Decimal]]) -> tuple[list[Decimal], list[list[Decimal]]]:
    """The eigenvalues, and a vector for each, to the precision of the context."""
    size, largest = len(a), max(abs(entry) for row in a for entry in row)
    vectors = [[Decimal(i == j) for j in range(size)] for i in range(size)]
    turned = True
    while turned:
        turned = False
        for p, q in combinations(range(size), 2):
            if largest + abs(a[p][q]) / 100 == largest:
                continue
            turned, ratio = True, (a[q][q] - a[p][p]) / (2 * a[p][q])
            tangent = Decimal(1).copy_sign(ratio) / (abs(ratio) + (ratio * ratio + 1).sqrt())
            cos = 1 / (tangent * tangent + 1).sqrt()
            sin = tangent * cos
            for rows in (a, vectors):
                pairs = list(zip(rows[p], rows[q], strict=True))
                rows[p] = [cos * x - sin * y for x, y in pairs]
                rows[q] = [sin * x + cos * y for x, y in pairs]
            for row in a:
                row[p], row[q] = cos * row[p] - sin * row[q], sin * row[p] + cos * row[q]
            a[p][q] = a[q][p] = Decimal(0)
    return [a[i][i] for i in range(size)], vectors


def _by_rule(values: list[Decimal], vectors: list[list[Decimal]], least_gap: Decimal) -> Spectrum:
    size, eigensystem = len(values), Spectrum([], [])
    spaces: list[list[int]] = []
    for i in sorted(range(size), key=values.__getitem__, reverse=True):
        if spaces and values[spaces[-1][0]] - values[i] <= least_gap:
            spaces[-1].append(i)
        else:
            spaces.append([i])
    for space in spaces:
        axes: list[list[Decimal]] = []
        for k in range(size):
            # The coordinate axis is projected in the space's own basis, so that it cannot leave it.
            projection = [vectors[i][k] for i in space]
            for axis in axes * 2:
                overlap = sum(map(mul, projection, axis))
                projection = [x - overlap * y for x, y in zip(projection, axis, strict=True)]
            length = sum((x * x for x in projection), Decimal(0)).sqrt()
            if length > Decimal(1).scaleb(-_SURE_DIGITS) and len(axes) < len(space):
                axes.append([x / length for x in projection])
        for axis in axes:
            pairs = list(zip(axis, space, strict=True))
            eigensystem.values.append(Fraction(values[space[0]]))
            eigensystem.axes.append(
                [Fraction(sum(x * vectors[i][k] for x, i in pairs)) for k in range(size)]
            )
    return eigensystem
