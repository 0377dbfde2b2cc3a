"""The first- and second-order reliability methods."""

from typing import Any

import numpy as np
import pydantic
from scipy.special import bdtr, bdtrc, log_ndtr, ndtr, ndtri

from betagrid.arrays import Array
from betagrid.methods.contract import DirectMethod, Method
from betagrid.methods.form.design_points import MOST_DESIGN_POINTS, DesignPoints, find_design_points
from betagrid.methods.form.planes import union_of_planes
from betagrid.methods.form.ray_scan import CONTENDING
from betagrid.methods.form.report import (
    BY_STATE,
    DESIGN_POINT_FLAGS,
    RELIABILITY_FIELDS,
    design_point_fields,
    report_design_points,
    report_stations,
    station_fields,
)
from betagrid.methods.outcome import Field, Outcome
from betagrid.methods.perturbation import KINKED, NO_MOMENTS, moment_fields, series_moments
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.sampling.failures import fails
from betagrid.models.contract import Flag, Status
from betagrid.probability.streams import Purpose, stream

_SEVERAL_POINTS_MATTER = 1.25
"""From this ratio of the union to the nearest plane's pf, that plane alone misleads."""
_CHECK_SAMPLES = 1000
"""A fraction of what the search takes, and enough to catch a pf of over 1 % that it has missed."""
_CHECK_FACTOR, _CHECK_LEVEL = 2, 1e-4
"""Samples contradict a pf if they would be this unlikely even were it off by this factor. A sweep has many points, so a
false alarm must be rare."""
_MOST_CURVED = 2 * MOST_DESIGN_POINTS
"""Design points that SORM corrects. Each takes about dimension² model calls."""
_CURVATURE_STEP = 0.02
"""In deviations: second differences need a long step to stay clear of the solvers' tolerance."""
_LEAST_CURVATURE_FACTOR = 0.05
"""The formula has a pole where a factor is 0, as the surface becomes a sphere about the origin."""
_OVERHEAD_CALLS, _GRADIENTS_PER_SEARCH, _CALLS_PER_CURVATURE = 20_000, 15, 4
"""For sizing shards. The first is for the scan, the probes and the small batches."""


class DesignPointMethod(Method):
    """What the methods that look for design points have in common."""

    needs_limit_state = True

    starts: int = pydantic.Field(6, ge=1, le=100)
    """Most starts of the search on each branch that may govern."""
    step: float = pydantic.Field(1e-5, ge=1e-9, le=0.1)
    """The step of the finite differences, in deviations. Lengthen it for a solver with noisy answers."""

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return {"mode": list(range(1, MOST_DESIGN_POINTS + 1))}


