"""A regression problem, the same from cards and from statements."""

from __future__ import annotations

from fractions import Fraction

from msgspec import Struct

from batchstat.diagnostics import Place
from batchstat.formats.statements.formula import Formula, Variable
from batchstat.jobs.inference.questions import Questions


class SubsetsRequest(Struct, frozen=True):
    best: int
    place: Place


class SurfaceRequest(Struct, frozen=True):
    """Its terms follow the formula's own: the factors, their products, and then their squares."""

    factors: tuple[Variable, ...]
    order: int
    goal: str  # MAX, MIN, or empty if the deck does not say
    centres: dict[str, Fraction]  # as CODE gives them
    steps: dict[str, Fraction]
    first_term: int
    place: Place


class Problem(Struct, frozen=True):
    formula: Formula
    weight: str | None = None
    prints: frozenset[str] = frozenset()
    plot: bool = False
    # On cards the user punches the constant, as the first term of a formula that has none.
    punched_constant: bool = False
    questions: Questions = Questions()
    subsets: SubsetsRequest | None = None
    surface: SurfaceRequest | None = None
