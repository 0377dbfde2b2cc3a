"""The micropile model through its contract: outputs, statuses, flags and refusals."""

import numpy as np
import pytest

from betagrid.errors import InputError
from betagrid.models.contract import Status
from betagrid.models.micropile import Micropile
from tests.models.micropile.reference import CASED, DRY, TABLE_1, Integrated, by_rule, pile
from tests.models.sand.harness import design_of, raised

SAND = {"silt_content": 10, "relative_density": 60, "unit_weight": 19}
SECTION = {"spt_n": 25, "casing_thickness": 0.007, "bar_count": 4, "bar_diameter": 0.032, "grout_modulus": 25}
TIP = {"tip_stiffness": 500, "tip_resistance": 4000}


def test_every_declared_output_has_its_declared_shape():
    model, got = Micropile(), pile({"length": [8, 9, 10]}, layers=TABLE_1)
    axes = model.axes(design_of(model, layers=TABLE_1))
    assert {name: values.shape for name, values in got.outputs.items()} == {
        output.name: (*(axes[axis] for axis in output.axes), 3) for output in model.outputs
    }
    assert not got.outputs.keys() & ({declared.name for declared in model.inputs} | axes.keys())


@pytest.mark.parametrize("name", [output.name for output in Micropile.outputs])
def test_an_output_wanted_alone_is_the_same(name):
    inputs = {"spt_n": 25, "grout_compressive_strength": 30}
    assert pile(wanted=[name], **inputs).outputs == {name: pytest.approx(pile(**inputs).outputs[name])}


def test_an_overloaded_pile_keeps_all_that_does_not_depend_on_the_load():
    capacity = np.pi * 0.1652 * 11.5 * 4.69 * 20
    got = pile({"load": [0, 300, 600]}, spt_n=20, grout_compressive_strength=30)
    assert got.status.tolist() == [Status.OK, Status.OK, Status.OVERLOADED]
    assert got.outputs["settlement"][0] == 0
    assert got.margins["capacity"] == pytest.approx(capacity - np.array([0, 300, 600]))
    assert got.margins["settlement"][2] < 0
    unknown = {name for name, values in got.outputs.items() if np.isnan(values[..., 2]).any()}
    assert unknown == {"settlement", "axial_force", "slip", "shaft_friction"}
    assert got.outputs["allowable_load"] == pytest.approx(got.outputs["davisson_load"] / 2)


def test_ground_with_no_strength_is_overloaded():
    got = pile(spt_n=0)
    assert (got.status[0], got.outputs["davisson_load"][0], got.margins["settlement"][0]) == (
        Status.OVERLOADED,
        0,
        -412,
    )


def test_the_settlement_margin_is_zero_at_the_limit():
    settlement = pile(spt_n=25).outputs["settlement"][0]
    margins = pile({"settlement_limit": settlement * np.array([0.9, 1, 1.1])}, spt_n=25).margins["settlement"]
    assert margins[0] < 0 < margins[2]
    assert margins[1] == pytest.approx(0, abs=1e-8)


def test_layers_may_move_and_run_below_the_tip_but_not_stop_above_it():
    layers = [{"bottom": 5, "spt_n": 20}, {"bottom": 12, "spt_n": 50}]
    got = pile({"length": [4, 12, 12.1, 10], "layers.1.bottom": [5, 7, 5, 13]}, layers=layers, load=100)
    assert got.status.tolist() == [Status.OK, Status.OK, Status.OUT_OF_RANGE, Status.OUT_OF_RANGE]
    expected = np.pi * 0.1652 * 4.69 * np.array([4 * 20, 7 * 20 + 5 * 50, np.nan, np.nan])
    assert got.outputs["ultimate_capacity"] == pytest.approx(expected, nan_ok=True)
    assert got.flags["spt_extrapolated"][:2].tolist() == [False, True]


def test_the_t_z_curves_are_the_rule_at_mid_layer():
    got = pile(layers=[{"bottom": 4, "spt_n": 20}, {"bottom": 20, "spt_n": 30}, {"bottom": 30, "spt_n": 30}]).outputs
    assert got["tz_depth"][:2, 0] == pytest.approx([2, 7.75])
    assert got["tz_friction"][1, :, 0] == pytest.approx(by_rule(30)(got["tz_slip"][:, 0], 7.75))
    assert not got["tz_friction"][2].any()


