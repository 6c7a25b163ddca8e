"""One process, several, and a cluster give the same bytes."""

import json
import random
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from support import DECKS, ROOT, command, csv_text, inline, invoke


@pytest.fixture
def deck(folder):
    """Plain steps, steps that share a tape, BY groups with a faulty one, and a table in blocks."""
    rng = random.Random(3)
    rows = [(i % 200, rng.random(), rng.random() * (i != 7)) for i in range(60_000)]
    (folder / "big.csv").write_text(csv_text("gxy", rows))
    table = csv_text("xy", [row[1:] for row in rows[10:20]])
    (folder / "a.deck").write_text(
        "$EXEC MLREG DATA=big.csv\nMODEL y = sqrt(g)\nWEIGHT x\nSAVE TAPE=1\n"
        "$EXEC MLREG DATA=big.csv\nMODEL y = x\nBY g\n"
        + inline("MLREG", "MODEL y = x\nSAVE TAPE=1", table)
        + inline("MLREG", "MODEL y = z", table)
        + "$EXEC CURVLN DATA=TAPE1\nMODEL residual = x\nDEGREE 2\n"
        + inline("MLREG", "MODEL y = log(x)\nBY g", "g,x,y\na,1,1\na,2,2\nb,0,1\nc,3,3")
        + f"$INCLUDE {DECKS / 'stacked.deck'}\n"
    )
    done = invoke("run", "a.deck", "--json", "alone.json")
    assert done.exit_code == 1
    return done.stdout_bytes, done.stderr_bytes, (folder / "alone.json").read_bytes()


SPREAD = ("run", "a.deck", "--json", "spread.json", "--spill-after", "0", "--spill-dir", "spill")


def test_several_processes(deck, folder):
    done = command(*SPREAD, "--jobs", "3")
    assert (done.stdout, done.stderr, (folder / "spread.json").read_bytes()) == deck
    assert list((folder / "spill").iterdir()) == []


def test_check_in_several_processes():
    done = command("check", DECKS, "--golden", ROOT / "tests/golden", "--jobs", "2", text=True)
    assert done.returncode == 0, done.stdout


def test_a_cluster_that_loses_a_worker(deck, folder):
    distributed = pytest.importorskip("distributed")
    (folder / "elsewhere").mkdir()
    with ExitStack() as stack:

        def start(*arguments):
            line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
            line += [
                "--scheduler-file",
                "s.json",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = stack.enter_context(
                subprocess.Popen(line, cwd="elsewhere", stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        victim, _ = (
            start("worker", "--no-nanny", "--nthreads", "1", "--name", name) for name in "vw"
        )
        watcher = stack.enter_context(
            distributed.Client(scheduler_file="elsewhere/s.json", timeout=60)
        )
        watcher.wait_for_workers(2, timeout=60)
        address = json.loads((folder / "elsewhere/s.json").read_text())["address"]
        workers = watcher.scheduler_info()["workers"]
        (doomed,) = (worker for worker, facts in workers.items() if facts["name"] == "v")

        with open("out", "wb") as out, open("err", "wb") as err:
            line = [sys.executable, "-m", "batchstat", *SPREAD, "--scheduler", address]
            run = stack.enter_context(subprocess.Popen(line, stdout=out, stderr=err))
            stack.callback(run.kill)
        while not watcher.processing()[doomed]:
            assert run.poll() is None, "the run ended before the worker had anything to lose"
            time.sleep(0.005)
        victim.kill()
        assert run.wait(120) == 1
        assert tuple((folder / name).read_bytes() for name in ("out", "err", "spread.json")) == deck


@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_an_address_that_does_not_answer(listening):
    pytest.importorskip("distributed")
    script = "from batchstat import cli; from batchstat.stream import cluster as c\n"
    script += "c.CONNECT_SECONDS = 1; cli.main()"
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        line = [sys.executable, "-c", script, "run", DECKS / "stacked.deck", "--scheduler", address]
        done = subprocess.run(line, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 2
    assert done.stderr.startswith(f"batchstat: error: no Dask scheduler answers at {address}")
    assert done.stderr.count("\n") == 1


def test_without_dask_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = invoke("run", DECKS / "stacked.deck", "--scheduler", "tcp://127.0.0.1:1")
    assert (done.exit_code, "pip install distributed" in done.stderr) == (2, True)
