"""The tab for a file of boreholes or a sounding, with the method that turns it into layers."""

from contextlib import suppress
from pathlib import PurePath
from typing import Any

import streamlit as st

import betagrid
from betagrid.charts.labels import input_heading
from betagrid_ui import display
from betagrid_ui.form.fields import Form
from betagrid_ui.form.inputs import help_of
from betagrid_ui.form.notation import to_text
from betagrid_ui.form.pairs import show_pairs


def site_rule(model: betagrid.Model) -> Any:
    """None if the model takes no site file."""
    return model.site_rule() if hasattr(model, "site_rule") else None


def show_site_file(form: Form, model: betagrid.Model) -> None:
    draft, key, rule = form.draft, form.key("site"), site_rule(model)

    def take() -> None:
        if file := st.session_state[key]:
            name = PurePath(file.name).name
            draft.replace_files({name: file.getvalue()})
            draft.put(name, "ground", "file")
            # A file that cannot be read is told when the study is checked.
            with suppress(betagrid.InputError):
                kind = betagrid.read_data(file.getvalue()).kind
                if rule and kind in rule.suited_methods and _kind_of_method(form, rule) != kind:
                    _set_method(form, rule, rule.suited_methods[kind])

    def drop() -> None:
        draft.put(None, "ground")
        for swept in ("ground.borehole", "ground.method"):
            draft.put(None, "sweep", swept)
        draft.replace_files({})
        draft.revision += 1

    display.quiet("The layers can come from a file of boreholes or a sounding, in place of those under Inputs.")
    st.file_uploader("Site file: AGS, GEF, CSV or a workbook", key=key, on_change=take)
    paired = []
    if draft.get("ground"):
        with st.container(horizontal=True, vertical_alignment="center"):
            display.named(to_text(draft.get("ground", "file")), "The study's site file")
            st.button("Remove the file", on_click=drop)
        form.text(
            "Borehole",
            "ground",
            "borehole",
            read=lambda text: text.strip() or None,
            placeholder="Needed where the file has several",
        )
        taken = ["file", "borehole", *(_show_method(form, model, rule) if rule else ())]
        display.named("Other options", "Of the reading, such as sheet, units, or grouping")
        show_pairs(form, "ground", ("Option", "Value"), taken)
        paired = [f"ground.{name}" for name in draft.get("ground") if name not in taken]
    if not form.is_at_fault(*paired):
        form.show_error("ground")


def _kind_of_method(form: Form, rule: Any) -> str | None:
    method = rule.methods.get(to_text(form.draft.get("ground", "method")))
    return method.kind if method else None


def _set_method(form: Form, rule: Any, method: str | None) -> None:
    """The options of other methods go, as they would be refused."""
    if method:
        own = {spec.name for spec in rule.methods[method].options}
        for name in {spec.name for other in rule.methods.values() for spec in other.options} - own:
            form.draft.put(None, "ground", name)
    form.draft.put(method or None, "ground", "method")
    form.draft.revision += 1


def _show_method(form: Form, model: betagrid.Model, rule: Any) -> list[str]:
    """Returns the keys under `ground` that now have fields."""
    draft, key = form.draft, form.key("site-method")
    if draft.get("sweep", "ground.method"):
        display.note("This study sweeps its method. Edit that under Inputs, Other sweeps.")
        return []
    name = to_text(draft.get("ground", "method"))

    def described(method: str) -> str:
        return (
            f"{method}: {rule.methods[method].help}"
            if method in rule.methods
            else method or "The papers' rule for the file"
        )

    offered = list(dict.fromkeys([*rule.methods, name]))
    st.selectbox(
        "Method",
        offered,
        offered.index(name),
        described,
        key=key,
        on_change=lambda: _set_method(form, rule, st.session_state[key]),
    )
    if name not in rule.methods:
        return ["method"]
    method = rule.methods[name]
    with st.container(horizontal=True):
        for spec in (spec for spec in model.inputs if spec.name in method.inputs):
            if spec.name not in (draft.get("sweep") or {}):
                _show_field(form, spec, "ground" if draft.get("ground", spec.name) else "inputs")
        for spec in method.options:
            _show_field(form, spec, "ground")
    return ["method", *method.inputs, *(spec.name for spec in method.options)]


def _show_field(form: Form, spec: Any, section: str) -> None:
    label = input_heading(spec)
    look: dict[str, Any] = {"help": help_of(spec), "width": 190}
    if isinstance(spec, betagrid.Choice):
        options = spec.options if spec.default else [None, *spec.options]
        form.choice(
            label,
            options,
            spec.default,
            section,
            spec.name,
            format_func=lambda word: word or "as the file shows",
            **look,
        )
    else:
        form.text(label, section, spec.name, placeholder=to_text(spec.default), **look)
