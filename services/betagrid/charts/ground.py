"""The pile's and the sand's own charts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from betagrid.charts.canvas import ALARM, NEUTRAL, Canvas
from betagrid.charts.curves import cut_curves, drawn, kept
from betagrid.charts.cutting import Cut, cut
from betagrid.charts.general import by_interest
from betagrid.charts.lines import draw_lines, series_of
from betagrid.charts.marks import Plot
from betagrid.charts.parts import Asker, Chart
from betagrid.charts.quantities import DEVIATION, has, is_numeric, measured_in, quantities, sweep_of
from betagrid.charts.wording import number_text, words

LOAD_CURVE = (Plot("curve_load", "curve_settlement", upright=True, downward=True),)
BY_DEPTH = tuple(Plot(name, "depth", upright=True, downward=True) for name in ("axial_force", "shaft_friction", "slip"))
TZ = (Plot("tz_friction", "tz_slip"),)
STRESS_STRAIN = (Plot("deviator", "axial_strain"),)
DEGRADATION = (Plot("modulus_ratio", "stress_ratio"), Plot("modulus_ratio", "shear_strain", log_against=True))
STIFFNESS = (Plot("initial_shear_modulus"),)
TRENDS = (Plot("degradation_f"), Plot("degradation_g"))
CONE_TRENDS = tuple(replace(plot, against="normalised_cone_resistance") for plot in TRENDS)
SOUNDING = tuple(
    Plot(name, upright=True, downward=True)
    for name in ("cone_resistance", "normalised_cone_resistance", "density_index")
)
_MEASURED: dict[str, Any] = {
    "mode": "markers",
    "marker": {"symbol": "star", "size": 13, "color": ALARM},
    "hoverinfo": "x+y",
}


def load_settlement(result: xr.Dataset, ask: Asker) -> Chart:
    more = [name for name in ("davisson_line", "davisson_load", "settlement") if has(result, name)]
    found = cut_curves(result, ask, LOAD_CURVE, *more)
    data, measured = found.data, measured_in(result)
    by_load = found.roles.get("colour") == "load"
    shown = (
        replace(found, data=data.isel(load=0), roles={k: v for k, v in found.roles.items() if v != "load"})
        if by_load
        else found
    )
    # One curve holds for every load, so long as the first load has one.
    if by_load and shown.data["curve_load"].isnull().all():
        shown = found
    if "curve_load" + DEVIATION in data:
        # Both coordinates of a curve's point scatter, and together, so neither deviation makes a true band.
        shown = replace(shown, data=shown.data.drop_vars("curve_load" + DEVIATION))
        found.note("These curves are means, point by point. Their deviations are in the tables.")
    canvas = draw_lines(shown, LOAD_CURVE)
    for series in series_of(shown, shown.data) if "davisson_line" in data else ():
        _draw_davisson(canvas, series.data, series.colour if len(shown.roles) else NEUTRAL)
    if by_load and "settlement" in data and data["settlement"].ndim == 1:
        marker = {"size": 8, "color": next(series_of(shown, shown.data)).colour}
        canvas.add(
            0, "the swept loads", x=data["load"].values, y=data["settlement"].values, mode="markers", marker=marker
        )
    _draw_load_test(canvas, result, found, measured)
    table = {"Numbers": found.table("curve_load", "curve_settlement", *more[:1] * ("davisson_line" in more))}
    if scalars := [name for name in more if name != "davisson_line"]:
        table = {"Loads and settlements": found.table(*scalars), **table}
    return Chart(canvas.figure(replace(found, roles=shown.roles)), table, found.cautions, found.points)


def _davisson_settlement(part: xr.Dataset, load: float) -> float:
    loads, line = part["curve_load"].values, part["davisson_line"].values
    return float(line[0] + (line[-1] - line[0]) * load / loads[-1]) if loads[-1] > 0 else np.nan


def _draw_davisson(canvas: Canvas, part: xr.Dataset, colour: str) -> None:
    line = {"color": colour, "dash": "dot", "width": 1.5}
    canvas.add(
        0, x=part["curve_load"].values, y=part["davisson_line"].values, mode="lines", line=line, hoverinfo="skip"
    )
    canvas.key("Davisson's line", dash="dot")
    if "davisson_load" in part and "davisson_load" + DEVIATION not in part:
        load, marker = part["davisson_load"].item(), {"symbol": "diamond", "size": 10, "color": colour}
        text = f"Davisson's load: {number_text(load)} kN"
        at = {"x": [load], "y": [_davisson_settlement(part, load)]}
        alone = colour == NEUTRAL
        canvas.add(0, text * alone, mode="markers", marker=marker, hovertext=text, hoverinfo="text", **at)
        if not alone:
            canvas.key("Davisson's load", "diamond")


def _draw_load_test(canvas: Canvas, result: xr.Dataset, found: Cut, measured: dict[str, Any]) -> None:
    def listed(name: str) -> list[float]:
        return np.atleast_1d(measured.get(name, [])).tolist()

    swept = result["load"].values.tolist() if "load" in result.dims and is_numeric(result["load"]) else []
    for loads, name in ((listed("curve_load"), "curve_settlement"), (swept, "settlement")):
        if name in measured and len(loads) == len(listed(name)):
            canvas.add(0, "measured", x=loads, y=listed(name), **_MEASURED)
        elif name in measured:
            found.note(f"The measured {name} is not drawn, as it does not have one value for each load.")
    for name, dash in (("davisson_load", "dash"), ("allowable_load", "dashdot"), ("ultimate_capacity", "longdash")):
        for load in listed(name):
            reach = [0, float(found.data["curve_settlement"].fillna(0).max())]
            line = {"color": ALARM, "width": 1.5, "dash": dash}
            canvas.add(
                0, f"measured {words(name)}: {number_text(load)} kN", x=[load] * 2, y=reach, mode="lines", line=line
            )


def tz_curves(result: xr.Dataset, ask: Asker) -> Chart:
    dims = [dim for dim in by_interest(result, sweep_of(result)) if dim != "load"]
    few = [dim for dim in dims if result.sizes[dim] <= 5][:1]
    roles = ask.roles(("colour",), few, [dim for dim in dims if dim not in few])
    roles["facet" if roles else "colour"] = "tz_curve"
    depths = ["tz_depth"] * has(result, "tz_depth")
    found = cut(result, quantities(result, "tz_slip", "tz_friction", *depths), roles, ask, whole=("tz_point",))
    numbers = found.data["tz_curve"].values
    if depths:
        others = [dim for dim in found.data["tz_depth"].dims if dim != "tz_curve"]
        ends = zip(
            numbers, found.data["tz_depth"].min(others).values, found.data["tz_depth"].max(others).values, strict=True
        )
        labels = [f"{n}, at {low:.3g}{f' to {high:.3g}' * int(high > low)} m" for n, low, high in ends]
        found.data = found.data.assign_coords(tz_curve=np.array(labels, dtype=object))
    canvas, strengths = draw_lines(found, TZ), np.atleast_1d(measured_in(result).get("tz_strength", []))
    for index, number in enumerate(numbers):
        if number <= len(strengths):
            reach, line = [0, float(found.data["tz_slip"].max())], {"color": ALARM, "dash": "dash", "width": 1.5}
            panel = index * ("facet" in roles)
            canvas.add(
                panel,
                "measured strength",
                x=reach,
                y=[strengths[number - 1]] * 2,
                mode="lines",
                line=line,
                legendrank=1500,
            )
    return found.chart(canvas.figure(found))


def swept_among(result: xr.Dataset, *names: str) -> str | None:
    return next((name for name in names if result.sizes.get(name, 0) > 1), None)


def along_sweep(result: xr.Dataset, ask: Asker, plots: Sequence[Plot], along: tuple[str, ...]) -> Chart:
    """Scalar outputs against the first of some inputs that is swept."""
    dim, plots = swept_among(result, *along), kept(result, plots)
    others = by_interest(result, (other for other in sweep_of(result) if other != dim))
    roles = ask.roles(("colour", "facet") if len(plots) == 1 else ("colour",), others) | {"x": str(dim)}
    names = dict.fromkeys(name for plot in plots for name in (plot.against, plot.variable) if name)
    return drawn(cut(result, quantities(result, *names), roles, ask), plots)
