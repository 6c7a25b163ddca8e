"""The lines for lack of fit and pure error in an analysis of variance."""

from __future__ import annotations

from batchstat.report import Remark, Table, Value, Wording, verbatim
from batchstat.reporting.tables import shared
from batchstat.stats.inference.lack_of_fit import lack_of_fit
from batchstat.stats.models.fit import FormulaFit

LACK_OF_FIT, PURE_ERROR = Wording("Lack of fit"), Wording("Pure error")


def residual_parts(fit: FormulaFit) -> tuple[list[list[Value]], list[str]]:
    """Rows for an analysis of variance, if the residual can be split, and notes."""
    lack, pure = lack_of_fit(fit)
    if not pure.df:
        return [], ["No two rows have the same settings, so lack of fit cannot be tested."]
    if not lack.df:
        return [], ["The model has a coefficient for every setting, so its residual is pure error."]
    rows = [
        shared.anova_row(LACK_OF_FIT, *lack, pure.ss, pure.df),
        shared.anova_row(PURE_ERROR, *pure),
    ]
    if not pure.ss:
        return rows, ["The repeats agree exactly, so there is no error to test lack of fit by."]
    return rows, [
        Remark("Lack of fit has a small probability if the model misses by more than repeats vary.")
    ]


def lack_of_fit_table(fit: FormulaFit) -> Table:
    rows, notes = residual_parts(fit)
    rows.append(shared.anova_row(shared.RESIDUAL, *fit.residual))
    title = f"Lack of fit for {verbatim(fit.name)}"
    return Table("lack_of_fit", title, shared.ANOVA_COLUMNS, rows, notes, fit.name)
