"""Levels, files of levels, and what is refused."""

import openpyxl
import pytest
from run_sheets import analysed, plan_deck, planned, two_level
from support import cautions, rejection

import batchstat
from batchstat.formats.statements.quoting import quoted_name

THREE = "REPLICATES 3"


@pytest.mark.parametrize(
    ("design", "factors", "more", "hint"),
    [
        ("LATTICE", {"a": 30}, THREE, "25 entries and 36 entries"),
        ("LATTICE", {"a": 30}, "REPLICATES 4", "25 entries and 49 entries"),
        ("LATTICE", {"a": 25}, "REPLICATES 7", "REPLICATES 6 and DESIGN ALPHA SIZE=5"),
        ("LATTICE", {"a": 36}, "REPLICATES 4", "REPLICATES 3 and DESIGN ALPHA SIZE=6"),
        ("ALPHA SIZE=13", {"a": 13}, THREE, "SIZE=7 and DESIGN BLOCKS"),
        ("ALPHA SIZE=2", {"a": 3}, THREE, "DESIGN BLOCKS"),
        ("CONFOUNDED SIZE=6", two_level(4), "", "SIZE=4 and SIZE=8"),
        ("CONFOUNDED SIZE=6", {"a": 6, "b": 6}, "", "5 levels and 7 levels"),
        ("CONFOUNDED SIZE=3", {"a": 3, "b": 2}, "", "DESIGN BLOCKS and DESIGN SPLITPLOT"),
        ("FRACTION RUNS=24", two_level(7), "", "RUNS=16 and RUNS=32"),
        ("FRACTION RUNS=8", two_level(8), "", "is RUNS=16"),
        ("FRACTION RUNS=16", two_level(3), "", "is RUNS=8"),
        ("FRACTION RUNS=256", two_level(12), "", "is RUNS=128"),
        ("FRACTION RESOLUTION=5", two_level(12), "", "is RESOLUTION=4"),
        ("FRACTION RUNS=16 SIZE=2", two_level(9), "", "is SIZE=4"),
        ("FRACTION RUNS=8", {"a": 2, "b": 2, "c": "x y"}, "CENTRE 3", "CENTRE 2 and CENTRE 4"),
        ("PLACKETT RUNS=16", two_level(9), "", "RUNS=12 and RUNS=20"),
        ("PLACKETT RUNS=12", two_level(12), "", "is RUNS=20"),
        ("PLACKETT RUNS=12", two_level(3), "", "DESIGN FRACTION RUNS=8"),
        ("PLACKETT RUNS=24", two_level(24), "", "DESIGN FRACTION RUNS=32"),
        ("BEHNKEN", two_level(2), "", "is 3 factors"),
        ("BEHNKEN", two_level(3), "CENTRE 0", "is CENTRE 1"),
        ("COMPOSITE", two_level(2), "CENTRE 0", "is CENTRE 1"),
        ("SPLITPLOT", {"a": 3}, THREE, "DESIGN BLOCKS"),
    ],
)
def test_an_impossible_plan_is_refused_with_the_nearest(design, factors, more, hint):
    text = rejection(plan_deck(design, factors, more))
    assert "nearest possible" in text
    assert text.endswith(f"{hint}.")


