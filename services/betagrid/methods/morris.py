"""Morris screening, by the radial design of Campolongo, Saltelli and Cariboni."""

import numpy as np
import pydantic

from betagrid import limits
from betagrid.methods.contract import Field, State
from betagrid.methods.failures import add_to
from betagrid.methods.problem import Problem, Subject
from betagrid.methods.variance_shares import BY_FACTOR, SensitivityMethod
from betagrid.models.contract import Status
from betagrid.probability.streams import standard_normals

_UNIT = "that of each output"


class Morris(SensitivityMethod):
    """Which variables can be left out: the change of each output as one variable at a time moves by a deviation."""

    name = "morris"
    needs_independence = True

    samples: int = pydantic.Field(200, ge=4, le=limits.SAMPLES)
    """Random base points. Each takes one model call for every variable."""

    def first_samples(self) -> int:
        return self.samples

    def samples_wanted(self, subject: Subject, state: State, done: int) -> int:
        return self.samples

    def evaluations_per_sample(self, subject: Subject, first: bool) -> float:
        return len(subject.random) + 1

    def fields(self, subject: Subject) -> dict[str, Field]:
        return {
            "morris_mu_star": Field(BY_FACTOR, _UNIT, "Mean size of the change for one deviation"),
            "morris_mu": Field(BY_FACTOR, _UNIT, "Mean change for one deviation"),
            "morris_sigma": Field(BY_FACTOR, _UNIT, "Scatter of that change, from curvature and interaction"),
            **self._counts(),
        }

    def run(self, problem: Problem, samples: range, first: State | None) -> State:
        state: State = {"status": np.int8(Status.OK), "sum_samples": np.float64(len(samples))}
        for _, u in standard_normals(problem.seed, problem.dimension, samples):
            z = problem.joint.normal_factor @ u
            base = self._respond(problem, z, state)
            effects = np.zeros((len(base), len(problem.subject.random), base.shape[1]))
            for column, name in enumerate(problem.subject.random):
                if rows := problem.joint.rows.get(name):
                    # Towards the middle, so that the step never leads further into a tail. Members move together.
                    moved, step = z.copy(), np.where(z[rows].mean(axis=0) > 0, -1.0, 1.0)
                    moved[rows] += step
                    effects[:, column] = (self._respond(problem, moved, state) - base) * step
            add_to(state, {"sum_effects": np.array([abs(effects), effects, effects**2]).sum(axis=-1)})
        return state

    def finish(self, subject: Subject, state: State) -> State:
        count = state["sum_samples"]
        size, mean, square = state["sum_effects"] / count
        sigma = np.sqrt(np.maximum(square - mean**2, 0) * count / max(count - 1, 1))
        return self._finished(subject, state, {"morris_mu_star": size, "morris_mu": mean, "morris_sigma": sigma})
