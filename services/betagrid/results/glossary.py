"""What each name in a result stands for, from the declarations of its model and its study.

A name alone does not tell. A study may call an output of its own `beta`, or a variable `e_max`.
"""

import json
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from betagrid.methods.contract import Method
from betagrid.models import model_if_installed
from betagrid.models.contract import Input, Output
from betagrid.models.extended import AS_WRITTEN
from betagrid.models.structural import LimitStateOfBeams, item_output
from betagrid.studies.earlier_defaults import with_earlier_defaults
from betagrid.studies.reading.analysis import ANALYSIS_KEYS, read_method
from betagrid.studies.sweep import read_values

PF_LABEL = "probability of failure pf"
_STATISTICS = ("mean", "std", "mean_error", "quantile", "bin", "histogram", "by_block")
"""The methods call each of an output's statistics OUTPUT_STATISTIC."""
_COUNTS = ("evaluations", "unevaluated", "collapsed", "effective_samples", "plausibility")
"""They tell of the analysis, and not of the structure."""
_PROBABILITIES = (
    "pf", "pf_lower", "pf_upper", "pf_unevaluated", "pf_union", "pf_history", "pf_by_block", "prior_pf",
    "prior_pf_lower", "prior_pf_upper", "surrogate_pf", "surrogate_pf_lower", "surrogate_pf_upper",
)  # fmt: skip
_INDICES = {
    "beta": "reliability index β",
    "form_beta": "form β",
    "mode_beta": "mode β",
    "prior_beta": "prior β",
    "tried_beta": "reliability index β",
}
_PARAMETERS = {"cov": "c.o.v.", "std": "deviation"}
_METHOD_LABELS = {
    "pf": PF_LABEL,
    "tried_margin": "margin",
    "sobol_first": "first-order Sobol index",
    "sobol_total": "total Sobol index",
    "shapley": "Shapley effect",
    "morris_mu_star": "Morris μ*",
    "morris_sigma": "Morris σ",
}


class Statistic(NamedTuple):
    output: str
    kind: str


def plain_words(name: Any) -> str:
    return str(name).replace("_", " ").replace(".", " ")


def label_of(declared: Any) -> str:
    """Of an input, a column or an output."""
    return declared.label or plain_words(declared.name)


def study_of(result: xr.Dataset) -> dict[str, Any]:
    """The study that it was computed from. Format 1 left that study's defaults unsaid."""
    study = json.loads(result.attrs["study"])
    return with_earlier_defaults(study) if result.attrs.get("format_version") == 1 else study


