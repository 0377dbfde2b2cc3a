"""Solvers that hide a failure mode in one tail of a variable, each with its pf by quadrature.

A load s, of Gumbel's distribution, sways a frame whose stiffness is the geometric mean of many lognormal parts. That is
lognormal itself, so pf has a closed form given s and the brace's strength b. The hidden mode multiplies the sway.
"""

import inspect
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import inf, maximum, where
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
    factor: Callable
    """On the sway, from s and b. Its source goes into the solver. Where it is infinite, the solver raises an error."""
    brace: str = "lognormal"

    def study(self, seed, **surrogate):
        """The study and its files."""
        parts = self.variables - 2
        spread = _ITS_SPREAD * math.sqrt(parts)
        part = {"distribution": "lognormal", "mean": math.exp(spread**2 / 2), "cov": math.sqrt(math.expm1(spread**2))}
        random = {f"r{number}": part for number in range(parts)}
        random |= {"b": _BRACES[self.brace][0], "s": {"distribution": "gumbel", "mean": 4, "cov": 0.1}}
        body = (
            "from numpy import inf, maximum, where\n"
            f"{inspect.getsource(self.factor)}"
            f"assert (factor := float({self.factor.__name__}(s, b))) < inf\n"
            f"return factor * s / {_STIFFNESS} / math.prod(parts.values()) ** (1 / {parts})"
        )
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
        return float(weights @ ndtr(np.log(self.factor(s, b) * s / _STIFFNESS) / _ITS_SPREAD) @ weights)


def no_mode(s, b):
    return 1


def jump(s, b):
    return where(s > b, 5, 1)


def jump_upper_tail(s, b):
    return where(b > 50, 5, 1)


def jump_that_is_safe_at_the_medians(s, b):
    return where(b < 6, 1.7, 1)


def jump_at_the_end_of_a_range(s, b):
    return where(b > 0.9998, 3, 1)


def jump_in_the_loads_own_tail(s, b):
    return where(s > 6.5, 2, 1)


def jumps_in_both_tails(s, b):
    return where((b < 4.2) | (b > 52), 4, 1)


def kink(s, b):
    return maximum(1, (5.5 / b) ** 3)


def kink_upper_tail(s, b):
    return 1 + maximum(0, b - 16)


def collapse(s, b):
    return where(s > b, inf, 1)


def collapse_upper_tail(s, b):
    return where(b > 17, inf, 1)


def jump_before_a_collapse(s, b):
    return where(b < 0, inf, where(b < 3, 5, 1))


HIDDEN_MODES = {
    "none": HiddenMode(20, no_mode),
    "jump": HiddenMode(20, jump),
    "jump, upper tail": HiddenMode(8, jump_upper_tail),
    "jump, few variables": HiddenMode(3, jump),
    "jump, many variables": HiddenMode(40, jump),
    "jump that is safe at the medians": HiddenMode(12, jump_that_is_safe_at_the_medians),
    "jump at the end of a range": HiddenMode(10, jump_at_the_end_of_a_range, "uniform"),
    "jump in the load's own tail": HiddenMode(10, jump_in_the_loads_own_tail),
    "jumps in both tails": HiddenMode(15, jumps_in_both_tails),
    "kink": HiddenMode(20, kink),
    "kink, upper tail": HiddenMode(6, kink_upper_tail, "normal"),
    "collapse": HiddenMode(20, collapse),
    "collapse, upper tail": HiddenMode(5, collapse_upper_tail, "normal"),
    "jump before a collapse": HiddenMode(10, jump_before_a_collapse, "normal"),
}
