"""The tabs for `solve` and `observed`: what size is needed, and what a test has shown."""

from pathlib import PurePath
from typing import Any

import streamlit as st

import betagrid
from betagrid.charts.face import face_of
from betagrid.charts.labels import plain_words
from betagrid.charts.reporting.markup import table_html
from betagrid_ui import display
from betagrid_ui.form import rows
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form, choice_column, text_column
from betagrid_ui.form.modes import solve_for
from betagrid_ui.form.notation import sweep_from_text, to_text

_USUAL_ERRORS = {
    "settlement": {"std": "0.5 mm", "cov": "10 %"},
    "cable_tension": {"cov": "5 %"},
    "axial_force": {"cov": "5 %"},
}
"""By the output that a file of readings is likeliest to hold."""
_AT = "What was different in the test, such as load: 600, snow: 0, length: 12"
_SAME = "Random or swept quantities that were in the test as they are in service, such as a dead load"
_ANEW = "For a test on a neighbour: the random variables of which that has its own value"


def _limit_states(draft: Draft, model: betagrid.Model) -> list[str]:
    return list(dict.fromkeys([*(state.name for state in model.limit_states), *(draft.get("limit_states") or ())]))


def show_solve(form: Form, model: betagrid.Model) -> None:
    draft, key, target_key = form.draft, form.key("solve", "for"), form.key("solve", "target")
    measure = "margin" if draft.get("solve", "margin") is not None else "beta"

    def choose_target() -> None:
        draft.put(None, "solve", measure)
        draft.put(draft.target if measure == "margin" else 0, "solve", st.session_state[target_key])
        draft.revision += 1

    display.quiet("Find the value of one input that just meets a target, at every point of the sweep.")
    current = to_text(draft.get("solve", "for"))
    numbers = [spec.name for spec in model.inputs if isinstance(spec, betagrid.Number)]
    own = [name for name in draft.get("inputs") or () if name not in (spec.name for spec in model.inputs)]
    offered = list(dict.fromkeys(["", *own, *numbers, current]))
    st.selectbox(
        "Solve for", offered, offered.index(current), lambda name: form.names.get(name, name) or "Nothing", key=key,
        on_change=lambda: solve_for(draft, st.session_state[key]), accept_new_options=True,
        help="Choose an input, or type a cell or a key such as random.NAME.mean",
    )  # fmt: skip
    if draft.get("solve"):
        with st.container(horizontal=True):
            show_range(form, "Between")
            targets = {"beta": draft.target_words, "margin": "a margin"}
            st.selectbox(
                "To reach", targets, list(targets).index(measure), targets.__getitem__, key=target_key,
                on_change=choose_target,
            )  # fmt: skip
            if measure == "margin":
                form.text("Margin", "solve", measure)
            show_limit_state(form)
        whole_key = form.key("solve", "whole")
        st.checkbox(
            "A whole number", draft.get("solve", "whole") is True, key=whole_key,
            on_change=lambda: draft.put(st.session_state[whole_key] or None, "solve", "whole"),
        )  # fmt: skip
        display.quiet("For partial factors, give variables a characteristic value under Random variables.")
    form.show_error("solve")


def show_limit_state(form: Form, **look: Any) -> None:
    model = betagrid.describe_model(form.draft.get("model"))
    parts = {**face_of(model).parts, "system": "all limit states together"}
    form.choice(
        "Of the limit state", ["system", *_limit_states(form.draft, model)], "system", "solve", "limit_state",
        format_func=lambda name: parts.get(name) or plain_words(name), **look,
    )  # fmt: skip


def show_range(form: Form, label: str, **look: Any) -> None:
    def write(ends: Any) -> str:
        return " to ".join(map(to_text, ends)) if isinstance(ends, list) else to_text(ends)

    def read(text: str) -> Any:
        return sweep_from_text(text.replace(" to ", ", ")) or None

    form.text(label, "solve", "between", write=write, read=read, placeholder="3 to 30", **look)


def show_observed(form: Form, model: betagrid.Model) -> None:
    draft = form.draft
    entries = draft.get("observed") or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        display.fault("This does not fit a table as it is written. Edit it under YAML.")
        return

    def table(name: str, are_readings: bool, columns: dict[str, Any]) -> None:
        def store(edited: list[Any]) -> None:
            others = [each for each in draft.get("observed") or () if rows.is_a_reading(each) != are_readings]
            draft.put((others + edited if are_readings else edited + others) or None, "observed")

        own = [entry for entry in entries if rows.is_a_reading(entry) == are_readings]
        settings = {"at": text_column("At", _AT), "anew": text_column("Drawn anew", _ANEW)}
        settings["same"] = text_column("As in service", _SAME)
        first, later = dict(list(columns.items())[:3]), dict(list(columns.items())[3:])
        form.table(name, own, first | settings | later, rows.observed_to_rows, rows.observed_from_rows, store)

    display.quiet("What was seen updates the random variables, and β with them.")
    _upload_readings(form, model)
    display.named("Loads that were survived, or not", "A proof load on this structure, or a test on a neighbour")
    states = ["system", *_limit_states(draft, model)]
    table("verdicts", False, {"holds": choice_column("Held", states), "fails": choice_column("Or failed", states[1:])})
    display.named("Readings", "An output or a random variable, what was read of it, and the error of that")
    table(
        "readings",
        True,
        {
            "output": text_column("What was read", "An output, such as settlement, or a random variable"),
            "value": text_column("Reading", "One, or a list in [brackets]"),
            "std": text_column("Error", "The deviation of the reading's error, with that of the model"),
            "cov": text_column("Error as a share", "Of the reading, such as 2 %"),
            "correlation": text_column(
                "Shared error", "The share of the errors' variance that all these readings have"
            ),
            "file": text_column("File", "One that is uploaded below, in place of the reading"),
            "along": text_column("Load's name", "The input that a file's load stands for, unless it is load"),
            "correlation_length": text_column("Correlated over", "Along a curve, in its load. Half its span if empty"),
            "read": text_column("File's options", "Such as sheet: Test 2"),
        },
    )
    form.show_error("observed")
    for curve in draft.preview.curves if draft.preview and not form.error else ():
        display.named("The readings that are used", "Afterwards, the charts show them beside the updated model")
        st.html(table_html(curve))


def _upload_readings(form: Form, model: betagrid.Model) -> None:
    draft, key = form.draft, form.key("readings-file")

    def take() -> None:
        if file := st.session_state[key]:
            name, entries = PurePath(file.name).name, draft.get("observed") or []
            draft.files = draft.files | {name: file.getvalue()}
            if all(entry.get("file") != name for entry in entries):
                outputs = [output.name for output in model.outputs]
                likely = next((each for each in _USUAL_ERRORS if each in outputs), "")
                error = _USUAL_ERRORS.get(likely, {})
                draft.put([*entries, {"output": likely, "file": name, **error}], "observed")
                if error:
                    draft.hint = (
                        f"{name} is now among the readings. Their error is assumed, and must cover the model's too: "
                        "check it in the table. Then see that Inputs describe what was tested."
                    )
            draft.revision += 1

    st.file_uploader("Readings from a file: a load test's curve, or stays with their forces", key=key, on_change=take)
