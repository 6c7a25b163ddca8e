"""NOVAN's cards, tensors and refusals."""

import random
from itertools import product

import pytest
from support import DECKS, by_first_column, csv_text, inline, rejection, solved

import batchstat
from batchstat import limits

EXAMPLE = (DECKS / "novan-2x2x3x4.deck").read_text().splitlines()[2:]
TENSORS, PROBLEM = EXAMPLE[:13], EXAMPLE[13:]
ONE_WAY = ["    1    6    0 ONE WAY", "       2  -3", "    11    15    12    10    18    17"]
CELLS = [[r, a, b, 3 * r + a * a + 7 * b * a] for r, a, b in product((1, 2), (1, 2, 3), (1, 2))]
BASIC = "RESPONSE y\nFACTORS a b\n"


def deck(*cards, options=""):
    return "\n".join([f"$EXEC NOVAN {options}", *cards]) + "\n"


def tensor(*vectors, places=8):
    cards = [str(len(vectors))]
    for vector in vectors:
        length = sum(x * x for x in vector) ** 0.5
        cards.append("     " + "".join(f"{x / length:15.{places}f}" for x in vector))
    return cards


def punching(values, degree=None):
    degree = len(values) - 1 if degree is None else degree
    fields = "".join(f"{value:>6}" for value in values)
    return f"$EXEC CURVLN\n 1  1        {degree:2}{len(values):3}\n PUNCH\n{fields}\n"


def figures(problem, name):
    return [[x for x in row if not isinstance(x, str)] for row in problem.table(name).rows]


def test_supplied_computed_and_absent_tensors_agree_exactly():
    supplied = solved(deck(*TENSORS, *PROBLEM))
    for start in (["0"], [""]):
        assert solved(deck(*start, *PROBLEM)).tables == supplied.tables[:-1]


def test_example_from_tape_equals_the_statement_form():
    _, cards, table = batchstat.run(DECKS / "novan-doses.deck").problems
    for name in ("anova", "summary", "means", "two_way_means", "orders"):
        assert figures(cards, name) == figures(table, name)
    assert cards.table("tensors").rows[-1][-1] == "POLYNOMIALS FOR THE SPACING 0 1 3 10"


@pytest.mark.parametrize("seed", range(12))
def test_punched_spacings_are_recovered_exactly(seed):
    draw = random.Random(seed)
    doses = [dose / 10 for dose in draw.sample(range(3000), 3 + seed % 7)]
    rows = [[r, dose, draw.randint(1, 999)] for r in (1, 2) for dose in doses]
    data = ["".join(f"{row[2]:6}" for row in rows[at : at + 12]) for at in range(0, len(rows), 12)]
    cards = [f"    1{len(rows):5}", f"       2{-len(doses):4}", *data]
    _, problem = batchstat.run(punching(doses) + deck(*cards, options="TENSORS=tape7")).problems
    statements = "RESPONSE y\nFACTORS d\nQUANTITATIVE d\nREPLICATE r\nPRINT COMPONENTS"
    stated = solved(inline("NOVAN", statements, csv_text("rdy", rows)))
    for name in ("anova", "components"):
        assert figures(problem, name) == figures(stated, name)


def test_planned_contrasts_are_taken_exactly_with_their_signs():
    problem = solved(deck(*tensor((1, 1, 1), (2, -1, -1), (0, 1, -1), places=7), "0", *ONE_WAY))
    component = by_first_column(problem.table("components"))["0 1"]
    assert component["ss"] == (2 * 21 - 33 - 29) ** 2 / 12
    assert component["estimate"] < 0
    assert problem.table("tensors").rows[1][3] == "THE CONTRASTS 2 -1 -1 / 0 1 -1"


def test_a_tensor_with_no_simple_form_is_made_orthonormal():
    c, s = 0.3**0.5, 0.7**0.5
    a, b = (1, -1, 0, 0), (0, 0, 1, -1)
    mixed = [[p * x + q * y for x, y in zip(a, b, strict=True)] for p, q in ((c, s), (-s, c))]
    cards = ["    1    4", "          -4", "  1011  1015  1012  1003"]
    problem = solved(deck(*tensor((1,) * 4, *mixed, (1, 1, -1, -1)), "0", *cards))
    assert "AS PUNCHED" in problem.table("tensors").rows[0][3]
    anova = problem.table("anova")
    assert anova.rows[0][2] == pytest.approx((-4 * c + 9 * s) ** 2 / 2, rel=1e-6)
    assert anova.rows[-2][1:3] == (0, 0)


def test_scale_missing_value_sequence_numbers_and_empty_lines():
    cards = ["0", "    1    6  -1. SCALED", "       2   3", "    10    20    30    20    30    NA"]
    cards = [f"{card:72}NOVA{number:04}" for number, card in enumerate(cards)]
    first, second = batchstat.run(deck(*cards, "", "", *ONE_WAY)).problems
    assert (first.title, first.table("missing").rows[0][2]) == ("SCALED", 4)
    assert second.status == "ok"


def test_archive_decks_are_recognised():
    assert solved("\n".join(EXAMPLE)).program == "NOVAN"
    for other in ("mlreg-yield", "curvln-five", "pool10-alloy"):
        text = (DECKS / f"{other}.deck").read_text().partition("$EXEC")[2].partition("\n")[2]
        assert batchstat.run(text, program="NOVAN").status == 1


