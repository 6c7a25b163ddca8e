import pytest
from support import DECKS, command, inline, invoke, rejection

import batchstat

YIELD = (DECKS / "mlreg-yield.deck").read_text()
ARCHIVE = YIELD.partition("$EXEC MLREG\n")[2]
LINE = inline("MLREG", "MODEL y = x", "x,y\n1,1\n2,2\n4,3")


def outline(deck, **options):
    problems = batchstat.run(deck, **options).problems
    return [(p.job, p.step, p.program, p.status) for p in problems]


def test_jobs_number_their_steps_and_end_with_a_summary():
    deck = f"{LINE}{YIELD}$JOB Second one\n{LINE}$END\n{LINE}"
    assert [row[:2] for row in outline(deck)] == [
        (None, 1),
        (None, 2),
        ("Second one", 1),
        (None, 1),
    ]
    assert batchstat.run(deck).listing.count("PROBLEMS IN THIS JOB") == 3


def test_options_and_dates_hold_from_the_next_step_to_the_end_of_the_job():
    deck = f"{LINE}$OPTION digits=4, LINES = 99\n$DATE 1964-02-13\n{LINE}$JOB\n{LINE}"
    pages = [page for page in batchstat.run(deck).listing.split("\f") if "COEFFICIENTS" in page]
    assert ["0.64285714" in page for page in pages] == [True, False, True]
    assert ["1964-02-13  PAGE" in page for page in pages] == [False, True, False]
    assert " 0.6429 " in pages[1]


def test_comments_may_stand_anywhere():
    commented = "".join(f"$* note\n{line}\n" for line in (LINE + YIELD).splitlines())
    assert batchstat.run(commented).listing == batchstat.run(LINE + YIELD).listing


def test_paths_are_relative_to_the_file_that_names_them(folder):
    (folder / "a" / "b c").mkdir(parents=True)
    (folder / "a/main.deck").write_text('$INCLUDE "b c/step.deck"\n$INCLUDE b c\\step.deck\n')
    (folder / "a/b c/step.deck").write_text('$EXEC MLREG DATA="my t.csv"\n$INCLUDE model\n')
    (folder / "a/b c/model").write_text("MODEL y = x")
    (folder / "a/b c/my t.csv").write_text("x,y\n1,1\n2,2\n4,3")
    assert batchstat.run("a/main.deck").listing == batchstat.run(LINE + LINE).listing


def test_includes_cannot_loop_or_multiply_without_end(folder):
    (folder / "loop").write_text("$INCLUDE loop\n")
    assert "loop includes itself" in rejection("loop")
    for depth in range(30):
        (folder / f"f{depth}").write_text(f"$INCLUDE f{depth + 1}\n" * 9)
    assert "included over 20 deep" in rejection("f0")


def test_by_gives_a_problem_for_each_group_in_level_order(small_blocks):
    rows = "".join(
        f"{site},{year},{x},{x * year}\n"
        for x in (1, 2, 3)
        for site in ("T10", "T2")
        for year in (11, 9)
    )
    result = batchstat.run(
        inline("MLREG", "MODEL y = x\nBY site year", f"site,year,x,y\n{rows},9,1,1")
    )
    found = [(*p.by.values(), p.table("coefficients").rows[1][1]) for p in result.problems]
    assert found == [("T2", "9", 9), ("T2", "11", 11), ("T10", "9", 9), ("T10", "11", 11)]
    assert "1 row" in result.problems[0].messages[0].text


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("$EXEC MLRGE\n", "there is no program MLRGE. Did you mean MLREG?"),
        ("$EXEC\n", "names no program"),
        ("$EXCE MLREG\nMODEL y = x\n", "Did you mean $EXEC?"),
        ("$EXEC MLREG DAT=a\n", "Did you mean DATA?"),
        ("$EXEC MLREG DATA=none.csv\n", "cannot read the table none.csv: there is no such file"),
        ("$EXEC MLREG DATA=*\nMODEL y = x\n", "needs a table in the deck"),
        ("$EXEC MLREG DATA=* ENCODING=hex\n", "there is no encoding hex"),
        ("$EXEC MLREG\n$DATA\n", "does not read an inline table"),
        ("$EXEC MLREG\n", "this step has no cards"),
        ("$EXEC MLREG\nMODEL y = x\n", "Add DATA=file"),
        ("$OPTION DIGITS=16\n", "from 3 to 15"),
        ("$OPTION WIDTH=71\n", "from 72"),
        ("$DATE 13/02/1964\n", "is not a date"),
        ("$TAPE 0 FILE=a\n", "from 1 to 9"),
        ("$TAPE 1\n", "names no file"),
        ("$INCLUDE none\n", "cannot read none"),
        ("$DATA\n", "out of place"),
        ("\nstray words\n", "COLUMNS 1-11: these cards belong to no step"),
    ],
)
def test_a_fault_is_named_and_the_other_problems_run(cards, message, folder):
    assert message in rejection(cards + LINE)
    assert [row[3] for row in outline(cards + LINE)] == ["rejected", "ok"]


