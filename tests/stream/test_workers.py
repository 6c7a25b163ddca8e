"""One process, several, and a cluster give the same bytes."""

import concurrent.futures
import json
import os
import pickle
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from operator import methodcaller
from pathlib import Path, PosixPath, PurePosixPath, PureWindowsPath, WindowsPath
from types import SimpleNamespace

import pytest
from support import DECKS, ROOT, command, csv_text, inline, invoke

from batchstat import files
from batchstat.stream import cluster, executors
from batchstat.tape.spill import Delivered


@pytest.fixture
def deck(folder):
    """Plain steps, steps that share a tape, BY groups with a faulty one, and a table in blocks."""
    rng = random.Random(3)
    rows = [(i % 200, rng.random(), rng.random() * (i != 7)) for i in range(60_000)]
    (folder / "big.csv").write_text(csv_text("gxy", rows))
    (folder / "short.csv").write_text("x,y,z\n1,2,3\n2,3\n3,5,1\n4,4,1\n")
    table = csv_text("xy", [row[1:] for row in rows[10:20]])
    (folder / "a.deck").write_text(
        "$EXEC MLREG DATA=big.csv\nMODEL y = sqrt(g)\nWEIGHT x\nSAVE TAPE=1\n"
        "$EXEC MLREG DATA=big.csv\nMODEL y = x\nBY g\n"
        + inline("MLREG", "MODEL y = x\nSAVE TAPE=1", table)
        + inline("MLREG", "MODEL y = z", table)
        + "$EXEC CURVLN DATA=TAPE1\nMODEL residual = x\nDEGREE 2\n"
        + inline("MLREG", "MODEL y = log(x)\nBY g", "g,x,y\na,1,1\na,2,2\nb,0,1\nc,3,3")
        + "$EXEC MLREG DATA=short.csv\nMODEL y = x\n"
        + f"$INCLUDE {DECKS / 'stacked.deck'}\n"
    )
    done = invoke("run", "a.deck", "--json", "alone.json")
    assert (done.exit_code, "\nshort.csv:3" in done.stderr) == (1, True)
    return done.stdout_bytes, done.stderr_bytes, (folder / "alone.json").read_bytes()


SPREAD = ("run", "a.deck", "--json", "spread.json", "--spill-after", "0", "--spill-dir", "spill")
# The command line, for which a table of two megabytes is a large one.
EAGER = (
    sys.executable,
    "-c",
    "from batchstat import cli, stream; import batchstat.stream.table_step\n"
    "stream.table_step._DISTRIBUTED_BYTES = 2**20; cli.main()",
)


def test_several_processes(deck, folder):
    line = [*EAGER, *SPREAD, "--jobs", "3"]
    done = subprocess.run(line, capture_output=True, timeout=120, check=False)
    assert (done.stdout, done.stderr, (folder / "spread.json").read_bytes()) == deck
    assert list((folder / "spill").iterdir()) == []


def test_check_in_several_processes():
    done = command("check", DECKS, "--golden", ROOT / "tests/golden", "--jobs", "2", text=True)
    assert done.returncode == 0, done.stdout


