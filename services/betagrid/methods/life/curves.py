"""The variables that `life` adds to a result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.form.report import BY_STATE, RELIABILITY_FIELDS, search_fields
from betagrid.methods.life.service_life import AGE, ServiceLife
from betagrid.methods.outcome import EVALUATIONS, Field, Quantity
from betagrid.methods.problem import ProblemSpec

_BY_AGE = (*BY_STATE, AGE)
_CURVES = {
    "annual_beta": "β of a first failure in that year, given none before it",
    "cumulative_beta": "β of a failure in the coming years up to that one",
}
_OF_ONE_POINT = ("design_point", "dbeta_", "mode_")
"""FORM's variables that would be mistaken for those of the whole life."""


def life_fields(with_intervals: bool) -> dict[str, Field]:
    fields = {
        "beta": Field.beta(BY_STATE, "Reliability index β over the coming years"),
        "pf": Field.probability(BY_STATE, "Probability of failure in the coming years"),
        "limit_state_flags": RELIABILITY_FIELDS["limit_state_flags"],
        **{name: Field.beta(_BY_AGE, about) for name, about in _CURVES.items()},
        "remaining_life": Field((), "year", "Whole years before the annual β falls below its target, or the life ends"),
        **EVALUATIONS,
    }
    for name in (*_CURVES, "remaining_life") if with_intervals else ():
        for end in ("lower", "upper"):
            about = f"{end.capitalize()} end of the 95 % interval of {name}"
            fields[f"{name}_{end}"] = replace(fields[name], help=about, quantity=Quantity.BOUND)
    return fields


def life_axes(spec: ProblemSpec) -> dict[str, Any]:
    assert spec.life
    return {AGE: spec.life.ages.tolist()}


def worst_year_fields(spec: ProblemSpec) -> dict[str, Field]:
    """Declare what FORM says of the worst year alone: the importance, the stations' β and the outputs' moments."""
    fields = {
        name: replace(field, help=f"{field.help}, for one draw of the loads at worst_age")
        for name, field in search_fields(spec).items()
        if not name.startswith(_OF_ONE_POINT) and name not in EVALUATIONS
    }
    return fields | {"worst_age": Field((), "year", "The year in which it is weakest", quantity=Quantity.COUNT)}


def worst_year_values(spec: ProblemSpec, age: int, by_form: Mapping[str, Any]) -> dict[str, Any]:
    return {name: by_form[name] for name in worst_year_fields(spec) if name in by_form} | {"worst_age": age}


def remaining_life(life: ServiceLife, annual_beta: Array) -> float:
    """Count the years before the system's annual β, the last row, first falls below the target or has no value."""
    is_over = np.append(~(annual_beta[-1] >= life.annual_beta), True)
    years = int(is_over.argmax())
    return np.nan if np.isnan(annual_beta[-1, years : years + 1]).any() else years
