import re
import sys
from xml.etree import ElementTree

import pytest
from support import DECKS, ROOT, csv_text, inline, invoke

import batchstat
from batchstat.golden.compare import Tolerance, changes

YIELD = (DECKS / "mlreg-yield.deck").read_text()
CHECK = ("check", "decks", "--golden", "golden")


@pytest.fixture
def project(folder):
    (folder / "decks" / "old").mkdir(parents=True)
    (folder / "decks/a.deck").write_text(YIELD)
    (folder / "decks/old/a.deck").write_text(YIELD.replace("CHEMICAL", "OLD <&>"))
    assert invoke(*CHECK, "--update").stdout.endswith("2 decks: 2 created\n")
    return folder


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_fails_until_the_golden_file_is_updated(project):
    assert invoke(*CHECK).exit_code == 0
    assert (project / "golden/a.lst").read_bytes() == batchstat.run(YIELD).listing.encode()
    edit(project / "decks/a.deck", "108.", "109.")
    for options, status in [((), 1), (("--update",), 0)]:
        done = invoke(*CHECK, *options)
        assert done.exit_code == status
        assert "CONST, ESTIMATE: 99.416667 -> 100.83333" in done.stdout
    assert invoke(*CHECK).stdout.endswith("2 decks: 2 same\n")


def test_missing_and_orphaned_golden_files(project):
    (project / "golden/a.lst").rename(project / "golden/gone.lst")
    done = invoke(*CHECK)
    assert done.exit_code == 1
    assert re.search(r"missing +decks.a.deck", done.stdout)
    assert re.search(r"orphan +golden.gone.lst", done.stdout)
    assert invoke(*CHECK, "--update").exit_code == 0
    assert (project / "golden/gone.lst").exists()
    assert "orphan" not in invoke("check", "decks/a.deck", "--golden", "golden").stdout


def test_two_decks_may_not_share_a_golden_file(project):
    done = invoke("check", "decks/a.deck", "decks/old/a.deck", "--golden", "golden", "--update")
    assert done.exit_code == 2
    assert "would share the golden file" in done.stderr
    assert invoke(*CHECK).exit_code == 0
    assert invoke("check", "decks", "decks/a.deck", "--golden", "golden").exit_code == 0


def test_a_rejected_problem_fails_unless_it_is_allowed(project):
    edit(project / "decks/a.deck", "108.", "1O8.")
    before = (project / "golden/a.lst").read_bytes()
    done = invoke(*CHECK, "--update")
    assert (done.exit_code, (project / "golden/a.lst").read_bytes()) == (1, before)
    assert "a.deck:5:1: error:" in done.stdout
    assert invoke(*CHECK, "--update", "--allow-rejected").exit_code == 0
    assert invoke(*CHECK, "--allow-rejected").exit_code == 0
    assert invoke(*CHECK).exit_code == 1


def test_trouble_is_status_2_and_the_other_decks_are_checked(project):
    (project / "decks/a.deck").write_bytes(b"\0\1\2\0\0\0")
    done = invoke(*CHECK)
    assert done.exit_code == 2
    assert done.stdout.endswith("2 decks: 1 trouble, 1 same\n")
    assert invoke("check", "golden", "--golden", "golden").exit_code == 2


def test_line_ends(project):
    golden = project / "golden/a.lst"
    golden.write_bytes(golden.read_bytes().replace(b"\n", b"\r\n"))
    done = invoke(*CHECK)
    assert done.exit_code == 1
    assert "only line ends differ" in done.stdout
    assert "*.lst -text" in done.stdout


