"""Kinds of file, frames, and tables with blemishes."""

import gzip
import io
from itertools import product

import workbooks
from support import csv_text, inline

from compat.kinds.common import (
    measured,
    observations,
    settings,
    some,
    spelled,
    workbook,
    zipped,
)


def untidy(rng):
    """Tables with a blemish that 0.1.0 took in its stride."""
    rows = [
        f"{block},{gen},{measured(rng)},{rng.choice(['', 'ok', 'late'])}"
        for block, gen in product("123", rng.choice(["ABC", ("1.10", "2.5", "check")]))
    ]
    blemish = rng.choice(
        ["hail on 3 May,,,", ",,,", ",,,seen", "Total,,540,", "Total,all,99,", "2,B,NA,", "01,A,7,"]
    )
    rows.insert(rng.choice([0, 4, len(rows)]), blemish)
    table = some(rng, "Trial 7,,,") + "\nblock,gen,y,note\n" + "\n".join(rows)
    statements = "CLASS block gen\nMODEL y = block + gen\nMEANS gen"
    return {"run.deck": inline("LSQRS", statements, table)}


def _step(rng, data, options=""):
    program, statements = rng.choice(
        [
            ("LSQRS", "CLASS dose\nMODEL y = site + dose + x\nMEANS site dose COMPARE=LSD"),
            ("MLREG", "MODEL y v = x + z + site\nPRINT FITTED"),
            ("SCREEN", "RESPONSE y\nWEIGHTS COUNT"),
        ]
    )
    return {"run.deck": f"$EXEC {program} DATA={data} {options}\n{statements}\n"}


def _columns(rng):
    """As a program holds them: numbers, text and None."""

    def typed(cell):
        return None if cell == "NA" else cell if isinstance(cell, int) else float(cell)

    names, rows = observations(rng)
    sites, *numbers = zip(*rows, strict=True)
    return dict(zip(names, [list(sites), *(list(map(typed, c)) for c in numbers)], strict=True))


def book(kind):
    def case(rng):
        lines = [["A trial"], []] * rng.randint(0, 1) + spelled(*observations(rng))
        options = some(rng, "SHEET=1")
        return _step(rng, f"t.{kind}", options) | {f"t.{kind}": workbook(kind, lines)}

    return case


def moved_parts(rng):
    """A workbook whose sheet is not where Excel puts it."""
    name = rng.choice([b"plots.xml", b"Sheet1.XML"])
    parts = workbooks.unzipped(workbook("xlsx", spelled(*observations(rng))))
    parts = {part: content.replace(b"sheet1.xml", name) for part, content in parts.items()}
    parts[f"xl/worksheets/{name.decode().lower()}"] = parts.pop("xl/worksheets/sheet1.xml")
    return _step(rng, "t.xlsx") | {"t.xlsx": zipped(parts)}


def merged_labels(rng):
    rows = [[g if n == 0 else None, float(measured(rng))] for g in "ABC" for n in range(3)]
    kind = rng.choice(["xlsx", "xls", "xlsb", "ods"])
    content = workbooks.WRITERS[kind]([["g", "y"], *rows], merged=[(1, 3, 0), (4, 6, 0), (7, 9, 0)])
    content = content if kind == "xls" else zipped(workbooks.unzipped(content))
    return {"run.deck": "$EXEC LSQRS DATA=t.dat\nMODEL y = g\nMEANS g\n", "t.dat": content}


def gzipped(rng):
    names, rows = observations(rng)
    content = rng.choice([csv_text(names, rows).encode(), workbook("xlsx", spelled(names, rows))])
    return _step(rng, "t.gz") | {"t.gz": gzip.compress(content, mtime=0)}