def test_a_message_points_at_the_place(folder):
    (folder / "deck.txt").write_text(LINE + YIELD.replace("  120.", "  12O."))
    done = invoke("run", "deck.txt")
    assert done.exit_code == 1
    head, card, mark, hint = done.stderr.splitlines()
    assert head.startswith("deck.txt:12:13: error: ")
    assert card[mark.index("^") : len(mark)] == "  12O."
    assert "(12F6.0)" in hint
    assert "ERROR: CARD 3, COLUMNS 13-18" in done.stdout
    assert "deck.txt" not in done.stdout


def test_an_archive_deck_finds_its_program():
    assert batchstat.run(ARCHIVE).listing == batchstat.run(YIELD).listing
    curves = (DECKS / "curvln-five.deck").read_text().replace("$EXEC CURVLN\n", "")
    assert {row[2:] for row in outline(curves)} == {("CURVLN", "ok")}
    with pytest.raises(batchstat.RunError, match=r"no program can read.*MLREG reads furthest"):
        batchstat.run(ARCHIVE.replace("108.", "1O8."))
    assert outline(ARCHIVE.replace("108.", "1O8."), program="mlreg")[0][2:] == ("MLREG", "rejected")


def test_several_decks_and_standard_input():
    done = command("run", DECKS / "mlreg-yield.deck", "-", input=LINE.encode())
    assert done.stdout.decode() == batchstat.run(f"{YIELD}$END\n{LINE}").listing


def test_statuses(folder):
    blank_field = YIELD.replace("  300.", "      ")
    assert invoke("run", "-", input=blank_field).exit_code == 0
    assert invoke("run", "-", "--strict", input=blank_field).exit_code == 1
    assert invoke("run", "-", input="$* nothing\n").exit_code == 2
    missing = invoke("run", DECKS / "stacked.deck", "none.deck")
    assert (missing.exit_code, missing.stdout) == (2, "")
    assert (
        missing.stderr
        == "batchstat: error: cannot read none.deck: there is no such file or folder\n"
    )


def test_the_python_result():
    result = batchstat.run(DECKS / "stacked.deck")
    assert result.status == 0
    assert result.tables[0] is result.problems[0].tables[0]
    with pytest.raises(KeyError, match="it has rows, coefficients"):
        result.problems[0].table("means")
    with pytest.raises(batchstat.RunError, match="cannot read"):
        batchstat.run("no such.deck")


def test_cards_are_not_read_under_a_rejected_rule_for_blanks():
    statuses = [row[3] for row in outline(f"$OPTION BLANK=ZERO DIGTS=5\n{YIELD}{LINE}")]
    assert statuses == ["rejected", "rejected", "ok"]


def test_a_list_that_follows_no_key_is_shown_where_it_stands():
    (message,) = batchstat.run("$TAPE FILE=MISSING = x,y\n$EXEC MLREG\n").problems[0].messages
    assert "COLUMNS 22-24: 'x,y' is not expected here" in message.text
