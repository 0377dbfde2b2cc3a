"""A service for one person: no token, but no other site either. Its limits and its monitoring."""

import asyncio
from http.client import HTTPConnection

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

import betagrid
from betagrid import limits
from betagrid.api import guard
from betagrid.api.app import create_api
from betagrid.api.rates import RateLimit
from betagrid.client.local import operator_backend
from betagrid.ledger.database import LedgerUnavailableError
from betagrid.settings import Settings
from betagrid_ui.owner_only import OwnerOnly
from betagrid_workers.webhook import check_webhook
from tests.api.team import QUICK, WEBSOCKET, http
from tests.faults.campaign import PLUGIN, campaign
from tests.service import Receiver, Service, until


@pytest.fixture(scope="module")
def receiver():
    """It is out of order at first."""
    with Receiver(refusals=1) as server:
        yield server


@pytest.fixture(scope="module")
def own(tmp_path_factory, receiver):
    env = {
        "PYTHONPATH": PLUGIN,
        "BETAGRID_REQUESTS_PER_MINUTE": 1200,
        **receiver.env,
        "BETAGRID_WEBHOOK_MINUTES": 0.05,
    }
    with Service(tmp_path_factory.mktemp("own"), workers=1, page=True, env=env) as service:
        yield service


def status_of(service, path, headers, method="GET"):
    connection = HTTPConnection("127.0.0.1", service.port, timeout=30)
    connection.request(method, path, headers=headers)
    return connection.getresponse().status


def test_a_laptop_runs_a_plug_in_that_it_lacks_and_the_webhook_tells_of_the_long_study_only(own, receiver):
    client = betagrid.Client(url=own.url)
    brief = client.submit(QUICK)
    brief.wait(60)
    long = client.submit(campaign(2, pause=2) | {"name": "<!channel>"})
    assert (long.wait(60)["evaluations"] == 2000).all()
    until(lambda: sum(each["id"] == long.id for each in receiver.posted) >= 1 and len(receiver.posted) > 1)
    told = receiver.posted[-1]
    assert (told["id"], told["state"], told["name"]) == (long.id, "done", None) and told["seconds"] > 4
    assert all(each["seconds"] >= 3 for each in receiver.posted) and receiver.posted[0] == receiver.posted[1]
    log = (own.home / "logs" / "dispatcher.log").read_text()
    assert "webhook failed (500)" in log and "secret-path" not in log


@pytest.mark.parametrize("url", ["127.0.0.1/hook", "http://127.0.0.1:port/hook", "http://127.0.0.1:80800/hook"])
def test_a_webhook_that_could_never_be_posted_to_is_refused_at_the_start(url, tmp_path, monkeypatch):
    monkeypatch.setenv("BETAGRID_HOME", str(tmp_path))
    monkeypatch.setenv("BETAGRID_WEBHOOK_URL", url)
    with pytest.raises(betagrid.InputError, match="BETAGRID_WEBHOOK_URL"):
        check_webhook(Settings.load())


def test_health_and_metrics_follow_the_service(own):
    betagrid.Client(own.home).submit(QUICK | {"name": "counted"}).wait(60)
    assert http(own).get("/health").json() == {"computing": True}
    families = text_string_to_metric_families(http(own).get("/metrics").text)
    found = {(sample.name, *sample.labels.values()): sample.value for each in families for sample in each.samples}
    assert found["betagrid_slots",] == found["betagrid_dispatching",] == found["betagrid_workers", "in_use"] == 1
    assert found["betagrid_studies", "done"] == len(betagrid.Client(own.home).studies())


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example"},
        {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
    ],
    ids=str,
)
def test_another_sites_page_is_refused(own, headers):
    assert status_of(own, "/api/v1/studies", headers) == status_of(own, "/api/v1/studies", headers, "POST") == 403
    assert status_of(own, "/_stcore/stream", WEBSOCKET | headers) == status_of(own, "/login", headers, "POST") == 403


def test_its_own_page_and_a_link_to_it_are_let_in_but_not_a_false_token(own):
    assert status_of(own, "/api/v1/studies", {"Origin": own.url}) == 200
    assert status_of(own, "/_stcore/stream", WEBSOCKET | {"Origin": own.url}) == 101
    assert status_of(own, "/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}) == 200
    assert status_of(own, "/api/v1/studies", {"Authorization": "Bearer false"}) == 401


@pytest.mark.parametrize(
    "wanted", ["//elsewhere.example", "/\\elsewhere.example", "/\t/x", "https://elsewhere.example"]
)
def test_a_login_leads_to_no_other_site(own, wanted):
    assert http(own).post(f"{own.url}/login", data={"next": wanted}).headers["location"] == "/"


def test_too_large_a_request_is_refused_before_its_body_is_sent(own):
    assert status_of(own, "/api/v1/studies", {"Content-Length": str(limits.REQUEST_BYTES + 1)}, "POST") == 413
    in_chunks = http(own).post("/tokens", content=iter([b" " * 60_000] * 2))
    assert in_chunks.status_code == 413 and "0.1 MB" in in_chunks.json()["message"]


def test_uploads_that_stall_give_up_their_turns(tmp_path, monkeypatch):
    monkeypatch.setenv("BETAGRID_HOME", str(tmp_path))
    monkeypatch.setattr(guard, "_SILENCE_SECONDS", 0.1)

    async def stalling():
        yield b"{"
        await asyncio.Event().wait()

    async def statuses():
        transport = httpx.ASGITransport(create_api(operator_backend()))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost/api/v1") as client:
            stalled = [client.post("/check", content=stalling()) for _ in range(4)]
            answers = await asyncio.gather(*stalled, client.post("/check", json={"study": QUICK}))
        return [answer.status_code for answer in answers]

    assert asyncio.run(asyncio.wait_for(statuses(), 30)) == [408] * 4 + [200]


def test_a_ledger_that_is_down_is_told_behind_a_proxy_too():
    def needs_login():
        raise LedgerUnavailableError("the database's address")

    client = httpx.AsyncClient(transport=httpx.ASGITransport(OwnerOnly(None, needs_login, "key")))
    answer = asyncio.run(client.get("http://betagrid.invalid/api/v1/health"))
    assert answer.status_code == 503 and "ledger does not answer" in answer.json()["message"]


def test_an_export_is_never_sent_in_part_as_each_is_made_anew(own):
    study = betagrid.Client(own.home).submit(QUICK)
    study.wait(60)
    for wanted in ("bytes=100-", "bytes=99999999-"):
        answer = http(own).get(f"/studies/{study.id}/export?format=xlsx", headers={"Range": wanted})
        assert answer.status_code == 200 and answer.content.startswith(b"PK") and "Accept-Ranges" not in answer.headers
        assert answer.headers["Content-Disposition"] == f'attachment; filename="{study.id}.xlsx"'


def test_too_many_requests_are_refused_and_the_client_waits_its_turn(own):
    with http(own) as client:
        answers = (client.post("/check", json={"study": QUICK}) for _ in range(500))
        refused = next(answer for answer in answers if answer.status_code != 200)
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "1") and "Try again" in refused.text
    assert betagrid.Client(url=own.url).check(QUICK).points == 1


def test_one_callers_requests_do_not_count_against_another():
    rate = RateLimit(per_minute=6)
    assert [rate.wait("first") for _ in range(7)] == [0] * 6 + [10] and rate.wait("second") == 0
