"""The five numbers that steer chain pooling, and the sets of them that Holms tuned."""

from __future__ import annotations

from fractions import Fraction

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import Place

TUNED_RUNS, TUNED_CENTRES = 16, 6
DEFAULT, F_ONLY, CUSTOM, LENTH = "SECURITY", "FONLY", "CUSTOM", "LENTH"

# Holms (1982), table 1(c): MP, RF, alpha F, alpha U and RETA for 0 to 6 centre points.
_TUNED = {
    "SMALL": (
        "0 0 1 1 0", "0 2 .50 .75 .65", "0 2 .75 .50 .90", "0 1 .75 .50 .85",
        "0 .5 .75 .50 .85", "0 .6 .50 .10 .60", "0 .6 .50 .10 .60",
    ),
    "SECURITY": (
        "1 0 1 .50 .25", "0 3 .50 .10 .80", "0 3 .25 .50 .85", "0 0 .75 .50 .80",
        "0 .5 .50 .50 .80", "0 1 .25 .10 .80", "0 .5 .50 .05 .80",
    ),
    "LARGE": (
        "5 0 1 .05 .75", "0 8 .005 .05 .775", "0 4 .002 .05 .80", "0 2 .001 .025 .75",
        "0 .9 .10 .05 .80", "0 .5 .25 .05 .80", "0 0 .50 .025 .80",
    ),
}  # fmt: skip
NAMES = tuple(_TUNED)


class Strategy(Struct, frozen=True):
    pooled: int  # MP: the smallest mean squares that are pooled untested
    turn: Fraction | None  # RF: U tests start after step RF * N0, or never
    alpha_f: Fraction
    alpha_u: Fraction
    reta: Fraction  # RETA: of the terms not found significant, the share deleted
    name: str = CUSTOM
    place: Place | None = None  # of MP

    def uses_u(self, step: int, centres: int) -> bool:
        has_turned = self.turn is not None and step > 1 and step > self.turn * centres
        return has_turned or self.alpha_f == 1


def tuned(name: str, centres: int) -> Strategy:
    pooled, *others = _TUNED[name][min(centres, TUNED_CENTRES)].split()
    turn, alpha_f, alpha_u, reta = map(Fraction, others)
    return Strategy(int(pooled), turn, alpha_f, alpha_u, reta, name)


def f_only(alpha: Fraction) -> Strategy:
    return Strategy(0, None, alpha, Fraction(1), Fraction(1), F_ONLY)


def name_of(strategy: Strategy, runs: int, centres: int) -> str:
    """The name of a strategy, which may have been given by its numbers."""
    if strategy.name == CUSTOM and runs == TUNED_RUNS and centres <= TUNED_CENTRES:
        alike = (n for n in NAMES if tuned(n, centres) == replace(strategy, name=n, place=None))
        return next(alike, CUSTOM)
    return strategy.name
