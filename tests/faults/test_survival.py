"""A campaign ends bit for bit like an undisturbed one, whatever befalls the service."""

import signal

import pytest

from tests.faults.campaign import (
    FAULTS,
    QUICK_RECOVERY,
    advance,
    assert_same_bits,
    campaign,
    client_of,
    pool_of,
    running_tickets,
    send,
)
from tests.servers import Postgres, Redis
from tests.service import Service, until

STUDY = campaign(24, pause=0.15)


@pytest.fixture(scope="module")
def victim(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("victim"), env=QUICK_RECOVERY) as service:
        yield service


@pytest.fixture(scope="module")
def undisturbed(victim):
    return client_of(victim).submit(STUDY).wait(120).load()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_changes_nothing(victim, undisturbed, fault):
    study = client_of(victim).submit(STUDY | {"name": fault.__name__})
    advance(study)
    fault(victim, study)
    assert_same_bits(study.wait(180), undisturbed)


def test_across_hosts_the_database_and_the_broker_restart_and_workers_come_and_go(tmp_path, undisturbed):
    with Postgres() as database, Redis() as broker:
        shared = {
            "BETAGRID_DATABASE_URL": database.new_database(),
            "BETAGRID_BROKER_URL": broker.url,
            "BETAGRID_RESULTS": tmp_path / "shared",
        }
        head = Service(tmp_path / "head", workers=0, env=QUICK_RECOVERY | shared)
        first, second = (
            Service(tmp_path / name, "worker", "--workers", 1, env=head.env) for name in ("first", "second")
        )
        with head, first, second:
            study = client_of(head).submit(STUDY)
            for server in (database, broker):
                advance(study)
                server.stop()
                server.start()
            assert_same_bits(study.wait(180), undisturbed)

            def both_are_busy():
                """A worker may take longer to find the new broker than a study takes, so there must always be one."""
                nonlocal study
                if study.status().state == "done":
                    study = client_of(head).submit(STUDY | {"name": f"after {study.id}"})
                return len(running_tickets(study)) == 2

            # The frozen worker wakes after the other has done its shard and the study is over.
            until(both_are_busy, 120, "both workers to be busy")
            frozen = [first.part("worker"), *pool_of(first)]
            send(frozen, signal.SIGSTOP)
            assert_same_bits(study.wait(180), undisturbed)
            send(frozen, signal.SIGCONT)
            second.stop()
            assert_same_bits(client_of(head).submit(STUDY | {"name": "after the thaw"}).wait(180), undisturbed)
            assert_same_bits(study.result(), undisturbed)
