"""The tables that answer a deck's questions. Each kind is loaded only if it is asked for."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from batchstat.formats.tables.table import DataTable
from batchstat.report import Table
from batchstat.stats.inference.questions import Questions
from batchstat.stats.models.fit import FormulaFit


def answer_tables(questions: Questions, fit: FormulaFit, read: DataTable) -> Iterator[Table]:
    """The tables of HYPOTHESIS and PREDICT. `read` has the rows before any were dropped."""
    if questions.hypotheses:
        from batchstat.reporting.tables.hypotheses import hypothesis_table

        yield hypothesis_table(questions.hypotheses, fit)
    if questions.points or questions.missing:
        from batchstat.reporting.tables.predictions import prediction_tables

        yield from prediction_tables(questions, fit, read)


def check_tables(questions: Questions, prints: Collection[str], fit: FormulaFit) -> Iterator[Table]:
    """The tables of PRINT LACKOFFIT and BOXCOX, which rest on a single error."""
    if "LACKOFFIT" in prints:
        from batchstat.reporting.tables.lack_of_fit import lack_of_fit_table

        yield lack_of_fit_table(fit)
    if "BOXCOX" in prints:
        from batchstat.reporting.tables.box_cox import box_cox_tables

        yield from box_cox_tables(fit, questions.terms_as_typed)
