"""The Analysis tab: the method, its options, and what is kept and checked."""

import streamlit as st

import betagrid
from betagrid.charts.labels import capital, plain_words
from betagrid.charts.plain_text import method_words
from betagrid_ui import display
from betagrid_ui.form.fields import Form
from betagrid_ui.form.notation import to_text
from betagrid_ui.form.pairs import show_pairs


def show_analysis(form: Form, model: betagrid.Model) -> None:
    draft = form.draft
    if draft.get("sweep", "analysis") or draft.get("sweep", "analysis.method"):
        display.note("This study sweeps its analysis. Edit that under Inputs, Other sweeps, or under YAML.")
    else:
        _method(form)
    form.show_error("analysis")
    form.text("Seed", "seed", placeholder="0", help="Studies with one seed share their random numbers.", width=200)
    form.show_error("seed")
    if outputs := [output.name for output in model.outputs if not output.position]:
        form.several("Outputs to keep", outputs, "keep", placeholder="All")
        form.show_error("keep")
    if states := [*(state.name for state in model.limit_states), *(draft.get("limit_states") or ())]:
        form.several("Limit states to check", states, "check", placeholder="All")
        form.show_error("check")
    form.text("Description", "description", read=lambda text: text or None, widget=st.text_area)
    form.show_error("description")
    display.named(
        "Measured values",
        "An output and what was measured of it, to draw beside the result. A list goes in [brackets].",
    )
    show_pairs(form, "measured", ("Output", "Value"))


def _method(form: Form) -> None:
    draft, methods, key = form.draft, betagrid.describe_methods(), form.key("method")
    if isinstance(draft.get("analysis"), str):
        draft.put({"method": draft.get("analysis")}, "analysis")
    name = to_text(draft.get("analysis", "method"))

    def choose() -> None:
        chosen, before = st.session_state[key], draft.get("analysis")
        known = methods.get(chosen, {}).get("properties", {})
        options = (
            {option: value for option, value in before.items() if option in known} if isinstance(before, dict) else {}
        )
        draft.put({"method": chosen, **options} if chosen else None, "analysis")

    def described(method: str) -> str:
        about = methods.get(method, {}).get("description", "").split("\n")[0]
        return f"{method_words(method)}: {about}" if method else "Let Betagrid choose"

    offered = list(dict.fromkeys(["", *methods, name]))
    st.selectbox("Method", offered, offered.index(name), described, key=key, on_change=choose)
    with st.container(horizontal=True):
        for option, schema in (options := methods.get(name, {}).get("properties", {})).items():
            label, look = capital(plain_words(option)), {"help": schema.get("description"), "width": 200}
            if "enum" in schema:
                form.choice(label, schema["enum"], schema.get("default"), "analysis", option, **look)
            elif option != "surrogate":
                form.text(label, "analysis", option, placeholder=to_text(schema.get("default")), **look)
    if "surrogate" in options:
        _surrogate(form)


def _surrogate(form: Form) -> None:
    draft, key = form.draft, form.key("surrogate")
    given = draft.get("analysis", "surrogate")
    is_on = given is not None and given is not False

    def switch() -> None:
        draft.put({} if st.session_state[key] else None, "analysis", "surrogate")

    with st.container(horizontal=True, vertical_alignment="bottom", width="stretch"):
        st.checkbox("Use a surrogate", is_on, key=key, on_change=switch, help="For a slow model: a few hundred calls.")
        if is_on:
            for label, name, usual in (
                ("Most true calls", "evaluations", "300"),
                ("Calls side by side", "batch", "8 or 16"),
            ):
                form.text(label, "analysis", "surrogate", name, placeholder=usual, width=200)