def test_n_along_the_pile_is_a_layer_for_each_segment():
    counts = np.array([[15, 30], [35, 18], [22, 40]])
    got = pile({"spt_n": counts}, spt_n=25, length=12, segments=3, **CASED)
    for sample in range(2):
        reference = Integrated([(4 * (row + 1), by_rule(n)) for row, n in enumerate(counts[:, sample])])
        assert got.outputs["settlement"][sample] == pytest.approx(reference.settlement(412), rel=1e-5)
    model = Micropile()
    assert model.member_positions(design_of(model, length=12, segments=3), "segment") == pytest.approx([2, 6, 10])


def test_a_section_adds_up_its_parts_and_loses_its_grout_in_uplift():
    steel = np.pi * 0.007 * (0.1652 - 0.007) + np.pi * 0.032**2
    grout = np.pi * 0.0826**2 - steel
    assert pile(**SECTION).outputs["pile_stiffness"] == pytest.approx(200e6 * steel + 25e6 * grout)
    assert pile(**SECTION, direction="uplift").outputs["pile_stiffness"] == pytest.approx(200e6 * steel)


def test_uplift_has_no_tip_and_its_own_friction():
    pulled = pile(spt_n=30, direction="uplift", uplift_friction_ratio=0.75, **TIP, **CASED)
    assert pulled.outputs["settlement"] == pytest.approx(Integrated([(11.5, by_rule(22.5))]).settlement(412), rel=1e-5)
    assert {"uplift_extrapolated", "unused_input"} <= raised(pulled)


@pytest.mark.parametrize(
    ("inputs", "flags"),
    [
        ({"spt_n": 15, "diameter": 0.15}, set()),
        ({"spt_n": 35, "diameter": 0.3}, set()),
        ({"spt_n": 36}, {"spt_extrapolated"}),
        ({"spt_n": 20, "diameter": 0.6}, {"diameter_extrapolated"}),
        ({"spt_n": 20, "axial_stiffness": 1.63e6}, set()),
        ({"spt_n": 20, "axial_stiffness": None}, {"assumed_axial_stiffness"}),
        ({"spt_n": 20, "water_table": 2}, {"unused_input"}),
        ({"layers": TABLE_1, "friction_coefficient": 5}, {"unused_input"}),
    ],
)
def test_flags(inputs, flags):
    assert raised(pile(**{"axial_stiffness": 2e6} | inputs)) == flags


@pytest.mark.parametrize(
    ("inputs", "place"),
    [
        ({}, "spt_n"),
        (SAND, "water_table"),
        ({"layers": TABLE_1, "length": 12}, "layers"),
        ({"layers": TABLE_1[::-1]}, "layers"),
        ({"layers": TABLE_1, "spt_n": 20}, "spt_n"),
        ({"layers": [{"spt_n": 20}]}, "layers.1"),
        ({"layers": [{"bottom": 12}]}, "layers.1"),
        ({"layers": [{"bottom": 12, "spt_n": 20, "f": 0.9}]}, "layers.1"),
        ({"layers": [{"bottom": 12, "spt_n": 20, "friction": 90}]}, "layers.1.spt_n"),
        ({"layers": [{"bottom": 12, "friction": 90}]}, "layers.1.stiffness"),
        ({"layers": [{"bottom": 2, "spt_n": 20}, {"bottom": 12, **SAND}]}, "layers.1.unit_weight"),
        ({"layers": [{"bottom": 12, **SAND, "silt_content": 30}], **DRY}, "layers.1.silt_content"),
        (SAND | {"spt_n": 20}, "spt_n"),
        (SAND | {"unit_weight": 9, "water_table": 1}, "unit_weight"),
        ({"spt_n": (20.0, 25.0)}, "spt_n"),
        ({"spt_n": 25, "unbonded_length": 11.5}, "unbonded_length"),
        ({"tip_resistance": 4000}, "tip_stiffness"),
        (SECTION | {"axial_stiffness": 2e6}, "axial_stiffness"),
        (SECTION | {"bar_diameter": 32}, "bar_diameter"),
        ({"spt_n": 25, "casing_thickness": 0.007}, "grout_modulus"),
        ({"spt_n": 25, "grout_modulus": 25, "direction": "uplift"}, "grout_modulus"),
    ],
)
def test_inputs_that_do_not_fit_are_refused_by_name(inputs, place):
    with pytest.raises(InputError) as refusal:
        pile(**inputs)
    assert refusal.value.place == f"inputs.{place}"
