"""FILL, and rows that have only one cell."""

import pytest
from support import inline, rejection
from workbooks import xlsx

import batchstat

STATEMENTS = "FILL s\nCLASS s\nMODEL y = s"


def outcome(deck):
    """The count of each level, and the cautions."""
    result = batchstat.run(deck)
    (problem,) = result.problems
    assert problem.messages == ()
    levels = problem.table("levels")
    counts = dict(zip(levels.column("level"), levels.column("n"), strict=True))
    return counts, [caution.text for caution in result.cautions]


def lines(lone, first="North", last="West"):
    above = [f"{first},a,8.1", ",b,8.4"]
    return ["s,g,y", *above, lone, ",c,9.9", ",d,9.1", f"{last},a,7.2", ",b,7.7"]


@pytest.mark.parametrize("form", ["short", "full", "sheet"])
@pytest.mark.parametrize(
    ("labels", "lone", "is_heading", "guess"),
    [
        (("North", "West"), "Note: rain stopped work", False, ""),
        (("North", "West"), "# wet", False, ""),
        (("North", "West"), "rain stopped work", False, "a remark"),
        (("North", "West"), "South", True, "a heading"),
        (("1", "3"), "wet", False, "a remark"),
        (("B1", "B3"), "B2", True, ""),
        (("#1", "#3"), "#2", True, ""),
    ],
)
def test_a_lone_cell(labels, lone, is_heading, guess, form, folder, any_blocks):
    table = lines(lone + ",," * (form != "short"), *labels)
    if form == "sheet":
        (folder / "t.xlsx").write_bytes(xlsx([line.split(",") for line in table]))
    else:
        (folder / "t.csv").write_text("\n".join(table))
    name = "t.xlsx" if form == "sheet" else "t.csv"
    counts, said = outcome(f"$EXEC LSQRS DATA={name}\n{STATEMENTS}")
    expected = {labels[0]: 2, lone: 2} if is_heading else {labels[0]: 4}
    assert counts == {**expected, labels[1]: 2}
    assert [f"taken for {guess}" in text for text in said] == [True] * bool(guess)


@pytest.mark.parametrize("ending", ["", ",,"])
def test_every_label_on_a_line_of_its_own(ending):
    rows = [f"{s}{ending}\n,a,{y}.1\n,b,{y}.5" for y, s in enumerate(["North", "South", "West"])]
    table = "\n".join(["s,g,y", *rows])
    assert outcome(inline("LSQRS", STATEMENTS, table)) == ({"North": 2, "South": 2, "West": 2}, [])


def test_a_guess_that_fills_no_row_gets_no_caution(any_blocks):
    table = "s,g,y\nNorth,a,8.1\n,b,8.4\nwet,,\nWest,a,7.2\n,b,7.7\nweighed by the second team"
    assert outcome(inline("LSQRS", STATEMENTS, table)) == ({"North": 2, "West": 2}, [])


def test_a_row_with_a_cell_beyond_the_last_column_is_no_heading():
    assert "CARD 8" in rejection(inline("LSQRS", STATEMENTS, "\n".join(lines("South,,,5"))))


def test_rows_that_wait_for_a_label_are_no_subtotals():
    assert outcome(inline("LSQRS", STATEMENTS, "s,y\na,1\n,2\nb,3\n,4")) == ({"a": 2, "b": 2}, [])
