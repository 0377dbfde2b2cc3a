"""What the numbers of a result with `life` refer to: their period, their year, and whether they are only bounds."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from betagrid.errors import InputError
from betagrid.formatting import counted
from betagrid.methods.life.service_life import AGE, ServiceLife
from betagrid.methods.outcome import Quantity
from betagrid.results.glossary import Glossary
from betagrid.studies.life.entry import LifeEntry
from betagrid.studies.targets import class_named
from betagrid.units import number_in
from betagrid.views.quantities import target_beta

OF_THE_PERIOD = ("beta", "pf", "prior_beta", "prior_pf")
"""The variables that cover all the coming years."""
CURVES = ("annual_beta", "cumulative_beta")
_GENERAL_DIMS = ("limit_state", "variable", "quantile", "trial", "flag", AGE)


def period_words(life: ServiceLife) -> str:
    """Describe the coming years, as in "over 50 years" or "over the 60 years to age 100"."""
    years = len(life.ages)
    if not life.survived:
        return f"over {counted(years, 'year')}"
    return f"over the {years} years to age {life.until}" if years > 1 else f"in year {life.until}"


def target_source(result: xr.Dataset) -> str:
    """Say where the lifetime target comes from. Empty if the user gave it as a number."""
    glossary = Glossary(result)
    name = class_named(glossary.study.get("target_beta"))
    if not (name and glossary.life) or target_beta(result) != target_beta(_without_a_typed_target(result)):
        return ""
    return f"EN 1990's target for class {name} over {counted(len(glossary.life.ages), 'year')}"


def _without_a_typed_target(result: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(attrs={key: value for key, value in result.attrs.items() if key != "target_beta"})


def annual_target_source(result: xr.Dataset) -> str:
    """Say where the annual target comes from. Empty if the user gave it as a number."""
    name = class_named(LifeEntry(**Glossary(result).study["life"]).annual_beta)
    return f"EN 1990's annual target for class {name}" if name else ""


def is_bounded(result: xr.Dataset, prior: bool = False) -> xr.DataArray:
    """Mark the points whose β and remaining life are only lower bounds. After observations, only the `prior` β is."""
    glossary = Glossary(result)
    if not glossary.life or (glossary.study.get("observed") and not prior):
        return xr.DataArray(False)
    bounding = [label for label, method in glossary.methods.items() if method.over_a_life == "bounded"]
    if (dim := glossary.analysis_dim) and dim in result.coords:
        return xr.DataArray(result[dim].isin(bounding).variable)
    return xr.DataArray(bool(bounding))


def is_of_one_year(glossary: Glossary, name: str) -> bool:
    """Whether a variable of a life result describes a single year: an importance, a station's β, or a moment."""
    if not glossary.life or glossary.quantity(name) in (None, Quantity.OUTPUT):
        return False
    is_by_station = any(dim not in _GENERAL_DIMS for dim in glossary.dims_beyond_sweep(name))
    return name == "importance" or name.removeprefix("prior_") in glossary.statistics or is_by_station


def year_words(result: xr.Dataset, name: str = "") -> str:
    """Say which year a variable of one year describes at the points of `result`, as in "in year 100 alone"."""
    glossary = Glossary(result)
    assert glossary.life
    if glossary.study.get("observed") and (not name or name in glossary.statistics):
        return f"in year {glossary.life.survived + 1} alone"
    ages = result["worst_age"].values.ravel() if "worst_age" in result else np.array([])
    if not (ages := ages[~np.isnan(ages)]).size:
        return "in the weakest year alone"
    if ages.min() == ages.max():
        return f"in year {ages.min():.0f} alone"
    return f"in each point's weakest year alone ({ages.min():.0f} to {ages.max():.0f})"


def scope_words(result: xr.Dataset, names: Iterable[str]) -> list[str]:
    """Describe the time that the named variables cover, for a caption. Empty for a result without a life."""
    glossary = Glossary(result)
    if not (life := glossary.life):
        return []
    names = [name for name in names if glossary.is_methods(name)]
    of_one_year = [name for name in names if is_of_one_year(glossary, name)]
    subject, captions = "outputs " if "remaining_life" in names else "", []
    for name in of_one_year:
        is_prior = name not in glossary.statistics and name.removeprefix("prior_") in glossary.statistics
        whose = "prior outputs " if is_prior else subject
        captions.append(f"{whose}{year_words(result, name)}, with one draw of the loads")
    if {*names} & {*OF_THE_PERIOD} or ("tried_beta" in names and not solved_life(glossary.study)):
        captions.append(period_words(life))
    if "cumulative_beta" in names and life.survived:
        captions.append(f"given survival to age {life.survived}")
    if {*names} & {"beta", "pf", "tried_beta", "remaining_life", *CURVES} and (bounded := is_bounded(result)).any():
        bound = "upper bounds on pf" if "pf" in names else "lower bounds"
        bound = "lower bounds on β, and upper bounds on pf" if {"pf", "beta"} <= {*names} else bound
        captions.append(f"FORM's {bound}" if bounded.all() else f"FORM and SORM give only {bound}")
    return list(dict.fromkeys(captions))


def solved_life(study: Mapping[str, Any]) -> int:
    """Return the remaining life that a study solves for, or 0."""
    years = (study.get("solve") or {}).get("remaining_life")
    return 0 if years is None else round(number_in("year", years, "solve.remaining_life"))


def solve_goal(result: xr.Dataset) -> str:
    """Describe what a study solves for, as in "β = 3.8 over 50 years". Studies without a life have this too."""
    glossary = Glossary(result)
    solve, life = glossary.study["solve"], glossary.life
    if life and (years := solved_life(glossary.study)):
        goal = f"a remaining life of {counted(years, 'year')} at an annual β of {life.annual_beta:g}"
    elif solve.get("beta") is not None:
        goal = f"β = {solve['beta']}" + (f" {period_words(life)}" if life else "")
    else:
        return f"a margin of {solve['margin']}"
    return goal + (" by FORM's lower bound" if is_bounded(result).all() else "")


def inspection_ages(study: Mapping[str, Any]) -> list[float]:
    """List the ages at which something was observed."""
    ages = set()
    for entry in study.get("observed") or ():
        given = (entry.get("at") or {}).get(AGE, [])
        for age in given if isinstance(given, list) else [given]:
            with suppress(InputError):  # it names a column of a file
                ages.add(number_in("year", age, AGE))
    return sorted(ages)
