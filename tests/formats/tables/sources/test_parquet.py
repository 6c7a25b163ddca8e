"""Parquet files and data sets, and the frames that they are written from."""

import json
import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from inspect import signature
from pathlib import Path
from uuid import UUID

import numpy as np
import pytest
from support import cautions, csv_text, invoke, rejection, solved

import batchstat
from batchstat.formats.tables.sources import times
from batchstat.formats.tables.sources.file_sets import files_named

pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")

G = [*"aaabbbccc"]
Y = [4.1, 4.4, 3.9, 5.2, 5.6, 5.0, 6.9, 6.4, 7.1]
DOSES = ["low"] * 3 + ["mid"] * 3 + ["high"] * 3
ORDER = ["low", "none", "mid", "high"]
F_FROM_R = pytest.approx(56.23256, abs=5e-6)


@pytest.fixture(autouse=True)
def in_folder(folder):
    return folder


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.fixture
def pl():
    return pytest.importorskip("polars")


def write(columns, name="t.parquet", **options):
    """`columns` is a dict, or pairs in which a name may repeat."""
    names, arrays = zip(*(columns.items() if isinstance(columns, dict) else columns), strict=True)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(list(arrays), list(names)), name, **options)


def deck(statements="MODEL y = g", data="t.parquet"):
    return f"$EXEC LSQRS DATA={data}\n{statements}\n"


def f_ratio(text):
    return solved(text).table("anova").column("f")[0]


def levels(name="g", data="t.parquet", **tables):
    result = batchstat.run(deck(f"CLASS {name}\nMODEL y = {name}", data), tables=tables)
    assert result.status == 0, result.listing
    return result.problems[0].table("levels").column("level")


def observed(name="y", data="t.parquet"):
    return solved(deck(f"MODEL {name} = 1\nPRINT FITTED", data)).table("fitted").column("observed")


def ordered(values, order):
    codes = pa.array([None if value is None else order.index(value) for value in values], "int8")
    return pa.DictionaryArray.from_arrays(codes, order, ordered=True)


def extension(name, values, parameters=b""):
    about = {b"ARROW:extension:name": name, b"ARROW:extension:metadata": parameters}
    return pa.field("g", values.type, metadata=about), values


def test_columns_are_found_by_position():
    record = [{"y": 1, "z": [2]}] * 9
    x = list(range(100, 109))
    write([("s", record), ("g", G), ("x", x), ("y", Y), ("x", x[::-1]), ("s.y", x), ("g2", G)])
    assert f_ratio(deck()) == F_FROM_R
    assert observed("column4") == x[::-1]
    assert observed('"s.y"') == x
    assert "columns 2 and 4 are both named x" in rejection(deck("MODEL y = x"))


IDLE = {
    "binary": lambda: pa.array([b"\xff\x00" + bytes([n]) for n in range(9)]),
    "fixed binary": lambda: pa.array([bytes([200 + n]) * 16 for n in range(9)], pa.binary(16)),
    "pictures": lambda: pa.array([random.Random(n).randbytes(40_000) for n in range(9)]),
    "false text": lambda: pa.array([b"caf\xe9"] * 9).view(pa.string()),
    "far dates": lambda: pa.array([2**31 - 1, -(2**31), 3_000_000] * 3, pa.date32()),
    "far times": lambda: pa.array([2**63 - 1, -(2**63), 0] * 3, pa.timestamp("ms", "UTC")),
    "long durations": lambda: pa.array([2**63 - 1] * 9, pa.duration("s")),
    "nanoseconds": lambda: pa.array(range(9), pa.time64("ns")),
    "nulls": lambda: pa.nulls(9),
    "infinities": lambda: pa.array([float("inf")] * 9),
    "wide decimals": lambda: pa.array([Decimal(10**75)] * 9, pa.decimal256(76)),
    "maps": lambda: pa.array([[("k", 1)]] * 9, pa.map_(pa.string(), pa.int8())),
    "tensors": lambda: pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((9, 2, 2))),
}