@pytest.mark.parametrize(
    ("design", "factors", "more", "said"),
    [
        ("SPLIT", {"a": 2}, "", "Did you mean SPLITPLOT?"),
        ("BLOCKS", {"a": 2}, "", "needs a REPLICATES statement"),
        ("BLOCKS", {"a": 2}, "REPLICATES 1", "from 2 to"),
        ("BLOCKS SIZE=2", {"a": 2}, THREE, "It is for ALPHA, CONFOUNDED and FRACTION"),
        ("BLOCKS", {"a": 2}, "CENTRE 2", "BLOCKS does not take CENTRE"),
        ("BLOCKS", {"Block": 2}, THREE, "has its own column block"),
        ("BLOCKS", {"a": 2}, "RESPONSE A", "two columns of the sheet"),
        ("BLOCKS", {"a": "x y x"}, THREE, "the level x twice"),
        ("BLOCKS", {"a": "4"}, THREE, "a has 1 level"),
        ("BLOCKS", {"a": "9..2"}, THREE, "not a rising range"),
        ("BLOCKS", {"a": "0.5..3"}, THREE, "not a rising range"),
        ("BLOCKS", {"a": "-2..2"}, THREE, "not a rising range"),
        ("BLOCKS", {"a": "+N none"}, THREE, "would take +N for a formula"),
        ("BLOCKS", {"a": '"=1+1" none'}, THREE, "for a formula"),
        ("BLOCKS", {"a": "FILE=absent.csv"}, THREE, "cannot read the table absent.csv"),
        ("BLOCKS", {"a": 1000, "b": 1000}, THREE, "3000000 plots, and the most is 100000"),
        ("SPLITPLOT", {"a": 2, "b": 2}, "WHOLEPLOT c", "there is no factor c"),
        ("ALPHA", {"a": 12}, THREE, "needs SIZE="),
        ("LATTICE", {"a": 3, "b": 3}, THREE, "takes one factor"),
        ("CONFOUNDED SIZE=2", two_level(3), "CONFOUND x1:x2", "blocks of 4, not 2"),
        ("CONFOUNDED", two_level(2), "CONFOUND x1 x2", "blocks of one plot"),
        ("CONFOUNDED", two_level(2), "CONFOUND x1:x2^2", "with no power"),
        ("CONFOUNDED", two_level(2), "CONFOUND x1:x3", "there is no factor x3"),
        ("CONFOUNDED", two_level(2), "CONFOUND x1\nCONFOUND x2\nREPLICATES 1", "more CONFOUND"),
        ("FRACTION", two_level(4), "", "one of RUNS= and RESOLUTION="),
        ("FRACTION RUNS=4", {"a": 2, "b": 3}, "", "b has 3 levels"),
        ("FRACTION RESOLUTION=5 SIZE=2", two_level(5), "", "has resolution 4"),
        ("FRACTION RUNS=4", two_level(2, "x y"), "CENTRE 4", "no factor is a quantity"),
        ("COMPOSITE", {"a": 2, "b": "low high"}, "", "not two different numbers"),
    ],
)
def test_a_slip_is_named(design, factors, more, said, folder):
    assert said in rejection(plan_deck(design, factors, more))


def test_a_plan_needs_a_seed_and_takes_no_data():
    deck = plan_deck("LATIN", {"a": 3})
    assert "needs a SEED" in rejection(deck.replace("SEED 1", ""))
    assert "takes no data" in rejection(deck.replace("PLAN", "PLAN DATA=a.csv"))
    (archive,) = batchstat.run(deck.replace("$EXEC PLAN", ""), program="PLAN").problems
    assert "with $EXEC PLAN" in archive.messages[0].text


@pytest.mark.parametrize(
    "levels",
    [
        ["007", "7", "07"],
        ["1.10", "1.1", "1.2"],
        ["1E2", "100", "10E1"],
        ["0", "50", "control"],
        ["120", "-5", "0.25"],
        ["+", "-", "0"],
        ["NA", "EU", "."],
        ["1,234", "1,5", "2"],
        ["5%", "10%", "0%"],
        ["inf", "1", "2"],
        ["Golden Promise", 'the "old" one', "O'Brien, J"],
        ["Æbelø", "大麦", "N+"],
        ["01/02/21", "02/01/21", "03/01/21"],
        ["0.3", "0.30000000000000004", "1"],
        ["Model", "LEVELS", "a=b"],
        [f"a long name for line {n}" for n in range(12, 0, -1)],
    ],
    ids=lambda levels: levels[0],
)
def test_levels_read_back_as_they_were_given(levels, folder):
    factors = {'"seed lot"': " ".join(quoted_name(level, always=True) for level in levels)}
    deck = plan_deck("BLOCKS", factors, f'{THREE}\nRESPONSE "Yield (t/ha)"\nTITLE Lots, 1 +')
    _, rows, analysis = analysed(folder, deck)
    assert {row["seed lot"] for row in rows} == set(levels)
    assert analysis.table("means", "Yield (t/ha)").column("level") == levels
    assert analysis.title == "Lots, 1 +"


