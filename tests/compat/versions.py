"""A release or this tree, in a Python of its own, with a store of what it gave for each case."""

import hashlib
import io
import json
import shutil
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support import ROOT

from compat import decks

WORK = ROOT / "build" / "compat"
OBSERVER = Path(__file__).with_name("observe.py")
_BATCH = 100  # cases for one process
_PROCESSES = 2


class Version:
    def __init__(self, python, home):
        self.python, self.home = python, home
        (home / "seen").mkdir(parents=True, exist_ok=True)

    @classmethod
    def of_tree(cls):
        shutil.rmtree(WORK / "tree", ignore_errors=True)
        return cls(sys.executable, WORK / "tree")

    @classmethod
    def of_release(cls, release):
        """Installed from this repository's history. Its files are then in `home / "tree"`."""
        home = WORK / release.commit
        python = home / "venv" / "bin" / "python"
        if not (home / "ready").exists():
            git = subprocess.run(["git", "archive", release.commit], cwd=ROOT, capture_output=True)
            if git.returncode:
                sys.exit(f"This clone lacks {release.commit}. Try: git fetch --unshallow")
            with tarfile.open(fileobj=io.BytesIO(git.stdout)) as files:
                files.extractall(home / "tree")
            subprocess.run([sys.executable, "-m", "venv", "--clear", home / "venv"], check=True)
            pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
            subprocess.run([*pip, home / "tree", *release.extras], check=True)
            (home / "ready").touch()
        return cls(python, home)

    def facts(self):
        script = OBSERVER.with_name("interface.py")
        return subprocess.check_output([self.python, "-I", script], text=True).splitlines()

    def observe(self, cases):
        """What each case gives, and the files that it writes. Only new ones are run."""
        paths = {name: self.home / "seen" / f"{key(files)}.json" for name, files in cases.items()}
        waiting = {path: cases[name] for name, path in paths.items() if not path.exists()}
        jobs = [(folder_of(files), path) for path, files in waiting.items()]
        with ThreadPoolExecutor(_PROCESSES) as pool:
            list(
                pool.map(self._run, (jobs[at : at + _BATCH] for at in range(0, len(jobs), _BATCH)))
            )
        seen, written = {}, {}
        for name, path in paths.items():
            seen[name], files = json.loads(path.read_bytes())
            written[name] = {file: bytes.fromhex(data) for file, data in files.items()}
        return seen, written

    def _run(self, jobs):
        arguments = [path for job in jobs for path in job]
        subprocess.run([self.python, "-I", OBSERVER, *arguments], check=True)


def key(files):
    """It changes with any of the case's files, and with what is observed."""
    return hashlib.sha256(OBSERVER.read_bytes() + repr(sorted(files.items())).encode()).hexdigest()[
        :16
    ]


def folder_of(files):
    """Where a case is laid out, to be run by hand too."""
    folder = WORK / "tree" / "cases" / key(files)
    decks.lay_out(files, folder)
    return folder
