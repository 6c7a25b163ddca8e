"""Spare cores change how soon a listing is ready, and nothing else."""

import os
import random
import subprocess
import sys
import threading
import time

import pytest
from support import csv_text, invoke

from batchstat.stream import executors, helpers


@pytest.fixture
def eager(monkeypatch):
    """Two helpers start after the first task, on any machine."""
    monkeypatch.setattr(helpers, "_SECONDS_TO_JUDGE", 0)
    monkeypatch.setattr(helpers, "_SECONDS_WORTH_HELP", 0)
    monkeypatch.setattr(executors, "spare_cores", lambda: 2)


@pytest.fixture
def started(monkeypatch):
    processes, popen = [], subprocess.Popen

    def recorded(*arguments, **options):
        processes.append(popen(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", recorded)
    return processes


@pytest.fixture
def patient(monkeypatch):
    """The caller lets the helpers finish what they have claimed, and notes what it is given."""
    given, take = [], helpers._Board.take

    def waiting(board, index):
        deadline = time.monotonic() + 60
        while 0 < index < len(board._tasks) and board._claimed.get(index) is None:
            assert time.monotonic() < deadline
            time.sleep(0.005)
        given.append(take(board, index))
        return given[-1]

    monkeypatch.setattr(helpers._Board, "take", waiting)
    return given


@pytest.fixture
def deck(folder):
    """Group 7 is rejected, and group 9 draws a warning."""
    rng = random.Random(5)
    rows = [
        (g, 1 if g == 9 else rng.randint(1, 3), rng.randint(1, 99) * (g != 7))
        for g in range(70)
        for _ in range(9)
    ]
    (folder / "t.csv").write_text(csv_text("gay", rows))
    (folder / "a.deck").write_text("$EXEC LSQRS DATA=t.csv\nCLASS a\nMODEL log(y) = a\nBY g\n")
    alone = outputs(folder, "--jobs", "1")
    assert alone[0] == 1
    return alone


def outputs(folder, *flags):
    done = invoke("run", "a.deck", "--json", "a.json", *flags)
    return done.exit_code, done.stdout_bytes, done.stderr_bytes, (folder / "a.json").read_bytes()


@pytest.mark.parametrize("flags", [(), ("--spill-after", "0")])
def test_helpers_give_the_same_bytes(flags, deck, folder, eager, patient, started):
    (folder / "fractions.py").write_text("raise SystemExit")
    assert outputs(folder, *flags) == deck
    assert sum(done is not None for batch in patient if batch for done in batch) == 70 - 3 - 1
    assert [process.poll() is None for process in started] == [False, False]


@pytest.mark.parametrize("python", ["no-such-python", None])
def test_a_run_goes_on_alone_if_no_helper_starts(python, deck, folder, eager, monkeypatch):
    monkeypatch.setattr(sys, "executable", python)
    assert outputs(folder) == deck


def test_one_job_means_one_process(eager, started, deck):
    assert started == []


def test_a_short_run_starts_no_helper(started, monkeypatch):
    monkeypatch.setattr(helpers, "_SECONDS_WORTH_HELP", float("inf"))
    assert list(helpers.helped(str, range(100), 3)) == [None] * 100
    assert started == []


def test_the_tasks_of_a_helper_that_dies_are_left_to_the_caller(eager, started):
    results = helpers.helped(os._exit, [3] * 20, 1)
    assert [next(results), next(results)] == [None, None]
    assert started[0].wait(60) == 3
    assert list(results) == [None] * 18


def test_helpers_stop_with_a_caller_that_stops_early(eager, started):
    threads = threading.active_count()
    results = helpers.helped(time.sleep, [600] * 20, 2)
    next(results), next(results)
    results.close()
    assert [process.poll() is None for process in started] == [False, False]
    assert threading.active_count() == threads
