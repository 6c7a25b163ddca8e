"""Tables in the shapes that people keep."""

import random
from itertools import product
from pathlib import Path

import pytest
from first_decks import FirstDeck
from support import f_ratio, invoke, printed

import batchstat

TABLES = Path(__file__).parent / "tables"
KINDS = ["oak", "elm", "ash", "fir"]
BLOCKS = range(1, 5)
both_ways = pytest.mark.parametrize("anonymous", [False, True])


@pytest.fixture
def draw(folder):
    return random.Random(7)


def shuffled(draw, items):
    items = list(items)
    return draw.sample(items, len(items))


def measured(draw, rows, *means):
    return [(*row, *(round(draw.gauss(m, m / 10), 2) for m in means or [50])) for row in rows]


@pytest.mark.parametrize(
    ("name", "source", "ratios"),
    [
        ("treatment-number", "N", ["2569.2"]),
        ("wide", "treatment", ["78.229"]),
        ("partial-header", "trt", ["12.241"]),
        ("trait-column", "accession", ["98.35", "5.5034"]),
    ],
)
def test_f_ratios_are_those_of_r(name, source, ratios):
    deck = invoke("new", "LSQRS", "--data", TABLES / f"{name}.csv").stdout
    found = [f_ratio(problem, source) for problem in batchstat.run(deck).problems]
    assert found == [printed(ratio) for ratio in ratios]


