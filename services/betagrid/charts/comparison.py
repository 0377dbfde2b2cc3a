"""Studies side by side on the coordinates that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from betagrid.charts.cutting import FLAGS, STATUS, Cut, ask_variable, cut
from betagrid.charts.differences import against_baseline, ranking
from betagrid.charts.general import by_interest
from betagrid.charts.inputs import DEFAULT, fixed_inputs, input_rows
from betagrid.charts.lines import draw_level, draw_lines
from betagrid.charts.marks import Plot
from betagrid.charts.parts import Asker, Chart
from betagrid.charts.quantities import LOWER, POSITIONS, UPPER, numeric_variables, quantities, study_of, sweep_of
from betagrid.charts.wording import words
from betagrid.errors import InputError
from betagrid.results.cautions import Caution

STUDY = "study:"
"""The dimension of the studies. No dimension of a result has a colon."""
_LABELLED = ("limit_state", "variable", "output", "quantile")
_SAMPLING = {"monte_carlo", "importance", "subset", "auto", "sobol", "shapley", "morris"}


def compare(results: Sequence[xr.Dataset], *, at: Mapping[str, Any] | None = None, **choices: Any) -> Chart:
    """`show` is overlay, difference or ratio, and `baseline` counts the results from 1."""
    if not 2 <= len(results) <= 8:
        raise InputError("study", "a comparison takes from 2 to 8 studies.")
    ask = Asker(choices, at, {dim: size for result in results for dim, size in result.sizes.items()})
    labels = [f"{number}. {result.attrs['name']}" for number, result in enumerate(results, 1)]
    if not (names := _shared_variables(results)):
        raise InputError(
            "study", "these studies have no variable in common. Choose some of one model and one kind of analysis."
        )
    name = ask_variable(ask, names)
    show = ask.pick("show", "Show", {"overlay": "Overlay", "difference": "Difference", "ratio": "Ratio"})
    baseline = int(ask.pick("baseline", "Baseline", {str(n): label for n, label in enumerate(labels, 1)})) - 1
    found, position = _aligned(results, labels, name, ask)
    _note_sampling(found, results, name)
    changes = against_baseline(found, name, STUDY, baseline, position, ratio=show == "ratio")
    tables = {"Ranking": ranking(found, name, STUDY), "Inputs that differ": _differing_inputs(results, labels)}
    tables["Against the baseline"] = changes.table(name, "baseline", "change", "verdict")
    if show == "overlay":
        shown, plot = found, Plot(name, position)
    else:
        shown, plot = changes, Plot("change", position)
    canvas = draw_lines(shown, [replace(plot, dots=found.roles.get("x") == "cable")])
    if show != "overlay":
        draw_level(canvas, float(show == "ratio"), f"baseline: {labels[baseline]}")
    canvas.legend_below()
    return Chart(canvas.figure(shown), tables, found.cautions, found.points, ask.controls)


def _shared_variables(results: Sequence[xr.Dataset]) -> list[str]:
    def signature(result: xr.Dataset, name: str) -> object:
        if name not in result.data_vars:
            return None
        own = tuple(dim for dim in result[name].dims if dim not in sweep_of(result))
        # Items along a model's axis are only numbered, so they can be matched only where their places are known.
        unplaced = [dim for dim in own if dim not in _LABELLED and POSITIONS.get(str(dim)) not in result.data_vars]
        return None if unplaced or name in POSITIONS.values() else (own, result[name].attrs.get("units"))

    first = results[0]
    return [
        name
        for name in numeric_variables(first)
        if signature(first, name) and all(signature(result, name) == signature(first, name) for result in results)
    ]


def _aligned(results: Sequence[xr.Dataset], labels: list[str], name: str, ask: Asker) -> tuple[Cut, str | None]:
    """The same slice of each, stacked along STUDY, and the variable that places a profile's items."""
    shared = [str(dim) for dim in results[0][name].dims if all(dim in result[name].dims for result in results)]
    profile = [dim for dim in shared if dim in POSITIONS and dim not in sweep_of(results[0])]
    notes, common = [], {}
    for dim in shared:
        common[dim] = reduce(lambda a, b: a.intersection(b, sort=False), (result.indexes[dim] for result in results))
        if common[dim].empty:
            raise InputError("study", f"the studies have no value of {dim} in common. Sweep it over the same values.")
        if dim not in profile and any(result.sizes[dim] > len(common[dim]) for result in results):
            notes.append(f"Only the {len(common[dim])} values of {words(dim)} that all the studies have are compared.")
    narrowed = [
        r.sel({d: at for d, at in common.items() if d not in profile and not at.equals(r.indexes[d])}) for r in results
    ]
    states = [dim for dim in shared if dim == "limit_state"]
    dims = by_interest(narrowed[0], (dim for dim in shared if dim not in (*profile, *states)))
    if profile:
        roles = ask.roles(("facet",), dims, states) | {"x": profile[0]}
    else:
        roles = ask.roles(("x", "facet"), dims or states, states if dims else ())
    position = POSITIONS[profile[0]] if profile else None
    # Where one study sweeps an input that another fixes, like is first compared with like.
    fixed = {
        key: value for result in results[::-1] for key, value in fixed_inputs(result).items() if np.isscalar(value)
    }
    cuts = [
        cut(
            result,
            quantities(result, name, *filter(None, [position])),
            roles,
            ask,
            whole=tuple(profile),
            defaults=fixed,
        )
        for result in narrowed
    ]
    ask.controls = list({control.key: control for control in ask.controls}.values())
    found = _stacked(cuts, labels, name)
    for text in notes:
        found.note(text)
    return found, position


