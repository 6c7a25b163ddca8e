"""`diff` on the echo, the banner, the tape log, and figures that stand in odd places."""

import re
from fractions import Fraction

import pytest
from support import DECKS, inline

import batchstat
from batchstat.golden.compare import Tolerance
from batchstat.golden.describe import Difference

DEMO = (DECKS / "demo" / "deck.txt").read_text("utf-8")
ALLOY = (DECKS / "pool10-alloy.deck").read_text("utf-8")


def said(old, new, rtol=0):
    difference = Difference.between(old.encode(), new.encode(), Tolerance(Fraction(rtol)))
    return [line.strip() for line in difference.lines()] if difference else []


def between_decks(old, new, rtol=0):
    return said(batchstat.run(old).listing, batchstat.run(new).listing, rtol)


def test_the_banner_and_the_tape_log():
    assert between_decks(DEMO, DEMO.replace("KILN 7", "KILN 8")) == [
        *("banner: KILN 8", "title: KILN 7 -> KILN 8"),
        *("job summary: KILN 8", "title: KILN 7 -> KILN 8"),
    ]
    lines = between_decks(DEMO, DEMO.replace("DEGREE  2", "DEGREE  2\nSAVE TAPE=3"))
    assert lines == [
        *("problem 2, CURVLN: Does the line miss a bend?", "CARDS AS READ"),
        "added CARD 4  SAVE TAPE=3",
        *("job summary: KILN 7", "TAPES IN THIS JOB", "added STEP 2  3  SCRATCH  WRITTEN  1  8"),
    ]


def test_a_card_that_is_only_renumbered_is_no_change():
    lines = between_decks(DEMO, DEMO.replace("TITLE   Does", "CLASS CONST\nTITLE   Does"))
    assert lines[1:] == ["CARDS AS READ", "added CARD 1  CLASS CONST"]


def test_a_changed_card_and_its_setting_are_named():
    lines = between_decks(DEMO, DEMO.replace("    8    0 S", "    8    1 S"))
    assert re.fullmatch("CARD 1: +2 +8 +0 STRENGTH.* -> +2 +8 +1 STRENGTH.*", lines[2])
    assert "CARD 1 COLUMNS 11-15, VALUE: 0 -> 1" in lines


def test_no_tolerance_forgives_a_card_and_no_fold_changes_one():
    table = f"g,y,note\na,1.23456789,{'x' * 45}{' ' * 20}z\na,2,\nb,3,\nb,5,"
    deck = "$OPTION ECHO=ALL\n" + inline("LSQRS", "MODEL y = g", table)
    lines = between_decks(deck, deck.replace("1.23456789", "1.23456788"), "1e-3")
    assert len(lines) == 3 and lines[2].startswith("CARD 4: a,1.23456789")
    narrow = between_decks(deck, f"$OPTION WIDTH=72 LINES=10\n{deck}")
    assert not [line for line in narrow if "CARD" in line]


@pytest.mark.parametrize("options", ["", "DIGITS=5", "WIDTH=72", "STYLE=BRIEF"])
def test_a_last_digit_is_forgiven_wherever_pool10_prints_it(options):
    old = batchstat.run(f"$OPTION {options}\n{ALLOY}").listing
    figure = r"(?<![\w.])\d\.0*[1-9]\d{3,}"
    new = re.sub(figure, lambda m: m[0][:-1] + str(int(m[0][-1]) ^ 1), old)
    assert said(old, new, "2e-3") == []
    assert any(
        line.startswith("EQUATION") or "EQUATION:" in line for line in said(old, new, "1e-12")
    )


@pytest.mark.parametrize(
    ("before", "after", "where"),
    [
        ("0.030949819*X1*X3*X4\n LARGE", "0.031949819*X1*X3*X4\n LARGE", "SECURITY, EQUATION: "),
        ("0.077156970*X3*X4\n", "0.077156970*X2*X4\n", "LARGE, EQUATION: "),
        ("0.0070161243", "0.0071161243", "CENTRE - CORNERS: 0.0070161243 -> "),
    ],
)
def test_a_real_change_there_is_not(before, after, where):
    old = batchstat.run(ALLOY).listing
    *_, line = lines = said(old, old.replace(before, after), "1e-4")
    assert len(lines) == 3 and line.startswith(where)
