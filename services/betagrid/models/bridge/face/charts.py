"""The bridge: its members by β, its deformed shape, and its responses along the girder, towers and stays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from plotly.colors import sample_colorscale

from betagrid.charts.controls import Chart, Choices
from betagrid.charts.kinds.curves import drawn, kept, slice_curves
from betagrid.charts.kinds.reliability import choose_target
from betagrid.charts.labels import number_text
from betagrid.charts.plotting.canvas import ALARM, NEUTRAL, PALETTE, Canvas, facet_count
from betagrid.charts.plotting.marks import Plot
from betagrid.charts.quantities import has, quantities, sweep_of
from betagrid.charts.slicing import STATUS, Slice, by_interest, slice_result
from betagrid.results.glossary import Glossary

GIRDER = (
    Plot("girder_deflection", "girder_node_x", downward=True),
    Plot("girder_axial_force", "girder_station_x"),
    Plot("girder_moment", "girder_station_x"),
    Plot("girder_station_stress", "girder_station_x"),
)
TOWERS = (
    Plot("tower_displacement", "tower_node_height", upright=True),
    Plot("tower_axial_force", "tower_station_height", upright=True),
    Plot("tower_moment", "tower_station_height", upright=True),
)
STAYS = (Plot("cable_tension", "cable_deck_x", dots=True), Plot("initial_tension", "cable_deck_x", dots=True))
_STAY_ENDS = ("cable_deck_x", "cable_tower_x", "cable_height")
MEMBER_NEEDS = ("girder_station_x", "tower_station_x", "tower_station_height", *_STAY_ENDS)
_GIRDER_SHAPE = ("girder_node_x", "girder_deflection", "girder_shift")
_TOWER_SHAPE = ("tower_node_x", "tower_node_height", "tower_displacement", "tower_drop")
SHAPE_NEEDS = (*_GIRDER_SHAPE, *_TOWER_SHAPE, *_STAY_ENDS)
_TOWER_PLACES = {"tower_node_height": "tower_node_x", "tower_station_height": "tower_station_x"}
"""Which tower an item is on shows from where it lies along the bridge."""
USUAL = {"theory": "nonlinear"}
GROUPS = ("cable", "girder", "tower")
_BETA_SCALE = [[0.0, "#b2400a"], [0.25, "#e69f00"], [0.2501, "#7fc4ea"], [1.0, "#1560a8"]]
"""Warm below the target and cool above it, from two below to six above."""


def girder(result: xr.Dataset, choices: Choices) -> Chart:
    found = slice_curves(result, choices, plots := kept(result, GIRDER))
    found.note("Straight lines join the values at the members' ends. Between the ends, a moment is in truth curved.")
    return drawn(found, plots, stacked=True)


def towers(result: xr.Dataset, choices: Choices) -> Chart:
    plots = kept(result, TOWERS)
    side = choices.pick("show", "Tower", {"left": "left", "right": "right"})
    places = dict.fromkeys(_TOWER_PLACES[str(plot.against)] for plot in plots)
    found = slice_curves(result, choices, plots, *places)
    found.where.append(f"{side} tower")
    for place in places:
        x = found.data[place]
        axis = str(x.dims[-1])
        own = x == (x.min(axis) if side == "left" else x.max(axis))
        along = [name for name, array in found.data.items() if axis in array.dims]
        found.data = found.data.assign({name: found.data[name].where(own) for name in along})
        if own.any():
            found.data = found.data.isel({axis: own.any([dim for dim in own.dims if dim != axis]).values})
    return drawn(found, plots)


def _elevations(result: xr.Dataset, choices: Choices, names: list[str]) -> tuple[Slice, Canvas]:
    dims = by_interest(result, sweep_of(result))
    roles = choices.roles(
        ("facet",), [dim for dim in dims if dim == "layout"], [dim for dim in dims if dim != "layout"]
    )
    arrays = quantities(result, *names)
    axes = tuple(str(array.dims[-1]) for array in arrays.values())
    found = slice_result(result, arrays, roles, choices, whole=axes, defaults=USUAL)
    return found, elevation_canvas(facet_count(found))


def elevation_canvas(panels: int, height: int = 150) -> Canvas:
    canvas = Canvas(panels, 1, height=height if panels > 1 else int(1.6 * height), row_gap=45)
    for panel in range(panels):
        x, y = canvas.names(panel)
        canvas.axis(x, showgrid=False, zeroline=False, matches="x" if panel else None)
        canvas.axis(y, showgrid=False, zeroline=False, scaleanchor=x, title={"text": "Height (m)"})
    canvas.axis(canvas.names(panels - 1)[0], title={"text": "Distance from the left end (m)"})
    return canvas


def segments(x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    """(members, 2) ends as one line with gaps."""
    gaps = np.full((len(x), 1), np.nan)
    return {"x": np.hstack([x, gaps]).ravel(), "y": np.hstack([y, gaps]).ravel(), "mode": "lines", "hoverinfo": "skip"}


def _members(part: xr.Dataset) -> Iterator[tuple[str, int, np.ndarray, np.ndarray, float]]:
    """Each member's group, number, ends and β. A beam has that of its weaker end."""
    deck, height = part["girder_station_x"].values.reshape(-1, 2), part["cable_height"].values
    ends = {
        "cable": (
            np.column_stack([part["cable_deck_x"], part["cable_tower_x"]]),
            np.column_stack([0 * height, height]),
        ),
        "girder": (deck, 0 * deck),
        "tower": (part["tower_station_x"].values.reshape(-1, 2), part["tower_station_height"].values.reshape(-1, 2)),
    }
    for group, (x, y) in ends.items():
        beta = part[f"{group}_beta"].values if f"{group}_beta" in part else np.full(len(x), np.nan)
        for index, least in enumerate(np.fmin.reduce(beta.reshape(len(x), -1), axis=1)):
            if np.isfinite(x[index]).all():
                yield group, index + 1, x[index], y[index], least


