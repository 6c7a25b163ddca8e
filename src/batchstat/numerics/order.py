"""Exact comparisons with cut points, and order statistics in bounded memory.

Selection is by repeated histograms: each pass narrows the window that holds the wanted rank.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct

from batchstat.numerics import integers
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.integers import INT64_ROOM, Array

_FEW_CUTS = 16
# A window has up to so many slices, and a search's windows share the second number among them.
_SLICES, _ALL_SLICES = 2**10, 2**14


def classify(values: Decimals, cuts: Sequence[Fraction | int]) -> Array:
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
        return np.array(least, digits.dtype).searchsorted(digits, "right")
    passed = np.zeros(len(values), np.uint8)
    for whole in least:
        passed += (digits >= whole).view(np.uint8)
    return passed


class Window(Struct, frozen=True):
    """Two values that occur, as whole numbers, and how many values lie below the first."""

    low: int
    high: int
    below: int = 0

    def histogram(self, ordered: Array, slices: int) -> Histogram:
        """Of those of some sorted values that lie within the window."""
        kind = np.int64 if 2 * max(-self.low, self.high) <= INT64_ROOM else object
        ordered = ordered.astype(object) if kind is object else ordered
        inside = ordered[ordered.searchsorted(self.low) : ordered.searchsorted(self.high, "right")]
        inside = inside.astype(kind)
        step = (self.high - self.low) // slices + 1
        counts = np.bincount(((inside - self.low) // step).astype(np.intp), minlength=slices)
        least, greatest = np.full(slices, self.high, kind), np.full(slices, self.low, kind)
        filled = counts > 0
        ends = counts.cumsum()[filled]
        least[filled], greatest[filled] = inside[ends - counts[filled]], inside[ends - 1]
        return Histogram(counts, least, greatest)


class Histogram(Struct, frozen=True, eq=False):
    """The count, least value and greatest value in each equal slice of a window."""

    counts: Array
    least: Array
    greatest: Array

    def __add__(self, other: Histogram) -> Histogram:
        return Histogram(
            self.counts + other.counts,
            np.minimum(self.least, other.least),
            np.maximum(self.greatest, other.greatest),
        )


class Selection(Struct, frozen=True):
    """A search for the values in given sorted places, which takes a few passes over them all.

    Each pass narrows the window round a place to the one slice that holds it, up to a
    thousandfold. The search ends when every window holds a single value.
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
        """What the search has found, once no window is open."""
        found = integers.array([window.low for window in self.windows.values()])
        return Decimals(found, self.power).fractions()

    def histograms(self, values: Decimals) -> Iterator[tuple[Window, Histogram]]:
        """Of one block. Add them up over all blocks, window by window."""
        if values.shifts is not None and values.digits.dtype != object:
            # Long integers sort slowly, unless doubles have first put them nearly in order.
            values = values[np.argsort(values.digits * 10.0 ** np.minimum(values.shifts, 200))]
        if len(values):
            whole = integers.times(values.integers, 10 ** (values.power - self.power))
            ordered = np.sort(whole, kind="stable" if whole.dtype == object else None)
            windows = self.open_windows
            slices = min(_SLICES, max(2, _ALL_SLICES // len(windows)))
            yield from ((window, window.histogram(ordered, slices)) for window in windows)

    def narrowed(self, histograms: Mapping[Window, Histogram]) -> Selection:
        windows = dict(self.windows)
        for index, window in self.windows.items():
            if found := histograms.get(window):
                reached = window.below + found.counts.cumsum()
                at = reached.searchsorted(index, "right")
                below = int(reached[at] - found.counts[at])
                windows[index] = Window(int(found.least[at]), int(found.greatest[at]), below)
        return Selection(self.power, windows)
