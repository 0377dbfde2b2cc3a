"""The tab for a file of boreholes or a sounding, with the method that turns it into layers."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

import betagrid
from betagrid.charts.labels import input_heading, plain_words
from betagrid.charts.reporting.markup import table_html
from betagrid.client.drafting import Hole, holes_in, search_range, with_hole
from betagrid_ui import display
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form, help_of
from betagrid_ui.form.notation import to_text
from betagrid_ui.form.pairs import show_pairs

_SWEPT_HOLES = "ground.borehole"
_ALL_HOLES = "\0all"
"""No borehole has this name."""
_MOST_IN_A_LIST = 12
_NEXT_STEP = "Next, give the structure and its load under Inputs. To find a size, set it to “Solve for”."


def site_rule(model: betagrid.Model) -> Any:
    """None if the model takes no site file."""
    return model.site_rule() if hasattr(model, "site_rule") else None


def deepest(holes: Sequence[Hole]) -> str:
    return max(holes, key=lambda hole: hole.depth).name if holes else ""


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
                if rule and kind in rule.default_methods and _kind_of_method(form, rule) != kind:
                    _set_method(form, rule, rule.default_methods[kind])
            _choose_hole(draft, deepest(_holes(draft)))

    def drop() -> None:
        draft.put(None, "ground")
        for swept in (_SWEPT_HOLES, "ground.method"):
            draft.put(None, "sweep", swept)
        draft.replace_files({})
        draft.revision += 1

    st.file_uploader("Boreholes or a sounding, as AGS, GEF, CSV or a workbook", key=key, on_change=take)
    paired = []
    if draft.get("ground"):
        with st.container(horizontal=True, vertical_alignment="center"):
            display.named(to_text(draft.get("ground", "file")), "The study's site file")
            st.button("Remove the file", on_click=drop)
        # Above the log, which can fill the screen, as a method may wait for a value.
        taken = ["file", "borehole", *(_show_method(form, model, rule) if rule else ())]
        _show_holes(form)
        display.named("Other options", "Of the reading, such as sheet, units, grouping or hidden")
        show_pairs(form, "ground", ("Option", "Value"), taken)
        paired = [f"ground.{name}" for name in draft.get("ground") if name not in taken]
    if not form.is_at_fault(*paired):
        form.show_error("ground")


def _holes(draft: Draft) -> list[Hole]:
    """None of a file that cannot be read."""
    ground = {key: value for key, value in draft.get("ground").items() if key != "borehole"}
    if st.session_state.get("holes", (None,))[0] != (state := (ground, dict(draft.files))):
        st.session_state["holes"] = state, []
        with suppress(betagrid.InputError):
            st.session_state["holes"] = state, holes_in(ground, draft.files)
    return st.session_state["holes"][1]


def _choose_hole(draft: Draft, name: str) -> None:
    """The rest of the study is made to fit, and the form says how. The next hole starts from what the user gave."""
    for path, (given, fitted) in draft.set_aside.pop(("ground", "fitted"), {}).items():
        if draft.get(*path) == fitted:
            draft.put(given, *path)
    draft.put(None, "sweep", _SWEPT_HOLES)
    if name == _ALL_HOLES:
        draft.put(None, "ground", "borehole")
        draft.put("all", "sweep", _SWEPT_HOLES)
    elif site_rule(betagrid.describe_model(draft.get("model"))):
        before = draft.get("inputs") or {}
        draft.document, changes = with_hole(draft.document, draft.files, name)
        changed = {key: value for key, value in (draft.get("inputs") or {}).items() if before.get(key) != value}
        draft.set_aside["ground", "fitted"] = {
            ("inputs", key): (before.get(key), value) for key, value in changed.items()
        }
        several = [f"The study is on {name}. Choose another hole below."] if len(_holes(draft)) > 1 else []
        draft.hint = " ".join([*several, *changes, _NEXT_STEP])
    draft.revision += 1


def _show_holes(form: Form) -> None:
    draft, key, holes = form.draft, form.key("hole"), {hole.name: hole for hole in _holes(form.draft)}
    chosen = _ALL_HOLES if draft.get("sweep", _SWEPT_HOLES) else to_text(draft.get("ground", "borehole"))
    left, right = st.columns([1, 2.2])
    if len(holes) > 1 or (holes and chosen not in ("", *holes)):
        texts = {name: f"{name}, to {hole.depth:g} m" for name, hole in holes.items()} | {
            _ALL_HOLES: "All, side by side"
        }
        widget: Any = left.radio if len(holes) <= _MOST_IN_A_LIST else left.selectbox
        widget(
            "Borehole", list(texts), list(texts).index(chosen) if chosen in texts else None, key=key,
            format_func=lambda name: display.inert(texts[name]) if len(holes) <= _MOST_IN_A_LIST else texts[name],
            on_change=lambda: _choose_hole(draft, st.session_state[key]),
        )  # fmt: skip
    if hole := holes.get(chosen) or (next(iter(holes.values())) if len(holes) == 1 else None):
        (right if len(holes) > 1 else st).html(table_html(hole.log))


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
            f"{plain_words(method).replace('spt', 'SPT').replace('lcpc', 'LCPC')}: {rule.methods[method].help}"
            if method in rule.methods
            else method or "The papers' rule for the file"
        )

    def choose() -> None:
        _set_method(form, rule, st.session_state[key])
        if not draft.get("sweep", _SWEPT_HOLES):
            _choose_hole(draft, to_text(draft.get("ground", "borehole")))

    offered = list(dict.fromkeys([*rule.methods, name]))
    st.selectbox(
        "Method",
        offered,
        offered.index(name),
        described,
        key=key,
        on_change=choose,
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
            format_func=lambda word: plain_words(word or "as the file shows"),
            **look,
        )
    else:
        follow = partial(_follow_the_ground, form.draft) if section == "ground" else None
        form.text(label, section, spec.name, placeholder=to_text(spec.default), then=follow, **look)


def _follow_the_ground(draft: Draft) -> None:
    """A solve for the depth looks as far as the ground is now known."""
    name = site_rule(betagrid.describe_model(draft.get("model"))).depth_input
    if draft.get("solve", "for") == name and (between := search_range(draft.document, draft.files, name)):
        draft.put(between, "solve", "between")
