"""NOVAN's tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, compress, product

from batchstat import limits
from batchstat.diagnostics import Diagnostic, counted, listed, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.novan.analysis import Factorial, analyse
from batchstat.jobs.novan.design import Axis, Design, Term
from batchstat.jobs.novan.plots import plots
from batchstat.jobs.novan.problem import Problem
from batchstat.numerics.distributions import confidence_limits
from batchstat.numerics.exact import Root
from batchstat.numerics.wholes import Array
from batchstat.report import Column, Kind, Section, Table, Value, record

_TOO_MUCH_MISSING = "too many values are missing for so large a table"
_FILLED = "THE ESTIMATES OF THE MISSING VALUES ARE INCLUDED."


def solve(problem: Problem, table: DataTable) -> Outcome:
    table, factorials = analyse(problem, table)
    design, rows = factorials[0].design, shared.rows_table(table)
    sections: list[Section] = [rows]
    warnings = [twins for axis in design.axes for twins in axis.factor.twin_warnings()]
    warnings += factorials[0].totals.warnings
    for factorial in factorials:
        sections += _sections(problem, factorial)
        warnings += _omissions(problem, factorial)
        if factorial.lost:
            values = counted(factorial.lost, "MISSING VALUE", "MISSING VALUES")
            verb = "IS" if factorial.lost == 1 else "ARE"
            rows.notes = [*rows.notes, f"{values} OF {factorial.response} {verb} ESTIMATED."]
    if any(axis.supplied for axis in design.axes):
        sections.append(_tensors(design))
    return Outcome(sections, list(dict.fromkeys(warnings)))


def _sections(problem: Problem, factorial: Factorial) -> Iterator[Section]:
    design, cells = factorial.design, factorial.totals.cells
    pairs = [] if problem.fraction else list(combinations(design.factors, 2))
    small = [pair for pair in pairs if factorial.totals.margins[pair].size <= limits.GRID_CELLS]
    yield _anova(problem, factorial)
    yield _summary(factorial)
    if factorial.estimates:
        yield _missing(factorial)
    yield _means(factorial, [pair for pair in pairs if pair not in small])
    yield from (_two_way_means(factorial, pair) for pair in small)
    if cells is not None:
        yield _orders(factorial, cells)
    if problem.components and not _why_no_components(problem, factorial):
        yield _components(factorial)
    if problem.plot:
        yield from plots(factorial, small)


def _why_no_components(problem: Problem, factorial: Factorial) -> str:
    cells = factorial.totals.cells
    if large := [axis.name for axis in factorial.design.axes if not axis.has_tensor]:
        return f"there are too many levels of {listed(large)}"
    if cells is None:
        return "" if problem.fraction else _TOO_MUCH_MISSING
    return f"there are over {limits.COMPONENTS} cells" if cells.size > limits.COMPONENTS else ""


def _omissions(problem: Problem, factorial: Factorial) -> Iterator[Diagnostic]:
    mend = "The rest of the analysis does not need them."
    if factorial.totals.cells is None and not problem.fraction:
        yield warning(f"the sums of squares by order are left out, as {_TOO_MUCH_MISSING}", mend)
    if problem.components and (why := _why_no_components(problem, factorial)):
        yield warning(f"the components are left out, as {why}", mend)


def _residual_note(problem: Problem, factorial: Factorial) -> str:
    design = factorial.design
    if not factorial.residual[1]:
        ways = ["POOL 2 (A STATEMENT) TESTS MAIN EFFECTS AGAINST THE INTERACTIONS."] * (
            design.highest > 1
        )
        ways += ["POOL10 CHOOSES AMONG THE EFFECTS OF TWO-LEVEL FACTORS."]
        return " ".join(["THERE IS NO RESIDUAL, SO NOTHING IS TESTED.", *ways])
    if problem.fraction:
        return "THE RESIDUAL IS FOUND BY SUBTRACTION. INTERACTIONS ARE ASSUMED TO BE ABSENT."
    parts = ["PURE ERROR"] * (factorial.totals.repeats > 1)
    if design.has_replicates:
        parts.append(f"INTERACTIONS WITH {design.axes[0].name}")
    if design.highest < len(design.factors):
        parts.append(f"INTERACTIONS OF {design.highest + 1} OR MORE FACTORS")
    if any(axis.is_cut_short for axis in design.axes):
        parts.append("TRENDS ABOVE THE CUBIC")
    return f"THE RESIDUAL HOLDS: {'; '.join(parts)}."


def _anova(problem: Problem, factorial: Factorial) -> Table:
    ss, df = factorial.residual
    rows = [shared.anova_row(line.source, line.df, line.ss, ss, df) for line in factorial.lines]
    rows.append(shared.anova_row(shared.RESIDUAL, df, ss))
    rows.append(shared.total_row(factorial.total_df, factorial.total_ss))
    notes = [_residual_note(problem, factorial)]
    if df and not ss:
        notes.append(shared.EXACT_FIT)
    if factorial.lost:
        notes.append(
            "EACH MISSING VALUE IS ESTIMATED, AND TAKES ONE D.F. FROM THE RESIDUAL. THE TESTS ARE "
            "THEN APPROXIMATE; LSQRS GIVES EXACT ONES."
        )
    return shared.anova_table(factorial.response, rows, notes)


def _summary(factorial: Factorial) -> Table:
    entries: list[tuple[Column, Value]] = [
        (Column("mean", "GRAND MEAN"), factorial.mean),
        (shared.RESIDUAL_SD, factorial.variance and Root(factorial.variance)),
    ]
    return record("summary", f"FIT OF {factorial.response}", entries, (), factorial.response)


def _missing(factorial: Factorial) -> Table:
    rows = [
        (factorial.design.cell(cell), factorial.totals.missing[cell], value)
        for cell, value in factorial.estimates.items()
    ]
    columns = [
        Column("cell", "CELL", Kind.TEXT),
        Column("n", "MISSING", Kind.COUNT),
        shared.ESTIMATE,
    ]
    note = "TOGETHER, THESE MAKE THE RESIDUAL SUM OF SQUARES LEAST."
    title = f"ESTIMATES OF MISSING VALUES OF {factorial.response}"
    return Table("missing", title, columns, rows, [note], factorial.response)


def _means(factorial: Factorial, unlisted: Sequence[Term]) -> Table:
    rows: list[list[Value]] = []
    df = factorial.residual[1]
    for place, axis in enumerate(factorial.design.axes):
        lacking: Counter[int] = Counter()
        for cell, count in factorial.totals.missing.items():
            lacking[cell[place]] += count
        variance = factorial.variance_of_mean(axis)
        count = factorial.totals.points // len(axis)
        for code, mean in enumerate(factorial.means((place,))):
            error: list[Value] = [variance and Root(variance), None, None, None]
            if variance:
                error[1:] = df, *confidence_limits(mean, variance, df)
            rows.append([axis.name, axis.factor.labels[code], count - lacking[code], mean, *error])
    notes = [f"{_FILLED} LSQRS GIVES STANDARD ERRORS."] * bool(factorial.lost)
    if unlisted:
        names = ", ".join(map(factorial.design.named, unlisted))
        notes.append(f"TWO-WAY TABLES OF OVER {limits.GRID_CELLS} MEANS ARE LEFT OUT: {names}.")
    columns = [shared.TERM, shared.LEVEL, shared.COUNT, shared.MEAN]
    columns += [shared.SE, shared.DF, shared.LOWER, shared.UPPER]
    return Table(
        "means", f"MEANS OF {factorial.response}", columns, rows, notes, factorial.response
    )


def _two_way_means(factorial: Factorial, pair: Term) -> Table:
    down, across = (factorial.design.axes[place] for place in pair)
    term, levels = factorial.design.named(pair), product(down.factor.labels, across.factor.labels)
    rows = [(*cell, mean, term) for cell, mean in zip(levels, factorial.means(pair), strict=True)]
    columns = [*shared.grid_columns(down.name, across.name), shared.MEAN, shared.UNLISTED_TERM]
    title = f"MEANS OF {factorial.response} FOR {term}"
    return Table("two_way_means", title, columns, rows, (), factorial.response, "grid")


def _orders(factorial: Factorial, cells: Array) -> Table:
    columns = [Column("order", "ORDER", Kind.COUNT), shared.DF, shared.SS, shared.MS]
    columns += [
        Column("higher_df", "D.F. FROM HERE UP", Kind.COUNT),
        Column("higher_ss", "S.S. FROM HERE UP"),
        Column("higher_ms", "M.S. FROM HERE UP"),
    ]
    rows: list[list[Value]] = []
    higher_df, higher_ss = 0, Fraction(0)
    for order, (df, ss) in reversed(list(enumerate(factorial.by_order(cells), 1))):
        higher_df, higher_ss = higher_df + df, higher_ss + ss
        rows.insert(0, [order, df, ss, ss / df, higher_df, higher_ss, higher_ss / higher_df])
    counts = f", COUNTING {factorial.design.axes[0].name}" * factorial.design.has_replicates
    notes = [f"THE ORDER IS THE NUMBER OF FACTORS IN AN EFFECT{counts}."]
    if factorial.totals.repeats > 1:
        df, ss = factorial.totals.points - cells.size, factorial.total_ss - higher_ss
        rows.append([None, df, ss, ss / df, None, None, None])
        notes.append("THE LAST LINE IS PURE ERROR, WITHIN THE CELLS.")
    notes += [f"{_FILLED} NO D.F. ARE TAKEN OFF FOR THEM HERE."] * bool(factorial.lost)
    title = f"SUMS OF SQUARES OF {factorial.response} BY ORDER"
    return Table("orders", title, columns, rows, notes, factorial.response)


def _components(factorial: Factorial) -> Table:
    design, totals = factorial.design, factorial.totals
    if totals.cells is None:  # a fraction, which has only main effects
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
    ]
    columns = [Column("index", "INDEX", Kind.TEXT), shared.TERM]
    columns += [Column("estimate", "COMPONENT"), shared.SS]
    notes = [
        f"THE INDEX NAMES A VECTOR FOR EACH OF {', '.join(names)}: 0 IS THE CONSTANT, AND FOR "
        "POLYNOMIALS 1 IS LINEAR, 2 QUADRATIC AND SO ON. A COMPONENT IS A CONTRAST OF UNIT LENGTH."
    ]
    title = f"SINGLE DEGREES OF FREEDOM OF {factorial.response}"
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


def _tensors(design: Design) -> Table:
    columns = [shared.TERM, Column("levels", "LEVELS", Kind.COUNT)]
    columns += [Column(name, name.upper(), Kind.TEXT) for name in ("source", "vectors")]
    rows = [
        (axis.name, len(axis), "SUPPLIED" if axis.supplied else "COMPUTED", _vectors(axis))
        for axis in design.axes
    ]
    note = "A SUPPLIED TENSOR IS TAKEN AS THE SIMPLEST EXACT ONE THAT FITS THE DIGITS PUNCHED."
    return Table("tensors", "TENSORS USED", columns, rows, [note])
