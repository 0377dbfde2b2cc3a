"""The frame: its members by β, its deformed shape, its diagrams of moment and axial force, and its reactions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from betagrid.arrays import Array
from betagrid.charts.controls import Chart, Choices
from betagrid.charts.plotting.canvas import NEUTRAL, PALETTE, Canvas, facet_count, faint
from betagrid.charts.slicing import Slice, by_interest, choose_target, slice_result
from betagrid.faces.frame import drawing
from betagrid.models.frame.kernel.recording import PLACES
from betagrid.results.glossary import Glossary, study_of
from betagrid.views.labels import literal, number_text
from betagrid.views.quantities import has, quantities, sweep_of

ENDS = ("start_x", "start_y", "end_x", "end_y")
SHAPE_NEEDS = ("ux", "uy", "node_x", "node_y", "start_node", "end_node", *ENDS)
_DRAWN_AT = np.linspace(0, 1, 17)
_THROUGH_PLACES = np.linalg.solve(np.vander(PLACES).T, np.vander(_DRAWN_AT, len(PLACES)).T)
"""Maps the values at the five PLACES to points on the quartic through them."""
_DEFORMED_SIZE, _DIAGRAM_SIZE = 0.08, 0.1
"""The size at which the largest value is drawn, as a share of the frame's size."""
_WIDEST_FORCE = 10  # pixels
_MANY_MEMBERS = 200
"""With this many members or more, lines are thinner."""


class _Members(NamedTuple):
    present: Array
    names: list[str]
    x: Array
    """(members, 2)."""
    y: Array

    @classmethod
    def of(cls, part: xr.Dataset) -> "_Members":
        present = np.isfinite(part["start_x"].values)
        x, y = (np.column_stack([part[f"start_{way}"], part[f"end_{way}"]])[present] for way in "xy")
        return cls(present, part["member"].values[present].tolist(), x, y)

    def beside(self, offsets: Array) -> tuple[Array, Array]:
        """The points at these offsets to the sagging side of each member, at even steps from end to end."""
        shares, run, rise = np.linspace(0, 1, offsets.shape[1]), np.diff(self.x), np.diff(self.y)
        across = offsets / np.hypot(run, rise)
        return self.x[:, :1] + run * shares + rise * across, self.y[:, :1] + rise * shares - run * across


def has_worst_traffic(result: xr.Dataset) -> bool:
    """Whether a study puts traffic in its worst position. A frame has no traffic unless its study gives some."""
    study = study_of(result)
    stated = {key: value for part in ("inputs", "random", "sweep") for key, value in (study.get(part) or {}).items()}
    has_traffic = study["model"] != "frame" or "live_uniform" in str(stated) or "live_point" in stated
    return has_traffic and "worst" in str(((study.get("defaults") or {}) | stated).get("traffic"))


def _elevations(result: xr.Dataset, choices: Choices, *names: str) -> tuple[Slice, Canvas, float]:
    """Slice the result and make a canvas with a panel for each design. Also return the frame's size in m."""
    roles = choices.roles(("facet",), [], by_interest(result, sweep_of(result)))
    arrays, whole = quantities(result, *dict.fromkeys((*ENDS, *names))), ("node", "member", "place")
    found = slice_result(result, arrays, roles, choices, whole=whole)
    x, y = (np.array([found.data[f"start_{way}"], found.data[f"end_{way}"]]) for way in "xy")
    width, height = (
        float(np.nan_to_num(np.fmax.reduce(values, None) - np.fmin.reduce(values, None))) for values in (x, y)
    )
    pixels = int(np.clip(100 + 500 * height / max(width, height, 1e-9), 160, 320))
    return found, drawing.elevation_canvas(facet_count(found), ("x (m)", "y (m)"), pixels), max(width, height)


def _panels(found: Slice, canvas: Canvas) -> Iterator[tuple[int, xr.Dataset, _Members]]:
    for panel, part in canvas.facets(found):
        drawing.say_if_failed(canvas, panel, part)
        if (drawn := _Members.of(part)).names:
            yield panel, part, drawn


