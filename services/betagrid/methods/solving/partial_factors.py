"""Partial factors: how far each variable's design value lies beyond its characteristic one."""

import numpy as np
from scipy.special import ndtri

from betagrid.arrays import Array
from betagrid.methods.problem import Problem


@np.errstate(all="ignore")
def partial_factors(problem: Problem, design_point: Array, beta: float) -> dict[str, Array]:
    """From a design point over all the study's variables. It calls no model.

    A factor is x_k/x_d where a smaller size is worse, and x_d/x_k where a greater one is. Which is worse follows from
    the margin's own slope, R⁻¹·z, since a correlation can drag a resistance above its median.
    """
    joint = problem.joint
    places = problem.spread_out(np.arange(problem.dimension, dtype=float), lambda _: np.nan)
    design, characteristic, z = np.full((3, problem.dimension), np.nan)
    design[places[~np.isnan(places)].astype(int)] = design_point[~np.isnan(places)]
    for name, variable in joint.variables.items():
        rows, marginal = joint.rows[name], variable.marginal
        profile = variable.profile if variable.members and variable.profile is not None else 1
        z[rows] = marginal.to_normal(design[rows] / profile)
        if (probability := problem.setting.characteristic.get(name)) is not None:
            characteristic[rows] = profile * marginal.draw_from_normal(ndtri(np.array([probability])))
    higher_is_worse = np.sign(beta) * np.linalg.solve(joint.normal, np.nan_to_num(z, posinf=0, neginf=0)) > 0
    factor = np.where(higher_is_worse == (characteristic > 0), design / characteristic, characteristic / design)
    return {
        "characteristic_value": problem.spread_out(characteristic, lambda _: np.nan),
        # Across zero a ratio means nothing.
        "partial_factor": problem.spread_out(np.where(design * characteristic > 0, factor, np.nan), lambda _: np.nan),
    }
