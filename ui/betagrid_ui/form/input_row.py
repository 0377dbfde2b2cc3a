"""The row of one of the model's inputs, made from its declaration."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import streamlit as st

import betagrid
from betagrid.formatting import listed
from betagrid.reports.markup import MACROS
from betagrid.views.labels import input_heading
from betagrid_ui import display
from betagrid_ui.form import modes
from betagrid_ui.form.fields import Form
from betagrid_ui.form.input_table import show_input_table
from betagrid_ui.form.notation import renews_words, sweep_from_text, sweep_to_text, to_text
from betagrid_ui.form.solving import aim_words, show_limit_state, show_range
from betagrid_ui.templating import FRAGMENTS

_HIDDEN: dict[str, Any] = {"label_visibility": "collapsed"}
_SHOWN_IN_A_ROW = {"distribution", "mean", "cov", "std"}
_BESIDE_A_SPREAD = {"per", "correlation_length", "characteristic", "renews", "return_period", "maximum_of"}
"""A variable with any key outside these two sets is not fully described by its mean and spread."""


def places_of(form: Form, spec: Any) -> list[str]:
    places = [f"{section}.{spec.name}" for section in ("inputs", "sweep", "random")]
    return [*places, "solve"] if modes.mode_of(form.draft, spec.name) == modes.SOLVED else places


def show_input(form: Form, spec: Any) -> None:
    draft, name, label = form.draft, spec.name, input_heading(spec)
    mode = modes.mode_of(draft, name)
    with st.container(key=f"input-{name}", gap="xxsmall"):
        about, how, values = st.columns([3, 1.55, 5], vertical_alignment="center", gap="xsmall")
        with about:
            display.named(label, form.plain(spec.help.replace("`", "")))
        with how:
            form.select(
                f"{label}: fixed, swept or random", modes.modes_for(draft, spec), mode,
                partial(modes.set_mode, draft, spec), name=f"mode.{name}", **_HIDDEN,
            )  # fmt: skip
        if isinstance(spec, betagrid.Table):
            show_input_table(form, spec)
        else:
            with values, display.row(gap="xsmall"):
                _show_values(form, spec, label)
            _show_further_lines(form, spec, label)
        form.show_error(*places_of(form, spec))
        with st.container():
            for question in draft.questions:
                if question.path[0] != "ground" and ".".join(question.path).split(".")[1:2] == [name]:
                    form.ask(question, "row")
            if form.is_at_fault(f"sweep.{name}") and re.search(r"\d,\d", sweep_to_text(draft.get("sweep", name))):
                display.quiet("To separate two values, put a space after the comma.")


def _show_values(form: Form, spec: Any, label: str) -> None:
    draft, name = form.draft, spec.name
    entry, swept, random = draft.get("random", name), draft.has("sweep", name), draft.has("random", name)
    is_solved, by_default = modes.mode_of(draft, name) == modes.SOLVED, modes.is_random_by_default(draft, name)
    variable = draft.preview.random_variables.get(name) if (random or by_default) and draft.preview else None
    has_model_default = (random or by_default) and not entry and (known := modes.known_variable(draft, name))
    if is_solved:
        show_range(form, f"{label}: look between", **_HIDDEN)
    elif swept:
        _show_sweep(form, spec, label)
    elif not _has_separate_mean(form, name):
        show_value(form, spec, label, **_HIDDEN)
    if has_model_default:
        opening = "From load tests" if random or variable else "If the ground uses it"
        st.caption("{}: {distribution}, mean {mean}, c.o.v. {cov}".format(opening, **known), width="content")
    elif isinstance(entry, dict) and entry.keys() - _SHOWN_IN_A_ROW - _BESIDE_A_SPREAD:
        st.caption("Its distribution is under Random variables.", width="content")
    elif random:
        _show_spread(form, name, label)
    if variable:
        st.html(MACROS.density(variable.density), width="content")


def _has_separate_mean(form: Form, name: str) -> bool:
    """Whether the input is random with a mean other than its value."""
    draft, entry = form.draft, form.draft.get("random", name)
    if not entry:
        is_random = draft.has("random", name) or modes.is_random_by_default(draft, name)
        return is_random and bool(modes.known_variable(draft, name))
    if modes.known_variable(draft, name) and isinstance(entry, dict) and entry.keys() <= _SHOWN_IN_A_ROW - {"mean"}:
        return False  # its mean is then the default of its value
    is_swept = draft.has("sweep", f"random.{name}.mean") or draft.get("solve", "for") == f"random.{name}.mean"
    is_given = draft.get("random", name, "mean") is not None
    return is_swept or is_given or (form.preview is not None and name in form.preview.own_means)


def _show_further_lines(form: Form, spec: Any, label: str) -> None:
    """Show the aim of a solve, and the input's value if the first line has no field for it."""
    draft, name = form.draft, spec.name
    is_solved, has_value = modes.mode_of(draft, name) == modes.SOLVED, draft.has(*modes.value_path(draft, name))
    if is_solved:
        follows = ", which follows the ground," if draft.has_proposed_range and draft.get("ground") else ""
        with _line(f"Searches that range{follows} for {aim_words(draft)} in"):
            show_limit_state(form, width=210, **_HIDDEN)
    if words := _period_words(form, name):
        with _line(words):
            pass
    if is_solved or draft.has("sweep", name):
        if modes.was_tested_at_its_value(draft, name):
            with _line("In the test that was observed, it was"):
                show_value(form, spec, f"{label}: as tested", is_needed=True, width=210, **_HIDDEN)
        elif has_value:
            with _line(f"Not used while it is {'solved for' if is_solved else 'swept'}"):
                show_value(form, spec, f"{label}: not used", is_needed=True, width=210, **_HIDDEN)
    elif _has_separate_mean(form, name) and (has_value or spec.sets_design):
        with _line("Whatever its mean, the design is made for" if spec.sets_design else "Its mean replaces"):
            show_value(form, spec, label, width=210, **_HIDDEN)


