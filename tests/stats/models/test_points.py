import random
from itertools import product

import pytest
from near_ties import both_ways

from batchstat.formats.tables.table import Loader
from batchstat.numerics.columns.decimals import Decimals
from batchstat.stats.models.points import Region
from batchstat.tape.blocks import Block, Cells


def block_of(points, first=1):
    columns = (Cells(Decimals.of(own)) for own in zip(*points, strict=True))
    return Block.numbered(dict(zip("xz", columns, strict=True)), first)


@pytest.mark.parametrize("power", [0, -200, 310])
@pytest.mark.parametrize("seed", range(6))
def test_a_point_is_remote_only_if_it_is_farther_than_every_row(seed, power):
    """The rows have the square's symmetry, so Mahalanobis's distance goes with x^2 + z^2."""
    rng = random.Random(seed)

    def near_the_circle():
        x, z = rng.choice([(3, 4), (0, 5), (4, 3), (1, 2)])
        return x * 10**45, z * 10**45 + rng.choice([-1, 0, 1]) * 10 ** rng.choice([0, 1, 15, 30])

    def spelled(points):
        return [[f"{value}E{power - 45}" for value in point] for point in points]

    quarter = [near_the_circle() for _ in range(5)]
    rows = [(i * x, j * z) for x, z in quarter for i, j in product((-1, 1), repeat=2)]
    rows = rng.sample([*rows, *(row[::-1] for row in rows)], 40)
    points = [*quarter, *(near_the_circle() for _ in range(30)), (6 * 10**45, 0)]
    loader = Loader(["x", "z"], None, lambda row, name: None)
    for start in range(0, 40, 8):
        loader.add(block_of(spelled(rows[start : start + 8]), start + 1))
    region, farthest = Region(loader.table(), ["x", "z"]), max(x * x + z * z for x, z in rows)
    expected = [x * x + z * z > farthest for x, z in points]
    assert both_ways(lambda: region.are_remote(block_of(spelled(points)))) == [expected] * 2
