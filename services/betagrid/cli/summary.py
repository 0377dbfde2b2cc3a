"""The table that answers a study's question, and its cautions."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from betagrid.cli.display import cell, console, print_table
from betagrid.results.cautions import cautions

_MOST_ROWS = 50
_MOST_COLUMNS = 6
_INDICES = ("sobol_first", "sobol_total", "shapley", "morris_mu_star", "morris_sigma")
_RELIABILITY = ("beta", "pf", "pf_lower", "pf_upper", "pf_cov", "form_beta", "route")


def print_result(result: xr.Dataset) -> None:
    sweep, points = json.loads(result.attrs["sweep"]), result["status"].size
    console().print(cell(f"{result.attrs['name']} ({result.attrs['model']}, {result.attrs['method']})"), style="bold")
    print()
    shown = _first_points(result, sweep)
    if indices := [name for name in _INDICES if name in result]:
        _print_rows(shown, [*sweep, "output", "variable"], {_heading(shown, name): shown[name] for name in indices})
    if "beta" in result and points * result.sizes["limit_state"] <= 24:
        _print_rows(shown, [*sweep, "limit_state"], {name: shown[name] for name in _RELIABILITY if name in shown})
    elif "beta" in result:
        columns = {f"β {state}": shown["beta"].sel(limit_state=state) for state in shown["limit_state"].values}
        last = shown.isel(limit_state=-1)
        _print_rows(
            shown,
            sweep,
            columns | {f"{name} {last['limit_state'].item()}": last[name] for name in ("pf", "pf_cov") if name in last},
        )
    if not indices and ("beta" not in result or not sweep):
        _print_scalars(shown, sweep)
    if shown["status"].size < points:
        print(f"These are the first {shown['status'].size} of {points:,} points. Export the study for all of them.\n")
    for name, value in json.loads(result.attrs["measured"]).items():
        if not isinstance(value, list):
            print(f"Measured: {name} = {cell(float(value))}")
    for caution in cautions(result):
        where = f" {caution.name}, at {caution.points:,} of {points:,} points" if caution.points else ""
        where += f" ({', '.join(caution.limit_states)})" * bool(caution.limit_states)
        style = {"status": "red", "assumption": "dim"}.get(caution.kind, "yellow")
        console().print(cell(f"{caution.kind.capitalize()}{where}: {caution.text}"), style=style, soft_wrap=True)


def _first_points(result: xr.Dataset, sweep: list[str]) -> xr.Dataset:
    sizes = [result.sizes[dim] for dim in sweep]
    return result.isel(
        {dim: slice(max(1, _MOST_ROWS // math.prod(sizes[axis + 1 :]))) for axis, dim in enumerate(sweep)}
    )


def _heading(result: xr.Dataset, name: Any) -> str:
    unit = result[name].attrs.get("units", "1")
    return str(name) if unit == "1" or " " in unit else f"{name}\n{unit}"


def _margin_unit(result: xr.Dataset, state: str) -> str:
    """The attribute is one unit, or `name: unit` for each limit state where they differ."""
    units = result["margin"].attrs["units"]
    unit = dict(part.split(": ") for part in units.split(", "))[state] if ": " in units else units
    return "" if unit == "1" or " " in unit else unit


def _print_scalars(shown: xr.Dataset, sweep: list[str]) -> None:
    names = [
        str(n)
        for n, v in shown.items()
        if v.ndim == len(sweep) and v.dtype.kind == "f" and not str(n).endswith("_mean_error")
    ]
    # The study's own expressions are what it asks about.
    own = tuple(json.loads(shown.attrs["study"]).get("outputs") or ())
    names.sort(key=lambda name: (name in ("evaluations", "unevaluated", "collapsed"), not name.startswith(own)))
    columns = {_heading(shown, name): shown[name] for name in (names[:_MOST_COLUMNS] if sweep else names)}
    if "margin" in shown and len(columns) < _MOST_COLUMNS * (1 if sweep else 100):
        columns |= {
            f"margin {state}\n{_margin_unit(shown, state)}".strip(): shown["margin"].sel(limit_state=state)
            for state in shown["limit_state"].values
        }
    if sweep:
        _print_rows(shown, sweep, columns)
    else:
        print_table(
            ["quantity", "value", "unit"],
            [(h.split("\n")[0], v.values.item(), h.partition("\n")[2]) for h, v in columns.items()],
        )


def _print_rows(shown: xr.Dataset, dims: list[str], columns: dict[str, xr.DataArray]) -> None:
    if (shown["status"] != "ok").any():
        columns = columns | {"status": shown["status"]}
    template = xr.DataArray(np.zeros([shown.sizes[dim] for dim in dims]), dims=dims)
    values = [
        array.broadcast_like(template).transpose(*dims).values.ravel().tolist()
        for array in [*(shown[dim] for dim in dims), *columns.values()]
    ]
    rows = list(zip(*values, strict=True))
    print_table([*(_heading(shown, dim) for dim in dims), *columns], rows[: 2 * _MOST_ROWS])
    if len(rows) > 2 * _MOST_ROWS:
        print(f"{len(rows) - 2 * _MOST_ROWS:,} more rows are in the result.\n")
