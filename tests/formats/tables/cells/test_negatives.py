"""Negative numbers as spreadsheets and plant systems save them, and values that are limits."""

import random

import pytest
from support import cautions, command, csv_text, f_ratio, inline, invoke, printed, rejection, solved
from workbooks import WRITERS

import batchstat

VALUES = ["-1.30", "-1.00", "-1.50", "-0.20", "0.20", "-0.40", "1.50", "1.00", "1.70"]
FORMS = ["({})", "{}-", "'-{}"]
BRACKETS = "is read as negative"


def written(value, form):
    return form.format(value[1:]) if value.startswith("-") else value


def one_way(values, statements="MODEL y = g", options=""):
    rows = [(group, f'"{value}"') for group, value in zip("aaabbbccc", values, strict=True)]
    return inline("LSQRS", statements, csv_text(["g", "y"], rows), options)


@pytest.mark.parametrize("form", FORMS)
def test_the_figures_are_those_of_r(form, any_blocks):
    deck = one_way([written(value, form) for value in VALUES], "MODEL y = g\nPRINT FITTED")
    problem = solved(deck)
    assert problem.table("fitted").column("observed") == list(map(float, VALUES))
    assert f_ratio(problem, "g") == printed("56.23256")
    assert [BRACKETS in text for text in cautions(deck)] == [True] * (form == "({})")


@pytest.mark.parametrize(
    ("cell", "other", "value"),
    [
        ("(1,30)", "2", -1.3),
        ("1,30-", "2,5", -1.3),
        ("(1,234.50)", "1,500", -1234.5),
        ("(1,234)", "1,500.25", -1234),
        ("1.234,5-", "2", -1234.5),
        ("(1 234,5)", "2", -1234.5),
        ("'-1'234.5", "2", -1234.5),
        ("( 7 )", "2", -7),
        ("(0.00)", "2", 0),
        ("(1.5E-03)", "2", -0.0015),
        ("'-1e3", "2", -1000),
        ("1.5\u2212", "2", -1.5),
        ("($1,234.50)", "$2.00", -1234.5),
        ("$ (1.30)", "$ 2.00", -1.3),
        ("R$ (1,30)", "R$ 2,00", -1.3),
        ("(1,30 €)", "2,00 €", -1.3),
        ("1,30- €", "2,00 €", -1.3),
        ("'-$5", "$2", -5),
        ("(41%)", "2%", -41),
        ("(41.5)%", "2%", -41.5),
        ("41%-", "2%", -41),
    ],
)
def test_marks_and_signs(cell, other, value, any_blocks):
    problem = solved(one_way([other] * 8 + [cell], "MODEL y = g\nPRINT FITTED"))
    assert problem.table("fitted").column("observed")[-1] == value


@pytest.mark.parametrize("cell", ["12,-", "12.-", "(-1)", "-1-", "(1", "1--", "(1)-", "'1", "1-2"])
def test_what_is_no_negative_number(cell):
    assert f"'{cell}' in column y is not a number" in rejection(one_way([cell, *"12345678"]))


@pytest.mark.parametrize("statements", ["", "LET y = y + 1\n", "AVERAGE y PER=g\n"])
@pytest.mark.parametrize("other", ["2", "0.5"])
def test_a_mark_that_could_be_thousands_is_asked_about(other, statements):
    values = [other] * 8 + ["(1,234)"]
    assert "decimals or thousands" in rejection(one_way(values, statements + "MODEL y = 1"))
    problem = solved(one_way(values, "MODEL y = g\nPRINT FITTED", "DECIMAL=POINT"))
    assert problem.table("fitted").column("observed")[-1] == -1234


@pytest.mark.parametrize("minus", ["-2", "'-2", "\u22122"])
@pytest.mark.parametrize("first", ["", "LET y = 2 * y", "AVERAGE y PER=g", "WHERE y < 9", "BY g"])
def test_brackets_beside_a_leading_minus_stay_an_error(minus, first, any_blocks):
    deck = one_way(["1", "(1.30)", *"234567", minus], f"{first}\nMODEL y = 1")
    error = rejection(deck)
    assert "'(1.30)' in column y is not a number" in error and "estimate" in error
    assert not cautions(deck)


def test_a_trailing_minus_may_stand_beside_a_leading_one():
    assert solved(one_way(["1.30-", *VALUES[1:]])) == solved(one_way(VALUES))


