"""Sobol indices and Shapley effects: each variable's share of an output's variance.

Both average independent replicates of a scrambled Sobol' design, so their intervals come from real scatter. A variable
with one value for each member counts as one.
"""

from typing import Any, ClassVar

import numpy as np
import pydantic
from scipy.special import ndtri, stdtrit

from betagrid import limits
from betagrid.arrays import Array
from betagrid.methods.contract import Field, Method, State
from betagrid.methods.failures import add_to
from betagrid.methods.problem import Problem, Subject
from betagrid.models.contract import Flag, Status
from betagrid.probability.streams import stream

BY_FACTOR = ("output", "variable")
_REPLICATE = 1024
_ORDERS_IN_A_REPLICATE = 16


class SensitivityMethod(Method):
    """What the sensitivity methods have in common: they study every scalar output and every least margin."""

    scalars_only = True
    extends = ("samples",)
    flags: ClassVar[tuple[Flag, ...]] = (
        Flag("output_without_indices", "An output is constant, or has no value at some samples, so it has no indices."),
    )

    def axes(self, subject: Subject) -> dict[str, Any]:
        margins = [f"{state.name}_margin" for state in subject.limit_states]
        return {"output": [output.name for output in subject.scalars] + margins, "variable": list(subject.random)}

    def _counts(self) -> dict[str, Field]:
        return {
            "evaluations": Field((), "", "Model calls"),
            "samples_without_value": Field(("output",), "", "Samples at which the output had no value"),
        }

    def _respond(self, problem: Problem, z: Array, state: State) -> Array:
        """(outputs, samples) at correlated normals z, with the calls and their troubles counted in the state."""
        subject = problem.subject
        evaluation = problem.at(problem.joint.from_correlated(z), frozenset(output.name for output in subject.scalars))
        values = np.vstack(
            [*(evaluation.outputs[output.name] for output in subject.scalars), evaluation.least_margins()]
        )
        missing = ~np.isfinite(values)
        counts = {"sum_evaluations": np.float64(z.shape[1]), "sum_unevaluated": missing.sum(axis=1, dtype=float)}
        add_to(state, counts | {"sum_flags": subject.flag_counts(**evaluation.flags)})
        return np.where(missing, np.nan, values)

    def _finished(self, subject: Subject, state: State, indices: State) -> State:
        lacking = np.isnan(next(iter(indices.values()))).any(axis=1)
        return indices | {
            "evaluations": state["sum_evaluations"],
            "samples_without_value": state["sum_unevaluated"],
            "status": np.int8(Status.UNDEFINED if state["sum_unevaluated"].all() else state["status"]),
            "sum_flags": state["sum_flags"] + subject.flag_counts(output_without_indices=lacking),
        }


