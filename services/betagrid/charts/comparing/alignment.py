"""Studies side by side on the coordinates that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from betagrid.charts.comparing.differences import against_baseline, more_is_safer, ranking
from betagrid.charts.comparing.naming import differences_table, labels_of
from betagrid.charts.comparing.pairing import SEED, blocks_of
from betagrid.charts.comparing.periods import why_not_alike
from betagrid.charts.controls import Chart, Choices
from betagrid.charts.face import face_for
from betagrid.charts.plotting.canvas import Canvas, colours
from betagrid.charts.plotting.lines import draw_level, draw_lines, draw_target
from betagrid.charts.plotting.marks import Plot
from betagrid.charts.slicing import (
    FLAGS,
    STATUS,
    VERDICT,
    Slice,
    by_interest,
    choose_targets,
    choose_variable,
    slice_result,
)
from betagrid.errors import InputError
from betagrid.findings import Finding, Weight
from betagrid.formatting import listed
from betagrid.methods.life.service_life import AGE
from betagrid.results.cautions import Caution
from betagrid.results.glossary import Glossary
from betagrid.studies.values import expression_in
from betagrid.views.input_table import fixed_inputs
from betagrid.views.labels import words
from betagrid.views.quantities import (
    BLOCK_ENDING,
    BLOCK_FLOOR,
    LOWER,
    UPPER,
    described,
    is_sampled,
    numeric_variables,
    quantities,
    reliability_variables,
    sweep_of,
)

STUDY = "study:"
"""The dimension of the studies. No dimension of a result has a colon."""
_LABELLED = ("limit_state", "variable", "output", "quantile")
_PAIRED = "Studies with one seed share their random numbers, so the errors of their differences are paired."
_NOT_ALL_PAIRED = (
    "Studies with one seed share their random numbers. Where their errors cannot be paired, the intervals of "
    "differences take them as independent, and a difference that is marked as within the error may still be real."
)


def compare(results: Sequence[xr.Dataset], *, at: Mapping[str, Any] | None = None, **choices: Any) -> Chart:
    """Results side by side, on the coordinates that they share, with a ranking and the inputs that differ.

    Args:
        results: From two to eight.
        at: For any dimension that is not drawn, its label in the results' own unit, or "(min)", "(max)" or "(mean)".
        choices: As for `chart`. Also `show`, which is "overlay", "difference" or "ratio", and `baseline`, which counts
            the results from 1.

    Raises:
        InputError: If they have no variable or no coordinate in common, or a choice does not fit.
    """
    if not 2 <= len(results) <= 8:
        raise InputError("study", "a comparison takes from 2 to 8 studies.")
    results = [described(result) for result in results]
    return _compared(results, Choices(choices, at, *results))


def _compared(results: Sequence[xr.Dataset], choices: Choices) -> Chart:
    labels = labels_of(results)
    if not (names := _shared_variables(results)):
        raise InputError(
            "study", "these studies have no variable in common. Choose some of one model and one kind of analysis."
        )
    name = choose_variable(results[0], choices, names)
    show = choices.pick("show", "Show", {"overlay": "Overlay", "difference": "Difference", "ratio": "Ratio"})
    baseline = int(choices.pick("baseline", "Baseline", {str(n): label for n, label in enumerate(labels, 1)})) - 1
    found, position = _aligned(results, labels, name, choices)
    _note_sampling(found, results, name)
    if unlike := why_not_alike(results, labels, name):
        found.cautions.append(Caution("note", "", Finding("not_comparable", unlike, weight=Weight.GRAVE)))
    changes = against_baseline(found, name, STUDY, baseline, position, ratio=show == "ratio")
    tables = {
        "Ranking": ranking(found, name, STUDY, more_is_safer(results[0], name), are_alike=not unlike),
        "Inputs that differ": differences_table(results, labels),
    }
    tables["Against the baseline"] = changes.table(name, "baseline", "change", "verdict")
    tables["Against the baseline"].attrs["shown"]["Verdict"] = {"not sampled": "no sampling error"}
    shown, variable = (found, name) if show == "overlay" else (changes, "change")
    as_dots = found.roles.get("x") in face_for(results[0]).separate_items
    lives = [life for result in results if (life := Glossary(result).life)]
    by_age = bool(lives) and found.roles.get("x") == AGE
    canvas = draw_lines(shown, [Plot(variable, position, dots=as_dots, band=by_age)])
    targets = (
        choose_targets(results, choices) if all(name in reliability_variables(result) for result in results) else []
    )
    if name == "annual_beta" and len(lives) == len(results):
        targets = [life.annual_beta for life in lives]
    if show == "overlay":
        _draw_targets(canvas, found.data[STUDY], targets, "pf" if name == "pf" else "beta")
    else:
        draw_level(canvas, float(show == "ratio"), f"baseline: {labels[baseline]}")
    return Chart(canvas.figure(shown), tables, found.cautions, found.points, choices.controls)


def _draw_targets(canvas: Canvas, studies: xr.DataArray, targets: list[float | None], name: str) -> None:
    """Draw the targets. One that only some studies have is labelled with their names, in the first one's colour."""
    for target in dict.fromkeys(targets):
        places = [place for place, study_target in enumerate(targets) if study_target == target]
        if len(places) == len(targets):
            draw_target(canvas, target, name)
        else:
            draw_target(canvas, target, name, listed(studies.values[places].tolist()), colours(studies)[places[0]])


