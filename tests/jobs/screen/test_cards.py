"""The card form, with its tapes."""

import hashlib
import random
import struct
from pathlib import Path

import pytest
from support import DECKS, by_first_column, command, rejection, solved

import batchstat
from batchstat.jobs.screen.cards import observations, reels
from batchstat.jobs.screen.passes import Passes

CARDS = """\
5 1 1210000000 0 0 10 -3
5 2 1210000000 0 0 14 0
5 3 0290000000 0 0 25 4
5 4 2110000000 0 0 31 8
5 5 1290000000 0 0 12 1
"""
MOUNTS = "$TAPE 1 FILE=obs.tap\n$TAPE 2 FILE=sums.tap\n"
KEPT = Path(__file__).parent / "format-1"


def step(cards=CARDS, options="", **changes):
    given = {"M": 3, "NBR": 5, "FMAX": 3, "R": 10, "S": 3, "U1": 1, "U2": 2, "MINM": 2, "ALLEN": 3}
    return f"$EXEC SCREEN {options}\n5 {' '.join(map(str, (given | changes).values()))}\n{cards}"


def resume(**changes):
    return step("", "RESUME=YES", **changes)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_levels_divisors_and_the_list_of_cells():
    problem = solved(step())
    x, y = (by_first_column(problem.table("cells", name)) for name in "XY")
    # Cell 201 has one row and is not subdivided, and the third row has no level of factor 1.
    assert list(x) == [
        *(101, 201, 102, 202, 103, 903),
        *(101202, 101103, 101903, 202103, 202903),
        *(101202103, 101202903),
    ]
    assert [x[101][name] for name in ("n", "mean", "uncorrected_ss", "variance")] == [
        3,
        1.2,
        4.4,
        0.04,
    ]
    assert (x[201]["variance"], x[202]["n"], y[903]["mean"]) == (None, 4, 5 / 6)
    assert problem.table("lacking_levels").rows == (("F1", 1),)


def test_all_three_words_and_a_response_that_is_zero_throughout():
    problem = solved(step("5 0 7 3000000000 9 0 5\n" * 2, NBR=2, FMAX=30, M=1, R=0))
    assert {table.response for table in problem.tables} == {None, "Y"}
    assert problem.table("cells").column("cell") == [710, 311, 930]


@pytest.mark.parametrize(
    "change",
    [
        lambda card: card + " * 1 2 3 * größer",
        lambda card: card + "*5",
        lambda card: card.ljust(72) + "00000010",
        lambda card: card.ljust(72) + "A B 1",
        lambda card: card.ljust(72) + "A B",
        lambda card: card.replace(" ", "\t"),
        lambda card: card.replace(" 0290", " 290").replace(" 1", " +1"),
        lambda card: card.replace(" 0 0 ", " 0 " + "0" * 30 + " ").replace("-", "\u2212"),
        lambda card: card.replace(" 0 0 ", " 0" + " " * 70 + "0 "),
        lambda card: f"\n* a remark\n5 * another\n{card}\n",
        lambda card: "5" + card[2:],
    ],
)
def test_ways_of_punching_the_same_cards(change, monkeypatch):
    expected = batchstat.run(step()).listing
    monkeypatch.setattr(observations, "_BATCH_CARDS", 3)
    cards = "".join(change(card) + "\n" for card in CARDS.splitlines())
    assert batchstat.run(step(cards)).listing == expected


def test_plain_cards_are_not_read_one_by_one(monkeypatch):
    monkeypatch.delattr(observations, "is_remark")
    cards = CARDS.replace("31 8", "NA 8 * lost").replace("14 0", "14 0".ljust(60) + "SCR00020")
    assert solved(step(cards + "\n", M=1)).table("rows").rows == ((5, 4, 1),)


