"""The terms of a model that the rows can estimate, with some error left to test them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from math import prod

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import DoubleMatrix, Indices
from batchstat.survey.column import SurveyColumn, are_complete, cell_codes, joined

_MOST_CHECKED, _MOST_ROWS = 400, 5000  # a larger model is left to the trial run
_MOST_CROSSED, _MOST_PAIRED, _MOST_PARAMETERS = 4, 7, 1000
_LEAST_ERROR_DF = 2

SurveyTerm = tuple[SurveyColumn, ...]


class Model(Struct, frozen=True):
    formula: str
    terms: Sequence[SurveyTerm]


def models(
    factors: Sequence[SurveyColumn],
    fixed: Sequence[SurveyTerm] = (),
    quantities: Collection[SurveyColumn] = (),
) -> Iterator[Model]:
    """The estimable models, from the fullest to main effects only, given the `fixed` terms."""
    count, mains = len(factors), [(column,) for column in factors]
    for order in range(count, 1, -1) if count <= _MOST_CROSSED else [2] * (count <= _MOST_PAIRED):
        terms = [term for size in range(order) for term in combinations(factors, size + 1)]
        if can_estimate(terms, fixed, quantities):
            crossed = f"({joined(factors, ' + ')})^{order}"
            yield Model(joined(factors, " * ") if order == count else crossed, terms)
    pairs = [pair for pair in combinations(factors, 2) if are_complete(pair)]
    is_partial = count <= _MOST_CROSSED and 0 < len(pairs) < count * (count - 1) // 2
    if is_partial and can_estimate([*mains, *pairs], fixed, quantities):
        yield Model(joined((joined(term, ":") for term in (*mains, *pairs)), " + "), mains + pairs)
    if count < 2 or can_estimate(mains, fixed, quantities, least_error_df=1):
        yield Model(joined(factors, " + "), mains)


def independent(
    columns: Sequence[SurveyColumn],
    fixed: Sequence[SurveyTerm] = (),
    quantities: Collection[SurveyColumn] = (),
) -> list[SurveyColumn]:
    """The columns, less each that is confounded with earlier ones or would leave no error."""
    if can_estimate([(column,) for column in columns], fixed, quantities, least_error_df=1):
        return list(columns)
    kept: list[SurveyColumn] = []
    for column in columns[:_MOST_CHECKED]:
        if can_estimate([(main,) for main in (*kept, column)], fixed, quantities, least_error_df=1):
            kept.append(column)
    return kept


def can_estimate(
    terms: Sequence[SurveyTerm],
    fixed: Sequence[SurveyTerm],
    quantities: Collection[SurveyColumn],
    least_error_df: int = _LEAST_ERROR_DF,
) -> bool:
    if not terms:
        return True
    df = sum(prod(1 if c in quantities else c.levels - 1 for c in term) for term in terms)
    given = [cell_codes(term) for term in fixed]
    taken = 1 + sum(int(codes.max()) for codes in given)
    rows = np.flatnonzero(np.logical_and.reduce([c.present for term in terms for c in term]))
    classes = ([column for column in term if column not in quantities] for term in terms)
    if not all(are_complete(factors) for factors in classes if len(factors) > 1):
        return False
    if df + taken > _MOST_CHECKED or len(rows) * (df + taken) > _MOST_ROWS * _MOST_CHECKED:
        is_modest = df <= _MOST_PARAMETERS or all(len(term) == 1 for term in terms)
        return is_modest and df + taken + least_error_df <= len(rows)
    if df + least_error_df >= len(rows):
        return False
    base = [np.ones((len(rows), 1)), *(_indicators(codes[rows]) for codes in given)]
    rank = _rank([*base, *(_design(term, rows, quantities) for term in terms)])
    return rank == _rank(base) + df and len(rows) - rank >= least_error_df


def _indicators(codes: Indices) -> DoubleMatrix:
    indicators: DoubleMatrix = (codes[:, None] == np.arange(1, codes.max() + 1)).astype(float)
    return indicators


def _design(term: SurveyTerm, rows: Indices, quantities: Collection[SurveyColumn]) -> DoubleMatrix:
    design = np.ones((len(rows), 1))
    for column in term:
        if column in quantities:
            centred = np.nan_to_num(column.numbers[rows] - np.nanmean(column.numbers))
            coded = centred[:, None] / (np.abs(centred).max() or 1)
        else:
            coded = _indicators(column.codes[rows])
        design = (design[:, :, None] * coded[:, None, :]).reshape(len(rows), -1)
    return design


def _rank(parts: Sequence[DoubleMatrix]) -> int:
    design = np.hstack(parts)
    return int(np.linalg.matrix_rank(design.T @ design, hermitian=True))
