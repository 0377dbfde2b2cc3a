"""Runs the study's method at one value after another, until β or a margin meets its target."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pydantic
from scipy.special import ndtri

from betagrid.findings import Finding, Weight
from betagrid.methods.contract import Method
from betagrid.methods.form.checks import CHECK_SAMPLES
from betagrid.methods.outcome import EACH_VARIABLES_UNIT, EVALUATIONS, Field, Outcome, Quantity
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.rare_events.estimates import UNEVALUATED_MATTER
from betagrid.methods.solving.explanation import why_no_solution
from betagrid.methods.solving.partial_factors import partial_factors
from betagrid.methods.solving.root_search import Found, Next, RootSearch, Trial, differ, nearest
from betagrid.methods.solving.target import ANY_LIMIT_STATE, Target
from betagrid.methods.wrapper import Job, Run, Wrapper
from betagrid.models.contract import Status
from betagrid.models.declarations import Flag

_GUIDE, _FULL = "guide", "full"
_MOST_TRIALS = 80
"""The length of the dimension `trial`. Halving a bracket down to a jump takes about 50 trials."""
_BETA_TOLERANCE, _BETA_RESOLUTION, _MARGIN_RESOLUTION = 5e-4, 1e-5, 1e-10
_BETA_JUMP, _MARGIN_JUMP = 0.02, 1e-6
"""A solution that passes by more than this lies on a jump. For a margin, it is a share of the greatest margin."""
_FAR_BETA = 8.0
"""Beyond this, a turn in β is of no interest, and may be only a search's local design point."""
_USUAL_RUNS, _OVERHEAD_CALLS = 4, 10_000
"""Estimates for sizing shards: the runs of the method in a solve, and the cost of its trials' small batches."""
_KEPT_OF_A_GUIDE = ("beta", "pf_lower", "pf_upper", "evaluations", "mode_beta", "mode_design_point")
_BY_TRIAL = ("trial",)


