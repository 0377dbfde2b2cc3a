"""The Life tab: the years that β is for, and the targets for a year and for the whole life."""

from functools import partial
from typing import Any

import streamlit as st

import betagrid
from betagrid.client.drafting import JCSS_ANNUAL_TARGETS, RELIABILITY_CLASSES, USUAL_CLASS, class_named, target_over
from betagrid.formatting import counted
from betagrid_ui import display
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form
from betagrid_ui.form.life_switch import switch_life
from betagrid_ui.form.notation import from_text, renews_words, to_text
from betagrid_ui.form.tables import show_other_options

_WITH_FIELDS = ("survived", "until", "annual_beta")


def period_words(draft: Draft) -> str:
    """Say which years β and its target are for. Empty without a valid life."""
    if not draft.years:
        return ""
    if draft.get("life", "survived"):
        return f"β and its target are for the next {counted(draft.years, 'year')}, as set under Life."
    return f"β and its target are for a life of {counted(draft.years, 'year')}, as set under Life."


def show_life(form: Form, model: betagrid.Model) -> None:
    draft, is_on = form.draft, bool(form.draft.get("life"))
    st.checkbox("Work out β over a service life", is_on, **form.bound("life", is_on, partial(switch_life, draft)))
    if not is_on:
        display.quiet("A life gives β year by year, and the years that remain. Without one, β is for one set of loads.")
        return
    with st.container(horizontal=True):
        form.text(
            "Years survived", "life", "survived", placeholder="0", width=200,
            help="How long it has stood without failing. 0 for a new structure",
        )  # fmt: skip
        _show_end(form)
    _show_targets(form)
    if not form.is_at_fault(*show_other_options(form, "life", _WITH_FIELDS)):
        form.show_error("life")
    _show_renewals(form)


def _show_end(form: Form) -> None:
    """Show `until`. Emptied, it stays in the study as empty text, or the life would vanish with its last key."""
    form.text(
        "Until the age of", "life", "until", read=lambda text: "" if (age := from_text(text)) is None else age,
        width=200, help="The age at the end of the life, in years. The remaining life is looked for up to it",
    )  # fmt: skip


def _show_targets(form: Form) -> None:
    draft = form.draft
    with st.container(horizontal=True):
        form.text(
            "Annual target β", "life", "annual_beta", placeholder=class_words(USUAL_CLASS, 1), width=200,
            help="The remaining life ends when the annual β falls below this",
        )  # fmt: skip
        form.select(
            "Annual target from a code", [*RELIABILITY_CLASSES, *sorted({*JCSS_ANNUAL_TARGETS.values()})],
            _as_an_option(draft.get("life", "annual_beta")), lambda target: draft.put(target, "life", "annual_beta"),
            _annual_words,
            help="The JCSS Probabilistic Model Code grades the relative cost of safety measures and the consequences "
            "of failure. For an existing structure the cost is usually large",
        )  # fmt: skip
    if years := draft.years:
        form.select(
            f"Target β for the {counted(years, 'year')}, from a code", list(RELIABILITY_CLASSES),
            _as_an_option(draft.target), draft.set_target, partial(_target_words, years=years), name="life.target",
            help="To give a number of your own, type it as Target β, at the top of the form",
        )  # fmt: skip


def _as_an_option(target: Any) -> Any:
    if target is None:
        return USUAL_CLASS
    return class_named(target) or (target if isinstance(target, int | float) else to_text(target))


def class_words(name: str, years: int) -> str:
    return f"{name}: {target_over(years, name, ''):g}"


def _target_words(target: Any, years: int) -> str:
    if class_named(target):
        return f"{target_over(years, target, ''):g} · EN 1990, class {target}"
    return f"{target} · your own"


def _annual_words(target: Any) -> str:
    cases = [
        f"{cost} cost and {consequences} consequences"
        for (cost, consequences), beta in JCSS_ANNUAL_TARGETS.items()
        if beta == target
    ]
    return f"{target} · JCSS: {', or '.join(cases)}" if cases else _target_words(target, 1)


def _show_renewals(form: Form) -> None:
    random = form.draft.get("random") or {}
    renewed = [
        f"{form.names.get(name, name)}, {renews_words(renews)}"
        for name in random
        if (renews := form.draft.get("random", name, "renews")) not in (None, "never")
    ]
    display.named(
        "What changes over the years",
        (f"Drawn anew: {'; '.join(renewed)}. Every other" if renewed else "Every")
        + " random variable keeps its value for life. Change that under Random variables. Any formula may use age, "
        "as in = 0.002 * age. Give inspections their ages under Observed.",
    )
    form.show_error(*(f"random.{name}.renews" for name in random))
