"""The form's tabs. Only the open one is drawn, so each starts from what the others have made of the study."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

import betagrid
from betagrid.charts.labels import capital, plain_words
from betagrid.charts.plain_text import method_words
from betagrid.shards import EXTERNAL
from betagrid_ui import access, display
from betagrid_ui.download_links import download_link
from betagrid_ui.form import rows
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form, choice_column, text_column
from betagrid_ui.form.inputs import show_inputs
from betagrid_ui.form.notation import from_text, sweep_from_text, sweep_to_text, to_text
from betagrid_ui.form.pairs import show_pairs
from betagrid_ui.form.questions import show_observed, show_solve
from betagrid_ui.form.random_variables import show_random_variables
from betagrid_ui.form.site_file import show_site_file
from betagrid_ui.form.solver import show_solver

_MAPPINGS = ("inputs", "ground", "tables", "random", "sweep", "outputs", "limit_states", "measured", "solve")


def _model_of(draft: Draft) -> betagrid.Model | None:
    """None while the study is too far out of shape for a form."""
    shaped = all(isinstance(draft.get(key), dict | None) for key in _MAPPINGS)
    if draft.unreadable or not shaped or draft.get("model") not in list(betagrid.model_names()):
        return None
    return betagrid.describe_model(draft.get("model"))


def show_form(form: Form) -> None:
    model = _model_of(form.draft)
    with st.container():
        if model:
            _show_heading(form, model)
    shown: dict[str, Callable[[Form, Any], None]] = {
        **({"Solver": show_solver} if form.draft.get("model") == EXTERNAL else {}),
        "Inputs": _inputs,
        "Random variables": _random,
        "Correlation": _correlation,
    }
    if (model and model.takes_site_file) or form.draft.get("ground"):
        shown["Site file"] = show_site_file
    if getattr(model, "row_axes", None) or form.draft.get("tables"):
        shown["Table files"] = _table_files
    shown |= {
        "Formulas": _formulas,
        "Observed": show_observed,
        "Solve": show_solve,
        "Analysis": _analysis,
        "YAML": _yaml,
    }
    first = form.draft.first_tab if form.draft.first_tab in shown else None
    tabs = st.tabs(list(shown), default=first, key=f"tabs-{form.draft.id}", on_change="rerun")
    for tab, (title, show) in zip(tabs, shown.items(), strict=True):
        if tab.open:
            with tab:
                if model or title == "YAML":
                    show(form, model)
                else:
                    display.fault(f"The form cannot show this study until it is mended under YAML. {form.error}")


def _show_heading(form: Form, model: betagrid.Model) -> None:
    draft, key = form.draft, form.key("target")
    with st.container(horizontal=True):
        form.text("Name", "name", read=lambda text: text or None, placeholder=model.title)
        for name in ("project", "author"):
            form.text(capital(name), name, read=lambda text: text or None, placeholder="For the report", width=150)
        st.text_input(
            "Target β", to_text(draft.target), key=key, width=90,
            on_change=lambda: draft.set_target(from_text(st.session_state[key])),
        )  # fmt: skip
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
        "Your own names, " + (f"a cell such as {cell}, " if cell else "") + "or a spread such as random.NAME.cov",
    )
    show_pairs(
        form,
        "sweep",
        ("Name", "Values: 10, 12, 15 or 10 to 20 in 6"),
        [*declared, "correlation"],
        write=sweep_to_text,
        read=sweep_from_text,
    )


def _random(form: Form, model: betagrid.Model) -> None:
    kinds = f"An input, a cell such as {cell}," if (cell := _example_cell(model)) else "An input"
    show_random_variables(form, model, f"{kinds} or a name of your own")


def _store(draft: Draft, path: tuple[str, ...], value: Any) -> None:
    draft.put(value or None, *path)


def _correlation(form: Form, model: betagrid.Model) -> None:
    draft, names = form.draft, list(form.draft.get("random") or {})

    def words(name: str) -> str:
        return form.names.get(name) or plain_words(name)

    columns = {
        "first": choice_column("Variable", names, words=words),
        "second": choice_column("With", names, words=words),
        "coefficient": text_column("Pearson's coefficient"),
    }
    display.named("Cases to compare", "Rows with one name make one case. A name alone is a case without correlation.")
    form.table(
        "cases",
        draft.get("sweep", "correlation") or {},
        {"case": text_column("Case")} | columns,
        partial(rows.cases_to_rows, to_rows=rows.correlations_to_rows),
        partial(rows.cases_from_rows, from_rows=rows.correlations_from_rows),
        partial(_store, draft, ("sweep", "correlation")),
    )
    form.show_error("sweep.correlation")
    display.named("One set for the whole study", "It applies only while there are no cases above.")
    store = partial(_store, draft, ("correlation",))
    form.table(
        "correlation",
        draft.get("correlation") or [],
        columns,
        rows.correlations_to_rows,
        rows.correlations_from_rows,
        store,
    )
    form.show_error("correlation")


def _table_files(form: Form, model: betagrid.Model) -> None:
    draft, key = form.draft, form.key("table-files")

    def take() -> None:
        if files := st.session_state[key]:
            taken = {PurePath(file.name).name: file.getvalue() for file in files}
            draft.replace_files(taken)
            draft.put(list(taken), "tables", "files")

    def drop() -> None:
        draft.put(None, "tables")
        draft.replace_files({})
        draft.revision += 1

    display.quiet(
        "Nodes, sections, members and loads can come from files, typed or exported from a structural program."
    )
    st.file_uploader("A workbook, or CSV files", accept_multiple_files=True, key=key, on_change=take)
    if draft.get("tables"):
        with st.container(horizontal=True, vertical_alignment="center"):
            display.named(sweep_to_text(draft.get("tables", "files")), "The study's table files")
            st.button("Remove the files", on_click=drop)
            copying = st.button("Copy into the tables under Inputs", disabled=form.error is not None)
        if copying:
            with display.plain_errors():
                draft.read(betagrid.format_study(access.client().as_frame(draft.document, files=draft.files)))
                draft.replace_files({})
                st.rerun()
        display.named("Options", "Such as units: {length: mm, force: N}, cases: [DEAD, LIVE], or plane: xz")
        show_pairs(form, "tables", ("Option", "Value"), ("files",))
    if not form.is_at_fault(*(f"tables.{name}" for name in draft.get("tables") or () if name != "files")):
        form.show_error("tables")


def _formulas(form: Form, model: betagrid.Model) -> None:
    scalars = ", ".join(output.name for output in model.outputs if not output.axes)
    if form.draft.get("model") == EXTERNAL:
        scalars = "the solver's outputs"
    names = f"the inputs and {scalars}" if scalars else "the inputs"
    if getattr(model, "row_axes", None):
        names += ", and one node's or member's output, such as nodes.B.uy"
    display.quiet(
        "Write arithmetic, comparisons, and, or, not, min, max, where(c, a, b), and functions such as sqrt, log and "
        f"tan(radians(x)), over {names}."
    )
    display.named("Your own outputs")
    show_pairs(form, "outputs", ("Name", "Expression"), read=str)
    own = ", ".join(state.name for state in model.limit_states)
    display.named(
        "Your own limit states",
        "A margin that fails at zero or less. It may use those above it: max(a, b) fails only if both do."
        + (f" The model has {own} already." if own else ""),
    )
    show_pairs(form, "limit_states", ("Name", "Margin"), read=str)
    if form.error and form.error.place in ("outputs", "limit_states"):
        display.fault(form.error.reason)


def _analysis(form: Form, model: betagrid.Model) -> None:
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


def _yaml(form: Form, model: betagrid.Model | None) -> None:
    draft, key = form.draft, form.key("yaml")
    text = betagrid.format_study(draft.document) if draft.text is None else draft.text
    with st.container(key="yaml"):
        st.text_area(
            "The study as YAML. Click outside the box to apply a change.",
            text,
            height=480,
            key=key,
            on_change=lambda: draft.read(st.session_state[key]),
        )
    if form.error:
        display.fault(form.error)
    download_link("Download the study file", lambda _: text, "study.yaml", "draft", icon=":material/download:")
