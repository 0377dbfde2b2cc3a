"""From an earlier release's ledger to today's, on both databases."""

import fcntl
import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
import sqlalchemy as sql
from alembic import command
from alembic.config import Config

import betagrid
from betagrid.ledger import database, leases
from betagrid.ledger.database import Ledger
from tests.solvers.samples import AS_A_FUNCTION, BEAM, FILES


@pytest.fixture
def earlier(ledger, monkeypatch, request):
    """Makes a ledger of some revision, which `betagrid.Client()` will then open."""
    url = "" if ledger.is_sqlite else request.getfixturevalue("postgres").new_database()
    settings = replace(ledger.settings, home=ledger.settings.home / "older", database_url=url)
    monkeypatch.setenv("BETAGRID_HOME", str(settings.home))
    monkeypatch.setenv("BETAGRID_DATABASE_URL", url)

    def make(revision):
        def upgrade(connection):
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(Path(database.__file__).with_name("migrations")))
            command.upgrade(config, revision)

        with monkeypatch.context() as patch:
            patch.setattr(database, "_upgrade", upgrade)
            return Ledger(settings)

    return make


def insert(ledger, table, **values):
    statement = sql.table(table, *map(sql.column, values)).insert().values(**values)
    ledger.run(lambda connection: connection.execute(statement), write=True)


def add_study(ledger, study, state="running", owner="guest", document=BEAM, files=FILES):
    zeros = dict.fromkeys(("total", "done", "lost", "seconds_total", "seconds_done", "seconds_before", "bytes"), 0)
    texts = dict.fromkeys(("method", "fingerprint", "version", "message"), "")
    insert(
        ledger, "studies", id=study, owner=owner, shared=False, name="Pont Émile", model="external", revision=1,
        state=state, points=1, created=1, **zeros, **texts,
    )  # fmt: skip
    for name, content in (files | {"": json.dumps(document).encode()}).items():
        insert(ledger, "sources", study=study, name=name, content=content)


def test_a_ledger_is_not_upgraded_under_a_service_on_another_host(earlier):
    insert(old := earlier("1"), "processes", name="worker", slots=1, version="0.1.0", deadline=9e9)
    with pytest.raises(betagrid.BetagridError, match="Stop that service"):
        betagrid.Client()
    assert old.run(database._revision, write=False) == "1"
    old.run(lambda connection: connection.exec_driver_sql("UPDATE processes SET deadline = 1"), write=True)
    assert betagrid.Client().studies() == []


def test_a_ledger_is_not_upgraded_under_a_service_that_is_starting_here(earlier):
    with earlier("1").settings.service_lock.open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(betagrid.BetagridError, match="Stop that service"):
            betagrid.Client()


def test_files_rights_and_names_come_through(earlier):
    old, files = earlier("5"), FILES | {"mesh": random.Random(1).randbytes(2_000_001), "empty": b""}
    document = BEAM | {"solver": AS_A_FUNCTION | {"files": ["mesh", "empty"]}}
    for name in ("guest", "admin"):
        insert(old, "users", name=name, admin=name == "admin")
        add_study(old, f"s{name}", owner=name, document=document, files=files)
    insert(old, "solvers", name="beam", description="A beam", content=files["mesh"])
    client = betagrid.Client()
    assert client.study("sguest").files() == client.study("sadmin").files() == files
    assert client.solvers() == {"beam": "A beam"} and client.count_studies("émile guest") == 1
    sources = [leases.study_source(client._backend.ledger, study) for study in ("sguest", "sadmin")]
    assert [source.needs_confinement for source in sources] == [True, False]


def test_a_study_that_was_concluded_without_its_shards_is_no_longer_done(earlier):
    add_study(old := earlier("5"), "s1", state="done")
    places = dict.fromkeys(
        ("number", "first_point", "end_point", "first_sample", "end_sample", "attempt", "failures"), 0
    )
    insert(old, "shards", study="s1", seconds=1, state="waiting", **places)
    assert betagrid.open_study("s1").status().state == "failed"
