"""Titles and notes have capitals in the listing and JSON, and sentence case on the page."""

from support import DECKS, inline, invoke

from batchstat.report import VERBATIM_END, VERBATIM_START, as_written, in_capitals, verbatim


def test_the_user_s_words_keep_their_case():
    text = f"Means of {verbatim('pH')} for {verbatim('Straße')}"
    assert (in_capitals(text), as_written(text)) == (
        "MEANS OF pH FOR Straße",
        "Means of pH for Straße",
    )


def test_a_name_cannot_hold_a_mark(folder):
    table = f"g,y{VERBATIM_END}z\na,1\na,2\nb{VERBATIM_START}c,4"
    (folder / "a.deck").write_text(inline("LSQRS", 'MODEL "y z" = g\nMEANS g', table))
    assert "MEANS OF y z FOR g" in invoke("run", "a.deck").stdout


def test_no_mark_reaches_any_output(folder):
    run = invoke("run", *sorted(DECKS.glob("*.deck")), "--json", "a.json", "--html", "a.html")
    page, data = (folder / "a.html").read_text("utf-8"), (folder / "a.json").read_text("utf-8")
    assert "Analysis of variance for yield" in page
    assert not {VERBATIM_START, VERBATIM_END} & set(run.stdout + page)
    assert "\\u0002" not in data
