"""POOL10's cards, its ways of writing levels, and its refusals."""

from itertools import product

import pytest
from support import DECKS, csv_text, inline, rejection, solved

import batchstat

ALLOY = (DECKS / "pool10-alloy.deck").read_text().splitlines()[2:]
HEAD, POINTS, STRATEGIES = ALLOY[:2], ALLOY[2:22], ALLOY[22:]
RUNS = [[*run, 3 + i * i % 17] for i, run in enumerate(product((1, 3), repeat=4))]
HALF = [[*run[:4], 1 + sum(run[:4]) % 4, run[4]] for run in RUNS]
BASIC = "RESPONSE y\nFACTORS a b c d\n"


def deck(*cards, options=""):
    return "\n".join([f"$EXEC POOL10 {options}", *cards]) + "\n"


def table(rows, statements=BASIC):
    names = [*"abcdefghijk"[: len(rows[0]) - 1], "y"]
    return inline("POOL10", statements, csv_text(names, rows))


def test_without_a_strategy_card_the_security_strategy_is_used():
    models = solved(deck(*HEAD, *POINTS)).table("models")
    assert models.rows == solved(deck(*ALLOY)).table("models").rows[1:2]


def test_sequence_numbers_and_empty_lines_do_not_matter():
    cards = [f"{card:72}POOL{number:04}" for number, card in enumerate(ALLOY)]
    spaced = deck("", *cards[:22], "", *cards[22:], "")
    assert batchstat.run(spaced).listing == batchstat.run(deck(*ALLOY)).listing


@pytest.mark.parametrize("head", [["", "00"], ["TITLE", ""], ["", ""]])
def test_title_and_control_cards_may_be_blank(head):
    expected = solved(deck("TITLE", "00", *POINTS[:16])).tables
    assert solved(deck(*head, *POINTS[:16])).tables == expected


def test_points_may_have_different_numbers_of_readings():
    points = ["A               10", "B          3    10    NA    40", *POINTS[2:16]]
    rows = solved(deck("TITLE", "00", *points)).table("runs").rows
    assert rows[:2] == (("----", "A", 10, None, None, 10), ("+---", "B", 10, None, 40, 25))


