"""Against SciPy's distributions and integration."""

import numpy as np
import pytest
from scipy import stats

from betagrid.probability.distributions import DISTRIBUTIONS
from betagrid.probability.marginals import Marginal, normal_quadrature

FAMILIES = {
    "normal": stats.norm(10, 3),
    "lognormal": stats.lognorm(0.6, scale=4),
    "gumbel": stats.gumbel_r(5, 2),
    "weibull": stats.weibull_min(1.7, scale=3),
    "gamma": stats.gamma(2.5, scale=2),
    "beta": stats.beta(2, 5, loc=1, scale=8),
    "exponential": stats.expon(1, 2),
    "uniform": stats.uniform(2, 5),
}


def ours(name, **bounds):
    return Marginal(
        name, FAMILIES[name].mean(), FAMILIES[name].std(), **({"lower": 1, "upper": 9} if name == "beta" else bounds)
    )


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_mean_and_spread_give_scipys_quantiles_far_into_both_tails(name):
    z = np.linspace(-7, 7, 29)
    expected = np.where(z < 0, FAMILIES[name].ppf(stats.norm.cdf(z)), FAMILIES[name].isf(stats.norm.sf(z)))
    assert ours(name).from_normal(z) == pytest.approx(expected, rel=1e-8)
    assert ours(name).to_normal(expected[5:-5]) == pytest.approx(z[5:-5], abs=1e-7)
    assert np.isfinite(ours(name).from_normal(normal_quadrature()[0])).all()


@pytest.mark.parametrize("name", sorted(DISTRIBUTIONS.keys() - {"beta"}))
def test_truncation_keeps_the_shape_between_the_bounds(name):
    whole, cut, z = FAMILIES[name], ours(name, lower=3, upper=6), np.linspace(-4, 4, 9)
    low, high = whole.cdf([3, 6])
    assert cut.from_normal(z) == pytest.approx(whole.ppf(low + (high - low) * stats.norm.cdf(z)), rel=1e-8)
    assert cut.to_normal(cut.from_normal(z)) == pytest.approx(z, abs=1e-6)
    mean = whole.expect(lb=3, ub=6, conditional=True)
    assert cut.moments == pytest.approx(
        (mean, whole.expect(lambda x: (x - mean) ** 2, lb=3, ub=6, conditional=True) ** 0.5), rel=1e-6
    )


def test_an_unknown_family_is_never_taken_for_the_normal():
    with pytest.raises(KeyError, match="frechet"):
        Marginal("frechet", 10, 1).from_normal(np.zeros(1))
