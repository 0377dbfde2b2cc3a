"""Against SciPy's distributions and integration."""

import numpy as np
import pytest
from scipy import stats

from betagrid.probability.distributions import DISTRIBUTIONS
from betagrid.probability.marginals import normal_quadrature
from tests.bare import marginal

FAMILIES = {
    "normal": (stats.norm(10, 3), {"location": 10, "scale": 3}),
    "lognormal": (stats.lognorm(0.6, 1, 4), {"shape": 0.6, "scale": 4, "location": 1}),
    "gumbel": (stats.gumbel_r(5, 2), {"location": 5, "scale": 2}),
    "gumbel_min": (stats.gumbel_l(5, 2), {"location": 5, "scale": 2}),
    "weibull": (stats.weibull_min(1.7, scale=3), {"shape": 1.7, "scale": 3}),
    "frechet": (stats.invweibull(4.5, scale=4), {"shape": 4.5, "scale": 4}),
    "gev": (stats.genextreme(-0.15, 4, 1.5), {"location": 4, "scale": 1.5, "shape": 0.15}),
    "gamma": (stats.gamma(2.5, scale=2), {"shape": 2.5, "scale": 2}),
    "beta": (stats.beta(2, 5, loc=1, scale=8), {"shape": [2, 5], "lower": 1, "upper": 9}),
    "exponential": (stats.expon(1, 2), {"location": 1, "scale": 2}),
    "uniform": (stats.uniform(2, 5), {"lower": 2, "upper": 7}),
    "loguniform": (stats.loguniform(2, 30), {"lower": 2, "upper": 30}),
    "triangular": (stats.triang(0.5, 1, 8), {"lower": 1, "mode": 5, "upper": 9}),
    "student": (stats.t(5, 4, 2), {"location": 4, "scale": 2, "shape": 5}),
}
"""Each with its own parameters, as a study gives them."""
CONTINUOUS = [name for name in DISTRIBUTIONS if name != "discrete"]
Z = np.linspace(-7, 7, 29)


def by_moments(name, **keys):
    exact, parameters = FAMILIES[name]
    beside = {key: parameters[key] for key in DISTRIBUTIONS[name].beside_moments if key in parameters}
    return marginal(distribution=name, mean=exact.mean(), std=exact.std(), **beside, **keys)


def quantiles(exact, z):
    return np.where(z < 0, exact.ppf(stats.norm.cdf(z)), exact.isf(stats.norm.sf(z)))


@pytest.mark.parametrize("name", CONTINUOUS)
def test_moments_and_own_parameters_each_give_scipys_quantiles_far_into_both_tails(name):
    exact, parameters = FAMILIES[name]
    expected = quantiles(exact, Z)
    for ours in (by_moments(name), marginal(distribution=name, **parameters)):
        assert ours.from_normal(Z) == pytest.approx(expected, rel=1e-8)
        assert ours.to_normal(expected[5:-5]) == pytest.approx(Z[5:-5], abs=1e-7)
        assert ours.moments == pytest.approx((exact.mean(), exact.std()), rel=1e-9)
        assert np.isfinite(ours.from_normal(normal_quadrature()[0])).all()


@pytest.mark.parametrize("name", ["lognormal", "gumbel", "gumbel_min", "weibull", "frechet", "gev", "gamma", "student"])
def test_the_upper_tail_keeps_its_digits_at_twenty_deviations(name):
    exact, parameters = FAMILIES[name]
    x = marginal(distribution=name, **parameters).from_normal(np.array([12.0, 20.0]))
    assert exact.sf(x) == pytest.approx(stats.norm.sf([12, 20]), rel=1e-6, abs=0)


def test_a_gev_of_negative_shape_ends_above_and_a_skew_triangle_keeps_its_peak():
    gev = marginal(distribution="gev", location=4, scale=1.5, shape=-0.3)
    assert gev.from_normal(Z) == pytest.approx(quantiles(stats.genextreme(0.3, 4, 1.5), Z))
    for mode in (0, 1, 4):
        triangle = marginal(distribution="triangular", lower=0, mode=mode, upper=4)
        assert triangle.from_normal(Z[6:-6]) == pytest.approx(quantiles(stats.triang(mode / 4, 0, 4), Z[6:-6]))


