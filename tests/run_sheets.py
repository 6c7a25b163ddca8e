"""Making plans, reading their sheets, and filling them in."""

import csv
import random
from collections import defaultdict

from support import invoke, solved

import batchstat


def plan_deck(design, factors, more="", seed=1):
    """`factors` maps each name to its levels, or to how many there are."""
    lines = [
        f"FACTOR {name} " + (f"1..{levels}" if isinstance(levels, int) else levels)
        for name, levels in factors.items()
    ]
    return "\n".join(["$EXEC PLAN", f"DESIGN {design}", *lines, more, f"SEED {seed}\n"])


def planned(design, factors, more="", seed=1):
    return solved(plan_deck(design, factors, more, seed))


def two_level(count, levels="-1 1"):
    return {f"x{n}": levels for n in range(1, count + 1)}


def grouped(rows, by, of):
    """For each combination of the columns `by`, its rows' values in the columns `of`."""
    found = defaultdict(list)
    for row in rows:
        found[tuple(row[name] for name in by)].append(tuple(row[name] for name in of))
    return list(found.values())


def figure(problem, name):
    return problem.table("design").column(name)[0]


def skeleton(problem):
    return {source: df for source, df, _ in problem.table("skeleton").rows}


def written(folder, deck):
    """The rows of the sheet that the command writes."""
    (folder / "plan.txt").write_text(deck, "utf-8")
    done = invoke("run", folder / "plan.txt", "--sheet", folder / "trial.csv")
    assert done.exit_code == 0, done.stderr
    with (folder / "trial.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def analysed(folder, deck, signal=lambda row: 0):
    """The plan, the rows of its filled sheet, and their analysis, which must be free of doubts."""
    rows, rng = written(folder, deck), random.Random(deck)
    filled = [
        {name: cell or f"{signal(row) + rng.gauss(50, 1):.4f}" for name, cell in row.items()}
        for row in rows
    ]
    with (folder / "trial.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(filled)
    result = batchstat.run(folder / "trial.deck")
    (problem,) = result.problems
    assert (problem.status, problem.messages) == ("ok", ())
    # Made-up values may, by chance, seem to fit badly. That is not about the layout.
    by_chance = ("lack of fit", "smallest mean square")
    assert [c.text for c in result.cautions if not any(w in c.text for w in by_chance)] == []
    return solved(deck), filled, problem
