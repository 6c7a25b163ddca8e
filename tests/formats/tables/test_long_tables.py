"""Tables long enough for the quick paths, and for columns stored a byte or two to the cell."""

import io
import random
import re
from collections import Counter
from fractions import Fraction

import pytest

import batchstat
from batchstat.diagnostics import InputError
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.sources.opening import open_files
from batchstat.formats.tables.threads import threaded_map
from batchstat.formats.text import _OTHER_SCRIPT, _other_script, _with_line_feeds, text_chunks
from batchstat.tape.spill import Spill, Spool

KINDS = {
    "digit": lambda r: str(r.randint(0, 9)),
    "padded": lambda r: r.choice(["007", " 12", "3", "100"]),
    "edge of a byte": lambda r: r.choice(["-128", "-127", "0", "127"]),
    "past a byte": lambda r: r.choice(["0", "127", "128"]),
    "past two bytes": lambda r: r.choice(["32767", "32768", "1"]),
    "past four bytes": lambda r: str(2**31 + r.randint(-2, 2)),
    "eighteen digits": lambda r: str(10**18 - r.randint(1, 9)),
    "nineteen digits": lambda r: str(10**19 - r.randint(1, 9)),
    "mixed places": lambda r: r.choice(["99", ".5", "-9", "1."]),
    "gappy digit": lambda r: r.choice(["", "1", "2", "2", "2"]),
    "late gap": lambda r: "NA" if r.random() < 0.001 else str(r.randint(1, 4)),
    "split digits": lambda r: r.choice(["12", "345", "1 2"]),
    "letters": lambda r: r.choice("ABCDE"),
    "words and gaps": lambda r: r.choice(["low", " low", "high", "NA", "", "é1", "T2.5", "7"]),
    "only words and gaps": lambda r: r.choice(["low", " low", "high ", "NA", "", "é1", "T2.5"]),
    "late number": lambda r: "7" if r.random() < 0.001 else r.choice(["in", "out"]),
    "fifty words": lambda r: f"V{r.randint(1, 50)}",
    "many words": lambda r: f"V{r.randint(1, 300)}" if r.random() < 0.5 else "check",
    "long words": lambda r: r.choice(["a", "b"]) + "x" * r.choice([3, 3, 3, 40, 255, 256]),
}


def value_of(text):
    text = text.strip()
    if text in ("", "NA"):
        return None
    return text if text[0].isalpha() or " " in text else Fraction(text)


def write(path, kinds, rows, quote=""):
    chance = random.Random(" ".join(kinds))
    columns = {f"c{i}": [KINDS[kind](chance) for _ in range(rows)] for i, kind in enumerate(kinds)}
    lines = [list(columns), *zip(*columns.values(), strict=True)]
    text = "".join(",".join(quote + cell + quote for cell in line) + "\n" for line in lines)
    path.write_text(text, "utf-8")
    return {name: list(map(value_of, texts)) for name, texts in columns.items()}


@pytest.mark.parametrize(("quote", "budget"), [("", 2**30), ('"', 0)])
@pytest.mark.parametrize("kind", KINDS)
def test_every_cell_is_read_as_written(kind, quote, budget, tmp_path, monkeypatch):
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 20_000)
    expected = write(tmp_path / "t.csv", ["digit", kind, kind, "letters"], 5000, quote)
    source = open_files(tmp_path / "t.csv", "t.csv", TableOptions(separator=","))
    with Spill(tmp_path, budget) as spill, Spool(spill) as spool:
        table = source.load(Needs.of(source.names), spool)
        for own in (table, table.in_long_blocks()):
            for name, values in expected.items():
                assert [v for block in own.blocks() for v in block[name].values()] == values
            (factor,) = own.factors(["c1"])
            present = Counter(value for value in expected["c1"] if value is not None)
            assert dict(zip(factor.levels, factor.counts, strict=True)) == present
            codes = [code for block in own.blocks() for code in factor.codes(block).tolist()]
            assert [(*factor.levels, None)[code] for code in codes] == expected["c1"]
        assert table.census["c1"].missing == expected["c1"].count(None)


@pytest.mark.parametrize("kind", ["edge of a byte", "past two bytes", "past four bytes"])
def test_narrow_columns_do_not_overflow_in_products(kind, folder):
    x, y = write(folder / "t.csv", [kind, "edge of a byte"], 5000).values()
    (folder / "t.deck").write_text("$EXEC MLREG DATA=t.csv\nMODEL c1 = c0\n")
    table = batchstat.run(folder / "t.deck").problems[0].table("coefficients")
    products = 5000 * sum(a * b for a, b in zip(x, y, strict=True)) - sum(x) * sum(y)
    slope = products / (5000 * sum(a * a for a in x) - sum(x) ** 2)
    assert table.rows[1][table.columns.index("estimate")] == float(slope)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_encoding_may_show_only_at_the_end(encoding, tmp_path, small_blocks):
    (tmp_path / "t.csv").write_text("a,b\n" + "x,1\n" * 3000 + "café,2\n", encoding)
    with Spill(tmp_path) as spill, Spool(spill) as spool:
        table = open_files(tmp_path / "t.csv", "t.csv", TableOptions()).load(Needs.of(["a"]), spool)
        assert table.factors(["a"])[0].levels == ("café", "x")


def test_the_first_fault_is_reported_though_later_blocks_are_being_read(tmp_path, small_blocks):
    (tmp_path / "t.csv").write_text("a,b\n" + "1,1\n" * 3000 + "1\n" + "1,1\n" * 20 + "\0\n")
    with Spill(tmp_path) as spill, Spool(spill) as spool, pytest.raises(InputError) as caught:
        open_files(tmp_path / "t.csv", "t.csv", TableOptions()).load(Needs.of(["a"]), spool)
    assert caught.value.diagnostic.place.line == 3002


@pytest.mark.parametrize("before", [0, 1, 30, 400])
def test_a_line_is_too_long_wherever_it_stands(before, monkeypatch):
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 256)
    monkeypatch.setattr("batchstat.limits.LINE_BYTES", 100)

    def lines(size):
        file = io.BytesIO(b"1\n" * before + b"x" * size + b"\n2\n")
        return sum(chunk.lines for chunk in text_chunks(file, "t.csv"))

    assert lines(100) == before + 2
    with pytest.raises(InputError, match="longer than 100") as caught:
        lines(101)
    assert caught.value.diagnostic.place.line == before + 1


def test_the_quick_searches_of_text_miss_nothing():
    rng = random.Random(2)
    for _ in range(3000):
        raw = bytes(rng.choices(b"aA\x81\x90\xa1\xc0\xe9\xfc", k=rng.randint(0, 9)))
        assert repr(_other_script(raw)) == repr(_OTHER_SCRIPT.search(raw))
        lines = b"".join(rng.choices([b"a", b"\r\n", b"\r\n", b"\r", b"\n"], k=rng.randint(0, 6)))
        assert _with_line_feeds(lines) == re.sub(rb"\r{0,3}\n|\r", b"\n", lines)


@pytest.mark.parametrize("count", range(7))
def test_threads_give_every_result_that_comes_before_a_fault(count):
    def items():
        yield from range(count)
        raise KeyError

    found = []
    with pytest.raises(KeyError):
        found.extend(threaded_map(str, items()))
    assert found == list(map(str, range(count)))
