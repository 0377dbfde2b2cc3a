"""Checks that an observation states its circumstances: the design that was tested, and the loads at that time."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from betagrid.errors import InputError
from betagrid.formatting import listed
from betagrid.methods.life.service_life import AGE, ServiceLife
from betagrid.models.contract import design_value
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import ExtendedModel
from betagrid.studies.admission import far_samples
from betagrid.studies.grid import Case, Grid
from betagrid.studies.observed.entries import Observation
from betagrid.studies.schema import StudyFile
from betagrid.studies.sizes import OF_MAXIMA
from betagrid.studies.values import with_values

TRANSIENT_LOADS = re.compile(
    r"(?<![a-z])(snow|wind|traffic|live|imposed|flood|wave|ice|crowd|impact)(?![a-z])", re.IGNORECASE
)


def as_made(file: StudyFile, grid: Grid, observation: Observation) -> Observation:
    """Add the tested design to an observation. Raise InputError if the study does not say what was tested."""
    case = grid.first_case
    behind = _inputs_behind(grid.model, case, observation, [*(dim.key for dim in grid.dimensions), *case.random, AGE])
    if grid.life:
        observation = _dated(grid, grid.life, observation, behind)
    _check_loads(grid, case, observation, [name for name in case.random if name in behind])
    _check_draws(case, observation)
    tested = {}
    for dim in grid.dimensions if observation.name not in grid.model.inputs else ():
        is_a_size = dim.random_key and dim.name == file.solve.get("for") and dim.random_key[0] in behind
        if dim.name in observation.same or not (dim.key in behind or is_a_size):
            continue
        tested[dim.key] = _value_outside_the_sweep(file, grid, dim.key)
        if tested[dim.key] is None:
            how = "solved for" if dim.name == file.solve.get("for") else "swept"
            fix = "Give the value that was tested under at."
            if is_a_size or dim.key in case.random:
                fix = "Make the variable a random factor on an input, and give that input's tested value under at."
            raise InputError(
                f"{observation.place}.at",
                f"{dim.name} is {how}, but the observation was made on one design. {fix} If {dim.name} is only an "
                f"assumption about that same design, give 'same: [{dim.name}]'.",
            )
    return replace(observation, tested=tested)


def _dated(grid: Grid, life: ServiceLife, observation: Observation, behind: Collection[str]) -> Observation:
    """Check an observation's date, and add the renewed variables that it rests on."""
    case, place = grid.first_case, f"{observation.place}.at.{AGE}"
    swept = {dim.random_key[0] for dim in grid.dimensions if dim.random_key and dim.random_key[1] == "renews"}
    renewed = [name for name, entry in case.random.items() if name in swept or entry.renews not in (None, "never")]
    for name in (name for name in observation.same if name in renewed and case.random[name].is_passing):
        raise InputError(f"{observation.place}.same", f"{name} is renewed every year. Give it under at, or under anew.")
    rests_on = tuple(n for n in renewed if n in behind and n not in observation.anew and not case.random[n].is_passing)
    ages = observation.steps.get(AGE, observation.at.get(AGE))
    if ages is None and (rests_on or AGE in behind):
        raise InputError(place, "what was seen changes over the life. Give the age at the time, as in 'at: {age: 30}'.")
    if isinstance(ages, Expression):
        raise InputError(place, "give the age as a number.")
    if ages is not None and not 0 <= np.min(ages) <= np.max(ages) <= life.survived:
        raise InputError(
            place,
            f"it has stood for {life.survived} years, so nothing was seen at age {np.max(ages):g} yet. Give an age "
            "from 0 to that, or raise life.survived.",
        )
    if rests_on and AGE in observation.steps:
        raise InputError(place, f"{listed(rests_on)} may be renewed between these ages. Give each reading an entry.")
    return replace(observation, rests_on=rests_on)


def _value_outside_the_sweep(file: StudyFile, grid: Grid, name: str) -> object:
    """An input's value under `inputs`. None if it has none there, or is random."""
    if name in grid.base.random or not {name, name.partition(".")[0]} & file.inputs.keys():
        return None
    return design_value(with_values(grid.base.design, grid.cells, "inputs"), name)