def _largest(found: Slice, *names: str) -> float:
    return float(np.nan_to_num(max(np.fmax.reduce(abs(found.data[name].values), None) for name in names)))


def has_member_indices(result: xr.Dataset) -> bool:
    return has(result, *ENDS) and Glossary(result).is_index("member_beta")


def target_of_members(result: xr.Dataset, choices: Choices) -> float | None:
    """Choose the target that colours the members. Over a life there is none, as their β is that of one year."""
    return None if Glossary(result).life else choose_target(result, choices)


def members(result: xr.Dataset, choices: Choices) -> Chart:
    found, canvas, _ = _elevations(result, choices, "member_beta")
    target = target_of_members(result, choices)
    for panel, part, drawn in _panels(found, canvas):
        widths = np.full(len(drawn.names), 5.0 if len(drawn.names) < _MANY_MEMBERS else 2.5)
        beta, is_estimate = (
            part["member_beta"].values[drawn.present],
            drawing.estimates_in(part, "member_beta")[drawn.present],
        )
        drawing.colour_by_beta(canvas, panel, drawn.names, (drawn.x, drawn.y), widths, beta, is_estimate, target)
    drawing.add_beta_scale(canvas, target)
    return found.chart(canvas.figure(found), "member_beta")


def deformed(result: xr.Dataset, choices: Choices) -> Chart:
    bent = ["chord_deflection"] if has(result, "chord_deflection") else []
    found, canvas, size = _elevations(result, choices, *SHAPE_NEEDS, *bent)
    scale = drawing.round_scale(_DEFORMED_SIZE * size, _largest(found, "ux", "uy", *bent))
    name = f"{'mean ' if 'ux_mean' in result else ''}displacement × {scale:g}"
    if has_worst_traffic(result):
        found.note(drawing.ENVELOPE_IS_NO_SHAPE)
    for panel, part, drawn in _panels(found, canvas):
        canvas.add(panel, "as designed", line={"color": NEUTRAL, "width": 1}, **drawing.segments(drawn.x, drawn.y))
        ends = np.column_stack([part["start_node"], part["end_node"]])[drawn.present].astype(int) - 1
        ux, uy = part["ux"].values, part["uy"].values
        moved = drawn._replace(x=drawn.x + scale * ux[ends], y=drawn.y + scale * uy[ends])
        offsets = np.nan_to_num(part[bent[0]].values[drawn.present]) @ _THROUGH_PLACES if bent else np.zeros(ends.shape)
        line = {"color": PALETTE[0], "width": 2.5 if len(ends) < _MANY_MEMBERS else 1.2}
        canvas.add(panel, name, line=line, **drawing.segments(*moved.beside(scale * offsets)))
        rows = zip(part["node"].values, ux.tolist(), uy.tolist(), strict=True)
        texts = [f"{node}: ux = {number_text(x)} m, uy = {number_text(y)} m" for node, x, y in rows]
        drawing.add_hover(canvas, panel, part["node_x"].values + scale * ux, part["node_y"].values + scale * uy, texts)
    return found.chart(canvas.figure(found), "node_x", "node_y", "ux", "uy")


def moments(result: xr.Dataset, choices: Choices) -> Chart:
    names = _with_envelope(result, "bending_moment")
    found, canvas, size = _elevations(result, choices, *names)
    scale = _DIAGRAM_SIZE * size / (_largest(found, *names) or 1)
    for panel, part, drawn in _panels(found, canvas):
        for colour, (name, label) in zip(PALETTE, names.items(), strict=False):
            values = part[name].values[drawn.present]
            x, y = drawn.beside(scale * values @ _THROUGH_PLACES)
            closed = [np.hstack([ends[:, :1], curve, ends[:, ::-1]]) for ends, curve in ((drawn.x, x), (drawn.y, y))]
            look = {"line": {"color": colour, "width": 1.2}, "fill": "toself", "fillcolor": faint(colour, 0.22)}
            canvas.add(panel, f"{label}moment, on the stretched side", **look, **drawing.segments(*closed))
            _label(canvas, panel, drawn, drawn.beside(scale * values), values, "kN·m")
        canvas.add(panel, line={"color": NEUTRAL, "width": 2}, **drawing.segments(drawn.x, drawn.y))
    return found.chart(canvas.figure(found), *names)


