"""Tables as CSV files."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator

from batchstat.formats.numbers import number
from batchstat.printer.data import Problem

_LONGEST_NAME = 40


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_kept_as_text, row) for row in rows)
    return text.getvalue()


def _kept_as_text(value: object) -> object:
    """A spreadsheet runs text that starts with = + - or @, unless an apostrophe comes first."""
    if value in ("+", "-"):
        return value  # a lone sign is no formula, and is the usual name of a level
    if (
        isinstance(value, str)
        and value.lstrip().startswith(tuple("=+-@"))
        and number(value) is None
    ):
        return f"'{value}"
    return value


def csv_files(problem: Problem) -> Iterator[tuple[str, str]]:
    """Each table's file name and text. The names are safe, and differ, on any file system."""
    taken = set()
    for table in problem.tables:
        response = re.sub(r"[^\w.-]+", "_", table.response or "")[:_LONGEST_NAME].strip("_.")
        stem = name = "-".join(filter(None, [table.name, response]))
        count = 1
        while name.casefold() in taken:
            count += 1
            name = f"{stem}-{count}"
        taken.add(name.casefold())
        yield f"{name}.csv", csv_lines([table.columns, *table.rows])
