"""Error cells, merges that hide something, sheets without a table, passwords and panics."""

import io
import os
import re
import struct

import olefile
import pytest
import xlwt
from support import cautions, csv_text, inline, invoke, rejection, solved
from workbooks import RELATIONS, WRITERS, ods, record, unzipped, wide, xls, xlsb, xlsx, zipped
from xlwt.CompoundDoc import XlsDoc

from batchstat.formats.tables.sources.workbook.panics import quiet_panics

ROWS = [["g", "y"], ["a", 1.5], ["a", 2.5], ["b", 4], ["b", 7], ["c", 3], ["c", 77]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def deck(folder):
    def with_file(content, statements="MODEL y = g", options=""):
        (folder / "t.dat").write_bytes(content)
        return f"$EXEC LSQRS DATA=t.dat {options}\n{statements}\n"

    return with_file


def as_text(rows):
    return solved(inline("LSQRS", "MODEL y = g", csv_text(rows[0], rows[1:])))


def changed(book, path, pattern, new):
    parts = unzipped(book)
    parts[path], count = re.subn(pattern, lambda _: new.encode(), parts[path])
    assert count == 1
    return zipped(parts)


def xlsx_ending_in(cell):
    return changed(xlsx(ROWS), SHEET, rb'<c r="B7".*?</c>', cell)


def ods_ending_in(attributes, content):
    cell = f"<table:table-cell {attributes}>{content}</table:table-cell>"
    return changed(ods(ROWS), "content.xml", rb'<[^<]*value="77".*?</table:table-cell>', cell)


def biff(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def stream_of(book):
    with olefile.OleFileIO(io.BytesIO(book)) as storage:
        return storage.openstream("Workbook").read()


def compound(stream):
    file = io.BytesIO()
    XlsDoc().save(file, stream)
    return file.getvalue()


def xls_with(records):
    """The records come after the cells of the one sheet."""
    stream = stream_of(xls(ROWS))
    at = stream.rindex(struct.pack("<HH", 0x23E, 18))
    return compound(stream[:at] + records + stream[at:])


def xlsb_ending_in(cell):
    parts, path = unzipped(xlsb(ROWS)), "xl/worksheets/sheet1.bin"
    parts[path] = parts[path].replace(record(5, struct.pack("<IId", 1, 0, 77)), cell)
    return zipped(parts)


FORMULA, ZERO = 'table:formula="of:=1/0"', 'office:value-type="float" office:value="0"'
TEXT = 'office:value-type="string"'
ERROR_CELLS = [
    (xlsx_ending_in, '<c r="B7" t="e"><f>1/0</f><v>#DIV/0!</v></c>', "#DIV/0!"),
    (xlsx_ending_in, '<c r="B7" t="e"><f>1/0</f><v>0</v></c>', "#ERROR!"),
    (xlsx_ending_in, '<c t="e" r="B7"><f>1/0</f></c>', "#ERROR!"),
    (xlsx_ending_in, "<c r='B7'\nt = 'e'><v>7</v></c>", "#ERROR!"),
    (xlsx_ending_in, '<c r="B7" t="e"/>', "#ERROR!"),
    (xlsx_ending_in, '<c t="e" vm="1"><v>#SPILL!</v></c>', "#SPILL!"),
    (xlsx_ending_in, '<c r="B7" t="n"><f>1/0</f><v>#DIV/0!</v></c>', "#DIV/0!"),
    (xls_with, biff(0x205, struct.pack("<3H2B", 6, 1, 15, 0x2B, 1)), "#GETTING_DATA"),
    (xlsb_ending_in, record(11, struct.pack("<IIBHII", 1, 0, 23, 0, 0, 0)), "#REF!"),
]
ODS_ERROR_CELLS = [
    (f"{FORMULA} {ZERO}", "<text:p>#DIV/0!</text:p>", "#DIV/0!"),
    (f"{FORMULA} {ZERO}", "<text:p>Err:502</text:p>", "Err:502"),
    (f"{FORMULA} {ZERO}", "<text:p><text:span>#WERT!</text:span></text:p>", "#WERT!"),
    (ZERO, '<text:p text:style-name="P1">#REF!</text:p>', "#REF!"),
    (f'{FORMULA} {TEXT} office:string-value=""', "<text:p>#NAME?</text:p>", "#NAME?"),
    (f'{ZERO} calcext:value-type="error"', "<text:p>0</text:p>", "#ERROR!"),
    (f'{FORMULA} office:value-type="error" office:string-value="#NUM!"', "", "#NUM!"),
    (
        f"{FORMULA} {ZERO}",
        "<office:annotation><text:p>why?</text:p></office:annotation><text:p>#NUM!</text:p>",
        "#NUM!",
    ),
]


@pytest.mark.parametrize(("make", "cell", "shown"), ERROR_CELLS)
def test_an_error_cell_in_excel_formats(make, cell, shown, deck):
    assert f"CELL B7: '{shown}' in column y" in rejection(deck(make(cell)))
    assert solved(deck(make(cell), options=f'MISSING="{shown}"')).table("rows").rows == ((6, 5, 1),)


@pytest.mark.parametrize(("attributes", "content", "shown"), ODS_ERROR_CELLS)
def test_an_error_cell_in_ods(attributes, content, shown, deck):
    assert f"CELL B7: '{shown}' in column y" in rejection(deck(ods_ending_in(attributes, content)))


@pytest.mark.parametrize("shown", ["###", "#502", "Lot:502", "502"])
def test_a_number_that_only_looks_odd_is_no_error(shown, deck):
    attributes = f'{FORMULA} office:value-type="float" office:value="502"'
    book = ods_ending_in(attributes, f"<text:p>{shown}</text:p>")
    assert solved(deck(book)) == as_text([*ROWS[:-1], ["c", 502]])


@pytest.mark.parametrize(
    ("cell", "level"),
    [
        ('t="b"><v>false</v>', "FALSE"),
        ('t="inlineStr"><is><t><![CDATA[d]]></t></is>', "d"),
        ('t="inlineStr"><is><t>d_x000D_e</t></is>', "d e"),
    ],
)
def test_spellings_that_an_older_calamine_misreads(cell, level, deck):
    book = changed(xlsx(ROWS), SHEET, rb'<c r="A7".*?</c>', f'<c r="A7" {cell}</c>')
    assert solved(deck(book)) == as_text([*ROWS[:-1], [level, 77]])


def test_every_copy_of_a_repeated_error_cell(deck):
    cell = f'<table:table-cell {FORMULA} {ZERO} table:number-columns-repeated="2">'
    row = f'<table:table-row table:number-rows-repeated="2">{cell}<text:p>#N/A</text:p>'
    end = f"{row}</table:table-cell></table:table-row></table:table>"
    book = changed(ods(ROWS), "content.xml", b"</table:table>", end)
    assert solved(deck(book, "MODEL y = 1")).table("rows").rows == ((8, 6, 2),)


def test_not_available_is_missing_whatever_was_saved(deck):
    gap = as_text([*ROWS[:-1], ["c", "NA"]])
    assert solved(deck(ods_ending_in(f"{FORMULA} {ZERO}", "<text:p>#N/A</text:p>"))) == gap
    assert solved(deck(xlsx_ending_in('<c r="B7" t="e"><v>#N/A</v></c>'))) == gap


@pytest.mark.parametrize("kind", WRITERS)
def test_an_error_cell_is_no_level(kind, deck):
    book = WRITERS[kind]([*ROWS, ["#DIV/0!", 5]])
    for statements in ("MODEL y = g", "BY g\nMODEL y = 1", "AVERAGE y PER=g\nMODEL y = 1"):
        error = rejection(deck(book, statements))
        assert "CELL A8: this cell of column g holds the error #DIV/0!" in error
    expected = as_text(ROWS).table("anova")
    assert solved(deck(book, "WHERE g <> '#DIV/0!'\nMODEL y = g")).table("anova") == expected
    assert solved(deck(book, options='MISSING="#DIV/0!"')).table("anova") == expected
    assert solved(deck(book, "MODEL y = 1")).table("rows").column("used") == [7]


@pytest.mark.parametrize("kind", WRITERS)
def test_an_error_cell_decides_no_comparison(kind, deck):
    book = WRITERS[kind]([*ROWS, ["#DIV/0!", 5]])
    for test in ("g = 'a'", "g <> 'a'", "g IN ('a', 'b')", "g = g", "if(g = 'a', 1, 0) = 1"):
        error = rejection(deck(book, f"WHERE {test}\nMODEL y = 1"))
        assert "CELL A8: this cell of column g holds the error #DIV/0!" in error
    for test in ("g = 'a' AND y < 5", "g = 'a'\nWHERE y < 5", "g <> '#DIV/0!' AND g = 'a'"):
        assert solved(deck(book, f"WHERE {test}\nMODEL y = 1")).table("rows").column("used") == [2]


def test_in_text_such_a_level_gets_a_caution():
    def with_level(level):
        return inline("LSQRS", "MODEL y = g", csv_text(ROWS[0], [*ROWS[1:], [level, 5]]))

    assert level_count(solved(with_level("#REF!"))) == 4
    assert "#REF! is taken as a level of g" in cautions(with_level("#REF!"))[0]
    assert not cautions(with_level("#4"))


def level_count(problem):
    return len(problem.table("levels").rows)


def test_a_first_row_of_errors_is_not_one_of_units(deck):
    book = xlsx([["x", "y"], ["#DIV/0!", "#DIV/0!"], *([x, x * x] for x in range(5))])
    assert "CELL A2: '#DIV/0!'" in rejection(deck(book, "MODEL y = x"))


def merged(kind, rows, areas):
    """openpyxl would empty the covered cells, and refuse an overlap."""
    if kind != "xlsx":
        return WRITERS[kind](rows, merged=areas)
    tags = (f'<mergeCell ref="{"AB"[c]}{top + 1}:{"AB"[c]}{end + 1}"/>' for top, end, c in areas)
    listed = f"</sheetData><mergeCells>{''.join(tags)}</mergeCells>"
    return changed(xlsx(rows), SHEET, b"</sheetData>", listed)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_value_hidden_under_a_merged_cell(kind, deck):
    text = deck(merged(kind, ROWS, [(1, 3, 0)]))
    assert solved(text) == as_text(ROWS)
    (caution,) = cautions(text)
    assert "CELL A4: in column g, 'b' is read" in caution and "shows 'a'" in caution
    assert not cautions(deck(merged(kind, ROWS, [(1, 3, 0)]), "MODEL y = 1"))
    assert not cautions(deck(merged(kind, ROWS, [(1, 2, 0), (3, 4, 0)])))
    assert "CELL B3: in column y, '2.5'" in cautions(deck(merged(kind, ROWS, [(1, 2, 1)])))[0]


def test_a_value_hidden_under_a_cell_merged_across(deck):
    across = '</sheetData><mergeCells><mergeCell ref="A3:B3"/></mergeCells>'
    spanned = '<table:table-cell table:number-columns-spanned="2" office:value-type="string">'
    second = rb'<[^<]*>(?=<text:p>a</text:p></table:table-cell><[^<]*value="2.5")'
    for book in (
        changed(xlsx(ROWS), SHEET, b"</sheetData>", across),
        changed(ods(ROWS), "content.xml", second, spanned),
    ):
        (caution,) = cautions(deck(book))
        assert "CELL B3: in column y, '2.5' is read" in caution


@pytest.mark.parametrize("kind", WRITERS)
def test_merges_that_overlap(kind, deck):
    rows = [*ROWS[:2], [None, 2.5], ["b", 4], [None, 7], *ROWS[5:]]
    (caution,) = cautions(deck(merged(kind, rows, [(1, 3, 0), (3, 4, 0)])))
    assert "CELL A4: in column g, the merged cells A2:A4 and A4:A5 overlap" in caution
    assert not cautions(deck(merged(kind, rows, [(1, 2, 0), (1, 2, 0), (3, 4, 0)])))


MACROS = "http://schemas.microsoft.com/office/2006/relationships"
OTHER_SHEETS = {
    "chartsheets": f"{RELATIONS}/chartsheet",
    "dialogsheets": f"{RELATIONS}/dialogsheet",
    "macrosheets": f"{MACROS}/xlMacrosheet",
    "international": f"{MACROS}/xlIntlMacrosheet",
}


def with_other_sheet(kind, place):
    """It comes first. A macro sheet has cells, which here are those of the table."""
    suffix = "xml" if kind == "xlsx" else "bin"
    parts, target = unzipped(WRITERS[kind](ROWS)), f"{place}/sheet1.{suffix}"
    content = parts[f"xl/worksheets/sheet1.{suffix}"]
    if place in ("chartsheets", "dialogsheets"):
        content = b"<chartsheet/>" if kind == "xlsx" else record(129) + record(130)
    parts[f"xl/{target}"] = content
    link = f'<Relationship Id="r9" Type="{OTHER_SHEETS[place]}" Target="{target}"/></Rel'
    links, book = f"xl/_rels/workbook.{suffix}.rels", f"xl/workbook.{suffix}"
    parts[links] = parts[links].replace(b"</Rel", link.encode())
    start, entry = record(143), record(156, struct.pack("<II", 0, 9) + wide("r9") + wide("Other"))
    if kind == "xlsx":
        start = b"<sheets>"
        entry = f'<sheet xmlns:r="{RELATIONS}" name="Other" sheetId="9" r:id="r9"/>'.encode()
    parts[book] = parts[book].replace(start, start + entry)
    return zipped(parts)


def xls_with_other_sheet(sheet_type, flags=0):
    book, file = xlwt.Workbook(), io.BytesIO()
    for sheet in (book.add_sheet("Other"), book.add_sheet("Sheet")):
        for r, row in enumerate(ROWS):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell)
    book.save(file)
    stream = bytearray(stream_of(file.getvalue()))
    entry = stream.index(b"\5\0Other") - 6
    stream[entry + 5] = sheet_type
    stream[stream.index(b"\x81\0\2\0", struct.unpack_from("<I", stream, entry)[0]) + 4] |= flags
    return compound(bytes(stream))


def check_passed_over(book, deck):
    assert solved(deck(book)) == solved(deck(book, options="SHEET=2")) == as_text(ROWS)
    error = rejection(deck(book, options="SHEET=other"))
    assert "is a chart, dialog or macro sheet. The worksheets are Sheet." in error


@pytest.mark.parametrize("place", OTHER_SHEETS)
@pytest.mark.parametrize("kind", ["xlsx", "xlsb"])
def test_sheets_that_hold_no_table(kind, place, deck):
    check_passed_over(with_other_sheet(kind, place), deck)


@pytest.mark.parametrize("marks", [(1, 0), (2, 0), (0, 0x10)], ids=["macro", "chart", "dialog"])
def test_sheets_of_an_xls_that_hold_no_table(marks, deck):
    check_passed_over(xls_with_other_sheet(*marks), deck)


def test_a_chart_on_a_sheet_of_an_xls_is_no_part_of_it(deck):
    opening = biff(0x809, struct.pack("<4H2I", 0x600, 0x20, 0, 0, 0, 0))
    chart = opening + biff(0x203, struct.pack("<3Hd", 1, 1, 0, 999)) + biff(0xA)
    text = deck(xls_with(chart + biff(0xE5, struct.pack("<5H", 1, 1, 3, 0, 0))))
    assert solved(text) == as_text(ROWS)
    assert "hidden under a merged cell" in cautions(text)[0]


def with_password(method):
    stream = stream_of(xls(ROWS))
    return compound(stream[:20] + biff(0x2F, method) + stream[20:])


def encrypted_package():
    book, entry = xls(ROWS), "Workbook".encode("utf-16-le")
    at, name = book.rindex(entry), "EncryptedPackage\0".encode("utf-16-le")
    return book[:at] + name.ljust(64, b"\0") + struct.pack("<H", len(name)) + book[at + 66 :]


def encrypted_ods():
    manifest = "<manifest:file-entry><manifest:encryption-data/></manifest:file-entry>"
    return zipped({"META-INF/manifest.xml": manifest, "content.xml": bytes(range(256))})


PROTECTED = {
    "xls by XOR": lambda: with_password(bytes(6)),
    "xls by RC4": lambda: with_password(b"\1\0\1\0\1\0" + bytes(48)),
    "xlsx": encrypted_package,
    "ods": encrypted_ods,
}


@pytest.mark.parametrize("kind", PROTECTED)
def test_a_password_is_named(kind, deck):
    assert "t.dat is protected by a password" in rejection(deck(PROTECTED[kind]()))


def test_a_panic_shows_our_message_alone(deck, folder, capfd):
    nine_merges_that_are_not_there = biff(0xE5, struct.pack("<H", 9))
    (folder / "t.deck").write_text(deck(xls_with(nine_merges_that_are_not_there)))
    run = invoke("run", "t.deck")
    assert run.exit_code == 1 and "workbook that can be read" in run.stderr
    assert capfd.readouterr().err == ""


def test_whatever_else_goes_to_standard_error_is_kept(capfd):
    with quiet_panics():
        os.write(2, b"from another thread")
    os.write(2, b", and later")
    assert capfd.readouterr().err == "from another thread, and later"
