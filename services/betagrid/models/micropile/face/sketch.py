"""The pile in its ground, as it was typed."""

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from betagrid.charts.plotting.canvas import ALARM, NEUTRAL, PALETTE, Canvas, faint
from betagrid.models.contract import Design
from betagrid.models.micropile.declaration import ASSUMED_SPT_N

_SOIL_TEXTS = {
    "spt_n": "N = {}",
    "stiffness": "k = {} kPa/mm",
    "friction": "t<sub>max</sub> = {} kPa",
    "silt_content": "silt {} %",
    "relative_density": "D<sub>R</sub> = {} %",
}


def _soil_text(row: Mapping[str, Any]) -> str:
    texts = {
        name: "varies" if isinstance(row[name], tuple) else f"{row[name]:g}"
        for name in _SOIL_TEXTS
        if row.get(name) is not None
    }
    return (
        ", ".join(_SOIL_TEXTS[name].format(text) for name, text in texts.items()) or f"N = {ASSUMED_SPT_N:g}, assumed"
    )


def sketch(designs: Sequence[Design]) -> go.Figure:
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
        y=[-0.07 * deepest if design["direction"] == "uplift" else 0.0],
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
