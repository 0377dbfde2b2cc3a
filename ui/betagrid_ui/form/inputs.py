"""A row for each of the model's inputs, made from its declaration."""

import re
from functools import partial
from html import escape
from typing import Any

import streamlit as st

import betagrid
from betagrid.charts.face import face_of, grouped_inputs
from betagrid.charts.labels import input_heading, label_of
from betagrid.charts.reporting.markup import density_html
from betagrid.formatting import listed
from betagrid_ui import display
from betagrid_ui.form import rows
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form, choice_column, help_of, text_column
from betagrid_ui.form.modes import SOLVED, is_in, is_random_by_default, known_variable, mode_of, modes_for, set_mode
from betagrid_ui.form.notation import sweep_from_text, sweep_to_text, to_text
from betagrid_ui.form.questions import show_limit_state, show_range
from betagrid_ui.form.site_file import site_rule

_HIDDEN: dict[str, Any] = {"label_visibility": "collapsed"}
_SHOWN_OF_A_PLUG_IN = 12
_MOST_NAMED = 4
_SHOWN_IN_A_ROW = {"distribution", "mean", "cov", "std", "lower", "upper", "per", "correlation_length"}
"""With any other key, a mean and a spread alone would misdescribe the variable."""


def show_inputs(form: Form, model: betagrid.Model) -> None:
    """Each group shows its main inputs, and those that the study set when it was opened. The rest are folded."""
    draft, groups = form.draft, grouped_inputs(model)
    if (key := form.key("in-view")) not in st.session_state:
        st.session_state[key] = _in_view(draft, model)
    display.quiet(
        "An empty field takes the default. A value may have its own unit, such as “23 tonf/m”. "
        "A sweep is a list, “10, 12, 15”, or a range, “10 to 20 in 6” values."
    )
    asked = [spec for spec in model.inputs if spec.name in draft.asked_for]
    for title, group in ({"To fill in": asked} | groups).items():
        specs = group if group is asked else [spec for spec in group if spec not in asked]
        shown = [spec for spec in specs if spec in asked or spec.name in st.session_state[key]]
        if shown and title:
            display.group_heading(title)
        for spec in shown:
            _show_input(form, spec)
        if folded := [spec for spec in specs if spec not in shown]:
            _show_folded(form, title, folded, bool(shown))


def _in_view(draft: Draft, model: betagrid.Model) -> set[str]:
    main = face_of(model).main_inputs or [spec.name for spec in model.inputs[:_SHOWN_OF_A_PLUG_IN]]
    if draft.get("ground"):
        main = [name for name in main if name not in getattr(site_rule(model), "filled_inputs", ())]
    return {
        *main,
        *(name for key in ("inputs", "sweep", "random") for name in draft.get(key) or ()),
        to_text(draft.get("solve", "for")),
    }


def _show_folded(form: Form, title: str, specs: list[Any], has_heading: bool) -> None:
    named = [label_of(spec) for spec in specs]
    named[_MOST_NAMED:] = [f"{len(named) - _MOST_NAMED} more"] if len(named) > _MOST_NAMED + 1 else named[_MOST_NAMED:]
    label = f"{'Also' if has_heading or not title else f'**{display.inert(title)}**'}: {display.inert(listed(named))}"
    more = st.expander(label, key=f"more-{title}-{form.draft.id}", on_change="rerun", type="compact")
    with more:
        for spec in specs if more.open else ():
            _show_input(form, spec)
    if not more.open and form.is_at_fault(*(place for spec in specs for place in _places(form, spec))):
        display.fault(form.error_text)


def _places(form: Form, spec: Any) -> list[str]:
    places = [f"{section}.{spec.name}" for section in ("inputs", "sweep", "random")]
    return [*places, "solve"] if mode_of(form.draft, spec.name) == SOLVED else places


def _show_input(form: Form, spec: Any) -> None:
    draft, name, label = form.draft, spec.name, input_heading(spec)
    modes, mode = modes_for(draft, spec), mode_of(draft, name)
    key = form.key("mode", name, str(is_random_by_default(draft, name)))  # other fields can change that mode
    with st.container(key=f"input-{name}", gap="xxsmall"):
        about, how, values = st.columns([3, 1.55, 5], vertical_alignment="center", gap="xsmall")
        with about:
            display.named(label, form.plain(spec.help.replace("`", "")))
        how.selectbox(
            f"{label}: fixed, swept or random",
            modes,
            modes.index(mode),
            key=key,
            **_HIDDEN,
            on_change=lambda: set_mode(draft, spec, st.session_state[key]),
        )
        if isinstance(spec, betagrid.Table):
            _show_table(form, spec, is_in(draft, "sweep", name))
        else:
            with values, st.container(horizontal=True, gap="xsmall", vertical_alignment="center", wrap=False):
                _show_values(form, spec, label)
        if mode == SOLVED:
            with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="right", gap="xsmall"):
                aim = draft.target_words if draft.get("solve", "margin") is None else "its margin"
                st.html(f'<span class="bg-quiet">Looks in that range for {escape(aim)} in</span>', width="content")
                show_limit_state(form, width=210, **_HIDDEN)
        if isinstance(spec, betagrid.Number) and (mode == SOLVED or is_in(draft, "sweep", name)):
            _show_tested_value(form, name, label)
        form.show_error(*_places(form, spec))
        with st.container():
            for question in (each for each in draft.questions if each.path[1].partition(".")[0] == name):
                form.ask(question, "row")
            if form.is_at_fault(f"sweep.{name}") and re.search(r"\d,\d", sweep_to_text(draft.get("sweep", name))):
                display.quiet("To part two values, put a space after the comma.")


