"""Small frames with closed-form answers."""

import numpy as np

from betagrid.models.frame.solver import Solver
from betagrid.models.frame.structure import build_frame
from betagrid.models.lanes import packed

MODULUS, INERTIA, LENGTH = 2e8, 1e-4, 10.0
RIGIDITY = MODULUS * INERTIA
EULER = np.pi**2 * RIGIDITY / LENGTH**2


def solved(frame, *rows):
    rows = [np.atleast_1d(np.asarray(row, float)) for row in rows]
    samples = max(map(len, rows))
    return Solver(frame).solve(packed(rows, samples), samples)


def straight_beam(pieces, supports, loads, nonlinear):
    """Its rows are modulus, area, inertia, the uniform load, zero, and then the point loads."""
    nodes = [(LENGTH * node / pieces, 0) for node in range(pieces + 1)]
    beams = [(node, node + 1, 0, 1, 2, 3, 4) for node in range(pieces)]
    return build_frame(nodes, beams=beams, loads=loads, supports=supports, nonlinear=nonlinear)


def pinned_beam(uniform, thrust, *, pieces=2, nonlinear=True):
    """It shortens by 1e-6 at the Euler load. The closed forms neglect that, and near buckling it grows 100-fold."""
    frame = straight_beam(pieces, [0, 1, 3 * pieces + 1], [(3 * pieces, 5)], nonlinear)
    return solved(frame, MODULUS, 10.0, INERTIA, uniform, 0, thrust)


def beam_column_midspan(uniform, thrust):
    """Deflection and moment, from Timoshenko and Gere, "Theory of Elastic Stability"."""
    u = LENGTH / 2 * np.sqrt(thrust / RIGIDITY + 0j)
    moment = (uniform * LENGTH**2 / 4 * (1 / np.cos(u) - 1) / u**2).real
    return (moment - uniform * LENGTH**2 / 8) / thrust, moment


def pulled_stay(force, *, initial=2000.0, span=200.0, area=0.01, unit_weight=77.0):
    """A level stay whose free end is pulled along it."""
    frame = build_frame(
        [(0, 0), (span, 0)], stays=[(0, 1, 0, 1, 2)], loads=[(3, 3)], supports=[0, 1, 2, 4, 5],
        stay_unit_weight=unit_weight, nonlinear=True,
    )  # fmt: skip
    return solved(frame, MODULUS, area, initial, -np.asarray(force))


def catenary_span(horizontal, unstretched, weight, rigidity):
    """The span of a level elastic catenary, from Irvine, "Cable Structures"."""
    return horizontal * unstretched / rigidity + 2 * horizontal / weight * np.arcsinh(
        weight * unstretched / (2 * horizontal)
    )
