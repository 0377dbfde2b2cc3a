"""Importance sampling, subset simulation, and `auto`, which chooses between them and plain Monte Carlo.

The first round is a pilot: one shard decides how to sample each limit state, and makes a start. Later rounds share
their model calls among the limit states so that all reach the same relative error.
"""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pydantic
from scipy.special import ndtr

from betagrid import limits
from betagrid.arrays import Array
from betagrid.methods.contract import Method, Samples
from betagrid.methods.form.design_points import DesignPoints
from betagrid.methods.form.methods import DesignPointMethod
from betagrid.methods.form.report import BY_STATE, DESIGN_POINT_FLAGS, design_point_fields, station_fields
from betagrid.methods.modes.failure_modes import TOO_MANY_BRANCHES, FailureModes, may_hide_a_mode
from betagrid.methods.outcome import Field, Outcome
from betagrid.methods.perturbation import SERIES_FLAGS, moment_fields
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.rare_events.bounds import backed_bound
from betagrid.methods.rare_events.estimates import estimates, shortfall
from betagrid.methods.rare_events.mode_runs import run_modes
from betagrid.methods.rare_events.proposal import Proposal, around_design_points
from betagrid.methods.rare_events.routes import Plan, Route, choose, with_no_failure
from betagrid.methods.rare_events.subset_simulation import LEVEL_PROBABILITY
from betagrid.methods.rare_events.sums import FEWEST_CALLS, EstimateSums
from betagrid.methods.records import Record
from betagrid.methods.sampling.failures import OVERSHOOT, SAMPLING_FLAGS, fails, sampled_fields
from betagrid.models.contract import Flag, Status
from betagrid.probability.streams import Purpose, stream

_PILOT_CALLS = 300_000
"""The most for each limit state. Most reach the default target within it, and so need no second round."""
_LEVELS_IN_THE_BUDGET = 100
"""A level of subset simulation is small enough for the budget to pay for this many: a dozen runs of eight."""
_SMALLEST_LEVEL, _USUAL_LEVEL, _LARGEST_LEVEL = 200, 2000, 10_000
"""Samples in a level. Fewer than twenty chains lose modes. The largest is for later rounds, where it saves batches."""
_LEVELS_IN_A_SHARD = 40
"""A later shard enlarges its levels only as far as still leaves it this many, which is several runs."""
_PILOT_GROWTH, _ROUND_GROWTH = 3, 9
"""The most that is added at once, over what was spent. A need judged from a few failures may be far too high."""
_SMALLEST_PILOT_STEP = 0.25
"""Of a level, so that the pilot does not creep up on its target."""
_SMALLEST_ROUND = 1000
"""In model calls. A round costs a trip through the queue, however small it is."""
_MOST_LAG, _LEAST_SHARE = 1e3, 1e-3
"""They bound the shares of the calls, since a limit state with no failure so far lags infinitely."""
_COST_OF_A_WEIGHTED_CALL = 2
"""For sizing shards: drawing from a mixture and weighting take about as long again as the model."""
_UNEVALUATED_MATTER = 1e-3
"""From this share of pf. Wide samples leave an input's range now and then, with next to no weight."""
_FORM_TOLERANCE = 1.5
"""A factor on pf, which is about 0.1 in β near 3.8."""


class Pilot(Record):
    """What the first round found."""

    plans: tuple[Plan, ...]
    per_level: int
    sums: tuple[EstimateSums, ...]
    """Its own samples, which fix how later calls are shared."""
    findings: Outcome
    """What was learnt on the way, such as design points."""


class RareEventState(Record):
    pilot: Pilot | None
    """None in the record of a later shard."""
    sums: tuple[EstimateSums, ...]
    """By limit state."""
    samples: int
    """Those asked for so far. The pilot counts as one, and each later one is a model call."""
    evaluations: int

    def merge(self, later: Self) -> Self:
        sums = tuple(own.merge(more) for own, more in zip(self.sums, later.sums, strict=True))
        return type(self)(self.pilot, sums, self.samples + later.samples, self.evaluations + later.evaluations)