def test_the_caution_is_given_once_at_a_cell_that_is_used(any_blocks):
    values = [written(value, "({})") for value in VALUES]
    (caution,) = cautions(one_way(values, "WHERE g <> 'a'\nBY g\nMODEL y = 1"))
    assert "COLUMNS" in caution and "such as (0.20)" in caution
    assert not cautions(one_way(values, "WHERE g = 'c'\nMODEL y = 1"))


@pytest.mark.parametrize("labels", [["(1)", "a", "b"], ["(1)", "(2)", "(3)"], ["1+", "1-", "2-"]])
@pytest.mark.parametrize("options", ["", "MISSING=-1"])
def test_labels_stay_labels(labels, options):
    rows = [(labels[row % 3], row * row) for row in range(9)]
    deck = inline("LSQRS", "MODEL y = g", csv_text(["g", "y"], rows), options)
    assert solved(deck).table("levels").column("level") == labels
    assert not cautions(deck)


def test_the_marks_in_labels_raise_no_question():
    labels = ["1.5", "(1,234)", "v", "w", "x", "z"]
    rows = [(f'"{labels[row % 6]}"', row * row) for row in range(12)]
    problem = solved(inline("LSQRS", "MODEL y = g", csv_text(["g", "y"], rows)))
    assert problem.table("levels").column("level") == labels


def test_a_row_of_units_may_number_a_column_of_labels():
    rows = [("(1)", "kg"), *((["1-", "2-", "2", "1+"][row % 4], row * row) for row in range(8))]
    problem = solved(inline("LSQRS", "CLASS g\nMODEL y = g", csv_text(["g", "y"], rows)))
    assert problem.table("rows").notes == ("PASSED OVER: 1 UNITS ROW.",)


def test_a_term_whose_values_are_all_in_brackets_is_a_class_with_a_caution():
    rows = [(f"({row % 3}.5)", row * row) for row in range(9)]
    (caution,) = cautions(inline("LSQRS", "MODEL y = x", csv_text(["x", "y"], rows)))
    assert "x is taken as a class" in caution


def test_a_factor_may_not_mix_numbers_and_brackets_unless_it_is_a_class():
    table = csv_text(["g", "y"], [(["(1)", "1"][row % 2], row * row) for row in range(6)])
    assert "a label or a negative" in rejection(inline("NOVAN", "RESPONSE y\nFACTORS g", table))
    assert solved(inline("NOVAN", "RESPONSE y\nFACTORS g\nCLASS g", table))


def test_a_mark_for_a_missing_value_is_never_read_as_data():
    gap = solved(one_way(["NA", *"12345678"]))
    for cell in ("99-", "(99.0)", "'-99"):
        assert solved(one_way([cell, *"12345678"], options="MISSING=-99")) == gap
    assert "MISSING=" in rejection(one_way(["(99)", *"12345678"], options="MISSING=-99"))


STEPS = [
    ("LSQRS", "MODEL y = g + x\nMEANS g"),
    ("LSQRS", "WHERE x = -2.5 OR y < 0\nMODEL y = g"),
    ("LSQRS", "AVERAGE y PER=g,h\nMODEL y = g"),
    ("LSQRS", "STACK x y INTO=v CLASS=k\nMODEL v = k"),
    ("LSQRS", "LET z = abs(y) + x\nBY h\nMODEL z = g"),
    ("MLREG", "MODEL y = x + x^2\nPRINT FITTED\nPREDICT x=1"),
    ("MLREG", "MODEL y = 1\nSURFACE x"),
    ("CURVLN", "MODEL y = x\nDEGREE 2\nPREDICT x=-1\nPLOT"),
    ("NOVAN", "RESPONSE y\nFACTORS g x h\nQUANTITATIVE x"),
    ("SCREEN", "RESPONSE y\nFACTORS g x"),
    ("POOL10", "WHERE x = -2.5\nREADINGS y\nFACTORS g h"),
]


