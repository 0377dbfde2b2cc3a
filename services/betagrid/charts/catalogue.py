"""Which charts a result has, and which of them answers its question."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import xarray as xr

from betagrid.charts import bridge, general, ground, uncertainty
from betagrid.charts.curves import curves, kept
from betagrid.charts.marks import Plot
from betagrid.charts.parts import Asker, Chart
from betagrid.charts.quantities import has, measured_in, numeric_variables, scalar_outputs, sweep_of
from betagrid.errors import InputError, suggest


@dataclass(frozen=True)
class _Kind:
    title: str
    draw: Callable[[xr.Dataset, Asker], Chart]
    applies: Callable[[xr.Dataset], object]
    model: str | None = None


def _curves(title: str, model: str, plots: Sequence[Plot]) -> _Kind:
    return _Kind(title, partial(curves, plots=plots), partial(kept, plots=plots), model)


def _sand(title: str, plots: Sequence[Plot], *along: str) -> _Kind:
    draw = partial(ground.along_sweep, plots=plots, along=along)
    return _Kind(title, draw, lambda result: kept(result, plots) and ground.swept_among(result, *along), "sand")


def _bars(title: str, *names: str) -> _Kind:
    def applies(result: xr.Dataset) -> bool:
        return all(name in result.data_vars and "variable" in result[name].dims for name in names)

    return _Kind(title, partial(uncertainty.bars, names=names), applies)


def _by_limit_state(name: str) -> Callable[[xr.Dataset], bool]:
    """A study may give the same name to an output of its own."""
    return lambda result: name in result.data_vars and "limit_state" in result[name].dims


def _has_member_indices(result: xr.Dataset) -> bool:
    return has(result, *bridge.MEMBER_NEEDS) and any(f"{group}_beta" in result for group in bridge.GROUPS)


def _is_a_grid(result: xr.Dataset) -> bool:
    return len(general.numeric_sweep(result)) > 1 and bool(scalar_outputs(result) or "beta" in result)


_KINDS = {
    "beta": _Kind("Reliability index β", general.reliability, _by_limit_state("beta")),
    "pf": _Kind("Probability of failure", general.probability, _by_limit_state("pf")),
    "shapley": _bars("Shapley effects", "shapley"),
    "sobol": _bars("Sobol indices", "sobol_first", "sobol_total"),
    "morris": _bars("Morris screening", "morris_sigma", "morris_mu_star"),
    "members": _Kind("Members by β", bridge.members, _has_member_indices, "bridge"),
    "deformed": _Kind("Deformed shape", bridge.deformed, lambda result: has(result, *bridge.SHAPE_NEEDS), "bridge"),
    "girder": _Kind("Girder", bridge.girder, partial(kept, plots=bridge.GIRDER), "bridge"),
    "towers": _Kind("Towers", bridge.towers, partial(kept, plots=bridge.TOWERS), "bridge"),
    "stays": _curves("Stays", "bridge", bridge.STAYS),
    "load_settlement": _Kind(
        "Load–settlement", ground.load_settlement, partial(kept, plots=ground.LOAD_CURVE), "micropile"
    ),
    "depth": _curves("Force and friction by depth", "micropile", ground.BY_DEPTH),
    "tz": _Kind("t–z curves", ground.tz_curves, partial(kept, plots=ground.TZ), "micropile"),
    "profile": _sand("CPT profile", ground.SOUNDING, "vertical_stress"),
    "stress_strain": _curves("Stress–strain", "sand", ground.STRESS_STRAIN),
    "degradation": _curves("Degradation", "sand", ground.DEGRADATION),
    "stiffness": _sand("G₀ against stress", ground.STIFFNESS, "confining_stress"),
    "trends": _sand("f and g against density", ground.TRENDS, "relative_density"),
    "cone_trends": _sand(
        "f and g against cone resistance", ground.CONE_TRENDS, "relative_density", "measured_cone_resistance"
    ),
    "histogram": _Kind("Histogram", uncertainty.histogram, uncertainty.sampled_outputs),
    "importance": _bars("Importance", "importance"),
    "convergence": _Kind("Convergence", uncertainty.convergence, _by_limit_state("pf_history")),
    "sweep": _Kind(
        "Outputs over the sweep", general.over_sweep, lambda result: sweep_of(result) and scalar_outputs(result)
    ),
    "design": _Kind("Design chart", general.design, _is_a_grid),
    "point": _Kind("All outputs", general.one_point, scalar_outputs),
    "custom": _Kind("Your own chart", general.custom, numeric_variables),
}


def _leading(result: xr.Dataset) -> list[str]:
    """The charts that go before the model's own, best first."""
    leading, numeric = ["beta", "shapley", "sobol", "morris", "profile"], general.numeric_sweep(result)
    if measured := measured_in(result):
        leading.append("tz" if all(name.startswith("tz_") for name in measured) else "load_settlement")
    if len(numeric) > 1 and result.sizes[numeric[1]] >= 8:
        leading.append("design")
    if numeric and numeric != ["load"] and (result.attrs["model"] != "sand" or "measured_cone_resistance" in numeric):
        leading.append("sweep")
    return leading


def chart_names(result: xr.Dataset) -> dict[str, str]:
    """The names of a result's charts, with their titles. The first answers the study's question."""
    names = [
        name for name, kind in _KINDS.items() if kind.model in (None, result.attrs["model"]) and kind.applies(result)
    ]
    first = [name for name in _leading(result) if name in names][:1]
    return {name: _KINDS[name].title for name in (*first, *names)}


def chart(result: xr.Dataset, name: str | None = None, *, at: Mapping[str, Any] | None = None, **choices: Any) -> Chart:
    """One of `chart_names`, by default the first. `at` gives a dimension's label, or (min), (max) or (mean)."""
    if not (names := chart_names(result)):
        raise InputError("chart", "the result has no numbers to draw.")
    if (name := name or next(iter(names))) not in names:
        raise InputError("chart", f"this result has no chart '{name}'. {suggest(name, names)}")
    ask = Asker(choices, at, result.sizes)
    return replace(_KINDS[name].draw(result, ask), _controls=ask.controls)
