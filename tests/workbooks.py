"""Small workbooks of each kind. A cell is a number, a text or None."""

import io
import struct
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(rows, hidden=(), merged=(), **other_sheets):
    """`hidden` has rows, and `merged` has a first row, a last row and a column, all from 0."""
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for row in hidden:
        book.active.row_dimensions[row + 1].hidden = True
    for top, bottom, column in merged:
        book.active.merge_cells(None, top + 1, column + 1, bottom + 1, column + 1)
    for title, others in other_sheets.items():
        sheet = book.create_sheet(title)
        for row in others:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def xls(rows, hidden=(), merged=()):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for top, bottom, column in merged:
        sheet.merge(top, bottom, column, column)
    for r, row in enumerate(rows):
        sheet.row(r).hidden = r in hidden
        for c, cell in enumerate(row):
            if cell == "#DIV/0!":
                sheet.row(r).set_cell_error(c, cell)
            elif isinstance(cell, str) and cell.startswith("="):
                sheet.write(r, c, xlwt.Formula(cell[1:]))
            elif cell is not None:
                sheet.write(r, c, cell)
    book.save(data)
    return data.getvalue()


def ods_of(table):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{table}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def ods(rows, hidden=(), merged=()):
    spans = {(top, column): bottom - top + 1 for top, bottom, column in merged}

    def cell(r, c, value):
        span = f'table:number-rows-spanned="{spans[r, c]}"' if (r, c) in spans else ""
        if value is None:
            return "<table:table-cell/>"
        kind = f'office:value-type="float" office:value="{value}"'
        if value == "#DIV/0!":
            kind = 'table:formula="of:=1/0" office:value-type="string" office:string-value="" '
            kind += 'calcext:value-type="error"'
        elif str(value).startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        elif isinstance(value, str):
            kind = 'office:value-type="string"'
        text = f"<text:p>{escape(str(value))}</text:p>"
        return f"<table:table-cell {kind} {span}>{text}</table:table-cell>"

    lines = (
        f"""<table:table-row table:visibility="{"collapse" if r in hidden else "visible"}">"""
        + "".join(cell(r, c, value) for c, value in enumerate(row))
        + "</table:table-row>"
        for r, row in enumerate(rows)
    )
    return ods_of("".join(lines))


def record(kind, body=b""):
    def short(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + short(number >> 7)

    return short(kind) + short(len(body)) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, hidden=(), merged=(), first=(0, 0)):
    """The last row starts at the cell `first`, if that is farther on."""
    sheet = [record(129), record(148, struct.pack("<4I", 0, 1, 0, 1)), record(145)]
    for r, row in enumerate(rows):
        r, left = max((r, 0), first) if row is rows[-1] else (r, 0)
        flags = 0x10 * (r in hidden)
        sheet.append(record(0, struct.pack("<IIHBBBI", r, 0, 300, 0, flags, 0, 0)))
        for c, value in enumerate(row, left):
            head = struct.pack("<II", c, 0)
            if value == "#DIV/0!":
                sheet.append(record(3, head + b"\7"))
            elif isinstance(value, str):
                sheet.append(record(6, head + wide(value)))
            elif value is not None:
                sheet.append(record(5, head + struct.pack("<d", value)))
    sheet.append(record(146))
    sheet += [record(176, struct.pack("<4I", top, end, c, c)) for top, end, c in merged]
    bundle = record(156, struct.pack("<II", 0, 1) + wide("r1") + wide("Sheet"))

    def link(kind, target):
        relation = f'<Relationship Id="r1" Type="{RELATIONS}/{kind}" Target="{target}"/>'
        return f"<Relationships>{relation}</Relationships>"

    return zipped(
        {
            "_rels/.rels": link("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": link("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": b"".join(
                [*map(record, (131, 143)), bundle, *map(record, (144, 157, 132))]
            ),
            "xl/worksheets/sheet1.bin": b"".join([*sheet, record(130)]),
        }
    )


WRITERS = {"xlsx": xlsx, "xls": xls, "xlsb": xlsb, "ods": ods}
