"""A kind of fit that LSQRS has never seen, with a link and infinite degrees of freedom."""

import json
import math
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from families import Given
from scipy import stats
from support import by_first_column, csv_text, inline, invoke, solve_exactly, solved

import batchstat
from batchstat.jobs.lsqrs import analysis
from batchstat.jobs.mlreg import report as mlreg
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.distributions.f_and_t import INFINITE
from batchstat.numerics.precision.settle import Quotients
from batchstat.stats.inference import pair_tests
from batchstat.stats.models.covariance import matrix_of, wald_statistics
from batchstat.stats.models.fit import FormulaFit, JointTest, Link
from batchstat.stats.models.sums_of_squares import Squares
from batchstat.stats.models.variances import Variance

COUNTS = {"a": [9, 14, 11, 10], "b": [13, 12, 17], "c": [3, 6, 2, 5], "d": [25, 31, 22, 28, 24]}
TOTALS = np.array([sum(counts) for counts in COUNTS.values()])
MEANS = TOTALS / [len(counts) for counts in COUNTS.values()]
ETA, VARIANCES = np.log(MEANS), 1 / TOTALS  # the textbook's estimates for a Poisson one-way layout
PAIRS = list(combinations(range(4), 2))
Z = np.array([(ETA[i] - ETA[j]) / math.sqrt(VARIANCES[i] + VARIANCES[j]) for i, j in PAIRS])
Z_95 = stats.norm.isf(0.025)


class PoissonFit(FormulaFit):
    """One class, with a log link. It supplies only what the interface demands."""

    link = Link("log", Decimal.exp)

    def __init__(self, model):
        super().__init__(model, 0, Squares(model))
        (self.factor,) = model.design.factors.values()
        rows = model.table.whole()
        totals = np.bincount(self.factor.codes(rows), rows["y"].numbers.digits).astype(int).tolist()
        self.means = list(map(Fraction, totals, self.factor.counts))
        self.eta = np.array([Fraction(math.log(mean)) for mean in self.means])
        self.variances = np.array([Fraction(1, total) for total in totals])
        # Each parameter as a combination of the levels' eta.
        x = (model.coding.matrix[0] + model.coding.matrix[1:]).tolist()
        self.to_parameters = np.array(solve_exactly(x, np.eye(len(x), dtype=int).tolist()))

    def weights(self, functions):
        return functions.matrix.astype(object) @ self.to_parameters / functions.denominator

    @property
    def coefficients(self):
        return dict(enumerate(self.to_parameters @ self.eta))

    def estimate_of_parameters(self, functions):
        values = Ratios.of(list(self.weights(functions) @ self.eta))
        return Quotients(values.numerators, values.denominator)

    def covariance_of_parameters(self, functions):
        return Independent(self.weights(functions), self.variances)

    def test_of_parameters(self, functions):
        matrix = matrix_of(self.covariance_of_parameters(functions))
        estimates = self.estimate_of_parameters(functions).fractions()
        (chi_square,) = wald_statistics(matrix, [estimates])
        return JointTest.of_ratio(len(functions), chi_square / len(functions), INFINITE)

    def predict(self, block):
        fitted = Ratios.of([self.means[level] for level in self.factor.codes(block)])
        return block["y"].numbers, fitted


class Independent:
    """The covariance of weighted sums of independent estimates whose variances are known."""

    def __init__(self, weights, known):
        self.weights, self.known = weights, known

    def variance(self, row):
        return Variance(row**2 @ self.known, INFINITE, Fraction(0))

    def variances(self):
        return map(self.variance, self.weights)

    def of_differences(self, pairs):
        return Given([self.variance(self.weights[i] - self.weights[j]) for i, j in pairs])


@pytest.fixture(autouse=True)
def poisson(monkeypatch):
    """The factory is all that is replaced."""
    monkeypatch.setattr(analysis, "fit_models", lambda models, *_: list(map(PoissonFit, models)))


@pytest.fixture(params=[False, True], ids=["quick", "precise"])
def either_way(request, monkeypatch):
    """Figures of pairs as they mostly come, and as they are worked out again near a tie."""
    monkeypatch.setattr(pair_tests, "is_near_tie", lambda *_: request.param)


def deck(statements, counts=COUNTS):
    table = csv_text("gy", [(g, y) for g, ys in counts.items() for y in ys])
    return inline("LSQRS", f"MODEL y = g\n{statements}", table)


