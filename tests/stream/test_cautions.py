"""Cautions reach the user, and nothing that a golden file or a script depends on."""

import pytest
from support import DECKS, csv_text, inline, invoke, solved

import batchstat

ROWS = [(site, x, x * x % 7, "NA" if x == 2 + site else x % 3) for site in (1, 2) for x in range(6)]
GAPPY = inline("MLREG", "BY site\nMODEL y z = x", csv_text(("site", "x", "y", "z"), ROWS))
# Holms's own experiment: his default strategy stops early, and its S is far below Lenth's.
EARNED = dict.fromkeys(["pool10-table", "pool10-half"], "smallest of 15 mean squares")


@pytest.mark.parametrize("flags", [[], ["--jobs", "2"]])
def test_a_caution_is_given_once_for_a_step(flags, folder):
    (folder / "a.deck").write_text(GAPPY * 2)
    run = invoke("run", "a.deck", "--strict", "--json", "a.json", "--html", "a.html", *flags)
    assert run.exit_code == 0
    assert run.stderr.count("caution: a row that lacks z") == 2
    assert run.stderr.startswith("a.deck:9:7: caution:")
    assert (folder / "a.html").read_text().count("a row that lacks z") == 2
    assert "lacks z" not in run.stdout + (folder / "a.json").read_text()


def test_from_python():
    (caution,) = batchstat.run("$JOB one\n" + GAPPY).cautions
    assert (caution.severity, caution.job, caution.step) == ("caution", "one", 1)
    assert caution.text.endswith("add the statement SEPARATELY.")


def test_check_shows_them_and_passes(folder):
    (folder / "a.deck").write_text(GAPPY)
    run = invoke("check", "a.deck", "--golden", "golden", "--update")
    assert (run.exit_code, run.stderr.count("caution:")) == (0, 1)


@pytest.mark.parametrize("deck", sorted(DECKS.glob("*.deck")), ids=lambda deck: deck.stem)
def test_the_examples_have_only_those_that_they_earn(deck):
    found = [caution.text for caution in batchstat.run(deck).cautions]
    assert len(found) == (deck.stem in EARNED)
    assert all(EARNED[deck.stem] in text for text in found)


@pytest.mark.parametrize(
    ("program", "statements"),
    [
        ("MLREG", "MODEL {} = x"),
        ("LSQRS", "CLASS site\nMODEL {} = site\nMEANS site COMPARE=LSD"),
        ("CURVLN", "MODEL {} = x\nDEGREE 2"),
        ("SCREEN", "RESPONSE {}\nFACTORS site x"),
        ("CONFOUND", "RESPONSE {}\nBLOCK site\nTREATMENT x"),
    ],
)
def test_separately_is_each_response_alone(program, statements):
    def run(responses, more=""):
        table = csv_text(("site", "x", "y", "z"), ROWS)
        return batchstat.run(inline(program, statements.format(responses) + more, table))

    both = run("y z", "\nSEPARATELY")
    assert (len(run("y z").cautions), both.cautions) == (1, ())
    for name in "yz":
        for table in run(name).tables:
            assert both.problems[0].table(table.name, name).rows == table.rows


def test_separately_saves_every_row_that_a_response_uses(any_blocks):
    rows = [(x, "NA" if x < 20 else x % 5, "NA" if x % 10 == 0 else x % 7) for x in range(40)]
    table = csv_text(("x", "y", "z"), rows)
    first = inline("MLREG", "MODEL y z = x\nSEPARATELY\nSAVE TAPE=1", table)
    for name, used in (("y", 20), ("z", 36)):
        again = f"$EXEC MLREG DATA=TAPE1\nMODEL residual_{name} = 1\nPRINT FITTED"
        problem = batchstat.run(first + again).problems[1]
        alone = solved(inline("MLREG", f"MODEL {name} = x\nPRINT FITTED", table))
        assert problem.table("rows").rows == ((38, used, 38 - used),)
        residuals = alone.table("fitted").column("residual")
        assert problem.table("fitted").column("observed") == pytest.approx(residuals, rel=1e-14)
