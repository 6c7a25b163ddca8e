"""`check` of a folder whose decks are not all named *.deck."""

import pytest
from support import DECKS, inline, invoke

DECK = inline("LSQRS", "MODEL y = g", "g,y\na,1\na,2\nb,3\nb,5")
ARCHIVE = (DECKS / "mlreg-yield.deck").read_text().partition("$EXEC MLREG\n")[2]


@pytest.fixture
def decks(folder):
    (folder / "decks").mkdir()
    (folder / "decks/other.deck").write_text(DECK)
    assert check("decks", "--update").exit_code == 0
    return folder / "decks"


def check(*arguments):
    return invoke("check", *arguments, "--golden", "golden")


@pytest.mark.parametrize(
    ("name", "text", "change"),
    [
        ("deck.txt", DECK, ("b,5", "b,6")),
        ("JOB1", DECK, ("b,5", "b,6")),
        ("old.cards", ARCHIVE, ("108.", "109.")),
    ],
)
def test_a_file_with_a_golden_file_is_checked(decks, name, text, change):
    (decks / name).write_text(text)
    (decks / name).with_suffix(".csv").write_text("x,y\n1,2\n")
    assert check(decks / name, "--update").exit_code == 0
    done = check("decks")
    assert (done.exit_code, "orphan" in done.stdout) == (0, False)
    assert done.stdout.endswith("2 decks: 2 same\n")
    (decks / name).write_text(text.replace(*change))
    assert check("decks").exit_code == 1
    assert check("decks", "--update").exit_code == check("decks").exit_code == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_deck_with_no_golden_file_is_named_and_the_hint_gives_it_one(decks, encoding):
    (decks / "2024").mkdir()
    (decks / "2024/deck.txt").write_text("\n" + DECK.lower(), encoding)
    done = check("decks", "--update")
    (line,) = [line for line in done.stdout.splitlines() if line.startswith("unchecked")]
    assert done.exit_code == 0 and "deck.txt" in line
    assert invoke(*line.partition(": batchstat ")[2].split()).exit_code == 0
    assert check("decks").stdout.endswith("2 decks: 2 same\n")


def test_a_golden_file_in_the_wrong_folder_does_not_let_its_deck_pass(decks):
    (decks / "2024").mkdir()
    (decks / "2024/deck.txt").write_text(DECK)
    assert check(decks / "2024/deck.txt", "--update").exit_code == 0
    done = check("decks")
    assert done.exit_code == 1 and "missing" in done.stdout
    assert check("decks", "--update").exit_code == check("decks").exit_code == 0


def test_what_is_no_deck_of_its_own_is_not_named(decks):
    (decks / "other.deck").write_text("$INCLUDE part.inc\n")
    files = {"part.inc": DECK, "other.bak": DECK, "other.deck~": DECK, ".draft": DECK}
    for name, text in (files | {"prices.txt": "$5,$6\n", "other.txt": "a table"}).items():
        (decks / name).write_text(text)
    assert check("decks").stdout.splitlines()[1:] == ["1 deck: 1 same"]


def test_a_table_does_not_adopt_an_orphan(decks):
    (decks / "gone.csv").write_text("x,y\n1,2\n")
    (decks.parent / "golden/gone.lst").write_text("old")
    done = check("decks")
    assert done.exit_code == 0 and "orphan" in done.stdout


def test_two_decks_cannot_share_one(decks):
    (decks / "other.txt").write_text(DECK)
    assert "is another's" in check("decks").stdout
    (decks / "other.deck").rename(decks / "other.job")
    done = check("decks")
    assert done.exit_code == 2 and "would share" in done.stderr
