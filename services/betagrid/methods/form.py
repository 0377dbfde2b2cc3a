"""The first- and second-order reliability methods."""

from typing import Any

import numpy as np
import pydantic
from scipy.special import bdtr, bdtrc, log_ndtr, ndtr, ndtri

from betagrid.arrays import Array
from betagrid.methods.contract import Field, Method, State
from betagrid.methods.design_points import MOST_DESIGN_POINTS, DesignPoints, find_design_points
from betagrid.methods.failures import fails
from betagrid.methods.form_report import (
    BY_STATE,
    DESIGN_POINT_FLAGS,
    RELIABILITY_FIELDS,
    design_point_fields,
    report_design_points,
    report_stations,
    station_fields,
)
from betagrid.methods.perturbation import KINKED, NO_MOMENTS, moment_fields, series_moments
from betagrid.methods.problem import Problem, Subject
from betagrid.models.contract import Flag, Status
from betagrid.probability.streams import stream


class DesignPointMethod(Method):
    """What the methods that look for design points have in common."""

    needs_limit_state = True

    starts: int = pydantic.Field(6, ge=1, le=100)
    """Most starts of the search on each branch that may govern."""
    step: float = pydantic.Field(1e-5, ge=1e-9, le=0.1)
    """The step of the finite differences, in deviations. Lengthen it for a solver with noisy answers."""

    def axes(self, subject: Subject) -> dict[str, Any]:
        return {"mode": list(range(1, MOST_DESIGN_POINTS + 1))}

    def evaluations_per_sample(self, subject: Subject, first: bool) -> float:
        branches = sum(state.branches * subject.axes.get(state.axis or "", 1) for state in subject.limit_states)
        return 20_000 + 15 * (branches + self.starts) * (len(subject.components) + 2)


class Form(DesignPointMethod):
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

    def fields(self, subject: Subject) -> dict[str, Field]:
        return {
            **RELIABILITY_FIELDS,
            "pf_union": Field(BY_STATE, "", "Probability beyond any of the design points' planes"),
            **design_point_fields(),
            **station_fields(subject),
            **moment_fields(subject, ", to first order"),
        }

    def run(self, problem: Problem, samples: range, first: State | None) -> State:
        state, flags = series_moments(problem, order=1, exact=False)
        found = find_design_points(problem, self.starts, self.step)
        reported = report_design_points(problem, found)
        planes = [self._plane_distances(problem, points) for points in found]
        beta = np.array([distances[0] if len(distances) else np.nan for distances in planes])
        rng = stream(problem.seed, 2)
        union = np.array(
            [_union(rng, [distances], [points.alpha])[0] for distances, points in zip(planes, found, strict=True)]
        )
        shares = np.ones(1)
        if len(found) > 1:
            system, shares = _union(rng, planes, [points.alpha for points in found])
            system = np.nan if np.isnan(beta).any() else max(system, union.max())
            beta = np.append(beta, min(-ndtri(system), beta.min()))
            union, shares = np.append(union, system), np.append(shares, 1)
        if np.isnan(beta).any():
            sound = state["status"] in (Status.OK, Status.UNDEFINED)
            missing = any(not len(points.beta) for points in found)
            state["status"] = np.int8(
                (Status.NO_DESIGN_POINT if missing else Status.UNDEFINED) if sound else state["status"]
            )
        else:
            state["status"] = np.int8(Status.OK)
        reported["sum_limit_state_flags"] += problem.subject.limit_state_flag_counts(
            several_design_points=union > 1.25 * ndtr(-beta),
            search_incomplete=[points.doubted for points in found],
            contradicted=_contradicted(problem, union, rng) if self.starts > 1 else [False] * len(found),
            corner=[points.corner[:1].any() for points in found],
        )
        return {
            **state, **reported, **report_stations(problem, found),
            "beta": beta, "pf": ndtr(-beta), "pf_union": union, "failure_share": shares + 0 * beta,
            "evaluations": np.float64(problem.evaluations), "sum_flags": problem.subject.flag_counts(**flags),
        }  # fmt: skip

    def _plane_distances(self, problem: Problem, points: DesignPoints) -> Array:
        return points.beta


