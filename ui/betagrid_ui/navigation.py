"""The pages and their addresses."""

from importlib import import_module
from typing import Any, NoReturn

import streamlit as st

PAGES = {"studies": "Studies", "new": "New study", "compare": "Compare", "calibrate": "Calibrate"}


def page(name: str) -> Any:
    def show() -> None:
        # The pages link to each other, so each is imported only when it is shown.
        import_module(f"betagrid_ui.{name}_page").show()

    return st.Page(show, title=PAGES[name], url_path=name, default=name == "studies")


def go(name: str, **query: Any) -> NoReturn:
    st.switch_page(page(name), query_params=query)
