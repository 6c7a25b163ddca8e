"""Work for each row gives the same bytes in balls as in fractions, in every program."""

import random
from fractions import Fraction

import numpy as np
import pytest
from near_ties import both_ways, nudged
from support import csv_text, invoke

from batchstat.formats.tables.table import Loader
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.linear.forms import combine
from batchstat.numerics.precision.exact import Root
from batchstat.numerics.sums.products import ColumnGroup
from batchstat.stats.models.residuals import large_residuals, residual_ss
from batchstat.tape.blocks import Block, Cells

EVERYTHING = "PRINT FITTED INFLUENCE"
STEPS = {
    "plane": ("MLREG", f"MODEL y = x + z\n{EVERYTHING}"),
    "weights and classes": ("MLREG", f"MODEL y z = a * x + b\nWEIGHT w\n{EVERYTHING}"),
    "functions": ("MLREG", f"MODEL log(y) = sqrt(x) + log10(z) + x^2 - 1\n{EVERYTHING}"),
    "ties in a balanced plan": ("MLREG", f"MODEL count = a + b\n{EVERYTHING}"),
    "an exact fit": ("MLREG", f"LET v = 2 * x - z\nMODEL v = x + z\n{EVERYTHING}"),
    "exact but for one row": ("MLREG", f"LET v = x + (row = 3)\nMODEL v = x\n{EVERYTHING}"),
    "a leverage of one": ("MLREG", f"LET v = row = 3\nMODEL y = x + v\n{EVERYTHING}"),
    "beyond doubles": (
        "MLREG",
        f"LET v = y * 1E-320\nLET u = x * 1E305\nMODEL v y = u\n{EVERYTHING}",
    ),
    "wide": ("MLREG", f"MODEL y count = a * b + x\n{EVERYTHING}"),
    "remote points": ("MLREG", "MODEL y = x + z + w\nPREDICT x=9 z=9 w=9\nPREDICT x=99 z=1 w=1"),
    "curve": ("CURVLN", "MODEL y = x\nDEGREE 9\nPRINT FITTED"),
    "cells": ("LSQRS", "MODEL y count = a * b\nPRINT FITTED"),
    "strata": ("LSQRS", "MODEL y = a\nRANDOM b\nPRINT FITTED"),
    "REML": ("LSQRS", "WHERE row > 3\nMODEL y = a + x\nRANDOM b\nPRINT FITTED"),
}


@pytest.mark.parametrize(("spell", "digits"), [("{:.3f}".format, 3), (repr, 15)])
@pytest.mark.parametrize("name", STEPS)
def test_the_same_bytes(name, spell, digits, folder, monkeypatch):
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 1500)
    if name == "wide":
        monkeypatch.setattr("batchstat.numerics.linear.normal_equations.QUICK_ELIMINATION", 0)
    rng, rows = random.Random(name), []
    for row in range(64):
        x, z, w = (rng.lognormvariate(0, 1.5) + 0.01 for _ in range(3))
        y = x + z + row // 4 % 4 + rng.random()
        levels = "pqrs"[row % 4], "tuvw"[row // 4 % 4]
        rows.append([row, *levels, rng.randrange(9), *map(spell, (x, z, w, y))])
    (folder / "t.csv").write_text(csv_text(["row", "a", "b", "count", "x", "z", "w", "y"], rows))
    program, statements = STEPS[name]
    (folder / "t.deck").write_text(
        f"$OPTION DIGITS={digits}\n$TAPE 2 FILE=t.tap\n$EXEC {program} DATA=t.csv\n"
        f"{statements}\nPLOT\nSAVE TAPE=2\n"
    )

    def outputs():
        result = invoke("run", "t.deck", "--json", "t.json")
        assert result.exit_code == 0, result.stderr
        return result.output, (folder / "t.json").read_text(), (folder / "t.tap").read_bytes()

    quick, exact = both_ways(outputs)
    assert quick == exact


@pytest.mark.parametrize("weight", [None, "w"])
def test_the_residual_sum_of_squares_of_rows(weight):
    parts = [[("1.5", "2"), ("-4E9", "7E12")], [("0.125", "0.03"), ("9", "1E-25")]]
    loader = Loader(["y", "w"], None, lambda row, name: None)
    for at, part in enumerate(parts):
        y, w = (Cells(Decimals.of(own)) for own in zip(*part, strict=True))
        loader.add(Block.numbered({"y": y, "w": w}, 2 * at + 1))

    def predict(block):
        return block["y"].numbers, combine([ColumnGroup()], len(block), [Fraction(1, 3)])

    rows = [(Fraction(y), Fraction(w) if weight else 1) for part in parts for y, w in part]
    expected = sum(w * (y - Fraction(1, 3)) ** 2 for y, w in rows)
    assert residual_ss(loader.table(), predict, weight) == expected


@pytest.mark.parametrize("seed", range(8))
def test_large_residuals(seed):
    rng, slope = random.Random(seed), Fraction(1, 3) if seed % 2 else Fraction(1)
    pairs = [(rng.randint(-6, 6), rng.randint(-4, 4)) for _ in range(90)]
    texts = [(x, f"{y}.{'0' * rng.choice([12, 40])}{rng.randrange(2)}") for x, y in pairs]
    loader = Loader(["x", "y"], None, lambda row, name: None)
    for start in range(0, 90, 30):
        x, y = (Cells(Decimals.of(own)) for own in zip(*texts[start : start + 30], strict=True))
        loader.add(Block(np.arange(start, start + 30) + 1, {"x": x, "y": y}))

    def predict(block):
        return block["y"].numbers, combine([ColumnGroup(block["x"].numbers)], 30, [slope])

    every = [
        (row, Fraction(y), x * slope, Fraction(y) - x * slope)
        for row, (x, y) in enumerate(texts, 1)
    ]
    every.sort(key=lambda own: -abs(own[3]))
    for size in (0, 2, 99, abs(every[9][3]), nudged(rng, abs(every[9][3]))):
        over = [own for own in every if abs(own[3]) > size]
        for bound, most in ((size, 5), (Root(Fraction(size) ** 2), 1), (size, 0), (size, 40)):
            found = both_ways(lambda: large_residuals(loader.table(), predict, bound, most))  # noqa: B023
            assert found == [(len(over), over[:most])] * 2
