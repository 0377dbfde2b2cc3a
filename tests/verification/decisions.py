"""Studies with `solve` or `observed`, each with an exact answer from a closed form or from SciPy's quadrature."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.integrate import simpson
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri


class Exact(NamedTuple):
    document: dict
    answer: Callable[[], float]
    """The solution, or the updated β."""

    def study(self, seed=0, **more):
        return {"model": "formula", **self.document, "seed": seed, **more}


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))


def gumbel(mean, cov, years=1):
    scale = abs(mean) * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale + scale * np.log(years), scale)


def updated_beta(x, weight, pf):
    """From a posterior's density, but for a factor, and the pf at each x."""
    return float(-ndtri(simpson(weight * pf, x=x) / simpson(weight, x=x)))


LOAD = {"distribution": "gumbel", "mean": 300, "cov": 0.1}
STANDARD = {"mean": 0, "std": 1}


def proof_load_beta(test_load, capacity=800):
    r = np.linspace(test_load, 12 * capacity, 40_001)
    return updated_beta(r, lognormal(capacity, 0.48).pdf(r), gumbel(300, 0.1).sf(r))


def neighbours_beta(count=2, size=800):
    site, z = np.linspace(0.05, 8, 1601), np.linspace(-9, 9, 361)
    pile = lognormal(1, 0.15)
    own = pile.median() * np.exp(pile.args[0] * z)
    pf = simpson(gumbel(300, 0.1).sf(size * site[:, None] * own) * stats.norm.pdf(z), x=z)
    return updated_beta(site, lognormal(1, 0.35).pdf(site) * pile.sf(600 / (800 * site)) ** count, pf)


def _two_explanations(mean, reserve):
    """x² is read, so x is near 2 or near −2. The second is the less likely, and far the less safe."""
    x = np.linspace(-3, 3, 60_001)
    return Exact(
        {
            "random": {"x": {"mean": mean, "std": 1}, "s": STANDARD},
            "outputs": {"square": "x * x"},
            "limit_states": {"g": f"{reserve} + x - s"},
            "observed": [{"output": "square", "value": 4, "std": 0.05}],
        },
        lambda: updated_beta(x, stats.norm.pdf(x - mean) * stats.norm.pdf((x * x - 4) / 0.05), ndtr(-reserve - x)),
    )


def _sharp_readings(variables=20, readings=15, std=0.01):
    """Linear readings of normal variables, whose posterior is normal."""
    rng = np.random.default_rng(1)
    slopes, weights = rng.normal(size=(readings, variables)).round(2), rng.uniform(0.2, 1, variables).round(2)
    values = (slopes @ rng.normal(size=variables) + std * rng.normal(size=readings)).round(4)
    covariance = np.linalg.inv(np.eye(variables) + slopes.T @ slopes / std**2)
    mean, deviation = weights @ covariance @ slopes.T @ values / std**2, np.sqrt(weights @ covariance @ weights)
    capacity = round(mean + 4.5 * deviation, 2)

    def combined(row):
        return " + ".join(f"{each} * x{number}" for number, each in enumerate(row))

    return Exact(
        {
            "random": {f"x{number}": STANDARD for number in range(variables)},
            "outputs": {f"y{number}": combined(row) for number, row in enumerate(slopes)},
            "limit_states": {"g": f"{capacity} - ({combined(weights)})"},
            "observed": [{"output": f"y{n}", "value": each, "std": std} for n, each in enumerate(values.tolist())],
        },
        lambda: (capacity - mean) / deviation,
    )


def _curved_ridge():
    """A sharp reading of x·y leaves a thin hyperbola, and failure lies far along it."""
    x = np.linspace(0.3, 12, 40_001)
    density = stats.norm.pdf(x, 3, 0.8) * stats.norm.pdf(6, 2 * x, np.hypot(0.5 * x, 0.05))
    return Exact(
        {
            "random": {"x": {"mean": 3, "std": 0.8}, "y": {"mean": 2, "std": 0.5}, "s": {"mean": 0, "std": 0.3}},
            "outputs": {"product": "x * y"},
            "limit_states": {"g": "5.8 - x - s"},
            "observed": [{"output": "product", "value": 6, "std": 0.05}],
        },
        lambda: updated_beta(x, density, ndtr((x - 5.8) / 0.3)),
    )


