"""Solvers that hide a failure mode in one tail of a variable, each with its pf by quadrature.

A load s, of Gumbel's distribution, sways a frame whose stiffness is the geometric mean of many lognormal parts. That is
lognormal itself, so pf has a closed form given s and the brace's strength b. The hidden mode multiplies the sway.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import ndtr

from tests.solvers.samples import script

_STIFFNESS, _ITS_SPREAD = 8.0, 0.05
"""The median, and the standard deviation of the logarithm."""
_LOAD = stats.gumbel_r(4 - np.euler_gamma * 0.4 * math.sqrt(6) / math.pi, 0.4 * math.sqrt(6) / math.pi)
_BRACES = {
    "lognormal": (
        {"distribution": "lognormal", "mean": 15.5, "cov": 0.35},
        stats.lognorm(math.sqrt(math.log1p(0.35**2)), scale=15.5 / math.hypot(1, 0.35)),
    ),
    "normal": ({"mean": 10, "std": 2}, stats.norm(10, 2)),
    "uniform": ({"distribution": "uniform", "lower": 0, "upper": 1}, stats.uniform()),
}


class HiddenMode(NamedTuple):
    variables: int
    factor: str
    """On the sway, in terms of s and b. Where it is infinite, the solver raises an error."""
    brace: str = "lognormal"

    def study(self, seed, **surrogate):
        """The study and its files."""
        parts = self.variables - 2
        spread = _ITS_SPREAD * math.sqrt(parts)
        part = {"distribution": "lognormal", "mean": math.exp(spread**2 / 2), "cov": math.sqrt(math.expm1(spread**2))}
        random = {f"r{number}": part for number in range(parts)}
        random |= {"b": _BRACES[self.brace][0], "s": {"distribution": "gumbel", "mean": 4, "cov": 0.1}}
        body = f"""
            from numpy import inf, maximum, where
            assert (factor := float({self.factor})) < inf
            return factor * s / {_STIFFNESS} / math.prod(parts.values()) ** (1 / {parts})
        """
        study = {
            "model": "external",
            "solver": {"python": "beam.py:solve", "outputs": ["sway"]},
            "random": random,
            "limit_states": {"g": "1 - sway"},
            "analysis": {"method": "auto", "surrogate": surrogate},
            "seed": seed,
        }
        return study, script(body, "s, b, **parts")

    def pf(self):
        """By the midpoint rule over the normal scores of s and b. The grid is turned, so that no jump lies along it."""
        axis, cosine, sine = np.linspace(-8, 8, 1601), math.cos(0.37), math.sin(0.37)
        weights = stats.norm.pdf(axis) * (axis[1] - axis[0])
        first, second = np.meshgrid(axis, axis, sparse=True)
        s = _LOAD.isf(ndtr((cosine * first - sine * second).clip(-8, 8)))
        b = _BRACES[self.brace][1].isf(ndtr((sine * first + cosine * second).clip(-8, 8)))
        factor = eval(self.factor, vars(np) | {"s": s, "b": b})  # noqa: S307 - the text is this file's own
        return float(weights @ ndtr(np.log(factor * s / _STIFFNESS) / _ITS_SPREAD) @ weights)


HIDDEN_MODES = {
    "none": HiddenMode(20, "1"),
    "jump": HiddenMode(20, "where(s > b, 5, 1)"),
    "jump, upper tail": HiddenMode(8, "where(b > 50, 5, 1)"),
    "jump, few variables": HiddenMode(3, "where(s > b, 5, 1)"),
    "jump, many variables": HiddenMode(40, "where(s > b, 5, 1)"),
    "jump that is safe at the medians": HiddenMode(12, "where(b < 6, 1.7, 1)"),
    "jump at the end of a range": HiddenMode(10, "where(b > 0.9998, 3, 1)", "uniform"),
    "jump in the load's own tail": HiddenMode(10, "where(s > 6.5, 2, 1)"),
    "jumps in both tails": HiddenMode(15, "where((b < 4.2) | (b > 52), 4, 1)"),
    "kink": HiddenMode(20, "maximum(1, (5.5 / b) ** 3)"),
    "kink, upper tail": HiddenMode(6, "1 + maximum(0, b - 16)", "normal"),
    "collapse": HiddenMode(20, "where(s > b, inf, 1)"),
    "collapse, upper tail": HiddenMode(5, "where(b > 17, inf, 1)", "normal"),
    "jump before a collapse": HiddenMode(10, "where(b < 0, inf, where(b < 3, 5, 1))", "normal"),
}
