"""PLAN's designs, and their sheets filled in."""

import csv
import io

from compat.kinds.common import measured, settings, some


def _factors(count, levels):
    return "".join(f"FACTOR {name} {levels}\n" for name in "ABCDEFG"[:count])


def _two_factors(rng):
    doses = rng.choice(["0 60 120", "low high", "007 1.10 NA"])
    return f"FACTOR variety Alder Birch {some(rng, 'Épi')}\nFACTOR dose {doses}\n"


def _replicated(rng):
    return f"{_two_factors(rng)}REPLICATES {rng.randint(2, 4)}"


def _centre(rng):
    return some(rng, f"CENTRE {rng.randint(2, 4)}")


# The rest of each DESIGN card, and the statements that go with it.
DESIGNS = {
    "RANDOMISED": lambda rng: f"\n{_replicated(rng)}",
    "BLOCKS": lambda rng: "\nFACTOR line FILE=lines.csv\nREPLICATES 3",
    "LATIN": lambda rng: f"\nFACTOR diet 1..{rng.randint(3, 7)}\n{some(rng, 'REPLICATES 2')}",
    "SPLITPLOT": lambda rng: f"\n{_replicated(rng)}\n{some(rng, 'WHOLEPLOT dose')}",
    "STRIPPLOT": lambda rng: f"\n{_replicated(rng)}",
    "LATTICE": lambda rng: (
        f"\nFACTOR line 1..{rng.choice([9, 16, 25, 36])}\nREPLICATES {rng.randint(2, 3)}"
    ),
    "ALPHA": lambda rng: (
        f"SIZE={rng.randint(3, 4)}\nFACTOR line G01..G{rng.randint(11, 20)}\n"
        f"REPLICATES {rng.randint(2, 3)}"
    ),
    "CONFOUNDED": lambda rng: rng.choice(
        [
            f"SIZE=4\n{_factors(rng.randint(3, 4), '0 1')}REPLICATES 3",
            f"SIZE=9\n{_factors(3, '0 1 2')}REPLICATES 2",
            f"\n{_factors(2, '0 1 2')}CONFOUND AB\nCONFOUND AB2\nREPLICATES 4",
        ]
    ),
    "FRACTION": lambda rng: (
        f"{rng.choice(['RUNS=16', 'RUNS=8', 'RESOLUTION=4', 'RUNS=16 SIZE=8'])}\n"
        f"{_factors(rng.randint(4, 7), '10 20')}{_centre(rng)}"
    ),
    "PLACKETT": lambda rng: (
        f"RUNS={rng.choice([12, 20, 24])}\n{_factors(rng.randint(5, 7), '1 3')}{_centre(rng)}"
    ),
    "COMPOSITE": lambda rng: (
        f"{rng.choice(['', 'STAR=FACE'])}\n{_factors(rng.randint(2, 5), '40 60')}{_centre(rng)}"
    ),
    "BEHNKEN": lambda rng: f"\n{_factors(rng.randint(3, 5), '40 60')}{_centre(rng)}",
}


def plan(design):
    def case(rng):
        more = some(rng, "TITLE Trial 27", "RESPONSE yield height")
        deck = f"$EXEC PLAN\nDESIGN {design} {DESIGNS[design](rng)}\n{more}\n"
        return {
            "run.deck": f"{deck}SEED {rng.randrange(10**9)}\n",
            "lines.csv": "line\n" + "".join(f"L {n}\n" for n in range(rng.randint(3, 9))),
        } | settings(flags=["--sheet", "sheet.csv"])

    return case


def filled_in(rng, files):
    """The deck that --sheet wrote, with a value in each empty cell of its sheet."""
    rows, sheet = csv.reader(io.StringIO(files["sheet.csv"].decode())), io.StringIO()
    csv.writer(sheet).writerows([cell or measured(rng) for cell in row] for row in rows)
    return {"run.deck": files["sheet.deck"], "sheet.csv": sheet.getvalue()}
