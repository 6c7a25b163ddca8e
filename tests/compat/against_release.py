"""Install the release from this repository's history, and run it beside this tree.

`--record` also rewrites the digests that `make test` uses, as is due after each release.
"""

import difflib
import io
import json
import shutil
import subprocess
import sys
import tarfile
from itertools import islice
from pathlib import Path

from support import ROOT

from compat import decks
from compat.record import CORRECTED, DIGESTS, QUICK, RELEASE, digest, is_only_rounded_once, kind_of

WORK = ROOT / "build" / "compat"
OLD, NEW = WORK / "old", WORK / "new"
OBSERVER = Path(__file__).with_name("observe.py")


def install():
    """The release's own Python, and its examples."""
    home = WORK / RELEASE
    python = home / "venv" / "bin" / "python"
    if not (home / "ready").exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            sys.exit(f"This clone lacks the release {RELEASE}. Try: git fetch --unshallow")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(home / "tree")
        subprocess.run([sys.executable, "-m", "venv", "--clear", home / "venv"], check=True)
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, home / "tree"], check=True)
        (home / "ready").touch()
    return python, home / "tree" / "examples" / "decks"


def lay_out(examples):
    """Each case's deck, relative to either side's folder."""
    for side in (OLD, NEW):
        shutil.rmtree(side, ignore_errors=True)
    shutil.copytree(examples, OLD / "examples")
    cases = {f"example.{p.stem}": Path("examples", p.name) for p in sorted(examples.glob("*.deck"))}
    for name in decks.names():
        decks.write(name, OLD / name)
        cases[name] = Path(name, "run.deck")
    shutil.copytree(OLD, NEW)
    return cases


def observe_both(released_python, cases):
    runs = [
        subprocess.Popen([python, "-I", OBSERVER, *cases.values()], cwd=side)
        for python, side in ((released_python, OLD), (sys.executable, NEW))
    ]
    if any([run.wait() for run in runs]):  # noqa: C419
        sys.exit("A deck ended in a traceback.")


def seen(side, deck):
    return json.loads((side / deck).with_suffix(".seen").read_text())


def show_difference(name, old, new):
    parts = [part for part in old if old[part] != new[part]]
    print(f"{name}: {', '.join(parts)} moved. See {OLD} and {NEW}.")
    lines = difflib.unified_diff(*(side[parts[0]].split("\n") for side in (old, new)), n=1)
    print(*(f"    {line}" for line in islice(lines, 2, 14)), sep="\n")


def main():
    python, examples = install()
    cases = lay_out(examples)
    observe_both(python, cases)
    reels = {f"old-{n}": Path(n, "reel.deck") for n in cases if (OLD / n / "reel.deck").exists()}
    for deck in reels.values():
        shutil.copy(OLD / deck.with_name("saved.tap"), NEW / deck.parent)
    observe_both(python, reels)
    every = cases | reels
    moved = [name for name, deck in every.items() if seen(OLD, deck) != seen(NEW, deck)]
    others = [name for name in moved if kind_of(name) not in CORRECTED]
    rounded = [n for n in others if is_only_rounded_once(seen(OLD, every[n]), seen(NEW, every[n]))]
    if "--record" in sys.argv:
        digests = {
            n: digest(seen(NEW if n in rounded else OLD, cases[n])) for n in decks.names(QUICK)
        }
        DIGESTS.write_text(json.dumps(digests, indent=0) + "\n")
    faults = [name for name in others if name not in rounded]
    for name in faults:
        show_difference(name, seen(OLD, every[name]), seen(NEW, every[name]))
    for kind, line in CORRECTED.items():
        count = sum(kind_of(name) == kind for name in moved)
        print(f"{kind}: {count} moved, as CHANGELOG.md says under '{line}'")
        if not count:
            faults.append(kind)
    print(f"{len(rounded)} others moved only in the tenth digit of a p-value or a critical value")
    ran = sum(seen(OLD, deck)["status"].endswith("0 from Python") for deck in every.values())
    print(f"{len(every)} decks, of which the release ran {ran}: {len(faults)} unexplained")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
