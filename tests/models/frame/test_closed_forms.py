import numpy as np
import pytest
from scipy.optimize import brentq

from betagrid.models.frame.kernel.stability_functions import bowing, stability_function
from betagrid.models.frame.kernel.stays import stay_tension
from tests.bare import compute, raised
from tests.models.frame.cases import (
    EULER,
    LENGTH,
    MODULUS,
    RIGIDITY,
    STEEL,
    beam_column_midspan,
    catenary_span,
    frame,
    member,
    node,
    pinned_beam,
    pulled_stay,
    straight_beam,
)


def test_a_simply_supported_beam_matches_beam_theory():
    found, moment = pinned_beam(3.0, 0.0, pieces=1, theory="linear"), 3 * LENGTH**2 / 8
    assert found["chord_deflection"].sel(place=0.5).item() == pytest.approx(5 * 3 * LENGTH**4 / (384 * RIGIDITY))
    assert found["bending_moment"].values[0] == pytest.approx(moment * np.array([0, 0.75, 1, 0.75, 0]), abs=1e-9)
    assert found["rotation"].values == pytest.approx(3 * LENGTH**3 / (24 * RIGIDITY) * np.array([-1, 1]))
    assert [*found["reaction_y"].values, found["peak_shear"].item()] == pytest.approx([15, 15, 15])


def test_a_peak_moment_is_found_between_the_places():
    """By statics it is R²/2q, where the shear is zero."""
    study = straight_beam(1, "pinned", "roller", uniform=4, at_end={"moment": -4 * LENGTH**2 / 14}, theory="linear")
    left = 4 * LENGTH * (1 / 2 - 1 / 14)
    assert compute(study)["peak_moment"].item() == pytest.approx(left**2 / (2 * 4), rel=1e-12)


def test_the_peak_stress_of_a_sloping_beam_takes_its_changing_axial_force():
    """The greatest of |N|/A + |M|·y/I from statics, on a fine grid."""
    nodes, section = [node("A", 0, 0, "pinned"), node("B", 6, 8, "roller")], STEEL | {"area": 2e-4}
    found = compute(frame(nodes, [member("A", "B")], [{"member": "AB", "wy": -5}], [section], theory="linear"))
    s = np.linspace(0, 10, 100_001)
    stress = abs(4 * (s - 5)) / 2e-4 + 3 * s * (10 - s) / 2 * 0.1 / 1e-4
    assert found["peak_stress"].item() == pytest.approx(stress.max() / 1000, rel=1e-9)


@pytest.mark.parametrize("pieces", [1, 2])
@pytest.mark.parametrize("share_of_euler", [-300.0, -3.0, 0.3, 0.9, 0.99])
def test_a_beam_column_matches_the_closed_form_up_to_near_buckling(share_of_euler, pieces):
    found = pinned_beam(1e-3, share_of_euler * EULER, pieces=pieces)
    deflection, moment = beam_column_midspan(1e-3, share_of_euler * EULER)
    ours = -found["uy"][1] if pieces == 2 else found["chord_deflection"][0, 2]
    tolerance = 5e-3 if share_of_euler < -10 else 2e-4
    assert (ours.item(), found["peak_moment"].max().item()) == pytest.approx((deflection, moment), rel=tolerance)


def test_a_beam_columns_end_draws_in_by_the_length_of_its_curve():
    """Half the integral of the squared slope, of Timoshenko and Gere's curve, and the elastic shortening."""
    thrust, x = 0.7 * EULER, np.linspace(-LENGTH / 2, LENGTH / 2, 20_001)
    k = np.sqrt(thrust / RIGIDITY)
    slope = (np.sin(k * x) / (k * np.cos(k * LENGTH / 2)) - x) / thrust
    expected = np.trapezoid(slope**2, x) / 2 + thrust * LENGTH / (MODULUS * 10)
    assert -pinned_beam(1.0, thrust, pieces=1)["ux"][1].item() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
@pytest.mark.parametrize("pieces", [1, 2, 5])
def test_a_straight_column_is_unstable_just_past_the_euler_load_and_gives_no_numbers(pieces, theory):
    found = pinned_beam(0.0, EULER * np.array([0.999, 1.001, 4.5, 30]), pieces=pieces, theory=theory)
    assert list(found["status"]) == ["ok", "unstable", "unstable", "unstable"]
    assert found["buckling_factor"].values == pytest.approx(
        1 / np.array([0.999, 1.001, 4.5, 30])
    ) and "low_buckling_factor" in raised(found[{"loads.load0.fx": 0}])
    assert found["ux"][0].notnull().all() and found["ux"][1:].isnull().all() and found["axial_force"][1:].isnull().all()


@pytest.mark.parametrize(
    ("left", "right", "times_euler"),
    [("fixed", None, 0.25), ("fixed", "roller", 4.493409**2 / np.pi**2), ("fixed", "holds_y_rotation", 4)],
)
def test_eulers_other_columns_have_their_buckling_factors(left, right, times_euler):
    found = compute(straight_beam(1, left, right, at_end={"fx": -EULER / 100}))
    assert found["buckling_factor"].item() == pytest.approx(100 * times_euler, rel=1e-6) and not raised(found)


