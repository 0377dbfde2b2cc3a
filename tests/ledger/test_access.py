import pytest

import betagrid
from betagrid.errors import AccessError, InputError

PASSWORD = "a long enough phrase"
STUDY = {"model": "formula", "random": {"x": {"mean": 3, "std": 1}}, "limit_states": {"g": "x"}}
STEERING = ("pause", "resume", "cancel", "retry", "share", "delete")


def account(client, name, admin=False):
    client.add_user(name, PASSWORD, admin=admin)
    return client.for_session(client.log_in(name, PASSWORD))


def test_a_private_study_cannot_be_listed_opened_exported_or_steered_by_another(client, tmp_path):
    owner, other = account(client, "owner"), account(client, "other")
    study = owner.submit(STUDY, shared=True)
    held = other.study(study.id)
    study.share(False)
    assert other.studies() == []
    attempts = [
        lambda: other.study(study.id),
        held.status,
        held.document,
        held.files,
        held.wait,
        lambda: held.result(partial=True),
        lambda: held.export(tmp_path / "leak.nc", partial=True),
        lambda: held.extend(target_cov=0.01),
        *(getattr(held, action) for action in STEERING),
    ]
    for attempt in attempts:
        with pytest.raises(AccessError, match="no study"):
            attempt()
    assert study.status().state == "running" and not (tmp_path / "leak.nc").exists()


def test_a_shared_study_is_open_to_the_team_and_steered_by_its_owner_or_an_admin(client):
    study = account(client, "owner").submit(STUDY, shared=True)
    seen = account(client, "other").study(study.id)
    assert seen.result(partial=True)["status"] == "pending" and not seen.status().may_steer
    for attempt in (*(getattr(seen, action) for action in STEERING), lambda: seen.extend(target_cov=0.01)):
        with pytest.raises(AccessError, match="belongs to owner"):
            attempt()
    account(client, "boss", admin=True).study(study.id).delete()
    assert client.studies() == []


def test_a_users_client_names_no_file_on_the_server_and_keeps_no_accounts(client, tmp_path):
    user, path = account(client, "user"), tmp_path / "study.yaml"
    path.write_text(betagrid.format_study(STUDY))
    (site := tmp_path / "site.csv").write_text("depth_m,spt_n\n5,20\n15,30\n")
    for source in (path, str(path), {"model": "micropile", "ground": {"file": str(site)}}):
        with pytest.raises(InputError):
            user.submit(source)
    for attempt in (
        user.users,
        lambda: user.add_user("more", PASSWORD),
        lambda: user.set_password("user", PASSWORD),
        lambda: user.for_email("a@example.org"),
    ):
        with pytest.raises(AccessError):
            attempt()
    assert client.submit(path).status().owner == "operator"


def test_guessing_is_throttled_alike_for_known_and_unknown_names(client):
    client.add_user("user", PASSWORD)
    for name in ("user", "nobody"):
        for _ in range(5):
            with pytest.raises(AccessError, match="name or the password is wrong"):
                client.log_in(name, "a wrong guess")
        with pytest.raises(AccessError, match="Too many"):
            client.log_in(name.upper(), PASSWORD)


def test_a_session_ends_with_logout_a_new_password_removal_or_time(client, monkeypatch):
    client.add_user("user", PASSWORD)
    endings = (client.log_out, lambda _: client.set_password("user", PASSWORD), lambda _: client.remove_user("user"))
    for end in endings:
        token = client.log_in("user", PASSWORD)
        assert client.for_session(token).user == "user"
        end(token)
        with pytest.raises(AccessError):
            client.for_session(token)
    client.add_user("user", PASSWORD)
    monkeypatch.setenv("BETAGRID_SESSION_HOURS", "1e-12")
    with pytest.raises(AccessError):
        client.for_session(betagrid.Client().log_in("user", PASSWORD))


def test_the_ledger_holds_neither_passwords_nor_tokens(client, ledger):
    client.add_user("user", PASSWORD)
    token = client.log_in("user", PASSWORD)
    rows = ledger.run(lambda c: str(c.exec_driver_sql("SELECT * FROM users, sessions").all()), write=False)
    assert "$argon2id$" in rows and PASSWORD not in rows and token not in rows


def test_single_sign_on_and_passwords_cannot_stand_in_for_each_other(client):
    client.add_user("sso@example.org", None)
    client.add_user("local@example.org", PASSWORD)
    assert client.for_email("SSO@example.org").user == "sso@example.org"
    for attempt in (lambda: client.log_in("sso@example.org", ""), lambda: client.for_email("local@example.org")):
        with pytest.raises(AccessError):
            attempt()


def test_the_first_account_gets_the_studies_made_before_it_until_their_makers_have_theirs(client):
    own, anns = client.submit(STUDY), betagrid.Client(user="ann").submit(STUDY)
    first = account(client, "first")
    assert {status.id for status in first.studies() if status.may_steer} == {own.id, anns.id}
    assert account(client, "bob").studies() == []
    assert [status.id for status in account(client, "ann").studies()] == [anns.id]
    assert [status.id for status in first.studies()] == [own.id]


def test_a_token_is_kept_hashed_and_ends_with_its_account(client, ledger):
    client.add_user("user", PASSWORD)
    token = client.add_token("user")
    assert token[4:] not in ledger.run(lambda c: str(c.exec_driver_sql("SELECT * FROM tokens").all()), write=False)
    assert client.tokens()[0].last_used is None and client.for_session(token).user == "user"
    assert client.tokens()[0].last_used >= client.tokens()[0].created
    client.remove_user("user")
    client.add_user("user", PASSWORD)
    with pytest.raises(AccessError):
        client.for_session(token)


def test_the_list_is_searched_and_paged_in_the_ledger(client):
    for name in ("Brücke Ost", "BRÜCKE West", "100% pile"):
        client.submit({"model": "sand", "name": name})
    assert [each.name for each in client.studies("brücke SAND running", limit=1, offset=1)] == ["Brücke Ost"]
    assert [client.count_studies(search) for search in ("", "BRÜCKE", "%", "ost west", "\0")] == [3, 2, 1, 0, 3]
