"""What statements ask of a fit: means, their comparisons, and contrasts."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from msgspec import Struct

from batchstat.diagnostics import Place, suggest
from batchstat.formats.numbers import number
from batchstat.formats.statements.formula import Term
from batchstat.formats.statements.tokens import Token
from batchstat.jobs.inference.original_scale import Inverse
from batchstat.jobs.inference.pair_tests import METHODS
from batchstat.numerics.exact import significant

COMPARISON_OPTIONS = ("COMPARE", "ALPHA", "CONTROL", "SIDE")
_SIDES = {
    "BOTH": "",
    "GREATER": ", one-sided for means above the control,",
    "LESS": ", one-sided for means below the control,",
}
_DEFAULT_ALPHA = Fraction(1, 20)
_LEAST_ALPHA = Fraction(1, 10**12)


class Comparison(Struct, frozen=True):
    method: str  # a key of METHODS
    alpha: Fraction = _DEFAULT_ALPHA
    control: Token | None = None
    side: str = "BOTH"

    @property
    def title(self) -> str:
        name = METHODS[self.method][1] + _SIDES[self.side]
        return f"{name} at alpha {significant(self.alpha, 6).normalize():f}"


class MeansRequest(Struct, frozen=True):
    term: Term
    comparison: Comparison | None = None
    alpha: Fraction = _DEFAULT_ALPHA  # for the limits of the means
    within: Term = ()
    error: Term = ()
    inverses: tuple[Inverse, ...] = ()  # for SCALE=ORIGINAL


class Contrast(Struct, frozen=True):
    label: str
    term: Term
    rows: tuple[tuple[Fraction, ...], ...]
    place: Place
    error: Term = ()


def read_alpha(token: Token | None) -> Fraction:
    if token is None:
        return _DEFAULT_ALPHA
    alpha = token.number("ALPHA")
    if not _LEAST_ALPHA <= alpha <= 1 - _LEAST_ALPHA:
        hint = "Give a chance between 0 and 1, such as 0.05 for 5%, and no nearer them than 1E-12."
        raise token.error(f"ALPHA cannot be '{token.text}'", hint)
    return alpha


def read_comparison(options: Mapping[str, Token]) -> Comparison | None:
    """What a statement's options ask for. Without COMPARE there are no pairs."""
    alpha, control = read_alpha(options.get("ALPHA")), options.get("CONTROL")
    method = options["COMPARE"].choice("COMPARE", METHODS) if "COMPARE" in options else None
    if (side := options.get("SIDE")) and method != "DUNNETT":
        raise side.error("SIDE is only for Dunnett's test", "Remove it, or use COMPARE=DUNNETT.")
    if method is None:
        if control:
            raise control.error("CONTROL needs a method of comparison", "Add COMPARE=HOLM, say.")
        return None
    if method == "DUNNETT" and not control:
        text = "DUNNETT compares each mean with a control, but none is named"
        raise options["COMPARE"].error(text, "Add CONTROL=level.")
    if method == "DUNNETT" and 2 * alpha >= 1:
        hint = "ALPHA is the chance of a false alarm, such as 0.05 for 95% confidence."
        raise options["ALPHA"].error("DUNNETT needs an ALPHA under 0.5", hint)
    if control and method in ("TUKEY", "DUNCAN", "SNK"):
        raise control.error(
            f"{method} compares all pairs, so it takes no CONTROL",
            "Remove CONTROL, or use LSD, SCHEFFE, BONFERRONI, SIDAK or HOLM.",
        )
    return Comparison(method, alpha, control, side.choice("SIDE", _SIDES) if side else "BOTH")


def control_index(control: Token, labels: Sequence[str]) -> int:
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
    raise control.error(f"there is no level {control.text} to be the CONTROL", hint)
