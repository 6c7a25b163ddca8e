"""The files that a run writes. They appear when it ends, whole, or not at all."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from batchstat.cli.terminal import emit, tell
from batchstat.diagnostics import RunError
from batchstat.files import refuse_to_replace, replacing, writing
from batchstat.printer import webpage
from batchstat.printer.data import JSON_CLOSING, JSON_OPENING, problem_json, problem_of
from batchstat.printer.sheets import csv_files
from batchstat.report import Report
from batchstat.stream.steps import Finished


@dataclass(frozen=True, slots=True)
class Drawn:
    json: str
    csv: Sequence[tuple[str, str]]
    html: Sequence[tuple[str, str]]
    lacks_charts: bool


@dataclass(frozen=True, slots=True)
class Targets:
    listing: Path | None
    json: Path | None
    csv: Path | None
    html: Path | None

    def draw(self, report: Report) -> Drawn:
        problem = problem_of(report) if self.json or self.csv else None
        pictures = bool(self.html) and len(report.tables) < len(report.sections)
        charts = pictures and webpage.can_chart()
        return Drawn(
            problem_json(problem) if problem and self.json else "",
            list(csv_files(problem)) if problem and self.csv else (),
            list(webpage.problem_parts(report, charts)) if self.html else (),
            pictures and not charts,
        )


class Outputs:
    def __init__(self, targets: Targets, inputs: Sequence[Path], stack: ExitStack) -> None:
        self._targets, self._inputs = targets, inputs
        self._paths = [path for path in (targets.listing, targets.json, targets.html) if path]
        refuse_to_replace([*self._paths, *filter(None, [targets.csv])], inputs)
        self._files = {path: stack.enter_context(replacing(path)) for path in self._paths}
        self._stage = targets.csv and stack.enter_context(_staging(targets.csv))
        self._sheets: list[Path] = []
        self._reports: list[Report] = []
        self._lacks_charts = False
        # The page's index comes first but is known last, so the problems wait in a file.
        self._sections: BinaryIO | None = None
        if targets.html:
            with writing("a temporary file"):
                self._sections = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._write(targets.json, JSON_OPENING)

    def add(self, listing: str, problem: Finished[Drawn] | None) -> None:
        if self._targets.listing:
            self._write(self._targets.listing, listing)
        else:
            emit(listing)
        if problem is None:
            return
        report, drawn = problem.report, problem.drawn
        self._write(self._targets.json, "," * bool(self._reports) + drawn.json)
        self._reports.append(report)
        self._lacks_charts |= drawn.lacks_charts
        number = len(self._reports)
        if self._sections:
            with writing("a temporary file"):
                self._sections.write(webpage.problem_section(number, report, drawn.html).encode())
        for name, text in drawn.csv:
            assert self._stage is not None
            self._sheets.append(Path(f"{number}-{report.program}", name))
            with writing(f"in {self._targets.csv}"):
                (self._stage / str(len(self._sheets))).write_bytes(text.encode())

    def finish(self, title: str) -> None:
        targets = self._targets
        self._write(targets.json, JSON_CLOSING)
        if targets.html and self._sections:
            self._write(targets.html, webpage.page_opening(title, self._reports))
            with writing(targets.html):
                self._sections.seek(0)
                shutil.copyfileobj(self._sections, self._files[targets.html])
            self._write(targets.html, webpage.PAGE_CLOSING)
        if self._lacks_charts:
            tell(f"batchstat: warning: {webpage.NO_CHARTS}")
        for path, file in self._files.items():
            with writing(path):
                file.flush()
        if targets.csv and self._stage:
            self._place_sheets(self._stage, [targets.csv / sheet for sheet in self._sheets])

    def _write(self, path: Path | None, text: str) -> None:
        if path:
            with writing(path):
                self._files[path].write(text.encode(errors="replace"))

    def _place_sheets(self, stage: Path, places: Sequence[Path]) -> None:
        refuse_to_replace([*self._paths, *places], self._inputs)
        for place in places:
            if place.is_dir() or (place.parent.exists() and not place.parent.is_dir()):
                raise RunError(f"cannot write {place}: something else stands in its way")
        for number, place in enumerate(places, 1):
            with writing(place):
                place.parent.mkdir(exist_ok=True)
                (stage / str(number)).replace(place)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    is_new = not folder.exists()
    with writing(f"in {folder}"):
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".part-", dir=folder))
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if is_new:
            with suppress(OSError):  # it stays if anything was put in it
                folder.rmdir()