@pytest.mark.parametrize("kind", IDLE)
def test_an_idle_column_never_stops_run_save_or_new(kind):
    write([("idle", IDLE[kind]()), ("g", G), ("y", Y), ("last", IDLE[kind]())])
    result = batchstat.run(deck("MODEL y = g\nSAVE TAPE=1") + deck(data="TAPE1") + deck())
    assert [p.table("anova").column("f")[0] for p in result.problems] == [F_FROM_R] * 3
    assert all("so SAVE leaves it out" in caution.text for caution in result.cautions)
    made = invoke("new", "--data", "t.parquet", "--response", "y", "--treatments", "g")
    assert made.exit_code == 0, made.output


def test_an_unknown_time_zone_matters_only_where_it_is_used():
    write({"t": pa.array(range(9), pa.timestamp("ms", "Mars/Olympus")), "g": G, "y": Y})
    assert f_ratio(deck()) == F_FROM_R
    assert "times in Mars/Olympus, a zone that is not known" in rejection(deck("MODEL y = t"))


@pytest.mark.parametrize("group", [0, 2])
def test_a_damaged_column_matters_only_where_it_is_used(group, monkeypatch):
    monkeypatch.setattr("batchstat.formats.tables.header.HEAD_LINES", 3)
    monkeypatch.setattr("batchstat.formats.tables.sources.parquet._CELLS_AT_ONCE", 3)
    write({"g": G, "note": G, "y": Y}, row_group_size=3, use_dictionary=False)
    start = pq.read_metadata("t.parquet").row_group(group).column(1).data_page_offset
    with open("t.parquet", "r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 12)
    assert observed() == Y
    assert "column note of t.parquet is damaged" in rejection(deck("MODEL y = note"))


def test_a_damaged_footer_gets_a_message_or_does_no_harm():
    write({"g": ordered(DOSES, ORDER), "y": Y})
    sound, rng = Path("t.parquet").read_bytes(), random.Random(1)
    start = len(sound) - 8 - int.from_bytes(sound[-8:-4], "little")
    statuses = set()
    for at in rng.sample(range(start, start + 300), 60):
        Path("t.parquet").write_bytes(sound[:at] + bytes([sound[at] ^ 2]) + sound[at + 1 :])
        statuses.add(batchstat.run(deck()).status)
    assert statuses == {0, 1}


def test_columns_of_numbers_that_are_not_used_are_not_read(monkeypatch):
    from batchstat.formats.tables.sources import arrow

    idle = {f"x{n}": [n] * 300 for n in range(50)}
    write({"g": [*"abc"] * 100, **idle, "y": [1.5, 2, 4, 3] * 75})
    cells, real = [], arrow.texts_of
    monkeypatch.setattr(arrow, "texts_of", lambda a, *rest: cells.append(len(a)) or real(a, *rest))
    assert solved(deck()).table("rows").column("read") == [300]
    assert cells.count(300) == 2


def test_a_total_is_seen_in_a_column_that_is_not_used():
    idle = {f"x{n}": range(10) for n in range(5)}
    write({**idle, "x": range(10), "y": [*Y, 48.6], "plot": [*"abcdefghi", "Total"]})
    (message,) = solved(deck("MODEL y = x")).messages
    assert "COLUMN 8: this row is marked Total" in message.text


@pytest.mark.parametrize("codec", ["none", "snappy", "gzip", "brotli", "lz4", "zstd"])
@pytest.mark.parametrize("words", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_every_encoding_and_codec(codec, words):
    encodings = {"g": words, "y": "BYTE_STREAM_SPLIT", "n": "DELTA_BINARY_PACKED", "b": "RLE"}
    write(
        {"g": pa.array(G).dictionary_encode(), "y": Y, "n": range(9), "b": [True, False, True] * 3},
        use_dictionary=False,
        column_encoding=encodings,
        compression=codec,
        data_page_version="2.0",
    )
    assert f_ratio(deck()) == F_FROM_R
    assert (observed("n"), levels("b")) == (list(range(9)), ["FALSE", "TRUE"])


def test_half_floats_are_their_shortest_decimals():
    halves = np.array([*Y, 0], np.float16)
    write({"y": pa.array(halves, mask=halves == 0)})
    assert observed() == Y


MARCH = 1_709_303_400 * 10**9  # 2024-03-01 14:30 in UTC
TYPES = {
    "nanoseconds": (
        pa.array([MARCH + 1, MARCH + 2, MARCH + 1000], pa.timestamp("ns")),
        [f"2024-03-01 14:30:00.{end}" for end in ("000000001", "000000002", "000001")],
    ),
    "zoned nanoseconds": (
        pa.array([MARCH, MARCH + 5], pa.timestamp("ns", "+05:30")),
        ["2024-03-01 20:00:00+05:30", "2024-03-01 20:00:00.000000005+05:30"],
    ),
    "times of day": (pa.array([1, 10**13], pa.time64("ns")), ["00:00:00.000000001", "02:46:40"]),
    "durations": (
        pa.array([-1, 86_400 * 10**9 + 1], pa.duration("ns")),
        ["-1 day, 23:59:59.999999999", "1 day, 0:00:00.000000001"],
    ),
    "far dates": (pa.array([0, 2_932_897], pa.date32()), ["1970-01-01", "10000-01-01"]),
    "far times": (
        pa.array([0, 253_402_300_801_000], pa.timestamp("ms")),
        ["1970-01-01", "10000-01-01 00:00:01"],
    ),
    "bytes": (pa.array([b"\x00\x01", b"\xfe", b"\xff", b"a"]), ["0x0001", "0xfe", "0xff", "a"]),
}


def typed_table(kind):
    values, expected = TYPES[kind]
    return pa.table({"g": pa.concat_arrays([values] * 2), "y": Y[: 2 * len(values)]}), expected


@pytest.mark.parametrize("kind", TYPES)
def test_values_that_python_has_no_type_for(kind):
    table, expected = typed_table(kind)
    pq.write_table(table, "t.parquet")
    assert levels() == expected


@pytest.mark.parametrize("kind", TYPES)
def test_frames_give_those_values_alike(kind, pd, pl):
    table, expected = typed_table(kind)
    frames = [table.to_pandas(types_mapper=pd.ArrowDtype)]
    frames += [] if kind == "zoned nanoseconds" else [pl.from_arrow(table)]
    if kind not in ("times of day", "far dates"):
        frame = table.to_pandas()
        frames += [frame, {"g": list(frame["g"]), "y": frame["y"]}]
    for frame in frames:
        assert levels(data="t", t=frame) == expected


def test_times_have_the_text_that_python_and_numpy_give():
    rng = random.Random(1)
    for _ in range(300):
        span = timedelta(microseconds=rng.randrange(-(10**16), 10**17) // 10 ** rng.choice([0, 6]))
        count = span // timedelta(microseconds=1) * 1000
        assert times.duration_text(count) == str(span)
        assert times.moment_text(count, UTC) == str(datetime(1970, 1, 1, tzinfo=UTC) + span)
        seconds = rng.randrange(10**13) | 1
        assert times.moment_text(seconds * 10**9) == str(np.datetime64(seconds, "s")).replace(
            "T", " "
        )


@pytest.mark.parametrize("frequency", ["Y", "Q-MAR", "M", "W", "W-WED", "D", "h", "min", "s"])
def test_periods_have_the_text_that_pandas_gives(frequency, pd):
    periods = pd.period_range("2023-12-30", periods=3, freq=frequency)
    frame = pd.DataFrame({"g": periods.repeat(3), "y": Y})
    frame.to_parquet("t.parquet")
    assert levels() == levels(data="t", t=frame) == list(map(str, periods))


def test_the_96_bit_times_of_spark():
    moments = pa.array([datetime(2024, 3, 1, 9), datetime(9999, 12, 31)] * 2)
    write({"g": moments, "y": Y[:4]}, use_deprecated_int96_timestamps=True, store_schema=False)
    assert levels() == ["2024-03-01 09:00:00", "9999-12-31"]
    table, expected = typed_table("nanoseconds")
    pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=True)
    assert levels() == expected


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        (b"arrow.uuid", pa.array([UUID(int=1).bytes], pa.binary(16)), [str(UUID(int=1))]),
        (b"arrow.bool8", pa.array([0, 1, 2], "int8"), ["FALSE", "TRUE"]),
        (b"arrow.json", pa.array(["{}"]), ["{}"]),
        (b"someone.unit", pa.array([3, 1]), ["1", "3"]),
    ],
)
def test_extension_types(name, values, expected):
    field, values = extension(name, pa.concat_arrays([values] * 2))
    schema = pa.schema([field, pa.field("y", "float64")])
    pq.write_table(pa.table([values, Y[: len(values)]], schema=schema), "t.parquet")
    assert levels() == expected


