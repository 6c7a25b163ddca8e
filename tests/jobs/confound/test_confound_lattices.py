"""Plain treatments in incomplete blocks, held to dense generalised least squares in fractions."""

import random
from fractions import Fraction
from itertools import combinations

import pytest
from confound_plans import (
    as_plain,
    factorial_deck,
    factorial_rows,
    generalised_fit,
    lines,
    near,
    plain_deck,
    plain_solved,
    resolvable_rows,
    with_yields,
)
from support import DECKS, by_first_column, csv_text, inline, rejection, solved

import batchstat
from batchstat.numerics.linear import normal_equations


def soybeans():
    records = (DECKS / "confound-soybean.csv").read_text().split()[1:]
    return [tuple(map(int, record.split(","))) for record in records]


def balanced_rows(chance):
    """Seven treatments in seven blocks of three, which form no replicates."""
    return with_yields([(1, b, (b + d) % 7) for b in range(7) for d in (0, 1, 3)], chance)


def plans():
    chance = random.Random(1)
    alpha = resolvable_rows(12, 4, 3, chance)
    yield "alpha", alpha
    yield "lost plots", alpha[2:17] + alpha[18:]
    yield "unequal blocks", resolvable_rows(11, 4, 3, chance)
    yield "checks twice", alpha + with_yields([(1, 1, 13), (1, 1, 13)], chance)
    yield "balanced", balanced_rows(chance)
    yield "more blocks than treatments", resolvable_rows(6, 2, 5, chance)


@pytest.mark.parametrize("rows", [rows for _, rows in plans()], ids=[name for name, _ in plans()])
def test_means_and_variances_agree_with_dense_least_squares(rows):
    problem = plain_solved(rows)
    (recovery,) = problem.table("recovery").records()
    error = recovery["error_ms"]
    ratio = Fraction(recovery["block_variance"] / error)
    assert ratio > 0
    for means, variances, fit in [
        ("means", "variances", generalised_fit(rows, 1)),
        ("combined_means", "combined_variances", generalised_fit(rows, 0, ratio)),
    ]:
        values, v = fit
        places = range(len(values))
        assert problem.table(means).column("mean") == near(values)
        assert problem.table(means).column("se") == near((v[i][i] * error) ** 0.5 for i in places)
        pairs = [(v[i][i] + v[j][j] - 2 * v[i][j]) * error for i, j in combinations(places, 2)]
        found = by_first_column(problem.table(variances))["ANY"]
        ends = [found[end] or found["variance"] for end in ("least", "greatest")]
        assert [found["variance"], *ends] == near([sum(pairs) / len(pairs), min(pairs), max(pairs)])


@pytest.mark.parametrize("rows", [rows for _, rows in plans()], ids=[name for name, _ in plans()])
def test_the_coefficient_is_what_unit_block_effects_add_to_the_mean_square(rows):
    added = 0
    for block in {row[1] for row in rows}:
        unit = [(*row[:3], int(row[1] == block)) for row in rows]
        df, ss = lines(plain_solved(unit, "REPLICATE rep"), "blocks_adjusted")["BLOCKS ADJUSTED"]
        added += ss / df
    assert plain_solved(rows).table("recovery").column("coefficient") == near([added])


def test_lost_plots_agree_with_lsqrs():
    rows = dict(plans())["lost plots"]
    ours = plain_solved(rows, "REPLICATE rep\nMEANS variety COMPARE=DUNCAN")
    statements = "CLASS block variety\nMODEL y = block + variety\nMEANS variety COMPARE=DUNCAN"
    peer = solved(inline("LSQRS", statements, csv_text(["rep", "block", "variety", "y"], rows)))
    assert lines(ours)["TREATMENTS WITHIN BLOCKS"] == lines(peer)["variety"]
    assert lines(ours)["INTRA-BLOCK ERROR"] == lines(peer)["RESIDUAL"]
    for column in ("estimate", "se", "lsd", "p"):
        assert ours.table("pairs").column(column) == peer.table("pairs").column(column)


def test_balanced_blocks_give_the_textbook_inter_block_estimates():
    rows = balanced_rows(random.Random(2))
    problem = plain_solved(rows, "RECOVER")
    assert problem.table("design").records()[0]["plan"] == "BALANCED INCOMPLETE BLOCKS"
    assert problem.table("design").column("replicates") == [None]
    totals = {b: sum(Fraction(r[3]) for r in rows if r[1] == b) for b in range(1, 8)}
    mean = sum(totals.values()) / 21
    # (the totals of a treatment's blocks - r k mean) / (r - lambda)
    expected = [
        mean + (sum(totals[r[1]] for r in rows if r[2] == t) - 9 * mean) / 2 for t in range(7)
    ]
    assert problem.table("combined_means").column("inter_block") == near(expected)


def test_renaming_varieties_and_shuffling_rows_changes_no_figure():
    chance = random.Random(3)
    names = dict(zip(range(1, 26), chance.sample(range(100, 999), 25), strict=True))
    renamed = [(r, b, f"v{names[v]}", y) for r, b, v, y in chance.sample(soybeans(), 50)]
    more = "REPLICATE rep\nRECOVER\nMEANS COMPARE=TUKEY"
    before, after = plain_solved(soybeans(), more), plain_solved(renamed, more)
    for name in ("design", "anova", "blocks_adjusted", "variances", "recovery"):
        assert after.table(name).rows == before.table(name).rows
    for name in ("means", "combined_means"):
        expected = {f"v{names[int(row[0])]}": row[1:] for row in before.table(name).rows}
        assert {row[0]: row[1:] for row in after.table(name).rows} == expected
    assert after.table("ranking").column("letters") == before.table("ranking").column("letters")


