"""Running the old deck, to learn what becomes of each step and what its figures are."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from msgspec import msgpack
from msgspec.structs import replace

from batchstat.conversion.comparison import expected_tables
from batchstat.conversion.data_files import DataFile
from batchstat.conversion.deck_text import StepChange, real_path_from
from batchstat.conversion.new_steps import OldProblem, TableFiles, new_steps, read_problems
from batchstat.conversion.verdict import Expected, rejection_of
from batchstat.diagnostics import Diagnostic, InputError, Place, caution
from batchstat.jobs.common.program import StepContext
from batchstat.jobs.common.restatement import ALL_DIGITS, Expectation, unchanged
from batchstat.report import Report
from batchstat.stream.call import Call, analyser, read_call
from batchstat.stream.deck import Step
from batchstat.stream.executors import Executor
from batchstat.stream.plan_step import planner_of
from batchstat.stream.saving import units_to_save
from batchstat.stream.steps import Finished, run_step
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.tables import TableReader
from batchstat.tape.units import Tapes

T = TypeVar("T")


class OldDeck:
    """Runs the old deck a step at a time, since punched cards may need an earlier step's tapes."""

    def __init__(self, tables: TableFiles, folder: Path, spill: Spill, spool: Spool) -> None:
        self.tables, self._folder, self._spill, self._spool = tables, folder, spill, spool
        self.changes: dict[int, StepChange] = {}  # by the id of the step
        self.expected: list[list[Expected]] = []  # for each step of the new deck
        self.errors: list[Diagnostic] = []
        self.cautions: list[Diagnostic] = []
        # Tapes that punched cards wrote last, and the new deck does not: reels, and scratch units.
        self._unwritten: set[Path | int] = set()

    def run(self, step: Step, copy: Step, tapes: Tapes) -> None:
        """Run and restate one step. `copy` is the same step with copies of its reels."""
        if step.number == 1:
            self._unwritten = {tape for tape in self._unwritten if isinstance(tape, Path)}
        change = self.changes[id(step)] = StepChange()
        tapes.begin_step(copy.settings.mounts, copy.settings.today, step.number)
        try:
            self._restate(copy, tapes, change)
        except InputError as error:
            # A run names every faulty problem of the step, and with its fullest hint.
            reports = (done.report for done in self._run(copy, tapes, lambda _: None))
            self.errors += filter(None, map(rejection_of, reports))
            self.errors = self.errors or [error.diagnostic]
            return
        problems = [problem for new in change.new_steps for problem in new.problems]
        keep = partial(
            self._expected, problems, step.control.card.place() if step.control else None
        )
        expected = iter([done.drawn for done in self._run(copy, tapes, keep)])
        for new in change.new_steps:
            self.expected.append([next(expected) for _ in new.problems])
        if not change.new_steps:
            self.expected.append(list(expected))
        unwritten = {unit for problem in problems for unit in problem.restatement.units}
        saved = units_to_save(step) - unwritten
        self._unwritten -= {_tape_on(unit, copy) for unit in saved}
        self._unwritten |= {_tape_on(unit, copy) for unit in unwritten}
        change.cautions += self._reels_outside(step, saved)
        self._gather_cautions(step, change, problems)

    def _run(self, step: Step, tapes: Tapes, draw: Callable[[Report], T]) -> Iterator[Finished[T]]:
        return run_step(step, draw, tapes, self._spill, Executor())

    def _restate(self, step: Step, tapes: Tapes, change: StepChange) -> None:
        if step.fault or step.settings.blanks_in_doubt:
            raise InputError("a control card is rejected", "Mend it first.")
        if step.control and planner_of(step):
            return
        call = read_call(step.control) if step.control else Call(analyser(step.program), {})
        if call.unit and _tape_on(call.unit, step) in self._unwritten:
            with suppress(InputError):  # then the old step is rejected too, and says why
                rows = DataFile(TableReader.first_on(tapes.reader(call.unit)).blocks())
                change.data, change.restorations = self.tables.add(rows), list(rows.restorations)
                text = f"punched cards wrote unit {call.unit}, and no statement now does"
                hint = "This step reads a copy of those rows, which will not follow changes above."
                change.cautions.append(caution(text, hint))
        if call.data is None:
            with Spool(self._spill) as spool:
                unit = call.save and call.save[0]
                context = StepContext(call.options, step.settings.setup.digits, tapes, spool, unit)
                change.new_steps = new_steps(read_problems(step, call, context), call, self.tables)
            if step.data_card or not change.new_steps:
                raise InputError("this step has no problem", "Remove it.")

    def _expected(
        self, problems: Sequence[OldProblem], place: Place | None, report: Report
    ) -> Expected:
        expect: Expectation = unchanged
        digits, rejection = ALL_DIGITS, rejection_of(report)
        is_same = True
        if problems:
            problem = problems[report.serial - 1]
            restatement, place = problem.restatement, problem.place
            expect, digits, problem.rejection = restatement.expect, restatement.digits, rejection
            is_same = restatement.is_same_analysis
        tables = msgpack.encode(expected_tables(report.tables, expect))
        return Expected(self._spool.keep_bytes(tables), digits, rejection, place, is_same)

    def _reels_outside(self, step: Step, units: set[int]) -> Iterator[Diagnostic]:
        folder = os.path.realpath(self._folder)
        for mount in filter(None, map(step.settings.mounts.get, sorted(units))):
            if not Path(os.path.realpath(mount.path)).is_relative_to(folder):
                reel = real_path_from(self._folder, mount.path).as_posix()
                text = f"the new deck writes the reel {reel}, which lies outside its folder"
                hint = "So run it from a folder that holds the reel, or change its $TAPE card."
                yield caution(text, hint)

    def _gather_cautions(
        self, step: Step, change: StepChange, problems: Sequence[OldProblem]
    ) -> None:
        """Keep each caution once for a step, though the deck has a comment at every problem."""
        place = step.control.card.place() if step.control else problems[0].place
        cautions = {said.text: replace(said, place=place) for said in change.cautions}
        for problem in problems:
            self.cautions += problem.warnings
            for loss in problem.restatement.losses:
                cautions.setdefault(loss.text, replace(loss, place=problem.place))
        self.cautions += cautions.values()


def _tape_on(unit: int, step: Step) -> Path | int:
    mount = step.settings.mounts.get(unit)
    return mount.path if mount else unit
