"""Workbooks of each kind, gzip, Parquet and sets of files, with their limits."""

import datetime
import gzip
import sys
import zlib

import pytest
from support import cautions, command, csv_text, invoke, rejection, solved
from workbooks import WRITERS, ods_of, unzipped, xlsb, xlsx, zipped

import batchstat

NAMES = ["block", "g", "y"]
ROWS = [[1, "A", 10.3], [1, "B", 12.5], [2, "A", 10.6], [2, "B", 13], [3, "A", 9.125], [3, "B", 14]]
TEXT = csv_text(NAMES, ROWS)
STATEMENTS = "CLASS block\nMODEL y = block + g\nPRINT FITTED\n"


@pytest.fixture
def deck(folder):
    def with_file(content, name="t.dat", options=""):
        (folder / name).write_bytes(content)
        return f"$EXEC LSQRS DATA={name} {options}\n{STATEMENTS}"

    return with_file


@pytest.fixture
def clean(deck):
    return solved(deck(TEXT.encode()))


@pytest.mark.parametrize("kind", WRITERS)
def test_merged_labels_and_hidden_rows(kind, deck, clean):
    rows = [NAMES, *([None, *row[1:]] if row[1] == "B" else row for row in ROWS)]
    text = deck(WRITERS[kind](rows, hidden=[2, 5], merged=[(1, 2, 0), (3, 4, 0), (5, 6, 0)]))
    assert solved(text) == clean
    (caution,) = cautions(text)
    assert "sheet rows 3 and 6 are hidden" in caution


def test_a_merged_response_counts_once(deck):
    text = deck(xlsx([NAMES, *ROWS], merged=[(1, 2, 2)]))
    assert solved(text).table("rows").rows == ((6, 5, 1),)
    assert "CELL C3: a merged value of y counts once" in cautions(text)[0]


@pytest.mark.parametrize("kind", WRITERS)
def test_an_error_in_a_cell_is_no_missing_value(kind, deck):
    book = WRITERS[kind]([NAMES, *ROWS, [4, "A", "#DIV/0!"]])
    assert "CELL C8: '#DIV/0!' in column y is not a number" in rejection(deck(book))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_formulas_never_calculated(kind, deck, clean):
    book = WRITERS[kind]([NAMES, *ROWS, ["=2+2", "A", 3]])
    assert "CELL A8: this formula in column block has never" in rejection(deck(book))
    unused = WRITERS[kind]([[*NAMES, "z"], *([*row, "=2+2"] for row in ROWS)])
    assert solved(deck(unused)) == clean


def test_formulas_whose_true_value_is_zero_or_empty(deck):
    parts = unzipped(xlsx([NAMES, *ROWS, [4, "A", "=1-1"], [4, "B", '=""']]))
    sheet = (
        parts["xl/worksheets/sheet1.xml"].replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
    )
    sheet = sheet.replace(b"1-1</f><v/>", b"1-1</f><v>0</v>").replace(b'"C9"', b'"C9" t="str"')
    parts["xl/worksheets/sheet1.xml"] = sheet
    assert "CELL C8: this formula" in rejection(deck(zipped(parts)))
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    assert solved(deck(zipped(parts))).table("fitted").column("observed")[5:] == [14, 0]


def test_the_one_sheet_that_has_the_columns(deck, clean):
    book = xlsx([["Notes"], ["sown late"]], Means=[["g", "y"], ["A", 10]], Plots=[NAMES, *ROWS])
    assert solved(deck(book)) == clean
    twice = xlsx([["Notes"]], One=[NAMES, *ROWS], Two=[NAMES, *ROWS])
    assert 'the sheets Sheet, One and Two. Choose one on $EXEC, as in SHEET="One"' in rejection(
        deck(twice)
    )


def test_a_sheet_with_units_and_a_footnote(deck, clean):
    book = xlsx([["Trial 7"], NAMES, [None, None, "t/ha"], *ROWS, [], [None, None, "* by hand"]])
    problem = solved(deck(book))
    assert problem.tables[1:] == clean.tables[1:]
    assert problem.table("rows").notes == ("PASSED OVER: 1 REMARK ROW AND 1 UNITS ROW.",)


