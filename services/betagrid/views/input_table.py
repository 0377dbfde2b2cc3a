"""A study's inputs as the rows of a table, including the defaults."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr

from betagrid.models.declarations import Choice, Number, Table
from betagrid.results.glossary import PARAMETERS, Glossary, label_of, plain_words, study_of
from betagrid.studies.life.renewals import NEVER
from betagrid.studies.schema import RandomEntry
from betagrid.studies.values import expression_in
from betagrid.units import number_in
from betagrid.views.labels import unit_text
from betagrid.views.plain_text import method_words

_LOCATION_KEYS = frozenset({"mean", "value", "data"})
"""The keys that locate a random variable. With one, or without cov or std, it is not centred on its input's value."""


class InputRow(NamedTuple):
    value: str
    """The value with its unit."""
    is_default: bool = False

    def __str__(self) -> str:
        return f"{self.value} (default)" if self.is_default else self.value


def fixed_inputs(result: xr.Dataset) -> dict[str, Any]:
    """Return the given or default value of each input that is neither swept nor solved for, in its declared unit."""
    study, declared = study_of(result), Glossary(result).inputs
    values: dict[str, Any] = {name: spec.default for name, spec in declared.items() if spec.default not in (None, ())}
    for name, value in {**(study.get("defaults") or {}), **(study.get("inputs") or {})}.items():
        spec = declared.get(name)
        is_quantity = isinstance(spec, Number) and isinstance(value, str) and not expression_in(value, name)
        values[name] = number_in(getattr(spec, "unit", ""), value, name) if is_quantity else value
    varied = (*(study.get("sweep") or ()), Glossary(result).solved_input)
    return {name: value for name, value in values.items() if name not in varied}


def central_inputs(result: xr.Dataset) -> dict[str, Any]:
    """Return `fixed_inputs` with each random input at its mean. Omit one that is located by other keys."""
    study, glossary, values = study_of(result), Glossary(result), fixed_inputs(result)
    varied = {*(study.get("sweep") or ()), glossary.solved_input}
    for name, entry in (study.get("random") or {}).items():
        given = {key for key, value in (entry or {}).items() if value is not None}
        swept = {key for key in RandomEntry.model_fields if f"random.{name}.{key}" in varied}
        if "mean" in given and swept.isdisjoint(_LOCATION_KEYS):
            values[name] = number_in(getattr(glossary.inputs.get(name), "unit", ""), entry["mean"], name)
        elif (keys := given | swept) & _LOCATION_KEYS or (keys and keys.isdisjoint(("cov", "std"))):
            values.pop(name, None)
    return values


def input_rows(result: xr.Dataset, values: Mapping[str, Any] | None = None) -> dict[str, InputRow]:
    """Return the rows by their keys in the study file. `values` replaces the `fixed_inputs`."""
    study, declared, rows = study_of(result), Glossary(result).inputs, {"model": InputRow(result.attrs["model"])}
    for name, value in (fixed_inputs(result) if values is None else values).items():
        unit = unit_text(getattr(declared.get(name), "unit", ""))
        is_default = name not in (study.get("inputs") or {})
        for key, text in _flat(f"inputs.{name}", input_in_words(declared.get(name), value), 0):
            rows[key] = InputRow(f"{text} {unit}" if unit and not text.startswith("=") else text, is_default)
    for key, value in _parts_in_words(Glossary(result)).items():
        if key not in ("name", "description", "project", "author", "model", "inputs", "defaults"):
            rows |= {name: InputRow(text) for name, text in _flat(key, value, 1)}
    return rows | {"seed": InputRow(str(result.attrs["seed"]))}


def input_in_words(declared: Any, value: Any) -> Any:
    """Replace the choices and the column names in an input's value by their labels."""
    if isinstance(declared, Table) and isinstance(value, list):
        columns = {column.name: column for column in declared.columns}
        return [
            {
                label_of(columns[key]) if key in columns else key: input_in_words(columns.get(key), cell)
                for key, cell in row.items()
            }
            if isinstance(row, Mapping)
            else row
            for row in value
        ]
    return plain_words(value) if isinstance(declared, Choice) and isinstance(value, str) else value


def random_in_words(entry: Mapping[str, Any] | None) -> dict[str, Any]:
    in_words = {"renews": _renewal_words, "return_period": _years_words}
    return {
        PARAMETERS.get(key) or plain_words(key): in_words[key](value) if key in in_words else value
        for key, value in (entry or {}).items()
    }


def _years_words(value: Any) -> Any:
    return f"{value:g} year{'s' * (value != 1)}" if isinstance(value, int | float) else value


def _renewal_words(value: Any) -> Any:
    """Describe when a variable is drawn anew, as in "every 5 years" or "at age 40, 80"."""
    if isinstance(value, list):
        return f"at age {as_text(value)}" if value else NEVER
    if value is None or str(value).strip().casefold() == NEVER:
        return value
    return f"every {_years_words(value)}".replace("every 1 ", "every ")


def _parts_in_words(glossary: Glossary) -> dict[str, Any]:
    """Return the study with the names of parameters, the method and the solved input replaced by their labels."""
    parts = dict(glossary.study)
    parts["random"] = {name: random_in_words(entry) for name, entry in (parts.get("random") or {}).items()}
    # `analysis: NAME` is short for `analysis: {method: NAME}`. Both must give the same row.
    analysis = given if isinstance(given := parts.get("analysis") or {}, Mapping) else {"method": given}
    parts["analysis"] = {**analysis, "method": analysis.get("method") and method_words(analysis["method"])}
    if glossary.solved_input:
        parts["solve"] = {**parts["solve"], "for": glossary.key_words(glossary.solved_input)}
    return parts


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
        return ", ".join(f"{name}: {as_text(item)}" for name, item in value.items() if item is not None)
    if isinstance(value, list):
        separator = "; " if any(isinstance(item, list | Mapping) for item in value) else ", "
        return separator.join(map(as_text, value)) or "none"
    if value is None or isinstance(value, bool):
        return "not given" if value is None else "yes" if value else "no"
    return f"{value:.7g}" if isinstance(value, float) else str(value)
