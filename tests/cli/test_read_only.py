"""A read-only file is never replaced, even by the superuser, and the run stops before its work."""

from pathlib import Path

import pytest
from support import DECKS, inline, invoke

import batchstat

TABLE = "x,y\n1,2\n2,5\n3,5"
FIT = inline("MLREG", "MODEL y = x", TABLE)
SAVE = inline("MLREG", "MODEL y = x\nSAVE TAPE=2", TABLE)


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(name, *arguments, mode=0o444):
    Path(name).chmod(mode)
    before = snapshot()
    done = invoke(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert f"cannot write {Path(name)}: it is read-only" in done.stderr
    assert snapshot() == before


@pytest.fixture(autouse=True)
def deck(folder):
    """Its reel would show that a step had run."""
    Path("a.deck").write_text(f"$TAPE 2 FILE=saved.tap\n{SAVE}")


@pytest.fixture
def reel():
    Path("cards").write_text("A CARD\n")
    assert invoke("tape", "make", "r.tap", "cards").exit_code == 0


@pytest.mark.parametrize("mode", [0o444, 0o464])
@pytest.mark.parametrize(
    "command",
    [
        "run a.deck -o",
        "run a.deck --json",
        "run a.deck --csv tables --html",
        "check a.deck --golden golden --update --junit",
        "tape dump r.tap -o",
    ],
)
def test_an_output_that_is_named(command, mode, reel):
    Path("kept").write_text("old")
    assert_refused("kept", *command.split(), "kept", mode=mode)


def test_a_reel_that_is_made_again(reel):
    assert_refused("r.tap", "tape", "make", "r.tap", "cards", "--accept")


@pytest.mark.parametrize("name", ["anova-y.csv", "cards.csv"])
def test_a_csv_file(name):
    Path("a.deck").write_text("$OPTION ECHO=ALL\n" + Path("a.deck").read_text())
    invoke("run", "a.deck", "--csv", "tables")
    Path("saved.tap").unlink()
    assert_refused(f"tables/1-MLREG/{name}", "run", "a.deck", "--csv", "tables")


def test_a_csv_file_that_could_not_be_foreseen(monkeypatch):
    monkeypatch.setattr("batchstat.cli.outputs.table_names", lambda _: {})
    Path("a.deck").write_text(FIT)
    invoke("run", "a.deck", "--csv", "tables")
    Path("a.deck").write_text(FIT.replace("3,5", "3,9"))
    assert_refused("tables/1-MLREG/anova-y.csv", "run", "a.deck", "--csv", "tables", "-o", "a.lst")


@pytest.mark.parametrize(
    "name", ["anova.csv", "1-MLREG/mine.csv", "1-NOVAN/anova-y.csv", "old-MLREG/anova-y.csv"]
)
def test_other_files_in_the_csv_folder_stop_nothing(name):
    path = Path("tables", name)
    path.parent.mkdir(parents=True)
    path.touch(0o444)
    assert invoke("run", "a.deck", "--csv", "tables").exit_code == 0


def first_step_of(name):
    text = (DECKS / name).read_text("utf-8")
    return "$EXEC" + text.split("\n$EXEC")[1] + "\n"


@pytest.mark.parametrize(
    ("unit", "step"),
    [
        (2, SAVE),
        (3, first_step_of("mlreg-yield.deck").replace("MLREG", "MLREG SAVE=3", 1)),
        (1, first_step_of("screen-resume.deck")),
        (4, first_step_of("confound-two.deck")),
    ],
    ids=["SAVE", "SAVE=", "SCREEN", "CONFOUND"],
)
def test_a_reel_that_a_later_step_writes(unit, step, reel):
    Path("b.deck").write_text(f"$TAPE {unit} FILE=r.tap ACCEPT=YES\n{step}")
    assert_refused("r.tap", "run", "a.deck", "b.deck")
    with pytest.raises(batchstat.RunError, match="read-only"):
        batchstat.run("b.deck")
    assert invoke("check", "b.deck", "--golden", "golden").exit_code == 2


def test_a_reel_that_is_only_read():
    invoke("run", "a.deck")
    Path("saved.tap").chmod(0o444)
    reads = "$TAPE 1 FILE=saved.tap\n$EXEC MLREG DATA=TAPE1\nMODEL y = x\nSAVE TAPE=2\n"
    assert invoke("run", "-", input=reads).exit_code == 0
    for name in ("confound-reel.deck", "confound-reel.tap"):
        Path(name).write_bytes((DECKS / name).read_bytes())
        Path(name).chmod(0o444)
    assert invoke("run", "confound-reel.deck").exit_code == 0


@pytest.mark.parametrize(
    "step",
    [
        "$EXEC PLAN\n",
        "$EXEC NOSUCH\n",
        "$EXEC MLREG SAVE=2\nx\n",
        "$EXEC SCREEN\nx\n",
        "stray\n" + FIT,
    ],
)
def test_a_faulty_step_beside_a_read_only_reel_is_rejected_as_ever(step, reel):
    deck = f"$TAPE 2 FILE=r.tap\n{step}"
    before = invoke("run", "-", input=deck)
    Path("r.tap").chmod(0o444)
    after = invoke("run", "-", input=deck)
    assert (after.exit_code, after.output) == (1, before.output)


def test_a_golden_file_is_trouble_only_if_it_would_change():
    update = ("check", "a.deck", "--golden", "golden", "--update")
    Path("a.deck").write_text(FIT)
    invoke(*update)
    Path("golden/a.lst").chmod(0o444)
    assert invoke(*update).exit_code == 0
    Path("a.deck").write_text(FIT.replace("3,5", "3,9"))
    before = snapshot()
    done = invoke(*update)
    assert (done.exit_code, "it is read-only" in done.stdout, snapshot()) == (2, True, before)