def test_a_name_merged_down_beside_a_heading_of_two_rows(deck, clean):
    book = xlsx(
        [["block", "g", "Harvest"], [None, None, "y"], *ROWS], merged=[(0, 1, 0), (0, 1, 1)]
    )
    assert solved(deck(book)) == clean


def test_a_formula_never_calculated_in_a_row_that_is_dropped(deck):
    assert solved(deck(xlsx([NAMES, *ROWS, [None, None, "=AVERAGE(C2:C7)"]])))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize(("last", "cell"), [(["b", "q", "=2+2"], "C6"), (["b", "=A1", 4], "B6")])
def test_a_formula_never_calculated_matters_only_where_it_is_used(kind, last, cell, folder):
    rows = [["site", "g", "y"], *(["a", g, y] for g, y in zip("pqp", [1, 2, 4], strict=True))]
    (folder / f"t.{kind}").write_bytes(WRITERS[kind]([*rows, ["b", "p", 3], last]))
    start, fault = f"$EXEC MLREG DATA=t.{kind}\nMODEL y = g\n", f"CELL {cell}: this formula"
    for first in (
        "",
        "FILL site",
        "AVERAGE y PER=site,g" if cell == "C6" else "WHERE g <> 'p' OR y > 0",
    ):
        problem = solved(f"{start}{first}\nWHERE site = 'a'")
        assert problem.table("coefficients").column("estimate") == [2.5, -0.5]
    a, b = batchstat.run(start + "BY site").problems
    assert a.status == "ok" and fault in b.messages[0].text
    for used in ("WHERE site = 'b'", "WHERE y > 0 AND g = 'p'", "FILL g y\nBY site", "BY g y"):
        assert fault in rejection(start + used)


def test_a_level_that_only_a_formula_could_have(folder):
    (folder / "t.xlsx").write_bytes(xlsx([["g", "y"], ["=A1", 1], ["=A1", 2]]))
    assert "this formula" in rejection("$EXEC MLREG DATA=t.xlsx\nWHERE g = 'p'\nMODEL y = 1")


def test_long_durations_in_ods(deck):
    rows = [[f"PT{hours}H00M00S", *row[1:]] for hours, row in zip([240, 30] * 3, ROWS, strict=True)]
    levels = solved(deck(WRITERS["ods"]([NAMES, *rows]))).table("levels").column("level")
    assert levels[:2] == ["1 day, 6:00:00", "10 days, 0:00:00"]


def test_members_named_with_backslashes(deck, clean):
    parts = unzipped(xlsx([NAMES, *ROWS]))
    assert solved(deck(zipped({n.replace("/", "\\"): part for n, part in parts.items()}))) == clean


def test_gzip(deck, clean, any_blocks):
    for content in (TEXT.encode("utf-16"), TEXT.encode(), xlsx([NAMES, *ROWS])):
        assert solved(deck(gzip.compress(content))) == clean
    assert "damaged or cut short" in rejection(deck(gzip.compress(TEXT.encode())[:-9]))
    spoilt = gzip.compress(TEXT.replace("13", "l3").encode())
    assert "TABLE LINE 5, COLUMNS 5-6: 'l3'" in rejection(deck(spoilt))


def parquet(columns, **options):
    arrow, files = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    sink = arrow.BufferOutputStream()
    files.write_table(arrow.table(columns), sink, **options)
    return sink.getvalue().to_pybytes()


def test_parquet(deck, clean):
    columns = dict(zip(NAMES, map(list, zip(*ROWS, strict=True)), strict=True))
    assert solved(deck(parquet(columns | {"tags": [[1]] * 6}, row_group_size=4))) == clean
    narrow = sys.modules["pyarrow"].array(columns["y"], "float32")
    assert solved(deck(parquet(columns | {"y": narrow}))) == clean
    days = [datetime.datetime(2021, month, 1) for month in (3, 3, 1, 1, 2, 2)]
    gappy = {"block": days, "g": [*"ABAB", None, "B"], "y": [float("nan"), 1e-7, 2, 3, 4, None]}
    problem = solved(deck(parquet(gappy)))
    assert problem.table("fitted").column("observed") == [1e-7, 2, 3]
    assert problem.table("levels").column("level")[:2] == ["2021-01-01", "2021-03-01"]
    assert "not a Parquet file" in rejection(deck(parquet(columns)[:-20]))


