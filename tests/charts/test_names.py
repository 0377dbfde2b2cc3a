"""A name means what the study's own model declares, and nothing that another model or a method means by it."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtri

import betagrid
import betagrid_ui
from betagrid import charts
from betagrid.cli.summary import print_result
from tests.bare import compute

OWN = {
    "model": "formula",
    "sweep": {"e_max": [1, 2, 3]},
    "outputs": {"beta": "10 * e_max", "pf": "-e_max", "stay_pf": "e_max", "evaluations": "e_max"},
}


def axes(result, name, **choices):
    layout = charts.chart(result, name, **choices).figure.layout
    return layout.xaxis.title.text, layout.yaxis.title.text, layout.yaxis.type


def test_a_formulas_own_names_are_drawn_as_they_are(capsys):
    result = compute(OWN)
    assert not {"beta", "pf"} & charts.chart_names(result).keys()
    for name, label in (("beta", "Beta"), ("pf", "Pf"), ("stay_pf", "Stay pf"), ("evaluations", "Evaluations")):
        assert axes(result, "sweep", variable=name) == ("E max", label, None)
    print_result(result)
    assert re.search(r"3 +30 +-3 +3 +3", capsys.readouterr().out)


def test_the_same_names_keep_their_labels_where_a_model_or_a_method_declares_them():
    sand = compute({"model": "sand", "sweep": {"e_max": [0.9, 1.0]}, "keep": ["void_ratio"]})
    assert axes(sand, "sweep")[0] == "Void ratio e_max"
    beam = {"model": "formula", "random": {"r": {"mean": 3, "std": 1}}, "limit_states": {"g": "r"}, "analysis": "form"}
    assert axes(compute(beam), "beta")[1] == "Reliability index β"
    assert axes(compute(beam), "pf")[1:] == ("Probability of failure pf", "log")


def test_an_output_named_beta_is_never_drawn_in_place_of_the_reliability_index():
    study = {"model": "formula", "random": {"r": {"mean": 3, "std": 1}}, "sweep": {"s": [1, 2]}}
    result = compute(
        study | {"outputs": {"beta": "100 + r"}, "limit_states": {"g": "r - s"}, "analysis": "monte_carlo"}
    )
    before = result.copy(deep=True)
    table = charts.chart(result, "beta").tables["Numbers"]
    assert table["Reliability index β"].tolist() == pytest.approx(-ndtri(result["pf"].values.ravel()))
    assert table["Reliability index β"].tolist() == pytest.approx([2, 1], abs=0.03)
    assert charts.chart(result, "sweep").tables["Numbers"]["Beta mean"].tolist() == pytest.approx([103] * 2, abs=0.02)
    xr.testing.assert_identical(result, before)


def test_each_margin_has_its_own_unit(capsys):
    result = compute({"model": "bridge", "limit_states": {"sag": "2 - midspan_deflection"}})
    table = charts.chart(result, "point").tables["Numbers"].set_index("Output")
    assert table["Unit"][["Margin: tower", "Margin: sag"]].tolist() == ["MPa", ""]
    print_result(result)
    printed = capsys.readouterr().out
    assert re.search(r"margin tower +[\d.]+ +MPa", printed) and re.search(r"margin sag +[\d.]+ *\n", printed)


@pytest.mark.parametrize("name", ["bridge", "micropile", "sand"])
def test_a_face_names_only_what_its_model_declares(name):
    model = betagrid.describe_model(name)
    face, outputs = model.face(), {output.name: output for output in model.outputs}
    assert sorted(np.concatenate(list(face.groups.values()))) == sorted(spec.name for spec in model.inputs)
    assert {*face.resistances} <= outputs.keys()
    assert all(outputs[place].axes == (axis,) and outputs[place].position for axis, place in face.positions.items())


def test_the_charts_the_studies_and_the_page_name_no_model():
    root = Path(betagrid.__file__).parent
    paths = [
        path
        for folder in (root / "charts", root / "studies", *betagrid_ui.__path__)
        for path in Path(folder).rglob("*.py")
        if path.name != "earlier_defaults.py"  # it records what each model once assumed, which no model knows now
    ]
    named = re.compile(r"""(?i)["']formula["']|\b(bridge|micropile|pile|sand|girder|cable|spt_n)s?\b""")
    assert (
        len(paths) > 50
        and [f"{path.name}: {word[0]}" for path in paths for word in named.finditer(path.read_text())] == []
    )


def test_a_worker_loads_no_face():
    script = "import sys, betagrid_workers.worker as own; own.abilities(); print('betagrid.charts' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()[-1] == "False"
