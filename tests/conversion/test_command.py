"""`batchstat convert`: what carries over, what it writes, and its own comparison."""

import random
import re
import shutil
from pathlib import Path

import card_decks
import pytest
from converted import assert_same_figures, converted
from support import DECKS, ROOT, invoke, posix_only

import batchstat
from batchstat.conversion import data_files
from batchstat.jobs.mlreg.cards import restate

pytestmark = pytest.mark.usefixtures("folder")


def line(title="A LINE", y="   2.1   3.9   6.2   7.8"):
    x = "    1.    2.    3.    4."
    return f"    2    4    0 {title}\nCONST X\n{y}\n{'    1.' * 4}\n{x}\n"


LINE = "$EXEC MLREG\n" + line()
OTHER_Y = "   5.1   3.2   2.2   0.4"
READER = "$EXEC MLREG DATA=TAPE2\nMODEL residual = X^2 + CONST - 1\nPRINT FITTED\n"


def attempt(deck, *options):
    Path("old.deck").write_text(deck, "utf-8")
    return invoke("convert", "old.deck", *(options or ("-o", "new")))


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_control_cards_and_comments_keep_their_places():
    deck = (
        "$* top\n$JOB  First job\n$DATE 1966-03-01\n$OPTION DIGITS=5 ECHO=ALL BANNER=YES\n"
        f"$EXEC MLREG\n$* of one\n{line('ONE')}\n$* of two\n\n{line('TWO')}$* after\n$END\n"
        "$JOB second\n$EXEC   CURVLN  DATA=*\nMODEL y = x\nDEGREE 1\n$DATA\nx,y\n$* in\n1,2\n2,5\n"
    )
    conversion = converted(deck)
    kept = [
        line for line in conversion.text.splitlines() if not line.startswith(("$* MODEL", "PRINT"))
    ]
    assert kept[:17] == [
        *("$* Converted from old.deck.", "$* top", "$JOB  First job", "$DATE 1966-03-01"),
        *("$OPTION DIGITS=5 ECHO=ALL BANNER=YES", "$* of one"),
        *("$EXEC MLREG DATA=old-1.csv", "TITLE ONE", "MODEL Y = X", "", "$* of two"),
        *("$EXEC MLREG DATA=old-2.csv", "TITLE TWO", "MODEL Y = X", "", "$* after", "$END"),
    ]
    assert conversion.text.endswith(deck[deck.index("$JOB second") :])
    assert_same_figures(conversion)


@pytest.mark.parametrize("title", ['"QUOTED"', "'QUOTED'", "A +", "A,", "B" * 65 + " 00000010"])
def test_titles_survive(title):
    cards = card_decks.pool10_problem(random.Random(2))
    _, new = assert_same_figures(converted("\n".join(["$EXEC POOL10", title, *cards[1:], ""])))
    assert new.problems[0].title == title


def test_paths_lead_to_the_same_files():
    old = Path("my decks")
    (old / "parts").mkdir(parents=True)
    for name in ("parts/a.csv", "parts/b.csv", "TAPE1"):
        (old / name).write_text(f"x,y\n1,{len(name)}\n2,5\n4,6\n")
    (old / "parts/names.csv").write_text("variety\nAsh\nElm\nOak\n")
    fit = "MODEL y = x\n"
    (old / "parts/plain.deck").write_text(f"$EXEC MLREG DATA=a.csv\n{fit}")
    (old / "parts/mixed.deck").write_text(
        f"{LINE}$INCLUDE plain.deck\n$EXEC MLREG DATA=b.csv\n{fit}"
    )
    (old / "parts/cards.txt").write_text(line("INCLUDED"))
    (old / "deck.txt").write_text(
        '$INCLUDE parts\\plain.deck\n$INCLUDE "parts/mixed.deck"\n'
        "$EXEC MLREG\n$INCLUDE parts/cards.txt\n"
        f"$EXEC MLREG DATA=parts/*.csv, SEP=COMMA\n{fit}".replace("*", "a*")
        + f'$EXEC MLREG DATA="TAPE1"\n{fit}'
        + f'$EXEC MLREG DATA="{(old / "parts/a.csv").absolute().as_posix()}"\n{fit}'
        + "$EXEC PLAN\nTITLE FILE=x\nDESIGN BLOCKS\nFACTOR variety FILE=parts/names.csv\n"
        "REPLICATES 2\nSEED 1\n"
    )
    conversion = converted(old / "deck.txt", folder=Path("out/deep"))
    assert conversion.statements.count('$INCLUDE "../../my decks/parts/plain.deck"') == 2
    assert '$EXEC MLREG DATA="../../my decks/parts/a*.csv", SEP=COMMA' in conversion.statements
    assert "TITLE FILE=x" in conversion.statements
    assert len(assert_same_figures(conversion)[1].problems) == 9