@pytest.mark.parametrize("name", sorted({*CONTINUOUS} - {"beta"}))
def test_truncation_keeps_the_shape_between_the_bounds(name):
    whole, cut, z = FAMILIES[name][0], by_moments(name, lower=3, upper=6), np.linspace(-4, 4, 9)
    low, high = whole.cdf([3, 6])
    assert cut.from_normal(z) == pytest.approx(whole.ppf(low + (high - low) * stats.norm.cdf(z)), rel=1e-8)
    assert cut.to_normal(cut.from_normal(z)) == pytest.approx(z, abs=1e-6)
    mean = whole.expect(lb=3, ub=6, conditional=True)
    # The quadrature loses some digits on a density with a peak.
    assert cut.moments == pytest.approx(
        (mean, whole.expect(lambda x: (x - mean) ** 2, lb=3, ub=6, conditional=True) ** 0.5),
        rel=1e-4 if name == "triangular" else 1e-6,
    )


@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "weibull", "gamma", "frechet", "uniform"])
@pytest.mark.parametrize("probability", [0.05, 0.98])
def test_a_characteristic_value_is_that_quantile_at_that_cov(name, probability):
    ours = marginal(distribution=name, characteristic=probability, value=355, cov=0.2)
    assert ours.from_normal(stats.norm.ppf([probability])) == pytest.approx(355)
    assert ours.moments[1] / ours.moments[0] == pytest.approx(0.2)


def test_the_largest_of_fifty_gumbels_is_a_gumbel_shifted_by_the_logarithm_of_fifty():
    ours, exact = (
        marginal(distribution="gumbel", location=5, scale=2, maximum_of=50),
        stats.gumbel_r(5 + 2 * np.log(50), 2),
    )
    assert ours.from_normal(Z) == pytest.approx(quantiles(exact, Z), rel=1e-9)
    assert ours.moments == pytest.approx((exact.mean(), exact.std()), rel=1e-8)


def test_a_load_that_sometimes_occurs_has_the_distribution_of_that_mixture():
    ours, x = marginal(mean=1, std=2, occurs=0.01, maximum_of=3), np.array([-6, -1, 0.5, 4, 12])
    below = (0.01 * stats.norm.cdf(x, 1, 2) + 0.99 * (x > 0)) ** 3
    assert stats.norm.cdf(ours.to_normal(x)) == pytest.approx(below, rel=1e-9)
    assert ours.from_normal(ours.to_normal(x)) == pytest.approx(x)
    assert ours.from_normal(np.zeros(1)) == 0
    assert marginal(mean=1, std=2, occurs=0.01).moments == pytest.approx((0.01, np.sqrt(0.05 - 0.01**2)), rel=1e-6)


def test_a_discrete_variable_takes_each_value_with_its_probability_however_small():
    ours = marginal(distribution="discrete", values=[4, 1, 2], probabilities=[1e-12, 0.3, 0.7])
    assert [each.value for each in ours.stretches] == [1, 2, 4]
    assert [each.probability for each in ours.stretches] == pytest.approx([0.3, 0.7, 1e-12], rel=1e-9, abs=0)
    assert ours.from_normal(np.array([-1, 0, 7, 7.1])).tolist() == [1, 2, 2, 4]


def test_test_results_give_students_predictive_distribution_or_a_normal_one_where_the_spread_is_known():
    data = [31.2, 35.8, 33.1, 29.9, 36.4, 34.0]

    def predictive(values):
        return quantiles(stats.t(5, np.mean(values), np.std(values, ddof=1) * np.sqrt(7 / 6)), Z[6:-6])

    assert marginal(data=data).from_normal(Z[6:-6]) == pytest.approx(predictive(data))
    assert marginal(distribution="lognormal", data=data).from_normal(Z[6:-6]) == pytest.approx(
        np.exp(predictive(np.log(data)))
    )
    assert marginal(data=data, std=2).moments == pytest.approx((np.mean(data), 2 * np.sqrt(7 / 6)))


@pytest.mark.parametrize("bounds", [(-2.7, np.inf), (5.5, np.inf), (-4, 4), (-1e-3, 1e-3)])
def test_many_truncated_samples_come_from_a_table_that_agrees_with_scipy(bounds):
    z = 1.5 * np.random.default_rng(0).standard_normal(8000)
    exact = stats.truncnorm(*bounds)
    found = marginal(
        mean=0, std=1, **{key: at for key, at in zip(("lower", "upper"), bounds, strict=True) if at < np.inf}
    ).from_normal(z)
    assert found == pytest.approx(np.where(z < 0, exact.ppf(stats.norm.cdf(z)), exact.isf(stats.norm.sf(z))), abs=1e-9)
