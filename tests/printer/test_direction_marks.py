"""Direction marks in a user's text cannot reorder the rest of a line."""

import json

import pytest
from support import inline, invoke, rejection, solved

MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\u200f\u061c"


def deck(mark):
    table = f"g{mark}x,y\na{mark}b,1\na{mark}b,2\nc,4\nc,7"
    return inline("LSQRS", f'TITLE one{mark} two\nMODEL y = "g{mark}x"\nMEANS "g{mark}x"', table)


def has_marks(text):
    return not set(MARKS).isdisjoint(text)


@pytest.mark.parametrize("option", ["", "$OPTION STYLE=BRIEF\n"])
def test_the_listing_is_that_of_the_same_text_without_them(option, folder):
    (folder / "plain.deck").write_text(option + deck(""), "utf-8")
    (folder / "marked.deck").write_text(option + deck(MARKS), "utf-8")
    marked = invoke("run", "marked.deck", "--json", "r.json")
    assert (marked.exit_code, marked.stdout) == (0, invoke("run", "plain.deck").stdout)
    saved = json.loads((folder / "r.json").read_text("utf-8"))
    assert f"a{MARKS}b" in json.dumps(saved, ensure_ascii=False)


def test_right_to_left_letters_stay(folder):
    (folder / "a.deck").write_text(deck("\u05d0\u200e"), "utf-8")
    assert "a\u05d0\u200eb" in invoke("run", "a.deck").stdout


def test_a_message_names_the_mark_and_points_at_the_right_cell(folder):
    name = "a\u202eb.deck"
    (folder / name).write_text(
        inline("LSQRS", "MODEL y = g", "g,y\na\u2067,1\u202e2\nb,3"), "utf-8"
    )
    run = invoke("run", name)
    first, card, pointer, _ = run.stderr.splitlines()
    assert first.startswith("a<U+202E>b.deck:5:") and "'1<U+202E>2' in column y" in first
    assert card[pointer.index("^") : len(pointer)] == "1<U+202E>2"
    assert not has_marks(run.stdout + run.stderr)
    assert "<U+202E>" in rejection((folder / name).read_text("utf-8"))


def test_levels_that_only_a_mark_tells_apart_get_a_warning():
    problem = solved(inline("LSQRS", "MODEL y = g", "g,y\na,1\na,2\na\u202c,4\na\u202c,7"))
    assert "'a' and 'a<U+202C>', which look alike" in problem.messages[0].text


def test_check_diff_and_a_missing_file(folder):
    name = "a\u202eb"
    (folder / f"{name}.deck").write_text(deck(""), "utf-8")
    created = invoke("check", f"{name}.deck", "--golden", "golden", "--update")
    listing = (folder / "golden" / f"{name}.lst").read_text("utf-8")
    (folder / "old.lst").write_text(listing.replace("two", "t\u202ewo"), "utf-8")
    differing = invoke("diff", "old.lst", f"golden/{name}.lst")
    for run in (created, differing, invoke("run", f"{name}.lost")):
        assert "<U+202E>" in run.output and not has_marks(run.output)


def test_the_web_page(folder, monkeypatch):
    monkeypatch.setattr("batchstat.printer.web.page.find_spec", lambda name: None)
    (folder / "a.deck").write_text(deck(MARKS) * 2, "utf-8")
    assert invoke("run", "a.deck", "--html", "r.html").exit_code == 0
    page = (folder / "r.html").read_text("utf-8")
    assert "one two" in page and not has_marks(page)
