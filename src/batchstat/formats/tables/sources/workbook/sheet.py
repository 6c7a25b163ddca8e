"""One sheet of a workbook, as its owner sees it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

from batchstat.diagnostics import Diagnostic, Place, caution
from batchstat.formats.tables import header
from batchstat.formats.tables.cells.error_values import NOT_AVAILABLE
from batchstat.formats.tables.cleaning.uncalculated import UNCALCULATED, never_calculated
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.part import Rows, by_place, column_of
from batchstat.formats.tables.sources.typed_values import grid_of, text_of
from batchstat.formats.tables.sources.workbook.markup import Markup, column_letters
from batchstat.formats.tables.sources.workbook.merges import Merges

T = TypeVar("T")
SheetValues = list[list[object]]

_CELLS_AT_ONCE = 200_000


class Worksheet:
    """`reopen` gives its values and markup again, in a process to which they were not sent."""

    separator, is_typed = "", True

    def __init__(
        self,
        content: tuple[SheetValues, Markup],
        reopen: Callable[[], tuple[SheetValues, Markup]],
        path: str,
        title: str,
        file_label: str,
        options: TableOptions,
        likely_names: Collection[str],
    ) -> None:
        self._content, self._reopen = content, reopen
        self._path, self._label = f"{path}[{title}]", file_label
        self.cells = sum(map(len, content[0]))
        self.error_values = frozenset(map(text_of, content[1].errors)) - {NOT_AVAILABLE}
        skip = options.skip or 0
        first = enumerate(content[0][skip : skip + header.HEAD_LINES], skip)
        head = [(at, list(map(text_of, row))) for at, row in first if _is_filled(row)]
        tall = [
            (top, c, end)
            for (top, c), (end, _) in content[1].merged
            if top < skip + header.HEAD_LINES
        ]
        for top, column, end in tall if options.has_header else ():
            # A name may be merged down beside a heading of two rows.
            for at, fields in head:
                if top < at <= min(end, top + 2) and column < len(fields) and not fields[column]:
                    fields[column] = text_of(content[0][top][column])
        if not head:
            raise header.empty_table(None)
        rows = [fields for _, fields in head]
        is_fixed = options.skip is not None or not options.has_header
        header_at = 0 if is_fixed else header.header_index(rows, likely_names)
        self._header, fields = head[header_at]
        self._body = self._header + options.has_header
        line = self._header + 1
        place = Place(self._path, line, label=f"SHEET ROW {line}{file_label}")
        if options.has_header:
            self.names = tuple(header.column_names(fields, [fields], place))
            header.refuse_data_above(rows[:header_at], fields, self._header, place)
        else:
            self.names = tuple(header.names_by_place(len(fields), place))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_content"}

    @cached_property
    def _content(self) -> tuple[SheetValues, Markup]:
        return self._reopen()

    def heading(self, column: int) -> Place:
        return self._place(self._header + 1, column)

    def _place(self, line: int, column: int) -> Place:
        return Place(self._path, line, label=self._label, cell=f"{column_letters(column)}{line}")

    def head(self) -> Rows:
        return self._rows(self._content[0], self._body, header.HEAD_LINES)

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        values = list(self._content[0])
        measured = {column_of(self, name) for name in needs.responses}
        for row, column, value in self._covered_cells():
            if column not in measured:
                values[row] = [*values[row][:column], value, *values[row][column + 1 :]]
        count = max(1, _CELLS_AT_ONCE // len(self.names))
        for start in range(self._body, len(values), count):
            yield read(self._rows(values, start, count))

    def _rows(self, values: SheetValues, start: int, count: int) -> Rows:
        lines, empty = list[int](), list[int]()
        for line, row in enumerate(values[start : start + count], start + 1):
            (lines if _is_filled(row) else empty).append(line)
        hidden = [line for line in lines if line - 1 in self._content[1].hidden]
        cells = list(chain.from_iterable(values[line - 1] for line in lines))
        return Rows(grid_of(cells, len(self.names)), lines, self._place, {}, empty, hidden)

    def _covered_cells(self) -> Iterator[tuple[int, int, object]]:
        """The empty cells of data rows that a merged cell above covers, each with its value."""
        values, markup = self._content
        done: dict[int, int] = {}
        for (top, column), (bottom, _) in sorted(markup.merged):
            if self._body <= top < len(values) and column < len(self.names):
                for row in range(max(top + 1, done.get(column, 0)), min(bottom + 1, len(values))):
                    if values[row][column] == "" != values[top][column] and _is_filled(values[row]):
                        yield row, column, values[top][column]
                done[column] = max(bottom + 1, done.get(column, 0))

    def review(self, needs: Needs) -> list[Diagnostic]:
        named = {column_of(self, name) for name in needs.named}
        required = [column_of(self, name) for name in needs.named if name not in needs.optional]
        covered = {(row + 1, column) for row, column, _ in self._covered_cells()}
        for line, row in enumerate(self._content[0][self._body :], self._body + 1):
            uncalculated = (
                [c for c in named if row[c] == UNCALCULATED] if UNCALCULATED in row else []
            )
            if not uncalculated or not all(row[c] != "" or (line, c) in covered for c in required):
                continue
            # A row that has nothing else would be passed over as a remark, so it cannot wait.
            if not needs.selects or not _is_filled([v for v in row if v != UNCALCULATED]):
                name = self.names[min(uncalculated)] or by_place(min(uncalculated))
                raise never_calculated(name, self._place(line, min(uncalculated)))
        cautions = []
        measured = {column_of(self, name): name for name in needs.responses}
        if lost := min((cell for cell in covered if cell[1] in measured), default=None):
            line, column = lost
            text = (
                f"a merged value of {measured[column]} counts once, and its other rows as missing"
            )
            hint = "If each row was measured, unmerge the cells and fill them in."
            cautions.append(caution(text, hint, self._place(line, column)))
        values, markup = self._content
        merges = Merges(sorted(set(markup.merged)), values, self._body, self._place)
        for column in sorted(named) if markup.merged else ():
            name = self.names[column] or by_place(column)
            cautions += merges.cautions(column, name, column in measured)
        return cautions


def _is_filled(row: Sequence[object]) -> bool:
    return any(not isinstance(value, str) or text_of(value).strip() for value in row if value != "")
