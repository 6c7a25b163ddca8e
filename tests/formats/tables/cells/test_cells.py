"""Decimal marks, missing marks, percentages, and the spelling and order of levels."""

import random

import pytest
from support import cautions, csv_text, inline, rejection, solved

import batchstat


def observed(table, options="", terms="1"):
    deck = inline("MLREG", f"MODEL y = {terms}\nPRINT FITTED", table, options)
    return solved(deck).table("fitted").column("observed")


def refused(table, terms="1"):
    return rejection(inline("MLREG", f"MODEL y = {terms}", table))


def columns(separator, **cells):
    rows = zip(*([name, *texts.split("|")] for name, texts in cells.items()), strict=True)
    return "\n".join(separator.join(row) for row in rows)


@pytest.mark.parametrize(
    ("separator", "cells", "row"),
    [
        ("\t", "101.075|102,5|103.125|104", 2),
        ("\t", "9.875|9.125|102,5|9.500", 3),
        ("\t", "101.075|102,5|101,3|103.125|104.250|99.750", 2),
        (";", "101.075|106.779|98,7|100.125", 3),
        (";", "101,075|106,779|98.7|100,125", 3),
        (";", "101,5|106,25|101.075|100,75", 3),
        ("\t", "101.5|100,250|99.1|102,125|98.7", 2),
        ("\t", "1200.5|100,250|99.1", 2),
        ("\t", "1,234|985|1,306|98,5", 4),
    ],
)
def test_one_odd_cell_is_named_and_changes_no_other(separator, cells, row):
    others = "|".join(["0.5" if cells.startswith("1,2") else "1"] * (cells.count("|") + 1))
    assert refused(columns(separator, x=others, y=cells)).startswith(f"CARD {row + 3},")


def test_an_odd_cell_in_another_column():
    table = columns("\t", x="1|2,5|3", y="101.075|102.125|104.500")
    assert observed(table) == [101.075, 102.125, 104.5]
    assert "CARD 5, COLUMNS 1-3: this cell of column x" in refused(table, "x")


@pytest.mark.parametrize("notes", ["1,2|||", "1,2|3,4|wet|", "1,2|3,4|5|6,7"])
def test_notes_decide_nothing(notes):
    table = columns("\t", lost=notes, y="1,234|1,306|1,118|985")
    assert "add DECIMAL=COMMA if" in refused(table)


def test_a_point_that_looks_like_thousands():
    deck = inline("MLREG", "MODEL y = x", columns("\t", x="1|2|3", y="987|1.234|2.500"))
    assert "add DECIMAL=COMMA if it sets off thousands" in cautions(deck)[0]
    assert cautions(deck.replace("987", "0.987")) == []
    assert cautions(deck.replace("987", "987 €").replace("234", "234 €").replace("500", "500 €"))


def test_a_missing_mark_that_is_another_number_in_its_column():
    table = columns(";", x="1|2|3", y="1,5|9,999|2,25")
    assert "CARD 5" in cautions(inline("MLREG", "MODEL y = x", table, "MISSING=9.999"))[0]


def test_labels_do_not_settle_a_point_among_semicolons():
    table = columns(";", plot="1.1|1.1|1.2", y="1.234|2.500|1.750")
    assert "could set off" in rejection(inline("MLREG", "CLASS plot\nMODEL y = plot", table))


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ("1,200.5|-9,999|-9999.0|-9.999", 'MISSING="-9,999"', [1200.5, -9.999]),
        ("101.075|-99,9|102.125", 'MISSING="-99,9"', [101.075, 102.125]),
        ("1,5|-99,9|-99.9|-99,90", "MISSING=-99.9", [1.5]),
        ("1|not done|?|-99|a, b", "MISSING=\"not done\",?,'a, b',-99", [1]),
        ("1|not done|-99", 'MISSING=-99, "not done", SKIP=0', [1]),
        ("41%|-99%|0%", "MISSING=-99", [41, 0]),
    ],
)
def test_missing_marks(cells, options, values):
    assert observed(columns("\t", x=cells.replace("|", "z|") + "z", y=cells), options) == values


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("41%|0%|-3.5 %", [41, 0, -3.5]),
        ("$1,234.50|-$5|$-7|$.25", [1234.5, -5, -7, 0.25]),
        ("1.234,50 €|7,5 €|NA", [1234.5, 7.5]),
        ("£3|£0.00", [3, 0]),
    ],
)
def test_amounts_are_numbers_where_only_a_number_will_do(cells, values):
    assert observed(columns("\t", y=cells, note="|".join("a" * (cells.count("|") + 1)))) == values


