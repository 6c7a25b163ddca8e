"""The part of `make compat` that needs no history: digests of what the release printed."""

import json

import pytest
from support import ROOT

from compat import decks
from compat.observe import observe
from compat.record import CORRECTED, DIGESTS, QUICK, digest, is_only_rounded_once, kind_of


@pytest.mark.parametrize("name", decks.names(QUICK))
def test_a_released_deck_moves_only_if_it_is_corrected(name, tmp_path):
    decks.write(name, tmp_path / name)
    same = digest(observe(tmp_path / name / "run.deck")) == json.loads(DIGESTS.read_text())[name]
    assert same == (kind_of(name) not in CORRECTED), "make compat shows the difference"


@pytest.mark.parametrize("kind", CORRECTED)
def test_each_correction_has_its_line_in_the_change_log(kind):
    assert f"- **{CORRECTED[kind]}" in (ROOT / "CHANGELOG.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "forgiven"),
    [("p 0.1067150156", True), ("p 0.1067150158", False), ("p 0.10671501", False), ("q 1", False)],
)
def test_only_a_tenth_digit_that_was_rounded_up_is_forgiven(text, forgiven):
    old = {"listing": "0.1067", "status": "0", "json": "p 0.1067150157"}
    assert is_only_rounded_once(old, old | {"json": text}) == forgiven
