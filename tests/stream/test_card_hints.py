"""Each hint that a problem on punched cards can give is followed here to a deck that runs."""

import re
from pathlib import Path
from tempfile import mkdtemp

import card_decks
import pytest
from converted import converted
from support import DECKS, rejection

import batchstat
from batchstat import jobs

CONVERT = "first run `batchstat convert` on this deck."
NOVAN = "$EXEC NOVAN\n0\n    2    6    0\n           2   3\n    12    15    19    14    16    25\n"


def example(name):
    lines = (DECKS / f"{name}.deck").read_text("utf-8").splitlines(True)
    return "".join(line for line in lines if not line.startswith("$*"))


def lsqrs(parameters, rows, names="A,B,Y"):
    count = names.count(",") + 1
    head = f"$EXEC LSQRS\nDATA,{count}.\nLABEL(1)={names}\n{parameters}\nEND\n({count}F5.0)\n"
    return head + "".join("".join(f"{value:>5}" for value in row) + "\n" for row in rows)


def advice(deck):
    """All that a run says, in brief and in full, with its cautions."""
    runs = [
        batchstat.run(f"$OPTION WIDTH=600 STYLE={style}\n{deck}") for style in ("BRIEF", "FULL")
    ]
    return "\n".join([*(run.listing for run in runs), *(c.text for c in runs[0].cautions)])


def offered(deck, words):
    """The deck's advice has these words, and then the way to statements."""
    match = re.search(rf"(?is){re.escape(words)}(.{{0,300}}?){re.escape(CONVERT)}", advice(deck))
    assert match, " ".join(advice(deck).split())
    return match[1]


def followed(deck, *statements, drop=(), program=None):
    """The result of the converted deck, with statements added and others dropped."""
    conversion = converted(deck, folder=Path(mkdtemp(dir=".")))
    lines = [s for s in conversion.text.splitlines() if not s.startswith(("$*", *drop))]
    if program:
        lines = [re.sub(r"\$EXEC \w+", f"$EXEC {program}", lines[0])]
    conversion.new.write_text("\n".join([*lines, *statements, ""]), "utf-8")
    result = batchstat.run(conversion.new)
    assert result.status == 0, result.problems[0].messages
    return result


pytestmark = pytest.mark.usefixtures("folder")


def test_novan_with_no_residual_pools():
    offered(NOVAN, "POOL 2")
    assert followed(NOVAN, "POOL 2", drop=["POOL"]).problems[0].table("anova").column("f")[0]


def test_novan_that_cannot_estimate_a_value_pools_or_goes_to_lsqrs():
    deck = NOVAN.replace("    25", "    NA")
    offered(deck, "POOL 2, or use LSQRS")
    followed(deck, "POOL 2", drop=["POOL"])
    followed(deck, "CLASS X1 X2", "MODEL Y = X1 + X2", program="LSQRS")


@pytest.mark.parametrize("readings", [1, 2])
def test_pool10_with_two_lost_runs_goes_to_lsqrs(readings):
    deck = (
        example("pool10-alloy")
        .replace("126.7 176.5", "   NA    NA")
        .replace("196.0 184.1", "   NA    NA")
    )
    if readings == 1:
        deck = re.sub(r"(?m)^(.{11})2(.{6}).{6}$", r"\g<1>1\2", deck)
    assert "convert" not in converted(deck).comments.partition("Check:")[2]
    statements = offered(deck, "with these statements: ").partition(". To use")[0]
    followed(deck, *statements.split("; "), program="LSQRS")


@pytest.mark.parametrize(
    ("deck", "words"),
    [
        (example("pool10-half"), "use STRATEGY LENTH"),
        (
            example("pool10-alloy").split("    0   10")[0].replace("126.7 176.5", "   NA    NA"),
            "LENTH needs no",
        ),
    ],
    ids=["slender error", "lost run"],
)
def test_pool10_takes_lenths_method(deck, words):
    offered(deck, words)
    result = followed(deck, "STRATEGY LENTH", drop=["STRATEGY"])
    assert not result.cautions and result.problems[0].table("models").column("strategy") == [
        "LENTH"
    ]


@pytest.mark.parametrize(
    "deck",
    [
        lsqrs(
            "RHM,2,3.\nDISCRETE,1-1-2.\nMODEL,Y=U+1.",
            [(1 + n % 2, n or "NA", n * n) for n in range(8)],
        ),
        "$EXEC SCREEN\n5 1 6 1 1 1 1 2 2 1\n"
        + "".join(f"5 0 {1 + n % 2}000000000 0 0 {n or 'NA'} {n * n}\n" for n in range(6)),
    ],
    ids=["LSQRS", "SCREEN"],
)
def test_responses_keep_their_own_rows(deck):
    offered(deck, "add the statement SEPARATELY")
    assert not followed(deck, "SEPARATELY").cautions


def test_screen_goes_by_counts():
    rows = [(real, 1, y + 6 * real) for real in (1, 2) for y in (2, 6, 10)]
    cards = (f"5 0 {a}{b}00000000 0 0 {y} 0\n" for a, b, y in [*rows, (1, 2, 15), (2, 2, 15)])
    deck = "$EXEC SCREEN\n5 1 8 2 1 1 1 2 2 1\n" + "".join(cards)
    offered(deck, "WEIGHTS COUNT goes by the rows")
    assert not followed(deck, "WEIGHTS COUNT", "PRINT EXPLAINED").cautions


