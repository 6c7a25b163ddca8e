"""Means as a report shows them: sorted with their letters, or two ways with their margins."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from batchstat.formats.tables.levels import Factor
from batchstat.numerics.precision.settle import Quotients
from batchstat.report import Column, Kind, Mark, Remark, Rounding, Table, Value, Wording, verbatim
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.critical import (
    DifferenceLine,
    difference_lines,
    differences_table,
    least_error,
)
from batchstat.reporting.tables.means import (
    NOT_ESTIMABLE,
    letter_notes,
    means_table,
    size_notes,
    subject_of,
)
from batchstat.reporting.tables.original_scale import original_means
from batchstat.reporting.tables.pair_columns import pair_columns
from batchstat.stats.inference.means import EstimatedMeans
from batchstat.stats.inference.requests import control_index
from batchstat.stats.models.fit import Fit

_NAME = "brief_means"  # not that of the full table, which PRINT adds to these
_LETTERS = Column("letters", "Letters", Kind.TEXT)
_UNTESTED = "No mean can be tested against the control."
_MOST_LETTERED = 60
_FEW_LEVELS = 8  # so many fit across a page, and need no sorting to be read
_MOST_DOSES = 12  # more whole numbers than this are taken to be the codes of entries


class Shown(NamedTuple):
    """Means, the fit that has their errors, and the notes on how they were found."""

    estimated: EstimatedMeans
    fit: Fit[Any]
    notes: Sequence[str] = ()

    @property
    def factors(self) -> list[Factor]:
        return list(self.estimated.means.margin.factors.values())

    @property
    def has_control(self) -> bool:
        return any(family.comparison.control for family in self.estimated.families)

    @property
    def is_crossed(self) -> bool:
        sizes = [len(factor) for factor in self.factors]
        is_whole = len(self.estimated.estimates) == prod(sizes)
        return len(sizes) > 1 and is_whole and not self.has_control

    def needs_letters(self, lines: Sequence[DifferenceLine]) -> bool:
        """Whether to show letters. One critical difference for each kind of pair says as much.

        Letters are still the custom beside any but the L.S.D., while they are few enough to read.
        """
        methods = {family.comparison.method for family in self.estimated.families}
        varies = any(line.is_average or len(line.critical) > 1 for line in lines)
        is_custom = methods != {"LSD"} and len(self.estimated.estimates) <= _MOST_LETTERED
        return bool(methods) and (varies or is_custom)


class MeansSummary(Struct, frozen=True):
    """The tables of means of a brief listing. `title` comes before the response and the term."""

    title: str
    margin_of: Callable[[str], Shown]  # the means of one class
    ordered: Collection[str]  # the classes whose order a deck has given
    is_transformed: bool = False  # a ratio of such means would be read as one of the data

    def tables(self, asked: Sequence[Shown]) -> Iterator[Table]:
        has_twins = (
            len(
                {
                    frozenset(shown.estimated.means.margin.factors)
                    for shown in asked
                    if shown.factors[1:]
                }
            )
            > 1
        )
        lines = [difference_lines(shown.estimated, shown.fit, has_twins) for shown in asked]
        crossed = {f.name for shown in asked if _has_margins(shown) for f in shown.factors}
        margins: dict[str, tuple[Shown, list[DifferenceLine]]] = {}
        lists, grids = [], []
        for shown, its_lines in zip(asked, lines, strict=True):
            first, *others = shown.factors
            is_short = not (others or shown.has_control) and len(first) <= _FEW_LEVELS
            if not others:
                margins.setdefault(first.name, (shown, its_lines))
            if shown.is_crossed:
                grids.append((shown, its_lines))
            elif not (is_short and first.name in crossed) or shown.needs_letters(its_lines):
                lists.append((shown, its_lines))
        for name in (f.name for shown, _ in grids if _has_margins(shown) for f in shown.factors):
            if name not in margins:
                shown = self.margin_of(name)
                margins[name] = shown, difference_lines(shown.estimated, shown.fit)
                lines.insert(sum(len(m.factors) == 1 for m in asked), margins[name][1])
        response = asked[0].estimated.response
        listed = [table for shown in lists for table in self._listed(*shown)]
        yield from _merged(listed, f"{self.title} of {verbatim(response)}")
        drawn: set[frozenset[str]] = set()
        for shown, its_lines in grids:
            names = frozenset(factor.name for factor in shown.factors)
            tables = self._crossed(shown, its_lines, margins)
            yield from (t for t in tables if names not in drawn or t.columns[-1] is _LETTERS)
            drawn.add(names)
        if every := [line for its_lines in lines for line in its_lines]:
            yield differences_table(response, every)

    def _is_ordered(self, factor: Factor) -> bool:
        if factor.name in self.ordered or factor.has_natural_order:
            return True
        if any(isinstance(level, str) for level in factor.levels):
            return False
        return len(factor) <= _MOST_DOSES or not all(isinstance(x, int) for x in factor.levels)

    def _listed(self, shown: Shown, lines: Sequence[DifferenceLine]) -> Iterator[Table]:
        estimated, means = shown.estimated, shown.estimated.means
        compared = [
            f for f in shown.factors if f.name not in {v.column for v in means.request.within}
        ]
        is_ranked = len(compared) == 1 and not self._is_ordered(compared[0])
        order = [
            row
            for rows in means.families
            for row in (_ranked(estimated, rows) if is_ranked else rows)
        ]
        notes = [*shown.notes, *letter_notes(estimated, True)]
        table = means_table(estimated, _NAME, self.title, notes)
        table.rows, table.yardstick = [table.rows[row] for row in order], least_error(lines)
        full = table.columns
        if not means.within:
            full = [
                replace(c, heading=verbatim(means.term)) if c.name == "level" else c for c in full
            ]
        backs = list(
            original_means(replace(table, columns=full), estimated.inverses, subject_of(means))
        )
        details = ("df", "lower", "upper", "se" if lines else "")
        table.columns = [replace(c, detail=c.name in details) for c in full]
        if shown.has_control:
            _add_control(table, estimated, order, not self.is_transformed)
        yield from [table, *backs]

    def _crossed(
        self,
        shown: Shown,
        lines: Sequence[DifferenceLine],
        margins: dict[str, tuple[Shown, list[DifferenceLine]]],
    ) -> Iterator[Table]:
        estimated, means, factors = shown.estimated, shown.estimated.means, shown.factors
        across = factors[-1] if len(factors[-1]) <= _FEW_LEVELS else min(factors, key=len)
        down = [factor.name for factor in factors if factor is not across]
        keys = zip(*(means.margin.labels(names) for names in (down, [across.name])), strict=True)
        has_letters = shown.needs_letters(lines)  # before the margins add their lines
        rows = [[*key, mean] for key, mean in zip(keys, _values(estimated), strict=True)]
        notes = list(shown.notes)
        if _has_margins(shown):
            (side, side_lines), (foot, foot_lines) = margins[down[0]], margins[across.name]
            label = _margin_label(factors)
            for level, mean in zip(
                side.estimated.means.labels, _values(side.estimated), strict=True
            ):
                rows.append([level, label, mean])
            for level, mean in zip(
                foot.estimated.means.labels, _values(foot.estimated), strict=True
            ):
                rows.append([label, level, mean])
            rows.append([label, label, _grand_mean(side)])
            lines = [*lines, *side_lines, *foot_lines]
            if NOT_ESTIMABLE not in notes and any(row[2] is Mark.NON_ESTIMABLE for row in rows):
                notes.append(NOT_ESTIMABLE)
        subject = f"{verbatim(':'.join(down))} by {verbatim(across.name)}"
        columns = [*shared.grid_columns(":".join(down), ""), shared.MEAN]
        columns[1] = replace(columns[1], heading="")
        title = f"{self.title} of {verbatim(estimated.response)} for {subject}"
        table = Table(_NAME, title, columns, rows, notes, estimated.response, "grid")
        table.yardstick = least_error(lines)
        yield table
        if has_letters:
            scope = [f"A group is {verbatim(means.term)} at one {verbatim(means.within)}."]
            letters = (text for family in estimated.families for text in family.letters)
            yield replace(
                table,
                title=f"Letters of the means of {verbatim(estimated.response)} for {subject}",
                columns=[*columns[:2], _LETTERS],
                rows=[[*row[:2], text] for row, text in zip(rows, letters, strict=False)],
                notes=[*letter_notes(estimated, True), *(scope if means.within else ())],
            )
        for back in original_means(table, estimated.inverses, subject):
            yield replace(back, layout="grid")


def _has_margins(shown: Shown) -> bool:
    return shown.is_crossed and len(shown.factors) == 2


def _values(estimated: EstimatedMeans) -> list[Value]:
    return [mean.value if mean else Mark.NON_ESTIMABLE for mean in estimated.estimates]


def _ranked(estimated: EstimatedMeans, rows: Sequence[int]) -> list[int]:
    return [*estimated.ranked(rows), *(row for row in rows if not estimated.estimates[row])]


def _margin_label(factors: Sequence[Factor]) -> Wording:
    label = "Mean"
    while any(label.upper() in factor.labels for factor in factors):
        label += "'"
    return Wording(label)


def _grand_mean(margin: Shown) -> Value:
    if not all(margin.estimated.estimates):
        return Mark.NON_ESTIMABLE
    means = margin.fit.estimate(margin.estimated.means.functions)
    count = len(means.numerators)
    total = Quotients(means.numerators, means.denominator * count, means.error * count, means.unit)
    return total.value(sum(means.numerators.tolist()))


def _add_control(
    table: Table, estimated: EstimatedMeans, order: Sequence[int], as_percent: bool
) -> None:
    """Each mean as a percentage of the control's, and the test of its difference from it."""
    means, added = estimated.means, {}
    for rows, family in zip(means.families, estimated.families, strict=True):
        assert family.comparison.control
        control = estimated.estimates[rows[control_index(family.comparison.control, family.labels)]]
        pairs = pair_columns([family], multipliers=False)
        tests = {
            level: [*test] for level, *test in zip(pairs.level, pairs.p, pairs.mark, strict=True)
        }
        base = control.value if control and control.value > 0 and as_percent else 0
        for row in rows:
            value: Fraction | None = (mean := estimated.estimates[row]) and mean.value
            percent = 100 * value / base if base and value is not None else None
            added[row] = [percent, *tests.get(means.labels[row], [None, Wording("Control")])]
    table.columns = [
        *table.columns,
        Column("percent", "% of control", rounding=Rounding.TENTHS),
        shared.P,
        Column("mark", "Mark", Kind.TEXT),
    ]
    table.rows = [[*cells, *added[row]] for cells, row in zip(table.rows, order, strict=True)]
    title = estimated.families[0].comparison.title
    differs = any(family.differs for family in estimated.families)
    verdict = "* marks a mean that differs" if differs else "No mean is found to differ"
    sizes = size_notes(estimated.families)
    said = f"{verdict} from the control: {title}." if sizes else _UNTESTED
    table.notes = [*table.notes, said, *sizes]


def _merged(tables: list[Table], title: str) -> list[Table]:
    """The tables, with three or more short lists of nothing but means merged into one."""

    def is_plain(table: Table) -> bool:
        has_notes = any(not isinstance(note, Remark) for note in table.notes)
        return len(table.rows) <= _FEW_LEVELS and not has_notes and not table.columns[1].listed

    plain = [table for table in tables if is_plain(table)]
    if len(plain) < 3 or len({tuple(c.name for c in table.columns) for table in plain}) > 1:
        return tables
    first, sizes = plain[0], [t.yardstick for t in plain if t.yardstick is not None]
    joined = replace(
        first,
        title=title,
        columns=[shared.FACTOR, first.columns[1], shared.LEVEL, *first.columns[3:]],
        rows=[row for table in plain for row in table.rows],
        yardstick=min(sizes, key=float, default=None),
    )
    return [joined, *(table for table in tables if not is_plain(table))]
