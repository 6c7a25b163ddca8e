"""Rows that are no data, rows that sum up others, and unusual headers."""

import pytest
from support import cautions, inline, invoke, rejection, solved

import batchstat

HEADER = "g,x,y"
ROWS = ["a,1,5.2", "a,2,6.1", "a,4,6.6", "b,1,7.4", "b,3,9.1", "b,4,9.9"]


def deck(*lines, model="y = g + x", options=""):
    return inline("MLREG", f"MODEL {model}", "\n".join(lines), options)


def figures(text):
    return solved(text).table("coefficients").rows


CLEAN = figures(deck(HEADER, *ROWS))


@pytest.mark.parametrize("units", [",kg,t/ha", "-,(cm),[g]", "name,degC,%", ",,1000 kg/ha", ",mm"])
def test_a_row_of_units(units, any_blocks):
    problem = solved(deck(HEADER, units, *ROWS))
    assert problem.table("coefficients").rows == CLEAN
    assert problem.table("rows").notes == ("PASSED OVER: 1 UNITS ROW.",)


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   "])
@pytest.mark.parametrize("at", [0, 3, 6])
@pytest.mark.parametrize(
    "remark", ["09:32 lamp is off", "* hail on plot 3", "Source: Smith 1999 p.4", "-----"]
)
def test_remarks(remark, at, separator, any_blocks):
    lines = [line.replace(",", separator) for line in (HEADER, *ROWS)]
    text = deck(*lines[: at + 1], remark, *lines[at + 1 :])
    assert figures(text) == CLEAN
    assert solved(text).table("rows").notes == ("PASSED OVER: 1 REMARK ROW.",)
    assert cautions(text) == []


def test_a_remark_of_as_many_words_as_there_are_tabbed_columns():
    lines = [line.replace(",", "\t") for line in (HEADER, *ROWS)]
    assert figures(deck(*lines, "09:32 lamp off")) == CLEAN


def test_a_remark_that_is_padded_with_separators():
    lines = [HEADER, *ROWS[:3], ",probe cleaned,", *ROWS[3:]]
    assert solved(deck(*lines)).table("rows").notes == ("PASSED OVER: 1 REMARK ROW.",)
    grouped = deck(HEADER, *ROWS, "two plots were wet,,", model="y = x\nBY g")
    assert [problem.status for problem in batchstat.run(grouped).problems] == ["ok", "ok"]


def test_a_message_after_a_remark_points_to_its_own_line(any_blocks):
    assert "CARD 8, COLUMNS 5-8" in rejection(deck(HEADER, ",m,kg", "wet", *ROWS[:2], "b,3,8.7S"))


@pytest.mark.parametrize(
    "slip",
    ["a 3 6.2", "a;3;6.2", "c;3;6.2", "a3 6.2", "6.2", "8.7S", "a,3 6.2", "a,abc,def", "c,l,5.Z"],
)
@pytest.mark.parametrize("at", [0, 3])
def test_what_could_be_data_is_an_error(slip, at):
    assert f"CARD {at + 4}" in rejection(deck(HEADER, *ROWS[:at], slip, *ROWS[at:]))


def test_rows_that_end_early(any_blocks):
    text = deck(HEADER + ",note", ROWS[0] + ",wet", *ROWS[1:], "b,5")
    assert figures(text) == CLEAN
    assert solved(text).table("rows").rows == ((7, 6, 1),)
    (caution,) = cautions(text)
    assert "CARD 5, COLUMNS 1-7: this row ends early, like 5 others," in caution


def test_new_reads_past_remarks_and_early_ends(folder):
    (folder / "t.csv").write_text("\n".join([HEADER + ",note", "wet", ROWS[0] + ",ok", *ROWS[1:]]))
    assert "MODEL y = " in invoke("new", "MLREG", "--data", "t.csv").stdout


@pytest.mark.parametrize(
    ("lines", "text"),
    [
        ([*ROWS[:3], "a Total,7,17.9", *ROWS[3:], "b Total,8,26.4"], "rows 4 and 8 are sums"),
        ([*ROWS[:3], "avg,2.3,6.0", *ROWS[3:], "avg,2.7,8.8"], "rows 4 and 8 are means"),
        (["Mean of all,2.5,7.38", *ROWS], "row 1 are means"),
        ([*ROWS, "", "a,2.33,5.97", "b,2.67,8.8"], "rows 7 to 8, under an empty row, are means"),
        ([*ROWS, "all,15,44.3"], "row 7 are sums"),
        ([*ROWS[:3], "Summe,7,17.9", *ROWS[3:], "Summe,8,26.4"], "rows 4 and 8 are sums"),
    ],
)
def test_rows_that_are_sums_or_means(lines, text, any_blocks):
    assert text in solved(deck(HEADER, *lines)).messages[0].text
    assert cautions(deck(HEADER, *lines)) == []