def test_the_array_reader_agrees_with_the_reader_of_single_cards():
    chance, plain = random.Random(1), 0
    for _ in range(300):
        card = list("5 17 1234567890 12 0 -345 NA * x".ljust(chance.choice([0, 72])) + "1")
        for _ in range(chance.randint(0, 2)):
            card[chance.randrange(len(card))] = chance.choice(" 0159.-+*,eEN\t\x0bé")
        numbers, absent, is_plain, _ = observations._scan_cards(["", "".join(card), "5"])
        if is_plain[1]:
            items = observations.read_items(
                observations.Card("".join(card)), observations.OBSERVATION_CARD
            )
            values = [observations._value(*item) for item in items.items()]
            assert values == [
                None if a else n for n, a in zip(numbers[:, 1], absent[:, 1], strict=True)
            ]
            plain += 1
    assert 100 < plain < 300


@pytest.mark.parametrize(
    ("deck", "complaint"),
    [
        (step(M=4), "M cannot be '4'"),
        (step(FMAX=31), "FMAX cannot be '31'"),
        (step(MINM=1), "MINM cannot be '1'"),
        (step(U2=1), "the same unit"),
        (step(S=0), "Y cannot be divided by 0"),
        (step(NBR=10**15), "ends after 5 observations"),
        (step(NBR=4), "left over after the 4"),
        (step(NBR=6) + step().partition("\n")[2], "only 5 of the 6"),
        (step(CARDS.replace("31 8", "31")), "5 items after its 5"),
        (step(CARDS.replace("31 8", "31".ljust(53) + "00000040")), "5 items after its 5"),
        (step(CARDS.replace("31 8", "3.1 8")), "X is '3.1'"),
        (step(CARDS.replace("31 8", "3E1 8")), "X is '3E1'"),
        (step(CARDS.replace("31 8", "9" * 19 + " 8")), "not a whole number"),
        (step(CARDS.replace(" 211", " 2111")), "W1 is '21110000000'"),
        (step(CARDS.replace(" 211", " -211")), "W1 is '-2110000000'"),
        (step(CARDS.replace("5 4", "  4")), "no 5 in column 1"),
        (step(CARDS.replace("0000000 ", " ")), "every level of every factor is 0"),
        (step("5 1 1210000000 0 0 0 0\n", NBR=1), "both zero throughout"),
        (step(options="RESUME=YES"), "takes no observation cards"),
        (resume(), "nothing has been written on unit 2"),
        (
            "$EXEC SCREEN DATA=* RESUME=YES\nRESPONSE y\n$DATA\nx,y\n1,2\n",
            "only to a step of cards",
        ),
    ],
)
def test_faulty_cards(deck, complaint):
    assert complaint in rejection(deck)


def test_the_next_problem_runs_after_a_fault_and_an_archive_deck_is_recognised():
    cards = step().partition("\n")[2]
    result = batchstat.run(step(CARDS.replace("14 0", "x 0")) + cards)
    assert [problem.status for problem in result.problems] == ["rejected", "ok"]
    assert [problem.program for problem in batchstat.run(cards + cards).problems] == ["SCREEN"] * 2


@pytest.mark.parametrize("stops", [[1], [2], [1, 2]])
def test_a_resumed_run_prints_what_an_unbroken_one_does(here, stops):
    cards = CARDS.replace("31 8", "999999999999999999 8").replace("12 1", "NA 1")
    for count, stop in enumerate(stops):
        problem = solved(MOUNTS + (resume(ALLEN=stop) if count else step(cards, ALLEN=stop)))
        assert problem.table("passes").rows == ((stop, 3),)
    unbroken = batchstat.run(step(cards)).listing
    assert batchstat.run(MOUNTS + resume(ALLEN=stops[-1])).listing == unbroken
    assert batchstat.run(MOUNTS + resume()).listing == unbroken


def test_resume_sums_only_the_passes_that_are_left(here, monkeypatch):
    solved(MOUNTS + step(ALLEN=2))
    before = (here / "obs.tap").read_bytes()
    summed, gather = [], Passes._gather

    def watched(self, wanted, columns, also=()):
        summed.extend([] if also else wanted)
        return gather(self, wanted, columns, also)

    monkeypatch.setattr(Passes, "_gather", watched)
    solved(MOUNTS + resume())
    assert summed == [(0, 1, 2)]
    assert (here / "obs.tap").read_bytes() == before


