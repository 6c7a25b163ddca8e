"""An archive deck that no program can read gets the program and the place of its fault."""

import random
import re

import pytest
from support import DECKS, invoke

import batchstat
from batchstat import jobs

EXAMPLES = ("mlreg-yield", "curvln-five", "novan-2x2x3x4", "pool10-alloy")
EXAMPLES += ("lsqrs-dials", "screen-warp", "confound-two")


def cards_of(name):
    return [c for c in (DECKS / f"{name}.deck").read_text().splitlines() if c[:1] != "$"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_mispunched_card_is_found(name):
    cards, rng, tried = cards_of(name), random.Random(name), 0
    for at in sorted({0, 1, 2, 3, len(cards) // 2, len(cards) - 1}):
        digits = [m.start() for m in re.finditer(r"\d", cards[at][:15])]
        if not digits:
            continue
        column = rng.choice(digits)
        bad = [*cards[:at], f"{cards[at][:column]}%{cards[at][column + 1 :]}", *cards[at + 1 :]]
        try:
            batchstat.run("\n".join(bad))
        except batchstat.RunError as error:
            opening = str(error).partition("\n")[0]
            assert [p for p in jobs.ANALYSERS if p in opening] == [name.partition("-")[0].upper()]
            place = re.search(r"card (\d+), columns? (\d+)(?:-(\d+))?:$", opening)
            assert int(place[1]) == at + 1
            assert int(place[2]) <= column + 1 <= int(place[3] or place[2]) or "LABEL" in bad[at]
            tried += 1
    assert tried >= 3


def test_the_command_shows_the_file_the_line_and_the_card(folder):
    cards = cards_of("lsqrs-dials")
    cards[14] = " 1 2 l4"
    (folder / "old.txt").write_text("\n".join(cards))
    done = invoke("run", "old.txt")
    assert done.exit_code == 2 and "MLREG" not in done.stderr
    assert (
        "\nold.txt:15:5: error: " in done.stderr and "\n     1 2 l4\n        ^^^\n" in done.stderr
    )


@pytest.mark.parametrize("text", ["block,variety,yield\n1,a,2.5\n", "12,3.4\n15,2.2\n" * 20])
def test_a_table_is_sent_to_new(text):
    with pytest.raises(batchstat.RunError, match="If it is a table, `batchstat new"):
        batchstat.run(text)
