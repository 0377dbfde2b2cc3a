"""A study, read and checked whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.methods.contract import Method
from betagrid.methods.deterministic import Deterministic
from betagrid.methods.modes.rare_branches import NO_SEARCH_FOR_BRANCHES
from betagrid.methods.problem import Problem, ProblemSpec, Setting
from betagrid.methods.solving.target import Target
from betagrid.models import load_model
from betagrid.models.built_in import SLOW_SECONDS, BuiltInModel, built_in
from betagrid.models.contract import Design, Number, Output
from betagrid.models.structural import structural
from betagrid.shards import Source
from betagrid.solvers.declaration import Solver
from betagrid.studies.angles import check_angles
from betagrid.studies.case_checks import check_case, check_variables
from betagrid.studies.grid import Grid
from betagrid.studies.layout import Layout, axis_labels, layout_of
from betagrid.studies.marginals import own_means
from betagrid.studies.observed.entries import Observation, read_observed
from betagrid.studies.observed.occasions import check_observations, occasions_of
from betagrid.studies.own_solver import solver_of
from betagrid.studies.plausibility import questions_on
from betagrid.studies.reading import read_grid, read_model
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
from betagrid.studies.sweep import corners, mixes_units
from betagrid.studies.table_files import read_tables
from betagrid.studies.values import checked_value, find_spec, quantity
from betagrid.studies.wrapping import check_surrogates, flags_of, with_inner_ones, wrapped

_PROFILES_UP_TO_BYTES = 200e6
"""A larger result keeps only scalar outputs, unless the study says what to keep."""
_MOST_REASONS = 4
_COST_OF_AN_UPDATE = (
    "Updating from observed takes some hundreds of thousands of calls at each grid point, whatever the method and its "
    "samples. Where a call takes long, fit a formula to the model first, and update that."
)


@dataclass(frozen=True, eq=False)
class CheckedStudy:
    document: Mapping[str, Any]
    file: StudyFile
    grid: Grid
    spec: ProblemSpec
    layout: Layout
    designs: tuple[Design, ...]
    """At the grid's corners."""
    measured: Mapping[str, Any]
    notes: tuple[str, ...]
    observations: tuple[Observation, ...] = ()
    target: Target | None = None
    solver: Solver | None = None
    call_seconds: float | None = None
    """Of the user's own solver or slow model. It is stored with the study, as methods and shards follow from it."""

    @property
    def awaits_trial(self) -> bool:
        return self.solver is not None and self.call_seconds is None

    def method(self, point: int) -> Method:
        """That which runs at a grid point: its analysis, within any that `observed` and `solve` bring."""
        return wrapped(self.grid.method(point), self.observations, self.target, self.spec.is_slow)

    @property
    def methods(self) -> list[Method]:
        return [wrapped(method, self.observations, self.target, self.spec.is_slow) for method in self.grid.methods]

    @property
    def name(self) -> str:
        return " ".join(self.file.name.replace("\0", " ").split()) or self.spec.model.base.title or self.file.model

    @property
    def method_names(self) -> str:
        return ", ".join(dict.fromkeys(method.name for method in self.grid.methods))

    @property
    def assumptions(self) -> list[str]:
        of_methods = (sentence for method in with_inner_ones(self.methods) for sentence in method.assumptions)
        of_slowness = [NO_SEARCH_FOR_BRANCHES] if self.spec.is_slow and self.file.outputs and self.file.random else []
        file, model = self.file, self.spec.model.base
        given = {*file.inputs, *file.sweep, file.solve.get("for", ""), *own_means(self.grid.base.random)}
        of_model = model.assumptions_for(self.designs, given) if isinstance(model, BuiltInModel) else model.assumptions
        return list(dict.fromkeys([*of_model, *of_methods, *of_slowness]))

    @property
    def observed_curves(self) -> list[dict[str, list[float]]]:
        """Each has the inputs that it runs along, and then what was read."""
        return [
            {name: steps.tolist() for name, steps in each.steps.items()} | {each.name: numbers}
            for each in self.observations
            if each.steps and len(numbers := [v for v in each.values if isinstance(v, float)]) == len(each.values)
        ]

    @property
    def can_be_extended(self) -> bool:
        return bool(self.grid.base.method.extends) and all(each.key != "analysis" for each in self.grid.dimensions)

    @property
    def result_bytes(self) -> int:
        return self.grid.points * self.layout.point_bytes

    def problem(self, point: int) -> Problem:
        """What a method sees of one grid point."""
        return Problem(self.spec, self.file.seed, partial(self._setting, point))

    def _setting(self, point: int, changes: Mapping[str, Any]) -> Setting:
        checked = {
            name: value
            if name.startswith("random.")
            else checked_value(find_spec(self.grid.model, name, name), value, name)
            for name, value in changes.items()
        }
        case = self.grid.case(self.grid.indices(point), checked)
        joint, constants = self.grid.joint(case)
        check_variables(case, joint)
        if lack := built_in(self.grid.model.base).lack_of_evidence(case.design):
            raise InputError("ground", lack)
        characteristic = {name: own.characteristic for name, own in case.random.items() if own.characteristic}
        occasions = partial(occasions_of, self.grid, case, self.observations)
        return Setting(case.design, joint, constants, own_means(case.random), case.tied, characteristic, occasions)