@pytest.mark.parametrize(
    ("cells", "text"),
    [
        ("41%|0.38|52%", "'0.38' in column y lacks the %"),
        ("$4|€5|$6", "'€5' in column y lacks the $"),
        ("41%|lost|52%", "'lost' in column y is not a number"),
        ("$1,234|$985|$2,500", "the comma could set off"),
    ],
)
def test_amounts_must_be_alike(cells, text):
    assert text in refused(columns("\t", x="1|2|3", y=cells))


def test_amounts_in_other_parts():
    table = "g,rate,w,y\n" + "\n".join(
        f"{'ab'[i % 2]},{i // 2 % 3 * 5 + 5}%,${i + 1},{i * i % 7}" for i in range(12)
    )
    bare = table.replace("%", "").replace("$", "")
    for program, statements in [
        ("MLREG", "MODEL y = log(rate)\nWEIGHT w"),
        ("CURVLN", "MODEL y = rate\nDEGREE 2"),
        ("NOVAN", "RESPONSE y\nFACTORS g rate\nQUANTITATIVE rate"),
        ("SCREEN", "RESPONSE w\nFACTORS g rate\nBINS rate N=2"),
    ]:
        assert solved(inline(program, statements, table)) == solved(
            inline(program, statements, bare)
        )
    as_term = inline("LSQRS", "MODEL y = rate", table)
    assert solved(as_term).table("levels").column("level") == ["5%", "10%", "15%"]
    assert "For a quantity, add: LET rate" in cautions(as_term)[0]
    assert cautions(as_term.replace("MODEL", "CLASS rate\nMODEL")) == []


def one_way(labels, declaration="CLASS g", options=""):
    rows = [(f'"{label}"', number) for number, label in enumerate(labels * 2)]
    return inline("LSQRS", f"{declaration}\nMODEL y = g", csv_text(("g", "y"), rows), options)


def levels(*arguments):
    return solved(one_way(*arguments)).table("levels").column("level")


@pytest.mark.parametrize(
    ("labels", "found"),
    [
        ("1.10 1.1 1.2 check", "1.1 1.10 1.2 check"),
        ("1E2 10E1 2A1 100", "100 1E2 10E1 2A1"),
        ("1 01 1.0 .5 0.5 check", "0.5 1 check"),
        ("1.10 2.50 1E3 check", "1.1 2.5 1000 check"),
        ("0.3 0.30000000000000004 2.9999999999999996 3", "0.3 3"),
        ("9000000000000000001 9000000000000000002", "9000000000000000001 9000000000000000002"),
    ],
)
def test_levels_that_are_one_number(labels, found, any_blocks):
    assert levels(labels.split()) == found.split()
    assert cautions(one_way(labels.split())) == []


def test_in_a_column_of_numbers_they_stay_one(any_blocks):
    labels = ["1.1", "2", "01", "1.10", "1"]
    assert levels(labels) == ["1", "1.1", "2"]
    (caution,) = cautions(one_way(labels))
    assert "CARD 8, COLUMNS 1-6: in column g, 1.1 and 1.10 are one number" in caution
    assert levels(labels, "CLASS g AS=TEXT") == ["01", "1", "1.1", "1.10", "2"]
    assert cautions(one_way(labels, "CLASS g AS=TEXT")) == []
    assert cautions(one_way(labels, "")) == []


def test_spellings_and_amounts_pass_through_a_tape():
    table = "g,y\n1.1,4%\n1.10,5%\ncheck,7%\n1.1,5%\n1.10,0%"
    first = inline("LSQRS", "CLASS g\nMODEL y = g\nSAVE TAPE=1", table)
    one, two = batchstat.run(first + "$EXEC LSQRS DATA=TAPE1\nCLASS g\nMODEL y = g").problems
    assert one.tables == two.tables
    assert one.table("levels").column("level") == ["1.1", "1.10", "check"]


