"""A study's `random` and `correlation` keys, as the joint distribution at one design."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.models.contract import Design, design_value
from betagrid.models.declarations import Number
from betagrid.models.extended import ExtendedModel
from betagrid.probability.joint import Correlation, Joint, Variable
from betagrid.studies.life.renewals import read_renews
from betagrid.studies.marginals import marginal_of
from betagrid.studies.schema import RandomEntry, validated
from betagrid.studies.values import cell_row, checked_number, find_spec, quantity
from betagrid.units import number_in

_LARGEST_COV = 5
_LISTS = ("values", "probabilities", "data")
_WORDS = ("distribution", "per", "describes", "draws")
_PLAIN_KEYS = {
    spec.name: spec
    for spec in (
        Number("cov", "", None, ""),
        Number("shape", "", None, ""),
        Number("probabilities", "", None, "", at_least=0, at_most=1),
        Number("characteristic", "", None, "", above=0, at_most=1 - 1e-15),
        Number("occurs", "", None, "", at_least=0, at_most=1),
        Number("maximum_of", "", None, "", above=0, at_most=1e12),
        Number("renews", "year", None, ""),
        Number("return_period", "year", None, "", above=1, at_most=1e9),
        Number("correlation_length", "m", None, ""),
    )
}
"""The keys whose numbers are not in the variable's own unit."""


def unit_of_key(spec: Number, key: str) -> str:
    """The unit of one key, such as std, of the random variable that `spec` declares."""
    return "" if key in _WORDS else _PLAIN_KEYS.get(key, spec).unit


def read_random(model: ExtendedModel, name: str, data: Any, place: str) -> RandomEntry:
    """The entry with its quantities as numbers, and its lists as tuples."""
    spec = find_spec(model, name, place)
    if not isinstance(spec, Number) or not spec.varies or spec.whole:
        raise InputError(place, f"{name} shapes the design, so it cannot be random. Sweep it instead.")
    entry = validated(RandomEntry, data, place)
    given = {key: value for key, value in entry if value is not None and key not in _WORDS}
    numbers: dict[str, Any] = {key: _read_key(spec, key, value, f"{place}.{key}") for key, value in given.items()}
    if numbers.get("cov", 0) >= _LARGEST_COV:
        raise InputError(
            f"{place}.cov", f"cov is a fraction, so {entry.cov} is huge. Write '{entry.cov} %', or give std."
        )
    if entry.per == "member" and not spec.members:
        raise InputError(f"{place}.per", f"{name} has no members to vary between. Remove per.")
    return entry.model_copy(update=numbers)


def _read_key(spec: Number, key: str, value: Any, place: str) -> Any:
    def number(item: Any, where: str) -> float:
        if key in _PLAIN_KEYS or key in ("mean", "value", "values", "data"):
            return checked_number(_PLAIN_KEYS.get(key, spec), item, where)
        return quantity(spec, item, where)

    if key == "renews":
        return read_renews(value, place)
    if key in _LISTS or (key == "shape" and isinstance(value, list)):
        if not isinstance(value, list) or not value:
            raise InputError(place, "expected a list of numbers. Write it as in [31.2, 35.8, 33.1].")
        return tuple(number(item, f"{place}.{count}") for count, item in enumerate(value, 1))
    if (read := number(value, place)) < 0 and key in ("cov", "std", "correlation_length"):
        raise InputError(place, f"{read:g} is negative. Give 0 or more.")
    return read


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


def variable_of(model: ExtendedModel, design: Design, name: str, entry: RandomEntry) -> Variable:
    place, spec = f"random.{name}", model.spec(name)
    assert isinstance(spec, Number)
    if "." in name:
        cell_row(design, name, place)
    nominal, profile = design_value(design, name), None
    if isinstance(nominal, tuple):
        in_its_unit = (entry.mean, entry.value, entry.data, entry.lower, entry.upper, entry.location)
        if entry.cov is None or any(value is not None for value in in_its_unit) or not np.mean(nominal):
            raise InputError(place, "this input has a value for each member, so give only a distribution and cov.")
        nominal, profile = float(np.mean(nominal)), np.array(nominal) / np.mean(nominal)
    marginal = marginal_of(entry, nominal, place)
    if entry.per == "group":
        if entry.correlation_length is not None:
            raise InputError(f"{place}.correlation_length", "this needs a value for each member. Add 'per: member'.")
        return Variable(name, marginal, profile=profile)
    if entry.data is not None:
        raise InputError(
            f"{place}.per",
            "the statistical uncertainty of a few tests is the same for all members, and must not average out. Remove "
            "per, or give mean and cov.",
        )
    axis, distances = spec.members or "", None
    members = model.base.axes(design)[axis]
    if entry.correlation_length:
        positions = np.reshape(model.base.member_positions(design, axis), (members, -1))
        distances = np.sqrt(sum((along[:, None] - along) ** 2 for along in positions.T)) / entry.correlation_length
    return Variable(name, marginal, members, axis, distances, profile)


def joint_of(
    model: ExtendedModel,
    design: Design,
    random: Mapping[str, RandomEntry],
    correlations: tuple[Correlation, ...],
    place: str,
) -> tuple[Joint, dict[str, float]]:
    """The joint distribution of the variables that are used, and the values of those that are constant."""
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
    fixed = {name: variable for name, variable in variables.items() if variable.marginal.is_constant}
    constants = {name: variable.marginal.nominal for name, variable in fixed.items() if variable.profile is None}
    active = [variable for name, variable in variables.items() if name not in fixed and name not in unused]
    return Joint(active, correlations, place), constants
