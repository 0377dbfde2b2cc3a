"""The table of random variables. Columns that the study does not use are shown only on request."""

from typing import Any

import streamlit as st

import betagrid
from betagrid.reports.markup import random_variables_table
from betagrid.views.labels import capital, label_of, plain_words
from betagrid_ui import display
from betagrid_ui.form import rows
from betagrid_ui.form.fields import Form
from betagrid_ui.form.tables import choice_column, show_table, text_column

_HEADINGS = {
    "cov": "C.o.v.",
    "std": "Standard deviation",
    "renews": "Drawn anew (years)",
    "return_period": "Return period",
}
_WORDS = {"per": ("group", "member"), "describes": ("size", "value"), "draws": ("shared", "independent")}
_USUAL = {
    "mean": "The input's own value if empty",
    "cov": "The standard deviation divided by the mean",
    "std": "In the variable's unit",
}
_OVER_A_LIFE = "Over a life"
_FURTHER = {
    _OVER_A_LIFE: {
        "renews": "How often it takes a new value: 1 for annual maxima, 5, 1 day, or at age 30, 60. The other keys "
        "describe one draw. If empty or never, it keeps its value for life",
        "return_period": "Makes the input's value, or Value, the one that is exceeded once in so many years",
    },
    "Bounds": dict.fromkeys(("lower", "upper"), "Truncates the distribution, unless it is one of its parameters"),
    "Own parameters": {
        "shape": "In place of mean and spread. A beta has two",
        "scale": "In place of mean and spread",
        "location": "In place of mean and spread, or where a positive variable starts",
        "mode": "The peak of a triangular variable",
    },
    "Characteristic value": {
        "characteristic": "The probability of not exceeding the characteristic value, such as 0.05",
        "value": "The characteristic value, in place of the mean",
    },
    "Years and accidents": {
        "maximum_of": "The largest of so many draws, such as 50 years. The other keys describe one",
        "occurs": "With this probability it is drawn, and otherwise it is 0",
    },
    "Members": {
        "per": "One value for the whole group, or one for each member",
        "correlation_length": "Between members, in m",
    },
    "Negative loads": {"describes": "Whether the other keys describe its size or its signed value"},
    "Test results": {
        "draws": "Whether its draws share the statistical uncertainty of the tests. Shared if empty",
        "data": "A list, such as 31.2, 35.8, 33.1. For a normal or a lognormal",
    },
    "Discrete": {"values": "A list, such as 1, 2, 4", "probabilities": "One for each value. Equal if empty"},
}
"""The optional columns by group, with each key's help. Lists come last, as their columns are wide."""


def show_random_variables(form: Form, model: betagrid.Model, name_help: str) -> None:
    random = form.draft.get("random") or {}
    used = {key for entry in random.values() if isinstance(entry, dict) for key in entry}
    in_use = [title for title, keys in _FURTHER.items() if used & keys.keys()]
    in_use += [_OVER_A_LIFE] if form.draft.get("life") else []
    display.quiet("Give a c.o.v. or a standard deviation. An empty mean is the input's own value.")
    # A column that is in use stays shown, or the table would drop its values.
    key = form.view.key("random-columns")
    st.session_state[key] = [title for title in _FURTHER if title in (*in_use, *st.session_state.get(key, ()))]
    shown = st.pills("More columns", list(_FURTHER), selection_mode="multi", key=key)
    columns: dict[str, Any] = {
        "name": text_column("Variable", name_help, pinned=True),
        "distribution": choice_column("Distribution", list(betagrid.describe_distributions()), "Normal if empty"),
    }
    for keys in (_USUAL, *(keys for title, keys in _FURTHER.items() if title in shown)):
        for name, about in keys.items():
            label = _HEADINGS.get(name) or capital(plain_words(name))
            columns[name] = choice_column(label, _WORDS[name], about) if name in _WORDS else text_column(label, about)
    # Inputs are shown and may be typed by their labels, unless a label is also a name.
    taken = {*random, *(spec.name for spec in model.inputs)}
    labels = {spec.name: label for spec in model.inputs if (label := label_of(spec)) not in taken}
    names = {label.casefold(): name for name, label in labels.items()}
    show_table(
        form,
        ".".join(["random", *shown]),
        random,
        columns,
        lambda value: rows.random_to_rows({labels.get(name, name): entry for name, entry in value.items()}),
        lambda edited: rows.random_from_rows(
            [row | {"name": names.get(row.get("name", "").casefold(), row.get("name", ""))} for row in edited]
        ),
        lambda value: form.draft.put(value or None, "random"),
    )
    form.show_error("random")
    for question in (question for question in form.draft.questions if question.path[0] == "random"):
        form.ask(question, "table")
    for name, value in form.preview.designed_for.items() if form.preview else ():
        subject = form.names.get(name, name)
        display.question(f"The design is made for the {subject} under Inputs, {value:g}, and not for this mean.")
    if random and (preview := form.preview) and preview.random_variables:
        display.table(random_variables_table(preview.random_variables.values()))
