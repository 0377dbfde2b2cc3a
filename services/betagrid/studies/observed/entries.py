"""The entries under `observed`, read and checked as far as that needs no grid point."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from betagrid import limits
from betagrid.arrays import Array
from betagrid.errors import InputError, suggest
from betagrid.findings import Finding
from betagrid.methods.problem import SYSTEM
from betagrid.methods.updating.occasions import Verdict
from betagrid.models.declarations import Number
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import AS_WRITTEN, ExtendedModel
from betagrid.studies.observed.files import readings_from_file
from betagrid.studies.schema import ObservedEntry, StudyFile, validated
from betagrid.studies.site_file import ReadFile
from betagrid.studies.values import checked_inputs, checked_number, expression_in, find_spec, quantity
from betagrid.units import number_in

_ASSUMED_LENGTH = 0.5
"""The default correlation length, as a fraction of a curve's span. A curve then counts as about two readings."""
_CLOSEST_READINGS = 0.25
"""The least spacing of readings, in correlation lengths. Closer ones add almost nothing but noise."""
_READING_KEYS = ("value", "std", "cov", "correlation", "correlation_length", "file", "along", "read")
_LENGTH_IS_ASSUMED = (
    "Observation {number}: the errors along its curve are assumed to correlate over {length} in {input}, half of its "
    "span. Give correlation_length to change that."
)
_READINGS_ARE_THINNED = (
    "Observation {number}: {used} of its {readings:,} readings are used. The others lie so close to these that their "
    "errors are much the same."
)


@dataclass(frozen=True, eq=False)
class Observation:
    place: str
    at: Mapping[str, Any]
    anew: tuple[str, ...]
    same: tuple[str, ...] = ()
    """The random variables and swept keys that were the same during the observation as in service."""
    tested: Mapping[str, Any] = field(default_factory=dict)
    """The inputs that are swept or solved for, with their values in the design on which it was made."""
    rests_on: tuple[str, ...] = ()
    """The renewed variables of which it saw the draw that was in force."""
    verdicts: tuple[Verdict, ...] = ()
    name: str = ""
    """The name of the output or the input that was read."""
    values: tuple[float | Expression, ...] = ()
    axis: str | None = None
    labels: tuple[str, ...] | None = None
    """The labels of the members that were read, or None if all were."""
    steps: Mapping[str, Array] = field(default_factory=dict)
    std: float | Expression = 0.0
    cov: float | Expression = 0.0
    correlation: float = 0.0
    correlation_length: float = 0.0
    """The correlation length of the errors, along the first input in `steps`."""


def names_read(file: StudyFile) -> frozenset[str]:
    """The outputs and inputs that observations read, before anything about them is checked."""
    entries = (entry for entry in file.observed if isinstance(entry, dict))
    return frozenset(entry["output"] for entry in entries if isinstance(entry.get("output"), str))


def read_observed(
    file: StudyFile, model: ExtendedModel, read_file: ReadFile
) -> tuple[list[Observation], list[Finding]]:
    if len(file.observed) > limits.READINGS:
        raise InputError("observed", f"over the limit of {limits.READINGS:,} observations. Leave some out.")
    observations, notes = [], list[Finding]()
    for number, data in enumerate(file.observed, 1):
        entry = validated(ObservedEntry, data, place := f"observed.{number}")
        if [entry.holds, entry.fails, entry.output].count(None) != 2:
            raise InputError(place, "give one of holds or fails with a limit state, or output with what was read.")
        anew = (entry.anew,) if isinstance(entry.anew, str) else tuple(dict.fromkeys(entry.anew))
        for name in anew:
            if name not in file.random:
                raise InputError(f"{place}.anew", f"'{name}' is not under random. {suggest(name, file.random)}")
            if name in entry.at:
                raise InputError(f"{place}.anew", f"{name} is set under at, and so is known. Keep one of the two.")
        same, varied = (entry.same,) if isinstance(entry.same, str) else tuple(entry.same), [*file.random, *file.sweep]
        for name in same:
            if name not in varied:
                raise InputError(f"{place}.same", f"'{name}' is neither random nor swept. {suggest(name, varied)}")
            if name in (*entry.at, *anew):
                raise InputError(f"{place}.same", f"{name} is also under at or anew. Keep one of the two.")
        observation = Observation(place, {}, anew, same)
        if entry.output is None:
            observations.append(_verdict(observation, entry, model))
        else:
            observations.append(_readings(observation, entry, model, read_file, notes))
    if (count := sum(len(observation.values) or 1 for observation in observations)) > limits.READINGS:
        raise InputError("observed", f"{count:,} readings are over the limit of {limits.READINGS:,}. Leave some out.")
    return observations, notes


def _verdict(observation: Observation, entry: ObservedEntry, model: ExtendedModel) -> Observation:
    place, held = observation.place, entry.holds is not None
    for key in (key for key in _READING_KEYS if getattr(entry, key) is not None):
        raise InputError(f"{place}.{key}", f"{key} belongs to a reading. Remove it, or write output in place of holds.")
    name = entry.holds or entry.fails
    known = [state.name for state in replace(model, chosen_limit_states=None).limit_states]
    if name not in known and not (held and name == SYSTEM and model.limit_states):
        where = f"{place}.{'holds' if held else 'fails'}"
        raise InputError(where, f"there is no limit state '{name}'. {suggest(name, known)}")
    names = [state.name for state in model.limit_states] if name == SYSTEM else [str(name)]
    verdicts = tuple(Verdict(limit_state, held) for limit_state in names)
    return replace(observation, at=checked_inputs(model, entry.at, f"{place}.at"), verdicts=verdicts)


