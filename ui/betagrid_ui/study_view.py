"""One study: its progress while it runs, and its charts."""

from html import escape

import streamlit as st

import betagrid
from betagrid import formatting
from betagrid.errors import MissingResultError
from betagrid.status import UNFINISHED, StudyState
from betagrid_ui import access, display, navigation, study_actions
from betagrid_ui.downloads import show_downloads
from betagrid_ui.explorer import explore
from betagrid_ui.form.starting import edit_copy
from betagrid_ui.result_cache import open_result


def show_study(study_id: str) -> None:
    try:
        study = access.client().study(study_id)
    except betagrid.AccessError as error:
        display.fault(error)
        st.page_link(navigation.page("studies"), label="All studies", icon=":material/arrow_back:")
        return
    status, document = study.status(), study.document()
    display.title(status.name)
    display.quiet(str(document.get("description") or ""))
    with st.container(horizontal=True, vertical_alignment="center"):
        facts = [
            status.model,
            status.method,
            formatting.counted(status.points, "point"),
            study_actions.owner_text(status),
            status.id,
        ]
        st.html(f'{study_actions.state_html(status)} &nbsp;<span class="bg-quiet">{escape(" · ".join(facts))}</span>')
        study_actions.show_steering(status)
        if status.done:
            with display.plain_errors():
                try:
                    show_downloads(status, open_result(study))
                except MissingResultError:  # the chart's place says so
                    study_actions.show_recomputing(status)
        if st.button("Edit a copy", icon=":material/edit:"):
            edit_copy(access.client(), study.id)
        if st.button("Compare", icon=":material/compare_arrows:"):
            navigation.go("compare", study=study.id)
        study_actions.show_management(study, status)
    with st.container():
        study_actions.show_refusal(study.id)
    polling = study_actions.POLL_SECONDS if status.state in UNFINISHED else None
    with st.container(key="polled" if polling else "still"):
        st.fragment(_show_result, run_every=polling)(study.id, _stage(status))
    if isinstance(cases := (document.get("sweep") or {}).get("correlation"), dict):
        with st.expander("The correlation cases"):
            for label, pairs in cases.items():
                display.quiet(
                    f"{label}: " + ("; ".join("{} with {} at {}".format(*pair) for pair in pairs or ()) or "none")
                )
    with st.expander("The study file"):
        st.code(betagrid.format_study(document), "yaml", wrap_lines=True)


def _stage(status: betagrid.StudyStatus) -> tuple[str, bool]:
    """What the buttons above the fragment depend on."""
    return status.state, status.done > 0


def _show_result(study_id: str, stage: tuple[str, bool]) -> None:
    with display.plain_errors():
        client = access.client()
        try:
            status = (study := client.study(study_id)).status()
        except betagrid.AccessError:
            st.rerun()
        if _stage(status) != stage:
            st.rerun()
        with st.container():
            _show_state(client, status)
        if status.done:
            explore(open_result(study), running=status.state == StudyState.RUNNING)


def _show_state(client: betagrid.Client, status: betagrid.StudyStatus) -> None:
    if status.state != StudyState.DONE:
        study_actions.show_progress(status)
    if status.message:
        message, _, printed = status.message.partition("\n")
        (display.fault if status.state == StudyState.FAILED or status.lost else display.note)(message)
        if printed:
            st.code(printed, None, wrap_lines=True)
    if status.state == StudyState.RUNNING:
        if not (overview := client.overview()).workers:
            display.note(
                "No worker is ready, so the study waits. At the first start, the solvers take a minute to compile."
            )
        elif not overview.slots or status.model in overview.unserved_models:
            display.fault(overview.hindrance)
    if status.state != StudyState.DONE:
        waiting = (
            "The first results will appear here." if status.state == StudyState.RUNNING else "Nothing was computed."
        )
        display.note("These results are partial: they rest on the work that is in so far." if status.done else waiting)
