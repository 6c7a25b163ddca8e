"""The tables of means and of their differences."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from msgspec.structs import replace

from batchstat.diagnostics import counted
from batchstat.numerics.columns.coded import CodedColumn
from batchstat.numerics.columns.lazy import LazyRows
from batchstat.numerics.distributions.f_and_t import confidence_limits
from batchstat.numerics.precision.exact import Root
from batchstat.report import Column, Kind, Mark, Remark, Rounding, Table, Value, verbatim
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.pair_columns import pair_columns
from batchstat.stats.inference.comparisons import Estimate, Family
from batchstat.stats.inference.means import EstimatedMeans, MarginalMeans
from batchstat.stats.models.fit import Fit, FormulaFit, JointTest

NOT_ESTIMABLE = "NON-EST: this depends on an empty cell, or on effects that cannot be told apart."
_MOST_LEVELS_LISTED = 30  # with more, pairs are listed only on PRINT PAIRS
# JSON and CSV join the tables of all requests, and these tell the rows of one from another's.
_KEYS = (
    Column("within_class", "", Kind.TEXT, listed=False),
    Column("method", "", Kind.TEXT, listed=False),
    Column("alpha", "", listed=False),
    Column("request", "", Kind.COUNT, listed=False),
)


def mean_cells(estimate: Estimate | None, alpha: Fraction) -> list[Value]:
    """The mean, its standard error, degrees of freedom and limits."""
    if estimate is None:
        return [Mark.NON_ESTIMABLE, None, None, None, None]
    value, variance, df, *_ = estimate
    if not variance:
        return [value, variance, None, None, None]
    return [value, Root(variance), df, *confidence_limits(value, variance, df, alpha)]


def df_cell(df: Value) -> Value:
    return Mark.INFINITE if isinstance(df, float) else df


def df_column(rows: Sequence[list[Value]], index: int) -> Column:
    """The column that suits these degrees of freedom, which it makes ready for printing.

    They become counts if all are whole, and a mark where they are infinite.
    """
    for row in rows:
        row[index] = df_cell(row[index])
    dfs = [(row, df) for row in rows if isinstance(df := row[index], int | Fraction)]
    if any(df.denominator > 1 for _, df in dfs):
        return shared.FRACTIONAL_DF
    for row, df in dfs:
        row[index] = int(df)
    return shared.DF


def error_df_column(rows: Sequence[list[Value]], index: int) -> Column:
    """The column for the degrees of freedom of F's denominator, made as by `df_column`."""
    return Column("error_df", "Error d.f.", df_column(rows, index).kind, rounding=Rounding.DF)


def method_notes(fit: FormulaFit) -> list[str]:
    """The notes for a table of a fit's estimates or tests."""
    return [*link_notes(fit), *([Remark(fit.method.errors)] if fit.method.errors else [])]


def link_notes(fit: Fit[Any]) -> list[str]:
    return [f"Estimates and tests are on the {fit.link.name} scale."] if fit.link else []


def subject_of(means: MarginalMeans[Any]) -> str:
    """The term of some means, as a title names it."""
    return verbatim(means.term) + (f" within {verbatim(means.within)}" if means.within else "")


def test_cells(test: JointTest) -> list[Value]:
    """Degrees of freedom, sum of squares, mean square, F, the error's df, and the p-value."""
    return [test.df, test.ss, test.ms, test.f, test.error_df, test.p]


def _opening_columns(means: MarginalMeans[Any]) -> list[Column]:
    within = Column("within", verbatim(means.within or ""), Kind.TEXT, listed=bool(means.within))
    return [shared.UNLISTED_TERM, within, shared.LEVEL]


def _keys(estimated: EstimatedMeans) -> list[Value]:
    method = estimated.families[0].comparison.method if estimated.families else None
    return [estimated.means.within, method, estimated.means.request.alpha, estimated.means.number]


