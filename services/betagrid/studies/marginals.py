"""Builds a random variable's distribution from its keys.

A distribution is given in one of three ways: by test results, by its parameters, or by a standard deviation or c.o.v.
together with a mean or a characteristic value.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from betagrid.errors import InputError
from betagrid.formatting import listed
from betagrid.probability.distributions import DISTRIBUTIONS
from betagrid.probability.distributions.discrete import Discrete
from betagrid.probability.distributions.family import Family, NoSuchDistributionError, check_mean_between
from betagrid.probability.distributions.student import predictive
from betagrid.probability.few_tests import FewTests
from betagrid.probability.marginals import Marginal
from betagrid.studies.schema import RandomEntry
from betagrid.studies.sizes import SizeEntry

_PARAMETERS = ("shape", "scale", "location", "mode", "values", "probabilities")
_BOUNDS = ("lower", "upper")
"""These keys are parameters of some distributions, and truncate the others."""
_SEARCH_STEPS = 2.0 ** np.arange(-8, 6)
"""The distances from a characteristic value at which to look for the mean, as multiples of std or of that value."""


def own_mean(entry: RandomEntry, place: str) -> float | None:
    """The mean, or the median where there is none, if the entry fixes it rather than taking the input's value."""
    if entry.mean is not None:
        return -entry.mean if isinstance(entry, SizeEntry) else entry.mean
    if entry.value is None and entry.data is None and not _has_its_parameters(entry):
        return None
    as_given = {"characteristic": entry.characteristic_probability, "return_period": None}
    if entry.return_period:
        marginal_of(entry, None, place)  # which refuses a return period that has no such probability
    return marginal_of(entry.model_copy(update={"occurs": None, "maximum_of": None, **as_given}), None, place).nominal


def own_means(random: Mapping[str, RandomEntry]) -> dict[str, float]:
    return {name: mean for name, entry in random.items() if (mean := own_mean(entry, f"random.{name}")) is not None}


@lru_cache(maxsize=4096)
def marginal_of(entry: RandomEntry, nominal: float | None, place: str) -> Marginal:
    """Build the marginal distribution. `nominal` is the input's value."""
    if isinstance(entry, SizeEntry):
        return _as_written(entry, None if nominal is None else abs(nominal), place).mirrored()
    return _as_written(entry, nominal, place)


def _as_written(entry: RandomEntry, nominal: float | None, place: str) -> Marginal:
    try:
        if entry.std is not None and entry.cov is not None:
            raise NoSuchDistributionError("both std and cov are given. Keep one.")
        _check_return_period(entry)
        if entry.data is not None:
            draw = _from_tests(entry)
        elif _has_its_parameters(entry):
            draw = _from_parameters(entry)
        else:
            draw = _from_spread(entry, nominal)
    except NoSuchDistributionError as error:
        raise InputError(f"{place}.{error.key}".rstrip("."), str(error)) from None
    occurs, count = 1.0 if entry.occurs is None else entry.occurs, entry.maximum_of or 1.0
    if not occurs:
        return Marginal(Discrete((0.0,)))
    if isinstance(draw.family, Discrete):
        return Marginal(draw.family.or_zero(occurs) if occurs < 1 else draw.family, maximum_of=count)
    # Whether an accident occurs in one year says nothing of the next, so draws that may not occur stay independent.
    is_shared = entry.data is not None and entry.draws == "shared" and occurs == 1
    tests = FewTests(len(entry.data), bool(_given(entry, "cov", "std"))) if is_shared else None
    return Marginal(draw.family, draw.lower, draw.upper, occurs, count, tests=tests)


def _given(entry: RandomEntry, *keys: str) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(entry, key)) is not None}


def _needed(family: type[Family]) -> list[str]:
    return [key for key, needed in family.parameters().items() if needed]


def _has_its_parameters(entry: RandomEntry) -> bool:
    needed = _needed(DISTRIBUTIONS[entry.distribution])
    return entry.std is None and entry.cov is None and len(_given(entry, *needed)) == len(needed)


def _refuse_any(entry: RandomEntry, keys: tuple[str, ...], reason: str) -> None:
    for key in _given(entry, *keys):
        raise NoSuchDistributionError(f"{reason} Remove {key}.", key)


def _check_return_period(entry: RandomEntry) -> None:
    if entry.return_period is None:
        return
    _refuse_any(entry, ("characteristic",), "the return period fixes the characteristic value's probability.")
    if entry.renews is not None and not isinstance(entry.renews, float):
        raise NoSuchDistributionError("a return period needs a period under renews, such as 1.", "return_period")
    if not 0 < (entry.characteristic_probability or 0) < 1:
        raise NoSuchDistributionError(
            f"no value is exceeded once in {entry.return_period:g} years, given occurs and renews. Check them.",
            "return_period",
        )


def _from_tests(entry: RandomEntry) -> Marginal:
    _refuse_any(entry, ("mean", "value", *_PARAMETERS), "the test results fix the distribution.")
    known = entry.std if entry.cov is None else entry.cov * abs(float(np.mean(entry.data)))
    return Marginal(predictive(DISTRIBUTIONS[entry.distribution], entry.data, known), **_given(entry, *_BOUNDS))


