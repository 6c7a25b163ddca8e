"""$OPTION BANNER=YES: the job's first page, and the log of its tapes."""

import re
import shutil

import pytest
from support import DECKS, inline

import batchstat
from batchstat.printer.text import width

STEP = inline("LSQRS", "MODEL y = g", "g,y\na,1\na,2\nb,3\nb,5")
BANNER = "$OPTION BANNER=YES\n"


def pages(deck):
    return batchstat.run(deck).listing.split("\f")


def tape_log(deck):
    lines = pages(BANNER + deck)[-1].partition("TAPES IN THIS JOB\n\n")[2].split("\n\n")[0]
    return [" ".join(line.split()) for line in lines.splitlines()[2:]]


def test_the_name_is_in_block_letters_and_the_rest_does_not_move():
    first, *rest, _ = pages(f"$JOB Hé 1\n$DATE 1964-02-13\n{BANNER}{STEP}")
    assert re.fullmatch("BATCHSTAT  JOB +Hé 1 +1964-02-13  PAGE    1", first.split("\n")[0])
    assert first.split("\n")[2:] == [
        " H   H  EEEEE           1",
        " H   H  E              11",
        " H   H  E               1",
        " HHHHH  EEEE            1",
        " H   H  E               1",
        " H   H  E               1",
        " H   H  EEEEE          111",
        "",
        " DATE 1964-02-13",
        "",
    ]
    assert rest == pages(f"$DATE 1964-02-13\n{STEP}")[:-1]


@pytest.mark.parametrize(
    "name", ["", "A" * 200, "圃場 試験", "".join(map(chr, range(33, 96))), "\u0301"]
)
def test_any_name_fits_the_smallest_page(name):
    listing = batchstat.run(f"$JOB {name}\n$OPTION BANNER=YES WIDTH=72 LINES=20\n{STEP}").listing
    banner = listing.partition("BATCHSTAT  LSQRS")[0]
    assert banner.count("\n") > 5 and max(map(width, banner.replace("\f", "").split("\n"))) <= 72


def test_each_job_asks_for_its_own():
    heads = [page.split()[1] for page in pages(f"$JOB A\n{STEP}{BANNER}{STEP}$JOB B\n{STEP}")]
    assert heads == ["JOB", "LSQRS", "LSQRS", "SUMMARY", "LSQRS", "SUMMARY"]


def test_a_brief_job_of_one_problem_gets_its_summary():
    assert pages(f"$OPTION STYLE=BRIEF BANNER=YES\n{STEP}")[-1].endswith("THIS JOB\n\n NONE.\n")


def test_tables_on_scratch_tapes_and_reels(folder):
    saving = STEP.replace("$DATA", "SAVE TAPE=2\n$DATA")
    again = "$EXEC LSQRS DATA=TAPE2\nWHERE y > 1\nMODEL residual = g\nSAVE TAPE=3\n"
    assert tape_log(f"$TAPE 3 FILE=./kept.tap\n{saving}{STEP}{again}") == [
        "1 2 SCRATCH WRITTEN 1 4",
        "3 2 SCRATCH READ 1 4",
        "3 3 ./kept.tap WRITTEN 1 3",
    ]


def test_cards_that_are_punched_and_read(folder):
    shutil.copy(DECKS / "confound-reel.tap", folder)
    cards = sum(
        len((DECKS / f"confound-{name}.cards").read_text().splitlines())
        for name in ("cubed", "squared")
    )
    punch = "$EXEC CURVLN\n 1  1         2  3\n\n     0     1    10\n"
    assert tape_log((DECKS / "confound-reel.deck").read_text() + punch) == [
        f"1 1 confound-reel.tap READ 2 {cards}",
        "2 7 SCRATCH WRITTEN 1 4",  # an order card and three vectors
    ]


def test_a_rejected_step_writes_nothing_and_a_damaged_reel_has_no_counts(folder):
    (folder / "cut.tap").write_bytes((DECKS / "confound-reel.tap").read_bytes()[:500])
    deck = "$TAPE 1 FILE=cut.tap\n$EXEC LSQRS DATA=TAPE1\nMODEL y = g\nSAVE TAPE=2\n"
    assert tape_log(deck) == ["1 1 cut.tap READ", "1 2 SCRATCH NOT WRITTEN"]
