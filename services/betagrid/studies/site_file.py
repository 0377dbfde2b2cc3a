"""A study's `ground` key: inputs that come from a site's own file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from betagrid.errors import InputError, suggest
from betagrid.models import site_model_names
from betagrid.models.extended import ExtendedModel
from betagrid.models.site import Borehole, SiteFile, SiteModel, SiteRule, StudyInputs
from betagrid.studies.schema import StudyFile
from betagrid.studies.sweep import Dimension, read_values
from betagrid.studies.values import checked_value

if TYPE_CHECKING:
    from betagrid.readers.data import DataFile

ReadFile = Callable[[str], bytes]
"""From the name that a study gives a file to its bytes. Raises InputError."""
_SWEEP_KEYS = ("ground.borehole", "borehole")


@dataclass(frozen=True)
class Ground:
    inputs: dict[str, Any] = field(default_factory=dict)
    """As they would stand under `inputs`."""
    dimensions: list[Dimension] = field(default_factory=list)
    """For the sweep's keys that start with `ground.`."""
    notes: list[str] = field(default_factory=list)


def read_ground(file: StudyFile, model: ExtendedModel, read_file: ReadFile) -> Ground:
    swept = [key for key in file.sweep if key.startswith("ground.") or (key == "borehole" and key not in model.inputs)]
    if not file.ground:
        if swept:
            raise InputError(f"sweep.{swept[0]}", "no site file is named. Add 'ground: {file: ...}'.")
        return Ground()
    rule = _rule_for(file, model, swept)
    data, key = _read(file.ground, read_file), swept[0] if swept else None
    boreholes = {name: _borehole(data, name) for name in _chosen_boreholes(file, data, key)}
    site = SiteFile(data.name, data.kind, boreholes, _options(file, rule, data.kind))
    inputs = StudyInputs(partial(_value, file, model), partial(_swept_values, file, model), {*file.sweep, *file.random})
    ground = rule.interpret(site, inputs)

    tables = [checked_value(model.inputs[rule.table], rows, "ground") for rows in ground.rows.values()]
    excused = frozenset(index for index, name in enumerate(ground.rows) if name in ground.too_short)
    dimensions = (
        [Dimension(key, rule.table, list(ground.rows), tables, help="Borehole", excused=excused)] if key else []
    )
    notes = [*ground.notes, *(f"{data.name}: {note}" for note in data.notes)]
    return Ground({rule.table: next(iter(ground.rows.values()))}, dimensions, notes)


def _rule_for(file: StudyFile, model: ExtendedModel, swept: list[str]) -> SiteRule:
    """Raises InputError where the rest of the study does not go with a site file."""
    if not isinstance(model.base, SiteModel):
        others = " or ".join(site_model_names())
        raise InputError("ground", f"model {file.model} takes no site file. Use model {others}, or remove ground.")
    for key in swept:
        if key not in _SWEEP_KEYS or key != swept[0]:
            raise InputError(f"sweep.{key}", "of the ground, only ground.borehole can be swept, once. Remove this key.")
    rule = model.base.site_rule()
    for section, names in (("inputs", file.inputs), ("sweep", file.sweep), ("random", file.random)):
        for name in names:
            rule.check_input(name, f"{section}.{name}")
    return rule


def _read(ground: Mapping[str, Any], read_file: ReadFile) -> "DataFile":
    # Imported here, as most studies have no ground and need no pandas.
    from betagrid.readers.data import READ_OPTIONS, read_options
    from betagrid.readers.files import read_bytes

    if not isinstance(name := ground.get("file"), str) or not name:
        raise InputError("ground.file", "give the name of a file of boreholes or of a sounding.")
    try:
        options = read_options({key: ground[key] for key in READ_OPTIONS if key in ground and key != "borehole"})
    except InputError as error:
        raise InputError(f"ground.{error.place}", error.reason) from None
    data = read_bytes(read_file(name), name, options)
    if data.kind not in ("spt", "cpt"):
        raise InputError("ground.file", f"{name} holds neither SPT nor CPT results. 'betagrid fit' takes other tests.")
    return data


def _chosen_boreholes(file: StudyFile, data: "DataFile", key: str | None) -> list[str]:
    from betagrid.readers.normalise import find_borehole

    names = list(data.table["borehole"].unique()) if "borehole" in data.table else [""]
    wanted: Any = file.sweep[key] if key else file.ground.get("borehole")
    place = f"sweep.{key}" if key else "ground.borehole"
    if wanted is None and not key:
        if len(names) > 1:
            mend = "Name one, or compare them with 'sweep: {ground.borehole: all}'."
            raise InputError(place, f"{data.name} has the boreholes {', '.join(names[:40])}. {mend}")
        return names
    if names == [""]:
        raise InputError(place, f"{data.name} names no boreholes. Remove this key.")
    if key and wanted == "all":
        return names
    if bool(key) != isinstance(wanted, list) or wanted == []:
        raise InputError(place, "give one borehole under ground, or a list or 'all' under sweep as ground.borehole.")
    chosen = [find_borehole(str(name), names, place) for name in (wanted if key else [wanted])]
    if len(set(chosen)) < len(chosen):
        raise InputError(place, "a borehole stands twice. Remove one.")
    return chosen


def _borehole(data: "DataFile", name: str) -> Borehole:
    tests = data.table[data.table["borehole"] == name] if "borehole" in data.table else data.table
    return Borehole(tests, None if data.strata is None else data.strata[data.strata["borehole"] == name])


def _options(file: StudyFile, rule: SiteRule, kind: str) -> dict[str, Any]:
    from betagrid.readers.data import READ_OPTIONS

    declared = {spec.name: spec for spec in rule.options(kind)}
    options: dict[str, Any] = {name: spec.default for name, spec in declared.items()}
    for key, value in file.ground.items():
        if key in declared:
            options[key] = checked_value(declared[key], value, f"ground.{key}")
        elif key not in (known := ["file", *READ_OPTIONS, *declared]):
            raise InputError(f"ground.{key}", f"there is no key '{key}' for {kind.upper()}. {suggest(key, known)}")
    return options


def _value(file: StudyFile, model: ExtendedModel, name: str) -> Any:
    spec = model.inputs[name]
    return checked_value(spec, file.inputs[name], f"inputs.{name}") if name in file.inputs else spec.default


def _swept_values(file: StudyFile, model: ExtendedModel, name: str) -> list[Any]:
    if name not in file.sweep:
        return [_value(file, model, name)]
    _, values = read_values(file.sweep[name], partial(checked_value, model.inputs[name]), f"sweep.{name}")
    return values
