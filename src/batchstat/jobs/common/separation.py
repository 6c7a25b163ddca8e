"""Mean separation: which means of a family differ, as a table of pairs and as letters."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from batchstat.diagnostics import counted, suggest
from batchstat.formats.numbers import number
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.common.letters import letter_display
from batchstat.jobs.common.pair_tests import METHODS, PairTests
from batchstat.jobs.common.tables import SE, TERM, P, T
from batchstat.numerics.distributions import Rational, margin
from batchstat.numerics.exact import Root, significant
from batchstat.report import Column, Kind, Mark, Table, Value

COMPARISON_OPTIONS = ("COMPARE", "ALPHA", "CONTROL")
MOST_LEVELS_LISTED = 30  # with more, pairs are listed only on PRINT PAIRS
LETTERS = Column("letters", "LETTERS", Kind.TEXT)
_DEFAULT_ALPHA = Fraction(1, 20)
_LEAST_ALPHA = Fraction(1, 10**12)


@dataclass(frozen=True, slots=True)
class Comparison:
    method: str  # a key of METHODS
    alpha: Fraction = _DEFAULT_ALPHA
    control: Token | None = None

    @property
    def title(self) -> str:
        return f"{METHODS[self.method][1]} AT ALPHA {significant(self.alpha, 6).normalize():f}"


class Difference(NamedTuple):
    """One mean less another. With no variance or no degrees of freedom it is not tested."""

    value: Fraction
    variance: Fraction | None
    df: Rational
    multiplier: Fraction | None = None  # the variance over the error mean square, if it is wanted


def read_alpha(token: Token | None) -> Fraction:
    if token is None:
        return _DEFAULT_ALPHA
    alpha = token.number("ALPHA")
    if not _LEAST_ALPHA <= alpha <= 1 - _LEAST_ALPHA:
        mend = "Give a chance between 0 and 1, such as 0.05 for 5%, and no nearer them than 1E-12."
        raise token.error(f"ALPHA cannot be '{token.text}'", mend)
    return alpha


def read_comparison(options: Mapping[str, Token]) -> Comparison | None:
    """What a statement's COMPARE, ALPHA and CONTROL ask for. Without COMPARE there are no pairs."""
    alpha, control = read_alpha(options.get("ALPHA")), options.get("CONTROL")
    if "COMPARE" not in options:
        if control:
            raise control.error("CONTROL needs a method of comparison", "Add COMPARE=HOLM, say.")
        return None
    method = options["COMPARE"].choice("COMPARE", METHODS)
    if control and method in ("TUKEY", "DUNCAN"):
        raise control.error(
            f"{method} compares all pairs, so it takes no CONTROL",
            "Remove CONTROL, or use LSD, SCHEFFE, BONFERRONI, SIDAK or HOLM.",
        )
    return Comparison(method, alpha, control)


def control_place(control: Token, labels: Sequence[str]) -> int:
    """The level that CONTROL names: as typed, or else as a number, or else in any letter case."""
    value = number(control.text)
    tests: list[Callable[[str], bool]] = [
        lambda label: label == control.text,
        lambda label: value is not None and number(label) == value,
        lambda label: label.casefold() == control.text.casefold(),
    ]
    for test in tests:
        places = [place for place, label in enumerate(labels) if test(label)]
        if len(places) == 1:
            return places[0]
    mend = suggest(control.text, labels, "levels")
    raise control.error(f"there is no level {control.text} to be the CONTROL", mend)


