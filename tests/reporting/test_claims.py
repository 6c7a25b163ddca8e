"""Findings as data: subjects, verdicts and figures, held to scipy and numpy."""

import random
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from scipy import stats
from support import DECKS, csv_text, inline

import batchstat
from batchstat.claims import models, rankings, two_level
from batchstat.printer import editions


@pytest.fixture
def claims_of(monkeypatch):
    """Runs one step with a brief listing, and gives the claims that reached the printer."""

    def run(program, statements, names, rows):
        claims, sentences = [], editions.sentences

        def recorded(some, edition):
            claims.extend(claim for claim in some if claim not in claims)
            return sentences(some, edition)

        monkeypatch.setattr(editions, "sentences", recorded)
        deck = inline(program, statements, csv_text(names, rows))
        result = batchstat.run(f"$OPTION STYLE=BRIEF\n{deck}")
        assert result.status == 0, result.listing
        return claims

    return run


def noisy(settings, truth):
    generator = random.Random(3)
    return [(*cell, round(truth(*cell) + generator.gauss(0, 1), 2)) for cell in settings]


def of_terms(claims):
    return {claim.subject: claim for claim in claims if claim.verdict.value != "remark"}


def verdicts(claims):
    return {subject: claim.verdict.value for subject, claim in of_terms(claims).items()}


def residual_ss(x, y):
    return ((y - x @ np.linalg.lstsq(x, y, rcond=None)[0]) ** 2).sum()


@pytest.mark.parametrize(
    ("program", "statements"),
    [
        ("LSQRS", "CLASS a b\nMODEL y = a * b"),
        ("NOVAN", "RESPONSE y\nFACTORS a b"),
        ("POOL10", "RESPONSE y\nFACTORS a b"),
    ],
)
def test_each_term_of_a_factorial_has_a_claim_with_its_true_p(claims_of, program, statements):
    rows = noisy(list(product((-1, 1), repeat=2)) * 3, lambda a, b: 3 * a)
    claims = of_terms(claims_of(program, statements, "aby", rows))
    assert verdicts(claims.values()) == {"a": "effect", "b": "none_shown", "a:b": "none_shown"}
    a, b, y = np.array(rows).T
    error = residual_ss(np.c_[a * a, a, b, a * b], y) / 8
    for term, signs in {"a": a, "b": b, "a:b": a * b}.items():
        assert claims[term].p == pytest.approx(stats.f.sf((signs @ y) ** 2 / 12 / error, 1, 8))


@pytest.mark.parametrize("name", ["TOTAL", "RESIDUAL"])
def test_a_term_may_share_its_name_with_a_line_of_the_table(claims_of, name):
    rows = noisy(product(range(9)), lambda x: 2 * x)
    assert verdicts(claims_of("LSQRS", f"MODEL y = {name}", [name, "y"], rows)) == {name: "effect"}


def test_a_regression_and_a_curve_agree_with_linregress(claims_of):
    rows = noisy(product(range(12)), lambda x: x / 2)
    line = stats.linregress(*np.array(rows).T)
    regression = of_terms(claims_of("MLREG", "MODEL y = x", "xy", rows))
    assert float(regression["MODEL"].r_squared) == pytest.approx(line.rvalue**2)
    assert float(regression["x"].test.f) == pytest.approx((line.slope / line.stderr) ** 2)
    assert regression["MODEL"].p == regression["x"].p == pytest.approx(line.pvalue)
    curve = claims_of("CURVLN", "MODEL y = x\nDEGREE 1", "xy", rows)
    assert of_terms(curve)["x"].test == regression["x"].test
    curve = claims_of("CURVLN", "MODEL y = x\nDEGREE 2", "xy", rows)
    assert verdicts(curve) == {"x": "effect", "x^2": "none_shown"}


def test_a_term_within_a_higher_one_is_not_judged(claims_of):
    rows = noisy(product(range(12)), lambda x: x * x)
    claims = claims_of("MLREG", "MODEL y = x + x^2", "xy", rows)
    assert verdicts(claims) == {"MODEL": "effect", "x": "not_judged", "x^2": "effect"}


