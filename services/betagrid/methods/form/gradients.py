"""A margin's gradient in standard normal space, from the model's own gradients by its inputs.

The maps before the model and the expression after it are cheap, and each of their parts uses few variables. So they
are differenced, and the chain rule joins the three.
"""

from collections.abc import Mapping

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.modes.study_graph import StudyGraph
from betagrid.methods.problem import Problem
from betagrid.models.extended import with_tied_inputs
from betagrid.models.structural import StructuralModel

_STEP = 1e-6
"""In deviations."""
_FEWEST_VARIABLES = 5
"""With fewer, differences take no longer."""


def exact_gradients(graph: StudyGraph, node: int, rows: Array, u: Array) -> Array | None:
    """(dimension, samples): of a node, or of each sample's own row of it. None where differences must serve.

    The node must have a value at every sample.
    """
    if graph.nodes[node].operation == "branches" and graph.nodes[node].detail[0] == "margins":
        node = graph.margins.get(graph.nodes[node].detail[1], node)  # the study's own, by its expression
    problem, joint, order = graph.problem, graph.problem.joint, graph.below([node])
    kinds = [graph.nodes[number].operation for number in order]
    calls = graph.calls([node])
    if (
        not isinstance(problem.spec.model.base, StructuralModel)
        or joint.dimension < _FEWEST_VARIABLES
        or len(calls) != 1
        or graph.nodes[calls[0]].terms
        or "least" in kinds
    ):
        return None
    z = u if joint.independent else joint.normal_factor @ u
    inputs = _Inputs(problem, z)
    if graph.nodes[node].operation == "branches":
        by_z = inputs.gradient_of(graph.nodes[node].detail[1], rows)
    else:
        by_z = _of_expression(graph, order, inputs, z)
    return by_z if by_z is None or joint.independent else joint.normal_factor.T @ by_z


class _Inputs:
    """The model's inputs at some correlated normals z, and how they change with those."""

    def __init__(self, problem: Problem, z: Array) -> None:
        self._problem, x = problem, problem.joint.from_correlated(z)
        self._slopes = (problem.joint.from_correlated(z + _STEP) - x) / _STEP
        self._batch = with_tied_inputs(problem.batch(x, frozenset()), problem.setting.tied)
        stepped = problem.joint.inputs(x + _STEP * self._slopes) if problem.setting.tied else {}
        self._tied = {name: self._tied_to(name, values) for name, values in stepped.items()}

    def _tied_to(self, variable: str, stepped: Array) -> dict[str, Array]:
        """The change with a variable's z of each input that follows from it."""
        batch, changed = self._batch, {variable: stepped}
        for name, expression in self._problem.setting.tied.items():
            if name not in self._problem.joint.variables and not changed.keys().isdisjoint(expression.names):
                changed[name] = expression.evaluate(lambda used: changed[used] if used in changed else batch[used])
        return {name: (values - batch[name]) / _STEP for name, values in changed.items() if name != variable}

    def gradient_of(self, response: str, rows: Array | None) -> Array | None:
        """By z."""
        if (by_input := self._problem.gradients(self._batch, response, rows)) is None:
            return None
        joint, by_z = self._problem.joint, np.zeros_like(self._slopes)
        for name, variable in joint.variables.items():
            own = joint.rows[name]
            if name in by_input:
                by_member = by_input[name] if variable.profile is None else variable.profile[:, None] * by_input[name]
                by_z[own] = self._slopes[own] * (by_member if variable.members else _summed(by_member))
            for tied, change in self._tied.get(name, {}).items():
                by_z[own] += _summed(by_input[tied] * change) if tied in by_input else 0
        return by_z


def _summed(by_member: Array) -> Array:
    return np.atleast_2d(by_member).sum(axis=0)


def _of_expression(graph: StudyGraph, order: list[int], inputs: _Inputs, z: Array) -> Array | None:
    """By z, of the last of these nodes. It moves with each of the model's outputs, and with each variable it names."""
    root, rows, by_output = order[-1], graph.problem.joint.rows, {}
    for number in (number for number in order if graph.nodes[number].operation == "output"):
        if (own := inputs.gradient_of(graph.nodes[number].detail, None)) is None:
            return None
        by_output[number] = own
    values = graph.worked_out(order, z, True, {})
    of_model = {number: values[number] for number in (*graph.calls([root]), *by_output)}

    def slope(at: Array, changed: Mapping[int, Array]) -> Array:
        return (graph.worked_out(order, at, True, {**of_model, **changed})[root] - values[root]) / _STEP

    by_z = np.zeros_like(z)
    for number, own in by_output.items():
        deviation = np.linalg.norm(own, axis=0)
        by_z += slope(z, {number: values[number] + _STEP * deviation}) * own / np.where(deviation > 0, deviation, 1)
    for row in {rows[name].start for name in graph.variables_among(order)}:
        stepped = z.copy()
        stepped[row] += _STEP
        by_z[row] += slope(stepped, {})
    return by_z
