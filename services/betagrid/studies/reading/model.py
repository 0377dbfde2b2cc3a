"""The model, with the study's own variables, outputs and limit states added to it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from betagrid.errors import InputError, suggest
from betagrid.methods.life.service_life import AGE
from betagrid.methods.problem import SYSTEM
from betagrid.models import load_model
from betagrid.models.cells import cell_named
from betagrid.models.contract import item_output
from betagrid.models.declarations import Number, Table
from betagrid.models.expressions.parser import NAME, Expression, parse_expression
from betagrid.models.extended import AS_WRITTEN, ExtendedModel
from betagrid.solvers.declaration import Solver
from betagrid.studies.observed.entries import names_read
from betagrid.studies.own_solver import external_model
from betagrid.studies.schema import StudyFile
from betagrid.studies.tied_inputs import NEEDS_A_LIFE, names_used
from betagrid.studies.values import find_spec


def read_model(
    file: StudyFile, tables: Mapping[str, Any], solver: Solver | None, call_seconds: float | None = None
) -> ExtendedModel:
    """Load the model and add the study's expressions. `tables` are the inputs that come from files."""
    base, named = load_model(file.model), _names_given(file)
    if solver:
        base = external_model(file, solver, named, call_seconds)
        for name in solver.entry.outputs:
            _check_new_name(name, "solver.outputs", named)
        for spec in base.inputs:
            _check_new_name(spec.name, f"{named[spec.name]}.{spec.name}", ())
    outputs = {name: parse_expression(text, f"outputs.{name}") for name, text in file.outputs.items()}
    margins = {name: parse_expression(text, f"limit_states.{name}") for name, text in file.limit_states.items()}
    model = ExtendedModel(
        base,
        (),
        outputs,
        margins,
        names_in_inputs=names_used([file.inputs, file.random, file.sweep, tables, file.observed])
        | names_read(file)
        | ({AGE} if file.life else set()),
        names_to_keep=frozenset([*(file.keep or ()), *file.measured]) | names_read(file),
    )
    # If the model has inputs, another name is a user-defined variable only if an expression uses it, and else a typo.
    user_variables = [
        name
        for name in named
        if name not in model.inputs
        and (name in model.names_in_expressions or name in model.names_in_inputs or not (base.inputs or solver))
    ]
    unused = [name for name in named if name not in model.inputs and name not in user_variables]
    for name in unused if solver else ():
        raise InputError(
            f"{named[name]}.{name}",
            f"neither the solver nor an expression uses '{name}', so it would change nothing. Add {{{{{name}}}}} to a "
            "template, make it an argument of the function, or remove it.",
        )
    for name in user_variables:
        _check_new_name(name, f"{named[name]}.{name}", model.outputs.keys())
    model = replace(model, variables=tuple(Number(name, AS_WRITTEN, None, name) for name in user_variables))

    known = [*(output.name for output in base.outputs if not output.axes), *model.items]
    taken = {*model.inputs, *(output.name for output in base.outputs)}
    for name, expression in outputs.items():
        _check_new_name(name, f"outputs.{name}", taken)
        _check_expression(model, expression, known, f"outputs.{name}")
        known.append(name)
    known += [state.name for state in base.limit_states if model.names_a_limit_state(state.name)]
    for name, expression in margins.items():
        _check_new_name(name, f"limit_states.{name}", [SYSTEM])
        _check_expression(model, expression, known, f"limit_states.{name}")
        if expression.is_condition:
            raise InputError(
                f"limit_states.{name}",
                "this is a comparison. Write a margin that fails at 0 or less, such as r - s. Of several margins, min "
                "fails if any does, and max if all do.",
            )
        if model.names_a_limit_state(name):
            known.append(name)
    for name in file.check or ():
        if name not in (names := [state.name for state in model.limit_states]):
            raise InputError("check", f"there is no limit state '{name}'. {suggest(name, names)}")
    return replace(model, chosen_limit_states=None if file.check is None else tuple(file.check))


def _names_given(file: StudyFile) -> dict[str, str]:
    """The names under inputs, random and sweep, each with its section."""
    swept = [name for name in file.sweep if name not in ("correlation", "analysis")]
    named = dict.fromkeys(swept, "sweep") | dict.fromkeys(file.random, "random") | dict.fromkeys(file.inputs, "inputs")
    if file.life and AGE in named:
        raise InputError(
            f"{named[AGE]}.{AGE}", "with life, age is the year, and runs through all of them. Remove it here."
        )
    named |= {AGE: "life"} if file.life else {}
    return {name: section for name, section in named.items() if "." not in name}


def _check_new_name(name: str, place: str, taken: Any) -> None:
    if not re.fullmatch(NAME, name) or len(name) > 60 or name.startswith("_"):
        raise InputError(place, "a name is a letter, then up to 59 letters, digits and underscores. Rename it.")
    if name in taken or name == "pi":
        raise InputError(place, f"the name '{name}' is already in use. Choose another.")


def _check_expression(model: ExtendedModel, expression: Expression, outputs: list[str], place: str) -> None:
    for name in expression.names:
        if name in outputs:
            continue
        if name in model.outputs:
            axes = model.outputs[name].axes
            why = f"has a value for each {axes[0]}" if axes else "is defined later"
            rule = f"An expression takes inputs and earlier scalar outputs{_item_example(model, name)}."
            raise InputError(place, f"'{name}' {why}. {rule}")
        if model.names_a_limit_state(name) and any(state.name == name for state in model.limit_states):
            raise InputError(
                place,
                f"'{name}' is a limit state, which only a later limit state can use. Move it up, or make it an output.",
            )
        if name not in model.inputs and "." not in name:
            fix = NEEDS_A_LIFE if name == AGE else suggest(name, [*model.inputs, *outputs])
            raise InputError(place, f"'{name}' is neither an input nor an output. {fix}")
        _check_cell_or_item(model, name, place)
        if not isinstance(find_spec(model, name, place), Number):
            raise InputError(place, f"'{name}' is not a number, so it cannot be used in an expression.")


def _check_cell_or_item(model: ExtendedModel, name: str, place: str) -> None:
    """Refuse an unknown TABLE.ROW.NAME, with suggestions from the outputs as well as the columns."""
    cell = cell_named(name)
    if cell and cell.table in model.base.row_axes and isinstance(table := model.inputs[cell.table], Table):
        known = [out.name for out in model.base.outputs if item_output(model.base, f"{cell.table}.NAME.{out.name}")]
        if cell.column not in (known := known + [column.name for column in table.columns]):
            raise InputError(
                place, f"{cell.table} has no output or column '{cell.column}'. {suggest(cell.column, known)}"
            )


def _item_example(model: ExtendedModel, output: str) -> str:
    tables = [table for table in model.base.row_axes if item_output(model.base, f"{table}.NAME.{output}")]
    return f", or one value as {tables[0]}.NAME.{output}" if tables else ""
