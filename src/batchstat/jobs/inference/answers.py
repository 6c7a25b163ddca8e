"""The tables that answer a deck's questions. Each kind is loaded only if it is asked for."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.inference.lack_of_fit import lack_of_fit_table
from batchstat.jobs.inference.questions import NewVariance, Questions
from batchstat.jobs.models.fit import FormulaFit
from batchstat.jobs.models.least_squares import LeastSquaresFit, LinearModel
from batchstat.report import Table


def answer_tables(
    questions: Questions, fit: FormulaFit, model: LinearModel, read: DataTable, new: NewVariance
) -> Iterator[Table]:
    """For HYPOTHESIS and PREDICT, from any kind of fit.

    `model` gives only the design, its coding and the rows used. `read` has the rows before any
    were dropped.
    """
    if questions.hypotheses:
        from batchstat.jobs.inference.hypotheses import hypothesis_table

        yield hypothesis_table(questions.hypotheses, fit, model.design, model.coding)
    if questions.points or questions.missing:
        from batchstat.jobs.inference.predictions import Predictions

        predictions = Predictions(fit, model.design, model.table, new)
        if questions.points:
            yield predictions.at_points(questions.points)
        if questions.missing:
            yield predictions.for_missing(read)


def residual_variance(fit: LeastSquaresFit) -> NewVariance:
    """That of a new observation, where the residual is the only error."""
    return NewVariance(fit.observation_variance())


def check_tables(
    questions: Questions, prints: Collection[str], fit: LeastSquaresFit
) -> Iterator[Table]:
    """For PRINT LACKOFFIT and BOXCOX, which rest on a single error."""
    if "LACKOFFIT" in prints:
        yield lack_of_fit_table(fit)
    if "BOXCOX" in prints:
        from batchstat.jobs.inference.powers import box_cox_tables

        yield from box_cox_tables(fit, questions.terms_as_typed)
