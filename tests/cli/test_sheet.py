"""`batchstat run --sheet` writes two new files, or none."""

import pytest
from run_sheets import plan_deck
from support import invoke, posix_only

from batchstat.diagnostics import RunError
from batchstat.files import creating

PLAN = plan_deck("BLOCKS", {"variety": "Alder Birch"}, "REPLICATES 2\nRESPONSE yield height")


@pytest.fixture
def plan(folder):
    (folder / "plan.deck").write_text(PLAN)
    return "plan.deck"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_sheet_has_empty_responses_and_its_deck_finds_it(plan, folder):
    (folder / "out").mkdir()
    done = invoke("run", plan, "--sheet", "out/my barley.csv")
    assert (done.exit_code, done.stdout) == (0, invoke("run", plan).stdout)
    head, *rows = (folder / "out/my barley.csv").read_bytes().decode().split("\n")[:-1]
    assert head == "plot,block,variety,yield,height"
    assert [(row[:4], row[-2:]) for row in rows] == [
        (f"{n + 1},{n // 2 + 1},", ",,") for n in range(4)
    ]
    assert "column yield is empty" in invoke("run", "out/my barley.deck").stderr


@pytest.mark.parametrize("existing", ["barley.csv", "barley.deck"])
def test_no_file_is_written_over(existing, plan, folder):
    (folder / existing).write_text("a season's data")
    done = invoke("run", plan, "--sheet", "barley.csv", "-o", "plan.lst")
    assert (done.exit_code, f"{existing} is there already" in done.stderr) == (2, True)
    assert names(folder) == [existing, plan]
    assert (folder / existing).read_text() == "a season's data"


@pytest.mark.parametrize("parent", ["nowhere", "plan.deck"])
def test_a_folder_that_is_not_there_stops_the_run_at_once(parent, plan):
    done = invoke("run", plan, "--sheet", f"{parent}/a.csv")
    assert (done.exit_code, done.stdout, "cannot write" in done.stderr) == (2, "", True)


def test_a_file_that_appears_during_the_run_is_kept(plan, folder, monkeypatch):
    monkeypatch.setattr(
        "batchstat.cli.exports.RunSheet.add",
        lambda self, _, report, drawn: (
            setattr(self, "_drawn", drawn),
            (folder / "barley.deck").write_text("mine"),
        ),
    )
    assert invoke("run", plan, "--sheet", "barley.csv").exit_code == 2
    assert (names(folder), (folder / "barley.deck").read_text()) == (["barley.deck", plan], "mine")


@posix_only
def test_a_link_to_nothing_is_not_followed(folder):
    (folder / "barley.csv").symlink_to("elsewhere.csv")
    with pytest.raises(RunError, match="there already"), creating(folder / "barley.csv"):
        pass


@pytest.mark.parametrize(
    ("deck", "options", "status", "said"),
    [
        (PLAN.replace("SEED 1", ""), "--sheet a.csv", 1, "a.csv is not written"),
        (PLAN + PLAN, "--sheet a.csv", 2, "this run has 2"),
        ("$EXEC MLREG DATA=x.csv\n", "--sheet a.csv", 2, "this run has 0"),
        (PLAN, "--sheet a.xlsx", 2, "a name like a.csv"),
        (PLAN, "--sheet a.csv -o a.deck", 2, "named for two outputs"),
        (PLAN, "--sheet nowhere/a.csv", 2, "cannot write"),
    ],
)
def test_nothing_is_left_by_a_run_that_fails(deck, options, status, said, folder):
    done = invoke("run", "-", *options.split(), input=deck)
    assert (done.exit_code, said in done.stderr, names(folder)) == (status, True, [])


def test_a_file_of_levels_is_an_input(folder):
    (folder / "list.csv").write_text("entry\na\nb\n")
    deck = plan_deck("RANDOMISED", {"entry": "FILE=list.csv"})
    assert "is an input" in invoke("run", "-", "-o", "list.csv", input=deck).stderr


def test_new_has_no_plan_for_a_table(folder):
    (folder / "t.csv").write_text("x,y\n1,2\n")
    done = invoke("new", "PLAN", "--data", "t.csv")
    assert (done.exit_code, "`batchstat new PLAN` prints an example" in done.stderr) == (2, True)
