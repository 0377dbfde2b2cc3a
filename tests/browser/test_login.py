"""Accounts, single sign-on, and what one user can see of another's work."""

import pytest

import betagrid
from tests.browser.steps import BEAM, expect, figure, press

PASSWORD = "three unrelated words"


@pytest.fixture
def team(client):
    accounts = {"ann": PASSWORD, "bob": PASSWORD, "eve@example.org": None}
    for name, password in accounts.items():
        client.add_user(name, password)
    yield
    for name in accounts:
        client.remove_user(name)


def log_in(page, name, password=PASSWORD):
    page.get_by_role("textbox", name="Name").fill(name)
    page.get_by_role("textbox", name="Password").fill(password)
    press(page, "Log in")


def test_a_login_survives_a_refresh_and_keeps_private_studies_private(page, site, client, team):
    study = betagrid.Client(site.home, user="ann").submit({**BEAM, "name": "Ann's own"})
    study.wait()
    page.goto(f"/?study={study.id}")
    log_in(page, "ann", "not her password")
    expect(page.get_by_role("alert")).to_contain_text("The name or the password is wrong")
    log_in(page, "ann")
    expect(figure(page)).to_be_visible()
    page.wait_for_function("document.cookie.includes('betagrid_session=')")
    page.reload()
    expect(figure(page)).to_be_visible()
    assert page.url == f"{site.url}/?study={study.id}"
    token = next(cookie["value"] for cookie in page.context.cookies() if cookie["name"] == "betagrid_session")

    press(page, "Log out")
    expect(page.get_by_text("Log in to Betagrid")).to_be_visible()
    with pytest.raises(betagrid.AccessError):
        client.for_session(token)
    log_in(page, "bob")
    expect(page.get_by_text("There are no studies yet")).to_be_visible()
    page.wait_for_function("document.cookie.includes('betagrid_session=')")
    for path in ("/?study=", "/compare?study="):
        page.goto(path + study.id)
        expect(page.get_by_role("alert")).to_contain_text(study.id)
        expect(page.get_by_text("Ann's own")).to_have_count(0)

    study.share()
    page.goto(f"/?study={study.id}")
    expect(figure(page)).to_be_visible()
    expect(page.get_by_role("button", name="Delete")).to_have_count(0)
    study.delete()


@pytest.mark.parametrize(
    ("claims", "outcome"),
    [
        ({"email": "eve@example.org", "email_verified": True}, "Sweep correlation cases"),
        ({"email": "eve@example.org", "email_verified": False}, "has not verified this address"),
        ({"email": "stranger@example.org", "email_verified": True}, "has no account here"),
    ],
)
def test_single_sign_on_admits_only_a_verified_address_with_an_account(page, provider, team, claims, outcome):
    assert page.request.put(f"{provider}/users/someone", data=claims).ok
    page.goto("/")
    press(page, "Use single sign-on")
    page.locator("input[name=sub]").first.fill("someone")
    press(page, "Authorize")
    expect(page.get_by_text(outcome)).to_be_visible()
