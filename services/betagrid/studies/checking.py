"""Turns a study's document into a `CheckedStudy`, or raises InputError."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.findings import Finding, Weight
from betagrid.formatting import listed
from betagrid.methods.problem import ProblemSpec
from betagrid.models.contract import SLOW_SECONDS, Design, costly_outputs
from betagrid.models.declarations import Number, Output
from betagrid.models.extended import ExtendedModel
from betagrid.models.ground.rule import DEEPER_GROUND
from betagrid.shards import Source
from betagrid.studies.admission import admit
from betagrid.studies.angles import check_angles
from betagrid.studies.case_checks import check_case
from betagrid.studies.defaults import notes_on_defaults, with_defaults, with_model_errors
from betagrid.studies.divisors import check_divisors
from betagrid.studies.grid import Grid
from betagrid.studies.layout import Layout, axis_labels, layout_of
from betagrid.studies.life.checks import check_life
from betagrid.studies.observed.circumstances import as_made
from betagrid.studies.observed.entries import Observation, read_observed
from betagrid.studies.observed.occasions import check_observations
from betagrid.studies.own_solver import solver_of, without_registered_solvers
from betagrid.studies.plausibility import questions_on
from betagrid.studies.reading.grid import read_grid
from betagrid.studies.reading.model import read_model
from betagrid.studies.schema import FORMAT_VERSION, StudyFile, validated
from betagrid.studies.site_file import ReadFile, read_ground
from betagrid.studies.solving import (
    SolveEntry,
    check_range,
    errors_placed_under_solve,
    read_solve,
    target_of,
    with_range_swept,
    without_range,
)
from betagrid.studies.spelling import with_usual_spelling
from betagrid.studies.study import CheckedStudy
from betagrid.studies.sweep import Dimension, corners, mixes_units
from betagrid.studies.table_files import read_tables
from betagrid.studies.targets import target_over
from betagrid.studies.values import quantity
from betagrid.studies.wrapping import flags_of, with_inner_ones, wrapped

_PROFILES_UP_TO_BYTES = 200e6
"""A larger result keeps only scalar outputs, unless the study says what to keep."""
_MOST_REASONS = 4
_COST_OF_AN_UPDATE = Finding(
    "costly_update",
    "Updating from observed takes some hundreds of thousands of calls at each grid point, whatever the method and its "
    "samples. Where a call takes long, fit a formula to the model first, and update that.",
)
_COST_OF_A_LIFE = Finding(
    "costly_life",
    "A sampled life takes some hundreds of thousands of calls at each grid point. Method form bounds the curves in far "
    "fewer.",
)
_ONLY_SCALARS = Finding(
    "only_scalars", "The grid is large, so only scalar outputs are kept. Name the outputs that you want under keep."
)


def stored_study(source: Source) -> CheckedStudy:
    return check_study(source.document, source.files.__getitem__, stored=True, call_seconds=source.call_seconds)


def check_study(
    document: Mapping[str, Any], read_file: ReadFile, *, stored: bool = False, call_seconds: float | None = None
) -> CheckedStudy:
    """Check a study. A `stored` one skips the checks for new studies, as an earlier release may have refused less."""
    if isinstance(written_as := document.get("format_version"), int) and written_as > FORMAT_VERSION:
        raise InputError("format_version", "this study was written for a later Betagrid. Upgrade to run it.")
    document = document if stored else with_usual_spelling(document)
    file = validated(StudyFile, document, "")
    solve = read_solve(file)
    with errors_placed_under_solve(solve):
        return _checked(document, with_range_swept(file, solve), solve, read_file, stored, call_seconds)


def _checked(
    document: Mapping[str, Any],
    file: StudyFile,
    solve: SolveEntry | None,
    read_file: ReadFile,
    stored: bool,
    call_seconds: float | None,
) -> CheckedStudy:
    solver, read_data = solver_of(file, read_file), without_registered_solvers(read_file)
    tables, table_notes = read_tables(file, read_data)
    model = read_model(file, tables, solver, call_seconds)
    ground = read_ground(file, model, read_data)
    grid, idle = _grid_without_idle_limit_states(file, model, tables | ground.inputs, ground.dimensions)
    model = grid.model
    if file.target_beta is not None:
        target_over(grid.life and len(grid.life.ages), file.target_beta, "target_beta")
    if not stored:
        if completed := with_model_errors(document, file, grid):
            return check_study(completed, read_file, call_seconds=call_seconds)
        document = with_defaults(document, file, grid, [*tables, *ground.inputs], ground.defaults)
    if solve:
        check_range(grid, solve)
    observations, observation_notes = read_observed(file, model, read_data)
    observations = [as_made(file, grid, observation) for observation in observations]

    designs, axes, components, corner_notes = _at_the_corners(file, grid, observations, refuse=not stored)
    doubts = [question.finding for question in questions_on(document, model.base)]
    notes = _notes_on_the_designs(grid, designs, refuse=not stored, is_solved=bool(solve))
    notes += [*doubts, *table_notes, *ground.notes, *observation_notes, *corner_notes]

    kept = _kept(file, grid, designs)
    target = target_of(solve, grid, ProblemSpec(model, kept, axes, components, ())) if solve else None
    grid = without_range(grid, solve) if solve else grid
    if not stored and model.base.may_be_slow:
        declared = max(model.base.cost(design, frozenset(output.name for output in kept)) for design in designs)
        call_seconds = declared if declared >= SLOW_SECONDS else None
    is_slow = (call_seconds or 0) >= SLOW_SECONDS
    may_be_noisy = is_slow or solver is not None
    methods = [wrapped(method, observations, target, is_slow, bool(grid.life)) for method in grid.methods]
    flags = tuple({flag.name: flag for flag in (*model.base.flags, *flags_of(methods, may_be_noisy))}.values())

    def shaped(kept: tuple[Output, ...]) -> tuple[ProblemSpec, Layout]:
        spec = ProblemSpec(model, kept, axes, components, flags, is_slow, may_be_noisy, grid.life)
        return spec, layout_of(spec, grid, methods, axis_labels(model.base, designs))

    spec, layout = shaped(kept)
    for method in with_inner_ones(methods):
        method.check(spec, is_new=not stored)
    if file.keep is None and grid.points * layout.point_bytes > _PROFILES_UP_TO_BYTES and spec.scalars != spec.kept:
        spec, layout = shaped(spec.scalars)
        notes.append(_ONLY_SCALARS)
    if not spec.kept and not spec.limit_states and not observations:
        raise InputError(
            "outputs", "the study has nothing to compute. Add an expression under outputs or limit_states."
        )
    if observations and may_be_noisy:
        notes.append(_COST_OF_AN_UPDATE)
    elif grid.life and may_be_noisy and any(method.is_sampled for method in grid.methods):
        notes.append(_COST_OF_A_LIFE)
    notes += [*notes_on_defaults(file, model), *_notes_on_the_keys(file, grid, idle)]
    measured, all_notes = _measured(file, grid), tuple(dict.fromkeys(notes))
    study = CheckedStudy(
        document, file, grid, spec, layout, tuple(designs), measured, all_notes, tuple(observations), target,
        solver, call_seconds,
    )  # fmt: skip
    if study.result_bytes > limits.RESULT_BYTES:
        sizes = f"{study.result_bytes / 1e9:,.0f} GB, over the limit of {limits.RESULT_BYTES / 1e9:g} GB"
        raise InputError(
            "sweep", f"the result would take {sizes}. Sweep fewer values, or name fewer outputs under keep."
        )
    if not stored:
        check_divisors(study)
    return study


def _grid_without_idle_limit_states(
    file: StudyFile, model: ExtendedModel, inputs: Mapping[str, Any], dimensions: list[Dimension]
) -> tuple[Grid, set[str]]:
    """Read the grid, without the limit states that have nothing to check. Also return their names."""
    grid = read_grid(file, model, inputs, dimensions)
    idle = _idle_limit_states(file, grid)
    if dropped := idle - file.limit_states.keys():
        model = replace(model, chosen_limit_states=tuple(s.name for s in model.limit_states if s.name not in dropped))
        # With no limit state left, the default method changes.
        grid = replace(grid, model=model) if model.limit_states else read_grid(file, model, inputs, dimensions)
    return grid, idle


class _Corners(NamedTuple):
    designs: list[Design]
    axes: dict[str, int]
    """The greatest length of each axis."""
    components: dict[str, int | None]
    """The greatest number of members of each random variable, or None if it has a single value."""
    notes: list[Finding]


def _at_the_corners(file: StudyFile, grid: Grid, observations: Sequence[Observation], refuse: bool) -> _Corners:
    model, found = grid.model, _Corners([], {}, dict.fromkeys(file.random), [])
    for indices in corners(grid.dimensions):
        case = grid.case(indices)
        found.notes.extend(check_life(grid, case, indices, observations, refuse))
        found.notes.extend(check_case(grid, case) + check_angles(model, case, refuse=refuse))
        if refuse:
            admit(grid, case)
        if observations:
            found.notes.extend(check_observations(grid, case, observations))
        found.designs.append(case.design)
        for axis, size in model.base.axes(case.design).items():
            found.axes[axis] = max(size, found.axes.get(axis, 0))
        for name, entry in case.random.items():
            if entry.per == "member":
                found.components[name] = found.axes[getattr(model.spec(name), "members", "")] or None
    return found


def first_design(document: Mapping[str, Any], read_file: ReadFile) -> Design:
    """The design at the first grid point. Each value is in range, but the model has not checked them together."""
    file = validated(StudyFile, with_usual_spelling(document), "")
    file = with_range_swept(file, read_solve(file))
    tables, _ = read_tables(file, read_file)
    file = file.model_copy(update={"sweep": {key: values for key, values in file.sweep.items() if values != "all"}})
    grid = read_grid(file, read_model(file, tables, solver_of(file, read_file)), tables, [])
    return grid.first_case.design


def _idle_limit_states(file: StudyFile, grid: Grid) -> set[str]:
    """The model's limit states that have nothing to check anywhere in the grid."""
    model = grid.model.base
    idle = {state.name for state in model.limit_states}
    for indices in corners(grid.dimensions):
        if not idle or not (idle := idle & model.idle_limit_states(grid.case(indices).design)):
            break
    asked = {*(file.check or ()), *filter(grid.model.names_a_limit_state, grid.model.names_in_expressions)}
    for state in model.limit_states:
        if state.name in (idle & asked) - file.limit_states.keys():
            raise InputError("inputs", f"the limit state {state.name} has nothing to check. {state.if_idle}".strip())
    return idle


