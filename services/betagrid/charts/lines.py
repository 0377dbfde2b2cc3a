"""Values along a dimension, as points and lines. A point with no plain number gets a mark of its own, never a gap alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from betagrid.charts.canvas import ALARM, DASHES, NEUTRAL, PALETTE, Canvas, colours, facet_count, faint, places, split
from betagrid.charts.cutting import FLAGS, STATUS, Cut
from betagrid.charts.quantities import DEVIATION, LOWER, UPPER, is_numeric, is_probability
from betagrid.charts.wording import heading, label_with_unit, literal, number_text

WITHIN_ERROR = ":within"
_MOST_MARKERS = 60


@dataclass(frozen=True)
class Plot:
    variable: str
    against: str | None = None
    """Another variable to take the place of the dimension's own labels."""
    upright: bool = False
    """The value runs across, and what it is drawn against runs up."""
    downward: bool = False
    log: bool = False
    log_against: bool = False
    dots: bool = False


@dataclass(frozen=True)
class Series:
    name: str
    data: xr.Dataset
    colour: str
    dash: str
    shift: float
    """Keeps the points of one category from hiding each other."""


def series_of(cut: Cut, data: xr.Dataset) -> Iterator[Series]:
    dim = cut.roles.get("colour")
    shades = colours(data[dim]) if dim else [PALETTE[0]]
    for index, (name, coloured) in enumerate(split(data, dim)):
        shift = (index - (len(shades) - 1) / 2) * min(0.12, 0.6 / len(shades))
        for (_, part), dash in zip(split(coloured, cut.roles.get("dash")), DASHES, strict=False):
            yield Series(name, part, shades[index], dash, shift)


def draw_lines(cut: Cut, plots: Sequence[Plot], *, stacked: bool = False) -> Canvas:
    """A panel for each plot and each facet."""
    facets = facet_count(cut)
    panels = len(plots) * facets
    columns = 1 if stacked else facets if facets > 1 and len(plots) > 1 else 2 if panels == 4 else 3
    canvas = Canvas(
        panels, columns, height=180 if stacked else 370 if panels <= columns else 280,
        gap=0.03 if facets > 1 else 0.05 if plots[0].upright else 0.1, row_gap=35 if stacked else 100,
    )  # fmt: skip
    for row, plot in enumerate(plots):
        for panel, part in canvas.facets(cut, row * facets):
            for series in series_of(cut, part):
                _draw_series(canvas, panel, plot, series, cut.roles.get("x"))
            _label_axes(canvas, panel, plot, cut, row * facets, stacked)
    if dim := cut.roles.get("dash"):
        for (label, _), dash in zip(split(cut.data, dim), DASHES, strict=False):
            canvas.key(f"{label} ", dash=dash)
    return canvas


def _label_axes(canvas: Canvas, panel: int, plot: Plot, cut: Cut, first: int, stacked: bool) -> None:
    order = -1 if plot.upright else 1
    along, across = canvas.names(panel)[::order]
    if plot.against:
        canvas.axis(along, title={"text": literal(heading(cut.data[plot.against]))})
    elif "x" in cut.roles:
        canvas.axis(along, **places(cut.data[cut.roles["x"]])[1])
    else:
        canvas.axis(along, visible=False)
    canvas.axis(across, title={"text": literal(heading(cut.data[plot.variable]))})
    if plot.log or is_probability(plot.variable):
        canvas.axis(across, type="log", exponentformat="power")
    if plot.log_against:
        canvas.axis(along, type="log", exponentformat="power")
    if plot.downward:
        canvas.axis(canvas.names(panel)[1], autorange="reversed")
    if panel != first:
        canvas.axis(across, matches=canvas.names(first)[::order][1])
    if panel % canvas.columns and (plot.upright or panel != first):
        canvas.axis(
            canvas.names(panel)[1], title=None, showticklabels=False, matches=canvas.names(first * (order > 0))[1]
        )
    if stacked and panel < canvas.panels - 1:
        canvas.axis(along, title=None, matches=canvas.names(canvas.panels - 1)[0])


