"""The form's tabs. Only the open one is drawn."""

from collections.abc import Callable
from typing import Any

import streamlit as st

import betagrid
from betagrid.client.drafting import USUAL_CLASS
from betagrid.shards import EXTERNAL
from betagrid.views.labels import capital
from betagrid_ui import display, manual
from betagrid_ui.download_links import download_link
from betagrid_ui.form.analysis import show_analysis
from betagrid_ui.form.correlation import show_correlation
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form
from betagrid_ui.form.inputs import show_inputs
from betagrid_ui.form.life import class_words, period_words, show_life
from betagrid_ui.form.notation import from_text, sweep_from_text, sweep_to_text, to_text
from betagrid_ui.form.observed import show_observed
from betagrid_ui.form.random_variables import show_random_variables
from betagrid_ui.form.site_file import show_site_file
from betagrid_ui.form.solver import show_solver
from betagrid_ui.form.solving import show_solve, show_solved_sizes
from betagrid_ui.form.table_files import show_table_files
from betagrid_ui.form.tables import show_pairs
from betagrid_ui.templating import FRAGMENTS

_MAPPINGS = (
    "inputs", "defaults", "ground", "tables", "random", "sweep", "outputs", "limit_states", "measured", "solve",
    "life",
)  # fmt: skip
_IN_THE_MANUAL = {
    "Solver": {"your own solver": "own-solver.md", "a worked example": "example-solver.md"},
    "Inputs": {"what to type": "page.md#set-up-a-study"},
    "Random variables": {"distributions and their keys": "study-file.md#random-variables"},
    "Correlation": {"correlation": "study-file.md#correlation"},
    "Site file": {"ground from a file": "data-files.md#in-a-study"},
    "Table files": {"frames from files": "frame-files.md"},
    "Formulas": {"formulas": "study-file.md#formulas", "systems": "study-file.md#limit-states-and-systems"},
    "Life": {"a service life": "page.md#a-service-life"},
    "Observed": {"observations": "solve-and-observe.md#observations"},
    "Solve": {"solving": "solve-and-observe.md#solve"},
    "Analysis": {"which method to choose": "methods.md#which-to-choose", "how they work": "mathematics.md"},
    "YAML": {"the study file": "study-file.md"},
}


def _model_of(draft: Draft) -> betagrid.Model | None:
    """The study's model, or None if the study is too malformed for the form."""
    shaped = all(isinstance(draft.get(key), dict | None) for key in _MAPPINGS)
    if draft.unreadable or not shaped or draft.get("model") not in list(betagrid.model_names()):
        return None
    return draft.model


def show_form(form: Form) -> None:
    model = _model_of(form.draft)
    with st.container():
        if model:
            _show_heading(form, model)
            show_solved_sizes(form)
    shown: dict[str, Callable[[Form, Any], None]] = {
        **({"Solver": show_solver} if form.draft.get("model") == EXTERNAL else {}),
        "Inputs": _inputs,
        "Random variables": _random,
        "Correlation": show_correlation,
    }
    if (model and model.takes_site_file) or form.draft.get("ground"):
        shown["Site file"] = show_site_file
    if (model and model.row_axes) or form.draft.get("tables"):
        shown["Table files"] = show_table_files
    shown |= {
        "Formulas": _formulas,
        "Life": show_life,
        "Observed": show_observed,
        "Solve": show_solve,
        "Analysis": show_analysis,
        "YAML": _yaml,
    }
    first = form.draft.first_tab if form.draft.first_tab in shown else None
    tabs = st.tabs(list(shown), default=first, key=form.view.key("tabs"), on_change="rerun")
    for tab, (title, show) in zip(tabs, shown.items(), strict=True):
        if tab.open:
            with tab:
                st.html(FRAGMENTS.manual_links(_links_for(title, form.draft.get("model"))))
                if model or title == "YAML":
                    show(form, model)
                else:
                    display.fault(f"The form cannot show this study until it is fixed under YAML. {form.error}")


def _links_for(tab: str, model_name: Any) -> dict[str, str]:
    """A tab's links to the manual. A model's page there has the model's name."""
    has_page = tab == "Inputs" and manual.has_page(page := f"{model_name}.md")
    return ({"this model, with its signs and assumptions": page} if has_page else {}) | _IN_THE_MANUAL[tab]


