"""Replicates, blocks, whole plots, orthogonal plans and lost runs, held to R and to LSQRS."""

import random
import re
from itertools import combinations, product
from math import prod

import pytest
from support import (
    INDUSTRY,
    by_first_column,
    cautions,
    csv_text,
    inline,
    needs_data,
    printed,
    rejection,
    solved,
)

import batchstat

_CYCLES = {12: "++-+++---+-", 20: "++--++++-+-+----++-"}


def industry(name, statements):
    table = (INDUSTRY / f"{name}.csv").read_text()
    return inline("POOL10", f"{statements}\nPRINT EFFECTS", table)


def kept(problem):
    return set(problem.table("kept").column("term")) - {"CONSTANT"}


def marked(problem, stratum=None):
    rows = problem.table("effects").records()
    return {r["term"] for r in rows if r["stratum"] == stratum and "BEYOND" in (r["verdict"] or "")}


FILTRATION, FIVE = "RESPONSE rate\nFACTORS A B C D\n", {"A", "C", "D", "A:C", "A:D"}


@needs_data
def test_filtration():
    deck = industry("filtration", FILTRATION + "STRATEGY LENTH")
    problem = solved(deck)
    assert kept(problem) == FIVE
    assert problem.table("models").column("residual_sd") == [printed("4.41729555")]
    assert problem.table("effects").column("term")[:5] == ["A", "A:C", "A:D", "D", "C"]
    assert (cautions(deck), problem.messages) == ([], ())
    (caution,) = cautions(industry("filtration", FILTRATION))
    assert "S of 0.250 for rate rests on the smallest of 15" in caution


@needs_data
def test_filtration_in_blocks():
    problem = solved(industry("filtration-blk", FILTRATION + "BLOCK block"))
    (margins,) = problem.table("margins").records()
    assert (margins["n"], margins["pse"], margins["me"]) == (14, 3.1875, printed("8.37293321"))
    assert marked(problem) == FIVE
    assert problem.table("layout").column("confounded") == ["A:B:C:D"]
    assert "A:B:C:D" not in kept(problem)


@needs_data
def test_filtration_with_a_lost_run():
    problem = solved(industry("filtration-lost", FILTRATION))
    assert problem.table("lost_run").rows == (("A = -1, B = 1, C = -1, D = 1", 34, "A:B:C:D"),)
    assert by_first_column(problem.table("effects"))["A"]["estimate"] == 23
    assert problem.table("margins").column("n") == [14]


@needs_data
def test_etch():
    problem = solved(industry("etch", "RESPONSE etch\nFACTORS gap flow power"))
    effects = by_first_column(problem.table("effects"))
    found = [effects[term]["estimate"] for term in ("gap", "power", "gap:power")]
    assert (found, effects["gap"]["t"]) == ([-101.625, 306.125, -153.625], printed("-4.28244831"))
    assert problem.table("chain").column("error_df")[0] == 8


@needs_data
def test_plackett_burman():
    problem = solved(industry("pb12", "RESPONSE y\nFACTORS A B C D E F G"))
    effects, (summary,) = by_first_column(problem.table("effects")), problem.table("summary").rows
    assert effects["F"]["estimate"] == printed("0.915166667")
    assert effects["D"]["estimate"] == printed("-0.516166667")
    assert summary[:2] == (4, printed("0.592862899"))


@needs_data
def test_plasma():
    statements = "RESPONSE y\nFACTORS A B C D E\nWHOLEPLOT A B C D\nSTRATEGY LENTH SECURITY\nPLOT"
    problem = solved(industry("plasma", statements))
    assert problem.table("margins").column("me") == [printed("12.7243801"), printed("1.08804462")]
    assert marked(problem, "WHOLE PLOTS") == {"D", "A:D"}
    assert marked(problem, "SUBPLOTS") == {"E", "A:E"}
    for link in problem.table("chain").records():
        assert ("E" in link["term"]) == (link["stratum"] == "SUBPLOTS")


def plackett_burman(runs, factors):
    cycle = [1 if sign == "+" else -1 for sign in _CYCLES[runs]]
    rows = [cycle[i:] + cycle[:i] for i in range(runs - 1)] + [[-1] * (runs - 1)]
    return [tuple(row[:factors]) for row in rows]


