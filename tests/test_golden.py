import pytest
from support import DECKS, ROOT

import batchstat


@pytest.mark.parametrize("deck", sorted(DECKS.glob("*.deck")), ids=lambda deck: deck.stem)
def test_example_gives_its_golden_listing(deck):
    result = batchstat.run(deck)
    assert result.status == 0
    assert result.listing.encode() == (ROOT / "tests/golden" / f"{deck.stem}.lst").read_bytes()
