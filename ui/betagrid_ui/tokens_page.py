"""A user's tokens, with which their commands and notebooks reach this service."""

from urllib.parse import urlsplit

import streamlit as st

import betagrid
from betagrid.formatting import ago
from betagrid_ui import access, display


def show() -> None:
    client, address = access.client(), urlsplit(st.context.url or "")
    url = f"export BETAGRID_URL={address.scheme}://{address.netloc}"
    display.title("Tokens", {"working from a laptop": "api.md"})
    with st.container(width=900):
        if not client.needs_login():
            display.quiet("This service has no accounts, so its system user's programs need no token, only:")
            st.code(url, "bash")
            return
        display.quiet("With a token, the betagrid command and your notebooks work with this service, as you.")
        with (
            st.form("token", clear_on_submit=True, border=False),
            st.container(horizontal=True, vertical_alignment="bottom"),
        ):
            label = st.text_input("Where it will be used", max_chars=100, placeholder="My laptop")
            asked = st.form_submit_button("Make a token", type="primary")
        with st.container(), display.plain_errors():
            if asked:
                secret = client.add_token(label=label)
                display.note("Copy it now, as it cannot be shown again. Keep it as you would a password.")
                st.code(f"{url}\nexport BETAGRID_TOKEN={secret}", "bash", wrap_lines=True)
        for token in client.tokens():
            _show_token(client, token)


def _show_token(client: betagrid.Client, token: betagrid.TokenStatus) -> None:
    used = f"last used {ago(token.last_used)}" if token.last_used else "never used"
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"row-{token.id}"):
        display.named(token.label or "No label", f"{token.user} · {token.id} · made {ago(token.created)} · {used}")
        if st.button("Revoke", key=f"revoke-{token.id}", icon=":material/block:"):
            client.revoke_token(token.id)
            st.rerun()
