"""Plain Monte Carlo. Its state is sums, so it splits across any number of shards in constant memory.

pf's interval is from Clopper and Pearson, "The use of confidence or fiducial limits illustrated in the case of the
binomial".
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pydantic

from betagrid import limits
from betagrid.arrays import Array
from betagrid.findings import CHECK_WITH_AUTO, Weight
from betagrid.methods.contract import Method, Samples
from betagrid.methods.form.methods import QUICK_FORM
from betagrid.methods.modes.rare_branches import RARE_BRANCH, rare_branches_of
from betagrid.methods.outcome import (
    EVALUATIONS,
    UNEVALUATED,
    Field,
    MomentFlag,
    Outcome,
    Quantity,
    RaisedFlags,
    statistic_field,
)
from betagrid.methods.perturbation import moment_fields
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.sampling.blocks import BLOCK, BLOCK_AXIS, BlockSums, block_means
from betagrid.methods.sampling.failures import (
    OVERSHOOT,
    PF_BY_BLOCK,
    SAMPLING_FLAGS,
    PfEstimates,
    binomial_interval,
    sampled_fields,
)
from betagrid.methods.sampling.quantile_sketch import QuantileSketch, histogram, quantiles
from betagrid.methods.sampling.sums import CHECKPOINTS, FailureCounts, MonteCarloSums
from betagrid.methods.surrogate.options import TakesSurrogate
from betagrid.models.contract import Status
from betagrid.models.declarations import Flag
from betagrid.probability.streams import STRIDE, standard_normals

MOST_SAMPLES_TO_A_TARGET = 100_000_000
"""Enough for a pf of 1e-6 to 10 %. A rarer failure is for method auto."""
_DEFAULT_SAMPLES = 100_000
"""Enough for a mean to 0.3 % of the standard deviation, and for a pf of 1e-3 to 10 %."""
_FIRST_STRIDES_TO_A_TARGET = 2
"""The first round is small, as it only has to show how many samples are needed."""
_STRIDE_ON_A_SLOW_MODEL = 128
_MOST_GROWTH = 10
"""The most growth from one round to the next. A need that is judged from few failures may be far too high."""
_FORESEEN_GROWTH = 20
"""A run to a target typically takes a round of full growth, and a smaller one after it."""
_FEWEST_FAILURES = 10
"""Below this many, an estimate's own error is too uncertain to stop on."""
_PROBABILITIES = [0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999]
"""The quartiles, the 5 % of characteristic values, and tails in which the default run still has 100 samples."""
_BINS = 50
"""Enough to show a second peak. The default run then has 2,000 samples to a bin, so the outline is smooth."""
MOMENTS_LEAVE_OUT_SAMPLES = MomentFlag(
    "moments_leave_out_samples",
    "Means, standard deviations and quantiles leave out the samples that have no value, such as collapsed ones.",
)


def _stride(spec: ProblemSpec) -> int:
    """Return the multiple in which samples are added on the way to a target."""
    return _STRIDE_ON_A_SLOW_MODEL if spec.is_slow else STRIDE


