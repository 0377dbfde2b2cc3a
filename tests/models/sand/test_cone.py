"""Cavity expansion against Vesić's closed form and SciPy, and the way back from q_c."""

import numpy as np
import pytest

from betagrid.models.contract import Status
from betagrid.models.sand.cavity import expand_cavity
from betagrid.models.sand.soils import SOILS
from tests.models.sand.harness import QUARTZ, raised, sand
from tests.models.sand.reference import cavity, vesic_limit_pressure


@pytest.mark.parametrize(("stress", "modulus", "angle"), [(100, 5e4, 35), (20, 1e5, 42), (400, 4e4, 28)])
def test_constant_angles_give_vesics_limit_pressure(stress, modulus, angle):
    soil = QUARTZ._replace(critical_friction_angle=angle)
    got = expand_cavity(soil, 0.5, stress, modulus, limits=(0, 0)).limit_pressure
    assert got == pytest.approx(vesic_limit_pressure(stress, modulus, angle), rel=2e-3)


@pytest.mark.parametrize("soil", [QUARTZ, SOILS[0], SOILS[10]])
@pytest.mark.parametrize(("density", "stress"), [(0.3, 100), (0.9, 10)])
def test_the_kernel_agrees_with_scipys_march(soil, density, stress):
    assert expand_cavity(soil, density, stress, 5e4) == pytest.approx(cavity(soil, density, stress, 5e4), rel=5e-4)


def test_quartz_sand_is_within_half_again_of_baldi():
    density, stress = (grid.ravel() for grid in np.meshgrid([30, 50, 70, 90], [50, 100, 200, 400]))
    got = sand({"relative_density": density, "confining_stress": stress}, k0=0.45, **QUARTZ._asdict()).outputs
    baldi = 0.157 * stress**0.55 * np.exp(0.0241 * density)
    assert got["baldi_cone_resistance"] == pytest.approx(baldi)
    assert abs(np.log(got["cone_resistance"] / baldi)).max() < np.log(1.5)
    assert got["normalised_cone_resistance"] == pytest.approx(100 * got["cone_resistance"] / np.sqrt(stress))


@pytest.mark.parametrize(
    ("soil", "ill"), [({"silt_content": 10}, True), ({"silt_content": 13}, True), (QUARTZ._asdict(), False)]
)
def test_the_way_back_returns_the_density_and_says_when_it_is_ill_conditioned(soil, ill):
    density = np.array([0, 30, 55, 70, 100])
    there = sand({"relative_density": density}, **soil).outputs
    back = sand({"measured_cone_resistance": there["cone_resistance"]}, measured_cone_resistance=15, **soil)
    assert back.outputs["density_index"] == pytest.approx(density, abs=1e-8)
    assert back.outputs["degradation_g"] == pytest.approx(there["degradation_g"])
    assert (back.flags["ill_conditioned"][1:4] == ill).all()
    assert {"density_from_cone", "isotropic_cone"} <= raised(back)


def test_baldis_way_back_is_his_formula_inverted():
    got = sand(measured_cone_resistance=10, vertical_stress=80, density_method="baldi").outputs
    assert got["density_index"] == pytest.approx(100 / 2.41 * np.log(10000 / (157 * 80**0.55)))


@pytest.mark.parametrize("method", ["cavity", "baldi"])
def test_a_resistance_that_no_density_gives_has_no_numbers(method):
    got = sand({"measured_cone_resistance": [0.5, 15, 90]}, measured_cone_resistance=15, density_method=method)
    assert got.status.tolist() == [Status.OUT_OF_RANGE, Status.OK, Status.OUT_OF_RANGE]
    assert got.flags["cone_out_of_reach"].tolist() == [True, False, True]
    assert np.isnan(got.outputs["initial_shear_modulus"]).tolist() == [True, False, True]


def test_cone_resistance_is_smooth_enough_for_finite_differences():
    got = sand({"relative_density": 55 + 1e-4 * np.arange(20)}, **QUARTZ._asdict()).outputs["cone_resistance"]
    assert abs(np.diff(got, 3)).max() < 1e-10 * got[0]