@pytest.fixture
def start(folder):
    """What starts a part of a cluster on this machine, in another working directory."""
    pytest.importorskip("distributed")
    (folder / "elsewhere").mkdir()
    with ExitStack() as stack:

        def started(*arguments):
            line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
            line += ["--scheduler-file", "s.json", "--no-dashboard"]
            line += ["--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(
                subprocess.Popen(line, cwd="elsewhere", stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        yield started


def test_a_cluster_that_loses_a_worker(deck, folder, start):
    import distributed

    with ExitStack() as stack:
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
            line = [*EAGER, *SPREAD, "--scheduler", address]
            run = stack.enter_context(subprocess.Popen(line, stdout=out, stderr=err))
            stack.callback(run.kill)
        while not watcher.processing()[doomed]:
            assert run.poll() is None, "the run ended before the worker had anything to lose"
            time.sleep(0.005)
        victim.kill()
        assert run.wait(120) == 1
        assert tuple((folder / name).read_bytes() for name in ("out", "err", "spread.json")) == deck


# Tasks that outlast the patience for a silent scheduler, through the command line's own ending.
SLEEPER = """
import sys, time
from batchstat import cli
from batchstat.stream import cluster
cluster.SILENT_SECONDS, cluster.CONNECT_SECONDS = 3, 3

@cli.main.command()
def sleep():
    with cluster.Cluster(address) as executor:
        for _ in executor.map(time.sleep, [first, 600]):
            print("slept", flush=True)

address, first = sys.argv[1], int(sys.argv[2])
cli.main(["sleep"])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGSTOP")
@pytest.mark.parametrize(("name", "first"), [("SIGSTOP", 6), ("SIGKILL", 0)])
def test_a_scheduler_that_stops_answering_but_not_a_long_task_ends_the_run(name, first, start):
    import distributed

    scheduler = start("scheduler", "--port", "0")
    start("worker", "--no-nanny", "--nthreads", "2")
    with distributed.Client(scheduler_file="elsewhere/s.json", timeout=60) as watcher:
        watcher.wait_for_workers(1, timeout=60)
        address = watcher.scheduler.address
    line = [sys.executable, "-c", SLEEPER, address, str(first)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "slept\n"
            scheduler.send_signal(getattr(signal, name))
            _, said = run.communicate(timeout=60)
        finally:
            run.kill()
    assert run.returncode == 2
    assert said.startswith(f"batchstat: error: the scheduler at {address} has stopped answering.")
    assert said.count("\n") == 1


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    real = concurrent.futures.ProcessPoolExecutor

    def as_on_windows(workers, *others):
        if workers > 61:
            raise ValueError("max_workers must be <= 61")
        return real(1)

    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", as_on_windows)
    monkeypatch.setattr(executors, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    with executors.Processes(1024) as executor:
        assert executor.workers == 61


def test_a_path_of_another_system_can_be_unpacked():
    """Such a path cannot be made here, so this one only pickles as that would."""
    kind, pure = (PosixPath, PurePosixPath) if os.name == "nt" else (WindowsPath, PureWindowsPath)

    class Foreign(pure):
        def __reduce__(self):
            return kind, self.parts

    path = Foreign("C:/trials/t.csv")
    with pytest.raises(NotImplementedError):
        pickle.loads(pickle.dumps(path))
    parcel = cluster._packed((path.parent, files.shown, [path]))
    assert cluster._unpacked(cluster._unpack(cluster._fingerprint(), parcel)) == ["t.csv"]
    assert b"PosixPath" not in cluster._packed(Path("t.csv"))[0].tobytes()


def test_delivered_blocks_are_sent_only_once_a_worker_has_failed_to_see_them(folder, monkeypatch):
    distributed, sent = pytest.importorskip("distributed"), []

    def submit(function, fingerprint, parcel, pure):
        sent.append(len(parcel) - 1)
        with monkeypatch.context() as patch:
            patch.setattr(os, "access", lambda *_: len(sent) < 3)
            done = function(fingerprint, parcel)
        return SimpleNamespace(result=lambda: done)

    client = SimpleNamespace(submit=submit, nthreads=lambda: {"w": 1})
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: client)
    (folder / "block").write_bytes(b"rows")
    executor, blocks = cluster.Cluster("a mock"), [Delivered(folder / "block", 0, 4)] * 2
    for _ in range(3):
        assert list(executor.map(methodcaller("load"), blocks)) == [b"rows"] * 2
    assert sent == [0, 0, 0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize("verb", ["run", "check"])
def test_a_machine_with_another_file_of_the_same_name_is_not_believed(verb, folder, monkeypatch):
    table, ours = folder / "t.csv", "x,y\n1,2\n2,3\n3,5\n"
    table.write_text(ours)
    for name in "ab":
        (folder / f"{name}.deck").write_text("$EXEC MLREG DATA=t.csv\nMODEL y = x\n")
    line = [verb, "a.deck", "b.deck", *["--golden", "golden", "--update"] * (verb == "check")]
    invoke(*line)
    alone, sent = invoke(*line), []

    class Stale(executors.Executor):
        workers, is_local = 2, False

        def _send(self, function, batch):
            table.write_text(ours.replace("5", "6"))
            done = executors.run_batch(function, batch)
            sent.extend(batch)
            table.write_text(ours)
            return lambda: done

    monkeypatch.setattr(executors, "Processes", lambda _: Stale())
    assert (invoke(*line, "--jobs", "2").stdout, len(sent)) == (alone.stdout, 2)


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
