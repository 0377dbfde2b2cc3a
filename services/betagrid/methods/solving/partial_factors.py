"""Partial factors: how far each variable's design value lies beyond its characteristic one.

Used together, the design values put the solved design just on its limit state.
"""

import numpy as np
from scipy.special import ndtri

from betagrid.arrays import Array
from betagrid.methods.problem import Problem
from betagrid.probability.joint import Joint

_CONTENDING = 1.0
"""A mode that lies this much β beyond the nearest sets only the variables that no nearer mode depends on."""
_IDLE = 1e-3
"""A mode does not depend on a variable with a smaller share of its direction."""
_MOST_SCALED = 2.0


@np.errstate(all="ignore")
def partial_factors(problem: Problem, points: Array, betas: Array, limit_states: slice) -> dict[str, Array]:
    """Return the partial factors from the design points, (modes, variables), and βs of these limit states.

    A factor is x_k/x_d where a smaller size is worse, and x_d/x_k where a greater one is. Which is worse follows from
    the slope of the margin, since a correlation can drag a resistance above its median. A variable without a
    characteristic probability has its mean as x_k.
    """
    joint = problem.joint
    x, (characteristic, profile) = problem.as_components(points).T, np.ones((2, problem.dimension))
    for name, variable in joint.variables.items():
        rows, marginal = joint.rows[name], variable.marginal
        profile[rows] = variable.profile if variable.members and variable.profile is not None else 1
        probability = problem.setting.characteristic.get(name)
        score = None if probability is None else marginal.direction * ndtri([probability])
        characteristic[rows] = profile[rows] * (marginal.nominal if score is None else marginal.draw_from_normal(score))
    z, slope = _combined(joint, np.nan_to_num(joint.to_scores(x), posinf=0, neginf=0), betas)
    design = profile * joint.from_scores(_on_the_limit_state(problem, z, limit_states)[:, None])[:, 0]
    factor = np.where((slope > 0) == (characteristic > 0), design / characteristic, characteristic / design)
    # Across zero a ratio means nothing.
    found = {"characteristic_value": characteristic, "design_value": design}
    found["partial_factor"] = np.where(design * characteristic > 0, factor, np.nan)
    return {name: problem.spread_out(values, lambda _: np.nan) for name, values in found.items()}


def _combined(joint: Joint, z: Array, betas: Array) -> tuple[Array, Array]:
    """Return each variable's z in the mode in which it matters most, and the slope towards failure there.

    All are then scaled alike, until the first of the modes' planes is reached.
    """
    slopes, least = joint.distance_gradient(z) / betas, betas.min()
    shares = abs(slopes) / np.linalg.norm(slopes, axis=0)
    contending = np.where(betas < least + _CONTENDING, shares, 0)
    mode = np.where(contending.max(axis=1) > _IDLE, contending.argmax(axis=1), shares.argmax(axis=1))
    variables = np.arange(len(z))
    combined = (z * least / betas)[variables, mode]
    reach = (combined @ slopes / betas).max() if least > 0 else 1.0
    return combined / reach, slopes[variables, mode]


def _on_the_limit_state(problem: Problem, z: Array, limit_states: slice) -> Array:
    """Scale z onto the model's true limit state, unless the model is too slow to be called here."""
    from scipy.optimize import brentq

    def margin(scale: float) -> float:
        evaluation = problem.at(problem.joint.from_scores(scale * z[:, None]))
        return float(np.nan_to_num(evaluation.least_margins()[limit_states].min(), nan=-1.0, neginf=-1.0))

    if problem.spec.may_be_noisy or not margin(1 / _MOST_SCALED) * margin(_MOST_SCALED) < 0:
        return z
    return z * float(brentq(margin, 1 / _MOST_SCALED, _MOST_SCALED, xtol=1e-9))