def test_a_type_that_pyarrow_lacks_spoils_no_other_column(pl):
    if not hasattr(pl, "Int128"):
        pytest.skip("this polars has no Int128")
    wide = pl.Series([-(2**100), 1, 258] * 3, dtype=pl.Int128)
    frame = pl.DataFrame({"w": wide, "g": pl.Series(DOSES, dtype=pl.Enum(ORDER)), "y": Y})
    frame.with_columns(ws=pl.concat_list("w")).write_parquet("t.parquet")
    assert levels() == ["low", "mid", "high"]
    assert levels("w") == [str(-(2**100)), "1", "258"]


@pytest.mark.parametrize("size", [1, 4, 9])
def test_ordered_categories_keep_their_order(size):
    write({"g": ordered([None, *DOSES[::-1]], ORDER), "y": [1, *Y[::-1]]}, row_group_size=size)
    text = deck("MODEL y = g\nCONTRAST 'last less first' g -1 0 1")
    assert solved(text).table("contrasts").column("estimate") == [pytest.approx(8 / 3)]
    assert cautions(text) == []
    turned = solved(deck("LEVELS g high\nMODEL y = g"))
    assert turned.table("levels").column("level") == ["high", "low", "mid"]


def test_an_order_that_was_not_saved_gets_a_caution():
    write({"g": ordered(DOSES[::-1], ORDER), "y": Y}, use_dictionary=False)
    assert levels() == ["low", "high", "mid"]
    (caution,) = cautions(deck())
    assert "their order was not saved" in caution
    assert cautions(deck("LEVELS g low mid high\nMODEL y = g")) == []
    assert cautions(deck("MODEL y = 1\nSAVE TAPE=1")) == []


