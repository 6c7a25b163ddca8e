"""LSQRS against published and certified figures."""

import os
import re

import pytest
from lsqrs_designs import by_request
from support import (
    DECKS,
    NIST,
    all_printed,
    by_first_column,
    command,
    inline,
    needs_nist,
    printed,
    solved,
)

import batchstat

DIALS = (DECKS / "lsqrs-dials.csv").read_text()
STATEMENTS = "CLASS dial light\nMODEL score = dial * light\n"
NIST_SETS = ["AtmWtAg", "SiRstv"]


@pytest.fixture(params=["cards", "table"], scope="module")
def dials(request):
    if request.param == "cards":
        return solved(DECKS / "lsqrs-dials.deck")
    return solved(
        inline("LSQRS", STATEMENTS + "MEANS dial\nMEANS light dial:light COMPARE=LSD", DIALS)
    )


def test_type_three(dials):
    anova = dials.table("anova")
    assert anova.column("df") == [1, 3, 3, 25, 32]
    assert anova.column("ss") == all_printed(
        "0.06176470588 158.9511241 43.9913316 70.85 265.8787879"
    )
    assert anova.column("f")[:3] == all_printed("0.022 18.696 5.174")
    assert anova.column("p")[:3] == all_printed("0.8838 0.0000 0.0064")


def test_parameters(dials):
    expected = [6.76875, -0.04375, -2.76875, -1.54375, 1.60625, 1.04375, 1.01875, -1.83125]
    assert dials.table("parameters").column("estimate") == expected


def test_means_and_differences(dials):
    a, b, _ = by_request(dials, "means")
    assert a.column("mean") == [6.725, 6.8125]
    assert a.column("se") == all_printed("0.39926 0.43805")
    assert b.column("mean") == [4, 5.225, 8.375, 9.475]
    assert b.column("se") == all_printed("0.64288 0.56465 0.59519 0.56465")
    assert [len(table.rows) for table in by_request(dials, "pairs")] == [6, 28]
    pairs = {(row["level"], row["other"]): row for row in by_request(dials, "pairs")[0].records()}
    assert (pairs["1", "2"]["estimate"], pairs["1", "2"]["se"]) == (-1.225, printed("0.85564"))
    assert (pairs["2", "4"]["estimate"], pairs["2", "4"]["se"]) == (-4.25, printed("0.79853"))
    assert pairs["2", "4"]["lsd"] / pairs["2", "4"]["se"] == printed("2.05954")


def test_counts_and_variables(dials):
    assert dials.table("subclasses").column("n") == [4, 5, 4, 5, 3, 4, 4, 4]
    (score,) = dials.table("variables").records()
    assert (score["mean"], score["variance"] * 32) == (229 / 33, printed("265.8787879"))


def test_types_one_and_two():
    problem = solved(inline("LSQRS", STATEMENTS + "SS 2 1", DIALS))
    assert problem.table("anova_type1").column("ss")[0] == printed("0.4454545455")
    assert problem.table("anova").column("ss")[:2] == all_printed("0.1130334754 150.5920017")


def test_split_plot_agrees_with_the_strata_of_r():
    # From R's aov(Y ~ V * N + Error(B/V), oats) and emmeans.
    problem = solved(DECKS / "lsqrs-split-plot.deck")
    anova = by_first_column(problem.table("anova"))
    assert (anova["variety"]["f"], anova["variety"]["p"]) == tuple(all_printed("1.48534 0.27239"))
    assert anova["nitrogen"]["f"] == printed("37.68565")
    whole, _, mixed = (table.records()[0] for table in by_request(problem, "pairs"))
    assert (whole["multiplier"], whole["df"]) == (2 / 24, 10)
    assert whole["se"] ** 2 == pytest.approx(2 * 601.3305556 / 24)
    assert [mixed["se"], mixed["df"], mixed["p"]] == all_printed("9.715025114 30.23 0.4978")


def test_a_subplot_comparison_keeps_the_residual():
    deck = (
        (DECKS / "lsqrs-split-plot.deck")
        .read_text()
        .split("TEST")[0]
        .replace("lsqrs-oats.csv", "*")
    )
    deck += """MEANS nitrogen WITHIN=variety COMPARE=LSD ERROR=block:variety
CONTRAST first variety 1 -1 0 ERROR=block:variety
CONTRAST mixed nitrogen:variety 1 -1 0 0 0 0 0 0 0 0 0 0 ERROR=block:variety
CONTRAST all variety 1 -1 0 / 0 1 -1 ERROR=block:variety
CONTRAST rates nitrogen 1 -1 0 0 / 0 1 -1 0 / 0 0 1 -1 ERROR=block:variety
$DATA
"""
    problem = solved(deck + (DECKS / "lsqrs-oats.csv").read_text())
    pair = problem.table("pairs").records()[0]
    assert (pair["df"], pair["se"] ** 2) == (45, pytest.approx(2 * 177.083333 / 6))
    assert problem.table("contrasts").column("df") == [10, printed("30.23")]
    assert problem.table("hypotheses").column("f") == all_printed("1.48534 37.68565")


@needs_nist
@pytest.mark.parametrize("name", NIST_SETS)
def test_nist_to_fourteen_digits(name):
    lines = (NIST / "anova" / f"{name}.dat").read_text().splitlines()
    head = "\n".join(lines[:60])
    between, within = (
        [float(word) for word in re.search(rf"^{source} \w+ (.*)", head, re.MULTILINE)[1].split()]
        for source in ("Between", "Within")
    )
    table = "\n".join(["group,y", *(",".join(line.split()) for line in lines[60:])])
    rows = solved(inline("LSQRS", "CLASS group\nMODEL y = group", table)).table("anova").rows
    assert rows[0][1:5] == pytest.approx(between, rel=1e-14, abs=0)
    assert rows[1][1:4] == pytest.approx(within, rel=1e-14, abs=0)


def test_tukey_does_not_import_scipy():
    run = command(
        "run", DECKS / "lsqrs-table.deck", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert b"TUKEY" in run.stdout
    assert b"numpy" in run.stderr
    assert b"scipy" not in run.stderr


def test_an_archive_deck_is_recognised():
    cards = (DECKS / "lsqrs-dials.deck").read_text().split("$EXEC LSQRS\n")[1]
    assert [problem.program for problem in batchstat.run(cards).problems] == ["LSQRS"]
