"""Quadrature for reliability over a service life, with NumPy and SciPy alone.

A hazard is the probability of a first failure in a year, given none before it. Years are the last axis of an array.
The lasting variables are fixed at nodes, which leaves each node a known capacity in each year. A load process is a
function from those capacities to hazards, and `mixed` then integrates over the nodes.

Variables are dictionaries with the keys of a study. `fineness` divides the step of every grid.
"""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

REACH = 9.0
"""How far the nodes of a lasting variable go, in standard normal space."""
TAIL = 1e-19
"""The probability that the grid of a load leaves out at each end."""


def distribution(variable):
    family, mean = variable.get("distribution", "normal"), variable["mean"]
    std = variable["std"] if "std" in variable else mean * variable["cov"]
    if family == "gumbel":
        scale = std * np.sqrt(6) / np.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    if family == "lognormal":
        variance = np.log1p((std / mean) ** 2)
        return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))
    if family == "gamma":
        return stats.gamma((mean / std) ** 2, scale=std**2 / mean)
    return {"normal": stats.norm}[family](mean, std)


def log_moments(*factors):
    """Return the mean and the standard deviation of the logarithm of a product of lognormal variables."""
    variances = np.log1p(np.square([factor["cov"] for factor in factors]))
    return np.sum(np.log([factor["mean"] for factor in factors]) - variances / 2), np.sqrt(variances.sum())


def lognormal_nodes(factors, step):
    """Return the values and weights of the trapezoidal rule for a product of lognormal variables."""
    z = np.linspace(-REACH, REACH, round(2 * REACH / step) + 1)
    mean, std = log_moments(*factors)
    weights = stats.norm.pdf(z)
    return np.exp(mean + std * z), weights / weights.sum()


def nodes_above(factors, least, count):
    """Return Gauss-Legendre values and weights for a lognormal product above each of `least`, as (count, least)."""
    mean, std = log_moments(*factors)
    start = np.clip((np.log(least) - mean) / std, -REACH, REACH)
    places, weights = np.polynomial.legendre.leggauss(count)
    z = start + (REACH - start) * (places[:, None] + 1) / 2
    return np.exp(mean + std * z), weights[:, None] * (REACH - start) / 2 * stats.norm.pdf(z)


def ratio(failing, alive):
    """Return the hazard, which is 1 where nothing is left alive."""
    return np.clip(np.divide(failing, alive, out=np.ones_like(failing), where=alive > 0), 0, 1)


def mixed(hazards, weights):
    """Integrate over the nodes, which are the leading axes. Each counts by its chance of having lasted so far."""
    hazards = hazards.reshape(weights.size, -1)
    alive = np.cumprod(np.column_stack([weights.ravel(), 1 - hazards[:, :-1]]), axis=1)
    return ratio((alive * hazards).sum(axis=0), alive.sum(axis=0))


def either(*hazards):
    """Return the hazard of independent causes together."""
    return reduce(lambda a, b: a + b - a * b, hazards)


