"""Importance sampling, subset simulation, and `auto`, which chooses between them and plain Monte Carlo.

The first round is a pilot: it decides how to sample each limit state, and makes a start. Later rounds share
their model calls among the limit states so that all reach the same relative error.
"""

from typing import Any, ClassVar, Self

import numpy as np
import pydantic
from scipy.special import ndtr

from betagrid import limits
from betagrid.arrays import Array
from betagrid.findings import CHECK_WITH_AUTO, Finding, Weight
from betagrid.methods.contract import Method, Samples
from betagrid.methods.form.design_points import DesignPoints
from betagrid.methods.form.methods import QUICK_FORM, DesignPointMethod
from betagrid.methods.form.report import BY_STATE, DESIGN_POINT_FLAGS, search_fields
from betagrid.methods.modes.failure_modes import TOO_MANY_BRANCHES, FailureModes
from betagrid.methods.outcome import UNEVALUATED, Field, Outcome
from betagrid.methods.perturbation import SERIES_FLAGS
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.rare_events.estimates import estimates, pf_by_block, reported, shortfall
from betagrid.methods.rare_events.mode_runs import run_modes
from betagrid.methods.rare_events.pilot import PILOT_CALLS, Pilot, PilotRun, Planning
from betagrid.methods.rare_events.proposal import Proposal, around_design_points
from betagrid.methods.rare_events.routes import Plan, Route, choose
from betagrid.methods.rare_events.subset_simulation import LEVEL_PROBABILITY
from betagrid.methods.rare_events.sums import FEWEST_CALLS, EstimateSums
from betagrid.methods.records import Record
from betagrid.methods.sampling.blocks import BLOCK_AXIS
from betagrid.methods.sampling.failures import OVERSHOOT, PF_BY_BLOCK, SAMPLING_FLAGS, fails, sampled_fields
from betagrid.methods.steps import Steps, Unfinished, in_steps
from betagrid.methods.surrogate.options import TakesSurrogate
from betagrid.models.contract import Status
from betagrid.models.declarations import Flag
from betagrid.probability.streams import Purpose, stream

_LEVELS_IN_THE_BUDGET = 100
"""A level of subset simulation is small enough for the budget to pay for this many: a dozen runs of eight."""
_SMALLEST_LEVEL, _USUAL_LEVEL, _LARGEST_LEVEL = 200, 2000, 10_000
"""Samples in a level. Fewer than twenty chains lose modes. The largest is for later rounds, where it saves batches."""
_LEVELS_IN_A_SHARD = 40
"""A later shard enlarges its levels only so far that it still has this many, which make several runs."""
_ROUND_GROWTH = 9
"""The most that a round adds, as a multiple of what was spent. A need judged from few failures may be far too high."""
_SMALLEST_ROUND = 1000
"""The fewest model calls in a round. A round costs a trip through the queue, however small it is."""
_MOST_LAG, _LEAST_SHARE = 1e3, 1e-3
"""Limits on the shares of the calls, since a limit state with no failure so far lags infinitely."""
_COST_OF_A_WEIGHTED_CALL = 2
"""Drawing from a mixture and weighting take about as long again as the model. This is for sizing shards."""
_FORM_TOLERANCE = 1.5
"""A factor on pf, which is about 0.1 in β near 3.8."""
TOO_SAFE_TO_MATTER = Flag(
    "too_safe_to_matter",
    "A limit state is so much safer than another that it was not refined. Its pf of 0 only means: below pf_upper. "
    "To get its pf, name only that limit state under check.",
    weight=Weight.MINOR,
)


class RareEventState(Record):
    pilot: Pilot | None
    """The pilot's results. It is None in the record of a later shard."""
    sums: tuple[EstimateSums, ...]
    samples: int
    """The samples asked for so far. The pilot counts as one, and each later one is a model call."""
    evaluations: int

    def merge(self, later: Self) -> Self:
        sums = tuple(part.merge(more) for part, more in zip(self.sums, later.sums, strict=True))
        return type(self)(self.pilot, sums, self.samples + later.samples, self.evaluations + later.evaluations)