def test_the_wide_path_prints_the_same_bytes(monkeypatch):
    more = "REPLICATE rep\nRECOVER\nMEANS COMPARE=LSD\nPLOT"
    decks = [
        "$OPTION DIGITS=15\n" + plain_deck(r, more) for r in [soybeans(), *dict(plans()).values()]
    ]
    exact = [batchstat.run(deck) for deck in decks]
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 0)
    assert [batchstat.run(deck) for deck in decks] == exact


def test_a_lattice_of_121_agrees_with_its_factorial_analysis():
    rows = factorial_rows(11, 2, [[(1, z)] for z in (0, 1, 2, 3, 4, 4)], random.Random(4))
    factors, plain = (
        solved(factorial_deck(rows, "RECOVER")),
        plain_solved(as_plain(rows), "RECOVER"),
    )
    for name in ("anova", "variances", "recovery", "combined_variances"):
        assert plain.table(name).rows == factors.table(name).rows
    for name in ("means", "combined_means"):
        assert [r[1:] for r in plain.table(name).rows] == [r[1:] for r in factors.table(name).rows]


def test_no_adjustment_when_blocks_vary_no_more_than_plots():
    rows = resolvable_rows(12, 4, 3, random.Random(4), block_spread=0)
    problem = plain_solved(rows)
    (recovery,) = problem.table("recovery").records()
    assert recovery["blocks_ms"] < recovery["error_ms"]
    assert (recovery["block_variance"], recovery["efficiency"]) == (0, 100)
    assert "NO ADJUSTMENT" in problem.table("recovery").notes[0]
    plain = problem.table("means").column("unadjusted")
    assert problem.table("combined_means").column("mean") == plain


def test_replicates_are_found_among_scattered_block_labels():
    chance = random.Random(5)
    rows = resolvable_rows(30, 5, 3, chance)
    labels = chance.sample(range(18), 18)
    scattered = [(rep, labels[block - 1], *rest) for rep, block, *rest in rows]
    found, told = plain_solved(scattered, "RECOVER"), plain_solved(rows)
    for name in ("anova", "combined_means"):
        assert found.table(name).rows == told.table(name).rows


def test_complete_blocks_have_nothing_to_recover():
    problem = plain_solved(resolvable_rows(5, 5, 3, random.Random(6)), "RECOVER")
    assert problem.table("design").column("plan") == ["COMPLETE BLOCKS"]
    assert "cannot be recovered" in problem.messages[0].text
    assert problem.table("means").column("mean") == problem.table("means").column("unadjusted")


def test_likely_slips_are_warned_of():
    assert "add a REPLICATE statement" in plain_solved(soybeans(), "").messages[0].text
    mistyped = [(1, 1, 2, 6), *soybeans()[1:]]
    assert "holds variety 2 more than once, and lacks 1" in plain_solved(mistyped).messages[0].text


def test_by_groups_and_several_responses_are_each_as_alone():
    rows = [(site, *row, row[3] * site) for site in (1, 2) for row in soybeans()]
    statements = "RESPONSE y z\nBLOCK block\nREPLICATE rep\nTREATMENT v\nRECOVER\nBY site"
    table = csv_text(["site", "rep", "block", "v", "y", "z"], rows)
    problems = batchstat.run(inline("CONFOUND", statements, table)).problems
    found = [p.table("recovery", y).column("block_variance")[0] for p in problems for y in "yz"]
    assert found == [19.63, 19.63, 19.63, 78.52]


def test_pairs_of_many_varieties_are_listed_only_when_asked_for():
    rows = resolvable_rows(32, 8, 2, random.Random(7))
    names = [table.name for table in plain_solved(rows, "MEANS COMPARE=LSD").tables]
    assert "pairs" not in names
    assert len(plain_solved(rows, "MEANS COMPARE=LSD\nPRINT PAIRS").table("pairs").rows) == 496
    assert len(plain_solved(rows, "MEANS COMPARE=HOLM CONTROL=7").table("pairs").rows) == 31


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(1, v // 2, v, v) for v in range(4)], "not connected"),
        ([(1, b, 1, b) for b in range(4)], "only one level"),
        ([(1, 1, v, 1) for v in range(5001)], "up to 5000 treatments"),
    ],
)
def test_plans_that_cannot_be_analysed(rows, words):
    assert words in rejection(plain_deck(rows))


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("BLOCK block\nTREATMENT variety", "needs a RESPONSE"),
        ("RESPONSE y\nTREATMENT variety", "needs a BLOCK"),
        ("RESPONSE y\nBLOCK block", "needs a FACTORS or a TREATMENT"),
        ("RESPONSE y\nBLOCK block\nTREATMENT variety\nFACTORS rep", "cannot both"),
        ("RESPONSE y\nBLOCK block\nTREATMENT block", "both BLOCK and TREATMENT"),
        ("RESPONSE y\nBLOCK block\nTREATMENT variety\nMEANS block", "block does not name them"),
        ("RESPONSE y\nBLOCK block\nTREATMENT variety\nMEANS variety rep", "takes one term"),
        ("RESPONSE y\nBLOCK block\nTREATMENT variety\nMEANS WITHIN=variety", "nothing is left"),
    ],
)
def test_bad_statements(statements, words):
    table = csv_text(["rep", "block", "variety", "y"], soybeans())
    assert words in rejection(inline("CONFOUND", statements, table))
