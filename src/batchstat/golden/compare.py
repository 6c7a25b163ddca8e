"""What differs between two listings, in terms of problems, tables and rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from fractions import Fraction
from itertools import zip_longest
from typing import TypeVar

from msgspec import Struct

from batchstat.golden.structure import (
    ListedProblem,
    ListingCell,
    ListingPart,
    Row,
    by_occurrence,
    read_listing,
)
from batchstat.printer.line_printer.banner import BANNER
from batchstat.printer.line_printer.listing import SUMMARY

T = TypeVar("T")

_FIGURE_LENGTH = 8
_NUMBER = re.compile(r"(?<![\w.])<?(-?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:E[+-]\d{1,4})?)(?![\w])")


class Tolerance(Struct, frozen=True):
    relative: Fraction = Fraction(0)
    absolute: Fraction = Fraction(0)

    def __bool__(self) -> bool:
        return bool(self.relative or self.absolute)

    def forgives(self, old: str, new: str, in_text: bool, is_equation: bool = False) -> bool:
        """Whether the texts differ only in figures, each by at most atol + rtol * |old|."""
        before, after = _NUMBER.split(old), _NUMBER.split(new)
        if not self or before[::2] != after[::2]:
            return False
        for at in range(1, len(before), 2):
            first, second = before[at], after[at]
            # A short number is a count if it is whole, and within text a name or a level of test.
            short = max(len(first), len(second)) < _FIGURE_LENGTH
            is_figure = before[at - 1].endswith("(PROB ") or before[at + 1].startswith(("%", "*"))
            is_constant = before[at - 1].endswith(" = ") and before[at + 1] in ("", " + ", " - ")
            is_figure = is_figure or (is_constant and is_equation)
            if (
                first != second
                and short
                and ((in_text and not is_figure) or "." not in first + second)
            ):
                return False
            a, b = Fraction(first), Fraction(second)
            if abs(a - b) > self.absolute + self.relative * abs(a):
                return False
        return True


class ListingChange(Struct, frozen=True):
    problem: str
    table: str
    where: str  # the row and the column
    old: str | None  # None where something is added
    new: str | None  # None where something is removed
    line: int  # in the old listing, at or near the change


def changes(old: str, new: str, tolerance: Tolerance) -> Iterator[ListingChange]:
    before, after = read_listing(old), read_listing(new)
    names = _problem_names(before) | _problem_names(after)
    keys = (lambda p: p.content, lambda p: (p.program, p.title), lambda p: p.program)
    line = 1
    for first, second in _align(before, after, keys):
        line = first.line if first else line
        name = names[id(second or first)]
        if first is None or second is None:
            yield ListingChange(name, "", "", *_whole("problem", is_added=first is None), line)
        elif first.content != second.content:
            yield from _problem_changes(name, first, second, tolerance)


def _whole(kind: str, is_added: bool) -> tuple[str | None, str | None]:
    """The old and new texts for something that only one listing has."""
    return (None, f"the whole {kind}") if is_added else (f"the whole {kind}", None)


def _problem_names(problems: Sequence[ListedProblem]) -> dict[int, str]:
    names, number = {}, 0
    for problem in problems:
        number += problem.program not in ("", BANNER, SUMMARY)
        kind = {"": "text", BANNER: "banner", SUMMARY: "job summary"}.get(problem.program)
        name = kind or f"problem {number}, {problem.program}"
        names[id(problem)] = f"{name}: {problem.title}" if problem.title else name
    return names


def _align(
    old: Sequence[T], new: Sequence[T], keys: Sequence[Callable[[T], Hashable]]
) -> Iterator[tuple[T | None, T | None]]:
    """Pair items by the first key, then pair what lies between those by the next, and so on."""
    if not keys or not old or not new:
        yield from ((item, None) for item in old)
        yield from ((None, item) for item in new)
        return
    left, right = list(map(keys[0], old)), list(map(keys[0], new))
    # Matching takes the square of the number of equal keys, so long runs of them go in order.
    if left == right or (len(old) > 2000 and len(set(left)) < len(old) // 100):
        for first, second, a, b in zip_longest(old, new, left, right):
            yield from (
                [(first, second)] if a == b else _align(_as_list(first), _as_list(second), keys[1:])
            )
        return
    for tag, i, j, k, m in SequenceMatcher(None, left, right, autojunk=False).get_opcodes():
        if tag == "equal":
            yield from zip(old[i:j], new[k:m], strict=True)
        else:
            yield from _align(old[i:j], new[k:m], keys[1:])


def _as_list(item: T | None) -> list[T]:
    return [] if item is None else [item]


def _problem_changes(
    name: str, old: ListedProblem, new: ListedProblem, tolerance: Tolerance
) -> Iterator[ListingChange]:
    for what, before, after in (("title", old.title, new.title), ("date", old.date, new.date)):
        if before != after:
            yield ListingChange(name, "", what, before or None, after or None, old.line)
    line = old.line
    keys = (lambda part: part.title, lambda part: tuple(part.folds) or id(part))
    for first, second in _align(old.parts, new.parts, keys):
        line = first.line if first else line
        if first and second:
            yield from _part_changes(name, first, second, tolerance)
        elif part := first or second:
            kind = "plot" if part.picture else "table"
            yield ListingChange(name, part.title, "", *_whole(kind, is_added=first is None), line)


def _part_changes(
    name: str, old: ListingPart, new: ListingPart, tolerance: Tolerance
) -> Iterator[ListingChange]:
    if old.title != new.title:
        yield ListingChange(name, new.title, "title", old.title, new.title, old.line)
    if old.corner != new.corner:
        yield ListingChange(name, new.title, "heading", old.corner, new.corner, old.line)
    if old.picture != new.picture:
        yield ListingChange(name, new.title, "plot", "as it was", "drawn differently", old.line)
    line, rows = old.line, new.rows
    repeated = {label for label, count in Counter(row.label for row in rows).items() if count > 1}
    keys = (lambda row: row.content, lambda row: row.label, lambda row: row.is_nameless or id(row))
    aligned = list(_align(old.rows, rows, keys))
    for first, second, has_moved in _with_moves(aligned):
        line = first.line if first else line
        if first is None or second is None:
            old_text, new_text = (_row_text(row) if row else None for row in (first, second))
            yield ListingChange(name, new.title, "", old_text, new_text, line)
        elif has_moved and first.cells == second.cells:
            was, now = f"row {old.rows.index(first) + 1}", f"row {rows.index(second) + 1}"
            yield ListingChange(name, new.title, f"{first.label}, place", was, now, line)
        elif first.cells != second.cells:
            label = "" if first.is_nameless and len(rows) == 1 + len(new.prose) else first.label
            at = int(first.is_nameless)  # the first cell that the label lacks
            if label and label in repeated and (cell := first.cells[at : at + 1]):
                label += f" {cell[0].heading} {cell[0].text}" * (cell == second.cells[at : at + 1])
            for heading, before, after in _cell_changes(first, second, tolerance):
                where = ", ".join(filter(None, [label, heading]))
                yield ListingChange(name, new.title, where, before, after, line)


def _with_moves(
    aligned: Sequence[tuple[Row | None, Row | None]],
) -> Iterator[tuple[Row | None, Row | None, bool]]:
    """In a sorted table, a row whose figure changes may move, and is still the same row."""
    gone = Counter(first.label for first, second in aligned if first and not second)
    come = Counter(second.label for first, second in aligned if second and not first)
    moved = {label for label in gone if label and gone[label] == come[label] == 1}
    arrivals = {second.label: second for first, second in aligned if second and not first}
    for first, second in aligned:
        if first and not second and first.label in moved:
            yield first, arrivals[first.label], True
        elif first or not (second and second.label in moved):
            yield first, second, False


def _row_text(row: Row) -> str:
    return "  ".join(filter(None, [row.label, *(cell.text for cell in row.cells)]))


def _cell_changes(
    old: Row, new: Row, tolerance: Tolerance
) -> Iterator[tuple[str, str | None, str | None]]:
    before, after = (by_occurrence(row.cells, lambda cell: cell.heading) for row in (old, new))
    for key in before | after:
        first, second = before.get(key), after.get(key)
        if first is None or second is None:
            yield key[0], first.text if first else None, second.text if second else None
        elif first.text != second.text and not _is_forgiven(first, second, old, tolerance):
            yield key[0], first.text, second.text


def _is_forgiven(old: ListingCell, new: ListingCell, row: Row, tolerance: Tolerance) -> bool:
    if old.is_card or (old.is_name and row.label and _NUMBER.fullmatch(old.text)):
        return False
    in_text = old.is_name or not row.label
    return tolerance.forgives(old.text, new.text, in_text, old.heading == "EQUATION")
