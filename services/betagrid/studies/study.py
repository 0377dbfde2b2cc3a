"""A study that has been checked, and what a method sees of each of its points."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from betagrid.errors import InputError
from betagrid.findings import Finding, as_assumption
from betagrid.methods.contract import Method
from betagrid.methods.life.service_life import AGE
from betagrid.methods.modes.rare_branches import NO_SEARCH_FOR_BRANCHES
from betagrid.methods.problem import Problem, ProblemSpec, Setting
from betagrid.methods.solving.target import Target
from betagrid.models.contract import Design
from betagrid.solvers.declaration import Solver
from betagrid.studies.case_checks import check_variables
from betagrid.studies.grid import Grid
from betagrid.studies.layout import Layout
from betagrid.studies.life.ageing import ageing_of
from betagrid.studies.marginals import own_means
from betagrid.studies.observed.entries import Observation
from betagrid.studies.observed.occasions import occasions_of
from betagrid.studies.schema import StudyFile
from betagrid.studies.values import checked_inputs
from betagrid.studies.wrapping import with_inner_ones, wrapped


@dataclass(frozen=True, eq=False)
class CheckedStudy:
    document: Mapping[str, Any]
    file: StudyFile
    grid: Grid
    spec: ProblemSpec
    layout: Layout
    designs: tuple[Design, ...]
    """The designs at the grid's corners."""
    measured: Mapping[str, Any]
    notes: tuple[Finding, ...]
    observations: tuple[Observation, ...] = ()
    target: Target | None = None
    solver: Solver | None = None
    call_seconds: float | None = None
    """The time of one call of a user's solver or a slow model. It is stored, as methods and shards depend on it."""

    @property
    def awaits_trial(self) -> bool:
        return self.solver is not None and self.call_seconds is None

    def method(self, point: int) -> Method:
        """The method that runs at a grid point: its analysis, wrapped as `life`, `observed` and `solve` require."""
        return self._wrapped(self.grid.method(point))

    @property
    def methods(self) -> list[Method]:
        return [self._wrapped(method) for method in self.grid.methods]

    def _wrapped(self, method: Method) -> Method:
        return wrapped(method, self.observations, self.target, self.spec.is_slow, has_life=bool(self.spec.life))

    @property
    def name(self) -> str:
        return " ".join(self.file.name.replace("\0", " ").split()) or self.spec.model.base.title or self.file.model

    @property
    def method_names(self) -> str:
        return ", ".join(dict.fromkeys(method.name for method in self.grid.methods))

    @property
    def assumptions(self) -> list[Finding]:
        of_methods = (sentence for method in with_inner_ones(self.methods) for sentence in method.assumptions)
        of_slowness = [NO_SEARCH_FOR_BRANCHES] if self.spec.is_slow and self.file.outputs and self.file.random else []
        file, model = self.file, self.spec.model.base
        given = {*file.inputs, *file.sweep, file.solve.get("for", ""), *own_means(self.grid.first_case.random)}
        of_model = model.assumptions_for(self.designs, given)
        return list(dict.fromkeys(map(as_assumption, [*of_model, *of_methods, *of_slowness])))

    @property
    def observed_curves(self) -> list[dict[str, list[float]]]:
        """Each observed curve: the values of the inputs that change along it, and then the readings."""
        return [
            {name: steps.tolist() for name, steps in curve.steps.items()} | {curve.name: numbers}
            for curve in self.observations
            if curve.steps and len(numbers := [v for v in curve.values if isinstance(v, float)]) == len(curve.values)
        ]

    @property
    def can_be_extended(self) -> bool:
        return bool(self.grid.base.method.extends) and all(dim.key != "analysis" for dim in self.grid.dimensions)

    @property
    def result_bytes(self) -> int:
        return self.grid.points * self.layout.point_bytes

    def problem(self, point: int) -> Problem:
        """What a method sees of one grid point."""
        return Problem(self.spec, self.file.seed, partial(self._setting, point))

    def _setting(self, point: int, changes: Mapping[str, Any]) -> Setting:
        inputs = {name: value for name, value in changes.items() if not name.startswith("random.")}
        indices, changes = self.grid.indices(point), {**changes, **checked_inputs(self.grid.model, inputs)}
        case = self.grid.case(indices, changes)
        joint, constants = self.grid.joint(case)
        check_variables(case, joint)
        if lack := self.grid.model.base.lack_of_evidence(case.design):
            raise InputError("ground", lack)
        characteristic = {name: p for name, entry in case.random.items() if (p := entry.characteristic_probability)}
        occasions = partial(occasions_of, self.grid, case, self.observations)
        setting = Setting(case.design, joint, constants, own_means(case.random), case.tied, characteristic, occasions)
        if not self.grid.life:
            return setting
        ageing = ageing_of(
            self.grid, case, joint, self.observations, lambda age: self.grid.case(indices, {**changes, AGE: age})
        )
        return setting._replace(ageing=ageing)
