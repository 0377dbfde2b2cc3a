"""A study's inputs, one to a row, with the defaults that it left unsaid."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr

from betagrid.charts.labels import unit_text
from betagrid.models.contract import Number
from betagrid.results.glossary import Glossary, study_of
from betagrid.studies.schema import RandomEntry
from betagrid.studies.values import expression_in
from betagrid.units import number_in

_PLACING_KEYS = frozenset({"mean", "value", "data"})
"""Of a random variable. With one of these, or with no spread, it does not vary around its input's value."""


class InputRow(NamedTuple):
    value: str
    """With its unit."""
    is_default: bool = False

    def __str__(self) -> str:
        return f"{self.value} (default)" if self.is_default else self.value


def fixed_inputs(result: xr.Dataset) -> dict[str, Any]:
    """The value of each input that is neither swept nor solved for, as given or by default, in its declared unit."""
    study, declared = study_of(result), Glossary(result).inputs
    values: dict[str, Any] = {name: spec.default for name, spec in declared.items() if spec.default not in (None, ())}
    for name, value in {**(study.get("defaults") or {}), **(study.get("inputs") or {})}.items():
        spec = declared.get(name)
        is_quantity = isinstance(spec, Number) and isinstance(value, str) and not expression_in(value, name)
        values[name] = number_in(getattr(spec, "unit", ""), value, name) if is_quantity else value
    varied = (*(study.get("sweep") or ()), Glossary(result).solved_input)
    return {name: value for name, value in values.items() if name not in varied}


def central_inputs(result: xr.Dataset) -> dict[str, Any]:
    """As `fixed_inputs`, but a random one has its own mean, and is left out where other keys say where it lies."""
    study, glossary, values = study_of(result), Glossary(result), fixed_inputs(result)
    varied = {*(study.get("sweep") or ()), glossary.solved_input}
    for name, entry in (study.get("random") or {}).items():
        given = {key for key, value in (entry or {}).items() if value is not None}
        moved = {key for key in RandomEntry.model_fields if f"random.{name}.{key}" in varied}
        if "mean" in given and moved.isdisjoint(_PLACING_KEYS):
            values[name] = number_in(getattr(glossary.inputs.get(name), "unit", ""), entry["mean"], name)
        elif (keys := given | moved) & _PLACING_KEYS or (keys and keys.isdisjoint(("cov", "std"))):
            values.pop(name, None)
    return values


def input_rows(result: xr.Dataset, values: Mapping[str, Any] | None = None) -> dict[str, InputRow]:
    """By the keys of the study file. `values` stand in place of the `fixed_inputs`."""
    study, declared, rows = study_of(result), Glossary(result).inputs, {"model": InputRow(result.attrs["model"])}
    for name, value in (fixed_inputs(result) if values is None else values).items():
        unit = unit_text(getattr(declared.get(name), "unit", ""))
        is_default = name not in (study.get("inputs") or {})
        for key, text in _flat(f"inputs.{name}", value, 0):
            rows[key] = InputRow(f"{text} {unit}" if unit and not text.startswith("=") else text, is_default)
    for key, value in study.items():
        if key not in ("name", "description", "project", "author", "model", "inputs", "defaults"):
            rows |= {name: InputRow(text) for name, text in _flat(key, value, 1)}
    return rows | {"seed": InputRow(str(result.attrs["seed"]))}


def _flat(key: str, value: Any, levels: int) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping) and (levels or any(isinstance(item, list | Mapping) for item in value.values())):
        for name, item in value.items():
            yield from _flat(f"{key}.{name}", item, 0)
    elif isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        for number, item in enumerate(value, 1):
            yield from _flat(f"{key}.{number}", item, 0)
    elif value is not None:
        yield key, as_text(value)


def as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {as_text(item)}" for name, item in value.items())
    if isinstance(value, list):
        return ("; " if any(isinstance(item, list) for item in value) else ", ").join(map(as_text, value)) or "none"
    return f"{value:.7g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)
