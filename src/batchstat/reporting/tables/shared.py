"""Columns and tables that are alike in every program."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import repeat
from typing import TYPE_CHECKING

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.distributions.f_and_t import (
    DegreesOfFreedom,
    confidence_limits,
    t_probability,
)
from batchstat.numerics.precision.exact import Root, divided, significant
from batchstat.report import Column, Kind, Rounding, Table, Value, Wording, verbatim
from batchstat.stats.models.f_tests import f_test

if TYPE_CHECKING:
    from batchstat.formats.preparation.plan import RowEffect

SOURCE = Column("source", "Source", Kind.TEXT)
TERM = Column("term", "Term", Kind.TEXT)
UNLISTED_TERM = replace(TERM, listed=False)  # where the title names it
LEVEL = Column("level", "Level", Kind.TEXT)
FACTOR = Column("factor", "Factor", Kind.TEXT)
STEP = Column("step", "Step", Kind.COUNT)
OBSERVATION = Column("row", "Row", Kind.COUNT)
COUNT = Column("n", "Count", Kind.COUNT)
MEAN = Column("mean", "Mean", rounding=Rounding.MEAN)
VARIANCE = Column("variance", "Variance")
VALUE = Column("value", "Value")
DF = Column("df", "d.f.", Kind.COUNT, rounding=Rounding.DF)
FRACTIONAL_DF = replace(DF, kind=Kind.STATISTIC)
SS = Column("ss", "Sum of squares", rounding=Rounding.SQUARE)
MS = Column("ms", "Mean square", rounding=Rounding.SQUARE)
F = Column("f", "F ratio", Kind.STATISTIC)
T = Column("t", "t", Kind.STATISTIC)
P = Column("p", "Prob", Kind.PROBABILITY)
ESTIMATE = Column("estimate", "Estimate", rounding=Rounding.ESTIMATE)
SE = Column("se", "Std. error", rounding=Rounding.ERROR)
LOWER = Column("lower", "Lower 95%", rounding=Rounding.ESTIMATE)
UPPER = Column("upper", "Upper 95%", rounding=Rounding.ESTIMATE)
RESIDUAL_SD = Column("residual_sd", "Residual standard deviation", rounding=Rounding.ERROR)
R_SQUARED = Column("r_squared", "R squared")

_ROW_COUNTS = [Column(name, name, Kind.COUNT) for name in ("read", "used", "dropped")]
_LEVEL_COLUMNS = (Column("class", "Class", Kind.TEXT), LEVEL, COUNT)
ANOVA_COLUMNS = (SOURCE, DF, SS, MS, F, P)
ESTIMATE_COLUMNS = (ESTIMATE, SE, T, P, LOWER, UPPER)

CONSTANT: str = Wording("Constant")
RESIDUAL: str = Wording("Residual")
TOTAL: str = Wording("Total")
EXACT_FIT = "The fit is exact, so there is no error to test against."


def anova_row(
    source: str, df: int, ss: Fraction, error_ss: Fraction = Fraction(0), error_df: int = 0
) -> list[Value]:
    return [source, df, ss, divided(ss, df) if df else None, *f_test(ss, df, error_ss, error_df)]


def total_row(df: int, ss: Fraction) -> list[Value]:
    return [TOTAL, df, ss, None, None, None]


def anova_table(response: str, rows: Sequence[Sequence[Value]], notes: Sequence[str]) -> Table:
    title = f"Analysis of variance for {verbatim(response)}"
    return Table("anova", title, ANOVA_COLUMNS, rows, notes, response)


def estimate_cells(value: Fraction, variance: Fraction | None, df: DegreesOfFreedom) -> list[Value]:
    """The cells under ESTIMATE_COLUMNS. Without a variance, or with none left, there is no test."""
    if not variance:
        return [value, variance, None, None, None, None]
    t = Root.ratio(value, variance)
    return [value, Root(variance), t, t_probability(t, df), *confidence_limits(value, variance, df)]


def confidence(alpha: Fraction) -> str:
    """The confidence that goes with a level of significance, such as 95%."""
    return f"{significant(100 - 100 * alpha, 15).normalize():f}%"


def grid_columns(down: str, across: str) -> list[Column]:
    """The two columns that place a cell in a grid of levels."""
    return [
        Column("row_level", verbatim(down), Kind.TEXT),
        Column("column_level", verbatim(across), Kind.TEXT),
    ]


def rows_table(table: DataTable) -> Table:
    counts = table.rows_read, table.rows, table.rows_read - table.rows
    notes = [f"{count} for {reason}." for reason, count in table.dropped.items()]
    passed = [
        f"{count} {kind}{'s' * (count > 1)}" for kind, count in sorted(table.passed_over.items())
    ]
    notes += [f"Passed over: {listed(passed)}."] if passed else []
    return Table("rows", "Rows of data", _ROW_COUNTS, [counts], notes, layout="line")


def preparation_table(effects: Sequence[RowEffect], is_grouped: bool) -> Table:
    columns = [
        Column("statement", "Statement", Kind.TEXT),
        Column("before", "Rows before", Kind.COUNT),
        Column("after", "Rows after", Kind.COUNT),
        Column("remark", "Remark", Kind.TEXT),
    ]
    rows = [
        (effect.statement, effect.before, effect.after, effect.remark or None) for effect in effects
    ]
    notes = ["These count the whole table, before BY."] if is_grouped else []
    return Table("preparation", "Preparation of the rows", columns, rows, notes)


def levels_table(factors: Iterable[Factor]) -> Table:
    rows: list[tuple[str, str, int]] = []
    for factor in factors:
        rows += zip(repeat(factor.name), factor.labels, factor.counts)
    return Table("levels", "Levels of the classes", _LEVEL_COLUMNS, rows, detail=True)
