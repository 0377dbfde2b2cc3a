"""A study's structure as it was typed, before anything is computed."""

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from betagrid.charts.bridge import elevation_canvas, segments
from betagrid.charts.canvas import ALARM, NEUTRAL, PALETTE, Canvas, faint
from betagrid.errors import InputError
from betagrid.models.bridge.geometry import geometry_of
from betagrid.models.contract import Design
from betagrid.studies.document import plain_data
from betagrid.studies.study import check_study

_SOIL_TEXTS = {
    "spt_n": "N = {}",
    "stiffness": "k = {} kPa/mm",
    "friction": "t<sub>max</sub> = {} kPa",
    "silt_content": "silt {} %",
    "relative_density": "D<sub>R</sub> = {} %",
}


def drawing(study: Mapping[str, Any], *, files: Mapping[str, bytes] | None = None) -> go.Figure | None:
    """The bridge, or the pile in its ground. Other models have none. Raises InputError."""

    def read_file(name: str) -> bytes:
        if name not in (files or {}):
            raise InputError("ground.file", f"'{name}' is not among the files. Add it.")
        return (files or {})[name]

    if (draw := {"bridge": _bridges, "micropile": _pile}.get(str(study.get("model")))) is None:
        return None
    return draw(check_study(plain_data(study), read_file).designs)


def _bridges(designs: tuple[Design, ...]) -> go.Figure:
    names = ("layout", "stays_per_side", "main_span", "side_span", "tower_height", "stayed_share", "fan_share")
    shapes = list({tuple(design[name] for name in names): design for design in designs}.values())
    shown = shapes if len(shapes) <= 3 else [shapes[0], shapes[len(shapes) // 2], shapes[-1]]
    canvas = elevation_canvas(len(shown), height=80)
    for panel, design in enumerate(shown):
        geometry = geometry_of(design)
        for members, width, colour in ((geometry.stays, 1.2, PALETTE[0]), (geometry.beams, 3, NEUTRAL)):
            canvas.add(
                panel, line={"color": colour, "width": width}, **segments(*geometry.nodes[members].transpose(2, 0, 1))
            )
        supports = geometry.nodes[[0, *geometry.towers[:, 0], geometry.girder_members], 0]
        marker = {"symbol": "arrow-up", "size": 10, "color": NEUTRAL}
        canvas.add(panel, x=supports, y=0 * supports, mode="markers", marker=marker, hoverinfo="x")
        spans = " + ".join(f"{design[name]:g}" for name in ("side_span", "main_span", "side_span"))
        canvas.caption(panel, f"{design['layout']}, {spans} m, towers {design['tower_height']:g} m")
        canvas.axis(canvas.names(panel)[0], visible=False)
        canvas.axis(canvas.names(panel)[1], visible=False)
    canvas.layout["margin"] = {"t": 30, "b": 5, "l": 0, "r": 0}
    canvas.layout["height"] = canvas.height + 35
    return canvas.figure()


def _soil_text(row: Mapping[str, Any]) -> str:
    texts = {
        name: "varies" if isinstance(row[name], tuple) else f"{row[name]:g}"
        for name in _SOIL_TEXTS
        if row.get(name) is not None
    }
    return ", ".join(_SOIL_TEXTS[name].format(text) for name, text in texts.items()) or "N = 25, assumed"


def _pile(designs: tuple[Design, ...]) -> go.Figure:
    design, canvas = designs[-1], Canvas(1, 1, height=300)
    length, top = design["length"], 0.0
    layers = design["layers"] or [{**design, "bottom": 1.12 * length}]
    deepest = min(layers[-1]["bottom"], 1.5 * length)

    def box(left: float, right: float, upper: float, lower: float, colour: str, text: str) -> None:
        outline = {"x": [left, right, right, left, left], "y": [upper, upper, lower, lower, upper], "mode": "lines"}
        canvas.add(
            0,
            fill="toself",
            fillcolor=colour,
            line={"color": NEUTRAL, "width": 0.5},
            text=text,
            hoverinfo="text",
            **outline,
        )

    def label(text: str, x: float, y: float, **more: Any) -> None:
        canvas.layout["annotations"].append(
            {"text": text, "x": x, "y": y, "xanchor": "left", "showarrow": False, **more}
        )

    for number, row in enumerate(layers):
        if top < deepest:
            bottom = min(row["bottom"], deepest)
            box(0, 1, top, bottom, faint(PALETTE[1], 0.14 + 0.14 * (number % 2)), _soil_text(row))
            if bottom - top > deepest / 22:
                label(_soil_text(row), 0.3, (top + bottom) / 2, font={"size": 12})
        top = row["bottom"]
    box(0.13, 0.19, design["unbonded_length"], length, NEUTRAL, "bonded length")
    box(0.13, 0.19, 0, design["unbonded_length"], faint(NEUTRAL, 0.3), "unbonded length")
    if (water := design["water_table"]) is not None and water < deepest:
        canvas.add(
            0, x=[0, 1], y=[water] * 2, mode="lines", line={"color": PALETTE[0], "dash": "dash"}, hoverinfo="skip"
        )
        label("water table", 0.78, water, yanchor="bottom", font={"color": PALETTE[0], "size": 12})
    marker = {"symbol": "arrow-up" if design["direction"] == "uplift" else "arrow-down", "size": 16, "color": ALARM}
    canvas.add(
        0,
        x=[0.16],
        y=[-0.07 * deepest * (design["direction"] == "uplift")],
        mode="markers",
        marker=marker,
        hoverinfo="skip",
    )
    label(f"{design['load']:g} kN on {length:g} m × Ø {1000 * design['diameter']:g} mm", 0.22, -0.05 * deepest)
    if len(designs) > 1:
        canvas.caption(0, "One corner of the sweep")
    canvas.axis("x", visible=False, range=[0, 1])
    canvas.axis(
        "y",
        title={"text": "Depth (m)"},
        range=[1.02 * max(deepest, length), -0.11 * deepest],
        showgrid=False,
        zeroline=False,
    )
    canvas.layout["margin"] = {"t": 25, "b": 5, "l": 45, "r": 0}
    return canvas.figure()