@both_ways
@pytest.mark.parametrize("is_split", [False, True])
def test_whole_plots_are_written_only_where_the_field_shows_them(is_split, anonymous, draw):
    rows = []
    for block in BLOCKS:
        plots = [(n, kind) for n in shuffled(draw, [0, 60, 120]) for kind in shuffled(draw, KINDS)]
        for place, plot in enumerate(plots if is_split else shuffled(draw, plots)):
            rows.append((block, 3 * block - 2 + place // 4, place % 4 + 1, *plot))
    names = ["rep", "row", "col", "n", "kind", "girth"]
    deck = FirstDeck(names, shuffled(draw, measured(draw, rows))[2:], anonymous=anonymous)
    deck.run()
    assert (deck["MODEL"], deck["BLOCK"]) == (
        ("girth = n * kind", "rep/n") if is_split else ("girth = rep + n * kind", None)
    )


def test_the_numbers_of_a_sorted_list_show_no_whole_plots(draw):
    rows = [(i, *plot) for i, plot in enumerate(product(BLOCKS, "pqr", KINDS), 1)]
    deck = FirstDeck(["plot", "block", "a", "b", "girth"], measured(draw, rows))
    assert (deck["MODEL"], deck["BLOCK"]) == ("girth = block + a * b", None)
    assert "Nothing in the table shows whole plots" in deck.comments


@both_ways
def test_all_traits_are_responses_and_labels_are_set_aside(anonymous, draw):
    rows = [
        (100 * block + place, block, entry, draw.choice([1, 1, 1, 2, 5]))
        for block in BLOCKS
        for place, entry in enumerate(shuffled(draw, range(1, 13)), 1)
    ]
    rows = [(*row, draw.choice(["", "", "", "wet"])) for row in measured(draw, rows, 6, 90)]
    names = ["plot", "rep", "entry", "lodging", "yield", "height", "notes"]
    deck = FirstDeck(names, rows, anonymous=anonymous)
    assert (deck["MODEL"], deck["SEPARATELY"]) == ("lodging yield height = rep + entry", "")
    assert "notes (notes); plot (labels of the rows)" in deck.comments


@both_ways
def test_animals_that_are_measured_again_are_the_error_of_their_diet(anonymous, draw):
    rows = [(4000 + 37 * a, KINDS[a % 3], week) for a in range(12) for week in (0, 2, 4, 8)]
    deck = FirstDeck(["animal", "diet", "week", "mass"], measured(draw, rows), anonymous=anonymous)
    deck.run()
    assert (deck["MODEL"], deck["BLOCK"]) == ("mass = diet * week", "animal")


@both_ways
def test_replicates_are_nested_in_years_and_places(anonymous, draw):
    rows = measured(draw, product((2021, 2022), ("Ely", "Rye"), (1, 2, 3), KINDS))
    deck = FirstDeck(["year", "site", "rep", "kind", "girth"], rows, anonymous=anonymous)
    deck.run()
    assert deck["BLOCK"] == "year:site/rep"


@both_ways
def test_a_factorial_with_a_control_has_no_empty_cells(anonymous, draw):
    treatments = [("none", 0), *product(("urea", "lime"), (40, 80, 120))]
    rows = measured(draw, [(block, *own) for block in BLOCKS for own in treatments])
    deck = FirstDeck(["block", "form", "dose", "girth"], rows, anonymous=anonymous)
    deck.run()
    assert deck["MODEL"] == "girth = block + form:dose"


@both_ways
def test_minitab_s_own_columns_are_set_aside(anonymous, draw):
    runs = [(1, 1, *corner) for corner in product((150, 170), (20, 40), "AB")]
    runs += [(0, 1, 160, 30, kind) for kind in "AABB"]
    rows = [(i, order, *runs[i - 1]) for order, i in enumerate(shuffled(draw, range(1, 13)), 1)]
    names = ["StdOrder", "RunOrder", "CenterPt", "Blocks", "heat", "time", "kind", "mass", "gloss"]
    deck = FirstDeck(names, measured(draw, rows, 50, 9), anonymous=anonymous)
    assert (deck["RESPONSE"], deck["FACTORS"]) == ("mass gloss", "heat time kind")


def test_subsamples_are_not_replicates(draw):
    rows = measured(draw, product(BLOCKS, KINDS, (1, 2, 3)))
    (problem,) = FirstDeck(["block", "kind", "plant", "girth"], rows).run()
    tests = {row["source"]: row["error_df"] for row in problem.table("anova").records()}
    assert tests["kind"] == 9


@pytest.mark.parametrize(
    ("names", "labels", "model", "block"),
    [
        ("kind Rep1 Rep2 Rep3", [[kind] for kind in KINDS], "replicate + kind", None),
        ("block None Soap Oil", [[block] for block in BLOCKS], "block + treatment", None),
        ("pig diet day1 day2 day3", [[i, "ab"[i % 2]] for i in range(1, 9)], "diet * time", "pig"),
    ],
)
def test_a_wide_sheet_is_stacked(names, labels, model, block, draw):
    deck = FirstDeck(names.split(), measured(draw, labels, 50, 55, 60))
    deck.run()
    assert (deck["MODEL"], deck["BLOCK"]) == (f"value = {model}", block)


def test_a_sheet_made_for_the_eye_is_tidied(draw):
    rows = [list(row) for row in measured(draw, product(("I", "II", "III"), KINDS))]
    rows = [[block * (kind == KINDS[0]), kind, value] for block, kind, value in rows]
    rows[5][2] = "*"
    (problem,) = FirstDeck(["strip", "kind", "girth"], rows).run()
    assert problem.table("rows").rows == ((12, 11, 1),)
    assert problem.table("anova").column("df")[:3] == [2, 3, 5]


def test_a_row_of_means_is_left_out(draw):
    rows = measured(draw, product(BLOCKS, KINDS))
    mean = round(sum(row[2] for row in rows) / len(rows), 2)
    deck = FirstDeck(["block", "kind", "girth"], [*rows, ("Mean", "", mean)])
    assert (deck["WHERE"], deck["MODEL"]) == ("block NOT IN ('Mean')", "girth = block + kind")


def test_a_table_with_no_header_keeps_its_first_row(draw):
    first, *rows = measured(draw, product(KINDS, BLOCKS))
    (problem,) = FirstDeck(list(map(str, first)), rows).run()
    assert problem.table("rows").rows == ((16, 16, 0),)


def test_a_long_log_is_screened_and_tried_on_a_sample(draw, monkeypatch):
    monkeypatch.setattr("batchstat.survey.sample._MOST_ROWS", 300)
    rows = measured(draw, [(i, draw.choice("ABC")) for i in range(1, 1201)], 180, 5, 9, 50)
    deck = FirstDeck(["n", "shift", "heat", "load", "damp", "gauge"], rows)
    assert (deck["RESPONSE"], deck["FACTORS"]) == ("gauge", "shift heat load damp")
    assert (deck["BINS"], deck["WEIGHTS"]) == ("N=4 METHOD=QUANTILE", "COUNT")
    assert "of the 1200 rows" in deck.comments
    assert "gauge is taken for the response" in deck.comments
    deck.run()


def test_flags_overrule_the_guesses(draw):
    rows = measured(draw, product("pqr", KINDS, ("x", "z")), 50, 9, 20)
    flags = ["--response", "b", "--treatments", "kind,c", "--treatments", "d", "--blocks", "bench"]
    deck = FirstDeck(["bench", "kind", "d", "a", "b", "c"], rows, *flags)
    assert deck["MODEL"] == "b = bench + c + kind * d"


def test_a_table_without_replicates_is_said_to_need_them(draw):
    rows = measured(draw, [[kind] for kind in KINDS])
    unasked, asked = (FirstDeck(["kind", "girth"], rows, *f) for f in ([], ["--treatments=kind"]))
    assert (unasked.done.exit_code, "--treatments" in unasked.done.stderr) == (2, True)
    assert "not sound: nothing can be tested" in asked.comments
    assert "more than one row each" in asked.done.stderr


@pytest.mark.parametrize("program", ["CURVLN", "MLREG"])
def test_numbered_levels_are_amounts_if_a_regression_is_asked_for(program, draw):
    deck = FirstDeck(["step", "girth"], measured(draw, [[1], [2], [3], [4]] * 3), program)
    assert (deck["MODEL"], deck["CLASS"]) == ("girth = step", None)


def test_classes_that_are_even_only_by_chance_are_no_plan(draw):
    rows = [[draw.choice(KINDS[:size]) for size in (2, 3, 2, 2, 3)] for _ in range(1500)]
    assert FirstDeck([*"abcde", "girth"], measured(draw, rows)).program == "SCREEN"


@pytest.mark.parametrize(
    ("first", "model"),
    [
        ("initial", "end = initial + diet"),
        ("StartWt", "end = StartWt + diet"),
        ("start_g", "end = start_g + diet"),
        ("startle", "startle end = diet"),
    ],
)
def test_a_measurement_from_before_the_treatment_is_a_covariate(first, model, draw):
    deck = FirstDeck(["diet", first, "end"], measured(draw, [[kind] for kind in KINDS * 6], 50, 90))
    assert deck["MODEL"] == model
