"""Split plots and strips, whose errors are terms of the model."""

from pathlib import Path

import pytest
from support import DECKS, inline, solved

OATS = (
    "CLASS nitrogen\nMODEL yield = block + variety + block:variety + nitrogen + variety:nitrogen\n"
)
TEST = "TEST variety ERROR=block:variety\n"
FAULTS = Path(__file__).with_name("faults")


def oats(statements, lost=(0, 1, 2, 5, 10, 11)):
    """Without some of Victory's plots."""
    header, *rows = (DECKS / "lsqrs-oats.csv").read_text().splitlines()
    victory = [row for row in rows if "Victory" in row]
    rows = [row for row in rows if row not in [victory[at] for at in lost]]
    return inline("LSQRS", OATS + statements, "\n".join([header, *rows]))


def pair(problem, level, other, within=None):
    key = (level, other, within)
    records = problem.table("pairs").records()
    return next(r for r in records if (r["level"], r["other"], r["within"]) == key)


def close(*figures):
    return pytest.approx(figures, rel=1e-10)


# The unbalanced figures are from tests/peers/split_plot.R. The whole-plot mean square holds
# 3.4967632 times the variance of whole plots, where balance would give 4.
def test_unbalanced_differences_across_whole_plots():
    problem = solved(oats("MEANS variety WITHIN=nitrogen COMPARE=LSD ERROR=block:variety"))
    found = pair(problem, "Golden.rain", "Victory", "0")
    assert (found["estimate"], found["se"], found["df"]) == close(
        5.99157801418, 10.3446926959, 32.6606467725
    )
    victory = problem.table("means").records()[2]
    assert (victory["mean"], victory["se"], victory["df"]) == close(
        74.0084219858, 7.72233340665, 36.5834326653
    )


def test_unbalanced_whole_plot_means_have_the_error_of_their_test():
    problem = solved(oats("MEANS variety COMPARE=LSD ERROR=block:variety"))
    found = pair(problem, "Golden.rain", "Victory")
    assert (found["se"], found["df"]) == close(8.03378153289, 10)


def test_the_residual_never_counts_negatively():
    """Two complete varieties would take 1.144 of the whole-plot error, and -0.144 of it."""
    rows = {"whole": "1 1 1 1 -1 -1 -1 -1 0 0 0 0", "thinned": "1 1 1 1 0 0 0 0 -1 -1 -1 -1"}
    contrasts = [
        f"CONTRAST '{name}' variety:nitrogen {row} ERROR=block:variety"
        for name, row in rows.items()
    ]
    whole, thinned = solved(oats("\n".join(contrasts))).table("contrasts").records()
    assert (whole["se"] / 4, whole["df"]) == close(6.76455882129, 10)
    assert (thinned["se"] / 4, thinned["df"]) == close(7.50351957688, 11.5525640332)
