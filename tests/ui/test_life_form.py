"""A service life in the form: switching it, its targets, and all that depends on it."""

import pytest

import betagrid
from betagrid_ui.form import rows
from betagrid_ui.form.notation import sweep_from_text, sweep_to_text
from tests.bare import checked, compute
from tests.ui.driving import alerts, edit, field, opened, press, rows_of, tab, tables, words
from tests.ui.test_form_property import STARTS
from tests.ui.test_form_steps import set_mode, typed

BEAM = {
    "model": "formula",
    "random": {"r": {"mean": 20, "std": 2}, "s": {"distribution": "gumbel", "mean": 8, "cov": 0.2, "renews": 1}},
    "limit_states": {"g": "r - s"},
    "life": {"until": 50},
}
OLD_BEAM = BEAM | {
    "inputs": {"size": 1},
    "random": BEAM["random"] | {"r": {"mean": 20, "std": 2, "renews": ["= replaced"]}},
    "sweep": {"replaced": [50, 60]},
    "limit_states": {"g": "size * r * (1 - 0.003 * age) - s"},
    "life": {"survived": 40, "until": 70, "annual_beta": "RC1"},
    "target_beta": "RC2",
    "solve": {"for": "size", "between": [0.5, 3], "remaining_life": 20},
}
PILE = betagrid.parse_study(STARTS["starts/pile"]) | {"inputs": {"length": 15, "load": 300, "spt_n": 25}}


def opened_on(study, title):
    draft, app = opened(betagrid.format_study(study))
    return draft, tab(app, title)


def switch(app, is_on):
    return field(tab(app, "Life").checkbox, "Work out β over a service life").set_value(is_on).run()


def test_a_new_life_renews_live_loads_and_maxima_and_nothing_else():
    random = {"live_uniform": {"cov": 0.1}, "girder_dead_load": {"cov": 0.1}}
    random["tower_dead_load"] = {"distribution": "gumbel", "cov": 0.1}
    draft, app = opened_on(study := {"model": "bridge", "random": random}, "Life")
    assert alerts(switch(app, True)) == [] and draft.get("life") == {"until": 50}
    assert "Drawn anew every year: uniform live load and tower dead load." in words(app)
    assert [row.get("renews") for row in rows_of(app, tables(tab(app, "Random variables"))[0])] == ["1", None, "1"]
    assert words(tab(app, "Inputs")).count("Drawn anew every year.") == 2
    assert "β is for one draw" in words(switch(app, False)) and draft.document == study


def test_without_its_life_a_study_keeps_its_beta_and_its_target():
    draft, app = opened_on(study := BEAM | {"target_beta": "RC3"}, "Life")
    assert alerts(switch(app, False)) == [] and draft.get("target_beta") == 4.3
    assert compute(draft.document).beta.item() == pytest.approx(compute(study).beta.item(), abs=0.06)
    assert press(app, "Undo") and draft.document == study


def test_a_maximum_of_years_becomes_a_life_of_those_years():
    load = {"distribution": "gumbel", "mean": 8, "cov": 0.2, "maximum_of": 100}
    draft, app = opened_on(BEAM | {"life": None, "random": BEAM["random"] | {"s": load}}, "Life")
    assert alerts(switch(app, True)) == [] and draft.document == BEAM | {"life": {"until": 100}}


@pytest.mark.parametrize(("renews", "draws"), [("1 month", 600), (5, 10)])
def test_without_its_life_a_load_keeps_its_value_for_a_return_period(renews, draws):
    load = {"distribution": "gumbel", "value": 12, "cov": 0.2, "renews": renews, "return_period": 50}
    draft, app = opened_on(BEAM | {"random": BEAM["random"] | {"s": load}}, "Life")
    before = checked(draft.document).grid.first_case.random["s"].characteristic_probability
    assert alerts(switch(app, False)) == [] and draft.get("random", "s", "maximum_of") == draws
    assert checked(draft.document).grid.first_case.random["s"].characteristic_probability == pytest.approx(before)


def test_all_that_needs_a_life_goes_with_it_is_named_and_comes_back():
    draft, app = opened_on(OLD_BEAM, "Life")
    assert alerts(app) == [] and alerts(switch(app, False)) == []
    assert draft.get("inputs", "age") == 70 and draft.get("solve", "beta") == draft.get("target_beta") == 3.92
    for told in ("years survived no longer count", "age is fixed at 70", "No longer swept: replaced", "β = 3.92"):
        assert told in words(app)
    typed(app, "Name", "Mine")
    assert switch(app, True) and draft.document == OLD_BEAM | {"name": "Mine"}


@pytest.mark.parametrize("method", betagrid.describe_methods())
def test_every_method_leaves_a_study_that_runs_and_the_life_comes_back(method):
    draft, app = opened_on(PILE, "Analysis")
    assert alerts(field(app.selectbox, "Method").select(method).run()) == []
    serves = method in ("auto", "monte_carlo", "form", "sorm")
    assert bool(draft.get("life")) == serves != ("cannot serve a life. The service life is off." in words(app))
    assert field(app.selectbox, "Method").select("").run() and draft.document == PILE


def test_a_surrogate_and_a_life_replace_each_other():
    draft, app = opened_on(PILE, "Analysis")
    assert alerts(field(app.checkbox, "Use a surrogate").check().run()) == [] and not draft.get("life")
    assert alerts(switch(app, True)) == [] and draft.document == PILE
    assert "A surrogate cannot serve a life" in words(app)


def test_the_life_goes_and_comes_with_its_last_random_load():
    draft, app = opened_on(PILE, "Inputs")
    assert alerts(set_mode(app, "Load (kN)", "Fixed")) == [] and "The service life is off." in words(app)
    assert set_mode(app, "Load (kN)", "Random") and draft.document == PILE


