"""What must hold for any design."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest
from lsqrs_designs import NAMES, PLANS, by_request, experiment
from support import csv_text, inline, solved

import batchstat
from batchstat.numerics.linear import normal_equations
from batchstat.numerics.precision.exact import Root

SEEDS = range(len(PLANS))
METHODS = ("LSD", "TUKEY", "DUNCAN", "SCHEFFE", "BONFERRONI", "SIDAK", "HOLM")


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffling_rows_changes_no_byte(seed):
    design = experiment(seed)
    shuffled = replace(design, rows=random.Random(seed).sample(design.rows, len(design.rows)))
    assert batchstat.run(shuffled.deck()).listing == batchstat.run(design.deck()).listing


def figures(problem, name_of=lambda level: level):
    """Every figure, under a key that owes nothing to the order of levels or terms."""
    found = {}
    for table in problem.tables:
        for row in table.records():
            levels = [
                ":".join(map(name_of, row[k].split(":"))) for k in ("level", "other") if k in row
            ]
            if table.name in ("anova", "anova_type2"):
                found[table.name, row["source"]] = row
            elif table.name == "means":
                found[row["term"], *levels] = [row[k] for k in ("n", "mean", "se", "lower")]
            elif table.name == "pairs":
                size = row["estimate"] and row["estimate"] * (1 if levels[0] < levels[1] else -1)
                found[row["term"], *sorted(levels)] = [size, row["se"], row["p"], row["mark"]]
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_renaming_levels_and_reordering_terms_change_no_figure(seed):
    design, chance = experiment(seed), random.Random(seed)
    levels = sorted({level for row in design.rows for level in row[:3]})
    names = dict(zip(levels, (f"n{i}" for i in chance.sample(range(99), len(levels))), strict=True))
    renamed = replace(
        design,
        terms=chance.sample(design.terms, len(design.terms)),
        rows=[[*(names[level] for level in row[:3]), *row[3:]] for row in design.rows],
    )
    back = {new: old for old, new in names.items()}
    assert figures(solved(renamed.deck()), back.get) == figures(solved(design.deck()))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_wide_and_exact_paths_print_the_same_bytes(seed, monkeypatch):
    design = experiment(seed)
    if seed % 2:  # small whole numbers make zeros and ties
        design.rows = [[*row[:3], row[3][0], 1, int(float(row[5])) % 2] for row in design.rows]
    deck = "$OPTION DIGITS=15\n" + design.deck("PRINT FITTED", "LSD")
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 10**30)
    exact = batchstat.run(deck)
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 0)
    assert batchstat.run(deck) == exact
    assert exact.status == 0


def test_a_wide_balanced_design_has_its_exact_zeros_and_ties():
    rows = [
        (v, b, Fraction(v % 7 + 3 * b) + Fraction(v % 2 * (-1) ** b, 2))
        for v in range(150)
        for b in range(2)
    ]
    rows += [(150, 0, 9)]
    table = csv_text(("v", "b", "y"), [(v, b, float(y)) for v, b, y in rows])
    statements = "CLASS v b\nMODEL y = v + b\nMEANS v COMPARE=LSD CONTROL=0\nPRINT FITTED"
    problem = solved(inline("LSQRS", statements, table))
    assert problem.table("pairs").column("estimate")[:149] == [v % 7 for v in range(1, 150)]
    assert (
        problem.table("pairs").column("se")[0] == problem.table("summary").column("residual_sd")[0]
    )
    assert problem.table("fitted").column("residual")[-1] == 0


def test_three_hundred_levels_agree_with_the_closed_forms():
    chance = random.Random(3)
    groups = [[chance.randrange(1000) for _ in range(chance.randint(1, 4))] for _ in range(300)]
    table = csv_text(("v", "y"), [(f"V{v}", y) for v, group in enumerate(groups) for y in group])
    means = [Fraction(sum(group), len(group)) for group in groups]
    within = sum((y - mean) ** 2 for group, mean in zip(groups, means, strict=True) for y in group)
    variance = within / (sum(map(len, groups)) - len(groups))
    found = solved(inline("LSQRS", "MODEL y = v\nMEANS v", table)).table("means")
    assert found.column("mean") == [float(mean) for mean in means]
    assert found.column("se") == [float(Root(variance / len(group))) for group in groups]
    regression = solved(inline("MLREG", "MODEL y = v", table))
    steps = [variance / len(group) + variance / len(groups[0]) for group in groups[1:]]
    assert regression.table("coefficients").column("se")[1:] == [float(Root(v)) for v in steps]
    last = (means[-1] - means[0]) ** 2 * variance / steps[-1]
    assert regression.table("anova").column("ss")[-3:-1] == [float(last), float(within)]


def test_mlreg_prints_the_same_bytes_on_both_paths(monkeypatch):
    design = experiment(6)
    statements = "MODEL y = c + a*b + x + x^2\nPRINT FITTED INFLUENCE INVERSE"
    deck = "$OPTION DIGITS=15\n" + inline("MLREG", statements, csv_text(NAMES, design.rows))
    exact = batchstat.run(deck)
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 0)
    assert batchstat.run(deck) == exact
    assert exact.status == 0


@pytest.mark.parametrize("seed", range(14))
def test_means_share_a_letter_exactly_when_they_do_not_differ(seed):
    problem = solved(experiment(seed).deck(method=METHODS[seed % 7]))
    means, pairs = (by_request(problem, name) for name in ("means", "pairs"))
    assert len(means) == len(pairs) > 0
    for own, differences in zip(means, pairs, strict=True):
        letters = {row["level"]: set(row["letters"] or "") for row in own.records()}
        for row in differences.records():
            alike = row["p"] is not None and not row["mark"]
            assert bool(letters[row["level"]] & letters[row["other"]]) == alike


@pytest.mark.parametrize("seed", SEEDS)
def test_sequential_sums_add_up_to_the_total(seed):
    *lines, total = solved(experiment(seed).deck(method="LSD")).table("anova_type1").records()
    assert sum(line["df"] for line in lines) == total["df"]
    assert sum(line["ss"] for line in lines) == pytest.approx(total["ss"], rel=1e-14)


def reduced(rows):
    """The reduced row echelon form in fractions, without its rows of zeros."""
    rows, done = [[Fraction(x) for x in row] for row in rows], []
    for column in range(len(rows[0]) if rows else 0):
        if pivot := next((row for row in rows if row[column]), None):
            pivot = [x / pivot[column] for x in pivot]
            rows, done = (
                [
                    [x - row[column] * y for x, y in zip(row, pivot, strict=True)]
                    if row[column]
                    else row
                    for row in part
                ]
                for part in (rows, done)
            )
            done.append(pivot)
    return done


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True) if a and b)


def sas_type_three(terms, rows):
    """SAS's recipe, followed literally: estimable functions made orthogonal, then Wald's form."""
    cells = {
        term: sorted({tuple(row["abc".index(n)] for n in term) for row in rows})
        for term in ["", *terms]
    }
    for tested in terms:
        containing = [term for term in terms if set(tested) < set(term)]
        others = [term for term in cells if term not in (tested, *containing)]
        columns = [(term, cell) for term in (*others, tested, *containing) for cell in cells[term]]
        x = [
            [tuple(r["abc".index(n)] for n in term) == cell for term, cell in columns] for r in rows
        ]
        start = sum(len(cells[term]) for term in others)
        estimable = [row for row in reduced(list(set(map(tuple, x)))) if not any(row[:start])]
        higher = [row for row in estimable if not any(row[: start + len(cells[tested])])]
        orthogonal = []
        for row in [*higher, *(row for row in estimable if row not in higher)]:
            for earlier in orthogonal:
                share = dot(row, earlier) / dot(earlier, earlier)
                row = [a - share * b for a, b in zip(row, earlier, strict=True)]
            orthogonal.append(row)
        functions, across = orthogonal[len(higher) :], list(zip(*x, strict=True))
        sides = [[Fraction(row[-1]) for row in rows], *functions]
        normal = [
            [*(dot(u, v) for v in across), dot(u, sides[0]), *(f[i] for f in functions)]
            for i, u in enumerate(across)
        ]
        solution = [[0] * len(sides) for _ in columns]
        for row in reduced(normal):
            solution[row.index(1)] = row[len(columns) :]
        products = [[dot(f, side) for side in zip(*solution, strict=True)] for f in functions]
        wald = reduced([[*row[1:], row[0]] for row in products])
        yield len(functions), float(dot([row[0] for row in products], [row[-1] for row in wald]))


@pytest.mark.parametrize(
    ("seed", "model"),
    [
        (5, "a b ab"),
        (6, "c a b ab"),
        (9, "a b c ab ac"),
        (11, "a ab abc"),
        (10, "a b ab"),
        (0, "a b ab"),
        (6, "ab ac"),
        (18, "a c ab abc"),
    ],
)
def test_type_three_is_the_containment_hypothesis(seed, model):
    rows = experiment(seed).rows
    statement = "MODEL y = " + " + ".join(":".join(term) for term in model.split())
    anova = solved(inline("LSQRS", statement, csv_text(NAMES, rows))).table("anova")
    assert [row[1:3] for row in anova.rows[:-2]] == list(sas_type_three(model.split(), rows))


def test_a_joint_contrast_of_all_levels_is_the_type_three_test():
    design = experiment(2)
    size = len({row[0] for row in design.rows})
    rows = [[(k == i) - (k == j) for k in range(size)] for i, j in combinations(range(size), 2)]
    problem = solved(
        design.deck("CONTRAST all a " + " / ".join(" ".join(map(str, row)) for row in rows))
    )
    line = next(row for row in problem.table("anova").rows if row[0] == "a")
    assert problem.table("hypotheses").rows[0][2:7] == line[1:]


def test_a_whole_weight_acts_as_repeated_rows():
    design = replace(experiment(0), weighted=True)
    design.rows = [[*row[:4], int(row[4][0]) + 1, row[5]] for row in design.rows]
    repeated = replace(design, weighted=False, rows=[r for r in design.rows for _ in range(r[4])])
    first, second = solved(design.deck()), solved(repeated.deck())
    for table, column in (("anova", "ss"), ("means", "mean"), ("parameters", "estimate")):
        assert first.table(table).column(column) == second.table(table).column(column)
