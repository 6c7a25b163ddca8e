"""The table of SUBSETS."""

from __future__ import annotations

from batchstat.formats.statements.formula import term_name
from batchstat.jobs.mlreg.analysis import Regression
from batchstat.report import Column, Kind, Table, Value, verbatim
from batchstat.stats.inference.questions import SubsetsRequest
from batchstat.stats.inference.subsets import search_subsets
from batchstat.stats.models.fit import FormulaFit

_COLUMNS = (
    Column("size", "Size", Kind.COUNT),
    Column("terms", "Terms", Kind.TEXT),
    Column("residual_ss", "Residual s.s.", listed=False),
    Column("r_squared", "R squared", Kind.PROPORTION),
    Column("adjusted_r_squared", "Adjusted", Kind.PROPORTION),
    Column("cp", "Cp", Kind.STATISTIC),
    Column("aic", "AIC", Kind.STATISTIC),
    Column("bic", "BIC", Kind.STATISTIC),
    Column("press", "PRESS"),
)


def subsets_table(regression: Regression, fit: FormulaFit, request: SubsetsRequest) -> Table:
    models, has_press = search_subsets(fit, regression.has_constant, request)
    rows: list[list[Value]] = [
        [model.size, " + ".join(map(term_name, model.terms)), *model[2:]] for model in models
    ]
    notes = [
        "Size counts the coefficients other than the constant. "
        "For Cp, AIC, BIC and PRESS, smaller is better.",
        "A model chosen from this list has p-values that are too small, and limits that are too "
        "narrow. Confirm it on new data.",
    ]
    if not has_press:
        notes.append("PRESS is left out, since it would take too long for so many rows and models.")
    elif any(row[-1] is None for row in rows):
        notes.append("A model has no PRESS if some row cannot be predicted from the others.")
    if not regression.has_constant:
        notes.append("The model has no constant, so R squared is taken about zero.")
    title = f"Best subsets for {verbatim(fit.name)}"
    return Table("subsets", title, _COLUMNS, rows, notes, fit.name)
