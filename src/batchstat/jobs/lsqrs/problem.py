"""A least-squares problem, the same from cards and from statements."""

from __future__ import annotations

from fractions import Fraction

from msgspec import Struct

from batchstat.diagnostics import Place
from batchstat.formats.statements.formula import Formula, Term
from batchstat.jobs.common.comparison import Comparison

PRINT_ITEMS = ("PAIRS", "FITTED")


class MeansRequest(Struct, frozen=True):
    term: Term
    comparison: Comparison | None = None
    alpha: Fraction = Fraction(1, 20)
    within: Term = ()
    error: Term = ()


class Contrast(Struct, frozen=True):
    label: str
    term: Term
    rows: tuple[tuple[Fraction, ...], ...]
    place: Place
    error: Term = ()


class Test(Struct, frozen=True):
    term: Term
    error: Term


class Problem(Struct, frozen=True):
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
