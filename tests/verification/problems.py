"""Reliability problems with exact answers. The RP numbers are those of TNO's Black-box Reliability Challenge.

Every pf here is worked out afresh, in closed form or by quadrature, without Betagrid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr

ROOT_2 = np.sqrt(2)
STANDARD = {"mean": 0, "std": 1}


@dataclass
class Benchmark:
    variables: list[dict]
    margin: str
    exact: Callable[[], float]

    @cached_property
    def pf(self):
        return float(self.exact())

    def study(self, seed=1, **analysis):
        random = {f"x{number}": variable for number, variable in enumerate(self.variables, 1)}
        return {
            "model": "formula",
            "random": random,
            "limit_states": {"g": self.margin},
            "analysis": analysis,
            "seed": seed,
        }


def over_normal(probability, low=-12, high=12, corners=None):
    """The mean of a conditional probability over a standard normal variable."""
    density = stats.norm.pdf
    return integrate.quad(
        lambda u: density(u) * probability(u), low, high, points=corners, epsabs=0, epsrel=1e-7, limit=500
    )[0]


def over_plane(fails, cells=3001):
    """The probability of a region of two standard normals, on a grid that is turned so that no edge lies along it."""
    axis = np.linspace(-7.5, 7.5, cells)
    weights = stats.norm.pdf(axis) * (axis[1] - axis[0])
    cosine, sine = np.cos(0.37), np.sin(0.37)
    return sum(
        weight * weights @ fails(cosine * a - sine * axis, sine * a + cosine * axis)
        for a, weight in zip(axis, weights, strict=True)
    )


def total(first, last, power=""):
    return " + ".join(f"x{number}{power}" for number in range(first, last + 1))


def four_branch_safe(v):
    return (abs(v) < 3.5) * (1 - 2 * ndtr(-3 - 0.2 * v**2))


def over_space(probability, variables):
    """The mean of a conditional probability over normal variables, by Gauss and Hermite's rule."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(11)
    points = np.meshgrid(*(each["mean"] + each["std"] * nodes for each in variables), sparse=True)
    return (
        math.prod(np.meshgrid(*[weights / weights.sum()] * len(variables), sparse=True)) * probability(*points)
    ).sum()


RP38 = [{"mean": mean, "std": mean / 10} for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)]
RP60 = [
    {"distribution": "lognormal", "mean": mean, "cov": cov}
    for mean, cov in ((2200, 0.1), (2100, 0.1), (2300, 0.1), (2000, 0.1), (1200, 0.4))
]
RP91 = [{"mean": m, "std": s} for m, s in ((0.07433, 0.005), (0.1, 0.01), (13, 60), (4751, 48), (-684, 11))]


def rp38_given_all_but_x3(x1, x2, x4, x5, x6, x7):
    shape = (x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)) / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))
    return ndtr((x2 * np.cbrt(x1 * shape / 311_800) - 3.81) / 0.381)


def rp55():
    """The difference of the two is triangular, and fails between the roots of the quartic and beyond the line."""
    roots = np.roots([0.6, 0, 0, -1 / ROOT_2, 0.2])
    first, second = np.sort(roots[roots.imag == 0].real)
    beyond = stats.triang(0.5, -2, 4).sf
    return 2 * (beyond(first) - beyond(second) + beyond(5 / ROOT_2 - 2.2))


def rp60_given_the_load(u):
    one, two, three, four, loads = (
        stats.lognorm(np.sqrt(np.log1p(each["cov"] ** 2)), scale=each["mean"] / np.hypot(1, each["cov"]))
        for each in RP60
    )
    load = loads.median() * np.exp(loads.args[0] * u)
    weak, broken = (1 - two.sf(level) * three.sf(level) for level in (load, load / 2))
    group = four.cdf(load / 2) * weak + (four.cdf(load) - four.cdf(load / 2)) * broken
    return 1 - one.sf(load) * (1 - group)


def rp91_given_the_stresses(x3, x4, x5):
    """Its first mode is some 400,000 from failing, and the others need only the thickness x1."""
    return ndtr((np.maximum(np.sqrt(x3**2 + x4**2 - x3 * x4 + 3 * x5**2), x4) / 84_000 - 0.07433) / 0.005)


