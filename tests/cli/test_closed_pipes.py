"""A reader that goes away, as `head` does, costs no file and no status."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import inline, invoke, posix_only

TABLE = "x,y\n1,2\n2,5\n3,5"
FIT = inline("MLREG", "MODEL y = x", TABLE)
REJECTED = inline("MLREG", "MODEL y = z", TABLE)
SAVE = "$TAPE 2 FILE=r.tap\n" + inline("MLREG", "MODEL y = x\nSAVE TAPE=2", TABLE)
BATCHSTAT = [sys.executable, "-m", "batchstat"]


@pytest.fixture
def unread(folder):
    """A pipe whose reader has gone."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def piped(arguments, stdout, stderr=subprocess.PIPE):
    line = [*BATCHSTAT, *arguments.split()]
    done = subprocess.run(line, stdout=stdout, stderr=stderr, timeout=60, check=False)
    return done.returncode, done.stderr


def statuses(name):
    return [problem["status"] for problem in json.loads(Path(name).read_text())["problems"]]


def test_files_are_written_though_neither_stream_is_read(unread):
    Path("a.deck").write_text(FIT + REJECTED + FIT)
    assert piped("run a.deck --json a.json --csv tables", unread, unread) == (1, None)
    assert statuses("a.json") == ["ok", "rejected", "ok"]
    assert Path("tables/3-MLREG/anova-y.csv").exists()


def test_a_reel_is_reason_enough_to_go_on(unread):
    Path("a.deck").write_text(FIT + SAVE)
    assert piped("run a.deck", unread) == (0, b"")
    assert "a table of 3 rows" in invoke("tape", "list", "r.tap").stdout


def test_a_run_with_nothing_else_to_write_stops(unread):
    Path("a.deck").write_text(FIT + REJECTED)
    assert piped("run a.deck", unread) == (141, b"")


def test_check_updates_every_golden_file_and_writes_its_report(unread):
    for name, text in (("a", FIT), ("b", FIT), ("c", REJECTED)):
        Path(f"{name}.deck").write_text(text)
    assert piped("check . --golden golden --update --junit a.xml", unread) == (1, b"")
    assert sorted(os.listdir("golden")) == ["a.lst", "b.lst"]
    assert Path("a.xml").read_text().count("<testcase") == 3


@posix_only
def test_an_output_that_is_itself_a_pipe_and_no_standard_error_at_all(unread):
    Path("a.deck").write_text(REJECTED + FIT)
    line = [*BATCHSTAT, "run", "a.deck", "-o", "/dev/stdout", "--json", "a.json"]
    status = subprocess.call(["sh", "-c", '"$@" 2>&- <&-', "sh", *line], stdout=unread, timeout=60)
    assert (status, statuses("a.json")) == (1, ["rejected", "ok"])
