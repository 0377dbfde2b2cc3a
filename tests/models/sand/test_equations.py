"""Stiffness, strength and degradation against the paper's equations and SciPy's root finder."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betagrid.models.sand import degradation, strength
from betagrid.models.sand.soils import SOILS
from betagrid.models.sand.trends import Trend, degradation_parameters
from betagrid.models.sand.vectors import sine
from tests.models.sand.harness import QUARTZ, raised, sand
from tests.models.sand.reference import bolton_peak, bolton_plane_peak, flow


def test_the_sine_is_numpys_and_refuses_angles_past_a_right_angle():
    angles = np.linspace(-89.9, 89.9, 101)
    assert sine(angles) == pytest.approx(np.sin(np.radians(angles)), abs=1e-15)
    assert np.isnan(sine(np.array([90.0, -120.0]))).all()


def test_stiffness_is_equations_4_and_8():
    got = sand(silt_content=5, relative_density=70, confining_stress=300).outputs
    e = 0.832 - 0.7 * (0.832 - 0.588)
    modulus = 372.6 * 100 ** (1 - 0.581) * (2.17 - e) ** 2 / (1 + e) * 300**0.581 / 1000
    assert got["void_ratio"] == pytest.approx(e)
    assert got["initial_shear_modulus"] == pytest.approx(modulus)
    assert got["initial_youngs_modulus"] == pytest.approx(2.3 * modulus)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from([*SOILS.values(), QUARTZ]), st.floats(0, 1), st.floats(0.1, 1e4))
def test_peak_angles_are_the_roots_that_scipy_finds(soil, density, stress):
    triaxial, plane = (strength.peak(soil, density, stress, gain).friction_angle for gain in (3, 5))
    assert triaxial == pytest.approx(bolton_peak(soil, density, stress), rel=1e-12)
    assert plane == pytest.approx(bolton_plane_peak(soil, density, stress), rel=1e-12)


def test_a_negative_index_is_clamped_or_kept_and_flagged_either_way():
    state = {"silt_content": 0, "relative_density": 70, "confining_stress": 300}
    held, free = sand(**state), sand(**state, dilatancy="free")
    assert held.outputs["peak_deviator"] == pytest.approx(300 * (flow(36.1) - 1))
    angle = free.outputs["peak_friction_angle"][0]
    assert angle == pytest.approx(36.1 + 3 * (0.7 * (5.61 - np.log(100 * (flow(angle) + 2))) + 0.31))
    assert "dilatancy_clamped" in raised(held) - raised(free)
    assert "dilatancy_unbounded" in raised(free) - raised(held)


@pytest.mark.parametrize("law", degradation.LAWS)
def test_the_curves_are_equations_1_to_3_and_9(law):
    got = sand(f=0.95, g=0.3, degradation_law=law).outputs
    ratio, deviator = got["stress_ratio"], got["deviator"]
    expected = {
        "duncan_chang": 1 - 0.95 * ratio,
        "fahey_carter": 1 - 0.95 * ratio**0.3,
        "lee_salgado": (1 - 0.95 * ratio**0.3) * ((300 + deviator) / 300) ** 0.668,
    }[law]
    assert got["modulus_ratio"] == pytest.approx(expected)
    assert deviator == pytest.approx(ratio * got["peak_deviator"])
    assert got["axial_strain"] / 100 == pytest.approx(deviator / (1000 * got["initial_youngs_modulus"] * expected))
    assert got["shear_strain"] == pytest.approx(1.15 * got["axial_strain"])


def test_lines_are_interpolated_between_silt_contents_and_flagged_beyond_their_tests():
    trends = [Trend(0.99, -0.001, 0.1, 0.001, 0, 30, 70), Trend(0.95, 0, 0.2, 0.002, 10, 30, 70)]
    f, g, extrapolated = degradation_parameters(np.array([50, 50, 50, 80]), np.array([0, 5, 15, 10]), trends)
    assert f == pytest.approx([0.94, 0.945, 0.95, 0.95])
    assert g == pytest.approx([0.15, 0.225, 0.3, 0.36])
    assert extrapolated.tolist() == [False, False, True, True]