def column(table, name):
    return [row[name] for row in table.records()]


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=0)


def wald(rows, values=0):
    rows = np.array(rows, float)
    departures = rows @ ETA - values
    return departures @ np.linalg.solve(rows * VARIANCES @ rows.T, departures)


def test_means_have_z_limits_and_are_transformed_back_through_the_link():
    problem, half = solved(deck("MEANS g")), Z_95 * np.sqrt(VARIANCES)
    means, back = problem.table("means"), problem.table("original_means")
    assert column(means, "se") == close(np.sqrt(VARIANCES))
    for name, expected in (("mean", ETA), ("lower", ETA - half), ("upper", ETA + half)):
        assert column(means, name) == close(expected)
        assert column(back, name) == close(np.exp(expected))
    assert "ON THE LOG SCALE" in " ".join(means.notes)
    assert "NOT ARITHMETIC" not in " ".join(back.notes)  # here they are


def test_a_term_and_a_joint_contrast_have_chi_square_tests():
    problem = solved(deck("CONTRAST 'first three' g 1 -1 0 0 / 1 0 -1 0"))
    term = by_first_column(problem.table("anova"))[None]
    (joint,) = problem.table("hypotheses").records()
    differences = [[1, -1, 0, 0], [1, 0, -1, 0], [1, 0, 0, -1]]
    for row, df in ((term, 3), (joint, 2)):
        chi_square = wald(differences[:df])
        assert (row["df"], row["f"] * df) == (df, close(chi_square))
        assert row["p"] == close(stats.chi2.sf(chi_square, df))


def test_a_single_contrast_has_a_z_test():
    (row,) = solved(deck("CONTRAST 'a-b' g 1 -1 0 0")).table("contrasts").records()
    assert (row["estimate"], row["t"]) == close((ETA[0] - ETA[1], Z[0]))
    assert row["p"] == close(2 * stats.norm.sf(abs(Z[0])))
    assert row["upper"] == close(row["estimate"] + Z_95 * row["se"])


def test_a_hypothesis_about_values_uses_the_covariance_matrix():
    problem = solved(deck("HYPOTHESIS g[a] - g[b] = 0.1, g[a] - g[c] = 0.7"))
    (row,) = problem.table("hypothesis_tests").records()
    chi_square = wald([[1, -1, 0, 0], [1, 0, -1, 0]], [0.1, 0.7])
    assert (2 * row["f"], row["p"]) == close((chi_square, stats.chi2.sf(chi_square, 2)))


def test_a_prediction_has_z_limits_and_none_for_a_new_row():
    (row,) = solved(deck("PREDICT g=c")).table("predictions").records()
    assert (row["fitted"], row["lower"]) == close((ETA[2], ETA[2] - Z_95 / math.sqrt(TOTALS[2])))
    assert row["new_lower"] is None


P_LSD = 2 * stats.norm.sf(abs(Z))


@pytest.mark.parametrize(
    ("method", "p_values", "critical"),
    [
        ("LSD", P_LSD, Z_95),
        ("BONFERRONI", np.minimum(6 * P_LSD, 1), stats.norm.isf(0.025 / 6)),
        ("SIDAK", -np.expm1(6 * np.log1p(-P_LSD)), stats.norm.isf((1 - 0.95 ** (1 / 6)) / 2)),
        ("SCHEFFE", stats.chi2.sf(Z**2, 3), math.sqrt(stats.chi2.isf(0.05, 3))),
    ],
)
@pytest.mark.usefixtures("either_way")
def test_pairs_are_compared_by_z(method, p_values, critical):
    pairs = solved(deck(f"MEANS g COMPARE={method}")).table("pairs")
    assert column(pairs, "t") == close(Z)
    assert column(pairs, "p") == close(p_values)
    assert column(pairs, "lsd") == close(critical * np.array(column(pairs, "se")))


@pytest.mark.usefixtures("either_way")
def test_tukey_uses_the_range_of_normal_deviates():
    pairs = solved(deck("MEANS g COMPARE=TUKEY")).table("pairs")
    p_values = stats.studentized_range.sf(abs(Z) * math.sqrt(2), 4, np.inf)
    critical = stats.studentized_range.isf(0.05, 4, np.inf) / math.sqrt(2)
    assert column(pairs, "p") == pytest.approx(p_values, abs=1e-9)
    assert column(pairs, "lsd") == close(critical * np.array(column(pairs, "se")))


