"""A result's variables, each with its 95 % interval or its standard deviation."""

import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from betagrid.errors import InputError
from betagrid.methods.life.service_life import AGE
from betagrid.methods.outcome import Quantity
from betagrid.methods.sampling.blocks import BLOCK
from betagrid.models.declarations import Choice
from betagrid.results.glossary import Glossary, label_of, plain_words, study_of
from betagrid.studies.life.entry import read_life
from betagrid.studies.sweep import read_values
from betagrid.studies.targets import class_named, target_over
from betagrid.units import number_in
from betagrid.views.correlation_cases import CorrelationCase
from betagrid.views.labels import CASES, IN_WORDS
from betagrid.views.plain_text import method_words

LOWER, UPPER, DEVIATION, ESTIMATED = ":lower", ":upper", ":std", ":estimated"
"""Suffixes for the arrays that accompany a variable. They cannot clash, as no variable's name has a colon."""
BLOCK_ENDING, BLOCK_FLOOR = ":blocks", ":floor"
"""Suffixes for the arrays with which a comparison pairs the samples of two studies."""
_WITH_INTERVALS = (
    "pf",
    "prior_pf",
    "solution",
    "annual_beta",
    "cumulative_beta",
    "remaining_life",
    "sobol_first",
    "sobol_total",
    "shapley",
)
_PROBABILITY_OF = {"beta": "pf", "prior_beta": "prior_pf"}
_Z_95 = 1.96


def described(result: xr.Dataset) -> xr.Dataset:
    """Copy a result, and mark each variable with its label and whether it is a pf or a β. Charts start from this."""
    glossary, copy = Glossary(result), result.copy()
    for name, variable in copy.variables.items():
        is_model_axis = name in copy.dims and name not in glossary.sweep
        label = glossary.declared.axis_titles.get(str(name)) if is_model_axis else None
        quantity = glossary.quantity(str(name))
        noted = {"shown_as": label or glossary.label(str(name)), "probability": quantity == Quantity.PROBABILITY}
        variable.attrs = {**variable.attrs, **noted, "is_index": quantity == Quantity.BETA}
    for name in (AGE, "remaining_life", "remaining_life_lower", "remaining_life_upper") if glossary.life else ():
        if name in copy.variables:
            copy.variables[name].attrs["units"] = "years"
    for dim in map(str, copy.indexes):
        if words := _words_for_labels(glossary, dim):
            copy[dim].attrs[IN_WORDS] = {label: words(label) for label in copy[dim].values.tolist()}
    if "correlation" in glossary.sweep:
        names = variable_names(result)
        names |= {name: short for name, spec in glossary.inputs.items() if (short := getattr(spec, "short_label", ""))}
        labels, entries = read_values(glossary.study["sweep"]["correlation"], lambda case, _: case or [], "")
        copy["correlation"].attrs[CASES] = {
            label: CorrelationCase.of(pairs, names) for label, pairs in zip(labels, entries, strict=True)
        }
    return copy


def _words_for_labels(glossary: Glossary, dim: str) -> Callable[[str], str] | None:
    """Return the function that words a dimension's labels, if they are names. A user's labels stay as typed."""
    if dim not in glossary.sweep:
        by_dim: dict[str, Callable[[str], str]] = {
            "variable": partial(_variable_label, glossary),
            "limit_state": glossary.limit_state_words,
            "output": glossary.response_words,
            "response": glossary.response_words,
        }
        return by_dim.get(dim)
    if dim == glossary.analysis_dim:
        return lambda label: method_words(str(label))
    if isinstance(declared := glossary.inputs.get(dim), Choice):
        return lambda label: plain_words(label) if label in declared.options else label
    return None


def read_target(typed: Any, place: str) -> float:
    """Read and check a target β that is given for a result. Charts and conclusions both use this."""
    if name := class_named(typed):
        raise InputError(place, f"a class such as {name} is set in a study with a life. Here, give a β such as 3.8.")
    return target_over(None, typed, place)


def with_target(result: xr.Dataset, target: Any) -> xr.Dataset:
    """Replace the study's target β by `target`, unless that is None. Raises InputError."""
    return result if target is None else result.assign_attrs(target_beta=read_target(target, "target_beta"))


def target_of(study: Mapping[str, Any]) -> float | None:
    """Return `target_beta`, or else the β solved for. Only a study with a life has a default, as it has a period."""
    if (given := study.get("target_beta")) is not None:
        life = read_life(study.get("life"))
        return target_over(life and len(life.ages), given, "target_beta")
    return None if (solved := (study.get("solve") or {}).get("beta")) is None else number_in("", solved, "solve.beta")


def target_beta(result: xr.Dataset) -> float | None:
    return float(result.attrs["target_beta"]) if "target_beta" in result.attrs else target_of(study_of(result))


