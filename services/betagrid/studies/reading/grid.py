"""The base case, and a dimension for each key of the sweep."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.methods.life.service_life import AGE
from betagrid.models.declarations import Column, Input, Number, Table
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import ExtendedModel
from betagrid.studies.defaults import with_known_keys
from betagrid.studies.grid import RIVAL_KEYS, Case, Grid
from betagrid.studies.life.entry import read_life
from betagrid.studies.reading.analysis import read_method, swept_method
from betagrid.studies.schema import StudyFile
from betagrid.studies.sweep import Dimension, corners, read_values
from betagrid.studies.tied_inputs import expressions_among
from betagrid.studies.values import check_design, checked_inputs, checked_value, find_spec
from betagrid.studies.variables import read_correlations, read_random, unit_of_key


def read_grid(file: StudyFile, model: ExtendedModel, ground: Mapping[str, Any], more: list[Dimension]) -> Grid:
    """Build the grid. `ground` has the inputs that come from files, and `more` the dimensions from a site file."""
    life = read_life(file.life)
    given = checked_inputs(model, {**ground, **file.inputs, **({AGE: 1} if life else {})}, "inputs")
    defaults = checked_inputs(model, file.defaults, "defaults")
    design = {name: given.get(name, defaults.get(name, spec.default)) for name, spec in model.inputs.items()}
    entries = with_known_keys(file, model.base.known_variables)
    random = {name: read_random(model, name, data, f"random.{name}") for name, data in entries.items()}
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
    swept = ((dim.key, value) for dim in dimensions if not dim.continuous for value in dim.values)
    if not all(_varies_in_a_batch(model.spec(name)) for name in expressions_among(model, [*given.items(), *swept])):
        # An expression sets the design, so the swept keys that it may use cannot share a batch.
        dimensions = [replace(dim, batched=False) if dim.key in model.names_in_inputs else dim for dim in dimensions]
    grid = Grid(model, base, tuple(dimensions), cells, life)
    if any(dim.batched for dim in dimensions) and _prepares_for_all_inputs(grid):
        return replace(grid, dimensions=tuple(replace(dim, batched=False) for dim in dimensions))
    return grid


def _prepares_for_all_inputs(grid: Grid) -> bool:
    model = grid.model.base
    designs = (grid.case(indices).design for indices in corners(grid.dimensions))
    return any(map(model.prepares_for_all_inputs, designs))


def _every_value(others: Grid, key: str) -> Dimension | None:
    model, found = others.model, []
    for indices in corners(others.dimensions):
        check_design(model, design := others.case(indices).design)
        found.append(model.base.every_value(design, key))
    if any(choices != found[0] for choices in found):
        raise InputError(
            f"sweep.{key}", "'all' differs between the sweep's designs. List the values, or run each alone."
        )
    values = found[0]
    return Dimension(key, key, list(values), list(values.values()), help=model.inputs[key].help) if values else None


def _varies_in_a_batch(declared: Input | Column) -> bool:
    return isinstance(declared, Number) and declared.varies and not declared.sets_design


def _dimension(model: ExtendedModel, base: Case, key: str, data: Any) -> Dimension:
    place, random = f"sweep.{key}", base.random
    convert: Callable[[Any, str], Any]
    if key == "correlation":
        labels, values = read_values(data, lambda case, where: read_correlations(case, random, where), place)
        return Dimension(key, key, labels, values, help="Correlation case")
    if key == "analysis":
        return Dimension(key, key, *read_values(data, partial(swept_method, base.method), place), help="Analysis")
    if key.startswith("analysis."):
        raise InputError(place, "sweep whole analyses, as in 'sweep: {analysis: [form, {method: auto}]}'.")
    if key.startswith("life."):
        raise InputError(
            place, "all points share one life. Its curves have every year; for another, run a second study."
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
    continuous = scalar and (batched or not declared.whole)
    return Dimension(key, key, labels, values, declared.unit, declared.help, continuous, batched)