@pytest.mark.usefixtures("either_way")
def test_dunnett_uses_the_greatest_of_correlated_normal_deviates():
    def probability(z):
        control = np.linspace(-9, 9, 2001)[:, None] * math.sqrt(VARIANCES[0])
        reach, sd = abs(z) * np.sqrt(VARIANCES[0] + VARIANCES[1:]), np.sqrt(VARIANCES[1:])
        within = stats.norm.cdf((control + reach) / sd) - stats.norm.cdf((control - reach) / sd)
        density = stats.norm.pdf(np.linspace(-9, 9, 2001)) * 0.009
        return 1 - density @ within.prod(axis=1)

    pairs = solved(deck("MEANS g COMPARE=DUNNETT CONTROL=a")).table("pairs")
    assert column(pairs, "p") == pytest.approx(list(map(probability, Z[:3])), abs=1e-9)
    assert [probability(r["lsd"] / r["se"]) for r in pairs.records()] == close([0.05] * 3)


@pytest.mark.parametrize(
    "method", ["LSD", "TUKEY", "DUNCAN", "SNK", "SCHEFFE", "BONFERRONI", "SIDAK", "HOLM"]
)
def test_letters_join_only_the_pair_that_is_alike(method):
    assert list(abs(Z) < 3) == [True, *[False] * 5]
    means = solved(deck(f"MEANS g COMPARE={method}")).table("means")
    assert column(means, "letters") == ["b", "b", "c", "a"]


@pytest.mark.parametrize("method", ["LSD", "TUKEY", "SNK", "SCHEFFE", "HOLM"])
def test_in_a_large_family_the_quick_verdicts_follow_the_p_values(method):
    counts = {f"g{level:02}": [5 + 3 * level, 6 + 2 * level] for level in range(12)}
    pairs = solved(deck(f"MEANS g COMPARE={method}", counts)).table("pairs").records()
    assert {row["mark"] == "*" for row in pairs} == {True, False}
    assert all((row["mark"] == "*") == (row["p"] <= 0.05) for row in pairs)


def test_the_findings_come_from_its_test_of_the_term():
    def findings(counts):
        return batchstat.run("$OPTION STYLE=BRIEF\n" + deck("", counts)).listing

    assert "g HAS AN EFFECT (PROB <.0001)" in findings(COUNTS)
    assert "NO EVIDENCE OF AN EFFECT FOR g" in findings({g: COUNTS[g] for g in "ab"})


def test_a_coefficient_of_a_regression_has_a_z_test(monkeypatch):
    monkeypatch.setattr(mlreg, "fit_models", analysis.fit_models)
    text = deck("", {g: COUNTS[g] for g in "ac"}).replace("LSQRS", "MLREG")
    _, slope = solved(text).table("coefficients").records()
    assert (slope["t"], slope["p"]) == close((-Z[1], P_LSD[1]))
    listing = batchstat.run("$OPTION STYLE=BRIEF\n" + text).listing
    assert "g HAS AN EFFECT" in listing
    assert "EXPLAINS" not in listing and solved(text).table("summary").column("r_squared") == [None]


def test_every_output_can_show_infinite_degrees_of_freedom(tmp_path):
    path = tmp_path / "deck.txt"
    statements = "MEANS g COMPARE=TUKEY\nCONTRAST c g 1 -1 0 0\nPRINT FITTED\nPLOT"
    path.write_text(deck(statements))
    outputs = {kind: tmp_path / f"out.{kind}" for kind in ("json", "html")}
    result = invoke(
        "run", path, *(word for kind, at in outputs.items() for word in (f"--{kind}", at))
    )
    lines = [line.split() for line in result.stdout.splitlines()]
    assert ["g", "3", "INF", "<.0001"] in [[*line[:2], *line[3:]] for line in lines]
    assert "Infinity" not in json.dumps(json.loads(outputs["json"].read_text()))
    assert "Back-transformed means" in outputs["html"].read_text()
    brief = batchstat.run("$OPTION STYLE=BRIEF\n" + deck(statements)).listing
    assert ["g,", "LEAST", "INF"] in [[*w[:2], *w[3:4]] for w in map(str.split, brief.splitlines())]
    assert "MEANS OF log(y) FOR g" in brief  # the plot
