"""From a study file's keys to its model and its grid. Each key is checked as it is read."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.methods import METHODS
from betagrid.methods.contract import Method
from betagrid.methods.problem import SYSTEM
from betagrid.methods.surrogate.options import SurrogateOptions
from betagrid.models import load_model
from betagrid.models.built_in import built_in
from betagrid.models.cells import cell_named
from betagrid.models.contract import Column, Input, Number, Table
from betagrid.models.expressions.parser import NAME, Expression, parse_expression
from betagrid.models.extended import AS_WRITTEN, ExtendedModel
from betagrid.models.structural import item_output, structural
from betagrid.solvers.declaration import Solver
from betagrid.studies.grid import RIVAL_KEYS, Case, Grid
from betagrid.studies.observed.entries import names_read
from betagrid.studies.own_solver import external_model
from betagrid.studies.schema import StudyFile, validated
from betagrid.studies.sweep import Dimension, corners, read_values
from betagrid.studies.tied_inputs import expressions_among, names_used
from betagrid.studies.values import check_design, checked_value, find_spec
from betagrid.studies.variables import read_correlations, read_random, unit_of_key

ANALYSIS_KEYS = ("analysis", "analysis.method")
"""Either sweeps the method."""


def read_model(
    file: StudyFile, tables: Mapping[str, Any], solver: Solver | None, call_seconds: float | None = None
) -> ExtendedModel:
    """`tables` are the inputs that come from files."""
    base, named = load_model(file.model), _names_given(file)
    if solver:
        base = external_model(file, solver, named, call_seconds)
        for name in solver.entry.outputs:
            _check_new_name(name, "solver.outputs", named)
        for each in base.inputs:
            _check_new_name(each.name, f"{named[each.name]}.{each.name}", ())
    outputs = {name: parse_expression(text, f"outputs.{name}") for name, text in file.outputs.items()}
    margins = {name: parse_expression(text, f"limit_states.{name}") for name, text in file.limit_states.items()}
    model = ExtendedModel(
        base,
        (),
        outputs,
        margins,
        names_in_inputs=names_used([file.inputs, file.sweep, tables, file.observed]) | names_read(file),
        names_to_keep=frozenset([*(file.keep or ()), *file.measured]) | names_read(file),
    )
    # Beside a model's inputs, only a name that an expression uses is the study's own. Any other is a misspelling.
    own = [
        name
        for name in named
        if name not in model.inputs
        and (name in model.names_in_expressions or name in model.names_in_inputs or not (base.inputs or solver))
    ]
    for name in (each for each in named if solver and each not in model.inputs and each not in own):
        raise InputError(
            f"{named[name]}.{name}",
            f"neither the solver nor an expression uses '{name}', so it would change nothing. Add {{{{{name}}}}} to a "
            "template, make it an argument of the function, or remove it.",
        )
    for name in own:
        _check_new_name(name, f"{named[name]}.{name}", model.outputs.keys() - built_in(base).later_names)
    model = replace(model, variables=tuple(Number(name, AS_WRITTEN, None, name) for name in own))

    known = [*(output.name for output in base.outputs if not output.axes), *model.items]
    taken = {*model.inputs, *(output.name for output in base.outputs)} - built_in(base).later_names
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
    """Each with the key that it stands under."""
    swept = [name for name in file.sweep if name not in ("correlation", "analysis")]
    named = dict.fromkeys(swept, "sweep") | dict.fromkeys(file.random, "random") | dict.fromkeys(file.inputs, "inputs")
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
            why = (
                f"has a value for each {model.outputs[name].axes[0]}"
                if model.outputs[name].axes
                else "is defined later"
            )
            raise InputError(
                place,
                f"'{name}' {why}. An expression takes inputs and earlier scalar outputs{_item_example(model, name)}.",
            )
        if model.names_a_limit_state(name) and any(state.name == name for state in model.limit_states):
            raise InputError(
                place,
                f"'{name}' is a limit state, which only a later limit state can use. Move it up, or make it an output.",
            )
        if name not in model.inputs and "." not in name:
            raise InputError(
                place, f"'{name}' is neither an input nor an output. {suggest(name, [*model.inputs, *outputs])}"
            )
        _check_cell_or_item(model, name, place)
        if not isinstance(find_spec(model, name, place), Number):
            raise InputError(place, f"'{name}' is not a number, so it cannot stand in an expression.")


def _check_cell_or_item(model: ExtendedModel, name: str, place: str) -> None:
    """A misspelt output is told the outputs too, and not only the columns."""
    cell = cell_named(name)
    if cell and cell.table in structural(model.base).row_axes and isinstance(table := model.inputs[cell.table], Table):
        known = [each.name for each in model.base.outputs if item_output(model.base, f"{cell.table}.NAME.{each.name}")]
        if cell.column not in (known := known + [column.name for column in table.columns]):
            raise InputError(
                place, f"{cell.table} has no output or column '{cell.column}'. {suggest(cell.column, known)}"
            )


def _item_example(model: ExtendedModel, output: str) -> str:
    tables = [table for table in structural(model.base).row_axes if item_output(model.base, f"{table}.NAME.{output}")]
    return f", or one value as {tables[0]}.NAME.{output}" if tables else ""


def read_method(data: Any, place: str, has_random: bool = True, has_limit_states: bool = True) -> Method:
    options = dict(data) if isinstance(data, dict) else {"method": data}
    default = "deterministic" if not has_random else "auto" if has_limit_states else "monte_carlo"
    name = options.pop("method", None) or default
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"{place}.method", f"there is no method {name!r:.60}. {suggest(name, METHODS)}")
    for key in options.keys() - METHODS[name].model_fields.keys():
        raise InputError(
            f"{place}.{key}",
            f"method {name} has no option '{key}'. {suggest(key, ['method', *METHODS[name].model_fields])}",
        )
    if not isinstance(surrogate := options.get("surrogate"), bool | None):
        validated(SurrogateOptions, surrogate, f"{place}.surrogate")
    return validated(METHODS[name], options, place)


def _swept_method(general: Method, data: Any, place: str) -> Method:
    """It takes over those options of the top-level analysis that it has too."""
    own = read_method(data, place)
    inherited = general.model_dump(exclude_unset=True, include={*type(own).model_fields})
    return validated(type(own), inherited | own.model_dump(exclude_unset=True), place)


def read_grid(file: StudyFile, model: ExtendedModel, ground: Mapping[str, Any], more: list[Dimension]) -> Grid:
    """`ground` has the inputs, and `more` the dimensions, that come from a site's file."""
    given = {
        name: checked_value(find_spec(model, name, f"inputs.{name}"), value, f"inputs.{name}")
        for name, value in {**ground, **file.inputs}.items()
    }
    design = {name: given.get(name, spec.default) for name, spec in model.inputs.items()}
    known = built_in(model.base).known_variables
    random = {
        name: read_random(model, name, _with_known_keys(data, known.get(name, {})), f"random.{name}")
        for name, data in file.random.items()
    }
    method = read_method(file.analysis, "analysis", bool(random), bool(model.limit_states))
    base = Case(design, random, read_correlations(file.correlation, random, "correlation"), method)

    if len(file.sweep) > limits.SWEEP_KEYS:
        raise InputError(
            "sweep", f"{len(file.sweep)} keys are over the limit of {limits.SWEEP_KEYS}. Make some of them random."
        )
    ready, dimensions = {dimension.name: dimension for dimension in more}, list[Dimension]()
    cells = {name: value for name, value in given.items() if "." in name}
    over_all = [key for key, data in file.sweep.items() if data == "all" and key in model.inputs and key not in ready]
    # What `all` stands for depends on the other keys, so those come first.
    for key in sorted(file.sweep, key=over_all.__contains__):
        every = _every_value(Grid(model, base, tuple(dimensions), cells), key) if key in over_all else None
        dimensions.append(every or ready.get(key) or _dimension(model, base, key, file.sweep[key]))
        if (points := math.prod(len(dimension.values) for dimension in dimensions)) > limits.GRID_POINTS:
            raise InputError(
                "sweep", f"{points:,} or more points are over the limit of {limits.GRID_POINTS:,}. Sweep fewer values."
            )
    dimensions.sort(key=lambda dimension: list(file.sweep).index(dimension.name))
    keys = [dimension.key for dimension in dimensions]
    for dimension in dimensions:
        if keys.count(dimension.key) > 1:
            raise InputError(f"sweep.{dimension.name}", f"another key of the sweep sets {dimension.key} too. Keep one.")
    for name in random:
        for one, other in RIVAL_KEYS:
            if {f"random.{name}.{one}", f"random.{name}.{other}"} <= {*keys}:
                how = "solved for" if file.solve.get("for") == f"random.{name}.{one}" else "swept"
                raise InputError(f"sweep.random.{name}.{other}", f"{one} is {how} too. Keep one.")
    values = [
        *given.items(),
        *((each.key, value) for each in dimensions if not each.continuous for value in each.values),
    ]
    if not all(_varies_in_a_batch(model.spec(name)) for name in expressions_among(model, values)):
        # A key that such an input may follow from changes the design.
        dimensions = [
            replace(each, batched=False) if each.key in model.names_in_inputs else each for each in dimensions
        ]
    grid = Grid(model, base, tuple(dimensions), cells)
    if any(each.batched for each in dimensions) and _is_made_for_its_loads(grid):
        return replace(grid, dimensions=tuple(replace(each, batched=False) for each in dimensions))
    return grid