PROBLEMS = {
    "RP22": Benchmark(
        [STANDARD] * 2,
        "2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2",
        lambda: over_normal(lambda v: ndtr(-2.5 - 0.2 * v**2)),
    ),
    "RP24": Benchmark(
        [{"mean": 10, "std": 3}] * 2,
        "2.5 - 0.2357*(x1 - x2) + 0.00463*(x1 + x2 - 20)**4",
        lambda: over_normal(lambda v: ndtr(-(2.5 + 0.00463 * (3 * ROOT_2 * v) ** 4) / (0.2357 * 3 * ROOT_2))),
    ),
    "RP25": Benchmark(
        [STANDARD] * 2,
        "max(x1**2 - 8*x2 + 16, -16*x1 + x2 + 32)",
        lambda: over_normal(lambda u: max(ndtr(-2 - u**2 / 8) - ndtr(32 - 16 * u), 0), 2, 8, [2.2, 2.5]),
    ),
    "RP28": Benchmark(
        [{"mean": 78064, "std": 11710}, {"mean": 0.0104, "std": 0.00156}],
        "x1*x2 - 146.14",
        lambda: over_normal(lambda u: ndtr((146.14 / (78064 + 11710 * u) - 0.0104) / 0.00156), -6.66) + ndtr(-6.66),
    ),
    "RP31": Benchmark(
        [STANDARD] * 2, "2 - x2 + 256*x1**4", lambda: over_normal(lambda u: ndtr(-2 - 256 * u**4), -1, 1)
    ),
    "RP33": Benchmark(
        [STANDARD] * 3,
        "min(3*sqrt(3) - x1 - x2 - x3, 3 - x3)",
        lambda: ndtr(-3) + over_normal(lambda u: ndtr((u - 3 * np.sqrt(3)) / ROOT_2), high=3),
    ),
    "RP35": Benchmark(
        [STANDARD] * 2,
        "min(2 - x2 + exp(-0.1*x1**2) + (0.2*x1)**4, 4.5 - x1*x2)",
        lambda: over_plane(lambda a, b: (b >= 2 + np.exp(-0.1 * a**2) + (0.2 * a) ** 4) | (a * b >= 4.5)),
    ),
    "RP38": Benchmark(
        RP38,
        "155900 - x1*x2**3/(2*x3**3) * (x4**2 - 4*x5*x6*x7**2 + x4*(x6 + 4*x5 + 2*x6*x7))/(x4*x5*(x4 + x6 + 2*x6*x7))",
        lambda: over_space(rp38_given_all_but_x3, RP38[:2] + RP38[3:]),
    ),
    "RP53": Benchmark(
        [{"mean": 1.5, "std": 1}, {"mean": 2.5, "std": 1}],
        "sin(2.5*x1) + 2 - (x1**2 + 4)*(x2 - 1)/20",
        lambda: over_normal(lambda u: ndtr(1.5 - 20 * (np.sin(2.5 * (u + 1.5)) + 2) / ((u + 1.5) ** 2 + 4))),
    ),
    "RP54": Benchmark(
        [{"distribution": "exponential", "mean": 1, "std": 1}] * 20,
        f"{total(1, 20)} - 8.951",
        lambda: stats.gamma.cdf(8.951, 20),
    ),
    "RP55": Benchmark(
        [{"distribution": "uniform", "lower": -1, "upper": 1}] * 2,
        "min(0.2 + 0.6*(x1 - x2)**4 - abs(x1 - x2)/sqrt(2), 5/sqrt(2) - 2.2 - abs(x1 - x2))",
        rp55,
    ),
    "RP57": Benchmark(
        [STANDARD] * 2,
        "min(max(3 - x1**2 + x2**3, 2 - x1 - 8*x2), (x1 + 3)**2 + (x2 + 3)**2 - 4)",
        lambda: over_plane(lambda a, b: ((a**2 - b**3 >= 3) & (a + 8 * b >= 2)) | ((a + 3) ** 2 + (b + 3) ** 2 <= 4)),
    ),
    "RP60": Benchmark(
        RP60,
        "min(x1 - x5, max(min(x2, x3, x4) - x5/2, x4 - x5, min(x2, x3) - x5))",
        lambda: over_normal(rp60_given_the_load),
    ),
    "RP63": Benchmark(
        [STANDARD] * 100,
        f"0.1*({total(2, 100, '**2')}) - 4.5 - x1",
        lambda: over_normal(lambda u: stats.chi2.cdf(45 + 10 * u, 99), -4.5),
    ),
    "RP75": Benchmark([STANDARD] * 2, "3 - x1*x2", lambda: 2 * over_normal(lambda u: ndtr(-3 / u), 1e-9)),
    "RP77": Benchmark(
        [{"mean": 10, "std": 0.5}, STANDARD, {"mean": 4, "std": 1}],
        "where(x3 <= 5, x1 - x2 - x3, x3 - x2)",
        lambda: over_normal(lambda u: ndtr((u - 6) / np.sqrt(1.25)), high=1) + over_normal(lambda u: ndtr(-4 - u), 1),
    ),
    "RP89": Benchmark(
        [STANDARD] * 2,
        "min(8 - x1**2 - x2, 6 - x1/5 - x2)",
        lambda: over_normal(lambda u: ndtr(-min(8 - u**2, 6 - u / 5))),
    ),
    "RP91": Benchmark(
        RP91,
        "min(0.847 + 0.96*x2 + 0.986*x3 - 0.216*x4 + 0.077*x2**2 + 0.11*x3**2 + 7/378*x4**2 - x3*x2 - 0.106*x2*x4"
        " - 0.11*x3*x4, 84000*x1/sqrt(x3**2 + x4**2 - x3*x4 + 3*x5**2) - 1, 84000*x1/abs(x4) - 1)",
        lambda: over_space(rp91_given_the_stresses, RP91[2:]),
    ),
    "RP107": Benchmark([STANDARD] * 10, f"5*sqrt(10) - ({total(1, 10)})", lambda: ndtr(-5)),
    "RP110": Benchmark(
        [STANDARD] * 2,
        "min(where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2))",
        lambda: 1 - ndtr(4) * ndtr(5),
    ),
    "RP111": Benchmark([STANDARD] * 2, "12.5 - abs(x1*x2)", lambda: 4 * over_normal(lambda u: ndtr(-12.5 / u), 1e-9)),
    "four-branch": Benchmark(
        [STANDARD] * 2,
        "min(3 + 0.1*(x1 - x2)**2 - abs(x1 + x2)/sqrt(2), 7/sqrt(2) - abs(x1 - x2))",
        lambda: over_normal(lambda v: 1 - four_branch_safe(v), corners=[-3.5, 3.5]),
    ),
    "step": Benchmark([STANDARD] * 2, "where(x1 + x2 > 6, -1, 1)", lambda: ndtr(-6 / ROOT_2)),
    "sphere": Benchmark([STANDARD] * 10, f"45 - ({total(1, 10, '**2')})", lambda: stats.chi2.sf(45, 10)),
    "two-sided": Benchmark([STANDARD] * 30, f"4.5 - abs({total(1, 30)})/sqrt(30)", lambda: 2 * ndtr(-4.5)),
    "series of 20": Benchmark(
        [STANDARD] * 20, f"4.5 - max({total(1, 20).replace(' +', ',')})", lambda: 1 - ndtr(4.5) ** 20
    ),
    "parallel of 5": Benchmark([STANDARD] * 5, f"1.5 - min({total(1, 5).replace(' +', ',')})", lambda: ndtr(-1.5) ** 5),
}

