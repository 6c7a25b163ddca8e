"""Likelihoods with two peaks, held to a grid of the dense restricted likelihood."""

import numpy as np
import pytest
from mixed_designs import figures_of
from support import csv_text, inline, solved

RATIOS = np.r_[0, np.geomspace(0.01, 100, 400)]


def deviance(groups, ratio):
    y = np.concatenate(groups).astype(float)
    level = np.repeat(range(len(groups)), [len(group) for group in groups])
    h = np.eye(len(y)) + ratio * (level[:, None] == level)
    inverse = np.linalg.inv(h)
    residuals = y - (inverse @ y).sum() / inverse.sum()
    logs = np.linalg.slogdet(h)[1] + np.log(inverse.sum())
    return logs + (len(y) - 1) * np.log(residuals @ inverse @ residuals)


# Whichever single start is kept, of a ratio of 4, 0 or 256, it leads one of these astray.
@pytest.mark.parametrize(
    "groups",
    [
        [[2, 8, 4], [3, 6, 5], [10], [0]],
        [[9, 9, 4, 0, 6, 8], [2, 5, 2, 7, 6, 9, 8, 2, 8], [13]],
        [[7, 2, 7, 2], [5, 1, 8, 9], [-2], [14]],
        [[2, 0, 1, 9, 0, 8], [0, 8, 3, 7, 2, 4, 6, 1, 1], [-5]],
    ],
)
def test_the_higher_of_two_peaks_is_found(groups):
    grid = np.array([deviance(groups, ratio) for ratio in RATIOS])
    padded = np.r_[np.inf, grid, np.inf]
    first, second = grid[(grid < padded[:-2]) & (grid < padded[2:])]
    assert abs(first - second) > 0.03
    rows = [(level, y) for level, group in enumerate(groups) for y in group]
    figures = figures_of(solved(inline("LSQRS", "MODEL y = 1\nRANDOM g", csv_text("gy", rows))))
    ratio = figures["variance g"] / figures["variance RESIDUAL"]
    assert ratio == pytest.approx(RATIOS[grid.argmin()], rel=0.03)
    assert deviance(groups, ratio) <= grid.min() + 1e-9