class Form(DesignPointMethod, DirectMethod):
    """β and pf from the nearest point of failure, for every station."""

    name = "form"
    flags = (
        *DESIGN_POINT_FLAGS,
        Flag("several_design_points", "Other design points add over a quarter to a pf. See pf_union, or use auto."),
        Flag(
            "search_incomplete",
            "Something nearer than a design point fails or has no value, or a search gave up there: β may be too "
            "high. Use auto.",
        ),
        Flag("corner", "A design point lies on a corner of the limit state, where no plane fits it. Use auto."),
        Flag("contradicted", "A thousand random samples show a pf to be far off. Use auto."),
        KINKED,
        NO_MOMENTS,
    )
    assumptions = (
        "FORM takes a limit state as a plane through its nearest point, and a group's β as that of its weakest "
        "station. It cannot know its own error: method auto checks it.",
    )

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        return {
            **RELIABILITY_FIELDS,
            "pf_union": Field(BY_STATE, "", "Probability beyond any of the design points' planes"),
            **design_point_fields(),
            **station_fields(spec),
            **moment_fields(spec, ", to first order"),
        }

    def nominal_calls(self, spec: ProblemSpec) -> float:
        branches = sum(state.branches * spec.axes.get(state.axis or "", 1) for state in spec.limit_states)
        return _OVERHEAD_CALLS + _GRADIENTS_PER_SEARCH * (branches + self.starts) * (len(spec.components) + 2)

    def solve(self, problem: Problem) -> Outcome:
        moments = series_moments(problem, order=1, exact=False)
        found = find_design_points(problem, self.starts, self.step)
        reported, at_design_points = report_design_points(problem, found)
        rng = stream(problem.seed, Purpose.FORM_CHECKS)
        beta, union, shares = self._probabilities(problem, found, rng)
        doubts = problem.spec.raised_by_limit_state(
            several_design_points=union > _SEVERAL_POINTS_MATTER * ndtr(-beta),
            search_incomplete=[points.doubted for points in found],
            contradicted=self.starts > 1 and _contradicted(problem, union, rng),
            corner=[points.corner[:1].any() for points in found],
        )
        values = {
            **moments.values,
            **reported,
            **report_stations(problem, found),
            "beta": beta,
            "pf": ndtr(-beta),
            "pf_union": union,
            "failure_share": np.where(np.isfinite(beta), shares, np.nan),
            "evaluations": problem.evaluations,
        }
        flags = moments.flags.merge(at_design_points).merge(doubts)
        return Outcome(values, _status(beta, found, moments.status), flags)

    def _probabilities(
        self, problem: Problem, found: list[DesignPoints], rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """β, the probability beyond any plane, and the share of the failures: for each limit state, and the system."""
        planes, normals = [self._plane_distances(problem, points) for points in found], [each.alpha for each in found]
        beta = np.array([distances[0] if len(distances) else np.nan for distances in planes])
        union = np.array([union_of_planes(rng, [own], [alpha])[0] for own, alpha in zip(planes, normals, strict=True)])
        if len(found) == 1:
            return beta, union, np.ones(1)
        system, shares = union_of_planes(rng, planes, normals)
        system = np.nan if np.isnan(beta).any() else max(system, union.max())
        return np.append(beta, min(-ndtri(system), beta.min())), np.append(union, system), np.append(shares, 1)

    def _plane_distances(self, problem: Problem, points: DesignPoints) -> Array:
        return points.beta


class Sorm(Form):
    """FORM, corrected for the curvature of the limit state at its design points."""

    name = "sorm"
    assumptions = (
        "SORM takes a limit state as a paraboloid through its nearest point (Hohenbichler and Rackwitz), and a "
        "group's β as that of its weakest station by FORM. It cannot know its own error: method auto checks it.",
    )

    def nominal_calls(self, spec: ProblemSpec) -> float:
        return super().nominal_calls(spec) + _CALLS_PER_CURVATURE * len(spec.components) ** 2

    def _plane_distances(self, problem: Problem, points: DesignPoints) -> Array:
        """For each design point that matters, the plane that cuts off as much as its paraboloid does.

        With principal curvatures κ, that is Φ(−β)·∏(1 + κ·φ(β)/Φ(−β))^(−1/2).
        """
        distances = points.beta.copy()
        for row in np.flatnonzero(points.beta < points.beta[:1] + CONTENDING)[:_MOST_CURVED]:
            beta = points.beta[row]
            side = 1.0 if beta >= 0 else -1.0
            hazard = np.exp(-(beta**2) / 2 - log_ndtr(-abs(beta))) / np.sqrt(2 * np.pi)
            factors = 1 + hazard * side * _curvatures(problem, points.point[row], points.alpha[row], points.branch[row])
            # A corner has no curvature.
            valid = (factors > _LEAST_CURVATURE_FACTOR).all() and not points.corner[row]
            tail = ndtr(-abs(beta)) * np.exp(-0.5 * np.log(factors).sum()) if valid else np.nan
            distances[row] = -side * ndtri(tail) if tail < 1 else np.nan
        return distances


def _status(beta: Array, found: list[DesignPoints], at_the_mean: int) -> int:
    if not np.isnan(beta).any():
        return Status.OK
    if at_the_mean not in (Status.OK, Status.UNDEFINED):
        return at_the_mean
    return Status.NO_DESIGN_POINT if any(not len(points.beta) for points in found) else Status.UNDEFINED


def _contradicted(problem: Problem, pf: Array, rng: np.random.Generator) -> Array:
    """Whether plain samples fail far more or far less often than pf says. It catches only gross errors."""
    failures = fails(problem.margins(rng.standard_normal((problem.dimension, _CHECK_SAMPLES)))).sum(axis=1)
    pf = pf[: len(failures)]
    so_few = bdtr(failures, _CHECK_SAMPLES, pf / _CHECK_FACTOR)
    so_many = bdtrc(failures - 1, _CHECK_SAMPLES, np.minimum(_CHECK_FACTOR * pf, 1))
    return (so_few < _CHECK_LEVEL) | (so_many < _CHECK_LEVEL)


def _curvatures(problem: Problem, point: Array, alpha: Array, branch: int) -> Array:
    """Principal curvatures of the surface, positive where it bends away from the safe side."""
    step = _CURVATURE_STEP
    tangents = np.linalg.svd(alpha[None])[2][1:]
    i, j = np.triu_indices(len(tangents))
    directions = np.concatenate([[0 * alpha, alpha], (tangents[i] + tangents[j]) / 2])
    ahead, behind = (
        problem.branch_margins((point + sign * step * directions).T, np.full(len(directions), branch))
        for sign in (1, -1)
    )
    bend = np.zeros((len(tangents),) * 2)
    with np.errstate(all="ignore"):
        bend[i, j] = bend[j, i] = (ahead[2:] + behind[2:] - 2 * ahead[0]) / step**2
        hessian = (2 * bend - (bend.diagonal()[:, None] + bend.diagonal()) / 2) / ((behind[1] - ahead[1]) / (2 * step))
    return np.linalg.eigvalsh(hessian) if np.isfinite(hessian).all() else np.full(len(hessian), np.nan)
