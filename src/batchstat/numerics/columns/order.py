"""Exact comparisons with cut points, and order statistics in bounded memory.

Selection is by repeated histograms: each pass narrows the window that holds the wanted rank.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import Indices, IntegerMatrix, Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.integers import INT64_ROOM

_FEW_CUTS = 16
# A search's windows share so many slices for each place that it seeks, up to the second number.
_SLICES, _ALL_SLICES = 2**10, 2**14


def classify(values: Decimals, cuts: Sequence[Fraction | int]) -> Indices:
    """For each value, how many of the rising cuts it reaches or passes."""
    if values.shifts is not None:
        classes = np.empty(len(values), np.intp)
        for shift in np.flatnonzero(np.bincount(values.shifts)).tolist():
            rows = values.shifts == shift
            classes[rows] = classify(Decimals(values.stored[rows], values.power + shift), cuts)
        return classes
    up, down = 10 ** max(0, -values.power), 10 ** max(0, values.power)
    least = [-(-cut.numerator * up // (cut.denominator * down)) for cut in cuts]
    digits = values.stored
    if digits.dtype != object:
        room = np.iinfo(digits.dtype)
        least = [max(whole, room.min) for whole in least if whole <= room.max]
    if len(least) > _FEW_CUTS:
        return _look_up(digits, np.array(least, digits.dtype))
    passed = np.zeros(len(values), np.uint8)
    for whole in least:
        passed += (digits >= whole).view(np.uint8)
    return passed


def _look_up(digits: Integers, cuts: Integers) -> Indices:
    """Each value's class among the cuts, mostly from a table, which is quicker than a search."""
    low, high = int(cuts[0]) - 1, int(cuts[-1])
    if digits.dtype == object or len(digits) < _ALL_SLICES or 4 * max(-low, high) > INT64_ROOM:
        return cuts.searchsorted(digits, "right")
    shift = ((high - low) // _ALL_SLICES).bit_length()
    starts = low + (np.arange(((high - low) >> shift) + 1) << shift)
    first = cuts.searchsorted(starts, "right")
    table = np.where(first == cuts.searchsorted(starts + ((1 << shift) - 1), "right"), first, -1)
    classes: Indices = table[(digits.astype(np.int64).clip(low, high) - low) >> shift]
    unsettled = np.flatnonzero(classes < 0)
    classes[unsettled] = cuts.searchsorted(digits[unsettled], "right")
    return classes


class Window(Struct, frozen=True):
    """Two values that occur, as whole numbers, and how many values lie below the first."""

    low: int
    high: int
    below: int = 0


class Histogram(Struct, frozen=True, eq=False):
    """The count, least value and greatest value in each equal slice, with a row for each window."""

    counts: IntegerMatrix
    least: IntegerMatrix
    greatest: IntegerMatrix

    def __add__(self, other: Histogram) -> Histogram:
        return Histogram(
            self.counts + other.counts,
            np.minimum(self.least, other.least),
            np.maximum(self.greatest, other.greatest),
        )


class Selection(Struct, frozen=True):
    """A search for the values in given sorted places, which takes a few passes over them all.

    Each pass narrows the window round a place to the one slice that holds it, which is many
    times narrower. The search ends when every window holds a single value.
    """

    power: int  # every value is a whole number of 10**power
    windows: Mapping[int, Window]  # by place, counted from 0

    @classmethod
    def start(cls, indices: Iterable[int], whole_range: Window, power: int) -> Selection:
        return cls(power, dict.fromkeys(indices, whole_range))

    @property
    def open_windows(self) -> list[Window]:
        return [
            window for window in dict.fromkeys(self.windows.values()) if window.low < window.high
        ]

    @property
    def values(self) -> list[Fraction]:
        """The values in the wanted places, once no window is open."""
        wholes = integers.array([window.low for window in self.windows.values()])
        return Decimals(wholes, self.power).fractions()

    def histogram(self, values: Decimals) -> Histogram:
        """The histogram of a non-empty block in the open windows, to be added over blocks."""
        if values.shifts is not None and values.digits.dtype != object:
            # Long integers sort slowly, unless doubles have first put them nearly in order.
            values = values[np.argsort(values.digits * 10.0 ** np.minimum(values.shifts, 200))]
        whole = integers.times(values.integers, 10 ** (values.power - self.power))
        ordered = np.sort(whole, kind="stable" if whole.dtype == object else None)
        windows = self.open_windows
        slices = max(2, min(_SLICES * len(self.windows), _ALL_SLICES) // len(windows))
        reach = max(max(-window.low, window.high) for window in windows)
        kind = np.int64 if 4 * reach <= INT64_ROOM else object
        low, high = np.array([(each.low, each.high) for each in windows], kind).T[:, :, None]
        ordered = ordered.astype(object) if kind is object else ordered
        edges = low + ((high - low) // slices + 1) * np.arange(slices + 1).astype(kind)
        places = ordered.searchsorted(np.minimum(edges, high + 1))
        starts, ends = places[:, :-1], places[:, 1:]
        least = np.where(ends > starts, ordered.take(starts, mode="clip"), high)
        greatest = np.where(ends > starts, ordered[ends - 1], low)
        return Histogram(ends - starts, least, greatest)

    def narrowed(self, histogram: Histogram) -> Selection:
        rows = {window: row for row, window in enumerate(self.open_windows)}
        windows, reached = dict(self.windows), histogram.counts.cumsum(axis=1)
        for index, window in self.windows.items():
            if (row := rows.get(window)) is not None:
                at = row, reached[row].searchsorted(index - window.below, "right")
                below = window.below + int(reached[at] - histogram.counts[at])
                windows[index] = Window(
                    int(histogram.least[at]), int(histogram.greatest[at]), below
                )
        return Selection(self.power, windows)
