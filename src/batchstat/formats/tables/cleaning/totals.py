"""Rows of totals or means, which spreadsheets have among their data.

They are read like any others. A warning names those whose values are in fact sums or means, and a
caution those that only look so.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, Place, caution, listed, warning
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.cleaning.asides import Sieve
from batchstat.formats.tables.cleaning.subtotals import Finding, SubtotalCheck
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.part import Part, Rows, by_place
from batchstat.formats.tables.table import DataTable
from batchstat.tape.blocks import Cells

_CLOSING_ROWS, _MOST_MARKED, _MOST_CHECKED, _MOST_NAMED = 5, 500, 12, 8
LABEL_COLUMNS = 4  # labels stand at the left
_STEMS = (
    "total",
    "sum",
    "mean",
    "average",
    "avg",
    "overall",
    "somme",
    "mittel",
    "moyenne",
    "gesamt",
)
_CLOSING = re.compile(r"(grand |sub-?)?(totals?|sum|mean|average):?", re.IGNORECASE)
_SUMS = "total|sum|summe|somme|gesamt"
_WORD = rf"(?:sub[- ]?)?({_SUMS}|mean|average|avg|overall|mittel(?:wert)?|moyenne)s?[.:]?"
# Such as Mean, Grand total, North Total, and Mean of block 2.
_SUMMARY = re.compile(
    rf"(?:\S+ ){{0,3}}{_WORD}|{_WORD} (?:(?:of|for) .{{1,30}}|\S+)", re.IGNORECASE
)
_RATINGS = re.compile(
    r"good|poor|fair|high|low|bad|excellent|none|severe|(?:above|below).*", re.IGNORECASE
)


class RowLabels(Struct, frozen=True):
    """All that the lookout needs of the fields of some rows, which count from 0."""

    summaries: list[tuple[int, int, str]]  # the row, column and text of the first like Total
    gaps: dict[int, list[int]]  # by column: the first rows that lack its label
    closing: list[list[str]]  # the fields of the last rows

    @classmethod
    def of(cls, grid: Grid, columns: Sequence[Cells] | None) -> RowLabels:
        """The labels in a grid. `columns` has the cells of every column, if all were read."""
        cells = _summary_cells(grid, columns)[:_MOST_MARKED]
        sizes = grid.sizes[:, :LABEL_COLUMNS]
        gappy = () if sizes.all() else np.flatnonzero(~sizes.all(axis=0)).tolist()
        return cls(
            [(row, column, grid.text(column, row).strip()) for row, column in cells],
            {c: np.flatnonzero(sizes[:, c] == 0)[:_MOST_MARKED].tolist() for c in gappy},
            [grid.fields(row) for row in range(len(grid))[-_CLOSING_ROWS:]],
        )


def _summary_cells(grid: Grid, columns: Sequence[Cells] | None) -> list[tuple[int, int]]:
    if columns is not None:
        words = " ".join(word for cells in columns for word in cells.words).lower()
        if not any(stem in words for stem in _STEMS):
            return []
    elif not len(grid) or np.frombuffer(grid.data, np.uint8).max() < ord("A"):
        return []
    text = grid.data.lower()
    hits = [
        m.start() for stem in _STEMS for m in islice(re.finditer(stem.encode(), text), _MOST_MARKED)
    ]
    fields = np.searchsorted(grid.ends.ravel(), hits).tolist() if hits else []
    cells = {divmod(field, grid.ends.shape[1]) for field in fields if field < grid.ends.size}
    return sorted(cell for cell in cells if _SUMMARY.fullmatch(grid.text(*cell[::-1]).strip()))


class _Marked(Struct, frozen=True):
    row: int
    column: int
    name: str
    label: str
    place: Place | None  # kept only for the first few

    @property
    def kind(self) -> tuple[str, bool]:
        """Its column, and whether it claims to be a sum."""
        return self.name, bool(re.search(_SUMS, self.label.lower()))


class _Closing(Struct, frozen=True):
    row: int
    names: Sequence[str]
    fields: Sequence[str]
    place: Callable[[int], Place]  # of a field


class Lookout:
    """Follows the rows as they are read."""

    def __init__(self) -> None:
        self._marked: dict[int, _Marked] = {}
        self._closing: deque[_Closing] = deque(maxlen=_CLOSING_ROWS)
        self._blocks = [1]  # the rows that stand under an empty one, and the first
        self._block_place: Callable[[], Place | None] = lambda: None
        self._is_after_gap = False
        self._unlabelled: dict[int, list[int]] = {}  # by column: rows that lack its label
        self._first_unlabelled: dict[int, Place] = {}

    def start_file(self) -> None:
        """Empty rows at the end of one file set nothing apart in the next."""
        self._is_after_gap = False

    def add(self, part: Part, rows: Rows, labels: RowLabels, before: int) -> None:
        for column, every in labels.gaps.items():
            unlabelled = self._unlabelled.setdefault(column, [])
            gaps = every[: _MOST_MARKED - len(unlabelled)]
            if gaps and not unlabelled:
                self._first_unlabelled[column] = rows.place(rows.lines[gaps[0]], column)
            unlabelled += [before + row + 1 for row in gaps]
        kinds = {marked.kind for marked in self._marked.values()}
        for row, column, label in labels.summaries[: _MOST_MARKED - len(self._marked)]:
            line, name = rows.lines[row], part.names[column] or by_place(column)
            candidate = _Marked(before + row + 1, column, name, label, None)
            if candidate.kind not in kinds or len(self._marked) < _MOST_CHECKED:
                candidate = replace(candidate, place=rows.place(line, column))
            kinds.add(candidate.kind)
            self._marked.setdefault(candidate.row, candidate)
        count = len(rows.grid)
        starts = {0} if self._is_after_gap else set()
        starts.update(np.searchsorted(rows.lines, rows.empty).tolist() if rows.empty else ())
        self._is_after_gap = count in starts
        if fresh := sorted(start for start in starts if start < count and before + start):
            self._blocks += [before + start + 1 for start in fresh]
            self._block_place = partial(rows.place, rows.lines[fresh[-1]], 0)
        for row, fields in enumerate(labels.closing, count - len(labels.closing)):
            place = partial(rows.place, rows.lines[row])
            self._closing.append(_Closing(before + row + 1, part.names, fields, place))

    def verdicts(
        self, table: DataTable, needs: Needs, sieve: Sieve
    ) -> tuple[list[Diagnostic], list[Diagnostic]]:
        """The warnings and the cautions."""
        closing, said = self._marked_at_the_close(needs, sieve)
        check = SubtotalCheck(table, needs, list(self._marked))
        if check.names:
            said += self._labelled(check, sieve, closing)
            unlabelled = self._last_block(check) or self._without_labels(check, sieve)
            said += unlabelled or self._last_row(check)
        warnings, cautions = (
            [m for m in said if m.severity == kind] for kind in ("warning", "caution")
        )
        return warnings, cautions

    def _marked_at_the_close(self, needs: Needs, sieve: Sieve) -> tuple[int, list[Diagnostic]]:
        """At the foot of a table, the label is enough for a warning. It comes with its row."""
        for last in self._closing if self._marked else ():
            for column, word in enumerate(last.fields):
                if not _CLOSING.fullmatch(word):
                    continue
                # In a column that the problem uses, a word that keeps coming is one of its levels.
                head = map(sieve.head.grid.fields, range(len(sieve.head.grid)))
                if (
                    last.names[column] not in needs.columns
                    or sum(word in fields for fields in head) < 2
                ):
                    text = f"this row is marked {word}, but is read as data"
                    hint = "If it sums up the rows above, remove it and any like it."
                    return last.row, [_about([last.row], warning(text, hint, last.place(column)))]
        return 0, []

    def _labelled(self, check: SubtotalCheck, sieve: Sieve, closing: int) -> Iterator[Diagnostic]:
        kinds: dict[tuple[str, bool], list[_Marked]] = {}
        used = check.used(list(self._marked))
        for marked in self._marked.values():
            kinds.setdefault(marked.kind, []).append(marked)
        for (name, is_sum), every in kinds.items():
            suspects = [marked for marked in every if marked.row in used and marked.row != closing]
            if not suspects:
                continue
            findings = [check.finding(marked.row, name) for marked in suspects[:_MOST_CHECKED]]
            place = suspects[0].place or every[0].place
            labels = list(dict.fromkeys(marked.label for marked in suspects))
            numbers = [marked.row for marked in suspects]
            where = _rows(numbers)
            hint = _leaving_out(name, labels, "" in sieve.values(suspects[0].column))
            if 4 * sum(bool(finding.summary) for finding in findings) >= 3 * len(findings):
                what = "sums" if any(f.summary == "sum" for f in findings) else "means"
                text = f"the values marked {listed(labels, 3)} in {where} are {what} of other rows"
                yield _about(numbers, warning(f"{text}, but are read as data", hint, place))
                continue
            is_level = len(every) > 1 and name in check.needs.named
            if is_sum and is_level and not any(finding.is_large for finding in findings):
                continue
            values = sieve.values(suspects[0].column)
            is_rating = "average" in labels[0].lower() and any(map(_RATINGS.fullmatch, values))
            is_note = 2 * values.count("") > len(values) and labels[0].count(" ") > 1
            if not (name in check.needs.by or is_rating or is_note):
                text = f"the values marked {listed(labels, 3)} in {where} are read as data"
                yield _about(numbers, caution(text, f"They may sum up other rows. {hint}", place))

    def _last_block(self, check: SubtotalCheck) -> list[Diagnostic]:
        """A shorter block under an empty row is often a table of the means above."""
        *others, last = np.diff([*self._blocks, check.table.rows + 1]).tolist()
        start = self._blocks[-1]
        first_rows = range(start, start + min(last, _MOST_CHECKED))
        rows = sorted(check.used([row for row in first_rows if row not in self._marked]))
        if not others or last >= sum(others) or not rows:
            return []
        where = f"data row {start}" if last == 1 else f"data rows {start} to {start + last - 1}"
        every, place = range(start, start + last), self._block_place()
        hint = "Remove them, or move them to another sheet or file."
        findings = [check.finding(row, before=start) for row in rows]
        if all(finding.summary for finding in findings) and (last > 1 or others[0] > 3):
            what = f"{findings[0].summary}s of those above"
            text = f"the values in {where}, under an empty row, are {what}"
            return [_about(every, warning(f"{text}, but are read as data", hint, place))]
        if 2 * last > min(others):
            return []
        text = f"the values in {where} stand apart under an empty row, but are read as data"
        return [_about(every, caution(text, f"They may be another table. {hint}", place))]

    def _without_labels(self, check: SubtotalCheck, sieve: Sieve) -> list[Diagnostic]:
        """Subtotals may show only by a gap where the other rows have a label."""
        for column, gaps in self._unlabelled.items():
            if column in sieve.filled:
                continue
            rows = sorted(check.used([row for row in gaps if row not in self._marked]))
            values = sieve.values(column)
            if not rows or 2 * values.count("") > len(values) or any("." in v for v in values):
                continue
            gap_check, findings = replace(check, marked=sorted({*gaps, *self._marked})), []
            for row in rows[:_MOST_CHECKED]:
                findings.append(gap_check.finding(row))
                if not findings[-1].summary:
                    break
            else:
                return [_unlabelled(rows, findings[0], self._first_unlabelled[column])]
        return []

    def _last_row(self, check: SubtotalCheck) -> list[Diagnostic]:
        """A message if the last row is the sum of the others, though its label does not say so."""
        number = self._closing[-1].row
        if number in self._marked or not check.used([number]) or not check.stands_out(number):
            return []
        finding = check.finding(number, before=number, whole=True)
        place = self._closing[-1].place(0)
        return [_unlabelled([number], finding, place)] if finding.summary == "sum" else []


def _unlabelled(rows: Sequence[int], finding: Finding, place: Place) -> Diagnostic:
    """A warning of unlabelled totals. One small whole number may be chance, so gets a caution."""
    text = f"the values in {_rows(rows)} are {finding.summary}s of other rows, but are read as data"
    say = caution if finding.is_round and len(rows) == 1 else warning
    return _about(rows, say(text, "If they are no observations, remove them or use WHERE.", place))


def _about(rows: Sequence[int], message: Diagnostic) -> Diagnostic:
    return replace(message, rows=tuple(rows))


def _leaving_out(name: str, labels: Sequence[str], has_gaps: bool) -> str:
    quoted = ", ".join("'" + label.replace("'", "''") + "'" for label in labels[:_MOST_NAMED])
    gaps = f"missing({quoted_name(name)}) OR " if has_gaps else ""
    test = f"{gaps}NOT {quoted_name(name)} IN ({quoted})"
    return f"To leave them out, remove those rows or add: WHERE {test}"


def _rows(rows: Sequence[int]) -> str:
    return f"data row{'s' * (len(rows) > 1)} {listed(rows, _MOST_NAMED)}"
