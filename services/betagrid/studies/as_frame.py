"""A study written out as one of model frame, with its tables in it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from betagrid.errors import InputError
from betagrid.methods.life.service_life import AGE
from betagrid.models.contract import WrittenFrame
from betagrid.models.declarations import Number
from betagrid.studies.defaults import unlike_todays
from betagrid.studies.grid import Case
from betagrid.studies.study import CheckedStudy
from betagrid.studies.sweep import Dimension
from betagrid.studies.table_files import read_tables
from betagrid.studies.tied_inputs import names_used

_FRAME = "frame"
_SWEPT_ALIKE = ("theory", "lost_stay", "analysis")
"""The keys of a sweep that the frame takes unchanged."""
_INPUTS_ALIKE = frozenset({"live_uniform", "live_point", "dynamic_factor"})
"""The inputs that the frame has under the same name."""
_ALWAYS_WRITTEN = 2
"""How many of the model's outputs are always written. The rest are long, and are written only if they are used."""


def as_frame(study: CheckedStudy, files: Mapping[str, bytes]) -> dict[str, Any]:
    document = dict(study.document)
    if study.file.model == _FRAME:
        tables, _ = read_tables(study.file, files.__getitem__)
        return {key: value for key, value in document.items() if key not in ("tables", "defaults")} | {
            "inputs": unlike_todays(dict(study.file), study.grid.model.inputs.values()) | tables | study.file.inputs
        }
    model, case = study.grid.model, study.grid.first_case
    if not model.base.written_frame:
        raise InputError(
            "model", f"model {study.file.model} is no frame, and generates none. Choose a model that does."
        )
    by_member = {name for name, entry in case.random.items() if entry.per == "member"}
    by_member |= {name for name in case.tied if isinstance(case.design[name], tuple)}
    has_own_traffic = "live_uniform" in by_member or isinstance(case.design.get("live_uniform"), tuple)
    swept = [dim for dim in study.grid.dimensions if _carries_over(dim, by_member, has_own_traffic)]
    names = {*case.random, *case.tied, *model.names_in_inputs, *model.names_in_expressions}
    names |= {dimension.key for dimension in swept}
    named = {name: name in by_member for name in case.design if name in names and isinstance(model.spec(name), Number)}
    frame = model.base.written_frame(case.design, named)

    expressions, left_out = _expressions(study, frame)
    variables = _in_use(_variables(study, case, named), frame, expressions, study.file.random)
    if study.grid.life:
        variables.pop(AGE, None)
    swept = [dim for dim in swept if _still_matters(dim, variables)]
    left_out += [f"the sweep over {dim.name}" for dim in study.grid.dimensions if dim not in swept]
    left_out += [key for key in ("keep", "check", "measured", "observed", "solve") if document.get(key)]
    description = (
        f"Written from a study of model {study.file.model}. The initial tensions are those of its first design, and no "
        "longer follow from the loads. The limit state member replaces all those of that model."
    )
    if (solved := study.target) and not solved.input.startswith("random."):
        description += f" It has {solved.input} = {solved.low:g}, the low end of the range of solve, and no solution."
    written = {
        "name": f"{study.name[:180]}, as a frame",
        "description": description + (f" Left out: {', '.join(left_out)}." if left_out else ""),
        "model": _FRAME,
        "inputs": variables | {name: value for name, value in frame.inputs.items() if name not in variables},
        **_random(study, case, by_member, variables),
        "sweep": {dim.name: _swept_values(study, dim) for dim in swept},
        **expressions,
        **{key: document.get(key) for key in ("life", "analysis", "seed", "project", "author", "target_beta")},
    }
    return {key: value for key, value in written.items() if value}


def _carries_over(dimension: Dimension, by_member: set[str], has_own_traffic: bool) -> bool:
    if dimension.key == "traffic":
        return not has_own_traffic  # which members have a live load of their own depends on it
    if dimension.key == "correlation" or dimension.random_key:
        return not by_member
    return dimension.key in _SWEPT_ALIKE or (dimension.batched and dimension.key not in by_member)


