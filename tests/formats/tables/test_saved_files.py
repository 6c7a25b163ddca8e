"""Files as people really save them give the same bytes as a clean file."""

import datetime
import random
import zipfile
from fractions import Fraction

import openpyxl
import pytest
from support import DECKS, inline, rejection, solved

import batchstat
from batchstat.formats.numbers import number
from batchstat.formats.tables.cells.fields import Convention, cells_of_texts
from batchstat.printer.text import width

NAMES = ["variété", "rain", "yield"]
ROWS = [
    ["Maris Otter", "1250.5", "0.435"],
    ["Épi", "980", "-1.5"],
    ["Maris Otter", "1100", "2.25"],
    ["Épi", "1010.25", "3"],
    ["Épi", "875.5", "NA"],
    ["Maris Otter", "1320", "4.125"],
]
STATEMENTS = "TITLE Orge d'été\nMODEL yield = variété + rain\nPRINT FITTED\n"


def table(separator=",", cell=str, names=NAMES, rows=ROWS):
    lines = [names, *([row[0], *map(cell, row[1:])] for row in rows)]
    return "".join(separator.join(line) + "\n" for line in lines)


def grouped(text):
    return text if text == "NA" else f"{float(text):,}"


def european(text):
    return grouped(text).translate(str.maketrans(",.", ".,"))


CLEAN = table()
ENCODED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: text.replace("é", "e\u0301").encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "ctrl-z on the last line": lambda text: text.rstrip("\n").encode() + b"\x1a",
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode(),
}
TABLES = {
    "semicolons": table(";"),
    "tabs": table("\t"),
    "bars": table("|"),
    "aligned": "".join(f"{a:14}{b:>8}{c:>8}\n" for a, b, c in [NAMES, *ROWS]),
    "single spaces": table(" ").replace("Maris Otter", '"Maris Otter"'),
    "sep line": "sep=;\n" + table(";"),
    "decimal commas": table(";", lambda text: text.replace(".", ",")),
    "decimal commas and tabs": table("\t", lambda text: text.replace(".", ",")),
    "quoted decimal commas": table(",", lambda text: f'"{text.replace(".", ",")}"'),
    "thousands": table(",", lambda text: f'"{grouped(text)}"'),
    "european thousands": table(";", european),
    "spaced thousands": table(";", lambda text: european(text).replace(".", "\u202f")),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "e notation": table(",", lambda text: text if text == "NA" else f"{float(text):.6E}"),
    "title rows": "Barley trial, 1977\n\nSite:,North,\n" + CLEAN,
    "title above aligned": "Barley trial 1977\n" + table("   "),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n , ,\n", 3),
    "empty columns": CLEAN.replace(",", ",,").replace("\n", ",\n"),
    "trailing separators on rows": table().replace("\n", ",\n").replace(",\n", "\n", 1),
    "index column": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "row names of R": "".join(
        " ".join(f'"{cell}"' for cell in [*[3 * i] * bool(i), *row]) + "\n"
        for i, row in enumerate([NAMES, *ROWS])
    ),
    "a title that names columns": "Barley yield against rain log\n" + CLEAN,
    "spaces round values": table(" , "),
    "everything quoted": "".join(",".join(f'"{c}"' for c in row) + "\n" for row in [NAMES, *ROWS]),
    "spaces round quotes": "".join(
        " , ".join(f'"{c}"' for c in row) + "\n" for row in [NAMES, *ROWS]
    ),
    "a note of two lines": "".join(f'{line},"a,\nb"\n' for line in CLEAN.splitlines()),
    **{
        f"missing as {mark!r}": CLEAN.replace("NA", mark)
        for mark in ("", "N/A", "NaN", "#N/A", ".")
    },
}


def run_table(folder, content, options="", statements=STATEMENTS):
    (folder / "t.dat").write_bytes(content.encode() if isinstance(content, str) else content)
    return batchstat.run(f"$EXEC MLREG DATA=t.dat {options}\n{statements}")


@pytest.fixture
def clean(folder):
    result = run_table(folder, CLEAN)
    assert result.problems[0].table("fitted").column("observed") == [0.435, -1.5, 2.25, 3, 4.125]
    return result.listing


@pytest.mark.parametrize("form", TABLES)
def test_tables(form, folder, clean, any_blocks):
    assert run_table(folder, TABLES[form]).listing == clean


@pytest.mark.parametrize("form", ENCODED)
def test_encodings_of_tables_and_decks(form, folder, clean, any_blocks):
    assert run_table(folder, ENCODED[form](CLEAN)).listing == clean
    (folder / "a.deck").write_bytes(ENCODED[form](inline("MLREG", STATEMENTS, CLEAN)))
    assert batchstat.run("a.deck").listing == clean