def test_totals_that_a_column_which_is_not_read_shows(any_blocks):
    lines = [HEADER, *ROWS[:3], "Total,7,17.9", *ROWS[3:], *ROWS]
    (warning,) = solved(deck(*lines, model="y = x")).messages
    assert "add: WHERE NOT g IN ('Total')" in warning.text
    assert (
        "row 7 are means"
        in solved(deck(HEADER, *ROWS, ",2.5,7.38", model="y = x")).messages[0].text
    )


def test_subtotals_that_only_lack_a_label(any_blocks):
    lines = [HEADER, *ROWS[:3], "a,,17.9", *ROWS[3:], "b,,26.4"]
    assert "rows 4 and 8 are sums" in solved(deck(*lines, model="y = g")).messages[0].text


def test_small_whole_numbers_may_be_sums_by_chance():
    text = deck("x,y", *(f"{x},{y}" for x, y in enumerate([1, 1, 2, 4, 8, 16, 32])), model="y = x")
    assert (solved(text).messages, len(cautions(text))) == ((), 1)


@pytest.mark.parametrize(
    "slip", ["ctrl,<5%", "c,n/d", "c,[5.2]", "c,5.2 g/l", "King Edward 7.5", "Gamma.7.5", "c;5"]
)
def test_a_slip_in_a_first_row_whose_level_is_not_seen_again(slip):
    assert "CARD 4" in rejection(deck("g,y", slip, "a,1.5", "a,2", "b,3", "b,5", model="y = g"))


def test_a_footnote_with_a_comma():
    assert figures(deck(HEADER, *ROWS, "Note: flooded, see diary")) == CLEAN


def test_means_by_treatment_at_the_foot():
    lines = ["rep,g,y", "I,a,1", "I,b,5", "II,a,2", "II,b,8", "Mean,a,1.5", "Mean,b,6.5"]
    assert "rows 5 and 6 are means" in solved(deck(*lines, model="y = rep + g")).messages[0].text


@pytest.mark.parametrize(
    "lines",
    [[*ROWS[:3], "Mean,2,9.3", *ROWS[3:], "Mean,9,1.1"], [*ROWS, "", "c,2,30", "d,9,1"]],
)
def test_rows_that_only_look_so(lines):
    assert solved(deck(HEADER, *lines)).messages == ()
    assert len(cautions(deck(HEADER, *lines))) == 1


@pytest.mark.parametrize(
    "lines",
    [
        [row.replace("b,", "Total,") for row in ROWS],
        [row.replace("a,", "Good,").replace("b,", "Average,") for row in ROWS],
        [row.replace("a,", "Summer,") for row in ROWS],
        [*ROWS[:3], "", *ROWS[3:]],
        [*ROWS[:3], "Total,,17.9", *ROWS[3:], *ROWS],
    ],
)
def test_rows_that_are_sound(lines):
    assert (solved(deck(HEADER, *lines)).messages, cautions(deck(HEADER, *lines))) == ((), [])


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("quote", ['"', ""])
def test_the_row_names_of_r(separator, quote):
    lines = [
        f"{quote}g{quote},x,y",
        *(f"{quote}{2 * n}{quote},{row}" for n, row in enumerate(ROWS, 1)),
    ]
    text = deck(*(line.replace(",", separator) for line in lines))
    assert figures(text) == CLEAN
    assert len(cautions(text)) == (not quote)


@pytest.mark.parametrize("separator", [",", ";", " "])
def test_no_header(separator):
    lines = [row.replace(",", separator) for row in ROWS]
    text = deck(*lines, model="column3 = column1 + column2", options="HEADER=NO")
    assert [row[1:] for row in figures(text)] == [row[1:] for row in CLEAN]


def test_columns_by_place():
    text = deck("g,,y", *ROWS, model="y = g + Column2")
    assert [row[1:] for row in figures(text)] == [row[1:] for row in CLEAN]
    assert cautions(text) == []
    assert "column 2 has numbers but no name" in cautions(deck("g,,y", *ROWS, model="y = g"))[0]
    assert "no column column2" in rejection(deck(HEADER, *ROWS, model="y = column2"))
    screened = solved(inline("SCREEN", "RESPONSE y", "\n".join(["g,,y", *ROWS])))
    assert set(screened.table("levels").column("class")) == {"g"}


def test_twins_are_saved_by_place():
    first = deck("g,y,n,n", "a,1,2,3", "a,2,4,4", "b,4,5,9", model="y = g\nSAVE TAPE=1")
    result = batchstat.run(first + "$EXEC MLREG DATA=TAPE1\nMODEL column4 = column3")
    assert result.status == 0
