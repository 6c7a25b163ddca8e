"""What only Windows does: it locks open files, ignores letter case, and has no POSIX signals."""

import os
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import inline, invoke

pytestmark = pytest.mark.skipif(
    sys.platform != "win32", reason="it needs Windows: see make windows"
)

DECK = "$TAPE 2 FILE=r.tap\n" + inline("MLREG", "MODEL y = x\nSAVE TAPE=2", "x,y\n1,2\n2,5\n3,5")
OUTPUTS = ("-o", "a.lst", "--json", "a.json", "--csv", "tables")


@pytest.fixture(autouse=True)
def deck(folder):
    Path("a.deck").write_text(DECK)


@contextmanager
def open_in_a_spreadsheet(name):
    import _winapi

    others_may_read = 1
    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(name, access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@pytest.mark.parametrize("name", ["a.lst", "tables/1-MLREG/anova-y.csv"])
def test_an_output_that_another_program_has_open_stops_the_run_at_once(name):
    invoke("run", "a.deck", *OUTPUTS)
    os.remove("r.tap")
    with open_in_a_spreadsheet(name):
        done = invoke("run", "a.deck", *OUTPUTS)
    assert (done.exit_code, "another program has it open" in done.stderr) == (2, True)
    assert not os.path.exists("r.tap")


def test_a_table_that_another_program_has_open_is_read():
    Path("t.csv").write_text("x,y\n1,2\n2,5\n3,5\n")
    with open_in_a_spreadsheet("t.csv"):
        assert invoke("run", "-", input="$EXEC MLREG DATA=t.csv\nMODEL y = x\n").exit_code == 0


def test_names_that_differ_in_case_are_one_file():
    assert "is an input" in invoke("run", "a.deck", "-o", "A.DECK").stderr
    assert "named for two outputs" in invoke("run", "a.deck", "-o", "b", "--json", "B").stderr


def test_ctrl_c_leaves_no_draft(monkeypatch):
    monkeypatch.setattr(
        "batchstat.stream.run.job_summary", lambda *_: signal.raise_signal(signal.SIGINT)
    )
    done = invoke("run", "a.deck", *OUTPUTS, "--spill-dir", "s", "--spill-after", "0")
    assert (done.exit_code, done.stderr) == (130, "")
    assert sorted(path.name for path in Path().rglob("*")) == ["a.deck", "r.tap", "s"]


def test_ctrl_c_waits_until_every_csv_file_is_in_place(monkeypatch):
    Path("a.deck").write_text(DECK.partition("\n")[2])
    invoke("run", "a.deck", "--csv", "whole")
    replace = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT))
    )
    assert invoke("run", "a.deck", "--csv", "tables").exit_code == 130
    assert os.listdir("tables/1-MLREG") == os.listdir("whole/1-MLREG")
