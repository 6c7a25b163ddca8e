"""Surface variances and rankings, against a row-by-row working in fractions."""

import pickle
import random
from collections import defaultdict
from fractions import Fraction
from itertools import combinations
from math import prod
from statistics import mean, variance

import pytest
from msgspec.structs import replace
from support import DECKS, csv_text, inline, solve_exactly, solved

import batchstat
from batchstat import limits
from batchstat.formats import text
from batchstat.formats.tables.table import DataTable

NAMES = "abcde"


def cells_of(rows, values, members):
    cells = defaultdict(list)
    for row, value in zip(rows, values, strict=True):
        cells[tuple(row[f] for f in members)].append(value)
    return cells


def surface(rows, values, members, weights, minimum=2):
    """The variance, the cells, and their shares of rows and weight. No weights means COUNT."""
    cells = {c: own for c, own in cells_of(rows, values, members).items() if "NA" not in c}
    if weights:
        weight = {c: prod(weights[f][x] for f, x in zip(members, c, strict=True)) for c in cells}
        whole = prod(sum(weights[f].values()) for f in members)
    else:
        weight = {c: len(own) - 1 for c, own in cells.items()}
        whole = sum(weight.values())
    used = [c for c, own in cells.items() if len(own) >= minimum]
    covered = sum(weight[c] for c in used)
    spread = sum(weight[c] * variance(cells[c]) for c in used) / covered if used else None
    return spread, len(used), sum(len(cells[c]) for c in used) / len(rows), covered / whole


def nearest(values):
    return tuple(None if value is None else float(value) for value in values)


def made_up(seed, count=70):
    chance = random.Random(seed)
    pools = [[1, 2, 3, 4], ["u", "v", "w"], [0, 7, "NA"], ["u", "v", "NA"], [-1, 1]]
    rows = [[chance.choice(pool) for pool in pools] for _ in range(count)]
    noise = [lambda: f"{chance.gauss(50, 9):.1f}", lambda: repr(chance.lognormvariate(0, 4))]
    texts = [noise[seed % 2]() for _ in rows]
    weights = [{x: chance.randint(1, 9) for x in pool if x != "NA"} for pool in pools]
    table = csv_text([*NAMES, "y"], [[*row, y] for row, y in zip(rows, texts, strict=True)])
    return rows, list(map(Fraction, texts)), weights, table


@pytest.mark.parametrize("seed", range(6))
def test_every_surface_and_ranking(seed):
    rows, values, weights, table = made_up(seed)
    weights, minimum = (None if seed % 3 == 2 else weights), 2 + seed % 4
    statements = [f"RESPONSE y\nWAYS 3\nTOP 5\nMINIMUM {minimum}"]
    for name, own in zip(NAMES, weights or [], strict=False):
        statements.append(f"WEIGHTS {name} " + " ".join(f"{w}/7" for w in own.values()))
    problem = solved(
        inline("SCREEN", "\n".join(statements + ["WEIGHTS COUNT"] * (not weights)), table)
    )

    every = [own for ways in (1, 2, 3) for own in combinations(range(5), ways)]
    true = {own: surface(rows, values, own, weights, minimum) for own in every}
    for name, ways in (("pair_ranking", 2), ("triple_ranking", 3)):
        order = sorted((m for m in every if len(m) == ways), key=lambda m: true[m][0] or 10**99)
        expected = [(*(NAMES[f] for f in m), *nearest(true[m])) for m in order]
        assert [row[1:] for row in problem.table(name).rows] == expected
    over_pairs = [mean(true[m][0] for m in every if len(m) == 2 and f in m) for f in range(5)]
    assert [row[1:] for row in problem.table("factor_ranking").rows] == [
        (NAMES[f], *nearest([over_pairs[f], *true[f,]]))
        for f in sorted(range(5), key=over_pairs.__getitem__)
    ]

    left, expected = list(range(5)), []
    while left:
        found = {f: surface(rows, values, [f], weights, minimum) for f in left}
        best, *left = sorted(left, key=lambda f: found[f][0])
        rival = (NAMES[left[0]], float(found[left[0]][0])) if left else (None, None)
        expected.append((NAMES[best], *nearest(found[best]), *rival))
        means = {c: mean(own) for c, own in cells_of(rows, values, [best]).items()}
        values = [value - means[row[best],] for row, value in zip(rows, values, strict=True)]
    assert [row[1:] for row in problem.table("stepwise").rows] == expected


