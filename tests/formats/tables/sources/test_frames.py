"""Tables that are given from Python."""

import random
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from support import csv_text, inline

import batchstat
from batchstat.formats.tables.sources.frame_columns import texts_of

pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")

Y = [1.5, 2.25, 4.0, 8.5]


def run(statements, table, program="LSQRS"):
    return batchstat.run(f"$EXEC {program} DATA=Trial\n{statements}", tables={"tRIAL": table})


def levels(table, name="g"):
    (problem,) = run(f"CLASS {name}\nMODEL y = {name}", table).problems
    assert problem.status == "ok", problem.messages
    return problem.table("levels").column("level")


def arrays(columns):
    return {name: np.array(own) for name, own in columns.items()}


@pytest.mark.parametrize(
    "make",
    [dict, arrays, pd.DataFrame, pl.DataFrame, lambda own: pd.DataFrame(own).convert_dtypes()],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_frame_gives_the_listing_of_the_same_text(make, seed, monkeypatch):
    monkeypatch.setattr("batchstat.formats.tables.sources.frames._CELLS_AT_ONCE", 20)
    rng = random.Random(seed)
    draws = {
        "g": lambda: rng.choice(["a", "b c", "é"]),
        "x": lambda: rng.randrange(-99, 10**12),
        "y": lambda: rng.gauss(0, 1) * 10.0 ** rng.randrange(-8, 8),
    }
    columns = {
        n: [d() if rng.random() > 0.1 else None for _ in range(40)] for n, d in draws.items()
    }
    rows = [["NA" if v is None else v for v in row] for row in zip(*columns.values(), strict=True)]
    statements = "MODEL y = g + x\nPRINT FITTED"
    text = batchstat.run(inline("LSQRS", statements, csv_text(columns, rows)))
    assert text.status == 0
    assert run(statements, make(columns)).listing == text.listing


def test_any_double_is_its_shortest_decimal():
    values = np.random.default_rng(1).integers(0, 2**63, 3000).view(float)
    values = [*values[np.isfinite(values)].tolist(), 10.0, 1e22, 1e-7, 100.05, 0.1 + 0.2]
    assert list(map(Fraction, texts_of(values)[0])) == [Fraction(repr(v)) for v in values]


SINGLES = np.array([0.1, 0.1, 1e-7, 1e-7], np.float32)
DAYS = [date(2024, 3, 1)] * 2 + [date(2023, 12, 31)] * 2
MOMENTS = [datetime(2024, 3, 1, 14, 30)] * 2 + [datetime(2024, 3, 2)] * 2
KINDS = {
    "float32": (SINGLES, ["0.0000001", "0.1"]),
    "booleans": ([True, False, True, False], ["FALSE", "TRUE"]),
    "days": (DAYS, ["2023-12-31", "2024-03-01"]),
    "moments": (MOMENTS, ["2024-03-01 14:30:00", "2024-03-02"]),
    "zoned": ([MOMENTS[0].replace(tzinfo=UTC)] * 4, ["2024-03-01 14:30:00+00:00"]),
    "durations": ([timedelta(hours=h) for h in (1, 1, 2, 2)], ["1:00:00", "2:00:00"]),
    "decimals": ([Decimal(t) for t in ("0.10", "0.10", "2.50", "2.50")], ["0.1", "2.5"]),
    "bytes": ([b"a", b"a", b"b", b"b"], ["a", "b"]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_type_is_read_alike_from_every_frame_and_from_parquet(kind, folder):
    values, expected = KINDS[kind]
    columns = {"g": values, "y": Y}
    pl.DataFrame(columns).write_parquet("t.parquet")
    frames = [columns, pd.DataFrame(columns), pl.DataFrame(columns), {"g": list(values), "y": Y}]
    for frame in [*frames, pd.read_parquet("t.parquet", dtype_backend="pyarrow")]:
        assert levels(frame) == expected
    stored = batchstat.run("$EXEC LSQRS DATA=t.parquet\nCLASS g\nMODEL y = g")
    assert stored.listing == run("CLASS g\nMODEL y = g", columns).listing


@pytest.mark.parametrize(
    "column",
    [
        [1, 2, None, 4],
        [1, 2, float("nan"), 4],
        ["a", "b", float("nan"), "c"],
        [1, 2, pd.NA, 4],
        [1, 2, Decimal("NaN"), 4],
        [*DAYS[1:3], pd.NaT, DAYS[0]],
        pd.array([1, 2, None, 4], "Int8"),
        pd.array([0.1, 2, None, 4], "Float32"),
        pd.array([True, False, None, True], "boolean"),
        pd.arrays.SparseArray([1.0, 2, np.nan, 4]),
        pd.Categorical(["a", "b", None, "a"]),
        pd.to_datetime(["2024-01-01", "2024-01-02", None, "2024-01-03"]),
        pl.Series([1.0, 2, None, 4], dtype=pl.Float32),
        np.array(["2024-01", "2024-02", "NaT", "2024-03"], "datetime64[ns]"),
        np.ma.array([1, 2, 3, 4], mask=[0, 0, 1, 0]),
        np.ma.array([1, 2, 3, 4], np.float32, mask=[0, 0, 1, 0]),
    ],
)
def test_every_kind_of_gap_drops_its_row(column):
    result = run("CLASS g\nMODEL y = g\nPRINT FITTED", {"g": column, "y": Y})
    assert result.problems[0].table("fitted").column("observed") == [1.5, 2.25, 8.5]


def test_categoricals_are_classes_and_keep_an_order():
    words, order = ["wet", "dry", "damp", "wet"], ["wet", "unused", "damp", "dry"]
    assert levels({"g": pd.Categorical(words, order), "y": Y}) == ["damp", "dry", "wet"]
    for ordered in (pd.Categorical(words, order, True), pl.Series(words, dtype=pl.Enum(order))):
        assert levels({"g": ordered, "y": Y}) == ["wet", "damp", "dry"]
    numbers = {"g": pd.Categorical([1, 2, 3, 3], [3, 2, 1], True), "y": Y}
    assert run("MODEL y = g", numbers).problems[0].table("levels").column("level") == [*"321"]
    assert levels({"g": pd.cut([1, 7, 12, 12], [0, 5, 10, 20]), "y": Y})[1] == "(5, 10]"


def test_a_named_index_and_names_that_are_no_strings():
    frame = pd.DataFrame({"g": [*"aabb"], 2024: [1, 2, 1, 2], "y": Y, "lists": [[1]] * 4})
    assert levels(frame.set_index("g")) == levels(frame.set_index("g", drop=False)) == ["a", "b"]
    assert levels(frame.set_index(["g", 2024]), '"2024"') == ["1", "2"]
    assert run("MODEL y = lists", frame).status == 1
    means = frame.groupby("g").agg({"y": ["mean", "max"]})
    fitted = run("MODEL y_mean = g\nPRINT FITTED", means).problems[0].table("fitted")
    assert fitted.column("observed") == [1.875, 6.25]


@pytest.mark.parametrize(
    ("cell", "said"),
    [("oops", "oops"), (float("inf"), "inf"), ([3], "type list"), (object(), "type object")],
)
def test_a_bad_cell_is_named_by_row_and_column(cell, said):
    result = run("MODEL y = x", {"x": range(4), "y": [1.5, 2, cell, 4]}, "MLREG")
    (message,) = result.problems[0].messages
    assert said in message.text
    assert "ROW 3, COLUMN y OF tRIAL" in result.listing


def test_odd_cells_do_no_harm_where_they_are_not_used():
    table = {"g": ["a", "a", "b\0c", "\ud800"], "y": Y, "note": [1, object(), [2], None]}
    assert levels(table) == ["?", "a", "b c"]


def test_a_value_with_no_text_matters_only_where_it_is_used():
    table = {"g": [*"aabb"], "y": Y, "n": [10**5000] * 4}
    assert levels(table) == ["a", "b"]
    assert "column n has a value that cannot be written" in run("MODEL y = n", table).listing


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"t": {"x": [1, 2], "y": [1]}}, "column y has 1 value and column x has 2"),
        ({"t": {"x": "abc"}}, "column x is of type str"),
        ({"t": {"x": np.eye(2)}}, "an array of 2 dimensions"),
        ({"t": [[1, 2]]}, "is of type list"),
        ({"t": pl.LazyFrame({"x": [1]})}, "collect"),
        ({"t": {}}, "names no column"),
        ({"t": {"x": [1]}, "T": {"x": [1]}}, "differ only in case"),
        (pd.DataFrame({"x": [1]}), "dict of tables by name"),
    ],
)
def test_what_is_no_table_is_refused(tables, said):
    with pytest.raises(batchstat.RunError, match=said):
        batchstat.run("$EXEC MLREG DATA=t\nMODEL y = x", tables=tables)


def test_an_empty_or_misnamed_table_rejects_its_problem(folder):
    assert "no rows of data" in run("MODEL y = x", {"x": [], "y": []}).listing
    result = batchstat.run("$EXEC MLREG DATA=trail\nMODEL y = x", tables={"trial": {"y": Y}})
    assert "Did you mean trial?" in result.listing


def test_a_dict_needs_neither_library():
    code = (
        "import sys, batchstat\n"
        "result = batchstat.run('$EXEC MLREG DATA=t\\nMODEL y = x', "
        "tables={'t': {'x': [1, 2, 3], 'y': [1, 3, 4]}})\n"
        "print(result.status, {'pandas', 'polars', 'pyarrow'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "0 set()\n"
