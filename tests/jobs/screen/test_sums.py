"""The block sums and order statistics, against plain Python."""

import pickle
import random
from bisect import bisect_right
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from batchstat.formats.tables.table import Loader
from batchstat.jobs.screen.contents import of_columns, quantiles
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.columns.order import classify
from batchstat.numerics.precision.exact import scaled
from batchstat.numerics.precision.integers import compact
from batchstat.numerics.sums.crossings import Crossings, parts_of, parts_of_squares
from batchstat.tape.blocks import Block, Cells

KINDS = {
    "small": lambda r: f"{r.randint(-999, 999)}E-2",
    "nine digits": lambda r: str(r.randint(2**31 - 50, 2**31 - 1) * r.choice([1, -1])),
    "eleven digits": lambda r: str(r.randint(2**38 - 9, 2**38 - 1)),
    "near the int64 limit": lambda r: str(r.randint(2**63 - 999, 2**63 - 1) * r.choice([1, -1])),
    "doubles": lambda r: repr(r.gauss(0, 1) * 10 ** r.randint(-4, 4)),
    "forty digits": lambda r: f"{r.randint(-(10**40), 10**40)}E-20",
    "wild": lambda r: f"{r.randint(-9, 9)}E{r.randint(-60, 60)}",
    "tied": lambda r: r.choice(["0", "0", "0", "1.5", "2", "1E9"]),
}


def column(kind, count, chance):
    return [KINDS[kind](chance) for _ in range(count)]


@pytest.mark.parametrize("kind", KINDS)
def test_cell_sums_are_exact_however_the_rows_are_blocked(kind):
    chance = random.Random(kind)
    widths = [chance.choice([1, 2, 3, 4, 5, 70]) for _ in range(6)] + [2, 2]
    texts = column(kind, 90, chance)
    codes = np.array([[chance.randrange(width) for _ in texts] for width in widths])
    every = [own for ways in (1, 2, 3) for own in combinations(range(8), ways)]
    wanted = chance.sample([own for own in every if sum(widths[f] for f in own) < 140], 25)
    plan = pickle.loads(pickle.dumps(Crossings(widths, wanted)))

    def totals(rows):
        values = Decimals.of(texts[rows])
        found = plan.totals(
            dict(enumerate(codes[:, rows])), [parts_of(values), parts_of_squares(values)]
        )
        return pickle.loads(pickle.dumps(found))

    found = totals(slice(40, 90)) + (totals(slice(1)) + totals(slice(1, 40)))
    for power in (1, 2):
        sums = found.sums(power - 1)
        for members in wanted:
            cells = defaultdict(list)
            for cell, text in zip(codes[list(members)].T.tolist(), texts, strict=True):
                cells[tuple(cell)].append(Fraction(text) ** power)
            counts, table = plan.table(members, found.counts), plan.table(members, sums.digits)
            assert not table[counts == 0].any()
            assert counts.sum() == len(texts)
            for cell, values in cells.items():
                assert (counts[cell], scaled(int(table[cell]), sums.power)) == (
                    len(values),
                    sum(values),
                )


@pytest.mark.parametrize("seed", range(12))
def test_every_plan_of_bundles_gives_the_same_cells(seed):
    chance, rng = random.Random(seed), np.random.default_rng(seed)
    widths = [chance.choice([1, 2, 4, 4, 4, 127, 128, 200]) for _ in range(11)]
    codes = [compact(rng.integers(0, width, 500)) for width in widths]
    values = Decimals(rng.integers(-128, 128, 500).astype(np.int8))
    hub = chance.randrange(11)
    for wanted in (
        [own for ways in (1, 2) for own in combinations(range(11), ways)],
        [own for own in combinations(range(11), 2) if hub in own],
        [(hub,), *(own for own in combinations(range(11), 2) if hub in own)],
        [(2, 7)],
    ):
        plan = Crossings(widths, wanted)
        found = plan.totals(dict(enumerate(codes)), [parts_of(values), parts_of_squares(values)])
        for power, cells in enumerate([found.counts, found.sums(0).digits, found.sums(1).digits]):
            for members in wanted:
                expected = np.zeros([widths[factor] for factor in members], np.int64)
                np.add.at(expected, tuple(codes[f] for f in members), values.digits**power)
                assert (plan.table(members, cells) == expected).all()


def test_a_long_block_of_large_numbers_does_not_outgrow_a_double():
    digits = np.full(100_001, 2**38 - 1)
    values, plan = Decimals(digits), Crossings([1], [(0,)])
    found = plan.totals({0: np.zeros_like(digits)}, [parts_of(values), parts_of_squares(values)])
    assert found.sums(0).fractions() == [100_001 * (2**38 - 1)]
    assert found.sums(1).fractions() == [100_001 * (2**38 - 1) ** 2]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [3, 40])
def test_a_value_on_a_cut_goes_to_the_upper_class(kind, count):
    chance = random.Random(kind)
    texts = column(kind, 100, chance)
    values = list(map(Fraction, texts))
    cuts = sorted(
        {*values[:count], values[0] + Fraction(1, 3), Fraction(-(10**70)), Fraction(10**70)}
    )
    assert classify(Decimals.of(texts), cuts).tolist() == [bisect_right(cuts, x) for x in values]


@pytest.mark.parametrize("kind", KINDS)
def test_quantiles_are_the_values_in_their_sorted_places(kind):
    texts = column(kind, 3001, random.Random(kind))
    loader = Loader(["x"], None, lambda row, name: None)
    for start in range(0, len(texts), 1000):
        loader.add(
            Block.numbered({"x": Cells(Decimals.of(texts[start : start + 1000]))}, start + 1)
        )
    table, ordered = loader.table(), sorted(map(Fraction, texts))
    extent = of_columns(table, {"x": 0})["x"]
    assert quantiles(table, {"x": (extent, 7)}) == {
        "x": [ordered[k * 3001 // 7] for k in range(1, 7)]
    }
