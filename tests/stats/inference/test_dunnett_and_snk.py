"""COMPARE=DUNNETT and COMPARE=SNK, in LSQRS and CONFOUND."""

import random

import pytest
from scipy import stats
from support import csv_text, inline, rejection, solved

RNG = random.Random(4)
SAMPLES = [[RNG.randrange(30) + 5 * i for _ in range(n)] for i, n in enumerate([7, 4, 5, 3])]
TABLE = csv_text("ty", [(t, y) for t, sample in enumerate(SAMPLES) for y in sample])


def deck(options, table=TABLE):
    return inline("LSQRS", f"CLASS t\nMODEL y = t\nMEANS t {options}", table)


@pytest.mark.parametrize("side", ["BOTH", "GREATER", "LESS"])
def test_dunnett_agrees_with_scipy(side):
    pairs = solved(deck(f"COMPARE=DUNNETT CONTROL=0 SIDE={side}")).table("pairs")
    alternative = side.lower().replace("both", "two-sided")
    peer = stats.dunnett(*SAMPLES[1:], control=SAMPLES[0], alternative=alternative, random_state=1)
    assert [row["p"] for row in pairs.records()] == pytest.approx(peer.pvalue, abs=5e-4)
    assert [row["mark"] == "*" for row in pairs.records()] == list(peer.pvalue < 0.05)
    assert "HSU" not in " ".join(pairs.notes)


def test_dunnett_with_one_treatment_is_the_t_test():
    table = csv_text("ty", [(t, y) for t in (0, 1) for y in SAMPLES[t]])
    (pair,) = solved(deck("COMPARE=DUNNETT CONTROL=0", table)).table("pairs").records()
    assert pair["p"] == pytest.approx(stats.ttest_ind(*SAMPLES[:2]).pvalue, 1e-9)


def test_snk_uses_the_range_of_the_means_spanned():
    rows = [(t, mean + e) for t, mean in enumerate([0, 2, 3, 9]) for e in (-1, 0, 1)]
    pairs = solved(deck("COMPARE=SNK", csv_text("ty", rows))).table("pairs").records()
    for row in pairs:
        span = int(row["other"]) - int(row["level"]) + 1
        assert row["lsd"] == pytest.approx(
            stats.studentized_range.isf(0.05, span, 8) / 3**0.5, 1e-6
        )
    assert [row["mark"] == "*" for row in pairs] == [True, True, True, False, True, True]
    assert pairs[1]["p"] == pytest.approx(stats.studentized_range.sf(3 * 3**0.5, 3, 8), 1e-6)


def test_confound_takes_both_and_says_when_dunnett_is_approximate():
    squares = [lambda t: t // 3, lambda t: t % 3]
    rows = [
        (r, f(t), t, RNG.randrange(20) + 15 * f(t)) for r, f in enumerate(squares) for t in range(9)
    ]
    statements = (
        "RESPONSE y\nTREATMENT t\nREPLICATE r\nBLOCK b\n"
        "MEANS COMPARE=DUNNETT CONTROL=0 SIDE=LESS\nMEANS COMPARE=SNK"
    )
    pairs = solved(inline("CONFOUND", statements, csv_text("rbty", rows))).table("pairs")
    assert [row["method"] for row in pairs.records()] == ["DUNNETT"] * 8 + ["SNK"] * 36
    assert "HSU'S FACTOR-ANALYTIC APPROXIMATION" in " ".join(pairs.notes)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("COMPARE=DUNNETT", "Add CONTROL=level"),
        ("COMPARE=SNK CONTROL=0", "takes no CONTROL"),
        ("COMPARE=LSD SIDE=LESS", "only for Dunnett's test"),
        ("COMPARE=DUNNETT CONTROL=0 SIDE=UP", "GREATER"),
    ],
)
def test_refusals(options, text):
    assert text in rejection(deck(options))
