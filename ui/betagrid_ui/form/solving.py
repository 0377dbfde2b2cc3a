"""The Solve tab, and the fields of a solve that also appear in its input's row."""

from functools import partial
from typing import Any

import streamlit as st

import betagrid
from betagrid.views.labels import plain_words
from betagrid_ui import display
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form
from betagrid_ui.form.life_switch import USUAL_YEARS
from betagrid_ui.form.modes import check_size, solve_for
from betagrid_ui.form.notation import sweep_from_text, to_text
from betagrid_ui.form.tables import show_other_options

_WITH_FIELDS = ("for", "between", "beta", "margin", "remaining_life", "limit_state", "whole")


def limit_states_of(draft: Draft, model: betagrid.Model) -> list[str]:
    return list(dict.fromkeys([*(state.name for state in model.limit_states), *(draft.get("limit_states") or ())]))


def aim_words(draft: Draft) -> str:
    margin, beta = draft.get("solve", "margin"), draft.get("solve", "beta")
    if margin is not None:
        return f"a margin of {margin}"
    if (years := draft.get("solve", "remaining_life")) is not None:
        return f"a remaining life of {years} years"
    return "the target β" if beta is None else f"{'the target' if beta == draft.target_number else 'a'} β of {beta}"


def show_solve(form: Form, model: betagrid.Model) -> None:
    draft = form.draft
    display.quiet("Find the value of one input that just meets a target, at every point of the sweep.")
    numbers = [spec.name for spec in model.inputs if isinstance(spec, betagrid.Number)]
    constants = [name for name in draft.get("inputs") or () if name not in (spec.name for spec in model.inputs)]
    form.select(
        "Solve for", list(dict.fromkeys(["", *constants, *numbers])), to_text(draft.get("solve", "for")),
        partial(solve_for, draft), lambda name: form.names.get(name, name) or "Nothing", accept_new_options=True,
        help="Choose an input, or type a cell or a key such as random.NAME.mean",
    )  # fmt: skip
    if draft.get("solve"):
        with st.container(horizontal=True):
            show_range(form, "Between")
            _show_aim(form)
            show_limit_state(form)
        form.switch("A whole number", draft.get("solve", "whole") not in (None, False), True, "solve", "whole")
        display.quiet("For partial factors, give variables a characteristic value under Random variables.")
    if not form.is_at_fault(*show_other_options(form, "solve", _WITH_FIELDS)):
        form.show_error("solve")


def _show_aim(form: Form) -> None:
    draft, beta = form.draft, form.draft.get("solve", "beta")
    aims = {"beta": "the target β" if beta in (None, draft.target_number) else "another β", "margin": "a margin"}
    if draft.get("life") or draft.has("solve", "remaining_life"):
        aims["remaining_life"] = "a remaining life"

    def choose(measure: str) -> None:
        first = {"beta": draft.target_number, "margin": 0, "remaining_life": draft.years or USUAL_YEARS}
        if measure == "remaining_life":  # the target still judges β, also if only the solve had it
            draft.put(draft.target, "target_beta")
        draft.put({key: value for key, value in draft.get("solve").items() if key not in aims}, "solve")
        draft.put(first[measure], "solve", measure)

    aim = next((key for key in ("margin", "remaining_life") if draft.get("solve", key) is not None), "beta")
    form.select("To reach", list(aims), aim, choose, aims.__getitem__)
    for key, label in (("margin", "Margin"), ("remaining_life", "Remaining life (years)")):
        if draft.get("solve", key) is not None:
            form.text(label, "solve", key)
    if beta is not None and (aim != "beta" or beta != draft.target_number):
        form.text("β to solve for", "solve", "beta")


def show_limit_state(form: Form, **look: Any) -> None:
    model = form.draft.model
    parts = {state.name: state.label for state in model.limit_states}
    parts["system"] = "all limit states together"
    form.choice(
        "Of the limit state", ["system", *limit_states_of(form.draft, model)], "system", "solve", "limit_state",
        words=lambda name: parts.get(str(name)) or plain_words(name), **look,
    )  # fmt: skip


def show_range(form: Form, label: str, **look: Any) -> None:
    def write(ends: Any) -> str:
        return " to ".join(map(to_text, ends)) if isinstance(ends, list) else to_text(ends)

    def read(text: str) -> Any:
        return sweep_from_text(text.replace(" to ", ", ")) or None

    form.text(label, "solve", "between", write=write, read=read, placeholder="3 to 30", **look)


def show_solved_sizes(form: Form) -> None:
    """Offer to check the sizes that the copied study found, while this copy solves for the same input."""
    draft = form.draft
    sizes = {size.words: size.value for size in draft.solved_sizes if size.input == draft.get("solve", "for")}
    with display.row():
        if len(sizes) == 1:
            display.quiet(f"The original study found {next(iter(sizes))}, rounded to the safe side.")
            st.button("Check this size", key=form.view.key("size"), on_click=check_size, args=(draft, *sizes.values()))
        elif sizes:
            form.select(
                "Check this size", list(sizes), None, lambda words: check_size(draft, sizes[words]), str,
                placeholder="One that the original study found, rounded to the safe side",
            )  # fmt: skip
