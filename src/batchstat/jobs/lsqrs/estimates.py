"""The summary of the fit, and the parameters."""

from __future__ import annotations

import numpy as np

from batchstat.jobs.common import tables as shared
from batchstat.jobs.inference.tables import NOT_ESTIMABLE
from batchstat.jobs.models.least_squares import LeastSquaresFit
from batchstat.numerics.exact import Root
from batchstat.numerics.linear import LinearFunctions
from batchstat.report import Column, Mark, Table, Value, record, verbatim

_SUMMARY = (
    shared.MEAN,
    shared.RESIDUAL_SD,
    Column("cv", "Coefficient of variation, %"),
    shared.R_SQUARED,
)
_PARAMETER_COLUMNS = (shared.TERM, *shared.ESTIMATE_COLUMNS)


def summary_table(fit: LeastSquaresFit) -> Table:
    design, mean, variance = fit.model.design, fit.mean, fit.residual.ms
    total = fit.total(design.formula.constant).ss
    has_cv = mean > 0 and not design.weight
    values: list[Value] = [
        mean,
        None if variance is None else Root(variance),
        Root(10_000 * variance / mean**2) if has_cv and variance is not None else None,
        1 - fit.residual.ss / total if total else None,
    ]
    entries = list(zip(_SUMMARY, values, strict=True))
    return record("summary", f"Fit of {verbatim(fit.name)}", entries, (), fit.name)


def parameters_table(fit: LeastSquaresFit) -> Table:
    """Slopes get a test. The effects of classes are better judged by their means."""
    coding, equations, variance = fit.model.coding, fit.model.equations, fit.residual.ms
    is_singular = len(equations.kept) < coding.width
    lost = set(np.flatnonzero(equations.null.any(axis=1)).tolist() if is_singular else ())
    effects = coding.effects.values()
    slopes = [c for e in effects if e.shape.quantities for c in e.columns if c not in lost]
    multipliers = {}
    if slopes:
        chosen = LinearFunctions(np.equal.outer(slopes, range(coding.width)).astype(np.int64))
        multipliers = dict(
            zip(slopes, equations.covariances(chosen, True).fractions(), strict=True)
        )
    rows: list[list[Value]] = []
    for column, (name, size) in enumerate(coding.names(fit.model.design)):
        if column in lost:
            rows.append([name, Mark.NON_ESTIMABLE, *[None] * 5])
            continue
        value = fit.solution.coefficients[column]
        own = (
            variance and variance * multipliers[column] * size**2 if column in multipliers else None
        )
        rows.append(
            [
                name,
                *shared.estimate_cells(value * size if size != 1 else value, own, fit.residual.df),
            ]
        )
    notes = [NOT_ESTIMABLE] if lost else []
    if any(e.needs for e in effects):
        notes.insert(0, "Effects sum to zero: a last level is minus the sum of the others.")
    return Table(
        "parameters",
        f"Parameters for {verbatim(fit.name)}",
        _PARAMETER_COLUMNS,
        rows,
        notes,
        fit.name,
    )
