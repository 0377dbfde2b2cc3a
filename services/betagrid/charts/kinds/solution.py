"""What `solve` found: the solution over the sweep, the trials that led to it, and the partial factors."""

import numpy as np
import xarray as xr

from betagrid.charts.controls import Chart, Choices
from betagrid.charts.plotting.canvas import Canvas
from betagrid.charts.plotting.lines import draw_level, draw_lines, series_of
from betagrid.charts.plotting.marks import Plot, Series
from betagrid.charts.slicing import STATUS, by_interest, slice_result
from betagrid.methods.problem import SYSTEM
from betagrid.results.glossary import Glossary, plain_words, study_of
from betagrid.units import number_in
from betagrid.views.labels import heading, literal, number_text
from betagrid.views.life import solved_life
from betagrid.views.quantities import quantities, sweep_of

_MOST_FACTORS = 12


def solution(result: xr.Dataset, choices: Choices) -> Chart:
    roles = choices.roles(("x", "colour", "facet"), by_interest(result, sweep_of(result)))
    found = slice_result(result, quantities(result, "solution"), roles, choices)
    return found.chart(draw_lines(found, [Plot("solution")]).figure(found))


def trials(result: xr.Dataset, choices: Choices) -> Chart:
    """β or the margin against the input, at the values that were tried."""
    solve, name = study_of(result)["solve"], "tried_beta" if "tried_beta" in result else "tried_margin"
    roles = choices.roles(("colour",), by_interest(result, sweep_of(result)))
    arrays = {key: result[key] for key in ("tried", name, "tried_by_guide", "solution")}
    aimed_at = solve.get("limit_state") or SYSTEM
    if name == "tried_margin" and aimed_at == SYSTEM:  # a margin has no system: the least one counts
        arrays[name] = result[name].min("limit_state", skipna=False, keep_attrs=True)
    found = slice_result(result, arrays, roles, choices, whole=("trial",), defaults={"limit_state": aimed_at})
    found.data = found.data.isel(trial=slice(max(int(found.data["tried"].count("trial").max()), 1)))
    unit = Glossary(result).margin_unit(aimed_at if aimed_at != SYSTEM else result["limit_state"].values[0])
    if (life := Glossary(result).life) and (years := solved_life(study_of(result))):
        level = life.annual_beta
        found.where.append(f"in years {life.survived + 1} to {life.survived + years}")
    else:
        level = number_in("", solve["beta"], "") if name == "tried_beta" else number_in(unit, solve["margin"], "")
    canvas = Canvas(1, 1)
    for series in series_of(found, found.data):
        _draw_trials(canvas, series, name, level)
    draw_level(canvas, level, f"solved for {'β' if name == 'tried_beta' else 'margin'} = {level:g}")
    canvas.axis("x", title={"text": literal(heading(found.data["tried"]))})
    canvas.axis("y", title={"text": literal(heading(found.data[name]))})
    tables = {"Solution": found.table("solution"), "Trials": found.table("tried", name, "tried_by_guide")}
    if (tried := tables["Trials"][heading(found.data["tried"])].notna()).any():
        tables["Trials"] = tables["Trials"][tried]
    return Chart(canvas.figure(found), tables, found.cautions, found.points)


def _draw_trials(canvas: Canvas, series: Series, name: str, level: float) -> None:
    x, y, by_guide = (series.data[key].values for key in ("tried", name, "tried_by_guide"))
    y, by_method = np.where(np.isfinite(y), y, np.nan), ~by_guide & ~np.isnan(x)
    joined, dots = by_guide if by_guide.any() else by_method, {"color": series.colour, "size": 8}
    look = {"hoverinfo": "x+y", "legendgroup": series.name}
    line = {"mode": "lines+markers", "line": {"color": series.colour}, "marker": dots | {"size": 6}}
    if by_guide.any():
        line["marker"] = dots | {"size": 6, "symbol": "circle-open"}
        canvas.key("by the quick guide", "circle-open")
        canvas.key("by the study's method", "circle")
        canvas.add(0, x=x[by_method], y=y[by_method], mode="markers", marker=dots, **look)
    canvas.add(0, series.name, x=x[joined], y=y[joined], **line, **look)
    if np.isnan(found := series.data["solution"].item()):
        canvas.key(f"{series.name or 'this point'}: {plain_words(series.data[STATUS].item())}", "x", series.colour)
        return
    star = {"symbol": "star", "size": 15, "color": series.colour}
    text = {"text": [number_text(found)], "textposition": "bottom right"}
    canvas.add(0, x=[found], y=[level], mode="markers+text", marker=star, **text, **look)
    canvas.key("solution", "star")


def partial_factors(result: xr.Dataset, choices: Choices) -> Chart:
    random = study_of(result).get("random") or {}
    swept = {key.removeprefix("random.").removesuffix(".characteristic") for key in sweep_of(result)}
    has_characteristic = [
        not (random.get(name) or {}).keys().isdisjoint(("characteristic", "return_period")) or name in swept
        for name in (label.partition("[")[0] for label in result["variable"].values)
    ]
    result, dims = result.isel(variable=np.flatnonzero(has_characteristic)), by_interest(result, sweep_of(result))
    dims.insert(1 if result.sizes["variable"] <= _MOST_FACTORS else 0, "variable")
    roles = choices.roles(("x", "colour", "facet"), dims)
    found = slice_result(result, quantities(result, "partial_factor", "characteristic_value"), roles, choices)
    canvas = draw_lines(found, [Plot("partial_factor", dots=roles.get("x") == "variable")])
    draw_level(canvas, 1, "the characteristic value")
    return found.chart(canvas.figure(found))
