"""However a table is saved, it is the same table, and one spoilt cell spoils no other."""

import csv
import gzip
import io
import re
import tempfile
from decimal import Decimal
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from workbooks import WRITERS

import batchstat

NAMES = ["variety", "x", "y"]
SLIPS = (
    lambda text: text.translate(str.maketrans(",.", ".,")),
    lambda text: "98,7",
    lambda text: "98.7",
    lambda text: "1,234",
    lambda text: "1.234",
    lambda text: text + "S",
    lambda text: text + "%",
    lambda text: "<" + text,
    lambda text: "dead",
    lambda text: "",
)


@st.composite
def tables(draw):
    """Rows of a label and two decimals. Each column has its own size and number of places."""
    count = draw(st.integers(6, 12))
    columns = [
        draw(st.lists(st.sampled_from(["Épi", "T2", "b c"]), min_size=count, max_size=count))
    ]
    for _ in range(2):
        places, whole = draw(st.integers(0, 4)), draw(st.integers(1, 6))
        top = 10 ** (places + whole)
        digits = st.integers(draw(st.sampled_from([-top, top // 10])), top)
        values = draw(st.lists(digits, min_size=count, max_size=count))
        columns.append([Decimal(value).scaleb(-places) for value in values])
    return [list(row) for row in zip(*columns, strict=True)]


@st.composite
def dialects(draw):
    return {
        "kind": draw(st.sampled_from([",", ";", "\t", "|", "aligned", *WRITERS])),
        "mark": draw(st.sampled_from(".,")),
        "grouped": draw(st.booleans()),
        "encoding": draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        "ending": draw(st.sampled_from(["\n", "\r\n"])),
        "title": draw(st.booleans()),
        "packed": draw(st.booleans()),
    }


def spelled(value, dialect):
    text = f"{value:,f}" if dialect["grouped"] else f"{value:f}"
    return text.translate(str.maketrans(",.", ".,")) if dialect["mark"] == "," else text


def saved(rows, dialect):
    kind, lines = dialect["kind"], [*[["Trial 7"]] * dialect["title"], NAMES, *rows]
    if kind in WRITERS:
        cells = [[float(c) if isinstance(c, Decimal) else c or None for c in row] for row in lines]
        return WRITERS[kind](cells)
    lines = [[spelled(c, dialect) if isinstance(c, Decimal) else c for c in row] for row in lines]
    text = io.StringIO()
    if kind == "aligned":
        text.writelines("".join(f"{cell or 'NA':20}" for cell in row) + "\n" for row in lines)
    else:
        options = {"quoting": dialect["quoting"], "lineterminator": dialect["ending"]}
        csv.writer(text, delimiter=kind, **options).writerows(lines)
    content = text.getvalue().encode(dialect["encoding"])
    return gzip.compress(content) if dialect["packed"] else content


def read(content, options=""):
    """Each row's two numbers, or the error, with the cautions."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t").write_bytes(content)
        deck = f"$EXEC MLREG DATA=t {options}\nMODEL x y = variety\nSEPARATELY\nPRINT FITTED\n"
        Path(folder, "deck").write_text(deck)
        (problem,) = batchstat.run(Path(folder, "deck")).problems
    if problem.status != "ok":
        return next(m.text for m in problem.messages if m.severity == "error")
    return {
        (record["row"] - 1, column): record["observed"]
        for column in (1, 2)
        for record in problem.table("fitted", NAMES[column]).records()
    }


def values(rows):
    return {(r, c): float(row[c]) for r, row in enumerate(rows) for c in (1, 2)}


def says_its_mark(rows, dialect):
    """With no cell that is sure of its mark, 1.234 in grouped text is also a sound decimal."""
    texts = [spelled(row[c], dialect) for row in rows for c in (1, 2)]
    sure = sum("," in text and not re.fullmatch(r"-?\d{1,3},\d{3}", text) for text in texts)
    return (
        dialect["kind"] in WRITERS or dialect["mark"] == "." or not dialect["grouped"] or sure > 1
    )


@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(tables(), dialects())
def test_every_dialect_gives_the_clean_table(rows, dialect):
    content = saved(rows, dialect)
    assert read(content, f"DECIMAL={'COMMA' if dialect['mark'] == ',' else 'POINT'}") == values(
        rows
    )
    unaided = read(content)
    if isinstance(unaided, str):
        assert "DECIMAL=" in unaided
    elif says_its_mark(rows, dialect):
        assert unaided == values(rows)


def test_of_two_lone_marks_the_one_that_is_unlike_its_column_is_named():
    for slip in ("98.7", "1.234"):
        table = f'variety,x,y\na,"0,250",0\na,"1,500",{slip}\nb,"1,750",3\nb,"2,125",4'
        assert read(table.encode()).startswith("TABLE LINE 3,")
    table = 'variety,x,y\na,"1,250","0,5"\na,"1,500",1.234\nb,"1,750","3,5"\nb,"2,125","4,1"'
    assert read(table.encode()).startswith("TABLE LINE 3,")


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(tables(), dialects(), st.integers(0, 5), st.integers(1, 2), st.sampled_from(SLIPS))
def test_one_spoilt_cell_is_named_or_changes_no_other(rows, dialect, row, column, slip):
    clean, text = values(rows), slip(spelled(rows[row][column], dialect))
    rows[row][column] = "0"
    if read(saved(rows, dialect)) != clean | {(row, column): 0}:
        return  # the rest of the table does not show its decimal mark
    rows[row][column] = text
    found = read(saved(rows, dialect))
    if isinstance(found, str):
        line = row + 2 + dialect["title"]
        assert re.match(rf"(TABLE LINE {line},|CELL {'ABC'[column]}{line}:)", found)
    else:
        assert found | {(row, column): 0} == clean | {(row, column): 0}