def test_the_second_ranking_is_the_same_without_the_pairs():
    table = made_up(1)[3]
    one, two = (solved(inline("SCREEN", f"RESPONSE y\nTOP 4\nWAYS {n}", table)) for n in (1, 2))
    assert one.table("stepwise").rows == two.table("stepwise").rows
    assert one.table("factor_ranking").column("surface_variance") == sorted(
        two.table("factor_ranking").column("surface_variance")
    )


def test_a_copy_of_the_winner_drops_out_of_the_second_ranking():
    chance = random.Random(3)
    pairs = [(chance.randrange(3), chance.randrange(2)) for _ in range(90)]
    rows = [(a, a, b, f"{10 * a + 2 * b + chance.random():.2f}") for a, b in pairs]
    problem = solved(inline("SCREEN", "RESPONSE y", csv_text(["a", "copy", "b", "y"], rows)))
    assert problem.table("stepwise").column("runner_up")[0] == "copy"
    assert problem.table("stepwise").column("factor") == ["a", "b", "copy"]


def test_a_pure_interaction_on_a_mean_of_ten_million_ranks_first():
    chance = random.Random(5)
    rows = [[chance.randrange(2) for _ in NAMES] for _ in range(400)]
    texts = [f"{10**7 + 0.05 * (-1) ** (r[1] + r[3]) + chance.gauss(0, 0.004):.4f}" for r in rows]
    table = csv_text([*NAMES, "y"], [[*row, y] for row, y in zip(rows, texts, strict=True)])
    first, second = solved(inline("SCREEN", "RESPONSE y", table)).table("pair_ranking").rows[:2]
    exact = surface(rows, list(map(Fraction, texts)), (1, 3), [{0: 1, 1: 1}] * 5)[0]
    assert first[1:4] == ("b", "d", float(exact))
    assert second[3] > 100 * first[3]


def test_keep_takes_each_responses_own_best_factors():
    rows = made_up(0, 200)[0]
    chance = random.Random(0)

    def response(row, factors):
        return sum(20 * (row[f] in (1, "u", 0)) for f in factors) + chance.randrange(9)

    table = csv_text(
        [*NAMES, "y", "z"], [[*r, response(r, (0, 1, 4)), response(r, (1, 3, 4))] for r in rows]
    )
    kept, full = (
        solved(inline("SCREEN", f"RESPONSE y z\nWAYS 3\n{k}", table)) for k in ("KEEP 3", "")
    )
    for name, members in (("y", ("a", "b", "e")), ("z", ("b", "d", "e"))):
        assert (
            kept.table("triple_ranking", name).rows == full.table("triple_ranking", name).rows[:1]
        )
        assert kept.table("triple_ranking", name).rows[0][1:4] == members