def means_table(
    estimated: EstimatedMeans, name: str, title: str, notes: Sequence[str], ranked: bool = False
) -> Table:
    """The table of some means. `title` is what comes before the response and the term."""
    means, keys, counts = estimated.means, _keys(estimated), estimated.means.margin.counts
    letters = [text for family in estimated.families for text in family.letters]
    order = [row for rows in means.families for row in (estimated.ranked(rows) if ranked else rows)]
    rows = [
        [
            *(means.term, means.groups[row] or None, means.labels[row]),
            *(counts[row : row + 1] if counts else ()),
            *mean_cells(estimated.estimates[row], means.request.alpha),
            *(letters[row] if letters else None, *keys),
        ]
        for row in order
    ]
    level = shared.confidence(means.request.alpha)
    columns = [
        *_opening_columns(means),
        *([shared.COUNT] if counts else []),
        shared.MEAN,
        shared.SE,
    ]
    columns.append(df_column(rows, len(columns)))
    columns += [
        replace(shared.LOWER, heading=f"Lower {level}"),
        replace(shared.UPPER, heading=f"Upper {level}"),
    ]
    columns += [Column("letters", "Letters", Kind.TEXT), *_KEYS]
    title = f"{title} of {verbatim(estimated.response)} for {subject_of(means)}"
    return Table(name, title, columns, rows, notes, estimated.response)


def lists_pairs(estimated: EstimatedMeans, asked: bool) -> bool:
    """Whether the table of pairs is due. With a control it is short, and there are no letters."""
    few = all(len(family.labels) <= _MOST_LEVELS_LISTED for family in estimated.families)
    return bool(estimated.families) and (
        asked or few or bool(estimated.families[0].comparison.control)
    )


def letter_notes(estimated: EstimatedMeans, pairs_asked: bool) -> list[str]:
    families, notes = estimated.families, []
    if any(any(family.letters) for family in families):
        scope = " in the same group" if len(families) > 1 else ""
        title = families[0].comparison.title
        notes.append(f"Means{scope} that share a letter do not differ: {title}.")
    untested = sum(family.untested for family in families)
    if untested and not families[0].comparison.control:
        pairs = counted(untested, "pair")
        notes.append(
            f"{pairs} could not be tested. Such a pair shares no letter, yet may be alike."
        )
    if families and not lists_pairs(estimated, pairs_asked):
        notes.append(f"With over {_MOST_LEVELS_LISTED} levels, pairs are listed on PRINT PAIRS.")
    return notes


def size_notes(families: Sequence[Family]) -> list[str]:
    """Notes on what the p-values allow for. There are none if no pair can be tested."""
    return list(dict.fromkeys(family.size_note() for family in families if len(family.verdicts)))


def pairs_table(
    estimated: EstimatedMeans, notes: Sequence[str] = (), multipliers: bool = False
) -> Table:
    """The pairs of one term, for each of its families in turn."""
    means, keys, families = estimated.means, _keys(estimated), estimated.families
    cells, counts = pair_columns(families, multipliers), [len(f.differences) for f in families]
    groups = (CodedColumn.repeated(f.within, n) for f, n in zip(families, counts, strict=True))
    term, *rest = (CodedColumn.repeated(key, sum(counts)) for key in (means.term, *keys))
    dfs = [[value] for value in cells.df.values]
    df = df_column(dfs, 0)
    cells = cells._replace(df=CodedColumn([value for (value,) in dfs], cells.df.codes))
    rows = LazyRows(term, CodedColumn.joined(list(groups)), *cells, *rest)
    columns = [
        *_opening_columns(means),
        Column("other", "Minus", Kind.TEXT),
        replace(shared.ESTIMATE, heading="Difference"),
        Column("multiplier", "Multiplier"),
        shared.SE,
        df,
        # A page has no room for both, and t is only the difference over its standard error.
        replace(shared.T, listed=not multipliers),
        Column("lsd", "Least sig. diff.", rounding=Rounding.ESTIMATE),
        shared.P,
        Column("mark", "Mark", Kind.TEXT),
        *_KEYS,
    ]
    sizes = size_notes(families)
    differs = any(family.differs for family in families)
    verdict = "* marks a pair that differs" if differs else "No pair is found to differ"
    marks = [f"{verdict}: {families[0].comparison.title}."] if sizes else []
    title = f"Differences between means of {verbatim(estimated.response)} for {subject_of(means)}"
    return Table(
        "pairs", title, columns, rows, [*marks, *sizes, *notes], estimated.response, detail=True
    )
