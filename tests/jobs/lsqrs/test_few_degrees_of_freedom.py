"""Uneven weights can leave a mean a tiny part of a degree of freedom, and t without bounds."""

import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support import csv_text, inline, invoke

import batchstat
from batchstat.numerics.distributions.dunnett import GreatestT
from batchstat.numerics.distributions.f_and_t import t_quantile
from batchstat.numerics.distributions.studentized import range_quantile
from batchstat.stats.inference.pair_tests import METHODS


def deck(statements, weight):
    rows = [("p", "c0", 0.5, 35.9), ("q", "c0", 1, 47.9), ("r", "c0", weight, 47.3)]
    rows += [("p", "c1", 3.25, 60), ("q", "c1", weight, 45)]
    table = csv_text(["a", "c", "w", "y"], rows)
    return inline("LSQRS", f"MODEL y = a\nRANDOM c\nWEIGHT w\n{statements}", table)


def true_t(df):
    """So far out, the tail is its first term."""
    with mpmath.workdps(40):
        df = mpmath.mpf(df.numerator) / df.denominator
        return mpmath.sqrt(df) * (df * mpmath.beta(df / 2, 0.5) / 40) ** (-1 / df)


@pytest.mark.parametrize("df", [Fraction(1, n) for n in (20, 60, 110, 200, 1000, 2000, 10**9)])
def test_a_quantile_is_right_or_infinite(df):
    pair = GreatestT.of(np.eye(1), True)
    found = [(str(t_quantile(Fraction(1, 20), df)), 1737)]
    if df > 0.004:
        found.append((range_quantile(0.05, 2, float(df))[0] / 2**0.5, 149))
        found.append((pair.quantile(0.05, np.array([float(df)]))[0], 52))
    for quantile, digits in found:
        if mpmath.log10(true_t(df)) < digits:
            assert abs(mpmath.mpf(quantile) / true_t(df) - 1) < 1e-10
        else:
            assert float(quantile) == float("inf")


def test_limits_that_are_out_of_reach_are_left_blank():
    means = batchstat.run(deck("MEANS a", 1000)).problems[0].table("means").records()
    assert [(row["df"] < 1e-4, row["upper"] is None) for row in means] == [
        (False, False),
        (True, True),
        (True, True),
    ]


@pytest.mark.parametrize("method", ["DUNNETT", "LSD"])
def test_a_control_that_no_mean_can_be_tested_against(method):
    table = csv_text(["a", "y"], [("p", 1), ("q", 2), ("r", 4)])
    step = inline("LSQRS", f"MODEL y = a\nMEANS a COMPARE={method} CONTROL=p", table)
    result = batchstat.run("$OPTION STYLE=BRIEF\n" + step)
    assert "NO MEAN CAN BE TESTED AGAINST THE CONTROL." in result.listing


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("method", "weight"), [*((method, 1000) for method in METHODS), ("TUKEY", 25), ("DUNNETT", 25)]
)
def test_every_comparison_runs_in_every_form(method, weight, folder):
    control = " CONTROL=q" if method == "DUNNETT" else ""
    asked = f"MEANS a COMPARE={method}{control}\nCONTRAST d a 0 1 -1\nPREDICT a=r\nPLOT"
    (folder / "t.deck").write_text("$OPTION STYLE=BRIEF\n" + deck(asked, weight))
    done = invoke("run", "t.deck", "--html", "t.html", "--json", "t.json")
    assert done.exit_code == 0, done.output
    assert "INF" not in done.stdout.upper() + batchstat.run(deck(asked, weight)).listing.upper()
    assert json.loads((folder / "t.json").read_text())["problems"][0]["status"] == "ok"
