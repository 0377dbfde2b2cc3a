"""Means and deviations from a Taylor series about the mean.

With x = μ + L·z, L·Lᵀ the covariance, and g and H the gradient and Hessian in z, the mean is f + ½·tr H and the
variance g·g + ½·tr H². These are eqs. 8 to 11 of Han, Kwon, Jung and Shin, "The Reliability Analysis of the Cable
Stayed Bridge Considered to Correlation of the Random Variable", with the fourth moments paired as Gaussian ones pair.
"""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.contract import Field, Method, MomentFlag, State
from betagrid.methods.problem import Problem, Subject
from betagrid.models.contract import Derivatives, Status

_STEP = 0.01
"""In deviations: second differences need a longer step than first ones to stay clear of the solvers' tolerance."""
_DIRECTIONS_AT_ONCE = 500

KINKED = MomentFlag(
    "kinked_response",
    "A response has a kink or a jump at the mean, such as two equal peaks. Its series is unreliable: use monte_carlo.",
)
NO_MOMENTS = MomentFlag(
    "no_moments", "Some response is undefined at or next to the mean, so it has no mean and deviation by series."
)


def moment_fields(subject: Subject, how: str = "") -> dict[str, Field]:
    return {
        f"{output.name}_{suffix}": Field(output.axes, output.unit, f"{output.help}: {moment}{how}")
        for output in subject.responses
        for suffix, moment in (("mean", "mean"), ("std", "standard deviation"))
    }


class Perturbation(Method):
    """The mean and deviation of every response, from its derivatives at the mean."""

    name = "perturbation"
    flags = (
        KINKED,
        NO_MOMENTS,
        MomentFlag(
            "gaussian_moments",
            "The second-order deviation takes the third and fourth moments as Gaussian, which they are not.",
        ),
    )
    assumptions = (
        "Perturbation holds where responses are close to linear, or quadratic, over the spread of the inputs.",
    )

    order: Literal[1, 2] = 1
    """The order of the series."""
    derivatives: Literal["exact", "differences"] = "exact"
    """Exact ones come from the equilibrium equations, where the model can give them."""

    def fields(self, subject: Subject) -> dict[str, Field]:
        return moment_fields(subject, f", to {('first', 'second')[self.order - 1]} order")

    def evaluations_per_sample(self, subject: Subject, first: bool) -> float:
        return 5000 + 50 * len(subject.components) ** self.order

    def run(self, problem: Problem, samples: range, first: State | None) -> State:
        state, flags = series_moments(problem, self.order, self.derivatives == "exact")
        skewed = self.order == 2 and not all(v.marginal.is_normal for v in problem.joint.variables.values())
        return state | {"sum_flags": problem.subject.flag_counts(gaussian_moments=skewed, **flags)}


def series_moments(problem: Problem, order: int, exact: bool) -> tuple[State, dict[str, Any]]:
    """The moment fields with a status, and the flags that were raised."""
    wanted = frozenset(output.name for output in problem.subject.responses)
    mean, deviation = problem.joint.moments
    factor, count = deviation[:, None] * problem.joint.pearson_factor, problem.dimension
    centre = problem.at(mean[:, None], wanted)

    def differences(directions: Array, step: float = _STEP) -> Derivatives:
        ahead, behind = (problem.at(mean[:, None] + sign * step * directions, wanted).outputs for sign in (1, -1))
        return {
            name: ((ahead[name] - behind[name]) / (2 * step), (ahead[name] + behind[name] - 2 * value) / step**2)
            for name, value in centre.outputs.items()
        }

    state: State = {"status": centre.status[0]}
    with np.errstate(all="ignore"):
        along = _best_derivatives(problem, mean, wanted, differences) if exact and not state["status"] else differences
        axial = along(factor) if count and wanted else dict.fromkeys(wanted, (np.zeros(0), np.zeros(0)))
        variance = {
            name: (slope**2).sum(-1) + (order - 1) * (bend**2).sum(-1) / 2 for name, (slope, bend) in axial.items()
        }
        rows, columns = np.triu_indices(count if order == 2 and wanted else 0, 1)
        for start in range(0, len(rows), _DIRECTIONS_AT_ONCE):
            i, j = rows[start : start + _DIRECTIONS_AT_ONCE], columns[start : start + _DIRECTIONS_AT_ONCE]
            for name, (_, bend) in along(factor[:, i] + factor[:, j]).items():
                variance[name] += (((bend - axial[name][1][..., i] - axial[name][1][..., j]) / 2) ** 2).sum(-1)
        for name, value in centre.outputs.items():
            state[f"{name}_mean"] = value[..., 0] + (axial[name][1].sum(-1) / 2 if order == 2 else 0)
            state[f"{name}_std"] = np.sqrt(variance[name]) + 0 * value[..., 0]
        kinked = bool(count and wanted) and _has_kink(
            centre.outputs, differences(factor), differences(factor, _STEP / 4)
        )
    scalars = [state[f"{output.name}_std"] for output in problem.subject.scalars]
    own = [state[f"{name}_std"] for name in wanted & problem.subject.model.output_expressions.keys()]
    if not state["status"] and not np.isfinite(own).all():
        state["status"] = np.int8(Status.UNDEFINED)
    lost = any(
        (np.isfinite(centre.outputs[o.name][0]) and np.isnan(std))
        for o, std in zip(problem.subject.scalars, scalars, strict=True)
    )
    return state, {**centre.flags, KINKED.name: kinked, NO_MOMENTS.name: lost or bool(state["status"])}


def _best_derivatives(
    problem: Problem, mean: Array, wanted: frozenset[str], differences: Callable[[Array], Derivatives]
) -> Callable[[Array], Derivatives]:
    exact = problem.exact_derivatives(mean, wanted)
    if exact is None:
        return differences

    def along(directions: Array) -> Derivatives:
        found = {name: pair for name, pair in exact(directions).items() if name in wanted}
        return found if wanted <= found.keys() else differences(directions) | found

    return along


def _has_kink(values: State, long: Derivatives, short: Derivatives) -> bool:
    """Across a kink or a jump, the change in slope does not shrink with the step as that of a smooth curve does."""
    for name, (slope, bend) in long.items():
        change, short_change = abs(bend) * _STEP, abs(short[name][1]) * _STEP / 4
        noise = 1e-5 * np.nan_to_num(abs(values[name])).max()
        if (short_change > np.maximum(0.7 * change, 0.02 * np.nan_to_num(abs(slope)).max() + noise)).any():
            return True
    return False