def test_headers_in_another_case(folder, clean):
    listing = run_table(folder, table(names=[name.upper() for name in NAMES])).listing
    assert listing.upper() == clean.upper()


def keywords_lowered(line):
    first, *rest = line.split(" ")
    return (
        " ".join([first.lower(), *rest])
        if first.startswith("$") or first in ("MODEL", "PLOT")
        else line
    )


DECK_FORMS = {
    "padded": lambda lines: [line.ljust(80) for line in lines],
    "sequence numbers": lambda lines: [f"{line:72}{i * 10:08}" for i, line in enumerate(lines)],
    "lettered sequence numbers": lambda lines: [
        f"{line:72}DECK{i:04}" for i, line in enumerate(lines)
    ],
    "lower case": lambda lines: list(map(keywords_lowered, lines)),
    "empty lines": lambda lines: [
        f"\n{line}" if "$EXEC" in line else line for line in [*lines, ""]
    ],
}


@pytest.mark.parametrize("form", DECK_FORMS)
def test_decks(form):
    names = ("mlreg-yield", "curvln-five", "curvln-table")
    text = "".join((DECKS / f"{name}.deck").read_text() for name in names)
    lines = [line for line in text.splitlines() if not line.startswith("$*")]
    assert batchstat.run("\n".join(DECK_FORMS[form](lines))).listing == batchstat.run(text).listing


def test_curly_quotes(folder, clean):
    statements = (
        STATEMENTS.replace("rain", "\u201crain\u201d")
        .replace("= v", "= \u2018v")
        .replace("é +", "é\u2019 +")
    )
    assert run_table(folder, CLEAN, statements=statements).listing == clean


def test_columns_stay_aligned_in_other_scripts(folder):
    listing = run_table(folder, CLEAN.replace("Épi", "大麦の品種").replace("Maris", "नमस्ते")).listing
    lines = listing.partition("LEVELS OF THE CLASSES\n\n")[2].splitlines()[:4]
    assert len({len(line) for line in lines}) > 1
    assert len({width(line) for line in lines}) == 1
    assert width("大麦") == 4


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


def test_workbooks(folder, clean):
    rows = [[row[0], *(None if c == "NA" else float(c) for c in row[1:])] for row in ROWS]
    padded = [["Barley trial"], [], *([None, *row] for row in [NAMES, *rows])]
    assert run_table(folder, save_workbook(folder / "b.xlsx", one=padded)).listing == clean
    both = save_workbook(folder / "b.xlsx", notes=[["hello"]], Data=[NAMES, *rows])
    assert run_table(folder, both, "SHEET=data").listing == clean
    assert "Did you mean Data?" in run_table(folder, both, "SHEET=dat").listing


def test_a_workbook_holds_decimals_and_dates(folder):
    days = [datetime.date(2021, 3, 1), datetime.date(2020, 12, 25)]
    rows = [["day", "x", "y"], *([days[i % 2], i / 10, 3 * i / 10] for i in range(1, 6))]
    book = save_workbook(folder / "b.xlsx", one=rows)
    (problem,) = run_table(folder, book, statements="MODEL y = day + x").problems
    assert problem.table("levels").column("level") == ["2020-12-25", "2021-03-01"]
    assert problem.table("coefficients").column("se") == [0, 0, 0]


def test_a_workbook_cell_with_an_error_is_named(folder):
    book = save_workbook(
        folder / "b.xlsx", one=[["x", "y"], [1, 2], [2, "#DIV/0!"], [3, 5], [4, "#N/A"]]
    )
    listing = run_table(folder, book, statements="MODEL y = x").listing
    assert "CELL B3" in listing
    assert "'#DIV/0!' in column y is not a number" in listing


