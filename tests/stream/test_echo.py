"""$OPTION ECHO: the tables `cards` and `settings`."""

import json
import tracemalloc
from html import escape

import card_decks
import pytest
from support import DECKS, inline, invoke

import batchstat
from batchstat import jobs

LINE = """$EXEC MLREG
    2    4   -1 A LINE
CONST
   2.1   3.9   6.2   7.8
    1.    1.    1.    1.
    1.    2.    3.    4.
"""
TABLE = "g,y\na,1\na,2\nb,3\nb,5"


def echoed(deck, echo="CONTROL", more=""):
    return batchstat.run(f"$OPTION ECHO={echo} {more}\n{deck}")


def settings(deck, problem=0):
    """By card and field."""
    rows = echoed(deck).problems[problem].table("settings").rows
    return {
        (card, field): (columns, value, meaning) for card, columns, field, value, meaning in rows
    }


def example(name, monkeypatch):
    monkeypatch.chdir(DECKS)
    return (DECKS / f"{name}.deck").read_text("utf-8")


def test_control_cards_stand_under_a_ruler_without_the_data():
    result = echoed(LINE)
    assert result.listing.split("\n")[2:12] == [
        " CARDS AS READ",
        "",
        " CARD  ....+....1....+....2....+....3....+....4....+....5....+....6....+....7....+....8",
        " ----  " + "-" * 80,
        "       $EXEC MLREG",
        "    1      2    4   -1 A LINE",
        "    2  CONST",
        "",
        " THE DATA CARDS ARE LEFT OUT. ECHO=ALL LISTS THEM.",
        "",
    ]
    assert result.problems[0].table("settings").rows[2:] == (
        (1, "11-15", "SCALE", "-1", "MULTIPLIES Y BY 10^-1"),
        (2, "1-6", "NAME", "CONST", "NAME OF COLUMN 1 OF X"),
        (2, "7-12", "NAME", "X2", "NAME OF COLUMN 2 OF X"),
    )


@pytest.mark.parametrize("program", jobs.ANALYSERS)
@pytest.mark.parametrize("seed", range(4))
def test_every_card_is_echoed_once_and_nothing_else_moves(program, seed):
    deck = card_decks.deck(program, seed)
    plain, whole, control = (echoed(deck, echo).problems for echo in ("NONE", "ALL", "CONTROL"))
    texts = [text for p in whole for text in p.table("cards").column("text")[1:]]
    assert list(filter(None, texts)) == [c.rstrip() for c in deck.split("\n")[1:] if c.strip()]
    for without, with_all, with_control in zip(plain, whole, control, strict=True):
        assert with_all.tables[2:] == with_control.tables[2:] == without.tables
        assert set(with_control.table("cards").rows) <= set(with_all.table("cards").rows)
        numbered = {card for card, _ in with_control.table("cards").rows}
        assert set(with_control.table("settings").column("card")) <= numbered


def test_flags_and_powers_of_ten(monkeypatch):
    deck = example("curvln-five", monkeypatch)
    first, second = settings(deck), settings(deck, 1)
    assert first[1, "L2"] == ("2", "1", "READS NEW X")
    assert first[1, "L9"][2].startswith("PRINTS") and first[1, "L3"][2].startswith("DOES NOT PRINT")
    assert first[1, "XSCALE"] == ("19-21", "-6", "MULTIPLIES X BY 10^-6")
    assert second[1, "L2"][2].startswith("KEEPS THE LAST X")
    assert second[1, "XSCALE"][2] == "IS NOT USED: X KEEPS ITS POWER OF TEN, -6"
    assert (1, "L1") not in first


def test_the_levels_card_shows_only_the_factors_that_there_are():
    deck = "$EXEC NOVAN\n0\n    2    6    0\n           2  -3   7\n" + "     1     2     4" * 2
    rows = settings(deck + "\n")
    assert [row[2] for (card, _), row in rows.items() if card == 3] == [
        "1 REPLICATION",
        "FACTOR X1 IS QUALITATIVE, WITH 2 LEVELS",
        "FACTOR X2 IS QUANTITATIVE, WITH 3 LEVELS",
    ]