class RareEventMethod(Method):
    needs_limit_state = True
    is_for_rare_events = True
    open_ended: ClassVar[bool] = True
    extends = ("samples", "target_cov")
    flags: ClassVar[tuple[Flag, ...]] = (*SAMPLING_FLAGS, TOO_MANY_BRANCHES)

    target_cov: float = pydantic.Field(0.05, gt=0, lt=1)
    """Stop once every pf has this coefficient of variation."""
    samples: int = pydantic.Field(20_000_000, ge=1000, le=limits.SAMPLES)
    """The budget: most model calls to spend on sampling at a grid point."""

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        routes = (*(route.name.lower() for route in Route), "sum")
        return sampled_fields(spec) | {"route": Field(BY_STATE, "", "How pf was sampled", words=routes)} | UNEVALUATED

    def _planning(self, modes: FailureModes, per_level: int, steps: Steps) -> Planning:
        raise NotImplementedError

    def nominal_calls(self, spec: ProblemSpec) -> float:
        return min(self.samples, PILOT_CALLS * len(spec.limit_states))

    def run(self, problem: Problem, samples: range, so_far: RareEventState | Unfinished | None) -> Record:
        if not isinstance(so_far, RareEventState):
            return in_steps(self, problem, samples, so_far, lambda steps: self._pilot(problem, steps))
        assert so_far.pilot
        sums = self._more_samples(problem, samples, so_far.pilot)
        return RareEventState(None, sums, len(samples), problem.evaluations)

    def _pilot(self, problem: Problem, steps: Steps) -> RareEventState:
        modes, count = FailureModes(problem), len(problem.spec.limit_states)
        per_level = int(np.clip(self.samples // (_LEVELS_IN_THE_BUDGET * count), _SMALLEST_LEVEL, _USUAL_LEVEL))
        planning = self._planning(modes, per_level, steps)
        pilot = PilotRun(modes, planning, per_level, self.target_cov, self.samples).run(steps)
        return RareEventState(pilot, pilot.sums, 1, problem.evaluations)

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
        return np.array([shortfall(plan, part, self.target_cov) for plan, part in zip(plans, sums, strict=True)])

    def _shares(self, plans: tuple[Plan, ...], sums: tuple[EstimateSums, ...]) -> Array:
        """Return each limit state's share of further calls, in proportion to the total that it needs."""
        wanted = np.array([part.calls for part in sums]) * np.minimum(self._shortfalls(plans, sums), _MOST_LAG)
        return wanted / max(wanted.sum(), 1)

    def ask(self, problem: Problem, state: RareEventState | Unfinished) -> Samples:
        if isinstance(state, Unfinished):
            return state.request(self)
        numbers = range(state.samples, state.samples + self._calls_wanted(state))
        return Samples(self, numbers, so_far=state, calls_each=_COST_OF_A_WEIGHTED_CALL, takes_more=True)

    def _calls_wanted(self, state: RareEventState) -> int:
        assert state.pilot
        needed, spent = self._shortfalls(state.pilot.plans, state.sums), np.array([part.calls for part in state.sums])
        left = self.samples - spent.sum()
        if needed.max() <= 1 or left < FEWEST_CALLS:
            return 0
        # Every limit state gets its share of further calls, so the one that lags most decides how many are needed.
        shares = np.maximum(self._shares(state.pilot.plans, state.sums), _LEAST_SHARE)
        more = (spent * np.clip(OVERSHOOT * needed - 1, 0, _ROUND_GROWTH) / shares).max()
        return int(min(max(more, _SMALLEST_ROUND), left))

    def finish(self, spec: ProblemSpec, state: RareEventState | Unfinished) -> Outcome:
        return Outcome({}) if isinstance(state, Unfinished) else self._outcome(spec, state)

    def _outcome(self, spec: ProblemSpec, state: RareEventState) -> Outcome:
        assert state.pilot
        plans, findings, found = state.pilot.plans, state.pilot.findings, estimates(state.pilot.plans, state.sums)
        if (is_blind := found.unevaluated >= 1).any():
            found = found._replace(pf=np.where(is_blind, np.nan, found.pf), cov=np.where(is_blind, np.nan, found.cov))
        # Plain samples follow no margin, so no mode can hide from them.
        unsplit = [0 if plan.route == Route.MONTE_CARLO else plan.unsplit for plan in plans]
        values, flags = reported(spec, found, state.sums, unsplit, [plan.is_set_aside for plan in plans])
        missed = (found.pf > 0) & (found.cov > self.target_cov)
        missed[: len(plans)] |= self._shortfalls(plans, state.sums) > 1
        flags = flags.merge(spec.raised_by_limit_state(target_missed=missed)).merge(findings.flags)
        counts = {"evaluations": state.evaluations, "unevaluated": sum(part.unevaluated for part in state.sums)}
        values["route"] = np.array([*(plan.route for plan in plans), len(Route)])[: len(found.pf)]
        status = Status.UNDEFINED if is_blind.any() else Status.OK
        return Outcome({**findings.values, **values, **counts}, status, flags)


class Subset(RareEventMethod):
    """Independent runs of subset simulation. It needs no design point and no gradient."""

    name = "subset"
    assumptions = (
        "Subset simulation follows each branch of a margin downhill. It can miss a failure mode that its branch gives "
        "no early sign of: method auto looks for those too.",
    )

    def guide(self) -> Method:
        return QUICK_FORM

    def _planning(self, modes: FailureModes, per_level: int, steps: Steps) -> Planning:
        def plan(index: int) -> Plan:
            problem, plain = modes.problem, Proposal.centred(modes.problem.dimension)
            rng, chosen = stream(problem.seed, Purpose.ROUTE_CHOICE), tuple(range(len(modes.modes[index])))
            # A run that ends at its first level is plain Monte Carlo, whose exact interval also holds near a pf of 1.
            if fails(problem.margins(plain.draw(rng, per_level))[index]).mean() > LEVEL_PROBABILITY:
                return Plan(Route.MONTE_CARLO, plain, modes=chosen)
            if chosen:
                chosen = run_modes(modes, index, chosen, per_level, rng).that_matter() or chosen
            return Plan(Route.SUBSET, plain, modes=chosen)

        return Planning(plan, lambda: Outcome({}))


class Importance(RareEventMethod, DesignPointMethod):
    """Samples around all the design points, or plainly where there is none."""

    name = "importance"
    sets_aside: ClassVar[bool] = False
    """Whether it knows enough to give only a bound for a limit state that cannot matter."""
    flags: ClassVar[tuple[Flag, ...]] = (
        *RareEventMethod.flags,
        *DESIGN_POINT_FLAGS,
        Flag(
            "form_is_off",
            "FORM's pf is off by more than a factor of 1.5, or FORM found none. The sampled pf stands.",
            weight=Weight.MINOR,
        ),
        *SERIES_FLAGS,
    )
    assumptions: ClassVar[tuple[Finding | str, ...]] = (
        Finding(
            "importance_theory",
            "Importance sampling relies on the design points. It can understate both pf and its error where they miss "
            "a failure mode: method auto checks them.",
            weight=Weight.ASSUMED,
            fix=CHECK_WITH_AUTO,
        ),
    )

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return {**super().axes(spec), **BLOCK_AXIS}

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        form_beta = {"form_beta": Field.beta(BY_STATE, "β by FORM, to compare")}
        return super().fields(spec) | PF_BY_BLOCK | form_beta | search_fields(spec)

    def _plan(self, modes: FailureModes, index: int, points: DesignPoints, per_level: int) -> Plan:
        known = around_design_points(points)
        if known is None:
            return Plan(Route.MONTE_CARLO, Proposal.centred(modes.problem.dimension))
        return Plan(Route.DESIGN_POINTS, known.defensive())

    def _planning(self, modes: FailureModes, per_level: int, steps: Steps) -> Planning:
        searched = self.search(modes, stream(modes.problem.seed, Purpose.FORM_CHECKS), steps)

        def findings() -> Outcome:
            outcome = searched.outcome()
            return Outcome({**outcome.values, "form_beta": searched.linear.beta}, flags=outcome.flags)

        foreseen = searched.linear.union[: len(searched.found)] if self.sets_aside else None
        return Planning(lambda index: self._plan(modes, index, searched.found[index], per_level), findings, foreseen)

    def _outcome(self, spec: ProblemSpec, state: RareEventState) -> Outcome:
        sampled = super()._outcome(spec, state)
        values = {**sampled.values, "pf_by_block": pf_by_block(state.sums)}
        # A pilot of release 0.1.0 has no form_beta, only the β of each design point.
        form_beta = values.get("form_beta", values["mode_beta"][:, 0])
        form_pf = ndtr(-form_beta)
        agrees = (form_pf >= values["pf_lower"] / _FORM_TOLERANCE) & (form_pf <= values["pf_upper"] * _FORM_TOLERANCE)
        off = ~agrees & (values["pf"] > 0)
        # A reported collapse has no margin that FORM could follow, so no design point is to be expected there.
        by_collapse = np.array([part.reported_collapses > part.hits / 2 for part in state.sums])
        off[: len(by_collapse)] &= ~(by_collapse & np.isnan(form_beta[: len(by_collapse)]))
        # FORM has no β for the system if one of its parts cannot fail, which is no fault of FORM's.
        off[-1] &= off[: len(spec.limit_states)].any()
        flags = sampled.flags.merge(spec.raised_by_limit_state(form_is_off=off))
        return Outcome({**values, "form_beta": form_beta}, sampled.status, flags)


class Auto(Importance, TakesSurrogate):
    """Finds the design points, checks them by sampling that does not rely on them, and samples to the target."""

    name = "auto"
    sets_aside = True
    over_a_life = "weighted"
    flags = (*Importance.flags, TOO_SAFE_TO_MATTER)
    assumptions = ()

    def _plan(self, modes: FailureModes, index: int, points: DesignPoints, per_level: int) -> Plan:
        return choose(modes, index, points, per_level, stream(modes.problem.seed, Purpose.ROUTE_CHOICE, index))
