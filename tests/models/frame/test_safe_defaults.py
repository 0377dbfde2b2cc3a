"""Frames written with as few keys as they accept. Each must give the safe number, or be refused by a key's name."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.bare import compute, refusal
from tests.models.frame.cases import (
    EULER,
    INERTIA,
    LENGTH,
    RIGIDITY,
    STEEL,
    beam_column_midspan,
    frame,
    member,
    node,
    straight_beam,
)

STRONG = STEEL | {"strength": 355}
SECTION_MODULUS = INERTIA / STEEL["fibre"]
WITHOUT_INERTIA = {"name": "steel", "modulus": 2e5, "area": 1e-3, "strength": 355}


def perry(thrust, critical, bow=LENGTH / 1000, area=STEEL["area"]):
    """In MPa. From Timoshenko and Gere, "Theory of Elastic Stability"."""
    return (thrust / area + thrust * bow / (1 - thrust / critical) / SECTION_MODULUS) / 1000


def simple_span(section=STRONG, loads=(), kind="beam", deck=None, **inputs):
    nodes = [node("A", 0, 0, "pinned"), node("B", LENGTH, 0, "roller")]
    return frame(nodes, [member("A", "B", kind=kind, deck=deck)], loads, [section], **inputs)


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
@pytest.mark.parametrize("pieces", [1, 4])
@pytest.mark.parametrize(
    ("left", "right", "critical"), [("pinned", "roller", EULER), ("fixed", None, EULER / 4)], ids=["pinned", "free"]
)
def test_a_column_has_perrys_stress_however_it_is_divided(left, right, critical, pieces, theory):
    study = straight_beam(pieces, left, right, at_end={"fx": -0.7 * critical}, theory=theory)
    assert compute(study)["largest_stress"] == pytest.approx(perry(0.7 * critical, critical), rel=5e-3)


def test_a_section_may_have_its_own_bow_and_a_tie_has_none():
    bowed = straight_beam(1, "pinned", "roller", at_end={"fx": -1000}, section=STEEL | {"bow": 0.004})
    assert compute(bowed)["largest_stress"] == pytest.approx(perry(1000, EULER, 0.04), rel=2e-3)
    for thrust, inputs in ((-1000, {"bow": 0}), (1000, {})):
        study = straight_beam(1, "pinned", "roller", at_end={"fx": thrust}, **inputs)
        assert compute(study)["largest_stress"] == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_a_columns_beta_is_that_of_perrys_formula_by_quadrature(method):
    study = simple_span(STRONG, [{"node": "B", "fx": "= -P"}]) | {
        "random": {
            "P": {"distribution": "gumbel", "mean": 1150, "cov": 0.12},
            "sections.steel.strength": {"distribution": "lognormal", "cov": 0.07},
        },
        "analysis": {"method": method},
    }
    scale, spread = 0.12 * 1150 * np.sqrt(6) / np.pi, np.sqrt(np.log(1 + 0.07**2))

    def density_of_failure(u):
        strength = 355 * np.exp(spread * u - spread**2 / 2)
        capacity = optimize.brentq(lambda thrust: perry(thrust, EULER) - strength, 1, 0.9999 * EULER)
        return stats.norm.pdf(u) * stats.gumbel_r.sf(capacity, 1150 - np.euler_gamma * scale, scale)

    exact = stats.norm.isf(integrate.quad(density_of_failure, -8, 8)[0])
    assert compute(study)["beta"] == pytest.approx(exact, abs=0.04)


def test_a_bar_that_can_be_compressed_needs_an_inertia():
    def bar(force):
        return simple_span(WITHOUT_INERTIA, [{"node": "B", "fx": force}], "bar")

    assert refusal(bar(-150)).place == "inputs.sections.steel.inertia"
    assert compute(bar(150))["largest_stress"] == pytest.approx(150, rel=1e-3)
    reversing = bar("= wind") | {"random": {"wind": {"mean": 20, "std": 15}}}
    assert refusal(reversing).place == "inputs.sections.steel.inertia"


@pytest.mark.parametrize("kind", ["beam", "bar"])
def test_a_member_bends_under_a_line_load_and_under_its_own_weight(kind):
    """wL²/8, with 78.5 kN/m³ on 0.01 m²."""
    loaded = simple_span(loads=[{"member": "AB", "wy": -4}], kind=kind)
    assert compute(loaded)["largest_stress"] == pytest.approx(4 * 12.5 / SECTION_MODULUS / 1000, rel=1e-3)
    heavy = simple_span(STRONG | {"unit_weight": 78.5}, kind=kind)
    assert compute(heavy)["largest_stress"] == pytest.approx(0.785 * 12.5 / SECTION_MODULUS / 1000, rel=1e-3)


def test_a_bar_under_a_line_load_needs_an_inertia():
    error = refusal(simple_span(WITHOUT_INERTIA, [{"member": "AB", "wy": -4}], "bar"))
    assert error.place == "inputs.sections.steel.inertia" and "bends" in error.reason


@pytest.mark.parametrize(("left", "coefficient"), [("pinned", 5 / 384), ("fixed", 0.005416)])
def test_the_largest_displacement_is_found_inside_a_member(left, coefficient):
    """The coefficients of wL⁴/EI for a simple beam and a propped cantilever."""
    result = compute(straight_beam(1, left, "roller", uniform=3, theory="linear"))
    assert result["largest_displacement"] == pytest.approx(coefficient * 3 * LENGTH**4 / RIGIDITY, rel=2e-3)


def test_traffic_stands_at_its_worst_and_its_range_is_at_the_fibre():
    """wL²/8 + PL/4. The dead load adds to the stress, and not to its range."""
    study = simple_span(loads=[{"member": "AB", "wy": -2}], deck="yes", live_uniform=4, live_point=30)
    result, of_traffic = compute(study), (4 * 12.5 + 30 * 2.5) / SECTION_MODULUS / 1000
    assert result["largest_stress"] == pytest.approx(of_traffic + 25 / SECTION_MODULUS / 1000, rel=2e-3)
    assert result["stress_range"].item() == pytest.approx(of_traffic, rel=2e-3)


def test_there_is_no_stress_range_where_no_traffic_moves():
    for study in (
        simple_span(loads=[{"member": "AB", "wy": -2}]),
        simple_span(deck="yes", live_uniform=4, traffic="fixed"),
    ):
        assert np.isnan(compute(study | {"keep": ["stress_range"]})["stress_range"]).all()


def test_traffic_on_a_beam_column_is_amplified_as_a_dead_load_is():
    study = simple_span(STEEL | {"area": 10}, [{"node": "B", "fx": -0.6 * EULER}], deck="yes", live_uniform=4, bow=0)
    assert compute(study)["peak_moment"].item() == pytest.approx(beam_column_midspan(4, 0.6 * EULER)[1], rel=0.02)


def shallow_arch(**inputs):
    x = np.linspace(0, 40, 9)
    nodes = [node(f"n{i}", x[i], x[i] * (40 - x[i]) / 80, "pinned" if i in (0, 8) else None) for i in range(9)]
    members = [member(f"n{i}", f"n{i + 1}", deck="yes") for i in range(8)]
    section = {"name": "steel", "modulus": 210_000, "area": 0.0116, "inertia": 4.82e-4, "fibre": 0.25, "strength": 460}
    return frame(nodes, members, [{"member": each["name"], "wy": -8} for each in members], [section], bow=0, **inputs)


def arch_stress_with_traffic_as_dead_load(traffic):
    """The worst of the full solutions with the first few members loaded."""

    def stress(count):
        study = shallow_arch()
        study["inputs"]["loads"] += [{"name": f"q{i}", "member": f"n{i}n{i + 1}", "wy": -traffic} for i in range(count)]
        return compute(study)["largest_stress"].item()

    return max(map(stress, (3, 4, 5)))


def test_an_arch_under_traffic_has_the_stress_of_a_full_solution():
    """OpenSees gives 405 MPa with half the span loaded. Influence lines about the dead load give 340."""
    assert arch_stress_with_traffic_as_dead_load(16) == pytest.approx(405, rel=0.01)
    assert compute(shallow_arch(live_uniform=16))["largest_stress"] == pytest.approx(405, rel=0.02)


def test_traffic_is_solved_in_full_at_a_design_point_though_not_at_the_means():
    study = shallow_arch(live_uniform=1) | {"random": {"live_uniform": {"std": 5}}, "analysis": {"method": "form"}}
    failing = optimize.brentq(lambda traffic: arch_stress_with_traffic_as_dead_load(traffic) - 460, 10, 20, xtol=0.01)
    assert compute(study)["beta"] == pytest.approx((failing - 1) / 5, rel=0.02)


@pytest.mark.parametrize("wind", [-60, -0.5, 0, 0.5, 60])
def test_slack_bracing_sways_until_a_rod_takes_hold(wind):
    """The posts shorten, so both rods are slack at first. By statics, a rod then carries the wind times 5/4."""
    nodes = [node("A", 0, 0, "pinned"), node("B", 0, 3), node("C", 4, 3), node("D", 4, 0, "pinned")]
    members = [member(*ends, kind="bar") for ends in ("AB", "BC", "DC")]
    members += [member(*ends, "rod", kind="stay") for ends in ("AC", "DB")]
    loads = [{"node": "B", "fx": wind, "fy": -100}, {"node": "C", "fy": -100}]
    result = compute(frame(nodes, members, loads, [STEEL, {"name": "rod", "modulus": 2e5, "area": 5e-4}]))
    assert result["status"] == "ok"
    assert result["axial_force"].sel(member=["AC", "DB"]).max() == pytest.approx(1.25 * abs(wind), rel=0.01, abs=0.03)


def test_traffic_with_nowhere_to_act_is_refused():
    assert "deck: yes" in refusal(simple_span(live_point=150)).reason
    on_a_support = refusal(simple_span(deck="yes", live_point=150, traffic="fixed"))
    assert on_a_support.place == "inputs.live_point" and "support" in on_a_support.reason


@pytest.mark.parametrize(("x", "words"), [(4, "lies on the member AB"), (LENGTH, "does, but is not joined")])
def test_a_node_that_touches_a_member_is_joined_to_it_or_said_to_be_apart(x, words):
    def study(**keys):
        nodes = [node("A", 0, 0, "fixed"), node("B", LENGTH, 0), node("T", x, 3, "fixed"), node("P", x, 0.001, **keys)]
        return frame(nodes, [member("A", "B"), member("T", "P")], [{"node": "P", "fy": -100}])

    assert words in refusal(study()).reason
    assert compute(study(apart="yes"))["peak_moment"].sel(member="AB") == 0
