"""Seeded studies with `life`, each with exact annual and cumulative probabilities from `life_quadrature`.

Each kind is a function that fills in a draft of a study. It returns a function from the size, which multiplies every
resistance, to the hazards of each limit state and of their system. The size is then chosen for a random lifetime β.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtri

from tests.verification.life_quadrature import (
    absolute_load,
    accumulated,
    distribution,
    either,
    lognormal_nodes,
    mixed,
    nodes_above,
    resultant_load,
    sum_of_loads,
)

DAILY = 0.00273973
FAMILIES = ("gumbel", "gumbel", "gamma", "lognormal", "normal")
SHORT_TAILED = ("gumbel", "gamma")


class LifeProblem(NamedTuple):
    kind: str
    study: dict
    annual: np.ndarray
    """The probability of a first failure in a year given none before, as (limit states and any system, ages)."""
    cumulative: np.ndarray
    """The probability of a failure after `survived` and up to a year, in the same shape."""

    @property
    def remaining_life(self):
        too_low = -ndtri(self.annual[-1]) < self.study["life"]["annual_beta"]
        return int(too_low.argmax()) if too_low.any() else len(too_low)


class Part(NamedTuple):
    """A factor of a capacity: its expression, its values as (nodes..., years), and the weights of its nodes."""

    text: str
    values: np.ndarray
    weights: np.ndarray

    def times(self, other):
        values = np.expand_dims(self.values, tuple(range(-1 - other.weights.ndim, -1))) * other.values
        text = " * ".join(filter(None, [self.text, other.text]))
        return Part(text, values, np.multiply.outer(self.weights, other.weights))


class Draft:
    """A study in the making. Its random choices depend on the seed, and not on the fineness of the grids."""

    def __init__(self, seed, until, fineness):
        self.rng, self.fineness = np.random.default_rng([2027, seed]), fineness
        self.beta, drawn_until = self.rng.uniform(1.1, 4.9), self.whole(30, 100)
        self.until = until or drawn_until
        self.ages = np.arange(1, self.until + 1)
        self.survived = self.pick(0, self.year(0.05, 0.5))
        self.random, self.outputs, self.limit_states, self.observed = {}, {}, {}, []
        self.resistances = []

    def number(self, low, high):
        return float(f"{self.rng.uniform(low, high):.3g}")

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def year(self, low, high):
        """Draw a year between two shares of the life."""
        return max(round(self.rng.uniform(low, high) * self.until), 1)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def variable(self, name, family, mean, cov, **keys):
        self.random[name] = {"distribution": family, "mean": mean, "cov": cov, **keys}
        return self.random[name]

    def load(self, name, renews, families=FAMILIES, mean=(2, 5), cov=(0.1, 0.3), **keys):
        return self.variable(name, self.pick(*families), self.number(*mean), self.number(*cov), renews=renews, **keys)

    def process(self, *loads):
        return sum_of_loads(loads, self.fineness)

    def lasting(self, names, step):
        values, weights = lognormal_nodes([self.random[name] for name in names], step / self.fineness)
        return Part(" * ".join(names), values[:, None], weights)

    def resistance(self, name="r", mean=1.0, cov=(0.08, 0.2), step=0.15, **keys):
        """Add a lognormal resistance. One in three of those that last has a lognormal model factor."""
        self.variable(name, "lognormal", mean, self.number(*cov), **keys)
        self.resistances.append(name)
        if keys or self.pick(True, True, False):
            return self.lasting([name], step)
        self.variable(f"{name}_model", "lognormal", self.number(0.95, 1.1), self.number(0.03, 0.08))
        return self.lasting([f"{name}_model", name], step)

    def known_rate(self):
        rate = self.number(0.1 / self.until, 0.6 / self.until)
        return Part(f"{rate}", np.array([rate]), np.array(1.0))

    def random_rate(self, step=0.15):
        self.variable("rate", "lognormal", self.number(0.1 / self.until, 0.4 / self.until), self.number(0.2, 0.5))
        return self.lasting(["rate"], step)

    def decay(self, rate, text="age", exposure=None):
        """Return the share of a resistance that is left after the years of exposure, which are the age by default."""
        exposure = self.ages if exposure is None else exposure
        return Part(f"exp(-{rate.text} * {text})", np.exp(-rate.values * exposure), rate.weights)

    def late_decay(self, rate):
        start = self.year(0.15, 0.7)
        return self.decay(rate, f"max(age - {start}, 0)", np.maximum(self.ages - start, 0))

    def no_decay(self):
        return Part("", np.ones(self.until), np.array(1.0))

    def known_decay(self):
        """Draw no loss, a loss from the start or a late one. None of them adds a lasting variable."""
        return self.pick(self.no_decay(), self.decay(self.known_rate()), self.late_decay(self.known_rate()))

    def any_decay(self):
        return self.known_decay() if self.pick(True, False) else self.decay(self.random_rate())

    def single(self, capacity, effect, process):
        """Add the only limit state, and return the function of its hazards."""
        self.limit_states["g"] = f"{capacity.text} - {effect}"
        return lambda size: mixed(process(size * capacity.values), capacity.weights)[None]

    def against_sum(self, capacity, *loads):
        names = [name for name, variable in self.random.items() if any(variable is load for load in loads)]
        return self.single(capacity, " - ".join(names), self.process(*loads))

    def system(self, capacities, hazard):
        """Return the hazards of each limit state and of their system, given the `hazard` of all capacities together.

        For one limit state, the others count up to `survived`. After that their capacities are infinite.
        """

        def hazards(size):
            whole = [size * capacity for capacity in capacities]
            ended = [np.where(self.ages > self.survived, np.inf, capacity) for capacity in whole]
            cases = [[*ended[:place], whole[place], *ended[place + 1 :]] for place in range(len(whole))]
            return np.array([hazard(*case) for case in [*cases, whole]])

        return hazards

    def study(self, size):
        """Return the study without its `life`. The size multiplies the resistances and any proof load."""

        def sized(keys, key):
            return keys | {key: round(size * keys[key], 12)}

        random = self.random | {name: sized(self.random[name], "mean") for name in self.resistances}
        observed = [entry | {"at": sized(entry["at"], "s")} if "holds" in entry else entry for entry in self.observed]
        parts = {"random": random, "outputs": self.outputs, "limit_states": self.limit_states, "observed": observed}
        return {"model": "formula"} | {key: part for key, part in parts.items() if part}


def steady(draft):
    return draft.against_sum(draft.resistance().times(draft.no_decay()), draft.load("s", 1))


def late_loss(draft):
    return draft.against_sum(draft.resistance().times(draft.late_decay(draft.random_rate())), draft.load("s", 1))


def random_start(draft):
    draft.variable("start", "lognormal", draft.year(0.2, 0.6), draft.number(0.15, 0.5))
    start = draft.lasting(["start"], 0.04)
    decay = draft.decay(draft.known_rate(), "max(age - start, 0)", np.maximum(draft.ages - start.values, 0))
    capacity = draft.resistance(step=0.2).times(decay._replace(weights=start.weights))
    return draft.against_sum(capacity, draft.load("s", 1))


def survival(draft):
    """The resistance scatters far more than the load, so the years survived act as a proof load."""
    draft.survived = draft.whole(min(10, draft.until // 3), min(50, draft.until // 2))
    capacity = draft.resistance(cov=(0.25, 0.4), step=0.02).times(draft.pick(draft.no_decay(), draft.known_decay()))
    return draft.against_sum(capacity, draft.load("s", 1, ["gumbel"], cov=(0.04, 0.08)))


def ageing_alone(draft):
    """No load renews, so a year without a loss has a probability of exactly 0, unless it is the first."""
    decay = draft.pick(draft.decay, draft.late_decay)(draft.random_rate())
    return draft.against_sum(draft.resistance().times(decay), draft.load("s", "never"))


def daily(draft):
    return draft.against_sum(draft.resistance().times(draft.any_decay()), draft.load("s", DAILY, ["gumbel"]))


def daily_occurs(draft):
    load = draft.load("s", DAILY, cov=(0.2, 0.4), occurs=draft.pick(0.0003, 0.003, 0.03, 0.3))
    return draft.against_sum(draft.resistance().times(draft.known_decay()), load)


def two_rates(draft):
    slower, faster = draft.pick((5, 0.25), (10, 1), (2, 0.5), (7, DAILY), (1, 0.25), (0.5, 0.05), (1, DAILY))
    loads = draft.load("s1", slower, SHORT_TAILED, cov=(0.2, 0.5)), draft.load("s2", faster, ["gumbel"])
    return draft.against_sum(draft.resistance().times(draft.known_decay()), *loads)


def slow_alone(draft):
    """Without a loss, only a year in which the load renews can see a failure."""
    return draft.against_sum(draft.resistance().times(draft.any_decay()), draft.load("s", draft.whole(2, 12)))


def slow_dominant(draft):
    slow = draft.load("s1", draft.whole(4, 12), SHORT_TAILED, mean=(3, 5), cov=(0.25, 0.35))
    fast = draft.load("s2", draft.pick(1, 0.25), ["gumbel"], mean=(0.5, 1), cov=(0.2, 0.3))
    return draft.against_sum(draft.resistance().times(draft.known_decay()), slow, fast)


def _three_loads(draft, periods, step=0.15):
    loads = [
        draft.load(f"s{number}", period, SHORT_TAILED, mean=(2, 3), cov=(0.25, 0.35))
        for number, period in enumerate(periods, 1)
    ]
    return draft.against_sum(draft.resistance(cov=(0.06, 0.14), step=step).times(draft.known_decay()), *loads)


def three_rates(draft):
    return _three_loads(draft, draft.pick((5, 1, 0.25), (8, 0.5, 0.05), (1, 0.5, 0.125), (10, 0.2, DAILY)))


def two_slow(draft):
    periods = draft.pick((5, 3), (7, 2), (10, 4), (10, 5), (6, 6))
    return _three_loads(draft, (*periods, draft.pick(1, 0.25)), step=0.3)


def same_rate(draft):
    return _three_loads(draft, draft.pick((5, 1, 1), (1, 0.25, 0.25), (1, 1, 0.1), (4, 0.5, 0.5)))


def resultant(draft):
    for name, period in zip(("s1", "s2"), draft.pick((1, 1), (1, 0.25), (0.5, 0.05), (0.25, 0.25)), strict=True):
        draft.random[name] = {"mean": draft.pick(0, draft.number(0, 2)), "std": draft.number(0.7, 1.2)}
        draft.random[name]["renews"] = period
    process = resultant_load(draft.random["s1"], draft.random["s2"], draft.fineness)
    return draft.single(draft.resistance().times(draft.any_decay()), "sqrt(s1**2 + s2**2)", process)


def two_sided(draft):
    load = {"mean": draft.number(-0.2, 0.2), "std": draft.number(0.8, 1.5), "renews": draft.pick(1, 0.25, 0.05)}
    draft.random["s"] = load
    return draft.single(draft.resistance().times(draft.any_decay()), "abs(s)", absolute_load(load))


def model_factor(draft):
    """A lasting factor multiplies one of two loads, so each of its nodes has a load process of its own."""
    periods = draft.pick((1, 1), (1, 0.25), (0.25, 1), (0.1, 0.5))
    scaled, other = (
        draft.load(name, period, SHORT_TAILED, mean=(2, 4), cov=(0.2, 0.3))
        for name, period in zip(("s1", "s2"), periods, strict=True)
    )
    draft.variable("theta", "lognormal", 1, draft.number(0.08, 0.18))
    theta, capacity = draft.lasting(["theta"], 0.3), draft.resistance().times(draft.known_decay())
    processes = [draft.process(scaled | {"mean": scaled["mean"] * value}, other) for value in theta.values[:, 0]]
    return draft.single(
        capacity._replace(weights=np.outer(theta.weights, capacity.weights)),
        "theta * s1 - s2",
        lambda values: np.array([process(values) for process in processes]),
    )


def inspection(draft):
    """The loss is read once or twice, and is between well below and well above what was expected."""
    draft.survived = draft.year(0.25, 0.5)
    rate = draft.random_rate(step=0.05)
    loss, weights = np.minimum(rate.values * draft.ages, 1), rate.weights
    true_rate = distribution(draft.random["rate"]).ppf(draft.number(0.05, 0.98))
    for age in sorted({draft.survived, draft.pick(draft.survived, draft.year(0.1, 0.25))}):
        std = draft.number(0.06 * true_rate * age, 0.25 * true_rate * age)
        value = draft.number(true_rate * age - std, true_rate * age + std)
        draft.observed.append({"output": "loss", "value": value, "std": std, "at": {"age": age}})
        weights = weights * stats.norm.pdf(value, loss[:, age - 1], std)
    draft.outputs["loss"] = "min(rate * age, 1)"
    capacity = draft.resistance(step=0.2).times(Part("(1 - loss)", 1 - loss, weights))
    return draft.against_sum(capacity, draft.load("s", 1, ["gumbel", "gamma", "lognormal"]))


def proof_load(draft):
    """The test cuts off the lower tail of the resistance, at a place that depends on the rate of loss."""
    draft.survived = draft.year(0.1, 0.5)
    age, decay = draft.pick(draft.survived, draft.whole(1, draft.survived)), draft.any_decay()
    resistance, level = draft.resistance(cov=(0.15, 0.3)), draft.number(0.5, 0.85)
    draft.observed.append({"holds": "g", "at": {"age": age, "s": level}})
    left = decay.values.reshape(-1, draft.until)
    factors = [draft.random[name] for name in resistance.text.split(" * ")]
    values, weights = nodes_above(factors, level / left[:, age - 1], round(120 * draft.fineness))
    capacity = Part(resistance.times(decay).text, values[..., None] * left, weights * decay.weights)
    return draft.against_sum(capacity, draft.load("s", 1, ["gumbel"], cov=(0.1, 0.2)))


def _member(draft, number, load, step=0.15):
    """Add a limit state with a resistance of its own, in proportion to the load of this name."""
    mean = round(draft.number(0.85, 1.25) * draft.random[load]["mean"] / 3, 3)
    capacity = draft.resistance(f"r{number}", mean, step=step).times(draft.known_decay())
    draft.limit_states[f"g{number}"] = f"{capacity.text} - {load}"
    return capacity


def shared_load(draft):
    """Two resistances carry one load. Half of the problems have a third limit state, which shares nothing."""
    process = draft.process(draft.load("s", draft.pick(1, 1, 0.25, 5), ["gumbel"], cov=(0.15, 0.3)))
    members = [_member(draft, 1, "s", step=0.12), _member(draft, 2, "s", step=0.13)]
    weights = np.outer(members[0].weights, members[1].weights)
    if draft.pick(True, False):
        own_process = draft.process(draft.load("s3", 1, ["gumbel"], cov=(0.15, 0.3)))
        members.append(_member(draft, 3, "s3"))

    def hazard(first, second, *third):
        pair = mixed(process(np.minimum(first[:, None], second)), weights)
        return either(pair, *(mixed(own_process(capacity), members[2].weights) for capacity in third))

    return draft.system([member.values for member in members], hazard)


def _own_loads(draft):
    """Add a load for each of two or three limit states, and return their processes."""
    periods = [1, draft.pick(1, 0.25, 5), draft.pick(1, 0.125, 3)][: draft.whole(2, 3)]
    return [
        draft.process(draft.load(f"s{number}", period, SHORT_TAILED, mean=(2.7, 3.3), cov=(0.12, 0.25)))
        for number, period in enumerate(periods, 1)
    ]


def shared_resistance(draft):
    """Each limit state has its own load and loss, so the survival of one tells of the resistance of all."""
    processes, resistance = _own_loads(draft), draft.resistance(cov=(0.12, 0.3), step=0.08)
    members = [resistance.times(draft.known_decay()) for _ in processes]
    draft.limit_states = {f"g{number}": f"{member.text} - s{number}" for number, member in enumerate(members, 1)}

    def hazard(*capacities):
        hazards = [process(capacity) for process, capacity in zip(processes, capacities, strict=True)]
        return mixed(either(*hazards), resistance.weights)

    return draft.system([member.values for member in members], hazard)


def nothing_shared(draft):
    processes = _own_loads(draft)
    members = [_member(draft, number, f"s{number}") for number in range(1, len(processes) + 1)]

    def hazard(*capacities):
        parts = zip(processes, capacities, members, strict=True)
        return either(*(mixed(process(capacity), member.weights) for process, capacity, member in parts))

    return draft.system([member.values for member in members], hazard)


def _since_repair(draft, year):
    return f"where(age > {year}, age - {year}, age)", np.where(draft.ages > year, draft.ages - year, draft.ages)


def repair(draft):
    """The loss is made good once, or at regular intervals. The resistance and the rate of loss stay the same."""
    period = draft.year(0.2, 0.4)
    regular = f"(age - {period} * floor((age - 1) / {period}))", (draft.ages - 1) % period + 1
    decay = draft.decay(draft.random_rate(), *draft.pick(regular, _since_repair(draft, draft.year(0.3, 0.8))))
    return draft.against_sum(draft.resistance().times(decay), draft.load("s", 1, cov=(0.08, 0.2)))


def replacement(draft):
    """The resistance is drawn anew, before or after `survived`. A random rate of loss lasts through that."""
    year = draft.year(0.25, 0.75)
    rate = draft.random_rate() if draft.pick(True, False) else draft.known_rate()
    decay = draft.decay(rate, *_since_repair(draft, year))
    resistance = draft.resistance(cov=(0.12, 0.25), step=0.1, renews=[year])
    process = draft.process(draft.load("s", 1, ["gumbel"], cov=(0.1, 0.2)))
    draft.limit_states["g"] = f"r * {decay.text} - s"

    def given_rate(left):
        spans = np.split(process(resistance.values * left), [year], axis=1)
        return np.concatenate([mixed(span, resistance.weights) for span in spans])

    return lambda size: mixed(
        np.array([given_rate(size * left) for left in decay.values.reshape(-1, draft.until)]), decay.weights
    )[None]


KINDS = {
    kind.__name__: kind
    for kind in (
        *(steady, late_loss, random_start, survival, ageing_alone, daily, daily_occurs),
        *(two_rates, slow_alone, slow_dominant, three_rates, two_slow, same_rate, resultant, two_sided, model_factor),
        *(inspection, proof_load, shared_load, shared_resistance, nothing_shared, repair, replacement),
    )
}


def kind_of(seed):
    return list(KINDS)[seed % len(KINDS)]


def _size_for(seed, beta, until):
    """Find a size that gives the system about this lifetime β, on coarse grids.

    The search comes from above. Once the years survived are unlikely, a smaller size need not give a lower β, so it
    stops where their probability is one half.
    """
    draft = Draft(seed, until, fineness=0.4)
    hazards, beta = KINDS[kind_of(seed)](draft), draft.beta if beta is None else beta

    def excess(log_size):
        system = hazards(np.exp(log_size))[-1]
        before, after = (accumulated(np.append(0, span))[-1] for span in np.split(system, [draft.survived]))
        return np.clip(min(-ndtri(after) - beta, -ndtri(before)), -10, 10)

    return float(f"{np.exp(brentq(excess, 0, np.log(300), xtol=0.005)):.3g}")


def life_problem(seed, *, beta=None, until=None, fineness=1):
    """Build the problem of a seed. `beta` and `until` replace the random ones, and `fineness` refines the grids."""
    size, draft = _size_for(seed, beta, until), Draft(seed, until, fineness)
    annual = KINDS[kind_of(seed)](draft)(size)[:, draft.survived :]
    # The target is near the annual β of some year, so that the remaining life often ends before `until`.
    some_year = np.quantile(annual[-1][annual[-1] > 0], draft.rng.random())
    target = round(float(-ndtri(some_year)) + draft.rng.uniform(-0.15, 0.05), 2)
    life = {"survived": draft.survived, "until": draft.until, "annual_beta": target}
    return LifeProblem(kind_of(seed), draft.study(size) | {"life": life, "seed": seed}, annual, accumulated(annual))
