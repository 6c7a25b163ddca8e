"""The figures of a lazy column, spelled a block at a time from balls.

Each function gives what `printer/figures.py` would for each value, and says where that is sure.
"""

from __future__ import annotations

import numpy as np

from batchstat.numerics.arrays import Integers, Mask
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.precision.figures import MOST_WHOLE_DIGITS, is_plain


def figures(balls: Balls, digits: int) -> tuple[list[str], Mask]:
    wholes, powers, sure = balls.significant(digits)
    texts, others = np.full(len(balls), "0", object), sure & (wholes != 0)
    for power in np.unique(powers[others]).tolist():
        rows, size = np.flatnonzero(others & (powers == power)), power + digits - 1
        if is_plain(size, digits):
            texts[rows] = _spelled(wholes[rows], -power)
        else:
            texts[rows] = _spelled(wholes[rows], digits - 1, f"E{size:+03d}")
    return texts.tolist(), sure


def with_places(places: int, balls: Balls, digits: int) -> tuple[list[str], Mask]:
    wholes, _, sure = balls.fixed(places)
    sure &= (np.abs(wholes) < 10 ** (MOST_WHOLE_DIGITS + places)) & ~balls.is_zero
    return _spelled(wholes * sure, places), sure


def probabilities(balls: Balls, digits: int) -> tuple[list[str], Mask]:
    wholes, _, sure = balls.fixed(4)
    is_tiny, is_listed = balls.high + balls.reach < 1e-4, balls.high - balls.reach > 1e-4
    sure &= is_listed & (balls.high < 2)
    texts = _spelled(wholes * sure, 4)
    for row in np.flatnonzero(is_tiny).tolist():
        texts[row] = "<.0001"
    return texts, sure | is_tiny


def _spelled(wholes: Integers, places: int, ending: str = "") -> list[str]:
    """wholes / 10**places. The characters are made a column at a time, from right to left."""
    rest, blank = np.abs(wholes), ord(" ")
    columns: list[Integers | int] = [blank, *reversed(ending.encode())]
    signs = np.where(wholes < 0, ord("-"), blank)  # each is used up where its digits end
    for place in range(max(places + 1, len(str(rest.max()))) + 1):
        if place == places and places:
            columns.append(ord("."))
        higher = rest // 10
        characters = rest - 10 * higher + ord("0")
        if place > places:
            characters, signs = np.where(rest, characters, signs), np.where(rest, signs, blank)
        columns.append(characters)
        rest = higher
    grid = np.empty((len(wholes), len(columns)), np.uint8)
    for index, column in enumerate(reversed(columns)):
        grid[:, index] = column
    return grid.tobytes().decode().split()
