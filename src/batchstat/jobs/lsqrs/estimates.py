"""The summary of the fit, and the parameters."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision.exact import Root
from batchstat.report import Column, Mark, Rounding, Table, Value, record, verbatim
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import NOT_ESTIMABLE, df_column, link_notes
from batchstat.stats.models.coding import CONSTANT_TERM
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.variances import Variance

_SUMMARY = (
    shared.MEAN,
    shared.RESIDUAL_SD,
    Column("cv", "Coefficient of variation, %", rounding=Rounding.TENTHS),
    shared.R_SQUARED,
)
_PARAMETER_COLUMNS = (shared.TERM, *shared.ESTIMATE_COLUMNS)
_UNTESTED = Variance(None, 0, Fraction(0))


def summary_table(fit: FormulaFit) -> Table:
    design, mean, variance = fit.model.design, fit.mean, fit.residual.ms
    total = fit.total(design.formula.constant).ss
    (above, below), cv = mean.as_integer_ratio(), None
    if above > 0 and not design.weight and variance is not None:
        cv = Root(Fraction(10_000 * below**2 * variance.numerator, above**2 * variance.denominator))
    values: list[Value] = [
        mean,
        None if variance is None else Root(variance),
        cv,
        (total - fit.residual.ss) / total if total else None,
    ]
    entries = list(zip(_SUMMARY, values, strict=True))
    return record("summary", f"Fit of {verbatim(fit.name)}", entries, (), fit.name)


def parameters_table(fit: FormulaFit) -> Table:
    """The table of parameters. Slopes get a test; classes are better judged by their means.

    Where the degrees of freedom are not the residual's, they are given, and the constant is tested.
    """
    coding, equations = fit.model.coding, fit.model.equations
    is_singular = len(equations.kept) < coding.width
    lost = set(np.flatnonzero(equations.null.any(axis=1)).tolist() if is_singular else ())
    states_df = not fit.uses_residual_df
    tested: list[int] = []
    sums_to_zero = False
    for index, effect in coding.effects.items():
        sums_to_zero |= bool(effect.needs)
        if effect.shape.quantities or (states_df and index == CONSTANT_TERM):
            tested += [column for column in effect.columns if column not in lost]
    variances = {}
    if tested:
        covariance = fit.covariance_of_parameters(LinearFunctions.picking(tested, coding.width))
        variances = dict(zip(tested, covariance.variances(), strict=True))
    rows: list[list[Value]] = []
    coefficients, are_plain = fit.coefficients, not (variances or lost or states_df)
    for column, (name, size) in enumerate(coding.names(fit.model.design, shared.CONSTANT)):
        if are_plain and size == 1:
            rows.append([name, coefficients[column], None, None, None, None, None])
            continue
        variance, df, *_ = variances.get(column, _UNTESTED)
        cells: list[Value] = [Mark.NON_ESTIMABLE, *[None] * 5]
        if column not in lost:
            value = coefficients[column]
            cells = shared.estimate_cells(
                value * size if size != 1 else value, variance and variance * size**2, df
            )
        if states_df:
            cells.insert(2, df if variance else None)
        rows.append([name, *cells])
    columns, notes = (
        list(_PARAMETER_COLUMNS),
        [*link_notes(fit), *([NOT_ESTIMABLE] if lost else [])],
    )
    if states_df:
        columns.insert(3, df_column(rows, 3))
    if sums_to_zero:
        notes.insert(0, "Effects sum to zero: a last level is minus the sum of the others.")
    title = f"Parameters for {verbatim(fit.name)}"
    return Table("parameters", title, columns, rows, notes, fit.name, detail=True)


def slopes_table(parameters: Table, fit: FormulaFit) -> Iterator[Table]:
    """The rows of the table of parameters that are slopes, which no table of means shows."""
    effects = fit.model.coding.effects.values()
    if rows := [
        parameters.rows[c] for effect in effects if effect.shape.quantities for c in effect.columns
    ]:
        are_split = any(effect.shape.quantities and effect.needs for effect in effects)
        notes = [note for note in parameters.notes if are_split]
        title = f"Slopes for {verbatim(fit.name)}"
        yield replace(parameters, title=title, rows=rows, notes=notes, detail=False)
