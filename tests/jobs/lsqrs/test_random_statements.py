"""BLOCK and RANDOM as a user meets them: the choice of method, its notes, and refusals."""

import random
from itertools import product

import pytest
from mixed_designs import NAMES, figures_of, trial
from support import csv_text, inline, rejection, solved

import batchstat

ROWS = trial(0, balanced=True).rows
SPLIT = "MODEL y = a * b\nBLOCK block/a"


def deck(statements, rows=ROWS):
    return inline("LSQRS", f"CLASS a b\n{statements}", csv_text(NAMES, rows))


def notes(problem, name):
    return " ".join(problem.table(name).notes)


def test_strata_give_the_tests_and_residuals_of_named_error_terms():
    old = "CLASS block\nMODEL y = block + a * b + block:a\nTEST a ERROR=block:a"
    new, old = (solved(deck(f"{own}\nMEANS a:b COMPARE=LSD\nPRINT FITTED")) for own in (SPLIT, old))
    new = figures_of(new)
    tests = {row["source"]: row["f"] for row in old.table("anova").records()}
    assert [new[f"f {term}"] for term in ("a", "b", "a:b")] == [tests[t] for t in ("a", "b", "a:b")]
    for row in old.table("pairs").records():
        assert new[f"se pair {row['level']} {row['other']}"] == row["se"]
    for row in old.table("fitted").records():
        assert new[f"residual {row['row']}"] == row["residual"]


def test_a_latin_square_has_strata_for_rows_and_columns():
    rng = random.Random(1)
    rows = [(r, c, (r + c) % 4, rng.randrange(99)) for r, c in product(range(4), repeat=2)]
    table = csv_text("rcty", rows)
    strata = solved(inline("LSQRS", "CLASS t\nMODEL y = t\nBLOCK r * c", table)).table("anova")
    fixed = solved(inline("LSQRS", "CLASS r c t\nMODEL y = r + c + t", table)).table("anova")
    assert [row["stratum"] for row in strata.records()] == ["r", "c", "UNITS", "UNITS", None]
    assert [row["ss"] for row in strata.records()] == [row["ss"] for row in fixed.records()]


def test_fixed_blocks_of_a_strip_plot_are_tested_against_three_errors():
    model = "MODEL y = block + a * b\n"
    rows = trial(2, balanced=True).rows
    strata, reml = (
        figures_of(solved(deck(f"CLASS block\n{model}{layout}", rows)))
        for layout in ("BLOCK block/(a + b)", "RANDOM block:a block:b")
    )
    assert (strata["f block"], strata["error_df block"]) == (
        reml["f block"],
        reml["error_df block"],
    )


def test_a_negative_component_is_kept_by_strata_and_is_zero_by_reml():
    table = csv_text("gy", [(1, 0), (1, 10), (2, 1), (2, 11)])
    strata, reml = (
        solved(inline("LSQRS", f"MODEL y = 1\n{k} g", table)) for k in ("BLOCK", "RANDOM")
    )
    assert (figures_of(strata)["variance g"], figures_of(reml)["variance g"]) == (-24.5, 0)
    assert "NEGATIVE FOR g" in notes(strata, "components")


def test_a_mean_with_no_positive_variance_has_no_standard_error():
    rows = [(r, c, (r + c) % 2, (r + c) % 4) for r, c in product(range(4), repeat=2)]
    statements = "CLASS t\nMODEL y = t\nBLOCK r + c\nMEANS t"
    problem = solved(inline("LSQRS", statements, csv_text("rcty", rows)))
    assert [row["se"] for row in problem.table("means").records()] == [None] * 2
    assert "NO POSITIVE VARIANCE" in notes(problem, "means")


@pytest.mark.parametrize(
    ("statements", "rows", "reason"),
    [
        (SPLIT, ROWS[1:], "THE UNITS OF block DIFFER IN SIZE"),
        (SPLIT + "\nWEIGHT w", ROWS, "THERE ARE WEIGHTS"),
        ("MODEL y = a + x\nBLOCK block", ROWS, "THERE ARE COVARIATES"),
        ("MODEL y = a\nBLOCK block", [r for r in ROWS if r[0] % 3 + 1 != r[1]], "NOT ORTHOGONAL"),
        (
            "MODEL y = b\nBLOCK block a",
            [r for r in ROWS if r[0] % 3 + 1 != r[1] and r[0] < 4],
            "DO NOT CROSS EVENLY",
        ),
        ("MODEL y = a:b\nBLOCK block/a", ROWS, "a:b LIES IN MORE THAN ONE STRATUM"),
        ("MODEL y = a\nBLOCK block:a block:b", ROWS, "THAT NO TERM NAMES"),
    ],
)
def test_a_note_says_why_reml_is_used(statements, rows, reason):
    assert reason in notes(solved(deck(statements, rows)), "components")


