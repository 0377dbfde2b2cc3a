"""A study's values for a model's inputs, converted and held to their declarations."""

import re
from collections.abc import Mapping
from typing import Any

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.models.contract import Choice, Design, Input, Number, Table
from betagrid.models.extended import AS_WRITTEN, ExtendedModel
from betagrid.units import number_in


def find_spec(model: ExtendedModel, name: str, place: str) -> Input:
    """The declaration of an input or of a table's cell, by a name that a user typed."""
    if name in model.inputs:
        return model.inputs[name]
    cell = re.fullmatch(r"(\w+)\.([0-9]{1,6})\.(\w+)", name)
    if not cell or not isinstance(table := model.inputs.get(cell[1]), Table):
        raise InputError(place, f"the model has no input '{name}'. {suggest(name, model.inputs)}")
    if cell[2].startswith("0"):
        raise InputError(place, f"rows count from 1, so that the first is {cell[1]}.1.{cell[3]}.")
    return _column(table, cell[3], place)


def _column(table: Table, name: str, place: str) -> Number:
    columns = {column.name: column for column in table.columns}
    if name not in columns:
        raise InputError(place, f"{table.name} has no column '{name}'. {suggest(name, columns)}")
    return columns[name]


def quantity(spec: Number, value: Any, place: str) -> float:
    return number_in(None if spec.unit == AS_WRITTEN else spec.unit, value, place)


def checked_number(spec: Number, value: Any, place: str) -> float:
    number = quantity(spec, value, place)
    if not spec.admits(number):
        raise InputError(place, f"{number:g} is out of range. It must be {spec.range_text} {spec.unit}".rstrip() + ".")
    if spec.whole and abs(number - round(number)) > 1e-9:
        raise InputError(place, f"{number:g} is not a whole number. Give one.")
    return round(number) if spec.whole else number


def checked_value(spec: Input, value: Any, place: str) -> Any:
    if isinstance(spec, Choice):
        if value not in spec.options:
            raise InputError(place, f"{value!r:.60} is not a choice. {suggest(value, spec.options)}")
        return value
    if isinstance(spec, Table):
        if not isinstance(value, list) or len(value) > limits.TABLE_ROWS:
            raise InputError(place, f"expected a list of at most {limits.TABLE_ROWS} rows, each with keys and values.")
        return tuple(_checked_row(spec, row, f"{place}.{number}") for number, row in enumerate(value, 1))
    if isinstance(value, list) and spec.members and value:
        return tuple(checked_number(spec, item, f"{place}.{number}") for number, item in enumerate(value, 1))
    if isinstance(value, list | dict):
        raise InputError(place, "expected one value. Put several under sweep, and a distribution under random.")
    return checked_number(spec, value, place)


def _checked_row(table: Table, row: Any, place: str) -> dict[str, Any]:
    if not isinstance(row, dict):
        raise InputError(place, f"expected keys with values, such as {{{table.columns[0].name}: ...}}.")
    given = {
        name: checked_number(_column(table, name, f"{place}.{name}"), value, f"{place}.{name}")
        for name, value in row.items()
        if value is not None
    }
    return {column.name: given.get(column.name, column.default) for column in table.columns}


def with_values(design: Design, values: Mapping[str, Any], section: str) -> dict[str, Any]:
    """A copy of the design with some inputs replaced, and after them some cells."""
    changed = {**design, **{name: value for name, value in values.items() if "." not in name}}
    for name, value in values.items():
        if "." in name:
            table, _, column = name.split(".")
            row, rows = cell_row(changed, name, f"{section}.{name}"), changed[table]
            changed[table] = (*rows[:row], {**rows[row], column: value}, *rows[row + 1 :])
    return changed


def cell_row(design: Design, name: str, place: str) -> int:
    table, row, _ = name.split(".")
    if int(row) > len(design[table]):
        raise InputError(
            place, f"{table} has {len(design[table])} rows, so there is no row {row}. Add it under inputs."
        )
    return int(row) - 1


def check_design(model: ExtendedModel, design: Design) -> None:
    model.base.check(design)
    for name, value in design.items():
        axis = getattr(model.inputs[name], "members", None)
        if axis and isinstance(value, tuple) and len(value) != (count := model.base.axes(design)[axis]):
            raise InputError(f"inputs.{name}", f"{len(value)} values for {count} members. Give one, or one for each.")