class _VarianceShares(SensitivityMethod):
    stride = _REPLICATE
    indices: ClassVar[dict[str, str]]

    samples: int = pydantic.Field(256 * _REPLICATE, ge=8 * _REPLICATE, le=limits.SAMPLES)
    """Base samples, rounded up to a multiple of 1,024. Each takes about one model call for every variable."""

    def first_samples(self) -> int:
        return -(-self.samples // _REPLICATE) * _REPLICATE

    def samples_wanted(self, subject: Subject, state: State, done: int) -> int:
        return self.first_samples()

    def evaluations_per_sample(self, subject: Subject, first: bool) -> float:
        return len(subject.random) + 3

    def fields(self, subject: Subject) -> dict[str, Field]:
        ends = {"": "", "_lower": ": lower end of the 95 % interval", "_upper": ": upper end of the 95 % interval"}
        shares = {
            name + end: Field(BY_FACTOR, "", about + note)
            for name, about in self.indices.items()
            for end, note in ends.items()
        }
        return shares | self._counts()

    def _replicate(
        self, problem: Problem, a: Array, b: Array, rng: np.random.Generator, state: State
    ) -> tuple[Array, Array]:
        """From two sets of normals: the variance, (outputs,), and its parts, (indices, outputs, variables)."""
        raise NotImplementedError

    def run(self, problem: Problem, samples: range, first: State | None) -> State:
        from scipy.stats import qmc

        state: State = {"status": np.int8(Status.OK)}
        for start in samples[::_REPLICATE]:
            rng = stream(problem.seed, 6, start // _REPLICATE)
            uniform = qmc.Sobol(2 * problem.dimension, rng=rng).random(_REPLICATE).T
            # Half a step of the sequence's grid keeps it off zero.
            a, b = np.split(ndtri(uniform + 2.0**-31), 2)
            variance, parts = self._replicate(problem, a, b, rng, state)
            whole = np.broadcast_to(variance[:, None], parts.shape)
            products = np.array([parts, whole, parts**2, parts * whole, whole**2])
            add_to(state, {"sum_products": products, "sum_replicates": np.float64(1)})
        return state

    @np.errstate(all="ignore")
    def finish(self, subject: Subject, state: State) -> State:
        count = state["sum_replicates"]
        part, whole, part_squared, both, whole_squared = state["sum_products"] / count
        share = part / whole
        scatter = np.maximum(part_squared - 2 * share * both + share**2 * whole_squared, 0) / whole**2
        half_width = stdtrit(count - 1, 0.975) * np.sqrt(scatter / (count - 1))
        indices: State = {}
        for name, value, error in zip(self.indices, share, half_width, strict=True):
            indices |= {name: value, f"{name}_lower": value - error, f"{name}_upper": value + error}
        return self._finished(subject, state, indices)


class Sobol(_VarianceShares):
    """First-order and total Sobol indices, by the estimators of Saltelli and of Jansen."""

    name = "sobol"
    needs_independence = True
    indices: ClassVar = {"sobol_first": "Sobol index, first order", "sobol_total": "Sobol index, total"}

    def _replicate(
        self, problem: Problem, a: Array, b: Array, rng: np.random.Generator, state: State
    ) -> tuple[Array, Array]:
        a, b = problem.joint.normal_factor @ a, problem.joint.normal_factor @ b
        at_a, at_b = self._respond(problem, a, state), self._respond(problem, b, state)
        both = np.hstack([at_a, at_b])
        # Less one of its own values, a constant output has a variance of exactly zero.
        variance, centred = (both - both[:, :1]).var(axis=1), at_b - both.mean(axis=1, keepdims=True)
        parts = np.zeros((2, len(at_a), len(problem.subject.random)))
        for column, name in enumerate(problem.subject.random):
            if rows := problem.joint.rows.get(name):
                swapped = a.copy()
                swapped[rows] = b[rows]
                change = self._respond(problem, swapped, state) - at_a
                parts[:, :, column] = (centred * change).mean(axis=1), (change**2).mean(axis=1) / 2
        return variance, parts


class Shapley(_VarianceShares):
    """Shapley effects, which add up to one under any correlation.

    The variables are redrawn one more at a time, in a random order, given the rest. Half the squared change is the
    variance that the redrawn ones hold, and each is credited with what it adds (Song, Nelson and Staum).
    """

    name = "shapley"
    indices: ClassVar = {"shapley": "Shapley effect"}

    def _replicate(
        self, problem: Problem, a: Array, b: Array, rng: np.random.Generator, state: State
    ) -> tuple[Array, Array]:
        joint, names = problem.joint, list(problem.subject.random)
        columns = np.array([names.index(name) for name in joint.rows], dtype=int)
        orders = [rng.permutation(len(columns)) for _ in range(_ORDERS_IN_A_REPLICATE // 2)]
        orders += [order[::-1] for order in orders]
        blocks = [np.arange(joint.dimension)[rows] for rows in joint.rows.values()]
        each = _REPLICATE // len(orders)
        z = np.empty((len(columns) + 1, joint.dimension, _REPLICATE))
        for number, order in enumerate(orders):
            part = slice(number * each, (number + 1) * each)
            # With a triangular factor, redrawing the last normals redraws the last variables given the others.
            rows = np.array([row for block in order[::-1] for row in blocks[block]], dtype=int)
            factor, u = np.linalg.cholesky(joint.normal[np.ix_(rows, rows)]), a[rows, part]
            for step, redrawn in enumerate(np.cumsum([0, *(len(blocks[block]) for block in order)])):
                u[len(u) - redrawn :] = b[rows[len(u) - redrawn :], part]
                z[step, rows, part] = factor @ u
        values = np.array([self._respond(problem, step, state) for step in z])
        held = ((values - values[0]) ** 2 / 2).reshape(*values.shape[:2], len(orders), each).mean(axis=3) / len(orders)
        parts = np.zeros((1, values.shape[1], len(names)))
        for number, order in enumerate(orders):
            parts[0][:, columns[order]] += np.diff(held[:, :, number], axis=0).T
        return held[-1].sum(axis=1), parts
