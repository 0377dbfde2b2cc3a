"""Plain Monte Carlo. Its state is sums, so it splits across any number of shards in constant memory."""

from typing import Any

import numpy as np
import pydantic
from scipy.special import ndtri

from betagrid import limits
from betagrid.arrays import Array
from betagrid.methods.contract import Field, Method, MomentFlag, State
from betagrid.methods.failures import (
    SAMPLING_FLAGS,
    add_to,
    binomial_interval,
    fails,
    sampled_fields,
    station_failures,
    station_shares,
)
from betagrid.methods.perturbation import moment_fields
from betagrid.methods.power_sums import power_sums
from betagrid.methods.problem import Problem, Subject
from betagrid.methods.sketch import LEVELS, histogram, merged_sketch, quantiles, sketch_of
from betagrid.models.contract import Flag, Status, has_collapsed
from betagrid.models.extended import Evaluation
from betagrid.probability.streams import STRIDE, standard_normals

MOST_SAMPLES_TO_A_TARGET = 100_000_000
_PROBABILITIES = [0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999]
_BINS = 50
_CHECKPOINTS = np.array([factor * 10**power for power in range(1, 12) for factor in (10, 15, 20, 30, 50, 70)])
_FEWEST_FAILURES = 10
"""Below this many, an estimate's own error is too uncertain to stop on."""


