from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pydantic
from scipy.special import ndtr

from betagrid.arrays import Array
from betagrid.findings import CHECK_WITH_AUTO, Finding, Weight
from betagrid.methods.contract import Method, Samples
from betagrid.methods.form import report
from betagrid.methods.form.branches import Branches
from betagrid.methods.form.checks import check_plainly, contradicted_nearby
from betagrid.methods.form.curvature import curved
from betagrid.methods.form.design_points import MOST_DESIGN_POINTS, DesignPoints, find_design_points
from betagrid.methods.form.first_order import ONE_PLANE_MISLEADS, FirstOrder, first_order
from betagrid.methods.form.ray_scan import CONTENDING
from betagrid.methods.form.simple_branches import GRADIENTS_A_SEARCH, SearchOptions
from betagrid.methods.modes.failure_modes import TOO_MANY_BRANCHES, FailureModes, may_hide_a_mode
from betagrid.methods.noise import is_coarse, noise_of
from betagrid.methods.outcome import Field, Outcome, RaisedFlags
from betagrid.methods.perturbation import SERIES_FLAGS, first_order_moments
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.records import Record
from betagrid.methods.steps import Steps, Unfinished, in_steps
from betagrid.models.contract import Status
from betagrid.models.declarations import Flag
from betagrid.probability.streams import Purpose, stream

_MOST_CURVED = 2 * MOST_DESIGN_POINTS
"""The most design points that SORM corrects. Each takes about dimension² model calls."""
_STRONG_CORRECTION = 10
"""A correction of pf by this factor would hold only if the surface were a paraboloid far from the point."""
_OVERHEAD_CALLS, _USUAL_SEARCHES, _CALLS_PER_CURVATURE = 20_000, 200, 4
"""Estimates for sizing shards. The overhead covers the ray scan, the probes and the small batches."""
_USE_AUTO: dict[str, Any] = {"weight": Weight.URGENT, "fix": CHECK_WITH_AUTO}
CHECKS_SKIPPED = Flag(
    "checks_skipped",
    "The model is slow, so FORM left out its scan for other design points and its check by a thousand samples. β is "
    "too high if a nearer point lies elsewhere. Confirm it by method auto with a surrogate.",
)


class Searched(NamedTuple):
    branches: Branches
    found: list[DesignPoints]
    estimates: Array
    """β of the simple branches that had no search."""
    linear: FirstOrder

    def outcome(self) -> Outcome:
        """Report the design points, the stations and the first-order moments, with the status at the mean."""
        problem = self.branches.problem
        moments = first_order_moments(problem)
        reported, flags = report.design_point_values(problem, self.found, self.linear)
        values = {**moments.values, **reported, **report.station_values(self.branches, self.found, self.estimates)}
        coarse = problem.spec.raised(coarse_output=is_coarse(noise_of(problem).of_margins))
        return Outcome(values, moments.status, moments.flags.merge(flags).merge(coarse))


class DesignPointMethod(Method):
    """The base of the methods that search for design points."""

    needs_limit_state = True
    takes_differences = True
    is_first_order: ClassVar[bool] = False
    """Whether it is plain FORM. With one start, no quicker method could guide that."""

    starts: int = pydantic.Field(6, ge=1, le=100)
    """Most starts of the search on each branch that may govern."""
    step: float = pydantic.Field(1e-5, ge=1e-9, le=0.1)
    """The finite-difference step, in standard deviations. For your own solver it follows the noise, unless given."""
    stations: Literal["leading", "all"] = "leading"
    """Which stations of a large structure are searched. Those far from governing otherwise get an estimate."""

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return {"mode": list(range(1, MOST_DESIGN_POINTS + 1))}

    def guide(self) -> Method | None:
        if self.is_first_order and self.starts == 1:
            return None
        return Form(starts=1, **self.model_dump(include={"step"}, exclude_unset=True))

    def search(self, modes: FailureModes, rng: np.random.Generator, steps: Steps) -> Searched:
        branches, step = Branches(modes), self.step
        if modes.problem.spec.may_be_noisy and "step" not in self.model_fields_set:
            step = noise_of(modes.problem).step
        found, estimates = find_design_points(branches, SearchOptions(self.starts, step, self.stations), steps)
        return Searched(branches, found, estimates, first_order([state.points for state in found], rng))


