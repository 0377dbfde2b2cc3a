"""A service without accounts, as its own system user and another one meet it."""

import json
import os
import re
import socket
import subprocess
import sys

import pytest

import betagrid
from tests.api.team import PASSWORD, QUICK, WEBSOCKET, http
from tests.service import Service, command

_AS_NOBODY = """
import encodings.idna, http.client, json, os, sys
port, method, path, headers, body = json.loads(sys.argv[1])
os.setuid(65534)
connection = http.client.HTTPConnection("127.0.0.1", port)
connection.request(method, path, body, headers)
answer = connection.getresponse()
print(json.dumps([answer.status, answer.getheader("Set-Cookie")]))
"""
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="Acting as a second system user needs root.")


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("own"), workers=0, page=True) as service:
        yield service


def as_another_user(service, path, headers=None, method="GET", body=None):
    """The answer's status, and the cookie that it sets."""
    request = json.dumps([service.port, method, path, headers or {}, body])
    return json.loads(subprocess.check_output([sys.executable, "-S", "-c", _AS_NOBODY, request]))


def key_of(service):
    return re.search(rf"{service.url}/\?key=(\S+)", service.output.read_text())[1]


@needs_root
def test_another_system_user_can_neither_run_code_nor_see_the_page(own):
    solver = {"command": ["cp", "private.txt", "out"], "results": "out", "outputs": ["y"]}
    body, kind = json.dumps({"study": {"model": "external", "solver": solver}}), {"Content-Type": "application/json"}
    assert as_another_user(own, "/api/v1/studies", kind, "POST", body)[0] == 401
    assert [as_another_user(own, path)[0] for path in ("/", "/?key=", "/?key=guess", "/api/v1/studies")] == [401] * 4
    assert as_another_user(own, "/_stcore/stream", WEBSOCKET)[0] == 403
    assert as_another_user(own, "/api/v1/health")[0] == http(own).get("/studies").status_code == 200
    assert not betagrid.Client(url=own.url).studies()


@needs_root
def test_a_header_cannot_pass_another_users_request_off_as_the_owners(own):
    with socket.create_connection(("127.0.0.1", own.port)) as owners:
        claimed = {"X-Forwarded-For": f"127.0.0.1:{owners.getsockname()[1]}"}
        assert as_another_user(own, "/api/v1/studies", claimed)[0] == 401


@needs_root
def test_the_secret_link_lets_in_a_browser_and_its_key_a_program(own):
    status, cookie = as_another_user(own, f"/?key={key_of(own)}")
    assert status == 303 and "HttpOnly" in cookie
    kept = {"Cookie": cookie.partition(";")[0]}
    assert as_another_user(own, "/", kept)[0] == 200
    assert as_another_user(own, "/_stcore/stream", WEBSOCKET | kept)[0] == 101
    assert as_another_user(own, "/api/v1/studies", kept | {"Origin": "http://127.0.0.1:1"})[0] == 403
    assert as_another_user(own, "/api/v1/studies", {"Authorization": f"Bearer {key_of(own)}"})[0] == 200


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("way", ["_by_netlink", "_by_processes"])
def test_a_connection_is_the_owners_only_while_they_hold_it(host, way):
    from betagrid_ui import peers

    with socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as server:
        with socket.create_connection(server.getsockname()[:2]) as client:
            ends = client.getsockname()[:2], client.getpeername()[:2]
            assert getattr(peers, way)(*ends)
        assert not getattr(peers, way)(*ends)


@needs_root
def test_removing_the_last_account_opens_nothing(tmp_path):
    with Service(tmp_path, workers=0, page=True) as service:
        operator = betagrid.Client(tmp_path)
        operator.add_user("first", PASSWORD)
        private = operator.for_session(operator.add_token("first")).submit(QUICK)
        operator.remove_user("first")
        assert as_another_user(service, f"/api/v1/studies/{private.id}")[0] == 401
        assert http(service).get("/studies").status_code == http(service, key_of(service)).get("/me").status_code == 401


def test_the_account_after_the_last_is_not_handed_the_others_studies():
    operator = betagrid.Client()
    operator.add_user("first", PASSWORD)
    operator.for_session(operator.add_token("first")).submit(QUICK)
    operator.remove_user("first")
    assert operator.add_user("second", PASSWORD) == 0


@needs_root
def test_folders_that_were_there_before_are_closed_to_other_users(tmp_path):
    for name in ("home", "results"):
        (tmp_path / name).mkdir()
        (tmp_path / name).chmod(0o755)

    def can_list(name):
        # From within the folder, as those above it are closed anyway.
        return not subprocess.run(["ls"], cwd=tmp_path / name, user=65534, group=65534, capture_output=True).returncode

    assert can_list("home") and can_list("results")
    Service(tmp_path / "home", workers=0, env={"BETAGRID_RESULTS": tmp_path / "results"}).__enter__().stop()
    assert not can_list("home") and not can_list("results")


def test_a_group_that_shares_the_results_keeps_them_and_a_common_folder_is_refused(tmp_path):
    for name, mode in (("results", 0o2775), ("common", 0o1777)):
        (tmp_path / name).mkdir()
        (tmp_path / name).chmod(mode)
    Service(tmp_path / "home", workers=0, env={"BETAGRID_RESULTS": tmp_path / "results"}).__enter__().stop()
    assert (tmp_path / "results").stat().st_mode & 0o7777 == 0o2770
    assert "other users can read" in command(tmp_path / "common", "status").stderr
    assert (tmp_path / "common").stat().st_mode & 0o7777 == 0o1777
