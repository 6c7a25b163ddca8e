"""NOVAN's tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations, compress, product

from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, counted, listed, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.novan.analysis import Factorial, analyse
from batchstat.jobs.novan.charts import charts
from batchstat.jobs.novan.design import Axis, AxisTerm, FactorialDesign
from batchstat.jobs.novan.missing import FILLED
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.numerics.arrays import Integers
from batchstat.numerics.precision.exact import Root
from batchstat.report import (
    Charts,
    Column,
    Kind,
    Section,
    Summary,
    Table,
    Value,
    detail,
    record,
    verbatim,
)
from batchstat.reporting.charts.means import means_plot
from batchstat.reporting.charts.plots import PARALLEL_LINES
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import mean_cells

_TOO_MUCH_MISSING = "too many values are missing for so large a table"


def solve(problem: NovanProblem, table: DataTable) -> Outcome:
    table, factorials = analyse(problem, table)
    design, rows = factorials[0].design, shared.rows_table(table)
    sections: list[Section] = [rows]
    warnings = [twins for axis in design.axes for twins in axis.factor.twin_warnings()]
    warnings += factorials[0].totals.warnings
    for factorial in factorials:
        sections += _sections(problem, factorial, table)
        warnings += _omissions(problem, factorial)
        if factorial.lost:
            values = counted(factorial.lost, "missing value")
            verb = "is" if factorial.lost == 1 else "are"
            rows.notes = [
                *rows.notes,
                f"{values} of {verbatim(factorial.response)} {verb} estimated.",
            ]
    if any(axis.supplied for axis in design.axes):
        sections.append(detail(_tensors(design)))
    sections.append(Charts(lambda: charts(problem, table, factorials)))
    return Outcome(sections, list(dict.fromkeys(warnings)))


def _sections(problem: NovanProblem, factorial: Factorial, table: DataTable) -> Iterator[Section]:
    design, cells = factorial.design, factorial.totals.cells
    pairs: list[AxisTerm] = list(combinations(design.factors, 2))
    if problem.fraction:
        pairs = [term for term in design.interactions if len(term) == 2]
    small = [pair for pair in pairs if factorial.totals.margins[pair].size <= limits.GRID_CELLS]
    yield _anova(problem, factorial)
    yield _fit_table(factorial)
    yield Summary(partial(_summary, factorial, small, table))
    if factorial.estimates:
        yield _missing(factorial)
    yield detail(_means(factorial, [pair for pair in pairs if pair not in small]))
    yield from (detail(_two_way_means(factorial, pair)) for pair in small)
    if cells is not None:
        yield detail(_orders(factorial, cells))
    if problem.components and not _why_no_components(problem, factorial):
        yield detail(_components(factorial))
    if problem.plot:
        for term in [*((index,) for index in design.factors), *small]:
            plot = means_plot(factorial.means(term), "Means", problem.quantitative, joined=True)
            if len(term) > 1:
                plot.notes = [PARALLEL_LINES]
            yield plot


def _summary(factorial: Factorial, pairs: Sequence[AxisTerm], table: DataTable) -> Iterator[Table]:
    from batchstat.jobs.novan.summary import summary_tables

    return summary_tables(factorial, pairs, table)


def _why_no_components(problem: NovanProblem, factorial: Factorial) -> str:
    cells = factorial.totals.cells
    if large := [axis.name for axis in factorial.design.axes if not axis.has_tensor]:
        return f"there are too many levels of {listed(large)}"
    if cells is None:
        return "" if problem.fraction else _TOO_MUCH_MISSING
    return f"there are over {limits.COMPONENTS} cells" if cells.size > limits.COMPONENTS else ""


def _omissions(problem: NovanProblem, factorial: Factorial) -> Iterator[Diagnostic]:
    hint = "The rest of the analysis does not need them."
    if factorial.totals.cells is None and not problem.fraction:
        yield warning(f"the sums of squares by order are left out, as {_TOO_MUCH_MISSING}", hint)
    if problem.components and (why := _why_no_components(problem, factorial)):
        yield warning(f"the components are left out, as {why}", hint)


def _residual_note(problem: NovanProblem, factorial: Factorial) -> str:
    design = factorial.design
    if not factorial.residual.df:
        ways = (
            ["POOL 2 (a statement) tests main effects against the interactions."]
            if design.highest > 1
            else []
        )
        ways += ["Ask FRACTION for fewer interactions."] if design.interactions else []
        ways += ["POOL10 chooses among the effects of two-level factors."]
        return " ".join(["There is no residual, so nothing is tested.", *ways])
    if problem.fraction:
        others = "Other interactions" if design.interactions else "Interactions"
        return f"The residual is found by subtraction. {others} are assumed to be absent."
    parts = ["pure error"] if factorial.totals.repeats > 1 else []
    if design.has_replicates:
        parts.append(f"interactions with {verbatim(design.axes[0].name)}")
    if design.highest < len(design.factors):
        parts.append(f"interactions of {design.highest + 1} or more factors")
    if any(axis.is_cut_short for axis in design.axes):
        parts.append("trends above the cubic")
    return f"The residual holds: {'; '.join(parts)}."


def _anova(problem: NovanProblem, factorial: Factorial) -> Table:
    df, ss = factorial.residual
    rows = [shared.anova_row(source, *line, ss, df) for _, source, line in factorial.lines]
    rows.append(shared.anova_row(shared.RESIDUAL, df, ss))
    rows.append(shared.total_row(factorial.total_df, factorial.total_ss))
    notes = [_residual_note(problem, factorial)]
    if left_out := [verbatim(factorial.design.named(term)) for term in factorial.design.left_out]:
        notes.append(
            f"Left out, as not orthogonal to other terms: {listed(left_out, 40)}. Any that is "
            "real swells the residual, or the term that it is aliased with."
        )
    if df and not ss:
        notes.append(shared.EXACT_FIT)
    if factorial.lost:
        notes.append(
            "Each missing value is estimated, and takes one d.f. from the residual. The tests are "
            "then approximate; LSQRS gives exact ones."
        )
    return shared.anova_table(factorial.response, rows, notes)


def _fit_table(factorial: Factorial) -> Table:
    entries: list[tuple[Column, Value]] = [
        (replace(shared.MEAN, heading="Grand mean"), factorial.mean),
        (shared.RESIDUAL_SD, factorial.residual.ms and Root(factorial.residual.ms)),
    ]
    name = factorial.response
    return record("summary", f"Fit of {verbatim(name)}", entries, (), name)


def _missing(factorial: Factorial) -> Table:
    rows = [
        (factorial.design.cell(cell), factorial.totals.missing[cell], value)
        for cell, value in factorial.estimates.items()
    ]
    columns = [
        Column("cell", "Cell", Kind.TEXT),
        Column("n", "Missing", Kind.COUNT),
        shared.ESTIMATE,
    ]
    note = "Together, these make the residual sum of squares least."
    title = f"Estimates of missing values of {verbatim(factorial.response)}"
    return Table("missing", title, columns, rows, [note], factorial.response)


def _means(factorial: Factorial, unlisted: Sequence[AxisTerm]) -> Table:
    rows: list[list[Value]] = []
    for index, axis in enumerate(factorial.design.axes):
        lacking: Counter[int] = Counter()
        for cell, count in factorial.totals.missing.items():
            lacking[cell[index]] += count
        count, margin = factorial.totals.points // len(axis), factorial.means((index,))
        for code, (label, mean) in enumerate(
            zip(axis.factor.labels, margin.estimates, strict=True)
        ):
            cells = mean_cells(mean, margin.means.request.alpha)
            rows.append([axis.name, label, count - lacking[code], *cells])
    notes = [f"{FILLED} LSQRS gives standard errors."] if factorial.lost else []
    if unlisted:
        names = ", ".join(map(factorial.design.named, unlisted))
        notes.append(
            f"Two-way tables of over {limits.GRID_CELLS} means are left out: {verbatim(names)}."
        )
    columns = [shared.TERM, shared.LEVEL, shared.COUNT, shared.MEAN]
    columns += [shared.SE, shared.DF, shared.LOWER, shared.UPPER]
    title = f"Means of {verbatim(factorial.response)}"
    return Table("means", title, columns, rows, notes, factorial.response)


def _two_way_means(factorial: Factorial, pair: AxisTerm) -> Table:
    down, across = (factorial.design.axes[index] for index in pair)
    term, levels = factorial.design.named(pair), product(down.factor.labels, across.factor.labels)
    means = zip(levels, factorial.means(pair).estimates, strict=True)
    rows = [(*cell, mean and mean.value, term) for cell, mean in means]
    columns = [*shared.grid_columns(down.name, across.name), shared.MEAN, shared.UNLISTED_TERM]
    title = f"Means of {verbatim(factorial.response)} for {verbatim(term)}"
    return Table("two_way_means", title, columns, rows, (), factorial.response, "grid")


def _orders(factorial: Factorial, cells: Integers) -> Table:
    columns = [Column("order", "Order", Kind.COUNT), shared.DF, shared.SS, shared.MS]
    columns += [
        Column("higher_df", "d.f. from here up", Kind.COUNT),
        Column("higher_ss", "S.s. from here up"),
        Column("higher_ms", "M.s. from here up"),
    ]
    rows: list[list[Value]] = []
    higher_df, higher_ss = 0, Fraction(0)
    for order, (df, ss) in reversed(list(enumerate(factorial.by_order(cells), 1))):
        higher_df, higher_ss = higher_df + df, higher_ss + ss
        rows.insert(0, [order, df, ss, ss / df, higher_df, higher_ss, higher_ss / higher_df])
    counts = (
        f", counting {verbatim(factorial.design.axes[0].name)}" * factorial.design.has_replicates
    )
    notes = [f"The order is the number of factors in an effect{counts}."]
    if factorial.totals.repeats > 1:
        df, ss = factorial.totals.points - cells.size, factorial.total_ss - higher_ss
        rows.append([None, df, ss, ss / df, None, None, None])
        notes.append("The last line is pure error, within the cells.")
    notes += [f"{FILLED} No d.f. are taken off for them here."] if factorial.lost else []
    title = f"Sums of squares of {verbatim(factorial.response)} by order"
    return Table("orders", title, columns, rows, notes, factorial.response)


def _components(factorial: Factorial) -> Table:
    design, totals = factorial.design, factorial.totals
    if totals.cells is None:  # a fraction, which has only the terms that it tests
        tables = [(term, totals.margins[term]) for term in design.terms]
    else:
        tables = [(tuple(range(len(design.axes))), totals.cells)]
    digits = [len(str(len(axis) - 1)) for axis in design.axes]
    spelling = " ".join(f"%0{width}d" for width in digits)
    names = [axis.name for axis in design.axes]
    rows = [
        (spelling % index, ":".join(compress(names, index)), value, value.square)
        for term, table in tables
        for index, value in factorial.components(term, table)
        if totals.cells is not None or all(index[axis] for axis in term)
    ]
    columns = [Column("index", "Index", Kind.TEXT), shared.TERM]
    columns += [Column("estimate", "Component"), shared.SS]
    notes = [
        f"The index names a vector for each of {verbatim(', '.join(names))}: 0 is the constant, "
        "and for polynomials 1 is linear, 2 quadratic and so on. "
        "A component is a contrast of unit length."
    ]
    title = f"Single degrees of freedom of {verbatim(factorial.response)}"
    return Table("components", title, columns, rows, notes, factorial.response)


def _vectors(axis: Axis) -> str:
    supplied = axis.supplied
    if supplied is None or supplied.spacing == axis.spacing:
        return "POLYNOMIALS FOR EQUAL SPACING"
    if supplied.spacing:
        return f"POLYNOMIALS FOR THE SPACING {' '.join(map(str, supplied.spacing))}"
    if supplied.is_rounded:
        return "AS PUNCHED, MADE EXACTLY ORTHONORMAL; SINGLE DEGREES HOLD TO ABOUT SEVEN DIGITS"
    contrasts = (" ".join(map(str, vector)) for vector in supplied.tensor.vectors[1:])
    return f"THE CONTRASTS {' / '.join(contrasts)}"


def _tensors(design: FactorialDesign) -> Table:
    columns = [shared.TERM, Column("levels", "Levels", Kind.COUNT)]
    columns += [Column(name, name.capitalize(), Kind.TEXT) for name in ("source", "vectors")]
    rows = [
        (axis.name, len(axis), "SUPPLIED" if axis.supplied else "COMPUTED", _vectors(axis))
        for axis in design.axes
    ]
    note = "A supplied tensor is taken as the simplest exact one that fits the digits punched."
    return Table("tensors", "Tensors used", columns, rows, [note])
