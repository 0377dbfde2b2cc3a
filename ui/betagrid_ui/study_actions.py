"""A study's state, and the buttons that change it."""

from collections.abc import Callable
from html import escape

import streamlit as st

import betagrid
from betagrid import formatting
from betagrid.status import UNFINISHED, StudyState
from betagrid_ui import access, display, navigation

POLL_SECONDS = 1.5
_ACTIONS: dict[str, tuple[str, ...]] = {
    StudyState.RUNNING: ("pause", "cancel"),
    StudyState.PAUSED: ("resume", "cancel"),
    StudyState.CANCELLED: ("resume",),
    StudyState.FAILED: ("retry",),
}
_ICONS = {"pause": "pause", "cancel": "stop", "resume": "play_arrow", "retry": "replay"}


def state_html(status: betagrid.StudyStatus) -> str:
    return f'<span class="bg-state {escape(status.state)}">{escape(status.state)}</span>'


def owner_text(status: betagrid.StudyStatus) -> str:
    return f"{status.owner}, shared" if status.shared else status.owner


def show_progress(status: betagrid.StudyStatus, with_rate: bool = True) -> None:
    parts = [f"{status.done:,} of {formatting.counted(status.total, 'shard')}" if status.total else "The trial call"]
    if status.lost:
        parts.append(f"{status.lost:,} lost")
    if status.shards_per_second and with_rate:
        parts.append(
            f"{60 * status.shards_per_second:,.3g} a minute"
            if status.shards_per_second < 1
            else f"{status.shards_per_second:,.3g} a second"
        )
    if status.seconds_left:
        parts.append(f"about {formatting.duration(status.seconds_left)} left")
    st.progress(min(status.done / max(status.total, 1), 1.0), " · ".join(parts))


def _steer(study_id: str, action: Callable[[betagrid.Study], object]) -> None:
    """As a callback, so that a click acts even if the state has moved on and its button is gone."""
    try:
        action(access.visitor().client().study(study_id))
    except betagrid.BetagridError as error:
        st.session_state["refusal"] = study_id, str(error)


def show_refusal(study_id: str) -> None:
    """It stays until the next try, as polling would otherwise wipe it before it is read."""
    refused, reason = st.session_state.get("refusal", ("", ""))
    if refused == study_id:
        display.fault(reason)


def _button(label: str, status: betagrid.StudyStatus, action: Callable[[betagrid.Study], object], icon: str) -> None:
    def clicked() -> None:
        st.session_state.pop("refusal", None)
        _steer(status.id, action)

    st.button(label, key=f"{label}-{status.id}", icon=f":material/{icon}:", on_click=clicked)


def show_steering(status: betagrid.StudyStatus) -> None:
    for name in _ACTIONS.get(status.state, ()) if status.may_steer else ():
        _button(name.capitalize(), status, getattr(betagrid.Study, name), _ICONS[name])


def show_recomputing(status: betagrid.StudyStatus) -> None:
    if status.may_steer and status.state == StudyState.DONE:
        _button("Compute it again", status, betagrid.Study.retry, _ICONS["retry"])


def show_management(study: betagrid.Study, status: betagrid.StudyStatus) -> None:
    """Extending, sharing and deleting."""
    if not status.may_steer:
        return
    options = betagrid.describe_methods().get(status.method, {}).get("properties", {})
    if "samples" in options and status.state in (StudyState.DONE, *UNFINISHED):
        with st.popover("Extend", icon=":material/add:"), st.form("extend", border=False):
            samples = st.number_input("Samples in all", min_value=1, value=None, step=100_000)
            target = evaluations = None
            if "target_cov" in options:
                target = st.number_input("Or a tighter coefficient of variation", value=None, step=0.01, format="%g")
            analysis = study.document().get("analysis")
            if isinstance(analysis, dict) and analysis.get("surrogate") not in (None, False):
                evaluations = st.number_input("Or true calls in all", min_value=1, value=None, step=100)
            if st.form_submit_button("Go on from the finished work", type="primary"):
                with display.plain_errors():
                    study.extend(samples=samples, target_cov=target, evaluations=evaluations)
                    st.rerun()
    if access.service().users():
        label, icon = ("Make private", "lock") if status.shared else ("Share with the team", "group")
        _button(label, status, lambda own: own.share(not status.shared), icon)
    with st.popover("Delete", icon=":material/delete:"):
        if st.button("Delete it and its result for good", type="primary"):
            study.delete()
            navigation.go("studies")