class Family:
    """Means that are compared with one another, or each with a control.

    `difference(i, j)` is mean i less mean j, or None if that is not estimable. Only the pairs that
    can be tested count towards the size of the family. `within` names it among several.
    """

    def __init__(
        self,
        comparison: Comparison,
        labels: Sequence[str],
        difference: Callable[[int, int], Difference | None],
        within: str | None = None,
    ) -> None:
        self.comparison, self.labels, self.within = comparison, labels, within
        places = range(len(labels))
        if comparison.control:
            control = control_place(comparison.control, labels)
            pairs = [(place, control) for place in places if place != control]
        else:
            pairs = list(combinations(places, 2))
        self._pairs = {pair: difference(*pair) for pair in pairs}
        self._tested = {pair: d for pair, d in self._pairs.items() if d and d.variance and d.df}

    @cached_property
    def order(self) -> list[int]:
        """The means from the greatest down, equal ones in level order.

        Sets of means that cannot be compared with each other follow one another.
        """
        return [mean for linked in self._linked for mean in sorted(linked, key=linked.__getitem__)]

    @cached_property
    def differing(self) -> dict[tuple[int, int], bool]:
        """The verdict on each pair that can be tested."""
        verdicts = self._tests.differing().tolist() if self._tested else []
        return dict(zip(self._tested, verdicts, strict=True))

    @cached_property
    def letters(self) -> list[str | None]:
        """For each mean in level order. None with a control, or for a mean that is in no test."""
        letters: list[str | None] = [None] * len(self.labels)
        if not self.comparison.control:
            ranked = [mean for mean in self.order if mean in self._tested_means]
            rank = {mean: place for place, mean in enumerate(ranked)}
            alike = [(rank[i], rank[j]) for (i, j), differ in self.differing.items() if not differ]
            for mean, text in zip(ranked, letter_display(len(ranked), alike), strict=True):
                letters[mean] = text
        return letters

    @property
    def untested(self) -> int:
        return len(self._pairs) - len(self._tested)

    def pair_rows(self) -> Iterator[list[Value]]:
        """The cells of `pairs_table` from `level` on."""
        results = {}
        if self._tested:
            critical, chances = self._tests.critical(), self._tests.probabilities()
            figures = zip(critical.tolist(), chances.tolist(), strict=True)
            results = dict(zip(self._tested, figures, strict=True))
        for pair, found in self._pairs.items():
            names = [self.labels[mean] for mean in pair]
            if found is None:
                yield [*names, Mark.NON_ESTIMABLE, *[None] * 7]
            elif pair not in results or not found.variance:
                se = None if found.variance is None else Root(found.variance)
                yield [*names, found.value, found.multiplier, se, *[None] * 5]
            else:
                value, variance = found.value, found.variance
                least, chance = results[pair]
                yield [
                    *names, value, found.multiplier, Root(variance), found.df,
                    Root.ratio(value, variance), margin(least, variance), chance,
                    "*" if self.differing[pair] else "",
                ]  # fmt: skip

    def size_note(self) -> str:
        """What the probabilities allow for."""
        pairs = counted(len(self._tested), "PAIR", "PAIRS")
        return {
            "LSD": "EACH PAIR IS TESTED ON ITS OWN, WITH NO ALLOWANCE FOR THE NUMBER OF PAIRS.",
            "TUKEY": f"PROBABILITIES ALLOW FOR ALL PAIRS OF {len(self._tested_means)} MEANS.",
            "SCHEFFE": f"PROBABILITIES ALLOW FOR ALL CONTRASTS OF {len(self._tested_means)} MEANS.",
            "DUNCAN": "A PAIR DIFFERS ONLY IF EVERY PAIR THAT ENCLOSES IT IN THE RANKING DOES TOO.",
            "HOLM": f"PROBABILITIES ALLOW FOR {pairs}, TESTED FROM THE CLEAREST DOWN UNTIL ONE "
            "FALLS SHORT OF ITS LEAST SIGNIFICANT DIFFERENCE.",
        }.get(self.comparison.method, f"PROBABILITIES ALLOW FOR {pairs}.")

    @cached_property
    def _tested_means(self) -> set[int]:
        return {mean for pair in self._tested for mean in pair}

    @cached_property
    def _linked(self) -> list[dict[int, Fraction]]:
        """Sets of means with estimable differences, and how far each is below its set's first."""
        sets: list[dict[int, Fraction]] = []
        for mean in range(len(self.labels)):
            for linked in sets:
                first = next(iter(linked))
                if found := self._pairs.get((first, mean)):
                    linked[mean] = found.value
                    break
            else:
                sets.append({mean: Fraction(0)})
        return sets

    @cached_property
    def _tests(self) -> PairTests:
        stretches = np.zeros((len(self.labels), 3), np.intp)
        dimensions = 0
        for place, linked in enumerate(self._linked):
            depths = sorted(depth for mean, depth in linked.items() if mean in self._tested_means)
            dimensions += max(len(depths) - 1, 0)
            for mean, depth in linked.items():
                stretches[mean] = place, bisect_left(depths, depth), bisect_right(depths, depth) - 1
        first, second = stretches[np.array(list(self._tested)).T]
        ranks = np.minimum(first, second)
        ranks[:, 2] = np.maximum(first[:, 2], second[:, 2])
        return METHODS[self.comparison.method][0](
            self.comparison.alpha,
            np.array([_size_of_t(found) for found in self._tested.values()]),
            [found.df for found in self._tested.values()],
            ranks,
            len(self._tested_means),
            len(self._tested) if self.comparison.control else dimensions,
        )


