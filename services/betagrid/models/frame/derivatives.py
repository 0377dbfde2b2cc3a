"""The stochastic finite element method: derivatives of a solution, from those of the equilibrium equations.

With the unbalanced force R(U, a) = 0 and K = ∂R/∂U, each order solves K·U' = −(the rest of R'), the rest being R
differentiated with that order of U held at zero. These are eqs. 5 and 12 of Han, Kwon, Jung and Shin, "The Reliability
Analysis of the Cable Stayed Bridge Considered to Correlation of the Random Variable", taken along a direction.
"""

from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.models.frame.jet import Jet
from betagrid.models.frame.members import beam_column, beam_end_forces, chord_motion, chord_turn, stay_tension
from betagrid.models.frame.structure import Forces, Frame


def differentiate_equilibrium(frame: Frame, properties: Jet, displacement: Array) -> tuple[Jet, Forces]:
    """The displacement and forces as jets, for (rows, directions) properties and the (freedoms, 1) solution."""
    count = len(displacement)
    free = np.setdiff1d(np.arange(count), frame.supports)
    tangent = _unbalanced(frame, Jet(properties.value[:, :1]), Jet(displacement, np.eye(count)))[0].first
    orders = np.zeros((2, count, properties.value.shape[1]))
    for order in (0, 1):
        rest = _unbalanced(frame, properties, Jet(displacement, *orders))[0].parts[order + 1]
        orders[order, free] = -np.linalg.solve(tangent[np.ix_(free, free)], rest[free])
    moved = Jet(displacement, *orders)
    return moved, _unbalanced(frame, properties, moved)[1]


def _unbalanced(frame: Frame, given: Any, moved: Any) -> tuple[Jet, Forces]:
    beams, nonlinear = len(frame.beams), frame.nonlinear
    i, j = 3 * frame.beams.T[:2]
    modulus, area, inertia, dead, live = (given[rows] for rows in frame.beams.T[2:])
    run, rise, length = frame.chords[:beams].T[:, :, None]
    du, dv, half_load = moved[j] - moved[i], moved[j + 1] - moved[i + 1], (dead + live) * length / 2
    cosine, sine, inverse, stretch = chord_motion(run, rise, length, du, dv, nonlinear)
    sway = (moved[i + 2] + moved[j + 2]) / 2 - chord_turn(run, rise, length, du, dv, inverse, nonlinear)[0]
    bow = (moved[i + 2] - moved[j + 2]) / 2
    stiffnesses = modulus * area / length, modulus * inertia / length
    axial, *moments = beam_column(length, *stiffnesses, half_load * cosine * length / 6, stretch, sway, bow, nonlinear)
    along_x, along_y, first, second = beam_end_forces(cosine, sine, inverse, axial, *moments[:2])
    shares = [(i, -along_x), (i + 1, half_load - along_y), (i + 2, first)]
    shares += [(j, along_x), (j + 1, half_load + along_y), (j + 2, second)]
    in_turn = np.arange(2 * beams).reshape(2, -1).T.ravel()
    end_axial = np.concatenate([axial - half_load * sine, axial + half_load * sine])[in_turn]

    i, j = 3 * frame.stays.T[:2]
    modulus, area, initial = (given[rows] for rows in frame.stays.T[2:])
    run, rise, length = frame.chords[beams:].T[:, :, None]
    cosine, sine, _, stretch = chord_motion(
        run, rise, length, moved[j] - moved[i], moved[j + 1] - moved[i + 1], nonlinear
    )
    tension, _ = stay_tension(modulus * area, area * frame.stay_unit_weight * run, initial, stretch / length, nonlinear)
    shares += [(i, -tension * cosine), (i + 1, -tension * sine), (j, tension * cosine), (j + 1, tension * sine)]
    shares += [(frame.loads[:, 0], given[frame.loads[:, 1]])]

    totals = np.zeros((3, *moved.value.shape))
    for freedoms, share in shares:
        for total, part in zip(totals, share.parts, strict=True):
            np.add.at(total, freedoms, part)
    unbalanced: Any = Jet(*totals)
    return unbalanced, Forces(end_axial, np.concatenate([-first, second])[in_turn], tension, unbalanced[frame.supports])