def has_member_indices(result: xr.Dataset) -> bool:
    return has(result, *MEMBER_NEEDS) and bool(_groups_with_beta(result))


def _groups_with_beta(result: xr.Dataset) -> list[str]:
    glossary = Glossary(result)
    return [group for group in GROUPS if glossary.is_index(f"{group}_beta")]


def members(result: xr.Dataset, choices: Choices) -> Chart:
    groups = _groups_with_beta(result)
    found, canvas = _elevations(result, choices, [*MEMBER_NEEDS, *(f"{group}_beta" for group in groups)])
    target = choose_target(choices)
    for panel, part in canvas.facets(found):
        listed = list(_members(part))
        for group, number, x, y, beta in listed:
            known = not np.isnan(beta)
            colour = (
                sample_colorscale(_BETA_SCALE, [float(np.clip((beta - target + 2) / 8, 0, 1))])[0] if known else NEUTRAL
            )
            line = {"color": colour, "width": 2.5 if group == "cable" else 6, "dash": "solid" if known else "dot"}
            text = f"{_member_name(group, number)}: β = {number_text(beta)}"
            points = {"x": np.linspace(x[0], x[1], 5), "y": np.linspace(y[0], y[1], 5)}
            canvas.add(panel, mode="lines", line=line, hovertext=text, hoverinfo="text", **points)
            if not known:
                canvas.key("no β", dash="dot")
        if rated := [member for member in listed if not np.isnan(member[-1])]:
            group, number, _, _, beta = min(rated, key=lambda member: member[-1])
            canvas.remark(panel, f"least: β = {number_text(beta)}<br>in {_member_name(group, number)}", 0, 1)
        _say_if_failed(canvas, panel, part)
    ticks = target + np.arange(-2, 7, 2)
    texts = [f"≤ {ticks[0]:g}", f"{target:g} target", *(f"{tick:g}" for tick in ticks[2:-1]), f"≥ {ticks[-1]:g}"]
    bar = {
        "title": {"text": "β by FORM"},
        "tickvals": ticks,
        "ticktext": texts,
        "thickness": 14,
        "len": 0.85,
        "y": 0.42,
    }
    scale = {"color": [target], "colorscale": _BETA_SCALE, "cmin": ticks[0], "cmax": ticks[-1], "colorbar": bar}
    canvas.add(0, x=[None], y=[None], mode="markers", marker=scale)
    places = {
        "cable": ["cable_deck_x"],
        "girder": ["girder_station_x"],
        "tower": ["tower_station_x", "tower_station_height"],
    }
    tables = {f"Numbers by {group} station": found.table(*places[group], f"{group}_beta") for group in groups}
    return Chart(canvas.figure(found), tables, found.cautions, found.points)


