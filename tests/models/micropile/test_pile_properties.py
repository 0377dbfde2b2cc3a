"""What must hold for any pile in any ground."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betagrid.models.contract import Status
from tests.models.micropile.reference import pile

quick = settings(derandomize=True, deadline=None, max_examples=30)
soils = st.one_of(
    st.fixed_dictionaries({"spt_n": st.floats(1, 80)}),
    st.fixed_dictionaries({"stiffness": st.floats(0.5, 5000), "friction": st.floats(5, 1000)}),
    st.fixed_dictionaries({"silt_content": st.floats(0, 20), "relative_density": st.floats(0, 100)}),
)


@st.composite
def piles(draw):
    rows = draw(st.lists(soils, min_size=1, max_size=4))
    bottoms = np.cumsum([draw(st.floats(0.5, 15)) for _ in rows])
    return {
        "layers": [row | {"bottom": bottom, "unit_weight": 19} for row, bottom in zip(rows, bottoms, strict=True)],
        "length": bottoms[-1] * draw(st.floats(0.5, 1)),
        "diameter": draw(st.floats(0.1, 0.4)),
        "axial_stiffness": 10 ** draw(st.floats(4.5, 8)),
        "water_table": draw(st.floats(0, 20)),
    }


def capacity_of(inputs):
    return pile(wanted=["ultimate_capacity"], **inputs).outputs["ultimate_capacity"][0]


@quick
@given(piles())
def test_settlement_rises_ever_faster_with_load_whatever_else_is_in_the_batch(inputs):
    loads = capacity_of(inputs) * np.array([1e-8, 0.01, 0.2, 0.5, 0.8, 0.99, 0.99999])
    got = pile({"load": loads}, ["settlement"], **inputs)
    assert (got.status == Status.OK).all()
    assert (np.diff(got.outputs["settlement"] / loads) > 0).all()
    alone = pile(wanted=["settlement"], load=loads[3], **inputs).outputs["settlement"]
    assert alone == pytest.approx(got.outputs["settlement"][3], rel=1e-11)


@quick
@given(st.floats(5, 60), st.floats(3, 40), st.floats(0.05, 0.95))
def test_settlement_falls_and_davissons_load_rises_with_n(spt_n, length, share):
    inputs = {"spt_n": spt_n, "spt_n_limit": 100, "length": length}
    got = pile({"spt_n": [spt_n, spt_n + 1]}, load=share * capacity_of(inputs), **inputs).outputs
    assert got["settlement"][1] < got["settlement"][0]
    assert got["davisson_load"][0] < got["davisson_load"][1] < got["ultimate_capacity"][1]


@quick
@given(st.floats(5, 60), st.floats(3, 20), st.floats(0.05, 0.95))
def test_force_is_conserved_along_the_pile(spt_n, length, share):
    inputs = {"spt_n": spt_n, "length": length, "tip_stiffness": 500, "tip_resistance": 4000}
    load = share * capacity_of(inputs)
    got = {name: values[..., 0] for name, values in pile(load=load, **inputs).outputs.items()}
    force, friction = got["axial_force"], got["shaft_friction"]
    assert force[0] == pytest.approx(load, rel=1e-10)
    assert force[-1] == pytest.approx(np.pi * 0.1652**2 / 4 / (1 / (500 * got["slip"][-1]) + 1 / 4000))
    # Simpson's rule, leaving out the top, where friction climbs too steeply for it.
    shed = np.pi * 0.1652 * length / 150 * (friction[4:-2:2] + 4 * friction[5:-1:2] + friction[6::2])
    assert force[4:-2:2] - force[6::2] == pytest.approx(shed, rel=2e-4)


@quick
@given(piles(), st.floats(0.05, 0.95))
def test_cutting_a_layer_in_two_changes_nothing(inputs, share):
    first = inputs["layers"][0]
    cut = inputs | {"layers": [first | {"bottom": share * first["bottom"]}, *inputs["layers"]]}
    load = 0.6 * capacity_of(inputs)
    whole, parts = (pile(wanted=["settlement"], load=load, **one).outputs["settlement"] for one in (inputs, cut))
    assert parts == pytest.approx(whole, rel=2e-4)