def test_the_orders_of_several_files_are_joined():
    write({"g": ordered(["z", "m"], ["z", "m"]), "y": Y[:2]}, "t/1.parquet")
    write({"g": ordered(["a", "m"], ["m", "a"]), "y": Y[2:4]}, "t/2.parquet")
    assert (levels(data="t"), cautions(deck(data="t"))) == ([*"zma"], [])
    for order in (["a", "m", "z"], ["a", "m"]):  # against the first file's, and not enough
        write({"g": ordered(["a", "m"], order), "y": Y[2:4]}, "t/2.parquet")
        assert levels(data="t") == [*"amz"]
        assert "is not the same throughout" in cautions(deck(data="t"))[0]


def test_the_categories_of_pandas_and_polars(pd, pl):
    pd.DataFrame({"g": pd.Categorical(DOSES, ORDER, True), "y": Y}).to_parquet("t.parquet")
    assert levels() == ["low", "mid", "high"]
    assert levels(data="t", t=pd.read_parquet("t.parquet", dtype_backend="pyarrow")) == levels()
    enum = pl.Series(["é;3", "b", "a"] * 3, dtype=pl.Enum(["b", "none", "é;3", "a"]))
    pl.DataFrame({"g": enum, "y": Y}).write_parquet("t.parquet", row_group_size=2)
    assert levels() == ["b", "é;3", "a"]
    pl.DataFrame({"g": enum.cast(str).cast(pl.Categorical), "y": Y}).write_parquet("t.parquet")
    assert levels() == ["a", "b", "é;3"]


def test_categories_that_only_the_metadata_of_pandas_declares():
    """fastparquet writes them so."""
    about = {"name": "g", "pandas_type": "categorical", "metadata": {"ordered": True}}
    table = pa.table({"g": ordered(DOSES[::-1], ORDER), "y": Y})
    with pq.ParquetWriter("t.parquet", table.schema, store_schema=False) as writer:
        if not hasattr(writer, "add_key_value_metadata"):
            pytest.skip("this pyarrow cannot write metadata without its own schema")
        writer.write_table(table)
        writer.add_key_value_metadata({"pandas": json.dumps({"columns": [about]})})
    assert levels() == ["low", "mid", "high"]