def _show_heading(form: Form, model: betagrid.Model) -> None:
    draft, target = form.draft, to_text(form.draft.target)
    bound = form.bound(
        "target", target, lambda typed: draft.set_target(from_text(typed)), lambda typed: to_text(from_text(typed))
    )
    if_empty = class_words(USUAL_CLASS, draft.years) if draft.years else "No verdict"
    with st.container(horizontal=True):
        form.text("Name", "name", read=lambda text: text or None, placeholder=model.title)
        for name in ("project", "author"):
            form.text(capital(name), name, read=lambda text: text or None, placeholder="For the report", width=150)
        st.text_input(
            "Target β", target, width=110, **bound,
            placeholder="Needed" if form.awaits_target else if_empty,
            help="For the years of the life that are to come: a number, or EN 1990's class RC1, RC2 or RC3"
            if draft.get("life") else
            "For the period that your loads describe. EN 1990 has 3.8 for 50 years and 4.7 for one, in class RC2",
        )  # fmt: skip
    with st.container():
        display.quiet(period_words(draft))
    form.show_error("name", "project", "author", "target_beta")


def _example_cell(model: betagrid.Model) -> str | None:
    for table in (spec for spec in model.inputs if isinstance(spec, betagrid.Table)):
        for column in (column for column in table.columns if isinstance(column, betagrid.Number)):
            return f"{table.name}.{'NAME' if table.named_by else 2}.{column.name}"
    return None


def _inputs(form: Form, model: betagrid.Model) -> None:
    if model.inputs:
        show_inputs(form, model)
    declared = [spec.name for spec in model.inputs]
    cell, users = _example_cell(model), "solver or formulas" if form.draft.get("model") == EXTERNAL else "formulas"
    display.named(
        "Your own constants",
        f"Names that your {users} use, each a number or a formula such as = 2 * width"
        + (f". Also single cells, such as {cell}" if cell else ""),
    )
    show_pairs(form, "inputs", ("Name", "Value"), declared)
    display.named(
        "Other sweeps" if declared else "Sweeps",
        "Your own names, "
        + (f"a cell such as {cell}, " if cell else "")
        + "or a spread such as random.NAME.cov"
        + (
            ". To compare replacements, sweep random.NAME.renews over never, [30], [30, 60]"
            if form.draft.get("life")
            else ""
        ),
    )
    headings = "Name", "Values: 10, 12, 15 or 10 to 20 in 6"
    show_pairs(form, "sweep", headings, [*declared, "correlation"], write=sweep_to_text, read=sweep_from_text)


def _random(form: Form, model: betagrid.Model) -> None:
    kinds = f"An input, a cell such as {cell}," if (cell := _example_cell(model)) else "An input"
    show_random_variables(form, model, f"{kinds} or a name of your own")


def _formulas(form: Form, model: betagrid.Model) -> None:
    scalars = ", ".join(output.name for output in model.outputs if not output.axes)
    if form.draft.get("model") == EXTERNAL:
        scalars = "the solver's outputs"
    names = f"the inputs and {scalars}" if scalars else "the inputs"
    if model.row_axes:
        names += ", and one node's or member's output, such as nodes.B.uy"
    display.quiet(
        "Write arithmetic, comparisons, and, or, not, min, max, where(c, a, b), and functions such as sqrt, log and "
        f"tan(radians(x)), over {names}."
    )
    display.named("Your own outputs")
    show_pairs(form, "outputs", ("Name", "Expression"), read=str)
    built_in = ", ".join(state.name for state in model.limit_states)
    display.named(
        "Your own limit states",
        "A margin that fails at zero or less. It may use those above it: max(a, b) fails only if both do."
        + (f" The model has {built_in} already." if built_in else ""),
    )
    show_pairs(form, "limit_states", ("Name", "Margin"), read=str)
    if form.error and form.error.place in ("outputs", "limit_states"):
        display.fault(form.error.reason)


def _yaml(form: Form, model: betagrid.Model | None) -> None:
    draft = form.draft
    text = betagrid.format_study(draft.document) if draft.text is None else draft.text
    with st.container(key="yaml"):
        label = "The study as YAML. Click outside the box to apply a change."
        st.text_area(label, text, height=480, **form.bound("yaml", text, draft.read))
    if form.error:
        display.fault(form.error)
    download_link("Download the study file", lambda _: text, "study.yaml", "draft", icon=":material/download:")
