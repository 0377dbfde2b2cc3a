"""A random variable's `renews`: a period in years, a list of ages, or `never`."""

import math
from collections.abc import Mapping
from typing import Any

from betagrid.errors import InputError
from betagrid.methods.life.service_life import Renewal
from betagrid.models.contract import Design
from betagrid.models.declarations import Number
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import ExtendedModel
from betagrid.studies.life.entry import whole_years
from betagrid.studies.schema import RandomEntry
from betagrid.studies.tied_inputs import finite_value, operand
from betagrid.studies.values import checked_number, expression_in

NEVER = "never"
_PERIOD = Number("renews", "year", None, "", at_least=1e-6)
_NEARLY_WHOLE = 0.02
"""A ratio of two periods may be this far from a whole number, as is that of a year to a week."""


def is_nearly_whole(ratio: float) -> bool:
    return abs(ratio - round(ratio)) <= _NEARLY_WHOLE * ratio


def read_renews(value: Any, place: str) -> float | str | tuple[int | Expression, ...]:
    if isinstance(value, str) and value.strip().casefold() == NEVER:
        return NEVER
    if isinstance(value, list):
        return tuple(expression_in(item, place) or whole_years(item, place) for item in value)
    if isinstance(value, bool) or (isinstance(value, str) and not value.lstrip(" .")[:1].isdigit()):
        raise InputError(place, "give a period in years, such as 1 or '1 day', a list of ages, such as [40], or never.")
    period = checked_number(_PERIOD, value, place)
    if not is_nearly_whole(ratio := max(period, 1 / period)):
        low, high = (whole ** math.copysign(1, period - 1) for whole in (math.floor(ratio), math.ceil(ratio)))
        raise InputError(
            place,
            f"a period is whole years, or fits a whole number of times into one. Give {low:.4g} or {high:.4g}.",
        )
    return float(round(period)) if period * (1 + _NEARLY_WHOLE) >= 1 else period


def with_ages(model: ExtendedModel, design: Design, random: Mapping[str, RandomEntry]) -> dict[str, RandomEntry]:
    """Evaluate the ages that are given as expressions."""

    def age_of(item: int | Expression, place: str) -> int:
        if not isinstance(item, Expression):
            return item
        for name in {*item.names} & random.keys():
            raise InputError(place, f"an age cannot follow the random {name}. Give a number, or sweep it.")
        return whole_years(finite_value(item, lambda name: operand(model, design, random, name, place), place), place)

    resolved = dict(random)
    for name, entry in random.items():
        if isinstance(entry.renews, tuple):
            ages = tuple(age_of(item, f"random.{name}.renews") for item in entry.renews)
            resolved[name] = entry.model_copy(update={"renews": ages})
    return resolved


def renewals_of(random: Mapping[str, RandomEntry], until: int) -> dict[str, Renewal]:
    """Return the variables that are drawn more than once in a life, from the slowest to the fastest."""
    found = {}
    for name, entry in random.items():
        if isinstance(entry.renews, tuple):
            starts = tuple(sorted({age + 1 for age in entry.renews if 0 < age < until}))
            found[name] = Renewal(len(starts) + 1, starts, is_periodic=False)
        elif isinstance(period := entry.renews, float):
            starts = tuple(range(1, until + 1, math.ceil(period)))[1:]
            # Periods that are typed to different digits, such as 0.083 and 1 month, are the same.
            per_year = round(1 / period) if period <= 1 else 0
            found[name] = Renewal((len(starts) + 1) * max(per_year, 1), starts, per_year)
    return {name: renewal for name, renewal in sorted(found.items(), key=lambda item: item[1]) if renewal.draws > 1}
