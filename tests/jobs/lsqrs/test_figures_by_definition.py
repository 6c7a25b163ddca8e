"""Figures held to their definitions, worked out densely in numpy and scipy."""

import numpy as np
import pytest
from mixed_designs import NAMES, trial
from scipy import stats
from support import csv_text, inline, solved

ROWS = trial(0, balanced=True).rows  # 4 blocks, 3 whole plots in each, and 2 plots in each of those
BLOCK, A, B, X, W, Y = np.array([[float(cell) for cell in row] for row in ROWS]).T
SAME_BLOCK = np.equal.outer(BLOCK, BLOCK)
LINE = np.column_stack([np.ones(len(X)), X])


def run(statements, program="LSQRS"):
    deck = inline(program, statements, csv_text(NAMES, ROWS))
    return solved("$OPTION DIGITS=15\n" + deck)


@pytest.mark.parametrize("program", ["LSQRS", "MLREG"])
@pytest.mark.parametrize("weight", [0.25, 1, 8])
def test_a_weight_divides_the_variance_of_a_new_observation(program, weight):
    problem = run(f"MODEL y = x\nWEIGHT w\nPREDICT x=30 w={weight}", program)
    (row,) = problem.table("predictions").records()
    inverse, point, df = np.linalg.inv(LINE.T * W @ LINE), np.array([1, 30]), len(Y) - 2
    b = inverse @ LINE.T @ (W * Y)
    variance = W @ (Y - LINE @ b) ** 2 / df
    of_mean = variance * point @ inverse @ point
    limits = stats.t.interval(0.95, df, point @ b, np.sqrt(of_mean + variance / weight))
    assert row["se"] == pytest.approx(np.sqrt(of_mean), rel=1e-9)
    assert (row["new_lower"], row["new_upper"]) == pytest.approx(limits, rel=1e-8)


@pytest.mark.parametrize("weight", [0.25, 8])
def test_with_random_terms_a_weight_divides_only_the_residual_variance(weight):
    problem = run(f"MODEL y = x\nRANDOM block\nWEIGHT w\nPREDICT x=30 w={weight}")
    (row,) = problem.table("predictions").records()
    block, residual = (r["variance"] for r in problem.table("components").records())
    assert block > 0
    # Satterthwaite's d.f. for the sum of the components, from their expected information.
    derivatives = [SAME_BLOCK, np.diag(1 / W)]
    inverse = np.linalg.inv(block * derivatives[0] + residual * derivatives[1])
    p = inverse - inverse @ LINE @ np.linalg.solve(LINE.T @ inverse @ LINE, LINE.T @ inverse)
    information = [[np.trace(p @ g @ p @ h) / 2 for g in derivatives] for h in derivatives]
    new_df = 2 * (block + residual) ** 2 / np.linalg.inv(information).sum()
    of_mean, new = row["se"] ** 2, block + residual / weight
    df = (of_mean + new) / (of_mean / row["df"] + new / new_df)
    limits = stats.t.interval(0.95, df, row["fitted"], np.sqrt(of_mean + new))
    assert (row["new_lower"], row["new_upper"]) == pytest.approx(limits, rel=1e-8)


def test_the_coefficient_of_variation_in_a_stratum_is_that_of_the_means_of_its_units():
    def residual_sd(means, *classes):
        x = np.hstack([np.equal.outer(codes, np.unique(codes)) for codes in classes]).astype(float)
        b, _, rank, _ = np.linalg.lstsq(x, means, rcond=None)
        return np.sqrt(((means - x @ b) ** 2).sum() / (len(means) - rank))

    plots = Y.reshape(4, 3, 2)
    deviations = [
        plots.mean(axis=(1, 2)).std(ddof=1),
        residual_sd(plots.mean(axis=2).ravel(), BLOCK[::2], A[::2]),
        residual_sd(Y, 10 * BLOCK + A, 10 * A + B),
    ]
    anova = run("CLASS a b\nMODEL y = a * b\nBLOCK block/a").table("anova").records()
    printed = [row["cv"] for row in anova if row["source"] == "RESIDUAL"]
    assert printed == pytest.approx([100 * sd / Y.mean() for sd in deviations], rel=1e-9)


def test_each_random_term_has_a_likelihood_ratio_on_one_degree_of_freedom():
    problem = run("CLASS a b\nMODEL y = b\nRANDOM block block:a\nPRINT TESTS")
    (summary,) = problem.table("summary").records()
    tests = problem.table("random_tests").records()
    assert [test["source"] for test in tests] == ["block", "block:a"]
    for test, other in zip(tests, ["block:a", "block"], strict=True):
        (smaller,) = run(f"CLASS a b\nMODEL y = b\nRANDOM {other}").table("summary").records()
        ratio = 2 * (summary["log_likelihood"] - smaller["log_likelihood"])
        assert ratio > 0.01
        assert test["df"] == 1
        assert test["chi_square"] == pytest.approx(ratio, rel=1e-9)
        assert test["p"] == pytest.approx(stats.chi2.sf(ratio, 1), rel=1e-8, abs=0)
