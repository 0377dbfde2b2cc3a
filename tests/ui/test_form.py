"""The form, run without a browser."""

from importlib.resources import files

import pytest
from streamlit.testing.v1 import AppTest

import betagrid
from betagrid.ledger import catalogue
from betagrid.models.micropile.model_error import ROUTES
from betagrid.studies.schema import RandomEntry
from betagrid_ui.form import rows
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.kept_drafts import find_draft, keep_draft
from betagrid_ui.form.modes import is_random_by_default
from betagrid_ui.form.notation import from_text, sweep_from_text, sweep_to_text
from betagrid_ui.form.tables import edited_rows
from tests.bare import checked
from tests.readers.samples import CPT
from tests.ui.driving import alerts, field, opened, tab

TABS = (
    "Inputs",
    "Random variables",
    "Correlation",
    "Site file",
    "Table files",
    "Formulas",
    "Observed",
    "Solve",
    "Analysis",
    "YAML",
)


@pytest.mark.parametrize("name", betagrid.example_names())
def test_looking_at_every_tab_leaves_an_example_as_it_was(name):
    draft, app = opened(betagrid.example(name))
    only_for = {"Site file": "pile", "Table files": "frame"}
    for title in (title for title in TABS if name.startswith(only_for.get(title, ""))):
        assert alerts(tab(app, title)) == []
        assert not any("does not fit a table" in element.proto.body for element in app.get("html"))
    assert app.text_area[0].value == betagrid.example(name)
    assert draft.document == betagrid.parse_study(betagrid.example(name))


@pytest.mark.parametrize(
    "text",
    [
        "model: [",
        "model: [bridge]",
        "model: bridge\ninputs: 5",
        "model: bridge\ninputs: {layout: [a], cable_area: {a: 1}}\nanalysis: [1]\nkeep: 3\nseed: x",
        "model: bridge\nrandom: {cable_area: 3, x: {y: 1}}\ncorrelation: [[1]]\nsweep: {correlation: [[]], layout: 4}",
        "model: micropile\ninputs: {layers: [3]}\nground: {file: 7}\nanalysis: {method: [1]}\ncheck: [{}]",
    ],
)
def test_a_study_out_of_shape_is_refused_and_kept_as_typed(text):
    _, app = opened(text)
    for title in (title for title in TABS if title != "Site file" or "micropile" in text):
        assert alerts(tab(app, title))
    assert app.text_area[0].value == text


def test_an_input_goes_from_fixed_to_swept_to_random_and_loses_nothing():
    draft, app = opened("model: micropile\ninputs: {length: 14}")

    def set_mode(mode):
        field(app.selectbox, "Length (m): fixed, swept or random").select(mode).run()

    set_mode("Swept")
    field(app.text_input, "Length (m): values").input("10 m to 2000 cm in 3").run()
    swept = {"model": "micropile", "sweep": {"length": {"from": "10 m", "to": "2000 cm", "count": 3}}}
    assert draft.document == swept
    set_mode("Random")
    assert draft.document == {"model": "micropile", "random": {"length": {"cov": 0.1}}, "inputs": {"length": 14}}
    set_mode("Swept")
    assert draft.document == swept
    assert betagrid.parse_study(tab(app, "YAML").text_area[0].value) == swept


def test_a_list_that_was_typed_as_fixed_becomes_the_sweep():
    draft, app = opened("model: bridge")
    field(app.text_input, "Stay area (m²)").input("0.02, 0.04").run()
    assert alerts(app)
    field(app.selectbox, "Stay area (m²): fixed, swept or random").select("Swept").run()
    assert draft.document == {"model": "bridge", "sweep": {"cable_area": [0.02, 0.04]}} and not alerts(app)


def test_the_geometry_comes_first_whatever_the_study_sets():
    _, app = opened(betagrid.example("bridge-correlation"))
    assert [each.label for each in app.text_input[4:7]] == ["Main span (m)", "Side span (m)", "Tower height (m)"]


def test_an_implausible_value_is_asked_about_before_the_run_and_fixed_by_a_button():
    draft, app = opened("model: bridge\ninputs: {girder_modulus: 210}")
    field(app.button, "Run study").click().run()
    shown = " ".join(element.proto.body for element in app.get("html"))
    assert "Did you mean 210 GPa?" in shown and "With every input at its nominal value" in shown
    assert betagrid.Client().studies() == []
    field(app.button, "Use 210 GPa").click().run()
    assert draft.get("inputs") == {"girder_modulus": "210 GPa"}
    assert "Run it as it is" not in [button.label for button in app.button]