@pytest.mark.parametrize("about", ["{", "[]", '{"columns": 3}', '{"index_columns": [{}]}'])
def test_faulty_metadata_is_ignored(about):
    pq.write_table(pa.table({"g": G, "y": Y}, metadata={"pandas": about}), "t.parquet")
    assert f_ratio(deck()) == F_FROM_R


def test_a_categorical_of_numbers_is_a_covariate_unless_a_class_is_due(pd):
    def degrees_and_cautions(statements, **tables):
        result = batchstat.run(deck(statements), tables=tables)
        said = [caution.text for caution in result.cautions if "categori" in caution.text]
        return result.problems[0].table("anova").column("df")[0], len(said)

    doses = pd.Categorical([1, 2, 4]).repeat(3)
    frame = pd.DataFrame({"alpha": doses, "h": [*"pqr"] * 3, "y": Y})
    frame.to_parquet("t.parquet")
    for statements, expected in {
        "MODEL y = alpha": (1, 1),
        "MODEL y = alpha\nPREDICT alpha=3": (1, 1),
        "MODEL y = alpha + h\nMEANS h ALPHA = 0.1\nCONTRAST alpha h 1 -1 0": (1, 1),
        "LET alpha = alpha * 1\nMODEL y = alpha": (1, 0),
        "MODEL y = alpha + alpha^2": (1, 0),
        "CLASS alpha\nMODEL y = alpha": (2, 0),
        "MODEL y = alpha + h\nMEANS h ALPHA COMPARE=LSD": (2, 0),
        'MODEL y = alpha\nCONTRAST "a line" "alpha" -1 0 1': (2, 0),
        "MODEL y = alpha + h\nCONTRAST c h : alpha 1 -1 0 0 0 0 0 0 0": (2, 0),
        "MODEL y = alpha + h\nMEANS h WITHIN=alpha": (2, 0),
    }.items():
        assert degrees_and_cautions(statements) == expected, statements
    assert degrees_and_cautions("MODEL y = alpha", **{"t.parquet": frame}) == (2, 0)
    write({"alpha": pa.array([1, 2, 4] * 3).dictionary_encode(), "y": Y})
    assert degrees_and_cautions("MODEL y = alpha") == (1, 0)
    write({"g": pa.array(["0"] * 3 + ["50"] * 3 + ["control"] * 3).dictionary_encode(), "y": Y})
    assert f_ratio(deck()) == F_FROM_R


def test_an_order_that_was_lost_matters_only_to_a_class(pd):
    doses = pd.Categorical([1, 2, 4], ordered=True).repeat(3)
    pd.DataFrame({"g": doses, "y": Y}).to_parquet("t.parquet")
    (said,) = cautions(deck("MODEL y = g\nMEANS g"))
    assert "their order was not saved" in said
    assert not cautions(deck("MODEL y = g + g^2")) + cautions(deck("WHERE g > 1\nMODEL y = 1"))


def test_save_keeps_the_names_that_pandas_stored(pd):
    pd.DataFrame({"g": G, "y": Y}).groupby("g").agg({"y": ["max"]}).to_parquet("t.parquet")
    stored = "\"('y', 'max')\""
    for first, name in [("LET z = 1\nMODEL z = 1", stored), ("MODEL y_max = 1", "y_max")]:
        text = deck(f"{first}\nSAVE TAPE=1") + deck(f"MODEL {name} = 1\nPRINT FITTED", "TAPE1")
        assert batchstat.run(text).problems[1].table("fitted").column("observed") == [4.4, 5.6, 7.1]


def test_save_says_what_it_leaves_out():
    columns = {"g": G, "tags": [["x"]] * 9, "y": Y}
    write(columns)
    for tables in ({}, {"t.parquet": columns}):
        (said,) = batchstat.run(deck("MODEL y = g\nSAVE TAPE=1"), tables=tables).cautions
        assert "column tags holds lists or records, so SAVE leaves it out" in said.text
        assert not batchstat.run(deck(), tables=tables).cautions


