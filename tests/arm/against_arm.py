"""Run decks on aarch64, under qemu, and hold them to the golden files and to this machine.

Beside the examples there are seeded decks for what rests most on floating point or on long
searches: REML, wide models, multiple comparisons and PLAN.
"""

import os
import random
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from compat import decks
from mixed_designs import LAYOUTS, trial
from support import DECKS, ROOT, csv_text, inline

HOME = ROOT / "build" / "arm"
PYTHON = HOME / "python"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT / "src"), "OPENBLAS_NUM_THREADS": "1"}
PLANS = [
    "DESIGN ALPHA SIZE=5\nFACTOR line G01..G45\nREPLICATES 3",
    "DESIGN LATIN\nFACTOR diet A B C D E F G",
    "DESIGN RANDOMISED\nFACTOR line G01..G99\nREPLICATES 4",
]
KINDS = [
    *("mlreg", "curvln", "screen", "novan", "pool10", "confounded", "lattice", "lsqrs"),
    *("wide-lsqrs", "split-plot", "implied-error", "saved-rows", "many-pairs", "surface"),
]
METHODS = ["TUKEY", "DUNCAN", "SNK", "HOLM", "SIDAK", "SCHEFFE", "DUNNETT CONTROL=0"]


def install():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted, ready = project["dependencies"], HOME / "ready"
    if not ready.exists() or ready.read_text().split() != wanted:
        script = Path(__file__).with_name("install.sh")
        if subprocess.call([script, HOME, *wanted], env=os.environ | {"PYTHON": sys.executable}):
            sys.exit("Python for aarch64 could not be set up.")
        ready.write_text("\n".join(wanted))


def variety_trial(rng):
    """Unbalanced, with two random terms and most methods of comparison."""
    effects = [rng.gauss(0, 3) for _ in range(120)]
    rows = [
        (entry, site, round(effect + site + rng.gauss(50, 2), 2))
        for entry, effect in enumerate(effects)
        for site in rng.choices(range(8), k=7)
    ]
    means = "\n".join(f"MEANS site COMPARE={method}" for method in METHODS)
    statements = f"CLASS site\nMODEL y = site\nRANDOM entry entry:site\nMEANS entry\n{means}"
    return inline("LSQRS", statements, csv_text(["entry", "site", "y"], rows))


def lay_out(folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(DECKS, folder)
    for name in decks.names(1, KINDS):
        decks.write(name, folder / name)
    texts = [trial(seed).deck() for seed in range(len(LAYOUTS))]
    texts += [variety_trial(random.Random(1))]
    texts += [f"$EXEC PLAN\n{plan}\nRESPONSE y\nSEED 7\n" for plan in PLANS]
    for number, text in enumerate(texts):
        (folder / f"seeded-{number}.deck").write_text(f"$OPTION DIGITS=15\n{text}", "utf-8")
    return sorted(path for path in folder.rglob("*.deck") if path.name != "next.deck")


def batchstat(python, *arguments):
    line = [python, "-m", "batchstat", *arguments, "--jobs", "1"]
    return subprocess.run(line, cwd=HOME, env=ENVIRONMENT, check=False).returncode


def main():
    install()
    machine = subprocess.check_output([PYTHON, "-c", "import os; print(os.uname().machine)"])
    if machine.strip() != b"aarch64":
        sys.exit(f"The emulated machine is {machine.decode()}")
    faults = bool(batchstat(PYTHON, "check", DECKS, "--golden", ROOT / "tests" / "golden"))
    cases = lay_out(HOME / "decks")
    for python, name in ((sys.executable, "here"), (PYTHON, "arm")):
        if batchstat(python, "run", *cases, "-o", f"{name}.lst", "--json", f"{name}.json"):
            sys.exit(f"A deck did not run: see {HOME / name}.lst")
    for kind in ("lst", "json"):
        here, arm = (HOME / f"{name}.{kind}" for name in ("here", "arm"))
        same = here.read_bytes() == arm.read_bytes()
        print(f"{len(cases)} decks: {arm} {'is the same as' if same else 'DIFFERS from'} {here}")
        faults |= not same
    sys.exit(faults)


if __name__ == "__main__":
    main()
