"""Whether each problem of the new deck gives the figures of the old one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import zip_longest

from msgspec import Struct, msgpack

from batchstat.conversion.comparison import FigureComparison, SpelledTable
from batchstat.diagnostics import Diagnostic, Place, caution
from batchstat.jobs.common.restatement import ALL_DIGITS
from batchstat.report import Report
from batchstat.stream.deck import Step
from batchstat.stream.executors import Executor
from batchstat.stream.steps import Finished, run_step
from batchstat.tape.spill import Spill, Spilled
from batchstat.tape.units import Tapes

_DIFFERS = "The new deck is written, but do not rely on this problem of it."


class Expected(Struct, frozen=True):
    """A problem of the old deck that has been run."""

    tables: bytes | Spilled  # a list of SpelledTable, in MessagePack
    digits: int
    rejection: Diagnostic | None
    place: Place | None
    is_same_analysis: bool = True


class Agreement(Struct):
    agreeing: int = 0  # problems
    figures: int = 0  # compared in the problems that agree
    digits: int = ALL_DIGITS  # the fewest to which any had to agree
    altered: int = 0  # agreeing problems in which statements give some other figures
    differing: int = 0
    rejected: int = 0  # in the old deck, so that there was nothing to compare

    def check(
        self, step: Step, tapes: Tapes, spill: Spill, expected: Sequence[Expected]
    ) -> Iterator[Diagnostic]:
        """Run a step of the new deck, count its problems, and give what there is to tell."""
        problems = run_step(step, partial(_compared, expected), tapes, spill, Executor())
        for old, new in zip_longest(expected, problems):
            # A step that is rejected whole is one problem, however many BY groups it has.
            if old is not None or not expected[-1].rejection:
                yield from self._judge(old, new, expected[0].place)

    def _judge(
        self,
        old: Expected | None,
        new: Finished[FigureComparison | None] | None,
        step: Place | None,
    ) -> Iterator[Diagnostic]:
        fault = new and rejection_of(new.report)
        if old and old.rejection:
            self.rejected += 1
            why, who = (
                fault or old.rejection,
                "both decks reject" if fault else "the old deck rejects",
            )
            text = f"{who} this problem, so its figures are not compared: {why.text}"
            yield caution(text, why.hint, why.place or old.place)
            return
        comparison = new and new.drawn
        if comparison and not comparison.difference:
            self.agreeing += 1
            self.altered += bool(old and not old.is_same_analysis)
            self.figures += comparison.figures
            self.digits = min(self.digits, comparison.digits)
            return
        self.differing += 1
        if comparison:
            text = f"the figures differ: {comparison.difference}"
        elif fault:
            text = f"the new deck rejects this problem: {fault.text}"
        else:
            text = f"the new deck has {'fewer' if old else 'more'} problems in this step"
        yield Diagnostic("error", text, _DIFFERS, old.place if old else step)


def _compared(expected: Sequence[Expected], report: Report) -> FigureComparison | None:
    if report.rejected or report.serial > len(expected):
        return None
    old = expected[report.serial - 1]
    stored = old.tables if isinstance(old.tables, bytes) else old.tables.load()
    comparison = FigureComparison(old.digits)
    comparison.compare(msgpack.decode(stored, type=list[SpelledTable]), report.tables)
    return comparison


def rejection_of(report: Report) -> Diagnostic | None:
    return next((said for said in report.messages if said.severity == "error"), None)
