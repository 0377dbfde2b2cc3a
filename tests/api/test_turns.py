"""Costly requests share the page's process, and take turns."""

import asyncio
import threading

import httpx

import betagrid
from betagrid.api.app import create_api
from betagrid.client.local import operator_backend
from tests.api.team import PASSWORD, QUICK


def test_one_users_exports_hold_up_neither_submissions_nor_anothers_export(monkeypatch):
    operator, export, released = betagrid.Client(), betagrid.Study.export, threading.Event()
    headers, paths = {}, {}
    for name in ("first", "second"):
        operator.add_user(name, PASSWORD)
        headers[name] = {"Authorization": f"Bearer {(token := operator.add_token(name))}"}
        paths[name] = f"/studies/{operator.for_session(token).submit(QUICK).id}/export?partial=true&format=csv"

    def slow_for_the_first(study, *arguments, **options):
        if study.status().owner == "first":
            released.wait()
        export(study, *arguments, **options)

    monkeypatch.setattr(betagrid.Study, "export", slow_for_the_first)

    async def statuses():
        transport = httpx.ASGITransport(create_api(operator_backend()))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost/api/v1") as client:
            held = [asyncio.create_task(client.get(paths["first"], headers=headers["first"])) for _ in range(5)]
            await asyncio.sleep(1)
            others = [client.post("/studies", json={"study": QUICK}, headers=each) for each in headers.values()]
            others.append(client.get(paths["second"], headers=headers["second"]))
            try:
                answers = await asyncio.wait_for(asyncio.gather(*others), 30)
            finally:
                released.set()
            return [answer.status_code for answer in (*answers, *await asyncio.gather(*held))]

    assert asyncio.run(statuses()) == [201, 201] + [200] * 6