class Solve(Wrapper):
    name = "solve"
    places_outputs = True
    flags = (
        Flag(
            "not_monotonic",
            "β or the margin both rises and falls over the range of solve. The solution is the lowest crossing that "
            "was found: there may be others, and values beyond it need not pass. See the chart of the trials.",
        ),
        Flag(
            "passes_with_a_jump",
            "β or the margin jumps over its target. The solution is on the side that passes.",
            weight=Weight.MINOR,
        ),
        Flag("whole_range_passes", "Every whole number that was tried passes, so the solution is an end of the range."),
    )

    model_config = pydantic.ConfigDict(arbitrary_types_allowed=True)

    target: pydantic.SkipValidation[Target]

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        target, inner = self.target, self.inner.fields(spec)
        measure = inner[target.measure]
        fields = {"solution": Field((), target.unit, f"The value of {target.input} that meets the target")}
        if "pf_lower" in inner:
            for end in ("lower", "upper"):
                about = f"{end.capitalize()} end of the solution's 95 % interval"
                fields[f"solution_{end}"] = Field((), target.unit, about, quantity=Quantity.BOUND)
            for end in ("lower", "upper"):
                about = f"{end.capitalize()} end of the 95 % interval of the β that is solved for"
                fields[f"tried_beta_{end}"] = Field(_BY_TRIAL, "", about)
        if target.has_factors and self._has_design_points(spec):
            fields |= {
                "partial_factor": Field(("variable",), "", "Partial factor on the characteristic value"),
                "characteristic_value": Field(
                    ("variable",), EACH_VARIABLES_UNIT, "Characteristic value, or else the mean"
                ),
                "design_value": Field(("variable",), EACH_VARIABLES_UNIT, "Design value"),
            }
        fields |= {
            "tried": Field(_BY_TRIAL, target.unit, f"The values of {target.input} that were tried, in rising order"),
            f"tried_{target.measure}": Field(
                (*_BY_TRIAL, "limit_state"), measure.unit, f"{measure.help}, as tried", quantity=measure.quantity
            ),
            "tried_by_guide": Field(_BY_TRIAL, "", "Whether the quick guide made the trial", boolean=True),
        }
        return fields | inner | EVALUATIONS

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return {**self.inner.axes(spec), "trial": list(range(1, _MOST_TRIALS + 1))}

    def nominal_calls(self, spec: ProblemSpec) -> float:
        first = self.inner.first_round(spec)
        return _USUAL_RUNS * first.size * first.calls_each + _OVERHEAD_CALLS

    def method_for(self, role: str) -> Method:
        return (self.inner.guide() or self.inner) if role == _GUIDE else self.inner

    def closed(self, run: Run) -> Run:
        if run.job.role == _FULL:
            return run
        seen = self.target.seen_in(run.outcome.values)
        values = {name: seen[name] for name in _KEPT_OF_A_GUIDE if name in seen}
        return Run(run.job, outcome=Outcome(values, run.outcome.status, reason=run.outcome.reason))

    def next_job(self, runs: Sequence[Run]) -> Job | None:
        if len(runs) >= _MOST_TRIALS or not isinstance(step := self._step(runs), Next):
            return None
        return Job(_GUIDE if step.by_guide else _FULL, {self.target.input: step.value})

    @property
    def _search(self) -> RootSearch:
        target, by_beta = self.target, self.target.measure == "beta"
        tolerance, resolution = (_BETA_TOLERANCE, _BETA_RESOLUTION) if by_beta else (0.0, _MARGIN_RESOLUTION)
        # A guide saves the checks of one run. Without one, a denser scan would cost whole runs.
        scan_calls = CHECK_SAMPLES if self.inner.guide() or not by_beta else 0
        return RootSearch(target.low, target.high, target.whole, tolerance, resolution, scan_calls, bool(target.years))

    def _step(self, runs: Sequence[Run]) -> Next | Found:
        return self._search.step(self._trials(runs, _GUIDE) if self.inner.guide() else None, self._trials(runs, _FULL))

    def _trials(self, runs: Sequence[Run], role: str) -> list[Trial]:
        return [self._trial(run) for run in runs if run.job.role == role]

    def _trial(self, run: Run) -> Trial:
        target, values = self.target, self.target.seen_in(run.outcome.values)
        ends = [target.measured(values)] * 3
        if "pf_lower" in values:
            ends[1:] = (-ndtri(values[name][target.row]) for name in ("pf_upper", "pf_lower"))
        excess, lower, upper = (float(end - target.level) for end in ends)
        row, unevaluated = target.row, values.get("pf_unevaluated")
        has_unevaluated = unevaluated is not None and bool(unevaluated[row] > UNEVALUATED_MATTER * values["pf"][row])
        return Trial(run.job.changes[target.input], excess, lower, upper, self._calls(run), has_unevaluated)

    @property
    def helpers(self) -> tuple[Method, ...]:
        return (guide,) if (guide := self.inner.guide()) else ()

    def _calls(self, run: Run) -> float:
        return run.outcome.values.get("evaluations", 1 if run.outcome.values else 0)

    def _has_design_points(self, spec: ProblemSpec) -> bool:
        return any("design_point" in self.method_for(role).fields(spec) for role in (_FULL, _GUIDE))

    def conclude(self, problem: Problem, runs: Sequence[Run], is_over: bool) -> Outcome:
        tried = self._tried(problem.spec, runs)
        if not is_over:
            return Outcome(tried)
        guides, trials, step = self._trials(runs, _GUIDE), self._trials(runs, _FULL), self._step(runs)
        if isinstance(step, Next):
            reason = Finding("too_many_trials", "solve gave up after {trials} trials.", {"trials": _MOST_TRIALS})
            return Outcome(tried, Status.NOT_CONVERGED, reason=reason)
        passes_throughout = self.target.whole and all(trial.passes and not trial.cannot_tell for trial in trials)
        solution = step.trial or (self._least_margin_to_spare(trials) if passes_throughout else None)
        flags = problem.spec.raised(
            not_monotonic=any(map(self._turns, (guides, trials))),
            passes_with_a_jump=bool(step.trial and self._lies_on_a_jump(step.trial, trials)),
            whole_range_passes=passes_throughout,
        )
        if solution is None or solution.cannot_tell:
            return self._without_solution(problem.spec, runs, Outcome(tried, flags=flags))
        run = self._run_of(runs, solution)
        values = {**run.outcome.values, **run.positions, **tried, "solution": solution.value}
        if "pf_lower" in values:
            values["solution_lower"], values["solution_upper"] = self._search.interval(guides, trials, solution)
        values |= self._factors(problem, runs, run)
        return replace(run.outcome, values=values, flags=run.outcome.flags.merge(flags))

    def _least_margin_to_spare(self, trials: Sequence[Trial]) -> Trial:
        """Return the end of the range that comes nearer to the target, or the low end."""
        ends = sorted(trial for trial in trials if trial.value in (self.target.low, self.target.high))
        return nearest(ends or trials)

    def _run_of(self, runs: Sequence[Run], trial: Trial) -> Run:
        return next(run for run in runs if (run.job.role, run.job.changes[self.target.input]) == (_FULL, trial.value))

    def _without_solution(self, spec: ProblemSpec, runs: Sequence[Run], search: Outcome) -> Outcome:
        guides, trials = self._trials(runs, _GUIDE), self._trials(runs, _FULL)
        known = [trial for trial in trials if not math.isnan(trial.excess)]
        closest = self._run_of(runs, nearest(known) if known else trials[0]).outcome
        reason = why_no_solution(self.target, spec, guides, trials, closest)
        status = Status.NO_SOLUTION if known else closest.status or Status.UNDEFINED
        return Outcome(search.values, status, closest.flags.merge(search.flags), reason)

    def _tried(self, spec: ProblemSpec, runs: Sequence[Run]) -> dict[str, Any]:
        if not runs:
            return {}
        target, ordered = self.target, sorted(runs, key=lambda run: run.job.changes[self.target.input])
        blank = np.full(len(spec.limit_state_labels if target.measure == "beta" else spec.limit_states), np.nan)
        trials = [self._trial(run) for run in ordered]
        sampled = np.where(["pf_lower" in run.outcome.values for run in ordered], target.level, np.nan)
        return {
            "tried": np.array([trial.value for trial in trials], dtype=float),
            f"tried_{target.measure}": np.array(
                [target.seen_in(run.outcome.values).get(target.measure, blank) for run in ordered]
            ),
            "tried_beta_lower": sampled + [trial.lower for trial in trials],
            "tried_beta_upper": sampled + [trial.upper for trial in trials],
            "tried_by_guide": np.array([run.job.role == _GUIDE for run in ordered]),
            "evaluations": sum(trial.calls for trial in trials),
        }

    def _scale(self, trials: Sequence[Trial]) -> float:
        """Return the least change in β or in the margin that is worth a flag."""
        if self.target.measure == "beta":
            return _BETA_JUMP
        return _MARGIN_JUMP * max((abs(trial.excess) for trial in trials if math.isfinite(trial.excess)), default=0)

    def _lies_on_a_jump(self, solution: Trial, trials: Sequence[Trial]) -> bool:
        return not self.target.whole and solution.lower > self._scale(trials)

    def _turns(self, trials: Sequence[Trial]) -> bool:
        far = max(_FAR_BETA, abs(self.target.level) + 1) if self.target.measure == "beta" else math.inf
        ends = -far - self.target.level, far - self.target.level
        finite = (trial for trial in sorted(trials) if math.isfinite(trial.excess))
        held = [trial._replace(excess=float(np.clip(trial.excess, *ends))) for trial in finite]
        changes = [later.excess - first.excess for first, later in combinations(held, 2) if differ(first, later)]
        return bool(changes) and min(max(changes), -min(changes)) > self._scale(trials)

    def _factors(self, problem: Problem, runs: Sequence[Run], solved: Run) -> dict[str, Any]:
        """Return the partial factors. A method without design points takes FORM's, where FORM meets the target."""
        if not self.target.has_factors:
            return {}
        found = solved.outcome.values
        if "mode_beta" not in found:
            guides = [run for run in runs if "mode_beta" in run.outcome.values]
            meeting = [run for run in guides if abs(self._trial(run).excess) < _BETA_TOLERANCE]
            if not meeting:
                return {}
            found = meeting[0].outcome.values
        row = self.target.row
        states = slice(len(problem.spec.limit_states)) if row == ANY_LIMIT_STATE else slice(row, row + 1)
        betas, points = found["mode_beta"][states], found["mode_design_point"][states]
        if not (known := np.isfinite(betas) & (betas != 0)).any():
            return {}
        return partial_factors(problem.changed(solved.job.changes), points[known], betas[known], states)