def _check_loads(grid: Grid, case: Case, observation: Observation, behind: Sequence[str]) -> None:
    """Require the value of each transient load. Otherwise the test would be credited with its lifetime maximum."""
    unsaid = [name for name in behind if name not in (*observation.anew, *observation.same)]
    loads = [name for name in unsaid if _is_transient(grid.model, case, name, name == observation.name)]
    if loads and observation.name in grid.model.outputs and grid.model.base.runs_during_checks:
        loads = [name for name in loads if _moves_the_reading(grid, case, name, observation.name)]
    checked = {state.name for state in grid.model.limit_states}
    cannot_fail = any(verdict.held and verdict.limit_state in checked for verdict in observation.verdicts)
    if not loads and cannot_fail and not (observation.at or observation.anew or observation.same):
        loads = unsaid
    if loads:
        raise InputError(
            f"{observation.place}.at",
            f"it does not say what {listed(loads)} {'was' if len(loads) == 1 else 'were'} at the time, and would be "
            "credited with the worst of the service life. Give each load's value under at, 0 if it was not there. "
            "Name a load under anew if it was as likely then as in service, and under same whatever never changes.",
        )


def _is_transient(model: ExtendedModel, case: Case, name: str, is_read_itself: bool) -> bool:
    entry = case.random[name]
    if entry.is_a_maximum or entry.is_passing or entry.occurs not in (None, 1):
        return True
    is_live = any(model.base.is_a_live_load(case.design, follower) for follower in case.with_followers({name}))
    return not is_read_itself and bool(is_live or entry.distribution in OF_MAXIMA or TRANSIENT_LOADS.search(name))


def _moves_the_reading(grid: Grid, case: Case, name: str, output: str) -> bool:
    """Whether a load affects the output that was read. A capacity, for example, is the same under any load."""
    rows = grid.joint(case)[0].rows.get(name, slice(0, 0))
    batch = replace(far_samples(grid, case), wanted=frozenset({output}))
    read = grid.model.evaluate(grid.model.base.prepare(case.design), batch).outputs[output]
    return not np.allclose(read[..., 2 * rows.start + 1 : 2 * rows.stop + 1], read[..., :1], 1e-9, 0, equal_nan=True)


def _check_draws(case: Case, observation: Observation) -> None:
    for name in observation.anew:
        entry = case.random[name]
        if entry.data is not None and entry.draws == "shared" and entry.is_a_maximum:
            raise InputError(
                f"{observation.place}.anew",
                f"{name} is the largest of draws that share what its data leave unknown, and such a variable cannot be "
                f"drawn anew. Give the least that {name} is known to have reached, under at.",
            )


def _inputs_behind(model: ExtendedModel, case: Case, observation: Observation, varied: Collection[str]) -> set[str]:
    """All the names that an observation depends on through any chain of expressions, except those that it sets."""
    inputs = {spec.name for spec in model.base.inputs}
    of_model = {name for name in (*varied, *case.tied, *case.centres) if name.partition(".")[0] in inputs}

    def of_limit_state(name: str) -> set[str]:
        """The names that a limit state uses. A user's limit state may refer to the model's one that it replaces."""
        return {*model.margin_expressions[name].names} if name in model.margin_expressions else of_model

    def used_by(name: str) -> set[str]:
        if expression := case.tied.get(name) or case.centres.get(name) or model.output_expressions.get(name):
            return {*expression.names}
        if name in model.outputs:
            return of_model
        if not model.names_a_limit_state(name):
            return set()
        return of_model if name in (used := of_limit_state(name)) else used

    fixed, found = {*observation.at, *observation.steps}, set[str]()
    named = {observation.name} if observation.name else set[str]()
    named = named.union(*(of_limit_state(verdict.limit_state) for verdict in observation.verdicts))
    while named := named - fixed - found:
        found |= named
        named = set[str]().union(*map(used_by, named))
    return found
