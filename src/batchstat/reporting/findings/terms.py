"""The claims that follow from the tests of a model, and the table that holds a response's claims.

An interaction comes before its main effects.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from batchstat.claims import terms
from batchstat.claims.models import LackOfFit, NoLackOfFitShown
from batchstat.claims.significance import ALPHA, FTest
from batchstat.report import Claim, Table, verbatim
from batchstat.stats.models.f_tests import JointTest, SumOfSquares

_MANY_TESTS = 20


class TermTest(NamedTuple):
    name: str
    members: frozenset[str]  # the columns that the term is made of
    test: FTest | None  # None if the term cannot be tested


def findings_table(response: str, claims: Iterable[Claim], are_tests: bool = True) -> Table:
    title = f"Findings for {verbatim(response)}" + (f", at {ALPHA}" if are_tests else "")
    return Table("findings", title, (), (), (), response, "prose", claims=list(claims))


def as_f_test(test: JointTest | None) -> FTest | None:
    """The figures of a test for a claim to hold, or None if it gives no p-value."""
    if test is None or test.f is None or test.p is None:
        return None
    return FTest(test.f, test.df, test.error_df, test.p)


def against_error(hypothesis: SumOfSquares, error: SumOfSquares) -> FTest | None:
    """The F test of a sum of squares, unless it has no degrees of freedom or there is no error."""
    return as_f_test(JointTest.of_squares(hypothesis, error))


def is_significant(test: FTest | None) -> bool:
    return test is not None and test.is_significant


def term_findings(tests: Sequence[TermTest], passed_over: Sequence[str] = ()) -> list[Claim]:
    """A claim for each term, with those of one kind together. `tests` are in the model's order.

    A term within a significant interaction is taken as tested on average over it. The terms that
    are `passed_over` are not judged, since their tests hold only at a zero or a first level.
    """
    lone = {name for term in tests if len(term.members) == 1 for name in term.members}
    lone.update(passed_over)
    significant: list[TermTest] = []
    interactions: list[TermTest] = []
    unproved: list[TermTest] = []
    untested: list[TermTest] = []
    for term in tests:
        if term.test is None:
            untested.append(term)
        elif not term.test.is_significant:
            unproved.append(term)
        elif len(term.members) > 1 and term.members <= lone:
            interactions.append(term)
        else:  # a main effect, or a nested term
            significant.append(term)
    interactions.sort(key=lambda term: -len(term.members))
    averaged = {
        term.members
        for term in (significant + unproved if interactions else ())
        if any(term.members < interaction.members for interaction in interactions)
    }
    by_kind: dict[type[terms.TermClaim], list[TermTest]] = {
        terms.Interaction: interactions,
        terms.Effect: [term for term in significant if term.members not in averaged],
        terms.AverageEffect: [term for term in significant if term.members in averaged],
        terms.NoEffectShown: [term for term in unproved if term.members not in averaged],
        terms.NoAverageEffectShown: [term for term in unproved if term.members in averaged],
        terms.Untested: untested,
    }
    claims: list[Claim] = [
        kind(test, name, members)
        for kind, of_kind in by_kind.items()
        for name, members, test in of_kind
    ]
    claims += map(terms.WithinHigherTerm, passed_over)
    if (significant or interactions) and (count := len(tests) - len(untested)) >= _MANY_TESTS:
        claims.append(terms.ManyTests(count))
    return claims


def lack_of_fit_findings(test: FTest | None, is_curve: bool = False) -> Iterator[Claim]:
    if test:
        yield LackOfFit(test, is_curve) if test.is_significant else NoLackOfFitShown(test)