class MonteCarlo(TakesSurrogate):
    """Random samples: means, standard deviations, quantiles, histograms and pf."""

    name = "monte_carlo"
    gives_histograms = True
    shares_out_its_calls = True
    over_a_life = "plain"
    flags = (
        *SAMPLING_FLAGS,
        Flag(
            "few_failures",
            "Some pf rests on fewer than ten failures. Read its interval, not its value.",
            weight=Weight.MINOR,
            fix=CHECK_WITH_AUTO,
        ),
        MOMENTS_LEAVE_OUT_SAMPLES,
        RARE_BRANCH,
        MomentFlag(
            "no_scatter",
            "An output was 0 in every sample, so target_cov says nothing of it. An event rarer than one in as many "
            "samples may still give it a mean.",
        ),
    )
    extends = ("samples", "target_cov")

    samples: int | None = pydantic.Field(None, ge=2, le=limits.SAMPLES)
    """How many to draw: 100,000 unless given. With target_cov it is the most to draw: 100,000,000 unless given."""
    target_cov: float | None = pydantic.Field(None, gt=0, lt=1)
    """Stop once every pf, or with no limit state every scalar mean, has this coefficient of variation."""

    @property
    def most_samples(self) -> int:
        return self.samples or (MOST_SAMPLES_TO_A_TARGET if self.target_cov else _DEFAULT_SAMPLES)

    @property
    def open_ended(self) -> bool:
        return self.target_cov is not None

    @property
    def foreseen_growth(self) -> int:
        return _FORESEEN_GROWTH if self.target_cov else 1

    def guide(self) -> Method:
        return QUICK_FORM

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        checkpoints = CHECKPOINTS[self.most_samples >= CHECKPOINTS].tolist() or CHECKPOINTS[:1].tolist()
        return {"quantile": _PROBABILITIES, "bin": list(range(1, _BINS + 1)), "checkpoint": checkpoints, **BLOCK_AXIS}

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        collapsed = {"collapsed": Field.count("Samples that were overloaded or lost stability")}
        fields = EVALUATIONS | UNEVALUATED | collapsed | moment_fields(spec)
        for output in spec.scalars:
            fields |= {
                **statistic_field(output, Quantity.MEAN_ERROR, "standard error of the mean"),
                **statistic_field(output, Quantity.QUANTILE, "quantile", ("quantile",)),
                **statistic_field(output, Quantity.BIN, "centre of the histogram's bin", ("bin",)),
                **statistic_field(output, Quantity.HISTOGRAM, "share of the samples in the bin", ("bin",), ""),
                **statistic_field(output, Quantity.BY_BLOCK, "mean of a block of samples", (BLOCK,)),
            }
        if spec.limit_states:
            fields |= sampled_fields(spec) | PF_BY_BLOCK
            fields["pf_history"] = Field.probability(
                ("limit_state", "checkpoint"), "The estimate of pf after so many samples"
            )
        return fields

    def first_round(self, spec: ProblemSpec) -> Samples:
        first = _FIRST_STRIDES_TO_A_TARGET * _stride(spec)
        count = min(self.most_samples, first) if self.target_cov else self.most_samples
        return Samples(self, range(count))

    def run(self, problem: Problem, samples: range, so_far: MonteCarloSums | None) -> MonteCarloSums:
        spec, wanted = problem.spec, problem.spec.response_names
        scalars = {output.name: np.empty(len(samples)) for output in spec.scalars}
        sums: MonteCarloSums | None = None
        for first, u in standard_normals(problem.seed, problem.dimension, samples):
            for part, evaluation in problem.batches(u, wanted):
                batch = MonteCarloSums.of(spec, evaluation, start := first + part.start)
                sums = batch if sums is None else sums.merge(batch)
                for name, values in scalars.items():
                    values[start - samples.start :][: batch.samples] = evaluation.outputs[name]
        assert sums is not None
        if not samples.start:
            before = problem.evaluations
            sums = replace(sums, rare=rare_branches_of(problem), calls_for_rare=problem.evaluations - before)
        sketches = {name: QuantileSketch.of(values) for name, values in scalars.items()}
        blocks = {name: BlockSums.of(values, samples.start) for name, values in scalars.items()}
        return replace(sums, sketches=sketches, blocks=blocks)

    def ask(self, problem: Problem, state: MonteCarloSums) -> Samples:
        done = wanted = state.samples
        if not self.target_cov:
            wanted = self.most_samples
        elif (shortfall := self._shortfalls(problem.spec, state).max(initial=0)) > 1:
            strides = -(-int(done * min(OVERSHOOT * shortfall, _MOST_GROWTH)) // _stride(problem.spec))
            wanted = min(strides * _stride(problem.spec), self.most_samples)
        return Samples(self, range(done, wanted), so_far=state, takes_more=True)

    @np.errstate(all="ignore")
    def _shortfalls(self, spec: ProblemSpec, sums: MonteCarloSums) -> Array:
        """Return the factor by which the samples must grow for each pf, or else each mean, to reach the target."""
        assert self.target_cov
        if sums.counts:
            failures = sums.counts.failures
            cov_squared = (1 - failures / sums.samples) / failures
            return np.maximum(cov_squared / self.target_cov**2, _FEWEST_FAILURES / failures)
        mean, error = np.reshape([sums.mean_and_error(output.name) for output in spec.scalars], (-1, 2)).T
        # Samples that are all alike say nothing of a step that none has reached.
        may_step = [output.name in sums.rare and sums.rare[output.name].has_more for output in spec.scalars]
        return np.where(error > 0, (error / mean / self.target_cov) ** 2, np.where(may_step, np.inf, 0))

    @np.errstate(all="ignore")
    def finish(self, spec: ProblemSpec, state: MonteCarloSums) -> Outcome:
        values: dict[str, Any] = {"unevaluated": state.unevaluated, "collapsed": state.collapsed}
        values["evaluations"] = state.samples + state.calls_for_rare
        for name, powers in state.powers.items():
            values[f"{name}_mean"], values[f"{name}_std"], _ = powers.moments()
            if sketch := state.sketches.get(name):
                values[f"{name}_mean_error"] = state.mean_and_error(name)[1]
                values[f"{name}_quantile"] = quantiles(sketch.values, np.array(_PROBABILITIES))
                values[f"{name}_bin"], values[f"{name}_histogram"] = histogram(sketch.values, _BINS)
                values[f"{name}_by_block"] = block_means(state.blocks.get(name), powers.count)
        if state.counts:
            values |= self._probabilities(spec, state.counts, state.samples)
        status = Status.OK
        if state.unevaluated == state.samples:
            status = Status.UNDEFINED
            values |= {name: np.nan * values[name] for name in ("pf", "beta", "pf_cov") if name in values}
        return Outcome(values, status, self._flags(spec, state))

    def _flags(self, spec: ProblemSpec, sums: MonteCarloSums) -> RaisedFlags:
        aims_at_means = self.target_cov is not None and not sums.counts
        general = spec.raised(
            moments_leave_out_samples=any((powers.count < sums.samples).any() for powers in sums.powers.values()),
            unevaluated_samples=sums.unevaluated > 0,
            rare_branch=[rare.are_missed_by(sums.samples) for rare in sums.rare.values()],
            no_scatter=aims_at_means and [sums.mean_and_error(output.name) == (0, 0) for output in spec.scalars],
        )
        missed = self._shortfalls(spec, sums) > 1 if self.target_cov else False
        if not sums.counts:
            return sums.flags.merge(general).merge(spec.raised(target_missed=missed))
        none, few = sums.counts.failures == 0, sums.counts.failures < _FEWEST_FAILURES
        doubts = spec.raised_by_limit_state(few_failures=few & ~none, no_failure_found=none, target_missed=missed)
        return sums.flags.merge(general).merge(doubts)

    def _probabilities(self, spec: ProblemSpec, counts: FailureCounts, samples: int) -> dict[str, Array]:
        pf = counts.failures / samples
        lower, upper = binomial_interval(counts.failures - counts.unknown, counts.failures, np.array(samples))
        history = np.where(counts.seen == CHECKPOINTS, counts.history / CHECKPOINTS, np.nan)
        cov, shares = np.sqrt((1 - pf) / counts.failures), counts.split_failures / counts.failures[-1]
        estimates = PfEstimates(pf, cov, lower, upper, counts.unknown / samples, shares)
        return estimates.values(spec, counts.stations, counts.failures) | {
            "pf_by_block": block_means(counts.blocks, samples) * np.ones((len(pf), 1)),
            "pf_history": history[:, : len(self.axes(spec)["checkpoint"])],
        }