def _from_parameters(entry: RandomEntry) -> Marginal:
    kind = DISTRIBUTIONS[entry.distribution]
    parameters, fixed = kind.parameters(), f"{listed(_needed(kind))} fix a {kind.name} variable."
    foreign = (*_PARAMETERS, "value", *(_BOUNDS if kind is Discrete else ()))
    _refuse_any(entry, tuple(key for key in foreign if key not in parameters), fixed)
    if entry.distribution == "uniform" and entry.lower == entry.upper:
        return Marginal(Discrete((entry.lower,)))
    family = kind(**_given(entry, *parameters))
    if entry.mean is not None and not math.isclose(entry.mean, family.moments[0]):
        raise NoSuchDistributionError(f"{fixed} It takes its mean from them. Remove mean.", "mean")
    return Marginal(family, **_given(entry, *(key for key in _BOUNDS if key not in parameters)))


def _from_spread(entry: RandomEntry, nominal: float | None) -> Marginal:
    kind = DISTRIBUTIONS[entry.distribution]
    fix = f"Give {listed(_needed(kind))}" + ("." if kind is Discrete else ", or cov or std with a mean.")
    if kind is Discrete:
        raise NoSuchDistributionError(f"a discrete variable has no mean or spread to give. {fix}")
    for key in _given(entry, *(key for key in _PARAMETERS if key not in kind.beside_moments)):
        if key not in kind.parameters():
            if len(owners := [name for name, family in DISTRIBUTIONS.items() if key in family.parameters()]) == 1:
                fix = f"Write 'distribution: {owners[0]}', or remove it."
            raise NoSuchDistributionError(f"a {kind.name} variable has no {key}. {fix}", key)
        spread = "does not go with a spread" if _given(entry, "cov", "std") else "alone does not fix the variable"
        raise NoSuchDistributionError(f"{key} {spread}. {fix}", key)
    if lacking := [key for key in kind.beside_moments if key in _needed(kind) and getattr(entry, key) is None]:
        raise NoSuchDistributionError(f"a mean and a spread do not fix a {kind.name} variable. Give {listed(lacking)}.")
    if entry.return_period and entry.value is None and entry.mean is None:
        entry = entry.model_copy(update={"value": nominal})
    if entry.value is not None:
        _refuse_any(entry, ("mean",), "the characteristic value replaces the mean.")
        return _with_characteristic_value(entry, fix)
    if (mean := nominal if entry.mean is None else entry.mean) is None:
        raise NoSuchDistributionError("there is no value to vary around. Give mean, or a value under inputs.")
    return _with_mean(entry, mean, fix)


def _with_mean(entry: RandomEntry, mean: float, fix: str) -> Marginal:
    kind = DISTRIBUTIONS[entry.distribution]
    if entry.cov and mean == 0:
        raise NoSuchDistributionError("cov is relative to the mean, which is 0. Give std.")
    std = entry.std if entry.cov is None else entry.cov * abs(mean)
    if std is None and (std := kind.implied_std(mean)) is None:
        raise NoSuchDistributionError(f"the spread is missing. {fix}")
    if not std:
        check_mean_between(mean, **_given(entry, *_BOUNDS))
        return Marginal(Discrete((mean,)))
    family = kind.with_moments(mean, std, **_given(entry, *kind.beside_moments))
    return Marginal(family, **_given(entry, *(key for key in _BOUNDS if key not in kind.beside_moments)))


def _with_characteristic_value(entry: RandomEntry, fix: str) -> Marginal:
    """Find the mean at which one draw, after any truncation, has the characteristic value as its quantile."""
    from scipy.optimize import brentq

    if (probability := entry.characteristic_probability) is None:
        raise NoSuchDistributionError(
            "this is a characteristic value, but its probability is missing. Add 'characteristic: 0.05', or call it "
            "mean.",
            "value",
        )
    z, spread = ndtri(np.array([probability])), entry.std or abs(entry.value)

    def excess(mean: float) -> float:
        return float(_with_mean(entry, mean, fix).draw_from_normal(z)[0]) - entry.value

    tried, refusals = {}, []
    for mean in entry.value + spread * np.concatenate(
        [[0], _SEARCH_STEPS, -_SEARCH_STEPS, _SEARCH_STEPS[_SEARCH_STEPS < 0.5] - 1]
    ):
        try:
            # With a c.o.v., a mean of the other sign would be another variable altogether.
            if entry.std is not None or mean * entry.value >= 0:
                tried[float(mean)] = excess(float(mean))
        except NoSuchDistributionError as error:
            refusals.append(error)
    if not tried:
        raise refusals[0]
    brackets = [(low, high) for low, high in pairwise(sorted(tried)) if tried[low] * tried[high] <= 0]
    if not brackets:
        raise NoSuchDistributionError(
            f"no {entry.distribution} variable with this spread has {entry.value:g} as its "
            f"{probability:g} quantile. Check the spread and the bounds, or choose a lognormal.",
            "value",
        )
    nearest = min(brackets, key=lambda ends: abs(ends[0] - entry.value))
    return _with_mean(entry, brentq(excess, *nearest, xtol=1e-14 * spread), fix)
