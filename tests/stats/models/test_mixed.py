"""REML and error strata on seeded trials: against a dense working, R, and each other."""

import os
import random
from decimal import Decimal

import pytest
from mixed_designs import NAMES, R_FIGURES, DenseWorking, disagreements, figures_of, trial
from mpmath import mp
from support import command, csv_text, inline, solved
from test_same_bytes import MACHINES

import batchstat
from batchstat.jobs.lsqrs import analysis as lsqrs
from batchstat.numerics.linear import normal_equations
from batchstat.numerics.mixed import independent, reml
from batchstat.stats.models.least_squares import least_squares_fits
from batchstat.stats.models.sums_of_squares import Squares


def everything(own):
    return own.deck(more=f"MEANS {own.random[0]}\nPRINT FITTED")


def hold_to_dense_working(own):
    ours = figures_of(solved(everything(own)))
    with mp.workdps(80):
        working = DenseWorking(own)
        working.polish([ours[f"variance {source}"] for source in (*own.random, "RESIDUAL")])
        expected = {key: float(v) for key, v in (*working.figures(), *working.predictions())}
    assert {key: ours[key] for key in expected} == expected
    return working.components


@pytest.mark.parametrize("seed", range(15))
def test_every_figure_is_the_nearest_double_to_a_dense_working(seed):
    hold_to_dense_working(trial(seed))


@pytest.mark.parametrize("seed", [6, 27])
def test_a_covariate_far_from_zero_costs_no_digits(seed):
    hold_to_dense_working(trial(seed, offset=10**12))


@pytest.mark.parametrize("seed", [0, 3, 7, 12])
def test_the_methods_for_wide_models_give_the_same(seed, monkeypatch):
    monkeypatch.setattr(reml, "_NARROW", 0)
    monkeypatch.setattr(independent, "_GROUPED_ENTRIES", 0)
    monkeypatch.setattr(independent, "_FEW_COLUMNS", 0)
    monkeypatch.setattr("batchstat.numerics.precision.multiprecision._LEAF", 2)
    hold_to_dense_working(trial(seed))


def test_components_that_differ_vastly_cost_no_digits(monkeypatch):
    monkeypatch.setattr(reml, "_NARROW", 0)
    own = trial(5)
    own.random = ("a", "block")
    own.fixed = ("b",)
    own.rows = [(*row[:5], str(Decimal(row[5]) + row[0] ** 2 * 10**9)) for row in own.rows]
    assert hold_to_dense_working(own)[1] > 1e19


def test_a_slope_keeps_its_digits_in_any_units(monkeypatch):
    monkeypatch.setattr(reml, "_NARROW", 0)
    own, slopes = trial(0), []
    for tail in ("", "0" * 60 + "1"):  # which makes the last decimal place, the unit, tiny
        own.rows = [(*row[:3], row[3] + tail, *row[4:]) for row in own.rows]
        slopes.append(solved(own.deck()).table("parameters").records()[-1])
    assert slopes[0]["term"] == "x"
    assert slopes[0] == slopes[1]


@pytest.mark.parametrize(("shift", "variance"), [("0", 0), ("1E-20", 1e-20), ("-1E-20", 0)])
def test_a_component_at_or_next_to_zero(shift, variance):
    # With no shift both mean squares are 2, and the score at zero is exactly 0.
    rows = [(1, -2), (1, 0), (2, -1), (2, 1), (3, shift), (3, 2 + Decimal(shift))]
    problem = solved(inline("LSQRS", "MODEL y = 1\nRANDOM g", csv_text("gy", rows)))
    assert figures_of(problem)["variance g"] == variance


@pytest.mark.parametrize("seed", range(10))
def test_figures_recorded_from_lme4_pbkrtest_and_multcomp(seed):
    assert disagreements(seed, R_FIGURES.read_text().splitlines()) == []


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("elimination", [normal_equations.QUICK_ELIMINATION, 0])
def test_strata_and_reml_agree_on_a_balanced_plan(seed, elimination, monkeypatch):
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", elimination)
    own, more = trial(seed, balanced=True, shape=(8, 3, 2)), ""
    if "a:b" in own.fixed:
        more = (
            "MEANS a:b COMPARE=LSD\nCONTRAST 'both' a:b 1 -1 0 0 0 0 / 1 0 -1 0 0 0 / 2 -1 -1 0 0 0"
        )
    strata, by_reml = (solved(own.deck(keyword, more)) for keyword in ("BLOCK", "RANDOM"))
    exact, found = figures_of(strata), figures_of(by_reml)
    assert exact.pop("log_likelihood") is None
    del found["log_likelihood"]
    if all(value > 0 for key, value in exact.items() if key.startswith("variance")):
        assert found == {key: exact[key] for key in found}
        assert not more or strata.table("hypotheses").rows == by_reml.table("hypotheses").rows
    else:
        assert 0 in found.values()


