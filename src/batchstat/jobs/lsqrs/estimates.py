"""The summary of the fit, and the parameters."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from batchstat.jobs.common import tables as shared
from batchstat.jobs.lsqrs.analysis import Model, Response
from batchstat.jobs.lsqrs.coding import CONSTANT
from batchstat.jobs.lsqrs.means_report import NOT_ESTIMABLE
from batchstat.numerics.exact import Root
from batchstat.numerics.linear import Functions
from batchstat.report import Column, Mark, Table, Value, record

_SUMMARY = (
    shared.MEAN,
    shared.RESIDUAL_SD,
    Column("cv", "COEFFICIENT OF VARIATION, %"),
    shared.R_SQUARED,
)
_PARAMETER_COLUMNS = (shared.TERM, *shared.ESTIMATE_COLUMNS)


def summary_table(response: Response) -> Table:
    mean, total = response.mean_and_total
    model = response.model
    variance = response.mean_square(model.squares.residual)
    has_cv = variance is not None and mean > 0 and not model.design.weight
    values: list[Value] = [
        mean,
        None if variance is None else Root(variance),
        Root(10_000 * variance / mean**2) if has_cv and variance is not None else None,
        1 - response.solution.residual_ss / total if total else None,
    ]
    entries = list(zip(_SUMMARY, values, strict=True))
    return record("summary", f"FIT OF {response.name}", entries, (), response.name)


def parameters_table(response: Response) -> Table:
    """Slopes get a test. The effects of classes are better judged by their means."""
    model = response.model
    fit, residual = model.squares.fit, model.squares.residual
    coefficients, variance = response.solution.coefficients, response.mean_square(residual)
    lost = (
        set(np.flatnonzero(fit.null.any(axis=1)).tolist())
        if len(fit.kept) < fit.predictors
        else set()
    )
    slopes = [
        c
        for e in model.coding.effects.values()
        if e.shape.quantities
        for c in e.columns
        if c not in lost
    ]
    multipliers = {}
    if slopes:
        chosen = Functions(
            (np.array(slopes)[:, None] == np.arange(fit.predictors)).astype(np.int64)
        )
        multipliers = dict(zip(slopes, fit.covariances(chosen, True).fractions(), strict=True))
    rows: list[list[Value]] = []
    for column, (name, size) in enumerate(_parameters(model)):
        if column in lost:
            rows.append([name, Mark.NON_ESTIMABLE, *[None] * 5])
            continue
        value = coefficients[column] * size if size != 1 else coefficients[column]
        own = (
            variance and variance * multipliers[column] * size**2 if column in multipliers else None
        )
        rows.append([name, *shared.estimate_cells(value, own, residual.df)])
    notes = [NOT_ESTIMABLE] * bool(lost)
    if any(e.needs for e in model.coding.effects.values()):
        notes.insert(0, "EFFECTS SUM TO ZERO: A LAST LEVEL IS MINUS THE SUM OF THE OTHERS.")
    title = f"PARAMETERS FOR {response.name}"
    return Table("parameters", title, _PARAMETER_COLUMNS, rows, notes, response.name)


def _parameters(model: Model) -> Iterator[tuple[str, int]]:
    """Each parameter's name, and the multiple of it that is the effect of that name."""
    for place, effect in model.coding.effects.items():
        if place == CONSTANT:
            yield shared.CONSTANT, 1
            continue
        term = model.design.terms[place]
        levels = term.levels()
        for column, cell in enumerate(effect.free_cells):
            yield term.column_name(levels[cell]), int(effect.basis[cell, column])