def test_labels_in_the_names_of_folders_stay_apart():
    for at, line in enumerate(["1.1", "1.10", "1.2"]):
        write({"y": Y[3 * at : 3 * at + 3]}, f"set/g={line}/0.parquet")
    assert f_ratio(deck("CLASS g\nMODEL y = g", "set")) == F_FROM_R
    assert observed("g", "set") == [1.1] * 6 + [1.2] * 3


def test_a_pattern_that_matches_files_reads_no_folder():
    write({"y": Y}, "set/a.parquet")
    write({"y": [99]}, "set/old.parquet/0.parquet")
    Path("set/n=1").mkdir()
    assert observed(data="set/*.parquet") == observed(data="set/*") == Y
    (said,) = cautions(deck("MODEL y = 1", "set/*"))
    assert "old.parquet is kept as a folder, and is passed over" in said
    assert observed(data="set/**/*.parquet") == [*Y, 99]
    assert not [said for said in cautions(deck("MODEL y = 1", "set/**/*.parquet")) if "old" in said]


def test_the_intervals_of_duckdb():
    # DuckDB wrote the file, since pyarrow cannot write this type.
    Path("t.parquet").write_bytes((Path(__file__).parent / "intervals.parquet").read_bytes())
    assert levels() == ["1:30:00", "2 days, 0:00:00", "1 month", "1 month, 3 days", "14 months"]


@pytest.mark.parametrize(
    "step",
    [
        "MLREG DATA={}\nMODEL y = x + x^2",
        "MLREG DATA={}\nMODEL y = log(x)",
        "MLREG DATA={}\nMODEL y = 1\nSURFACE x",
        "CURVLN DATA={}\nMODEL y = x\nDEGREE 1",
        "SCREEN DATA={}\nRESPONSE y\nFACTORS x\nBINS x N=2",
    ],
)
def test_a_categorical_is_a_quantity_where_only_one_will_do(step):
    x = [*"111224488"]
    write({"x": x, "y": Y}, "plain.parquet")
    write({"x": pa.array(x).dictionary_encode(), "y": Y})
    assert solved("$EXEC " + step.format("t.parquet")) == solved(
        "$EXEC " + step.format("plain.parquet")
    )


def test_the_index_and_the_names_of_pandas(pd):
    frame = pd.DataFrame({"g": G, "y": Y}, pd.RangeIndex(10, 28, 2, name="run"))
    for indexed in (frame, frame.set_index("g", append=True)):
        indexed.to_parquet("t.parquet")
        assert (observed("run"), levels()) == (list(range(10, 28, 2)), [*"abc"])
    frame.set_index("g", drop=False).to_parquet("t.parquet")
    assert levels() == [*"abc"]
    frame.groupby("g").agg({"y": ["min", "max"]}).to_parquet("t.parquet")
    assert observed("y_max") == observed("\"('y', 'max')\"") == [4.4, 5.6, 7.1]
    for label, name in [(2024, "2024"), (2.0, "2"), (pd.Timestamp(2024, 3, 1), "2024-03-01")]:
        pd.DataFrame({label: Y}).to_parquet("t.parquet")
        assert observed(f'"{name}"') == observed(f'"{label}"') == Y


def test_idle_columns_of_a_frame_never_stop_a_run(pd, pl):
    idle = {kind: make() for kind, make in IDLE.items() if kind != "false text"}
    table = pa.table({"g": G, "y": Y, **idle})
    far = pl.Series([2**31 - 1] * 9).cast(pl.Date)
    for frame in (
        table.to_pandas(types_mapper=pd.ArrowDtype),
        pl.DataFrame({"g": G, "y": Y, "far": far}).with_columns(
            pl.concat_list("far").alias("dates")
        ),
        {"g": G, "y": Y, "far": np.full(9, 2**40, "datetime64[D]")},
    ):
        result = batchstat.run(deck("MODEL y = g\nSAVE TAPE=1", "t"), tables={"t": frame})
        assert result.problems[0].table("anova").column("f")[0] == F_FROM_R
    odd = {"g": G, "y": Y, "note": [*"abcdefgh", object()]}
    result = batchstat.run(deck("MODEL y = g\nSAVE TAPE=1", "t"), tables={"t": odd})
    assert result.status == 0
    assert "ROW 9, COLUMN note OF t: column note has cells that are no" in result.cautions[0].text