def test_parquet_without_pyarrow(deck, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "pip install pyarrow" in rejection(deck(b"PAR1\x15\x04"))


@pytest.fixture
def logs(folder):
    (folder / "logs").mkdir()
    (folder / "logs/b.csv").write_text(csv_text(["Y", "g", "block"], [r[::-1] for r in ROWS[2:]]))
    (folder / "logs/a.csv").write_text("Day one\n" + csv_text(NAMES, ROWS[:2]))
    return f"$EXEC LSQRS DATA=logs/*.csv\n{STATEMENTS}"


def test_a_set_of_files(logs, clean, folder):
    assert solved(logs) == clean
    (folder / "logs/c.csv").write_text("block,g,y\n4,A,1O")
    assert "c.csv LINE 2, COLUMNS 5-6: '1O'" in rejection(logs)
    (folder / "logs/c.csv").write_text("block,g\n4,A")
    assert "c.csv does not have the same columns as a.csv: it lacks y" in rejection(logs)
    assert "no file matches logs/*.txt" in rejection(logs.replace("csv", "txt"))


def test_files_of_a_set_that_are_idle_or_unlike(logs, clean, folder):
    (folder / "logs/d.csv").write_text("block,g,y\n,,kg")
    assert (solved(logs).tables[1:], cautions(logs)) == (clean.tables[1:], [])
    (folder / "logs/e.csv").write_text("block,g,y\n,,g\n4,A,9\n4,B,8")
    assert "e.csv LINE 2" in cautions(logs)[0]
    (folder / "logs/e.csv").write_text("block;g;y\n4;A;9,125")
    assert "different separators" in rejection(logs)


@pytest.mark.skipif(sys.platform == "win32", reason="no file may have * in its name")
def test_a_file_that_bears_the_pattern_wins(logs, folder):
    (folder / "logs/*.csv").write_text(csv_text(NAMES, ROWS[:4]))
    assert solved(logs).table("rows").column("read") == [4]


def test_no_output_replaces_a_file_of_a_set(logs, folder):
    (folder / "a.deck").write_text(logs)
    assert invoke("run", "a.deck", "-o", "logs/b.csv").exit_code == 2


def gzip_bomb():
    packer = zlib.compressobj(9, wbits=31)
    piece = packer.compress(b"1,A,2\n" * 2**21) + packer.flush()
    return gzip.compress(b"block,g,y\n") + piece * 400


def repeated(rows, columns, text="<text:p>1</text:p>"):
    return ods_of(
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell '
        f'office:value-type="string" table:number-columns-repeated="{columns}">{text}'
        "</table:table-cell></table:table-row>"
    )


def shared_string_bomb():
    parts = unzipped(xlsx([["a"]]))
    parts["xl/sharedStrings.xml"] = b"<sst><si><t>%s</t></si></sst>" % (b"x" * 30_000)
    row = b"<row>" + b'<c t="s"><v>0</v></c>' * 400 + b"</row>"
    parts["xl/worksheets/sheet1.xml"] = b"<worksheet><sheetData>%s</sheetData></worksheet>" % (
        row * 400
    )
    return zipped(parts)


BOMBS = {
    "gzip": gzip_bomb,
    "repeated cells": lambda: repeated(1_000_000, 16_000),
    "repeated text": lambda: repeated(3000, 3000, f"<text:p>{'x' * 5000}</text:p>"),
    "repeated blanks": lambda: repeated(1, 1, '<text:p><text:s text:c="2000000000"/></text:p>'),
    "far xlsb": lambda: xlsb([["a"], [1]], first=(1_000_000, 16_000)),
    "far xls": lambda: WRITERS["xls"]([["a"], *[[]] * 65_000, [*[None] * 255, 1]]),
    "shared strings": shared_string_bomb,
    "parquet text": lambda: parquet(
        {
            name: pytest.importorskip("pyarrow").DictionaryArray.from_arrays(
                [0] * 100_000, ["x" * 10**6]
            )
            for name in NAMES
        }
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize("kind", BOMBS)
def test_a_file_that_unpacks_past_the_limits(kind, deck, folder):
    import resource

    (folder / "a.deck").write_text(deck(BOMBS[kind]()))
    run = command(
        "run", "a.deck", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    )
    assert run.returncode == 1, run.stderr
    assert any(text in run.stderr for text in (b"unpacks to over", b"spans over", b"too long"))
