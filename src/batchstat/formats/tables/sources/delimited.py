"""A table in delimited text, from a file or from the deck itself."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from batchstat.diagnostics import Diagnostic, Place, caution
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.tables.header import HEAD_LINES
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.part import Rows
from batchstat.formats.tables.sources.dialect import Dialect, find_dialect
from batchstat.formats.tables.sources.ranges import TextRange, TextSource, ranges_of
from batchstat.formats.tables.sources.split import RowFormat, field_place, split, split_any

T = TypeVar("T")


def head_of(segments: Iterable[Segment], options: TableOptions) -> list[Card]:
    """The first lines, by which the dialect is judged."""
    count = HEAD_LINES + (options.skip or 0)
    cards = (
        segment.card(index, text.decode())
        for segment in segments
        for index, text in enumerate(segment.load().split(b"\n", count)[:-1])
    )
    return list(islice(cards, count))


class DelimitedText:
    """`segments` must give the same lines each time it is iterated."""

    is_typed = False

    def __init__(self, segments: Iterable[Segment], head: Sequence[Card], dialect: Dialect) -> None:
        self._segments, self._dialect = segments, dialect
        body = head[dialect.body :]
        self._head = Segment.of([card.text for card in body], "", body[0].line if body else 1)
        self.names, self.separator = dialect.names, dialect.separator
        self._layout = RowFormat(self.separator, len(self.names), dialect.most_fields)

    @staticmethod
    def of(
        segments: Iterable[Segment], options: TableOptions, likely_names: Collection[str]
    ) -> DelimitedText:
        head = head_of(segments, options)
        return DelimitedText(segments, head, find_dialect(head, options, likely_names))

    def heading(self, column: int) -> Place:
        return field_place(self._dialect.header, self.separator, column)

    def head(self) -> Rows:
        return split_any(self._head, self._layout)[0]

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        return split(self._body(), self._layout, read)

    def review(self, needs: Needs) -> list[Diagnostic]:
        if not self._dialect.has_bare_row_names:
            return []
        text = "each row has one cell more than the header, so its first is taken for a row number"
        hint = "R writes tables so. If a column's name is missing instead, add it."
        return [caution(text, hint, self._dialect.header.place())]

    def _body(self) -> Iterator[Segment]:
        to_pass = self._dialect.body
        for segment in self._segments:
            if to_pass < segment.count:
                yield segment.after(to_pass) if to_pass else segment
            to_pass = max(0, to_pass - segment.count)


class DelimitedFile(DelimitedText):
    def __init__(self, file: TextSource, head: Sequence[Card], dialect: Dialect) -> None:
        super().__init__(file, head, dialect)
        self._file = file

    def ranges(self) -> Iterator[TextRange]:
        return ranges_of(self._file, self._layout, self._dialect.body)
