"""Responses that are fitted in batches get the figures that they would get together."""

import random
from itertools import product

import pytest
from support import csv_text, inline

import batchstat
from batchstat.stats.models import fitting


@pytest.mark.parametrize(
    "statements",
    [
        "MODEL y1..y30 = a + x\nMEANS a COMPARE=TUKEY\nPREDICT MISSING\nPRINT FITTED LACKOFFIT",
        "MODEL y1..y30 = a * b\nTEST a ERROR=a:b\nMEANS a\nWEIGHT x",
    ],
)
def test_batches_change_nothing(statements, monkeypatch):
    chance = random.Random(1)
    cells = product(range(2), range(3), range(1, 4))
    rows = [[*cell, *(chance.randrange(99) for _ in range(30))] for cell in cells]
    rows[0][3:] = ["NA"] * 30
    names = ["a", "b", "x", *(f"y{n}" for n in range(1, 31))]
    deck = inline("LSQRS", f"CLASS a b\n{statements}", csv_text(names, rows))
    together = batchstat.run(deck)
    assert together.problems[0].status == "ok"
    monkeypatch.setattr(fitting, "RESPONSES_AT_ONCE", 1)
    batched = batchstat.run(deck)
    assert (batched.listing, batched.problems) == (together.listing, together.problems)
