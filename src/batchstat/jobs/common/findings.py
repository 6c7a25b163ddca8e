"""What the tests say, in sentences.

An interaction comes before its main effects, and a large p-value is never read as no effect.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from batchstat.diagnostics import listed
from batchstat.numerics.places import near, p_value_text, to_places
from batchstat.report import Mark, Table, Value, verbatim

ALPHA = Decimal("0.05")
_MOST_NAMED = 8
_MANY_TESTS = 20


class TermTest(NamedTuple):
    name: str
    members: frozenset[str]  # the columns that the term is made of
    p: Value


def findings_table(response: str, sentences: Iterable[str], are_tests: bool = True) -> Table:
    title = f"Findings for {verbatim(response)}" + (f", at {ALPHA}" if are_tests else "")
    return Table("findings", title, (), (), list(sentences), response, "prose")


def is_tested(p: Value) -> bool:
    return not (p is None or isinstance(p, str | Mark))


def _size(p: Value) -> Decimal:
    assert not (p is None or isinstance(p, str | Mark))
    return near(p)


def is_significant(p: Value) -> bool:
    return is_tested(p) and _size(p) <= ALPHA


def with_p(text: str, p: Value) -> str:
    return f"{text} (prob {p_value_text(_size(p))})"


def percent(proportion: Fraction) -> str:
    return f"{to_places(100 * proportion, 1)}%"


def either(words: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def term_findings(tests: Sequence[TermTest], passed_over: Sequence[str] = ()) -> Iterator[str]:
    """`tests` are in the model's order. A term within another is tested on average over it.

    Those that are `passed_over` are not: their tests hold only at a zero or a first level.
    """
    terms = {test.members for test in tests} | {frozenset([name]) for name in passed_over}
    found = [test for test in tests if is_significant(test.p)]
    # Each of its factors is a term too. Otherwise it is nested, and has an effect of its own.
    interactions = [
        test
        for test in found
        if len(test.members) > 1 and all(frozenset([name]) in terms for name in test.members)
    ]
    interactions.sort(key=lambda test: -len(test.members))
    if interactions:
        opening = "There are interactions" if interactions[1:] else "There is an interaction"
        yield f"{opening} {_named(interactions)}, so one factor's effect depends on another."
    inner = {
        test for test in tests if any(test.members < other.members for other in interactions)
    } - set(interactions)
    others_found = [test for test in found if test not in interactions]
    if plain := [test for test in others_found if test not in inner]:
        yield _have_effects(plain)
    if averaged := [test for test in others_found if test in inner]:
        yield f"On average, {_have_effects(averaged)}"
    yield from _unproved([t for t in tests if is_tested(t.p) and t not in found], inner, found)
    untested = [verbatim(test.name) for test in tests if not is_tested(test.p)]
    if len(untested) == len(tests) > 0:
        yield "No term can be tested."
    elif untested:
        yield f"{listed(untested, _MOST_NAMED)} cannot be tested."
    if passed_over:
        names = listed(map(verbatim, passed_over), _MOST_NAMED)
        verb = "are" if passed_over[1:] else "is"
        yield f"{names} {verb} not judged apart from the higher terms."
    if found and (count := len(tests) - len(untested)) >= _MANY_TESTS:
        yield f"Of {count} tests, about {(count + 10) // 20} would pass by chance alone."


def _named(tests: Sequence[TermTest]) -> str:
    """With too many to name, the clearest are."""
    shown = tests if len(tests) <= _MOST_NAMED else sorted(tests, key=lambda t: _size(t.p))
    return listed((with_p(verbatim(test.name), test.p) for test in shown), _MOST_NAMED)


def _have_effects(tests: Sequence[TermTest]) -> str:
    if len(tests) > 1:
        return f"{_named(tests)} have effects."
    return with_p(f"{verbatim(tests[0].name)} has an effect", tests[0].p) + "."


def _unproved(
    tests: Sequence[TermTest], inner: set[TermTest], found: Sequence[TermTest]
) -> Iterator[str]:
    def names(own: Sequence[TermTest]) -> str:
        if len(own) > _MOST_NAMED:
            return f"any of the {'other ' * bool(found)}{len(own)} terms"
        return either([verbatim(test.name) for test in own])

    if plain := [test for test in tests if test not in inner]:
        follows = len(found) == 1 and not inner
        yield f"There is no evidence of {'one' if follows else 'an effect'} for {names(plain)}."
    if averaged := [test for test in tests if test in inner]:
        yield f"For {names(averaged)}, there is no evidence of an effect on average."


def lack_of_fit_findings(model: str, p: Value) -> Iterator[str]:
    if is_significant(p):
        yield with_p(f"The {model} misses the data by more than repeats vary", p) + "."
    elif is_tested(p):
        yield "There is no evidence of lack of fit."