def _with_envelope(result: xr.Dataset, output: str) -> dict[str, str]:
    """The outputs to draw, each with the words that go before its name."""
    mean, envelope = "mean " if f"{output}_mean" in result else "", (f"{output}_max", f"{output}_min")
    if has_worst_traffic(result) and has(result, *envelope):
        return {envelope[0]: f"{mean}greatest ", envelope[1]: f"{mean}least "}
    return {output: mean}


def forces(result: xr.Dataset, choices: Choices) -> Chart:
    """Draw the axial forces. A member's width shows the size of its force."""
    names = {"axial_force": "", **_with_envelope(result, "axial_force")}
    found, canvas, _ = _elevations(result, choices, *names)
    largest = _largest(found, "axial_force") or 1
    for panel, part, drawn in _panels(found, canvas):
        values = part["axial_force"].values[drawn.present]
        canvas.add(panel, line={"color": NEUTRAL, "width": 1}, **drawing.segments(drawn.x, drawn.y))
        widths = np.round(np.nan_to_num(values) / largest * _WIDEST_FORCE)
        for width in np.unique(widths[widths != 0]):
            line, chosen = {"color": PALETTE[int(width < 0)], "width": 1 + abs(width)}, widths == width
            canvas.add(panel, line=line, **drawing.segments(drawn.x[chosen], drawn.y[chosen]))
        _label(canvas, panel, drawn, (drawn.x.mean(axis=1), drawn.y.mean(axis=1)), values, "kN")
    for name, colour in zip(("tension", "compression"), PALETTE, strict=False):
        canvas.key(f"{'mean ' if 'axial_force_mean' in result else ''}{name}", colour=colour)
    return found.chart(canvas.figure(found), *names)


def kept_reactions(result: xr.Dataset) -> list[str]:
    envelope = ("reaction_y_max", "reaction_y_min") if has_worst_traffic(result) else ()
    return [name for name in ("reaction_x", "reaction_y", "reaction_moment", *envelope) if has(result, name)]


def reactions(result: xr.Dataset, choices: Choices) -> Chart:
    """Tabulate the reactions, at the nodes that have any."""
    found = slice_result(result, quantities(result, *kept_reactions(result)), {}, choices, whole=("node",))
    sizes = [abs(array) for array in found.data.values() if array.dims == ("node",) and array.dtype.kind == "f"]
    if (acts := (np.array(sizes) > 0).any(axis=0)).any():
        found.data = found.data.isel(node=acts)
        found.where.append("nodes without a reaction are left out")
    found.where.append("x to the right, y upward, moments anticlockwise")
    if has_worst_traffic(result):
        found.note("Each reaction has the traffic in its own worst place, so they do not act together.")
    return found.chart(None)


def _label(canvas: Canvas, panel: int, drawn: _Members, at: tuple[Array, Array], values: Array, unit: str) -> None:
    """Show every value on hover, and write out the greatest and the least."""
    if np.isnan(values).all():
        return
    x, y, names, values = (
        at[0].ravel(),
        at[1].ravel(),
        np.repeat(drawn.names, values.size // len(drawn.names)),
        values.ravel(),
    )
    texts = [f"{name}: {number_text(value)} {unit}" for name, value in zip(names, values.tolist(), strict=True)]
    drawing.add_hover(canvas, panel, x, y, texts)
    across, up = canvas.names(panel)
    for index in {int(np.nanargmin(values)), int(np.nanargmax(values))}:
        if abs(values[index]) > 0.01 * np.nanmax(abs(values)):
            place = {"x": x[index], "y": y[index], "xref": across, "yref": up, "ax": 25, "ay": -22}
            canvas.layout["annotations"].append({"text": literal(texts[index]), "arrowcolor": NEUTRAL, **place})
