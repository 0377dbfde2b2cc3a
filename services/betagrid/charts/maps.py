"""A variable over two dimensions: a heat map, with contours where both are numbers."""

from typing import Any

import numpy as np
import xarray as xr

from betagrid.charts.canvas import ALARM, NEUTRAL, Canvas, facet_count, places
from betagrid.charts.cutting import FLAGS, STATUS, Cut
from betagrid.charts.quantities import is_numeric, is_probability
from betagrid.charts.wording import heading, literal

_MOST_MARKS = 2500


def draw_map(cut: Cut, name: str) -> Canvas:
    across, up, log = cut.roles["x"], cut.roles["y"], is_probability(name)
    panels = facet_count(cut)
    columns = 2 if panels == 4 else 3
    canvas = Canvas(panels, columns, height=400 if panels <= columns else 250, gap=0.03, row_gap=85)
    (x, x_axis), (y, y_axis) = places(cut.data[across]), places(cut.data[up])
    title = ("log₁₀ of " * log) + heading(cut.data[name])
    for panel, part in canvas.facets(cut):
        value, status, flags = (_grid(part, key, up, across) for key in (name, STATUS, FLAGS))
        with np.errstate(all="ignore"):
            scaled = np.log10(value) if log else value
        z = np.where(np.isfinite(scaled), scaled, np.nan)
        hover = (
            f"{literal(heading(part[across]))}: %{{x}}<br>{literal(heading(part[up]))}: %{{y}}<br>%{{customdata:.4g}}"
        )
        canvas.add(
            panel, type="heatmap", x=x, y=y, z=z, customdata=value, coloraxis="coloraxis", hoverongaps=False,
            hovertemplate=hover + "<extra></extra>",
        )  # fmt: skip
        if is_numeric(part[across]) and is_numeric(part[up]) and min(z.shape) > 1 and np.isfinite(z).any():
            contours = {"coloring": "none", "showlabels": True, "labelfont": {"color": "white", "size": 12}}
            line = {"color": "white", "width": 1, "smoothing": 0}
            canvas.add(
                panel, type="contour", x=x, y=y, z=z, contours=contours, line=line, ncontours=10, hoverinfo="skip"
            )
        _mark_cells(canvas, panel, np.meshgrid(x, y), scaled, status, flags)
        names = canvas.names(panel)
        canvas.axis(names[0], **x_axis | {"showgrid": False, "zeroline": False})
        canvas.axis(names[1], **y_axis | {"showgrid": False, "zeroline": False})
        if panel % canvas.columns:
            canvas.axis(names[1], title=None, showticklabels=False)
    bar = {"title": {"text": literal(title), "side": "right"}, "thickness": 14}
    canvas.layout["coloraxis"] = {
        "colorscale": [[0, "#46237a"], [0.35, "#31688e"], [0.7, "#21a585"], [1, "#b5c92b"]],
        "colorbar": bar,
    }
    canvas.layout["legend"] = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0}
    return canvas


def _grid(part: xr.Dataset, name: str, up: str, across: str) -> np.ndarray:
    return part[name].variable.set_dims({dim: part.sizes[dim] for dim in (up, across)}).values


def _mark_cells(canvas: Canvas, panel: int, at: Any, value: np.ndarray, status: np.ndarray, flags: np.ndarray) -> None:
    failed, flagged = status != "ok", flags != ""
    kinds = [
        (status == word, word.replace("_", " "), "x", NEUTRAL if word == "pending" else ALARM)
        for word in {*status[failed]}
    ]
    kinds += [
        (np.isnan(value) & ~failed, "no number", "x", NEUTRAL),
        (value == np.inf, "above the scale", "triangle-up", NEUTRAL),
        (value == -np.inf, "below the scale", "triangle-down", NEUTRAL),
    ]
    # Flags that every cell has are named above the map, and marks would only hide it.
    if (flags != flags.flat[0]).any():
        common = set.intersection(*({*text.split(", ")} for text in {*flags.ravel()}))
        more = [text for text in {*flags[flagged]} if {*text.split(", ")} - common]
        kinds.append((np.isin(flags, more), "flagged", "circle-open", "#c9ccd1"))
    for chosen, meaning, symbol, colour in sorted(kinds, key=lambda kind: kind[1]):
        if chosen.any():
            marker = {"symbol": symbol, "color": colour, "size": 7 if value.size <= _MOST_MARKS else 3}
            texts = flags[chosen] if meaning == "flagged" else meaning
            canvas.add(
                panel, meaning, x=at[0][chosen], y=at[1][chosen], mode="markers", marker=marker, hovertext=texts,
                hoverinfo="text",
            )  # fmt: skip