def test_a_frame_in_tension_has_no_buckling_factor():
    assert compute(straight_beam(1, "fixed", None, at_end={"fx": 10}))["buckling_factor"] == np.inf


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
def test_a_bar_buckles_at_its_euler_load_if_it_has_an_inertia(theory):
    study = straight_beam(1, "pinned", "roller", theory=theory) | {
        "sweep": {"loads.load0.fx": [-EULER / 2, -1.1 * EULER]}
    }
    study["inputs"]["members.n0n1.kind"] = "bar"
    found = compute(study)
    assert list(found["status"]) == ["ok", "unstable"] and found["buckling_factor"][0] == pytest.approx(2)


def test_a_column_under_its_own_weight_is_flagged_until_it_is_divided():
    """Greenhill's load is 7.837·EI/L³."""

    def column(pieces):
        study = straight_beam(pieces, "fixed", None, theory="linear")
        study["inputs"]["loads"] = [
            {"name": m["name"], "member": m["name"], "wx": -20} for m in study["inputs"]["members"]
        ]
        return compute(study)

    assert "axial_force_varies" in raised(column(1)) and not raised(column(8))
    assert column(8)["buckling_factor"] == pytest.approx(7.837 * RIGIDITY / LENGTH**3 / 20, rel=0.01)


def test_an_end_moment_rolls_a_cantilever_into_a_circular_arc_with_fourth_order_convergence():
    angle, errors = 0.6, []
    exact = LENGTH / angle * np.array([np.sin(angle) - angle, 1 - np.cos(angle)])
    for pieces in (2, 4):
        found = compute(straight_beam(pieces, "fixed", None, at_end={"moment": angle * RIGIDITY / LENGTH}))
        errors.append(abs([found["ux"][-1], found["uy"][-1]] - exact).max())
        assert ("large_rotation" in raised(found)) == (pieces == 2)
    assert errors[1] < 1e-5
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.1)


def test_a_shallow_arch_past_its_limit_load_is_not_reported_as_standing():
    """Von Mises' two-bar truss snaps through at 2·EA·sin³α/(3√3), for a small α."""
    rise, bar = 0.1, {"name": "steel", "modulus": MODULUS / 1000, "area": 0.01}
    nodes = [node("A", 0, 0, "pinned"), node("B", LENGTH, rise, "holds_x")]
    study = frame(nodes, [member("A", "B", kind="bar")], [{"node": "B", "fy": 0}], [bar])
    limit = MODULUS * 0.01 * (rise / LENGTH) ** 3 / (3 * np.sqrt(3))
    found = compute(study | {"sweep": {"loads.load0.fy": -limit * np.array([0.98, 1.02, 1.5, 3, 10, 30, 100])}})
    assert list(found["status"]) == ["ok", *["unstable"] * 6] and -rise < found["uy"][0, 1] < 0


def test_a_toggle_is_unstable_under_every_load_past_its_limit():
    """Williams' toggle snaps through near 0.151 kN (OpenSees). Newton's method would leap to the far side."""
    strip = {"name": "steel", "modulus": 71016, "area": 1.1805e-4, "inertia": 3.7476e-10}
    nodes = [node("L", 0, 0, "fixed"), node("T", 0.3285744, 0.0098044), node("R", 0.6571488, 0, "fixed")]
    study = frame(nodes, [member("L", "T"), member("T", "R")], [{"node": "T", "fy": 0}], [strip])
    found = compute(study | {"sweep": {"loads.load0.fy": [-0.14, -0.16, -0.2, -0.3, -0.5, -1, -5]}})
    assert list(found["status"]) == ["ok", *["unstable"] * 6]
    assert found["uy"][0, 1] == pytest.approx(-0.0039522, rel=0.005)


def test_a_taut_string_carries_a_load_across_it_by_its_tension():
    """It is a mechanism in linear theory. The deflection solves 2·T·sin θ = P, with T = T₀ + EA·(1/cos θ − 1)."""
    rope = {"name": "steel", "modulus": 2e5, "area": 1e-3}
    nodes = [node("A", 0, 0, "pinned"), node("B", 10, 0), node("C", 20, 0, "pinned")]
    stays = [member(*ends, kind="stay", tension=20) for ends in ("AB", "BC")]
    angle = brentq(lambda a: 2 * (20 + 2e5 * (1 / np.cos(a) - 1)) * np.sin(a) - 30, 0, 1)
    assert compute(frame(nodes, stays, [{"node": "B", "fy": -30}], [rope]))["uy"][1] == pytest.approx(
        -10 * np.tan(angle)
    )