@pytest.mark.parametrize(("seed", "step"), list(enumerate(STEPS)))
def test_every_program_gives_what_it_gives_for_a_leading_minus(seed, step, folder, any_blocks):
    chance = random.Random(seed)
    settings = ["-2.5", "-1.5", chance.choice(["-0.5", "0.5"]), "1.5"]
    rows = [
        [g, h, x, f"{chance.gauss(-1, 2):.2f}"] for x in settings for g in "ab" for h in ("p", "q")
    ]
    separator, mark = chance.choice([",.", ";,", "\t."])
    (folder / "t.deck").write_text("$EXEC {} DATA=t.csv\n{}\n".format(*step))
    listings = set()
    for form in ("-{}", *FORMS):
        body = [[written(cell, form).replace(".", mark) for cell in row] for row in rows]
        lines = map(separator.join, [[*"ghxy"], ["", "", "degC", "kg/h"], *body])
        (folder / "t.csv").write_text("\n".join(lines))
        run = invoke("run", "t.deck")
        assert run.exit_code == 0, run.stderr
        listings.add(run.stdout)
    assert len(listings) == 1


def test_a_first_row_of_negative_percentages_is_not_one_of_units():
    rows = [("'-5%", "'-3%"), *((f"{x}%", f"{x * x}%") for x in range(1, 6))]
    problem = solved(inline("CURVLN", "MODEL y = x\nDEGREE 1", csv_text(["x", "y"], rows)))
    assert problem.table("rows").column("used") == [6]


def test_workbooks_frames_and_tapes(folder):
    values = [written(value, "{}-") for value in VALUES]
    expected = solved(one_way(VALUES)).table("anova")
    rows = list(map(list, zip("aaabbbccc", values, strict=True)))
    (folder / "t.xlsx").write_bytes(WRITERS["xlsx"]([["g", "y"], *rows]))
    assert solved("$EXEC LSQRS DATA=t.xlsx\nMODEL y = g").table("anova") == expected
    frame = {"g": [*"aaabbbccc"], "y": values, "z": list(range(9))}
    deck = (
        "$EXEC LSQRS DATA=t\nMODEL y = g\n$EXEC LSQRS DATA=t\nMODEL z = g\nSAVE TAPE=3\n"
        "$EXEC LSQRS DATA=TAPE3\nMODEL y = g"
    )
    direct, _, saved = batchstat.run(deck, tables={"t": frame}).problems
    assert direct.table("anova") == saved.table("anova") == expected


def test_new_takes_them_for_measurements(folder):
    values = [written(value, "({})") for value in VALUES]
    (folder / "t.csv").write_text(csv_text(["g", "y"], zip("aaabbbccc", values, strict=True)))
    assert f_ratio(solved(invoke("new", "--data", "t.csv").stdout), "g") == printed("56.23256")


def test_workers_give_the_same(folder):
    values = [written(value, "({})") for value in VALUES]
    (folder / "t.deck").write_text(one_way(values, "BY g\nMODEL y = 1"))
    alone, spread = invoke("run", "t.deck"), command("run", "t.deck", "--jobs", 2, text=True)
    assert (alone.stdout, alone.stderr) == (spread.stdout, spread.stderr)
    assert alone.stderr.count(BRACKETS) == 1


@pytest.mark.parametrize("cell", ["<0.5", ">100", "<LOD", "≤0.5", "< 0,5", ">=9", "<5%", "BDL"])
@pytest.mark.parametrize("first", ["", "LET y = 2 * y", "AVERAGE y PER=g"])
def test_a_limit_is_not_offered_as_a_missing_value(cell, first):
    error = rejection(one_way([*"12345678", cell], f"{first}\nMODEL y = 1"))
    assert f"'{cell}' in column y" in error and "limit" in error and "MISSING" not in error


@pytest.mark.parametrize("cell", ["<NA>", "<null>", "8.7S", ">", "lost"])
def test_other_words_still_are(cell):
    assert "MISSING=" in rejection(one_way([*"12345678", cell]))


def test_a_term_that_may_hold_grades_gets_a_caution():
    def said(cell, model):
        return cautions(inline("MLREG", f"MODEL {model}", f"x,y\n1,2\n{cell},3\n2,7\n3,4"))

    (text,) = said("2-", "y = x")
    assert "in column x, 2- is read as -2, though it may be a grade" in text
    assert not said("2.5-", "y = x") + said("25-", "y = x") + said("2-", "x = y")


def test_a_limit_in_the_first_row_is_not_taken_for_units():
    assert "units" not in rejection(inline("MLREG", "MODEL y = x", "x,y\n1,<0.5\n2,7\n3,4"))