def _draw_series(canvas: Canvas, panel: int, plot: Plot, series: Series, dim: str | None) -> None:
    data, name = series.data, plot.variable
    value = np.atleast_1d(data[name].values).astype(float)
    categories = not plot.against and not (dim and is_numeric(data[dim]))
    along = data[plot.against].values if plot.against else places(data[dim])[0] if dim else np.zeros(1)
    along = np.broadcast_to(along + series.shift * categories, value.shape)
    status, flags = (np.broadcast_to(data[key].values, value.shape) for key in (STATUS, FLAGS))
    lower, upper, deviation = (
        np.broadcast_to(data[name + ending].values if name + ending in data else np.nan, value.shape)
        for ending in (LOWER, UPPER, DEVIATION)
    )
    low = (value == -np.inf) | ((value <= 0) & (plot.log or is_probability(name)))
    plain = np.where(low | (value == np.inf), np.nan, value)
    is_curve = dim is not None and dim not in data[STATUS].dims and not categories
    dots = plot.dots or categories or (not is_curve and len(value) <= _MOST_MARKERS)

    texts = []
    for index in range(len(value)):
        where = (
            number_text(along[index])
            if plot.against
            else label_with_unit(data[dim], data[dim].values[index])
            if dim
            else ""
        )
        interval = f" (95 %: {number_text(lower[index])} to {number_text(upper[index])})" * (not np.isnan(upper[index]))
        interval += f" ± {number_text(deviation[index])}" * (not np.isnan(deviation[index]))
        rows = [series.name, f"at {where}" * bool(where), number_text(value[index]) + interval]
        texts.append(
            "<br>".join(map(literal, filter(None, [*rows, status[index] * (status[index] != "ok"), flags[index]])))
        )
    hover = np.array(texts, dtype=object)

    def at(position: np.ndarray, values: np.ndarray) -> dict[str, Any]:
        return {"x": values, "y": position} if plot.upright else {"x": position, "y": values}

    trace: dict[str, Any] = {**at(along, plain), "hovertext": hover, "hoverinfo": "text"}
    trace["mode"] = "markers" if plot.dots else "lines+markers" if dots else "lines"
    trace["line"] = {
        "color": series.colour,
        "dash": "dot" if categories else series.dash,
        "width": 1 if categories else 2,
    }
    trace["marker"] = {"color": series.colour, "size": 9 if categories else 7}
    if dots:
        trace["marker"]["symbol"] = _symbols(canvas, data, ~np.isnan(plain), status, flags)
    if np.isfinite(upper).any() or np.isfinite(lower).any():
        _draw_intervals(canvas, panel, series, at, along, plain, lower, upper)
    if np.isfinite(deviation).any():
        _draw_deviation(canvas, panel, series, at, along, plain, deviation, as_bars=dots)
    canvas.add(panel, series.name, **trace)

    for beyond, bound, high in ((low, upper, False), (value == np.inf, lower, True)):
        symbol = ("triangle-left", "triangle-right")[high] if plot.upright else ("triangle-down", "triangle-up")[high]
        look = {"marker": {"symbol": symbol, "color": series.colour, "size": 11}, "hoverinfo": "text"}
        if (bounded := beyond & np.isfinite(bound) & ((bound > 0) | ~is_probability(name))).any():
            canvas.add(panel, mode="markers", hovertext=hover[bounded], **at(along[bounded], bound[bounded]), **look)
            canvas.key(f"only known to be {'above' if high else 'below'}", symbol)
        if (unbounded := beyond & ~bounded).any():
            canvas.add_at_edge(panel, along[unbounded], high, plot.upright, hovertext=hover[unbounded], **look)
            canvas.key(f"{'above' if high else 'below'} the scale", symbol)
    for word in () if is_curve else dict.fromkeys(status[np.isnan(value)]):
        missing = np.isnan(value) & (status == word)
        marker = {"symbol": "x", "size": 8, "color": NEUTRAL if word in ("ok", "pending") else ALARM}
        canvas.add_at_edge(
            panel, along[missing], False, plot.upright, hovertext=hover[missing], hoverinfo="text", marker=marker
        )
        canvas.key("no number" if word == "ok" else word.replace("_", " "), "x", str(marker["color"]))
    if is_curve and status[0] != "ok" and np.isnan(value).all():
        canvas.key(f"{series.name or 'no curve'}: {status[0].replace('_', ' ')}", "x", ALARM)