def test_workbooks_that_are_damaged_or_too_large(folder, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "x", 1
    book.save(folder / "far.xlsx")
    far = (folder / "far.xlsx").read_bytes()
    assert "reaches to cell XFD1048576" in run_table(folder, far).listing
    assert "not an .xlsx workbook" in run_table(folder, far[:500]).listing
    with zipfile.ZipFile(folder / "other.zip", "w") as archive:
        archive.writestr("a.txt", "a")
    assert "not an .xlsx workbook" in run_table(folder, (folder / "other.zip").read_bytes()).listing
    monkeypatch.setattr("batchstat.limits.WORKBOOK_BYTES", 1000)
    assert "unpacks to over 1000 bytes" in run_table(folder, far).listing


def observed(content, options=""):
    deck = inline("MLREG", "MODEL y = 1\nPRINT FITTED", content, options)
    return solved(deck).table("fitted").column("observed")


@pytest.mark.parametrize("content", ['x,y\n1,"1,234"\n2,"2,500"', "x;y\n1;1,234\n2;2,500"])
def test_a_mark_that_could_be_either_is_asked_about(content):
    assert "add DECIMAL=COMMA if it sets off decimals" in rejection(
        inline("MLREG", "MODEL y = x", content)
    )
    assert observed(content, "DECIMAL=,") == [1.234, 2.5]
    assert observed(content, "DECIMAL=POINT") == [1234, 2500]


def test_other_columns_and_late_rows_settle_the_mark(any_blocks):
    assert observed("x;y\n0,5;1,234\n2;2,500") == [1.234, 2.5]
    assert observed("x;y\n0,5;1.234\n2;2.500") == [1234, 2500]
    assert observed("x,y\n1,1.234\n2,2.500") == [1.234, 2.5]
    assert observed("x;y\n" + "1;1,234\n" * 300 + "2;0,5")[0] == 1.234
    assert observed("y\n1,5\n2,25") == [1.5, 2.25]


def test_options_settle_the_rest(folder, clean):
    assert observed("x,y\n1,-99.0\n2,?\n3,4", "MISSING=-99,?") == [4]
    assert observed("x;y\n1;-99,9\n2;9\n3;4,5", 'MISSING="-99,9"') == [9, 4.5]
    assert "'NA' in column y" in rejection(
        inline("MLREG", "MODEL y = x", "x,y\n1,NA\n2,3", "MISSING=NONE,-9")
    )
    assert observed("y\n1\ny\n2\n3", "SKIP=2") == [2, 3]
    assert observed("x:y\n1:2", "SEP=:") == [2]
    assert run_table(folder, CLEAN.encode("mac-roman"), "ENCODING=mac-roman").listing == clean


def test_the_kind_of_a_column_does_not_depend_on_the_blocks(any_blocks):
    rows = "".join(f"{i % 2},{i}\n" for i in range(40)) + "".join(
        f"v{i % 2},{i}\n" for i in range(60)
    )
    levels = solved(inline("MLREG", "MODEL y = a", "a,y\n" + rows)).table("levels")
    assert levels.column("level") == ["0", "1", "v0", "v1"]
    late = "a,y\n" + "1,2\n" * 300 + "oops,3"
    assert "CARD 304, COLUMNS 1-4: 'oops'" in rejection(inline("MLREG", "MODEL y = a", late))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n2,8.7S\n3,4", "TABLE LINE 3, COLUMNS 3-6: '8.7S' in column y is not a number"),
        ("x,y\n<0.5,2\n<0.5,3\n3,4", "TABLE LINE 2, COLUMNS 1-4: '<0.5' in column x"),
        ('x,y\n1.5,2\n"2,5",3\n3.5,4', "'2,5' in column x is not a number. Write the whole column"),
        ("x,y\n1,2\n2\n3,4", "TABLE LINE 3, COLUMN 1: this row has 1 cell, but the header has 2"),
        ("x,y\n1,2\n2,3,5\n3,4", "TABLE LINE 3, COLUMN 5: this row has 3 cells"),
        ("x,y\n1,2,5\n2,3,5\n3,4,5", "TABLE LINE 2, COLUMN 5: this row has 3 cells"),
        ("x;y;z\n1;80;5,1;\n2;85;6;7", "LINE 3, COLUMN 8: this row has 4 cells"),
        ("x\ty\n1\t80\t5\n2\t85\t6", "LINE 2, COLUMN 6: this row has 3 cells"),
        ("x,y,note\n1,950,\n2,1,250,\n3,990,", "LINE 3, COLUMN 9: this row has 4 cells"),
        (
            'x,y,n\n1,2,a\n2,3,"\n3,5,b\n4,6,"\n5,9,',
            "LINE 3, COLUMN 5: a quote in this row joins 3",
        ),
        ("x,y (t)\n1,2\n2,3\n\nx,y\n1,5\n2,6", "LINE 5, COLUMNS 1-3: this looks like the header"),
        (
            "p  x    y    n\n1  1.5  2.5  a\n2       3.5  4 b\n3  2.5  4.5  c",
            "nothing under one of",
        ),
        ("x;y;plot\n1;1,234;1.1\n2;1,410;1.2", "the comma could set off decimals or thousands"),
        ("x\ty\n0,5\t987\n1,5\t1.234", "the point could set off decimals or thousands"),
        ("x\ty\n1\t1.125\n2\t1,234\n3\t2.375", "LINE 3, COLUMNS 3-7: in column y, the comma"),
        ("x;y\n1;1,12\n2;1.234\n3;2,37", "Correct the cell if it is a slip"),
        ("\x01\n", "the header names no column"),
        ("x,y,x\n1,2,3", "TABLE LINE 1, COLUMN 5: columns 1 and 3 are both named x"),
        ('x,y\n1,2\n"2,3\n4,5', "TABLE LINE 3, COLUMNS 1-4: the quotes in this row do not pair up"),
        ("x,y\n1,2\n2,-inf", "TABLE LINE 3, COLUMNS 3-6: column y holds an infinity"),
        ("x,y\ninf,2\ninf,3", "column x holds an infinity"),
        ("x,y\n1,2\n2,1e999999999", "out of range"),
        ("x,y\n1,2\n2," + "7" * 5000, "out of range"),
        ("x,y\n1,NA\nNA,2", "no rows are left: 2 dropped for a missing value"),
        ("x,y\n1,\n2,", "column y is empty"),
        ("x,y\n", "there are no rows of data"),
        ("", "the table is empty"),
        ("x,y\n1,2\nПшеница,3".encode("cp1251"), "LINE 3: this line is in neither UTF-8 nor"),  # noqa: RUF001
        (b"x,y\n\xc3\xa9,1\n\xe9,2\n", "LINE 3: this line is not valid UTF-8 text"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "this is not a text file"),
        ("x,y\n" + "1" * 3_000_000, "longer than 1000000 bytes"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_faults_name_the_cell(content, message, folder):
    (problem,) = run_table(folder, content, statements="MODEL y = x").problems
    assert problem.status == "rejected"
    assert message in problem.messages[0].text


@pytest.mark.parametrize("seed", range(8))
def test_the_vector_reader_agrees_with_reading_each_cell(seed):
    rng = random.Random(seed)
    longest = rng.choice([2, 7, 12, 20, 40])
    texts = [
        "".join(rng.choices("0123456789" * longest + "...-+eE x", k=rng.randint(0, longest)))
        for _ in range(1500)
    ]
    for text, value in zip(texts, cells_of_texts(texts, Convention()).values(), strict=True):
        if " " not in text.strip():
            expected = number(text.strip())
            assert (value if isinstance(value, Fraction) else None) == expected, text


def test_a_closing_row_of_totals_is_warned_of():
    table = "plot,x,y\nA,1,2\nB,2,5\nC,4,6\nTotal,7,13"
    (message,) = solved(inline("MLREG", "MODEL y = x", table)).messages
    assert "this row is marked Total" in message.text
    assert solved(
        inline("MLREG", "MODEL y = x", table.replace("Total", "Mean") + "\nSD,1,2")
    ).messages
    assert not solved(inline("MLREG", "MODEL y = plot", table.replace("A", "Total"))).messages


def test_the_decimal_mark_does_not_touch_a_workbook_s_numbers(folder):
    book = save_workbook(
        folder / "b.xlsx", one=[["y"], ["2,5"], [1.234], [-0.05], [1e-7], [1.5e20]]
    )
    for options in ("", "DECIMAL=COMMA"):
        (problem,) = run_table(folder, book, options, "MODEL y = 1\nPRINT FITTED").problems
        assert problem.table("fitted").column("observed") == [2.5, 1.234, -0.05, 1e-7, 1.5e20]


def test_formatting_and_hidden_sheets_are_not_data(folder):
    book = openpyxl.Workbook()
    for row in (["x", "y"], [1, 2], [2, 5]):
        book.active.append(row)
    book.active["Z1000000"].number_format = "0.00"
    book.create_sheet("lists").append(["a"])
    book["lists"].sheet_state = "hidden"
    book.save(folder / "b.xlsx")
    assert run_table(folder, (folder / "b.xlsx").read_bytes(), statements="MODEL y = x").status == 0


@pytest.mark.parametrize(
    "name", ["novan-2x2x3x4", "pool10-alloy", "lsqrs-dials", "screen-warp", "confound-two"]
)
def test_every_program_takes_numbered_cards_and_finds_its_own_archive_deck(name):
    lines = (DECKS / f"{name}.deck").read_text().splitlines()
    cards = [line for line in lines if not line.startswith("$")]
    numbered = "\n".join(DECK_FORMS["sequence numbers"](cards))
    assert batchstat.run(numbered).listing == batchstat.run(DECKS / f"{name}.deck").listing
