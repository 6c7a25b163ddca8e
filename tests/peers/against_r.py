"""Hold LSQRS to R's lm, car and emmeans on seeded designs. Run it with `make peer-r`."""

import math
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from lsqrs_designs import NAMES, experiment
from support import csv_text, solved

DESIGNS = 60
TYPES = {"anova_type1": 1, "anova_type2": 2, "anova": 3}


def our_figures(design):
    for table in solved(design.deck()).tables:
        for row in table.records():
            if table.name in TYPES:
                yield f"ss {TYPES[table.name]} {row['source']}", row["ss"]
                yield f"df {TYPES[table.name]} {row['source']}", row["df"]
            elif table.name == "means":
                yield f"mean {row['term']} {row['level']}", row["mean"]
                yield f"mean_se {row['term']} {row['level']}", row["se"]
            elif table.name == "pairs":
                key = f"{row['term']} {row['level']} {row['other']}"
                yield f"difference {key}", row["estimate"]
                yield f"difference_se {key}", row["se"]
                yield f"tukey {key}", row["p"]


def their_figures(designs):
    with tempfile.TemporaryDirectory() as folder:
        plans = [
            (seed, " + ".join(design.terms), " ".join(design.means), int(design.weighted))
            for seed, design in designs.items()
        ]
        Path(folder, "plans.csv").write_text(
            csv_text(("seed", "terms", "means", "weighted"), plans)
        )
        for seed, design in designs.items():
            Path(folder, f"{seed}.csv").write_text(csv_text(NAMES, design.rows))
        script = Path(__file__).with_name("lsqrs.R")
        run = subprocess.run(["Rscript", script, folder], stdout=subprocess.PIPE, check=True)
    for line in run.stdout.decode().splitlines():
        seed, key, value = line.split("\t")
        yield int(seed), key, None if value in ("NA", "NaN") else float(value)


def agree(kind, ours, theirs):
    if ours is None or theirs is None:
        return ours is theirs
    # R's studentized range is good to about 1e-8.
    return math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-7 if kind == "tukey" else 1e-10)


def lacks_r(*packages):
    probe = ["Rscript", "-e", "; ".join(f"library({package})" for package in packages)]
    if shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode:
        return False
    debian = " ".join(f"r-cran-{package}" for package in packages)
    print(f"This needs R with {', '.join(packages)}. On Debian, install {debian}.")
    return True


def main():
    if lacks_r("car", "emmeans"):
        return 1
    designs = {seed: experiment(seed) for seed in range(DESIGNS)}
    ours = {seed: dict(our_figures(design)) for seed, design in designs.items()}
    compared, differing, reached = Counter(), 0, set()
    for seed, key, theirs in their_figures(designs):
        words = key.split()
        kind = " ".join(words[:2]) if words[0] in ("ss", "df") else words[0]
        compared[kind if theirs is not None else f"{kind}, not estimable"] += 1
        reached.add(seed)
        if key not in ours[seed] or not agree(kind, ours[seed][key], theirs):
            differing += 1
            print(f"design {seed}, {key}: {ours[seed].get(key, 'absent')} here, {theirs} in R")
    for kind, count in sorted(compared.items()):
        print(f"{count:6} {kind}")
    print(f"{len(reached)} designs, {compared.total()} figures, {differing} differ.")
    return int(differing > 0 or len(reached) < DESIGNS)


if __name__ == "__main__":
    sys.exit(main())