def _shared_variables(results: Sequence[xr.Dataset]) -> list[str]:
    def signature(result: xr.Dataset, name: str) -> object:
        if name not in result.data_vars:
            return None
        positions = face_for(result).positions
        dims = tuple(dim for dim in result[name].dims if dim not in sweep_of(result))
        # Items that have numbers but no names can be matched only by their coordinates.
        labelled = (*_LABELLED, *Glossary(result).named_axes, *([AGE] if Glossary(result).life else []))
        unplaced = [dim for dim in dims if dim not in labelled and positions.get(str(dim)) not in result.data_vars]
        return None if unplaced or name in positions.values() else (dims, result[name].attrs.get("units"))

    first = results[0]
    return [
        name
        for name in numeric_variables(first)
        if signature(first, name) and all(signature(result, name) == signature(first, name) for result in results)
    ]


def _aligned(results: Sequence[xr.Dataset], labels: list[str], name: str, choices: Choices) -> tuple[Slice, str | None]:
    """Stack the same slice of each result along STUDY. Also return the coordinate variable of a profile, if any."""
    shared = [str(dim) for dim in results[0][name].dims if all(dim in result[name].dims for result in results)]
    positions = face_for(results[0]).positions
    profile = [dim for dim in shared if dim in positions and dim not in sweep_of(results[0])]
    notes, common = [], {}
    for dim in shared:
        common[dim] = reduce(lambda a, b: a.intersection(b, sort=False), (result.indexes[dim] for result in results))
        if common[dim].empty:
            if dim == AGE and Glossary(results[0]).life:
                raise InputError("study", "the lives have no year in common. Choose another variable.")
            swept = words(results[0][dim])
            raise InputError("study", f"the studies have no value of {swept} in common. Sweep it over the same values.")
        if dim not in profile and any(result.sizes[dim] > len(common[dim]) for result in results):
            values = f"{len(common[dim])} values of {words(results[0][dim])}"
            notes.append(f"Only the {values} that all the studies have are compared.")
    narrowed = [
        r.sel({d: at for d, at in common.items() if d not in profile and not at.equals(r.indexes[d])}) for r in results
    ]
    states = [dim for dim in shared if dim == "limit_state"]
    dims = by_interest(narrowed[0], (dim for dim in shared if dim not in (*profile, *states)))
    if AGE in dims and Glossary(results[0]).life:
        dims.sort(key=lambda dim: dim != AGE)
    if profile:
        roles = choices.roles(("facet",), dims, states) | {"x": profile[0]}
    else:
        roles = choices.roles(("x", "facet"), dims or states, states if dims else ())
    position = positions[profile[0]] if profile else None
    # If one study sweeps an input that another fixes, start on the fixed value.
    fixed = {
        key: value
        for result in results[::-1]
        for key, value in fixed_inputs(result).items()
        if np.isscalar(value) and not expression_in(value, key)
    }
    slices = []
    for result in narrowed:
        arrays = quantities(result, name, *filter(None, [position])) | blocks_of(result, name)
        slices.append(slice_result(result, arrays, roles, choices, whole=tuple(profile), defaults=fixed))
    choices.controls = list({control.key: control for control in choices.controls}.values())
    found = _stacked(slices, labels, name)
    found.data[SEED] = STUDY, [result.attrs["seed"] for result in results]
    for text in notes:
        found.note(text)
    return found, position


