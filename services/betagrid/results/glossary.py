"""What each name in a result stands for, from its variables' attributes, its model and its study.

The name alone is not enough: a user may call an output `beta`, or a variable `e_max`.
"""

import json
import re
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from betagrid.methods import declared_flags
from betagrid.methods.contract import Method
from betagrid.methods.life.service_life import ServiceLife
from betagrid.methods.outcome import STATISTICS, Quantity
from betagrid.models import model_if_installed
from betagrid.models.cells import cell_named
from betagrid.models.contract import Model, item_output
from betagrid.models.declarations import Flag, Input, LimitState, Output, Table
from betagrid.models.extended import AS_WRITTEN
from betagrid.results.earlier_quantities import quantity_by_name
from betagrid.studies.earlier_defaults import with_earlier_defaults
from betagrid.studies.life.entry import read_life
from betagrid.studies.reading.analysis import read_method, swept_method
from betagrid.studies.sweep import read_values

PF_LABEL = "probability of failure pf"
PARAMETERS = {"cov": "c.o.v.", "std": "standard deviation"}
_ABBREVIATIONS = re.compile(r"\b(spt|lcpc|form(?= is))\b")
_METHOD_LABELS = {
    "beta": "reliability index β",
    "form_beta": "β by FORM",
    "mode_beta": "mode β",
    "prior_beta": "prior β",
    "tried_beta": "reliability index β",
    "annual_beta": "annual β",
    "cumulative_beta": "cumulative β",
    "survival": "probability of having survived",
    "worst_age": "weakest year",
    "pf": PF_LABEL,
    "tried_margin": "margin",
    "sobol_first": "first-order Sobol index",
    "sobol_total": "total Sobol index",
    "shapley": "Shapley effect",
    "morris_mu_star": "Morris μ*",
    "morris_mu": "Morris μ",
    "morris_sigma": "Morris σ",
    "pf_cov": "c.o.v. of pf",
    "pf_union": "pf of all design points",
    "pf_unevaluated": "pf from samples without a value",
    "pf_history": "pf by number of samples",
    "dbeta_dmean": "change of β with the mean",
    "dbeta_dmean_fixed_cov": "change of β with the mean, at a fixed c.o.v.",
    "dbeta_dstd": "change of β with the standard deviation",
    "evaluations": "model calls",
    "tried_by_guide": "by the quick guide",
    "prior_std": "prior standard deviation",
    "posterior_mean": "updated mean",
    "posterior_std": "updated standard deviation",
    "posterior_quantile": "updated quantile",
}
_ENDS = {"lower": "95 % from", "upper": "95 % to"}
_ANALYSIS_DIMS = ("analysis", "analysis.method")
"""The names of a swept analysis. Only results of earlier releases have the second."""
_SPECIAL_SWEEP_KEYS = ("analysis", "correlation", "borehole")
"""The sweep keys without a dot that do not name an input."""


class Statistic(NamedTuple):
    output: str
    kind: Quantity


def plain_words(name: Any) -> str:
    return _ABBREVIATIONS.sub(lambda found: found[0].upper(), str(name).replace("_", " ").replace(".", " "))


class OwnName(str):
    """Text that starts with a name that the user chose. It is never capitalised, as w and W may both be variables."""

    def __add__(self, ending: str) -> "OwnName":
        return OwnName(super().__add__(ending))


def own_name(name: str) -> OwnName:
    """Show a name that the user chose: underscores become spaces, except in a symbol such as f_y."""
    return OwnName(name if re.match(r"[^\W_]_", name) else name.replace("_", " "))


def label_of(declared: Any) -> str:
    """Return the label of a declared input, column or output."""
    is_user_defined = getattr(declared, "unit", "") == AS_WRITTEN
    return declared.label or (own_name if is_user_defined else plain_words)(declared.name)


def key_parts(inputs: Mapping[str, Input], key: str) -> tuple[str, str]:
    """Describe a study key as what it sets and, for a table's cell, where: such as "SPT N" and " in layer 3"."""
    if key.startswith("random.") and key.count(".") > 1:
        variable, _, parameter = key.removeprefix("random.").rpartition(".")
        what, where = key_parts(inputs, variable)
        return what + f" {PARAMETERS.get(parameter) or plain_words(parameter)}", where
    if (cell := cell_named(key)) and isinstance(table := inputs.get(cell.table), Table):
        labels = {column.name: label_of(column) for column in table.columns}
        what = labels.get(cell.column, plain_words(cell.column))
        # A row is named by the singular of the table's label, if its plural is regular.
        plural = re.fullmatch(r"(.*(?:[^es]|[^hisx]e))s", rows := label_of(table))
        return what, f" in {plural[1]} {cell.row}" if plural else f" in row {cell.row} of the {rows}"
    if key in inputs:
        return label_of(inputs[key]), ""
    if key == "ground.borehole":
        return "borehole", ""
    return plain_words(key) if "." in key or key in _SPECIAL_SWEEP_KEYS else own_name(key), ""


