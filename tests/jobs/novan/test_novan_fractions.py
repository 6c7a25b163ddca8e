"""Interactions in fractions, and what NOVAN says of plans that it cannot take."""

import random
from itertools import product
from math import prod

import pytest
from support import (
    INDUSTRY,
    by_first_column,
    csv_text,
    inline,
    needs_data,
    rejection,
    solved,
)

import batchstat

HALF = [(*run, prod(run)) for run in product((-1, 1), repeat=3)]
THIRD = [(*run, sum(run) % 3) for run in product(range(3), repeat=4)]
CUBE = list(product((-1, 1), repeat=3))


def table(runs, lost=()):
    rng = random.Random(len(runs))
    rows = [(*run, "NA" if i in lost else rng.randint(1, 99)) for i, run in enumerate(runs)]
    return csv_text([*"abcdefg"[: len(runs[0])], "y"], rows)


def deck(runs, statements="", lost=(), program="NOVAN"):
    head = f"RESPONSE y\nFACTORS {' '.join('abcdefg'[: len(runs[0])])}\n"
    return inline(program, head + statements, table(runs, lost))


def lines(problem):
    return by_first_column(problem.table("anova"))


@needs_data
def test_reactor():
    data = (INDUSTRY / "reactor-half.csv").read_text()
    found = lines(solved(inline("NOVAN", "RESPONSE y\nFACTORS A B C D E\nFRACTION B:D D:E", data)))
    assert [found[term]["ss"] for term in ("B:D", "D:E", "RESIDUAL")] == [462.25, 361, 54.25]
    assert found["RESIDUAL"]["df"] == 8


@pytest.mark.parametrize(
    ("runs", "asked", "model"),
    [
        (HALF * 2, "b:a a : c", "a + b + c + d + a:b + a:c"),
        (THIRD, "ORDER=2", "a*b*c*d*e"),
        (THIRD, "a:b a:c b:c a:b:c", "a*b*c + d + e"),
    ],
)
def test_against_lsqrs(runs, asked, model):
    found = lines(solved(deck(runs, f"FRACTION {asked}\nPLOT")))
    if asked == "ORDER=2":
        model = " + ".join(f"{x}*{y}" for x in "abcde" for y in "abcde" if x < y)
    statements = f"CLASS {' '.join('abcde'[: len(runs[0])])}\nMODEL y = {model}"
    assert found == lines(solved(inline("LSQRS", statements, table(runs))))
    lost = lines(solved(deck(runs, f"FRACTION {asked}", {3})))
    exact = lines(solved(inline("LSQRS", statements, table(runs, {3}))))
    assert lost["RESIDUAL"] == exact["RESIDUAL"]


def test_components_and_trends_add_up_to_their_terms():
    plain = solved(deck(THIRD, "FRACTION a:b\nPRINT COMPONENTS"))
    parts = plain.table("components").records()
    assert len(parts) == 14
    ss = pytest.approx(lines(plain)["a:b"]["ss"])
    assert sum(part["ss"] for part in parts if part["term"] == "a:b") == ss
    split = lines(solved(deck(THIRD, "FRACTION a:b\nQUANTITATIVE a")))
    assert split["a[LINEAR]:b"]["ss"] + split["a[QUADRATIC]:b"]["ss"] == ss
    assert set(plain.table("two_way_means").column("term")) == {"a:b"}


def test_order_leaves_out_what_is_aliased():
    runs = [(*run, run[0] * run[1]) for run in CUBE] * 2
    problem = solved(deck(runs, "FRACTION ORDER=3"))
    assert [term for term in lines(problem) if ":" in term] == ["a:c", "b:c", "c:d"]
    assert "a:b, a:d, b:d, a:b:c" in problem.table("anova").notes[1]
    named = solved(deck(HALF, "FRACTION a:b ORDER=2"))
    assert [term for term in lines(named) if ":" in term] == ["a:b"]


def test_quoted_names():
    data = table(HALF).replace("a,b", "a,feed rate", 1)
    for term in ('a:"feed rate"', '"feed rate":a'):
        statements = f'RESPONSE y\nFACTORS a "feed rate" c d\nFRACTION {term}'
        assert "a:feed rate" in lines(solved(inline("NOVAN", statements, data)))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("a:b c:d", "a:b cannot be fitted: it is aliased, wholly or in part, with c:d"),
        ("a:b:c", "in part, with d"),
        ("a:b:c:d", "same number of rows"),
        ("a", "a is not an interaction"),
        ("a:", "no factor follows"),
        ("a*b", "joined by colons"),
        ("a:a", "listed twice"),
        ("a:b b:a", "listed twice"),
        ("a:y", "y is not a factor"),
        ("ORDER=0", "ORDER cannot be"),
    ],
)
def test_bad_terms(asked, message):
    assert message in rejection(deck(HALF, f"FRACTION {asked}"))


@pytest.mark.parametrize("statements", ["", "FRACTION", "POOL 2"])
@pytest.mark.parametrize(
    "runs",
    [
        [*CUBE, (0, 0, 0), (0, 0, 0)],
        [*CUBE, (0, 0, 1), (0, 0, -1)],
        [*product((-1, 1), repeat=2)] * 2 + [(0, 0)] * 2,
    ],
)
def test_centre_points_are_named_and_sent_to_pool10(runs, statements):
    error = rejection(deck(runs, statements))
    assert "rows 9 and 10 are centre points" in error
    assert "POOL10 takes them, and" in error
    solved(deck(runs, program="POOL10"))


@pytest.mark.parametrize(
    "runs",
    [
        [*CUBE[2:], (0, 0, 0)],
        [*CUBE, (0, 0, 1)],
        [*CUBE, (-2, -2, -2)],
        [(*run, prod(run)) for run in product((-1, 1), repeat=4)][2:],
    ],
)
def test_what_pool10_would_refuse_goes_to_lsqrs(runs):
    assert "use lsqrs" in rejection(deck(runs)).lower()
    assert rejection(deck(runs, program="POOL10"))


@pytest.mark.parametrize(
    ("days", "lost", "is_taken"),
    [
        ([prod(run) for run in CUBE], (), True),
        ([1, 1, 1, 2, 2, 2, 2, 2], (), False),
        ([1] * 8, {2}, True),
        ([1] * 8, {2, 3}, False),
    ],
)
def test_blocks_and_lost_runs_decide_where_centre_points_are_sent(days, lost, is_taken):
    data = table(
        [(*run, day) for run, day in zip([*CUBE, (0, 0, 0)], [*days, 1], strict=True)], lost
    )
    head = "RESPONSE y\nFACTORS a b c\n"
    assert ("LSQRS" not in rejection(inline("NOVAN", head + "REPLICATE d", data))) == is_taken
    assert (batchstat.run(inline("POOL10", head + "BLOCK d", data)).status == 0) == is_taken