def _stacked(cuts: list[Cut], labels: list[str], name: str) -> Cut:
    parts = []
    for each in cuts:
        data = each.data
        if any(name + LOWER in other.data for other in cuts) and name + LOWER not in data:
            data = data.assign({name + ending: np.nan * data[name] for ending in (LOWER, UPPER)})
        parts.append(data)
    dim = pd.Index(labels, name=STUDY, dtype=object)
    data = xr.concat(
        parts,
        dim,
        data_vars="all",
        coords="minimal",
        join="outer",
        compat="override",
        fill_value={STATUS: "ok", FLAGS: ""},
    )
    everywhere = [text for text in cuts[0].where if all(text in each.where for each in cuts)]
    where = everywhere + [
        f"{text} (study {n})" for n, each in enumerate(cuts, 1) for text in each.where if text not in everywhere
    ]
    roles = cuts[0].roles | {"colour": STUDY}
    return Cut(data, roles, where, _joined_cautions(cuts), sum(each.points for each in cuts))


def _joined_cautions(cuts: list[Cut]) -> list[Caution]:
    """Each once, naming its studies unless it is a note or an assumption that they all have."""
    counts: dict[Caution, dict[int, int | None]] = {}
    for number, each in enumerate(cuts, 1):
        for caution in each.cautions:
            counts.setdefault(replace(caution, points=None), {})[number] = caution.points
    joined = []
    for caution, own in counts.items():
        shares = [f"study {n}" + (f": {count} of {cuts[n - 1].points}" if count else "") for n, count in own.items()]
        total = sum(filter(None, own.values())) or None
        text = f"{caution.text} ({'; '.join(shares)})" if total or len(own) < len(cuts) else caution.text
        joined.append(replace(caution, text=text, points=total))
    return joined


def _note_sampling(found: Cut, results: Sequence[xr.Dataset], name: str) -> None:
    sampled = [result for result in results if _SAMPLING & {*result.attrs["method"].split(", ")}]
    found.data.attrs["error_unknown"] = bool(sampled) and name + LOWER not in found.data
    if found.data.attrs["error_unknown"]:
        found.note(f"The results do not give the sampling error of {name}, so a small difference may be noise.")
    elif len({result.attrs["seed"] for result in sampled}) < len(sampled):
        found.note(
            "Studies with one seed share their random numbers. The intervals of differences take them as independent, "
            "which usually overstates the error: a difference that is marked as within it may still be real."
        )


def _differing_inputs(results: Sequence[xr.Dataset], labels: list[str]) -> pd.DataFrame:
    rows = [input_rows(result) for result in results]
    for row, result in zip(rows, results, strict=True):
        row |= {
            f"inputs.{name}": "swept"
            for name in study_of(result).get("sweep") or ()
            if any(f"inputs.{name}" in r for r in rows)
        }
    differing = [
        [key, *(row.get(key, "not given") for row in rows)]
        for key in dict.fromkeys(key for row in rows for key in row)
        if len({row.get(key, "").removesuffix(DEFAULT) for row in rows}) > 1
    ]
    return pd.DataFrame(differing, columns=["Key", *labels])
