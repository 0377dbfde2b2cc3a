"""Keeps other sites' pages away from a service that has no login, as a browser would let them reach loopback."""

import ipaddress
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from betagrid.api.refusals import refusal, refusal_of
from betagrid.client.http import PREFIX
from betagrid.errors import BetagridError

FROM_ELSEWHERE = "This request comes from another site's page, or by another name. Open Betagrid's own address."


def is_from_another_page(headers: Headers) -> bool:
    """Browsers leave Sec-Fetch-Site out of websockets, and of plain HTTP beyond loopback."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    own = headers.get("host"), headers.get("x-forwarded-host")
    return "origin" in headers and headers["origin"].partition("://")[2] not in own


def _is_foreign(scope: Scope) -> bool:
    headers, is_loopback = Headers(scope=scope), False
    with suppress(ValueError):
        # A site can point a name of its own at this machine, and its requests then look like the page's.
        name = urlsplit(f"//{headers.get('host', '')}").hostname or ""
        is_loopback = name == "localhost" or ipaddress.ip_address(name).is_loopback
    is_a_link = scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document"
    return not is_loopback or (is_from_another_page(headers) and (not is_a_link or scope["path"].startswith(PREFIX)))


class OwnPagesOnly:
    def __init__(self, app: ASGIApp, needs_login: Callable[[], bool]) -> None:
        self._app, self._needs_login = app, needs_login

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or (refused := await self._refusal(scope)) is None:
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refused(scope, receive, send)

    async def _refusal(self, scope: Scope) -> Response | None:
        try:
            if not _is_foreign(scope) or await run_in_threadpool(self._needs_login):
                return None
        except BetagridError as error:  # middleware lies outside the API's handlers, so this would be a bare 500
            return refusal_of(error)
        return refusal(403, FROM_ELSEWHERE)