class MonteCarlo(Method):
    """Random samples: means, deviations, quantiles, histograms and pf."""

    name = "monte_carlo"
    flags = (
        *SAMPLING_FLAGS,
        Flag("few_failures", "Some pf rests on fewer than ten failures. Read its interval, not its value."),
        MomentFlag(
            "moments_leave_out_samples",
            "Means, deviations and quantiles leave out the samples that have no value, such as collapsed ones.",
        ),
    )
    extends = ("samples", "target_cov")

    samples: int | None = pydantic.Field(None, ge=2, le=limits.SAMPLES)
    """How many to draw: 100,000 unless given. With target_cov it is the most to draw: 100,000,000 unless given."""
    target_cov: float | None = pydantic.Field(None, gt=0, lt=1)
    """Stop once every pf, or with no limit state every scalar mean, has this coefficient of variation."""

    @property
    def most_samples(self) -> int:
        return self.samples or (MOST_SAMPLES_TO_A_TARGET if self.target_cov else 100_000)

    def first_samples(self) -> int:
        return min(self.most_samples, 2 * STRIDE) if self.target_cov else self.most_samples

    def axes(self, subject: Subject) -> dict[str, Any]:
        checkpoints = _CHECKPOINTS[self.most_samples >= _CHECKPOINTS].tolist()
        return {"quantile": _PROBABILITIES, "bin": list(range(1, _BINS + 1)), "checkpoint": checkpoints or [100]}

    def fields(self, subject: Subject) -> dict[str, Field]:
        fields = {
            "evaluations": Field((), "", "Model calls"),
            "unevaluated": Field((), "", "Samples that could not be evaluated"),
            "collapsed": Field((), "", "Samples that were overloaded or lost stability"),
            **moment_fields(subject),
        }
        for output in subject.scalars:
            fields |= {
                f"{output.name}_mean_error": Field((), output.unit, f"{output.help}: standard error of the mean"),
                f"{output.name}_quantile": Field(("quantile",), output.unit, f"{output.help}: quantile"),
                f"{output.name}_bin": Field(("bin",), output.unit, f"{output.help}: centre of the histogram's bin"),
                f"{output.name}_histogram": Field(("bin",), "", f"{output.help}: share of the samples in the bin"),
            }
        if subject.limit_states:
            fields |= sampled_fields(subject)
            fields["pf_history"] = Field(("limit_state", "checkpoint"), "", "The estimate of pf after so many samples")
        return fields

    def run(self, problem: Problem, samples: range, first: State | None) -> State:
        subject, wanted = problem.subject, frozenset(output.name for output in problem.subject.responses)
        # Sums are taken about the median response, which is the same in every shard, so that squares keep their digits.
        centre = problem.at(problem.joint.physical(np.zeros((problem.dimension, 1))), wanted).outputs
        centre = {name: np.nan_to_num(values, posinf=0, neginf=0) for name, values in centre.items()}
        scalars = np.empty((len(subject.scalars), len(samples)))
        state: State = {f"centre_{name}": values[..., 0] for name, values in centre.items()}
        raised: dict[str, bool] = {}
        for start, u in standard_normals(problem.seed, problem.dimension, samples):
            evaluation = problem.at(problem.joint.physical(u), wanted)
            add_to(state, {f"sum_powers_{name}": power_sums(evaluation.outputs[name], centre[name]) for name in centre})
            add_to(state, _failure_counts(subject, evaluation, start))
            raised |= {name: True for name, each in evaluation.flags.items() if each.any()}
            for row, output in zip(scalars, subject.scalars, strict=True):
                row[start - samples.start :][: u.shape[1]] = evaluation.outputs[output.name]
        state["sketches"] = np.reshape([sketch_of(row) for row in scalars], (len(scalars), len(LEVELS)))
        state["sum_sketched"] = np.isfinite(scalars).sum(axis=1).astype(float)
        return state | {"status": np.int8(Status.OK), "sum_flags": subject.flag_counts(**raised)}

    def merge(self, earlier: State, later: State) -> State:
        merged = super().merge(earlier, later)
        parts = zip(earlier["sketches"], earlier["sum_sketched"], later["sketches"], later["sum_sketched"], strict=True)
        merged["sketches"] = np.reshape([merged_sketch(*part) for part in parts], earlier["sketches"].shape)
        return merged

    def samples_wanted(self, subject: Subject, state: State, done: int) -> int:
        if not self.target_cov:
            return self.most_samples
        shortfall = self._shortfalls(subject, state).max(initial=0)
        more = -(-int(done * min(1.05 * shortfall, 10)) // STRIDE) * STRIDE
        return min(more, self.most_samples) if shortfall > 1 else done

    @np.errstate(all="ignore")
    def _shortfalls(self, subject: Subject, state: State) -> Array:
        """The factor by which the samples must grow for each pf, or else each mean, to reach the target."""
        assert self.target_cov
        if subject.limit_states:
            failures = state["sum_failures"]
            variance = (1 - failures / state["sum_samples"]) / failures
            return np.maximum(variance / self.target_cov**2, _FEWEST_FAILURES / failures)
        moments = [_moments(state, output.name) for output in subject.scalars]
        return np.nan_to_num([(error / mean / self.target_cov) ** 2 for mean, _, error in moments])

    @np.errstate(all="ignore")
    def finish(self, subject: Subject, state: State) -> State:
        samples = state["sum_samples"]
        result = {"status": state["status"], "evaluations": samples}
        result |= {"unevaluated": state["sum_unevaluated"], "collapsed": state["sum_collapsed"]}
        for output in subject.responses:
            names = (f"{output.name}_{suffix}" for suffix in ("mean", "std", "mean_error"))
            result |= dict(zip(names, _moments(state, output.name), strict=True))
        for output, sketch in zip(subject.scalars, state["sketches"], strict=True):
            result[f"{output.name}_quantile"] = quantiles(sketch, np.array(_PROBABILITIES))
            result[f"{output.name}_bin"], result[f"{output.name}_histogram"] = histogram(sketch, _BINS)
        counts = [state[f"sum_powers_{output.name}"][0] for output in subject.responses]
        raised = {
            "moments_leave_out_samples": any((count < samples).any() for count in counts),
            "unevaluated_samples": state["sum_unevaluated"] > 0,
        }
        missed = {"target_missed": self._shortfalls(subject, state) > 1} if self.target_cov else {}
        if subject.limit_states:
            result |= self._probabilities(subject, state)
            failures = state["sum_failures"]
            result["sum_limit_state_flags"] = subject.limit_state_flag_counts(
                few_failures=(failures > 0) & (failures < _FEWEST_FAILURES), no_failure_found=failures == 0, **missed
            )
        else:
            raised |= missed
        if state["sum_unevaluated"] == samples:
            result["status"] = np.int8(Status.UNDEFINED)
            result |= {name: np.nan * result[name] for name in ("pf", "beta", "pf_cov") if name in result}
        return result | {"sum_flags": state["sum_flags"] + subject.flag_counts(**raised)}

    def _probabilities(self, subject: Subject, state: State) -> State:
        samples, failures, unknown = state["sum_samples"], state["sum_failures"], state["sum_unknown"]
        pf, shown = failures / samples, len(self.axes(subject)["checkpoint"])
        lower, upper = binomial_interval(failures - unknown, failures, samples)
        history = np.where(state["sum_seen"] == _CHECKPOINTS, state["sum_history"] / _CHECKPOINTS, np.nan)
        return {
            "pf": pf, "beta": -ndtri(pf), "pf_cov": np.sqrt((1 - pf) / failures), "pf_lower": lower, "pf_upper": upper,
            "pf_unevaluated": unknown / samples, "pf_history": history[:, :shown],
            "failure_share": state["sum_split_failures"] / failures[-1], **station_shares(subject, state, failures),
        }  # fmt: skip


def _moments(state: State, name: str) -> tuple[Array, Array, Array]:
    """The mean, the deviation and the mean's standard error."""
    count, total, squares = state[f"sum_powers_{name}"]
    variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
    return state[f"centre_{name}"] + total / count, np.sqrt(variance), np.sqrt(variance / count)


def _failure_counts(subject: Subject, evaluation: Evaluation, start: int) -> State:
    margins, size = evaluation.least_margins(), len(evaluation.status)
    collapsed = has_collapsed(evaluation.status)
    unevaluated = ((evaluation.status != Status.OK) & ~collapsed) | np.isnan(margins).any(axis=0)
    counts: State = {"sum_samples": np.float64(size), "sum_collapsed": np.float64(np.count_nonzero(collapsed))}
    counts["sum_unevaluated"] = np.float64(np.count_nonzero(unevaluated))
    if not subject.limit_states:
        return counts
    samples = np.flatnonzero(fails(margins).any(axis=0))
    failed, unknown = fails(margins[:, samples]), np.isnan(margins[:, samples])
    split = failed / failed.sum(axis=0)
    for index, own in enumerate(failed):
        counts |= station_failures(subject, evaluation, index, samples[own], np.ones(own.sum()))
    if len(failed) > 1:
        unknown = np.vstack([unknown, (unknown == failed).all(axis=0)])
        failed, split = (np.vstack([each, np.ones(len(samples), bool)]) for each in (failed, split))
    seen = np.clip(_CHECKPOINTS - start, 0, size)
    history = np.array([np.searchsorted(samples[own], seen) for own in failed], dtype=float)
    totals = {"sum_failures": failed, "sum_unknown": unknown, "sum_split_failures": split}
    counts |= {name: each.sum(axis=1, dtype=float) for name, each in totals.items()}
    return counts | {"sum_seen": seen.astype(float), "sum_history": history}