def is_sampled(result: xr.Dataset) -> bool:
    glossary = Glossary(result)
    return bool(glossary.study.get("observed")) or any(method.is_sampled for method in glossary.methods.values())


def variable_labels(result: xr.Dataset, variables: Iterable[str]) -> list[str]:
    """Label random variables or their members, as in "stay area[3]"."""
    return list(map(partial(_variable_label, Glossary(result)), variables))


def _variable_label(glossary: Glossary, variable: str) -> str:
    name, bracket, member = variable.partition("[")
    return glossary.key_words(name) + bracket + member


def variable_names(result: xr.Dataset) -> dict[str, str]:
    """Map each random variable of the study to its label."""
    glossary = Glossary(result)
    return {name: glossary.key_words(name) for name in glossary.study.get("random") or ()}


def sweep_of(result: xr.Dataset) -> list[str]:
    return [name for name in json.loads(result.attrs["sweep"]) if name in result.dims]


def measured_in(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs.get("measured", "{}"))


def is_numeric(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind in "fiu"


def is_probability(array: xr.DataArray) -> bool:
    return array.attrs.get("probability", False)


def has(result: xr.Dataset, *names: str) -> bool:
    """Whether the result has all these outputs, as values or as means."""
    return all(name in result.data_vars or f"{name}_mean" in result.data_vars for name in names)


def reliability_variables(result: xr.Dataset) -> list[str]:
    """List those of "beta" and "pf" that the result has."""
    glossary = Glossary(result)
    return [name for name in ("beta", "pf") if glossary.is_methods(name)]


def numeric_variables(result: xr.Dataset) -> list[str]:
    """List the numeric variables, most useful first: β, pf, the user's outputs, then other scalars."""
    glossary, leading = Glossary(result), reliability_variables(result)

    def rank(name: str) -> tuple[bool, ...]:
        return (
            name not in leading,
            glossary.is_count(name),
            result.variables[name].ndim > len(glossary.sweep),
            glossary.output_behind(name) not in glossary.own_outputs,
        )

    numeric = (name for name, array in result.items() if array.dtype.kind == "f" and array.size)
    return sorted((str(name) for name in numeric if BLOCK not in result.variables[name].dims), key=rank)


def scalar_outputs(result: xr.Dataset) -> list[str]:
    """List the scalar variables. An output that is stored as its moments appears once, under the output's name."""
    glossary, names = Glossary(result), []
    for name in numeric_variables(result):
        is_scalar = result.variables[name].ndim <= len(glossary.sweep)
        if not is_scalar or glossary.quantity(name) in (Quantity.COUNT, Quantity.BOUND):
            continue
        statistic = glossary.statistics.get(name)
        if statistic is None or not glossary.statistic_of(statistic.output, "mean"):
            names.append(name)
        elif statistic.kind == "mean":
            # If a variable of the method has the output's name, such as beta, keep the name NAME_mean.
            names.append(name if glossary.is_methods(statistic.output) else statistic.output)
    return list(dict.fromkeys(names))


def quantities(result: xr.Dataset, *names: str) -> dict[str, xr.DataArray]:
    glossary = Glossary(result)
    return {key: array for name in names for key, array in _quantity(result, glossary, name).items()}


def _quantity(result: xr.Dataset, glossary: Glossary, name: str) -> dict[str, xr.DataArray]:
    """Return a variable with its 95 % interval, or an output's mean with its standard deviation."""
    if not glossary.is_methods(name) and (mean := glossary.statistic_of(name, "mean")):
        # Where the analysis is swept, a deterministic point has the value and no mean.
        value = result[mean].fillna(result[name]) if name in result.data_vars else result[mean]
        label = label_of(glossary.outputs[name])
        found = {name: value.assign_attrs(result[mean].attrs, shown_as=f"mean {label}", subject=label)}
        deviation = glossary.statistic_of(name, "std")
        return found | ({name + DEVIATION: result[deviation]} if deviation else {})
    found, statistic = {name: result[name]}, glossary.statistics.get(name)
    pf = _PROBABILITY_OF.get(name)
    ends = [result[key] for end in ("lower", "upper") if glossary.is_methods(key := f"{pf or name}_{end}")]
    if name in _WITH_INTERVALS and len(ends) == 2:
        found |= {name + LOWER: ends[0], name + UPPER: ends[1]}
    elif pf and len(ends) == 2:
        found |= {name + LOWER: _beta_from_pf(ends[1]), name + UPPER: _beta_from_pf(ends[0])}
    elif statistic and statistic.kind == "mean" and (error := glossary.statistic_of(statistic.output, "mean_error")):
        half_width = _Z_95 * result[error]
        found |= {name + LOWER: result[name] - half_width, name + UPPER: result[name] + half_width}
    return found


def _beta_from_pf(pf: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(lambda values: -ndtri(np.asarray(values)), pf, dask="parallelized", output_dtypes=[float])
