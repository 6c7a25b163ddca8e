"""A listing read back into problems, tables and rows, with its page breaks undone."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from batchstat.printer.line_printer.banner import BANNER
from batchstat.printer.line_printer.cards import RUN_ON, ruler
from batchstat.printer.line_printer.pages import CONTINUED, PAGE_MARK, TITLE_COLUMN
from batchstat.printer.line_printer.tables import CORNER, GAP
from batchstat.printer.text import between, left, width

T = TypeVar("T")

_HEAD = re.compile(rf"{PAGE_MARK}(\S+)(.*?)(?:  (\d{{4}}-\d\d-\d\d))?  PAGE +(\d+)")
_RULE = re.compile(r" -{4,}(?:  -{4,})*")
_AXIS = re.compile(r" +[-+]{10,}|.* \|[.:+#@ ]{5,}")
_ENTRY = re.compile(r" (\S.*?)  +(\S.*)")
_MESSAGES = (" ERROR: ", " WARNING: ")
_FINDINGS, _UNTITLED = " FINDINGS FOR ", " TO COMPARE  "
_CARDS = re.compile(rf"( +CARD){GAP}{re.escape(ruler(10))}[.+\d]*")
_SENTENCE_END = re.compile(r"(?<=\.) (?=\S)")
_FIGURE = re.compile(r"[-<]?[\d.]+(?:E[+-]\d+)?|NON-EST|")

_Line = tuple[int, str]  # its number in the file, and its text


class ListingCell(Struct, frozen=True):
    heading: str
    text: str
    is_name: bool = False  # it is a label, even if it looks like a number
    is_card: bool = False  # it is input, so no change in it is a matter of rounding


class Row(Struct):
    label: str  # empty for a line of prose
    cells: tuple[ListingCell, ...]
    line: int
    is_nameless: bool = False  # its label is only its first figure, which is among its cells too

    @property
    def content(self) -> tuple[str, tuple[ListingCell, ...]]:
        """What a row is compared by. It omits a card's number, so renumbering changes nothing."""
        return "" if self.cells[:1] and self.cells[0].is_card else self.label, self.cells


class ListingPart(Struct):
    """A table or a plot with its notes, or the lines that come before the first."""

    title: str
    line: int
    folds: dict[tuple[str, ...], list[Row]] = field(default_factory=dict)  # by their headings
    corner: str = ""  # the headings over the columns that name the rows
    group: str = ""  # the last row that was not indented
    prose: list[Row] = field(default_factory=list)
    picture: list[str] = field(default_factory=list)
    cards: list[Row] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        """The rows with their folds joined again, and then the other lines."""
        joined: dict[tuple[str, int], Row] = {}
        for rows in self.folds.values():
            for key, row in by_occurrence(rows, lambda row: row.label).items():
                joined.setdefault(key, replace(row, cells=())).cells += row.cells
        return [*self.cards, *joined.values(), *self.prose]


class ListedProblem(Struct):
    program: str
    title: str
    date: str
    line: int
    body: list[_Line] = field(default_factory=list)

    @property
    def content(self) -> tuple[str, ...]:
        return self.program, self.title, self.date, *(text for _, text in self.body)

    @property
    def parts(self) -> list[ListingPart]:
        parts = [ListingPart("", self.line)]
        if self.program == BANNER:  # its name and date are in its head
            return parts
        runs = groupby(self.body, lambda line: bool(line[1].strip()))
        paragraphs = [list(lines) for has_text, lines in runs if has_text]
        for lines, following in pairwise([*paragraphs, []]):
            part, text = parts[-1], " ".join(text.strip() for _, text in lines)
            if not self.program or lines[0][1].startswith(_MESSAGES):
                part.prose += [_prose(line, is_name=bool(self.program)) for line in lines]
            elif heads := _CARDS.fullmatch(lines[0][1]):
                _add_cards(part, lines, len(heads[1]))
            elif lines[0][1].startswith(_FINDINGS):
                parts.append(ListingPart(lines[0][1].strip(), lines[0][0]))
                parts[-1].prose += _sentences(lines[1:])
            elif (rule := _rule_index(lines)) is not None:
                # The differences have no title, and belong to the means above them.
                if lines[0][1].startswith(_UNTITLED) and not part.title.endswith(_UNTITLED.strip()):
                    parts.append(ListingPart(f"{part.title}:{_UNTITLED.rstrip()}", lines[0][0]))
                _add_rows(parts[-1], lines, rule)
            elif any(_AXIS.fullmatch(text) for _, text in lines):
                part.picture += [text for _, text in lines]
            elif text.endswith(CONTINUED):
                continue
            elif _is_title(lines, text, following):
                parts.append(ListingPart(text, lines[0][0]))
            else:
                part.prose += map(_entry, _unwrapped(lines))
        return parts


def read_listing(text: str) -> list[ListedProblem]:
    """Text that is not a listing comes back as one nameless problem of plain lines."""
    lines = text.removeprefix("\ufeff").replace("\r\n", "\n").removesuffix("\n").split("\n")
    if lines[0].startswith("1" + PAGE_MARK):
        lines = [line[1:] for line in lines]
    problems = [ListedProblem("", "", "", 1)]
    head = None
    for number, line in enumerate((line.lstrip("\f") for line in lines), 1):
        if head and line.startswith(" " * TITLE_COLUMN):
            problems[-1].title += f" {line.strip()}" * (head[4] == "1")
            continue
        head = _HEAD.fullmatch(line)
        if head is None:
            problems[-1].body.append((number, line))
        elif head[4] == "1":
            problems.append(ListedProblem(head[1], head[2].strip(), head[3] or "", number))
    for problem in problems:
        problem.title = problem.title.strip()
    return [problem for problem in problems if problem.program or problem.body]