def _symbols(canvas: Canvas, data: xr.Dataset, drawn: np.ndarray, status: np.ndarray, flags: np.ndarray) -> np.ndarray:
    symbols = np.full(drawn.shape, "circle", dtype=object)
    kinds = [(flags != "", "circle-open", "flagged")]
    kinds += [
        (status == word, "square-open", f"{word.replace('_', ' ')}, with a number") for word in {*status} - {"ok"}
    ]
    if WITHIN_ERROR in data:
        kinds.append((np.atleast_1d(data[WITHIN_ERROR].values), "diamond-open", "within sampling error"))
    for chosen, symbol, meaning in kinds:
        if (chosen & drawn).any():
            symbols[chosen] = symbol
            canvas.key(meaning, symbol)
    return symbols


def _draw_intervals(canvas: Canvas, panel: int, series: Series, at: Any, *arrays: np.ndarray) -> None:
    along, value, lower, upper = arrays
    # An end that is infinite has no place on the axis, so the bar stops at the value.
    ends = [np.where(np.isfinite(end) & ~np.isnan(value), end, value) for end in (lower, upper)]
    bars = at(np.repeat(along, 3), np.column_stack([*ends, np.full(len(along), np.nan)]).ravel())
    line = {"color": faint(series.colour, 0.5), "width": 4}
    canvas.add(panel, mode="lines", line=line, hoverinfo="skip", legendgroup=series.name, **bars)
    canvas.key("95 % interval", "line-ns-open")


def _draw_deviation(canvas: Canvas, panel: int, series: Series, at: Any, *arrays: np.ndarray, as_bars: bool) -> None:
    along, value, deviation = arrays
    common = {"mode": "lines", "hoverinfo": "skip", "legendgroup": series.name}
    if as_bars:
        ends = np.column_stack([value - deviation, value + deviation, np.full(len(along), np.nan)]).ravel()
        canvas.add(
            panel, line={"color": faint(series.colour, 0.6), "width": 1.5}, **at(np.repeat(along, 3), ends), **common
        )
    else:
        known = np.isfinite(along + value + deviation)
        outline = np.concatenate([(value - deviation)[known], (value + deviation)[known][::-1]])
        band = at(np.concatenate([along[known], along[known][::-1]]), outline)
        canvas.add(panel, fill="toself", fillcolor=faint(series.colour), line={"width": 0}, **band, **common)
    canvas.key("± one deviation", "line-ns-open" if as_bars else "square", NEUTRAL if as_bars else faint(NEUTRAL, 0.4))


def draw_level(canvas: Canvas, value: float, text: str) -> None:
    """A dashed line across every panel. As a trace it takes part in the range, so that it is always in sight."""
    for panel in range(canvas.panels):
        x, _ = canvas.names(panel)
        across = f"x{2 * canvas.panels + panel + 1}"
        canvas.axis(across, overlaying=x, range=[0, 1], visible=False, fixedrange=True)
        line = {"color": NEUTRAL, "dash": "dash", "width": 1.5}
        canvas.add(
            panel,
            text,
            x=[0, 1],
            y=[value] * 2,
            xaxis=across,
            mode="lines",
            line=line,
            hoverinfo="skip",
            legendrank=1500,
        )
