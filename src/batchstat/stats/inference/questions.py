"""What is asked of a fitted formula: predictions, hypotheses, subsets and a response surface."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from batchstat.diagnostics import Place
from batchstat.formats.statements.formula import Variable


class Word(NamedTuple):
    """A word as the user typed it, and its place for an error to point at."""

    text: str
    place: Place


class TypedPoint(Struct, frozen=True):
    values: dict[str, Word]  # by column

    def __str__(self) -> str:
        return " ".join(f"{name}={word.text}" for name, word in self.values.items())


class Equation(Struct, frozen=True):
    """A hypothesis that the coefficients, each times its multiple, add up to `value`."""

    text: str
    multiples: tuple[tuple[Word, Fraction], ...]
    value: Fraction
    place: Place


class LinearHypothesis(Struct, frozen=True):
    label: str
    equations: tuple[Equation, ...]


class Questions(Struct, frozen=True):
    points: tuple[TypedPoint, ...] = ()
    missing: bool = False
    hypotheses: tuple[LinearHypothesis, ...] = ()
    terms_as_typed: str = ""  # for the MODEL line that BOXCOX offers


class SubsetsRequest(Struct, frozen=True):
    best: int
    place: Place


class SurfaceRequest(Struct, frozen=True):
    """What SURFACE asks. Its terms follow those of MODEL: factors, products, and then squares."""

    factors: tuple[Variable, ...]
    order: int
    goal: str  # MAX, MIN, or empty if the deck does not say
    centres: dict[str, Fraction]  # as CODE gives them
    steps: dict[str, Fraction]
    first_term: int
    place: Place