class _RareEventMethod(Method):
    needs_limit_state = True
    extends = ("samples", "target_cov")
    flags: ClassVar[tuple[Flag, ...]] = (*SAMPLING_FLAGS, TOO_MANY_BRANCHES)

    target_cov: float = pydantic.Field(0.05, gt=0, lt=1)
    """Stop once every pf has this coefficient of variation."""
    samples: int = pydantic.Field(20_000_000, ge=1000, le=limits.SAMPLES)
    """The budget: most model calls to spend on sampling at a grid point."""

    @property
    def open_ended(self) -> bool:
        return True

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        return {
            **sampled_fields(spec),
            "route": Field(BY_STATE, "", "How pf was sampled", words=(*(route.name.lower() for route in Route), "sum")),
            "unevaluated": Field((), "", "Samples that could not be evaluated"),
        }

    def _plans(self, modes: FailureModes, per_level: int) -> tuple[list[Plan], Outcome]:
        """How to sample each limit state, and what else was learnt on the way."""
        raise NotImplementedError

    def first_round(self, spec: ProblemSpec) -> Samples:
        return Samples(self, range(1), calls_each=min(self.samples, _PILOT_CALLS * len(spec.limit_states)))

    def run(self, problem: Problem, samples: range, so_far: RareEventState | None) -> RareEventState:
        if so_far is None:
            pilot = self._pilot(problem)
            return RareEventState(pilot, pilot.sums, len(samples), problem.evaluations)
        assert so_far.pilot
        sums = self._more_samples(problem, samples, so_far.pilot)
        return RareEventState(None, sums, len(samples), problem.evaluations)

    def _pilot(self, problem: Problem) -> Pilot:
        count = len(problem.spec.limit_states)
        per_level = int(np.clip(self.samples // (_LEVELS_IN_THE_BUDGET * count), _SMALLEST_LEVEL, _USUAL_LEVEL))
        modes = FailureModes(problem)
        plans, findings = self._plans(modes, per_level)
        sums = []
        for index, plan in enumerate(plans):
            own = self._first_samples(modes, index, plan, per_level)
            if plan.route == Route.SUBSET and not own.hits:
                plan = with_no_failure(problem.dimension, backed_bound(problem, index, own.bound / own.estimates))
                own = self._first_samples(modes, index, plan, per_level)
            plans[index] = replace(plan, unsplit=float(modes.unsplit[index]))
            sums.append(own)
        return Pilot(tuple(plans), per_level, tuple(sums), findings)

    def _first_samples(self, modes: FailureModes, index: int, plan: Plan, per_level: int) -> EstimateSums:
        most = min(_PILOT_CALLS, self.samples // len(modes.problem.spec.limit_states))
        sums, rng = EstimateSums(), stream(modes.problem.seed, Purpose.RARE_EVENT_PILOT, index)
        while (needed := shortfall(plan, sums, self.target_cov)) > 1 and sums.calls < most:
            more = sums.calls * min(OVERSHOOT * needed - 1, _PILOT_GROWTH)
            calls = max(more, _SMALLEST_PILOT_STEP * per_level) if sums.calls else per_level
            sums = sums.sampled(modes, index, plan, int(min(calls, most - sums.calls)), per_level, rng)
        return sums

    def _more_samples(self, problem: Problem, samples: range, pilot: Pilot) -> tuple[EstimateSums, ...]:
        sums, modes = [], FailureModes(problem)
        for index, (plan, share) in enumerate(zip(pilot.plans, self._shares(pilot.plans, pilot.sums), strict=True)):
            # A run of subset simulation takes as many numbers as it needs, so the stream is that of the whole shard.
            rng = stream(problem.seed, Purpose.RARE_EVENT_SAMPLES, index, samples.start)
            calls = int(np.ceil(share * len(samples)))
            per_level = max(pilot.per_level, min(calls // _LEVELS_IN_A_SHARD, _LARGEST_LEVEL))
            sums.append(EstimateSums().sampled(modes, index, plan, calls, per_level, rng))
        return tuple(sums)

    def _shortfalls(self, plans: tuple[Plan, ...], sums: tuple[EstimateSums, ...]) -> Array:
        return np.array([shortfall(plan, own, self.target_cov) for plan, own in zip(plans, sums, strict=True)])

    def _shares(self, plans: tuple[Plan, ...], sums: tuple[EstimateSums, ...]) -> Array:
        """Of further calls: each limit state's is in proportion to all that it needs."""
        wanted = np.array([own.calls for own in sums]) * np.minimum(self._shortfalls(plans, sums), _MOST_LAG)
        return wanted / max(wanted.sum(), 1)

    def ask(self, problem: Problem, state: RareEventState) -> Samples:
        numbers = range(state.samples, state.samples + self._calls_wanted(state))
        return Samples(self, numbers, so_far=state, calls_each=_COST_OF_A_WEIGHTED_CALL, takes_more=True)

    def _calls_wanted(self, state: RareEventState) -> int:
        assert state.pilot
        needed, spent = self._shortfalls(state.pilot.plans, state.sums), np.array([own.calls for own in state.sums])
        left = self.samples - spent.sum()
        if needed.max() <= 1 or left < FEWEST_CALLS:
            return 0
        # Every limit state gets its share of further calls, so the one that lags most decides how many are needed.
        shares = np.maximum(self._shares(state.pilot.plans, state.sums), _LEAST_SHARE)
        more = (spent * np.clip(OVERSHOOT * needed - 1, 0, _ROUND_GROWTH) / shares).max()
        return int(min(max(more, _SMALLEST_ROUND), left))

    def finish(self, spec: ProblemSpec, state: RareEventState) -> Outcome:
        assert state.pilot
        plans, findings, status = state.pilot.plans, state.pilot.findings, Status.OK
        values: dict[str, Any] = {**findings.values, **estimates(spec, plans, state.sums)}
        values["route"] = np.array([*(plan.route for plan in plans), len(Route)])[: len(values["pf"])]
        values["evaluations"] = state.evaluations
        values["unevaluated"] = sum(own.unevaluated for own in state.sums)
        if (blind := values["pf_unevaluated"] >= 1).any():
            values |= {name: np.where(blind, np.nan, values[name]) for name in ("pf", "beta", "pf_cov")}
            status = Status.UNDEFINED
        missed = (values["pf"] > 0) & (values["pf_cov"] > self.target_cov)
        missed[: len(plans)] |= self._shortfalls(plans, state.sums) > 1
        # Plain samples follow no margin, so nothing hides from them.
        unsplit = np.array([0 if plan.route == Route.MONTE_CARLO else plan.unsplit for plan in plans])
        flags = spec.raised_by_limit_state(
            too_many_branches=may_hide_a_mode(unsplit, values["pf"]),
            unevaluated_samples=values["pf_unevaluated"] > _UNEVALUATED_MATTER * values["pf"],
            no_failure_found=values["pf"] == 0,
            target_missed=missed,
        )
        for own in state.sums:
            flags = flags.merge(own.flags)
        return Outcome(values, status, flags.merge(findings.flags))


class Subset(_RareEventMethod):
    """Independent runs of subset simulation. It needs no design point and no gradient."""

    name = "subset"
    assumptions = (
        "Subset simulation follows each branch of a margin downhill. It can miss a failure mode that its branch gives "
        "no early sign of: method auto looks for those too.",
    )

    def _plans(self, modes: FailureModes, per_level: int) -> tuple[list[Plan], Outcome]:
        problem, plain = modes.problem, Proposal.centred(modes.problem.dimension)
        rng, plans = stream(problem.seed, Purpose.ROUTE_CHOICE), []
        # A run that ends at its first level is plain Monte Carlo, whose exact interval also holds near a pf of 1.
        frequent = fails(problem.margins(plain.draw(rng, per_level))).mean(axis=1) > LEVEL_PROBABILITY
        for index, own in enumerate(modes.modes):
            chosen = tuple(range(len(own)))
            if own and not frequent[index]:
                chosen = run_modes(modes, index, chosen, per_level, rng).that_matter() or chosen
            plans.append(Plan(Route.MONTE_CARLO if frequent[index] else Route.SUBSET, plain, modes=chosen))
        return plans, Outcome({})


class Importance(_RareEventMethod, DesignPointMethod):
    """Samples around all the design points, or plainly where there is none."""

    name = "importance"
    flags = (
        *_RareEventMethod.flags,
        *DESIGN_POINT_FLAGS,
        Flag(
            "form_is_off", "FORM's pf is off by more than a factor of 1.5, or FORM found none. The sampled pf stands."
        ),
        *SERIES_FLAGS,
    )
    assumptions: ClassVar[tuple[str, ...]] = (
        "Importance sampling relies on the design points. It can understate both pf and its error where they miss a "
        "failure mode: method auto checks them.",
    )

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        return {
            **super().fields(spec),
            "form_beta": Field(BY_STATE, "", "β by FORM, to compare"),
            **design_point_fields(),
            **station_fields(spec),
            **moment_fields(spec, ", to first order"),
        }

    def _plan(self, modes: FailureModes, index: int, points: DesignPoints, per_level: int) -> Plan:
        known = around_design_points(points)
        if known is None:
            return Plan(Route.MONTE_CARLO, Proposal.centred(modes.problem.dimension))
        return Plan(Route.DESIGN_POINTS, known.guarded())

    def _plans(self, modes: FailureModes, per_level: int) -> tuple[list[Plan], Outcome]:
        _, found, linear, searched = self._search(modes, stream(modes.problem.seed, Purpose.FORM_CHECKS))
        plans = [self._plan(modes, index, points, per_level) for index, points in enumerate(found)]
        return plans, Outcome({**searched.values, "form_beta": linear.beta}, flags=searched.flags)

    def finish(self, spec: ProblemSpec, state: RareEventState) -> Outcome:
        sampled = super().finish(spec, state)
        values = sampled.values
        # A pilot of release 0.1.0 has only the design points' own.
        form_beta = values.get("form_beta", values["mode_beta"][:, 0])
        form_pf = ndtr(-form_beta)
        agrees = (form_pf >= values["pf_lower"] / _FORM_TOLERANCE) & (form_pf <= values["pf_upper"] * _FORM_TOLERANCE)
        off = ~agrees & (values["pf"] > 0)
        # FORM has no β for the system if one of its parts cannot fail, which is no fault of FORM's.
        off[-1] &= off[: len(spec.limit_states)].any()
        flags = sampled.flags.merge(spec.raised_by_limit_state(form_is_off=off))
        return Outcome({**values, "form_beta": form_beta}, sampled.status, flags)


class Auto(Importance):
    """Finds the design points, checks them by sampling that does not rely on them, and samples to the target."""

    name = "auto"
    assumptions = ()

    def _plan(self, modes: FailureModes, index: int, points: DesignPoints, per_level: int) -> Plan:
        return choose(modes, index, points, per_level, stream(modes.problem.seed, Purpose.ROUTE_CHOICE, index))
