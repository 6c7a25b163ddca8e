"""Small groups are solved and drawn several at a time, which must change no byte."""

import random
from types import SimpleNamespace

import pytest
from support import csv_text, inline, invoke

from batchstat.jobs.common.phases import together
from batchstat.stream.table_step import _batches


def table():
    """Groups differ in their levels, gaps and lengths. The eighth has no y, and is rejected."""
    rng, rows = random.Random(5), []
    for group in range(13):
        for _ in range(rng.randint(8, 30)):
            a, b = rng.choice("pqr"[: 1 + group % 3]), rng.choice("uv")
            y = "NA" if group == 7 else rng.randint(1, 99)
            rows.append((group, a, b, rng.randint(1, 9), y, rng.choice(["NA", 1, 2, 5, 8])))
    return csv_text("gabxyz", rows)


@pytest.mark.parametrize("style", ["", "$OPTION STYLE=BRIEF\n"])
@pytest.mark.parametrize(
    ("program", "statements"),
    [
        ("LSQRS", "MODEL y = a * b\nMEANS b COMPARE=TUKEY\nPRINT FITTED\nPLOT"),
        ("LSQRS", "MODEL z y = a + x\nSEPARATELY"),
        ("LSQRS", "MODEL y = a\nBLOCK b"),
        ("LSQRS", "WHERE g <> 7\nMODEL y = a + x\nSAVE TAPE=1"),
        ("MLREG", "MODEL y = x + z"),
    ],
)
def test_batches_change_no_byte(style, program, statements, folder, monkeypatch):
    deck = style + inline(program, statements + "\nBY g", table())
    deck += "$EXEC MLREG DATA=TAPE1\nMODEL residual = x\nPRINT FITTED\n" * ("SAVE" in deck)
    monkeypatch.setattr("batchstat.stream.table_step._LEAST_BATCHES", 1)
    found = []
    for size in (1, 4):
        monkeypatch.setattr("batchstat.stream.table_step._GROUPS_AT_ONCE", size)
        done = invoke("run", "-", "--json", "a.json", input=deck)
        assert done.exit_code == ("SAVE" not in deck)
        assert "g = 12" in done.stdout
        found.append((done.stdout, done.stderr, (folder / "a.json").read_text()))
    assert found[0] == found[1]


@pytest.mark.parametrize(("rows", "longest"), [(0, 32), (6, 32), (200, 5), (900, 1), (5000, 1)])
def test_a_batch_holds_a_thousand_rows_at_most_or_one_group(rows, longest):
    groups = [SimpleNamespace(key=key, table=SimpleNamespace(rows=rows)) for key in range(2000)]
    batches = _batches(groups)
    assert max(map(len, batches)) == longest
    assert [group for batch in batches for group in batch] == groups


def test_results_keep_their_order_when_a_later_work_ends_first():
    done = []

    def work(name, pauses):
        for _ in range(pauses):
            done.append(name)
            yield
        return name

    assert together([work("a", 3), work("b", 0), work("c", 2)]) == ["a", "b", "c"]
    assert "".join(done) == "acaca"