@pytest.mark.parametrize("points", ["    7", "   60"])
def test_a_wrong_count_rejects_only_its_own_problem(points):
    bad, good = batchstat.run(deck("0", f"    1{points}", *ONE_WAY[1:], *ONE_WAY)).problems
    assert "2 replications of 3 levels make 6" in bad.messages[0].text
    assert good.status == "ok"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            deck(*tensor((1, 1), (1, 2)), "0", *ONE_WAY),
            "vector 2 of the tensor of order 2 is not o",
        ),
        (deck(*tensor((1, -1), (1, 1)), "0", *ONE_WAY), "is not constant"),
        (deck(*tensor((1, 1), (-1, 1), places=3), "0", *ONE_WAY), "does not have a length of 1"),
        (deck(*tensor((1, 1), (-1, 1)), *tensor((1, 1), (1, -1))), "second tensor of order 2"),
        (deck("12", *ONE_WAY), "order, from 2 to 9"),
        (deck(*TENSORS), "short of the problem card"),
        (deck("0", ONE_WAY[0], "       6   1", ONE_WAY[2]), "X1 needs at least 2 levels"),
        (deck("0", *ONE_WAY, "     5"), "left over"),
        (deck("0", "    199999", "        9999"), "make 9999"),
        (deck(*ONE_WAY, options="TENSORS=TAPE7"), "nothing has been written on unit 7"),
        (deck(*ONE_WAY, options="TENSORS=file"), "like TENSORS=TAPE7"),
        (punching([0, 1, 3], 1) + deck(*ONE_WAY, options="TENSORS=TAPE7"), "degree is N - 1"),
        (punching([0, 1, 3]) + deck("0", *ONE_WAY, options="TENSORS=TAPE7"), "start at the first"),
        (inline("NOVAN", BASIC, csv_text("raby", CELLS), "TENSORS=TAPE7"), "only to the card"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_bad_cards(text, message):
    assert message in rejection(text)


SQUARE = [[i, j, (i + j) % 3, i * j] for i, j in product(range(3), repeat=2)]
HOLED = [[r, a, b, "NA" if (a, b) == (3, 2) else y] for r, a, b, y in CELLS]


@pytest.mark.parametrize(
    ("statements", "rows", "message"),
    [
        (BASIC + "REPLICATE r", [*CELLS, CELLS[2]], "rows 3 and 13 are in one cell, r = 1, a = 2"),
        (BASIC, [*CELLS[:6], CELLS[2]], "rows 3 and 7 are in one cell, a = 2, b = 1, but most"),
        (BASIC, HOLED, "do not determine what is missing at a = 3, b = 2"),
        (BASIC, [[*row[:3], "NA"] for row in CELLS], "column y is empty"),
        (BASIC, [*CELLS[1:], [1, 1, 1, "8.7S"]], "8.7S"),
        (BASIC, [row for row in CELLS if row[2] == 1], "b has only the level 1"),
        ("RESPONSE y\nFACTORS r a b", SQUARE, "add the statement FRACTION"),
        ("RESPONSE y\nFACTORS r a b", SQUARE * 3, "only 9 of them have a row"),
        ("RESPONSE y\nFACTORS r a b\nFRACTION", SQUARE[1:], "r = 0 meets a = 0 in 0 rows"),
        (BASIC + "FRACTION\nPOOL 3", CELLS, "no interactions to test"),
        (BASIC + "POOL 1", CELLS, "POOL cannot be '1'"),
        (BASIC + "POOL all", CELLS, "POOL n | NONE"),
        (BASIC + "QUANTITATIVE r", CELLS, "r is not a factor"),
        (BASIC + "QUANTITATIVE b", [[r, a, "uv"[b - 1], y] for r, a, b, y in CELLS], "'u'"),
        (BASIC + "REPLICATE a", CELLS, "cannot name the replicates"),
        ("RESPONSE y\nFACTORS a y", CELLS, "both a response and a factor"),
        ("FACTORS a", CELLS, "needs a RESPONSE"),
        (
            BASIC,
            [[1, a, b, "NA" if a < 7 else b] for a in range(30) for b in range(30)],
            "210 cells",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_tables(statements, rows, message):
    assert message in rejection(inline("NOVAN", statements, csv_text("raby", rows)))


def test_warnings_of_a_lone_extra_row_and_of_twin_levels():
    rows = [[r, a, ["Low", "low"][b - 1], y] for r, a, b, y in CELLS * 2 + CELLS[:1]]
    twins, extra = solved(inline("NOVAN", BASIC, csv_text("raby", rows))).messages
    assert "look alike" in twins.text
    assert "no other cell has so many" in extra.text


def test_too_many_lines_are_refused():
    names = [f"x{i}" for i in range(13)]
    rows = [[*cell, 1] for cell in product((0, 1), repeat=13)]
    statements = f"RESPONSE y\nFACTORS {' '.join(names)}\nPOOL NONE"
    assert "over 5000 lines" in rejection(
        inline("NOVAN", statements, csv_text([*names, "y"], rows))
    )


@pytest.mark.parametrize(
    ("limit", "messages", "absent"),
    [("COMPONENTS", 1, {"components"}), ("TABLE_BITS", 2, {"components", "orders"})],
)
def test_what_is_too_large_to_list_is_left_out_with_a_warning(monkeypatch, limit, messages, absent):
    rows = [[*cell, sum(cell) ** 3] for cell in product(range(4), repeat=5)][1:]
    statements = "RESPONSE y\nFACTORS a b c d e\nPOOL 2\nPRINT COMPONENTS"
    text = inline("NOVAN", statements, csv_text("abcdey", rows))
    whole = solved(text)
    monkeypatch.setattr(limits, limit, {"COMPONENTS": 1000, "TABLE_BITS": 2000}[limit])
    cut = solved(text)
    assert len(cut.messages) == messages
    assert list(cut.tables) == [table for table in whole.tables if table.name not in absent]
