"""Converted decks give the figures of the old ones."""

import re
import shutil

import card_decks
import pytest
from converted import assert_same_figures, converted
from support import DECKS, ROOT

CASES = ROOT.parent / "shared" / "cases"
CARD_STEP = re.compile(r"(?m)^\$(?:EXEC +(?!PLAN|.*DATA=)\w|INCLUDE mlreg-yield)")
EXAMPLES = [
    deck for deck in sorted(DECKS.glob("*.deck")) if CARD_STEP.search(deck.read_text("utf-8"))
]
MANUAL = re.findall(r"(?ms)^```deck\n(.*?)^```", (ROOT / "docs/cards.md").read_text("utf-8"))


def assert_no_cards_left(conversion):
    calls = [line for line in conversion.statements if line.startswith("$EXEC")]
    assert calls
    assert all("DATA=" in call for call in calls)


@pytest.mark.parametrize("deck", EXAMPLES, ids=lambda deck: deck.stem)
def test_the_examples(deck, folder):
    conversion = converted(deck)
    assert_same_figures(conversion)
    assert_no_cards_left(conversion)


@pytest.mark.parametrize("number", range(len(MANUAL)))
def test_the_decks_in_the_manual(number, folder):
    shutil.copy(DECKS / "confound-reel.tap", folder)
    assert_same_figures(converted(MANUAL[number]))


@pytest.mark.skipif(not CASES.is_dir(), reason="the reports' cases are not in shared/cases")
def test_the_cases_of_the_original_reports(folder):
    decks = sorted(CASES.glob("*.deck"))
    assert len(decks) >= len(card_decks.STEPS)
    for deck in decks:
        assert_same_figures(converted(deck))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("program", card_decks.STEPS)
def test_random_decks(program, seed, folder):
    conversion = converted(card_decks.deck(program, seed))
    assert_same_figures(conversion)
    assert_no_cards_left(conversion)


@pytest.mark.parametrize("program", card_decks.STEPS)
def test_an_archive_deck_takes_its_program_from_the_option(program, folder):
    cards = card_decks.deck(program, 9, 1).partition("\n")[2]
    assert_same_figures(converted(cards, "--program", program.lower()), program)


def test_an_archive_deck_that_one_program_alone_can_read(folder):
    assert_same_figures(converted(card_decks.deck("CONFOUND", 9, 1).partition("\n")[2]))


@pytest.mark.parametrize("program", ["LSQRS", "SCREEN"])
def test_data_in_many_blocks(program, folder, small_blocks, monkeypatch):
    monkeypatch.setattr("batchstat.jobs.lsqrs.cards.form._BATCH_BYTES", 400)
    monkeypatch.setattr("batchstat.jobs.screen.cards.observations._BATCH_CARDS", 7)
    monkeypatch.setattr("batchstat.conversion.data_files._ROWS_AT_ONCE", 3)
    monkeypatch.setattr("batchstat.conversion.output._COPY_BYTES", 50)
    monkeypatch.setattr("batchstat.tape.spill.Spill.__init__.__defaults__", (None, 0, False))
    assert_same_figures(converted(card_decks.deck(program, 1, 2)))