def stored_study(source: Source) -> CheckedStudy:
    return check_study(source.document, source.files.__getitem__, stored=True, call_seconds=source.call_seconds)


def check_study(
    document: Mapping[str, Any], read_file: ReadFile, *, stored: bool = False, call_seconds: float | None = None
) -> CheckedStudy:
    """A study that is `stored` was admitted already, perhaps by an earlier release that refused less."""
    if isinstance(written_as := document.get("format_version"), int) and written_as > FORMAT_VERSION:
        raise InputError("format_version", "this study was written for a later Betagrid. Upgrade to run it.")
    file = validated(StudyFile, document, "")
    # A model that declares no inputs takes any name as the study's own variable, this one too.
    if "ground" in file.inputs and not file.ground and load_model(file.model).inputs:
        inputs = dict(file.inputs)
        file = validated(StudyFile, {**document, "ground": inputs.pop("ground"), "inputs": inputs}, "")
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
    tables, of_tables = read_tables(file, read_file)
    solver = solver_of(file, read_file)
    model = read_model(file, tables, solver, call_seconds)
    ground = read_ground(file, model, read_file, stored)
    grid = read_grid(file, model, tables | ground.inputs, ground.dimensions)
    idle = _idle_limit_states(file, grid)
    if dropped := idle - file.limit_states.keys():
        model = replace(model, chosen_limit_states=tuple(s.name for s in model.limit_states if s.name not in dropped))
        grid = replace(grid, model=model)
        if not model.limit_states:  # the default method is then another
            grid = read_grid(file, model, tables | ground.inputs, ground.dimensions)
    if solve:
        check_range(grid, solve)
    observations, of_observations = read_observed(file, model, read_file)

    axes: dict[str, int] = {}
    members: dict[str, int] = dict.fromkeys(file.random, 0)
    doubts = [question.text for question in questions_on(document, model.base)]
    designs, notes = [], [*doubts, *of_tables, *ground.notes, *of_observations]
    for indices in corners(grid.dimensions):
        case = grid.case(indices)
        notes += check_case(grid, case) + check_angles(model, case, refuse=not stored)
        if observations:
            notes += check_observations(grid, case, observations)
        designs.append(case.design)
        for axis, size in model.base.axes(case.design).items():
            axes[axis] = max(size, axes.get(axis, 0))
        for name, entry in case.random.items():
            if entry.per == "member":
                members[name] = max(members[name], axes[getattr(model.spec(name), "members", "")])
    notes = _review(grid, designs, refuse=not stored, is_solved=bool(solve)) + notes

    components = {name: count or None for name, count in members.items()}
    kept = _kept(file, grid, designs)
    target = target_of(solve, grid, ProblemSpec(model, kept, axes, components, ())) if solve else None
    grid = without_range(grid, solve) if solve else grid
    if not stored and not isinstance(model.base, BuiltInModel):
        declared = max(model.base.cost(design, frozenset(output.name for output in kept)) for design in designs)
        call_seconds = declared if declared >= SLOW_SECONDS else None
    is_slow = (call_seconds or 0) >= SLOW_SECONDS
    may_be_noisy = is_slow or solver is not None
    methods = [wrapped(method, observations, target, is_slow) for method in grid.methods]
    flags = tuple({flag.name: flag for flag in (*model.base.flags, *flags_of(methods, may_be_noisy))}.values())

    def shaped(kept: tuple[Output, ...]) -> tuple[ProblemSpec, Layout]:
        spec = ProblemSpec(model, kept, axes, components, flags, is_slow, may_be_noisy)
        return spec, layout_of(spec, grid, methods, axis_labels(model.base, designs))

    spec, layout = shaped(kept)
    check_surrogates(methods, spec)
    if file.keep is None and grid.points * layout.point_bytes > _PROFILES_UP_TO_BYTES and spec.scalars != spec.kept:
        spec, layout = shaped(spec.scalars)
        notes.append("The grid is large, so only scalar outputs are kept. Name the outputs that you want under keep.")
    if not spec.kept and not spec.limit_states and not observations:
        raise InputError(
            "outputs", "the study has nothing to compute. Add an expression under outputs or limit_states."
        )
    replaced = [state.name for state in model.base.limit_states if state.name in file.limit_states.keys() - idle]
    notes += [f"The study's own limit state {name} replaces the model's." for name in replaced]
    notes += [
        f"Some values of sweep.{each.name} have a unit and some none. Those with none are in {each.unit}."
        for each in grid.dimensions
        if each.continuous and each.unit and mixes_units(file.sweep[each.name])
    ]
    if observations and may_be_noisy:
        notes.append(_COST_OF_AN_UPDATE)
    if unused := model.unused_variables:
        notes.append(f"No expression uses {', '.join(unused)}.")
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
    return study


