"""Confounding found from the data, on seeded random plans."""

import random
from itertools import product

import pytest
from confound_plans import (
    as_plain,
    factorial_deck,
    factorial_rows,
    level,
    lines,
    near,
    plain_solved,
    random_generators,
    with_yields,
)
from support import csv_text, inline, rejection, solved

import batchstat
from batchstat.jobs.confound import analysis, report
from batchstat.stats.designs.galois import galois_field

SIZES = [(2, 4), (3, 3), (4, 2), (5, 2), (9, 2), (11, 2)]
KINDS = ["none", "complete", "partial", "single"]


def random_plan(p, n, kind):
    chance = random.Random(f"{p} {n} {kind}")
    count = 0 if kind == "none" else chance.randint(1, n - 1)
    generators = [random_generators(p, n, count, chance)]
    while len(generators) < (1 if kind == "single" else 3 if p < 9 else 2):
        same = kind != "partial"
        generators.append(generators[0] if same else random_generators(p, n, count, chance))
    return factorial_rows(p, n, generators, chance)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("p", "n"), SIZES)
def test_random_plans_agree_with_lsqrs_and_add_up_exactly(p, n, kind, monkeypatch):
    experiments = []

    def spy(*arguments):
        experiments.append(analysis.analyse(*arguments))
        return experiments[-1]

    monkeypatch.setattr(report, "analyse", spy)
    rows = random_plan(p, n, kind)
    found = lines(solved(factorial_deck(rows)))
    table = csv_text(["rep", "block", "t", "y"], as_plain(rows))
    peer = solved(inline("LSQRS", "CLASS block t\nMODEL y = block + t\nSS 1", table))
    expected = lines(peer)
    assert found["TREATMENTS WITHIN BLOCKS"] == expected["t"]
    assert found.get("INTRA-BLOCK ERROR", (0, 0)) == expected.get("RESIDUAL", (0, 0))

    factorial = experiments[0].responses[0].factorial
    totals = factorial.totals
    for parts, whole in [
        (factorial.among, totals.blocks_in_replicates),
        (factorial.within, totals.within_blocks),
    ]:
        pieces = [line for part in parts for line in (part.line, part.interaction)]
        assert (sum(x.df for x in pieces), sum(x.ss for x in pieces)) == whole


@pytest.mark.parametrize(
    ("p", "generators"),
    [
        (2, [[(1, 1, 1)], [(1, 1, 0)], [(1, 0, 1), (0, 1, 1)]]),
        (3, [[(1, 0)], [(0, 1)], [(1, 1)], [(1, 2)]]),
        (3, [[(1, 2)], [(1, 2)], [(1, 1)], []]),
        (4, [[(1, 2)], [(1, 3)]]),
    ],
)
def test_factors_and_plain_treatments_give_the_same_figures(p, generators):
    rows = factorial_rows(p, len(generators[0][0]), generators, random.Random(p))
    more = "REPLICATE rep\nRECOVER\nMEANS COMPARE=TUKEY"
    factors, plain = solved(factorial_deck(rows, more)), plain_solved(as_plain(rows), more)
    assert factors.table("recovery").column("block_variance")[0] > 0
    for name in ("anova", "blocks_adjusted", "variances", "recovery", "combined_variances"):
        assert factors.table(name).rows == plain.table(name).rows
    for name, columns in [
        ("means", ["deviation"]),
        ("combined_means", ["inter_block", "mean", "se"]),
        ("ranking", ["mean", "letters"]),
        ("pairs", ["estimate", "se", "p"]),
    ]:
        for column in columns:
            assert factors.table(name).column(column) == plain.table(name).column(column)


def test_the_confounding_is_named_with_its_generalised_interactions():
    rows = factorial_rows(3, 3, [[(1, 2, 0), (0, 0, 1)], []], random.Random(1))
    named = solved(factorial_deck(rows)).table("replicates").column("confounded")
    assert named == ["c ab^2 ab^2c ab^2c^2", "NONE"]


@pytest.mark.parametrize(("p", "polynomial"), [(4, "x^2 + x + 1"), (9, "x^2 + 2x + 2")])
def test_prime_powers_use_the_conway_polynomial(p, polynomial):
    rows = factorial_rows(p, 2, [[(1, 3)], [(1, 2)]], random.Random(2))
    problem = solved(factorial_deck(rows))
    assert problem.table("replicates").column("confounded") == ["ab^3", "ab^2"]
    assert polynomial in problem.table("replicates").notes[0]
    second = [row for row in rows if row[0] == 2]
    sums = [sum(float(r[-1]) for r in second if level((1, 3), r[2:4], p) == q) for q in range(p)]
    (found,) = [row[3:] for row in problem.table("effects").rows if row[0] == "ab^3"]
    assert list(found) == pytest.approx([(total - sum(sums) / p) / p for total in sums])


@pytest.mark.parametrize(
    ("prime", "degree", "text"),
    [
        (2, 3, "x^3 + x + 1"),
        (2, 4, "x^4 + x + 1"),
        (2, 6, "x^6 + x^4 + x^3 + x + 1"),
        (2, 8, "x^8 + x^4 + x^3 + x^2 + 1"),
        (3, 3, "x^3 + 2x + 1"),
        (3, 4, "x^4 + 2x^3 + 2"),
        (5, 2, "x^2 + 4x + 2"),
        (7, 2, "x^2 + 6x + 3"),
    ],
)
def test_published_conway_polynomials(prime, degree, text):
    assert galois_field(prime, degree).polynomial_text == text