def test_a_strategy_card_gives_its_levels_and_implied_decimals(monkeypatch):
    deck = example("pool10-alloy", monkeypatch).replace(
        "   10    9 0.50 0.85", "   10    6  500  850"
    )
    rows = settings(deck)
    assert [rows[23, name][1:] for name in ("KPF", "KPU")] == [
        ("10", "THE F TESTS ARE AT 0.75"),
        ("6", "THE U TESTS ARE AT 0.05"),
    ]
    assert (rows[23, "RF"][1], rows[23, "RETA"][1]) == ("0.5", "0.85")


def test_a_format_says_where_each_variable_is():
    cards = "DATA,3.\nLABEL(1)=Diet,x,y\nRHM,3.\nDISCRETE,1-1-2.\nMODEL,Y=U+1+2.\nEND\n"
    data = "1 102\n 5\n1  98\n 7\n2 131\n 9\n2 125\n 4\n"
    rows = settings(f"$EXEC LSQRS\n{cards}FORMAT(I1,F4.1/1PF2.0)\n{data}")
    assert rows[7, "Diet"][1:] == ("I1", "Diet IS IN COLUMN 1 OF CARD 1 OF 2")
    assert "2-5 OF CARD 1 OF 2, WITH 1 DECIMAL" in rows[7, "x"][2]
    assert rows[7, "y"][1] == "1PF2.0" and "CARD 2 OF 2, TIMES 10^-1" in rows[7, "y"][2]
    assert rows[5, "MODEL"][2] == "THE TERM x; x IS A COVARIATE"


def test_param_and_repcon_cards_in_the_deck_and_on_a_reel(monkeypatch):
    table = echoed(example("confound-two", monkeypatch)).problems[0].table("settings")
    assert [row[4] for row in table.rows if row[0] == 2] == [
        f"REPLICATE 1 CONFOUNDS {effect}" for effect in ("B", "AC", "ABC")
    ]
    rows = settings(example("confound-reel", monkeypatch))
    assert rows[1, "INPUT"][2] == "THE DATA ARE ON TAPE UNIT 1"
    assert rows[1, "OUTPUT"][2].startswith("PRINTS MEANS;")
    assert rows[None, "EFFECT"][2] == "REPLICATE 2 CONFOUNDS A (UNIT 1, RECORD 32)"


def test_a_rejected_problem_is_echoed_with_the_numbers_that_its_error_uses():
    bad = LINE.partition("\n")[2].replace("3.9", "3.x")
    problem = echoed(f"{LINE}\n$* a comment\n{bad}", "ALL").problems[1]
    assert problem.messages[0].text.startswith("CARD 3, COLUMNS 7-12")
    assert dict(problem.table("cards").rows)[3] == "   2.1   3.x   6.2   7.8"


@pytest.mark.parametrize("echo", ["CONTROL", "ALL"])
@pytest.mark.parametrize(
    "deck", ["$EXEC NOSUCH\n1 2\n", "$NOSUCH\n", "$EXEC MLREG\n", "$EXEC MLREG DATA=*\nMODL y\n"]
)
def test_a_step_that_never_starts_is_echoed(echo, deck):
    (problem,) = echoed(deck, echo).problems
    assert problem.status == "rejected"
    assert problem.table("cards").rows[0] == (None, deck.partition("\n")[0])


def test_statements_and_an_inline_table():
    deck = inline("LSQRS", "MODEL y = g\n$* not a card\nMEANS g", TABLE) + "\n\n"
    statements = ((None, "$EXEC LSQRS DATA=*"), (1, "MODEL y = g"), (2, "MEANS g"), (3, "$DATA"))
    assert echoed(deck).problems[0].table("cards").rows == statements
    data = tuple(enumerate(TABLE.split("\n"), 4))
    assert echoed(deck, "ALL").problems[0].table("cards").rows == statements + data


def test_only_the_first_group_shows_the_data():
    first, second = echoed(inline("LSQRS", "BY g\nMODEL y = 1", TABLE), "ALL").problems
    assert second.table("cards").rows == first.table("cards").rows[:4] != first.table("cards").rows


def test_a_plan_is_echoed():
    (problem,) = echoed("$EXEC PLAN\nDESIGN RCBD\nFACTOR v a b\nBLOCKS 2\nSEED 1\n").problems
    assert problem.table("cards").column("text")[-1] == "SEED 1"


