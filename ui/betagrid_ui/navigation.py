"""The pages and their addresses."""

from importlib import import_module
from typing import Any, NoReturn

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

PAGES = {"studies": "Studies", "new": "New study", "compare": "Compare", "calibrate": "Calibrate", "tokens": "Tokens"}
_STUDY = "study"
"""One study's page. It is not in the bar."""


def page(name: str) -> Any:
    def show() -> None:
        # The pages link to each other, so each is imported only when it is shown.
        import_module(f"betagrid_ui.{name}_page").show()

    # Both live at the root. They are two pages, as the bar ignores a click on the page that is open.
    at_the_root = _STUDY if _STUDY in st.query_params else "studies"
    return st.Page(
        show, title=PAGES.get(name, "Study"), url_path=name, default=name == at_the_root,
        visibility="visible" if name in PAGES else "hidden",
    )  # fmt: skip


def current() -> Any:
    """The page that was asked for. It also draws the bar of pages."""
    chosen = st.navigation([page(name) for name in (*PAGES, _STUDY)], position="top")
    if st.session_state.get("page") != chosen.title:
        _refuse_late_polls()
        if st.session_state.get("page") == "Study":
            # The browser rewrites its address only when the path changes, or when it is told to.
            st.query_params.from_dict({key: st.query_params.get_all(key) for key in st.query_params})
        st.session_state["page"] = chosen.title
    return chosen


def _refuse_late_polls() -> None:
    """A poll that the browser sent before it learnt of the change would leave it on a blank page.

    Streamlit ignores the polls of a fragment that it has forgotten, but forgets only once the new page is drawn, and
    has no public way to do so sooner.
    """
    if context := get_script_run_ctx():
        context.fragment_storage.clear()


def go(name: str, **query: Any) -> NoReturn:
    _refuse_late_polls()
    st.switch_page(page(name), query_params=query)