class Glossary:
    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self.model = model_if_installed(result.attrs["model"])
        self.study: dict[str, Any] = study_of(result)
        self.sweep: list[str] = [name for name in json.loads(result.attrs["sweep"]) if name in result.dims]
        self.own_outputs: list[str] = list(self.study.get("outputs") or ())
        self.solved_input: str | None = (self.study.get("solve") or {}).get("for")

    @cached_property
    def inputs(self) -> dict[str, Input]:
        return {spec.name: spec for spec in self.model.inputs} if self.model else {}

    @cached_property
    def outputs(self) -> dict[str, Output]:
        of_solver = json.loads(self._result.attrs.get("solver_outputs", "[]"))
        own = {name: Output(name, AS_WRITTEN, "") for name in (*of_solver, *self.own_outputs)}
        if self.model:
            items = (item_output(self.model, str(name).removesuffix("_mean")) for name in self._result.data_vars)
            return {output.name: output for output in (*self.model.outputs, *filter(None, items))} | own
        # Without the plug-in, only the names that the methods gave their moments are left to go by.
        stems = (str(name).removesuffix("_mean") for name in self._result.data_vars)
        averaged = [stem for stem in stems if f"{stem}_mean" in self._result and f"{stem}_std" in self._result]
        return {stem: Output(stem, "", "", self._own_dims(f"{stem}_mean")) for stem in averaged} | own

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        """By the variable that holds each."""
        named = {f"{output}_{kind}": Statistic(output, kind) for output in self.outputs for kind in _STATISTICS}
        return {
            name: each for name, each in named.items() if name in self._result.data_vars and not self.is_output(name)
        }

    def statistic_of(self, output: str, kind: str) -> str | None:
        """The variable that holds it, if there is one."""
        name = f"{output}_{kind}"
        return name if self.statistics.get(name) == (output, kind) else None

    def output_behind(self, name: str) -> str | None:
        """The output of which this is the name, or a statistic."""
        if name in self.statistics:
            return self.statistics[name].output
        return name if name in self.outputs and not self.is_methods(name) else None

    def is_output(self, name: str) -> bool:
        """Whether this variable is an output's own value."""
        if name not in self.outputs or name not in self._result.data_vars:
            return False
        # A count or a moment is scalar too. It has the name only where the output itself is given by its mean.
        if f"{name}_mean" in self._result.data_vars and (name in _COUNTS or name in self._moment_names):
            return False
        return {*self._own_dims(name)} <= {*self.outputs[name].axes}

    def is_methods(self, name: str) -> bool:
        """Whether the result has this variable from its method, and not as an output of the same name."""
        return name in self._result.data_vars and not self.is_output(name)

    def is_count(self, name: str) -> bool:
        return name in _COUNTS and self.is_methods(name)

    def is_an_end(self, name: str) -> bool:
        """Of the solution's interval."""
        return name in ("solution_lower", "solution_upper") and self.is_methods(name)

    def is_probability(self, name: str) -> bool:
        return (name in _PROBABILITIES or name in self._by_station("pf")) and self.is_methods(name)

    def is_index(self, name: str) -> bool:
        """Whether it is a reliability index."""
        return (name in _INDICES or name in self._by_station("beta")) and self.is_methods(name)

    @cached_property
    def methods(self) -> dict[Any, Method]:
        """By each label of a swept analysis, or under None."""
        cases = self.study.get("sweep") or {}
        for key in ANALYSIS_KEYS:
            if key in cases:
                return dict(zip(*read_values(cases[key], read_method, key), strict=True))
        options = self.study.get("analysis") or {}
        named = {"method": self._result.attrs["method"]}
        return {None: read_method(options | named if isinstance(options, dict) else options, "analysis")}

    def label(self, name: str) -> str:
        """Of a variable or a dimension, in lower case but for symbols."""
        if name in self.sweep:
            return "correlation case" if name == "correlation" else self.key_words(name)
        if name in ("solution", "tried") and self.solved_input and self.is_methods(name):
            words = self.key_words(self.solved_input)
            return f"solution for {words}" if name == "solution" else words
        if self.is_methods(name):
            stations = {key: f"{plain_words(state)} β" for key, state in self._by_station("beta").items()}
            return (_METHOD_LABELS | _INDICES | stations).get(name) or plain_words(name)
        return label_of(self.outputs[name]) if name in self.outputs else plain_words(name)

    def key_words(self, key: str) -> str:
        """Of what can be swept or solved for: an input, a cell, or a parameter such as random.load.cov."""
        if key.startswith("random.") and key.count(".") > 1:
            variable, _, parameter = key.removeprefix("random.").rpartition(".")
            return f"{self.key_words(variable)} {_PARAMETERS.get(parameter) or plain_words(parameter)}"
        return label_of(self.inputs[key]) if key in self.inputs else plain_words(key)

    def margin_unit(self, limit_state: str) -> str:
        """Empty where it is not known."""
        if limit_state in (self.study.get("limit_states") or ()) or not self.model:
            return ""
        return next((state.unit for state in self.model.limit_states if state.name == limit_state), "")

    @cached_property
    def _moment_names(self) -> set[str]:
        return {f"{output}_{kind}" for output in self.outputs for kind in _STATISTICS}

    @cached_property
    def _limit_states(self) -> list[str]:
        if self.model:
            return [state.name for state in self.model.limit_states]
        return np.atleast_1d(self._result.coords.get("limit_state", ())).tolist()

    def _own_dims(self, name: str) -> tuple[str, ...]:
        return tuple(str(dim) for dim in self._result.variables[name].dims if dim not in self.sweep)

    def _by_station(self, ending: str) -> dict[str, str]:
        """The variables in which a method would give this for each station, with their limit states."""
        declared = self.model.limit_states if self.model else ()
        members = [state.members for state in declared if isinstance(state, LimitStateOfBeams)]
        return {f"{name}_{ending}": name for name in (*self._limit_states, *members)}