class Form(DesignPointMethod):
    """β and pf from the nearest point of failure, for every station."""

    name = "form"
    is_sampled = False
    is_first_order = True
    instead_with_jumps = "auto"
    over_a_life = "bounded"
    flags: ClassVar[tuple[Flag, ...]] = (
        *report.DESIGN_POINT_FLAGS,
        Flag(
            "several_design_points",
            "Other design points add over a quarter to a pf. See pf_union, or use auto.",
            fix=CHECK_WITH_AUTO,
            is_bounded=True,
        ),
        Flag(
            "search_incomplete",
            "Something nearer than a design point fails or has no value, or a search gave up there: β may be too "
            "high. Use auto.",
            **_USE_AUTO,
        ),
        Flag(
            "corner",
            "A design point lies on or near a corner of the limit state, where no one plane fits. Use auto.",
            **_USE_AUTO,
        ),
        Flag("contradicted", "Random samples show a pf to be far off. Use auto.", **_USE_AUTO),
        Flag(
            "undefined_samples",
            "The margin has no value at some random samples: see share_without_value. pf leaves them out, and auto "
            "would count them as failures. Truncate the variable that causes it, or correct the expression.",
            weight=Weight.URGENT,
        ),
        TOO_MANY_BRANCHES,
        *SERIES_FLAGS,
    )
    assumptions = (
        Finding(
            "form_theory",
            "FORM takes a limit state as a plane through its nearest point, and a group's β as that of its weakest "
            "station. It cannot know its own error: method auto checks it.",
            weight=Weight.ASSUMED,
            fix=CHECK_WITH_AUTO,
        ),
    )

    def for_a_slow_model(self) -> Self:
        return self if "starts" in self.model_fields_set else self.model_copy(update={"starts": 1})

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        return {
            **report.RELIABILITY_FIELDS,
            "pf_union": Field.probability(report.BY_STATE, "Probability beyond any of the design points' planes"),
            "share_without_value": Field(report.BY_STATE, "", "Share of a thousand random samples that have no margin"),
            **report.search_fields(spec),
        }

    def nominal_calls(self, spec: ProblemSpec) -> float:
        branches = sum(state.branches * spec.axes.get(state.axis or "", 1) for state in spec.limit_states)
        searches = self.starts + (branches if self.stations == "all" else min(branches, _USUAL_SEARCHES))
        return _OVERHEAD_CALLS + GRADIENTS_A_SEARCH * searches * (len(spec.components) + 2)

    def run(self, problem: Problem, samples: range, so_far: Unfinished | None) -> Record:
        return in_steps(self, problem, samples, so_far, lambda steps: self._solve(problem, steps))

    def ask(self, problem: Problem, state: Outcome | Unfinished) -> Samples | None:
        return state.request(self) if isinstance(state, Unfinished) else None

    def finish(self, spec: ProblemSpec, state: Outcome | Unfinished) -> Outcome:
        return Outcome({}) if isinstance(state, Unfinished) else state

    def _solve(self, problem: Problem, steps: Steps) -> Outcome:
        modes, rng = FailureModes(problem), stream(problem.seed, Purpose.FORM_CHECKS)
        search = self.search(modes, rng, steps)
        searched, found = search.outcome(), search.found
        (beta, union, shares, by_union), of_correction = self._corrected(search)
        contradicted, without_value = np.zeros(len(found), bool), np.full(len(found), np.nan)
        if self.starts > 1:
            contradicted, without_value = check_plainly(problem, union, rng)
            contradicted |= contradicted_nearby(problem, found, union, rng)
        on_a_corner = [bool(state.points) and state.points[0].condition is None for state in found]
        doubts = problem.spec.raised_by_limit_state(
            several_design_points=union > ONE_PLANE_MISLEADS * ndtr(-beta),
            search_incomplete=[state.doubted for state in found],
            contradicted=contradicted,
            undefined_samples=without_value > 0,
            corner=by_union[: len(found)] | on_a_corner,
            too_many_branches=may_hide_a_mode(modes.unsplit, union),
        )
        values = {
            **searched.values,
            "beta": beta,
            "pf": ndtr(-beta),
            "pf_union": union,
            "failure_share": np.where(np.isfinite(beta), shares, np.nan),
            "share_without_value": np.append(without_value, without_value.max())[: len(beta)],
            "evaluations": problem.evaluations,
        }
        skipped = problem.spec.raised(checks_skipped=problem.spec.is_slow and self.starts == 1)
        flags = searched.flags.merge(doubts).merge(of_correction).merge(skipped)
        return Outcome(values, _status(beta, found, searched.status), flags)

    def _corrected(self, search: Searched) -> tuple[FirstOrder, RaisedFlags]:
        return search.linear, RaisedFlags()


QUICK_FORM = Form.model_validate({"starts": 1})


class Sorm(Form):
    """FORM, corrected for the curvature of the limit state at its design points."""

    name = "sorm"
    is_first_order = False
    flags = (
        *Form.flags,
        Flag(
            "strong_curvature",
            "SORM's pf is over ten times FORM's, or under a tenth of it, so it is no small correction. Use auto.",
            fix=CHECK_WITH_AUTO,
            is_bounded=True,
        ),
    )
    assumptions = (
        Finding(
            "sorm_theory",
            "SORM takes a limit state as a paraboloid through its nearest point (Hohenbichler and Rackwitz), and a "
            "group's β as that of its weakest station by FORM. It cannot know its own error: method auto checks it.",
            weight=Weight.ASSUMED,
            fix=CHECK_WITH_AUTO,
        ),
    )

    def nominal_calls(self, spec: ProblemSpec) -> float:
        return super().nominal_calls(spec) + _CALLS_PER_CURVATURE * len(spec.components) ** 2

    def _corrected(self, search: Searched) -> tuple[FirstOrder, RaisedFlags]:
        (branches, found, _, linear), corrected = search, []
        for state in found:
            leading = [point for point in state.points[:_MOST_CURVED] if point.beta < state.points[0].beta + CONTENDING]
            new = [curved(branches, point, noise_of(branches.problem).of_margins) for point in leading]
            # If the nearest point cannot be corrected, SORM has no answer. Any other point keeps its plane.
            points = [after or before for after, before in zip(new, leading, strict=True)]
            corrected.append([*points, *state.points[len(points) :]] if new and new[0] else [])
        second = first_order(corrected, stream(branches.problem.seed, Purpose.FORM_CHECKS))
        strong = abs(np.log(second.union / linear.union)) > np.log(_STRONG_CORRECTION)
        return second, branches.problem.spec.raised_by_limit_state(strong_curvature=strong)


def _status(beta: Array, found: list[DesignPoints], at_the_mean: int) -> int:
    if not np.isnan(beta).any():
        return Status.OK
    if at_the_mean not in (Status.OK, Status.UNDEFINED):
        return at_the_mean
    return Status.NO_DESIGN_POINT if any(not state.points for state in found) else Status.UNDEFINED