def test_of_two_crossed_ropes_the_one_in_compression_goes_slack():
    sections = [{"name": name, "modulus": 2e5, "area": area} for name, area in (("steel", 1), ("rope", 3e-3))]
    nodes = [node("A", 0, 0, "pinned"), node("B", 0, 3), node("C", 4, 3), node("D", 4, 0, "pinned")]
    members = [member(*ends, kind="bar") for ends in ("AB", "BC", "CD")]
    members += [member(*ends, "rope", kind="stay") for ends in ("AC", "BD")]
    study = frame(nodes, members, [{"node": "B", "fx": 8}], sections)
    assert compute(study)["axial_force"].values[3:] == pytest.approx([10, 0], abs=1e-3)
    assert "stay_pushes" in raised(compute(study | {"inputs": study["inputs"] | {"theory": "linear"}}))


def test_springs_a_bearing_and_self_weight_follow_statics():
    """The beam BC slides on the column AB's head, and its other end stands on a spring."""
    nodes = [node("A", 0, -4, "fixed"), node("H", 0, 0), node("B", 0, 0, rests_on="H", bearing="roller")]
    nodes += [node("C", 10, 0, "holds_x", spring_y=500)]
    study = frame(nodes, [member("A", "H"), member("B", "C")], [{"node": "B", "fx": 7}], [STEEL | {"unit_weight": 80}])
    found = compute(study | {"inputs": study["inputs"] | {"theory": "linear", "self_weight_factor": 1.5}})
    assert found["reaction_y"].values == pytest.approx([6 + 4.8, 0, 0, 6])
    assert found["reaction_x"].values == pytest.approx([0, 0, 0, -7], abs=1e-9)
    assert found["uy"].sel(node="C") == pytest.approx(-6 / 500) and found["peak_moment"][0] == pytest.approx(
        0, abs=1e-9
    )


def test_a_cantilever_of_two_thousand_members_is_no_mechanism_and_keeps_its_digits():
    found = compute(straight_beam(2000, "fixed", None, at_end={"fy": -1}, theory="linear"))
    assert found["uy"][-1] == pytest.approx(-(LENGTH**3) / (3 * RIGIDITY), rel=1e-8)


def test_a_sagging_stay_follows_the_elastic_catenary():
    forces = np.array([1000.0, 1500, 3000, 6000])
    weight, rigidity = 0.77, MODULUS * 0.01
    unstretched = brentq(lambda length: catenary_span(2000, length, weight, rigidity) - 200, 190, 210)
    assert pulled_stay(forces) == pytest.approx(catenary_span(forces, unstretched, weight, rigidity) - 200, rel=5e-3)


@pytest.mark.parametrize("weight", [0.0, 150.0])
def test_a_stay_never_pushes(weight):
    strain = np.linspace(-0.05, 0.005, 200)
    tension, _ = stay_tension(2e6, weight, 2000.0, strain)
    assert (tension > 0).all() and (np.diff(tension) > 0).all()
    if weight:
        assert (tension - 2000) / 2e6 + weight**2 / 24 * (2000.0**-2 - tension**-2) == pytest.approx(strain, abs=1e-12)
    else:
        assert tension == pytest.approx(np.maximum(2000 + 2e6 * strain, 0), abs=1e-3)


def trigonometric(x):
    h = np.sqrt(x + 0j)
    return (x / (1 - h / np.tan(h))).real


def test_the_stability_function_matches_its_trigonometric_form():
    x = np.concatenate([[-1e5, -300, -41], np.linspace(-40, 9.5, 97)])
    assert stability_function(x)[0] == pytest.approx(trigonometric(x), rel=1e-4)


def test_the_bowing_functions_are_the_derivatives_of_the_bending_energy():
    def energy(x):
        d = trigonometric(x)
        return np.array([-d, x / d, 1.5 / d, 2.25 * (1 / d - 1 / 3) / x])

    x = np.array([-500, -45, -20, -1, 1, 5, 9])
    assert np.array(bowing(x)) == pytest.approx((energy(x + 1e-4) - energy(x - 1e-4)) / 2e-4, rel=1e-4)


def test_a_small_arch_that_snaps_through_is_seen_beside_a_heavy_beam():
    """Von Mises' truss again. The beam holds nearly all of the frame's energy."""
    study = straight_beam(2, "pinned", "roller", uniform=5000, section=STEEL | {"area": 10, "inertia": 1})
    inputs, limit = study["inputs"], MODULUS * 1e-4 * 0.03**3 / (3 * np.sqrt(3))
    inputs["nodes"] += [node("A", 0, 5, "pinned"), node("B", 1, 5.03, "holds_x")]
    inputs["sections"] += [{"name": "rod", "modulus": MODULUS / 1000, "area": 1e-4}]
    inputs["members"] += [member("A", "B", "rod", kind="bar")]
    inputs["loads"] += [{"name": "apex", "node": "B", "fy": 0}]
    found = compute(study | {"sweep": {"loads.apex.fy": -limit * np.array([0.9, 1.1, 3, 6, 10, 20])}})
    assert list(found["status"]) == ["ok", *["unstable"] * 5]
