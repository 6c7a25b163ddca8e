"""Running decks from first card to last."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from batchstat.diagnostics import InputError
from batchstat.printer.listing import job_summary, problem_listing
from batchstat.report import PageSetup, Report
from batchstat.stream.archive import assign_program
from batchstat.stream.deck import Deck, Job, read_deck
from batchstat.stream.steps import step_reports
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Finished(Generic[T]):
    """A problem that has been run and drawn. Its report has been emptied of sections."""

    report: Report
    pages: str
    drawn: T


@dataclass(frozen=True, slots=True)
class JobSummary:
    pages: str
    setup: PageSetup


class Stream:
    """Every deck is read before any step runs, so an unreadable one stops the run at once."""

    def __init__(
        self, decks: Sequence[Deck], program: str | None, spill: Spill, spool: Spool
    ) -> None:
        self._spill = spill
        self.jobs: list[Job] = []
        self._files: list[Path] = []
        for deck in decks:
            found, files = read_deck(deck, spool)
            assign_program(deck.name, found, program, spill)
            self.jobs += found
            self._files += files

    def inputs(self) -> list[Path]:
        """The decks, and the tables and reels that they name."""
        paths = list(self._files)
        for step in (step for job in self.jobs for step in job.steps):
            paths += [mount.path for mount in step.settings.mounts.values()]
            if control := step.control:
                with suppress(InputError):
                    paths += [control.path(value.text) for _, value in control.items()[1]]
        return paths

    def run(self, draw: Callable[[Report], T]) -> Iterator[Finished[T] | JobSummary]:
        """`draw` makes whatever outputs are wanted besides the listing."""
        for number, job in enumerate(self.jobs, 1):
            reports = []
            with closing(Tapes(self._spill, number)) as tapes:
                for step in job.steps:
                    for report in step_reports(step, tapes, self._spill):
                        finished = finish(draw, report)
                        reports.append(finished.report)
                        yield finished
            setup = job.steps[-1].settings.setup
            yield JobSummary(job_summary(job.name, reports, setup), setup)


def finish(draw: Callable[[Report], T], report: Report) -> Finished[T]:
    return Finished(replace(report, sections=()), problem_listing(report), draw(report))