@pytest.mark.parametrize("page", ["LINES=10 WIDTH=72", "LINES=0 WIDTH=72", "LINES=25"])
def test_long_cards_run_on_and_many_keep_to_the_page(page, monkeypatch):
    rows = [f"{'ab'[n % 2]},{n},{'.' * (n % 7 * 30)}" for n in range(40)]
    deck = inline("LSQRS", "MODEL y = g", "\n".join(["g,y,note", *rows]))
    listing = echoed(deck, "ALL", page).listing
    monkeypatch.setattr("batchstat.printer.line_printer.cards._LINES_AT_ONCE", 7)
    in_batches = echoed(deck, "ALL", page).listing
    limits = dict(item.split("=") for item in f"WIDTH=132 {page}".split())
    for text in (listing, in_batches):
        lines = text.replace("\f", "").split("\n")
        assert max(map(len, lines)) <= int(limits["WIDTH"])
        assert all(p.count("\n") <= (int(limits["LINES"]) or 10**6) for p in text.split("\f"))
        joined = "".join(
            line[7:] if line[4] == "+" else "\n" + line[7:]
            for line in lines
            if line[:5].strip().isdigit() or line.startswith("    +  ")
        )
        assert "\n".join(rows) in joined


def test_the_same_bytes_from_any_workers_spill_setting_and_folder(folder):
    steps = [card_decks.deck(program, 1) for program in ("SCREEN", "MLREG", "LSQRS")]
    steps.append(inline("LSQRS", "BY g\nMODEL y = 1", TABLE))
    (folder / "far").mkdir()
    for place in (folder, folder / "far"):
        head = "$JOB SAME\n$OPTION ECHO=ALL BANNER=YES\n$TAPE 9 FILE=r.tap\n"
        (place / "d.txt").write_text(head + "".join(steps) + LINE.replace("G\n", "G SAVE=9\n"))
    runs = [["d.txt"], ["d.txt", "--jobs", 2, "--spill-after", 0], [folder / "far" / "d.txt"]]
    outputs = {invoke("run", *arguments).stdout_bytes for arguments in runs}
    assert len(outputs) == 1 and b"r.tap" in outputs.pop()


@pytest.mark.parametrize("lines", [60, 0])
def test_the_echo_of_many_cards_is_not_held_in_memory(folder, monkeypatch, lines):
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 2**14)
    head = "$EXEC LSQRS\nDATA,2.\nRHM,2.\nDISCRETE,1-1-3.\nMODEL,Y=U+1.\nEND\nFORMAT(I1,F4.1)\n"
    count, peaks = 6000, {}
    data = "".join(f"{n % 3 + 1}{n % 997:4d}{' ' * 10}{'.' * 55}\n" for n in range(count))
    monkeypatch.setattr("batchstat.jobs.lsqrs.cards.form._BATCH_BYTES", 2**14)
    monkeypatch.setattr("batchstat.printer.line_printer.cards._LINES_AT_ONCE", 100)
    (folder / "d").write_text(f"$OPTION ECHO=ALL\n{head}{data[:710]}")
    invoke("run", "d")  # for the imports
    for echo in ("NONE", "ALL"):
        (folder / "d").write_text(f"$OPTION ECHO={echo} LINES={lines}\n{head}{data}")
        tracemalloc.start()
        done = invoke("run", "d", "-o", "d.lst", "--spill-after", 0)
        peaks[echo] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert done.exit_code == 0
    assert (folder / "d.lst").read_text().count("." * 55) == count
    assert peaks["ALL"] - peaks["NONE"] < len(data) / 4


def test_cards_stay_text_in_the_other_outputs(folder):
    title = "TITLE <b>&</b>"
    deck = inline("LSQRS", f"{title}\nMODEL y = g", TABLE.replace("a,", "=a,"))
    (folder / "d").write_text(f"$OPTION ECHO=ALL\n{deck}")
    assert invoke("run", "d", "--html", "p.html", "--json", "j", "--csv", "c").exit_code == 0
    assert f"1  {escape(title)}\n" in (folder / "p.html").read_text("utf-8")
    assert '5,"\'=a,1"' in (folder / "c/1-LSQRS/cards.csv").read_text()
    assert json.loads((folder / "j").read_text())["problems"][0]["tables"][0]["name"] == "cards"


def test_carriage_control_opens_each_page_once(folder):
    (folder / "d").write_text(f"$OPTION ECHO=ALL BANNER=YES LINES=12\n{LINE}")
    plain, asa = (invoke("run", "d", *flags).stdout for flags in ([], ["--asa"]))
    restored = "".join(
        "\f" * (line[0] == "1") + (line[1:] or "\n") for line in asa.splitlines(True)
    )
    assert restored == "\f" + plain