def _show_tested_value(form: Form, name: str, label: str) -> None:
    """An observation stays on the value under `inputs`, for which a swept or solved input has no other field."""
    observed = form.draft.get("observed")
    if not isinstance(observed, list) or all(rows.says_what_was_there(entry, name) for entry in observed):
        return
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="right", gap="xsmall"):
        st.html('<span class="bg-quiet">In the test that was observed, it was</span>', width="content")
        form.text(f"{label}: as tested", "inputs", name, placeholder="not given", width=210, **_HIDDEN)


def _show_values(form: Form, spec: Any, label: str) -> None:
    draft, name = form.draft, spec.name
    entry, swept, random = draft.get("random", name), is_in(draft, "sweep", name), is_in(draft, "random", name)
    by_default = is_random_by_default(draft, name)
    variable = draft.preview.random_variables.get(name) if (random or by_default) and draft.preview else None
    if (random or by_default) and not (entry or swept) and (known := known_variable(draft, name)):
        # A field for its value would have no effect.
        opening = "From load tests" if random or variable else "If the ground uses it"
        st.caption("{}: {distribution}, mean {mean}, c.o.v. {cov}".format(opening, **known))
    else:
        if mode_of(draft, name) == SOLVED:
            show_range(form, f"{label}: look between", **_HIDDEN)
        else:
            (_show_choice if isinstance(spec, betagrid.Choice) else _show_number)(form, spec, label, swept)
        if isinstance(entry, dict) and entry.keys() - _SHOWN_IN_A_ROW:
            st.caption("Its distribution is under Random variables.", width="content")
        elif random:
            _show_spread(form, name, label)
    if variable:
        st.html(density_html(variable.density), width="content")


def _show_choice(form: Form, spec: betagrid.Choice, label: str, swept: bool) -> None:
    if swept:
        form.several(f"{label}: values", spec.options, "sweep", spec.name, empty=[], **_HIDDEN)
    else:
        form.choice(label, spec.options, spec.default, "inputs", spec.name, **_HIDDEN)


def _show_number(form: Form, spec: betagrid.Number, label: str, swept: bool) -> None:
    if swept:
        hint = "10, 12, 15   or   10 to 20 in 6"
        form.text(
            f"{label}: values",
            "sweep",
            spec.name,
            write=sweep_to_text,
            read=sweep_from_text,
            placeholder=hint,
            **_HIDDEN,
        )
        return
    own_mean = ("random", spec.name, "mean")
    path = own_mean if form.draft.get(*own_mean) is not None else ("inputs", spec.name)
    form.text(label, *path, placeholder="not given" if spec.default is None else f"{spec.default:.7g}", **_HIDDEN)


def _show_spread(form: Form, name: str, label: str) -> None:
    families = list(betagrid.describe_distributions())
    usual = known_variable(form.draft, name).get("distribution", families[0])
    form.choice(f"{label}: distribution", families, usual, "random", name, "distribution", width=122, **_HIDDEN)
    spread = "std" if form.draft.get("random", name, "std") is not None else "cov"
    st.caption("±" if spread == "std" else "c.o.v.", width="content")
    form.text(f"{label}: {spread}", "random", name, spread, width=62, **_HIDDEN)


def _table_column(column: Any) -> Any:
    if isinstance(column, betagrid.Choice):
        return choice_column(input_heading(column), column.options, help_of(column))
    return text_column(input_heading(column), help_of(column))


def _show_table(form: Form, spec: betagrid.Table, swept: bool) -> None:
    columns = {column.name: _table_column(column) for column in spec.columns}
    as_typed = [column.name for column in spec.columns if not isinstance(column, betagrid.Number)]
    from_cells = partial(rows.table_from_rows, as_typed=as_typed)
    path = "sweep" if swept else "inputs", spec.name
    to_rows: Any = partial(rows.cases_to_rows, to_rows=rows.table_to_rows) if swept else rows.table_to_rows
    from_rows: Any = partial(rows.cases_from_rows, from_rows=from_cells) if swept else from_cells
    form.table(
        ".".join(path),
        form.draft.get(*path) or ({} if swept else []),
        ({"case": text_column("Case")} if swept else {}) | columns,
        to_rows,
        from_rows,
        lambda value: form.draft.put(value if swept else value or None, *path),
    )
