"""The bridge: its members by β, its deformed shape, and its responses along the girder, towers and stays."""

import numpy as np
import xarray as xr

from betagrid.charts.controls import Chart, Choices
from betagrid.charts.kinds.curves import drawn, kept, slice_curves
from betagrid.charts.plotting.canvas import NEUTRAL, PALETTE, Canvas, facet_count
from betagrid.charts.plotting.marks import Plot
from betagrid.charts.slicing import Slice, by_interest, slice_result
from betagrid.faces.frame import drawing
from betagrid.faces.frame.charts import has_worst_traffic, target_of_members
from betagrid.faces.frame.drawing import segments
from betagrid.results.glossary import Glossary, plain_words
from betagrid.views.quantities import has, quantities, sweep_of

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
"""For each height, the x coordinate that tells which tower an item is on."""
GROUPS = ("cable", "girder", "tower")


def girder(result: xr.Dataset, choices: Choices) -> Chart:
    found = slice_curves(result, choices, plots := kept(result, GIRDER))
    found.note("Straight lines join the values at the members' ends. The true moment between the ends is curved.")
    return drawn(_with_traffic_noted(result, found), plots, stacked=True)


def _with_traffic_noted(result: xr.Dataset, found: Slice) -> Slice:
    if has_worst_traffic(result):
        found.note("Under worst traffic each value is the end of its envelope that lies further from zero.")
    return found


def towers(result: xr.Dataset, choices: Choices) -> Chart:
    plots = kept(result, TOWERS)
    side = choices.pick("show", "Tower", {"left": "left", "right": "right"})
    places = dict.fromkeys(_TOWER_PLACES[str(plot.against)] for plot in plots)
    found = slice_curves(result, choices, plots, *places)
    found.where.append(f"{side} tower")
    for place in places:
        x = found.data[place]
        axis = str(x.dims[-1])
        on_tower = x == (x.min(axis) if side == "left" else x.max(axis))
        along = [name for name, array in found.data.items() if axis in array.dims]
        found.data = found.data.assign({name: found.data[name].where(on_tower) for name in along})
        if on_tower.any():
            found.data = found.data.isel({axis: on_tower.any([dim for dim in on_tower.dims if dim != axis]).values})
    return drawn(_with_traffic_noted(result, found), plots)


def _elevations(result: xr.Dataset, choices: Choices, names: list[str]) -> tuple[Slice, Canvas]:
    dims = by_interest(result, sweep_of(result))
    roles = choices.roles(
        ("facet",), [dim for dim in dims if dim == "layout"], [dim for dim in dims if dim != "layout"]
    )
    arrays = quantities(result, *names)
    axes = tuple(str(array.dims[-1]) for array in arrays.values())
    found = slice_result(result, arrays, roles, choices, whole=axes)
    return found, drawing.elevation_canvas(facet_count(found), ("Distance from the left end (m)", "Height (m)"), 150)


def _members(part: xr.Dataset) -> tuple[list[str], tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray, np.ndarray]:
    """Each member's name, the x and y of its ends, its line's width, its β, and whether that is an estimate."""
    deck, height = part["girder_station_x"].values.reshape(-1, 2), part["cable_height"].values
    ends = {
        "cable": (
            np.column_stack([part["cable_deck_x"], part["cable_tower_x"]]),
            np.column_stack([0 * height, height]),
        ),
        "girder": (deck, 0 * deck),
        "tower": (part["tower_station_x"].values.reshape(-1, 2), part["tower_station_height"].values.reshape(-1, 2)),
    }
    rows = []
    for group, (x, y) in ends.items():
        # A result without the β of whole members has that of each one's weaker end.
        names = [name for name in _indices(group) if name in part]
        known = np.hstack([np.full((len(x), 1), np.nan), *(part[name].values.reshape(len(x), -1) for name in names)])
        marks = np.hstack(
            [np.zeros((len(x), 1), bool), *(drawing.estimates_in(part, n).reshape(len(x), -1) for n in names)]
        )
        beta = np.fmin.reduce(known, axis=1)
        is_estimate = (marks & (known == beta[:, None])).any(axis=1)
        name, width = ("stay", 2.5) if group == "cable" else (f"{group} member", 6.0)
        rows += [
            (f"{name} {i + 1}", x[i], y[i], width, beta[i], is_estimate[i])
            for i in np.flatnonzero(np.isfinite(x).all(axis=1))
        ]
    x, y, widths, beta, is_estimate = (np.array([row[column] for row in rows]) for column in range(1, 6))
    return [row[0] for row in rows], (x.reshape(-1, 2), y.reshape(-1, 2)), widths, beta, is_estimate


def _indices(group: str) -> tuple[str, str]:
    return f"{group}_beta", f"{group}_member_beta"


def has_member_indices(result: xr.Dataset) -> bool:
    return has(result, *MEMBER_NEEDS) and bool(_groups_with_beta(result))


def _groups_with_beta(result: xr.Dataset) -> list[str]:
    glossary = Glossary(result)
    return [group for group in GROUPS if glossary.is_index(f"{group}_beta")]


def members(result: xr.Dataset, choices: Choices) -> Chart:
    groups = _groups_with_beta(result)
    indices = [name for group in groups for name in _indices(group) if name in result]
    found, canvas = _elevations(result, choices, [*MEMBER_NEEDS, *indices])
    target = target_of_members(result, choices)
    for panel, part in canvas.facets(found):
        drawing.colour_by_beta(canvas, panel, *_members(part), target)
        drawing.say_if_failed(canvas, panel, part)
    drawing.add_beta_scale(canvas, target)
    places = {
        "cable": ["cable_deck_x"],
        "girder": ["girder_station_x"],
        "tower": ["tower_station_x", "tower_station_height"],
    }
    tables = {f"Numbers by {group} station": found.table(*places[group], f"{group}_beta") for group in groups}
    tables |= {
        f"Numbers by {plain_words(name.removesuffix('_beta'))}": found.table(name)
        for name in indices
        if "member" in name
    }
    return Chart(canvas.figure(found), tables, found.cautions, found.points)


def deformed(result: xr.Dataset, choices: Choices) -> Chart:
    found, canvas = _elevations(result, choices, list(SHAPE_NEEDS))
    largest = float(np.fmax.reduce(abs(found.data["girder_deflection"].values), axis=None))
    scale = drawing.round_scale(0.25 * float(found.data["tower_node_height"].max()), largest)
    if has_worst_traffic(result):
        found.note(drawing.ENVELOPE_IS_NO_SHAPE)
    moments = "mean " if "girder_deflection_mean" in result else ""
    for panel, part in canvas.facets(found):
        if np.isfinite(part["girder_node_x"]).any():
            canvas.add(panel, "as designed", line={"color": NEUTRAL, "width": 1}, **segments(*_shape(part, 0)[0]))
            (x, y), beams = _shape(part, scale)
            name = f"{moments}displacement × {scale:g}"
            canvas.add(panel, name, line={"color": PALETTE[0], "width": 3}, **segments(x[:beams], y[:beams]))
            canvas.add(panel, name, line={"color": PALETTE[0], "width": 1}, **segments(x[beams:], y[beams:]))
        drawing.say_if_failed(canvas, panel, part)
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
