"""Holding the tables of the new deck to those of the old one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from itertools import compress

from msgspec import Struct

from batchstat.diagnostics import counted
from batchstat.jobs.common.restatement import ALL_DIGITS, Expectation, Figures
from batchstat.numerics.precision.exact import precision
from batchstat.printer.figures import cell_texts
from batchstat.report import Kind, Table


class SpelledTable(Struct, frozen=True):
    """`Figures` as text to 15 digits. A column is one string, which takes little memory."""

    name: str
    response: str | None
    title: str
    rows: int
    columns: dict[str, str]  # a line for each cell
    labels: list[str]
    key: str
    is_ordered: bool

    @classmethod
    def of(cls, figures: Figures) -> SpelledTable:
        columns, rows = {}, 0
        for name, cells in figures.columns.items():
            columns[name], rows = "\n".join(cell_texts(cells, Kind.FIGURE, ALL_DIGITS)), len(cells)
        head = figures.name, figures.response, figures.title
        return cls(*head, rows, columns, list(figures.labels), figures.key, figures.is_ordered)

    def cells(self, name: str) -> list[str]:
        return self.columns[name].split("\n") if self.rows else []

    @property
    def subject(self) -> str:
        return f"the table {self.name}" + f" of {self.response}" * bool(self.response)


def expected_tables(tables: Iterable[Table], expect: Expectation) -> list[SpelledTable]:
    expected = (expect(Figures.of(table)) for table in tables)
    return [SpelledTable.of(figures) for figures in expected if figures and figures.columns]


class FigureComparison(Struct):
    """Compares a problem's figures. The new deck may give more tables and cells than the old."""

    digits: int  # to which figures must agree, relative to the greatest of their column
    figures: int = 0  # that were compared
    difference: str = ""  # the first that was found

    def compare(self, expected: Sequence[SpelledTable], tables: Sequence[Table]) -> None:
        for old, new in _paired(expected, tables):
            if new is None:
                self.difference = f"the new deck lacks {old.subject}"
            else:
                self.difference = self._difference(old, SpelledTable.of(new))
            if self.difference:
                return

    def _difference(self, old: SpelledTable, new: SpelledTable) -> str:
        if lacking := [name for name in old.columns if name not in new.columns]:
            return f"in the new deck, {old.subject} lacks the column {lacking[0]}"
        rows, count = _rows(old, new)
        if count != old.rows:
            return (
                f"{old.subject} has {counted(old.rows, 'row')} in the old deck, {count} in the new"
            )
        for name in old.columns:
            before, after = (
                [cells[row] for row in order] if order is not None else cells
                for cells, order in zip((old.cells(name), new.cells(name)), rows, strict=True)
            )
            is_figure = name not in old.labels
            self.figures += is_figure * (len(before) - before.count(""))
            if before == after:
                continue
            slack = self._slack(before) if is_figure else Decimal(0)
            for row, (was, now) in enumerate(zip(before, after, strict=True)):
                if was and was != now and not (slack and _are_near(was, now, slack)):
                    where = _row_name(old, row if rows[0] is None else rows[0][row])
                    was, now = map(_trimmed, (was, now)) if is_figure else (was, now)
                    return (
                        f"in {old.subject}, {name} in {where} is {was} from the old deck, "
                        f"but {now or 'empty'} from the new"
                    )
        return ""

    def _slack(self, cells: Sequence[str]) -> Decimal:
        if self.digits >= ALL_DIGITS:
            return Decimal(0)
        sizes = (value.copy_abs() for value in map(_value, cells) if value is not None)
        return max(sizes, default=Decimal(0)).scaleb(-self.digits, precision(ALL_DIGITS))


def _paired(
    expected: Sequence[SpelledTable], tables: Sequence[Table]
) -> Iterator[tuple[SpelledTable, Figures | None]]:
    """Tables of one name and response are taken in order, and by title where it is the same."""
    waiting: dict[tuple[str, str | None], list[Figures]] = {}
    for table in tables:
        waiting.setdefault((table.name, table.response), []).append(Figures.of(table))
    for old in expected:
        alike = waiting.get((old.name, old.response), [])
        at = next((at for at, new in enumerate(alike) if new.title == old.title), 0)
        yield old, alike.pop(at) if alike else None


_Order = list[int] | None  # rows by number; None is all of them as they stand


def _rows(old: SpelledTable, new: SpelledTable) -> tuple[tuple[_Order, _Order], int]:
    """The rows of each table that stand against each other, and how many the new one has."""
    if old.key:
        keys = set(old.cells(old.key))
        chosen = list(compress(range(new.rows), (key in keys for key in new.cells(old.key))))
        return (None, chosen), len(chosen)
    if old.is_ordered:
        return (None, None), new.rows

    def in_order(table: SpelledTable) -> list[int]:
        rows = list(zip(*map(table.cells, old.columns), strict=True))
        return sorted(range(table.rows), key=rows.__getitem__)

    return (in_order(old), in_order(new)), new.rows


def _row_name(table: SpelledTable, row: int) -> str:
    labels = (table.cells(name)[row] for name in table.labels if name in table.columns)
    label = ", ".join([text for text in labels if text][:3])
    return f"row {row + 1}" + f" ({label})" * bool(label)


def _trimmed(figure: str) -> str:
    return figure.rstrip("0").rstrip(".") if "." in figure and "E" not in figure else figure


def _value(text: str) -> Decimal | None:
    try:
        value = Decimal(text)
    except InvalidOperation:
        return None
    return value if value.is_finite() else None


def _are_near(was: str, now: str, slack: Decimal) -> bool:
    old, new = _value(was), _value(now)
    if old is None or new is None:
        return False
    return precision(ALL_DIGITS).subtract(old, new).copy_abs() <= slack
