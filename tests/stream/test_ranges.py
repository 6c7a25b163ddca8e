"""A table that workers parse in ranges is the table that one process reads, with its messages."""

import gzip
import pickle
import random
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import csv_text, invoke

from batchstat.formats.tables.sources import ranges
from batchstat.stream.executors import Executor, run_batch

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
NAMED_ENCODINGS = ["shift_jis", "iso2022_jp", "utf-7", "cp500", "utf-16"]
NOTES = ["", "ok", "a\nb", "\n", 'say "x"\n', "one,\n\ntwo;\tthree", '"\n"', "\n1,2\n", "Total"]
SLIPS = [
    lambda row: [],
    lambda row: row[:2],
    lambda row: [*row, "7"],
    lambda row: ["# a remark"],
    lambda row: ["Total", "900", "9000", ""],
    lambda row: ["", *row[1:]],
    lambda row: [row[0], "NA", *row[2:]],
    lambda row: [row[0], "1.10", *row[2:]],
    lambda row: [*row[:2], "dead", row[3]],
    lambda row: [*row[:2], "1,234", row[3]],
    lambda row: [*row[:2], "41%", row[3]],
    lambda row: [*row[:2], "1e-30", row[3]],
]
STATEMENTS = [
    "MODEL y = x\nPRINT FITTED",
    "MODEL y = x + g\nSAVE TAPE=1",
    "MODEL y = x\nBY g",
    "CLASS x\nMODEL y = x",
    "WHERE x > 1.5\nMODEL y = log(x)",
    "MODEL y = note",
]


class Apart(Executor):
    """Everything passes through pickle, as it does between processes."""

    workers = 2

    def _send(self, function, batch):
        done = pickle.dumps(self.work(*pickle.loads(pickle.dumps((function, batch)))))
        return lambda: pickle.loads(done)

    def work(self, function, batch):
        return run_batch(function, batch)


@pytest.fixture
def parsed(monkeypatch):
    """How many ranges are parsed, by workers and by the main process."""
    counts, apart, run = Counter(), ranges._try_apart, ranges.Task.run

    def counted_run(task):
        counts["main"] += 1
        return run(task)

    def counted_apart(task):
        counts.update(main=-1, workers=1)
        return apart(task)

    counted_apart.__module__, counted_apart.__qualname__ = apart.__module__, apart.__qualname__
    monkeypatch.setattr(ranges, "_try_apart", counted_apart)
    monkeypatch.setattr(ranges.Task, "run", counted_run)
    monkeypatch.setattr("batchstat.stream.table_step._DISTRIBUTED_BYTES", 0)
    return counts


