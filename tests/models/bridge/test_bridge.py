import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betagrid.models.bridge.geometry import geometry_of
from betagrid.models.contract import Status
from tests.bare import compute
from tests.models.bridge.harness import DEFAULTS, TABLE_2, TONF, bridge

DEAD_ONLY = {"live_uniform": 0.0, "live_point": 0.0}
LAYOUTS = list(TABLE_2)


def test_the_default_is_the_papers_frame():
    geometry = geometry_of(DEFAULTS)
    assert (len(geometry.nodes), len(geometry.beams), len(geometry.stays)) == (23, 22, 12)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_initial_tensions_are_within_six_percent_of_the_papers_table(layout):
    assert bridge(layout=layout).outputs["initial_tension"][:6, 0] / TONF == pytest.approx(TABLE_2[layout], rel=0.06)


@pytest.mark.parametrize(
    ("theory", "deflection", "tension", "tower_stress"),
    [("linear", 1.19134, 46036.8, 225.095), ("nonlinear", 1.21903, 46395.7, 235.244)],
)
def test_the_harp_matches_opensees_with_subdivided_members(theory, deflection, tension, tower_stress):
    found = bridge(layout="harp", theory=theory).outputs
    ours = found["midspan_deflection"][0], found["cable_tension"][0, 0], found["tower_stress"][0]
    assert ours == pytest.approx((deflection, tension, tower_stress), rel=1e-4)


def test_tensioning_reaches_the_fixed_point_of_the_papers_trial_method():
    tensions = np.full(12, 2e4)
    for _ in range(400):
        tensions = bridge(stay_tensions=tuple(tensions), **DEAD_ONLY).outputs["cable_tension"][:, 0]
    assert bridge().outputs["initial_tension"][:, 0] == pytest.approx(tensions, rel=1e-6)


def test_level_deck_tensioning_leaves_every_anchor_level_under_dead_load():
    found = bridge(tensioning="level_deck", **DEAD_ONLY).outputs
    assert np.delete(found["girder_deflection"][:, 0], 7) == pytest.approx(0, abs=1e-7)
    assert found["tower_sway"][0] == pytest.approx(0, abs=1e-7)


@settings(max_examples=25)
@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from(["linear", "nonlinear"]),
    st.integers(1, 12),
    st.floats(300, 400),
    st.floats(60, 100),
)
def test_reactions_balance_the_loads_and_their_moment(layout, theory, stays, span, height):
    design = DEFAULTS | {
        "layout": layout,
        "theory": theory,
        "stays_per_side": stays,
        "main_span": span,
        "side_span": 0.4 * span,
    }
    design["tower_height"] = height
    found, geometry = {name: values[..., 0] for name, values in bridge(**design).outputs.items()}, geometry_of(design)
    moved = float(theory == "nonlinear")
    x = found["girder_node_x"] + moved * found["girder_shift"]
    inward = np.repeat([1, -1], geometry.towers.shape[1])
    tower_x = (found["tower_node_x"] + moved * inward * found["tower_displacement"]).reshape(2, -1)
    girder = np.diff(found["girder_node_x"]) * design["girder_dead_load"]
    girder[geometry.main_span] *= 1 + design["live_uniform"] / design["girder_dead_load"]
    towers = np.diff(found["tower_node_height"].reshape(2, -1)) * design["tower_dead_load"]
    weights = np.array([*girder, *towers.ravel(), design["live_point"]])
    arms = np.array([*(x[1:] + x[:-1]) / 2, *((tower_x[:, 1:] + tower_x[:, :-1]) / 2).ravel(), x[len(x) // 2]])
    assert found["support_reaction"].sum() == pytest.approx(weights.sum(), rel=1e-8)
    assert found["support_reaction"] @ x[[0, stays, -1 - stays, -1]] == pytest.approx(weights @ arms, rel=1e-8)


def test_a_random_dead_load_keeps_the_designs_tensions_and_a_swept_one_does_not():
    nominal, heavier = bridge().outputs["initial_tension"], 1.2 * DEFAULTS["girder_dead_load"]
    assert bridge({"girder_dead_load": [heavier]}).outputs["initial_tension"] == pytest.approx(nominal)
    assert bridge(girder_dead_load=heavier).outputs["initial_tension"] == pytest.approx(1.2 * nominal, rel=0.01)


def test_a_collapsing_sample_has_no_numbers_and_leaves_its_neighbours_alone():
    response = bridge({"girder_inertia": [2.83, 0.02, 2.83]})
    assert response.status[1] != Status.OK and np.isnan(response.outputs["midspan_deflection"][1])
    assert response.outputs["midspan_deflection"][[0, 2]] == pytest.approx(
        bridge().outputs["midspan_deflection"][0], rel=1e-9
    )


def test_a_stay_that_would_push_is_flagged_in_linear_theory_and_slack_in_nonlinear():
    weak = {"tension_factor": np.where(np.arange(12) == 2, 0.01, 1.0)[:, None]}
    assert bridge(layout="radial", theory="linear", live_uniform=800.0).flags["stay_pushes"][0]
    response = bridge(weak, layout="radial", live_uniform=200.0)
    assert response.flags["stay_slack"][0] and response.outputs["cable_tension"].min() > 0
    assert not bridge().flags["stay_slack"][0]


def test_among_many_stays_those_that_would_push_are_held_in_tension_and_flagged():
    response = bridge(stays_per_side=12, layout="harp", cable_area=0.015)
    tensions = response.outputs["initial_tension"][:, 0]
    assert tensions.min() == pytest.approx(0.1 * 23 * TONF * 675 / 48) and tensions == pytest.approx(
        tensions[::-1], rel=1e-5
    )
    assert response.flags["tension_held"] and not bridge().flags["tension_held"]


def test_a_stress_that_peaks_between_stations_counts_and_is_flagged():
    """With one stay a side, a long side span is nearly simply supported, and has no node in its middle."""
    hinged = {"girder_inertia": (30.0, *[0.1] * 4, 30.0), "girder_fibre": (1.5, *[1e-3] * 4, 1.5)}
    response = bridge(stays_per_side=1, main_span=50.0, theory="linear", cable_area=1e-4, stay_tensions=1.0, **hinged)
    assert response.outputs["girder_stress"][0] == pytest.approx(23 * TONF * 150**2 / 8 * 1.5 / 30 / 1000, rel=0.1)
    assert response.outputs["girder_station_stress"].max() < response.outputs["girder_stress"][0] / 2
    assert response.flags["peak_between_stations"][0]
    assert not any(bridge(layout=layout).flags["peak_between_stations"][0] for layout in LAYOUTS)


def test_each_stay_has_its_own_area():
    areas = [0.09, 0.06, 0.04, 0.04, 0.05, 0.08]
    result = compute({"model": "bridge", "inputs": {"cable_area": areas + areas[::-1], "cable_weight_factor": 0}})
    assert result["cable_stress"] == pytest.approx((result["cable_tension"][:6] / areas).max().item() / 1000)


def test_a_sweep_over_stays_pads_the_shorter_bridges():
    result = compute({"model": "bridge", "sweep": {"stays_per_side": [2, 5]}})
    assert result["cable_tension"].notnull().sum("cable").values.tolist() == [8, 20]
