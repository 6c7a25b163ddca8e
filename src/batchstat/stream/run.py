"""Running decks from first card to last."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial, reduce
from itertools import repeat
from pathlib import Path
from typing import TypeVar
from zlib import crc32

from msgspec.structs import replace

from batchstat.cleanup import Cleanup
from batchstat.diagnostics import Diagnostic, InputError
from batchstat.formats.tables.sources.file_sets import files_named
from batchstat.printer.line_printer.listing import Feeder, job_summary
from batchstat.report import Report
from batchstat.stream.archive import assign_program
from batchstat.stream.deck import Deck, Job, Step, read_deck
from batchstat.stream.executors import Executor
from batchstat.stream.forecast import require_writable_reels
from batchstat.stream.plan_step import files_read, planner_of
from batchstat.stream.steps import Finished, run_step, try_step_apart
from batchstat.stream.tape_log import tape_table
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes

T = TypeVar("T")


class Stream:
    """Every deck is read before any step runs, so an unreadable one stops the run at once."""

    def __init__(
        self, decks: Sequence[Deck], program: str | None, spill: Spill, spool: Spool
    ) -> None:
        self._spill = spill
        self._jobs: list[Job] = []
        self._files: list[Path] = []
        for deck in decks:
            jobs, files = read_deck(deck, spool)
            assign_program(deck.name, jobs, program, spill)
            self._jobs += jobs
            self._files += files
        self.steps = [step for job in self._jobs for step in job.steps]
        self.steps_done = 0
        require_writable_reels(self.steps, spill)

    def inputs(self) -> list[Path]:
        """The decks, and the tables and reels that they name."""
        paths = list(self._files)
        for step in self.steps:
            paths += [mount.path for mount in step.settings.mounts.values()]
            paths += _tables(step)
        return paths

    def count_plans(self) -> int:
        return sum(planner_of(step) is not None for step in self.steps)

    def listing(self, executor: Executor) -> tuple[str, list[Diagnostic]]:
        """Run for the listing alone, and give it with the errors and the cautions."""
        parts = list(self.run(_draw_nothing, executor))
        reports = [done.report for _, done in parts if done]
        said = [m for r in reports for m in (*r.messages, *r.cautions) if m.severity != "warning"]
        return "".join(text for text, _ in parts), said

    def run(
        self, draw: Callable[[Report], T], executor: Executor, asa: bool = False
    ) -> Generator[tuple[str, Finished[T] | None]]:
        """The listing, piece by piece. Each problem comes with the last of its pieces.

        `draw` makes whatever other outputs are wanted. It may run on a worker, so it must pickle.
        """
        apart: Iterator[list[Finished[T]] | None] = repeat(None)
        if executor.workers and len(self.steps) > 1:
            apart = self._steps_apart(draw, executor)
        feeder = Feeder(asa)
        for number, job in enumerate(self._jobs, 1):
            reports = []
            banner = next((step.settings.setup for step in job.steps if step.settings.banner), None)
            if banner:
                from batchstat.printer.line_printer.banner import banner_page

                yield "".join(feeder.feed([banner_page(job.name, banner)], banner)), None
            tapes = Tapes(self._spill, number, is_logged=banner is not None)
            with Cleanup(tapes.close):
                for step in job.steps:
                    problems = next(apart) or run_step(step, draw, tapes, self._spill, executor)
                    for done in _cautioned_once(step, problems):
                        reports.append(done.report)
                        pieces = feeder.feed(done.pages, done.report.setup)
                        last = next(pieces)
                        for piece in pieces:
                            yield last, None
                            last = piece
                        yield last, done
                    self.steps_done += 1
            setup = job.steps[-1].settings.setup
            if banner or not setup.brief or len(reports) > 1:
                tape_log = tape_table(tapes.log) if banner else None
                summary = job_summary(job.name, reports, setup, tape_log)
                yield "".join(feeder.feed([summary], setup)), None

    def _steps_apart(
        self, draw: Callable[[Report], T], executor: Executor
    ) -> Iterator[list[Finished[T]] | None]:
        """Each step's problems from a worker, or None if the main process should run the step."""
        run = partial(try_step_apart, draw, executor.spill_parent(self._spill), self._spill.budget)
        if executor.is_local:
            yield from executor.map(run, self.steps)
            return
        results = executor.map(partial(_with_checksums, run), self.steps)
        for step, (problems, worker_checksums) in zip(self.steps, results, strict=True):
            yield problems if problems and worker_checksums == checksums(_tables(step)) else None


def _tables(step: Step) -> list[Path]:
    paths = list(files_read(step))
    if control := step.control:
        # All that follows the first = may be meant as a path with blanks in it.
        if rest := control.text.partition("=")[2].strip():
            paths.append(control.path(rest))
        with suppress(InputError):
            for key, value in control.items()[1]:
                path = control.path(value.text)
                is_set = key.text.upper() == "DATA" and not value.is_symbol("*")
                paths += files_named(path) if is_set else [path]
    return paths


def checksums(paths: Iterable[Path]) -> dict[str, int]:
    """The CRC-32 of each readable file, to show whether another machine has the same files."""
    by_path = {}
    for path in set(paths):
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    chunks = iter(partial(file.read, 2**20), b"")
                    by_path[path.as_posix()] = reduce(
                        lambda crc, chunk: crc32(chunk, crc), chunks, 0
                    )
    return by_path


def _with_checksums(run: Callable[[Step], T], step: Step) -> tuple[T, dict[str, int]]:
    result = run(step)
    return result, checksums(_tables(step)) if result else {}


def _cautioned_once(step: Step, problems: Iterable[Finished[T]]) -> Iterator[Finished[T]]:
    """Each caution stays with the first problem that has it, and gets a place if it has none."""
    given: set[str] = set()
    default = step.control.card.place() if step.control else None
    for done in problems:
        fresh = []
        for caution in done.report.cautions:
            if caution.topic not in given:
                given.add(caution.topic)
                fresh.append(replace(caution, place=caution.place or default))
        done.report.cautions = fresh
        yield done


def _draw_nothing(_: object) -> None:
    return None
