"""The tab in which a frame's tables come from files."""

from pathlib import PurePath

import streamlit as st

import betagrid
from betagrid_ui import access, display
from betagrid_ui.form.fields import Form
from betagrid_ui.form.notation import sweep_to_text
from betagrid_ui.form.pairs import show_pairs


def show_table_files(form: Form, model: betagrid.Model) -> None:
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
        display.named(
            "Options", "Such as units: {length: mm, force: N}, cases: [DEAD, LIVE], plane: xz, hidden or leave_out"
        )
        show_pairs(form, "tables", ("Option", "Value"), ("files",))
    if not form.is_at_fault(*(f"tables.{name}" for name in draft.get("tables") or () if name != "files")):
        form.show_error("tables")
