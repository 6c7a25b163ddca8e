"""A curve-fitting problem of punched cards, as statements."""

from __future__ import annotations

from functools import partial

from batchstat.diagnostics import caution
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.restatement import Figures, Restatement, model
from batchstat.jobs.curvln.problem import CurvlnProblem
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.tape.blocks import Block, Cells

_PRINT_ITEMS = ("TRANSFORM", "POLYNOMIALS", "FITTED")


def restate(
    problem: CurvlnProblem, table: DataTable, y: Cells | None, punch_unit: int | None
) -> Restatement:
    """The problem as statements.

    `y` is any that the problem reads anew. The table lacks it if the flags make no use of it.
    """
    block = table.whole()
    statements = [model(["Y"], [problem.x.column], True), f"DEGREE {problem.degree}"]
    if items := [item for item in _PRINT_ITEMS if item in problem.prints]:
        statements.append(f"PRINT {' '.join(items)}")
    losses = []
    # A missing y would drop a point, and so change the polynomials.
    if not problem.responses and y is not None and y.present.all():
        block = Block(block.rows, {**block.columns, "Y": y})
    if "Y" not in block.columns:
        statements.insert(0, "LET Y = 0")
        text = "the cards ask for nothing about y, but MODEL needs a response"
        hint = "Y is set to 0, so pass over its tables. For a true fit, add Y and remove the LET."
        losses.append(caution(text, hint))
    if punch_unit:
        text = f"statements cannot punch the polynomials on unit {punch_unit}"
        hint = (
            "NOVAN's statements need none: QUANTITATIVE takes the spacing from a factor's levels."
        )
        losses.append(caution(text, hint))
    if problem.y_scale and "FITTED" in problem.prints:
        text = "statements cannot list fitted values in the units that were punched"
        hint = f"They are in those of the analysis, which are 10^{problem.y_scale} times as great."
        losses.append(caution(text, hint))
    return Restatement(
        [block],
        statements,
        partial(_expect, problem.y_scale),
        losses,
        units=[punch_unit] if punch_unit else [],
    )


def _expect(y_scale: int, figures: Figures) -> Figures:
    if figures.name == "fitted" and y_scale:
        for column in ("observed", "fitted", "residual"):
            figures.change(column, lambda value: value * power_of_ten(y_scale))
    return figures
