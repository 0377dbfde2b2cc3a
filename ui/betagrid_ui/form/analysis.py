"""The Analysis tab: the method, its options, and what is kept and checked."""

from typing import Any

import streamlit as st

import betagrid
from betagrid.client.drafting import default_method
from betagrid.formatting import listed
from betagrid.views.labels import capital, plain_words
from betagrid.views.plain_text import method_words
from betagrid_ui import display
from betagrid_ui.form.fields import Form
from betagrid_ui.form.life_switch import keep_life_possible
from betagrid_ui.form.notation import to_text
from betagrid_ui.form.solving import limit_states_of
from betagrid_ui.form.tables import show_other_options, show_pairs


def show_analysis(form: Form, model: betagrid.Model) -> None:
    draft = form.draft
    if draft.get("sweep", "analysis"):
        display.note("This study sweeps its analysis. Edit that under Inputs, Other sweeps, or under YAML.")
        with_fields = []
    else:
        with_fields = _show_method(form, model)
    if not form.is_at_fault(*show_other_options(form, "analysis", with_fields)):
        form.show_error("analysis")
    form.text("Seed", "seed", placeholder="0", help="Studies with one seed share their random numbers.", width=200)
    form.show_error("seed")
    outputs = [output.name for output in model.outputs if not output.position]
    for label, names, key in (
        ("Outputs to keep", outputs, "keep"),
        ("Limit states to check", limit_states_of(draft, model), "check"),
    ):
        if names or key in draft.document:
            form.several(label, names, key, words=lambda name: form.names.get(name, name), placeholder="All")
            form.show_error(key)
    form.text("Description", "description", read=lambda text: text or None, widget=st.text_area)
    form.show_error("description")
    display.named(
        "Measured values",
        "An output and its measured value, to draw beside the result. A list goes in [brackets].",
    )
    show_pairs(form, "measured", ("Output", "Value"))


def _show_method(form: Form, model: betagrid.Model) -> list[str]:
    """Show the method that will run, chosen or default, and its options. Return the keys that have fields."""
    draft, methods = form.draft, betagrid.describe_methods()
    name = to_text(draft.get("analysis", "method"))
    usual = default_method(bool(draft.get("random")), bool(limit_states_of(draft, model)))
    if form.preview and not name:
        usual = form.preview.method

    def options_of(method: str) -> dict[str, Any]:
        return dict(methods.get(method or usual, {}).get("properties", {}))

    def choose(chosen: str) -> None:
        before = given if isinstance(given := draft.get("analysis"), dict) else {}
        options = {option: value for option, value in before.items() if option in options_of(chosen)}
        draft.put(({"method": chosen} if chosen else {}) | options, "analysis")
        if dropped := [option for option in before if option not in ("method", *options)]:
            draft.remark = f"This method does not use {listed(dropped)}."
        keep_life_possible(draft)

    def described(method: str) -> str:
        about = methods.get(method, {}).get("description", "").split("\n")[0]
        return f"{method_words(method)}: {about}" if method else f"Let Betagrid choose: {method_words(usual)}"

    form.select("Method", ["", *methods], name, choose, described)
    with st.container(horizontal=True):
        for option, schema in options_of(name).items():
            label = capital(plain_words(option).replace(" cov", " c.o.v."))
            look = {"help": schema.get("description"), "width": 200}
            if "enum" in schema:
                form.choice(label, schema["enum"], schema.get("default"), "analysis", option, **look)
            elif option != "surrogate":
                form.text(label, "analysis", option, placeholder=to_text(schema.get("default")), **look)
    if "surrogate" in options_of(name):
        _show_surrogate(form)
    return ["method", *options_of(name)]


def _show_surrogate(form: Form) -> None:
    given = form.draft.get("analysis", "surrogate")
    is_on = given is not None and given is not False

    def switch(ticked: bool) -> None:
        form.draft.put({} if ticked else None, "analysis", "surrogate")
        keep_life_possible(form.draft)

    with st.container(horizontal=True, vertical_alignment="bottom", width="stretch"):
        bound = form.bound("analysis.surrogate", is_on, switch)
        st.checkbox("Use a surrogate", is_on, help="For a slow model: a few hundred calls.", **bound)
        if is_on:
            form.text("Most true calls", "analysis", "surrogate", "evaluations", placeholder="300", width=200)
            form.text("Calls at a time", "analysis", "surrogate", "batch", placeholder="8 or 16", width=200)
