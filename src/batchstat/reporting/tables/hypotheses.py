"""The table of HYPOTHESIS."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.report import Column, Kind, Table, Value, verbatim
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import error_df_column, method_notes, test_cells
from batchstat.stats.inference.hypotheses import test_hypotheses
from batchstat.stats.inference.questions import LinearHypothesis
from batchstat.stats.models.fit import FormulaFit


def hypothesis_table(hypotheses: Sequence[LinearHypothesis], fit: FormulaFit) -> Table:
    tested = list(test_hypotheses(hypotheses, fit))
    rows: list[list[Value]] = [
        [label, *test_cells(test), test.error_name or None] for label, test, _ in tested
    ]
    notes = method_notes(fit)
    notes += [
        f"Some equations of '{verbatim(label)}' follow from the rest, and add no d.f."
        for label, _, is_redundant in tested
        if is_redundant
    ]
    if any(hypothesis.test.f is None for hypothesis in tested):
        notes.append("There is no error to test against.")
    columns = [Column("label", "Hypothesis", Kind.TEXT), *shared.ANOVA_COLUMNS[1:-1]]
    columns += [error_df_column(rows, 5), shared.P, Column("error", "Error", Kind.TEXT)]
    title = f"Hypotheses about the coefficients for {verbatim(fit.name)}"
    return Table("hypothesis_tests", title, columns, rows, notes, fit.name)
