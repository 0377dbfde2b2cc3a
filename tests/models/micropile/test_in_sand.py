"""The link from the sand model to the pile, against quadrature and SciPy's integration."""

from dataclasses import replace

import numpy as np
import pytest

from betagrid.models.contract import Batch, Status
from betagrid.models.micropile import Micropile
from betagrid.models.micropile.assembly import assemble
from betagrid.models.micropile.springs import cylinder_stiffness, cylinders_of, elastic_point, shaft_friction
from betagrid.models.sand.soils import SOILS
from tests.models.micropile.reference import CASED, DRY, Integrated, by_rule, in_sand, pile, slip_by_quadrature
from tests.models.sand.harness import design_of, raised, sand

SAND = {"silt_content": 10, "relative_density": 60, "unit_weight": 19}
DRY_SAND = SAND | DRY


@pytest.mark.parametrize(("f", "g"), [(0.98, 0.17), (0.93, 0.07), (0.9999, 1.0), (0.0, 0.3)])
def test_the_curve_is_the_quadrature_of_shear_strain_over_the_radius(f, g):
    frictions, reach = 60 * np.array([1e-6, 0.1, 0.5, 0.9, 0.999]), np.log(24 / 0.08)
    slips = np.array([slip_by_quadrature(friction, 60, 5e4, f, g, 0.08, 24) for friction in frictions])
    springs = cylinder_stiffness(5e4, 0.08, reach), np.array(60.0), cylinders_of(f, g, reach)
    got, tangent, point = shaft_friction(slips, *springs, elastic_point(0.0))
    assert got == pytest.approx(frictions, rel=1e-10)
    assert tangent == pytest.approx(
        (shaft_friction(slips * (1 + 1e-6), *springs, point)[0] - got) / (1e-6 * slips), rel=1e-3
    )
    assert shaft_friction(10 * slips[-1:], *springs, elastic_point(0.0))[:2] == (60, 0)


def test_a_pile_through_the_water_table_agrees_with_scipy():
    friction = in_sand(SOILS[10], 0.6, lambda z: 19 * z - 9.81 * max(z - 3, 0), f=0.965, g=0.215)
    reference = Integrated([(3, friction), (11.5, friction)], tolerance=1e-8)
    heads = np.array([reference.state(log_tip_slip) for log_tip_slip in (-7, -2, 0, 0.7, 5)])
    got = pile({"load": heads[:-1, 1]}, **SAND, **CASED, water_table=3).outputs
    assert got["settlement"] == pytest.approx(heads[:-1, 0], rel=2e-4)
    assert got["ultimate_capacity"] == pytest.approx(heads[-1, 1], rel=2e-5)


def test_sand_carries_the_weight_of_the_layers_above():
    layers = [{"bottom": 4, "spt_n": 20, "unit_weight": 17}, {"bottom": 20, **SAND, "f": 0.9, "g": 0.3}]
    friction = in_sand(SOILS[10], 0.6, lambda z: 68 + 19 * (z - 4), f=0.9, g=0.3)
    slip, force = Integrated([(4, by_rule(20)), (11.5, friction)], tolerance=1e-8).state(-1)
    got = pile(layers=layers, load=force, **CASED, **DRY)
    assert got.outputs["settlement"] == pytest.approx(slip, rel=1e-4)
    assert "assumed_sand_friction" in raised(got)
    assert "assumed_f_g" not in raised(got)


def test_the_springs_take_their_modulus_and_angle_from_the_sand_model():
    got = pile(**DRY_SAND | {"silt_content": 7}, load=100)
    stress = 19 * got.outputs["tz_depth"][:, 0]
    soil = sand({"confining_stress": stress * 1.9 / 3}, silt_content=7, relative_density=60).outputs
    stiffness = soil["initial_shear_modulus"] / (0.0826 * np.log(2.5 * 11.5 * 0.85 / 0.0826))
    assert got.outputs["tz_stiffness"][:, 0] == pytest.approx(stiffness, rel=3e-3)
    strength = 0.45 * stress * np.tan(np.radians(soil["peak_friction_angle"]))
    assert got.outputs["tz_strength"][:, 0] == pytest.approx(strength, rel=3e-3)
    assert {"interpolated_soil", "assumed_f_g"} <= raised(got)


@pytest.mark.parametrize("basis", ["relative_density", "normalised_cone_resistance"])
def test_own_lines_replace_the_assumed_trend(basis):
    level = {"f_intercept": 0.9, "f_slope": 0, "g_intercept": 0.3, "g_slope": 0}
    got = pile({"trends.1.g_slope": [0, 1e-3]}, ["settlement"], **DRY_SAND, load=150, trends=[level], trend_basis=basis)
    settlement = got.outputs["settlement"]
    assert settlement[0] == pytest.approx(pile(**DRY_SAND, load=150, f=0.9, g=0.3).outputs["settlement"][0])
    assert settlement[1] < settlement[0]
    assert "assumed_f_g" not in raised(got)


def test_sand_is_solved_up_to_the_capacity_that_it_reaches_at_a_finite_slip():
    capacity = pile(**DRY_SAND).outputs["ultimate_capacity"]
    got = pile({"load": capacity * (1 - np.logspace(-1, -13, 13))}, ["settlement"], **DRY_SAND)
    assert (got.status == Status.OK).all()
    assert (np.diff(got.outputs["settlement"]) > 0).all()


def test_sand_that_makes_no_sense_is_out_of_range_sample_by_sample():
    got = pile({"silt_content": [10, 25, 10], "unit_weight": [19, 19, 9]}, **SAND, load=50, water_table=0)
    assert got.status.tolist() == [Status.OK, Status.OUT_OF_RANGE, Status.OUT_OF_RANGE]
    assert np.isnan(got.margins["capacity"]).tolist() == [False, True, True]


def test_steps_end_on_the_corner_where_sand_starts_to_slide():
    """Against steps a sixth as long. Near capacity that corner lies close to the tip, where the slip starts level."""
    rng, count = np.random.default_rng(0), 64
    varied = {"length": rng.uniform(4, 45, count), "axial_stiffness": 10 ** rng.uniform(5, 7, count)}
    solver = assemble(Batch(design_of(Micropile(), **SAND, water_table=3), count, varied)).pile
    loads = solver.capacity * (1 - 10 ** rng.uniform(-5, 0, count))
    assert solver.settlement(loads) == pytest.approx(replace(solver, fineness=0.02).settlement(loads), rel=1e-5)
