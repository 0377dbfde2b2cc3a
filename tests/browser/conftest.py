"""One real service, one identity provider and one Chromium for all of these tests."""

import shutil

import pytest
from oidc_provider_mock import run_server_in_thread
from playwright.sync_api import expect, sync_playwright

import betagrid
from tests.needs import need
from tests.plugins.installing import SHELF
from tests.service import Service

_PATIENCE_MS = 90_000
QUIET = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
    "--font-render-hinting=none",  # as in a browser's window, so that text has the same width
    "--js-flags=--no-turbofan",  # no page lives long enough to repay the optimising compiler
)  # fmt: skip
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
"""The first is the same engine without the browser's own windows, and so the quickest."""
_HOLD_STILL = """addEventListener("DOMContentLoaded", () => document.head.insertAdjacentHTML("beforeend",
    "<style>*, ::before, ::after {animation: none !important; transition: none !important}</style>"))"""
"""Without a graphics card, a spinner keeps a core busy for as long as a test waits."""


def chromium_path():
    return need(next(filter(None, map(shutil.which, _PROGRAMS)), None), "Chromium")


@pytest.fixture(scope="package")
def chromium():
    path = chromium_path()
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def provider():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # the mock speaks plain HTTP, on loopback
        with run_server_in_thread() as server:
            yield f"http://localhost:{server.server_port}"


@pytest.fixture(scope="package")
def site(chromium, provider, tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("site"), workers=1, page=True, env={"PYTHONPATH": SHELF})
    settings = {
        "redirect_uri": f"{service.url}/oauth2callback",
        "cookie_secret": "only-for-this-test-" * 3,
        "client_id": "betagrid",
        "client_secret": "anything",
        "server_metadata_url": f"{provider}/.well-known/openid-configuration",
    }
    (service.home / "secrets.toml").write_text("[auth]\n" + "".join(f'{k} = "{v}"\n' for k, v in settings.items()))
    with service:
        yield service


@pytest.fixture
def client(site):
    return betagrid.Client(site.home)


@pytest.fixture
def page(chromium, site):
    """No test may leave the page with a fault in its log."""
    log = next((site.home / "logs").glob("page*"))
    before = len(log.read_text())
    context = chromium.new_context(base_url=site.url, viewport={"width": 1366, "height": 1000})
    context.add_init_script(_HOLD_STILL)
    context.set_default_timeout(_PATIENCE_MS)
    yield context.new_page()
    context.close()
    assert "The page failed" not in (logged := log.read_text()[before:]), logged
    assert "Uncaught app" not in logged, logged
