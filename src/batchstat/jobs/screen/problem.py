"""A screening problem, the same from punched cards and from statements."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from msgspec import Struct, field

from batchstat.diagnostics import Place

MOST_WAYS = 3


class Binning(Struct, frozen=True):
    """How a column of numbers is cut: at `cuts` if there are any, or else into `count` classes."""

    count: int = 4
    method: str = "EQUAL"  # or QUANTILE or OPTIMAL
    cuts: tuple[Fraction, ...] = ()
    place: Place | None = None


class LevelWeights(Struct, frozen=True):
    values: tuple[Fraction, ...]
    place: Place


class ScreenProblem(Struct, frozen=True):
    responses: Mapping[str, int]  # each with the number that divides it
    factors: tuple[str, ...]
    factors_named: bool = True  # if not, columns that identify rows are left out
    default_bins: Binning = field(default_factory=Binning)
    bins: Mapping[str, Binning] = field(default_factory=dict)
    weights: Mapping[str, LevelWeights] = field(default_factory=dict)
    pooled: bool = False  # a cell weighs its count less one
    ways: int = 2
    minimum: int = 2
    top: int = 3
    keep: int | None = None
    list_cells: bool = False
    name_cells: bool = True  # whether the list spells out what an identifier stands for
    plot: bool = False
    digits: int = 8  # for the bounds in an interval's label
    explained: bool = False  # whether rankings show the share of the variance explained
