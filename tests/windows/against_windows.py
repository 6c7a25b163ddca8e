"""Run batchstat under Python for Windows, in Wine, and hold it to this machine.

Each command runs on both, in twin folders. Its status, its standard output and every file in the
folder must agree. Then the tests of writing files run in Wine.
"""

import argparse
import csv
import shlex
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet
from machines import booted, install_batchstat, this_machine, windows
from support import DECKS, ROOT
from workbooks import ods, xls, xlsb, xlsx

from batchstat.cli import main as commands

# Letters within the code page of western Windows and outside it, and a blank.
FOLDER, TABLE = "Försök 試験", "données/avoine Ø 麦.csv"
WORKBOOKS = {"xlsx": xlsx, "xls": xls, "xlsb": xlsb, "ods": ods}
TESTS = [
    "tests/test_files.py",
    "tests/cli/test_check_and_diff.py",
    "tests/cli/test_closed_pipes.py",
    "tests/cli/test_outputs.py",
    "tests/cli/test_read_only.py",
    "tests/cli/test_sheet.py",
    "tests/tape/test_tapes.py",
    "tests/windows",
]
SAVING = f"""$TAPE 1 FILE=résidus.tap
$EXEC LSQRS DATA="{TABLE}"
TITLE Avoine à Växjö
MODEL yield = variety
SAVE TAPE=1
$EXEC MLREG DATA=TAPE1
MODEL residual = 1
"""
OUTPUTS = "-o ö.lst --json ö.json --csv 表 --html ö.html"

# The status that each must have, and its arguments. Later ones use the files of earlier ones.
COMMANDS = [
    (0, "--version"),
    (0, "cards"),
    (0, "cards LSQRS"),
    (0, "check decks --golden golden --junit goldens.xml"),
    (0, "check decks --golden new-golden --update --jobs 2"),
    (0, "run decks/stacked.deck --asa --strict"),
    (0, f"run decks/stacked.deck decks/lsqrs-random.deck {OUTPUTS}"),
    (0, f"run decks/stacked.deck decks/lsqrs-table.deck {OUTPUTS} --bom --jobs 2"),
    (0, "run decks/screen-residuals.deck --spill-dir spill --spill-after 0"),
    (0, "run --program MLREG archive.cards"),
    (0, "run -"),
    (0, "run sets.deck"),
    (1, "run faulty.deck"),
    (2, "run absent.deck"),
    (2, "run saving.deck -o saving.deck"),
    (2, "run saving.deck -o read-only.lst"),
    (0, "run decks/plan-alpha.deck --sheet blé.csv"),
    (2, "run decks/plan-alpha.deck --sheet blé.csv"),
    (0, "run saving.deck"),
    (0, "run saving.deck --jobs 2 -o saving.lst"),
    (0, "diff golden/stacked.lst new-golden/stacked.lst"),
    (1, "diff golden/mlreg-yield.lst golden/mlreg-table.lst"),
    (0, "new PLAN -o plan.deck"),
    (0, f"new --data '{TABLE}' -o decks/csv.deck"),
    (0, "run decks/csv.deck"),
    *((0, f"new --data oats.{kind} -o {kind}.deck") for kind in (*WORKBOOKS, "parquet")),
    (0, " ".join(["run", *(f"{kind}.deck" for kind in (*WORKBOOKS, "parquet"))])),
    (0, "convert decks/stacked.deck -o 新"),
    (0, "check 新 --golden 新 --update"),
    (2, "convert decks/stacked.deck -o 新"),
    (0, "tape list résidus.tap"),
    (0, "tape dump résidus.tap -o résidus.csv --bom"),
    (0, "tape make cards.tap decks/confound-squared.cards --date 1964-02-13 --retain 30"),
    (0, "tape dump cards.tap"),
]


