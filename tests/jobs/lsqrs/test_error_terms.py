"""Split plots and strips, whose errors are terms of the model."""

from pathlib import Path

import pytest
from support import (
    DECKS,
    FIELD,
    cautions,
    csv_text,
    f_ratio,
    inline,
    needs_data,
    printed,
    rejection,
    solved,
)

import batchstat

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


@pytest.mark.parametrize(
    "request_",
    [
        "MEANS variety COMPARE=TUKEY{}",
        "MEANS variety{}\nPLOT",
        "CONTRAST 'c' variety 1 0 -1{}",
        "CONTRAST 'c' variety 1 0 -1 / 0 1 -1{}",
        "CONTRAST 'c' variety:nitrogen 1 0 0 0 -1 0 0 0 0 0 0 0{}",
    ],
)
def test_the_error_of_a_test_need_not_be_named_again(request_):
    implied, named = (oats(TEST + request_.format(e)) for e in ("", " ERROR=block:variety"))
    assert batchstat.run(implied).listing == batchstat.run(named).listing
    assert solved(implied).tables[1:] != solved(oats(request_.format(""))).tables[1:]


def test_subplot_means_keep_the_residual_but_their_differences_do_not():
    request = "MEANS variety:nitrogen COMPARE=LSD"
    implied, plain = solved(oats(TEST + request)), solved(oats(request))
    named = solved(oats(f"{TEST}{request} ERROR=block:variety"))
    assert implied.table("means").column("se") == plain.table("means").column("se")
    assert implied.table("pairs").rows == named.table("pairs").rows != plain.table("pairs").rows
    assert implied.table("means").column("letters") == named.table("means").column("letters")


def test_a_plot_that_is_not_asked_for_by_means():
    def plot(statements):
        listing = batchstat.run("$OPTION LINES=0\n" + oats(statements + "PLOT")).listing
        return listing.rpartition("MEANS OF yield FOR variety\n")[2].partition("BARS ARE")[0]

    assert plot(TEST) == plot("MEANS variety ERROR=block:variety\n") != plot("")


def test_a_joint_contrast_across_strata_is_refused():
    rows = "1 0 0 0 -1 0 0 0 0 0 0 0 / 1 0 0 0 0 0 0 0 -1 0 0 0"
    assert "no joint F" in rejection(oats(f"{TEST}CONTRAST 'c' variety:nitrogen {rows}"))


def test_strips():
    found = pair(solved(FAULTS / "strip-plot.deck"), "a1:b1", "a1:b2")
    assert [found[n] for n in ("se", "df", "p")] == list(
        map(printed, ("1.44818", "2.023", "0.2018"))
    )


def test_a_contrast_agrees_with_its_f_test():
    problem = solved(FAULTS / "contrast.deck")
    assert problem.table("contrasts").column("p") == [printed("0.5369")]
    assert problem.table("contrasts").column("p")[0] == problem.table("anova").column("p")[0]


def gomez(name, statements):
    return solved(f'$EXEC LSQRS DATA="{FIELD / name}"\nCLASS nitro\n{statements}')


def errors_of_differences(problem, number):
    records = [r for r in problem.table("pairs").records() if r["request"] == number]
    return sorted({(r["se"], r["df"]) for r in records})


def figures(*texts):
    return [tuple(map(printed, text.split())) for text in texts]


# These two are from a 60-digit working on the dense covariance matrix, which lme4 agrees with.
@needs_data
@pytest.mark.parametrize("error", ["", "ERROR=rep:gen"])
def test_the_strip_plot_of_gomez_and_gomez(error):
    problem = gomez(
        "gomez.stripplot.txt",
        "MODEL yield = rep * gen + rep * nitro + gen:nitro\nTEST gen ERROR=rep:gen\n"
        f"TEST nitro ERROR=rep:nitro\nMEANS gen nitro gen:nitro COMPARE=LSD {error}",
    )
    ratios = [f_ratio(problem, term) for term in ("gen", "nitro", "gen:nitro")]
    assert ratios == [printed("7.65284"), printed("34.069"), printed("5.80061")]
    assert errors_of_differences(problem, 1) == figures("575.85915 10.000")
    assert errors_of_differences(problem, 2) == figures("287.46535 4.000")
    cells = figures("557.96817 22.425", "717.33359 20.8975", "742.60715 22.287")
    assert errors_of_differences(problem, 3) == cells


@needs_data
@pytest.mark.parametrize("error", ["", "ERROR=rep:nitro", "ERROR=rep:nitro:management"])
def test_the_split_split_plot_of_gomez_and_gomez(error):
    problem = gomez(
        "gomez.splitsplit.txt",
        "MODEL yield = rep + nitro * management * gen + rep:nitro + rep:nitro:management\n"
        "TEST nitro ERROR=rep:nitro\nTEST management nitro:management ERROR=rep:nitro:management\n"
        f"MEANS nitro WITHIN=management COMPARE=LSD {error}\n"
        f"MEANS management WITHIN=gen COMPARE=LSD {error}\n"
        f"MEANS nitro:management:gen COMPARE=LSD {error}\nPRINT PAIRS",
    )
    assert errors_of_differences(problem, 1) == figures("0.28285 22.2575")
    assert errors_of_differences(problem, 2) == figures("0.23598 79.2881")
    assert figures("0.54795 82.2504")[0] in errors_of_differences(problem, 3)


def test_a_block_by_treatment_term_that_nothing_is_tested_against():
    (caution,) = cautions(oats(""))
    assert "add: BLOCK block/variety" in caution
    assert cautions(oats(TEST)) == []
    nested = oats("").replace("block + variety + block:variety", "variety/block")
    assert cautions(nested) == []


def test_a_control_among_many_entries():
    rows = [(f"G{entry}", entry % 7 + rep * (entry % 3)) for entry in range(1001) for rep in (0, 1)]
    deck = inline("LSQRS", "MODEL y = g\nMEANS g COMPARE=HOLM CONTROL=G5", csv_text("gy", rows))
    problem = solved(deck)
    means, pairs = problem.table("means").column("mean"), problem.table("pairs")
    assert pairs.column("estimate") == [mean - means[5] for mean in means[:5] + means[6:]]
    assert set(pairs.column("se")) == set(problem.table("summary").column("residual_sd"))
