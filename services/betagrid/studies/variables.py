"""A study's `random` and `correlation` keys, as the joint distribution at one design."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.models.contract import Design, Number, design_value
from betagrid.models.extended import ExtendedModel
from betagrid.probability.distributions import DISTRIBUTIONS
from betagrid.probability.joint import Correlation, Joint, Variable
from betagrid.probability.marginals import Marginal
from betagrid.studies.schema import RandomEntry, validated
from betagrid.studies.values import cell_row, checked_number, find_spec, quantity
from betagrid.units import number_in

_LARGEST_COV = 5


def read_random(model: ExtendedModel, name: str, data: Any, place: str) -> RandomEntry:
    """The entry with its quantities as numbers."""
    spec = find_spec(model, name, place)
    if not isinstance(spec, Number) or not spec.varies or spec.whole:
        raise InputError(place, f"{name} shapes the design, so it cannot be random. Sweep it instead.")
    entry = validated(RandomEntry, data, place)
    numbers: dict[str, float] = {}
    for key in entry.model_fields_set - {"distribution", "per"}:
        value, where = getattr(entry, key), f"{place}.{key}"
        if key in ("cov", "correlation_length"):
            numbers[key] = number_in("" if key == "cov" else "m", value, where)
        else:
            numbers[key] = (checked_number if key == "mean" else quantity)(spec, value, where)
        if key in ("cov", "std", "correlation_length") and numbers[key] < 0:
            raise InputError(where, f"{numbers[key]:g} is negative. Give 0 or more.")
    if numbers.get("cov", 0) >= _LARGEST_COV:
        raise InputError(
            f"{place}.cov", f"cov is a fraction, so {entry.cov} is huge. Write '{entry.cov} %', or give std."
        )
    if entry.per == "member" and not spec.members:
        raise InputError(f"{place}.per", f"{name} has no members to vary between. Remove per.")
    return entry.model_copy(update=numbers)


def read_correlations(data: Any, random: Mapping[str, RandomEntry], place: str) -> tuple[Correlation, ...]:
    pairs: dict[frozenset[str], Correlation] = {}
    for entry in data if isinstance(data, list) else [] if data is None else [data]:
        if not (isinstance(entry, list) and len(entry) == 3 and all(isinstance(name, str) for name in entry[:2])):
            raise InputError(
                place, f"{entry!r:.60} is not a correlation. Write a list of [variable, variable, coefficient]."
            )
        for name in entry[:2]:
            if name not in random:
                raise InputError(place, f"'{name}' is not under random. {suggest(name, random)}")
        first, second, pearson = *entry[:2], number_in("", entry[2], place)
        if frozenset(entry[:2]) in pairs:
            raise InputError(place, f"{first} and {second} are correlated twice. Remove one.")
        pairs[frozenset(entry[:2])] = first, second, pearson
    return tuple(pairs.values())


def own_mean(entry: RandomEntry) -> float | None:
    """The mean, if the entry fixes it rather than taking the input's value."""
    if entry.mean is None and (moments := _moments_from_bounds(entry)):
        return moments[0]
    return entry.mean


def own_means(random: Mapping[str, RandomEntry]) -> dict[str, float]:
    return {name: mean for name, entry in random.items() if (mean := own_mean(entry)) is not None}


def _moments_from_bounds(entry: RandomEntry) -> tuple[float, float] | None:
    """The mean and deviation, if the entry gives two bounds and no spread, and its family needs no more."""
    if None in (entry.lower, entry.upper) or entry.std is not None or entry.cov is not None:
        return None
    return DISTRIBUTIONS[entry.distribution].moments_between(entry.lower, entry.upper)


def marginal_of(entry: RandomEntry, nominal: float | None, place: str) -> Marginal:
    mean = nominal if (given := own_mean(entry)) is None else given
    if mean is None:
        raise InputError(place, "there is no value to vary around. Give mean, or a value under inputs.")
    if entry.std is not None and entry.cov is not None:
        raise InputError(place, "both std and cov are given. Keep one.")
    family = DISTRIBUTIONS[entry.distribution]
    if moments := _moments_from_bounds(entry):
        if entry.lower > entry.upper or not math.isclose(mean, moments[0]):
            reason = f"a {family.name} variable needs lower below upper, and takes its mean from them. Correct it."
            raise InputError(place, reason)
        return Marginal(family.name, mean, moments[1])
    if entry.cov and mean == 0:
        raise InputError(place, "cov is relative to the mean, which is 0. Give std.")
    std = entry.std if entry.cov is None else entry.cov * abs(mean)
    if std is None and (std := family.implied_std(mean)) is None:
        ways = "cov or std, or lower and upper" if family.moments_between(0, 1) else "cov or std"
        raise InputError(place, f"the spread is missing. Give {ways}.")
    bounds = -math.inf if entry.lower is None else entry.lower, math.inf if entry.upper is None else entry.upper
    marginal = Marginal(entry.distribution, mean, std, *bounds)
    if fault := marginal.fault():
        raise InputError(place, fault)
    return marginal


def variable_of(model: ExtendedModel, design: Design, name: str, entry: RandomEntry) -> Variable:
    place, spec = f"random.{name}", model.spec(name)
    assert isinstance(spec, Number)
    if "." in name:
        cell_row(design, name, place)
    nominal, profile = design_value(design, name), None
    if isinstance(nominal, tuple):
        if entry.cov is None or entry.model_fields_set & {"mean", "lower", "upper"} or not np.mean(nominal):
            raise InputError(place, "this input has a value for each member, so give only a distribution and cov.")
        nominal, profile = float(np.mean(nominal)), np.array(nominal) / np.mean(nominal)
    marginal = marginal_of(entry, nominal, place)
    if entry.per == "group":
        if entry.correlation_length is not None:
            raise InputError(f"{place}.correlation_length", "this needs a value for each member. Add 'per: member'.")
        return Variable(name, marginal, profile=profile)
    axis, distances = spec.members or "", None
    members = model.base.axes(design)[axis]
    if entry.correlation_length:
        positions = np.reshape(model.base.member_positions(design, axis), (members, -1))
        distances = np.linalg.norm(positions[:, None] - positions, axis=-1) / entry.correlation_length
    return Variable(name, marginal, members, axis, distances, profile)


def joint_of(
    model: ExtendedModel,
    design: Design,
    random: Mapping[str, RandomEntry],
    correlations: tuple[Correlation, ...],
    place: str,
) -> tuple[Joint, dict[str, float]]:
    """The variables that matter, and the values of those that do not vary. An unused one is neither."""
    variables = {name: variable_of(model, design, name, entry) for name, entry in random.items()}
    if (count := sum(variable.size for variable in variables.values())) > limits.VARIABLES:
        raise InputError(
            "random", f"{count:,} variables, members counted, are over the limit of {limits.VARIABLES:,}. Use fewer."
        )
    for first, second, _ in correlations:
        if first == second and not variables[first].members:
            raise InputError(
                place, f"{first} is one variable, so it cannot correlate with itself. Give it 'per: member'."
            )
        if first == second and variables[first].distances is not None:
            raise InputError(place, f"the members of {first} already correlate by its correlation_length. Remove one.")
    correlated = {name for *names, pearson in correlations if pearson for name in names}
    unused = {*model.unused_variables} - correlated
    constants = {name: v.marginal.mean for name, v in variables.items() if not v.marginal.std and v.profile is None}
    active = [variable for name, variable in variables.items() if variable.marginal.std and name not in unused]
    return Joint(active, correlations, place), constants