def parquet(rng):
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = _columns(rng)
    types = {"z": rng.choice([pa.float32(), pa.float64()]), "w": rng.choice([pa.int8(), None])}
    arrays = {name: pa.array(cells, types.get(name)) for name, cells in columns.items()}
    data = io.BytesIO()
    pq.write_table(
        pa.table(arrays),
        data,
        row_group_size=rng.choice([7, 1000]),
        compression=rng.choice(["snappy", "zstd", "none"]),
        use_dictionary=rng.random() < 0.5,
    )
    return _step(rng, "t.parquet") | {"t.parquet": data.getvalue()}


def set_of_files(rng):
    names, rows = observations(rng)
    files = {
        "logs/a.csv": csv_text(names, rows[:9]),
        "logs/b.csv": csv_text(names[::-1], [row[::-1] for row in rows[9:20]]),
        "logs/c.csv": csv_text(names, rows[20:]),
        "logs/notes.txt": "Not a table",
    }
    return _step(rng, rng.choice(["logs/*.csv", "*/*.csv"])) | files


def frame(library):
    def case(rng):
        order = rng.choice([None, rng.sample(["north", "Épi", "T2", "T10"], 4)])
        described = {"library": library, "columns": _columns(rng), "order": {"site": order}}
        return _step(rng, "Trial") | settings(frames={"trial": described})

    return case


def table_options(rng):
    """The options of $EXEC in 0.1.0."""
    names, rows = observations(rng)
    text = "a remark\nand another\n" + csv_text(names, rows).replace(",", "|").replace(".", ",")
    options = "SEP=| DECIMAL=COMMA SKIP=2 ENCODING=cp850 MISSING=-99,lost"
    content = text.replace("NA", rng.choice(["-99", "lost"])).encode("cp850")
    return _step(rng, "t.txt", options) | {"t.txt": content}


def columns_and_levels(rng):
    """HEADER=NO, DATES=, names by place, AS=TEXT and SEPARATELY."""
    days = rng.choice([("01/02/21", "02/01/21", "03/03/20"), ("1/11/2020", "12/1/2021")])
    cells = product(days, ("1.1", "1.10", "007"), range(2))
    rows = [(day, g, measured(rng, lost=0.1), measured(rng, lost=0.1)) for day, g, _ in cells]
    statements = some(rng, "CLASS column2 AS=TEXT", "SEPARATELY") + (
        "\nCLASS column1\nMODEL column3 column4 = column1 + column2\nMEANS column1"
    )
    options = f"HEADER=NO DATES={rng.choice(['DMY', 'MDY'])} MISSING=-99,'not done'"
    return {"run.deck": inline("LSQRS", statements, csv_text(rows[0], rows[1:]), options)}


def ordinary_table(rng):
    """Tables that 0.1.0 refused, or whose levels it sorted as words."""
    months, spans = ("March", "April", "December"), ("2 days", "10 days", "3 weeks")
    levels = rng.choice(["ABC", months, spans, ("9:30 AM", "1:15 PM", "11:00 AM")])
    form = rng.choice(["{}", "{}%", "${}", "{}E 00"])
    lines = ["g,y,note", *(f"{g},{form.format(measured(rng))},ok" for g in levels * 3)]
    change = rng.randrange(5)
    if change == 0:
        lines.insert(1, ",(t/ha),")
    elif change == 1:
        lines.append("* weighed wet")
    elif change == 2:
        lines[3] = lines[3].removesuffix(",ok")
    elif change == 3:
        lines[1:] = [f'"{n}",{line}' for n, line in enumerate(lines[1:], 1)]
    return {"run.deck": inline("LSQRS", "MODEL y = g\nMEANS g", "\n".join(lines))}


def cautioned(rng):
    """A row that ends early, in a step that is not its job's first."""
    rows = "\n".join(f"{g},{measured(rng)},{measured(rng)}" for g in "ABC" * 3)
    steps = (inline("LSQRS", "MODEL y = g", f"g,y,v\n{rows}{end}") for end in ("", "\nA,20"))
    return {"run.deck": some(rng, "$JOB Barley") + "\n" + "".join(steps)} | settings(cautions=True)
