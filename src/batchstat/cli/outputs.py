"""The files that a run writes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from batchstat.cli.terminal import emit
from batchstat.files import replacing
from batchstat.printer.data import JSON_CLOSING, JSON_OPENING, problem_json, problem_of
from batchstat.printer.listing import Feeder
from batchstat.report import Report
from batchstat.stream.run import Finished, JobSummary


class Outputs:
    def __init__(
        self, listing: Path | None, asa: bool, json_file: Path | None, inputs: Sequence[Path]
    ) -> None:
        self._stack = ExitStack()
        self._feeder = Feeder(asa)
        self._listing = listing and self._stack.enter_context(replacing(listing))
        self._json = json_file and self._stack.enter_context(replacing(json_file))
        self._count = 0

    def __enter__(self) -> Self:
        if self._json:
            self._json.write(JSON_OPENING.encode())
        return self

    def __exit__(self, *error: Any) -> None:
        if self._json:
            self._json.write(JSON_CLOSING.encode())
        self._stack.__exit__(*error)

    def draw(self, report: Report) -> str:
        return problem_json(problem_of(report)) if self._json else ""

    def add(self, part: Finished[str] | JobSummary) -> None:
        setup = part.setup if isinstance(part, JobSummary) else part.report.setup
        text = self._feeder.feed(part.pages, setup)
        if self._listing:
            self._listing.write(text.encode())
        else:
            emit(text)
        if self._json and isinstance(part, Finished):
            self._json.write(("," * bool(self._count) + part.drawn).encode())
            self._count += 1