def test_reels_of_format_1_still_open(here):
    """The two files were written by `step(ALLEN=2)`, and must never be written again."""
    for name in ("obs.tap", "sums.tap"):
        (here / name).write_bytes((KEPT / name).read_bytes())
    assert solved(MOUNTS + resume()).tables == solved(step()).tables


def test_reels_that_do_not_belong_together_are_refused(here, monkeypatch):
    solved(MOUNTS.replace("obs", "other") + step(CARDS.replace("31", "32"), ALLEN=1))
    solved(MOUNTS + step(ALLEN=1))
    sums = (here / "sums.tap").read_bytes()
    assert "does not hold the observations" in rejection(MOUNTS.replace("obs", "other") + resume())
    assert "does not hold SCREEN's sums" in rejection(MOUNTS + resume(U1=2, U2=1))
    assert "R is 100, but the sums on sums.tap were made with 10" in rejection(
        MOUNTS + resume(R=100)
    )
    monkeypatch.setattr(reels, "FORMAT", 0)
    assert "sums of format 1" in rejection(MOUNTS + resume())
    assert (here / "sums.tap").read_bytes() == sums


@pytest.mark.parametrize("name", ["obs.tap", "sums.tap"])
def test_a_damaged_reel_is_refused_or_changes_nothing(here, name):
    solved(MOUNTS + step(M=2))
    expected = solved(step(M=2)).tables
    whole, chance, refused = (here / name).read_bytes(), random.Random(name), 0
    for turn in range(40):
        at = chance.randrange(len(whole))
        flipped = whole[:at] + bytes([whole[at] ^ 1 << turn % 8]) + whole[at + 1 :]
        (here / name).write_bytes(flipped if turn % 4 else whole[:at])
        (problem,) = batchstat.run(MOUNTS + resume(M=2)).problems
        assert problem.status == "rejected" or problem.tables == expected
        refused += problem.status == "rejected"
    assert refused > 30


def test_a_problem_that_stops_keeps_its_tapes_to_itself(here):
    second = step().partition("\n")[2]
    assert "an earlier problem of this step has unit 1" in rejection(
        MOUNTS + step(ALLEN=1) + second
    )
    assert not list(here.iterdir())
    assert "sums of several problems" in rejection(step(ALLEN=1) + second + resume())


def test_the_tapes_are_tables(here):
    solved(MOUNTS + step(ALLEN=1))
    again = solved(MOUNTS + "$EXEC SCREEN DATA=TAPE1\nRESPONSE X\nFACTORS F1 F2\nPRINT CELLS\n")
    assert again.table("cells").records()[0]["mean"] == 12
    dump = command("tape", "dump", "sums.tap", "2").stdout.decode().split()
    assert dump[:2] == ["CELL,COUNT,SUM_X,SQUARES_X,SUM_Y,SQUARES_Y", "101,3,36,440,-2,10"]


@pytest.mark.parametrize("name", ["screen-resume.deck", "screen-residuals.deck"])
def test_a_run_that_spills_gives_the_same_bytes(name):
    spilled = command("run", DECKS / name, "--spill-after", "0")
    assert spilled.stdout == batchstat.run(DECKS / name).listing.encode()


def test_the_digest_is_as_the_manual_gives_it(here):
    solved(MOUNTS + step("5 7 1020000000 0 0 -5 NA\n", NBR=1))
    expected = hashlib.sha256(struct.pack("<3q5B", 7, -5, 0, 1, 0, 2, 1, 0)).hexdigest()
    row = command("tape", "dump", "sums.tap").stdout.decode().split()[1]
    assert row == f"1,1,3,10,3,2,sha256:{expected}"


def test_one_reel_cannot_stand_on_both_units(here):
    assert "have the same reel" in rejection(MOUNTS.replace("sums", "./obs") + step(ALLEN=1))
    assert not list(here.iterdir())
