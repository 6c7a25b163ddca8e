"""A report as plain values, for JSON, CSV and Python callers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from batchstat.diagnostics import Diagnostic
from batchstat.printer.editions import with_worded_tables
from batchstat.printer.figures import Plain, plain_rows
from batchstat.printer.messages import located
from batchstat.report import Report, Table, in_capitals

JSON_FORMAT = 1
JSON_OPENING = f'{{"format": {JSON_FORMAT}, "problems": ['
JSON_CLOSING = "\n]}\n"


@dataclass(frozen=True, slots=True)
class Message:
    severity: Literal["error", "warning", "caution"]
    text: str


@dataclass(frozen=True, slots=True)
class Caution(Message):
    job: str | None
    step: int


@dataclass(frozen=True, slots=True)
class ResultTable:
    name: str
    response: str | None
    columns: tuple[str, ...]
    rows: tuple[tuple[Plain, ...], ...]
    notes: tuple[str, ...]

    def column(self, name: str) -> list[Plain]:
        if name not in self.columns:
            raise KeyError(f"{self.name} has no column {name}; it has {', '.join(self.columns)}")
        index = self.columns.index(name)
        return [row[index] for row in self.rows]

    def records(self) -> list[dict[str, Plain]]:
        """A dict for each row, as `pandas.DataFrame` takes them."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


@dataclass(frozen=True, slots=True)
class Problem:
    job: str | None
    step: int
    program: str
    title: str | None
    by: Mapping[str, str]
    status: Literal["ok", "rejected"]
    messages: tuple[Message, ...]
    tables: tuple[ResultTable, ...]

    def table(self, name: str, response: str | None = None) -> ResultTable:
        """The first table of this name, and for this response if one is given."""
        for table in self.tables:
            if table.name == name and response in (None, table.response):
                return table
        known = ", ".join(dict.fromkeys(table.name for table in self.tables)) or "none"
        raise KeyError(f"this problem has no such table as {name}; it has {known}")


def problem_of(report: Report) -> Problem:
    return Problem(
        report.job or None,
        report.step,
        report.program,
        report.title or None,
        dict(report.by),
        report.status,
        tuple(_message(message, report.first_card) for message in report.messages),
        _tables(report),
    )


def cautions_of(report: Report) -> list[Caution]:
    texts = (_message(caution, report.first_card).text for caution in report.cautions)
    return [Caution("caution", text, report.job or None, report.step) for text in texts]


def _message(message: Diagnostic, first_card: int) -> Message:
    return Message(message.severity, f"{located(message, first_card)}. {message.hint}".rstrip())


def _tables(report: Report) -> tuple[ResultTable, ...]:
    """Tables of one name and response are parts of one, so that the two always find it whole."""
    parts: dict[tuple[str, str | None], list[Table]] = {}
    for table in (*report.echo, *with_worded_tables(report).tables):
        parts.setdefault((table.name, table.response), []).append(table)
    return tuple(map(_joined, parts.values()))


def _joined(parts: Sequence[Table]) -> ResultTable:
    """With several parts, a note starts with the title of its own."""
    first, rows, notes = parts[0], list[tuple[Plain, ...]](), list[str]()
    for part in parts:
        rows += plain_rows(part.rows, [column.kind for column in part.columns])
        opening = f"{part.title}: " if len(parts) > 1 else ""
        notes += (in_capitals(opening + note) for note in part.notes)
    names = tuple(column.name for column in first.columns)
    return ResultTable(first.name, first.response, names, tuple(rows), tuple(notes))


def problem_json(problem: Problem) -> str:
    """One problem, with a line for each row so that a diff of two files can be read."""
    dump = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def members(source: object, *names: str) -> str:
        return ", ".join(f'"{name}": {dump(getattr(source, name))}' for name in names)

    def table_json(table: ResultTable) -> str:
        rows = ",".join(f"\n    {dump(row)}" for row in table.rows)
        head = members(table, "name", "response", "columns")
        return f'\n  {{{head}, "rows": [{rows}],\n   {members(table, "notes")}}}'

    head = members(problem, "job", "step", "program", "title", "by", "status")
    messages = ",".join(f"\n  {{{members(m, 'severity', 'text')}}}" for m in problem.messages)
    tables = ",".join(map(table_json, problem.tables))
    return f'\n{{{head},\n "messages": [{messages}],\n "tables": [{tables}]}}'
