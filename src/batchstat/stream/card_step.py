"""A step of punched cards: problem after problem, going on after a fault where that is safe."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from msgspec.structs import replace

from batchstat.diagnostics import InputError, counted
from batchstat.formats.cards.log import CardLog
from batchstat.formats.cards.reader import CardReader
from batchstat.jobs.common.program import CardForm, CardProblem, Outcome, StepContext
from batchstat.printer.line_printer.listing import problem_listing, with_carriage_control
from batchstat.report import Report
from batchstat.stream.call import Call
from batchstat.stream.card_hints import Advice, with_statement_hint
from batchstat.stream.deck import Step
from batchstat.stream.echo import card_echo
from batchstat.stream.saving import ProblemSaver


def card_reports(step: Step, call: Call, context: StepContext, blank: Report) -> Iterator[Report]:
    if step.settings.blanks_in_doubt:
        raise InputError(
            "the $OPTION card that says how to read blanks is rejected", "Mend it first."
        )
    cards = CardReader(step.body, step.settings.zero_blanks)
    if cards.skip_blank_cards() is None:
        hint = "Its cards follow the $EXEC card. For statements about a table, add DATA=file."
        raise InputError("this step has no cards", hint)
    form = call.program.card_form(cards, context)
    saver = ProblemSaver(context.tapes, *call.save) if call.save else None
    advice, blank = Advice(call.program), replace(blank, is_punched=True)
    serials = count(1)
    while first := cards.skip_blank_cards():
        start, form.title, form.end, cards.log = cards.position, "", None, CardLog()
        report = replace(blank, first_card=first.serial, serial=next(serials))
        try:
            problem = form.read()
        except InputError as error:
            fault = with_statement_hint(error.diagnostic, step, call, context, first)
            skipped = _resume(form, start)
            cards.take_warnings()
            fault = replace(fault, hint=f"{fault.hint} {skipped}".strip())
            echo = card_echo(step, cards, first.serial)
            yield replace(report, title=form.title, messages=[fault], echo=echo)
            continue
        report = replace(report, title=form.title, messages=cards.take_warnings())
        try:
            try:
                outcome = _solved(problem, advice)
            finally:  # some fields get their meaning only from the analysis
                report.echo = card_echo(step, cards, first.serial)
            report = replace(
                report, sections=outcome.sections, messages=[*report.messages, *outcome.warnings]
            )
            if saver:
                is_alone = report.serial == 1 and cards.skip_blank_cards() is None
                saver.write_problem(outcome.saved, None if is_alone else report.serial, first)
            _copy_listing(report, outcome, context)
        except InputError as error:
            report = replace(report, sections=(), messages=[*report.messages, error.diagnostic])
        yield replace(report, cautions=list(map(advice.message, problem.cautions)))
    if saver:
        saver.close()


def _solved(problem: CardProblem, advice: Advice) -> Outcome:
    try:
        outcome = problem.solve()
    except InputError as error:
        fault = advice.message(error.diagnostic)
        raise InputError(fault.text, fault.hint, fault.place) from None
    sections, warnings = (
        map(advice.section, outcome.sections),
        map(advice.message, outcome.warnings),
    )
    return replace(outcome, sections=list(sections), warnings=list(warnings))


def _copy_listing(report: Report, outcome: Outcome, context: StepContext) -> None:
    if outcome.copy_unit and context.tapes.is_mounted(outcome.copy_unit):
        tape = context.tapes.writer(outcome.copy_unit)
        for line in with_carriage_control("\f" + "".join(problem_listing(report))).split("\n")[:-1]:
            tape.write_card(line, report.setup.width + 1)


def _resume(form: CardForm, start: int) -> str:
    """Move to the next problem if it can be found for certain, and say what is skipped if not."""
    cards = form.cards
    reached = max(cards.position, start + 1)
    if form.marked:
        cards.position = start + 1
        while (card := cards.peek()) and not form.starts_problem(card):
            cards.position += 1
        return ""
    if form.end is not None and form.end <= len(cards):
        cards.position = form.end
        card = cards.skip_blank_cards()
        if card is None or form.starts_problem(card):
            return ""
    last = len(cards)
    while last > reached and cards.card_at(last - 1).is_blank:
        last -= 1
    cards.position = len(cards)
    if last <= reached:
        return ""
    skipped = counted(last - reached, "card")
    return f"The rest of the step ({skipped}) is skipped, as no next problem is certain."