def test_nested_units_become_the_error():
    rows = [(a, b, 10 * a + 7 * (b * a % 3) + n) for a in (1, 2) for b in (1, 2, 3) for n in (0, 1)]
    deck = lsqrs("RHM,3.\nDISCRETE,1-1-2.\nDISCRETE,2-1-3.\nMODEL,Y=U+1+1*2.", rows)
    offered(deck, "move them to BLOCK")
    followed(deck, "MODEL Y = A", "BLOCK A:B", drop=["MODEL"])


def test_pairs_of_many_levels_are_printed():
    rows = [(1 + n % 31, n % 31 * 5 + n % 7) for n in range(62)]
    deck = lsqrs("RHM,2.\nDISCRETE,1-1-31.\nMRT,LSD,0.05\nMODEL,Y=U+1.", rows, "A,Y")
    offered(deck, "PRINT PAIRS")
    assert len(followed(deck, "PRINT PAIRS").problems[0].table("pairs").rows) == 31 * 30 // 2


def test_irregular_blocks_go_to_lsqrs():
    plots = zip(
        ["00", "01", "10", "20", "02", "11", "12", "21", "22"],
        (3, 5, 4, 9, 2, 6, 8, 7, 1),
        strict=True,
    )
    cards = [f"01{n // 3 + 1:02d}{n % 3 + 1:02d}{y:07d}{t}\n" for n, (t, y) in enumerate(plots)]
    deck = "$EXEC CONFOUND\nPARAM03 2 009030301CS010\nREPCON 1 AB\n" + "".join(cards)
    hint = offered(deck, "any plan in a table, with ")
    followed(
        deck, *re.match("(.*) on one line and (.*) on the next", hint).groups(), program="LSQRS"
    )


def test_a_brief_ranking_is_whole_in_the_full_listing():
    deck = example("screen-warp")
    listing = batchstat.run(f"$OPTION STYLE=BRIEF\n{deck}").listing
    assert "$OPTION STYLE=FULL LISTS ALL" in listing and "PRINT" not in listing
    assert "THESE ARE THE FIRST" not in batchstat.run(f"$OPTION STYLE=FULL\n{deck}").listing


STATEMENTS = [
    ("novan-2x2x3x4", "POOL 2"),
    ("confound-two", "RECOVER"),
    ("mlreg-yield", "PRINT INFLUENCE"),
    ("curvln-five", "plot"),
    ("lsqrs-dials", "MEANS A COMPARE=TUKEY"),
    ("pool10-alloy", "STRATEGY LENTH"),
    ("screen-warp", "WEIGHTS COUNT"),
]


def with_card(deck, card, where):
    return deck + f"{card}\n" if where == "last" else deck.replace("\n", f"\n{card}\n", 1)


@pytest.mark.parametrize("where", ["first", "last"])
@pytest.mark.parametrize(("name", "statement"), STATEMENTS)
def test_a_statement_among_punched_cards_goes_in_the_converted_deck(name, statement, where):
    hint = rejection(with_card(example(name), statement, where))
    assert "Remove it, run `batchstat convert`" in hint and "DATA=" not in hint
    if where == "last":
        followed(example(name), statement, drop=["POOL", "WEIGHTS"])


@pytest.mark.parametrize("where", ["first", "last"])
@pytest.mark.parametrize("name", [name for name, _ in STATEMENTS])
def test_save_among_punched_cards_goes_on_exec(name, where):
    deck = example(name).partition("\n     11111")[0].rstrip() + "\n"  # of CURVLN's, the first
    hint = rejection(with_card(deck, "SAVE TAPE=3", where))
    if name.startswith(("novan", "confound", "screen")):
        assert "no fitted values or residuals to save" in hint
    else:
        assert "add SAVE=3 to $EXEC" in hint
        assert batchstat.run(deck.replace("\n", " SAVE=3\n", 1)).status == 0


@pytest.mark.parametrize("program", jobs.ANALYSERS)
def test_statements_that_lack_their_table_are_told_so(program):
    statements = (
        "RESPONSE y\nFACTORS a b"
        if program not in ("MLREG", "CURVLN", "LSQRS")
        else "CLASS a\nMODEL y = x"
    )
    assert "Add DATA=file to $EXEC" in rejection(f"$EXEC {program}\n{statements}\n")


@pytest.mark.parametrize("program", jobs.ANALYSERS)
def test_no_statement_is_offered_without_the_way_to_it(program):
    keywords = {syntax.keyword for syntax in jobs.load(program).statements}
    offer = rf"\b(?:{'|'.join(keywords)})\b"
    for seed in range(6):
        result = batchstat.run(card_decks.deck(program, seed))
        for message in (*result.cautions, *(m for p in result.problems for m in p.messages)):
            hint = message.text.partition(". ")[2]
            assert not re.search(offer, hint) or CONVERT in hint


def test_a_variable_with_the_name_of_a_statement_is_no_offer():
    rows = [(1 + n % 3, 1 + n % 2, n * n % 7) for n in range(18)]
    parameters = "RHM,3.\nDISCRETE,1-1-2.\nDISCRETE,2-1-3.\nMRT,LSD,0.5\nMODEL,Y=U+1+2."
    assert "convert" not in advice(lsqrs(parameters, rows, "BLOCK,TEST,WEIGHT"))


@pytest.mark.parametrize("label", ["PLOT 1 1O.2", "BLOCK1 1O.2", "PLOT   1O.2", "TEST A 1O.2"])
def test_a_mispunched_record_with_a_label_is_no_statement(label):
    head = "$EXEC LSQRS\nDATA,1.\nRHM,1.\nMODEL,Y=U.\nEND\nFORMAT(6X,F5.1)\n"
    hint = rejection(f"{head}PLOT 2 11.5\n{label}\n")
    assert "The FORMAT has X1 in columns 7-11" in hint and "statement" not in hint
