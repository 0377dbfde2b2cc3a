"""A result's variables, each with the interval or the deviation that belongs to it."""

import json
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from betagrid.charts.wording import words

LOWER, UPPER, DEVIATION = ":lower", ":upper", ":std"
"""Endings for a variable's companions. No variable's own name has a colon."""
POSITIONS = {
    "girder_node": "girder_node_x",
    "girder_station": "girder_station_x",
    "cable": "cable_deck_x",
    "depth_point": "depth",
    "tz_point": "tz_slip",
    "stress_step": "stress_ratio",
}
"""Where the items along a model's axis lie."""
_WITH_INTERVALS = ("pf", "sobol_first", "sobol_total", "shapley")
_BOOKKEEPING = ("evaluations", "unevaluated", "collapsed")


def sweep_of(result: xr.Dataset) -> list[str]:
    return [name for name in json.loads(result.attrs["sweep"]) if name in result.dims]


def study_of(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs["study"])


def measured_in(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs.get("measured", "{}"))


def is_numeric(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind in "fiu"


def is_probability(name: str) -> bool:
    return name == "pf" or name.endswith("_pf") or (name.startswith("pf_") and name != "pf_cov")


def has(result: xr.Dataset, *names: str) -> bool:
    """Whether each output is there, as itself or as its mean."""
    return all(name in result.data_vars or f"{name}_mean" in result.data_vars for name in names)


def numeric_variables(result: xr.Dataset) -> list[str]:
    """Those that a reader is likeliest to want come first: β, pf, the study's own outputs, then other scalars."""
    own, sweep = tuple(study_of(result).get("outputs") or ()), sweep_of(result)

    def rank(name: str) -> tuple[bool, ...]:
        return (
            name not in ("beta", "pf"),
            name in _BOOKKEEPING,
            result[name].ndim > len(sweep),
            not name.startswith(own),
        )

    return sorted((str(name) for name, array in result.items() if array.dtype.kind == "f" and array.size), key=rank)


def scalar_outputs(result: xr.Dataset) -> list[str]:
    """By the model's own names, whether the result has their values or their means."""
    count = len(sweep_of(result))
    names = [name for name in numeric_variables(result) if result[name].ndim == count and name not in _BOOKKEEPING]
    outputs = [name.removesuffix("_mean") if f"{name.removesuffix('_mean')}_std" in result else name for name in names]
    moments = {f"{name}_{ending}" for name in outputs for ending in ("std", "mean_error")}
    return [name for name in dict.fromkeys(outputs) if name not in moments]


def quantity(result: xr.Dataset, name: str) -> dict[str, xr.DataArray]:
    """A variable with its 95 % interval. An output that has moments stands for its mean, with its deviation."""
    if f"{name}_mean" in result.data_vars and f"{name}_mean" not in (study_of(result).get("outputs") or ()):
        mean = result[f"{name}_mean"]
        # Where the analysis is swept, a deterministic point has the value and no mean.
        value = mean.fillna(result[name]) if name in result.data_vars else mean
        found = {name: value.assign_attrs(mean.attrs, shown_as=f"mean {words(name)}")}
        return found | ({name + DEVIATION: result[f"{name}_std"]} if f"{name}_std" in result else {})
    found = {name: result[name]}
    if name in _WITH_INTERVALS and f"{name}_lower" in result and f"{name}_upper" in result:
        found |= {name + LOWER: result[f"{name}_lower"], name + UPPER: result[f"{name}_upper"]}
    elif name == "beta" and "pf_lower" in result and "pf_upper" in result:
        found |= {name + LOWER: _index(result["pf_upper"]), name + UPPER: _index(result["pf_lower"])}
    elif name.endswith("_mean") and f"{name}_error" in result:
        reach = 1.96 * result[f"{name}_error"]
        found |= {name + LOWER: result[name] - reach, name + UPPER: result[name] + reach}
    return found


def quantities(result: xr.Dataset, *names: str) -> dict[str, xr.DataArray]:
    return {key: array for name in names for key, array in quantity(result, name).items()}


def _index(pf: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(lambda values: -ndtri(np.asarray(values)), pf, dask="parallelized", output_dtypes=[float])
