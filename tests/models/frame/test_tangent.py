"""The beam's hand-written tangent and shortening, against differences and integration of the plain equations."""

import numpy as np
import pytest

from betagrid.models.frame.kernel.beams import Bending, beam_column
from betagrid.models.frame.kernel.chords import chord_motion, chord_turn
from betagrid.models.frame.kernel.tangents import beam_tangent
from tests.models.frame import plain

RUN, RISE, LENGTH = 8.0, 6.0, 10.0
MODULUS, AREA, INERTIA = 2e8, 1e-3, 1e-2


def chord_and_law(motion, load=0.0):
    du, dv = motion[3:5] - motion[:2]
    now = chord_motion(RUN, RISE, LENGTH, du, dv, True)
    turn, _ = chord_turn(RUN, RISE, LENGTH, du, dv, now.inverse_length, True)
    sway, bow = (motion[2] + motion[5]) / 2 - turn, (motion[2] - motion[5]) / 2
    stiffnesses = MODULUS * AREA / LENGTH, MODULUS * INERTIA / LENGTH
    bent = Bending(sway, bow, load * now.cosine * LENGTH**3 / (12 * MODULUS * INERTIA))
    return now, beam_column(LENGTH, *stiffnesses, now.stretch, bent, True)


def plain_beam(motion, load=0.0):
    return plain.beam(np.zeros(2), np.array([RUN, RISE]), motion, MODULUS, AREA, INERTIA, load)


@pytest.mark.parametrize("seed", range(3))
def test_the_tangent_is_the_derivative_of_the_end_forces(seed):
    motion = np.random.default_rng(seed).normal(size=6) * 0.03
    now, law = chord_and_law(motion)
    differences = [(plain_beam(motion + step)[0] - plain_beam(motion - step)[0]) / 2e-6 for step in 1e-6 * np.eye(6)]
    # What the tangent leaves out is of the second order here. The term in N that it keeps is about 100 kN/m.
    assert beam_tangent(now, law, True) == pytest.approx(np.transpose(differences)[np.tril_indices(6)], abs=1.0)


def test_the_shortening_is_the_integral_of_half_the_squared_slope():
    motion = np.array([0, 0, 0.03, 0, 0, -0.01])
    assert chord_and_law(motion, load=5000)[1].axial == pytest.approx(plain_beam(motion, load=5000)[1], rel=1e-12)
