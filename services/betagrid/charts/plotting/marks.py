"""Draws one series on one panel. A point without a finite value gets a special marker, so it is never just a gap."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from betagrid.charts.plotting.canvas import ALARM, NEUTRAL, Canvas, faint, places
from betagrid.charts.slicing import FLAGS, STATUS
from betagrid.results.glossary import plain_words
from betagrid.views.labels import labels_with_unit, literal, number_text, value_format
from betagrid.views.quantities import DEVIATION, LOWER, UPPER, is_numeric, is_probability

WITHIN_ERROR, MORE_FLAGS = ":within", ":more_flags"
_MOST_DOTS = 60


@dataclass(frozen=True)
class Plot:
    variable: str
    against: str | None = None
    """A variable to plot against, instead of the dimension's labels."""
    upright: bool = False
    """Whether the value is on the horizontal axis, as in a profile over depth."""
    downward: bool = False
    log_against: bool = False
    dots: bool = False
    """Whether to draw markers without a line."""
    few: bool = False
    """Whether each value gets a marker on the line, though all belong to one grid point."""
    band: bool = False
    """Whether the intervals of a curve are drawn as one band, instead of a bar for each value."""


@dataclass(frozen=True)
class Series:
    name: str
    data: xr.Dataset
    colour: str
    dash: str
    shift: float
    """A sideways offset, so that the points of one category do not hide each other."""


