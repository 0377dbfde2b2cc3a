"""The load-transfer solver against closed forms and SciPy's integration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from betagrid.models.contract import Batch
from betagrid.models.micropile import Micropile
from betagrid.models.micropile.assembly import assemble
from tests.models.micropile.reference import (
    CASED,
    DRY,
    TABLE_1,
    Integrated,
    by_rule,
    hyperbolic,
    linear_head_stiffness,
    of_layers,
    pile,
)  # fmt: skip
from tests.models.sand.harness import design_of

SHARES_OF_CAPACITY = np.array([1e-9, 0.01, 0.5, 0.9, 0.999, 1 - 1e-6])


@pytest.mark.parametrize(
    ("stiffness", "length", "axial_stiffness", "tip"),
    [(20, 10, 1e12, 0), (20, 11.5, 1.63e6, 0), (20, 11.5, 1.63e6, 5000), (500, 60, 1e5, 0), (1e5, 100, 1e4, 0)],
)
def test_linear_springs_give_the_closed_form(stiffness, length, axial_stiffness, tip):
    got = pile(
        wanted=["settlement"],
        layers=[{"bottom": length, "stiffness": stiffness, "friction": 1e15}],
        length=length,
        axial_stiffness=axial_stiffness,
        **({"tip_stiffness": tip, "tip_resistance": 1e15} if tip else {}),
    )
    head = linear_head_stiffness(stiffness, 0.1652, length, axial_stiffness, tip * np.pi * 0.1652**2 / 4)
    assert got.outputs["settlement"] == pytest.approx(412 / head, rel=5e-6)


def test_an_endless_pile_on_hyperbolic_springs_gives_the_closed_form():
    """The first integral of the pile's equation is P² = 2·EA·πD·∫t dz."""
    layers = [{"bottom": 300, "stiffness": 2000, "friction": 100}]
    got = pile(wanted=["settlement"], layers=layers, length=300, axial_stiffness=1e4).outputs["settlement"]
    exact = brentq(lambda z: 20 * np.pi * 0.1652 * 100 * (z - 0.05 * np.log1p(z / 0.05)) - 412**2, 1, 1e4)
    assert got == pytest.approx(exact, rel=5e-6)


@pytest.mark.parametrize(
    ("inputs", "reference"),
    [
        ({"layers": TABLE_1}, Integrated(of_layers(TABLE_1))),
        ({"spt_n": 20}, Integrated([(11.5, by_rule(20))])),
        ({"spt_n": 30, "length": 50, "axial_stiffness": 2e5}, Integrated([(50, by_rule(30))], axial_stiffness=2e5)),
        (
            {
                "layers": [{"bottom": 4.321, "spt_n": 15}, {"bottom": 30, "stiffness": 80, "friction": 300}],
                "unbonded_length": 2.2,
                "tip_stiffness": 900,
                "tip_resistance": 8000,
            },
            Integrated(
                [(2.2, lambda *_: 0.0), (4.321, by_rule(15)), (11.5, hyperbolic(80, 300))], tip=hyperbolic(900, 8000)
            ),
        ),
    ],
)
def test_hyperbolic_springs_agree_with_scipy_from_tiny_loads_to_capacity(inputs, reference):
    inputs, reference = inputs | {"axial_stiffness": reference.axial_stiffness}, replace(reference, tolerance=1e-13)
    loads = SHARES_OF_CAPACITY * pile(**inputs).outputs["ultimate_capacity"]
    got = pile({"load": loads}, **inputs).outputs
    assert got["settlement"] == pytest.approx([reference.settlement(load) for load in loads], rel=2e-5)
    assert got["davisson_load"] == pytest.approx(reference.davisson_load(), rel=1e-5)


def test_the_profile_agrees_with_scipy():
    got, reference = pile(layers=TABLE_1, load=824, **CASED).outputs, Integrated(of_layers(TABLE_1))
    tip = reference.log_tip_slip(824)
    slip, force = np.transpose([reference.state(tip, depth) for depth in got["depth"][:, 0]])
    assert got["slip"][:, 0] == pytest.approx(slip, rel=1e-5)
    assert got["axial_force"][:, 0] == pytest.approx(force, rel=1e-5)
    springs = [next(t for bottom, t in reference.layers if bottom >= depth) for depth in got["depth"][:, 0]]
    assert got["shaft_friction"][:, 0] == pytest.approx([t(z, 0) for t, z in zip(springs, slip, strict=True)], rel=1e-5)


def test_the_error_falls_as_the_fourth_power_of_the_step():
    model = Micropile()
    solver = assemble(Batch(design_of(model, spt_n=25, length=25, **CASED), 1)).pile
    exact = Integrated([(25, by_rule(25))], tolerance=1e-13).settlement(900)
    steps = np.array([0.2, 0.1, 0.05, 0.025])
    errors = [abs(replace(solver, fineness=step).settlement(np.array([900.0]))[0] - exact) for step in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(4, abs=0.4)


def test_the_curve_passes_through_the_settlements_of_its_own_loads_and_crosses_davissons_line():
    curve = {name: values[..., 0] for name, values in pile(layers=TABLE_1).outputs.items()}
    again = pile({"load": curve["curve_load"]}, ["settlement"], layers=TABLE_1).outputs["settlement"]
    assert again == pytest.approx(curve["curve_settlement"], rel=1e-10)
    assert (
        (curve["curve_settlement"] > curve["davisson_line"]) == (curve["curve_load"] > curve["davisson_load"])
    ).all()
    assert curve["curve_load"][-1] > curve["davisson_load"]


@pytest.mark.parametrize(
    ("name", "value", "inputs"),
    [
        ("spt_n", 25, {"spt_n": 25}),
        ("length", 11, {"spt_n": 25}),
        ("layers.2.bottom", 3.5, {"layers": TABLE_1}),
        ("relative_density", 50, {"silt_content": 7, "relative_density": 50, "unit_weight": 19, "load": 150, **DRY}),
    ],
)
def test_results_are_smooth_enough_for_finite_differences(name, value, inputs):
    got = pile(
        {name: value * (1 + 1e-6 * np.arange(20))}, ["settlement", "davisson_load", "serviceable_load"], **inputs
    )
    for values in got.outputs.values():
        assert abs(np.diff(values, 3)).max() < 1e-10 * values[0]
