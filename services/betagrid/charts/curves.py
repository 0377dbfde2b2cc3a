"""Outputs that run along a model's own axis, with the sweep as colours and dashes."""

from collections.abc import Sequence

import xarray as xr

from betagrid.charts.cutting import Cut, cut
from betagrid.charts.general import by_interest
from betagrid.charts.lines import draw_lines
from betagrid.charts.marks import Plot
from betagrid.charts.parts import Asker, Chart
from betagrid.charts.quantities import has, quantities, sweep_of

USUAL = {"theory": "nonlinear"}


def kept(result: xr.Dataset, plots: Sequence[Plot]) -> list[Plot]:
    """Those whose outputs the study kept."""
    return [plot for plot in plots if has(result, plot.variable, plot.against or plot.variable)]


def cut_curves(result: xr.Dataset, ask: Asker, plots: Sequence[Plot], *more: str) -> Cut:
    sweep = sweep_of(result)
    names = dict.fromkeys([*(name for plot in plots for name in (plot.against, plot.variable) if name), *more])
    arrays = quantities(result, *names)
    dims = sorted(by_interest(result, sweep), key=lambda dim: (dim != "layout", dim == "correlation"))
    # Dashes tell only a few curves apart, and bands of deviation fewer still.
    dashed = [dim for dim in dims[1:] if result.sizes[dim] <= 2 and len(arrays) == len(names)][:1]
    first = dims[:1] + dashed
    roles = ask.roles(("colour", "dash"), first, [dim for dim in dims if dim not in first])
    axes = tuple({str(dim): None for array in arrays.values() for dim in array.dims if dim not in sweep})
    return cut(result, arrays, roles, ask, whole=axes, defaults=USUAL)


def curves(result: xr.Dataset, ask: Asker, plots: Sequence[Plot]) -> Chart:
    plots = kept(result, plots)
    return drawn(cut_curves(result, ask, plots), plots)


def drawn(found: Cut, plots: Sequence[Plot], stacked: bool = False) -> Chart:
    figure, tables = draw_lines(found, plots, stacked=stacked).figure(found), {}
    groups: dict[tuple[object, ...], list[str]] = {}
    for plot in plots:
        groups.setdefault(found.data[plot.variable].dims, []).extend(filter(None, (plot.against, plot.variable)))
    for dims, names in groups.items():
        title = "Numbers" if len(groups) == 1 else f"Numbers by {str(dims[-1]).replace('_', ' ')}"
        tables[title] = found.table(*dict.fromkeys(names))
    return Chart(figure, tables, found.cautions, found.points)
