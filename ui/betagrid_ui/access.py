"""Who is looking at the page. Every run, and every fragment and download, asks afresh."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass

import streamlit as st

import betagrid
from betagrid_ui import display
from betagrid_ui.form.draft import forget_drafts

_COOKIE = "betagrid_session"


@st.cache_resource(show_spinner=False)
def _service(home: str | None) -> betagrid.Client:
    return betagrid.Client(home, reads_disk=False)


def service() -> betagrid.Client:
    return _service(os.environ.get("BETAGRID_HOME"))


def _needs_login(admin: betagrid.Client) -> bool:
    return bool(os.environ.get("BETAGRID_LOGIN_REQUIRED") or admin.users())


@dataclass(frozen=True)
class Visitor:
    """What a browser has shown of itself. It needs no Streamlit session, so a download can carry it to its thread."""

    admin: betagrid.Client
    token: str | None
    claims: Mapping[str, object]

    def client(self) -> betagrid.Client:
        """Raises AccessError."""
        if not _needs_login(self.admin):
            return self.admin
        if not self.claims:
            return self.admin.for_session(self.token or "")
        # Some providers never send this claim, as they give out the addresses themselves.
        if str(self.claims.get("email_verified", True)).lower() != "true":
            raise betagrid.AccessError(
                "Your provider has not verified this address. Verify it there, and log in again."
            )
        return self.admin.for_email(str(self.claims.get("email") or ""))


def visitor() -> Visitor:
    token = st.session_state.get("token", st.context.cookies.get(_COOKIE))
    claims = st.user.to_dict() if st.user.get("is_logged_in") else {}
    return Visitor(service(), token if isinstance(token, str) else None, claims)


def client() -> betagrid.Client:
    """Once a session has ended, the whole page is drawn again, and so asks for a login."""
    try:
        return visitor().client()
    except betagrid.AccessError:
        st.rerun()


def admit() -> bool:
    """Whether the page may be shown. If not, the login stands in its place."""
    asking, bar = visitor(), st.container(key="account")
    try:
        user = asking.client().user
    except betagrid.AccessError as refusal:
        with bar:
            _keep_cookie("")
        _show_login(asking, refusal)
        return False
    if st.session_state.setdefault("user", user) != user:
        _clear_session(asking.token or "")
        st.rerun()
    if _needs_login(asking.admin):
        with bar, st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
            st.text(user)
            if st.button("Log out", type="tertiary", icon=":material/logout:"):
                _log_out(asking, user)
            if "token" in st.session_state:
                _keep_cookie(asking.token or "")
    return True


def _keep_cookie(token: str) -> None:
    """Streamlit cannot set a cookie in a response, so the browser sets it. The ledger decides when it expires."""
    cookie = f"{_COOKIE}={token}; Path=/; SameSite=Strict; Max-Age={30 * 86400 if token else 0}"
    secure = "(location.protocol === 'https:' ? '; Secure' : '')"
    # A tab that never logged in must not clear the cookie of one that did.
    if token or st.session_state.get("token") == "":
        script = f"<span></span><script>document.cookie = {json.dumps(cookie)} + {secure}</script>"
        st.html(script, unsafe_allow_javascript=True, width="content")


def _clear_session(token: str) -> None:
    st.session_state.clear()
    st.session_state["token"] = token


def _log_out(asking: Visitor, user: str) -> None:
    if asking.token:
        asking.admin.log_out(asking.token)
    forget_drafts(user)
    _clear_session("")
    st.query_params.clear()
    if asking.claims:
        st.logout()
        st.stop()
    st.rerun()


def _offers_single_sign_on() -> bool:
    return st.secrets.load_if_toml_exists() and "auth" in st.secrets


def _show_login(asking: Visitor, refusal: betagrid.AccessError) -> None:
    with st.container(horizontal_alignment="center"), st.container(width=400):
        display.title("Log in to Betagrid")
        if asking.claims:
            display.fault(refusal)
            st.button("Use another account", on_click=st.logout)
            return
        with st.form("login"):
            name = st.text_input("Name", autocomplete="username")
            password = st.text_input("Password", type="password", autocomplete="current-password")
            sent = st.form_submit_button("Log in", type="primary", width="stretch")
        if sent:
            try:
                st.session_state["token"] = asking.admin.log_in(name, password)
            except betagrid.AccessError as error:
                display.fault(error)
            else:
                st.rerun()
        elif asking.token:
            display.note(str(refusal))
        if _offers_single_sign_on():
            st.button("Use single sign-on", on_click=st.login, width="stretch")
