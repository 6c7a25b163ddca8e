"""Seeded, untidy experiments for LSQRS's property tests and its comparison with R."""

import random
from dataclasses import dataclass, replace
from itertools import groupby, product

from support import csv_text, inline

NAMES = ("a", "b", "c", "x", "w", "y")
# The terms, those whose means are wanted, and what is special about the layout.
PLANS = (
    ("a + b + a:b", "a b a:b", ""),
    ("a + b + c + a:b + a:c + b:c + a:b:c", "a c b:c", ""),
    ("c + a + b + a:b + x", "a c a:b", ""),
    ("a + a:b", "a a:b", "nested"),
    ("a + b + x + a:x", "a b", ""),
    ("a + b + a:b", "a b a:b", "empty"),
    ("c + a + b + a:b", "a b c", "empty"),
    ("a + c + a:c + a:b + x", "a c a:c", "nested"),
    ("a + b + x + x^2", "a b", "empty"),
    ("a + b + c + a:b + a:c + b:c + a:b:c", "a b a:c", "empty"),
    ("a + b", "a b", "disconnected"),
    ("a + a:b + a:b:c", "a a:b", "nested"),
)


@dataclass
class Experiment:
    terms: list
    means: list
    weighted: bool
    rows: list

    def deck(self, more="", method="TUKEY"):
        statements = [
            "CLASS a b c",
            f"MODEL y = {' + '.join(self.terms)}",
            "SS 1 2 3",
            f"MEANS {' '.join(self.means)} COMPARE={method}",
            "WEIGHT w" * self.weighted,
            more,
        ]
        return inline("LSQRS", "\n".join(statements), csv_text(NAMES, self.rows))


def experiment(seed):
    chance = random.Random(seed)
    terms, means, layout = PLANS[seed % len(PLANS)]
    sizes = chance.randint(3, 4), chance.randint(3, 4), chance.randint(2, 3)
    cells = list(product(*map(range, sizes)))
    if layout == "nested":
        inner = [chance.randint(2, sizes[1]) for _ in range(sizes[0])]
        cells = [(a, 10 * a + b, c) for a, b, c in cells if b < inner[a]]
        cells = [cell for cell in cells if cell[1:] != (0, 2)] if "a:b:c" in terms else cells
    elif layout == "empty":
        depth = 3 if "a:b:c" in terms else 2
        empty = {cell[:depth] for cell in chance.sample(cells, 2)}
        cells = [cell for cell in cells if cell[:depth] not in empty]
    elif layout == "disconnected":
        cells = [
            (a + 4 * half, b + 4 * half, c) for a, b, c in cells for half in (0, 1) if a < 3 > b
        ]
    rows = [
        [
            *(f"{name}{level:02d}" for name, level in zip("ABC", cell, strict=True)),
            f"{chance.uniform(1, 9):.1f}",
            f"{chance.uniform(0.5, 3):.2f}",
            f"{20 + cell[0] + cell[1] % 3 / 2 + chance.uniform(-3, 3):.2f}",
        ]
        for cell in cells
        for _ in range(chance.randint(1, 3))
    ]
    return Experiment(terms.split(" + "), means.split(), chance.random() < 0.4, rows)


def by_request(problem, name):
    """The table `means` or `pairs`, in a part for each request."""
    return [
        replace(table, rows=tuple(rows))
        for table in problem.tables
        if table.name == name
        for _, rows in groupby(table.rows, lambda row: row[-1])
    ]