def test_each_response_is_judged_on_its_own_rows():
    rows = [(*ROWS[0][:3], "NA", *ROWS[0][4:]), *ROWS[1:]]
    problem = solved(deck("MODEL x y = a * b\nBLOCK block/a\nSEPARATELY", rows))
    found = [problem.table("summary", name).records()[0]["log_likelihood"] for name in "xy"]
    assert found[0] < 0 and found[1] is None


def test_two_responses_give_what_each_does_alone():
    rest = "= a * b\nBLOCK block/a\nMEANS a\nWEIGHT w"
    both, alone = solved(deck(f"MODEL x y {rest}")), solved(deck(f"MODEL y {rest}"))
    for name in ("components", "summary", "means", "parameters"):
        assert both.table(name, "y").rows == alone.table(name).rows


def test_a_row_that_lacks_its_block_is_dropped():
    problem = solved(deck(SPLIT, [("NA", *ROWS[0][1:]), *ROWS[1:]]))
    assert figures_of(problem) == figures_of(solved(deck(SPLIT, ROWS[1:])))


def test_a_predicted_mean_holds_the_terms_that_it_lies_in():
    statements = "MODEL y = a\nRANDOM block block:a\nMEANS a block block:a\nPRINT FITTED"
    problem = solved(deck(statements, ROWS[1:]))
    fitted = problem.table("fitted").records()[0]["fitted"]
    assert figures_of(problem)["blup 1:1"] == fitted


def test_plots_take_their_limits_from_the_strata():
    result = batchstat.run(deck(SPLIT + "\nMEANS a\nPLOT"))
    assert "BARS ARE 95% CONFIDENCE LIMITS" in result.listing
    result = batchstat.run(deck("MODEL y = b\nRANDOM block a\nMEANS a\nPLOT"))
    assert "PREDICTED MEANS OF y, FROM THE GREATEST DOWN" in result.listing


@pytest.mark.parametrize(
    ("statements", "text"),
    [
        ("MODEL y = a\nRANDOM a", "a is in both MODEL and RANDOM"),
        ("MODEL y = 1\nRANDOM block:a:b", "block:a:b has one row in each level"),
        ("MODEL y = a:b\nRANDOM block a", "a cannot be told from the terms of MODEL"),
        ("MODEL y = block:a\nBLOCK block", "block cannot be told from the other terms"),
        ("MODEL y = block:b + a:b\nRANDOM a", "a cannot be told from the terms of MODEL"),
        ("MODEL y = a\nRANDOM log(x)", "RANDOM takes only classes"),
        ("MODEL y = a\nBLOCK y", "BLOCK takes only classes"),
        ("MODEL y = a\nBLOCK", "this BLOCK names no term"),
        ("MODEL y = a\nBLOCK block/", "a column's name is due"),
        (SPLIT + "\nTEST a ERROR=a:b", "every test finds its own error"),
        (SPLIT + "\nSS 1", "of type III only"),
        (SPLIT + "\nMEANS block", "give MEANS a term of RANDOM"),
        ("MODEL y = b\nRANDOM a\nMEANS a COMPARE=LSD", "predicted and not compared"),
        ("MODEL y = a\nPRINT TESTS", "there are none"),
    ],
)
def test_refusals(statements, text):
    assert text in rejection(deck(statements))


def test_terms_that_group_the_rows_alike_are_refused():
    table = csv_text("ghy", [(i // 2, 9 - i // 2, i * i) for i in range(8)])
    assert "h cannot be told from g" in rejection(inline("LSQRS", "MODEL y = 1\nRANDOM g h", table))


def test_a_term_that_only_the_model_makes_the_same_as_the_residual():
    # Once a takes the one repeated row, each level of g has a single row left.
    rows = [(0, 0, 3), (1, 0, 8), (0, 1, 1), (0, 2, 9), (0, 3, 4)]
    error = rejection(inline("LSQRS", "CLASS a\nMODEL y = a\nRANDOM g", csv_text("agy", rows)))
    assert "g cannot be told from the residual" in error


@pytest.mark.parametrize("values", [(1, 1, 5, 5, 2, 2), (3,) * 6])
def test_data_with_no_residual_variance_are_refused(values):
    table = csv_text("gy", [(i // 2, y) for i, y in enumerate(values)])
    assert "no residual variance" in rejection(inline("LSQRS", "MODEL y = 1\nRANDOM g", table))


def test_an_oversized_model_is_refused_by_name():
    table = csv_text("ghy", [(i % 1600, i % 1601, i % 7) for i in range(4000)])
    assert "1600 levels of g" in rejection(inline("LSQRS", "MODEL y = 1\nRANDOM g h", table))


def test_saved_residuals_are_those_listed(folder):
    first = deck(SPLIT + "\nSAVE TAPE=3\nPRINT FITTED", ROWS[1:])
    fit, again = batchstat.run(
        first + "$EXEC LSQRS DATA=TAPE3\nMODEL residual = 1\nPRINT FITTED\n"
    ).problems
    listed = [row["residual"] for row in fit.table("fitted").records()]
    assert [row["observed"] for row in again.table("fitted").records()] == pytest.approx(
        listed, 1e-14
    )
