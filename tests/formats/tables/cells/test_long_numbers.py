"""The quick scan of long decimals finds just what the general one does."""

import random
from fractions import Fraction

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from batchstat.formats import long_numbers
from batchstat.formats.long_numbers import LONGEST, LongFields
from batchstat.formats.tables.cells import fields as cells
from batchstat.formats.tables.cells.fields import MISSING_WORDS, Convention, read_columns
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.threads import threaded_sums
from batchstat.numerics.columns.decimals import Decimals

EDGES = [
    "",
    " ",
    ".",
    "-",
    "+.",
    "-.5",
    "5.",
    "NA",
    "1,234",
    "1.234",
    "-0.0",
    "1.5 ",
    "1..2",
    "41%",
]
EDGES += [str(10**18 - 1), str(10**18), str(2**64 + 5), f"{10**18 - 1}.", f".{10**18 - 1}"]
EDGES += [f"1.{'0' * 18}", f"0.{'0' * 21}1", f".{'0' * 5}{'9' * 18}", "0" * 24, "\xe9.5", "-99.5"]


def double(rng):
    return repr(rng.gauss(0, 1) * 10 ** rng.choice([0, 0, 1, 2, 5, -1, -3, -9, 15, 20]))


def field(rng):
    kind = rng.random()
    if kind < 0.4:
        return double(rng)
    if kind < 0.5:
        return rng.choice(EDGES)
    digits = "0" * rng.choice([0, 0, 5]) + str(rng.randrange(10 ** rng.randint(1, 21)))
    for marks in [".,"] * (kind < 0.9) + ["+-.,e /:"] * (rng.random() < 0.2):
        at = rng.randint(0, len(digits))
        digits = digits[:at] + rng.choice(marks) + digits[at:]
    return (rng.choice(["", "", "-", "+"]) + digits)[:LONGEST]


@pytest.mark.parametrize("seed", range(20))
def test_columns_are_read_as_they_are_without_it(seed, monkeypatch):
    rng = random.Random(seed)
    mark, odd = rng.choice(".,"), rng.choice(["12", "1.50", "1.234", "1,5", "0", "7.", "2e1"])
    kinds = [double, field, field, lambda rng: "north", lambda rng: f"{rng.random():.14f}"]
    kinds.append(lambda rng: repr(rng.gauss(9, 9)) if rng.random() < 0.99 else odd)
    first = [f"{rng.random():.14f}" for _ in kinds]
    texts = first + [kind(rng) for _ in range(400) for kind in kinds]
    swap = str.maketrans(".,", ",." if mark == "," else ".,")
    grid = Grid.of([text.translate(swap) for text in texts], len(kinds))
    missing = rng.choice([MISSING_WORDS, MISSING_WORDS, MISSING_WORDS | {"-99.5"}])
    convention = Convention(rng.choice([mark, mark, "."]), missing, as_text=seed == 0)
    columns = rng.sample(range(len(kinds)), 5)
    monkeypatch.setattr(long_numbers, "_FIELDS_AT_ONCE", 500)

    def read(many_fields):
        monkeypatch.setattr(cells, "_MANY_FIELDS", many_fields)
        found = read_columns(grid, columns, [convention] * len(columns))
        return [(own.values(), own.numbers.power, own.size, own.words, m) for own, m in found]

    assert read(0) == read(10**9)


def test_plain_decimals_of_up_to_18_digits_are_taken_at_their_value():
    rng = random.Random(1)
    texts = [*EDGES, *(field(rng) for _ in range(20_000))]
    grid = Grid.of(texts, 1)
    found = LongFields(grid.data).scan_plain(grid.ends.ravel(), grid.lengths(LONGEST).ravel())
    for text, ok, digits, places in zip(texts, found.ok, found.digits, found.places, strict=True):
        unsigned = text.replace(",", ".")[text.startswith(("+", "-")) :]
        figures = unsigned.replace(".", "", 1)
        assert ok == (figures.isdigit() and int(figures) < 10**18), text
        assert not ok or Fraction(int(digits), 10 ** int(places)) == Fraction(
            text.replace(",", ".")
        )


@pytest.mark.parametrize("most", [1, 12, 13])
def test_limbs_of_long_decimals_of_mixed_size_add_up(most):
    rng = random.Random(most)
    digits = [2**63 - 1, 1 - 2**63, 0, *(rng.randint(-(10**18), 10**18) for _ in range(50))]
    shifts = [most, most, *(rng.randint(0, most) for _ in digits[2:])]
    limbs = Decimals(np.array(digits), -20, np.array(shifts)).limbs()
    assert max(abs(part).max() for part, _ in limbs) <= 2**20
    total = sum(part.astype(object) * size for part, size in limbs)
    assert total.tolist() == [d * 10**shift for d, shift in zip(digits, shifts, strict=True)]


def test_threads_that_sum_share_those_of_the_blas_and_give_them_back():
    def threads(_=None):
        return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("the threads of this BLAS cannot be set")
        assert list(threaded_sums(threads, range(3))) == [{1}] * 3
        assert threads() == {2}
