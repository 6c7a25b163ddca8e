"""SUBSETS, held to a complete search in fractions and to figures from R."""

import math
import random
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from support import INDUSTRY, csv_text, inline, needs_data, printed, rejection, solved

from batchstat import limits
from batchstat.numerics.linear import subsets


def fitted(columns, y, weights):
    """The rank and the residual sum of squares, by Gram-Schmidt."""

    def dot(u, v):
        return sum(w * a * b for w, a, b in zip(weights, u, v, strict=True))

    basis = []
    for index, column in enumerate([*columns, y]):
        for other, square in basis:
            share = dot(column, other) / square
            column = [a - share * b for a, b in zip(column, other, strict=True)]
        if index == len(columns):
            return len(basis), dot(column, column)
        if any(column):
            basis.append((column, dot(column, column)))
    return None


def columns_of(term, data):
    parts = []
    for name in term.replace("x0^2", "x0:x0").split(":"):
        values = data[name]
        levels = sorted(set(values)) if name in "gh" else None
        parts.append([[Fraction(v == k) for v in values] for k in levels] if levels else [values])
    return [[math.prod(row) for row in zip(*own, strict=True)] for own in product(*parts)]


def complete_search(terms, data, best, constant):
    def is_margin(one, other):
        return set(one.split(":")) < set(other.split(":")) or (one, other) == ("x0", "x0^2")

    ones = [[Fraction(1)] * len(data["y"])] * constant
    columns, fits = {term: columns_of(term, data) for term in terms}, {}
    for size in range(len(terms) + 1):
        for model in combinations(terms, size):
            if not any(is_margin(t, m) for t in terms if t not in model for m in model):
                own = [column for term in model for column in columns[term]]
                fits[model] = fitted(ones + own, data["y"], data["w"])
    found = {}
    for model, (rank, ss) in fits.items():
        smaller = (tuple(t for t in model if t != term) for term in model)
        if model and not any(own in fits and fits[own][0] == rank for own in smaller):
            key = ss, len(model), [terms.index(term) for term in model]
            found.setdefault(rank - constant, []).append((key, " + ".join(model)))
    return [
        (size, name, float(key[0]))
        for size, own in sorted(found.items())
        for key, name in sorted(own)[:best]
    ]