def _size_of_t(found: Difference) -> float:
    assert found.variance
    top = found.value.numerator**2 * found.variance.denominator
    bottom = found.value.denominator**2 * found.variance.numerator
    return math.sqrt(top / bottom) if top.bit_length() - bottom.bit_length() < 990 else 1e150


def letter_notes(families: Sequence[Family], pairs_listed: bool = True) -> list[str]:
    """Notes for a table of means that has the LETTERS column."""
    comparison, notes = families[0].comparison, []
    if any(any(family.letters) for family in families):
        scope = " IN THE SAME GROUP" if len(families) > 1 else ""
        notes.append(f"MEANS{scope} THAT SHARE A LETTER DO NOT DIFFER: {comparison.title}.")
    untested = sum(family.untested for family in families)
    if untested and not comparison.control:
        pairs = counted(untested, "PAIR", "PAIRS")
        notes.append(
            f"{pairs} COULD NOT BE TESTED. SUCH A PAIR SHARES NO LETTER, YET MAY BE ALIKE."
        )
    if not pairs_listed:
        notes.append(f"WITH OVER {MOST_LEVELS_LISTED} LEVELS, PAIRS ARE LISTED ON PRINT PAIRS.")
    return notes


def lists_pairs(families: Sequence[Family], asked: bool) -> bool:
    """Whether the table of pairs is due. With a control it is short, and there are no letters."""
    few = all(len(family.labels) <= MOST_LEVELS_LISTED for family in families)
    return asked or few or families[0].comparison.control is not None


def pairs_table(
    term: str, response: str, families: Sequence[Family], notes: Sequence[str] = ()
) -> Table:
    """The pairs of one term, for each of its families in turn."""
    rows = [[term, family.within, *row] for family in families for row in family.pair_rows()]
    whole_df = all(not isinstance(row[7], Fraction) or row[7].denominator == 1 for row in rows)
    for row in rows:
        if whole_df and isinstance(row[7], Fraction):
            row[7] = int(row[7])
    columns = [
        TERM,
        Column("within", "WITHIN", Kind.TEXT),
        Column("level", "LEVEL", Kind.TEXT),
        Column("other", "MINUS", Kind.TEXT),
        Column("estimate", "DIFFERENCE"),
        Column("multiplier", "MULTIPLIER"),
        SE,
        Column("df", "D.F.", Kind.COUNT if whole_df else Kind.STATISTIC),
        T,
        Column("lsd", "LEAST SIG. DIFF."),
        P,
        Column("mark", "MARK", Kind.TEXT),
    ]
    sizes = dict.fromkeys(family.size_note() for family in families if family.differing)
    marks = [f"* MARKS A PAIR THAT DIFFERS: {families[0].comparison.title}."] if sizes else []
    title = f"DIFFERENCES BETWEEN MEANS OF {response} FOR {term}"
    return Table("pairs", title, columns, rows, [*marks, *sizes, *notes], response)
