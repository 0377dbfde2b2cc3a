"""Seeded walks through the form. After each step, the study that would run is the one that the fields show."""

import random

import pytest

import betagrid
from betagrid.client.drafting import class_named, target_over, with_usual_spelling
from betagrid.examples.jobs import JOBS
from betagrid.units import number_in
from betagrid.views.labels import input_heading, label_of
from betagrid_ui.form.notation import from_text, sweep_from_text
from betagrid_ui.form.view import changed_keys
from tests.bare import checked
from tests.studies.test_drafting import CONE, HOLES
from tests.ui.driving import alerts, draft_of, edit, field, opened, press, rows_of, tab, tables, upload, visit
from tests.ui.test_form_steps import CURVE

pytestmark = pytest.mark.slow
STEPS = 150
STARTS = {start.file: start.text for job in JOBS for start in job.starts}
TEXTS = ("", "0.25", "2", "12", "18", "150", "3, 4", "5 to 9 in 3", "what")
FILES = {"site.csv": HOLES, "cone.csv": CONE, "test.csv": CURVE, "data.csv": CURVE, "notes.txt": b"no table"}
TABS = ("Inputs", "Random variables", "Site file", "Life", "Observed", "Solve", "Analysis", "YAML")
MODE = ": fixed, swept or random"


class Screen:
    """What the open tab shows, found by the labels that a user reads."""

    def __init__(self, app):
        self.app, self.study = app, draft_of(app).document
        self.model = betagrid.describe_model(self.study["model"])
        self.fields = {each.label: each for each in (*app.text_input, *app.selectbox, *app.radio, *app.multiselect)}

    def given(self, *path):
        found = self.study
        for key in path:
            found = (found or {}).get(key)
        return found

    def value(self, *labels):
        """That of the first of these fields which is there. None if it is empty, or if there is none."""
        shown = next((self.fields[label].value for label in labels if label in self.fields), None)
        return from_text(shown) if isinstance(shown, str) else shown

    def pairs(self, table):
        return {row["name"]: row.get("value") for row in rows_of(self.app, table)}

    def check(self):
        assert (self.fields["Name"].value or None) == self.given("name")
        target = self.value("Target β")
        assert self.given("target_beta") in (None, target)
        if class_named(target) and (years := draft_of(self.app).years):
            target = target_over(years, target, "")
        assert self.given("solve", "beta") in (None, target) or (class_named(target) and alerts(self.app))
        getattr(self, self.app.open_tab.lower().replace(" ", "_"))()

    def inputs(self):
        runs = None if alerts(self.app) else checked(self.study, draft_of(self.app).files)
        for spec in (spec for spec in self.model.inputs if not isinstance(spec, betagrid.Table)):
            name, label = spec.name, input_heading(spec)
            mode, value = self.value(label + MODE), self.value(label, f"{label}: as tested", f"{label}: not used")
            is_solved, swept = self.given("solve", "for") == name, self.given("sweep", name)
            assert (mode == "Solve for") == is_solved and (mode in ("Swept", "Both")) == (swept is not None)
            assert mode in ("Random", "Both", "Solve for") or name not in (self.given("random") or ())
            assert value in (self.given("inputs", name), spec.default if isinstance(spec, betagrid.Choice) else ...)
            assert self.given("inputs", name) in (None, value)
            if swept is not None:
                shown = self.fields[f"{label}: values"].value
                assert (shown if isinstance(shown, list) else sweep_from_text(shown)) == swept
            if is_solved:
                ends = self.fields[f"{label}: look between"].value.replace(" to ", ", ")
                assert (sweep_from_text(ends) or None) == self.given("solve", "between")
            for key in ("mean", "cov", "distribution"):
                if self.given("random", name, key) is not None:
                    assert self.value(f"{label}: {key}") == self.given("random", name, key)
            if runs and mode == "Fixed" and str(value).startswith("="):
                assert name in runs.grid.first_case.tied
            elif runs and mode == "Fixed" and isinstance(spec, betagrid.Number):
                text = self.fields[label].value or self.fields[label].placeholder
                expected = None if text == "not given" else pytest.approx(number_in(spec.unit, text, ""), rel=1e-6)
                assert runs.designs[0][name] == expected and name not in runs.grid.base.random

    def random_variables(self):
        names = {label_of(spec): spec.name for spec in self.model.inputs}
        shown = {
            names.get(name := row.pop("name", ""), name): {key: from_text(cell) for key, cell in row.items()}
            for row in rows_of(self.app, tables(self.app)[0])
        }
        assert shown == (self.given("random") or {})

    def site_file(self):
        ground = dict(self.given("ground") or {})
        assert ("Remove the file" in [each.label for each in self.app.button]) == bool(ground)
        if not ground:
            return
        assert ground.pop("file") in draft_of(self.app).files and ground.pop("method") == self.value("Method")
        for spec in self.model.site_rule().methods[self.value("Method")].options:
            default = spec.default if isinstance(spec, betagrid.Choice) else None
            assert self.value(input_heading(spec)) == ground.pop(spec.name, default)
        if "Borehole" in self.fields:
            assert self.fields["Borehole"].value == ground.pop("borehole", "\0all")
            assert ("borehole" in self.given("ground")) != (self.given("sweep", "ground.borehole") == "all")
        assert {name: from_text(text) for name, text in self.pairs(tables(self.app)[0]).items()} == ground

    def life(self):
        assert self.app.checkbox[0].value == bool(self.given("life"))
        for label, key in (
            ("Years survived", "survived"),
            ("Until the age of", "until"),
            ("Annual target β", "annual_beta"),
        ):
            assert (self.value(label) or "") == (self.given("life", key) or "")

    def observed(self):
        shown = [row for table in tables(self.app) for row in rows_of(self.app, table)]
        given = self.given("observed") or []
        assert sorted(map(sorted, shown)) == sorted(map(sorted, given))
        assert [row.get("file") for row in shown if "file" in row] == [each["file"] for each in given if "file" in each]
        assert [row["holds"] for row in shown if "holds" in row] == [each["holds"] for each in given if "holds" in each]

    def solve(self):
        assert self.value("Solve for") == self.given("solve", "for")
        assert self.value("Margin") == self.given("solve", "margin")
        if self.given("solve"):
            assert self.value("Of the limit state") == (self.given("solve", "limit_state") or "system")

    def analysis(self):
        options = dict(self.given("analysis") or {})
        assert self.value("Method") == options.pop("method", None) and self.value("Seed") == self.given("seed")
        assert self.value("Samples") == (options.get("samples") if "Samples" in self.fields else None)
        assert (self.value("Outputs to keep") or None) == self.given("keep")

    def yaml(self):
        shown = with_usual_spelling(betagrid.parse_study(self.app.text_area[0].value))
        assert shown == self.study