def _still_matters(dimension: Dimension, variables: Mapping[str, Any]) -> bool:
    if dimension.key == "correlation":
        return all(name in variables for case in dimension.values for pair in case for name in pair[:2])
    name = dimension.random_key[0] if dimension.random_key else dimension.key
    return name in variables or not (dimension.batched or dimension.random_key)


def _in_use(
    variables: dict[str, Any], frame: WrittenFrame, expressions: Mapping[str, Mapping[str, str]], random: dict[str, Any]
) -> dict[str, Any]:
    """Keep only the variables that are used, since the frame would refuse any other as a misspelt input."""
    texts = [f"= {text}" for section in expressions.values() for text in section.values()]
    used = names_used([frame.inputs, texts, random]) | _INPUTS_ALIKE
    while more := names_used([variables[name] for name in used & variables.keys()]) - used:
        used |= more
    return {name: value for name, value in variables.items() if name in used}


def _swept_values(study: CheckedStudy, dimension: Dimension) -> Any:
    """A dimension's values. Numbers are given already converted, as a user-defined variable takes no unit."""
    if not dimension.continuous:
        return study.file.sweep[dimension.name]
    is_named = dimension.labels != dimension.values
    return dict(zip(dimension.labels, dimension.values, strict=True)) if is_named else list(dimension.values)


def _variables(study: CheckedStudy, case: Case, named: Mapping[str, bool]) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    axes = study.grid.model.base.axes(case.design)
    for name, by_member in named.items():
        value, is_tied = case.design[name], name in case.tied
        if by_member:
            values = np.broadcast_to(value, axes[getattr(study.grid.model.spec(name), "members", "")]).tolist()
            items = study.file.inputs.get(name, values) if is_tied else values
            variables |= {
                f"{name}_{number}": item if str(item).lstrip().startswith("=") else values[number - 1]
                for number, item in enumerate(items, 1)
            }
        elif is_tied:
            variables[name] = f"= {case.tied[name].text.strip()}"
        elif value is not None:
            variables[name] = float(np.mean(value)) if isinstance(value, tuple) else value
    return variables


def _random(study: CheckedStudy, case: Case, by_member: set[str], variables: Mapping[str, Any]) -> dict[str, Any]:
    """The keys `random` and `correlation`. A variable per member becomes separate, pairwise correlated variables."""
    joint, _ = study.grid.joint(case)
    random, components = dict[str, Any](), list[str]()
    for name, entry in case.random.items():
        keys = entry.model_dump(mode="json", exclude_defaults=True, exclude={"per", "correlation_length"})
        if name in joint.variables:
            size = joint.variables[name].size
            names = [f"{name}_{number + 1}" for number in range(size)] if name in by_member else [name]
            random |= dict.fromkeys(names, keys)
            components += names
        elif name not in by_member:
            random[name] = keys
    pairs = [list(pair) for pair in case.correlations]
    if by_member:
        places = zip(*np.nonzero(np.triu(joint.pearson, 1)), strict=True)
        pairs = [[components[i], components[j], float(joint.pearson[i, j])] for i, j in places]
    random = {name: keys for name, keys in random.items() if name in variables}
    return {"random": random, "correlation": [pair for pair in pairs if pair[0] in random and pair[1] in random]}


def _expressions(study: CheckedStudy, frame: WrittenFrame) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The outputs and limit states that carry over, and the names of those that use something the frame lacks."""
    model = study.grid.model
    outputs = {
        name: text
        for place, (name, text) in enumerate(frame.outputs.items())
        if place < _ALWAYS_WRITTEN or name in model.names_in_expressions
    }
    kept: dict[str, dict[str, str]] = {"outputs": outputs, "limit_states": {}}
    known, left_out = {*model.inputs, *outputs, "buckling_factor"}, []
    for section, expressions in (("outputs", model.output_expressions), ("limit_states", model.margin_expressions)):
        for name, expression in expressions.items():
            if known.issuperset(expression.names):
                kept[section][name] = expression.text
                known.add(name)
            else:
                left_out.append(f"{section}.{name}")
    return kept, left_out
