"""Which charts a result has, and which of them answers its question."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from betagrid.charts.controls import Chart, Choices
from betagrid.charts.face import ChartKind, PointChart, face_for
from betagrid.charts.kinds import life, solution, surrogate, sweeps, uncertainty, updating
from betagrid.charts.kinds.point_charts import kind_of
from betagrid.charts.kinds.reliability import reliability
from betagrid.charts.slicing import FIRST_SLICE, numeric_sweep
from betagrid.errors import InputError, suggest
from betagrid.judgements.conclusion.reliability import quoted_point
from betagrid.views.quantities import described, numeric_variables, reliability_variables, scalar_outputs, sweep_of

_FEWEST_VALUES_ON_A_MAP = 8
"""The fewest values along a map's shorter side. With fewer, coloured lines are easier to read."""
_MOST_CURVES_OF_TRIALS = 6


def _along(dim: str, *names: str) -> Callable[[xr.Dataset], bool]:
    """Test for variables along `dim`. A scalar output that the user gave the same name must not pass."""
    return lambda result: all(name in result.data_vars and dim in result[name].dims for name in names)


def _bars(title: str, *names: str) -> ChartKind:
    return ChartKind(title, partial(uncertainty.bars, names=names), _along("variable", *names))


def _is_a_grid(result: xr.Dataset) -> bool:
    return len(numeric_sweep(result)) > 1 and bool(scalar_outputs(result) or reliability_variables(result))


_is_solved, _is_updated = _along("trial", "tried"), _along("variable", "posterior_mean")
_ANSWERS = {
    "solution": ChartKind("Solution", solution.solution, lambda result: _is_solved(result) and sweep_of(result)),
    "trials": ChartKind("Trials", solution.trials, _is_solved),
    "partial_factors": ChartKind("Partial factors", solution.partial_factors, _along("variable", "partial_factor")),
    "life": ChartKind("β against age", life.curves, life.has_curves),
    "remaining_life": ChartKind("Remaining life", life.remaining_life, life.has_lives_to_compare),
    "updated": ChartKind("Prior and updated β", updating.updated_beta, _along("limit_state", "prior_beta")),
    "distributions": ChartKind("Prior and updated distribution", updating.distributions, _is_updated),
    "shifts": ChartKind("Updated variables", updating.shifts, _is_updated),
    "beta": ChartKind("Reliability index β", partial(reliability, name="beta"), _along("limit_state", "beta")),
    "pf": ChartKind("Probability of failure", partial(reliability, name="pf"), _along("limit_state", "pf")),
    "shapley": _bars("Shapley effects", "shapley"),
    "sobol": _bars("Sobol indices", "sobol_first", "sobol_total"),
    "morris": _bars("Morris screening", "morris_sigma", "morris_mu_star"),
}
"""The charts of a method's main result. They come before the model's charts, and `_OTHERS` come after those."""
_OTHERS = {
    "histogram": ChartKind("Histogram", uncertainty.histogram, uncertainty.sampled_outputs),
    "importance": _bars("Importance", "importance"),
    "convergence": ChartKind("Convergence", uncertainty.convergence, _along("limit_state", "pf_history")),
    "predictions": ChartKind("Predicted against true", surrogate.predictions, _along("true_call", "surrogate_true")),
    "learning": ChartKind("pf against true calls", surrogate.learning, _along("surrogate_fit", "surrogate_pf")),
    "sweep": ChartKind(
        "Outputs over the sweep", sweeps.over_sweep, lambda result: sweep_of(result) and sweeps.outputs_of(result)
    ),
    "design": ChartKind("Design chart", sweeps.design, _is_a_grid),
    "point": ChartKind("All outputs", sweeps.one_point, scalar_outputs),
    "custom": ChartKind("Your own chart", sweeps.custom, numeric_variables),
}


def _kinds(result: xr.Dataset) -> dict[str, ChartKind]:
    """The charts that apply, most useful first. A model's chart replaces a general one of the same name."""
    model_kinds = {
        name: kind_of(kind) if isinstance(kind, PointChart) else kind for name, kind in face_for(result).charts.items()
    }
    kinds = {
        name: kind for name, kind in (_ANSWERS | model_kinds | _OTHERS | model_kinds).items() if kind.applies(result)
    }
    first = [name for name in _leading(result) if name in kinds][:1]
    return {name: kinds[name] for name in (*first, *kinds)}


def _leading(result: xr.Dataset) -> list[str]:
    """The charts that may answer the study's question, best first."""
    face, numeric = face_for(result), numeric_sweep(result)
    solved = ["partial_factors", "solution"] if numeric else []
    solved += ["trials"] if result["status"].size <= _MOST_CURVES_OF_TRIALS else ["solution"]
    leading = [*solved, "life", "updated", "beta", "distributions", "shapley", "sobol", "morris"]
    leading += face.leading(result) if face.leading else ()
    if len(numeric) > 1 and result.sizes[numeric[1]] >= _FEWEST_VALUES_ON_A_MAP:
        leading.append("design")
    if numeric and (face.sweep_leads is None or face.sweep_leads(result)):
        leading.append("sweep")
    return leading


def chart_names(result: xr.Dataset) -> dict[str, str]:
    """The names of a `result`'s charts, with their titles. The first answers the study's question."""
    return {name: kind.title for name, kind in _kinds(result).items()}


def chart(result: xr.Dataset, name: str | None = None, *, at: Mapping[str, Any] | None = None, **choices: Any) -> Chart:
    """One chart of a result, with its tables and cautions.

    Args:
        result: From `run` or `Study.result`, whole or partial.
        name: One of `chart_names`; by default the first.
        at: For any dimension that is not drawn, its label in the result's own unit, or "(min)", "(max)" or "(mean)".
            By default it is that of the least β, which the conclusion quotes.
        choices: `variable`; a dimension or None for `x`, `y`, `colour`, `dash` and `facet`; `target` for β; `kind` and
            `show`. The chart's `controls` list those that it offers.

    Raises:
        InputError: If the result has no such chart, dimension or label.
    """
    if not (kinds := _kinds(result)):
        raise InputError("chart", "the result has no numbers to draw.")
    if (name := name or next(iter(kinds))) not in kinds:
        raise InputError("chart", f"this result has no chart '{name}'. {suggest(name, kinds)}")
    result = described(result)
    if FIRST_SLICE not in result.attrs:
        result = result.assign_attrs({FIRST_SLICE: quoted_point(result)})
    chosen = Choices(choices, at, result)
    return replace(kinds[name].draw(result, chosen), controls=chosen.controls)
