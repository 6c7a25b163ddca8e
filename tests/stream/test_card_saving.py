"""SAVE=n on the $EXEC card of a step of punched cards."""

import card_decks
import pytest
from support import DECKS, inline, invoke, rejection

import batchstat

LINE = (
    "    2    4   -1\nCONST X\n    21    39    62    78\n"
    + "    1." * 4
    + "\n     1     2     3     4\n"
)
MOUNT = "$TAPE 2 FILE=r.tap\n"


def saved(deck):
    result = batchstat.run(MOUNT + deck)
    assert result.status == 0, [problem.messages for problem in result.problems]
    return [line.split(",") for line in invoke("tape", "dump", "r.tap").stdout.splitlines()]


@pytest.mark.parametrize("option", ["SAVE=2", "save=tape2"])
def test_it_writes_what_the_statement_writes(folder, option):
    rows = saved(f"$EXEC MLREG {option}\n{LINE}\n\n")
    # By hand: the line is 0.15 + 1.94 X.
    assert rows[:2] == [
        ["Y", "CONST", "X", "fitted", "residual"],
        ["2.1", "1", "1", "2.09", "0.01"],
    ]
    table = "Y,CONST,X\n2.1,1,1\n3.9,1,2\n6.2,1,3\n7.8,1,4"
    assert saved(inline("MLREG", "MODEL Y = X\nSAVE TAPE=2", table)) == rows


@pytest.mark.parametrize("program", ["MLREG", "CURVLN", "LSQRS", "POOL10"])
def test_stacked_problems_are_numbered(folder, program):
    name = {"MLREG": "mlreg-yield", "CURVLN": "curvln-five", "LSQRS": "lsqrs-dials"}
    text = (DECKS / f"{name.get(program, 'pool10-alloy')}.deck").read_text()
    cards = [line + "\n" for line in text.splitlines() if line[:1] != "$"]
    cards = "".join(cards[:4] if program == "CURVLN" else cards)
    names, *alone = saved(f"$EXEC {program} SAVE=2\n{cards}")
    assert names[-2:] == ["fitted", "residual"]
    assert saved(f"$EXEC {program} SAVE=2\n{cards}{cards}") == [
        ["problem", *names],
        *([number, *row] for number in "12" for row in alone),
    ]


def test_a_later_step_takes_the_problems_apart():
    other = LINE.replace("78", "98")
    deck = f"$EXEC MLREG SAVE=2\n{LINE}{other}$EXEC MLREG DATA=TAPE2\nBY problem\nMODEL Y = X\n"
    problems = batchstat.run(deck).problems
    slopes = [problem.table("coefficients").column("estimate")[1] for problem in problems]
    assert slopes == [1.94, 2.54, 1.94, 2.54]


@pytest.mark.parametrize(
    ("second", "words"),
    [(LINE.replace("CONST X", "CONST Z"), "an earlier one has"), (LINE.replace("39", "3x"), "3x")],
)
def test_a_rejected_problem_leaves_the_reel_as_it_was(folder, second, words):
    before = saved(f"$EXEC MLREG SAVE=2\n{LINE}")
    deck = f"{MOUNT}$EXEC MLREG SAVE=2\n{LINE}{second}$EXEC MLREG DATA=TAPE2\nMODEL Y = X\n"
    _, faulty, later = batchstat.run(deck).problems
    assert words in faulty.messages[0].text and "did not succeed" in later.messages[0].text
    assert [line.split(",") for line in invoke("tape", "dump", "r.tap").stdout.split()] == before


def test_a_step_that_never_starts_leaves_no_stale_tape_to_read():
    deck = f"$EXEC MLREG SAVE=2\n{LINE}$EXEC MLREG SAVE=2 OOPS=1\n{LINE}"
    *_, later = batchstat.run(f"{deck}$EXEC MLREG DATA=TAPE2\nMODEL Y = X\n").problems
    assert "did not succeed" in later.messages[0].text


PROBLEM = "TITLE,\nDATA,2.\nLABEL(1)=PROBLEM,Y\nRHM,2.\nMODEL,Y=U+1.\nEND\n(2I1)\n12\n25\n36\n"


@pytest.mark.parametrize(
    ("deck", "words"),
    [
        (f"$EXEC MLREG SAVE=10\n{LINE}", "unit"),
        (card_decks.deck("NOVAN", 1).replace("NOVAN", "NOVAN SAVE=2", 1), "NOVAN has no fitted"),
        (inline("MLREG", "MODEL y = x", "x,y", "SAVE=2"), "add the statement SAVE TAPE=2"),
        ("$EXEC CURVLN SAVE=7\n 1  1         2  3\n\n     0     1    10\n", "another unit"),
        (f"$EXEC LSQRS SAVE=2\n{PROBLEM * 2}", "a variable is named PROBLEM"),
    ],
)
def test_faults(deck, words):
    assert words in rejection(deck)