def seeded(kind, rng):
    """Runs, each with its block last."""
    basic = 2 if kind == "four" else rng.randint(3, 4)
    runs = list(product((-1, 1), repeat=basic))
    if kind == "orthogonal":
        runs = plackett_burman(rng.choice([12, 20]), rng.randint(5, 9))
    elif basic == 4 and rng.random() < 0.5:
        runs = [(*run, -prod(run)) for run in runs]
    replicates = {"replicated": rng.randint(2, 3), "lost": 1, "lost in blocks": 1}.get(
        kind, rng.randint(1, 2)
    )
    split = "blocks" in kind and (replicates == 1 or rng.random() < 0.7)
    rows = [
        (*run, 2 * replicate + (split and prod(run[:3]) > 0) if "blocks" in kind else 0)
        for replicate in range(replicates)
        for run in runs
    ]
    categorical = rng.randint(1, 2) if "categorical" in kind else 0
    for block in sorted({row[-1] for row in rows}) if kind != "lost in blocks" else ():
        for levels in product((-1, 1), repeat=categorical):
            count = rng.randint(bool(categorical), 3)
            rows += [(*levels, *[0] * (len(runs[0]) - categorical), block)] * count
    if "lost" in kind:
        del rows[rng.randrange(len(runs))]
    rng.shuffle(rows)
    return [(*row, round(rng.gauss(9 + 3 * row[0] + row[-1], 1), 2)) for row in rows]


def least_squares(names, rows, terms):
    """LSQRS on coded columns. Each category of centre point has a mean of its own."""
    count = len(names)
    kinds = sorted({row[:count] for row in rows if 0 in row[:count]})
    table = [
        (
            *(prod(row[names.index(f)] for f in t.split(":")) * all(row[:count]) for t in terms),
            # The first is 1 at every centre point, and the others sum to 0 over the categories.
            *((row[:count] == k) - (row[:count] == kinds[0]) if i else int(row[:count] in kinds)
              for i, k in enumerate(kinds)),
            *row[count:],
        )
        for row in rows
    ]  # fmt: skip
    columns = [term.replace(":", "_") for term in terms] + [f"c{i}" for i in range(len(kinds))]
    blocks = ["block"] if len({row[count] for row in rows}) > 1 else []
    statements = "CLASS block\n" * bool(blocks) + f"MODEL y = {' + '.join(blocks + columns) or 1}"
    return solved(inline("LSQRS", statements, csv_text([*columns, "block", "y"], table)))


