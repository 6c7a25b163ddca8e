"""The greatest of correlated t, held to published points, t, and scipy's quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import printed

from batchstat.numerics.distributions.dunnett import GreatestT


def correlations(loadings):
    matrix = np.multiply.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return matrix


@pytest.mark.parametrize(
    ("count", "df", "point"), [(2, 27, "2.33341155"), (3, 45, "2.43087790"), (9, 10, "3.24415727")]
)
def test_two_sided_points_with_equal_counts(count, df, point):
    greatest = GreatestT.of(correlations(np.full(count, 0.5**0.5)), True)
    assert greatest.is_exact
    assert greatest.quantile(0.05, np.array([float(df)]))[0] == printed(point)


@pytest.mark.parametrize("two_sided", [True, False])
@pytest.mark.parametrize("df", [1, 4.5, 60, 20_000])
def test_one_comparison_is_t(two_sided, df):
    greatest, t = GreatestT(np.array([0.8]), two_sided), np.array([0.01, 1, 3, 12, 30])
    t = t if two_sided else np.concatenate([-t, t])
    expected = stats.t.sf(t, df) * (1 + two_sided)
    assert greatest.probability(t, np.full(len(t), df)) == pytest.approx(expected, rel=1e-11, abs=0)
    for alpha in (1e-9, 0.05, 0.9):
        point = stats.t.isf(alpha / (1 + two_sided), df)
        assert greatest.quantile(alpha, np.array([df], float))[0] == pytest.approx(point, rel=1e-9)


@pytest.mark.parametrize("two_sided", [True, False])
@pytest.mark.parametrize("loadings", [[0.3, 0.9, -0.6, 0.7], [0.98, 0.97, 0.2], [0.7] * 24])
def test_unequal_correlations(loadings, two_sided):
    loadings, df = np.array(loadings), 7
    z, spreads = np.linspace(-9, 9, 1801)[:, None], np.sqrt(1 - loadings**2)

    def inside(s, t):
        each = special.ndtr((t * s - loadings * z) / spreads)
        each -= two_sided * special.ndtr((-t * s - loadings * z) / spreads)
        chance = each.prod(axis=1) @ stats.norm.pdf(z[:, 0]) / 100
        return chance * stats.chi.pdf(s, df, scale=df**-0.5)

    greatest = GreatestT.of(correlations(loadings), two_sided)
    assert greatest.is_exact
    for t in (0.4, 2.5):
        expected = 1 - integrate.quad(inside, 0, 5, (t,), epsabs=1e-13, epsrel=1e-13)[0]
        found = greatest.probability(np.array([t]), np.array([df], float))[0]
        assert found == pytest.approx(expected, rel=2e-11)


def test_other_correlations_are_approximated_closely():
    matrix = correlations(np.full(4, 0.7))
    matrix[0, 1] = matrix[1, 0] = 0.6
    greatest = GreatestT.of(matrix, False)
    expected = 1 - stats.multivariate_t(shape=matrix, df=20).cdf([2.2] * 4, random_state=1)
    assert not greatest.is_exact
    assert greatest.probability(np.array([2.2]), np.array([20.0])) == pytest.approx(expected, 0.01)
