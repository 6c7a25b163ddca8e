"""The outputs besides the listing, each built up a problem at a time."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from batchstat import jobs
from batchstat.cleanup import Cleanup, uninterrupted
from batchstat.cli.terminal import tell
from batchstat.diagnostics import RunError
from batchstat.files import creating, refuse_to_replace, require_writable, writing
from batchstat.jobs.common.program import DECK_TABLE, SHEET_NAME, SHEET_TABLE
from batchstat.printer.data import JSON_CLOSING, JSON_OPENING, problem_json, problem_of
from batchstat.printer.sheets import csv_files, csv_lines
from batchstat.printer.web import page
from batchstat.report import Report
from batchstat.stream.starter import data_option

_COPY_CHARACTERS = 2**20


class JsonFile:
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        write(JSON_OPENING)

    @staticmethod
    def draw(report: Report) -> str:
        return problem_json(problem_of(report))

    def add(self, number: int, report: Report, drawn: str) -> None:
        self._write("," * (number > 1) + drawn)

    def finish(self) -> None:
        self._write(JSON_CLOSING)


class WebPage:
    """The index comes first but is known last, so the problems wait in a temporary file."""

    def __init__(self, write: Callable[[str], None], title: str, stack: ExitStack) -> None:
        self._write, self._title = write, title
        self._reports: list[Report] = []
        self._lacks_charts = False
        with writing("a temporary file"):
            self._sections = stack.enter_context(
                tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace", newline="")  # noqa: SIM115
            )

    @staticmethod
    def draw(report: Report) -> page.ProblemHtml:
        return page.problem_html(report)

    def add(self, number: int, report: Report, drawn: page.ProblemHtml) -> None:
        self._reports.append(report)
        self._lacks_charts |= drawn.lacks_charts
        with writing("a temporary file"):
            self._sections.write(page.problem_section(number, report, drawn))
            self._sections.flush()

    def finish(self) -> None:
        self._write(page.page_opening(self._title, self._reports))
        self._sections.seek(0)
        while text := self._sections.read(_COPY_CHARACTERS):
            self._write(text)
        self._write(page.PAGE_CLOSING)
        if self._lacks_charts:
            tell(f"batchstat: warning: {page.NO_CHARTS}")


class RunSheet:
    """A plan's sheet and its deck. Neither replaces a file, which may hold a season's data."""

    def __init__(self, sheet: Path, deck: Path, stack: ExitStack) -> None:
        self._sheet, self._deck, self._stack = sheet, deck, stack
        self._drawn: tuple[str, str] | None = None

    @staticmethod
    def draw(report: Report) -> tuple[str, str] | None:
        if report.program not in jobs.PLANNERS or report.rejected:
            return None
        sheet, deck = map(problem_of(report).table, (SHEET_TABLE, DECK_TABLE))
        return csv_lines([sheet.columns, *sheet.rows]), "".join(f"{row[0]}\n" for row in deck.rows)

    def add(self, number: int, report: Report, drawn: tuple[str, str] | None) -> None:
        self._drawn = drawn or self._drawn

    def finish(self) -> None:
        if self._drawn is None:
            tell(f"batchstat: the plan is rejected, so {self._sheet} is not written")
            return
        sheet, deck = self._drawn
        deck = deck.replace(f"DATA={SHEET_NAME}", data_option(Path(self._sheet.name)), 1)
        # Without a byte-order mark, Excel garbles accented letters.
        contents = (
            sheet.encode("utf-8" if sheet.isascii() else "utf-8-sig"),
            deck.encode(errors="replace"),
        )
        files = self._stack.enter_context(creating(self._sheet, self._deck))
        for file, content in zip(files, contents, strict=True):
            file.write(content)
            file.flush()


class CsvFolder:
    def __init__(
        self,
        folder: Path,
        bom: bool,
        outputs: Sequence[Path],
        inputs: Sequence[Path],
        stack: ExitStack,
    ) -> None:
        self._encoding = "utf-8-sig" if bom else "utf-8"
        self._folder, self._outputs, self._inputs = folder, outputs, inputs
        self._stage = stack.enter_context(_staging(folder))
        self._paths: list[Path] = []

    @staticmethod
    def draw(report: Report) -> list[tuple[str, str]]:
        return list(csv_files(problem_of(report)))

    def add(self, number: int, report: Report, drawn: list[tuple[str, str]]) -> None:
        for name, text in drawn:
            with writing(f"in {self._folder}"):
                (self._stage / str(len(self._paths))).write_bytes(text.encode(self._encoding))
            self._paths.append(self._folder / f"{number}-{report.program}" / name)

    def finish(self) -> None:
        refuse_to_replace([*self._outputs, *self._paths], self._inputs)
        for path in self._paths:
            if path.is_dir() or (path.parent.exists() and not path.parent.is_dir()):
                raise RunError(f"cannot write {path}: something else stands in its way")
            require_writable(path)
        with uninterrupted():
            for number, path in enumerate(self._paths):
                with writing(path):
                    path.parent.mkdir(exist_ok=True)
                    (self._stage / str(number)).replace(path)


def require_writable_tables(folder: Path, tables: Mapping[str, Collection[str]]) -> None:
    """Raise if a CSV file that may not be replaced is named for one of a program's `tables`.

    The numbers of the problems and the names of the responses are not known before the run.
    """
    for program, names in sorted(tables.items()):
        for path in sorted(folder.glob(f"*-{program}/*.csv")):
            number, table = path.parent.name.rpartition("-")[0], path.stem.partition("-")[0]
            if number.isdecimal() and table in names:
                require_writable(path)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    is_new, stage = not os.path.exists(folder), folder / f".part-{os.urandom(8).hex()}"

    def remove() -> None:
        shutil.rmtree(stage, ignore_errors=True)
        if is_new:
            with suppress(OSError):  # it stays if anything was put in it
                folder.rmdir()

    with Cleanup(remove):
        with writing(f"in {folder}"):
            folder.mkdir(parents=True, exist_ok=True)
            stage.mkdir(0o700)
        yield stage
