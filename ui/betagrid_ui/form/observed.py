"""The Observed tab: what a test has shown."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import streamlit as st

import betagrid
from betagrid.client.drafting import holds_members
from betagrid.formatting import listed
from betagrid_ui import display
from betagrid_ui.form import rows
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form
from betagrid_ui.form.solving import limit_states_of
from betagrid_ui.form.tables import choice_column, show_table, text_column
from betagrid_ui.form.uploads import show_file, show_upload

_USUAL_ERRORS = {
    "settlement": {"std": "0.5 mm", "cov": "10 %"},
    "cable_tension": {"cov": "5 %"},
    "axial_force": {"cov": "5 %"},
}
"""The outputs that a file of readings most likely holds, and their assumed errors."""
_SHARED_COLUMNS = {
    "at": ("At", "What was different in the test, such as load: 600, snow: 0, length: 12"),
    "anew": ("Drawn anew", "For a test on a neighbour: the random variables that have their own values there"),
    "same": ("As in service", "Random or swept quantities that were the same in the test, such as a dead load"),
}
_READING_COLUMNS = {
    "output": ("What was read", "An output, such as settlement, or a random variable"),
    "file": ("File", "A file uploaded above, instead of a typed reading"),
    "value": ("Reading", "One value, or a list in [brackets]"),
    "std": ("Error", "The standard deviation of the reading's error, including the model's error"),
    **_SHARED_COLUMNS,
    "cov": ("Error as a share", "The error relative to the reading, such as 2 %"),
    "correlation": ("Shared error", "The share of the errors' variance that is common to all these readings"),
    "along": ("Load's name", "The input that a file's load stands for, unless it is load"),
    "correlation_length": ("Correlated over", "The errors' correlation length, as a load. Half the range if empty"),
    "read": ("File's options", "Such as sheet: Test 2"),
}


def show_observed(form: Form, model: betagrid.Model) -> None:
    draft = form.draft
    entries = draft.get("observed") or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        display.fault("This does not fit a table as it is written. Edit it under YAML.")
        return

    def table(name: str, are_readings: bool, choices: dict[str, Any], texts: Mapping[str, tuple[str, str]]) -> None:
        def store(edited: list[Any]) -> None:
            others = [entry for entry in draft.get("observed") or () if rows.is_a_reading(entry) != are_readings]
            draft.put((others + edited if are_readings else edited + others) or None, "observed")

        shown = [entry for entry in entries if rows.is_a_reading(entry) == are_readings]
        columns = choices | {key: text_column(label, about) for key, (label, about) in texts.items()}
        if draft.get("life"):
            columns = {"age": text_column("Age", "The structure's age at the time, in years")} | columns
            show_table(form, f"{name}.dated", shown, columns, rows.dated_to_rows, rows.dated_from_rows, store)
        else:
            show_table(form, name, shown, columns, rows.observed_to_rows, rows.observed_from_rows, store)

    display.quiet("Observations update the random variables, and so β.")
    label = "Readings from a file: a load test's curve, or stays with their forces"
    show_upload(form, label, partial(_take, draft, model), "sheet: Test 2, units: {load: tonf}")
    with st.container():
        for name in _files_read(draft):
            show_file(form, name, "Among the readings", partial(_remove, draft, name))
    display.named("Loads that were survived, or not", "A proof load on this structure, or a test on a neighbour")
    states = ["system", *limit_states_of(draft, model)]
    verdicts = {"holds": choice_column("Held", states), "fails": choice_column("Or failed", states[1:])}
    table("verdicts", False, verdicts, _SHARED_COLUMNS)
    display.named("Readings", "An output or a random variable, its reading, and the reading's error")
    table("readings", True, {}, _READING_COLUMNS)
    form.show_error("observed")
    for curve in form.preview.curves if form.preview else ():
        display.named("The readings that are used", "Afterwards, the charts show them beside the updated model")
        display.table(curve)


def _files_read(draft: Draft) -> list[str]:
    return list(dict.fromkeys(str(entry["file"]) for entry in draft.get("observed") or () if entry.get("file")))


def _take(draft: Draft, model: betagrid.Model, files: Mapping[str, bytes], options: Mapping[str, Any]) -> None:
    ((uploaded, content),), earlier = files.items(), _files_read(draft)
    name = draft.free_file_name(uploaded, earlier)
    outputs = {output.name: output for output in model.outputs}
    likely = next((outputs[key] for key in _USUAL_ERRORS if key in outputs), None)
    is_expected = bool(likely and likely.axes)
    if holds_members(content, name, options, is_expected) != is_expected:
        likely = None  # the user must say what was read
    draft.replace_files((), {name: content})
    read = {"read": dict(options)} if options else {}
    if name in earlier:
        entries = (
            {key: value for key, value in entry.items() if key != "read"} | read if entry.get("file") == name else entry
            for entry in draft.get("observed")
        )
        draft.put(list(entries), "observed")
        draft.remark = f"{name} has replaced the file of that name. Check that its row in the table still fits."
        return
    output, error = ({"output": likely.name}, _USUAL_ERRORS[likely.name]) if likely else ({}, {})
    draft.put([*(draft.get("observed") or ()), {**output, "file": name, **error, **read}], "observed")
    remarks = [f"{name} is now among the readings."]
    if earlier:
        remarks.append(f"It is used together with {listed(earlier)}. If it replaces one, remove that below.")
    if error:
        remarks.append("Their error is assumed: check it in the table. It must include the model's error.")
    draft.hint, draft.remark = "Check that Inputs describe what was tested.", " ".join(remarks)


def _remove(draft: Draft, name: str) -> None:
    draft.put([entry for entry in draft.get("observed") or () if str(entry.get("file")) != name], "observed")
    draft.replace_files([name], {})
