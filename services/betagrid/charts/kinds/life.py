"""A service life: the annual and the cumulative β against age, and the remaining life over a sweep."""

import numpy as np
import xarray as xr

from betagrid.charts.controls import Chart, Choices
from betagrid.charts.plotting.canvas import ALARM, NEUTRAL, Canvas, facet_count, split
from betagrid.charts.plotting.lines import draw_level, draw_lines, draw_upright, series_of
from betagrid.charts.plotting.marks import Plot
from betagrid.charts.slicing import Slice, by_interest, choose_target, slice_result
from betagrid.formatting import counted
from betagrid.methods.life.service_life import AGE, ServiceLife
from betagrid.results.glossary import Glossary
from betagrid.views.labels import literal
from betagrid.views.life import CURVES, inspection_ages
from betagrid.views.quantities import quantities, sweep_of

_MARGIN = 0.04
"""The share of the years that is added at each side, so that today's line does not lie on the axis."""


def has_curves(result: xr.Dataset) -> bool:
    return all(map(Glossary(result).is_methods, CURVES)) and AGE in result.dims


def has_lives_to_compare(result: xr.Dataset) -> bool:
    return Glossary(result).is_methods("remaining_life") and result["status"].size > 1


def curves(result: xr.Dataset, choices: Choices) -> Chart:
    """Draw both curves with their targets. The colours are the sweep's cases, or else the limit states."""
    glossary, dims = Glossary(result), by_interest(result, sweep_of(result))
    life = glossary.life
    assert life
    offered = [*dims, *by_interest(result, ["limit_state"])]
    roles = choices.roles(("colour", "facet"), offered[:1], offered[1:]) | {"x": AGE}
    remaining = ["remaining_life"] if glossary.is_methods("remaining_life") else []
    found = slice_result(result, quantities(result, *CURVES, *remaining), roles, choices, whole=(AGE,))
    canvas, facets = draw_lines(found, [Plot(name, band=True) for name in CURVES]), facet_count(found)
    draw_level(canvas, life.annual_beta, f"annual target β = {life.annual_beta:g}", panels=range(facets))
    if (target := choose_target(result, choices)) is not None:
        text = f"target β = {target:g} over {counted(len(life.ages), 'year')}"
        draw_level(canvas, target, text, panels=range(facets, 2 * facets))
    if life.survived:
        draw_upright(canvas, [life.survived], f"today, at age {life.survived}", NEUTRAL, "solid")
    draw_upright(canvas, inspected := inspection_ages(glossary.study), "observation", ALARM, "dot")
    first = min([life.survived, *inspected])
    margin = _MARGIN * (life.until - first)
    for panel in range(canvas.panels):
        canvas.axis(canvas.names(panel)[0], range=[first - margin, life.until + margin], zeroline=False)
    tables = {"Year by year": found.table(*CURVES)}
    if remaining:
        _mark_ends(canvas, found, life)
        tables = {"Remaining life": found.table(*remaining), **tables}
        tables["Remaining life"].attrs["where"] = [text for text in found.where if not text.startswith("limit state")]
    return Chart(canvas.figure(found), tables, found.cautions, found.points)


def _mark_ends(canvas: Canvas, found: Slice, life: ServiceLife) -> None:
    """Mark where each remaining life ends, on the annual target. It is the system's, whichever curves are shown."""
    is_by_state = found.roles.get("colour") == "limit_state"
    for panel, (_, part) in enumerate(split(found.data, found.roles.get("facet"))):
        for series in list(series_of(found, part))[-1 if is_by_state else 0 :]:
            if np.isnan(years := series.data["remaining_life"].item()):
                continue
            symbol, meaning = "diamond", "end of the remaining life"
            if years == len(life.ages):
                symbol, meaning = "triangle-right", "lasts to the end of the life"
            text = literal(f"{series.name} {meaning}: age {life.survived + years:.0f}".strip())
            marker = {"symbol": symbol, "size": 12, "color": series.colour, "line": {"color": NEUTRAL, "width": 1}}
            at = {"x": [life.survived + years], "y": [life.annual_beta]}
            canvas.add(panel, mode="markers", marker=marker, hovertext=text, hoverinfo="text", **at)
            canvas.key(meaning, symbol)


def remaining_life(result: xr.Dataset, choices: Choices) -> Chart:
    life = Glossary(result).life
    assert life
    roles = choices.roles(("x", "colour", "facet"), by_interest(result, sweep_of(result)))
    found = slice_result(result, quantities(result, "remaining_life"), roles, choices)
    found.where.append(f"while the annual β stays above {life.annual_beta:g}")
    canvas = draw_lines(found, [Plot("remaining_life")])
    draw_level(canvas, len(life.ages), f"end of the life, at age {life.until}")
    for panel in range(canvas.panels):
        canvas.axis(canvas.names(panel)[1], rangemode="tozero")
    return found.chart(canvas.figure(found))
