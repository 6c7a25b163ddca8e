"""Statements: which columns are screened, how they are cut and weighted, and what is refused."""

import pytest
from support import by_first_column, csv_text, inline, rejection, solved

import batchstat
from batchstat import limits

X = [26, 30, 44, 44, 50, 62, 70, 80, 100, 131]


def deck(statements, x=X, **more):
    columns = {"x": x, **more, "y": [(7 * i) % 11 for i in range(len(x))]}
    return inline(
        "SCREEN",
        f"RESPONSE y\n{statements}",
        csv_text(columns, zip(*columns.values(), strict=True)),
    )


def levels(statements, x=X, column="n"):
    table = solved(deck(statements, x)).table("levels")
    return dict(zip(table.column("level"), table.column(column), strict=True))


def test_the_default_is_four_equal_intervals_or_the_few_values():
    assert levels("") == {"[26,52.25)": 5, "[52.25,78.5)": 2, "[78.5,104.75)": 2, "[104.75,131]": 1}
    assert levels("", [5, 1, "1.0", 200, 0.5, 5]) == {"0.5": 1, "1": 2, "5": 2, "200": 1}
    assert len(levels("CLASS x\nFACTORS x")) == 9
    assert len(levels("BINS N=9")) == 9
    assert levels("BINS x N=3", [1, 1, 2, 2]) == {
        "[1,1.3333333)": 2,
        "[1.3333333,1.6666667)": 0,
        "[1.6666667,2]": 2,
    }


def test_cuts_take_a_value_on_them_upwards_and_weigh_by_width():
    assert list(levels("BINS x CUTS=44,62,80").values()) == [2, 3, 2, 3]
    weights = levels("BINS x CUTS=44,62,80", column="weight")
    assert list(weights.values()) == [18 / 105, 18 / 105, 18 / 105, 51 / 105]


def test_a_class_outside_the_data_has_no_weight():
    weights = levels("BINS x CUTS=0 47 200", column="weight")
    assert list(weights.values()) == [0, 21 / 105, 84 / 105, 0]


def test_quantile_cuts():
    assert levels("BINS x METHOD=QUANTILE") == {
        "[26,44)": 2,
        "[44,62)": 3,
        "[62,80)": 2,
        "[80,131]": 3,
    }
    tied = [0, 0, 0, 0, 0, 0, 1, 2, 3, "NA"]
    assert levels("BINS x METHOD=QUANTILE", tied) == {"[0,1)": 6, "[1,3]": 3}


def test_a_class_of_no_width_is_pointed_out():
    (message,) = solved(deck("BINS x CUTS=5", [1, 2, 3, 5, 5, 5])).messages
    assert "[5,5] of x has no width" in message.text
    assert not solved(deck("BINS x CUTS=5\nWEIGHTS x 1 1", [1, 2, 3, 5, 5, 5])).messages


def test_labels_get_the_digits_that_tell_them_apart():
    x = [f"10000000.00{i}" for i in (0, 1, 2, 3, 4, 4)]
    assert list(levels("", x))[:2] == ["[10000000,10000000.001)", "[10000000.001,10000000.002)"]


def test_columns_that_identify_rows_are_left_out_unless_named():
    columns = {
        "serial": range(1001, 1011),
        "shuffled": [3, 9, 1, 7, 12, 2, 8, 4, 10, 6],
        "name": [f"n{i}" for i in range(10)],
        "blank": [""] * 10,
        "dose": range(10, 110, 10),
        "score": [1, 2, 3, 4, 5, 6, 7, 8, 10, 10],
        "ratio": [1, 2, 3, 4, 5, 6.5, 7, 8, 9, 10],
    }
    problem = solved(deck("", **columns))
    assert problem.table("left_out").column("column") == ["serial", "shuffled", "name", "blank"]
    assert set(problem.table("factor_ranking").column("factor")) == {"x", "dose", "score", "ratio"}
    named = solved(deck("FACTORS serial name", **columns))
    assert named.table("factor_ranking").column("rank") == [1, None]


