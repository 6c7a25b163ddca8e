"""A signal stops a run with its own status, no message and no litter, wherever it lands."""

import os
import signal
import subprocess
import sys

import pytest
from support import inline, invoke, posix_only

pytestmark = posix_only

TABLE = "g,x,y\n" + "\n".join(f"{i % 3},{i},{i * i % 7}" for i in range(30))
DECK = (
    inline("MLREG", "MODEL y = x\nBY g\nSAVE TAPE=2", TABLE)
    + "$EXEC MLREG DATA=TAPE2\nMODEL residual = 1\n"
)
PLAN = "$EXEC PLAN\nDESIGN RANDOMISED\nFACTOR a 1 2\nREPLICATES 2\nSEED 1\n"
OPTIONS = ["--spill-dir", "s", "--spill-after", "0", "-o", "a.lst", "--json", "a.json"]
OPTIONS += ["--csv", "tables", "--html", "a.html"]

PRELUDE = """
import os, pathlib, shutil, signal, sys, tempfile, threading
from batchstat import cli
from batchstat.stream import run

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)

def stop(*_, **options):
    signal.raise_signal(NUMBER)

def after(owner, name, action):
    real = getattr(owner, name)
    setattr(owner, name, lambda *given, **options: (real(*given, **options), action())[0])

def late(action):
    after(run, "job_summary", action)
"""
LANDINGS = {
    "a finalizer": "late(type('Gone', (), {'__del__': stop}))",
    "a class body": "late(lambda: type('A', (), {'a': type('B', (), {'__set_name__': stop})()}))",
    "a bare except": "def deaf():\n  try: stop()\n  except: pass\nlate(deaf)",
    "a thread's lifetime": "late(lambda: stop(threading.Timer(600, print).start()))",
    "a new directory": "after(tempfile, 'mkdtemp', stop)",
    "the cleanup of another": "late(stop); after(shutil, 'rmtree', stop)",
}


@pytest.fixture(autouse=True)
def deck(folder):
    (folder / "a.deck").write_text(DECK)
    (folder / "a.lst").write_text("old")


def stopped(landing, number, *options, stderr=subprocess.PIPE):
    script = f"NUMBER = {int(number)}{PRELUDE}{landing}\ncli.main()"
    line = [sys.executable, "-c", script, "run", "a.deck", *options]
    # A session of its own lets it signal its workers too, as a terminal would.
    done = subprocess.run(
        line,
        stdout=subprocess.DEVNULL,
        stderr=stderr,
        timeout=60,
        check=False,
        start_new_session=True,
    )
    return done.returncode, done.stderr


def left(folder):
    return sorted(path.name for path in folder.rglob("*") if path.name != "s")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("place", LANDINGS)
def test_where_a_signal_lands_makes_no_difference(place, name, folder):
    number = getattr(signal, name)
    assert stopped(LANDINGS[place], number, *OPTIONS) == (128 + number, b"")
    assert left(folder) == ["a.deck", "a.lst"]
    assert (folder / "a.lst").read_text() == "old"


def test_a_hangup_stops_a_run_unless_it_is_ignored(folder):
    assert stopped("late(stop)", signal.SIGHUP, *OPTIONS) == (129, b"")
    nohup = "late(stop); signal.signal(NUMBER, signal.SIG_IGN)"
    assert stopped(nohup, signal.SIGHUP, "-o", "a.lst") == (0, b"")
    assert (folder / "a.lst").read_text() == invoke("run", "a.deck").stdout


@pytest.mark.parametrize(
    "snag", ["termios.tcflow(2, termios.TCOOFF)", "_imp.acquire_lock()"], ids=["Ctrl-S", "import"]
)
def test_a_progress_bar_that_is_stuck_does_not_hold_up_a_signal(snag, folder):
    landing = (
        "import _imp, termios; from batchstat.cli import progress\n"
        "os.environ['TERM'], progress.QUIET_SECONDS = 'xterm', 1e9\n"
        "show, showing = progress.ProgressBar._show, threading.Event()\n"
        "progress.ProgressBar._show = lambda bar: (showing.set(), show(bar))[1]\n"
        f"def snag(): {snag}; progress.QUIET_SECONDS = 0; showing.wait(); stop()\n"
        "late(snag)"
    )
    ours, theirs = os.openpty()
    with open(ours, "rb"), open(theirs, "wb") as terminal:
        assert stopped(landing, signal.SIGTERM, *OPTIONS, stderr=terminal) == (143, None)
    assert left(folder) == ["a.deck", "a.lst"]