def _notes_on_the_keys(file: StudyFile, grid: Grid, idle: set[str]) -> Iterator[Finding]:
    model = grid.model
    for state in model.base.limit_states:
        if state.name in file.limit_states.keys() - idle:
            text = "The study's own limit state {limit_state} replaces the model's."
            yield Finding("limit_state_replaced", text, {"limit_state": state.name})
    accounted_for = {*(file.check or ()), *(idle - file.limit_states.keys())}
    every_state = replace(model, chosen_limit_states=None).limit_states
    if file.check and (left_out := [state.name for state in every_state if state.name not in accounted_for]):
        text = "The answer does not cover {limit_states}, which check leaves out."
        yield Finding("limit_states_left_out", text, {"limit_states": listed(left_out)}, weight=Weight.GRAVE)
    for dimension in grid.dimensions:
        if dimension.continuous and dimension.unit and mixes_units(file.sweep[dimension.name]):
            text = "Some values of sweep.{key} have a unit and some none. Those with none are in {unit}."
            yield Finding("mixed_units", text, {"key": dimension.name, "unit": dimension.unit})
    if unused := model.unused_variables:
        yield Finding(
            "unused_variables", "No expression uses {names}.", {"names": ", ".join(unused)}, weight=Weight.GRAVE
        )


def _notes_on_the_designs(grid: Grid, designs: Sequence[Design], refuse: bool, is_solved: bool) -> list[Finding]:
    """Collect the model's notes. Refuse the study only if all of its designs lack test data."""
    model = grid.model.base
    lacks = [model.lack_of_evidence(design) for design in designs]
    reasons = list(dict.fromkeys(filter(None, lacks)))
    summary = " ".join(reasons[:_MOST_REASONS]) + (
        " More points have the same problem." if len(reasons) > _MOST_REASONS else ""
    )
    if refuse and all(lacks):
        raise InputError("ground", summary)
    sound = [design for design, lack in zip(designs, lacks, strict=True) if not lack]
    # The designs of a solve are the ends of its range, and its solution may well lie where there are tests.
    which = "Some designs in the range of solve cannot be tried" if is_solved else "Some points are out_of_range"
    code = "trials_lack_tests" if is_solved else "points_lack_tests"
    text = which + " because test data are lacking. {reason}"
    lacking = Finding(code, text, {"reason": summary}, weight=Weight.GRAVE, fix=DEEPER_GROUND, explains="out_of_range")
    return ([lacking] if reasons else []) + model.notes_for(sound, grid.first_case.uncertain, grid.is_for_reliability)


