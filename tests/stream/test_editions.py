"""$OPTION EDITION: newer words on request, and never other figures."""

import dataclasses

import pytest
from support import DECKS, invoke, rejection

import batchstat
from batchstat import jobs
from batchstat.report import NEWEST_EDITION

ALLOY = (DECKS / "pool10-alloy.deck").read_text("utf-8")
SECOND = "$OPTION EDITION=2\n"


def has_note(deck):
    return "ADD LEGACY=YES" in " ".join(batchstat.run(deck).listing.split())


def without_notes(result):
    return [dataclasses.replace(table, notes=()) for table in result.tables]


def test_only_edition_2_says_that_s_differs_from_holms_s():
    first, second = batchstat.run(ALLOY), batchstat.run(SECOND + ALLOY)
    assert has_note(SECOND + ALLOY) and has_note(f"{SECOND}$OPTION STYLE=BRIEF\n{ALLOY}")
    assert "LEGACY" not in first.listing
    assert batchstat.run(f"$OPTION EDITION=1\n{ALLOY}") == first
    assert "LEGACY=YES" in second.problems[0].table("models").notes[-1]
    assert without_notes(first) == without_notes(second)


@pytest.mark.parametrize(
    ("strategy", "differs"),
    [
        ("    1   11   11 0.00 0.00", False),
        ("    2   11   11 0.00 0.00", True),
        ("    5   11    6 0.00 0.75", True),
    ],
)
def test_the_note_comes_just_when_legacy_gives_another_s(strategy, differs):
    cards = [c for c in (DECKS / "pool10-half.deck").read_text().splitlines() if c[0] != "$"]
    deck = "\n".join(["$EXEC POOL10", *cards[:18], strategy, ""])
    legacy = deck.replace("POOL10", "POOL10 LEGACY=YES")
    ours, his = (batchstat.run(d).problems[0].table("models") for d in (deck, legacy))
    assert (ours.column("residual_sd") != his.column("residual_sd")) == differs
    assert has_note(SECOND + deck) == differs
    assert not has_note(SECOND + legacy)


def test_lenths_method_has_no_1982_figure_to_differ_from(monkeypatch):
    monkeypatch.chdir(DECKS)
    step = "$EXEC POOL10 DATA=pool10-half.csv\nRESPONSE life1\nFACTORS Ti Cr C Al T\nSTRATEGY "
    assert has_note(f"{SECOND}{step}LARGE\n") and not has_note(f"{SECOND}{step}LENTH\n")


def test_the_web_page_always_has_the_newest():
    assert "add LEGACY=YES" in batchstat.run(ALLOY)._repr_html_()


def test_an_edition_ends_with_its_job():
    assert not has_note(f"{SECOND}$JOB\n{ALLOY}")


def test_a_later_edition_says_to_upgrade():
    assert "no edition 3. Upgrade batchstat" in rejection(f"$OPTION EDITION=3\n{ALLOY}")
    for edition in ("0", "two", "1.5", "-1"):
        assert "Upgrade" not in rejection(f"$OPTION EDITION={edition}\n{ALLOY}")


@pytest.mark.parametrize("program", jobs.NAMES)
def test_new_decks_ask_for_the_newest(program):
    assert f"EDITION={NEWEST_EDITION}\n" in invoke("new", program).stdout