ISHIGAMI = {
    "model": "formula",
    "random": {name: {"distribution": "uniform", "lower": -np.pi, "upper": np.pi} for name in ("x1", "x2", "x3")},
    "outputs": {"y": "sin(x1) + 7*sin(x2)**2 + 0.1*x3**4*sin(x1)"},
}
_OF_FIRST, _OF_SECOND, _OF_BOTH = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
ISHIGAMI_FIRST = np.array([_OF_FIRST, _OF_SECOND, 0]) / (_OF_FIRST + _OF_SECOND + _OF_BOTH)
ISHIGAMI_TOTAL = np.array([_OF_FIRST + _OF_BOTH, _OF_SECOND, _OF_BOTH]) / (_OF_FIRST + _OF_SECOND + _OF_BOTH)

CORRELATED_SUM = {
    "model": "formula",
    "random": {"x1": STANDARD, "x2": STANDARD, "x3": {"mean": 0, "std": 3}},
    "correlation": [["x2", "x3", 0.6]],
    "outputs": {"y": "x1 + x2 + x3"},
}
# Of a correlated pair, each gets the mean of what it explains alone and of what it adds to the other.
SUM_SHAPLEY = np.array([1, ((1 + 0.6 * 3) ** 2 + 0.64) / 2, ((3 + 0.6) ** 2 + 0.64 * 9) / 2]) / (
    1 + 1 + 9 + 2 * 0.6 * 3
)
