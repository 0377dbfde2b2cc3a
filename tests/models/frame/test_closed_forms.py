import numpy as np
import pytest
from scipy.optimize import brentq

from betagrid.models.contract import Status
from betagrid.models.frame.members import stability_function, stay_tension
from betagrid.models.frame.structure import build_frame
from tests.models.frame.cases import (
    EULER,
    INERTIA,
    LENGTH,
    MODULUS,
    RIGIDITY,
    beam_column_midspan,
    catenary_span,
    pinned_beam,
    pulled_stay,
    solved,
    straight_beam,
)


def test_a_simply_supported_beam_matches_beam_theory():
    motion, forces, _ = pinned_beam(3.0, 0.0, nonlinear=False)
    assert -motion[4, 0] == pytest.approx(5 * 3 * LENGTH**4 / (384 * RIGIDITY), rel=1e-10)
    assert forces.moment[:, 0] == pytest.approx([0, 3 * LENGTH**2 / 8, 3 * LENGTH**2 / 8, 0], abs=1e-9)
    assert forces.reaction[:, 0] == pytest.approx([0, 15, 15], abs=1e-9)


@pytest.mark.parametrize("share_of_euler", [-3.0, 0.3, 0.9, 0.99])
def test_a_beam_column_matches_the_closed_form_up_to_near_buckling(share_of_euler):
    motion, forces, _ = pinned_beam(1e-3, share_of_euler * EULER)
    deflection, moment = beam_column_midspan(1e-3, share_of_euler * EULER)
    assert -motion[4, 0] == pytest.approx(deflection, rel=2e-4)
    assert forces.moment[1, 0] == pytest.approx(moment, rel=2e-4)


@pytest.mark.parametrize("pieces", [1, 2, 5])
def test_a_straight_column_is_unstable_just_past_the_euler_load_and_gives_no_numbers(pieces):
    motion, forces, status = pinned_beam(0.0, EULER * np.array([0.999, 1.001, 4.5, 30]), pieces=pieces)
    assert list(status) == [Status.OK, Status.UNSTABLE, Status.UNSTABLE, Status.UNSTABLE]
    assert np.isfinite(motion[:, 0]).all()
    assert np.isnan(motion[:, 1:]).all() and np.isnan(forces.axial[:, 1:]).all()


def test_an_end_moment_rolls_a_cantilever_into_a_circular_arc_with_fourth_order_convergence():
    angle, errors = 0.6, []
    exact = LENGTH / angle * np.array([np.sin(angle) - angle, 1 - np.cos(angle)])
    for pieces in (2, 4):
        frame = straight_beam(pieces, [0, 1, 2], [(3 * pieces + 2, 5)], True)
        motion, _, _ = solved(frame, MODULUS, 0.01, INERTIA, 0, 0, -angle * RIGIDITY / LENGTH)
        errors.append(abs(motion[-3:-1, 0] - exact).max())
    assert errors[1] < 1e-5
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.1)


def test_a_shallow_arch_past_its_limit_load_is_not_reported_as_standing():
    """Von Mises' two-bar truss snaps through at 2·EA·sin³α/(3√3), for a small α."""
    rise, area = 0.1, 0.01
    frame = build_frame(
        [(0, 0), (LENGTH, rise)], beams=[(0, 1, 0, 1, 2, 3, 3)], loads=[(4, 4)], supports=[0, 1, 3], nonlinear=True
    )
    limit = MODULUS * area * (rise / LENGTH) ** 3 / (3 * np.sqrt(3))
    motion, _, status = solved(frame, MODULUS, area, 1.0, 0, limit * np.array([0.98, 1.02, 1.5, 3, 10]))
    assert status[0] == Status.OK and -rise < motion[4, 0] < 0
    assert (status[1:] == Status.UNSTABLE).all()


def test_a_sagging_stay_follows_the_elastic_catenary():
    forces = np.array([1000.0, 1500, 3000, 6000])
    weight, rigidity = 0.77, MODULUS * 0.01
    unstretched = brentq(lambda length: catenary_span(2000, length, weight, rigidity) - 200, 190, 210)
    exact = catenary_span(forces, unstretched, weight, rigidity) - 200
    assert pulled_stay(forces).displacement[3] == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("weight", [0.0, 150.0])
def test_a_stay_never_pushes(weight):
    strain = np.linspace(-0.05, 0.005, 200)
    tension, _ = stay_tension(2e6, weight, 2000.0, strain, True)
    assert (tension > 0).all() and (np.diff(tension) > 0).all()
    if weight:
        assert (tension - 2000) / 2e6 + weight**2 / 24 * (2000.0**-2 - tension**-2) == pytest.approx(strain, abs=1e-12)
    else:
        assert tension == pytest.approx(np.maximum(2000 + 2e6 * strain, 0), abs=1e-3)


def test_the_stability_function_matches_its_trigonometric_form_over_its_range():
    x = np.linspace(-40, 9.5, 97)
    h = np.sqrt(x + 0j)
    assert stability_function(x)[0] == pytest.approx((x / (1 - h / np.tan(h))).real, rel=1e-4)
