import random
import re
from fractions import Fraction

import pytest
from support import DECKS, rejection, solved

import batchstat
from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.cards.fields import read_number
from batchstat.formats.cards.fortran import Format, Slot
from batchstat.formats.cards.reader import CardReader
from batchstat.numerics.precision.exact import scaled

YIELD = (DECKS / "mlreg-yield.deck").read_text().partition("\n")[2]


def read(format_text, items, *lines, zero_blanks=False):
    cards = CardReader([Segment.of(lines, "deck")], zero_blanks)
    pattern = Format(format_text).pattern(items)
    assert pattern.cards == len(lines)
    columns = cards.read_batch(cards.batch(len(lines)), pattern, ["it"] * items, "")
    return [cells.values()[0] for cells in columns]


@pytest.mark.parametrize(
    ("format_text", "lines", "expected"),
    [
        ("(I3,F5.2,F5.2)", [" 12 1234 1.25"], "12 12.34 1.25"),
        ("(E8.2,D8.1,G8.3)", ["   125E1  1.5D-2  1.5+03"], "12.5 0.015 1500"),
        ("(2X,I2,T1,I2,TR3,I1,TL2,I1)", ["123456"], "34 12 6 5"),
        ("(2PF6.1,F6.1,-1P,F3.0)", ["  12.5 1.0E2  7"], "0.125 100 70"),
        ("(I2/I2//I2)", [" 1", " 2", " 9", " 3"], "1 2 3"),
        ("(2(I1,1X),I2)", ["1 2 34"], "1 2 34"),
        ("(2I2)", [" 1 2 9", " 3 4", " 5"], "1 2 3 4 5"),
        ("(I1,2(1X,I1))", ["1 2 3", " 4 5", " 6"], "1 2 3 4 5 6"),
        ("(I1,(I2),I3)", ["1 2  3", " 4  5"], "1 2 3 4 5"),
        ("(I2,/)", [" 1", ""], "1"),
        ("( bz, 2i4, bn, i4 )", [" -121 2  1 2"], "-12 1020 12"),
        ("(F40.0)", ["1234567890123456789012345.5"], "1234567890123456789012345.5"),
        ("(2F4.0)", ["\u22125.0  +3"], "-5 3"),
    ],
)
def test_fortran_input_rules(format_text, lines, expected):
    values = list(map(Fraction, expected.split()))
    assert read(format_text, len(values), *lines) == values


def test_text_missing_values_and_blanks():
    assert read("(A5,F4.0,F4.0)", 3, "Björn  NA") == ["Björn", None, 0]
    assert read("(2F6.0)", 2, "   -12 1 2", zero_blanks=True) == [-12, 10200]


@pytest.mark.parametrize("seed", range(8))
def test_the_vector_reader_agrees_with_the_rules_for_one_field(seed):
    rng = random.Random(seed)
    width = rng.choice([1, 3, 6, 9, 15, 24])
    slot, zeros = Slot("real", 0, width, rng.randint(0, 3), 0, rng.randint(-1, 1)), seed % 2 == 1
    format_text = f"({slot.scale}PF{width}.{slot.decimals})"
    for _ in range(300):
        text = "".join(rng.choices("0123456789" * width + "..  -+EEd", k=rng.randint(0, width)))
        text = text.rjust(rng.randint(0, width))
        try:
            expected = scaled(*read_number(Card(text), slot, zeros, "it", ""))
        except InputError:
            with pytest.raises(InputError):
                read(format_text, 1, text, zero_blanks=zeros)
        else:
            assert read(format_text, 1, text, zero_blanks=zeros) == [expected], text


@pytest.mark.parametrize(
    ("format_text", "message"),
    [
        ("I5", "starts with"),
        ("(I5", "lacks a"),
        ("(Q5)", "cannot be read"),
        ("(0I5)", "cannot be 0"),
        ("(5X)", "no field"),
        ("(I1,(5X))", "too few fields"),
        ("(I5)x", "text after"),
        ("(" * 30 + "I1" + ")" * 30, "nested over"),
        ("(999(999(999I1)))", "repeats are counted"),
        ("(999999X,I1)", "reaches past column"),
    ],
)
def test_faulty_formats(format_text, message):
    with pytest.raises(InputError, match=message):
        Format(format_text).pattern(2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("12 345  111.  120.   99.  115.  117.", "COLUMNS 1-6: .*blank inside"),
        ("108,111,120,99,115,117", "separator where columns are due.*DATA="),
        ("108 111 120 99 115 117", "columns 6, 12 and so on.*DATA="),
        ("108\t111", "COLUMN 4: this card has a tab.*DATA="),
        ("  108.  111.  12O.   99.  115.  117.", "COLUMNS 13-18: .*'12O.', which is not a number"),
        ("  108.  111.  120.   99.  115.  117.  121.", "COLUMNS 39-42: data are left over.*DATA="),
        ("  108.  111.  120.   99.  115.1E9999", "out of range"),
    ],
)
def test_faulty_data_cards(line, message):
    lines = YIELD.splitlines()
    lines[3] = line
    assert re.match("CARD 3, .*" + message, rejection("\n".join(lines)))


def test_a_card_too_many_rejects_the_problem():
    assert "CARD 8, COLUMNS 1-12: data are left over" in rejection(YIELD + "    5.    6.\n")


def test_a_blank_data_field_is_zero_with_a_warning_unless_blank_is_zero():
    deck = YIELD.replace("  300.", "      ")
    (message,) = solved(deck).messages
    assert message.text.startswith("CARD 6, COLUMNS 1-6: this blank data field is read as 0")
    assert solved(deck).tables == solved(YIELD.replace("  300.", "    0.")).tables
    assert solved("$OPTION BLANK=ZERO\n" + deck).messages == ()


def test_a_huge_count_allocates_nothing():
    assert "cards short of the values of Y" in rejection("$EXEC MLREG\n    199999\nA\n     1\n")


def test_lists_run_over_many_cards_and_segments(small_blocks):
    def cards(values):
        return "".join(f"{v:6}" + "\n" * (i % 12 == 0 or i == 50) for i, v in enumerate(values, 1))

    lists = cards(3 * x + 2 for x in range(50)) + cards([1] * 50) + cards(range(50))
    problem = solved(f"$EXEC MLREG\n    2   50\nC     X\n{lists}")
    assert problem.table("coefficients").column("estimate") == [2, 3]
    assert problem.table("fitted").column("observed") == [3 * x + 2 for x in range(50)]


def statuses(deck):
    return [problem.status for problem in batchstat.run(deck).problems]


def test_the_next_problem_runs_if_it_can_be_found_for_certain():
    problem = YIELD.partition("\n")[2]
    assert statuses(YIELD.replace("108.", "1O8.") + problem) == ["rejected", "ok"]


def test_otherwise_the_step_is_left_and_the_message_says_so():
    problem = YIELD.partition("\n")[2]
    deck = YIELD.replace("    4    6", "    x    6") + problem + YIELD
    assert statuses(deck) == ["rejected", "ok"]
    assert "The rest of the step (13 cards) is skipped" in rejection(deck)