def test_row_order_and_blocks_and_workers_change_no_byte(tmp_path, monkeypatch):
    chance = random.Random(9)
    rows = [
        [
            repr(chance.gauss(0, 1)),
            chance.choice("pq"),
            chance.choice([1, 2.5, "NA"]),
            f"{chance.random():.{i % 5}f}",
        ]
        for i in range(300)
    ]
    deck = tmp_path / "d.deck"
    deck.write_text(
        "$EXEC SCREEN DATA=d.csv\nRESPONSE y\nBINS METHOD=QUANTILE\nWAYS 3\nPRINT CELLS\nPLOT\n"
    )
    (tmp_path / "d.csv").write_text(csv_text("xgny", rows))
    whole = batchstat.run(deck)
    assert whole.status == 0

    def shipped(value):
        return pickle.loads(pickle.dumps(value))

    def elsewhere(function, pieces):
        counts.append(len(pieces))
        return (shipped(shipped(function)(shipped(piece))) for piece in reversed(pieces))

    counts, gather = [], DataTable.gather
    monkeypatch.setattr(DataTable, "gather", lambda t, f: gather(replace(t, mapper=elsewhere), f))
    monkeypatch.setattr(text, "CHUNK_BYTES", 350)
    monkeypatch.setattr("batchstat.formats.tables.table._LONG_ROWS", 50)
    monkeypatch.setattr("batchstat.jobs.screen.passes._PARTS_AT_ONCE", 100)
    (tmp_path / "d.csv").write_text(csv_text("xgny", sorted(rows, key=lambda row: str(row[2]))))
    assert batchstat.run(deck).listing == whole.listing
    assert min(counts) > 5


def test_quantiles_hold_when_the_finest_number_is_in_a_dropped_row(folder, monkeypatch):
    chance = random.Random(8)
    rows = [(chance.randint(1, 999) / 10, chance.randint(1, 9)) for _ in range(300)]
    rows.insert(150, ("1.2345E-25", "NA"))
    (folder / "d.csv").write_text(csv_text("xy", rows))
    deck = "$EXEC SCREEN DATA=d.csv\nRESPONSE y\nBINS METHOD=QUANTILE\n"
    whole = batchstat.run(deck)
    assert whole.status == 0
    monkeypatch.setattr(text, "CHUNK_BYTES", 300)
    assert batchstat.run(deck).listing == whole.listing


def test_the_residuals_that_mlreg_saves_are_the_ones_screened():
    names, *rows = (line.split(",") for line in (DECKS / "screen-warp.csv").read_text().split())
    x = [[1, int(row[14]), int(row[13])] for row in rows]
    y = [Fraction(row[15]) for row in rows]
    normal = [[sum(r[i] * r[j] for r in x) for j in range(3)] for i in range(3)]
    right = [[sum(r[i] * v for r, v in zip(x, y, strict=True))] for i in range(3)]
    slopes = solve_exactly(normal, right)
    residuals = [v - sum(r[i] * slopes[i][0] for i in range(3)) for r, v in zip(x, y, strict=True)]
    screened = batchstat.run(DECKS / "screen-residuals.deck").problems[1]
    for _, first, second, found, *_ in screened.table("pair_ranking").rows:
        expected = surface(rows, residuals, (names.index(first), names.index(second)), None)[0]
        assert found == pytest.approx(float(expected), rel=1e-13)


def test_a_step_that_needs_too_many_sums_is_not_taken_and_that_is_said(monkeypatch):
    monkeypatch.setattr(limits, "SCREEN_CELLS", 15)
    steps = solved(inline("SCREEN", "RESPONSE y\nWAYS 1", made_up(0)[3])).table("stepwise")
    assert len(steps.rows) == 1
    assert "IS NOT TAKEN" in steps.notes[-1]


def test_ties_keep_the_order_of_the_factors_and_near_ties_are_told_apart():
    rows = [(1, 1, 1, 0), (1, 1, 2, 2 * 10**20), (2, 2, 1, 2 * 10**20 - 1), (2, 2, 2, 4 * 10**20)]
    table = csv_text("abcy", rows)
    problem = solved(inline("SCREEN", "RESPONSE y\nFACTORS c b a\nWAYS 1", table))
    assert problem.table("factor_ranking").column("factor") == ["c", "b", "a"]
    problem = solved(inline("SCREEN", "RESPONSE y\nFACTORS b a c\nWAYS 1", table))
    assert problem.table("factor_ranking").column("factor") == ["c", "b", "a"]