def test_the_threads_of_the_workers_end_before_files_are_removed(folder):
    (folder / "a.deck").write_text(inline("MLREG", "MODEL y = x", TABLE) * 4)
    landing = (
        "from batchstat.stream import executors; executors.PATIENCE_SECONDS = 30\n"
        "import multiprocessing.queues, time\n"
        "after(multiprocessing.queues.Queue, 'close', lambda: time.sleep(0.2))\n"
        "after(shutil, 'rmtree', lambda: os.write(2, b'%d ' % threading.active_count()))\n"
        "late(stop)"
    )
    status, counts = stopped(landing, signal.SIGTERM, *OPTIONS, "--jobs", "2")
    assert (status, set(counts.split())) == (143, {b"1"})


def test_kept_tapes_outlast_a_signal(folder):
    landing = "after(run.Feeder, 'feed', lambda: next(fed) and stop()); fed = iter([0, 0, 0, 1])"
    assert stopped(landing, signal.SIGTERM, *OPTIONS, "--keep-tapes") == (143, b"")
    (kept,) = folder.glob("s/*/*")
    assert kept.name == "job1-unit2.tap"
    assert "a table of 30 rows" in invoke("tape", "list", kept).stdout


def test_csv_files_appear_all_together(folder):
    invoke("run", "a.deck", "--csv", "whole")
    landing = "after(pathlib.Path, 'replace', stop)"
    assert stopped(landing, signal.SIGTERM, "--csv", "tables") == (143, b"")
    assert left(folder / "tables") == left(folder / "whole") != []


def test_a_sheet_and_its_deck_appear_together(folder):
    (folder / "a.deck").write_text(PLAN)
    for call, made in (("fsync", []), ("link", ["b.csv", "b.deck"])):
        landing = f"after(os, '{call}', stop)"
        assert stopped(landing, signal.SIGTERM, "--sheet", "b.csv") == (143, b"")
        assert left(folder) == ["a.deck", "a.lst", *made]


def test_sigkill_with_the_sheet_written_and_its_deck_not_yet_leaves_neither(folder):
    (folder / "a.deck").write_text(PLAN)
    status, _ = stopped("after(os, 'fsync', stop)", signal.SIGKILL, "--sheet", "b.csv")
    assert status == -signal.SIGKILL
    assert [name for name in left(folder) if not name.endswith(".part")] == ["a.deck", "a.lst"]
    assert invoke("run", "a.deck", "--sheet", "b.csv").exit_code == 0


@pytest.mark.parametrize("module", ["click", "batchstat.cleanup", "numpy"])
def test_ctrl_c_during_start_up_shows_no_traceback(module):
    script = (
        "import runpy, signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def hook(event, details):\n"
        f"    if event == 'import' and details[0] == {module!r}:\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "sys.addaudithook(hook)\n"
        "runpy.run_module('batchstat', run_name='__main__')"
    )
    line = [sys.executable, "-c", script, "run", "a.deck"]
    done = subprocess.run(line, capture_output=True, timeout=60, check=False)
    # A shell gives 130 for either.
    assert (done.returncode in (130, -signal.SIGINT), done.stderr) == (True, b"")


@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_a_signal_from_the_terminal_while_a_worker_starts(name, folder):
    number = getattr(signal, name)
    (folder / "a.deck").write_text(inline("MLREG", "MODEL y = x", TABLE) * 4)
    # Each worker gets it when Python is up, but the worker's own code has not yet run.
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(
        "import os, signal, sys\n"
        "if '--multiprocessing-fork' in sys.orig_argv:\n"
        f"    os.kill(os.getpid(), signal.{name})\n"
        "    os.close(os.open(f'site/{os.getpid()}.pid', os.O_CREAT))\n"
    )
    landing = "os.environ['PYTHONPATH'] = 'site'; late(lambda: os.killpg(0, NUMBER))"
    assert stopped(landing, number, *OPTIONS, "--jobs", "2") == (128 + number, b"")
    assert sorted(set(os.listdir()) - {"s"}) == ["a.deck", "a.lst", "site"]
    workers = [int(path.stem) for path in folder.glob("site/*.pid")]
    assert workers
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)
