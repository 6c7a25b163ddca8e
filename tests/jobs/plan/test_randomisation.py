"""The randomisation is even, and the manual is enough to repeat it."""

import hashlib
import re
from collections import Counter
from itertools import count

import pytest
from msgspec.structs import replace
from run_sheets import plan_deck, planned
from scipy.stats import chisquare
from support import ROOT, solved

from batchstat.formats.cards.card import Card
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import read_statements
from batchstat.jobs.plan import statements
from batchstat.stats.designs.generator import Generator


def shuffler(seed):
    """Written from docs/methods.md alone."""
    texts = (f"{seed}:{n}".encode("ascii") for n in count())
    words = (int(hashlib.sha256(text).hexdigest()[:16], 16) for text in texts)

    def shuffle(items):
        items = list(items)
        for i in reversed(range(1, len(items))):
            j = next(w for w in words if w < 2**64 - 2**64 % (i + 1)) % (i + 1)
            items[i], items[j] = items[j], items[i]
        return items

    return shuffle


def test_the_manual_repeats_its_own_split_plot():
    page = (ROOT / "docs/programs/plan.md").read_text("utf-8")
    plan = solved(re.search(r"(?s)```deck\n(.*?)```", page)[1])
    shuffle = shuffler(2027)
    expected = [
        (variety, nitrogen)
        for _ in range(4)
        for variety in shuffle(["Alder", "Birch", "Cedar"])
        for nitrogen in shuffle(["0", "60", "120"])
    ]
    assert [row[3:5] for row in plan.table("plan").rows] == expected
    assert hashlib.sha256(b"2027:0").hexdigest()[:16] in (ROOT / "docs/methods.md").read_text(
        "utf-8"
    )


def test_the_manual_repeats_a_latin_square_and_a_lattice():
    shuffle = shuffler(8)
    rows, columns, letters = shuffle(range(5)), shuffle(range(5)), shuffle("12345")
    square = [letters[(row + column) % 5] for row in rows for column in columns]
    assert planned("LATIN", {"t": 5}, seed=8).table("plan").column("t") == square

    shuffle = shuffler(9)
    entries, plots = shuffle("123456789"), []
    for rule in (lambda a, b: a, lambda a, b: b, lambda a, b: (b - a) % 3):
        blocks = [[entries[n] for n in range(9) if rule(n // 3, n % 3) == k] for k in range(3)]
        plots += [entry for block in shuffle(blocks) for entry in shuffle(block)]
    assert planned("LATTICE", {"t": 9}, "REPLICATES 3", 9).table("plan").column("t") == plots


def test_a_draw_rejects_the_incomplete_cycle():
    # Taking the remainder alone would put two thirds of the draws in the lower half.
    bound, generator = 2**65 // 3, Generator(0)
    lower = sum(generator.below(bound) < bound // 2 for _ in range(2000))
    assert 900 < lower < 1100


@pytest.mark.parametrize(
    ("design", "factors", "more", "arrangements"),
    [
        ("RANDOMISED", {"a": 3}, "REPLICATES 2", 90),
        ("BLOCKS", {"a": 3}, "REPLICATES 2", 6**2),
        ("LATIN", {"a": 3}, "", 12),
        ("SPLITPLOT", {"a": 2, "b": 2}, "REPLICATES 2", 8**2),
        ("STRIPPLOT", {"a": 2, "b": 3}, "REPLICATES 2", 12**2),
        # Any order in the first replicate, and then one of two other pairings in any order.
        ("LATTICE", {"a": 4}, "REPLICATES 2", 24 * 2 * 8),
        ("ALPHA SIZE=2", {"a": 4}, "REPLICATES 2", 24 * 2 * 8),
        ("CONFOUNDED SIZE=2", {"a": 2, "b": 2}, "", 8),
        ("FRACTION RUNS=4", {"a": 2, "b": 2, "c": 2}, "", 24),
        ("FRACTION RUNS=4 SIZE=2", {"a": 2, "b": 2}, "CENTRE 1", 2 * 6**2),
    ],
)
def test_every_arrangement_is_about_equally_common(design, factors, more, arrangements):
    problem, seen = read(plan_deck(design, factors, more)), Counter()
    for seed in range(max(600, 12 * arrangements)):
        seen[made(problem, seed)] += 1
    assert len(seen) == arrangements
    assert chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("design", "factors"), [("PLACKETT RUNS=12", 11), ("COMPOSITE", 2), ("BEHNKEN", 3)]
)
def test_each_run_is_equally_often_at_each_place(design, factors):
    more = "" if factors == 11 else "CENTRE 1"
    problem = read(plan_deck(design, {f"x{n}": 2 for n in range(factors)}, more))
    seen = Counter(pair for seed in range(250) for pair in enumerate(made(problem, seed)))
    assert len(seen) == len(made(problem, 0)) ** 2
    assert chisquare(list(seen.values())).pvalue > 0.001


def read(deck):
    """Thousands of plans are wanted, so these tests leave out the printing."""
    grammar = {syntax.keyword: syntax for syntax in statements.STATEMENTS}
    found = list(read_statements(map(Card, deck.splitlines()[1:]), grammar, "PLAN"))
    return statements.read(Script("PLAN", found, ()), None, [])


def made(problem, seed):
    plan = statements.DESIGNS[problem.design_name].make(replace(problem, seed=seed))
    return tuple(unit.treatment for unit in plan.units)
