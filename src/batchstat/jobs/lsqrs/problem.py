"""A least-squares problem, the same from cards and from statements."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from batchstat.diagnostics import Place
from batchstat.formats.statements.formula import Formula, Term
from batchstat.jobs.common.comparison import Comparison

PRINT_ITEMS = ("PAIRS", "FITTED")


@dataclass(frozen=True, slots=True)
class MeansRequest:
    term: Term
    comparison: Comparison | None = None
    alpha: Fraction = Fraction(1, 20)
    within: Term = ()
    error: Term = ()


@dataclass(frozen=True, slots=True)
class Contrast:
    label: str
    term: Term
    rows: tuple[tuple[Fraction, ...], ...]
    place: Place
    error: Term = ()


@dataclass(frozen=True, slots=True)
class Test:
    term: Term
    error: Term


@dataclass(frozen=True, slots=True)
class Problem:
    formula: Formula
    weight: str | None = None
    types: tuple[int, ...] = (3,)  # of sums of squares, in rising order
    means: tuple[MeansRequest, ...] = ()
    contrasts: tuple[Contrast, ...] = ()
    tests: tuple[Test, ...] = ()
    prints: frozenset[str] = frozenset()
    plot: bool = False
    # On cards, means are separated only if their effect is significant.
    from_cards: bool = False
