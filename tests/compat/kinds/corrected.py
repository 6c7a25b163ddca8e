"""Small cases that show one correction each, or that stand just beside one."""

import io

import workbooks
from support import csv_text, inline

from compat.kinds.common import measured, zipped

Y = "y", [1.5, 2.0, 4.5, 6.0]
NO_RESIDUAL = (
    "$EXEC NOVAN\n0\n    2    6    0 H\n       1   2   3\n  81.5  33.9  38.9  23.3  21.7  15.2\n"
)


def one_way(labels, options=""):
    def case(rng):
        rows = [(label, measured(rng)) for label in labels * 3]
        table = csv_text(("g", "y"), rows)
        return {"run.deck": inline("LSQRS", "CLASS g\nMODEL y = g\nMEANS g", table, options)}

    return case


def table(text, options="", statements="MODEL y = g", program="LSQRS"):
    return deck(inline(program, statements, text, options))


def deck(text):
    return lambda _: {"run.deck": text}


def _means_of(data, more=""):
    return {"run.deck": f"$EXEC LSQRS DATA={data}\n{more}MODEL y = g\nMEANS g\n"}


def error_cell(_):
    """The error was saved with the value 0."""
    parts = workbooks.unzipped(workbooks.ods([["g", "y"], *zip("aabb", [1, 2, 4, 0], strict=True)]))
    error = b'office:value="0" table:formula="of:=1/0" ><text:p>#DIV/0!'
    parts["content.xml"] = parts["content.xml"].replace(b'office:value="0" ><text:p>0', error)
    return _means_of("t.ods") | {"t.ods": zipped(parts)}


def _parquet(make_columns):
    def case(_):
        import pyarrow as pa
        import pyarrow.parquet as pq

        names, columns = zip(*make_columns(pa), strict=True)
        data = io.BytesIO()
        pq.write_table(pa.table(list(columns), names=list(names)), data)
        return _means_of("t.parquet") | {"t.parquet": data.getvalue()}

    return case


twin_names = _parquet(lambda _: [("g", list("aabb")), ("n", [1, 2, 3, 5]), Y, ("n", [7, 9, 8, 6])])
ordered_levels = _parquet(
    lambda pa: [
        ("g", pa.DictionaryArray.from_arrays([0, 0, 1, 1], ["wet", "dry"], ordered=True)),
        Y,
    ]
)
nanoseconds = _parquet(lambda pa: [("g", pa.array([1, 1, 2, 2], pa.timestamp("ns"))), Y])


def double_star(_):
    files = {"logs/a/1.csv": "g,y\na,1\na,2\nb,4\nb,6\n", "logs/a/b/2.csv": "g,y\na,3\nb,9\n"}
    return _means_of("logs/**/*.csv") | files


def fill_across_files(_):
    files = {"1.csv": "g,y,v\na,1,0\n,2,0\nb,4,0\n,6,0\n", "2.csv": "g,y,v\n,3,0\na,2,0\n"}
    return _means_of("*.csv", "FILL g\n") | files
