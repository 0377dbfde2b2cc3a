"""Keeps other sites' pages away from a service that has no login, as a browser would let them reach loopback."""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import Scope

from betagrid.client.http import PREFIX

FROM_ELSEWHERE = "This request comes from another site's page, or by another name. Open Betagrid's own address."


def is_from_another_page(headers: Headers) -> bool:
    """Browsers leave Sec-Fetch-Site out of websockets, and of plain HTTP beyond loopback."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    own = headers.get("host"), headers.get("x-forwarded-host")
    return "origin" in headers and headers["origin"].partition("://")[2] not in own


def is_foreign(scope: Scope) -> bool:
    headers, is_loopback = Headers(scope=scope), False
    with suppress(ValueError):
        # A site can point a name of its own at this machine, and its requests then look like the page's.
        name = urlsplit(f"//{headers.get('host', '')}").hostname or ""
        is_loopback = name == "localhost" or ipaddress.ip_address(name).is_loopback
    is_a_link = scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document"
    return not is_loopback or (is_from_another_page(headers) and (not is_a_link or scope["path"].startswith(PREFIX)))