@pytest.fixture
def data_set():
    """Its files differ in the order and types of their columns, and have Spark's litter."""
    write({"y": Y[:3], "n": [1, 2, 3]}, "ds/g=a/year=2024/part-0.parquet")
    write({"n": [*"456"], "Y": pa.array(Y[3:6], "float32")}, "ds/g=b/year=2024/000000_0")
    write({"y": Y[6:], "n": [7.0, 8.0, 9.0], "new": [b"\xff"] * 3}, "ds/g=c/year=2025/0.parquet")
    for name in ("_metadata", "_common_metadata", "_temporary/0/0.parquet", "g=a/.0.parquet"):
        write({"y": [99.0]}, f"ds/{name}")
    Path("ds/_SUCCESS").touch()


@pytest.mark.parametrize("data", ["ds", "ds/", "d*", "ds/*", "ds/g=*", "ds/*/*/*", "ds/**"])
def test_a_data_set_by_its_folder_or_a_pattern(data, data_set):
    assert (f_ratio(deck(data=data)), cautions(deck(data=data))) == (F_FROM_R, [])
    assert observed("n", data) == list(range(1, 10))
    assert observed("year", data) == [2024] * 6 + [2025] * 3


def test_what_a_data_set_lacks_or_has_in_excess(data_set):
    (caution,) = cautions(deck("MODEL y = new", "ds"))
    assert "g=a/year=2024/part-0.parquet has no column new" in caution
    assert cautions(deck("MODEL y = g\nSAVE TAPE=1", "ds")) == []
    Path("ds/notes.txt").write_text("g,y\na,1")
    Path("ds/g=a/1.parquet").touch()
    empty, stray = cautions(deck(data="ds"))
    assert "g=a/1.parquet is empty" in empty and "notes.txt is not Parquet" in stray
    assert f_ratio(deck(data="ds")) == F_FROM_R
    Path("ds/_delta_log").mkdir()
    assert "ds is kept by Delta Lake" in rejection(deck(data="ds"))
    assert "kept by Delta Lake" in cautions(deck(data="ds/g=*/*/*.parquet"))[0]
    assert "folder with no Parquet file" in rejection(deck(data="ds/_delta_log"))


def test_the_files_of_a_data_set_are_inputs(data_set):
    assert [path.name for path in files_named(Path("ds"))] == [
        "part-0.parquet",
        "000000_0",
        "0.parquet",
    ]
    Path("a.deck").write_text(deck(data="ds"))
    assert invoke("run", "a.deck", "-o", "ds/g=b/year=2024/000000_0").exit_code == 2


def test_the_names_of_folders_follow_the_rules_of_hive():
    folders = ["a%2Fb%3Dc", "caf%C3%A9", "1+1 100%", "x=y", "%FCber", "__HIVE_DEFAULT_PARTITION__"]
    for value in folders:
        write({"y": Y[:2]}, f"top=1/ds/_my%20g={value}/x=1.234/0.parquet")
    assert levels('"_my g"', "top=1/ds") == ["1+1 100%", "a/b=c", "café", "x=y", "über"]
    assert observed("x", "top=1/ds") == [1.234] * 12
    assert "no column top" in rejection(deck("MODEL y = top", "top=1/ds"))


def test_data_sets_as_pandas_and_polars_write_them(pd, pl):
    frame = pd.DataFrame({"g": pd.Categorical(DOSES, ORDER, True), "y": Y})
    frame.rename_axis("run").to_parquet("a", partition_cols=["g"])
    assert f_ratio(deck(data="a")) == F_FROM_R
    assert "their order was not saved" in cautions(deck(data="a"))[0]
    assert "no column run" in rejection(deck("MODEL run = 1", "a"))
    enum = pl.Series(DOSES, dtype=pl.Enum(ORDER))
    if "partition_by" not in signature(pl.DataFrame.write_parquet).parameters:
        pytest.skip("this polars writes no data sets")
    pl.DataFrame({"g": enum, "y": Y}).write_parquet("b", partition_by="g")
    assert levels(data="b") == ["low", "mid", "high"]


