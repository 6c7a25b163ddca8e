"""The summary of the variances of differences."""

import random
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from support import csv_text, inline, solved

from batchstat.numerics.linear import normal_equations
from batchstat.stats.inference.differences import summarise_differences
from batchstat.stats.inference.means import MarginalMeans

SPLIT_PLOT = "MODEL y = a * b\nBLOCK block/a\nMEANS a:b"
ERROR_TERM = "MODEL y = block + a + block:a + b + a:b\nTEST a ERROR=block:a\nMEANS a:b"


@pytest.fixture
def summarised(monkeypatch):
    """Gives a deck's summary, and its problem."""
    found, original = [], MarginalMeans.of

    def of(means, fit, compare=True):
        pairs = np.array([pair for rows in means.families for pair in combinations(rows, 2)])
        found.append(summarise_differences(fit, means.functions, pairs))
        return original(means, fit, compare)

    def run(statements, lost=0):
        chance = random.Random(lost)
        rows = [
            (block, a, b, chance.randrange(100, 200) + 20 * (block * a % 5), chance.randrange(50))
            for block, a, b in product(range(4), range(3), range(4))
        ]
        rows = chance.sample(rows, len(rows) - lost)
        table = csv_text(["block", "a", "b", "y", "x"], rows)
        text = f"CLASS block a b\n{statements} COMPARE=LSD\nPRINT PAIRS"
        problem = solved(inline("LSQRS", text, table))
        return found[-1], problem

    monkeypatch.setattr(MarginalMeans, "of", of)
    return run


def test_a_split_plot_has_the_two_errors_of_the_textbooks(summarised):
    summary, problem = summarised(ERROR_TERM)
    ms = {row["source"]: row["ms"] for row in problem.table("anova").records()}
    within, across = 2 * ms["RESIDUAL"] / 4, 2 * (3 * ms["RESIDUAL"] + ms["block:a"]) / 16
    found = summary.least.value, summary.greatest.value, summary.mean
    assert list(map(float, found)) == pytest.approx(
        [within, across, (18 * within + 48 * across) / 66]
    )
    assert summary.least.df == 27


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize("lost", [0, 1, 9])
@pytest.mark.parametrize(
    "statements",
    [
        "MODEL y = block + a * b\nMEANS a:b",
        "MODEL y = block + a * b + x\nMEANS b WITHIN=a",
        "MODEL y = block * a * b - block:a:b\nMEANS block:b",
        SPLIT_PLOT,
        ERROR_TERM,
    ],
)
def test_the_summary_is_that_of_the_table_of_pairs(
    summarised, monkeypatch, statements, lost, is_wide
):
    if is_wide:
        monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 0)
    summary, problem = summarised(statements, lost)
    pairs = [(row["se"] ** 2, row["df"]) for row in problem.table("pairs").records() if row["p"]]
    for variance, expected in ((summary.least, min(pairs)), (summary.greatest, max(pairs))):
        assert (float(variance.value), float(variance.df)) == pytest.approx(expected, rel=1e-14)
    mean = sum(Fraction(variance) for variance, _ in pairs) / len(pairs)
    assert float(summary.mean) == pytest.approx(float(mean), rel=1e-14)


def test_a_fit_with_no_error_has_no_summary(summarised):
    assert summarised("MODEL y = block * a * b\nMEANS a")[0] is None
