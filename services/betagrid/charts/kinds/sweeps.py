"""Outputs over the sweep and at one point of it, and the chart that the user puts together."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from betagrid.charts.controls import Chart, Choices
from betagrid.charts.face import face_for
from betagrid.charts.plotting.lines import draw_level, draw_lines
from betagrid.charts.plotting.maps import Limit, draw_map
from betagrid.charts.plotting.marks import Plot
from betagrid.charts.slicing import (
    FLAGS,
    STATUS,
    Slice,
    by_interest,
    choose_target,
    choose_variable,
    numeric_sweep,
    slice_result,
)
from betagrid.errors import InputError
from betagrid.results.glossary import Glossary, plain_words
from betagrid.views.input_table import central_inputs
from betagrid.views.labels import capital, number_text, unit_text, with_unit, words
from betagrid.views.life import CURVES
from betagrid.views.plain_text import result_text
from betagrid.views.quantities import (
    DEVIATION,
    measured_in,
    numeric_variables,
    quantities,
    reliability_variables,
    scalar_outputs,
    sweep_of,
)


def outputs_of(result: xr.Dataset) -> list[str]:
    """List the scalars to draw over a sweep. The remaining life has a chart of its own."""
    glossary = Glossary(result)
    of_the_life = ("remaining_life", "survival") if glossary.life else ()
    return [name for name in scalar_outputs(result) if not (name in of_the_life and glossary.is_methods(name))]


def over_sweep(result: xr.Dataset, choices: Choices) -> Chart:
    first = Glossary(result).leading_output
    name = choose_variable(result, choices, sorted(outputs_of(result), key=lambda name: name != first))
    roles = choices.roles(("x", "colour", "facet"), by_interest(result, sweep_of(result)))
    return _lines(result, slice_result(result, quantities(result, name), roles, choices), Plot(name))


def _lines(result: xr.Dataset, found: Slice, plot: Plot) -> Chart:
    canvas = draw_lines(found, [plot])
    if isinstance(measured := measured_in(result).get(plot.variable), int | float):
        draw_level(canvas, measured, f"measured: {number_text(measured)}")
    return found.chart(canvas.figure(found))


def design(result: xr.Dataset, choices: Choices) -> Chart:
    name = choose_variable(result, choices, reliability_variables(result) + scalar_outputs(result))
    dims = dict.fromkeys([*numeric_sweep(result), *by_interest(result, sweep_of(result))])
    return _map(result, choices, name, list(dims))


def _map(result: xr.Dataset, choices: Choices, name: str, dims: list[str]) -> Chart:
    roles = choices.roles(("x", "y", "facet")[: len(dims)], dims)
    if not {"x", "y"} <= roles.keys():
        raise InputError("y" if "x" in roles else "x", "a map needs one dimension for x and another for y.")
    found = slice_result(result, quantities(result, name), roles, choices)
    return found.chart(draw_map(found, name, _limit(result, choices, name)).figure(found))


def _limit(result: xr.Dataset, choices: Choices, name: str) -> Limit | None:
    """The value that separates passing from failing, if it is the same at every point."""
    if name in reliability_variables(result):
        if (target := choose_target(result, choices)) is None:
            return None
        return Limit(target if name == "beta" else ndtr(-target), f"target β = {target:g}")
    if name == "annual_beta" and (life := Glossary(result).life):
        return Limit(life.annual_beta, f"annual target β = {life.annual_beta:g}")
    if name == "margin" and Glossary(result).is_methods(name):
        return Limit(0, "no margin")
    value = central_inputs(result).get(Glossary(result).limit_of(name))
    if isinstance(value, int | float):
        return Limit(value, f"limit: {with_unit(value, quantities(result, name)[name])}")
    return None


def custom(result: xr.Dataset, choices: Choices) -> Chart:
    name, sweep = choose_variable(result, choices, numeric_variables(result)), sweep_of(result)
    axes = [str(dim) for dim in result[name].dims if dim not in sweep]
    profile = [dim for dim in axes if dim != "limit_state"]
    dims = list(dict.fromkeys([*profile[::-1], *by_interest(result, sweep), *axes]))
    kinds = {"lines": "Lines", **({"map": "Heat map"} if len(dims) > 1 else {}), "table": "Table"}
    if (kind := choices.pick("kind", "As", kinds)) == "map":
        return _map(result, choices, name, dims)
    roles = choices.roles(("x", "colour", "facet"), dims)
    face = face_for(result)
    position = face.positions.get(roles.get("x", ""), "")
    against = [position] if position in result.data_vars and position != name else []
    found = slice_result(result, quantities(result, name, *against), roles, choices)
    if kind == "table":
        return found.chart(None)
    as_dots, by_age = roles.get("x") in face.separate_items, name in CURVES and bool(Glossary(result).life)
    return _lines(result, found, Plot(name, position if against else None, dots=as_dots, band=by_age))


def _meaning(glossary: Glossary, name: str, text: str) -> str:
    """An output's description. That of a user-defined output is its formula, exactly as typed."""
    is_a_formula = glossary.output_behind(name.removeprefix("prior_")) in glossary.own_outputs
    return text if is_a_formula else result_text(text, glossary)


def one_point(result: xr.Dataset, choices: Choices) -> Chart:
    """Every scalar output and margin at one grid point, beside what was measured."""
    names, glossary = scalar_outputs(result), Glossary(result)
    margins = ["margin"] if glossary.is_methods("margin") else []
    found = slice_result(result, quantities(result, *names, *margins), {}, choices, whole=("limit_state",))
    data, measured = found.data, measured_in(result)
    rows = [
        {
            "Output": capital(words(data[name])),
            "Value": data[name].item(),
            "Standard deviation": data[name + DEVIATION].item() if name + DEVIATION in data else np.nan,
            "Measured": measured[name] if isinstance(measured.get(name), int | float) else np.nan,
            "Unit": unit_text(data[name].attrs.get("units", "")),
            "Meaning": _meaning(glossary, name, data[name].attrs.get("long_name", "")),
        }
        for name in names
    ]
    for state in data["limit_state"].values if margins else ():
        unit, meaning = unit_text(glossary.margin_unit(state)), data["margin"].attrs["long_name"]
        value = data["margin"].sel(limit_state=state).item()
        rows.append(
            {"Output": f"Margin: {glossary.limit_state_words(state)}", "Value": value, "Unit": unit, "Meaning": meaning}
        )
    table = pd.DataFrame(rows)
    empty = [name for name in ("Standard deviation", "Measured") if name in table and table[name].isna().all()]
    table = table.drop(columns=empty)
    remarks = (data[key].item() for key in (STATUS, FLAGS))
    table.attrs["where"] = [*found.where, *(plain_words(text) for text in remarks if text not in ("", "ok"))]
    return Chart(None, {"Numbers": table}, found.cautions, found.points)
