"""FORM over a life: a quick bound from the rate of outcrossings, in a few years.

A first failure at some renewal needs the draws just before it to have held. With each failure as the side of a plane,
that is a probability of two normal variables (Andrieu-Renaud, Sudret and Lemaire, "The PHI2 method: a way to compute
time-variant reliability"). Their correlation is the share of the design point's direction that was not renewed. It
takes no credit for having held before that, so the probabilities are upper bounds, as far as FORM's planes hold.
"""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from betagrid.arrays import Array
from betagrid.findings import CHECK_WITH_AUTO, Finding, Weight
from betagrid.methods.contract import OuterMethod
from betagrid.methods.form.first_order import of_all_design_points
from betagrid.methods.life.curves import life_axes, life_fields, remaining_life, worst_year_fields, worst_year_values
from betagrid.methods.life.interpolation import NEGLIGIBLE, REACH, interpolated
from betagrid.methods.life.margins import breaks_of
from betagrid.methods.life.service_life import Renewal
from betagrid.methods.outcome import Field, Outcome, RaisedFlags
from betagrid.methods.problem import Problem, ProblemSpec

LIFE_IS_BOUNDED = Finding(
    "life_is_bounded",
    "Over a life, FORM gives lower bounds on β and on the remaining life, as far as its planes hold. It takes no "
    "credit for any year survived but the last, so the bounds are loose where the lasting variables govern. Method "
    "auto gives the values themselves.",
    weight=Weight.ASSUMED,
    fix=CHECK_WITH_AUTO,
)
_USUAL_YEARS = 7
_CONTENDING = 1.5
"""A design point within this much β of the nearest may be the one that is renewed most."""
_NEARLY_ONE = 1 - 1e-14


class Outcrossing(OuterMethod):
    name = "outcrossing"
    is_sampled = False
    open_ended: ClassVar[bool] = False
    assumptions = (LIFE_IS_BOUNDED,)

    def guide(self) -> "Outcrossing | None":
        return type(self)(inner=guide) if (guide := self.inner.guide()) else None

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        return life_fields(with_intervals=False) | worst_year_fields(spec)

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return life_axes(spec)

    def nominal_calls(self, spec: ProblemSpec) -> float:
        return _USUAL_YEARS * self.inner.nominal_calls(spec)

    def run(self, problem: Problem, samples: range, so_far: None) -> Outcome:
        spec, life, ageing = problem.spec, problem.spec.life, problem.setting.ageing
        assert life and ageing
        beta, outcomes = self._beta_by_year(problem)
        annual = np.array([_annual_bounds(problem, beta[row], outcomes, row) for row in range(len(beta))])
        annual = np.vstack([annual, annual.sum(axis=0)])[: len(spec.limit_state_labels), -len(life.ages) :].clip(0, 1)
        with np.errstate(divide="ignore"):
            cumulative = -np.expm1(np.log1p(-annual).cumsum(axis=1))
        worst = min(
            outcomes, key=lambda age: (age <= life.survived, np.fmin.reduce(outcomes[age].values["beta"]), -age)
        )
        values = {
            **worst_year_values(spec, worst, outcomes[worst].values),
            "pf": cumulative[:, -1],
            "beta": -ndtri(cumulative[:, -1]),
            "annual_beta": -ndtri(annual),
            "cumulative_beta": -ndtri(cumulative),
            "remaining_life": remaining_life(life, -ndtri(annual)),
            "evaluations": problem.evaluations,
        }
        flags = RaisedFlags()
        for outcome in outcomes.values():
            flags = flags.merge(outcome.flags)
        # The bound counts all design points.
        by_state = {name: raised for name, raised in flags.by_limit_state.items() if name != "several_design_points"}
        status = next((outcome.status for outcome in outcomes.values() if outcome.status), 0)
        return Outcome(values, status, replace(flags, by_limit_state=by_state))

    def finish(self, spec: ProblemSpec, state: Outcome) -> Outcome:
        return state

    def _beta_by_year(self, problem: Problem) -> tuple[Array, dict[int, Outcome]]:
        """Return β of one draw in the last year survived and in each coming one, and FORM's outcomes by year."""
        life, ageing, states = problem.spec.life, problem.setting.ageing, len(problem.spec.limit_states)
        assert life and ageing
        years, outcomes = np.arange(max(life.survived, 1), life.until + 1), dict[int, Outcome]()
        computed = years if ageing.follows_age else years[-1:]

        def beta_at(_: Array, places: Array) -> Array:
            found = []
            for age in computed[places].tolist():
                values = outcomes.setdefault(age, self.inner.run_here(problem.at_age(age))).values
                found.append(of_all_design_points(values["beta"], values["pf_union"])[:states])
            return np.nan_to_num(found, nan=REACH).clip(-REACH, REACH)[:, None]

        medians = np.zeros((problem.dimension, 1))
        scan = problem.margins_at_ages(medians.repeat(len(computed), axis=1), computed)
        beta = interpolated(beta_at, 1, breaks_of(scan[:, None]), NEGLIGIBLE)[0, :, 0].T
        lacks_one = np.isnan(np.sum([outcome.values["beta"][:states] for outcome in outcomes.values()], axis=0))
        return np.where(lacks_one[:, None], np.nan, beta + np.zeros(len(years))), outcomes


