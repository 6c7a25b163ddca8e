"""What the makers of cases share."""

import csv
import io
import json
import re
import zipfile

import workbooks
from support import csv_text, inline

METHODS = ("LSD", "TUKEY", "DUNCAN", "SCHEFFE", "BONFERRONI", "SIDAK", "HOLM")


def some(rng, *lines):
    return "\n".join(line for line in lines if rng.random() < 0.5)


def compare(rng):
    return f"COMPARE={rng.choice(METHODS)} {some(rng, 'ALPHA=0.1')}"


def measured(rng, centre=20.0, lost=0.0):
    return "NA" if rng.random() < lost else f"{centre + rng.uniform(-4, 4):.2f}"


def settings(**values):
    """The file that tells `observe` what to do beside running the deck."""
    return {"case.json": json.dumps(values)}


def workbook(kind, lines):
    """With no trace of the clock, since a case's bytes are its key in the cache."""
    rows = [[float(c) if re.fullmatch(r"-?[\d.]+", c) else c or None for c in x] for x in lines]
    content = workbooks.WRITERS[kind](rows)
    return content if kind == "xls" else zipped(workbooks.unzipped(content))


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in parts.items():
            timeless = re.sub(rb"\d{4}-\d\d-\d\dT[\d:]+Z", b"2000-01-01T00:00:00Z", content)
            archive.writestr(zipfile.ZipInfo(name), timeless)
    return data.getvalue()


def spelled(names, rows):
    return [[str(cell) for cell in row] for row in [names, *rows]]


def filed(rng, program, statements, names, rows):
    """The table in the deck, or in one of the kinds of file that 0.1.0 reads."""
    setup = some(rng, f"$OPTION DIGITS={rng.randint(4, 15)}", "$OPTION WIDTH=90 LINES=0") + "\n"
    form = rng.choice(["inline", "commas", "semicolons", "tabs", "aligned", "workbook"])
    lines = spelled(names, rows)
    if form == "inline":
        return {"run.deck": setup + inline(program, statements, csv_text(names, rows))}
    if form == "workbook":
        content = workbook("xlsx", [["A trial"], [], *lines])
    elif form == "aligned":
        content = "".join("".join(f"{cell:>12}" for cell in line) + "\n" for line in lines)
    else:
        text, separator = io.StringIO(), {"commas": ",", "semicolons": ";", "tabs": "\t"}[form]
        if form == "semicolons":
            lines = [[cell.replace(".", ",") for cell in line] for line in lines]
        csv.writer(text, delimiter=separator).writerows(lines)
        content = text.getvalue().encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"]))
    return {"run.deck": f"{setup}$EXEC {program} DATA=t.dat\n{statements}\n", "t.dat": content}


def observations(rng):
    return ("site", "dose", "x", "z", "w", "y", "v"), [
        (
            rng.choice(["north", "Épi", "T2", "T10"]),
            rng.choice(["0", "0.5", "2.25"]),
            measured(rng, 6),
            measured(rng, 90, 0.03),
            rng.randint(0, 9),
            measured(rng, lost=0.05),
            measured(rng, 50, 0.05),
        )
        for _ in range(rng.randint(30, 60))
    ]