KINDS = ["plain", "collinear", "nearly", "mixture", "classes", "no constant", "ties"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_it_equals_a_complete_search(kind, seed, monkeypatch):
    rng, rows = random.Random(f"{kind}{seed}"), 16
    data = {f"x{i}": [Fraction(rng.randint(-9, 9)) for _ in range(rows)] for i in range(7)}
    terms = list(data)
    data |= {
        name: [rng.choice("abc"[:size]) for _ in range(rows)]
        for name, size in zip("gh", (3, 2), strict=True)
    }
    data["w"] = [Fraction(rng.randint(1, 1 + seed)) for _ in range(rows)]
    data["y"] = [a + rng.randint(-30, 30) for a in data["x1"]]
    if kind in ("collinear", "nearly"):
        data["x2"] = [a - 3 * b for a, b in zip(data["x0"], data["x1"], strict=True)]
        data["x5"] = [1000 * a + 7 for a in data["x4"]]
    if kind == "nearly":
        for name in ("x2", "x5"):
            data[name] = [a * 10**12 + rng.randint(0, 1) for a in data[name]]
    if kind == "mixture":
        data["x6"] = [100 - sum(row) for row in zip(*map(data.get, terms[:6]), strict=True)]
    if kind in ("classes", "no constant"):
        terms = ["g", "h", "x0", "x1", "x2", "x0^2", "g:h", "h:x1"]
    if kind == "ties":
        signs = list(product((-1, 1), repeat=4))
        effects = [(0,), (1,), (2,), (3,), (0, 1), (0, 2), (1, 2)]
        for name, own in zip(terms, effects, strict=True):
            data[name] = [Fraction(math.prod(run[i] for i in own)) for run in signs]
        data["y"] = [
            sum(data[t][i] for t in terms[seed:]) + math.prod(signs[i]) for i in range(rows)
        ]
        data["w"] = [Fraction(1)] * rows
    constant = kind != "no constant"
    model = f"MODEL y = {' + '.join(terms)}{'' if constant else ' - 1'}"
    table = csv_text(data, zip(*data.values(), strict=True))
    deck = inline("MLREG", f"{model}\nWEIGHT w\nSUBSETS BEST={seed + 1}", table)
    expected = complete_search(terms, data, seed + 1, constant)
    assert [row[:3] for row in solved(deck).table("subsets").rows] == expected
    monkeypatch.setattr(subsets, "_SIFTED_TERMS", ())
    assert [row[:3] for row in solved(deck).table("subsets").rows] == expected


def noise(terms, rows, slope, dependent=False):
    rng = np.random.default_rng(terms)
    x = rng.integers(-99, 100, (rows, terms))
    if dependent:
        x[:, -2:] = x[:, :2] + x[:, 2:4]
    y = slope * x.sum(axis=1) + rng.integers(-99, 100, rows)
    names = [f"x{i}" for i in range(terms)]
    table = csv_text([*names, "y"], np.column_stack([x, y]).tolist())
    return x, y, inline("MLREG", f"MODEL y = {' + '.join(names)}\nSUBSETS", table)


def test_25_terms_take_a_small_part_of_the_work_allowed(monkeypatch):
    monkeypatch.setattr(limits, "SUBSET_WORK", limits.SUBSET_WORK // 10)
    x, y, deck = noise(25, 60, 1)
    rows = solved(deck).table("subsets").records()
    assert [row["size"] for row in rows] == [*sorted(list(range(1, 25)) * 3), 25]
    for size in (2, 3, 23):
        designs = (
            np.column_stack([np.ones(60), x[:, own]]) for own in combinations(range(25), size)
        )
        least = sorted(np.linalg.lstsq(design, y, rcond=None)[1][0] for design in designs)[:3]
        assert [r["residual_ss"] for r in rows if r["size"] == size] == pytest.approx(least)


def test_so_do_25_with_dependencies(monkeypatch):
    monkeypatch.setattr(limits, "SUBSET_WORK", limits.SUBSET_WORK // 10)
    assert solved(noise(25, 60, 0, True)[2]).table("subsets").column("size")[-4:] == [
        22,
        23,
        23,
        23,
    ]


def test_a_long_search_is_refused_before_it_starts(monkeypatch):
    monkeypatch.delattr(subsets, "_Search")
    assert "40 terms with 41 coefficients could take minutes" in rejection(noise(40, 60, 0)[2])


def test_a_search_that_drags_on_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "SUBSET_WORK", 100)
    assert "for the search to finish" in rejection(noise(8, 20, 0)[2])


def test_the_criteria_with_weights(any_blocks):
    rng = np.random.default_rng(3)
    a, b, y, w = rng.integers(1, 99, (4, 15)) / 10
    table = csv_text("abyw", zip(a, b, y, w, strict=True))
    row = solved(inline("MLREG", "MODEL y = a + b\nWEIGHT w\nSUBSETS", table)).table("subsets")
    x, z = np.column_stack([np.ones(15), a, b]) * w[:, None] ** 0.5, y * w**0.5
    others = ~np.eye(15, dtype=bool)
    errors = [
        z[i] - x[i] @ np.linalg.lstsq(x[k], z[k], rcond=None)[0] for i, k in enumerate(others)
    ]
    deviance = 15 * (np.log(2 * np.pi * np.linalg.lstsq(x, z, rcond=None)[1][0] / 15) + 1)
    deviance -= np.log(w).sum()
    expected = [3, deviance + 8, deviance + 4 * np.log(15), np.square(errors).sum()]
    assert row.rows[-1][-4:] == pytest.approx(expected, rel=1e-9)


def test_a_row_that_fixes_its_own_fit_leaves_no_press():
    table = "g,x,y\na,1,2\na,2,5\na,3,4\na,5,9\nb,4,1"
    found = solved(inline("MLREG", "MODEL y = g + x\nSUBSETS", table)).table("subsets")
    assert [r["terms"] for r in found.records() if r["press"] is not None] == ["x"]


def test_an_exact_fit_is_refused():
    assert "no error by which" in rejection(
        inline("MLREG", "MODEL y = x\nSUBSETS", "x,y\n1,2\n2,4\n3,6")
    )


@needs_data
def test_hald():
    path = INDUSTRY / "hald.csv"
    deck = f"$EXEC MLREG DATA={path}\nMODEL y = x1 + x2 + x3 + x4\nSUBSETS BEST=1"
    one, two, three, _ = solved(deck).table("subsets").records()
    assert [(row["terms"], row["cp"]) for row in (one, two, three)] == [
        ("x4", printed("138.730833")),
        ("x1 + x2", printed("2.6782416")),
        ("x1 + x2 + x4", printed("3.0182335")),
    ]
    assert two["press"] == printed("93.8825464")