def _with_known_keys(data: Any, known: Mapping[str, Any]) -> Any:
    """A variable that the model knows keeps its family where the study gives only a mean or a spread."""
    if data is None or data == {}:
        return known
    if known and isinstance(data, dict) and data.keys() <= {"mean", "cov", "std"}:
        return {"distribution": known["distribution"], **data}
    return data


def _is_made_for_its_loads(grid: Grid) -> bool:
    model = structural(grid.model.base)
    designs = (grid.case(indices).design for indices in corners(grid.dimensions))
    return bool(model.row_axes) and any(map(model.is_made_for_its_loads, designs))


def _every_value(others: Grid, key: str) -> Dimension | None:
    model, found = others.model, []
    for indices in corners(others.dimensions):
        check_design(model, design := others.case(indices).design)
        found.append(structural(model.base).every_value(design, key))
    if any(each != found[0] for each in found):
        raise InputError(
            f"sweep.{key}", "'all' differs between the sweep's designs. List the values, or run each alone."
        )
    return (
        Dimension(key, key, list(found[0]), list(found[0].values()), help=model.inputs[key].help) if found[0] else None
    )


def _varies_in_a_batch(declared: Input | Column) -> bool:
    return isinstance(declared, Number) and declared.varies and not declared.sets_design


def _dimension(model: ExtendedModel, base: Case, key: str, data: Any) -> Dimension:
    place, random = f"sweep.{key}", base.random
    convert: Callable[[Any, str], Any]
    if key == "correlation":
        labels, values = read_values(data, lambda case, where: read_correlations(case, random, where), place)
        return Dimension(key, key, labels, values, help="Correlation case")
    if key in ANALYSIS_KEYS:
        return Dimension(
            key, "analysis", *read_values(data, partial(_swept_method, base.method), place), help="Analysis"
        )
    if key.startswith("random."):
        name, _, part = key.removeprefix("random.").rpartition(".")
        if name not in random:
            raise InputError(
                place, f"write random.VARIABLE.KEY, for a variable under random. {suggest(name or part, random)}"
            )
        if part == "per":
            raise InputError(
                place, "this changes what the variables are. Give 'per: member', and sweep their correlation up to 1."
            )
        spec = model.spec(name)
        assert isinstance(spec, Number)

        def convert(value: Any, where: str) -> Any:
            return getattr(read_random(model, name, {part: value}, f"sweep.random.{name}"), part)

        labels, values = read_values(data, convert, place)
        unit, continuous = unit_of_key(spec, part), all(isinstance(value, float) for value in values)
        return Dimension(key, key, labels, values, unit, f"{part} of {name}", continuous, random_key=(name, part))
    declared = find_spec(model, key, place)
    labels, values = read_values(data, partial(checked_value, declared), place)
    if not isinstance(declared, Number):
        return Dimension(key, key, labels, values, help=declared.name if isinstance(declared, Table) else declared.help)
    scalar = not any(isinstance(value, tuple | Expression) for value in values)
    batched = scalar and _varies_in_a_batch(declared)
    return Dimension(
        key, key, labels, values, declared.unit, declared.help, scalar and (batched or not declared.whole), batched
    )
