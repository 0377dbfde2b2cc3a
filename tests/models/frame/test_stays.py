"""Tensioning and loss of stays, on frames that statics or superposition solve."""

import numpy as np
import pytest

from tests.bare import compute, raised
from tests.models.frame.cases import LENGTH, PROPPING_FORCE, STEEL, frame, member, node, propped_by_stays

ROPE = {"name": "rope", "modulus": 2e5, "area": 1e-3}


def hung_beam(stay=None, **inputs):
    """A beam on two supports under 12 kN/m, with a plumb stay at its middle."""
    nodes = [node("A", 0, 0, "pinned"), node("M", 5, 0), node("B", LENGTH, 0, "roller"), node("T", 5, 8, "pinned")]
    members = [member("A", "M"), member("M", "B"), member("T", "M", "rope", kind="stay", **(stay or {}))]
    loads = [{"member": name, "wy": -12} for name in ("AM", "MB")] + [{"node": "M", "fy": -1e-9, "case": "live"}]
    return frame(nodes, members, loads, [STEEL, ROPE], **{"theory": "linear"} | inputs)


@pytest.mark.parametrize("tensioning", ["least_bending", "trial"])
def test_both_rules_give_a_lone_stay_the_reaction_of_a_rigid_support(tensioning):
    """By Castigliano's theorem that is the force of least bending energy: 5/8 of the load."""
    found = compute(hung_beam(tensioning=tensioning, **{"loads.load2.fy": -500}))
    assert found["initial_tension"].sel(member="TM") == pytest.approx(5 / 8 * 12 * LENGTH, rel=1e-6)


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
def test_a_final_tension_is_the_force_under_dead_load(theory):
    found = compute(hung_beam({"final_tension": 40}, theory=theory))
    assert found["axial_force"].sel(member="TM") == pytest.approx(40, rel=1e-5)
    assert found["bending_moment"].sel(member="AM", place=1) == pytest.approx(150 - 40 * LENGTH / 4, rel=1e-4)


def test_a_final_tension_that_statics_forbids_fails_and_says_so():
    assert compute(propped_by_stays({"final_tension": PROPPING_FORCE}))["status"] == "ok"
    found = compute(propped_by_stays({"final_tension": 100}))
    assert found["status"] == "not_converged" and raised(found) == {"tensioning_failed"}


def test_a_corroded_stay_keeps_its_unstressed_length():
    """Two stays side by side then have one stress, and share the force as their areas."""
    found = compute(propped_by_stays({"tension": 50}, {"tension": 50, "loss": 0.6}))
    assert found["axial_force"].values[1:] == pytest.approx(PROPPING_FORCE * np.array([1, 0.4]) / 1.4)
    assert found["peak_stress"].values[1:] == pytest.approx(PROPPING_FORCE / 1.4)


def test_a_sweep_takes_each_stay_in_turn_and_a_sudden_loss_multiplies_the_change():
    study = propped_by_stays({"tension": 70}, {"tension": 30})
    found = compute(study | {"sweep": {"lost_stay": "all", "dynamic_factor": [1, 1.7]}})
    sound, forces = PROPPING_FORCE / 2 + np.array([20, -20]), found["axial_force"].sel(member=["stay1", "stay2"])
    assert list(found["lost_stay"]) == ["(none)", "stay1", "stay2"]
    assert forces.sel(lost_stay="(none)").values == pytest.approx(np.array([sound, sound]))
    assert forces.sel(lost_stay="stay2").values == pytest.approx(
        np.array([[sound[0] + f * sound[1], 0] for f in (1, 1.7)])
    )
    assert found["flags"].sel(flag="static_loss").values.tolist() == [[False, False], [True, False], [True, False]]


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
def test_losing_the_only_stay_is_a_collapse(theory):
    found = compute(propped_by_stays({"tension": 100}, theory=theory) | {"sweep": {"members.stay1.loss": [0.5, 1]}})
    assert list(found["status"]) == ["ok", "unstable"] and found["margin"][1] == -np.inf


def test_beta_falls_with_age_as_the_closed_form_says():
    """The stay's stress is T/(A·(1 − rate·age)), and its strength is normal."""
    study = propped_by_stays({"tension": 100, "loss": "= 0.009 * age"}) | {"sweep": {"age": [0, 50, 100]}}
    found = compute(study | {"random": {"sections.rope.strength": {"std": 160}}, "analysis": "form"})
    stress = PROPPING_FORCE / (1 - 0.009 * found["age"].values)
    assert found["beta"].values.ravel() == pytest.approx((1600 - stress) / 160, abs=1e-3)


def test_a_swept_dead_load_is_tensioned_for_anew_and_a_random_one_is_not():
    study = hung_beam(tensioning="least_bending", q=12, **{f"loads.load{number}.wy": "= -q" for number in (0, 1)})
    swept = compute(study | {"sweep": {"q": [12, 24]}})["initial_tension"].sel(member="TM")
    assert swept.values == pytest.approx([75, 150], rel=1e-6)
    random = compute(study | {"random": {"q": {"cov": 0.2}}, "analysis": "perturbation"}).sel(member="TM")
    assert random["initial_tension_std"] == 0 and random["axial_force_std"] > 1


@pytest.mark.parametrize("tensioning", ["least_bending", "trial"])
def test_a_suspension_bridges_hangers_each_get_their_share_of_the_deck(tensioning):
    """A parabolic cable carries an even load, which is 40 kN for each hanger here."""
    deck = [node(f"D{i}", 5 * i, 0, {0: "pinned", 20: "roller"}.get(i)) for i in range(21)]
    cable = [node(f"C{i}", 5 * i, 12 - i * (20 - i) / 10, None if i % 20 else "pinned") for i in range(21)]
    members = [member(f"D{i}", f"D{i + 1}") for i in range(20)]
    members += [member(f"C{i}", f"C{i + 1}", "cable", kind="stay") for i in range(20)]
    members += [member(f"C{i}", f"D{i}", "rope", kind="stay") for i in range(1, 20)]
    sections = [STEEL | {"inertia": 2e-3, "fibre": 0.5}, ROPE, {"name": "cable", "modulus": 160_000, "area": 4e-3}]
    loads = [{"member": beam["name"], "wy": -8} for beam in members[:20]]
    found = compute(frame(deck + cable, members, loads, sections, tensioning=tensioning))
    assert found["axial_force"].values[40:] == pytest.approx(40, rel=0.02) and not raised(found)
    assert found["largest_displacement"] < 0.01