def test_ranges_keep_their_letters_and_zeros():
    plan = planned("RANDOMISED", {"a": 'check G08..G11 9..10 T1..3 "1..2"'})
    expected = {"check", "G08", "G09", "G10", "G11", "9", "10", "T1", "T2", "T3", "1..2"}
    assert set(plan.table("plan").column("a")) == expected


@pytest.mark.parametrize(
    "text",
    [
        "entry,source\nGolden Promise,UK\n007,x\nNA,y\n1.10,z\n",
        "name\r\nGolden Promise\r\n007\r\n\r\nNA\r\n1.10",
    ],
)
def test_a_file_gives_its_first_column(text, folder):
    (folder / "my list.csv").write_text(text, newline="")
    deck = plan_deck("RANDOMISED", {"entry": 'FILE="my list.csv"'})
    typed = planned("RANDOMISED", {"entry": '"Golden Promise" 007 NA 1.10'})
    result = batchstat.run(deck)
    assert result.problems[0].table("plan") == typed.table("plan")
    assert result.cautions == ()


@pytest.mark.parametrize(
    ("text", "options", "levels"),
    [
        ("entry\nOld Cromarty\nOld Irish\nOld Scots\n", "", "Old Cromarty/Old Irish/Old Scots"),
        ("entry name\nGolden Promise\nMaris Otter\n", "", "Golden Promise/Maris Otter"),
        ("Golden Promise\nMaris Otter\n", "HEADER=NO", "Golden Promise/Maris Otter"),
        ("entry\nJones, K\nSmith, J\n", "", "Jones, K/Smith, J"),
        ('entry\n"Jones, K"\n"Smith, J"\n', "", "Jones, K/Smith, J"),
        ("entry;from\n1,5;a\n2,5;b\n", "", "1,5/2,5"),
        ("entry\tfrom, or by\nJones, K\ta\nSmith, J\tb\n", "", "Jones, K/Smith, J"),
        ("entry,\na,\nb,\n", "", "a/b"),
        ("Trial list,\n,\nentry,from\na,x\nb,y\n", "SKIP=2", "a/b"),
    ],
)  # fmt: skip
def test_names_in_a_list_stay_whole(text, options, levels, folder):
    (folder / "list.csv").write_text(text)
    plan = planned("RANDOMISED", {"entry": f"FILE=list.csv {options}"})
    assert sorted(plan.table("plan").column("entry")) == levels.split("/")


def test_a_title_above_the_heading_gets_a_caution(folder):
    (folder / "list.csv").write_text("Entry list,\nEntry,From\na,x\nb,y\n")
    (text,) = cautions(plan_deck("RANDOMISED", {"entry": "FILE=list.csv"}))
    assert "SKIP=n" in text


def test_a_workbook_gives_its_first_column(folder):
    book = openpyxl.Workbook()
    for row in (["Entry", "Pedigree"], [101, "a/b"], ["Maris Otter", "c/d"], [7, None]):
        book.active.append(row)
    book.save(folder / "list.xlsx")
    plan = planned("RANDOMISED", {"entry": "FILE=list.xlsx"})
    assert sorted(plan.table("plan").column("entry")) == ["101", "7", "Maris Otter"]


def test_a_list_with_no_heading_gets_a_caution(folder):
    (folder / "list.csv").write_text("Alder\nBirch\nCedar\n")
    (text,) = cautions(plan_deck("RANDOMISED", {"tree": "FILE=list.csv"}))
    assert "Alder, at the top of list.csv" in text
    deck = plan_deck("RANDOMISED", {"tree": "FILE=list.csv HEADER=NO"})
    assert (cautions(deck), len(batchstat.run(deck).problems[0].table("plan").rows)) == ([], 3)


def test_a_gap_in_the_list_is_an_error(folder):
    (folder / "list.csv").write_text("entry,source\na,x\n,y\nc,z\n")
    assert "no level in its first cell" in rejection(
        plan_deck("RANDOMISED", {"e": "FILE=list.csv"})
    )