def lay_out(folder):
    shutil.copytree(DECKS, folder / "decks")
    shutil.copytree(ROOT / "tests" / "golden", folder / "golden")
    (folder / TABLE).parent.mkdir()
    shutil.copy(DECKS / "lsqrs-oats.csv", folder / TABLE)
    with (folder / TABLE).open(newline="", encoding="utf-8") as file:
        rows = [[int(cell) if cell.isdigit() else cell for cell in row] for row in csv.reader(file)]
    for kind, workbook in WORKBOOKS.items():
        (folder / f"oats.{kind}").write_bytes(workbook(rows))
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(folder / TABLE), folder / "oats.parquet")
    cards = (DECKS / "mlreg-yield.deck").read_text("utf-8").partition("$EXEC MLREG\n")[2]
    (folder / "archive.cards").write_text(cards, "utf-8")
    # As Notepad saves it.
    (folder / "saving.deck").write_text(SAVING, "utf-8-sig", newline="\r\n")
    (folder / "faulty.deck").write_text(SAVING.replace("variety", "variété麦"), "utf-8")
    (folder / "sets.deck").write_text(
        '$EXEC LSQRS DATA="données/**/*.csv"\nMODEL yield = variety\n', "utf-8"
    )
    (folder / "read-only.lst").touch(0o444)


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def faults_of(command, status, machines, folders):
    """What is wrong with a command on Windows, which is the second of the machines."""
    before = [contents(folder) for folder in folders]
    stdin = (DECKS / "mlreg-yield.deck").read_bytes()

    def run(machine, folder):
        return machine.run([*machine.batchstat, *shlex.split(command)], folder, stdin)

    with ThreadPoolExecutor() as pool:
        here, there = pool.map(run, machines, folders)
    if (here.returncode, there.returncode) != (status, status) or b"Traceback" in there.stderr:
        yield f"the status is {here.returncode} here and {there.returncode} there, for {status}"
        yield (there.stderr + there.stdout).decode(errors="replace")[-3000:]
    if bool(here.stderr) != bool(there.stderr):
        yield f"standard error is {here.stderr!r} here and {there.stderr!r} there"
    printed = there.stdout
    if command.startswith(("check", "convert")):  # they name files as the system does
        printed = printed.replace(b"\\", b"/")
    if command == "--version":  # click prints it, with the system's line end
        printed = printed.replace(b"\r\n", b"\n")
    if printed != here.stdout:
        yield "standard output differs"
    changed_here, changed_there = (
        old.items() ^ contents(folder).items() for old, folder in zip(before, folders, strict=True)
    )
    for name in sorted({name for name, _ in changed_here ^ changed_there}):
        yield f"{name} differs"


def compare_commands(wine, work):
    """The number of commands that went wrong."""
    if untried := set(commands.commands) - {command.split()[0] for _, command in COMMANDS}:
        sys.exit(f"COMMANDS has no line for {', '.join(sorted(untried))}.")
    shutil.rmtree(work, ignore_errors=True)
    folders = [work / name / FOLDER for name in ("here", "windows")]
    lay_out(folders[0])
    shutil.copytree(*folders)
    failed = 0
    for status, command in COMMANDS:
        faults = list(faults_of(command, status, (this_machine(), wine), folders))
        print(f"{'DIFFERS' if faults else 'same':8} batchstat {command}", *faults, sep="\n  | ")
        failed += bool(faults)
    print(f"{len(COMMANDS) - failed} of {len(COMMANDS)} commands agree. Their files are in {work}.")
    return failed


def run_tests(wine, tests):
    line = [*wine.python, "-m", "pytest", "-q", "-n0", "-p", "no:cacheprovider", *tests]
    done = wine.run(line, ROOT, PYTHONUTF8="1")
    print((done.stdout + done.stderr).decode(errors="replace").replace("\r", ""))
    return done.returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--home",
        type=Path,
        default=ROOT / "build" / "windows",
        help="where Python for Windows is kept",
    )
    parser.add_argument("tests", nargs="*", help="run only these tests, and no commands")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    home, start = arguments.home.resolve(), time.monotonic()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped."))  # so that Wine is stopped too
    wine = windows(home)
    with booted(wine):
        install_batchstat(wine, home)
        failed = 0 if arguments.tests else compare_commands(wine, home / "work")
        failed += run_tests(wine, arguments.tests or TESTS)
    print(f"It took {time.monotonic() - start:.0f} s.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
