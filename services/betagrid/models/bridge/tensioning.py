"""The stays' initial tensions, under dead load."""

import numpy as np

from betagrid.arrays import Array
from betagrid.models.bridge.framing import PROPERTIES, property_rows, solver_for
from betagrid.models.bridge.geometry import Geometry
from betagrid.models.contract import Design, Status
from betagrid.models.frame.solver import Solution
from betagrid.models.lanes import packed


def initial_tensions(geometry: Geometry, design: Design) -> Array | Status:
    """Each stay's initial tension (kN), or why there is none.

    The trial method of Han, Kwon, Jung and Shin feeds each stay's force back in as its initial force until nothing
    changes. Newton's method finds the same fixed point in three or four steps, from the tensions of linear theory.
    """
    if design["stay_tensions"] is not None:
        return np.broadcast_to(design["stay_tensions"], len(geometry.stays)).astype(float)
    tensions: Array | Status = np.full(len(geometry.stays), 10 * least_tension(geometry, design))
    for theory in dict.fromkeys(("linear", design["theory"])):
        if not isinstance(tensions, Status):
            tensions = _solve(geometry, {**design, "theory": theory}, tensions)
    return tensions


def least_tension(geometry: Geometry, design: Design) -> float:
    """A tenth of a stay's share of the girder's weight (kN).

    Among many stays, those next to a tower would have to push to meet the tensioning rule. They are held at this
    instead.
    """
    length = design["main_span"] + 2 * design["side_span"]
    return 0.1 * float(np.mean(design["girder_dead_load"])) * length / len(geometry.stays)


def _solve(geometry: Geometry, design: Design, tensions: Array) -> Array | Status:
    count, least = len(tensions), least_tension(geometry, design)
    values = {name: np.reshape(design.get(name, 0.0), (-1, 1)) for name in PROPERTIES}
    values["live_uniform"] = values["live_point"] = np.zeros((1, 1))
    for _ in range(12):
        scale = tensions.max()
        # Linear theory is linear in the tensions, so that a long step is exact and spares it from rounding.
        step = scale * (1.0 if design["theory"] == "linear" else 1e-4)
        values["initial_tension"] = tensions[:, None] + step * np.eye(count, count + 1, 1)
        rows = property_rows(values)
        solution = solver_for(geometry, design, rows).solve(packed(rows, count + 1), count + 1)
        if solution.status.any():
            return Status(solution.status.max())
        misfit = _misfit(geometry, design["tensioning"], solution, values["initial_tension"])
        previous, tensions = (
            tensions,
            _held_above(least, tensions, (misfit[:, 1:] - misfit[:, :1]) / step, misfit[:, 0]),
        )
        if abs(tensions - previous).max() < 1e-6 * scale:
            return tensions
    return Status.NOT_CONVERGED


def _held_above(least: float, tensions: Array, slopes: Array, misfit: Array) -> Array:
    """Newton's step. The stays that would fall lowest are held at the least tension, in place of their condition."""
    held = np.zeros(len(tensions), dtype=bool)
    while True:
        matrix = np.where(held[:, None], np.eye(len(held)), slopes)
        stepped = np.where(held, least, tensions + np.linalg.solve(matrix, np.where(held, least - tensions, -misfit)))
        if not stepped.min() < least:
            return stepped
        # Mirror images go together, so that rounding cannot break the symmetry.
        held |= stepped < min(least, stepped.min() + 0.01 * least)


def _misfit(geometry: Geometry, tensioning: str, solution: Solution, initial: Array) -> Array:
    if tensioning == "trial":
        return solution.forces.tension - initial
    misfit = solution.displacement[3 * geometry.stays[:, 0] + 1]
    # The outer back stays end on supports, so their task is to keep the towers plumb.
    feet, tops = 3 * geometry.towers[:, 0], 3 * geometry.towers[:, -1]
    misfit[[0, -1]] = solution.displacement[tops] - solution.displacement[feet]
    return misfit
