"""Adjoint gradients, against central differences of the whole model."""

import numpy as np
import pytest

from betagrid.methods.form.branches import Branches
from betagrid.methods.modes.failure_modes import FailureModes
from tests.bare import checked
from tests.models.bridge.harness import PAPERS_CHOICES
from tests.models.frame.cases import STEEL, frame, member, node
from tests.real_size import PAPER, five_storeys, with_inputs

BRIDGE = {
    "model": "bridge",
    "inputs": PAPERS_CHOICES | {"cable_area": [0.05, 0.06, 0.07] * 4},
    "random": PAPER["random"] | {"girder_inertia": {"distribution": "lognormal", "cov": 0.1, "per": "member"}},
    "correlation": [["cable_area", "girder_area", 0.5]],
    "limit_states": {"sag": "0.9 * tension_factor - midspan_deflection + tower_sway**2"},
}
_SECTIONS = [
    STEEL | {"strength": 355, "unit_weight": 78.5, "inertia": "= 1e-4 * depth**3", "fibre": "= 0.1 * depth"},
    {
        "name": "rope",
        "modulus": 2e5,
        "area": 1e-3,
        "inertia": 1e-5,
        "fibre": 0.1,
        "strength": 1500,
        "unit_weight": 78.5,
    },
]
GUYED_PORTAL = frame(
    [node("A", 0, 0, "pinned", spring_rotation=5e3), node("B", 0, 5), node("C", 8, 5), node("D", 8, 0, "fixed"),
     node("G", -6, 0, "pinned")],
    [member("A", "B"), member("B", "C", hinges="end"), member("D", "C"),
     member("G", "B", "rope", kind="stay", tension=60), member("A", "C", "rope", kind="bar", loss=0.2)],
    [{"node": "B", "fx": 20, "fy": "= -2 * snow"}, {"member": "BC", "wy": "= -snow / 10"}],
    _SECTIONS,
    self_weight_factor=1,
    bow=0,
    depth=1,
    snow=100,
) | {
    "random": {
        name: {"cov": 0.1}
        for name in (
            "depth", "snow", "self_weight_factor", "loads.load0.fx", "nodes.A.spring_rotation", "members.GB.tension",
            "members.AC.loss", "sections.rope.area", "sections.steel.strength",
        )
    },
    "limit_states": {
        "own": "members.GB.axial_force - members.BC.peak_moment + members.AB.peak_stress * nodes.C.rotation",
        "sway": "0.01 * depth - nodes.B.ux - nodes.C.uy",
    },
}  # fmt: skip


def gradients_and_calls(study):
    """Of every branch at a random point of its own: as found, by central differences, and the calls for each."""
    problem = checked(study).problem(0)
    branches = Branches(FailureModes(problem))
    branch, step = np.arange(branches.simple), 1e-4 * np.eye(problem.dimension)
    u = np.random.default_rng(0).standard_normal((problem.dimension, len(branch)))
    margins, before = branches.margins(u, branch), problem.evaluations
    found = branches.gradients(u, margins, branch, 1e-5)
    calls = (problem.evaluations - before) / len(branch)
    ahead, behind = ([branches.margins(u + way * each[:, None], branch) for each in step] for way in (1, -1))
    return found, np.subtract(ahead, behind) / 2e-4, calls


@pytest.mark.parametrize(
    "study",
    [
        BRIDGE,
        with_inputs(BRIDGE, theory="linear"),
        with_inputs(BRIDGE, lost_stay=2, dynamic_factor=1, girder_inertia=1.0),
        BRIDGE | {"check": ["sag"]},
        GUYED_PORTAL,
        GUYED_PORTAL | {"check": ["own", "sway"]},
        five_storeys(),
    ],
    ids=["bridge", "linear", "slender, with a stay lost", "its sag", "portal", "its expressions", "five storeys"],
)
def test_a_margins_whole_gradient_takes_a_few_model_calls(study):
    found, expected, calls = gradients_and_calls(study)
    assert (np.linalg.norm(found - expected, axis=0) < 1e-3 * np.linalg.norm(expected, axis=0)).all()
    assert calls < 6


@pytest.mark.parametrize("inputs", [{"traffic": "worst"}, {"lost_stay": 2, "dynamic_factor": 1.5}], ids=str)
def test_an_envelope_or_an_impact_gets_its_gradient_by_differences(inputs):
    study = with_inputs(BRIDGE, **inputs) | {"random": PAPER["random"], "check": ["cable", "sag"]}
    found, expected, calls = gradients_and_calls(study)
    assert (np.linalg.norm(found - expected, axis=0) < 1e-3 * np.linalg.norm(expected, axis=0)).all()
    assert calls == 15


def test_a_bowed_member_gets_a_gradient_that_counts_its_bow():
    study = with_inputs(BRIDGE, bow=0.001) | {"random": PAPER["random"], "check": ["tower"]}
    found, expected, _ = gradients_and_calls(study)
    assert (np.linalg.norm(found - expected, axis=0) < 1e-3 * np.linalg.norm(expected, axis=0)).all()


def test_a_member_whose_moment_is_on_a_kink_gets_its_gradient_by_differences():
    """A plumb column has no moment, and |M| no slope. Its stress is P/A, whatever its stiffness."""
    study = frame([node("A", 0, 0, "fixed"), node("B", 0, 4)], [member("A", "B")], [{"node": "B", "fy": -100}], bow=0)
    names = ["loads.load0.fy", *(f"sections.steel.{column}" for column in ("area", "modulus", "inertia", "fibre"))]
    study |= {"random": {name: {"cov": 0.1} for name in names}, "limit_states": {"g": "20 - members.AB.peak_stress"}}
    found, expected, calls = gradients_and_calls(study)
    assert found == pytest.approx(expected, abs=1e-4) and calls > 5
