"""A study's `ground` key: inputs that come from a site's own file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from betagrid.errors import InputError, suggest
from betagrid.models.contract import Table
from betagrid.models.extended import ExtendedModel
from betagrid.studies.schema import StudyFile
from betagrid.studies.sweep import Dimension, read_values
from betagrid.studies.values import checked_value

if TYPE_CHECKING:
    from betagrid.readers.data import DataFile
    from betagrid.readers.layering import Layering

ReadFile = Callable[[str], bytes]
"""From the name that a study gives a file to its bytes. Raises InputError."""
_SWEEP_KEYS = ("ground.borehole", "borehole")
_OTHER_GROUND = ("layers", "spt_n", "relative_density", "silt_content", "unit_weight")
_CAVITY_INPUTS = (
    "k0", "dilatancy", "e_max", "e_min", "critical_friction_angle", "bolton_q", "bolton_r", "c_g", "n_g", "e_g",
)  # fmt: skip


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
    _check_fit(file, model, swept)
    data = _read(file.ground, read_file)
    key = swept[0] if swept else None
    profiles = _layerings(file, model, data, _chosen_boreholes(file, data, key))
    length = _longest_pile(file, model)
    short = {name: made for name, made in profiles.items() if made.depth < length - 1e-9}
    reaches = ", ".join(f"{name or data.name} at {made.depth:g} m" for name, made in short.items())
    shortfall = (
        f"The tests end above the pile's tip at {length:g} m: {reaches}. Shorten the pile, or give 'extend_to: "
        f"{length:g}' under ground to assume that the last reading holds that deep."
    )
    if len(short) == len(profiles):
        raise InputError("ground", shortfall)
    kept = {name: made for name, made in profiles.items() if made.depth}
    excused = frozenset(index for index, name in enumerate(kept) if name in short)
    notes = [f"{name} has no test with a value, and is left out of the sweep." for name in profiles if name not in kept]
    notes += [f"Piles below the end of their borehole are out_of_range. {shortfall}"] * bool(excused)
    notes += [note if note.startswith(data.name) else f"{data.name}: {note}" for note in data.notes]
    notes += [f"{name or data.name}: {note}" for name, made in kept.items() for note in made.notes]
    notes.append("The pile's head is at the ground level of each borehole or sounding.")
    if data.kind == "cpt" and (
        moved := [n for n in ("water_table", *_CAVITY_INPUTS) if n in {*file.sweep, *file.random}]
    ):
        notes.append(f"The densities were inferred once, and do not follow {', '.join(moved)} under sweep or random.")
    tables = [checked_value(model.inputs["layers"], made.layers, "ground") for made in kept.values()]
    dimensions = [Dimension(key, "layers", list(kept), tables, help="Borehole", excused=excused)] if key else []
    return Ground({"layers": next(iter(kept.values())).layers}, dimensions, notes)


def _check_fit(file: StudyFile, model: ExtendedModel, swept: list[str]) -> None:
    if not isinstance(model.inputs.get("layers"), Table) or not {"length", *_CAVITY_INPUTS} <= model.inputs.keys():
        raise InputError("ground", f"model {file.model} takes no site file. Use model micropile, or remove ground.")
    for key in swept:
        if key not in _SWEEP_KEYS or key != swept[0]:
            raise InputError(f"sweep.{key}", "of the ground, only ground.borehole can be swept, once. Remove this key.")
    for section, names in (("inputs", file.inputs), ("sweep", file.sweep), ("random", file.random)):
        for name in (name for name in _OTHER_GROUND if name in names):
            mend = "Give it under ground, for a sounding." if name in _OTHER_GROUND[3:] else "Keep one of the two."
            raise InputError(f"{section}.{name}", f"the file under ground describes the ground already. {mend}")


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
    from betagrid.readers.tidying import find_borehole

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


def _input(file: StudyFile, model: ExtendedModel, name: str) -> Any:
    spec = model.inputs[name]
    return checked_value(spec, file.inputs[name], f"inputs.{name}") if name in file.inputs else spec.default


def _layerings(file: StudyFile, model: ExtendedModel, data: "DataFile", names: list[str]) -> dict[str, "Layering"]:
    from betagrid.readers import layering
    from betagrid.readers.data import READ_OPTIONS

    declared = {spec.name: spec for spec in (layering.SPT_OPTIONS if data.kind == "spt" else layering.CPT_OPTIONS)}
    options: dict[str, Any] = {name: spec.default for name, spec in declared.items()}
    for key, value in file.ground.items():
        if key in declared:
            options[key] = checked_value(declared[key], value, f"ground.{key}")
        elif key not in (known := ["file", *READ_OPTIONS, *declared]):
            raise InputError(f"ground.{key}", f"there is no key '{key}' for {data.kind.upper()}. {suggest(key, known)}")
    options |= {name: _input(file, model, name) for name in ("water_table", *_CAVITY_INPUTS)}
    made = {}
    for name in names:
        tests = data.table[data.table["borehole"] == name] if "borehole" in data.table else data.table
        if data.kind == "cpt":
            made[name] = layering.cpt_layers(*layering.cpt_profile(tests, options), options)
        else:
            strata = None if data.strata is None else data.strata[data.strata["borehole"] == name]
            made[name] = layering.spt_layers(tests, strata, options)
    return made


def _longest_pile(file: StudyFile, model: ExtendedModel) -> float:
    if "length" not in file.sweep:
        return float(_input(file, model, "length"))
    return float(
        max(read_values(file.sweep["length"], partial(checked_value, model.inputs["length"]), "sweep.length")[1])
    )
