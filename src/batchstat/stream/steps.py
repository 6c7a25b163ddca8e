"""Running one step. Its tapes change only if every one of its problems runs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from batchstat import jobs
from batchstat.diagnostics import InputError, listed, warning
from batchstat.jobs.common.program import StepContext
from batchstat.report import Report
from batchstat.stream.call import Call, program_name, read_call
from batchstat.stream.card_step import card_reports
from batchstat.stream.deck import Step
from batchstat.stream.table_step import TableStep
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes

NO_PROGRAM = "CONTROL"


def step_reports(step: Step, tapes: Tapes, spill: Spill) -> Iterator[Report]:
    tapes.begin_step(step.settings.mounts, step.settings.today)
    rejected, last = False, None
    with Spool(spill) as spool:
        # The last report is held back, in case it has to say that tapes were not written.
        for report in _reports(step, tapes, spool):
            if last:
                yield last
            rejected, last = rejected or report.rejected, report
    assert last is not None
    if not rejected:
        tapes.commit()
    elif units := tapes.discard():
        text = f"unit {listed(units)} is left as it was, since a problem of this step is rejected"
        last = replace(last, messages=[*last.messages, warning(text, "Mend it, and run again.")])
    yield last


def _reports(step: Step, tapes: Tapes, spool: Spool) -> Iterator[Report]:
    blank = Report(step.job, step.number, step.program or NO_PROGRAM, step.settings.setup)
    control = step.control
    try:
        if control and control.keyword.text == "$EXEC":
            blank.program = program_name(control)
        if step.fault:
            raise InputError(step.fault.text, step.fault.mend, step.fault.place)
        call = read_call(control) if control else Call(jobs.load(step.program), {})
        if step.data_card and not (call.data and call.data.is_symbol("*")):
            mend = "Write DATA=* on the $EXEC card, or remove the inline table."
            raise step.data_card.error("this step does not read an inline table", mend)
        context = StepContext(call.options, step.settings.setup.digits, tapes, spool)
        if call.data is None:
            yield from card_reports(step, call.program, context, blank)
        else:
            yield from TableStep(step, call, context, blank).reports()
    except InputError as error:
        fault = error.diagnostic
        place = fault.place or (control.card.place() if control else None)
        yield replace(blank, messages=[replace(fault, place=place)])