def test_a_live_load_that_is_made_random_in_a_life_is_renewed():
    draft, app = opened_on(betagrid.parse_study(STARTS["starts/bridge"]) | {"inputs": {"live_point": 500}}, "Inputs")
    label = next(each.label for each in app.text_input if each.value == "500")
    assert alerts(set_mode(app, label, "Random")) == [] and draft.get("random", "live_point", "renews") == 1


def test_a_load_that_was_set_aside_in_a_life_comes_back_without_one():
    study = PILE | {"random": PILE["random"] | {"spt_n": {"cov": 0.2, "renews": 10}}}
    draft, app = opened_on(study, "Inputs")
    switch(set_mode(app, "Load (kN)", "Fixed"), False)
    assert alerts(set_mode(tab(app, "Inputs"), "Load (kN)", "Random")) == []
    assert draft.get("random", "load", "maximum_of") == 50


def test_targets_are_offered_with_their_beta_for_the_period():
    draft, app = opened_on(BEAM, "Life")
    assert field(app.text_input, "Target β").placeholder == "RC2: 3.8"
    annual = field(app.selectbox, "Annual target from a code")
    assert {"4.7 · EN 1990, class RC2", "3.3 · JCSS: large cost and moderate consequences"} < {*annual.options}
    assert annual.select(3.3).run() and field(app.text_input, "Annual target β").value == "3.3"
    lifetime = field(typed(app, "Years survived", "49").selectbox, "Target β for the 1 year, from a code")
    assert [option[:3] for option in lifetime.options] == ["4.2", "4.7", "5.2"]
    assert alerts(lifetime.select("RC3").run()) == []
    assert draft.document == BEAM | {"life": {"until": 50, "annual_beta": 3.3, "survived": 49}, "target_beta": "RC3"}


@pytest.mark.parametrize("label", ["Years survived", "Until the age of", "Annual target β", "Target β"])
@pytest.mark.parametrize("text", ["what", "[1]", "-3"])
def test_a_wrong_entry_is_told_and_breaks_nothing(label, text):
    _, app = opened_on(OLD_BEAM, "Life")
    assert alerts(typed(app, label, text))
    tab(app, "Solve")
    switch(switch(app, False), True)


def test_an_emptied_end_does_not_switch_the_life_off():
    draft, app = opened_on(BEAM, "Life")
    assert alerts(typed(app, "Until the age of", "")) and alerts(typed(app, "Until the age of", "30")) == []
    assert draft.get("life") == {"until": 30}


def test_a_solve_follows_its_class_and_may_aim_at_a_remaining_life():
    draft, app = opened_on(PILE, "Inputs")
    assert alerts(set_mode(app, "Length (m)", "Solve for")) == [] and "for the target β of 3.8 in" in words(app)
    assert typed(app, "Target β", "RC1") and draft.get("solve", "beta") == 3.3
    assert typed(tab(app, "Life"), "Until the age of", "1") and draft.get("solve", "beta") == 4.2
    typed(app, "Until the age of", "60")
    field(tab(app, "Solve").selectbox, "To reach").select("remaining_life").run()
    assert alerts(typed(typed(app, "Remaining life (years)", "30"), "Target β", "3")) == []
    assert draft.get("solve").keys() == {"for", "between", "remaining_life"}
    assert "for a remaining life of 30 years in" in words(tab(app, "Inputs"))


def test_without_a_life_a_solve_waits_for_its_target():
    _, app = opened_on(PILE, "Life")
    set_mode(tab(switch(app, False), "Inputs"), "Length (m)", "Solve for")
    assert "Fill in Target β, at the top of the form." in words(app) and alerts(typed(app, "Target β", "3")) == []


def test_an_observation_has_its_age_in_a_column():
    draft, app = opened_on(BEAM | {"life": {"survived": 40, "until": 70}}, "Observed")
    assert alerts(edit(app, tables(app)[0], add=[{"age": "30", "holds": ["g"], "at": "s: 14"}])) == []
    assert draft.get("observed") == (observed := [{"holds": "g", "at": {"s": 14, "age": 30}}])
    assert rows.dated_from_rows(rows.dated_to_rows(observed)) == observed
    assert alerts(switch(app, False)) == [] and draft.get("observed") == [{"holds": "g", "at": {"s": 14}}]
    assert switch(app, True) and draft.get("observed") == observed


@pytest.mark.parametrize(
    ("text", "renews"), [("1 day", "1 day"), ("never", "never"), ("at age 30, = replaced", [30, "= replaced"])]
)
def test_renewals_are_typed_in_words(text, renews):
    assert rows.random_from_rows(table := [{"name": "x", "renews": text}]) == {"x": {"renews": renews}}
    assert rows.random_to_rows({"x": {"renews": renews}}) == table


@pytest.mark.parametrize("text", ["never, [30], [20, 40]", "[30], [20, 40], never"])
def test_replacements_can_be_swept(text):
    draft, app = opened_on(BEAM, "Inputs")
    assert alerts(edit(app, tables(app)[-1], add=[{"name": "random.r.renews", "value": text}])) == []
    plans = draft.get("sweep", "random.r.renews")
    assert len(plans) == 3 and [20, 40] in plans and sweep_from_text(sweep_to_text(plans)) == plans
    assert alerts(switch(app, False)) == []


def test_no_tab_changes_a_life_study_by_showing_it():
    draft, app = opened(STARTS["starts/life"])
    for title in [each.label for each in app.tabs]:
        assert alerts(tab(app, title)) == [] and "does not fit" not in words(app)
    assert draft.document == betagrid.parse_study(STARTS["starts/life"])
