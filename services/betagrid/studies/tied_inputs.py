"""Inputs that are expressions of other inputs, as in `length: = 60 * diameter`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.errors import InputError, suggest
from betagrid.methods.life.service_life import AGE
from betagrid.models.cells import NamedRows
from betagrid.models.contract import Design, design_value
from betagrid.models.declarations import Column, Input, Number, Table
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import ExtendedModel
from betagrid.studies.schema import RandomEntry
from betagrid.studies.values import cell_row, checked_number, expression_in, find_spec, with_values

NEEDS_A_LIFE = "Add 'life: {until: 50}' to run through the years, or give age under inputs for one of them."


def names_used(data: Any) -> frozenset[str]:
    """The names that expressions use, anywhere in a part of a study file."""
    if isinstance(data, dict | list):
        return frozenset().union(*map(names_used, data.values() if isinstance(data, dict) else data))
    # Text that starts with = may be no expression. A malformed expression is refused later, with its place.
    with suppress(InputError):
        if expression := expression_in(data, ""):
            return frozenset(expression.names)
    return frozenset()


def expressions_among(model: ExtendedModel, values: Iterable[tuple[str, Any]]) -> dict[str, Expression]:
    """The values that are expressions, by the name of their input or cell."""

    def cells(table: str, rows: Any) -> Iterator[tuple[str, Any]]:
        labels = rows.places if isinstance(rows, NamedRows) else range(1, len(rows) + 1)
        for label, row in zip(labels, rows, strict=True):
            yield from ((f"{table}.{label}.{key}", cell) for key, cell in row.items() if isinstance(cell, Expression))

    found = {}
    for name, value in values:
        if isinstance(value, Expression):
            found[name] = value
        elif isinstance(model.inputs.get(name), Table):
            found.update(cells(name, value))
    return found


def resolved(
    model: ExtendedModel, design: Design, random: Mapping[str, RandomEntry]
) -> tuple[dict[str, Any], dict[str, Expression]]:
    """Evaluate a design's expressions. Also return those to evaluate again for each sample, in dependency order."""
    expressions, design = expressions_among(model, design.items()), dict(design)
    tied: dict[str, Expression] = {}
    random_behind = {name: name for name in random}
    for name in _in_order(expressions) if expressions else ():
        place, expression, spec = f"inputs.{name}", expressions[name], model.spec(name)
        assert isinstance(spec, Number)
        known = {used: operand(model, design, random, used, place) for used in expression.names}
        if source := next((random_behind[used] for used in known if used in random_behind), None):
            if name in random:
                raise InputError(
                    place,
                    f"{name} is random around this value, which depends on the random {source}. Remove {name} from "
                    "random, and multiply by a random factor here.",
                )
            if not spec.varies or spec.whole:
                raise InputError(
                    place, f"{name} shapes the design, so it cannot depend on the random {source}. Use a fixed value."
                )
            random_behind[name] = source
        value = checked_numbers(spec, finite_value(expression, known.__getitem__, place), place)
        design = with_values(design, {name: value}, "inputs")
        if name not in random:
            tied[name] = expression
    return design, tied


def finite_value(expression: Expression, value_of: Callable[[str], Array], place: str) -> Any:
    """Evaluate an expression at the design, to a float or to a tuple with one for each member."""
    with np.errstate(all="ignore"):
        value = expression.evaluate(value_of)
    if not np.isfinite(value).all():
        raise InputError(place, "the expression has no finite value at this design. Check its terms.")
    return tuple(map(float, np.ravel(value))) if np.ndim(value) else float(value)


def checked_numbers(spec: Input | Column, value: Any, place: str) -> Any:
    assert isinstance(spec, Number)
    if isinstance(value, tuple):
        return tuple(checked_number(spec, number, place) for number in value)
    return checked_number(spec, value, place)


def _in_order(expressions: Mapping[str, Expression]) -> list[str]:
    needs = {
        name: [used for used in expression.names if used in expressions] for name, expression in expressions.items()
    }
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(
            f"inputs.{circle[0]}", f"it depends on itself: {' uses '.join(circle)}. Give one of them a number."
        ) from None


def operand(model: ExtendedModel, design: Design, random: Mapping[str, RandomEntry], name: str, place: str) -> Array:
    if name not in model.inputs and "." not in name:
        if name in model.outputs:
            raise InputError(place, f"'{name}' is an output, and an input can use only inputs. Define it under inputs.")
        fix = "If it is a name of your own, give it a value under inputs or a distribution under random."
        fix = NEEDS_A_LIFE if name == AGE else f"{suggest(name, model.inputs)} {fix}"
        raise InputError(place, f"'{name}' is not an input. {fix}")
    if not isinstance(find_spec(model, name, place), Number):
        raise InputError(place, f"'{name}' is not a number, so it cannot be used in an expression.")
    if "." in name:
        cell_row(design, name, place)
    if (value := design_value(design, name)) is None:
        raise InputError(place, f"'{name}' has no value. Give it one under inputs, or a mean under random.")
    if isinstance(value, tuple) or (name in random and random[name].per == "member"):
        raise InputError(place, f"'{name}' has a value for each member, so no expression can use it.")
    return np.asarray(value, dtype=float)
