"""Old machines wrote a blank for the plus of an exponent, as in 0.12000000E 02."""

import random
from fractions import Fraction

import pytest
from support import inline, rejection, solved

from batchstat.diagnostics import InputError
from batchstat.formats.cards.bulk import Batch, read_fields
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import read_number
from batchstat.formats.cards.fortran import Format
from batchstat.numerics.precision.exact import scaled

ROWS = [["0.12000000E 02", "-0.5D 01"], ["0.25000000E-01", "0.1D-02"], [".3E 00", "0.7D+10"]]
VALUES = [[12, -5], [0.025, 0.001], [0.3, 7e9]]


def read(texts, form, zero_blanks):
    """By the array scan, and one at a time."""
    pattern, cards = Format(form).pattern(1), list(map(Card, texts))
    (cells,) = read_fields(Batch(texts, cards.__getitem__), pattern, zero_blanks, ["x"], "").columns
    singly = [scaled(*read_number(card, pattern.slots[0], zero_blanks, "x", "")) for card in cards]
    assert cells.numbers.fractions() == singly
    return singly


@pytest.mark.parametrize("form", ["(E16.8)", "(D16.8)", "(BN,F16.2)", "(BZ,2P,G16.8)", "(E40.8)"])
@pytest.mark.parametrize("zero_blanks", [False, True])
def test_on_cards(form, zero_blanks):
    rng, columns = random.Random(form), Format(form).pattern(1).slots[0].width
    parts = [(f"{rng.uniform(-1, 1):.8f}", rng.randint(-20, 20)) for _ in range(100)]
    texts = [f"{digits}{rng.choice('EDed')}{power: 03d}".rjust(columns) for digits, power in parts]
    assert read(texts, form, zero_blanks) == [Fraction(f"{d}E{power}") for d, power in parts]


@pytest.mark.parametrize("text", ["1.2E  2", "1.2 E 2", "1.2E -2", "1.2E 0 2", "E 02", "1.2E "])
def test_other_blanks_in_a_field_are_still_faults(text):
    with pytest.raises(InputError, match=r"has a blank inside it|is not a number"):
        read([text.ljust(12)], "(E12.4)", False)


def observed(table, options="", names="xy"):
    models = (f"MODEL {name} = 1\nPRINT FITTED" for name in names)
    fits = (solved(inline("MLREG", model, table, options)).table("fitted") for model in models)
    return [list(row) for row in zip(*(fit.column("observed") for fit in fits), strict=True)]


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   "])
def test_in_tables(separator):
    body = "\n".join(map(separator.join, ROWS))
    body = body.replace(".", ",") if separator == ";" else body
    assert observed(f"x{separator}y\n{body}") == VALUES
    assert observed(body, "HEADER=NO", ["column1", "column2"]) == VALUES


def test_a_longitude_and_a_count_stay_two_cells():
    table = "place y\n0.1278E 12\n0.1278E 14\n2.35E 03\n2.35E 05"
    means = solved(inline("LSQRS", "MODEL y = place\nMEANS place", table)).table("means")
    assert dict(zip(means.column("level"), means.column("mean"), strict=True)) == {
        "0.1278E": 13,
        "2.35E": 4,
    }


@pytest.mark.parametrize("label", ["12E 02", "3D 10", "1.5E 2", "1.5D02"])
def test_labels_that_fortran_would_not_write_are_not_numbers(label):
    assert f"'{label}'" in rejection(inline("MLREG", "MODEL y = 1", f"x,y\n1,2\n2,3\n3,{label}"))
