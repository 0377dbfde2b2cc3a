"""Charts that suit any model: reliability, outputs over the sweep, and one that the user puts together."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from betagrid.charts.cutting import FLAGS, STATUS, Cut, ask_variable, cut
from betagrid.charts.lines import draw_level, draw_lines
from betagrid.charts.maps import draw_map
from betagrid.charts.marks import Plot
from betagrid.charts.parts import Asker, Chart
from betagrid.charts.quantities import (
    DEVIATION,
    POSITIONS,
    is_numeric,
    measured_in,
    numeric_variables,
    quantities,
    scalar_outputs,
    sweep_of,
)
from betagrid.charts.wording import capital, number_text, unit_text, words
from betagrid.errors import InputError

TARGET_BETA = 3.8


def by_interest(result: xr.Dataset, dims: Iterable[str]) -> list[str]:
    """The order in which dimensions get the axis, the colour and the panels. One with a single label gets none."""
    varied = [dim for dim in dims if result.sizes[dim] > 1]
    return sorted(varied, key=lambda dim: (dim != "correlation", -result.sizes[dim] * (1 + is_numeric(result[dim]))))


def numeric_sweep(result: xr.Dataset) -> list[str]:
    return [dim for dim in by_interest(result, sweep_of(result)) if is_numeric(result[dim])]


def ask_target(ask: Asker) -> float:
    return ask.number(
        "target", "Target β", TARGET_BETA, "Set your own code's. EN 1990 has 3.8 for class RC2 over 50 years."
    )


def reliability(result: xr.Dataset, ask: Asker, name: str = "beta") -> Chart:
    dims, states = by_interest(result, sweep_of(result)), ["limit_state"]
    # With little else to show, the limit states stand side by side. Otherwise the system's is shown.
    beside = len(dims) < 2 and (result.sizes["limit_state"] > 1 or not dims)
    roles = ask.roles(("x", "colour", "facet"), dims + states * beside, states * (not beside))
    found = cut(result, quantities(result, *(each for each in ("beta", "pf") if each in result)), roles, ask)
    canvas, target = draw_lines(found, [Plot(name)]), ask_target(ask)
    if name == "beta":
        draw_level(canvas, target, f"target β = {target:g}")
    else:
        draw_level(canvas, ndtr(-target), f"target pf = {number_text(ndtr(-target))}")
    return found.chart(canvas.figure(found))


def probability(result: xr.Dataset, ask: Asker) -> Chart:
    return reliability(result, ask, "pf")


def over_sweep(result: xr.Dataset, ask: Asker) -> Chart:
    names = scalar_outputs(result)
    if "measured_cone_resistance" in result.dims:
        names.sort(key=lambda name: name != "density_index")
    name = ask_variable(ask, names)
    roles = ask.roles(("x", "colour", "facet"), by_interest(result, sweep_of(result)))
    return _lines(result, cut(result, quantities(result, name), roles, ask), Plot(name))


def _lines(result: xr.Dataset, found: Cut, plot: Plot) -> Chart:
    canvas = draw_lines(found, [plot])
    if isinstance(measured := measured_in(result).get(plot.variable), int | float):
        draw_level(canvas, measured, f"measured: {number_text(measured)}")
    return found.chart(canvas.figure(found))


def design(result: xr.Dataset, ask: Asker) -> Chart:
    name = ask_variable(ask, [each for each in ("beta", "pf") if each in result] + scalar_outputs(result))
    dims = dict.fromkeys([*numeric_sweep(result), *by_interest(result, sweep_of(result))])
    return _map(result, ask, name, list(dims))


def _map(result: xr.Dataset, ask: Asker, name: str, dims: list[str]) -> Chart:
    roles = ask.roles(("x", "y", "facet")[: len(dims)], dims)
    if not {"x", "y"} <= roles.keys():
        raise InputError("y" if "x" in roles else "x", "a map needs a dimension along it and another up it.")
    found = cut(result, quantities(result, name), roles, ask)
    return found.chart(draw_map(found, name).figure(found))


def custom(result: xr.Dataset, ask: Asker) -> Chart:
    name, sweep = ask_variable(ask, numeric_variables(result)), sweep_of(result)
    own = [str(dim) for dim in result[name].dims if dim not in sweep]
    profile = [dim for dim in own if dim != "limit_state"]
    dims = list(dict.fromkeys([*profile[::-1], *by_interest(result, sweep), *own]))
    kinds = {"lines": "Lines", **({"map": "Heat map"} if len(dims) > 1 else {}), "table": "Table"}
    if (kind := ask.pick("kind", "As", kinds)) == "map":
        return _map(result, ask, name, dims)
    roles = ask.roles(("x", "colour", "facet"), dims)
    position = POSITIONS.get(roles.get("x", ""), "")
    against = [position] if position in result.data_vars and position != name else []
    found = cut(result, quantities(result, name, *against), roles, ask)
    if kind == "table":
        return found.chart(None)
    return _lines(result, found, Plot(name, position if against else None, dots=roles.get("x") == "cable"))


def one_point(result: xr.Dataset, ask: Asker) -> Chart:
    """Every scalar output and margin at one grid point, beside what was measured."""
    names, margins = scalar_outputs(result), ["margin"] * ("margin" in result)
    found = cut(result, quantities(result, *names, *margins), {}, ask, whole=("limit_state",))
    data, measured = found.data, measured_in(result)
    rows = [
        {
            "Output": capital(data[name].attrs.get("shown_as") or words(name)),
            "Value": data[name].item(),
            "Deviation": data[name + DEVIATION].item() if name + DEVIATION in data else np.nan,
            "Measured": measured[name] if isinstance(measured.get(name), int | float) else np.nan,
            "Unit": unit_text(data[name].attrs.get("units", "")),
            "Meaning": data[name].attrs.get("long_name", ""),
        }
        for name in names
    ]
    for state in data["limit_state"].values if margins else ():
        unit, meaning = unit_text(data["margin"].attrs["units"]), data["margin"].attrs["long_name"]
        value = data["margin"].sel(limit_state=state).item()
        rows.append({"Output": f"Margin: {state}", "Value": value, "Unit": unit, "Meaning": meaning})
    table = pd.DataFrame(rows)
    table = table.drop(
        columns=[name for name in ("Deviation", "Measured") if name in table and table[name].isna().all()]
    )
    table.attrs["where"] = [*found.where, f"status: {data[STATUS].item()}", *filter(None, [data[FLAGS].item()])]
    return Chart(None, {"Numbers": table}, found.cautions, found.points)