def type_in_a_field(app, rng):
    chosen, before = rng.choice([each for each in app.text_input if each.label != "Author"]), draft_of(app).document
    chosen.input(rng.choice(TEXTS)).run()
    changed = {*changed_keys(before, draft_of(app).document)} - {("solve", "between"), ("solve", "beta")}
    assert len(changed) <= 1 or chosen.label.startswith("Options for")


def choose(app, rng):
    if lists := [*app.selectbox, *app.radio]:
        chosen = rng.choice(lists)
        # The tree holds only the options' words, so one is chosen as the browser does it.
        states = app._tree.get_widget_states()
        next(each for each in states.widgets if each.id == chosen.id).string_value = rng.choice(chosen.options)
        app._run(states)


def paste_or_delete(app, rng):
    if app.open_tab == "Random variables":
        table, name = tables(app)[0], rng.choice(["load", "diameter", "length", "girder_dead_load", "cable_area"])
        cells = {"distribution": [rng.choice(["Gumbel", "LOGNORMAL", "normal", "Gumble"])], "cov": "0.2"}
        cells |= rng.choice([{}, {"mean": rng.choice(TEXTS[1:6])}])
        names = {name, *(label_of(spec) for spec in Screen(app).model.inputs if spec.name == name)}
        if len(table.value) and rng.random() < 0.6:
            row = rng.randrange(len(table.value))
            edit(app, table, **rng.choice([{"change": (row, cells)}, {"delete": row}]))
        elif names.isdisjoint(row.get("name") for row in rows_of(app, table)):
            edit(app, table, add=[{"name": name} | cells])
    elif app.open_tab == "Observed":
        edit(app, tables(app)[0], add=[{"holds": ["System"], "at": "load: 500"}])
    elif app.open_tab == "YAML":
        study = draft_of(app).document
        changed = study | {"inputs": (study.get("inputs") or {}) | {rng.choice(Screen(app).model.inputs[:2]).name: 9}}
        app.text_area[0].input(betagrid.format_study(changed | {"seed": rng.randrange(9)})).run()


def upload_a_file(app, rng):
    if app.file_uploader:
        before = draft_of(app).state.content
        upload(app, *rng.choice(list(FILES.items())))
        assert draft_of(app).state.content == before or not any("is unchanged" in each for each in alerts(app))


def remove_or_take_an_offer(app, rng):
    if buttons := [each for each in app.button if each.label.startswith(("Remove", "Use "))]:
        rng.choice(buttons).click().run()


def tick(app, rng):
    if app.checkbox:
        (box := rng.choice(app.checkbox)).set_value(not box.value).run()


def switch_tab(app, rng):
    tab(app, rng.choice([title for title in (*TABS, "Inputs") if title in [each.label for each in app.tabs]]))


def edit_in_another_tab(app, rng):
    before = draft_of(app).state.content
    field(visit(draft_of(app).id).text_input, "Name").input(f"elsewhere {rng.random()}").run()
    assert draft_of(app.run()).state.content == before


ACTIONS = {
    type_in_a_field: 4, choose: 6, paste_or_delete: 4, upload_a_file: 5, remove_or_take_an_offer: 2, switch_tab: 4,
    tick: 2, edit_in_another_tab: 0.5, "Undo": 2, "Redo": 1,
}  # fmt: skip


def walk(start, seed, steps):
    rng, (_, app) = random.Random(seed), opened(STARTS[start])
    tab(app, "Inputs")
    studies, at = [draft_of(app).state.content], 0
    while steps:
        (action,), runs = rng.choices(list(ACTIONS), list(ACTIONS.values())), app._tree
        if callable(action):
            action(app, rng)
            if (now := draft_of(app).state.content) != studies[at]:
                studies[(at := at + 1) :] = [now]
        elif 0 <= (to := at + (1 if action == "Redo" else -1)) < len(studies):
            at = to
            assert draft_of(press(app, action)).state.content == studies[at]
        if app._tree is not runs:
            steps -= 1
            Screen(app).check()
    for title in (title for title in TABS if title in [each.label for each in app.tabs]):
        Screen(tab(app, title)).check()


@pytest.mark.parametrize(
    ("start", "seed"),
    [("starts/pile", 1), ("starts/pile", 2), ("starts/load-test", 3), ("starts/bridge", 4), ("starts/life", 5)],
)
def test_after_any_steps_the_study_that_would_run_is_the_one_that_is_shown(start, seed):
    walk(start, seed, STEPS)
