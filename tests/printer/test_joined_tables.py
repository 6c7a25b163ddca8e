"""JSON and CSV join the tables of one name and response, so those must have the same columns."""

import pytest
from compat import decks
from lsqrs_designs import PLANS, experiment
from mixed_designs import LAYOUTS, trial
from support import DECKS

import batchstat
from batchstat.printer import data


@pytest.fixture
def check(monkeypatch):
    """Runs a deck, and gives the names of the tables that were joined."""
    joined, names = data._joined, set()

    def watched(parts):
        columns = {tuple(column.name for column in part.columns) for part in parts}
        assert len(columns) == 1, parts[0].name
        names.add(parts[0].name)
        return joined(parts)

    def run(deck):
        for problem in batchstat.run(deck).problems:
            for table in problem.tables:
                assert {len(row) for row in table.rows} <= {len(table.columns)}, table.name
        return names

    monkeypatch.setattr(data, "_joined", watched)
    return run


def test_examples(check, folder):
    assert set().union(*map(check, sorted(DECKS.glob("*.deck")))) >= {"means", "pairs"}


def test_seeded_decks_of_every_program(check, folder):
    joined = set()
    kinds = ["mlreg", "curvln", "screen", "novan", "pool10", "confounded", "lattice", "lsqrs"]
    kinds += ["split-plot", "implied-error", "punched-lsqrs", "strata", "after-the-fit"]
    for name in decks.names(1, kinds):
        decks.write(name, folder / name)
        joined.update(check(folder / name / "run.deck"))
    assert joined


@pytest.mark.parametrize("seed", range(len(LAYOUTS)))
def test_fixed_and_random_terms(seed, check):
    own = trial(seed, shape=(3, 3, 2))
    more = f"MEANS {' '.join([*own.random, own.mean_term])} SCALE=ORIGINAL"
    deck = own.deck(more=more).replace("MODEL y", "MODEL y log(y + 500)")
    assert "original_means" in check(deck)


@pytest.mark.parametrize("seed", range(0, len(PLANS), 3))
def test_several_requests(seed, check):
    more = (
        "MEANS a SCALE=ORIGINAL COMPARE=DUNNETT CONTROL=A00\nMEANS a:b SCALE=ORIGINAL\nPRINT PAIRS"
    )
    deck = experiment(seed).deck(more, "LSD").replace("MODEL y", "MODEL 1/y")
    assert {"original_means", "pairs"} <= check(deck)
