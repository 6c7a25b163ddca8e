"""The files that a run writes. They appear when it ends, whole, or not at all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from batchstat.cli.terminal import emit, emit_or_stop
from batchstat.files import refuse_to_replace, replacing, require_absent, writing
from batchstat.report import Report
from batchstat.stream.forecast import table_names
from batchstat.stream.run import Stream
from batchstat.stream.steps import Finished

_WRITTEN_AT_ONCE = 2**20  # characters, so that a long listing is not held twice


class Targets(NamedTuple):
    listing: Path | None
    json: Path | None
    csv: Path | None
    html: Path | None
    sheet: Path | None = None
    bom: bool = False  # whether the files in `csv` start with a byte-order mark
    keep_tapes: bool = False

    @property
    def sheet_deck(self) -> Path | None:
        return self.sheet.with_suffix(".deck") if self.sheet else None

    @property
    def paths(self) -> list[Path]:
        given = (self.listing, self.json, self.csv, self.html, self.sheet, self.sheet_deck)
        return [path for path in given if path]


class TextFile:
    """A draft that takes its file's place when the stack closes without an exception."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path = path
        self._file = stack.enter_context(replacing(path))

    def write(self, text: str) -> None:
        # The file may be a pipe, and the other outputs are still due when its reader has gone.
        with suppress(BrokenPipeError), writing(self._path):
            self._file.write(text.encode(errors="replace"))
            self._file.flush()


class Export(Protocol):
    @staticmethod
    def draw(report: Report) -> Any:
        """The costly part, which may run on a worker."""

    def add(self, number: int, report: Report, drawn: Any) -> None: ...

    def finish(self) -> None: ...


class Outputs:
    def __init__(
        self, targets: Targets, title: str, stream: Stream, inputs: Sequence[Path], stack: ExitStack
    ) -> None:
        paths = targets.paths
        for path in filter(None, (targets.sheet, targets.sheet_deck)):
            require_absent(path)
        refuse_to_replace(paths, inputs)
        self._write: Callable[[str], None] = emit_or_stop
        if targets.listing:
            self._write = TextFile(targets.listing, stack).write
        elif paths or targets.keep_tapes or any(step.settings.mounts for step in stream.steps):
            self._write = emit
        self._exports: list[Export] = []
        self.problems = 0
        if targets.json or targets.html or targets.csv or targets.sheet:
            from batchstat.cli import exports

            if targets.json:
                self._exports.append(exports.JsonFile(TextFile(targets.json, stack).write))
            if targets.html:
                self._exports.append(
                    exports.WebPage(TextFile(targets.html, stack).write, title, stack)
                )
            if targets.sheet and targets.sheet_deck:
                self._exports.append(exports.RunSheet(targets.sheet, targets.sheet_deck, stack))
            if targets.csv:  # last, since its files are put in place as it finishes
                exports.require_writable_tables(targets.csv, table_names(stream.steps))
                self._exports.append(
                    exports.CsvFolder(targets.csv, targets.bom, paths, inputs, stack)
                )
        self.draw = partial(_draw_each, [export.draw for export in self._exports])

    def add(self, listing: str, problem: Finished[list[Any]] | None) -> None:
        for start in range(0, len(listing), _WRITTEN_AT_ONCE):
            self._write(listing[start : start + _WRITTEN_AT_ONCE])
        if problem:
            self.problems += 1
            for export, drawn in zip(self._exports, problem.drawn, strict=True):
                export.add(self.problems, problem.report, drawn)

    def finish(self) -> None:
        for export in self._exports:
            export.finish()


def _draw_each(drawers: Sequence[Callable[[Report], Any]], report: Report) -> list[Any]:
    return [draw(report) for draw in drawers]