def _stacked(slices: list[Slice], labels: list[str], name: str) -> Slice:
    parts, flags = [], list(dict.fromkeys(flag for part in slices for flag in part.data["flag"].values))
    for part in slices:
        # Only some studies may have a target, and so a verdict. No table of a comparison shows it.
        data = part.data.drop_vars(VERDICT, errors="ignore")
        data = data.reindex(flag=np.array(flags, dtype=object), fill_value=False)
        if any(name + LOWER in other.data for other in slices) and name + LOWER not in data:
            data = data.assign({name + ending: np.nan * data[name] for ending in (LOWER, UPPER)})
        has_blocks = all(name + BLOCK_ENDING in other.data for other in slices)
        parts.append(data if has_blocks else data.drop_vars([name + BLOCK_ENDING, name + BLOCK_FLOOR], errors="ignore"))
    dim, blank = pd.Index(labels, name=STUDY, dtype=object), {STATUS: "ok", FLAGS: ""}
    data = xr.concat(parts, dim, data_vars="all", coords="minimal", join="outer", compat="override", fill_value=blank)
    data[STUDY].attrs["shown_as"] = "study"
    everywhere = [text for text in slices[0].where if all(text in part.where for part in slices)]
    where = everywhere + [
        text + f" ({label})"
        for label, part in zip(labels, slices, strict=True)
        for text in part.where
        if text not in everywhere
    ]
    roles, points = slices[0].roles | {"colour": STUDY}, sum(part.points for part in slices)
    return Slice(data, roles, where, _joined_cautions(slices, labels), points, slices[0].variables)


def _joined_cautions(slices: list[Slice], labels: list[str]) -> list[Caution]:
    """List each caution once, with the studies that have it. A note or assumption that all share names none."""
    counts: dict[Caution, dict[int, int | None]] = {}
    for number, part in enumerate(slices, 1):
        for caution in part.cautions:
            counts.setdefault(replace(caution, points=None), {})[number] = caution.points
    joined = []
    for caution, by_study in counts.items():
        shares = [
            labels[n - 1] + (f": {count} of {slices[n - 1].points}" if count else "") for n, count in by_study.items()
        ]
        total = sum(filter(None, by_study.values())) or None
        if total or len(by_study) < len(slices):
            text = f"{caution.text} ({'; '.join(shares)})"
            caution = replace(caution, finding=replace(caution.finding, template=text, facts={}, point={}))
        joined.append(replace(caution, points=total))
    return joined


def _note_sampling(found: Slice, results: Sequence[xr.Dataset], name: str) -> None:
    sampled = [result for result in results if is_sampled(result)]
    found.data.attrs["error_unknown"] = bool(sampled) and name + LOWER not in found.data
    if found.data.attrs["error_unknown"]:
        what = words(found.data[name])
        found.note(f"The results do not give the sampling error of the {what}, so a small difference may be noise.")
    elif len({result.attrs["seed"] for result in sampled}) < len(sampled):
        blocks = found.data.get(name + BLOCK_ENDING)
        found.note(_PAIRED if blocks is not None and blocks.notnull().all() else _NOT_ALL_PAIRED)