def first_design(document: Mapping[str, Any], read_file: ReadFile) -> Design:
    """Each of its values is in range, but the model has not checked that they fit together."""
    file = validated(StudyFile, document, "")
    file = with_range_swept(file, read_solve(file))
    tables, _ = read_tables(file, read_file)
    file = file.model_copy(update={"sweep": {key: values for key, values in file.sweep.items() if values != "all"}})
    grid = read_grid(file, read_model(file, tables, solver_of(file, read_file)), tables, [])
    return grid.case([0] * len(grid.shape)).design


def _idle_limit_states(file: StudyFile, grid: Grid) -> set[str]:
    """Those of the model's that have nothing to check anywhere in the grid."""
    model = built_in(grid.model.base)
    idle = {state.name for state in model.limit_states}
    for indices in corners(grid.dimensions):
        if not idle or not (idle := idle & model.idle_limit_states(grid.case(indices).design)):
            break
    asked = {*(file.check or ()), *filter(grid.model.names_a_limit_state, grid.model.names_in_expressions)}
    for name in (idle & asked) - file.limit_states.keys():
        raise InputError("inputs", f"the limit state {name} has nothing to check. {model.idle_mend}")
    return idle


def _review(grid: Grid, designs: Sequence[Design], refuse: bool, is_solved: bool) -> list[str]:
    """A design without evidence refuses the study only if no other has any."""
    model = built_in(grid.model.base)
    lacks = [model.lack_of_evidence(design) for design in designs]
    reasons = list(dict.fromkeys(filter(None, lacks)))
    told = " ".join(reasons[:_MOST_REASONS]) + (" So it is at more points." if len(reasons) > _MOST_REASONS else "")
    if refuse and all(lacks):
        raise InputError("ground", told)
    case = grid.case([0] * len(grid.shape))
    uncertain = set(case.random)
    for name, expression in case.tied.items():
        if not uncertain.isdisjoint(expression.names):
            uncertain.add(name)
    for_reliability = bool(grid.model.limit_states) and not all(
        isinstance(each, Deterministic) for each in grid.methods
    )
    sound = [design for design, lack in zip(designs, lacks, strict=True) if not lack]
    # The designs of a solve are the ends of its range, and its solution may well lie where there are tests.
    which = "Some designs in the range of solve cannot be tried" if is_solved else "Some points are out_of_range"
    notes = [f"{which} for want of tests. {told}"] if reasons else []
    return notes + model.review(sound, uncertain, for_reliability)


def _kept(file: StudyFile, grid: Grid, designs: Sequence[Design]) -> tuple[Output, ...]:
    outputs, model = grid.model.outputs, built_in(grid.model.base)
    for name in file.keep or ():
        if name not in outputs:
            raise InputError("keep", f"there is no output '{name}'. {suggest(name, outputs)}")
    unasked = frozenset.intersection(*map(model.idle_outputs, designs))
    if not all(isinstance(method, Deterministic) for method in grid.methods):
        unasked |= structural(model).costly_outputs | frozenset.intersection(*map(model.outputs_on_request, designs))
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