@pytest.mark.parametrize(
    "labels",
    [
        "30/12/2020|02/01/2021|15/01/2021|01/02/2021",
        "12/30/20|1/2/21|1/15/21|2/1/21",
        "30.12.2020|2.1.2021|15.1.2021",
        "30 Dec 2020|2 Jan 2021|2021-01-15|February 1, 2021|03MAR2021|04-Apr-21",
        "Mon, 4 Jan 2021|Fri, 8 Jan 2021|Tue, 2nd Feb 2021",
        "Nov-20|Dec-20|Jan-21",
        "12/2020|1/2021",
        "Apr-28|May-05|Jun-01",
        "20/12/30|21/02/15|21/03/01",
        "Q4 2020|Q1 2021",
        "March|April|May|Sept",
        "28 Feb|3 Mar|Apr 1",
        "12:30 AM|9:00 AM|12:00 PM|1:30 PM|2pm",
        "1/13/2021 11:00 AM|1/13/2021 1:00 PM|1/14/2021 9:00 AM",
        "2021-03-01T10:00+02:00|2021-03-01T09:00Z",
        "9.30 am|11.00 am|noon|12.45pm|2.15 p.m.",
        "13/1/2021 9.30 am|13/1/2021 2.15 pm",
        "30 min|2 h|12 hours|1 day|10 days|2 weeks",
    ],
)
def test_dates_and_times_sort_in_time_order(labels):
    labels = labels.split("|")
    shuffled = random.Random(1).sample(labels, len(labels))
    assert levels(shuffled) == labels
    assert cautions(one_way(shuffled)) == []


def test_codes_are_not_dates():
    for labels in (
        ["1-1-11", "1-2-10", "2-1-10"],
        ["April", "June", "Mary", "May"],
        ["1D", "1W", "2D", "2W"],
        ["1 pM", "10 pM", "12 pM", "50 pM"],
        ["Shade", "Sun"],
        ["1/2", "1/4", "3/4"],
        ["1/1", "1/2", "2/1", "2/2"],
    ):
        assert levels(labels[::-1]) == labels
        assert cautions(one_way(labels)) == []


@pytest.mark.parametrize("days", ["13/1 25/1 2/2", "5/6 12/6 3/7", "13.1. 2.2."])
def test_days_without_a_year_may_be_codes(days):
    days = days.split()
    assert levels(days) != days == levels(days, "CLASS g", "DATES=DMY")
    assert "may or may not be dates. Add DATES=DMY" in cautions(one_way(days))[0]


def test_dates_that_could_be_either_way_round():
    labels = ["01/03/2021", "02/01/2021", "03/02/2021"]
    assert levels(labels) == labels
    assert "Add DATES=DMY or DATES=MDY" in cautions(one_way(labels))[0]
    assert levels(labels, "", "DATES=DMY") == [*labels[1:], labels[0]]
    assert cautions(one_way(labels, "", "DATES=mdy")) == []
    assert "cannot all be read" in cautions(one_way(["13/01/2021", *labels], "", "DATES=MDY"))[0]
    for loose in (["15.1.21", "1.2.21", "3.3.21"], ["14/5", "2/6", "1/10"]):
        assert levels(loose, "CLASS g", "DATES=DMY") == loose
    assert cautions(one_way(["Oct-01", "Oct-02", "Nov-01", "Nov-02"]))
    assert cautions(one_way(["01/01/2021", "02/01/2021"])) == []


def test_the_whole_column_says_which_way_round():
    rows = [(1, "01/03/2021"), (1, "02/01/2021"), (2, "25/01/2021"), (2, "26/01/2021")]
    table = csv_text(("site", "day", "y"), [(*row, n) for n, row in enumerate(rows * 2)])
    result = batchstat.run(inline("LSQRS", "BY site\nMODEL y = day", table))
    assert result.problems[0].table("levels").column("level") == ["02/01/2021", "01/03/2021"]
    assert result.cautions == ()


@pytest.mark.parametrize(
    ("program", "statements"),
    [
        ("LSQRS", "MODEL y = a"),
        ("NOVAN", "RESPONSE y\nFACTORS a b"),
        ("POOL10", "RESPONSE y\nFACTORS a b c"),
    ],
)
def test_a_stray_word_in_a_row_that_is_dropped(program, statements):
    runs = "".join(f"{n & 1},{n >> 1 & 1},{n >> 2},{n * n % 5}\n" for n in range(8))
    problem = solved(inline(program, statements, f"a,b,c,y\n{runs},1,1,lost"))
    assert problem.table("rows").rows == ((9, 8, 1),)
