"""What statements ask of a fit: means, their comparisons, and contrasts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from msgspec import Struct

from batchstat.diagnostics import InputError, Place, suggest
from batchstat.formats.numbers import number
from batchstat.formats.statements.formula import Term
from batchstat.numerics.precision.exact import significant
from batchstat.stats.inference.original_scale import Inverse
from batchstat.stats.inference.pair_tests import METHODS
from batchstat.stats.inference.questions import Word

SIDES = {
    "BOTH": "",
    "GREATER": ", one-sided for means above the control,",
    "LESS": ", one-sided for means below the control,",
}
DEFAULT_ALPHA = Fraction(1, 20)


class Comparison(Struct, frozen=True):
    method: str  # a key of METHODS
    alpha: Fraction = DEFAULT_ALPHA
    control: Word | None = None
    side: str = "BOTH"

    @property
    def title(self) -> str:
        name = METHODS[self.method][1] + SIDES[self.side]
        return f"{name} at alpha {significant(self.alpha, 6).normalize():f}"


class MeansRequest(Struct, frozen=True):
    term: Term
    comparison: Comparison | None = None
    alpha: Fraction = DEFAULT_ALPHA  # for the limits of the means
    within: Term = ()
    error: Term = ()
    inverses: tuple[Inverse, ...] = ()  # for SCALE=ORIGINAL


class Contrast(Struct, frozen=True):
    label: str
    term: Term
    rows: tuple[tuple[Fraction, ...], ...]
    place: Place
    error: Term = ()


def control_index(control: Word, labels: Sequence[str]) -> int:
    """The level that CONTROL names: as typed, or else as a number, or else in any letter case."""
    value = number(control.text)
    tests: list[Callable[[str], bool]] = [
        lambda label: label == control.text,
        lambda label: value is not None and number(label) == value,
        lambda label: label.casefold() == control.text.casefold(),
    ]
    for test in tests:
        indices = [index for index, label in enumerate(labels) if test(label)]
        if len(indices) == 1:
            return indices[0]
    hint = suggest(control.text, labels, "levels")
    raise InputError(f"there is no level {control.text} to be the CONTROL", hint, control.place)
