"""The solutions of a solve, rounded to sizes that a designer would go on to check."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from betagrid.formatting import listed
from betagrid.results.glossary import Glossary
from betagrid.views.labels import label_with_unit, with_unit
from betagrid.views.quantities import described

_DIGITS = 3
_MOST_SIZES = 200
_CLEARLY_APART = 0.02
"""A trial at this relative distance from the solution shows which side is safe, despite the sampling error."""


class SolvedSize(NamedTuple):
    input: str
    value: float
    words: str
    """The value with its unit and its point of the sweep."""


def has_a_solution(result: xr.Dataset) -> bool:
    return Glossary(result).solved_input is not None and bool(result["solution"].notnull().any())


def solved_sizes(result: xr.Dataset) -> tuple[SolvedSize, ...]:
    """Return a size for each point that has a solution, rounded to the safe side."""
    if not has_a_solution(result):
        return ()
    result, glossary = described(result), Glossary(result)
    solve, solution, sizes = glossary.study["solve"], result["solution"], []
    measured = result["tried_beta" if solve.get("margin") is None else "tried_margin"]
    aimed_at = solve.get("limit_state")
    is_named = aimed_at in measured["limit_state"].values.tolist()
    measured = measured.sel(limit_state=aimed_at) if is_named else measured.min("limit_state", skipna=False)
    trials = xr.Dataset({"solution": solution, "tried": result["tried"], "measured": measured}).compute()
    for index in np.argwhere(trials["solution"].notnull().values)[:_MOST_SIZES]:
        point = trials.isel(dict(zip(solution.dims, index, strict=True)))
        value = _rounded(point["solution"].item(), point["tried"].values, point["measured"].values)
        where = [glossary.setting(str(dim), label_with_unit(result[dim], point[dim].item())) for dim in solution.dims]
        words = with_unit(value, solution) + (f", for {listed(where)}" if where else "")
        sizes.append(SolvedSize(solve["for"], value, words))
    return tuple(sizes)


def _rounded(solution: float, tried: np.ndarray, measured: np.ndarray) -> float:
    if solution == round(solution):
        return round(solution)
    distance = np.where(np.isnan(measured), np.nan, abs(tried - solution))
    apart = np.where(distance > _CLEARLY_APART * abs(solution), distance, np.nan)
    if np.isnan(apart).all():
        return solution
    nearest, apart_trial = np.nanargmin(distance), np.nanargmin(apart)
    is_safer_above = (measured[apart_trial] > measured[nearest]) == (tried[apart_trial] > solution)
    step = 10.0 ** (math.floor(math.log10(abs(solution))) + 1 - _DIGITS)
    return float(f"{(math.ceil if is_safer_above else math.floor)(solution / step) * step:.{_DIGITS + 1}g}")