class Marks:
    def __init__(self, canvas: Canvas, panel: int, plot: Plot, series: Series, dim: str | None) -> None:
        self.canvas, self.panel, self.plot, self.series = canvas, panel, plot, series
        data, name = series.data, plot.variable
        self.value = np.atleast_1d(data[name].values).astype(float)
        self.lower, self.upper, self.deviation = (
            self._per_point(name + end, np.nan) for end in (LOWER, UPPER, DEVIATION)
        )
        self.status, self.flags = self._per_point(STATUS, "ok"), self._per_point(FLAGS, "")
        self.categories = not plot.against and not (dim and is_numeric(data[dim]))
        if plot.against:
            along = self._per_point(plot.against, np.nan)
            self.labels = [number_text(place) for place in along]
        else:
            along = places(data[dim])[0] if dim else np.zeros(1)
            self.labels = labels_with_unit(data[dim]) if dim else [""]
        self.along = np.where(plot.log_against & (along <= 0), np.nan, along + series.shift * self.categories)
        self.is_curve = data[name].ndim > data[STATUS].ndim and not self.categories
        """Whether the whole series belongs to one grid point."""
        self.has_dots = (
            plot.dots or plot.few or self.categories or (not self.is_curve and len(self.value) <= _MOST_DOTS)
        )
        self.too_low = (self.value == -np.inf) | ((self.value <= 0) & is_probability(data[name]))
        self.plain = np.where(self.too_low | (self.value == np.inf), np.nan, self.value)
        self.hover = self._hover_texts()

    def _per_point(self, name: str, otherwise: Any) -> np.ndarray:
        data = self.series.data
        return np.broadcast_to(data[name].values if name in data else otherwise, self.value.shape)

    def _hover_texts(self) -> np.ndarray:
        name, texts, text = literal(self.series.name), [], value_format(self.series.data[self.plot.variable])
        columns = self.value, self.lower, self.upper, self.deviation, self.status, self.flags
        rows = zip(self.labels, *(column.tolist() for column in columns), strict=True)
        for label, value, lower, upper, deviation, status, flags in rows:
            number = text(value)
            if not math.isnan(upper):
                number += f" (95 %: {text(lower)} to {text(upper)})"
            if not math.isnan(deviation):
                number += f" ± {number_text(deviation)}"
            lines = name, label and f"at {literal(label)}", number, "" if status == "ok" else status, flags
            texts.append("<br>".join(filter(None, (*lines[:3], *map(plain_words, lines[3:])))))
        return np.array(texts, dtype=object)

    def _add(self, along: np.ndarray, values: np.ndarray, legend: str = "", /, **trace: Any) -> None:
        x, y = (values, along) if self.plot.upright else (along, values)
        self.canvas.add(self.panel, legend, x=x, y=y, legendgroup=self.series.name, **trace)

    def _add_at_edge(self, chosen: np.ndarray, high: bool, **trace: Any) -> None:
        self.canvas.add_at_edge(self.panel, self.along[chosen], high, self.plot.upright, **trace)

    def draw(self) -> None:
        series = self.series
        if np.isfinite([self.lower, self.upper]).any():
            self._draw_intervals()
        if np.isfinite(self.deviation).any():
            self._draw_deviation()
        line = {"dash": "dot", "width": 1} if self.categories else {"dash": series.dash, "width": 2}
        # Without a dot, a number between two gaps would not be seen at all.
        drawn = np.pad(~np.isnan(self.plain), 1)
        sizes = (9 if self.categories else 7) * (self.has_dots | ~(drawn[:-2] | drawn[2:]))
        shows_dots = self.has_dots or (sizes * drawn[1:-1]).any()
        mode = "markers" if self.plot.dots else "lines+markers" if shows_dots else "lines"
        marker = {"color": series.colour, "size": sizes, "opacity": 1, "line": {"width": 1.5, "color": series.colour}}
        self._add(
            self.along, self.plain, series.name, mode=mode, line={"color": series.colour, **line},
            marker=marker | {"symbol": self._symbols() if self.has_dots else "circle"},
            hovertext=self.hover, hoverinfo="text",
        )  # fmt: skip
        self._draw_bounds(self.too_low, self.upper, high=False)
        self._draw_bounds(self.value == np.inf, self.lower, high=True)
        self._draw_missing()

    def _symbols(self) -> np.ndarray:
        symbols = np.full(self.value.shape, "circle", dtype=object)
        kinds = [
            (self.flags != "", "circle-open", "flagged"),
            (self._per_point(MORE_FLAGS, False), "circle-x-open", "more flags than others"),
            *(
                (self.status == word, "square-open", f"{plain_words(word)}, with a number")
                for word in sorted({*self.status} - {"ok"})
            ),
            (self._per_point(WITHIN_ERROR, False), "diamond-open", "within sampling error"),
        ]
        for chosen, symbol, meaning in kinds:
            if (chosen & ~np.isnan(self.plain)).any():
                symbols[chosen] = symbol
                self.canvas.key(meaning, symbol)
        return symbols

    def _draw_bars(self, lower: np.ndarray, upper: np.ndarray, width: float, meaning: str) -> None:
        ends = np.column_stack([lower, upper, np.nan * lower]).ravel()
        line = {"color": faint(self.series.colour, 0.5), "width": width}
        self._add(np.repeat(self.along, 3), ends, mode="lines", line=line, hoverinfo="skip")
        self.canvas.key(meaning, "line-ew-open" if self.plot.upright else "line-ns-open")

    def _draw_intervals(self) -> None:
        # An infinite end has no place on the axis, so the bar stops at the value, and the edge gets a marker.
        lower, upper = (np.where(np.isinf(end), self.plain, end + 0 * self.plain) for end in (self.lower, self.upper))
        if self.plot.band and not self.has_dots and len(self.value) > 1:
            self._draw_band(lower, upper, "95 % interval")
        else:
            self._draw_bars(lower, upper, 4, "95 % interval")
        for end, high in ((self.lower, False), (self.upper, True)):
            if (endless := np.isinf(end) & ~np.isnan(self.plain)).any():
                marker = {"symbol": (symbol := "y-up-open" if high else "y-down-open"), "color": self.series.colour}
                self._add_at_edge(endless, high, marker=marker, hoverinfo="skip")
                self.canvas.key(f"interval has no {'upper' if high else 'lower'} end", symbol)

    def _draw_deviation(self) -> None:
        lower, upper = self.plain - self.deviation, self.plain + self.deviation
        if self.has_dots:
            self._draw_bars(lower, upper, 1.5, "± one standard deviation")
        else:
            self._draw_band(lower, upper, "± one standard deviation")

    def _draw_band(self, lower: np.ndarray, upper: np.ndarray, meaning: str) -> None:
        known = np.flatnonzero(np.isfinite(self.along + lower))
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            outline = self.along[np.r_[run, run[::-1]]], np.r_[lower[run], upper[run[::-1]]]
            look = {"fill": "toself", "fillcolor": faint(self.series.colour), "line": {"width": 0}}
            self._add(*outline, mode="lines", hoverinfo="skip", **look)
        self.canvas.key(meaning, "square", faint(NEUTRAL, 0.4))

    def _draw_bounds(self, beyond: np.ndarray, bound: np.ndarray, high: bool) -> None:
        """Mark an infinite β, or a pf of 0, at its confidence bound, or at the panel's edge if it has none."""
        symbol = "triangle-" + (("left", "right") if self.plot.upright else ("down", "up"))[high]
        marker = {"symbol": symbol, "color": self.series.colour, "size": 6 if self.plot.band else 11}
        look: dict[str, Any] = {"marker": marker, "hoverinfo": "text"}
        side = "above" if high else "below"
        least = 0 if is_probability(self.series.data[self.plot.variable]) else -np.inf
        if (bounded := beyond & (bound > least) & (bound < np.inf)).any():
            self._add(self.along[bounded], bound[bounded], mode="markers", hovertext=self.hover[bounded], **look)
            if (doubtful := bounded & (self.status != "ok")).any():
                frame = {"symbol": "square-open", "color": self.series.colour, "size": 17}
                self._add(self.along[doubtful], bound[doubtful], mode="markers", marker=frame, hoverinfo="skip")
                self.canvas.key(f"{plain_words(self.status[doubtful][0])}, with a number", "square-open")
            self.canvas.key(f"only known to be {side}", symbol)
        if (free := beyond & ~bounded).any():
            self._add_at_edge(free, high, hovertext=self.hover[free], **look)
            self.canvas.key(f"{side} the scale", symbol)

    def _draw_missing(self) -> None:
        missing = np.isnan(self.value)
        if self.is_curve:
            if missing.all():
                why = "no numbers" if self.status[0] == "ok" else plain_words(self.status[0])
                self.canvas.key(f"{self.series.name or 'no curve'}: {why}", "x", ALARM)
            return
        for word in dict.fromkeys(self.status[missing]):
            chosen, colour = missing & (self.status == word), NEUTRAL if word in ("ok", "pending") else ALARM
            look: dict[str, Any] = {"marker": {"symbol": "x", "size": 8, "color": colour}, "hoverinfo": "text"}
            self._add_at_edge(chosen, False, hovertext=self.hover[chosen], **look)
            self.canvas.key("no number" if word == "ok" else plain_words(word), "x", colour)
