"""The observations at one grid point: each with its own design, and its readings in the model's order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from betagrid.errors import InputError, suggest
from betagrid.findings import Finding
from betagrid.methods.life.service_life import AGE
from betagrid.methods.updating.occasions import Occasion, Readings
from betagrid.models.contract import Design, design_value
from betagrid.models.declarations import Number
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import ExtendedModel
from betagrid.studies.grid import Case, Grid
from betagrid.studies.marginals import own_means
from betagrid.studies.observed.entries import Observation
from betagrid.studies.tied_inputs import checked_numbers, finite_value, operand, resolved
from betagrid.studies.values import cell_row, check_design, check_member_counts, with_values


def check_observations(grid: Grid, case: Case, observations: Sequence[Observation]) -> list[Finding]:
    """Raise InputError if the observations do not fit this case. Return notes for the user."""
    method = case.method
    if not case.random:
        raise InputError("observed", "nothing is random, so there is nothing to update. Add random variables.")
    if not method.needs_random_variables or method.scalars_only:
        why = "needs variables with their own priors" if method.scalars_only else "has no distributions"
        raise InputError("observed", f"method {method.name} {why}. Use method auto or monte_carlo, or remove observed.")
    occasions_of(grid, case, observations)
    notes = []
    if not method.is_sampled:
        text = "Method {method} gives the prior numbers. The updated ones are always sampled."
        notes.append(Finding("update_is_sampled", text, {"method": method.name}))
    if not any(seen.at or seen.anew or seen.steps for seen in observations if seen.verdicts):
        held = {verdict.limit_state for observation in observations for verdict in observation.verdicts if verdict.held}
        text = (
            "{limit_state} is observed to hold with every variable as in service, so it cannot fail. Give the "
            "test's own load under at, or name the loads under anew."
        )
        names = (state.name for state in grid.model.limit_states if state.name in held)
        notes += [Finding("observed_in_service", text, {"limit_state": name}) for name in names]
    return notes


def occasions_of(grid: Grid, case: Case, observations: Sequence[Observation]) -> tuple[Occasion, ...]:
    """Group the observations that were made under the same conditions. Raise InputError if one does not fit."""
    groups: dict[object, list[Observation]] = {}
    for observation in observations:
        is_alone = observation.anew or observation.steps
        key = (
            observation.place if is_alone else (repr([observation.at, observation.tested]), bool(observation.verdicts))
        )
        groups.setdefault(key, []).append(observation)
    return tuple(_occasion(grid, case, group) for group in groups.values())


def _occasion(grid: Grid, case: Case, group: Sequence[Observation]) -> Occasion:
    model, first = grid.model, group[0]
    in_each_sample, in_design = dict[str, Any](), dict(first.tested)
    for name, given in first.at.items():
        place = f"{first.place}.at.{name}"
        if "." in name:
            cell_row(case.design, name, place)
        nominal = _nominal(model, case, given, place)
        if isinstance(given, Expression):
            nominal = checked_numbers(model.spec(name), nominal, place)
        is_random = isinstance(given, Expression) and not case.uncertain.isdisjoint({*given.names} - {*first.at})
        if is_random and not _varies_in_a_batch(model, case, name):
            raise InputError(place, f"{name} shapes the design, so it cannot follow a random variable. Give a number.")
        if is_random or _leaves_the_design_as_built(model, case, name):
            in_each_sample[name] = given if is_random else nominal
        if not _leaves_the_design_as_built(model, case, name):
            in_design[name] = nominal
    for name in first.steps:
        if not _varies_in_a_batch(model, case, name):
            reason = f"{name} shapes the design, so it cannot change along a curve. Give each reading an entry."
            raise InputError(f"{first.place}.at.{name}", reason)
    _check_centres(case, first)
    design, tied = _design(grid, case, in_design, first.place)
    _check_members(model, case, design, in_each_sample, first.place)
    verdicts = tuple(dict.fromkeys(verdict for observation in group for verdict in observation.verdicts))
    return Occasion(
        replace(model, chosen_limit_states=tuple(observation.limit_state for observation in verdicts)),
        design,
        tied,
        {name: design_value(case.design, name) for name in (*first.at, *first.steps)},
        in_each_sample,
        first.steps,
        first.anew,
        tuple(_readings(model, case, design, observation) for observation in group if observation.values),
        verdicts,
        first.at.get(AGE, 1) if grid.life else 1,
    )


def _check_centres(case: Case, observation: Observation) -> None:
    """Refuse settings that would shift a random variable, which has only one distribution at a grid point."""
    fixed = {*observation.at, *observation.steps, *observation.tested}
    for name, centre in case.centres.items():
        if name in fixed or name in own_means(case.random):
            continue
        for source in sorted(fixed):
            if not case.with_followers({source}).isdisjoint(centre.names):
                raise InputError(
                    f"{observation.place}.at.{source}",
                    f"{name} is random around a value that follows {source}, and would keep its distribution here. "
                    f"Set {name} under at too, or remove it from random and multiply it by a random factor.",
                )


def _nominal(model: ExtendedModel, case: Case, given: Any, place: str) -> Any:
    if not isinstance(given, Expression):
        return given
    return finite_value(given, lambda name: operand(model, case.design, case.random, name, place), place)


def _varies_in_a_batch(model: ExtendedModel, case: Case, name: str) -> bool:
    specs = map(model.spec, case.with_followers({name}))
    return all(isinstance(spec, Number) and spec.varies and not spec.whole for spec in specs)


def _leaves_the_design_as_built(model: ExtendedModel, case: Case, name: str) -> bool:
    """Whether setting an input keeps the prepared design, as a test load keeps the stays' initial tensions."""
    is_made_for_it = model.base.keeps_its_preparation or any(
        getattr(model.spec(follower), "sets_design", False) for follower in case.with_followers({name})
    )
    return is_made_for_it and _varies_in_a_batch(model, case, name) and design_value(case.design, name) is not None


