"""Rows that are no data: units under the header, remarks and footnotes.

A row that could be data with a slip in it is never one of these.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.formats.numbers import accounting_negative, amount, is_infinity, is_out_of_range
from batchstat.formats.tables.cells.error_values import error_values_in
from batchstat.formats.tables.cells.fields import spell_with
from batchstat.formats.tables.cleaning.headings import ColumnLabels, LoneCell
from batchstat.formats.tables.options import BLANKS, Needs
from batchstat.formats.tables.part import Misfit, Part, Rows, column_of

UNITS, REMARK = "units row", "remark row"

# Most tables need few of these, so each is compiled when it is first used.
_REMARK_OPENING = r'(?i)\s*"?(?:#|\*|//|(?:foot)?notes?\b|nb\b|source\b)'
_BRACKETED = r"[(\[].*[)\]]|[-\u2013\u2014.]+"
_NO_LABEL = rf"(?i){_BRACKETED}|name|id|code|text|label|units?"
_MEASURED = r"(?i)[(\[~]?\s*(?:[<>]|[-+.]?\d|n/[ad]\b)"  # such as <5% and n/d
_SCALED = r"[(\[]?(?:1/|10\^|100+ )"
_ENDS_AS_DATA = r".*(?:(?: |[^\W\d]\.)-?\d+[.,]\d+|[;|\t] ?[-\d.,]+)"
_UNIT = (
    r"(?i)[(\[].*[)\]]|.*[^\d\s]/.*|.*[%\xb0\xb5\u03bc\xb2\xb3^].*|(?:deg ?)?[cfk]|[kmnu]?[glmsvaw]"
    r"|cm|dm|ha|t|dt|lbs?|oz|in|ft|bu|pp[mb]|[hkm]?pa|m?bar|psi|rpm|k?hz|kwh|min|h|hrs?|(?:m?mol)"
    r"|days?|hours?|weeks?|years?|counts?|no\.?|score|percent|units?|[cm]?m[23]"
)


def is_number(text: str) -> bool:
    figures = (amount(text) or [text])[0]
    return any(spell_with(mark, figures) for mark in ".,")


def _is_value(text: str) -> bool:
    """A number, or a word like (1.30) that is too exact to be a label."""
    return is_number(text) or bool(accounting_negative(text) and re.search("[.,]", text))


def _is_unit(text: str) -> bool:
    return bool(
        re.fullmatch(_UNIT, text) and (re.match(_SCALED, text) or not re.match(_MEASURED, text))
    )


def _is_near_number(text: str) -> bool:
    """Whether a text is nearly a number, as 8.7S, <0.5 and 12 .5 are."""
    if is_infinity(text) or is_out_of_range(text):
        return True
    return any(map(str.isdigit, text)) and not re.search(r"[^\W\d]{2}", text.replace("NA", ""))


def _shape(word: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", word))


def _only(rows: Rows, kept: Sequence[int]) -> Rows:
    grid = rows.grid.take(np.array(kept, np.intp))
    return replace(rows, grid=grid, lines=[rows.lines[row] for row in kept])


class Sifted(Struct, frozen=True):
    rows: Rows  # those that are data
    passed_over: Counter[str]
    early_ends: Sequence[int]  # lines
    units: tuple[int, dict[str, str]] | None  # their line, and those of the columns that are used
    lone_cells: Sequence[LoneCell] = ()  # in the columns that FILL names


class Sieve:
    """Tells data from asides, by what each column holds in the table's first rows."""

    def __init__(self, part: Part, needs: Needs, missing: frozenset[str]) -> None:
        self._part, self._missing = part, missing | {""}
        # In any other column a word does no harm, and its row is dropped for the values it lacks.
        self._watched = {column_of(part, n) for n in needs.named if n not in needs.classes}
        self._groups = {column_of(part, name) for name in needs.by}
        self._classes = {
            column_of(part, n) for n in needs.named if n in needs.classes
        } | self._groups
        self._responses = {column_of(part, name) for name in needs.responses}
        self.filled = {column_of(part, name) for name in needs.filled}
        self._columns: dict[int, tuple[bool, set[str]]] = {}

    @cached_property
    def head(self) -> Rows:
        return self._part.head()

    @cached_property
    def _sample(self) -> list[list[str]]:
        """Rows that are surely data."""
        head = self.head
        whole = [head.grid.fields(row) for row in range(len(head.grid)) if self._is_whole(row)]
        full = [
            fields
            for fields in whole
            if sum(map(bool, fields)) > 1
            if not re.match(_REMARK_OPENING, fields[0]) or any(map(is_number, fields))
        ]
        first = next((index for index, row in enumerate(full[:3]) if any(map(_is_value, row))), 0)
        return full[first:]

    def _is_whole(self, row: int) -> bool:
        misfit = self.head.misfits.get(self.head.lines[row])
        return misfit is None or misfit.ends_early

    def _column(self, column: int) -> tuple[bool, set[str]]:
        """Whether a column holds numbers, and the words that it has."""
        if column not in self._columns:
            texts = [row[column] for row in self._sample if row[column] not in self._missing]
            words = [text for text in texts if not is_number(text)]
            others = [word for word in words if not accounting_negative(word)]
            is_measured = not others and column not in self._classes and any(map(_is_value, texts))
            if is_measured or column in self._responses:  # elsewhere (1) may be a label
                words = others
            self._columns[column] = 2 * len(words) < len(texts), set(words)
        return self._columns[column]

    def is_numeric(self, column: int) -> bool:
        return self._column(column)[0]

    def data_in_head(self) -> Rows:
        head = self.head
        cells = np.count_nonzero(head.grid.sizes, axis=1).tolist()
        kept = [
            row
            for row, line in enumerate(head.lines)
            if self._is_whole(row) and line not in self.units
            if cells[row] > 1 or any(map(is_number, head.grid.fields(row)))
        ]
        return _only(head, kept)

    def values(self, column: int) -> list[str]:
        return [row[column] for row in self._sample]

    @cached_property
    def units(self) -> dict[int, bool]:
        """The lines of units, each with whether a column that is used would stumble on it."""
        head, unit_lines = self.head, {}
        if len(head.grid) == 1 < len(self._part.names):  # as in the log of an idle day
            texts = list(filter(None, head.grid.fields(0)))
            return {head.lines[0]: True} if all(map(_is_unit, texts)) else {}
        for row in range(min(2, len(head.grid) - 1)):
            fields = head.grid.fields(row)
            if not (self._is_whole(row) and self._are_units(fields)):
                break
            watched = (column for column in self._watched if fields[column] not in self._missing)
            unit_lines[head.lines[row]] = any(map(self.is_numeric, watched))
        return unit_lines

    def _are_units(self, fields: Sequence[str]) -> bool:
        if len(fields) < 2 or any(map(is_number, fields)):
            return False
        units, labels = list[str](), list[str]()
        for column, text in enumerate(fields):
            if text and not (text in self._missing and re.fullmatch(_BRACKETED, text)):
                is_numeric, words = self._column(column)
                if text in self._missing or (not is_numeric and text in words):
                    return False
                (units if is_numeric else labels).append(text)
        if any(accounting_negative(text) or self._is_error(text) for text in units):
            return False
        like_units = sum(map(_is_unit, units))
        if not units or any(not _is_unit(text) and re.match(_MEASURED, text) for text in units):
            return False
        if not all(re.fullmatch(_NO_LABEL, label) for label in labels):
            return like_units > 1
        return bool(
            like_units or labels or (len(units) > 1 and not any(map(_is_near_number, units)))
        )

    def _is_error(self, text: str) -> bool:
        """Whether a text is a workbook's error, such as #DIV/0!, which could pass for a unit."""
        return text in error_values_in([self._part])

    def sift(self, rows: Rows) -> Sifted:
        """Separate the data from the asides. Raises at a row that does not fit and is no remark."""
        kinds = {
            line: UNITS for line, is_used in self.units.items() if is_used and line in rows.lines
        }
        early, lone = [], {cell.line: cell for cell in self._lone_cells(rows)}
        kinds |= {line: REMARK for line, cell in lone.items() if not cell.is_heading}
        for line, misfit in rows.misfits.items():
            if line in lone:
                continue
            if line in self.units:
                kinds[line] = UNITS
            elif self._is_remark(misfit):
                kinds[line] = UNITS if self._are_spaced_units(line, misfit) else REMARK
            elif misfit.ends_early and self._ends_early(misfit.fields):
                early.append(line)
            else:
                raise misfit.fault()
        for row, column in self._single_words(rows):
            line, text = rows.lines[row], rows.grid.text(column, row).strip()
            if line not in rows.misfits and line not in lone and self._disturbs(column, text):
                kinds.setdefault(line, REMARK)
        units = None
        if self.units and (first := min(self.units)) in kinds:
            fields, names = self.head.grid.fields(0), self._part.names
            units = first, {names[column].casefold(): fields[column] for column in self._watched}
        if kinds:
            rows = _only(rows, [row for row, line in enumerate(rows.lines) if line not in kinds])
        return Sifted(rows, Counter(kinds.values()), early, units, list(lone.values()))

    def _lone_cells(self, rows: Rows) -> Iterator[LoneCell]:
        """The headings and remarks that FILL would carry down."""
        for row, column in self._single_words(rows) if self.filled else ():
            line, text = rows.lines[row], rows.grid.text(column, row).strip()
            if column not in self.filled or text in self._missing or line in self.units:
                continue
            if line in rows.misfits and len(rows.misfits[line].fields) > len(self._part.names):
                continue
            labels = self._filled_labels[column]
            is_known = labels.has_series_of(text) and not is_number(text)
            if re.match(_REMARK_OPENING, text) and not is_known:
                yield LoneCell(line, column, text, is_heading=False)
            elif is_known or not self._could_be_data(text):
                yield labels.judge(line, column, text)

    @cached_property
    def _filled_labels(self) -> dict[int, ColumnLabels]:
        alone: dict[int, set[str]] = {column: set() for column in self.filled}
        for row, column in self._single_words(self.head):
            text = self.head.grid.text(column, row).strip()
            if (
                column in alone
                and text not in self._missing
                and not re.match(_REMARK_OPENING, text)
            ):
                alone[column].add(text)
        return {c: ColumnLabels(set(self.values(c)) - self._missing, alone[c]) for c in alone}

    def _single_words(self, rows: Rows) -> list[tuple[int, int]]:
        """The rows that have only one cell, if its column matters, each with that column."""
        sizes = rows.grid.sizes
        if sizes.shape[1] < 2:
            return []
        sparse = np.flatnonzero((sizes[:, 0] == 0) | (sizes[:, -1] == 0))
        single = sparse[np.count_nonzero(sizes[sparse], axis=1) == 1]
        lone_cells = zip(single.tolist(), sizes[single].argmax(axis=1).tolist(), strict=True)
        matter = self._watched | self._groups | self.filled
        return [(row, column) for row, column in lone_cells if column in matter]

    def _disturbs(self, column: int, text: str) -> bool:
        """Whether a lone cell is a remark that would be a stray word, or make a group."""
        matters = self.is_numeric(column) or column in self._groups
        return matters and text not in self._missing and not self._could_be_data(text)

    def _is_remark(self, misfit: Misfit) -> bool:
        filled = [text.strip() for text in misfit.fields if text.strip()]
        if len(self._part.names) < 2 or not self._sample:
            return False
        if len(filled) == 1:
            return filled[0] not in self._missing and not self._could_be_data(filled[0])
        if re.match(_REMARK_OPENING, misfit.text) and filled[0] not in self._labels:
            # Unless labels open in the same way, as #1 and #2 do.
            return _shape(filled[0]) == "a" or _shape(filled[0]) not in map(_shape, self._labels)
        if self._part.separator != BLANKS or not self._numeric:
            return False
        # Blanks cut a remark into words, and few of those are numbers or levels.
        known = [text for text in filled if is_number(text) or text in self._labels]
        return 2 * len(known) < min(len(filled), len(self._part.names)) and filled[0] not in known

    def _are_spaced_units(self, line: int, misfit: Misfit) -> bool:
        return line == self.head.lines[0] and all(map(_is_unit, misfit.fields))

    @cached_property
    def _numeric(self) -> list[int]:
        return [column for column in range(len(self._part.names)) if self.is_numeric(column)]

    @cached_property
    def _labels(self) -> set[str]:
        others = set(range(len(self._part.names))).difference(self._numeric)
        return {word for column in others for word in self._column(column)[1]}

    def _could_be_data(self, text: str) -> bool:
        """Whether one cell could be a value, or a whole row whose separators went wrong."""
        if is_number(text) or _is_near_number(text) or text in self._labels:
            return True
        label = max(filter(text.startswith, self._labels), key=len, default="")
        rest = text[len(label) :]
        if label and not rest[0].isalpha() and (_is_near_number(rest) or self._are_cells(rest)):
            return True
        if (
            self._numeric
            and re.fullmatch(_ENDS_AS_DATA, text)
            and not re.match(_REMARK_OPENING, text)
        ):
            return True
        shapes = {_shape(label) for label in self._labels}
        for separator in (r"[;\t|]", ",", r"\s+"):
            cells = [cell.strip() for cell in re.split(separator, text)]
            if len(cells) == len(self._part.names) and self._numeric:
                words = [cell for column, cell in enumerate(cells) if column not in self._numeric]
                numbers = (cells[column] for column in self._numeric)
                is_like = separator != r"\s+" or all(_shape(word) in shapes for word in words)
                if is_like and all(cell in self._missing or is_number(cell) for cell in numbers):
                    return True
        return self._are_cells(text)

    def _are_cells(self, text: str) -> bool:
        cells = re.findall(r"[^\s,;|]+", text)
        known = (cell in self._labels or cell in self._missing or is_number(cell) for cell in cells)
        return bool(cells) and all(known)

    def _ends_early(self, fields: Sequence[str]) -> bool:
        """Whether a short row's cells suit their columns."""
        texts = [text.strip() for text in fields]
        if len(texts) == 1:
            # A lone number may be two that have lost their separator.
            return texts[0] in self._column(0)[1] and not self.is_numeric(0)
        for column, text in enumerate(texts):
            is_numeric, words = self._column(column)
            if is_numeric and text not in self._missing and not is_number(text):
                return False
            is_last = column == len(texts) - 1
            if (
                is_last
                and words
                and not is_numeric
                and is_number(text)
                and self.is_numeric(column + 1)
            ):
                return False  # a label is left out, and the number has moved up
        return True
