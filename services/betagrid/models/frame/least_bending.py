"""Tensioning by least bending energy, with smooth and positive forces.

In linear theory the moments M and the stays' final forces T are linear in the initial tensions. Those minimise

    Σ ∫M²/EI ds  +  Σ (a·Δ²V)²·a/EI,

where Δ²V is the second difference of the vertical parts of T, from stay to stay along the deck. With the spacing a of
the anchors, a·Δ²V is a moment. So unevenness costs what that moment would, over one spacing of the deck.
"""

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.optimize import nnls

from betagrid.arrays import Array
from betagrid.models.contract import Status
from betagrid.models.frame.dead_load import DeadLoad, NoEquilibriumError
from betagrid.models.frame.kernel.layout import BEAM
from betagrid.models.frame.kernel.properties import INERTIA, MODULUS

_BOOLE = np.array([7, 32, 12, 32, 7]) / 90
"""Weights of the five places along a member, exact for the square of a parabola."""
_TRACE = 1e-7
"""Of the greatest weight. It goes to each stay's stretch, and settles a tension that bends nothing."""
_AT_THE_BOUND = 1 + 1e-6


def least_bending(load: DeadLoad, least: float) -> tuple[Array, bool]:
    """The initial tensions, and whether a stay is held at the least."""
    count, step = len(load.stays), 10 * least
    record = load.states(step * np.eye(count, count + 1, 1), nonlinear=False, diagrams=True).record
    rigidity = load.of_members(MODULUS) * load.of_members(INERTIA)
    beams = load.structure.shape.kinds == BEAM
    weights = np.sqrt(np.where(beams, load.structure.frame.chords.length / rigidity, 0)[:, None] * _BOOLE)

    def linear(values: Array) -> Array:
        """The constant, and then the slope by each initial tension."""
        return np.column_stack([values[:, 0], (values[:, 1:] - values[:, :1]) / step])

    forces, initial = linear(record.mean_axial[load.stays]), np.eye(count, count + 1, 1)
    uneven = np.diff((vertical_shares(load)[:, None] * forces)[chained(load)], 2, axis=0)
    terms = np.vstack([weights.reshape(-1, 1) * linear(record.moment), _penalty(load, rigidity) * uneven])
    terms = np.vstack([terms, _TRACE * max(abs(terms[:, 1:]).max(), _TRACE) * (forces - initial)])
    bounded = np.vstack([forces, initial])
    tensions = step * _least_squares_above(
        terms[:, 1:], -terms[:, 0] / step, bounded[:, 1:], (least - bounded[:, 0]) / step
    )
    final = forces[:, 0] + forces[:, 1:] @ tensions
    return load.with_sag(tensions[:, None], final[:, None])[:, 0], bool(final.min() < _AT_THE_BOUND * least)


def vertical_shares(load: DeadLoad) -> Array:
    chords = load.structure.frame.chords[load.stays]
    return abs(chords.rise) / chords.length


def _lower_nodes(load: DeadLoad) -> Array:
    rises = load.structure.frame.chords.rise[load.stays]
    return load.structure.shape.ends[load.stays, (rises < 0).astype(int)]


def _spacing(load: DeadLoad) -> float:
    return float(np.ptp(load.structure.shape.points[_lower_nodes(load), 0])) / max(len(load.stays) - 1, 1)


def chained(load: DeadLoad) -> Array:
    """The stays in order along the deck, without an anchor stay: one at either end that is anchored by a support."""
    shape = load.structure.shape
    anchors = shape.points[_lower_nodes(load)]
    order, supports = np.argsort(anchors[:, 0], kind="stable"), shape.points[(shape.supported | shape.sprung)[:, 1]]
    distances = np.linalg.norm(anchors[order[[0, -1]], None] - supports, axis=-1).min(axis=1, initial=np.inf)
    first, last = distances <= _spacing(load) / 2
    return order[int(first) : len(order) - int(last)]


def _penalty(load: DeadLoad, rigidity: Array) -> float:
    shape = load.structure.shape
    deck = (shape.kinds == BEAM) & np.isin(shape.ends, _lower_nodes(load)).any(axis=1)
    return float(np.sqrt(_spacing(load) ** 3 / rigidity[deck].mean())) if deck.any() else 1.0


def _least_squares_above(matrix: Array, target: Array, bounded: Array, bounds: Array) -> Array:
    """The x of least |matrix·x − target| with bounded·x ≥ bounds.

    With matrix = Q·R and z = R·x − Qᵀ·target, it is the shortest z in a polytope. The dual of that is a least-squares
    problem in weights that may not be negative.
    """
    scale = abs(matrix).max()
    q, r = qr(matrix / scale, mode="economic")
    unbounded = solve_triangular(r, q.T @ target / scale)
    faces = np.vstack([solve_triangular(r, bounded.T, trans="T"), bounds - bounded @ unbounded])
    faces /= np.maximum(np.linalg.norm(faces, axis=0), _TRACE)
    last = np.eye(len(faces))[-1]
    residual = faces @ nnls(faces, last, maxiter=30 * faces.shape[1])[0] - last
    if residual[-1] > -(_TRACE**2):  # no tensions keep every stay taut
        raise NoEquilibriumError(Status.NOT_CONVERGED)
    return unbounded - solve_triangular(r, residual[:-1] / residual[-1])