def test_junit_is_well_formed_whatever_the_text(project):
    edit(project / "decks/old/a.deck", "108.", "109.")
    name = "b&.deck" if sys.platform == "win32" else "b\x0c&.deck"
    (project / "decks" / name).write_text("$EXEC MLREG\n\x0c\x01<x>\n")
    invoke(*CHECK, "--junit", "out.xml")
    suite = ElementTree.parse(project / "out.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("3", "2", "0")
    assert [case.find("failure") is None for case in suite] == [True, False, False]
    assert "OLD <&> YIELD" in suite[2].find("failure").text
    assert invoke(*CHECK, "--junit", "decks/a.deck").exit_code == 2


def test_github_annotations_only_there(project):
    edit(project / "decks/a.deck", "108.", "109.")
    assert "::error" not in invoke(*CHECK).stdout
    lines = invoke(*CHECK, env={"GITHUB_ACTIONS": "true"}).stdout.splitlines()
    (annotation,) = (line for line in lines if line.lstrip().startswith("::"))
    place = re.match(r"::error file=golden/a.lst,line=(\d+),title=batchstat check%3A", annotation)
    assert (
        (project / "golden/a.lst").read_text().split("\n")[int(place[1]) - 1].startswith(" CONST")
    )
    assert "%0A" in annotation


def diff(folder, old, new, *options):
    (folder / "old").write_bytes(old.encode())
    (folder / "new").write_bytes(new.encode())
    return invoke("diff", "old", "new", *options)


def test_diff_names_the_problem_table_row_and_column(folder):
    old = batchstat.run(YIELD + YIELD).listing
    new = "250.29763".join(old.rsplit("250.29762", 1))
    done = diff(folder, old, new)
    assert done.exit_code == 1
    assert done.stdout.splitlines() == [
        "problem 2, MLREG: CHEMICAL YIELD ON PRESSURE, TEMPERATURE, CATALYST",
        "  ANALYSIS OF VARIANCE FOR Y",
        "    TEMP, MEAN SQUARE: 250.29762 -> 250.29763",
        "1 change",
    ]
    assert (diff(folder, old, old).exit_code, diff(folder, old, old).stdout) == (0, "")
    assert invoke("diff", "old", "none").exit_code == 2


def test_one_added_row_is_not_drowned_in_page_breaks(folder):
    def listing(first):
        rows = [(first, 3), *((x, 2 * x + 1) for x in range(2, 200))]
        return batchstat.run(
            inline("MLREG", "MODEL y = x\nPRINT FITTED", csv_text("xy", rows))
        ).listing

    found = list(changes(listing("NA"), listing(1), Tolerance()))
    assert [(c.old, c.new[:16]) for c in found if "FITTED" in c.table] == [
        (None, "ROW 1  3.0000000")
    ]


def test_an_added_problem_is_one_change_and_a_line_of_the_summary(folder):
    other = YIELD.replace("CHEMICAL", "OTHER")
    done = diff(folder, batchstat.run(YIELD).listing, batchstat.run(other + YIELD).listing)
    assert done.stdout.splitlines()[1:3] == ["  added the whole problem", "job summary"]


@pytest.mark.parametrize(
    "golden", sorted((ROOT / "tests/golden").glob("*.lst")), ids=lambda p: p.stem
)
def test_page_length_alone_is_no_change(golden):
    deck = re.sub(
        r"(?m)^\$(EXEC|INCLUDE)",
        "$OPTION LINES=31\n$\\1",
        (DECKS / f"{golden.stem}.deck").read_text(),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(DECKS)
        short = batchstat.run(deck).listing
    assert list(changes(golden.read_text("utf-8"), short, Tolerance())) == []


def test_tolerances_forgive_numbers_only(folder):
    table = "dose,y\n1.5,1\n1.5,2\n2.5,4\n2.5,7"
    deck = inline("MLREG", "TITLE Trial 1.5\nCLASS dose\nMODEL y = dose", table)
    old = batchstat.run(deck).listing
    nudged = batchstat.run(deck.replace(",7", ",7.00001")).listing
    assert diff(folder, old, nudged).exit_code == 1
    assert diff(folder, old, nudged, "--rtol", "1e-3").exit_code == 0
    assert diff(folder, old, nudged, "--atol", "1e-3").exit_code == 0
    assert diff(folder, old, nudged, "--rtol", "1e-9").exit_code == 1
    for before, after in [("Trial 1.5", "Trial 1.6"), ("2.5,", "2.5001,")]:
        assert (
            diff(
                folder, old, batchstat.run(deck.replace(before, after)).listing, "--atol", "9"
            ).exit_code
            == 1
        )
    assert diff(folder, old, old, "--rtol", "nan").exit_code == 2


def test_diff_reads_carriage_control_and_plain_text(folder):
    asa = invoke("run", "--asa", "-", input=YIELD).stdout
    assert "only the layout" in diff(folder, batchstat.run(YIELD).listing, asa).stdout
    assert "b -> c" in diff(folder, "a\nb\n", "a\nc\n").stdout


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("RESIDUAL      25", "RESIDUAL      26"),
        ("ALPHA 0.05", "ALPHA 0.01"),
        ("SOURCE ", "ORIGIN "),
    ],
)
def test_counts_levels_of_test_and_headings_are_never_forgiven(before, after, folder):
    old = (ROOT / "tests/golden/lsqrs-table.lst").read_text("utf-8")
    assert diff(folder, old, old.replace(before, after), "--atol", "2").exit_code == 1