def _design(grid: Grid, case: Case, changes: Mapping[str, Any], place: str) -> tuple[Design, Mapping[str, Expression]]:
    if not changes:
        return case.design, case.tied
    try:
        written = with_values(with_values(case.design, case.tied, "inputs"), changes, "at")
        design, tied = resolved(grid.model, written, {k: v for k, v in case.random.items() if k not in changes})
        check_design(grid.model, design)
    except InputError as error:
        raise InputError(f"{place}.at", f"with these values, {error}") from None
    if lack := grid.model.base.lack_of_evidence(design):
        raise InputError(f"{place}.at", lack)
    return design, tied


def _check_members(model: ExtendedModel, case: Case, design: Design, given: Mapping[str, Any], place: str) -> None:
    """Check that the observed design has the same members, for each variable that has a value per member."""
    positions = model.base.member_positions
    counts, in_service = model.base.axes(design), model.base.axes(case.design)
    check_member_counts(model, design, given, f"{place}.at")
    for name, entry in case.random.items():
        axis = getattr(model.spec(name), "members", "")
        if entry.per == "member" and design is not case.design:
            is_moved = counts[axis] != in_service[axis] or (
                entry.correlation_length and not np.array_equal(positions(design, axis), positions(case.design, axis))
            )
            if is_moved:
                raise InputError(
                    f"{place}.at",
                    f"{name} has a value for each {axis}, and these settings move them. Observe the design as it is, "
                    f"or make {name} one variable for all.",
                )


def _readings(model: ExtendedModel, case: Case, design: Design, observation: Observation) -> Readings:
    place, name = observation.place, observation.name

    def number(given: Any, key: str) -> float:
        if isinstance(given, Expression) and not case.uncertain.isdisjoint(given.names):
            raise InputError(f"{place}.{key}", "this cannot follow a random variable. Put that in the output instead.")
        return float(_nominal(model, case, given, f"{place}.{key}"))

    if name not in model.outputs:
        operand(model, design, case.random, name, f"{place}.output")
    elif name in model.items:
        cell_row(design, name, f"{place}.output")
    values = np.array([number(value, "value") for value in observation.values])
    std, cov = number(observation.std, "std"), number(observation.cov, "cov")
    errors = np.hypot(std, cov * values)
    if min(std, cov) < 0 or not errors.all():
        raise InputError(f"{place}.std", "each reading's error must be above 0. No instrument and no model is exact.")
    along_the_curve = np.eye(len(values))
    if observation.correlation_length:
        along = next(iter(observation.steps.values()))
        along_the_curve = np.exp(-abs(along[:, None] - along) / observation.correlation_length)
    correlation = observation.correlation + (1 - observation.correlation) * along_the_curve
    whitening = np.linalg.inv(np.linalg.cholesky(correlation)) / errors
    return Readings(name, _rows(model, design, observation), values, whitening)


def _rows(model: ExtendedModel, design: Design, observation: Observation) -> np.ndarray:
    count, axis, place = len(observation.values), observation.axis, f"{observation.place}.value"
    if axis is None:
        return np.arange(count) if observation.steps else np.zeros(count, int)
    members = model.base.axes(design)[axis]
    labels = [str(label) for label in model.base.axis_labels(design).get(axis, range(1, members + 1))]
    if observation.labels is None:
        if count != members:
            fix = f"Give one for each, or name those that were read, as in {{{labels[0]}: ...}}."
            raise InputError(place, f"{observation.name} has {members} values, one for each {axis}, not {count}. {fix}")
        return np.arange(count)
    for label in observation.labels:
        if label not in labels:
            fix = f"They count from 1 to {members}." if labels[0] == "1" else suggest(label, labels)
            raise InputError(place, f"there is no {axis} '{label}'. {fix}")
    return np.array([labels.index(label) for label in observation.labels])