PROOF_LOAD = {
    "inputs": {"test_load": 450},
    "random": {"r": {"distribution": "lognormal", "mean": 800, "cov": 0.48}, "load": LOAD},
    "limit_states": {"g": "r - load"},
    "observed": [{"holds": "g", "at": {"load": "= test_load"}}],
}
NEIGHBOURS = {
    "inputs": {"size": 800},
    "random": {
        "site": {"distribution": "lognormal", "mean": 1, "cov": 0.35},
        "pile": {"distribution": "lognormal", "mean": 1, "cov": 0.15},
        "load": LOAD,
    },
    "limit_states": {"g": "size * site * pile - load"},
    "observed": [{"holds": "g", "at": {"load": 600, "size": 800}, "anew": ["pile"]}] * 2,
}
UPDATES = {
    "proof load": Exact(PROOF_LOAD, lambda: proof_load_beta(450)),
    "two neighbours": Exact(NEIGHBOURS, neighbours_beta),
    "15 sharp readings": _sharp_readings(),
    "two explanations": _two_explanations(0.5, 5.5),
    "a remote explanation": _two_explanations(3.0, 5.0),
    "curved ridge": _curved_ridge(),
}


def _size_for(beta, beta_at, low, high):
    return lambda: brentq(lambda size: beta_at(size) - beta, low, high)


def gumbel_load_beta(size):
    r = np.linspace(1, 12 * size, 40_001)
    return updated_beta(r, lognormal(size, 0.3).pdf(r), gumbel(300, 0.1).sf(r))


def _paraboloid_beta(size):
    """Eight squared standard normals add up to a χ², on which FORM is far off."""
    q = np.linspace(0, 150, 15_001)
    return updated_beta(q, stats.chi2(8).pdf(q), ndtr(0.12 * q - size))


SOLUTIONS = {
    "lognormal and Gumbel": Exact(
        {
            "random": {"r": {"distribution": "lognormal", "mean": 1, "cov": 0.3}, "load": LOAD},
            "limit_states": {"g": "size * r - load"},
            "solve": {"for": "size", "between": [300, 5000], "beta": 3.8},
        },
        _size_for(3.8, gumbel_load_beta, 300, 5000),
    ),
    "paraboloid": Exact(
        {
            "random": dict.fromkeys(("s", *(f"x{n}" for n in range(8))), STANDARD),
            "limit_states": {"g": f"size - s - 0.12 * ({' + '.join(f'x{n}**2' for n in range(8))})"},
            "solve": {"for": "size", "between": [1, 9], "beta": 3.5},
        },
        _size_for(3.5, _paraboloid_beta, 1, 9),
    ),
    "a system that levels off": Exact(
        {
            "random": {"a": STANDARD, "b": STANDARD},
            "limit_states": {"stays": "size - a", "towers": "3.45 - b"},
            "solve": {"for": "size", "between": [1, 10], "beta": 3.3},
        },
        lambda: float(ndtri(ndtr(3.3) / ndtr(3.45))),
    ),
    "greatest load, by `monte_carlo`": Exact(
        {
            "random": {"r": {"mean": 10, "std": 1}, "s": {"cov": 0.2}},
            "limit_states": {"g": "r - s"},
            "solve": {"for": "s", "between": [2, 12], "beta": 2.5},
            "analysis": {"method": "monte_carlo"},
        },
        _size_for(2.5, lambda s: (10 - s) / np.hypot(1, 0.2 * s), 2, 12),
    ),
    "proof load, with `observed`": Exact(
        PROOF_LOAD | {"solve": {"for": "test_load", "between": [300, 700], "beta": 3.8}},
        _size_for(3.8, proof_load_beta, 300, 700),
    ),
}