def test_by_groups_weigh_the_levels_that_they_have_and_still_know_a_serial_number():
    x = ["p", "q", "r", "p", "q", "r"] * 3 + ["r", "q", "q"] * 2
    statements = "BY g\nLEVELS x r q p\nWEIGHTS x 1 3 4"
    result = batchstat.run(deck(statements, x, g=[1, 2, 3] * 6 + [1] * 6, serial=range(24)))
    first = result.problems[0]
    assert first.table("levels").column("weight") == [1 / 8, 3 / 8, 4 / 8]
    assert [p.table("levels").column("level") for p in result.problems[1:]] == [["q"], ["r"]]
    assert all(p.table("left_out").column("column") == ["serial"] for p in result.problems)


def test_a_missing_level_keeps_its_row_and_a_missing_response_drops_it():
    table = "a,b,y\n1,1,2\n1,1,4\nNA,1,9\n2,2,NA\n2,1,1\n"
    problem = solved(inline("SCREEN", "RESPONSE y\nPRINT CELLS", table))
    assert problem.table("rows").rows == ((5, 4, 1),)
    assert problem.table("lacking_levels").rows == (("a", 1),)
    cells = by_first_column(problem.table("cells"))
    assert {cell: row["n"] for cell, row in cells.items()} == {101: 2, 201: 1, 102: 4, 101102: 2}


def test_identifiers_widen_for_many_levels():
    problem = solved(deck("CLASS x\nPRINT CELLS", list(range(12)) * 2, g=["p"] * 24))
    last = problem.table("cells").records()[-1]
    assert (last["cell"], last["first_level"], last["second_level"]) == (12010102, "11", "p")


def test_twin_levels_and_too_few_rows_are_warned_of():
    twins, few = solved(deck("MINIMUM 3", ["Low", "low", "low", "high", "high"])).messages
    assert "look alike" in twins.text
    assert "nothing is ranked" in few.text


def test_plot_draws_one_way_means_when_there_are_no_pairs():
    assert "MEANS OF y FOR x" in batchstat.run(deck("PLOT")).listing


@pytest.mark.parametrize(
    ("statements", "complaint"),
    [
        ("FACTORS x y", "both a response and a factor"),
        ("CLASS y", "the response y is declared a class"),
        ("BINS", "not complete"),
        ("BINS x N=1", "N cannot be '1'"),
        ("BINS x CUTS=5,5", "not above the one before"),
        ("BINS CUTS=5", "CUTS needs a column"),
        ("BINS x CUTS=5 N=3", "goes without N"),
        ("BINS x METHOD=QUANTIL", "Did you mean QUANTILE"),
        ("BINS x\nBINS x N=3", "two such statements"),
        ("BINS N=2\nBINS N=3", "second BINS"),
        ("BINS g", "g holds words"),
        ("FACTORS g\nBINS x", "not one of the factors"),
        ("WEIGHTS x 1 2", "x has 4 levels, but 2 weights"),
        ("WEIGHTS g 1 -2", "negative"),
        ("WEIGHTS g 0 0", "every weight of g is 0"),
        ("WEIGHTS g", "no weights follow"),
        ("WEIGHTS g 1 2\nWEIGHTS COUNT", "either WEIGHTS COUNT"),
        ("WAYS 4", "from 1 to 3"),
        ("MINIMUM 1", "2 or more"),
        ("KEEP 3", "Add WAYS 3"),
    ],
)
def test_faulty_statements(statements, complaint):
    assert complaint in rejection(deck(statements, g=["p", "q"] * 5))


def test_too_many_cells_or_combinations_are_refused():
    many = list(range(200))
    assert "8000000 cells" in rejection(
        deck("CLASS x b c\nFACTORS x b c\nWAYS 3", many, b=many, c=many)
    )
    wide = {f"c{i}": [1, 2, 1] for i in range(700)}
    assert "245350 combinations" in rejection(deck("", [1, 2, 1], **wide))


def test_what_is_too_long_to_print_is_said(monkeypatch):
    monkeypatch.setattr(limits, "GRID_CELLS", 7)
    monkeypatch.setattr(limits, "LISTED_CELLS", 7)
    problem = solved(deck("PRINT CELLS", g=["p", "q"] * 5))
    assert "8 CELLS ARE TOO MANY" in problem.table("pair_cells").notes[0]
    assert len(problem.table("cells").rows) == 6
    assert "PASS 2 ARE NOT LISTED" in problem.table("cells").notes[-1]
