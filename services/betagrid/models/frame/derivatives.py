"""The stochastic finite element method: derivatives of a solution, from those of the equilibrium equations.

With the residual force R(U, a) = 0 and K = ∂R/∂U, each order solves K·U' = −(the rest of R'), the rest being R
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
    tangent = _residual(frame, Jet(properties.value[:, :1]), Jet(displacement, np.eye(count)))[0].first
    orders = np.zeros((2, count, properties.value.shape[1]))
    for order in (0, 1):
        rest = _residual(frame, properties, Jet(displacement, *orders))[0].parts[order + 1]
        orders[order, free] = -np.linalg.solve(tangent[np.ix_(free, free)], rest[free])
    moved = Jet(displacement, *orders)
    return moved, _residual(frame, properties, moved)[1]


def _residual(frame: Frame, given: Any, moved: Any) -> tuple[Jet, Forces]:
    """The equations of `assembly.py`, for all members at once and on jets. i and j are the ends' first freedoms."""
    beams, stays, nonlinear = frame.beams, frame.stays, frame.nonlinear
    i, j, chords = 3 * beams.first, 3 * beams.second, frame.chords[: len(beams), None]
    run, rise, length = chords.run, chords.rise, chords.length
    du, dv = moved[j] - moved[i], moved[j + 1] - moved[i + 1]
    half_load = (given[beams.dead_load] + given[beams.live_load]) * length / 2
    now = chord_motion(run, rise, length, du, dv, nonlinear)
    turn, _ = chord_turn(run, rise, length, du, dv, now.inverse_length, nonlinear)
    sway, bow = (moved[i + 2] + moved[j + 2]) / 2 - turn, (moved[i + 2] - moved[j + 2]) / 2
    stretching, bending = (given[beams.modulus] * given[rows] / length for rows in (beams.area, beams.inertia))
    law = beam_column(
        length, stretching, bending, half_load * now.cosine * length / 6, now.stretch, sway, bow, nonlinear
    )
    ends = beam_end_forces(now, law)
    shares = [(i, -ends.x), (i + 1, half_load - ends.y), (i + 2, ends.first_moment)]
    shares += [(j, ends.x), (j + 1, half_load + ends.y), (j + 2, ends.second_moment)]
    in_turn = np.arange(2 * len(beams)).reshape(2, -1).T.ravel()
    end_axial = np.concatenate([law.axial - half_load * now.sine, law.axial + half_load * now.sine])[in_turn]
    end_moment = np.concatenate([-ends.first_moment, ends.second_moment])[in_turn]

    i, j, chords = 3 * stays.first, 3 * stays.second, frame.chords[len(beams) :, None]
    run, rise, length, area = chords.run, chords.rise, chords.length, given[stays.area]
    now = chord_motion(run, rise, length, moved[j] - moved[i], moved[j + 1] - moved[i + 1], nonlinear)
    rigidity, weight = given[stays.modulus] * area, area * frame.stay_unit_weight * run
    tension, _ = stay_tension(rigidity, weight, given[stays.initial_tension], now.stretch / length, nonlinear)
    shares += [(i, -tension * now.cosine), (i + 1, -tension * now.sine)]
    shares += [(j, tension * now.cosine), (j + 1, tension * now.sine)]
    shares += [(frame.loads.freedom, given[frame.loads.force])]

    totals = np.zeros((3, *moved.value.shape))
    for freedoms, share in shares:
        for total, part in zip(totals, share.parts, strict=True):
            np.add.at(total, freedoms, part)
    residual: Any = Jet(*totals)
    return residual, Forces(end_axial, end_moment, tension, residual[frame.supports])
