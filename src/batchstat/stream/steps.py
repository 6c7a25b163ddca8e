"""Running one step. Its tapes change only if every one of its problems runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Generic, NoReturn, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import InputError, Place, RunError, listed, warning
from batchstat.jobs.common.program import StepContext
from batchstat.printer.line_printer.listing import problem_listing, problem_listings
from batchstat.report import Report, Table
from batchstat.stream.call import Call, analyser, program_name, read_call
from batchstat.stream.deck import Step
from batchstat.stream.executors import Executor
from batchstat.stream.plan_step import plan_report, planner_of
from batchstat.stream.saving import units_to_save
from batchstat.stream.table_step import Group, TableStep
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes

T = TypeVar("T")

NO_PROGRAM = "CONTROL"


class Finished(Struct, Generic[T], frozen=True):
    """A problem that has been run and drawn. Its report has been emptied of tables."""

    report: Report
    pages: Iterable[str]  # in pieces
    drawn: T


def _finish(draw: Callable[[Report], T], report: Report, pages: Iterable[str] = ()) -> Finished[T]:
    emptied = replace(report, sections=(), echo=())
    return Finished(emptied, pages or problem_listing(report), draw(report))


def run_step(
    step: Step, draw: Callable[[Report], T], tapes: Tapes, spill: Spill, executor: Executor | None
) -> Iterator[Finished[T]]:
    """`executor` is None on a worker, which leaves a step that could be spread further."""
    tapes.begin_step(step.settings.mounts, step.settings.today, step.number)
    rejected, last = False, None
    with Spool(spill) as spool:
        # The last report is held back, in case it has to say that tapes were not written.
        for problem in _problems(step, draw, tapes, spool, executor):
            if last:
                yield last if isinstance(last, Finished) else _finish(draw, last)
            rejected = rejected or (isinstance(problem, Report) and problem.rejected)
            last = problem
        assert last is not None
        if rejected:
            for unit in units_to_save(step):
                tapes.intend(unit)
            if (units := tapes.discard()) and isinstance(last, Report):
                why = "since a problem of this step is rejected"
                text = f"unit {listed(units)} is left as it was, {why}"
                last = replace(
                    last, messages=[*last.messages, warning(text, "Mend it, and run again.")]
                )
        else:
            tapes.commit()
        # Charts may read the rows again, so the spool is still open.
        yield last if isinstance(last, Finished) else _finish(draw, last)


def try_step_apart(
    draw: Callable[[Report], T], spill_parent: Path | None, budget: int, step: Step
) -> list[Finished[T]] | None:
    """Run a step on a worker, or give None if the main process should.

    That is so if it uses a tape, for tapes must be taken in order. It is so too if it is
    rejected, since the cause might be a file that this worker cannot see.
    """
    try:
        with Spill(spill_parent, budget) as spill:
            problems = list(run_step(step, draw, _NoTapes(spill), spill, None))
    except (_NotHereError, OSError, RunError):
        return None
    return None if any(finished.report.rejected for finished in problems) else problems


def _try_group_apart(draw: Callable[[Report], T], group: Group) -> Finished[T] | None:
    """Solve a group on a worker, or give None if the main process should."""
    try:
        report = group.solve()
    except (OSError, RunError):
        return None
    return None if report.rejected else _finish(draw, report)


class _NotHereError(Exception):
    pass


class _NoTapes(Tapes):
    def reader(self, unit: int, place: Place | None = None) -> NoReturn:
        raise _NotHereError

    def writer(self, unit: int, place: Place | None = None) -> NoReturn:
        raise _NotHereError

    def intend(self, unit: int) -> NoReturn:
        raise _NotHereError


def _problems(
    step: Step, draw: Callable[[Report], T], tapes: Tapes, spool: Spool, executor: Executor | None
) -> Iterator[Report | Finished[T]]:
    blank = Report(step.job, step.number, step.program or NO_PROGRAM, step.settings.setup)
    blank.echo, control = _echo(step), step.control
    try:
        if control and control.keyword.text == "$EXEC":
            blank.program = program_name(control)
        if step.fault:
            raise InputError(step.fault.text, step.fault.hint, step.fault.place)
        if planner := planner_of(step):
            yield plan_report(step, planner, spool, blank)
            return
        call = _call(step)
        save_unit = call.save[0] if call.save else None
        context = StepContext(call.options, step.settings.setup.digits, tapes, spool, save_unit)
        if call.data is None:
            from batchstat.stream.card_step import card_reports

            yield from card_reports(step, call, context, blank)
        else:
            yield from _table_problems(step, TableStep(step, call, context, blank), draw, executor)
    except InputError as error:
        fault = error.diagnostic
        place = fault.place or (control.card.place() if control else None)
        yield replace(blank, messages=[replace(fault, place=place)])


def _echo(step: Step, is_later_group: bool = False) -> list[Table]:
    if step.settings.echo == "NONE":
        return []
    from batchstat.stream.echo import statement_echo

    return statement_echo(step, is_later_group)


def _call(step: Step) -> Call:
    call = read_call(step.control) if step.control else Call(analyser(step.program), {})
    if step.data_card and not (call.data and call.data.is_symbol("*")):
        hint = "Write DATA=* on the $EXEC card, or remove the inline table."
        raise step.data_card.error("this step does not read an inline table", hint)
    return call


def _table_problems(
    step: Step, table_step: TableStep, draw: Callable[[Report], T], executor: Executor | None
) -> Iterator[Report | Finished[T]]:
    if executor is None and table_step.is_worth_distributing():
        raise _NotHereError
    executor = executor or Executor()
    groups = table_step.groups(executor.map if executor.workers else None)
    if len(groups) > 1 and (echo := _echo(step, is_later_group=True)):
        groups[1:] = [replace(g, report=replace(g.report, echo=echo)) for g in groups[1:]]
    if table_step.save or len(groups) == 1 or not executor.workers:
        for reports in table_step.solve_in_order(groups):
            # `run_step` must see a rejection, and may have a word to add about a tape.
            if table_step.save or len(reports) == 1 or any(report.rejected for report in reports):
                yield from reports
            else:
                yield from map(partial(_finish, draw), reports, problem_listings(reports))
        return
    apart = executor.map(partial(_try_group_apart, draw), groups)
    for group, finished in zip(groups, apart, strict=True):
        yield finished or group.solve()