def _readings(
    observation: Observation, entry: ObservedEntry, model: ExtendedModel, read_file: ReadFile, notes: list[Finding]
) -> Observation:
    place, (spec, axis) = observation.place, _what_was_read(model, str(entry.output), observation.place)
    value, at = entry.value, dict(entry.at)
    if entry.file is not None:
        if value is not None:
            raise InputError(f"{place}.value", "the file gives the readings. Remove value.")
        value, loads, file_notes = readings_from_file(entry, model, spec, axis, read_file, place)
        at |= loads
        notes += file_notes
    elif entry.along is not None or entry.read is not None:
        raise InputError(
            f"{place}.{'along' if entry.along else 'read'}", "this is for a file. Give file, or remove it."
        )
    elif value in (None, [], {}):
        raise InputError(f"{place}.value", "this key is missing. Give what was read, or a file.")
    if isinstance(value, dict) and not axis:
        raise InputError(f"{place}.value", f"{spec.name} is one number. Give one reading, or a list of them.")
    items = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else [value]
    steps = {} if axis or not isinstance(value, list) else _steps(model, at, len(items), place)
    observation = replace(
        observation,
        at=checked_inputs(model, {name: at[name] for name in at if name not in steps}, f"{place}.at"),
        name=spec.name,
        values=tuple(_number(spec, item, f"{place}.value") for item in items),
        axis=axis,
        labels=tuple(map(str, value)) if isinstance(value, dict) else None,
        steps=steps,
    )
    return _with_errors(observation, entry, model, spec, notes)


def _what_was_read(model: ExtendedModel, name: str, place: str) -> tuple[Number, str | None]:
    """The declaration of the output or input that was read, and its axis if it has one."""
    if output := model.outputs.get(name):
        if len(output.axes) > 1 or output.position:
            raise InputError(f"{place}.output", f"{name} cannot be observed as a reading. Choose another output.")
        return Number(name, output.unit, None, ""), next(iter(output.axes), None)
    is_an_input = name in model.inputs or "." in name
    if is_an_input and isinstance(spec := find_spec(model, name, f"{place}.output"), Number):
        return Number(name, spec.unit, None, ""), None
    known = [*model.outputs, *model.inputs]
    raise InputError(f"{place}.output", f"there is no output or numeric input '{name}'. {suggest(name, known)}")


def _number(spec: Number, value: Any, place: str) -> float | Expression:
    return expression_in(value, place) or quantity(spec, value, place)


def _steps(model: ExtendedModel, at: Mapping[str, Any], readings: int, place: str) -> dict[str, Array]:
    """The inputs that have a list under `at`, with a value for each reading of a scalar."""
    steps = {}
    for name, values in at.items():
        spec = find_spec(model, name, where := f"{place}.at.{name}")
        if isinstance(values, list) and isinstance(spec, Number) and (len(values) == readings or not spec.members):
            if len(values) != readings:
                raise InputError(where, f"{len(values)} values for {readings} readings. Give one, or one for each.")
            steps[name] = np.array([checked_number(spec, value, where) for value in values], dtype=float)
    return steps


def _with_errors(
    observation: Observation, entry: ObservedEntry, model: ExtendedModel, spec: Number, notes: list[Finding]
) -> Observation:
    place = observation.place
    if entry.std is None and entry.cov is None:
        raise InputError(f"{place}.std", "a reading needs its error. Give std, or cov as a share of the reading.")
    correlation = number_in("", entry.correlation or 0, f"{place}.correlation")
    if not 0 <= correlation < 1:
        raise InputError(f"{place}.correlation", "give the correlation between the errors, from 0 to below 1.")
    observation = replace(
        observation,
        std=_number(spec, entry.std or 0, f"{place}.std"),
        cov=_number(Number("cov", "", None, ""), entry.cov or 0, f"{place}.cov"),
        correlation=correlation,
    )
    if not observation.steps:
        if entry.correlation_length is not None:
            reason = "this is for a curve, whose input has a list under at. Give correlation for other readings."
            raise InputError(f"{place}.correlation_length", reason)
        return observation
    name, along = next(iter(observation.steps.items()))
    declared, number = model.spec(name), place.partition(".")[2]
    assert isinstance(declared, Number)
    if entry.correlation_length is None:
        length = _ASSUMED_LENGTH * float(np.ptp(along))
        unit = "" if declared.unit in ("", AS_WRITTEN) else f" {declared.unit}"
        facts = {"number": number, "length": f"{length:.3g}{unit}", "input": name}
        notes.append(Finding("assumed_correlation_length", _LENGTH_IS_ASSUMED, facts))
    elif (length := quantity(declared, entry.correlation_length, f"{place}.correlation_length")) < 0:
        raise InputError(f"{place}.correlation_length", f"{length:g} is negative. Give 0 for independent errors.")
    kept = _thinned(along, _CLOSEST_READINGS * length)
    if len(kept) < len(along):
        counts = {"number": number, "used": len(kept), "readings": len(along)}
        notes.append(Finding("readings_thinned", _READINGS_ARE_THINNED, counts))
    steps = {name: values[kept] for name, values in observation.steps.items()}
    values = tuple(observation.values[index] for index in kept)
    return replace(observation, steps=steps, values=values, correlation_length=length)


def _thinned(along: Array, spacing: float) -> list[int]:
    """The indices of readings at least `spacing` apart, chosen from the curve's far end, which is most informative."""
    kept: list[int] = []
    for index in np.argsort(along, kind="stable")[::-1].tolist():
        if not kept or along[kept[-1]] - along[index] >= spacing * (1 - 1e-9):
            kept.append(index)
    return kept[::-1]
