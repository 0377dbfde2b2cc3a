"""Design points as variables of the result."""

import numpy as np
from scipy.special import ndtr

from betagrid.arrays import Array
from betagrid.methods.form.design_points import MOST_DESIGN_POINTS, DesignPoints
from betagrid.methods.outcome import Field, RaisedFlags
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.models.contract import Flag

BY_STATE = ("limit_state",)
_BY_VARIABLE = ("limit_state", "variable")
_OWN_UNIT = "that of each variable"

RELIABILITY_FIELDS = {
    "beta": Field(BY_STATE, "", "Reliability index β"),
    "pf": Field(BY_STATE, "", "Probability of failure"),
    "failure_share": Field(BY_STATE, "", "Share of the system's failures; one in several limit states is split evenly"),
    "limit_state_flags": Field((*BY_STATE, "flag"), "", "Cautions that bear on the limit state", boolean=True),
    "evaluations": Field((), "", "Model calls"),
}
DESIGN_POINT_FLAGS = (
    Flag(
        "near_range_limit",
        "A design point lies close to an impossible input, such as a zero area. β then rests on a far tail that the "
        "distribution cannot describe: consider a lognormal or a truncated one.",
    ),
)


def design_point_fields() -> dict[str, Field]:
    return {
        "design_point": Field(_BY_VARIABLE, _OWN_UNIT, "Most likely point of failure"),
        "importance": Field(_BY_VARIABLE, "", "Importance factor"),
        "dbeta_dmean": Field(_BY_VARIABLE, f"per {_OWN_UNIT}", "Change of FORM's β with the variable's mean"),
        "dbeta_dstd": Field(_BY_VARIABLE, f"per {_OWN_UNIT}", "Change of FORM's β with the variable's deviation"),
        "mode_beta": Field(("limit_state", "mode"), "", "FORM's β of each distinct design point"),
        "mode_design_point": Field(("limit_state", "mode", "variable"), _OWN_UNIT, "Each distinct design point"),
    }


def station_fields(spec: ProblemSpec) -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for state in spec.limit_states:
        if state.axis:
            fields |= {
                f"{state.name}_beta": Field((state.axis,), "", "FORM's β of each station; NaN where none was reached"),
                f"{state.name}_pf": Field((state.axis,), "", "FORM's probability of failure of each station"),
                f"{state.name}_design_point": Field((state.axis, "variable"), _OWN_UNIT, "Each station's design point"),
                f"{state.name}_importance": Field((state.axis, "variable"), "", "Each station's importance factors"),
            }
    return fields


def report_design_points(problem: Problem, found: list[DesignPoints]) -> tuple[dict[str, Array], RaisedFlags]:
    """The design-point fields, and the flags raised at the governing points. The system takes its weakest part's."""
    beta = np.full((len(found), MOST_DESIGN_POINTS), np.nan)
    u, alpha = np.full((*beta.shape, problem.dimension), np.nan), np.full((len(found), problem.dimension), np.nan)
    for index, points in enumerate(found):
        if rows := points.distinct():
            beta[index, : len(rows)] = points.beta[rows]
            u[index, : len(rows)] = points.point[rows]
            alpha[index] = points.alpha[0]
    x = _physical(problem, u)
    fields = {
        "design_point": problem.as_variables(x[:, 0]),
        "importance": _importance(problem, alpha),
        "dbeta_dmean": _beta_change(problem, "mean", u[:, 0], alpha),
        "dbeta_dstd": _beta_change(problem, "std", u[:, 0], alpha),
        "mode_beta": beta,
        "mode_design_point": problem.as_variables(x),
    }
    if len(found) > 1:
        weakest = np.nan_to_num(beta[:, 0], nan=np.inf).argmin()
        fields = {name: np.concatenate([values, values[[weakest]]]) for name, values in fields.items()}
    return fields, _flags_at(problem, x[:, 0], np.isfinite(beta[:, 0]))


def _flags_at(problem: Problem, governing: Array, known: Array) -> RaisedFlags:
    raised = {}
    if (x := governing[known].T).size:
        for name, each in {**problem.at(x).flags, "near_range_limit": problem.nears_a_range_limit(x)}.items():
            raised[name] = known.copy()
            raised[name][known] = each
    return problem.spec.raised_by_limit_state(**raised)


def report_stations(problem: Problem, found: list[DesignPoints]) -> dict[str, Array]:
    fields: dict[str, Array] = {}
    for limit_state, points in zip(problem.spec.limit_states, found, strict=True):
        if limit_state.axis:
            count = problem.spec.axes[limit_state.axis]
            stations, rows = np.unique(points.station, return_index=True)
            beta, (u, alpha) = np.full(count, np.nan), np.full((2, count, problem.dimension), np.nan)
            beta[stations], u[stations], alpha[stations] = points.beta[rows], points.point[rows], points.alpha[rows]
            fields |= {
                f"{limit_state.name}_beta": beta,
                f"{limit_state.name}_pf": ndtr(-beta),
                f"{limit_state.name}_design_point": problem.as_variables(_physical(problem, u)),
                f"{limit_state.name}_importance": _importance(problem, alpha),
            }
    return fields


def _physical(problem: Problem, u: Array) -> Array:
    """For points with their components last, some of them NaN."""
    x, known = u.copy(), np.isfinite(u).all(axis=-1)
    x[known] = problem.joint.physical(u[known].T).T
    return x


def _importance(problem: Problem, alpha: Array) -> Array:
    """Der Kiureghian's γ²: α² for independent variables, and the same for any order of correlated ones."""
    gamma = alpha @ np.linalg.inv(problem.joint.normal_factor)
    return problem.spread_out(gamma**2 / (gamma**2).sum(axis=-1, keepdims=True), lambda _: 0.0)


def _beta_change(problem: Problem, moment: str, u: Array, alpha: Array) -> Array:
    """∂β/∂θ = α·∂u/∂θ at the design point. Members share their θ, so each shows the change for all of them together."""
    change, known = np.full(u.shape, np.nan), np.isfinite(u).all(axis=1)
    for name, rows in problem.joint.rows.items():
        with np.errstate(all="ignore"):
            shift = problem.joint.normal_change(name, moment, u[known].T).T
            change[known, rows] = np.vecdot(alpha[known], shift)[:, None]
    # β may well change with a constant's value, but the search has not moved it.
    unused = problem.spec.model.unused_variables
    return problem.spread_out(change, lambda name: np.nan if moment == "mean" and name not in unused else 0.0)