@posix_only
def test_paths_from_a_folder_that_is_a_link():
    Path("far/away").mkdir(parents=True)
    Path("new").symlink_to("far/away")
    Path("a.csv").write_text("x,y\n1,2\n2,5\n4,6\n")
    assert_same_figures(converted("$EXEC MLREG DATA=a.csv\nMODEL y = x\n"))


def test_a_deck_on_standard_input():
    done = invoke("convert", "-", "-o", "new", input=LINE)
    assert done.stdout.replace("\\", "/").startswith("Wrote new/converted.deck and 1 CSV file.\n")
    assert batchstat.run("new/converted.deck").status == 0


def test_a_deck_in_another_encoding():
    Path("old.deck").write_text("$* Größe\n$EXEC MLREG\n" + line("Maß"), "utf-16", newline="\r\n")
    conversion = converted(Path("old.deck"))
    assert "Größe" in conversion.comments
    assert_same_figures(conversion)


def test_a_table_with_accents_tells_excel_its_encoding():
    conversion = converted(LINE.replace("CONST X", "CONST Größe") + line())
    assert [conversion.table(n)[:4] for n in (1, 2)] == ["\ufeffY,G", "Y,X\n"]
    assert_same_figures(conversion)


def test_a_problem_that_is_saved():
    conversion = converted("$EXEC MLREG SAVE=2\n" + line() + READER)
    assert "SAVE TAPE=2" in conversion.statements
    assert conversion.stderr == ""
    assert_same_figures(conversion)


@pytest.mark.parametrize("title", ["A LINE", "ANOTHER"])
def test_problems_that_are_saved_together_share_a_step(title):
    reader = READER.replace("X^2", "X^2 + problem")
    conversion = converted("$EXEC MLREG SAVE=TAPE2\n" + line() + line(title, OTHER_Y) + reader)
    assert conversion.statements.count("BY problem") == 1
    assert conversion.says("different titles") == ("Problem 2: ANOTHER" in conversion.comments)
    assert conversion.says("different titles") == (title == "ANOTHER")
    old, new = (batchstat.run(deck).problems for deck in conversion[:2])
    assert new[1].table("summary").rows == old[1].table("summary").rows
    assert new[2].tables == old[2].tables


@pytest.mark.parametrize("program", ["CURVLN", "LSQRS", "POOL10"])
def test_the_other_programs_save_too(program):
    call, _, cards = card_decks.deck(program, 4, 1).replace("RHM,5,4", "RHM,4").partition("\n")
    reader = "$EXEC MLREG DATA=TAPE3\nMODEL residual = fitted + problem\nPRINT FITTED\n"
    conversion = converted(f"{call} SAVE=3\n{cards * 2}{reader}")
    assert "SAVE TAPE=3" in conversion.statements
    old, new = (batchstat.run(deck).problems[-1] for deck in conversion[:2])
    assert (new.status, new.tables) == ("ok", old.tables)


def test_problems_that_cannot_be_saved_together_leave_a_copy_of_their_rows():
    problems = line() + line(y=OTHER_Y).replace("    1.    1.\n", "    1.    2.\n")
    again = f"$EXEC MLREG SAVE=2\n{line()}"
    conversion = converted(f"$EXEC MLREG SAVE=2\n{problems}{READER}{again}{READER}")
    assert conversion.says("cannot save these 2 problems together on unit 2")
    assert conversion.says("reads a copy of those rows")
    calls = [line.split("=")[1] for line in conversion.statements if line.startswith("$EXEC")]
    assert calls == ["old-1.csv", "old-2.csv", "old-3.csv", "old-4.csv", "TAPE2"]
    assert_same_figures(conversion)


