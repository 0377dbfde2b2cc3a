"""A conclusion rests on its findings' fields, and never on their words."""

import json
import re

import pytest

import betagrid
from betagrid import Weight
from betagrid.judgements.conclusion import conclude
from betagrid.results.earlier_findings import earlier_finding
from betagrid.results.glossary import Glossary
from betagrid.studies import checking
from betagrid.studies.earlier_defaults import migrated
from tests import bare
from tests.bare import compute
from tests.charts.samples import STUDIES, result

X = {"model": "formula", "random": {"x": {"mean": 0, "std": 1}}, "limit_states": {"g": "3 - x"}, "analysis": "form"}
SOLVE = X | {
    "limit_states": {"g": "s - x", "h": "s + 1 - x"},
    "solve": {"for": "s", "between": [1, 2], "beta": 2.1},
    "sweep": {"random.x.std": [0.25, 1]},
}


def as_format_2(dataset):
    """As it was stored before findings and quantities were."""
    earlier = dataset.copy(deep=True).assign_attrs(format_version=2)
    del earlier.attrs["findings"]
    for variable in earlier.data_vars.values():
        variable.attrs.pop("quantity")
    return earlier


def ranks(dataset):
    return [(entry.weight, entry.fix) for entry in conclude(dataset).cautions]


@pytest.mark.parametrize("name", STUDIES)
def test_a_result_is_ranked_alike_whatever_its_notes_say(name):
    dataset = result(name)
    findings = json.loads(dataset.attrs["findings"])
    for number, finding in enumerate((*findings["notes"], *findings["assumptions"])):
        finding["template"] = f"Other words, number {number}."
    assert ranks(dataset.assign_attrs(findings=json.dumps(findings))) == ranks(dataset)


def has_a_life(study):
    """No result of an earlier format has one."""
    return "life" in (study if isinstance(study, dict) else betagrid.parse_study(study))


@pytest.mark.parametrize("name", [name for name, study in STUDIES.items() if not has_a_life(study)])
def test_a_variable_of_an_earlier_result_is_known_by_its_name(name):
    dataset = result(name)
    today, earlier = Glossary(dataset), Glossary(as_format_2(dataset))
    assert {key: earlier.quantity(key) for key in dataset} == {key: dataset[key].attrs["quantity"] for key in dataset}
    assert earlier.statistics == today.statistics


def test_an_output_by_a_methods_name_says_what_it_is():
    dataset = compute(X | {"outputs": {"beta": "2 * x"}})
    assert dataset["beta"].attrs["quantity"] == "beta"
    assert {key: dataset["beta_mean"].attrs[key] for key in ("quantity", "output")} == {
        "quantity": "mean",
        "output": "beta",
    }
    assert compute({"model": "formula", "outputs": {"beta": "2"}})["beta"].attrs["quantity"] == "output"


def test_numbers_that_are_known_to_be_wrong_put_the_answer_in_doubt(monkeypatch):
    """A stored study may take the sine of degrees. A new one is refused for it."""
    study = migrated({"model": "sand", "outputs": {"y": "sin(peak_friction_angle)"}}, {})
    monkeypatch.setattr(bare, "checked", lambda source, files: checking.check_study(source, {}.get, stored=True))
    dataset = compute(study)
    for stored in (dataset, as_format_2(dataset)):
        found = conclude(stored)
        assert found.findings[0].endswith("but see the first caution.")
        assert found.warnings[0][0].startswith("Caution: these numbers are wrong")


def test_a_grave_note_is_never_among_those_left_out_of_a_long_list():
    names = [f"x{number}" for number in range(60)]
    random = {name: {"mean": 1, "std": 1, "lower": 0} for name in names}
    dataset = compute({"model": "formula", "inputs": {"idle": 1}, "random": random, "outputs": {"y": "+".join(names)}})
    assert "Caution: no expression uses idle." in betagrid.conclusion(dataset)
    assert json.loads(dataset.attrs["notes"])[-1] == "There are 11 more notes."


def test_a_users_braces_stay_text():
    study = {"model": "micropile", "inputs": {"length": 3, "load": 10}, "ground": {"file": "{0} {x.csv"}}
    dataset = compute(study, {"{0} {x.csv": b"Depth (m),N\n1,20\n2,20\n3,20\n"})
    for stored in (dataset, as_format_2(dataset)):
        assert any("{0} {x" in entry.text for entry in conclude(stored).cautions)


def test_why_a_solve_found_nothing_is_told_from_the_facts_of_today_and_the_words_of_an_earlier_release():
    dataset = compute(SOLVE)
    expected = [
        "At both points, no s in the range gives just β = 2.1.",
        "With x standard deviation 0.25, β is above 2.1 for every s from 1 to 2: at least 4.00, at s = 1.",
        "With x standard deviation 1, β reaches only 2.00, at s = 2, and so falls short of 2.1. There, the limit state "
        "g governs. Widen the range on that side.",
    ]
    assert betagrid.conclusion(dataset)[:3] == expected
    then = re.sub("There, the limit state g governs", "The limit state g governs there", dataset.attrs["notes"])
    assert betagrid.conclusion(as_format_2(dataset).assign_attrs(notes=then))[:3] == expected


@pytest.mark.parametrize(
    ("text", "weight", "key"),
    [
        ("Caution: the towers are unusually slender.", Weight.URGENT, None),
        ("Add 'spt_model_factor: {}' under random to count it.", Weight.URGENT, ("random", "spt_model_factor")),
        ("The live load lies on the main span alone, which can overstate β.", Weight.GRAVE, ("inputs", "traffic")),
        ("1 call of the solver failed. In 0-1, at x = 1: x is unusually {large}.", Weight.GRAVE, None),
        ("The table of anchors places the stays.", Weight.MINOR, None),
    ],
)
def test_the_notes_of_earlier_releases_keep_their_weight_and_their_fix(text, weight, key):
    finding = earlier_finding(text)
    assert (finding.weight, finding.fix and finding.fix.key) == (weight, key)
    assert finding.text.endswith(text[-12:])


def test_the_findings_of_a_sweeps_points_do_not_share_one_hash():
    """They are gathered in a dict, which would otherwise take a time that grows with the square of their number."""
    findings = [betagrid.Finding("code", "{n}", {"n": 1}, point={"s": str(number)}) for number in range(100)]
    assert len({*map(hash, findings)}) == 100


@pytest.mark.parametrize(("value", "is_offered"), [("auto", True), ("form", False), ({"method": "form"}, False)])
def test_a_fix_may_name_a_method_in_either_way_that_a_study_does(value, is_offered):
    note = {"code": "c", "template": "A note.", "fix": {"label": "Change", "key": ["analysis"], "value": value}}
    dataset = compute(X).assign_attrs(findings=json.dumps({"notes": [note], "assumptions": []}))
    assert bool(conclude(dataset).cautions[0].fix) == is_offered
