"""Who is asking, how often and with how much. All that is settled before a request's body is read."""

import asyncio
import re
from collections import defaultdict
from contextlib import AsyncExitStack
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from betagrid import limits
from betagrid.api.rates import RateLimit
from betagrid.api.refusals import refusal, refusal_of
from betagrid.client.http import PREFIX
from betagrid.client.local import LocalBackend
from betagrid.errors import AccessError, BetagridError

_WITHOUT_A_TOKEN = re.compile(f"(GET {PREFIX}/health|POST {PREFIX}/login)")
_WITH_A_STUDY = re.compile(f"(POST {PREFIX}/(studies|check|frame)|PUT {PREFIX}/solvers/.*)")
_DOWNLOAD = re.compile("GET .*/(export|calls|files|source)")
_COSTLY = re.compile(f"{_WITH_A_STUDY.pattern}|{_DOWNLOAD.pattern}|.*/(extend|login|password)|POST .*/users")
_COSTLY_REQUEST = 20
"""How many plain requests one counts as."""
_COSTLY_AT_ONCE, _OF_ONE_ACCOUNT = 4, 2
"""They share a process with the page. Downloads have as many turns again, so that they hold up no submission."""
_SILENCE_SECONDS = 60
"""uvicorn waits for a body for ever, so a laptop that left in mid-upload would never give up its turn."""
_PRIVATE = (b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")
_NO_TOKEN = (
    "This needs a token that the service knows, as BETAGRID_TOKEN or in 'Authorization: Bearer TOKEN'. Make one on the "
    "page, under Tokens."
)


async def _caller(request: Request, _: Annotated[object, Depends(HTTPBearer(auto_error=False))]) -> LocalBackend:
    return request.state.caller


Caller = Annotated[LocalBackend, Depends(_caller)]


class Guard:
    def __init__(self, api: ASGIApp, operator: LocalBackend) -> None:
        self._api, self._operator = api, operator
        self._rate = RateLimit(operator.ledger.settings.requests_per_minute)
        self._turns: defaultdict[bool, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(_COSTLY_AT_ONCE))
        self._own_turns: defaultdict[tuple[str, bool], asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_OF_ONE_ACCOUNT)
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        line = f"{request.method} {scope['path']}"
        is_costly = bool(_COSTLY.fullmatch(line))
        most = limits.REQUEST_BYTES if _WITH_A_STUDY.fullmatch(line) else limits.PLAIN_REQUEST_BYTES
        try:
            refused = await self._refusal(request, line, _COSTLY_REQUEST if is_costly else 1, most)
        except BetagridError as error:
            refused = refusal_of(error)
        if refused:
            await refused(scope, receive, send)
            return
        async with AsyncExitStack() as turn:
            if is_costly and hasattr(request.state, "caller"):
                is_download = bool(_DOWNLOAD.fullmatch(line))
                await turn.enter_async_context(self._own_turns[request.state.caller.user, is_download])
                await turn.enter_async_context(self._turns[is_download])

            async def sending(message: Message) -> None:
                if message["type"] == "http.response.start":
                    await turn.aclose()  # a slow download must hold up nobody
                    message["headers"] = [*message["headers"], *_PRIVATE]
                await send(message)

            await self._api(scope, limited(receive, most), sending)

    async def _refusal(self, request: Request, line: str, cost: int, most: int) -> Response | None:
        needs_token = not _WITHOUT_A_TOKEN.fullmatch(line)
        caller = await run_in_threadpool(self._caller, request.headers.get("authorization")) if needs_token else None
        name = f"account {caller.user}" if caller else f"address {request.client.host if request.client else ''}"
        if seconds := self._rate.wait(name, cost):
            reason = f"Too many requests. Try again in {seconds} s, or have BETAGRID_REQUESTS_PER_MINUTE raised."
            return refusal(429, reason, {"Retry-After": str(seconds)})
        if needs_token and not caller:
            return refusal(401, _NO_TOKEN, {"WWW-Authenticate": "Bearer"})
        if int(request.headers.get("content-length", 0)) > most:
            return refusal(413, f"{_too_large(most)}.")
        if caller:
            request.state.caller = caller
        return None

    def _caller(self, authorization: str | None) -> LocalBackend | None:
        """Never by a cookie, which another site's page could get a browser to send."""
        if authorization is None:
            return None if self._operator.needs_login() else self._operator
        scheme, _, token = authorization.partition(" ")
        try:
            return self._operator.for_session(token.strip()) if scheme.lower() == "bearer" else None
        except AccessError:
            return None


def _too_large(most: int) -> str:
    return f"The request is over the limit of {most / 1e6:g} MB. Send less"


def limited(receive: Receive, most: int) -> Receive:
    """In size, as a body that comes in chunks declares no length, and in how long it may stall."""
    received, is_whole = 0, False

    async def counting() -> Message:
        nonlocal received, is_whole
        try:
            # After the body, a response waits here to hear whether the caller has left.
            async with asyncio.timeout(None if is_whole else _SILENCE_SECONDS):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, "The request stopped halfway. Send it again", {"Connection": "close"}) from None
        is_whole = not message.get("more_body")
        if (received := received + len(message.get("body", b""))) > most:
            raise HTTPException(413, _too_large(most))
        return message

    return counting
