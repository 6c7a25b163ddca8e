"""The parameter cards, the FORMAT card and the records."""

import random

import pytest
from lsqrs_designs import by_request
from support import DECKS, inline, rejection, solved

import batchstat

DECK = "$EXEC" + (DECKS / "lsqrs-dials.deck").read_text().split("$EXEC")[1]
HEAD, DATA = DECK.split("FORMAT(2F2.0,F3.0)\n")
TABLE = (DECKS / "lsqrs-dials.csv").read_text().replace("dial,light,score", "A,B,Y")


def changed(old, new):
    assert old in DECK
    return DECK.replace(old, new)


def separated(problem):
    return [table.rows[0][0] for table in by_request(problem, "pairs")]


def test_case_blanks_and_sequence_numbers_do_not_matter():
    first, *lines = DECK.splitlines()
    sequenced = [first, *(f"{line:72}DIAL{n:04d}" for n, line in enumerate([*lines, ""]))]
    loose = changed("MODEL,Y=U+1+2+1*2.", "model, Y = u + A + 2 +\n\n 1 * b").replace(
        "DISCRETE,1-1-2.\nDISCRETE,", "discrete, 1 - 1 - 2, "
    )
    spaced = HEAD + "\nformat (2F2.0,\n F3.0)\n" + DATA.replace("\n", "\n\n")
    for deck in ("\n".join(sequenced), loose, spaced):
        assert solved(deck).tables == solved(DECK).tables


def test_a_record_may_take_two_cards():
    data = "".join(f"{line[:4]}\n{line[4:]}\n" for line in DATA.splitlines())
    deck = HEAD + "FORMAT(2I2/F3.0)\n" + data
    assert solved(deck).tables == solved(DECK).tables
    assert "the last record has 1 card" in rejection(deck + " 1 1\n")


def test_the_first_record_is_shown():
    assert solved(DECK).table("first_record").rows == (("A", "1"), ("B", "1"), ("Y", "3"))


def test_records_out_of_range_or_missing_are_dropped_and_counted():
    problem = solved(DECK + " 3 1  9\n 1 0  9\n 1 5  9\n 1 1 NA\n")
    assert problem.table("rows").rows == ((37, 33, 4),)
    assert "2 FOR A LEVEL OF B OUTSIDE 1 TO 4." in problem.table("rows").notes
    assert problem.table("anova") == solved(DECK).table("anova")


def test_a_declared_level_without_records_is_warned_of():
    (message,) = solved(changed("2-1-4", "2-1-5")).messages
    assert "4 of its 5 levels" in message.text


@pytest.mark.parametrize(
    ("card", "terms"),
    [
        ("MRT,LSD,0.05", ["B", "A:B"]),
        ("MRT,DUNCAN,.001", ["B"]),
        ("MRT,TUKEY,0.05,1,2*1.", ["A:B"]),
        ("", []),
    ],
)
def test_mrt_separates_significant_effects(card, terms):
    assert separated(solved(changed("MRT,LSD,0.05", card))) == terms


def test_a_variable_that_is_not_discrete_is_a_covariate():
    cards = solved(changed("DISCRETE,2-1-4.\n", "").replace("+1*2", "+2*2"))
    table = solved(inline("LSQRS", "CLASS A\nMODEL Y = A + B + B^2\nMEANS A", TABLE))
    for name in ("anova", "means", "parameters"):
        assert cards.table(name).rows == table.table(name).rows


def test_a_nested_model_gives_multipliers():
    pairs = solved(changed("U+1+2+1*2", "U+1+1*2")).table("pairs")
    assert pairs.column("multiplier")[0] == 1 / 4 + 1 / 5


def test_the_next_problem_runs_after_a_fault():
    problem = DECK.split("\n", 1)[1]
    result = batchstat.run(
        DECK + problem.replace("RHM,3", "RHM,7") + problem.replace(" 2 4 11", " 2 4 1x") + problem
    )
    assert [p.status for p in result.problems] == ["ok", "rejected", "rejected", "ok"]
    assert result.problems[3].tables == result.problems[0].tables


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("DATA,3.\n", "", "no DATA card"),
        ("DATA,3.", "DATA,4.", "the last record has 1 card"),
        ("RHM,3.", "RHM,2.", "cannot be discrete"),
        ("A,B,Y", "A,A,Y", "both named A"),
        ("LABEL(1)", "LABEL(2)", "names variable 4"),
        ("2-1-4", "2-4-1", "first level and its last"),
        ("2-1-4", "2-7-9", "no rows are left"),
        ("DISCRETE,1", "DISCREET,1", "Did you mean DISCRETE"),
        ("+1*2", "+1*1", "crossed with itself"),
        ("+1*2", "+3", "both a response and a term"),
        ("+1*2", "++", "MODEL card cannot be read"),
        ("LSD,0.05", "LSD,5", "ALPHA cannot be"),
        ("LSD,0.05", "LSD,0.05,3", "not a discrete effect"),
        ("END\n", "", "END card comes before"),
        ("F3.0)", "F3.0", "lacks a )"),
        ("2F2.0", "2F2.1", "not a whole number"),
        (DATA, "", "no data"),
        ("TITLE,", "TITLE ", "Punch it like TITLE,text"),
    ],
)
def test_a_faulty_card_is_explained(old, new, complaint):
    assert complaint in rejection(changed(old, new))


@pytest.mark.parametrize("name", ["dials", "table", "split-plot"])
def test_a_damaged_deck_gives_a_result_or_a_message(name):
    head, _, body = (DECKS / f"lsqrs-{name}.deck").read_text().partition("LSQRS")
    call, _, body = body.partition("\n")
    table = "$DATA\n" + (DECKS / call.split("=")[1]).read_text() if call else ""
    chance, statuses = random.Random(name), set()
    for _ in range(40):
        at = chance.randrange(min(len(body), 400))
        text = (
            body[:at] + chance.choice([*"0129,.*+-=:/( \n", ""]) + body[at + chance.randrange(3) :]
        )
        problems = batchstat.run(f"{head}LSQRS {'DATA=*' * bool(call)}\n{text}\n{table}").problems
        assert all(problem.tables or problem.messages for problem in problems)
        statuses |= {problem.status for problem in problems}
    assert statuses == {"ok", "rejected"}
