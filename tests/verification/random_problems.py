"""Seeded problems with exact answers, built from random pieces.

A piece is a margin of variables of its own, and its probability is SciPy's. The linear ones may also share one normal
load. Limit states join pieces in series, in parallel and by rare switches, and may use the same ones. Given the shared
load the pieces are independent, so an exact pf is a sum over which of them fail, integrated over that load.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

from tests.bare import compute

SHARED = np.linspace(-9, 9, 361)
MOST_PIECES = 10
ON_FORM_ALONE = {"form_is_off"}
"""It says that the sampled pf stands, so it neither excuses a wrong one nor casts doubt on a right one."""


class Event(NamedTuple):
    margin: str
    fails: Callable
    """From whether each piece fails, (pieces, cases), to whether this does."""


class Builder:
    def __init__(self, seed):
        self.rng = np.random.default_rng([2026, seed])
        self.size = round(2 * 50 ** self.rng.random())
        self.random, self.outputs = {}, {}
        self.probabilities, self.events = [], []
        self.share = self.rng.choice([0, 0, self.rng.uniform(0.3, 0.9)])
        self.load = self.variable(mean=0, std=1) if self.share else ""

    @property
    def room(self):
        return self.size - len(self.random)

    def variable(self, **keys):
        name = f"x{len(self.random) + 1}"
        self.random[name] = keys
        return name

    def count(self, spare=0):
        return int(self.rng.integers(1, max((self.room - spare) // 2, 1) + 1))

    def normal_sum(self, count):
        """Of deviation 1, with its mean."""
        weights = self.rng.uniform(0.2, 1, count)
        deviations, means = (weights / np.linalg.norm(weights)).tolist(), self.rng.uniform(0, 5, count).tolist()
        names = [self.variable(mean=mean, std=std) for mean, std in zip(means, deviations, strict=True)]
        return " + ".join(names), sum(means)

    def linear(self, pf, count=0):
        total, mean = self.normal_sum(count or self.count())
        beta, own = -ndtri(pf), np.sqrt(1 - self.share**2)
        shared = f" - {self.share} * {self.load}" if self.share else ""
        return f"{beta + own * mean} - {own} * ({total}){shared}", ndtr((self.share * SHARED - beta) / own)

    def two_sided(self, pf):
        total, mean = self.normal_sum(self.count())
        beta, offset = -ndtri(pf / 2), self.rng.uniform(0, 0.3)
        return f"{beta} - abs({total} - {mean - offset})", ndtr(offset - beta) + ndtr(-offset - beta)

    def lognormal_product(self, pf):
        shapes = self.rng.uniform(0.05, 0.4, self.count())
        names = [self.variable(distribution="lognormal", shape=shape, scale=1) for shape in shapes.tolist()]
        return f"{' * '.join(names)} - {np.exp(ndtri(pf) * np.linalg.norm(shapes))}", pf

    def gamma_sum(self, pf):
        shapes = self.rng.uniform(1, 6, self.count())
        names = [self.variable(distribution="gamma", shape=shape, scale=1) for shape in shapes.tolist()]
        return f"{stats.gamma(shapes.sum()).isf(pf)} - ({' + '.join(names)})", pf

    def squares(self, pf):
        names = [self.variable(mean=0, std=1) for _ in range(min(self.count(), 6))]
        return f"{np.sqrt(stats.chi2(len(names)).isf(pf))} - sqrt({' + '.join(f'{x}**2' for x in names)})", pf

    def one_variable(self, pf):
        keys, exact = [
            ({"distribution": "gumbel", "location": 5, "scale": 1, "maximum_of": 50}, stats.gumbel_r(5 + np.log(50))),
            ({"distribution": "gev", "location": 5, "scale": 1, "shape": 0.1}, stats.genextreme(-0.1, 5)),
            ({"distribution": "student", "location": 0, "scale": 1, "shape": 5}, stats.t(5)),
            ({"distribution": "weibull", "shape": 3, "scale": 2}, stats.weibull_min(3, scale=2)),
            ({"distribution": "triangular", "lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, 0, 4)),
        ][self.rng.integers(5)]
        return f"{exact.isf(pf)} - {self.variable(**keys)}", pf

    def cannot_fail(self, pf):
        return f"{self.rng.uniform(1.05, 2)} - {self.variable(distribution='uniform', lower=0, upper=1)}", 0.0

    def accident(self, pf):
        """A normal sum, and an impact that is rare in one of the three ways to write it."""
        rarity, size = pf ** self.rng.uniform(0.3, 0.95), self.rng.uniform(2, 6)
        way = self.rng.integers(3) if self.room > 2 else self.rng.integers(2)
        total, mean = self.normal_sum(self.count(spare=2))
        spread = 0 if way == 0 else 0.15 * size
        if way == 0:
            impact = self.variable(distribution="discrete", values=[0, size], probabilities=[1 - rarity, rarity])
        elif way == 1:
            impact = self.variable(mean=size, std=spread, occurs=rarity)
        else:
            chance = self.variable(distribution="uniform", lower=0, upper=1)
            impact = f"where({chance} < {rarity}, {self.variable(mean=size, std=spread)}, 0)"

        def exact(beta):
            return (1 - rarity) * ndtr(-beta) + rarity * ndtr((size - beta) / np.hypot(1, spread))

        beta = optimize.brentq(lambda beta: exact(beta) - pf, -10, 30)
        return f"{beta + mean} - ({total}) - {impact}", exact(beta)

    def piece(self, margin, probability):
        number = len(self.probabilities)
        self.probabilities.append(np.broadcast_to(probability, SHARED.shape))
        return Event(margin, lambda failing: failing[number])

    def scaled(self, event):
        """In a unit of its own, and sometimes as an output."""
        margin = f"{10 ** self.rng.uniform(-6, 9):.3g} * ({event.margin})"
        if self.rng.random() < 0.3:
            self.outputs[name := f"y{len(self.outputs) + 1}"] = margin
            margin = name
        return event._replace(margin=margin)

    def event(self, pf, depth, may_be_safe=False):
        if self.events and (self.room < 1 or len(self.probabilities) >= MOST_PIECES or self.rng.random() < 0.1):
            return self.scaled(self.events[self.rng.integers(len(self.events))])
        way = self.rng.choice(["piece", "min", "max", "where"], p=[0.25, 0.4, 0.2, 0.15]) if depth else "piece"
        if way == "piece" or self.room < 2:
            kinds = [self.linear] * 3 + [self.two_sided, self.lognormal_product, self.gamma_sum, self.squares]
            kinds += [self.one_variable] + [self.accident] * 2 * (self.room > 1)
            if may_be_safe and self.rng.random() < 0.15:
                return self.scaled(self.piece(*self.cannot_fail(pf)))
            self.events.append(self.piece(*kinds[self.rng.integers(len(kinds))](pf)))
            return self.scaled(self.events[-1])
        if way == "where":
            rarity = pf ** self.rng.uniform(0.3, 0.8)
            chance = self.piece(f"{self.variable(distribution='uniform', lower=0, upper=1)} < {rarity}", rarity)
            rare, usual = self.event(pf / rarity, depth - 1), self.event(pf / 10 ** self.rng.uniform(0, 3), depth - 1)
            return Event(
                f"where({chance.margin}, {rare.margin}, {usual.margin})",
                lambda failing: np.where(chance.fails(failing), rare.fails(failing), usual.fails(failing)),
            )
        count = int(self.rng.integers(2, 5 if way == "min" else 4))
        targets = [pf ** (1 / count)] * count
        if way == "min":
            targets = [pf, *(pf / 10 ** self.rng.uniform(0, 3, count - 1))]
        terms = [self.event(each, depth - 1, way == "min" and each < pf) for each in targets]
        terms = [terms[place] for place in self.rng.permutation(count)]
        joined = np.any if way == "min" else np.all
        return Event(
            f"{way}({', '.join(term.margin for term in terms)})",
            lambda failing: joined([term.fails(failing) for term in terms], axis=0),
        )

    def exact(self, events):
        failing = np.array(list(product([False, True], repeat=len(self.probabilities)))).T
        weights = stats.norm.pdf(SHARED) * (SHARED[1] - SHARED[0])
        for fails, probability in zip(failing, self.probabilities, strict=True):
            weights = weights * np.where(fails[:, None], probability, 1 - probability)
        each = [event.fails(failing) for event in events]
        return np.array([*each, np.any(each, axis=0)][: len(each) + (len(each) > 1)]) @ weights.sum(axis=1)


def random_problem(seed):
    """A study, and the exact pf of each of its limit states and of their system."""
    builder, events = Builder(seed), []
    for _ in range(builder.rng.choice([1, 1, 2, 3, 4])):
        events.append(builder.event(10 ** builder.rng.uniform(-8, -2.5), depth=2))
    if builder.room > 0:
        # The variables that are left make one more mode of the first limit state.
        last = builder.scaled(builder.piece(*builder.linear(10 ** builder.rng.uniform(-9, -4), builder.room)))
        first = events[0]
        events[0] = Event(f"min({first.margin}, {last.margin})", lambda each: first.fails(each) | last.fails(each))
    limit_states = {f"g{number}": event.margin for number, event in enumerate(events, 1)}
    study = {"model": "formula", "random": builder.random, "outputs": builder.outputs, "limit_states": limit_states}
    return study | {"seed": seed}, builder.exact(events)


@dataclass(frozen=True)
class Trial:
    seed: int
    variables: int
    routes: list
    exact: np.ndarray
    ratio: np.ndarray
    held: np.ndarray
    set_aside: np.ndarray
    """Whether each limit state has only a bound, as it cannot matter. One that holds counts as right."""
    doubts: list
    """For each limit state, the flags that bear on its pf."""
    form_is_off: bool
    has_any_flag: bool
    calls: int

    @property
    def factor(self):
        with np.errstate(divide="ignore"):
            return np.nan_to_num(np.maximum(self.ratio, 1 / self.ratio), nan=np.inf)

    @property
    def silently_wrong(self):
        return any(factor > 2 and not doubts for factor, doubts in zip(self.factor, self.doubts, strict=True))


def trial(seed):
    study, exact = random_problem(seed)
    result = compute(study)
    raised = [set(result["flag"].values[own].tolist()) for own in result["limit_state_flags"].values]
    held = (result["pf_lower"].values <= exact) & (exact <= result["pf_upper"].values)
    set_aside = np.array(["too_safe_to_matter" in each for each in raised])
    return Trial(
        seed=seed,
        variables=len(study["random"]),
        routes=result["route"].values.tolist(),
        exact=exact,
        ratio=np.where(set_aside & held, 1, result["pf"].values / exact),
        held=held,
        set_aside=set_aside,
        doubts=[each - ON_FORM_ALONE - {"too_safe_to_matter"} for each in raised],
        form_is_off=any(each & ON_FORM_ALONE for each in raised),
        has_any_flag=bool(result["flags"].values.any()),
        calls=int(result["evaluations"]),
    )