def _annual_bounds(problem: Problem, beta: Array, outcomes: dict[int, Outcome], row: int) -> Array:
    """Bound one limit state's probability of a first failure in each year for which `beta` is given."""
    life, ageing = problem.spec.life, problem.setting.ageing
    assert life and ageing
    years, computed = np.arange(life.until + 1 - len(beta), life.until + 1), sorted(outcomes)
    shares = [_shares(problem.at_age(age), outcomes[age], row) for age in computed]

    def renewed(is_renewed: Any) -> Array:
        """Return the share of the direction, in each year, of the variables that a test of their renewal picks."""
        picked = np.zeros((problem.dimension, len(years)))
        for name, renewal in ageing.renewals.items():
            picked[problem.joint.rows[name]] = is_renewed(renewal)
        by_computed = np.array([(of_year @ picked).max(axis=0, initial=0) for of_year in shares])
        return np.array([np.interp(year, computed, by_computed[:, place]) for place, year in enumerate(years)])

    def starts_the_year(renewal: Renewal) -> Array:
        return np.isin(years, renewal.starts)

    at_the_start = _failing_after_holding(beta, np.roll(beta, 1), 1 - renewed(starts_the_year))
    at_the_start[0] = ndtr(-beta[0])
    with np.errstate(divide="ignore"):
        log_holding, slower = np.log1p(-at_the_start), 1.0
        for rate in sorted({renewal.per_year for renewal in ageing.renewals.values()} - {0, 1}):
            within = _failing_after_holding(
                beta, beta, 1 - renewed(lambda renewal, rate=rate: renewal.per_year >= rate)
            )
            log_holding, slower = log_holding + (rate - slower) * np.log1p(-within), rate
    return np.asarray(-np.expm1(log_holding))


def _shares(problem: Problem, outcome: Outcome, row: int) -> Array:
    """Return α² of a limit state's leading design points, (points, dimension)."""
    beta, points = outcome.values["mode_beta"][row], outcome.values["mode_design_point"][row]
    leading = beta <= beta[0] + _CONTENDING
    u = problem.joint.standard_normal(problem.as_components(points[leading]).T)
    squares = np.square(np.nan_to_num(u, posinf=REACH, neginf=-REACH)).T + np.finfo(float).tiny
    return np.asarray(squares / squares.sum(axis=1, keepdims=True))


@np.errstate(all="ignore")
def _failing_after_holding(beta: Array, before: Array, correlation: Array) -> Array:
    """Return P(U > β | V < `before`) for standard normals U and V, by Owen's formula for their joint distribution."""
    h, k = (np.where(abs(end) < 1e-9, 1e-9, end) for end in (-beta, before))
    rho = -np.clip(correlation, 0, _NEARLY_ONE)
    root = np.sqrt(1 - rho**2)
    both = (ndtr(h) - np.where(h * k < 0, ndtr(-k), -ndtr(k))) / 2
    both -= owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return np.asarray((both / ndtr(k)).clip(0, 1))