def test_pseudo_factors_where_the_field_does_not_fit():
    plots = [
        (rep, (a // 2 + b // 2) % 2 if rep == 1 else (a + b) % 2, a, b)
        for rep, a, b in product((1, 2), range(4), range(4))
    ]
    rows = with_yields(plots, random.Random(3))
    problem = solved(factorial_deck(rows, "MEANS b"))
    assert problem.table("replicates").column("confounded") == ["a1:b1", "a2:b2"]
    assert problem.table("anova").rows == plain_solved(as_plain(rows)).table("anova").rows
    ranking = problem.table("ranking")
    means = [sum(float(r[-1]) for r in rows if str(r[3]) == b) / 8 for b in ranking.column("level")]
    assert ranking.column("mean") == near(means)


def test_means_of_some_factors_agree_with_lsqrs():
    rows = factorial_rows(3, 3, [[(1, 1, 0)], [(1, 0, 2)], [(0, 0, 1)]], random.Random(4))
    means = "MEANS a:c COMPARE=TUKEY WITHIN=c ALPHA=0.1"
    ours = solved(factorial_deck(rows, means))
    table = csv_text(["rep", "block", "a", "b", "c", "y"], rows)
    peer = solved(inline("LSQRS", f"CLASS block a b c\nMODEL y = block + a*b*c\n{means}", table))
    for column in ("within", "estimate", "se", "lsd", "p"):
        assert ours.table("pairs").column(column) == peer.table("pairs").column(column)
    for column in ("mean", "se", "lower"):
        assert sorted(ours.table("ranking").column(column)) == sorted(
            peer.table("means").column(column)
        )


def test_a_wholly_confounded_effect_is_estimated_only_by_recovery():
    rows = factorial_rows(2, 2, [[(1, 0)]] * 4, random.Random(5))
    assert solved(factorial_deck(rows, "MEANS a COMPARE=LSD")).table("pairs").column("se") == [None]
    problem = solved(factorial_deck(rows, "RECOVER"))
    plain = problem.table("means").column("unadjusted")
    assert problem.table("combined_means").column("mean") == plain
    assert problem.table("inter_block_effects").column("effect") == ["a"]


def test_order_of_rows_and_labelling_of_blocks_change_nothing():
    chance = random.Random(6)
    rows = factorial_rows(3, 2, [[(1, 1)], [(1, 2)], [(1, 0)]], chance)
    restarted = [(rep, block % 3, *rest) for rep, block, *rest in chance.sample(rows, len(rows))]
    scattered = [(rep, block * 4 % 9, *rest) for rep, block, *rest in rows]
    expected = solved(factorial_deck(rows))
    for other in (factorial_deck(restarted), factorial_deck(scattered, "")):
        for name in ("anova", "effects", "means", "variances"):
            assert solved(other).table(name).rows == expected.table(name).rows


def test_a_single_replicate_has_no_tests_and_gets_a_half_normal_plot():
    rows = factorial_rows(2, 4, [[(1, 1, 1, 1)]], random.Random(7))
    result = batchstat.run(factorial_deck(rows, "PLOT\nRECOVER\nMEANS a COMPARE=LSD"))
    assert set(result.problems[0].table("components").column("f")) == {None}
    assert "cannot be recovered" in result.problems[0].messages[0].text
    assert "POOL10" in result.listing
    assert "HALF-NORMAL PLOT" in result.listing


def damaged_plans():
    rows = factorial_rows(2, 3, [[(1, 1, 1)]] * 2, random.Random(8))
    swapped = [(1, 2, *rows[0][2:]), (1, 1, *rows[1][2:]), *rows[2:]]
    yield swapped, "REPLICATE rep", "replicate 1 are not a regular confounding"
    yield swapped, "", "not a regular confounding|cannot be grouped"
    yield [(1, 3, *rows[0][2:]), *rows[1:]], "REPLICATE rep", "not a regular confounding"
    yield rows[:-1], "REPLICATE rep", "replicate 2 lacks treatment 111"
    yield [*rows[:-1], (*rows[-1][:-1], "NA")], "REPLICATE rep", "1 row dropped"
    yield [*rows, rows[0]], "REPLICATE rep", "replicate 1 holds treatment 000 twice"
    yield [(r, b % 2, *rest) for r, b, *rest in rows], "", "cannot be grouped"
    yield [*rows, (1, 1, 2, 0, 0, 5)], "", "a has 3, b has 2"
    yield rows[1:7], "", "needs more than these 6 plots"
    yield [(1, 1, a, b, 1) for a, b in product(range(6), repeat=2)], "", "P NOT PRIME"
    yield [(1, 1, a, 1) for a in range(257)], "", "the most is 256"


@pytest.mark.parametrize(("rows", "more", "words"), list(damaged_plans()))
def test_other_plans_are_sent_to_lsqrs_with_statements_that_run(rows, more, words):
    message = rejection(factorial_deck(rows, more))
    assert any(choice in message for choice in words.split("|"))
    advice = message.partition("table, with ")[2].removesuffix(" on the next.")
    table = factorial_deck(rows).partition("$DATA\n")[2]
    if len({row[1] for row in rows}) > 1:
        solved(inline("LSQRS", advice.replace(" on one line and ", "\n"), table))


def test_too_many_pairs_are_refused():
    rows = factorial_rows(41, 2, [[]], random.Random(9))
    assert "1681 means have too many pairs" in rejection(factorial_deck(rows, "MEANS COMPARE=LSD"))
