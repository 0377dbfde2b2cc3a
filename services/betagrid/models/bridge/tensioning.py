"""The stays' initial tensions, under dead load."""

import numpy as np

from betagrid.errors import InputError
from betagrid.models.bridge.framing import PROPERTIES, property_rows, solver_for
from betagrid.models.bridge.geometry import Geometry
from betagrid.models.contract import Array, Design, Status
from betagrid.models.frame.solver import Solution
from betagrid.models.lanes import packed


def initial_tensions(geometry: Geometry, design: Design) -> Array | Status:
    """Each stay's initial tension (kN), or why there is none.

    The trial method of Han, Kwon, Jung and Shin feeds each stay's force back in as its initial force until nothing
    changes. Newton's method finds the same fixed point in three or four steps, from the tensions of linear theory.
    """
    if design["stay_tensions"] is not None:
        return np.broadcast_to(design["stay_tensions"], len(geometry.stays)).astype(float)
    guess = np.full(
        len(geometry.stays), np.mean(design["girder_dead_load"]) * design["main_span"] / len(geometry.stays)
    )
    linear = _solve(geometry, {**design, "theory": "linear"}, guess)
    if isinstance(linear, Status):
        return linear
    if linear.min() <= 0:
        raise InputError(
            "inputs.tensioning",
            f"stay {linear.argmin() + 1} would have to push ({linear.min():.4g} kN) under dead load. Change the spans or "
            "the stayed share, choose the other tensioning, or give stay_tensions.",
        )
    return linear if design["theory"] == "linear" else _solve(geometry, design, linear)


def _solve(geometry: Geometry, design: Design, tensions: Array) -> Array | Status:
    count = len(tensions)
    values = {name: np.reshape(design.get(name, 0.0), (-1, 1)) for name in PROPERTIES}
    values["live_uniform"] = values["live_point"] = np.zeros((1, 1))
    for _ in range(12):
        scale = abs(tensions).max()
        # Linear theory is linear in the tensions, so that a long step is exact and spares it from rounding.
        step = scale * (1.0 if design["theory"] == "linear" else 1e-3)
        values["initial_tension"] = tensions[:, None] + step * np.eye(count, count + 1, 1)
        rows = property_rows(values)
        solution = solver_for(geometry, design, rows).solve(packed(rows, count + 1), count + 1)
        if solution.status.any():
            return Status(solution.status.max())
        misfit = _misfit(geometry, design["tensioning"], solution, values["initial_tension"])
        change = step * np.linalg.solve(misfit[:, 1:] - misfit[:, :1], -misfit[:, 0])
        tensions = tensions + change
        if design["theory"] == "nonlinear" and tensions.min() <= 0:
            break
        if abs(change).max() < 1e-6 * scale:
            return tensions
    return Status.NOT_CONVERGED


def _misfit(geometry: Geometry, tensioning: str, solution: Solution, initial: Array) -> Array:
    if tensioning == "trial":
        return solution.forces.tension - initial
    misfit = solution.displacement[3 * geometry.stays[:, 0] + 1]
    # The outer back stays end on supports, so their task is to keep the towers plumb.
    feet, tops = 3 * geometry.towers[:, 0], 3 * geometry.towers[:, -1]
    misfit[[0, -1]] = solution.displacement[tops] - solution.displacement[feet]
    return misfit
