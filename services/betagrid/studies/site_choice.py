"""Choosing a borehole in the form, so that the rest of the study fits it."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

from betagrid.errors import InputError
from betagrid.models import load_model
from betagrid.models.contract import Design, Number
from betagrid.models.site import SiteModel, SiteRule
from betagrid.studies.reading.grid import read_grid
from betagrid.studies.reading.model import read_model
from betagrid.studies.schema import StudyFile, validated
from betagrid.studies.site_file import files_at_hand, read_ground, read_site, site_logs
from betagrid.units import number_in

if TYPE_CHECKING:
    import pandas as pd

_SEARCH_FACTORS = 1 / 6, 3
"""Of an input's value: the range that a solve for it starts with."""


class Hole(NamedTuple):
    name: str
    """Empty in a file that names none."""
    depth: float
    """Of its last test, in m."""
    log: "pd.DataFrame"


def holes_in(ground: Mapping[str, Any], files: Mapping[str, bytes]) -> list[Hole]:
    """Those with a test. Raises InputError."""
    from betagrid.readers.logs import tested_depths

    depths = tested_depths(read_site(ground, files_at_hand(files), None).table)
    logs = site_logs(ground, files_at_hand(files), depths)
    return [Hole(name, depth, log) for (name, depth), log in zip(depths.items(), logs.values(), strict=True)]


def with_hole(document: Mapping[str, Any], files: Mapping[str, bytes], hole: str) -> tuple[dict[str, Any], list[str]]:
    """The study on this hole of its site file, and a sentence for each other change that this took."""
    study, model = deepcopy(dict(document)), load_model(document["model"])
    assert isinstance(model, SiteModel)
    rule = model.site_rule()
    study["ground"] = {key: value for key, value in study["ground"].items() if key != "borehole"}
    study["ground"] |= {"borehole": hole} if hole else {}
    told = _without_other_ground(study, rule) + _with_own_model_factor(study, rule)
    if (design := _design(study, files)) is not None:
        for name, (value, why) in rule.fitted_inputs(design).items():
            if name not in (*(study.get("sweep") or ()), (study.get("solve") or {}).get("for")):
                study["inputs"] = {**(study.get("inputs") or {}), name: value}
                told.append(why)
        if (study.get("solve") or {}).get("for") == rule.depth_input:
            study["solve"]["between"] = search_range(study, files, rule.depth_input)
    return {key: value for key, value in study.items() if value not in ({}, [])}, told


def _without_other_ground(study: dict[str, Any], rule: SiteRule) -> list[str]:
    removed = []
    for section in (study.get(key) or {} for key in ("inputs", "sweep", "random")):
        for name in list(section):
            try:
                rule.check_input(name.partition(".")[0], "")
            except InputError:
                del section[name]
                removed.append(name)
    _drop_correlations(study, removed)
    return [f"The file describes the ground, in place of {', '.join(dict.fromkeys(removed))}."] if removed else []


def _with_own_model_factor(study: dict[str, Any], rule: SiteRule) -> list[str]:
    """Another method's error would change nothing, and so leave β far too high."""
    random, own = study.get("random") or {}, rule.model_factors.get(study["ground"].get("method"))
    others = [name for name in rule.model_factors.values() if name in random and name != own]
    if not own or not others:
        return []
    study["random"] = {own: random.get(own, {}), **{name: keys for name, keys in random.items() if name not in others}}
    _drop_correlations(study, others)
    return [f"The random {own} now stands for the method's own error."]


def _drop_correlations(study: dict[str, Any], names: list[str]) -> None:
    if isinstance(study.get("correlation"), list):
        study["correlation"] = [pair for pair in study["correlation"] if not any(name in pair for name in names)]


def _design(study: Mapping[str, Any], files: Mapping[str, bytes]) -> Design | None:
    """At the first point of the sweep, before the model has checked it. None while the study has another fault."""
    with suppress(InputError):
        file = validated(StudyFile, {key: value for key, value in study.items() if key != "solve"}, "")
        model = read_model(file, {}, None)
        file = file.model_copy(update={"inputs": _stand_ins(file) | file.inputs})
        ground = read_ground(file, model, files_at_hand(files))
        grid = read_grid(file, model, ground.inputs, ground.dimensions)
        return grid.case([0] * len(grid.shape)).design
    return None


def _stand_ins(file: StudyFile) -> dict[str, float]:
    """For inputs that the site's method needs and the user has yet to give. The depths of the tests ignore them."""
    model = load_model(file.model)
    method = model.site_rule().methods.get(str(file.ground.get("method"))) if isinstance(model, SiteModel) else None
    needed = {*(method.inputs if method else ())} - {*file.ground, *file.sweep}
    return {spec.name: 0.0 for spec in model.inputs if spec.name in needed and spec.default is None}


def search_range(study: Mapping[str, Any], files: Mapping[str, bytes], name: str) -> list[float] | None:
    """Where a solve for an input might look: around its value, or for a depth, as far as the ground is known."""
    model = load_model(study["model"])
    spec = next((spec for spec in model.inputs if spec.name == name and isinstance(spec, Number)), None)
    if isinstance(model, SiteModel) and name == (rule := model.site_rule()).depth_input:
        design = _design(study, files)
        if design is not None and (found := rule.depth_range(design)):
            return list(found)
    try:
        given = (study.get("inputs") or {}).get(name, spec.default if spec else None)
        value = number_in(spec.unit if spec else None, given, name)
    except InputError:
        return None
    ends = sorted(float(f"{factor * value:.2g}") for factor in _SEARCH_FACTORS)
    if spec:
        ends = [min(max(end, spec.at_least), spec.at_most) for end in ends]
        ends = [max(round(end), 1) for end in ends] if spec.whole else ends
    return ends if ends[0] < ends[1] else None