def by_occurrence(items: Iterable[T], name_of: Callable[[T], str]) -> dict[tuple[str, int], T]:
    """Each item under its name and its number among those of that name."""
    numbered, seen = {}, dict[str, int]()
    for item in items:
        name = name_of(item)
        seen[name] = seen.get(name, 0) + 1
        numbered[name, seen[name]] = item
    return numbered


def _rule_index(lines: Sequence[_Line]) -> int | None:
    return next((i for i, (_, text) in enumerate(lines[:8]) if i and _RULE.fullmatch(text)), None)


def _is_title(lines: Sequence[_Line], text: str, following: Sequence[_Line]) -> bool:
    if _rule_index(following) is not None and following[0][1].startswith(_UNTITLED):
        return False
    is_short = len(lines) <= 3 and "  " not in text and not text.endswith(".")
    return _rule_index(following) is not None or (bool(following) and is_short)


def _sentences(lines: Sequence[_Line]) -> Iterator[Row]:
    for number, text in _unwrapped(lines):
        yield from (_prose((number, sentence)) for sentence in _SENTENCE_END.split(text))


def _unwrapped(lines: Sequence[_Line]) -> list[_Line]:
    """A sentence that runs over several lines is put back on one."""
    joined: list[_Line] = []
    for number, text in lines:
        if joined and not joined[-1][1].endswith(".") and "  " not in joined[-1][1] + text:
            joined[-1] = joined[-1][0], joined[-1][1] + text
        else:
            joined.append((number, text))
    return joined


def _prose(line: _Line, is_name: bool = False) -> Row:
    return Row("", (ListingCell("", line[1].strip(), is_name),), line[0])


def _entry(line: _Line) -> Row:
    match = _ENTRY.fullmatch(line[1])
    return Row(match[1], (ListingCell("", match[2]),), line[0]) if match else _prose(line)


def _add_cards(part: ListingPart, lines: Sequence[_Line], margin: int) -> None:
    start = margin + len(GAP)
    columns = len(lines[0][1]) - start
    for number, line in lines[2:]:
        label, text = line[:margin].strip(), line[start:]
        if label == RUN_ON and part.cards:
            row = part.cards[-1]
            whole = row.cells[0].text
            row.cells = (
                ListingCell(
                    "", left(whole, -(-width(whole) // columns) * columns) + text, True, True
                ),
            )
        else:
            part.cards.append(
                Row(label and f"CARD {label}", (ListingCell("", text, True, True),), number)
            )


def _add_rows(part: ListingPart, lines: Sequence[_Line], rule: int) -> None:
    spans = [match.span() for match in re.finditer("-+", lines[rule][1])]
    table = [[between(text, *span) for span in spans] for _, text in lines]
    heads, body = table[:rule], table[rule + 1 :]
    headings = tuple(" ".join(" ".join(pieces).split()) for pieces in zip(*heads, strict=True))
    names = [_holds_names(column, spans, heads[0], body) for column in range(len(spans))]
    # The columns that name the rows. Where all hold text, the last says something about them.
    keys = max(1, [*names[:-1], False].index(False))
    is_nameless = not names[0] and any("." in texts[0] for texts in body)
    part.corner = part.corner or "  ".join(headings[:keys])
    rows = part.folds.setdefault(headings, [])
    for (number, _), texts in zip(lines[rule + 1 :], body, strict=True):
        cells = [
            ListingCell(h, text.strip(), n)
            for h, text, n in zip(headings, texts, names, strict=True)
        ]
        if rows and names[-1] and len(cells) > 1 and not any(cell.text for cell in cells[:-1]):
            rows[-1].cells = _run_on(rows[-1].cells, cells[-1])
            continue
        label = " ".join(
            cell.text if cell.is_name else f"{cell.heading.partition(CORNER)[0]} {cell.text}"
            for cell in cells[:keys]
            if cell.text
        )
        if names[0] and texts[0].startswith("  ") and texts[0].strip() and rows:
            label = f"{part.group} {label}"  # as the error of one stratum is
        else:
            part.group = label
        others = tuple(cell for cell in cells[0 if is_nameless else keys :] if cell.text)
        rows.append(Row(label or "-", others, number, is_nameless))


def _run_on(cells: tuple[ListingCell, ...], more: ListingCell) -> tuple[ListingCell, ...]:
    """A row's cells, with another line of text added to its last column."""
    if cells and cells[-1].heading == more.heading:
        return *cells[:-1], replace(more, text=f"{cells[-1].text} {more.text}")
    return *cells, more


def _holds_names(
    column: int,
    spans: Sequence[tuple[int, int]],
    heads: Sequence[str],
    body: Sequence[Sequence[str]],
) -> bool:
    """Text is set flush left, and numbers and their headings flush right."""
    heading, (start, end) = heads[column], spans[column]
    if len(heading.strip()) < end - start:
        return not heading.startswith(" ")
    if column and all(_FIGURE.fullmatch(row[column].strip()) for row in body):
        return False
    return not any(row[column].startswith(" ") and row[column].strip() for row in body)
