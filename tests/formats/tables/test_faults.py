"""Small tables that are easily misread. The figures are from R's lm."""

from pathlib import Path

import pytest
from support import by_first_column, cautions, f_ratio, printed, rejection, solved
from workbooks import xlsx

import batchstat

FAULTS = Path(__file__).with_name("faults")


def deck(name):
    (path,) = FAULTS.glob(f"*/{name}.deck")
    return path


@pytest.mark.parametrize(
    ("name", "source", "f", "used"),
    [
        ("semicolon-point", "g", "6.981", 4),
        ("missing-list", "g", "5.000", 4),
        ("percent", "g", "43.556", 4),
        ("line-codes", "line", "351.64", 6),
        ("float-noise", "dose", "350.06", 6),
        ("merged-cells", "variety", "463.00", 6),
        ("unused-twins", "g", "5.000", 4),
    ],
)
def test_read_without_a_word(name, source, f, used):
    problem = solved(deck(name))
    assert f_ratio(problem, source) == printed(f)
    assert problem.table("rows").column("used") == [used]
    assert (problem.messages, cautions(deck(name))) == ((), [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("stray-comma", "TABLE LINE 9, COLUMNS 3-6: this cell of column y has a decimal comma"),
        (
            "mark-from-notes",
            "the comma could set off decimals or thousands. On $EXEC, add DECIMAL=",
        ),
        ("formula-zero", "CELL B5: this formula in column y has never been calculated. Open the"),
        ("formula-unsaved", "CELL C2: this formula in column y has never been calculated. Open"),
    ],
)
def test_rejected(name, text):
    assert text in rejection(deck(name))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("hidden-row", "CELL A6: sheet row 6 is hidden"),
        ("unnamed-column", "CELL D1: column 4 has numbers but no name"),
        ("two-traits", "a row that lacks protein is dropped for yield too"),
    ],
)
def test_cautioned(name, text):
    (caution,) = cautions(deck(name))
    assert text in caution
    assert solved(deck(name)).messages == ()


def test_a_missing_mark_with_thousands():
    problem = solved(deck("missing-mark"))
    assert problem.table("rows").column("used") == [5]
    assert problem.table("means").column("mean")[0] == 1250.5


def test_durations():
    assert solved(deck("durations")).table("levels").column("level") == [
        *("2:00:00", "6:00:00", "12:00:00", "1 day, 0:00:00", "1 day, 6:00:00"),
        *("2 days, 0:00:00", "10 days, 0:00:00"),
    ]


def test_numbers_as_headings():
    slope = by_first_column(solved(deck("numeric-header")).table("coefficients"))["0.5"]
    assert slope["estimate"] == printed("2.065714")


def test_formulas_once_calculated(folder):
    rows = [["x", "y"], *enumerate([2.1, 3.9, 6.2, 8.1, 9.8, 12.3], 1)]
    (folder / "formula-zero.xlsx").write_bytes(xlsx(rows))
    estimates = solved(deck("formula-zero").read_text()).table("coefficients").column("estimate")
    assert estimates[1] == printed("2.017")


def test_subtotals():
    (warning,) = solved(deck("subtotals")).messages
    assert "marked Mean in data rows 3 and 6 are means of other rows" in warning.text


def test_remark_rows():
    rows = solved(deck("remark-rows")).table("rows")
    assert (rows.rows, rows.notes) == (((3, 3, 0),), ("PASSED OVER: 5 REMARK ROWS.",))


def test_a_word_in_another_group():
    colour, height = batchstat.run(deck("word-in-other-group")).problems
    assert colour.status == "rejected"
    assert f_ratio(height, "g") == printed("33.923")


def test_two_traits_separately():
    text = deck("two-traits").read_text().replace("MEANS", "SEPARATELY\nMEANS")
    assert solved(text).table("means", "yield").column("mean")[1] == printed("6.70")
    assert cautions(text) == []
