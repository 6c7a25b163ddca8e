"""A lazy column is spelled just as its values would be one by one."""

import random
from fractions import Fraction

import pytest
from near_ties import hard_value, nudged

from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.columns.lazy import LazyBlock, LazyColumn, LazyRows, lazy_fractions
from batchstat.numerics.precision.balls import Balls
from batchstat.printer.figures import cell_texts, plain_rows
from batchstat.report import Kind


def lazy(values, asked):
    def exact(rows):
        asked.extend(rows)
        return [values[row] for row in rows]

    return LazyColumn([LazyBlock(len(values), exact, lambda: Balls.of(values))])


@pytest.mark.parametrize("digits", [3, 8, 9, 10, 15])
def test_significant_digits(digits):
    rng, asked = random.Random(digits), []
    values = [hard_value(rng, digits) for _ in range(2000)]
    texts = cell_texts(lazy(values, asked), Kind.FIGURE, digits)
    assert texts == cell_texts(values, Kind.FIGURE, digits)
    assert 300 < len(asked) < 1600


@pytest.mark.parametrize("kind", Kind)
def test_decimal_places_and_doubles(kind):
    rng, asked = random.Random(kind.value), []
    wholes = [rng.randint(-(10**size), 10**size) for size in range(15) for _ in range(40)]
    wholes += [0, 5, -5, 10**13 - 5, 10**14 - 5] * 20
    values = [nudged(rng, Fraction(w - w % 5, 10**places)) for w in wholes for places in (4, 5)]
    values += [hard_value(rng, 4) for _ in range(300)]
    column = lazy(values, asked)
    assert cell_texts(column, kind, 8) == cell_texts(values, kind, 8)
    assert plain_rows(LazyRows(column), [kind]) == plain_rows([[x] for x in values], [kind])


def test_data_of_zeros_and_ones_need_no_exact_work(monkeypatch):
    monkeypatch.setattr(Decimals, "fractions", None)
    column = lazy_fractions([Decimals.of(["0", "1.0", "-10"] * 50)])
    assert cell_texts(column, Kind.FIGURE, 3) == ["0", "1.00", "-10.0"] * 50


def test_lazy_rows_are_a_sequence_of_true_values():
    blocks = [Decimals.of(texts.split()) for texts in ("0.1 0.2 0.3", "0.4", "0.5 0.6")]
    rows = LazyRows(range(1, 7), lazy_fractions(blocks))
    expected = [(row, Fraction(row, 10)) for row in range(1, 7)]
    assert (len(rows), list(rows)) == (6, expected)
    for index in (0, 3, -1, slice(None), slice(1, None, 3), slice(None, None, -2), slice(2, 2)):
        assert rows[index] == expected[index]
    with pytest.raises(IndexError):
        rows[6]
