"""Input from a labelled reel on unit 1, and the copy of the listing on unit 4."""

from datetime import date

import pytest
from support import DECKS, command, rejection

import batchstat
from batchstat.tape.cards import CardTape
from batchstat.tape.labels import Label
from batchstat.tape.reel import ReelReader, ReelWriter

CUBED, SQUARED = (
    (DECKS / f"confound-{name}.cards").read_text().splitlines() for name in ("cubed", "squared")
)
ON_CARDS = [CUBED[0].replace("TS", "CS"), *CUBED[1:]]
HEADER = Label.header(date(1964, 2, 13), 30).text
MARK = None


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write_reel(records, name="in.tap"):
    with open(name, "wb") as file:
        writer = ReelWriter(file.write)
        for record in records:
            writer.mark() if record is MARK else writer.write_card(record)
        writer.finish()


def read_reel(name):
    with open(name, "rb") as file:
        return list(CardTape(ReelReader.of_file(file, name)).cards())


def deck(*cards, control="$TAPE 1 FILE=in.tap"):
    return "\n".join([control, "$EXEC CONFOUND", *cards, ""])


def totals(text):
    return [p.table("anova").rows[-1][2] for p in batchstat.run(text).problems]


def test_the_example_reel_equals_a_fresh_build(folder):
    files = [DECKS / f"confound-{name}.cards" for name in ("cubed", "squared")]
    made = command(
        "tape", "make", folder / "new.tap", *files, "--date", "1964-02-13", "--retain", 30
    )
    assert made.returncode == 0, made.stderr
    assert (folder / "new.tap").read_bytes() == (DECKS / "confound-reel.tap").read_bytes()


def test_the_example_reel_gives_the_figures_of_the_cards_in_reverse():
    taped, punched = (batchstat.run(DECKS / f"confound-{name}.deck") for name in ("reel", "two"))
    expected = [problem.table("anova") for problem in reversed(punched.problems)]
    assert [problem.table("anova") for problem in taped.problems] == expected


@pytest.mark.parametrize("label", [[], ["1BLNK00017"], [HEADER], [HEADER, MARK]])
@pytest.mark.parametrize("between", [[], [MARK]])
def test_experiments_are_found_in_any_order(label, between):
    write_reel([*label, *CUBED, *between, *SQUARED])
    found = totals(deck(SQUARED[0], CUBED[0], CUBED[0], SQUARED[0]))
    assert found == [90.245, 15565.8448, 15565.8448, 90.245]


def test_experiments_of_one_name_are_taken_in_turn():
    second = SQUARED[0].replace("JHB-2", "JHB-1")
    write_reel([*CUBED, second, *SQUARED[1:]])
    assert totals(deck(CUBED[0], second)) == [15565.8448, 90.245]


@pytest.mark.parametrize(("in_deck", "on_tape"), [(1, 0), (0, 1), (1, 1)])
def test_a_format_card_may_be_in_the_deck_or_on_the_tape(in_deck, on_tape):
    param, layout = CUBED[0].replace("TS", "TN"), ["FORMAT02040616031372"]
    write_reel([param, *layout * on_tape, *CUBED[1:]])
    assert totals(deck(param, *layout * in_deck)) == [15565.8448]


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (SQUARED, "INPUT TAPE END OF FILE: in.tap has no experiment '*JHB-1'"),
        (SQUARED, "The reel holds *JHB-2"),
        (CUBED[1:], "must start with a copy of its PARAM card"),
        (CUBED[:-1], "INPUT TAPE END OF FILE: the experiment on in.tap ends before replicate 2"),
        ([*CUBED[:10], *SQUARED], "ends before the REPCON card of replicate 2"),
        ([CUBED[0].replace("02TS", "03TS"), *CUBED[1:]], "INPUT HEADER INCORRECT: R in columns"),
        ([CUBED[0].replace("TS012", "TS011"), *CUBED[1:]], "INPUT HEADER INCORRECT: DECIMALS"),
        ([*CUBED[:3], *CUBED[4:]], "RECORD 4, COLUMNS 3-4: SEQUENCE ERROR"),
        ([*CUBED, CUBED[-1]], "left over"),
    ],
)
def test_faults_of_the_input_tape(records, words):
    write_reel(records)
    assert words in rejection(deck(CUBED[0]))


def test_a_fault_on_tape_leaves_the_next_experiment_readable():
    write_reel([*CUBED[:-1], *SQUARED])
    problems = batchstat.run(deck(CUBED[0], SQUARED[0])).problems
    assert [problem.status for problem in problems] == ["rejected", "ok"]


def test_no_reel_and_a_damaged_reel(folder):
    assert "$TAPE 1 FILE=" in rejection(deck(CUBED[0], control=""))
    write_reel(CUBED)
    (folder / "in.tap").write_bytes((folder / "in.tap").read_bytes()[:500])
    assert "record 6 is cut short" in rejection(deck(CUBED[0]))


def test_unit_four_gets_a_copy_of_each_listing_without_the_minus_punch():
    silent = [ON_CARDS[0][:25] + "-" + ON_CARDS[0][26:39] + "NOT COPIED", *ON_CARDS[1:]]
    result = batchstat.run(deck(*ON_CARDS, *silent, control="$TAPE 4 FILE=copy.tap"))
    first = "".join(page for page in result.listing.split("\f")[:-1] if "NOT COPIED" not in page)
    copy = read_reel("copy.tap")
    assert copy[0].startswith("1BATCHSTAT")
    assert [line[1:].strip() for line in copy] == [line.strip() for line in first.splitlines()]


@pytest.mark.parametrize(
    ("label", "control", "written"),
    [
        (HEADER, "", False),
        (HEADER, "\n$DATE 1964-03-14", False),
        (HEADER, "\n$DATE 1964-03-15", True),
        (HEADER, " ACCEPT=YES", True),
        (HEADER.replace("64044", "49044"), "\n$DATE 2026-01-01", False),
        (HEADER.replace("64044", "50044"), "\n$DATE 1964-01-01", True),
        (HEADER.replace("-030", "-000"), "", True),
        ("1BLNK00017", "", True),
    ],
)
def test_a_reel_is_kept_for_its_retention_period(label, control, written):
    write_reel([label, "OLD"], "copy.tap")
    result = batchstat.run(deck(*ON_CARDS, control=f"$TAPE 4 FILE=copy.tap{control}"))
    assert (result.status == 0) == written
    assert (read_reel("copy.tap")[-1] != "OLD") == written
    assert ("says to keep it until" in result.listing) != written