def test_a_copy_of_saved_rows_keeps_a_name_that_looks_like_a_formula():
    problems = line() + line(y=OTHER_Y).replace("    1.    1.\n", "    1.    2.\n")
    reader = READER.replace("X^2", '"=X"^2')
    conversion = converted(f"$EXEC MLREG SAVE=2\n{problems.replace('CONST X', 'CONST =X')}{reader}")
    assert conversion.table(3).startswith("problem,Y,CONST,'=X,")
    assert_same_figures(conversion)


def test_an_odd_name_of_a_deck_gives_its_tables_plain_ones():
    deck = Path("e\u0301\u00a0 1.txt")
    deck.write_text(LINE)
    assert converted(deck).statements[0] == "$EXEC MLREG DATA=\u00e9_1-1.csv"


def test_a_step_that_reads_the_observations_of_screen():
    reader = "$EXEC LSQRS DATA=TAPE1\nCLASS F1\nMODEL X = F1\n"
    conversion = converted(card_decks.deck("SCREEN", 0, 1) + reader)
    assert conversion.says("punched cards wrote unit 1")
    assert_same_figures(conversion)


@pytest.mark.parametrize("exists", [False, True])
def test_a_reel_that_the_decks_write_is_left_alone(exists):
    mount = "$TAPE 2 FILE=saved.tap\n"
    deck = f"{mount}$EXEC MLREG SAVE=2\n{line()}$JOB\n{mount}{READER}"
    if exists:
        assert batchstat.run(deck.replace("2.1", "9.9")).status == 0
    before = files()
    conversion = converted(deck)
    assert set(files()) - set(before) == {*conversion[:2], Path("new/old-1.csv")}
    assert files().items() >= before.items()
    assert conversion.says("writes the reel ../saved.tap, which lies outside its folder")
    assert_same_figures(conversion)


def test_a_reel_inside_the_new_folder_needs_no_word():
    Path("decks").mkdir()
    Path("decks/old.deck").write_text(f"$TAPE 2 FILE=saved.tap\n$EXEC MLREG SAVE=2\n{line()}")
    conversion = converted(Path("decks/old.deck"), folder=Path())
    assert "$TAPE 2 FILE=decks/saved.tap" in conversion.statements
    assert conversion.stderr == ""


def test_the_new_deck_needs_no_input_reel():
    for name in ("confound-reel.deck", "confound-reel.tap"):
        shutil.copy(DECKS / name, name)
    conversion = converted(Path("confound-reel.deck"))
    Path("confound-reel.tap").unlink()
    assert batchstat.run(conversion.new).status == 0


@pytest.mark.parametrize("name", ["old.deck", "old-2.csv"])
def test_it_writes_over_nothing(name):
    Path("new").mkdir()
    Path("new", name).write_text("mine")
    done = attempt(LINE + line())
    assert (done.exit_code, done.stdout) == (2, "")
    assert f"{name} is there already" in done.stderr
    assert [(path.name, path.read_text()) for path in Path("new").iterdir()] == [(name, "mine")]


def test_it_does_not_replace_the_old_deck():
    assert attempt(LINE, "-o", ".").exit_code == 2
    assert files() == {Path("old.deck"): Path("old.deck").read_bytes()}
    assert Path("old.deck").read_text() == LINE