def test_archive_decks_are_recognised():
    assert solved("\n".join(ALLOY)).program == "POOL10"
    for other in ("mlreg-yield", "curvln-five", "novan-2x2x3x4"):
        text = (DECKS / f"{other}.deck").read_text().partition("$EXEC")[2].partition("\n")[2]
        assert batchstat.run(text, program="POOL10").status == 1


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ([*HEAD, *POINTS[:18]], "2 cards short of the 16 runs and 4 centre points"),
        ([*HEAD, *POINTS[1:], *STRATEGIES], "looks like a strategy card"),
        ([HEAD[0], "31", *ALLOY[2:]], "After the 16 runs and 3 centre points come"),
        ([*HEAD, "", *POINTS], "this card is blank"),
        ([*HEAD, "1          2 126.7  -0.5", *POINTS[1:]], "not positive"),
        ([*HEAD, "1            126.7 176.5", *POINTS[1:]], "left over"),
        ([*HEAD, "1          7 126.7 176.5", *POINTS[1:]], "NYIN is 7"),
        ([*HEAD, *["1          1    NA"] * 2, *POINTS[2:]], "have no value"),
        ([*ALLOY, "   16   10    9 0.50 0.85"], "MP is 16"),
        ([*ALLOY, "    0   12    9 0.50 0.85"], "KPF is 12"),
        ([*ALLOY, "    0   10    9-0.50 0.85"], "RF is negative"),
        ([*ALLOY, "    0   10    9 0.50 1.01"], "RETA is not a share"),
        (ALLOY + STRATEGIES * 40, "over 100 strategy cards"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_cards(cards, message):
    assert message in rejection(deck(*cards))


def test_legacy_takes_yes_or_no():
    assert solved(deck(*ALLOY, options="LEGACY=NO")).tables == solved(deck(*ALLOY)).tables
    assert "LEGACY cannot be" in rejection(deck(*ALLOY, options="LEGACY=1982"))


@pytest.mark.parametrize(
    ("minus", "centre", "plus", "statements"),
    [
        ("low", "medium", "high", ""),
        ("low", "centre", "high", ""),
        ("-", "0", "+", ""),
        ("old", "both", "new", "LEVELS a old"),
        ("3", "2", "1", "LEVELS a 3"),
    ],
)
def test_levels_as_labels(minus, centre, plus, statements):
    rows = RUNS + [[2, 2, 2, 2, y] for y in (5, 6, 8)]
    labelled = [[[minus, centre, plus][a - 1], *rest] for a, *rest in rows]
    problem = solved(table(labelled, BASIC + statements))
    assert problem.table("factors").rows[0][:4] == ("a", minus, centre, plus)
    assert problem.table("coefficients") == solved(table(rows)).table("coefficients")


def test_a_centre_point_without_a_value_is_dropped_and_counted():
    problem = solved(table([*RUNS, [2, 2, 2, 2, "NA"], [2, 2, 2, 2, 5]]))
    assert problem.table("rows").rows == ((18, 17, 1),)
    assert problem.table("design").column("centre_points") == [1]


def test_warnings():
    (off_centre,) = solved(table([*RUNS, [2, 2, 2.5, 2, 5]])).messages
    assert "c = 2.5, which is not midway between 1 and 3" in off_centre.text
    many = solved(table(RUNS + [[2, 2, 2, 2, y] for y in range(7)]))
    assert "16 runs and 6 centre points are used" in many.messages[0].text
    assert many.table("strategies").rows == (("SECURITY", 0, 0.5, 0.5, 0.05, 0.8),)
    twins = table([[*run[:4], run[1], run[4]] for run in RUNS], "RESPONSE y\nFACTORS a b c d e")
    assert "b and e always change together" in solved(twins).messages[0].text


def test_by_groups():
    rows = [[*run[:4], site, run[4] * site] for site in (1, 2) for run in RUNS]
    one, two = batchstat.run(table(rows, BASIC + "BY e")).problems
    doubled = [2 * b for b in one.table("coefficients").column("estimate")]
    assert two.table("coefficients").column("estimate") == doubled


FIVE = "RESPONSE y\nFACTORS a b c d e\n"


@pytest.mark.parametrize(
    ("rows", "statements", "message"),
    [
        ([*RUNS, RUNS[4]], BASIC, "rows 5 and 17 are the same run: a = 1, b = 3, c = 1, d = 1"),
        (RUNS[2:], BASIC, "16 runs lacks 2: a = 1, b = 1, c = 1, d = 1, and 1 more"),
        (RUNS, BASIC + "BLOCK a", "cannot name the blocks"),
        (HALF, BASIC + "WHOLEPLOT e", "e is not a factor"),
        (RUNS, BASIC + "WHOLEPLOT a b c d", "there are no subplots"),
        (RUNS, BASIC + "WHOLEPLOT a\nSTRATEGY MP=2", "one stratum gives only 1"),
        ([[*run[:4], i, run[4]] for i, run in enumerate(RUNS)], BASIC + "BLOCK e", "hide every"),
        ([*RUNS, [2, 2, 2, 3, 5]], BASIC, "both levels of any factor that has none"),
        (RUNS, BASIC + "STRATEGY LENTH MP=1", "LENTH has no MP"),
        ([*HALF[:-1], [3, 3, 3, 3, 3, 9]], FIVE, "row 16 does not follow the pattern"),
        (RUNS[:2], "RESPONSE y\nFACTORS d", "takes 4 to 256"),
        (RUNS[:8], BASIC, "a has only the level 1"),
        ([*RUNS[:-1], [3, 30, 3, 3, 9]], BASIC, "b has the levels 1, 3 and 30; row 16 has 30"),
        ([*RUNS, [2, 2, 2, 2, 5], [2, 2, 2, 3, 5]], BASIC, "row 18 is at the centre in a, b and c"),
        (
            [*RUNS[:-1], [3, 3, 3, 3, 0]],
            BASIC + "TRANSFORM LOG10",
            "log10(y) of a number that is n",
        ),
        (RUNS * 70, BASIC, "1000 at most"),
        (RUNS, BASIC + "STRATEGY MP=16", "only 15 mean squares"),
        (RUNS, BASIC + "STRATEGY ALPHAU=0", "ALPHAU cannot be 0"),
        (RUNS, BASIC + "STRATEGY RETA=2", "RETA is not a share"),
        (RUNS, BASIC + "STRATEGY ALPHAF=.5 ALPHAU=.5", "needs RF"),
        (RUNS, BASIC + "STRATEGY LARGE MP=2", "LARGE has its own MP"),
        (RUNS, BASIC + "STRATEGY SMALL ALPHA=.1", "belongs to FONLY"),
        (RUNS, BASIC + "STRATEGY SECURTY", "Did you mean SECURITY?"),
        (RUNS, BASIC + "STRATEGY", "not complete"),
        (RUNS, BASIC + "READINGS y", "both RESPONSE and READINGS"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_tables(rows, statements, message):
    assert message in rejection(table(rows, statements))