class Sorm(Form):
    """FORM, corrected for the curvature of the limit state at its design points."""

    name = "sorm"
    assumptions = (
        "SORM takes a limit state as a paraboloid through its nearest point (Hohenbichler and Rackwitz), and a "
        "group's β as that of its weakest station by FORM. It cannot know its own error: method auto checks it.",
    )

    def evaluations_per_sample(self, subject: Subject, first: bool) -> float:
        return super().evaluations_per_sample(subject, first) + 4 * len(subject.components) ** 2

    def _plane_distances(self, problem: Problem, points: DesignPoints) -> Array:
        """For each design point that matters, the plane that cuts off as much as its paraboloid does."""
        distances = points.beta.copy()
        for row in np.flatnonzero(points.beta < points.beta[:1] + 1)[: 2 * MOST_DESIGN_POINTS]:
            beta = points.beta[row]
            side = 1.0 if beta >= 0 else -1.0
            hazard = np.exp(-(beta**2) / 2 - log_ndtr(-abs(beta))) / np.sqrt(2 * np.pi)
            factors = 1 + hazard * side * _curvatures(problem, points.point[row], points.alpha[row], points.branch[row])
            # The formula blows up as the surface nears a sphere about the origin, and a corner has no curvature.
            valid = (factors > 0.05).all() and not points.corner[row]
            tail = ndtr(-abs(beta)) * np.exp(-0.5 * np.log(factors).sum()) if valid else np.nan
            distances[row] = -side * ndtri(tail) if tail < 1 else np.nan
        return distances


def _contradicted(problem: Problem, pf: Array, rng: np.random.Generator, samples: int = 1000) -> Array:
    """Whether plain samples fail far more or far less often than pf says. It catches only gross errors."""
    failures = fails(problem.margins(rng.standard_normal((problem.dimension, samples)))).sum(axis=1)
    pf = pf[: len(failures)]
    return (bdtr(failures, samples, pf / 2) < 1e-4) | (bdtrc(failures - 1, samples, np.minimum(2 * pf, 1)) < 1e-4)


def _curvatures(problem: Problem, point: Array, alpha: Array, branch: int, step: float = 0.02) -> Array:
    """Principal curvatures of the surface, positive where it bends away from the safe side."""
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


def _union(
    rng: np.random.Generator, distances: list[Array], normals: list[Array], samples: int = 4000
) -> tuple[float, Array]:
    """The probability beyond any of some planes, to about 1 %, and each list's share of it. No model calls are needed.

    A sample is drawn beyond one plane, chosen by its probability, and counts as 1/(the planes that it is beyond).
    """
    beta, alpha = np.concatenate(distances), np.concatenate(normals)
    owner = np.repeat(np.arange(len(distances)), [len(own) for own in distances])
    each = ndtr(-beta)
    if not beta.size or np.isnan(each).any():
        return np.nan, np.full(len(distances), np.nan)
    matter = each > 1e-4 * each.max()
    beta, alpha, owner, each = beta[matter], alpha[matter], owner[matter], each[matter]
    plane = np.searchsorted(np.cumsum(each), (np.arange(samples) + 0.5) / samples * each.sum())
    cosines = alpha @ alpha.T
    along = alpha @ rng.standard_normal((alpha.shape[1], samples))
    beyond = -ndtri(each[plane] * (1 - rng.random(samples)))
    along += cosines[:, plane] * (beyond - along[plane, np.arange(samples)])
    weights = each.sum() / samples / np.maximum((along >= beta[:, None]).sum(axis=0), 1)
    shares = np.bincount(owner[plane], weights, len(distances)) / weights.sum()
    return float(np.clip(weights.sum(), each.max(), 1)), shares
