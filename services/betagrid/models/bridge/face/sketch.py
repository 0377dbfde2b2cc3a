"""The bridge in elevation, as it was typed."""

from collections.abc import Sequence

import plotly.graph_objects as go

from betagrid.charts.plotting.canvas import NEUTRAL, PALETTE
from betagrid.models.bridge.face.charts import elevation_canvas, segments
from betagrid.models.bridge.geometry import geometry_of
from betagrid.models.contract import Design


def sketch(designs: Sequence[Design]) -> go.Figure:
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