def accumulated(hazards):
    """Return the probability of a failure up to each year."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.cumsum(np.log1p(-hazards), axis=-1))


def any_of(probability, count):
    """Return the probability that at least one of `count` independent trials succeeds."""
    with np.errstate(divide="ignore"):
        return -np.expm1(round(count) * np.log1p(-np.minimum(probability, 1)))


def tabulated(x, exceedance):
    """Return a function that interpolates the logarithm of a probability of exceedance."""
    logarithms = np.log(np.clip(exceedance, 1e-300, 1))
    return lambda level: np.exp(np.interp(level, x, logarithms, left=0, right=-np.inf))


def load_grid(load, step):
    """Return evenly spaced values of a load, and their probabilities."""
    marginal = distribution(load)
    values = np.arange(marginal.ppf(TAIL), marginal.isf(TAIL) + step, step)
    density = marginal.pdf(values)
    return values, density / density.sum()


def yearly_maximum(loads, fineness):
    """Return the probability of exceedance of the year's greatest sum of loads that renew at least once a year.

    This is the model of Ferry Borges and Castanheta. From the fastest load outwards, take the maximum over the period
    of the next load, and convolve it with that load. Only the fastest load may have `occurs`, and only if it is alone.
    """
    fastest, *others = sorted(loads, key=lambda load: load["renews"])
    marginal, period, occurs = distribution(fastest), fastest["renews"], fastest.get("occurs", 1)
    step = min(distribution(load).std() for load in loads) / 40 / fineness
    low, high = marginal.ppf(TAIL), marginal.isf(TAIL)

    def exceeds(level):
        return occurs * marginal.sf(level) + (1 - occurs) * (level < 0)

    for load in others:
        values, masses = load_grid(load, step)
        reach = len(values) - 1
        x = low + step * np.arange(-reach, round((high - low) / step) + reach + 1)
        # A direct sum keeps the relative accuracy of the tail, which a Fourier transform would lose.
        total = np.convolve(any_of(exceeds(x), load["renews"] / period), masses, "valid")
        x = x[reach:] + values[0]
        exceeds, period, low, high = tabulated(x, total), load["renews"], x[0], x[-1]
    return lambda level: any_of(exceeds(level), 1 / period)


def held_load(load):
    """Return the process of one load that stays for years or for life. It fails only a new lowest capacity."""
    marginal = distribution(load)

    def hazards(capacity):
        years = capacity.shape[-1]
        period = years if load["renews"] == "never" else load["renews"]
        exceeded, blocks = marginal.sf(capacity), []
        for start in range(0, years, period):
            failed = np.maximum.accumulate(exceeded[..., start : start + period], axis=-1)
            before = np.concatenate([np.zeros_like(failed[..., :1]), failed[..., :-1]], axis=-1)
            blocks.append(ratio(failed - before, 1 - before))
        return np.concatenate(blocks, axis=-1)

    return hazards


def slow_and_fast_loads(slow, fast, fineness):
    """Return the process of a sum of one or two loads that stay for years, and of some that renew within a year.

    It carries the joint probability of each value of the slow loads and of survival from one year to the next. Their
    grids have one step, so their sum lies on a grid too.
    """
    exceeds = yearly_maximum(fast, fineness)
    step = min(distribution(load).std() for load in [*slow, *fast]) / 4 / fineness
    values, masses = zip(*(load_grid(load, step) for load in slow), strict=True)
    sums = sum(grid[0] for grid in values) + step * np.arange(sum(len(grid) - 1 for grid in values) + 1)

    def hazards(capacity):
        nodes = capacity.reshape(-1, capacity.shape[-1])
        found, alive = np.empty_like(nodes), np.ones((len(nodes),) + (1,) * len(slow))
        for year in range(nodes.shape[1]):
            for axis, (load, mass) in enumerate(zip(slow, masses, strict=True), 1):
                if year % load["renews"] == 0:
                    alive = alive.sum(axis=axis, keepdims=True) * mass.reshape(-1, *[1] * (len(slow) - axis))
            fails = exceeds(nodes[:, year, None] - sums)
            if len(slow) == 2:
                fails = sliding_window_view(fails, len(values[1]), axis=1)
            failing = alive * fails
            found[:, year] = ratio(*(part.reshape(len(nodes), -1).sum(axis=1) for part in (failing, alive)))
            alive -= failing
        return found.reshape(capacity.shape)

    return hazards


def sum_of_loads(loads, fineness):
    """Return the process of a sum of loads."""
    slow = [load for load in loads if load["renews"] == "never" or load["renews"] > 1]
    fast = [load for load in loads if load not in slow]
    if not fast:
        return held_load(*slow)
    return slow_and_fast_loads(slow, fast, fineness) if slow else yearly_maximum(fast, fineness)


def absolute_load(load):
    """Return the process of the absolute value of a load that renews at least once a year."""
    marginal = distribution(load)
    return lambda capacity: any_of(marginal.sf(capacity) + marginal.cdf(-capacity), 1 / load["renews"])


def resultant_load(slower, faster, fineness):
    """Return the process of the resultant of two loads at right angles, which renew at least once a year."""
    first, second = distribution(slower), distribution(faster)
    radius = np.linspace(0, np.hypot(first.isf(TAIL), second.isf(TAIL)), round(1200 * fineness))
    places, weights = np.polynomial.legendre.leggauss(round(160 * fineness))
    # The slower load is written as the radius times a sine, which makes the integrand smooth at both ends.
    along, across = (radius[:, None] * part(places * np.pi / 2) for part in (np.sin, np.cos))
    outside = any_of(second.sf(across) + second.cdf(-across), slower["renews"] / faster["renews"])
    within = (first.pdf(along) * outside * across) @ weights * np.pi / 2
    return tabulated(radius, any_of(within + first.sf(radius) + first.cdf(-radius), 1 / slower["renews"]))
