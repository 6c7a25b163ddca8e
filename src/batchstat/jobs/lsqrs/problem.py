"""A least-squares problem, the same from punched cards and from statements."""

from __future__ import annotations

from functools import cached_property

from msgspec import Struct

from batchstat.diagnostics import Diagnostic
from batchstat.formats.statements.formula import Formula, Term
from batchstat.jobs.common.question_statements import CHECKS
from batchstat.stats.inference.questions import Questions
from batchstat.stats.inference.requests import Contrast, MeansRequest
from batchstat.stats.models.fitting import DeclaredErrors

PRINT_ITEMS = ("PAIRS", "FITTED", "TESTS", *CHECKS)


class Test(Struct, frozen=True):
    term: Term
    error: Term


class LsqrsProblem(Struct, frozen=True, dict=True):
    formula: Formula
    weight: str | None = None
    types: tuple[int, ...] = (3,)  # of sums of squares, in rising order
    means: tuple[MeansRequest, ...] = ()
    contrasts: tuple[Contrast, ...] = ()
    tests: tuple[Test, ...] = ()
    prints: frozenset[str] = frozenset()
    plot: bool = False
    # On punched cards, means are separated only if their effect is significant.
    from_cards: bool = False
    blocks: tuple[Term, ...] = ()  # the terms of BLOCK that are not fixed
    random: tuple[Term, ...] = ()
    predicted: tuple[MeansRequest, ...] = ()  # for random terms
    questions: Questions = Questions()
    cautions: tuple[Diagnostic, ...] = ()  # about the statements themselves

    @cached_property
    def unit_terms(self) -> tuple[Term, ...]:
        """The terms of BLOCK and RANDOM. A deck that has any can have no TEST."""
        return self.blocks + self.random

    @cached_property
    def declared_errors(self) -> DeclaredErrors:
        names_errors = any(m.error for m in self.means) or any(c.error for c in self.contrasts)
        tested_against = {test.term: test.error for test in self.tests}
        return DeclaredErrors(self.blocks, self.random, tested_against, names_errors)
