"""Running a deck from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from batchstat import jobs
from batchstat.diagnostics import RunError, suggest
from batchstat.formats.tables.sources.frames import frames_of
from batchstat.printer.data import Caution, Message, Problem, ResultTable, cautions_of, problem_of
from batchstat.report import Report
from batchstat.stream.deck import Deck
from batchstat.stream.executors import Executor
from batchstat.stream.run import Stream
from batchstat.tape.spill import Spill, Spool

__all__ = ["Caution", "Message", "Problem", "Result", "ResultTable", "RunError", "run"]


class _Displayed:
    """What a notebook needs is not a field, so that a result can be compared and pickled."""

    __slots__ = ("_reports",)
    listing: str
    _reports: list[Report]

    def _repr_html_(self) -> str:
        """The web page, which is drawn only now. A copy of a result has only its listing."""
        from batchstat.printer.web.page import listing_html, whole_page

        reports = getattr(self, "_reports", None)
        return whole_page("Results", reports) if reports else listing_html(self.listing)


@dataclass(frozen=True, slots=True)
class Result(_Displayed):
    listing: str
    problems: tuple[Problem, ...]
    cautions: tuple[Caution, ...] = ()

    @property
    def status(self) -> int:
        """0 if every problem ran, and 1 if any was rejected."""
        return int(any(problem.status == "rejected" for problem in self.problems))

    @property
    def tables(self) -> list[ResultTable]:
        return [table for problem in self.problems for table in problem.tables]


def run(
    path_or_text: str | os.PathLike[str],
    *,
    program: str | None = None,
    tables: Mapping[str, object] | None = None,
) -> Result:
    """Run a deck: the file at a path, or a string that has a line break in it.

    A rejected problem is part of the result. RunError is raised only if the run cannot start or
    cannot write. `program` says whose an archive deck is. `tables` are what DATA= may name in
    place of files: pandas or polars frames, or dicts of columns.
    """
    if isinstance(path_or_text, str) and ("\n" in path_or_text or "\r" in path_or_text):
        deck = Deck("<text>", Path.cwd(), content=path_or_text.encode(errors="replace"))
    else:
        deck = Deck.at(Path(path_or_text))
    if program is not None and program.upper() not in jobs.NAMES:
        raise RunError(f"there is no program {program}. {suggest(program, jobs.NAMES, 'programs')}")
    frames = {} if tables is None else frames_of(tables)
    with Spill() as spill, Spool(spill) as spool:
        stream = Stream([deck], program and program.upper(), spill, spool)
        for step in stream.steps:
            step.frames = frames
        parts = list(stream.run(_with_problem, Executor()))
    done = [finished for _, finished in parts if finished]
    cautions = tuple(caution for finished in done for caution in cautions_of(finished.report))
    problems = tuple(finished.drawn[1] for finished in done)
    result = Result("".join(text for text, _ in parts), problems, cautions)
    reports = [replace(finished.drawn[0], cautions=finished.report.cautions) for finished in done]
    object.__setattr__(result, "_reports", reports)
    return result


def _with_problem(report: Report) -> tuple[Report, Problem]:
    """The echo's cards are copied, since a long deck's spill file goes when the run ends."""
    report = replace(report, echo=[replace(table, rows=list(table.rows)) for table in report.echo])
    return report, problem_of(report)