def key_words(inputs: Mapping[str, Input], key: str) -> str:
    """Describe a key that can be swept or solved for: an input, a cell, or a parameter such as random.load.cov."""
    what, where = key_parts(inputs, key)
    return what + where


def flags_by_name(model: Model | None) -> dict[str, Flag]:
    """Collect the flags that a model and all methods declare in this release."""
    return {flag.name: flag for flag in (*declared_flags(), *(model.flags if model else ()))}


def study_of(result: xr.Dataset) -> dict[str, Any]:
    """Return the study that a result was computed from, adding the defaults that format 1 did not store."""
    study = json.loads(result.attrs["study"])
    return with_earlier_defaults(study) if result.attrs.get("format_version") == 1 else study


class Glossary:
    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self.model = model_if_installed(result.attrs["model"])
        self.declared = self.model or Model()
        """The model's declarations, which are empty if it is not installed."""
        self.study: dict[str, Any] = study_of(result)
        self.sweep: list[str] = [name for name in json.loads(result.attrs["sweep"]) if name in result.dims]
        self.analysis_dim = next((name for name in json.loads(result.attrs["sweep"]) if name in _ANALYSIS_DIMS), None)
        self.own_outputs: list[str] = list(self.study.get("outputs") or ())
        self.solved_input: str | None = (self.study.get("solve") or {}).get("for")

    @cached_property
    def life(self) -> ServiceLife | None:
        """The study's service life. Without one, `age` and `survival` are names like any other."""
        return read_life(self.study.get("life"))

    @cached_property
    def inputs(self) -> dict[str, Input]:
        return {spec.name: spec for spec in self.declared.inputs}

    @cached_property
    def limit_states(self) -> dict[str, LimitState]:
        """The model's limit states, without those that the study redefines."""
        replaced = self.study.get("limit_states") or ()
        return {state.name: state for state in self.declared.limit_states if state.name not in replaced}

    @cached_property
    def named_axes(self) -> set[str]:
        """The model's axes whose items have names, as a frame's members do."""
        axes = {axis for output in self.declared.outputs for axis in output.axes}
        return {axis for axis in axes if axis in self._result.coords and self._result[axis].dtype.kind not in "fiu"}

    @cached_property
    def flags(self) -> dict[str, Flag]:
        return flags_by_name(self.model)

    @cached_property
    def outputs(self) -> dict[str, Output]:
        solver_outputs = json.loads(self._result.attrs.get("solver_outputs", "[]"))
        user_outputs = {name: Output(name, AS_WRITTEN, "") for name in (*solver_outputs, *self.own_outputs)}
        if self.model:
            items = (item_output(self.model, str(name).removesuffix("_mean")) for name in self._result.data_vars)
            return {output.name: output for output in (*self.model.outputs, *filter(None, items))} | user_outputs
        # The plug-in is not installed, so infer its outputs from the pairs NAME_mean and NAME_std.
        stems = (str(name).removesuffix("_mean") for name in self._result.data_vars)
        averaged = [stem for stem in stems if f"{stem}_mean" in self._result and f"{stem}_std" in self._result]
        return {stem: Output(stem, "", "", self.dims_beyond_sweep(f"{stem}_mean")) for stem in averaged} | user_outputs

    @cached_property
    def _meanings(self) -> dict[str, tuple[Quantity, str]]:
        """The quantity of each variable, and the output that it describes."""
        groups = {*self._limit_state_names, *(state.members for state in self.declared.limit_states)}
        return {
            name: (Quantity(attrs["quantity"]), attrs.get("output", ""))
            if "quantity" in (attrs := self._result.variables[name].attrs)
            else quantity_by_name(self._result, name, self.dims_beyond_sweep(name), self.outputs, groups)
            for name in map(str, self._result.data_vars)
        }

    def quantity(self, name: str) -> Quantity | None:
        """Return what a variable is, or None if the result has no such variable."""
        return self._meanings[name][0] if name in self._meanings else None

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        """The outputs' statistics, by the variable that holds each."""
        return {name: Statistic(output, kind) for name, (kind, output) in self._meanings.items() if kind in STATISTICS}

    def statistic_of(self, output: str, kind: str) -> str | None:
        """Return the name of the variable that holds this statistic of an output, if there is one."""
        name = f"{output}_{kind}"
        return name if self.statistics.get(name) == (output, kind) else None

    def output_behind(self, name: str) -> str | None:
        """Return the output whose value or statistic a variable holds."""
        if name in self.statistics:
            return self.statistics[name].output
        return name if name in self.outputs and not self.is_methods(name) else None

    def is_index(self, name: str) -> bool:
        """Whether it is a reliability index."""
        return self.quantity(name) == Quantity.BETA

    def is_count(self, name: str) -> bool:
        return self.quantity(name) == Quantity.COUNT

    def is_methods(self, name: str) -> bool:
        """Whether the method produced this variable. An output that only shares its name does not count."""
        return self.quantity(name) not in (None, Quantity.OUTPUT)

    @cached_property
    def methods(self) -> dict[Any, Method]:
        """The method for each label of a swept analysis. An analysis that is not swept has the key None."""
        cases, options = self.study.get("sweep") or {}, self.study.get("analysis") or {}
        if key := self.analysis_dim:
            has_limit_states = bool(self._limit_state_names or self.study.get("limit_states"))
            general = read_method(options, "analysis", bool(self.study.get("random")), has_limit_states)
            return dict(zip(*read_values(cases[key], partial(swept_method, general), key), strict=True))
        named = {"method": self._result.attrs["method"]}
        return {None: read_method(options | named if isinstance(options, dict) else options, "analysis")}

    def label(self, name: str) -> str:
        """Return the label of a variable or a dimension, in lower case except for symbols."""
        if name in self.sweep:
            return "correlation case" if name == "correlation" else self.key_words(name)
        if name in ("solution", "tried") and self.solved_input and self.is_methods(name):
            words = self.key_words(self.solved_input)
            return f"solution for {words}" if name == "solution" else words
        if self.is_methods(name):
            return self._method_variable_label(name)
        return label_of(self.outputs[name]) if name in self.outputs else plain_words(name)

    def _method_variable_label(self, name: str) -> str:
        if name == "tried_beta" and (self.study.get("solve") or {}).get("remaining_life") is not None:
            return "least annual β in the years asked for"
        if name in _METHOD_LABELS:
            return _METHOD_LABELS[name]
        if self.quantity(name) == Quantity.BETA:  # the β of each station
            return f"{plain_words(name.removesuffix('_beta'))} β"
        if (statistic := self.statistics.get(name.removeprefix("prior_"))) is not None:
            stage = "prior " if name not in self.statistics else ""
            return f"{stage}{STATISTICS[statistic.kind]} {label_of(self.outputs[statistic.output])}"
        stem, _, end = name.rpartition("_")
        return f"{self.label(stem)}: {_ENDS[end]}" if end in _ENDS and self.is_methods(stem) else plain_words(name)

    def key_words(self, key: str) -> str:
        return key_words(self.inputs, key)

    def setting(self, key: str, value: str) -> str:
        """Describe a key with its value, such as "length 12 m" or "SPT N = 20 in layer 3"."""
        what, where = key_parts(self.inputs, key)
        return what + (f" = {value}{where}" if where else f" {value}")

    def limit_state_words(self, name: str) -> str:
        return own_name(name) if name in (self.study.get("limit_states") or ()) else plain_words(name)

    def response_words(self, name: str) -> str:
        """Return the label of an output, or of a limit state's margin, which the methods call NAME_margin."""
        if name in self.outputs:
            return label_of(self.outputs[name])
        state = name.removesuffix("_margin")
        return self.limit_state_words(state) + " margin" if state != name else plain_words(name)

    @cached_property
    def leading_output(self) -> str | None:
        """The output that the model declares as the main one for a sweep of this input, if any."""
        return next((name for name, output in self.outputs.items() if output.leads_when_swept in self.sweep), None)

    def limit_of(self, output: str) -> str:
        """Return the input that an output must stay below, or "" if there is none."""
        return self.outputs[output].limit if output in self.outputs else ""

    def margin_unit(self, limit_state: str) -> str:
        """Return the unit of a limit state's margin, or "" if it is unknown."""
        return self.limit_states[limit_state].unit if limit_state in self.limit_states else ""

    @cached_property
    def _limit_state_names(self) -> list[str]:
        if self.model:
            return [state.name for state in self.model.limit_states]
        return np.atleast_1d(self._result.coords.get("limit_state", ())).tolist()

    def dims_beyond_sweep(self, name: str) -> tuple[str, ...]:
        return tuple(str(dim) for dim in self._result.variables[name].dims if dim not in self.sweep)
