"""A table of pairs has the same figures whether they come from balls or from exact work."""

import random
from fractions import Fraction

import pytest
from families import family
from support import csv_text, inline

import batchstat
from batchstat.numerics.distributions.studentized import range_quantile
from batchstat.numerics.linear import normal_equations
from batchstat.numerics.precision import balls
from batchstat.printer.figures import cell_texts
from batchstat.report import Kind
from batchstat.reporting.tables.pair_columns import pair_columns
from batchstat.stats.inference import comparisons
from batchstat.stats.inference.pair_tests import METHODS
from batchstat.stats.inference.requests import Comparison


def both_ways(work, monkeypatch):
    monkeypatch.setattr(balls, "WORTHWHILE", 1)
    quick = work()
    monkeypatch.setattr(balls, "WORTHWHILE", 10**9)
    monkeypatch.setattr(comparisons, "QUICK_PAIRS", 10**9)
    return quick, work()


@pytest.mark.parametrize("method", METHODS)
def test_scores_with_ties_and_an_empty_cell(method, monkeypatch):
    chance = random.Random(method)
    rows = [
        (a, b, chance.randrange(4) + b % 3 + chance.randrange(2) / 8)
        for a in range(2)
        for b in range(9)
        for _ in range(4 * (a + b > 0))
    ]
    compare = f"COMPARE={method}" + " CONTROL=3" * (method == "DUNNETT")
    statements = f"CLASS a b\nMODEL y = a * b\nMEANS b {compare}\nMEANS b WITHIN=a {compare}"
    deck = "$OPTION DIGITS=4\n" + inline("LSQRS", statements, csv_text("aby", rows))
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", chance.choice([0, 10**6]))
    quick, exact = both_ways(lambda: batchstat.run(deck), monkeypatch)
    assert "NON-EST" in exact.listing
    assert (quick.listing, quick.problems) == (exact.listing, exact.problems)


def test_figures_at_and_beside_a_rounding_tie(monkeypatch):
    """With these variances t is the difference, which is put on a tie of its own or of p."""
    steps = [0, *(Fraction(sign, 10**power) for sign in (-1, 1) for power in (9, 13, 17))]
    chances = [0.0001, 0.00015, 0.04995]
    at_p = range_quantile(chances, 1 + 5 * len(steps), 20) / 2**0.5
    ties = [Fraction("2.0005"), Fraction("1.23456785"), *map(Fraction, at_p.tolist())]
    means = [0, *(tie * (1 + step) for tie in ties for step in steps)]

    def texts():
        found = family(Comparison("TUKEY"), means, [Fraction(1, 2)] * len(means), 20)
        columns = pair_columns([found], False)
        kinds = {2: Kind.FIGURE, 6: Kind.STATISTIC, 8: Kind.PROBABILITY}
        return [cell_texts(columns[index], kind, 8) for index, kind in kinds.items()]

    quick, exact = both_ways(texts, monkeypatch)
    assert quick == exact
    assert {"<.0001", "0.0001", "0.0002", "0.0499", "0.0500"} <= set(exact[2])