def test_a_likelihood_ratio_is_from_the_fit_without_the_term():
    own = trial(5)
    full = figures_of(solved(own.deck(more="PRINT TESTS")))
    own.random = own.random[:1]
    less = figures_of(solved(own.deck()))["log_likelihood"]
    assert full["chi_square block:a"] == pytest.approx(2 * (full["log_likelihood"] - less), 1e-12)


@pytest.fixture
def analyses(monkeypatch):
    """Those that LSQRS makes, to ask their fits what no statement does."""
    found, original = [], lsqrs.Analysis
    monkeypatch.setattr(lsqrs, "Analysis", lambda *a: found.append(original(*a)) or found[-1])
    return found


def test_a_new_observation_has_the_sum_of_the_components(analyses):
    own = trial(0, balanced=True)
    figures = figures_of(solved(own.deck("BLOCK")))
    solved(own.deck("RANDOM"))
    strata, by_reml = (analysis.fits()[0].observation_variance() for analysis in analyses)
    total = sum(value for key, value in figures.items() if key.startswith("variance"))
    assert float(strata.value) == float(by_reml.value) == pytest.approx(total, 1e-14)
    assert float(strata.df) == float(by_reml.df)


@pytest.mark.parametrize("model", ["a * b", "a/b + block", "a * b + a * x", "0 + a * b"])
def test_type_iii_hypotheses_with_empty_cells_are_those_of_the_sums_of_squares(model, analyses):
    rows = [row for row in trial(1, shape=(4, 3, 3)).rows if row[1:3] not in [(1, 2), (3, 3)]]
    solved(inline("LSQRS", f"CLASS block a b\nMODEL y = {model}", csv_text(NAMES, rows)))
    model = analyses[0].model
    squares = Squares(model)
    for index in range(len(model.design.terms)):
        hypothesis = squares.hypothesis(index)
        (left,) = model.residuals(model.equations.restricted(hypothesis))
        assert left.less(least_squares_fits(model)[0].residual) == squares.of_term(index)[0]
        assert len(hypothesis) == squares.of_term(index)[0].df


def test_the_same_bytes_for_any_row_order_kernel_and_worker_count(tmp_path):
    rng = random.Random(3)
    effect = {gen: rng.gauss(0, 2) for gen in range(130)}
    rows = [
        (group, gen, site, f"{effect[gen] + site + shift + rng.gauss(0, 1):.2f}")
        for group, count in enumerate([130, 12])
        for gen in range(count)
        for site in rng.sample(range(4), 3)
        for shift in [rng.gauss(0, 1)] * rng.randint(1, 3)
    ]
    (tmp_path / "a.deck").write_text(
        "$OPTION DIGITS=15\n$EXEC LSQRS DATA=a.csv\nCLASS site\nMODEL y = site\n"
        "RANDOM gen gen:site\nMEANS gen\nMEANS site COMPARE=DUNNETT CONTROL=0\nBY group\n"
    )
    outputs = set()
    for jobs, machine in zip((1, 2, 1), MACHINES.values(), strict=True):
        rng.shuffle(rows)
        (tmp_path / "a.csv").write_text(csv_text(("group", "gen", "site", "y"), rows))
        arguments = "run", "a.deck", "--json", "a.json", "--jobs", jobs
        done = command(*arguments, cwd=tmp_path, env={**os.environ, **machine})
        assert done.returncode == 0, done.stderr
        outputs.add((done.stdout, (tmp_path / "a.json").read_bytes()))
    assert len(outputs) == 1


def test_a_tie_rounds_away_from_zero():
    # The residual variance is 0.125 and the component is 49.9375.
    table = csv_text("gy", [(1, 0), (1, "0.5"), (2, 10), (2, "10.5")])
    listing = batchstat.run("$OPTION DIGITS=5\n" + inline("LSQRS", "MODEL y = 1\nRANDOM g", table))
    assert " 49.938 " in listing.listing
