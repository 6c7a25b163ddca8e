"""The centre points against the corners, within blocks.

The means of the cells, each a block's corners or its centre points of one category, are fitted by
weighted least squares as a block's level plus a rise for each category. Blocks are absorbed, which
leaves one exact normal equation for each category.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from batchstat.jobs.pool10.pooling import Residual


class CellMean(NamedTuple):
    category: int | None  # None for the corners
    weight: Fraction  # the variance of a run over that of the mean
    mean: Fraction


class Curvature(NamedTuple):
    estimate: Fraction  # how far the centre lies above the corners
    multiplier: Fraction  # its variance over that of a run

    @property
    def ss(self) -> Fraction:
        return self.estimate**2 / self.multiplier


def fit_curvature(
    blocks: Iterable[list[CellMean]], proportions: Mapping[int, Fraction]
) -> tuple[Curvature | None, Residual]:
    """The mean rise, if it is estimable, and what the cells leave over.

    `proportions` are those of the categories among corners. Weighted so, their own effects cancel.
    """
    index = {category: at for at, category in enumerate(proportions)}
    size, df = len(index), 0
    # The normal equations, bordered by the response and then by the mean that is wanted.
    matrix = [[Fraction(0)] * (size + 2) for _ in range(size + 2)]
    for cells in blocks:
        df += len(cells) - 1
        totals: dict[int, Fraction] = {}
        for cell in cells:
            row = {size: cell.mean}
            if cell.category is not None:
                row[index[cell.category]] = Fraction(1)
            _add_square(matrix, row, cell.weight)
            for at, value in row.items():
                totals[at] = totals.get(at, 0) + cell.weight * value
        _add_square(matrix, totals, Fraction(-1) / sum(cell.weight for cell in cells))
    for category, proportion in proportions.items():
        matrix[index[category]][-1] = matrix[-1][index[category]] = proportion
    is_estimable = bool(size)
    for at in range(size):
        if pivot := matrix[at][at]:
            _add_square(matrix, {j: x for j, x in enumerate(matrix[at]) if x}, -1 / pivot)
            df -= 1
        elif matrix[at][-1]:
            is_estimable = False
    curvature = Curvature(-matrix[size][-1], -matrix[-1][-1]) if is_estimable else None
    return curvature, Residual(matrix[size][size], df)


def _add_square(matrix: list[list[Fraction]], row: Mapping[int, Fraction], by: Fraction) -> None:
    for i, left in row.items():
        for j, right in row.items():
            matrix[i][j] += by * left * right