def _kept(file: StudyFile, grid: Grid, designs: Sequence[Design]) -> tuple[Output, ...]:
    outputs, model = grid.model.outputs, grid.model.base
    for name in file.keep or ():
        if name not in outputs:
            raise InputError("keep", f"there is no output '{name}'. {suggest(name, outputs)}")
    unasked = frozenset.intersection(*map(model.idle_outputs, designs))
    if any(method.needs_random_variables for method in grid.methods):
        unasked |= costly_outputs(model) | frozenset.intersection(*map(model.outputs_on_request, designs))
    named = {*(outputs.keys() - unasked if file.keep is None else file.keep), *file.outputs}
    if all(method.scalars_only for method in grid.methods):
        return tuple(output for output in outputs.values() if output.name in named and not output.axes)
    along = {axis for name in named for axis in outputs[name].axes}
    return tuple(o for o in outputs.values() if o.name in named or (o.position and o.axes and {*o.axes} <= along))


def _measured(file: StudyFile, grid: Grid) -> dict[str, Any]:
    measured: dict[str, Any] = {}
    for name, value in file.measured.items():
        if name not in grid.model.outputs:
            raise InputError(f"measured.{name}", f"there is no output '{name}'. {suggest(name, grid.model.outputs)}")
        spec = Number(name, grid.model.outputs[name].unit, None, "")
        numbers = [quantity(spec, item, f"measured.{name}") for item in (value if isinstance(value, list) else [value])]
        measured[name] = numbers if isinstance(value, list) else numbers[0]
    return measured