def test_an_outlier_has_bonferronis_p_of_its_studentised_residual(claims_of):
    rows = noisy(product(range(20)), lambda x: x + 7 * (x == 11))
    outlier = of_terms(claims_of("MLREG", "MODEL y = x", "xy", rows))["ROW 12"]
    x, y = np.array(rows).T
    whole, without = (residual_ss(np.c_[x**0, x][k], y[k]) for k in (x >= 0, x != 11))
    p = 20 * stats.f.sf((whole - without) / (without / 17), 1, 17)
    assert (outlier.verdict.value, outlier.p) == ("outlier", pytest.approx(p))


@pytest.mark.parametrize(("sign", "verdict"), [(-1, "optimum"), (1, "remark")])
def test_a_maximum_is_an_optimum_and_a_saddle_is_not(claims_of, sign, verdict):
    rows = [(a, b, sign * (b - 3) ** 2 - (a - 12) ** 2) for a in (0, 10, 20) for b in (0, 2, 4)]
    shape = claims_of("MLREG", "MODEL y = 1\nSURFACE a b", "aby", rows)[-1]
    assert shape == models.SurfaceShape(shape.shape, {"a": 12, "b": 3}, is_inside=True)
    assert (shape.subject, shape.verdict.value) == ("OPTIMUM", verdict)


def test_an_effect_between_lenths_margins_is_only_possible(claims_of):
    # Lenth's pseudo standard error is 1.5, so his margins are 3.86 and 7.83.
    sizes = {(0,): 20, (1,): 5}
    terms = [[i for i in range(4) if mask >> i & 1] for mask in range(1, 16)]
    rows = [
        (*run, sum(sizes.get(tuple(t), 1) * int(np.prod([run[i] for i in t])) for t in terms))
        for run in product((-1, 1), repeat=4)
    ]
    claims = claims_of("POOL10", "RESPONSE y\nFACTORS a b c d\nSTRATEGY LENTH", "abcdy", rows)
    judged = verdicts(claims)
    assert (judged.pop("a"), judged.pop("b")) == ("effect", "possible")
    assert list(judged.values()) == ["none_shown"] * 13
    assert (claims[0].coefficient, claims[0].p) == (20, None)


def test_an_effect_that_stands_out_names_its_alias(claims_of):
    runs = [(a, b, a * b) for a, b in product((-1, 1), repeat=2)] * 3
    rows = noisy(runs, lambda a, b, c: 3 * c)
    claims = claims_of("POOL10", "RESPONSE y\nFACTORS a b c", "abcy", rows)
    aliased = [claim for claim in claims if isinstance(claim, two_level.Aliased)]
    assert [(claim.subject, claim.aliases) for claim in aliased] == [("c", ("a:b",))]


def test_a_ranking_makes_only_remarks(claims_of):
    rows = noisy(list(product("pq", "uv")) * 9, lambda a, b: 9 * (a == "p") + 4 * (b == "u"))
    claims = claims_of("SCREEN", "RESPONSE y\nFACTORS a b", "aby", rows)
    subjects = {type(claim): claim.subject for claim in claims}
    assert (subjects[rankings.RanksFirst], subjects[rankings.ExplainInTurn]) == ("a", "a + b")
    assert not verdicts(claims)


def test_a_full_listing_of_edition_1_loads_no_findings_and_no_words():
    script = (
        "import pathlib, sys, batchstat\n"
        "for deck in map(pathlib.Path, sys.argv[1:]):\n"
        "    assert not batchstat.run(deck.read_text()).status\n"
        "print(*(name for name in sys.modules if '.claims.' in name or '.editions.' in name))"
    )
    decks = [DECKS / f"{name}.deck" for name in ("pool10-alloy", "mlreg-yield", "lsqrs-dials")]
    loaded = subprocess.check_output([sys.executable, "-c", script, *decks], text=True)
    assert loaded.split() == ["batchstat.claims.notes"]
