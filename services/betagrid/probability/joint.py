"""A study's random variables together."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.probability.distributions.family import NoSuchDistributionError
from betagrid.probability.marginals import Marginal
from betagrid.probability.nataf import normal_correlation, reachable_range

Correlation = tuple[str, str, float]
_NEARLY_SINGULAR = 1e-6
_MOMENT_STEP = 1e-6
"""In deviations, for central differences."""


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    marginal: Marginal
    members: int | None = None
    """How many components it has, if it has one for each member."""
    axis: str | None = None
    distances: Array | None = None
    """Between its members, in correlation lengths."""
    profile: Array | None = None
    """Each member's nominal value over their mean, where the design gives them one by one."""

    @property
    def size(self) -> int:
        return self.members or 1


class Joint:
    """Maps independent standard normals u, (dimension, samples), to physical components x by Nataf's model.

    `place` names the correlation case, for errors.
    """

    def __init__(
        self, variables: Sequence[Variable], correlations: Sequence[Correlation], place: str = "correlation"
    ) -> None:
        self.variables = {variable.name: variable for variable in variables}
        self.correlations = [pair for pair in correlations if pair[2] and {*pair[:2]} <= self.variables.keys()]
        self.correlated = {name for pair in self.correlations for name in pair[:2]}
        ends = np.cumsum([variable.size for variable in variables], dtype=int)
        self.rows = {
            variable.name: slice(end - variable.size, end) for variable, end in zip(variables, ends, strict=True)
        }
        self.dimension = sum(variable.size for variable in variables)
        self._place = place
        self.pearson, self.normal = self._matrices()
        self.independent = np.count_nonzero(self.pearson) == self.dimension
        self.pearson_factor = self._factor(self.pearson, "")
        self.normal_factor = self._factor(self.normal, " once converted for these distributions")

    def physical(self, u: Array) -> Array:
        return self.from_correlated(self.correlated_normals(u))

    def correlated_normals(self, u: Array) -> Array:
        return u if self.independent else self.normal_factor @ u

    def from_correlated(self, z: Array) -> Array:
        x = np.empty(z.shape)
        for name, variable in self.variables.items():
            x[self.rows[name]] = variable.marginal.from_normal(z[self.rows[name]])
        return x

    def inputs(self, x: Array) -> dict[str, Array]:
        """The components as a model takes them. The map is linear, so directions pass through it too."""
        values = {}
        for name, variable in self.variables.items():
            own = x[self.rows[name]] if variable.members else x[self.rows[name].start]
            values[name] = own if variable.profile is None else variable.profile[:, None] * own
        return values

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """Each component's mean and deviation."""
        each = [variable.marginal.moments for variable in self.variables.values() for _ in range(variable.size)]
        means, deviations = np.reshape(each, (-1, 2)).T
        return means, deviations

    def correlates_between_variables(self) -> bool:
        return any(first != second for first, second, _ in self.correlations)

    def normal_change(self, name: str, moments: tuple[float, float], u: Array) -> Array:
        """∂u/∂θ with x held, where θ moves the mean and the deviation of a variable's family at these two rates.

        u is (dimension, samples). It is NaN for a variable that jumps, or whose family has no such neighbours.
        """
        variable, rows = self.variables[name], self.rows[name]
        if variable.marginal.has_jumps or not np.isfinite(std := variable.marginal.family.moments[1]):
            return np.full(u.shape, np.nan)
        z = self.normal_factor @ u
        x, step = variable.marginal.from_normal(z[rows]), _MOMENT_STEP * std
        converted = not np.array_equal(self.normal[rows], self.pearson[rows])
        moved = []
        for nudge in (step, -step):
            try:
                marginal, factor = variable.marginal.nudged(*(nudge * rate for rate in moments)), self.normal_factor
                if converted:
                    others = {**self.variables, name: replace(variable, marginal=marginal)}
                    factor = Joint(list(others.values()), self.correlations).normal_factor
            except (InputError, NoSuchDistributionError):  # it, or its correlation, is at the end of its reach
                return np.full(u.shape, np.nan)
            shifted = z.copy()
            shifted[rows] = marginal.to_normal(x)
            moved.append(shifted if self.independent else np.linalg.solve(factor, shifted))
        return (moved[0] - moved[1]) / (2 * step)

    def _matrices(self, scale: float = 1.0) -> tuple[Array, Array]:
        """The correlations of the physical variables and of their normals, with the given coefficients scaled."""
        pearson, normal = np.eye(self.dimension), np.eye(self.dimension)
        for first, second, block in self._blocks([(a, b, scale * value) for a, b, value in self.correlations]):
            a, b, rows, columns = self.variables[first], self.variables[second], self.rows[first], self.rows[second]
            self._check_reach(a, b, block)
            for matrix, values in ((pearson, block), (normal, normal_correlation(a.marginal, b.marginal, block))):
                matrix[rows, columns], matrix[columns, rows] = values, values.T
                np.fill_diagonal(matrix, 1)
        return pearson, normal

    def _blocks(self, correlations: Sequence[Correlation]) -> list[tuple[str, str, Array]]:
        within = {name: np.exp(-v.distances) for name, v in self.variables.items() if v.distances is not None}
        for name, other, pearson in correlations:
            if name == other:
                within[name] = pearson + (1 - pearson) * np.eye(self.variables[name].size)
        blocks = [(name, name, block) for name, block in within.items()]
        for first, second, pearson in correlations:
            a, b = self.variables[first], self.variables[second]
            if first != second and a.members and b.members and a.axis == b.axis:
                # Member by member, and between members as far as both variables are themselves alike there.
                alike = within.get(first, np.eye(a.size)) * within.get(second, np.eye(b.size))
                blocks.append((first, second, pearson * np.sqrt(np.maximum(alike, 0))))
            elif first != second:
                blocks.append((first, second, np.full((a.size, b.size), pearson)))
        return blocks

    def _check_reach(self, first: Variable, second: Variable, block: Array) -> None:
        for variable in (first, second):
            if variable.marginal.has_jumps or not variable.marginal.has_variance:
                why = (
                    "is discrete or only sometimes occurs" if variable.marginal.has_jumps else "has no finite variance"
                )
                raise InputError(
                    self._place,
                    f"{variable.name} {why}, so it cannot be given a correlation. Remove that, or tie the two through "
                    "a variable that they share in an expression.",
                )
        pairs = block[~np.eye(len(block), dtype=bool)] if first is second else block.ravel()
        low, high = reachable_range(first.marginal, second.marginal)
        if (beyond := pairs[(pairs < low - 1e-9) | (pairs > high + 1e-9)]).size:
            raise InputError(
                self._place,
                f"{first.name} and {second.name} cannot correlate at {beyond[0]:g}: their distributions reach only "
                f"from {low:.3g} to {high:.3g}. Choose a value in that range.",
            )

    def _factor(self, matrix: Array, stage: str) -> Array:
        if self.independent:
            return matrix
        with suppress(np.linalg.LinAlgError):
            return self._clearly_definite_factor(matrix)
        values, vectors = np.linalg.eigh(matrix)
        if abs(values[0]) < _NEARLY_SINGULAR:
            # Fully correlated variables keep a trace of independence, so that the factor has an inverse.
            matrix[:] = (matrix + 2 * _NEARLY_SINGULAR * np.eye(len(matrix))) / (1 + 2 * _NEARLY_SINGULAR)
        if values[0] > -_NEARLY_SINGULAR:
            return np.linalg.cholesky(matrix)
        involved = [name for name, rows in self.rows.items() if abs(vectors[rows, 0]).max() > 1e-3]
        raise InputError(
            self._place,
            f"the correlations of {', '.join(involved)} contradict one another{stage}: their matrix is not positive "
            f"definite (least eigenvalue {values[0]:.3g}). Scaled by a factor from 0 to {self._usable_scale():g}, "
            "they would be reachable.",
        )

    def _clearly_definite_factor(self, matrix: Array) -> Array:
        """Raises LinAlgError for any other matrix. It is far quicker than finding the eigenvalues."""
        factor = np.zeros_like(matrix)
        # Variables that correlate with no other, as most fields do, each have a small block to themselves.
        for rows in [slice(None)] if self.correlates_between_variables() else self.rows.values():
            own = matrix[rows, rows]
            np.linalg.cholesky(own - _NEARLY_SINGULAR * np.eye(len(own)))
            factor[rows, rows] = np.linalg.cholesky(own)
        return factor

    def _usable_scale(self) -> float:
        """The greatest factor on the given coefficients, in thousandths, that leaves both matrices definite."""

        def is_indefinite(thousandths: int) -> bool:
            return any(np.linalg.eigvalsh(matrix)[0] <= 0 for matrix in self._matrices(thousandths / 1000))

        return bisect_left(range(1, 1000), True, key=is_indefinite) / 1000