@pytest.mark.parametrize("random", [{}, {"load": {"cov": 0.1}}])
@pytest.mark.parametrize("method", [None, "deterministic", "form", "monte_carlo"])
def test_the_form_shows_a_model_factor_as_random_just_when_the_study_makes_it_so(method, random):
    study = {"model": "micropile", "inputs": {"spt_n": 25}, "random": random, "analysis": {"method": method}}
    is_random = "spt_model_factor" in checked(study).document.get("random", {})
    assert is_random_by_default(Draft(document=study), "spt_model_factor") == is_random


def test_an_error_names_its_place_as_the_form_does():
    _, app = opened("model: bridge\ninputs: {stay_tensions: 5000, final_tensions: 4000}")
    assert "Final tensions: stay tensions are given too" in alerts(app)[-1]
    _, app = opened("model: micropile\nrandom: {load: {cov: 0.1}}\nanalysis: {method: monte_carlo, samples: many}")
    assert "Analysis, samples: &#39;many&#39; does not fit. Give a whole number." in alerts(app)[-1]
    assert from_text("400,000") == 400_000 and sweep_from_text("400,000, 500,000") == [400_000, 500_000]


def test_the_target_is_kept_with_the_study_and_a_solve_follows_it():
    draft, app = opened("model: micropile\nrandom: {load: {cov: 0.1}}")
    field(app.text_input, "Target β").input("3").run()
    field(app.selectbox, "Length (m): fixed, swept or random").select("Solve for").run()
    assert draft.get("solve") == {"for": "length", "between": [1.9, 34], "beta": 3}
    field(app.text_input, "Target β").input("3.3").run()
    assert draft.get("solve", "beta") == draft.get("target_beta") == 3.3


def test_editing_one_of_two_aliases_leaves_the_other():
    draft = Draft.of("model: bridge\nrandom: {cable_area: &c {cov: 0.1}, tower_area: *c}")
    draft.put(0.2, "random", "cable_area", "cov")
    assert draft.document["random"] == {"cable_area": {"cov": 0.2}, "tower_area": {"cov": 0.1}}
    keep_draft("ann", draft)
    assert find_draft("ann", draft.id).document == draft.document
    assert find_draft("bob", draft.id) is None


@pytest.mark.parametrize(
    "values",
    [
        [1, 2.5, 1e-9],
        ["3 m", "4 m"],
        ["a, b"],
        "all",
        {"from": 1, "to": 9, "count": 3, "spacing": "log"},
        {"a #1": [1]},
    ],
)
def test_a_sweep_comes_back_from_its_text(values):
    assert sweep_from_text(sweep_to_text(values)) == values


def test_a_decimal_comma_or_a_stray_sign_is_never_read_as_other_numbers():
    assert sweep_from_text("0,5, 1,5") == ["0,5", "1,5"]
    assert from_text("1 #5") == "1 #5"


def test_table_edits_become_correlation_cases():
    cases = {"none": [], "some": [["a", "b", 0.25]], "gone": [["a", "c", 0.5]]}
    first = rows.cases_to_rows(cases, rows.correlations_to_rows)
    added = [{"first": "b", "second": "c", "coefficient": " -0.1"}, {}]
    edits = {"edited_rows": {1: {"coefficient": "0.3"}}, "deleted_rows": [2], "added_rows": added}
    edited = edited_rows(first, edits, ["case", "first", "second", "coefficient"])
    expected = {"none": [], "some": [["a", "b", 0.3], ["b", "c", -0.1]]}
    assert rows.cases_from_rows(edited, rows.correlations_from_rows) == expected


def test_a_variable_entered_twice_is_refused():
    random = rows.random_from_rows([{"name": "load", "cov": "0.1"}, {"name": "load", "cov": "0.2"}])
    with pytest.raises(betagrid.InputError, match="twice"):
        betagrid.check({"model": "micropile", "random": random})


def test_the_first_screen_needs_a_login_once_there_has_been_an_account():
    app = AppTest.from_file(str(files("betagrid_ui") / "app.py"), default_timeout=120)
    assert "Compare bridge types" in [button.label for button in app.run().button]
    betagrid.Client().add_user("first@example.org", None)
    betagrid.Client().remove_user("first@example.org")
    assert not app.run().button and any('action="/login"' in each.proto.body for each in app.get("html"))


def test_a_session_that_came_to_a_login_does_not_own_a_service_that_has_lost_its_accounts(monkeypatch, tmp_path):
    betagrid.Client().add_user("first@example.org", None)
    app = AppTest.from_file(str(files("betagrid_ui") / "app.py"), default_timeout=120).run()
    monkeypatch.setenv("BETAGRID_HOME", str(tmp_path / "empty"))
    assert not app.run().button and any("The service has changed" in each.proto.body for each in app.get("html"))