def _period_words(form: Form, name: str) -> str:
    """Say how often a random input is drawn, and which return period its value has."""
    renews, years = (form.draft.get("random", name, key) for key in ("renews", "return_period"))
    sentences = []
    if form.draft.has("sweep", f"random.{name}.renews"):
        sentences.append("When it is drawn anew is varied, under Other sweeps.")
    elif renews not in (None, "never"):
        sentences.append(f"Drawn anew {renews_words(renews)}.")
    if (draws := form.draft.get("random", name, "maximum_of")) is not None:
        sentences.append(f"The largest of {draws} such draws counts.")
    if years is not None:
        sentences.append(f"Its value has a return period of {years}{'' if isinstance(years, str) else ' years'}.")
    return " ".join(sentences)


@contextmanager
def _line(words: str) -> Iterator[None]:
    with display.row(horizontal_alignment="right", gap="xsmall"):
        st.html(FRAGMENTS.aside(words), width="content")
        yield


def show_value(form: Form, spec: Any, label: str, is_needed: bool = False, **look: Any) -> None:
    """Show an input's field. If empty, it shows the default that will run, unless the value `is_needed`."""
    path, default = modes.value_path(form.draft, spec.name), modes.default_of(form.draft, spec)
    if is_needed:
        default = None
    elif form.preview and not form.draft.has(*path):
        default = form.preview.design[spec.name]  # it may come from a file
    if isinstance(spec, betagrid.Choice):
        form.choice(label, spec.options, default, *path, **look)
    else:
        shown = f"{default:.7g}" if isinstance(default, float) else to_text(default)
        form.text(label, *path, placeholder=shown or "not given", **look)


def _show_sweep(form: Form, spec: Any, label: str) -> None:
    path, label = ("sweep", spec.name), f"{label}: values"
    if isinstance(spec, betagrid.Choice):
        form.several(label, spec.options, *path, empty=[], **_HIDDEN)
    else:
        hint = "10, 12, 15   or   10 to 20 in 6"
        form.text(label, *path, write=sweep_to_text, read=sweep_from_text, placeholder=hint, **_HIDDEN)


def _show_spread(form: Form, name: str, label: str) -> None:
    draft, families = form.draft, list(betagrid.describe_distributions())
    spread = "std" if draft.get("random", name, "std") is not None else "cov"
    varied = [key for key in (*(draft.get("sweep") or ()), to_text(draft.get("solve", "for"))) if "." in key]
    varied = [key for key in varied if not key.endswith(".renews")]
    if keys := [key.rpartition(".")[2] for key in varied if key.rpartition(".")[0] == f"random.{name}"]:
        st.caption(f"Its {listed(keys)} is varied, under Other sweeps or Solve.", width="content")
        return
    if draft.get("random", name, "mean") is not None:
        st.caption("mean", width="content")
        form.text(f"{label}: mean", "random", name, "mean", **_HIDDEN)
    usual = modes.known_variable(draft, name).get("distribution", families[0])
    form.choice(f"{label}: distribution", families, usual, "random", name, "distribution", width=122, **_HIDDEN)
    with display.row(gap="xsmall", wrap=False, width="content"):
        st.caption("±" if spread == "std" else "c.o.v.", width="content")
        form.text(f"{label}: {spread}", "random", name, spread, width=62, **_HIDDEN)
