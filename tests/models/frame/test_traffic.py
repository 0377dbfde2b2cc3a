"""Envelopes under worst traffic."""

import numpy as np
import pytest

from tests.bare import compute, raised
from tests.models.frame.cases import EULER, LENGTH, RIGIDITY, STEEL, frame, member, node, straight_beam


def with_traffic(study, **inputs):
    members = [row | {"deck": "yes"} for row in study["inputs"]["members"]]
    return study | {"inputs": study["inputs"] | {"members": members, "traffic": "worst", "theory": "linear"} | inputs}


def continuous(spans, **inputs):
    nodes = [node(f"n{i}", LENGTH * i, 0, "roller" if i else "pinned") for i in range(spans + 1)]
    return compute(with_traffic(frame(nodes, [member(f"n{i}", f"n{i + 1}") for i in range(spans)]), **inputs))


def test_a_simple_span_takes_both_loads_at_its_middle():
    study = straight_beam(2, "pinned", "roller", uniform=2)
    found = compute(with_traffic(study, live_uniform=3, live_point=20))
    assert found["peak_moment"].values == pytest.approx(5 * LENGTH**2 / 8 + 20 * LENGTH / 4)
    assert found["peak_shear"].values == pytest.approx(5 * LENGTH / 2 + 20)
    assert found["reaction_y_max"].values == pytest.approx([45, 0, 45]) and found[
        "reaction_y_min"
    ].values == pytest.approx([10, 0, 10])
    assert -found["uy"][1] == pytest.approx((5 * 5 * LENGTH**4 / 384 + 20 * LENGTH**3 / 48) / RIGIDITY, rel=1e-3)
    assert -found["uy_max"][1] == pytest.approx(5 * 2 * LENGTH**4 / 384 / RIGIDITY)


def test_two_spans_have_the_textbook_pattern_moments():
    """One span loaded gives 49/512 within it and lifts the far end by 1/16. Both give 1/8 over the middle support."""
    found = continuous(2, live_uniform=1)
    assert found["bending_moment_max"][0, 2] == pytest.approx(3 / 32 * LENGTH**2, rel=5e-3)
    assert found["bending_moment_min"][0, [2, 4]].values == pytest.approx([-100 / 32, -100 / 8], rel=5e-3)
    assert found["reaction_y_min"][0] == pytest.approx(-LENGTH / 16, rel=5e-3)


def test_a_point_load_finds_its_worst_place_within_a_span():
    """Over the middle of two spans the least moment is −PL/(6√3), and the greatest in a span 0.2074·PL."""
    found = continuous(2, live_point=1)
    assert found["bending_moment_min"][0, 4] == pytest.approx(-LENGTH / (6 * np.sqrt(3)), rel=5e-3)
    assert found["peak_moment"][0] == pytest.approx(0.2074 * LENGTH, rel=5e-3)


def test_a_viaduct_of_many_spans_gets_enough_points_in_each():
    """Far from the ends, the least moment over a support is −(1 + √3)/24 of qL²."""
    found = continuous(40, live_uniform=1)
    assert found["bending_moment_min"][19, 4] == pytest.approx(-(1 + np.sqrt(3)) / 24 * LENGTH**2, rel=0.01)


def test_a_truss_diagonal_reverses_under_traffic_on_its_chord():
    """By the lever rule and the method of sections, for the second diagonal of three panels."""
    nodes = [node("a", 0, 0, "pinned"), node("b", 4, 0), node("c", 8, 0), node("d", 12, 0, "roller")]
    nodes += [node("B", 4, 3), node("C", 8, 3)]
    bars = [member(*ends, kind="bar", deck="yes") for ends in ("ab", "bc", "cd")]
    bars += [member(*ends, kind="bar") for ends in ("aB", "BC", "Cd", "bB", "cC", "Bc")]
    section = {"name": "steel", "modulus": 2e5, "area": 2e-3}
    found = compute(frame(nodes, bars, [], [section], traffic="worst", theory="linear", live_uniform=6, live_point=9))
    force, diagonal = (6 * 1 + 9 / 3) * 5 / 3, found.sel(member="Bc")
    assert (diagonal["axial_force_min"], diagonal["axial_force_max"]) == pytest.approx((-force, force), rel=1e-3)
    assert diagonal["stress_range"] == pytest.approx(2 * force / 2e-3 / 1000, rel=1e-3)