def test_the_first_screen_reads_only_the_studies_that_it_shows(monkeypatch):
    for number in range(15):
        betagrid.submit({"model": "sand", "name": f"study {number}"})
    read, status = [], catalogue._status
    monkeypatch.setattr(catalogue, "_status", lambda *row: read.append(row) or status(*row))
    app = AppTest.from_file(str(files("betagrid_ui") / "app.py"), default_timeout=120).run()
    assert len(read) == [button.label for button in app.button].count("Open") == 12


def test_a_unit_after_the_last_value_holds_for_the_whole_sweep():
    assert sweep_from_text("30, 40, 50 ft") == ["30 ft", "40 ft", "50 ft"]
    assert sweep_from_text("20 to 60ft in 5") == {"from": "20 ft", "to": "60ft", "count": 5}
    assert sweep_from_text("1, 2 m, 3 ft") == [1, "2 m", "3 ft"]


def test_an_examples_description_does_not_outlive_its_numbers():
    draft = Draft.of(betagrid.example("pile-design-grid"))
    draft.put("Mine", "name")
    assert "300 kN" in draft.document["description"]
    draft.put("40 tonf", "inputs", "load")
    assert "description" not in draft.document


def test_every_key_of_a_random_variable_has_a_column_and_comes_back_from_it():
    random = {
        "a": {"distribution": "beta", "shape": [2, 5], "lower": 0, "upper": 1},
        "b": {"distribution": "gev", "location": 20, "scale": 3, "shape": 0.1, "maximum_of": 50, "occurs": 1e-4},
        "c": {"distribution": "discrete", "values": [1, 2], "probabilities": [0.9, 0.1]},
        "d": {"distribution": "triangular", "lower": 0, "mode": 1, "upper": 3},
        "e": {"distribution": "gumbel", "mean": -3, "cov": 0.2, "describes": "size"},
        "wind": {"distribution": "gumbel", "value": 3, "cov": 0.2, "renews": 1, "return_period": 50},
        "load": {"characteristic": 0.98, "value": "30 tonf", "cov": 0.1},
        "diameter": {"data": ["160 mm", "170 mm", "175 mm"], "draws": "independent"},
        "spt_n": {"mean": 20, "std": 2, "per": "member", "correlation_length": 3},
    }
    assert {key for entry in random.values() for key in entry} == RandomEntry.model_fields.keys()
    assert rows.random_from_rows(rows.random_to_rows(random)) == random
    study = {
        "model": "micropile",
        "random": random,
        "outputs": {"y": "a + b + c + d + e + wind"},
        "life": {"until": 50},
    }
    for name in ("b", "e", "load"):
        random[name]["renews"] = "never"
    _, app = opened(betagrid.format_study(study))
    assert alerts(app) == [] and len(tab(app, "Random variables").get("dataframe")[0].value) == len(random)


def test_lists_and_formulas_are_typed_without_brackets():
    typed = rows.random_from_rows([{"name": "x", "data": "30, 32, 35 MPa", "shape": "2, 5"}])
    assert typed == {"x": {"data": ["30 MPa", "32 MPa", "35 MPa"], "shape": [2, 5]}}
    assert sweep_from_text("12, = max(8, 60 * diameter)") == [12, "= max(8, 60 * diameter)"]


def test_a_change_of_method_brings_its_fields_and_drops_the_options_of_the_last():
    draft, app = opened(
        "model: micropile\ninputs: {length: 2}\nground: {file: c.csv, method: sand, silt_content: 5}",
        {"c.csv": CPT.encode()},
    )
    field(tab(app, "Site file").selectbox, "Method").select("lcpc")
    field(tab(app, "Site file").selectbox, "Installation").select("driven")
    assert "Still needed. Water table" in alerts(tab(app, "Site file"))[0]
    field(app.text_input, "Water table (m)").set_value("1.5")
    assert alerts(tab(app, "Site file")) == []
    assert draft.document["ground"] == {"file": "c.csv", "method": "lcpc"}
    assert draft.document["inputs"] == {"length": 2, "installation": "driven", "water_table": 1.5}


def test_a_model_factor_that_is_made_random_starts_on_what_load_tests_show():
    draft, app = opened("model: micropile\ninputs: {spt_model_factor: 1}")
    field(app.selectbox, "Model factor of the SPT rule: fixed, swept or random").select("Random").run()
    route = ROUTES["rule"]  # other tests hold its figures to the load tests
    assert draft.get("random") == {
        "spt_model_factor": {"distribution": "lognormal", "mean": route.bias, "cov": route.cov}
    }