KINDS = ["four", "replicated", "blocks", "orthogonal", "lost", "lost in blocks", "categorical"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", [*KINDS, "categorical in blocks"])
def test_effects_and_tests_are_those_of_lsqrs(kind, seed):
    rows = seeded(kind, random.Random(f"{kind} {seed}"))
    names = list("abcdefghi"[: len(rows[0]) - 2])
    statements = f"RESPONSE y\nFACTORS {' '.join(names)}\nPRINT EFFECTS\nPLOT\n"
    statements += "STRATEGY LENTH SECURITY LARGE\n" + "BLOCK block" * ("blocks" in kind)
    problem = solved(inline("POOL10", statements, csv_text([*names, "block", "y"], rows)))
    effects = [r for r in problem.table("effects").records() if "BLOCKS" not in str(r["verdict"])]
    fit = least_squares(names, rows, [effect["term"] for effect in effects])
    slopes, anova = by_first_column(fit.table("parameters")), by_first_column(fit.table("anova"))
    squares = by_first_column(problem.table("coefficients"))
    for effect in effects:
        column = effect["term"].replace(":", "_")
        for name, times in (("estimate", 2), ("se", 2), ("lower", 2), ("t", 1), ("p", 1)):
            expected = slopes[column][name]
            assert effect[name] == (expected and pytest.approx(times * expected, rel=1e-8))
        assert squares[effect["term"]]["ms"] == pytest.approx(anova[column]["ms"])
        assert (effect["verdict"] == "SIGNIFICANT") == ((effect["p"] or 1) < 0.05)
    if "c0" in anova:
        (curvature,) = problem.table("curvature").records()
        assert curvature["estimate"] == pytest.approx(slopes["c0"]["estimate"])
        assert (curvature["ss"], curvature["p"]) == pytest.approx(
            (anova["c0"]["ss"], anova["c0"]["p"])
        )
    chosen = [r["term"] for r in problem.table("kept").records() if r["strategy"] == "LENTH"][1:]
    if chosen:
        residual = by_first_column(least_squares(names, rows, chosen).table("anova"))["RESIDUAL"]
        model = problem.table("models").records()[0]
        assert (model["df"], model["residual_sd"] ** 2) == pytest.approx(
            (residual["df"], residual["ms"])
        )


def deck(runs, statements="", block=None, value=lambda i, run: 3 + i * i % 17):
    names = "abcdefghijk"[: len(runs[0])]
    rows = [(*run, block(i, run) if block else 1, value(i, run)) for i, run in enumerate(runs)]
    head = f"RESPONSE y\nFACTORS {' '.join(names)}\n" + "BLOCK day\n" * bool(block)
    return inline("POOL10", head + statements, csv_text([*names, "day", "y"], rows))


CUBE, HYPERCUBE = (list(product((-1, 1), repeat=n)) for n in (3, 4))


def test_each_stratum_has_the_error_of_a_split_plot():
    runs = list(product((-1, 1), repeat=5))
    rng = random.Random(2)
    # Every other effect is of about one size, so none stands out.
    noise = {w: rng.randint(10, 19) for n in range(1, 6) for w in combinations(range(5), n)}
    values = [sum(b * prod(run[f] for f in word) for word, b in noise.items()) for run in runs]
    rows = [(*run, 400 * run[0] + 300 * run[4] + y) for run, y in zip(runs, values, strict=True)]
    table = csv_text([*"abcde", "y"], rows)
    statements = "RESPONSE y\nFACTORS a b c d e\nWHOLEPLOT a b c\nSTRATEGY LENTH"
    problem = solved(inline("POOL10", statements, table))
    assert kept(problem) == {"a", "e"}
    fit = solved(inline("LSQRS", "CLASS a b c e\nMODEL y = a*b*c + e", table))
    lines = by_first_column(fit.table("anova"))
    whole = sum(lines[term]["ss"] for term in ("b", "c", "a:b", "a:c", "b:c", "a:b:c")) / 6
    found = [sd**2 for sd in problem.table("models").column("residual_sd")]
    assert found == pytest.approx([whole, lines["RESIDUAL"]["ms"]])


def test_a_lone_whole_plot_effect_is_kept_and_not_judged():
    problem = solved(deck(HYPERCUBE, "WHOLEPLOT b\nSTRATEGY LENTH LARGE\nPRINT EFFECTS\nPLOT"))
    assert by_first_column(problem.table("effects"))["b"]["verdict"] == "NOT JUDGED"
    assert [r["kept"] for r in problem.table("models").records()][::2] == [1, 1]


def test_aliases_of_whole_plot_factors_are_judged_with_them():
    runs = [(*run, run[0] * run[1] * run[2]) for run in HYPERCUBE]
    effects = solved(deck(runs, "WHOLEPLOT a b c\nPRINT EFFECTS")).table("effects").records()
    assert {e["term"] for e in effects if e["stratum"] == "WHOLE PLOTS"} >= {"e", "a:b"}


def test_lenth_keeps_the_terms_within_an_interaction():
    text = deck(HYPERCUBE, "STRATEGY LENTH", value=lambda i, run: 50 * prod(run[1:]) + i * i % 7)
    assert kept(solved(text)) == {"b", "c", "d", "b:c", "b:d", "c:d", "b:c:d"}


@pytest.mark.parametrize(
    ("statements", "block", "zeroed"),
    [
        ("", None, "a:b:c:d"),
        ("", lambda i, run: prod(run), "b:c:d"),
        ("WHOLEPLOT a", lambda i, run: prod(run), "a:c:d"),
    ],
)
def test_which_contrast_a_lost_run_costs(statements, block, zeroed):
    problem = solved(deck(HYPERCUBE[1:], statements, block))
    assert problem.table("lost_run").column("term") == [zeroed]
    assert "no row has the run a = -1, b = -1, c = -1, d = -1" in problem.messages[-1].text


def test_responses_may_lose_different_runs():
    rows = [
        (*run, "NA" if i == 2 else i * i, "NA" if i == 5 else i**3) for i, run in enumerate(CUBE)
    ]
    table = csv_text([*"abc", "y", "z"], rows)
    both = solved(inline("POOL10", "RESPONSE y z\nFACTORS a b c", table))
    for name in "yz":
        alone = solved(inline("POOL10", f"RESPONSE {name}\nFACTORS a b c", table))
        assert both.table("coefficients", name).rows == alone.table("coefficients").rows


def test_saved_values_allow_for_blocks_and_categories():
    runs = [*CUBE, *[(-1, 0, 0), (1, 0, 0)] * 2]
    days = [prod(run) for run in CUBE] + [-1, -1, 1, 1]
    exact = deck(
        runs,
        "STRATEGY LENTH\nSAVE TAPE=1",
        lambda i, run: days[i],
        lambda i, run: 9 + 5 * days[i] + 2 * run[0] + run[0] * run[1],
    )
    saved = batchstat.run(exact + "$EXEC MLREG DATA=TAPE1\nMODEL residual = b\nPRINT FITTED")
    assert saved.problems[1].table("fitted").column("observed") == [0] * 12


def test_centre_points_in_a_block_of_their_own():
    problem = solved(deck([*CUBE, *[(0, 0, 0)] * 3], block=lambda i, run: i > 7))
    assert problem.table("curvature").rows == ((None, None, None, 2, None),)


def test_partial_aliases_are_what_an_interaction_adds_to_each_effect():
    runs = plackett_burman(20, 6)
    weights = {
        (row["term"], alias): row["weight"]
        for row in solved(deck(runs)).table("partial_aliases").records()
        for alias in row["aliases"].split(", ")
    }
    for i, j in combinations(range(6), 2):
        problem = solved(deck(runs, value=lambda _, run, i=i, j=j: run[i] * run[j]))
        for term, _, estimate, *_ in problem.table("coefficients").rows[1:]:
            assert weights.get((term, f"{'abcdef'[i]}:{'abcdef'[j]}"), 0) == estimate


def test_a_saturated_orthogonal_plan_has_lenths_margin():
    text = deck(plackett_burman(12, 11), "PRINT EFFECTS", value=lambda i, r: 50 * r[3] + i * i % 7)
    assert marked(solved(text)) == {"d"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (deck(CUBE * 2 + CUBE[:1]), "not made equally often"),
        (deck(CUBE * 2 + CUBE[:1] + [(0, 0, 0)]), "not made equally often"),
        (deck((CUBE * 2)[1:], "TRANSFORM LOG", lambda i, run: i > 6), "not made equally often"),
        (deck(HYPERCUBE[2:]), "lacks 2"),
        (
            deck([(*run, run[0] * run[1]) for run in product((-1, 1), repeat=2)][1:]),
            "main effect c",
        ),
        (deck(plackett_burman(12, 11)[1:]), "not a regular fraction or an orthogonal plan"),
        (deck(CUBE * 2, block=lambda i, r: prod(r[i // 8 :]) + 4 * (i // 8)), "partly"),
        (deck([*CUBE, (0, 0, 0), (0, 0, 1)]), "but not in every factor"),
        (deck(list(product((1, 2, 3, 4), (1, 2)))), "has the levels 1, 2, 3 and 4"),
        (deck(list(product("xyz", (1, 2), (1, 2)))), "has the levels x, y and z"),
        (deck([*CUBE, (1, 1, 0), (-1, -1, 0)]), "no centre point has a = 1, b = -1"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_lsqrs_takes_what_is_refused_with_the_statements_given(text, message):
    error = rejection(text)
    assert message in error
    statements = re.search("with these statements: (.*)", error)[1].rstrip(".").replace("; ", "\n")
    fit = solved(inline("LSQRS", statements, text.partition("$DATA\n")[2]))
    assert "a" in fit.table("anova").column("source")


def test_replicated_whole_plots_are_sent_to_lsqrs():
    error = rejection(deck(CUBE * 2, "WHOLEPLOT a", lambda i, run: i // 8))
    assert "MODEL y = day + a * b * c; BLOCK day / wholeplot" in error
    statements = re.search("with these statements: (.*)", error)[1].rstrip(".").replace("; ", "\n")
    rows = [(*run, i // 8, i // 4, 3 + i * i % 17) for i, run in enumerate(CUBE * 2)]
    fit = solved(inline("LSQRS", statements, csv_text([*"abc", "day", "wholeplot", "y"], rows)))
    errors = {row["source"]: row["error_df"] for row in fit.table("anova").records()}
    assert (errors["a"], errors["b"]) == (1, 6)


def test_the_order_of_the_rows_leaves_no_trace():
    rows = seeded("categorical in blocks", random.Random(3))
    names = [*"abcde"[: len(rows[0]) - 2]]
    statements = f"RESPONSE y\nFACTORS {' '.join(names)}\nBLOCK block\nPRINT EFFECTS\nPLOT"
    decks = (
        inline("POOL10", statements, csv_text([*names, "block", "y"], r))
        for r in (rows, rows[::-1])
    )
    assert len({batchstat.run(text).listing for text in decks}) == 1


def test_no_caution_where_the_error_comes_from_replicates():
    assert cautions(deck(CUBE * 2)) == []


def test_the_findings_name_an_alias_in_full_though_it_starts_with_a_minus():
    runs = enumerate(product((-1, 1), repeat=3))
    rows = [(a, b, c, a * b, 1000 * a * b + run % 3 * 10 + 3 * run) for run, (a, b, c) in runs]
    table = csv_text(["-a", "b", "c", "d", "y"], rows)
    deck = "$OPTION STYLE=BRIEF\n" + inline("POOL10", "RESPONSE y\nFACTORS '-a' b c d", table)
    assert "CANNOT TELL d FROM -a:b." in " ".join(batchstat.run(deck).listing.split())
