"""A regression problem of punched cards, as statements."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import partial

from batchstat.diagnostics import caution
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.restatement import Figures, Restatement, model, renamed, spelled
from batchstat.jobs.mlreg.problem import MlregProblem
from batchstat.numerics.precision.exact import Root, decimal_text
from batchstat.report import Value
from batchstat.reporting.tables.shared import CONSTANT


def restate(problem: MlregProblem, table: DataTable, saves: bool) -> Restatement:
    """The problem as a table and statements. If the step `saves`, a column of ones is kept."""
    names = _names(table.names)
    response = problem.formula.responses[0].column
    first, *others = (term[0].column for term in problem.formula.terms)
    constant, has_gaps = _constant(table, first), bool(table.census[first].missing)
    terms = [spelled(names[name]) for name in (others if constant else [first, *others])]
    statements = [model([names[response]], terms, bool(constant)), "PRINT FITTED INVERSE"]
    comments, losses = [], []
    if constant:
        comments.append(f"MODEL has a constant of its own, in place of the column {names[first]}.")
    if constant and has_gaps:
        statements.insert(0, f"WHERE NOT missing({spelled(names[first])})")
    if constant not in (None, 1):
        value = decimal_text(constant)
        text = f"the constant {names[first]} is punched as {value}, but that of MODEL is 1"
        hint = f"So its coefficient is {value} times the old one. The fit is the same."
        losses.append(caution(text, hint))
    for old, new in names.items():
        if new != " ".join(old.split()):
            text = f"a table cannot tell the name '{old}' from another by its blanks"
            losses.append(caution(text, f"That column is now {new}."))
    is_idle = constant == 1 and not has_gaps and not saves
    kept = {old: new for old, new in names.items() if not (is_idle and old == first)}
    return Restatement(
        (renamed(block, kept) for block in table.blocks()),
        statements,
        partial(_expect, names, first, constant, has_gaps),
        losses,
        comments,
    )


def _names(punched: list[str]) -> dict[str, str]:
    """Each punched name's spelling in a table's header, where several blanks count as one."""
    names: dict[str, str] = {}
    for column, name in enumerate(punched):
        new = " ".join(name.split())
        while new != name and (new in punched or new in names.values()):
            new += f"({column})"
        names[name] = new
    return names


def _constant(table: DataTable, name: str) -> Fraction | None:
    """The value that a column has in all complete rows, unless it is zero."""
    values: set[Fraction] = set()
    for block in table.blocks():
        for column in table.names:
            block = block.take(block[column].present)
        values.update(block[name].numbers.extremes() if len(block) else ())
    return values.pop() or None if len(values) == 1 else None


def _expect(
    names: Mapping[str, str],
    first: str,
    constant: Fraction | None,
    has_gaps: bool,
    figures: Figures,
) -> Figures:
    if constant and has_gaps and figures.name == "rows":
        figures.drop("read", "dropped")
    if constant and figures.name in ("coefficients", "inverse"):
        if constant != 1:
            _rescale(figures, first, constant)
        names = {**names, first: CONSTANT}
    for column in ("term", "other", "source"):
        figures.change(column, lambda name: names.get(name, name))
    return figures


def _rescale(figures: Figures, first: str, constant: Fraction) -> None:
    """Make the figures of the constant those of a column of ones."""

    def times(factor: Fraction, value: Value, term: str) -> Value:
        if term != first:
            return value
        if isinstance(value, Root):
            return Root(value.square * factor**2, value.negative != (factor < 0))
        return value * factor if isinstance(value, int | Fraction) else value

    factors = {"se": abs(constant), "t": constant / abs(constant)}
    for column in ("estimate", "se", "t", "value"):
        figures.change(column, partial(times, factors.get(column, constant)), "term")
    figures.change("value", partial(times, constant), "other")
    # Limits are rounded already, so scaling them could move their last digit.
    for column in ("lower", "upper"):
        figures.change(column, lambda value, term: None if term == first else value, "term")
