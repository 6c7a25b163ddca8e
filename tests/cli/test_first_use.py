import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from support import DECKS, csv_text, invoke, solved

from batchstat import jobs
from batchstat.stream.starter import seen_from

SPREADSHEETS = {
    "MLREG": ("mlreg-yield.csv", "MODEL yield = pressure + temperature + catalyst"),
    "CURVLN": ("lsqrs-oats.csv", "MODEL yield = nitrogen"),
    "NOVAN": ("lsqrs-oats.csv", "REPLICATE block"),
    "POOL10": ("pool10-half.csv", "FACTORS Ti Cr C Al T"),
    "LSQRS": ("lsqrs-oats.csv", "MODEL yield = block + variety * nitrogen"),
    "SCREEN": ("screen-warp.csv", "RESPONSE contraction"),
    "CONFOUND": ("confound-soybean.csv", "TREATMENT variety"),
}


@pytest.mark.parametrize("program", jobs.NAMES)
def test_the_worked_example_runs_anywhere(program, folder):
    deck = invoke("new", program.lower()).stdout
    assert solved(deck).program == program
    assert "\n$OPTION STYLE=BRIEF EDITION=2\n$EXEC" in deck


@pytest.mark.parametrize("program", jobs.ANALYSERS)
def test_a_spreadsheet_gives_a_commented_deck_that_runs(program, folder):
    name, statement = SPREADSHEETS[program]
    shutil.copy(DECKS / name, folder / "my data.csv")
    done = invoke("new", program, "--data", "my data.csv")
    assert done.exit_code == 0
    assert done.stdout.startswith("$* ")
    assert {statement, "$OPTION STYLE=BRIEF EDITION=2"} <= set(done.stdout.splitlines())
    assert solved(done.stdout).program == program


def test_awkward_names_and_options(folder):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Plot data")
    sheet.append(["Plot", "Seed lot", "Yield (t/ha)", "Remarks"])
    for plot in range(9):
        sheet.append([101 + 3 * plot, "abc"[plot % 3], 4 + plot * plot / 10, "wet" * (plot == 2)])
    book.save(folder / "trial.xlsx")
    assert "SHEET=" in invoke("new", "LSQRS", "--data", "trial.xlsx").stderr
    deck = invoke("new", "LSQRS", "--data", "trial.xlsx", "SHEET=Plot data").stdout
    assert 'MODEL "Yield (t/ha)" = "Seed lot"\n' in deck
    assert solved(deck).table("means").column("level") == ["a", "b", "c"]


def test_a_deck_that_cannot_run_is_printed_with_the_reason(folder):
    (folder / "t.csv").write_text("x,y\n1.5,2\n2.5,8.7S\n4,5\n")
    done = invoke("new", "MLREG", "--data", "t.csv")
    assert (done.exit_code, "MODEL y = x" in done.stdout) == (1, True)
    assert done.stderr.startswith("t.csv:3:5: error: '8.7S'")
    assert invoke("new", "POOL10", "--data", "t.csv").exit_code == 2
    assert invoke("new", "MLREG", "--data", "none.csv").exit_code == 2


@pytest.mark.parametrize("program", jobs.NAMES)
def test_cards_lists_every_statement_and_layout(program):
    text, declared = invoke("cards", program).stdout, jobs.load(program)
    assert all(f"\n  {syntax.usage}\n" in text for syntax in declared.statements)
    layouts = declared.layouts if program in jobs.ANALYSERS else ()
    assert all(layout.name.lower() in text.lower() for layout in layouts)


def test_fields_stand_under_their_columns():
    ruler, picture = re.search(
        r"\n    (\.{4}\+.*)\n    (.*)", invoke("cards", "MLREG").stdout
    ).groups()
    assert (len(ruler), ruler.index("1")) == (80, 9)
    assert picture.startswith("[-M-][-N-][---][")
    assert len(picture) == 69


def test_a_deck_written_elsewhere_finds_its_table(folder):
    shutil.copy(DECKS / "mlreg-yield.csv", folder / "t.csv")
    (folder / "decks").mkdir()
    assert invoke("new", "MLREG", "--data", "t.csv", "-o", "decks/a.deck").exit_code == 0
    assert solved("decks/a.deck").table("rows").rows == ((6, 6, 0),)
    assert invoke("new", "MLREG", "-o", "decks/a.deck").exit_code == 2
    assert "batchstat new PROGRAM --data" in invoke("run", "t.csv").stderr


def test_roles_are_found_inside_longer_names(folder):
    rows = [line.split(",") for line in (DECKS / "confound-soybean.csv").read_text().split()[1:]]
    names = ["Rep", "Incomplete block", "Entry", "Name", "Grain yield (t/ha)", "Moisture %"]
    table = [(r, b, v, f"Line {v}", y, 11 + place / 9) for place, (r, b, v, y) in enumerate(rows)]
    (folder / "t.csv").write_text(csv_text(names, table))
    lines = invoke("new", "CONFOUND", "--data", "t.csv").stdout.splitlines()
    response = 'RESPONSE "Grain yield (t/ha)" "Moisture %"'
    assert {response, 'BLOCK "Incomplete block"', "TREATMENT Entry", "SEPARATELY"} <= set(lines)


def test_a_deck_on_another_drive_has_the_whole_path(folder, monkeypatch):
    def on_windows(path, start):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    shutil.copy(DECKS / "mlreg-yield.csv", folder / "t.csv")
    (folder / "d").mkdir()
    monkeypatch.setattr("os.path.relpath", on_windows)
    assert seen_from(folder / "d", Path("t.csv")) == folder / "t.csv"


def test_with_no_program_one_is_chosen_and_the_deck_says_why(folder):
    shutil.copy(DECKS / "pool10-half.csv", folder / "t.csv")
    deck = invoke("new", "--data", "t.csv", "SEP=COMMA").stdout
    assert deck.startswith("$* POOL10 is chosen because every factor has two levels.")
    assert "$EXEC POOL10 DATA=t.csv SEP=COMMA\n" in deck
    assert solved(deck).program == "POOL10"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("", "Give --data FILE, or one of"),
        ("LSQR", "Did you mean LSQRS?"),
        ("LSQRS --response yield", "give --data FILE too"),
        ("--data t.csv --response yeild", "Did you mean yield?"),
        ("--data t.csv --treatments block --blocks BLOCK", "block is given two roles"),
        ("POOL10 --data t.csv", "LSQRS suits this table"),
    ],
)
def test_slips_are_explained(arguments, complaint, folder):
    shutil.copy(DECKS / "lsqrs-oats.csv", folder / "t.csv")
    done = invoke("new", *arguments.split())
    assert (done.exit_code, complaint in done.stderr) == (2, True)
