from itertools import product

import pytest
from support import cautions, csv_text, inline

import batchstat

ROWS = [
    (f"R{r}", a, b, 3 * r + 7 * n % 11) for n, (r, a, b) in enumerate(product(range(3), "AB", "xy"))
]


def deck(statements):
    return inline("LSQRS", statements, csv_text(["rep", "a", "b", "y"], ROWS))


def test_a_block_that_is_wholly_in_the_model_gets_a_caution():
    plain, blocked = (
        batchstat.run(deck("MODEL y = rep + a" + more)) for more in ("", "\nBLOCK rep")
    )
    assert (blocked.listing, blocked.status) == (plain.listing, 0)
    (caution,) = blocked.cautions
    assert "COLUMNS 1-5: BLOCK changes nothing, since MODEL already has rep." in caution.text


@pytest.mark.parametrize(
    "statements", ["MODEL y = a\nBLOCK rep", "MODEL y = rep + a*b\nBLOCK rep/a"]
)
def test_a_block_that_adds_a_stratum_gets_none(statements):
    assert cautions(deck(statements)) == []
