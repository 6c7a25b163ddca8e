"""PREDICT and CALIBRATE, which take the polynomial of the highest degree as a fit of a formula."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import replace

from batchstat.formats.statements.formula import Formula
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.curvln.calibration import calibration_table, reading_names
from batchstat.jobs.curvln.problem import CurvlnProblem
from batchstat.report import Table
from batchstat.reporting.tables.answers import answer_tables
from batchstat.stats.models.coding import coding_for
from batchstat.stats.models.design import design_for
from batchstat.stats.models.fitting import DeclaredErrors, fit_models
from batchstat.stats.models.linear_model import LinearModel


def curve_answers(problem: CurvlnProblem, read: DataTable) -> Iterator[Table]:
    terms = tuple((replace(problem.x, power=power),) for power in range(1, problem.degree + 1))
    # Degree 0 has no term, and still uses only the rows that have an x. Values like 5% are numbers.
    table = read.complete([problem.x.column])
    if table.is_class(problem.x.column):
        table = table.as_numbers([problem.x.column])
    design, used = design_for(Formula(problem.responses, terms), problem.weight, table)
    model = LinearModel(design, used, coding_for(design, "treatment"))
    fits = fit_models([model], DeclaredErrors(), design.factors)
    for response, fit in zip(problem.responses, fits, strict=True):
        yield from answer_tables(problem.questions, fit, table)
        if readings := [
            reading for reading in problem.readings if reading.column in reading_names(response)
        ]:
            yield calibration_table(readings, fit)
