"""Each sheet has its design's defining property, and its deck gives the skeleton."""

import random
from collections import Counter
from itertools import combinations, product
from math import prod

import numpy as np
import pytest
from run_sheets import analysed, figure, grouped, plan_deck, planned, skeleton
from support import FIELD, cautions, needs_data, printed, solved

import batchstat

SEEDS = range(6)


def some_factors(rng, most=3, levels=4):
    return {name: rng.randint(2, levels) for name in "abc"[: rng.randint(1, most)]}


def every_treatment(factors):
    return sorted(product(*([str(n + 1) for n in range(count)] for count in factors.values())))


def anova_df(problem):
    table = problem.table("anova")
    return dict(zip(table.column("source"), table.column("df"), strict=True))


def efficiency(blocks):
    """From the eigenvalues of the treatments' information matrix, in floating point."""
    entries = sorted({entry for block in blocks for entry in block})
    incidence = np.array([[entry in block for block in blocks] for entry in entries], float)
    shared = incidence / incidence.sum(axis=0) @ incidence.T / incidence[0].sum()
    factors = np.linalg.eigvalsh(np.eye(len(entries)) - shared)[1:]
    return len(factors) / (1 / factors).sum()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("design", ["RANDOMISED", "BLOCKS"])
def test_complete_replicates(design, seed, folder):
    rng = random.Random(seed)
    factors, replicates = some_factors(rng), rng.randint(2, 5)
    deck = plan_deck(design, factors, f"REPLICATES {replicates}\nRESPONSE y z", seed)
    plan, rows, analysis = analysed(folder, deck)
    groups = grouped(rows, ["block"] * (design == "BLOCKS"), factors)
    whole = every_treatment(factors) * (1 if design == "BLOCKS" else replicates)
    assert [sorted(group) for group in groups] == [sorted(whole)] * len(groups)
    assert len(rows) == replicates * prod(factors.values())
    assert anova_df(analysis) == skeleton(plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_latin_squares(seed, folder):
    rng = random.Random(seed)
    factors, squares = some_factors(rng, 2, 3) | {"a": rng.randint(3, 4)}, 1 + seed % 3
    deck = plan_deck("LATIN", factors, f"REPLICATES {squares}", seed)
    plan, rows, analysis = analysed(folder, deck)
    for line in ("row", "column"):
        groups = grouped(rows, ["square"] * (squares > 1) + [line], factors)
        assert [sorted(g) for g in groups] == [every_treatment(factors)] * len(groups)
        assert len(groups) == squares * prod(factors.values())
    assert anova_df(analysis) == skeleton(plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_split_plots_and_strips(seed):
    rng = random.Random(seed)
    factors = {name: rng.randint(2, 4) for name in "abc"}
    whole = rng.sample("abc", rng.randint(1, 2))
    others = [name for name in factors if name not in whole]
    more = f"REPLICATES 3\nWHOLEPLOT {' '.join(whole)}"
    split, strips = (
        planned(design, factors, more, seed).table("plan").records()
        for design in ("SPLITPLOT", "STRIPPLOT")
    )
    for rows in (split, strips):
        assert (
            list(map(sorted, grouped(rows, ["block"], factors))) == [every_treatment(factors)] * 3
        )
    for rows, unit, steady in [
        (split, "wholeplot", whole),
        (strips, "row", whole),
        (strips, "column", others),
    ]:
        units = grouped(rows, ["block", unit], steady)
        assert [len(set(own)) for own in units] == [1] * 3 * prod(factors[n] for n in steady)


@pytest.mark.parametrize(
    ("side", "replicates"), [(2, 3), (3, 2), (4, 5), (5, 3), (6, 3), (8, 9), (9, 4)]
)
def test_square_lattices(side, replicates, folder):
    deck = plan_deck("LATTICE", {"entry": side * side}, f"REPLICATES {replicates}", side)
    plan, rows, analysis = analysed(folder, deck)
    blocks = grouped(rows, ["replicate", "block"], ["entry"])
    pairs = Counter(pair for block in blocks for pair in combinations(sorted(block), 2))
    assert set(pairs.values()) == {1}
    # So a balanced lattice has every pair once.
    assert len(pairs) * (side + 1) == replicates * side**2 * (side**2 - 1) // 2
    # The textbook formula for a square lattice.
    textbook = (side + 1) * (replicates - 1) / ((side + 1) * (replicates - 1) + replicates)
    assert figure(plan, "efficiency_factor") == pytest.approx(textbook, rel=1e-14)
    assert figure(analysis, "plan").endswith("SQUARE LATTICE")
    assert skeleton(plan).items() <= anova_df(analysis).items()


@pytest.mark.parametrize("seed", range(8))
def test_alpha_designs(seed, folder):
    rng = random.Random(seed)
    size, count, replicates = rng.randint(2, 6), rng.randint(2, 8), rng.randint(2, 4)
    entries = size * count - rng.randrange(count if size > 2 else 1)
    deck = plan_deck(f"ALPHA SIZE={size}", {"entry": entries}, f"REPLICATES {replicates}", seed)
    plan, rows, analysis = analysed(folder, deck)
    whole = every_treatment({"entry": entries})
    assert list(map(sorted, grouped(rows, ["replicate"], ["entry"]))) == [whole] * replicates
    blocks = grouped(rows, ["replicate", "block"], ["entry"])
    assert len(blocks) == -(-entries // size) * replicates
    assert {size} <= set(map(len, blocks)) <= {size, size - 1}
    assert figure(plan, "efficiency_factor") == pytest.approx(efficiency(blocks), rel=1e-11)
    pairs = Counter(pair for block in blocks for pair in combinations(sorted(block), 2))
    counts = Counter(pairs[pair] for pair in combinations(whole, 2))
    assert dict(plan.table("concurrences").rows) == counts
    assert skeleton(plan).items() <= anova_df(analysis).items()


@pytest.mark.parametrize(
    ("entries", "size", "sizes"),
    [(33, 8, [6, 6, 7, 7, 7]), (25, 10, [8, 8, 9]), (13, 12, [6, 7]), (7, 2, [2, 2, 3])],
)
def test_entries_that_do_not_fit_the_size_of_a_block(entries, size, sizes):
    asked, fitting = (
        plan_deck(f"ALPHA SIZE={own}", {"entry": entries}, "REPLICATES 2")
        for own in (size, sizes[-1])
    )
    plan = solved(asked).table("plan")
    blocks = grouped(plan.records(), ["replicate", "block"], ["entry"])
    assert sorted(map(len, blocks)) == sorted(sizes * 2)
    assert plan == solved(fitting).table("plan")
    assert f"so these have {sizes[-1]} and {sizes[0]} plots" in cautions(asked)[0]
    assert cautions(fitting) == []


@pytest.mark.parametrize(("entries", "size", "least"), [(24, 4, 0.726488), (300, 10, 0.861)])
def test_alpha_designs_beat_the_reference_plans(entries, size, least):
    plan = planned(f"ALPHA SIZE={size}", {"entry": entries}, "REPLICATES 3")
    found = efficiency(grouped(plan.table("plan").records(), ["replicate", "block"], ["entry"]))
    assert figure(plan, "efficiency_factor") == pytest.approx(found, rel=1e-11)
    assert found > least


@needs_data
def test_the_efficiency_factor_of_john_and_williams_plan():
    from batchstat.stats.designs.resolvable import efficiency_factor

    design = np.zeros((3, 24), int)
    for line in (FIELD / "john.alpha.txt").read_text().splitlines()[1:]:
        replicate, block, entry = (int(word[1:]) - 1 for word in line.split()[1:4])
        design[replicate, entry] = block
    assert float(efficiency_factor(design)) == printed("0.726488")


@pytest.mark.parametrize(
    ("levels", "factors", "size", "replicates"),
    [(2, 3, 4, 3), (2, 4, 2, 4), (2, 5, 8, 5), (2, 5, 4, 1), (3, 3, 9, 4), (3, 3, 3, 2),
     (3, 4, 9, 1), (4, 2, 4, 3), (4, 3, 16, 2), (5, 2, 5, 2)],
)  # fmt: skip
def test_confounded_factorials(levels, factors, size, replicates, folder):
    # The levels do not sort as they are given, and their order decides what is confounded.
    given = dict.fromkeys("ABCDE"[:factors], " ".join("qzamb"[:levels]))
    deck = plan_deck(f"CONFOUNDED SIZE={size}", given, f"REPLICATES {replicates}", size)
    plan, rows, analysis = analysed(folder, deck)
    assert set(map(len, grouped(rows, ["replicate", "block"], given))) == {size}
    found = analysis.table("replicates").column("confounded")
    assert plan.table("replicates").column("confounded") == found
    found = {"INTRA-BLOCK ERROR": 0, **anova_df(analysis)}
    found.setdefault("BLOCKS IN REPLICATES", found["AMONG ALL BLOCKS"])  # of one replicate
    assert skeleton(plan).items() <= found.items()
    information = dict(
        zip(*map(analysis.table("effects").column, ("effect", "information")), strict=True)
    )
    for effect, _, share in plan.table("information").rows:
        assert information[effect] == share


def test_confound_accepts_the_repcon_cards():
    factors = dict.fromkeys(["dose", "site", "week"], "0 1 2")
    plan = planned("CONFOUNDED SIZE=3", factors, "REPLICATES 2")
    cards = ["$EXEC CONFOUND", "PARAM03 3 027030902CS011  TRIAL1"]
    for index, (_, replicate, block, *levels, _) in enumerate(plan.table("plan").rows):
        if index % 27 == 0:
            cards.append(plan.table("replicates").column("repcon")[replicate - 1])
        cards.append(
            f"{replicate:02}{block:02}{index % 3 + 1:02}{index**2 % 97:07}{''.join(levels)}"
        )
    assert figure(solved("\n".join(cards)), "plan") == "3^3 FACTORIAL WITH PARTIAL CONFOUNDING"


@pytest.mark.parametrize(
    ("levels", "factors", "size", "replicates", "shares"),
    [
        (3, 3, 9, 4, {3: [0.75] * 4}),
        (2, 4, 4, 6, {2: [5 / 6] * 6, 3: [0.5] * 4}),
        (2, 5, 8, 5, {3: [0.8] * 10, 4: [0.8] * 5}),
        (3, 3, 3, 4, {2: [0.5] * 6, 3: [0.75] * 4}),
        (2, 3, 4, 2, {3: [0]}),
    ],
)
def test_replicates_share_the_loss_as_in_the_balanced_plans(
    levels, factors, size, replicates, shares
):
    given = dict.fromkeys("ABCDE"[:factors], levels)
    plan, found = planned(f"CONFOUNDED SIZE={size}", given, f"REPLICATES {replicates}"), {}
    for effect, _, share in plan.table("information").rows:
        found.setdefault(sum(map(str.isalpha, effect)), []).append(share)
    assert found == shares


def test_stated_effects_bring_their_generalised_interactions(folder):
    more = 'CONFOUND a:"b c"^2, a:d\nCONFOUND a:"b c":d a:"b c"^2\nREPLICATES 3'
    plan, _, analysis = analysed(
        folder, plan_deck("CONFOUNDED", {"a": 3, '"b c"': 3, "d": 3}, more)
    )
    first, second, third = plan.table("replicates").column("repcon")
    assert (first, third) == ("REPCON 1 AB^2 AC BC ABC^2", "REPCON 3 AB^2 AC BC ABC^2")
    assert second == "REPCON 2 AB^2 AC^2 BC^2 ABC"
    assert plan.table("replicates").column("confounded") == analysis.table("replicates").column(
        "confounded"
    )


def test_a_main_effect_that_is_lost_by_accident_gets_a_warning():
    plan = planned("CONFOUNDED", dict.fromkeys("ABC", 2), "CONFOUND ABC ab")
    (message,) = plan.messages
    assert "confounds the main effect of C" in message.text


def test_a_plan_with_no_error_says_what_its_deck_does(folder):
    plan, _, analysis = analysed(folder, plan_deck("RANDOMISED", {"a": 3, "b": 4}))
    assert "TAKES a:b AS THE ERROR" in plan.table("skeleton").notes[0]
    assert anova_df(analysis) == skeleton(plan) == {"a": 2, "b": 3, "RESIDUAL": 6, "TOTAL": 11}


@pytest.mark.parametrize(
    ("design", "factors", "advice"),
    [
        ("RANDOMISED", {"a": 5}, "MORE REPLICATES"),
        ("LATIN", {"a": 2}, "MORE REPLICATES"),
        ("CONFOUNDED SIZE=8", dict.fromkeys("abcd", 2), "HALF-NORMAL"),
        ("CONFOUNDED SIZE=9", dict.fromkeys("abc", 3), "MODEL response = block + (a + b + c)^2"),
        ("FRACTION RUNS=8", dict.fromkeys("abcd", 2), "LENTH"),
        ("PLACKETT RUNS=12", dict.fromkeys("abcdefghijk", 2), "LENTH"),
    ],
)
def test_other_plans_with_no_error_give_advice(design, factors, advice):
    table = planned(design, factors).table("skeleton")
    assert table.column("df")[-2] == 0
    assert advice in table.notes[0]


def test_the_map_shows_the_plots_of_the_sheet():
    result = batchstat.run(plan_deck("STRIPPLOT", {"a": "p q r", "b": "x y"}, "REPLICATES 2"))
    (plan,) = result.problems
    rows = plan.table("plan").rows
    expected = [(f"{block}:{row}", column, f"{a}:{b}") for _, block, row, column, a, b, _ in rows]
    assert list(plan.table("map").rows) == expected
    lines = [line.split() for line in result.listing.splitlines()]
    assert ["2:3", expected[-2][2], expected[-1][2]] in lines
