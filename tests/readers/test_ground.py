"""A site's file in a study. Capacities are the closed form π·D·Σ 4.69·N·h, and densities invert Baldi's equation."""

import numpy as np
import pytest

from betagrid import InputError
from tests.bare import checked, compute
from tests.readers.samples import AGS, LOAD_TEST, public

FILES = {"site.ags": AGS.encode(), "test.csv": LOAD_TEST.encode()}


def study(length=8, sweep=None, **ground):
    inputs = {"length": length, "diameter": 0.2, "load": 10}
    return {"model": "micropile", "inputs": inputs, "ground": {"file": "site.ags", **ground}, "sweep": sweep or {}}


def capacity(*blows_times_thickness):
    return pytest.approx(np.pi * 0.2 * 4.69 * sum(blows_times_thickness))


def test_each_count_holds_halfway_to_the_next_and_the_assumptions_are_told():
    result = compute(study(borehole="A"), FILES)
    assert result["ultimate_capacity"].item() == capacity(16 * 3, 24 * 3, 50 * 2)
    notes = " ".join(checked(study(borehole="A"), FILES).notes)
    for words in ("given N = 50: at 8 m", "halfway", "made ground at 0–1 m; clay at 5–8.45 m"):
        assert words in notes


def test_other_soils_can_be_left_without_friction():
    result = compute(study(borehole="A", other_soils="no_friction"), FILES)
    assert result["ultimate_capacity"].item() == capacity(16 * 2, 24 * 2)


@pytest.mark.parametrize(("key", "holes"), [("ground.borehole", "all"), ("borehole", ["A", "B"])])
def test_boreholes_are_swept(key, holes):
    found = compute(study(3, {key: holes}), FILES)["ultimate_capacity"]
    assert found.sel({key: "A"}).item() == capacity(16 * 3)
    assert found.sel({key: "B"}).item() == capacity(20 * 2, 30 * 1)


def test_a_short_borehole_is_named_and_does_not_stop_the_others():
    with pytest.raises(InputError, match=r"tip at 8 m: B at 3\.45 m"):
        checked(study(borehole="B"), FILES)
    swept = compute(study(3, {"borehole": "all", "length": [3, 8]}), FILES)
    assert swept["status"].values.tolist() == [["ok", "ok"], ["ok", "out_of_range"]]
    assert swept["ultimate_capacity"][1, 0].item() == capacity(20 * 2, 30 * 1) and "B at 3.45 m" in swept.attrs["notes"]
    assert swept["ultimate_capacity"][1, 1].isnull()
    extended = compute(study(borehole="B", extend_to="8 m"), FILES)
    assert extended["ultimate_capacity"].item() == capacity(20 * 2, 30 * 6)


@pytest.mark.parametrize("method", ["deterministic", "form", "auto", "monte_carlo", "sobol"])
def test_under_any_method_a_short_borehole_has_a_status_and_an_empty_one_a_note(method):
    log = b"Borehole,Depth (m),SPT N\nshort,1,18\nshort,2,19\nshort,3,20\ndeep,3,18\ndeep,9,24\nempty,3,\n"
    piles = study(sweep={"borehole": "all"}, file="site.csv") | {"random": {"load": {"mean": 400, "cov": 0.2}}}
    result = compute(piles | {"analysis": method}, {"site.csv": log})
    assert result["status"].to_series().to_dict() == {"short": "out_of_range", "deep": "ok"}
    assert "empty has no test with a value" in result.attrs["notes"]


def test_a_sounding_gives_the_pile_of_its_density():
    depths = np.arange(0.25, 6.5, 0.5)
    resistance = 0.157 * (18 * depths - 9.81 * np.maximum(depths - 2, 0)) ** 0.55 * np.exp(2.41 * 0.6)
    text = "depth_m,qc_mpa\n" + "".join(f"{z},{q}\n" for z, q in zip(depths, resistance, strict=True))
    sand, pile = {"silt_content": 5, "unit_weight": 18}, {"length": 6, "load": 30, "water_table": 2}
    sounded = compute({"model": "micropile", "inputs": pile, "ground": {"file": "c", **sand}}, {"c": text.encode()})
    uniform = compute({"model": "micropile", "inputs": pile | sand | {"relative_density": 60}})
    for name in ("ultimate_capacity", "settlement"):
        assert sounded[name].item() == pytest.approx(uniform[name].item(), rel=1e-3)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (study(), "has the boreholes A, B"),
        (study(borehole="C"), "no tests of a borehole 'C'"),
        (study(borehole=["A"]), "give one borehole"),
        (study(borehole="A", refusal=3), "Did you mean 'refusal_n'"),
        (study(borehole="A", decimal="x"), "ground.decimal"),
        (study(file="test.csv"), "neither SPT nor CPT"),
        (study(sweep={"ground.file": ["a"]}), "only ground.borehole"),
        (study(borehole="A") | {"inputs": {"spt_n": 20}}, "describes the ground already"),
        ({"model": "sand", "ground": {"file": "site.ags"}}, "takes no site file"),
        ({"model": "micropile", "sweep": {"borehole": "all"}}, "no site file is named"),
    ],
)
def test_bad_ground_is_refused(document, message):
    with pytest.raises(InputError, match=message):
        checked(document, FILES)


@pytest.mark.parametrize(
    ("name", "ground"),
    [
        ("spt/F7428.ags", {"borehole": "BH3"}),
        ("cpt/cpt.gef", {}),
        ("cpt/example_cpt_data.csv", {"density_method": "cavity"}),
    ],
)
def test_public_files_carry_a_pile(name, ground):
    assert compute(study(**ground), {"site.ags": public(name).read_bytes()})["status"].item() == "ok"