def random_table(rng):
    draws = {
        "g": lambda: rng.choice(["a", "b c", "é/ü", "T10", "T2"]),
        "day": lambda: date(2024, rng.randint(1, 3), 1),
        "x": lambda: rng.randrange(-99, 10**6),
        "y": lambda: round(rng.gauss(50, 20), rng.randrange(4)),
    }
    return {
        name: [draw() if rng.random() > 0.05 else None for _ in range(60)]
        for name, draw in draws.items()
    }


def by_pyarrow(columns, rng):
    kinds = {
        "g": [pa.string(), pa.large_string(), pa.binary()],
        "day": [pa.date32(), pa.date64(), pa.timestamp("ns")],
        "x": [pa.int32(), pa.int64(), pa.float64(), pa.decimal128(22, 2)],
        "y": [pa.float32(), pa.float64(), pa.string()],
    }
    pairs = [
        (name, pa.array(cells).cast(rng.choice(kinds[name]))) for name, cells in columns.items()
    ]
    for kind in rng.sample(sorted(IDLE.keys() - {"pictures", "tensors"}), 4):
        pairs.append((rng.choice(["idle", kind]), IDLE[kind]().take([0, 1, 2] * 20)))
    rng.shuffle(pairs)
    words = rng.choice(["", "PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
    write(
        pairs,
        row_group_size=rng.randint(1, 70),
        compression=rng.choice(["none", "snappy", "gzip", "brotli", "lz4", "zstd"]),
        data_page_version=rng.choice(["1.0", "2.0"]),
        write_statistics=rng.random() < 0.5,
        store_schema=rng.random() < 0.5,
        **({"use_dictionary": False, "column_encoding": {"g": words}} if words else {}),
    )


def by_pandas(columns, rng):
    pd = pytest.importorskip("pandas")
    idle = {"id": [rng.randbytes(16) for _ in range(60)], "tags": [[1]] * 60}
    frame = pd.DataFrame(columns | idle).sample(frac=1, axis=1, random_state=rng.randrange(99))
    frame = frame.astype(
        {"g": rng.choice(["category", "string"]), "x": rng.choice(["Int32", float])}
    )
    frame["span"] = pd.interval_range(0, 60)
    frame = rng.choice([frame, frame.set_index("g"), frame.set_index(["day", "x"])])
    frame.to_parquet(
        "t.parquet", row_group_size=rng.randint(1, 70), compression=rng.choice([None, "zstd"])
    )
    return frame


def by_polars(columns, rng):
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame(columns).with_columns(
        pl.col("g").cast(rng.choice([pl.String, pl.Categorical])),
        pl.col("x").cast(rng.choice([pl.Int32, getattr(pl, "Int128", pl.Int64), pl.Float64])),
        pl.col("y").cast(rng.choice([pl.Float32, pl.Float64])),
        far=pl.lit(2**30).cast(pl.Date),
        record=pl.struct("x", "y"),
    )
    frame = frame.select(rng.sample(frame.columns, frame.width))
    codec = rng.choice(["uncompressed", "snappy", "gzip", "brotli", "lz4", "zstd"])
    frame.write_parquet("t.parquet", row_group_size=rng.randint(1, 70), compression=codec)
    return frame


@pytest.mark.parametrize("writer", [by_pyarrow, by_pandas, by_polars])
@pytest.mark.parametrize("seed", range(8))
def test_a_table_gives_the_result_of_its_csv_whoever_wrote_it(writer, seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(
        "batchstat.formats.tables.sources.parquet._CELLS_AT_ONCE", rng.choice([50, 10**5])
    )
    columns = random_table(rng)
    rows = [["" if v is None else v for v in row] for row in zip(*columns.values(), strict=True)]
    Path("t.csv").write_text(csv_text(columns, rows), "utf-8")
    statements = "MODEL y = g + day + x\nMEANS g\nPRINT FITTED"
    expected = solved(deck(statements, "t.csv"))
    frame = writer(columns, rng)
    assert (solved(deck(statements)), cautions(deck(statements))) == (expected, [])
    if frame is not None:
        assert batchstat.run(deck(statements, "t"), tables={"t": frame}).problems == (expected,)
