"""Panels of lines: which series goes where, in which colour, and on what axes."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.special import ndtr

from betagrid.charts.plotting.canvas import DASHES, NEUTRAL, PALETTE, Canvas, colours, facet_count, places, split
from betagrid.charts.plotting.marks import MORE_FLAGS, Marks, Plot, Series
from betagrid.charts.slicing import FLAGS, Slice
from betagrid.views.labels import heading, literal, number_text, words
from betagrid.views.quantities import is_probability


def series_of(shown: Slice, data: xr.Dataset) -> Iterator[Series]:
    dim = shown.roles.get("colour")
    shades = colours(data[dim]) if dim else [PALETTE[0]]
    for index, (name, coloured) in enumerate(split(data, dim)):
        shift = (index - (len(shades) - 1) / 2) * min(0.12, 0.6 / len(shades))
        for (_, part), dash in zip(split(coloured, shown.roles.get("dash")), DASHES, strict=False):
            yield Series(name, part, shades[index], dash, shift)


def draw_lines(shown: Slice, plots: Sequence[Plot], *, stacked: bool = False) -> Canvas:
    """A panel for each plot and each facet."""
    facets = facet_count(shown)
    panels = len(plots) * facets
    columns = 1 if stacked else facets if facets > 1 and len(plots) > 1 else 2 if panels == 4 else 3
    canvas = Canvas(
        panels, columns, height=200 if stacked else 370 if panels <= columns else 260,
        gap=0.03 if facets > 1 else 0.05 if plots[0].upright else 0.1, row_gap=35 if stacked else 100,
    )  # fmt: skip
    if (shown.data[FLAGS] != "").all():
        shown.data[MORE_FLAGS] = shown.stands_out()
    for row, plot in enumerate(plots):
        for panel, part in canvas.facets(shown, row * facets):
            drawn = [Marks(canvas, panel, plot, series, shown.roles.get("x")) for series in series_of(shown, part)]
            for marks in drawn:
                marks.draw()
            _note_hidden(shown, drawn)
            _label_axes(canvas, panel, plot, shown, row * facets, stacked)
    if dim := shown.roles.get("dash"):
        for (label, _), dash in zip(split(shown.data, dim), DASHES, strict=False):
            canvas.key(f"{words(shown.data[dim])}: {label}", dash=dash)
    return canvas


def _note_hidden(shown: Slice, drawn: list[Marks]) -> None:
    alike: dict[tuple[str, ...], dict[str, None]] = {}
    for marks in (marks for marks in drawn if np.isfinite(marks.value).any()):
        coordinates = tuple(f"{number:.6g}" for number in (*marks.along, *marks.value))
        alike.setdefault(coordinates, {})[marks.series.name] = None
    for names in (names for names in alike.values() if len(names) > 1):
        shown.note(f"Lines that coincide, so that only the last is seen: {', '.join(names)}.")


def _label_axes(canvas: Canvas, panel: int, plot: Plot, shown: Slice, first: int, stacked: bool) -> None:
    order, vertical = -1 if plot.upright else 1, canvas.names(panel)[1]
    along, across = canvas.names(panel)[::order]
    if plot.against:
        canvas.axis(along, title={"text": literal(heading(shown.data[plot.against]))})
    elif "x" in shown.roles:
        canvas.axis(along, **places(shown.data[shown.roles["x"]])[1])
    else:
        canvas.axis(along, visible=False)
    canvas.axis(across, title={"text": literal(heading(shown.data[plot.variable]))})
    if is_probability(shown.data[plot.variable]):
        canvas.axis(across, type="log", tickformat=".1~e")
    if plot.log_against:
        canvas.axis(along, type="log")
    if plot.downward:
        canvas.axis(vertical, autorange="reversed")
    if panel != first:
        canvas.axis(across, matches=canvas.names(first)[::order][1])
    if panel % canvas.columns and (plot.upright or panel != first):
        canvas.axis(vertical, title=None, showticklabels=False, matches=canvas.names(0 if plot.upright else first)[1])
    if stacked and panel < canvas.panels - 1:
        canvas.axis(along, title=None, matches=canvas.names(canvas.panels - 1)[0])


def draw_target(canvas: Canvas, beta: float | None, name: str = "beta", whose: str = "", colour: str = NEUTRAL) -> None:
    """Draw the target, if any, on a chart of β or pf. `whose` names its studies, if the chart has others too."""
    ending = f" for {whose}" if whose else ""
    if beta is not None and name == "beta":
        draw_level(canvas, beta, f"target β = {beta:g}{ending}", colour)
    elif beta is not None:
        draw_level(canvas, ndtr(-beta), f"target pf = {number_text(ndtr(-beta))}{ending}", colour)


def draw_level(canvas: Canvas, value: float, text: str, colour: str = NEUTRAL, panels: range | None = None) -> None:
    """Draw a dashed line across some panels, or all. It is a trace, so that the axis range always includes it."""
    look = {"mode": "lines", "line": {"color": colour, "dash": "dash", "width": 1.5}, "hoverinfo": "skip"}
    for panel in panels or range(canvas.panels):
        across = f"x{2 * canvas.panels + panel + 1}"
        canvas.axis(across, overlaying=canvas.names(panel)[0], range=[0, 1], visible=False, fixedrange=True)
        canvas.add(panel, text, x=[0, 1], y=[value] * 2, xaxis=across, legendrank=1500, **look)


def draw_upright(canvas: Canvas, places: Sequence[float], text: str, colour: str, dash: str) -> None:
    """Draw a vertical line through every panel at each of the places."""
    look = {"mode": "lines", "line": {"color": colour, "dash": dash, "width": 1.5}, "hoverinfo": "x+name"}
    x, y = [end for place in places for end in (place, place, None)], [0, 1, None] * len(places)
    for panel in range(canvas.panels if places else 0):
        up = f"y{canvas.panels + panel + 1}"
        canvas.axis(up, overlaying=canvas.names(panel)[1], range=[0, 1], visible=False, fixedrange=True)
        canvas.add(panel, text, x=x, y=y, yaxis=up, legendrank=1600, **look)
