"""Hold REML and Dunnett's test to R's lme4, pbkrtest and multcomp. Run it with `make peer-r`.

With --record it also rewrites the figures that `make test` uses without R.
"""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from mixed_designs import NAMES, R_FIGURES, disagreements, peer_trial
from peers.against_r import lacks_r
from support import csv_text

TRIALS, RECORDED = 40, 10


def their_lines():
    trials = {seed: peer_trial(seed) for seed in range(TRIALS)}
    with tempfile.TemporaryDirectory() as folder:
        plans = [
            (seed, " ".join(t.fixed), " ".join(t.random), t.mean_term, int(t.weighted))
            for seed, t in trials.items()
        ]
        names = ("seed", "fixed", "random", "means", "weighted")
        Path(folder, "plans.csv").write_text(csv_text(names, plans))
        for seed, trial in trials.items():
            Path(folder, f"{seed}.csv").write_text(csv_text(NAMES, trial.rows))
        script = Path(__file__).with_name("mixed.R")
        run = subprocess.run(["Rscript", script, folder], stdout=subprocess.PIPE, check=True)
    return run.stdout.decode().splitlines()


def main():
    if lacks_r("lme4", "pbkrtest", "multcomp"):
        return 1
    lines = their_lines()
    if "--record" in sys.argv:
        kept = [line for line in lines if int(line.split()[0]) < RECORDED]
        R_FIGURES.write_text("\n".join(kept) + "\n")
    differing = [text for seed in range(TRIALS) for text in disagreements(seed, lines)]
    for text in differing:
        print(text)
    for kind, count in sorted(Counter(line.split()[1] for line in lines).items()):
        print(f"{count:6} {kind}")
    print(f"{TRIALS} trials, {len(lines)} figures, {len(differing)} differ.")
    return int(bool(differing))


if __name__ == "__main__":
    sys.exit(main())
