"""What `observed` changed: β and the random variables, before and after."""

import numpy as np
import xarray as xr

from betagrid.charts.controls import Chart, Choices
from betagrid.charts.plotting.lines import draw_level, draw_lines, draw_target
from betagrid.charts.plotting.marks import Plot
from betagrid.charts.slicing import by_interest, choose_target, slice_result
from betagrid.results.glossary import Glossary
from betagrid.views.labels import unit_text
from betagrid.views.life import is_bounded
from betagrid.views.quantities import DEVIATION, LOWER, UPPER, quantities, sweep_of, variable_labels

_STAGE = "before or after"
"""The dimension of prior and updated values. It cannot clash with a key of a sweep, as those have no spaces."""


def _with_stages(result: xr.Dataset) -> xr.Dataset:
    labels = np.array(["prior", "updated"], dtype=object)
    return result.assign_coords({_STAGE: (_STAGE, labels, {"shown_as": "observations"})})


def _side_by_side(prior: xr.DataArray, updated: xr.DataArray) -> xr.DataArray:
    return xr.concat([prior, updated], _STAGE).assign_attrs(updated.attrs).rename(updated.name)


def updated_beta(result: xr.Dataset, choices: Choices) -> Chart:
    result, betas = _with_stages(result), quantities(result, "prior_beta", "beta")
    unsampled = np.nan * result["beta"]
    if (bounded := is_bounded(result, prior=True)).any():
        for end, limit in ((LOWER, result["prior_beta"]), (UPPER, np.inf + 0 * result["prior_beta"])):
            betas["prior_beta" + end] = betas.get("prior_beta" + end, unsampled).where(~bounded, limit)
    arrays = {
        "beta" + end: _side_by_side(betas.get("prior_beta" + end, unsampled), betas["beta" + end])
        for end in ("", LOWER, UPPER)
    }
    dims, spare = by_interest(result, sweep_of(result)), ["limit_state"]
    roles = choices.roles(("x", "facet"), dims or spare, spare if dims else []) | {"colour": _STAGE}
    found = slice_result(result, arrays, roles, choices)
    if bounded.any():
        found.where.append("FORM's prior β is only a lower bound")
    draw_target(canvas := draw_lines(found, [Plot("beta")]), choose_target(result, choices))
    return found.chart(canvas.figure(found))


def distributions(result: xr.Dataset, choices: Choices) -> Chart:
    """Plot one variable's distribution function. By default it is the variable that has changed most."""
    result = _with_stages(result)
    first = dict.fromkeys(sweep_of(result), 0) | dict.fromkeys(by_interest(result, sweep_of(result))[:1], -1)
    change = abs(result["posterior_quantile"] - result["prior_quantile"]).mean("quantile") / result["prior_std"]
    labels = result["variable"].values.tolist()
    most = labels[int(np.nan_to_num(change.isel(first).values, posinf=0).argmax())]
    words = dict(zip(labels, variable_labels(result, labels), strict=True))
    name = choices.pick("variable", "Variable", words, most)
    variable = result.sel(variable=name, drop=True)
    unit = unit_text(getattr(Glossary(result).inputs.get(name.partition("[")[0]), "unit", ""))
    arrays = {
        kind: _side_by_side(variable[f"prior_{kind}"], variable[f"posterior_{kind}"]).assign_attrs(
            shown_as=text, units=unit
        )
        for kind, text in (("quantile", words[name]), ("mean", "mean"), ("std", "standard deviation"))
    }
    arrays = {"value": arrays.pop("quantile"), **arrays}
    variable["quantile"].attrs["shown_as"] = "probability of not exceeding"
    roles = choices.roles(("facet",), by_interest(result, sweep_of(result))) | {"colour": _STAGE, "x": "quantile"}
    found = slice_result(variable, arrays, roles, choices, whole=("quantile",))
    figure = draw_lines(found, [Plot("value", upright=True)]).figure(found)
    tables = {"Means and standard deviations": found.table("mean", "std"), "Quantiles": found.table("value")}
    return Chart(figure, tables, found.cautions, found.points)


def shifts(result: xr.Dataset, choices: Choices) -> Chart:
    """Plot every variable's updated mean and standard deviation, in prior standard deviations."""
    scale = result["prior_std"].where(result["prior_std"] > 0)
    shift = (result["posterior_mean"] - result["prior_mean"]) / scale
    moments = ("prior_mean", "posterior_mean", "prior_std", "posterior_std")
    arrays = {
        "shift": shift.assign_attrs(shown_as="shift of the mean, in prior standard deviations", units="1"),
        "shift" + DEVIATION: result["posterior_std"] / scale,
        **{name: result[name].assign_attrs(units="1") for name in moments},
    }
    roles = choices.roles(("colour",), by_interest(result, sweep_of(result))) | {"x": "variable"}
    found = slice_result(result, arrays, roles, choices)
    canvas = draw_lines(found, [Plot("shift", dots=True)])
    draw_level(canvas, 0, "the prior mean")
    return found.chart(canvas.figure(found))