def test_in_nonlinear_theory_the_dead_loads_thrust_enlarges_the_traffics_moments():
    """A point load at midspan gives (PL/4)·tan(u)/u, after Timoshenko and Gere."""
    study = straight_beam(4, "pinned", "roller", at_end={"fx": -EULER / 2}, section=STEEL | {"area": 10})
    found, u = compute(with_traffic(study, theory="nonlinear", live_point=1)), np.pi / 2 * np.sqrt(0.5)
    assert found["peak_moment"].max() == pytest.approx(LENGTH / 4 * np.tan(u) / u, rel=1e-4)


def test_traffic_that_buckles_a_pier_is_unstable():
    nodes = [node("A", 0, 0, "pinned"), node("B", 10, 0), node("C", 10, -LENGTH, "pinned")]
    members = [member("A", "B", deck="yes", hinges="end"), member("C", "B")]
    study = frame(nodes, members, [{"node": "B", "fy": -EULER / 10}], [STEEL | {"area": 10}])  # it hardly shortens
    found = compute(study | {"sweep": {"live_point": [EULER / 100, EULER / 2, EULER]}})
    assert list(found["status"]) == ["ok", "ok", "unstable"]
    assert found["buckling_factor"].values == pytest.approx([1 / 0.11, 1 / 0.6, 1 / 1.1], rel=1e-3)


def test_fixed_traffic_lies_on_the_whole_deck_and_says_that_there_is_worse():
    study = with_traffic(straight_beam(2, "pinned", "roller"), traffic="fixed", live_uniform=3, live_point=20)
    found = compute(study)
    assert found["peak_moment"].values == pytest.approx(3 * LENGTH**2 / 8 + 20 * LENGTH / 4)
    assert "traffic: worst" in found.attrs["notes"] and not raised(found)


@pytest.mark.parametrize("spans", [(150, 4, 150), (30, 26, 44), (10,) * 70])
def test_every_simple_span_has_its_own_worst_moments_however_short(spans):
    """At a share s of a simple span, they are s·(1 − s)·(qL²/2 + PL)."""
    nodes = [node(f"n{i}", x, 0, "roller" if i else "pinned") for i, x in enumerate(np.cumsum([0, *spans]))]
    beams = [member(f"n{i}", f"n{i + 1}", hinges="both") for i in range(len(spans))]
    found, length = (
        compute(with_traffic(frame(nodes, beams), live_uniform=27, live_point=600)),
        np.array(spans)[:, None],
    )
    share = found["place"].values
    expected = share * (1 - share) * (27 * length**2 / 2 + 600 * length)
    assert found["bending_moment_max"].values == pytest.approx(expected, abs=1e-3)
    assert found["peak_moment"].values == pytest.approx(expected[:, 2])


def test_a_stay_that_traffic_slackens_does_not_push_and_leaves_the_beam_its_whole_moment():
    """Once the tie-down is slack the beam is simply supported, with PL/4 under the load."""
    rope = {"name": "rope", "modulus": 2e5, "area": 1e-3}
    nodes = [node("A", 0, 0, "pinned"), node("M", 5, 0), node("B", LENGTH, 0, "roller"), node("G", 5, -8, "pinned")]
    members = [
        member("A", "M", deck="yes"),
        member("M", "B", deck="yes"),
        member("G", "M", "rope", kind="stay", tension=300),
    ]
    found = compute(frame(nodes, members, [], [STEEL, rope]) | {"sweep": {"live_point": [1, 50]}})
    light, heavy = found["axial_force_min"].sel(member="GM").values
    assert light > 5 and heavy == pytest.approx(0, abs=0.2) and heavy >= 0
    assert found["peak_moment"].sel(member="AM", live_point=50) == pytest.approx(50 * LENGTH / 4, rel=0.02)
    assert found["largest_displacement"].sel(live_point=50) == pytest.approx(50 * LENGTH**3 / (48 * RIGIDITY), rel=0.02)