def outputs(executor, *flags):
    Path("r.tap").unlink(missing_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("batchstat.stream.executors.Processes", lambda _: executor)
        done = invoke("run", "a.deck", "--json", "a.json", "--jobs", "2", *flags)
    files = [path.read_bytes() for path in map(Path, ("a.json", "r.tap")) if path.exists()]
    return done.exit_code, done.stdout, done.stderr, files


def awkward_file(rng, separator, encoding, letters):
    def cell(text):
        needs_quotes = any(mark in text for mark in ('"', "\n", separator))
        text = text or ("NA" if separator == " " else "")
        return (
            '"' + text.replace('"', '""') + '"' if needs_quotes or rng.random() < quoting else text
        )

    quoting, noting, slipping = (rng.choice([0, 0, rate, 3 * rate]) for rate in (0.3, 0.3, 0.015))
    rows = [["g", "x", "y", "note"], *[["", "cm", "kg/ha", ""]] * (rng.random() < 0.2)]
    for _ in range(rng.choice([3, 40, 40, 230])):
        x, y = rng.choice(["1.1", "2", "2.5", "3"]), f"{rng.uniform(1, 99):.2f}"
        row = [
            rng.choice(letters),
            *(v.replace(".", ",") if separator == ";" else v for v in (x, y)),
        ]
        row.append(rng.choice(NOTES) if rng.random() < noting and separator != " " else "ok")
        rows.append(rng.choice(SLIPS)(row) if rng.random() < slipping else row)
    rows += [["Total", "900", "9000", ""]] * (rng.random() < 0.2)
    lines = ["Trial 7", ""] * (rng.random() < 0.3) + [separator.join(map(cell, r)) for r in rows]
    if rng.random() < 0.2:
        lines[rng.randrange(len(lines))] += rng.choice(['"', ' 5" pipe', f'{separator}"', "\0"])
    text = "\n".join(lines) + rng.choice(["\n", "\n", "", "\n\n", "\n\x1a"])
    content = text.replace("\n", rng.choice(["\n", "\r\n", "\r", "\r\r\n"])).encode(encoding)
    content += b"\xff" * (rng.random() < 0.03)
    return gzip.compress(content) if rng.random() < 0.15 else content


def write_awkward_step(rng):
    is_named, separator = rng.random() < 0.25, rng.choice(",,,;\t| ")
    encoding = rng.choice(NAMED_ENCODINGS if is_named else ENCODINGS)
    is_japanese = encoding in NAMED_ENCODINGS[:2]
    letters = [
        "a",
        "b",
        "\u6771\u4eac" if is_japanese else rng.choice(["\xe9t\xe9", "c\xa0d", "c"]),
    ]
    for number in range(rng.choice([1, 1, 3])):
        Path(f"t{number}.csv").write_bytes(awkward_file(rng, separator, encoding, letters))
    Path("a.deck").write_text(
        "$DATE 2001-02-03\n$TAPE 1 FILE=r.tap\n"
        f"$EXEC MLREG DATA=t*.csv {f'ENCODING={encoding}' * is_named}\n{rng.choice(STATEMENTS)}\n"
    )


@pytest.mark.parametrize("seed", range(60))
def test_spread_equals_alone(seed, folder, parsed, monkeypatch):
    rng = random.Random(seed)
    write_awkward_step(rng)
    size = sum(path.stat().st_size for path in folder.glob("t*.csv"))
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", size // rng.randint(8, 40) + 1)
    monkeypatch.setattr("batchstat.stream.executors._LARGEST_BATCH", rng.choice([1, 3, 64]))
    monkeypatch.setattr(ranges, "_GUESS_BYTES", rng.choice([0, 30, 2**14]))
    if rng.random() < 0.5:  # as on another machine
        monkeypatch.setattr("batchstat.tape.spill.Spool.inbox", lambda _: folder / "unseen")
    flags = ["--spill-dir", "spill", "--spill-after", rng.choice("01")]
    alone = outputs(Executor(), *flags)
    assert outputs(Apart(), *flags) == alone
    assert parsed["workers"] or alone[0]
    assert not list(folder.glob("spill/*"))


@pytest.fixture
def notes(folder, parsed, monkeypatch):
    """What writes a table whose every row has a quoted line break or two."""
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 200)
    (folder / "a.deck").write_text("$EXEC MLREG DATA=t.csv\nMODEL y = x\n")

    def write(encoding="utf-8", ending="\n"):
        rng = random.Random(1)
        texts = ['"a\nb"', '"\n"', '"say ""x""\n, or\n"', '"""\n"""']
        rows = [
            (rng.choice(['5" pipe', *texts]), x, x * x % 17, rng.choice(texts)) for x in range(200)
        ]
        text = csv_text(["first", "x", "y", "last"], rows)
        (folder / "t.csv").write_bytes(text.replace("\n", ending).encode(encoding))

    return write


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_quoted_line_breaks_leave_nothing_to_the_main_process(encoding, ending, notes, parsed):
    notes(encoding, ending)
    alone = outputs(Executor())
    assert (alone[0], outputs(Apart())) == (0, alone)
    assert (parsed["main"], parsed["workers"] > 20) == (0, True)


def test_a_wrong_guess_is_put_right(notes, parsed, monkeypatch):
    notes()
    monkeypatch.setattr(ranges, "_likely_open", lambda *_: None)
    assert outputs(Apart()) == outputs(Executor())
    assert 0 < parsed["main"] < parsed["workers"]


@pytest.mark.parametrize("seen", ["no file", "a folder", "a shorter file", "another digit"])
def test_a_worker_that_sees_another_file_leaves_it(seen, notes, parsed, folder):
    notes()
    table, ours = folder / "t.csv", (folder / "t.csv").read_bytes()

    class Elsewhere(Apart):
        def work(self, function, batch):
            table.rename("ours")
            if seen == "a folder":
                table.mkdir()
            elif seen != "no file":
                table.write_bytes(ours[:999] if "short" in seen else ours.replace(b",99,", b",98,"))
            try:
                return run_batch(function, batch)
            finally:
                if table.is_dir():
                    table.rmdir()
                Path("ours").replace(table)

    assert outputs(Elsewhere()) == outputs(Executor())
    assert parsed["main"] == 1 if seen == "another digit" else parsed["main"] > 15


def test_a_file_that_changes_in_mid_run_ends_it(notes, folder):
    notes()

    class Meddling(Apart):
        def work(self, function, batch):
            (folder / "t.csv").write_text("gone")
            return run_batch(function, batch)

    status, _, said, _ = outputs(Meddling())
    assert status == 2
    assert said == "batchstat: error: t.csv changed while it was being read. Run again.\n"


def test_only_a_few_ranges_are_under_way():
    taken = []
    results = Apart().map(id, (taken.append(n) or SimpleNamespace(size=2**22) for n in range(1000)))
    ahead = [len(taken) - done for done, _ in enumerate(results)]
    assert (len(ahead), max(ahead)) == (1000, 2 * (2 * Apart.workers + 1))