def _say_if_failed(canvas: Canvas, panel: int, part: xr.Dataset) -> None:
    if (status := part[STATUS].item()) != "ok":
        canvas.remark(panel, status.replace("_", " "), 0.5, 0.8, font={"color": ALARM})


def _member_name(group: str, number: int) -> str:
    return f"stay {number}" if group == "cable" else f"{group} member {number}"


def deformed(result: xr.Dataset, choices: Choices) -> Chart:
    found, canvas = _elevations(result, choices, list(SHAPE_NEEDS))
    largest = float(np.fmax.reduce(abs(found.data["girder_deflection"].values), axis=None))
    scale = float(f"{0.25 * float(found.data['tower_node_height'].max()) / largest:.1g}") if largest > 0 else 1.0
    moments = "mean " if "girder_deflection_mean" in result else ""
    for panel, part in canvas.facets(found):
        if np.isfinite(part["girder_node_x"]).any():
            canvas.add(panel, "as designed", line={"color": NEUTRAL, "width": 1}, **segments(*_shape(part, 0)[0]))
            (x, y), beams = _shape(part, scale)
            name = f"{moments}displacement × {scale:g}"
            canvas.add(panel, name, line={"color": PALETTE[0], "width": 3}, **segments(x[:beams], y[:beams]))
            canvas.add(panel, name, line={"color": PALETTE[0], "width": 1}, **segments(x[beams:], y[beams:]))
        _say_if_failed(canvas, panel, part)
    tables = {
        "Numbers by girder node": found.table(*_GIRDER_SHAPE),
        "Numbers by tower node": found.table(*_TOWER_SHAPE),
    }
    return Chart(canvas.figure(found), tables, found.cautions, found.points)


def _shape(part: xr.Dataset, scale: float) -> tuple[tuple[np.ndarray, np.ndarray], int]:
    """The ends of the beams and then of the stays, displaced, with the number of beams."""

    def known(place: str, *names: str) -> list[np.ndarray]:
        return [part[name].values[np.isfinite(part[place].values)] for name in (place, *names)]

    along, down, shift = known(*_GIRDER_SHAPE)
    foot, height, inward, drop = known(*_TOWER_SHAPE)
    x, y = np.concatenate([along, foot]), np.concatenate([0 * along, height])
    pairs = [(node, node + 1) for node in range(len(along) - 1)]
    pairs += [(len(along) + node, len(along) + node + 1) for node in np.flatnonzero(np.diff(foot) == 0).tolist()]
    beams = len(pairs)
    for deck, tower, level in zip(*known(*_STAY_ENDS), strict=True):
        pairs.append((int(abs(along - deck).argmin()), int(np.hypot(x - tower, y - level).argmin())))
    if scale:
        x = x + scale * np.concatenate([shift, np.where(foot == foot.min(), inward, -inward)])
        y = y - scale * np.concatenate([down, drop])
    return (x[np.array(pairs)], y[np.array(pairs)]), beams