def test_a_model_factor_is_shown_as_random_exactly_where_the_study_makes_it_so():
    draft, app = opened("model: micropile\ninputs: {spt_n: 25, spt_model_factor: 1}\nrandom: {load: {cov: 0.1}}")

    def mode():
        return field(app.selectbox, "Model factor of the SPT rule: fixed, swept or random")

    def shown_and_stored():
        return mode().value, "spt_model_factor" in (checked(draft.document).document.get("random") or ())

    assert shown_and_stored() == ("Fixed", False)
    field(app.text_input, "Model factor of the SPT rule").input("").run()
    assert shown_and_stored() == ("Random", True)
    field(app.selectbox, "Load (kN): fixed, swept or random").select("Fixed").run()
    assert shown_and_stored() == ("Fixed", False)
    field(app.selectbox, "Load (kN): fixed, swept or random").select("Random").run()
    assert shown_and_stored() == ("Random", True)
    mode().select("Fixed").run()
    assert shown_and_stored() == ("Fixed", False)


def test_a_button_leads_to_the_field_of_a_value_that_only_the_user_knows():
    _, app = opened("model: micropile\ninputs: {silt_content: 5, relative_density: 50, unit_weight: 19}")
    field(tab(app, "Analysis").button, "Give the water table").click().run()
    assert app.text_input[4].label == "Water table (m)"
    assert alerts(app.text_input[4].input("2").run()) == []


@pytest.mark.parametrize("mode", ["Solve for", "Swept"])
def test_the_tested_design_keeps_a_field_when_it_is_solved_for_or_swept(mode):
    draft, app = opened(
        "model: micropile\ntarget_beta: 3\ninputs: {spt_n: 25, length: 12}\nrandom: {load: {cov: 0.1}}\n"
        "observed: [{holds: capacity, at: {load: 600}}]"
    )
    field(app.selectbox, "Length (m): fixed, swept or random").select(mode).run()
    assert field(app.text_input, "Length (m): as tested").value == "12"
    assert alerts(field(app.text_input, "Length (m): as tested").input("14").run()) == []
    assert draft.get("inputs", "length") == 14


def test_a_solve_is_set_up_without_yaml():
    draft, app = opened("model: micropile\ninputs: {spt_n: 25}\nrandom: {load: {cov: 0.1}}")
    field(tab(app, "Solve").selectbox, "Solve for").set_value("length")
    assert "fill in Target β" in alerts(tab(app, "Solve"))[0]
    field(app.text_input, "Target β").set_value("3.8")
    assert alerts(tab(app, "Solve")) == []
    field(app.text_input, "Between").set_value("10 to 60 ft")
    field(tab(app, "Solve").selectbox, "Of the limit state").set_value("capacity")
    assert alerts(tab(app, "Solve")) == []
    assert draft.get("solve") == {
        "for": "length",
        "beta": 3.8,
        "between": ["10 ft", "60 ft"],
        "limit_state": "capacity",
    }
    field(app.selectbox, "To reach").set_value("margin")
    assert "Solve, margin" in " ".join(alerts(tab(app, "Solve"))) and "beta" not in draft.get("solve")
    field(app.selectbox, "Solve for").set_value("")
    assert alerts(tab(app, "Solve")) == [] and "solve" not in draft.document


def test_observations_are_typed_as_rows_and_come_back_as_they_were():
    typed = [
        {"holds": "capacity", "at": "load: = 1.5 * load, length: 12 m", "anew": "pile, load"},
        {"output": "settlement", "value": "[2, 3]", "std": "4 mm", "at": "load: [100, 200]"},
        {"output": "settlement", "file": "7", "read": "sheet: Pile 2", "cov": "5 %"},
    ]
    entries = [
        {"holds": "capacity", "at": {"load": "= 1.5 * load", "length": "12 m"}, "anew": ["pile", "load"]},
        {"output": "settlement", "value": [2, 3], "std": "4 mm", "at": {"load": [100, 200]}},
        {"output": "settlement", "file": "7", "read": {"sheet": "Pile 2"}, "cov": "5 %"},
    ]
    assert rows.observed_from_rows(typed) == entries and rows.observed_to_rows(entries) == typed
    with_a_comma = [{"holds": "g", "at": {"s": "= max(a, b)"}}]
    assert rows.observed_from_rows(rows.observed_to_rows(with_a_comma)) == with_a_comma
