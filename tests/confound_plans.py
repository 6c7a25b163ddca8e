"""Plans for CONFOUND's tests, and a plain dense analysis in fractions to hold it to."""

from fractions import Fraction
from itertools import product

import pytest
from support import csv_text, inline, solve_exactly, solved

# Multiplying by x, as a matrix on the digits of an element, lowest first: x^2 = x + 1 in both.
TIMES_X = {4: [[0, 1], [1, 1]], 9: [[0, 1], [1, 1]]}


def level(effect, treatment, p):
    """z.x, worked out without the product's field tables."""
    if p not in TIMES_X:
        return sum(z * x for z, x in zip(effect, treatment, strict=True)) % p
    prime, low, high = round(p**0.5), 0, 0
    for z, x in zip(effect, treatment, strict=True):
        digits = x % prime, x // prime
        shifted = [sum(m * d for m, d in zip(row, digits, strict=True)) for row in TIMES_X[p]]
        low += z % prime * digits[0] + z // prime * shifted[0]
        high += z % prime * digits[1] + z // prime * shifted[1]
    return low % prime + high % prime * prime


def with_yields(plots, chance, block_spread=600):
    """Rows of rep, block, whatever names the treatment, and y. Block labels run on."""
    blocks, rows = {}, []
    for rep, block, *treatment in plots:
        number, effect = blocks.setdefault(
            (rep, block), (len(blocks) + 1, chance.randint(0, block_spread))
        )
        rows.append((rep, number, *treatment, f"{(effect + chance.randrange(300)) / 10:.1f}"))
    return rows


def factorial_rows(p, n, generators, chance):
    """`generators` has a list of confounded effects for each replicate."""
    plots = [
        (rep, tuple(level(z, x, p) for z in effects), *x)
        for rep, effects in enumerate(generators, 1)
        for x in product(range(p), repeat=n)
    ]
    return with_yields(plots, chance)


def random_generators(p, n, count, chance):
    leads = sorted(chance.sample(range(n), count))
    return [(*[0] * k, 1, *(chance.randrange(p) for _ in range(n - k - 1))) for k in leads]


def resolvable_rows(treatments, size, replicates, chance, block_spread=600):
    plots = [
        (rep + 1, place // size, treatment + 1)
        for rep in range(replicates)
        for place, treatment in enumerate(chance.sample(range(treatments), treatments))
    ]
    return with_yields(plots, chance, block_spread)


def factorial_deck(rows, more="REPLICATE rep"):
    names = list("abcdefghijklmnop"[: len(rows[0]) - 3])
    statements = f"RESPONSE y\nBLOCK block\nFACTORS {' '.join(names)}\n{more}"
    return inline("CONFOUND", statements, csv_text(["rep", "block", *names, "y"], rows))


def as_plain(rows):
    return [(rep, block, "t" + "_".join(map(str, x)), y) for rep, block, *x, y in rows]


def plain_deck(rows, more="REPLICATE rep"):
    statements = f"RESPONSE y\nBLOCK block\nTREATMENT variety\n{more}"
    return inline("CONFOUND", statements, csv_text(["rep", "block", "variety", "y"], rows))


def lines(problem, table="anova"):
    return {r["source"]: (r["df"], r["ss"]) for r in problem.table(table).records()}


def near(values):
    return pytest.approx([float(value) for value in values], rel=1e-13, abs=1e-13)


def plain_solved(rows, more="REPLICATE rep\nRECOVER"):
    return solved(plain_deck(rows, more))


def generalised_fit(rows, groups, ratio=0):
    """Means of treatments over the groups in column `groups`, and their covariance matrix.

    Plots of a block have covariance `ratio`, so V^-1 is I - J ratio / (1 + k ratio) in each.
    """
    names = sorted({row[2] for row in rows})
    others = sorted({row[groups] for row in rows})
    x = [[*(r[2] == t for t in names), *(r[groups] == g for g in others[1:])] for r in rows]
    x = [[*map(int, line), Fraction(row[3])] for line, row in zip(x, rows, strict=True)]
    size = len(x[0]) - 1
    sums = [[sum(r[i] * r[j] for r in x) for j in range(size + 1)] for i in range(size)]
    for block in {row[1] for row in rows} if ratio else ():
        own = [line for line, row in zip(x, rows, strict=True) if row[1] == block]
        total, share = [sum(c) for c in zip(*own, strict=True)], ratio / (1 + len(own) * ratio)
        for i, j in product(range(size), range(size + 1)):
            sums[i][j] -= share * total[i] * total[j]
    average = [Fraction(1, len(others))] * (len(others) - 1)
    functions = [[*(int(t == u) for u in names), *average] for t in names]
    right = [[sums[i][size], *(f[i] for f in functions)] for i in range(size)]
    solution = solve_exactly([line[:size] for line in sums], right)
    found = [
        [
            sum(a * line[j] for a, line in zip(f, solution, strict=True))
            for j in range(len(right[0]))
        ]
        for f in functions
    ]
    return [line[0] for line in found], [line[1:] for line in found]
