"""The two machines that run each command: this one, and Windows as Wine plays it."""

import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from support import ROOT

SECONDS_FOR_A_COMMAND = 600
_QUIET = ["--quiet", "--disable-pip-version-check"]
# pip, run here, would leave out colorama, which pytest asks for only on Windows.
_FOR_TESTS = ["colorama", "openpyxl", "pytest", "pytest-xdist", "xlwt"]
# A user has none of these. Python for Windows must use its own code page, as it does for them.
_ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GITHUB_"))
}


@dataclass
class Machine:
    python: list
    batchstat: list
    environment: dict

    def run(self, line, folder, stdin=b"", **variables):
        """Every standard stream is a pipe, which Wine hands on to Python as it is."""
        return subprocess.run(
            line,
            cwd=folder,
            env=self.environment | variables,
            input=stdin,
            capture_output=True,
            timeout=SECONDS_FOR_A_COMMAND,
            check=False,
        )


def this_machine():
    return Machine([sys.executable], [sys.executable, "-m", "batchstat"], _ENVIRONMENT)


def windows(home):
    """What `home` lacks is fetched, and this tree is installed there as a user would install it."""
    if not (shutil.which("wine") and shutil.which("wineserver")):
        sys.exit("make windows needs Wine. On Debian or Ubuntu, install wine and wine64.")
    _install_python(home)
    settings = {
        "WINEPREFIX": str(home / "wine"),
        "WINEDEBUG": "-all",
        # Microsoft's C library, which comes with Python, and no debugger to wait on a crash.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe,winemenubuilder.exe=",
        "LC_ALL": "C.UTF-8",
    }
    python, batchstat = (home / "python" / name for name in ("python.exe", "Scripts/batchstat.exe"))
    return Machine(["wine", python], ["wine", batchstat], _ENVIRONMENT | settings)


def _install_python(home):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    # Another version of matplotlib would write other bytes for the same chart.
    plot = f"matplotlib=={version('matplotlib')}"
    wanted = [*project["dependencies"], plot, *extras["parquet"], *_FOR_TESTS]
    script, ready = Path(__file__).with_name("install.sh"), home / "ready"
    recipe = "\n".join([*wanted, script.read_text()])
    if not ready.exists() or ready.read_text() != recipe:
        ready.unlink(missing_ok=True)
        if subprocess.call([script, home, *wanted], env=os.environ | {"PYTHON": sys.executable}):
            sys.exit("Python for Windows could not be set up.")
        ready.write_text(recipe)


def install_batchstat(wine, home):
    wheels = home / "wheel"
    shutil.rmtree(wheels, ignore_errors=True)
    build = [sys.executable, "-m", "pip", "wheel", *_QUIET, "--no-deps", "-w", wheels, ROOT]
    subprocess.run(build, check=True)
    (wheel,) = wheels.iterdir()
    options = [*_QUIET, "--no-index", "--no-deps", "--force-reinstall"]
    done = wine.run(
        [*wine.python, "-m", "pip", "--isolated", "install", *options, wheel.name], wheels
    )
    if done.returncode:
        sys.exit(f"pip failed on Windows:\n{done.stderr.decode(errors='replace')}")


@contextmanager
def booted(wine):
    """Keep Wine up between commands. At the end, stop the processes of this prefix and no other."""
    unheard = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    try:
        # Its services outlive the command that starts them, and would hold that command's pipes.
        for line in (["wineserver", "--persistent"], ["wine", "wineboot"]):
            subprocess.run(
                line, env=wine.environment, timeout=SECONDS_FOR_A_COMMAND, check=True, **unheard
            )
        yield
    finally:
        subprocess.run(["wineserver", "--kill"], env=wine.environment, check=False)