def test_a_failure_to_write_leaves_nothing(monkeypatch):
    synced = []

    def sync(file):
        if len(synced) == 2:
            raise OSError(28, "No space left on device")
        synced.append(file)

    monkeypatch.setattr("os.fsync", sync)
    done = attempt(LINE + line(), "-o", "new/deep")
    assert done.exit_code == 2
    assert "the disk is full" in done.stderr
    assert list(Path().iterdir()) == [Path("old.deck")]


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        (LINE + line(y="   2.1   3,9   6.2   7.8"), "old.deck:9:"),
        ("$OPTION BLANK=NO\n" + LINE, "old.deck:1:15: error: BLANK cannot be"),
        (LINE.replace("MLREG", "MLREG WIDE=YES"), "old.deck:1:13: error: WIDE is not an option"),
        (LINE + "$EXEC NOVAN\n", "old.deck:7:1: error: this step has no cards"),
        (LINE + "$DATA\nx\n", "old.deck:7:1: error: this step does not read an inline table"),
        ("$EXEC MLREG\nMODEL y = x\n", "This looks like a statement"),
        ("$INCLUDE absent.deck\n" + LINE, "cannot read absent.deck"),
        ("$EXEC SCREEN RESUME=YES\n5 2 6 2 1 1 1 2 2 2\n", "nothing has been written on unit 2"),
    ],
)
def test_cards_that_cannot_be_read_give_their_error_and_no_files(deck, message):
    done = attempt(deck)
    assert (done.exit_code, done.stdout) == (1, "")
    assert message in done.stderr
    assert "nothing is written" in done.stderr
    assert not Path("new").exists()


def test_a_warning_about_the_cards_is_passed_on():
    conversion = converted("$EXEC MLREG\n" + line(y="   2.1         6.2   7.8"))
    assert "old.deck:4:7: warning: this blank data field is read as 0" in conversion.stderr


def test_a_problem_that_is_rejected_still_converts_and_can_be_mended():
    points = [f"{run:<12}{(run * 37) % 23:6}" for run in range(16)]
    conversion = converted("\n".join(["$EXEC POOL10", "LOG OF ZERO", "01", *points, LINE]))
    assert "new/old-1.csv:2:" in conversion.stderr.replace("\\", "/")
    assert "both decks reject this problem" in conversion.stderr
    assert "the punched cards are rejected" in conversion.comments
    assert "in 1 problem.\nThe old deck rejects 1 problem" in conversion.stdout
    conversion.new.write_text(conversion.text.replace("TRANSFORM LOG10", "TRANSFORM SQRT"))
    assert batchstat.run(conversion.new).status == 0


def test_no_agreement_is_claimed_if_only_the_new_deck_runs():
    cards = (DECKS / "confound-squared.cards").read_text().replace("01000?12", "01000?10")
    conversion = converted("$EXEC CONFOUND\n" + cards.replace("TS011", "CS011"))
    assert "the old deck rejects this problem" in conversion.stderr
    assert "REPCON CARD DISAGREES" in conversion.stderr
    assert "agree" not in conversion.stdout


def test_the_comparison_finds_a_figure_that_differs_in_its_twelfth_digit(monkeypatch):
    exact = data_files.number_text
    monkeypatch.setattr(
        data_files, "number_text", lambda *pair: exact(*pair).replace("3.9", "3.90000000001")
    )
    done = attempt(LINE + line(y=OTHER_Y))
    assert done.exit_code == 1
    assert "The figures DIFFER in 1 of 2 problems." in done.stdout
    assert (
        "old.deck:2:1: error: the figures differ: in the table coefficients of Y, estimate in "
        "row 1 (CONSTANT) is 0.15 from the old deck, but 0.150000000005 from the new"
    ) in done.stderr


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("MODEL Y = X + X^2", "coefficients of Y has 2 rows in the old deck, 3 in the new"),
        ("LET Z = Y\nMODEL Z = X", "the new deck lacks the table coefficients of Y"),
        ("MODEL Y = W", "the new deck rejects this problem: the table has no column W"),
        ("BY X\nMODEL Y = 1", "the new deck has more problems in this step"),
    ],
)
def test_the_comparison_finds_a_wrong_statement(statements, message, monkeypatch):
    monkeypatch.setattr(restate, "model", lambda *_: statements)
    done = attempt(LINE)
    assert done.exit_code == 1
    assert message in done.stderr
    assert "agree" not in done.stdout


def test_the_example_in_the_manual():
    page = (ROOT / "docs/convert.md").read_text("utf-8")
    deck, command, said, new, table = re.findall(r"(?ms)^```\w+\n(.*?)^```", page)
    Path("line.deck").write_text(deck)
    assert invoke(*command.split()[1:]).stdout.replace("\\", "/") == said
    assert (Path("new/line.deck").read_text(), Path("new/line-1.csv").read_text()) == (new, table)
