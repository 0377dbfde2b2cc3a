from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy.exc import StatementError

from betagrid.errors import BetagridError, InputError
from betagrid.ledger import catalogue, database, leases, queue, roster
from betagrid.ledger.database import Ledger
from betagrid.ledger.overview import overview
from betagrid.ledger.tables import ASSEMBLY, metadata, shards
from betagrid.settings import Settings
from betagrid.shards import Damage, RoundId, ShardSpec
from betagrid_workers import scheduler
from tests.ledger.harness import ADMIN, Queue, add_study, one_shard_a_point
from tests.service import until


def test_the_migrations_give_the_declared_tables(ledger):
    assert (
        ledger.run(lambda connection: compare_metadata(MigrationContext.configure(connection), metadata), write=False)
        == []
    )


def test_a_ledger_of_a_later_version_is_refused(ledger):
    ledger.run(
        lambda connection: connection.exec_driver_sql("UPDATE alembic_version SET version_num = '999'"), write=True
    )
    with pytest.raises(BetagridError, match="later Betagrid"):
        Ledger(ledger.settings)


def test_no_more_is_sent_than_there_are_slots_and_assembly_comes_last(ledger):
    study, dispatcher = add_study(ledger), Queue(ledger, slots=2)
    first, second = dispatcher.start()
    assert dispatcher.send() == []
    dispatcher.finish(second)
    (third,) = dispatcher.start()
    dispatcher.finish(first)
    assert dispatcher.send() == []
    dispatcher.finish(third)
    (last,) = dispatcher.start()
    assert [ticket.number for ticket in (first, second, third, last)] == [0, 1, 2, ASSEMBLY]
    assert leases.complete(ledger, last, 10, None, "", {}) and catalogue.status(ledger, ADMIN, study).state == "done"


def test_of_many_copies_of_a_message_one_claims_the_shard(ledger):
    add_study(ledger)
    (ticket,) = Queue(ledger).send()
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda _: leases.claim(ledger, ticket, "worker", 60), range(16)))
    assert sum(claim is not None for claim in claims) == 1


def test_a_worker_whose_lease_was_taken_can_change_nothing(ledger):
    ledger = Ledger(replace(ledger.settings, lease_seconds=0.1))
    study, dispatcher = add_study(ledger), Queue(ledger)
    (stale,) = dispatcher.start()
    (fresh,) = until(dispatcher.start)
    assert (fresh.number, fresh.attempt) == (stale.number, stale.attempt + 1)
    assert not leases.renew(ledger, stale, 60) and not dispatcher.finish(stale)
    leases.fail(ledger, stale, "late")
    assert dispatcher.finish(fresh) and dispatcher.finish(fresh) and not dispatcher.finish(stale)
    assert leases.first_shard(ledger, study, range(1)).checksum == "checksum 2"
    assert catalogue.status(ledger, ADMIN, study).done == 1


def test_a_shard_is_given_up_after_three_attempts_and_a_retry_revives_it(ledger):
    study, dispatcher = add_study(ledger, shards=2), Queue(ledger)
    for _ in range(3):
        (ticket,) = dispatcher.start()
        assert ticket.number == 0
        leases.fail(ledger, ticket, "it crashed")
    status = catalogue.status(ledger, ADMIN, study)
    assert status.lost == 1 and "it crashed" in status.message
    catalogue.retry(ledger, ADMIN, study)
    assert dispatcher.start()[0].number == 0 and catalogue.status(ledger, ADMIN, study).lost == 0


def test_a_lost_message_and_a_clean_stop_cost_no_attempt(ledger, monkeypatch):
    study, dispatcher = add_study(ledger), Queue(ledger)
    monkeypatch.setattr(scheduler, "_RESEND_SECONDS", -1)
    assert dispatcher.send() == dispatcher.send() != []
    for _ in range(5):
        assert dispatcher.start()[0].number == 0
        roster.retire(ledger, "worker", None)
        dispatcher = Queue(ledger)
    assert catalogue.status(ledger, ADMIN, study).lost == 0


def test_turns_go_round_users_first_and_then_round_each_users_studies(ledger):
    studies = [add_study(ledger, owner, shards=20) for owner in ("first", "first", "first", "second")]
    dispatcher, served = Queue(ledger), Counter()
    for _ in range(12):
        (ticket,) = dispatcher.start()
        served[ticket.study] += dispatcher.finish(ticket)
    assert [served[study] for study in studies] == [2, 2, 2, 6]


def test_a_worker_of_another_version_gets_no_work_and_is_shown(ledger):
    add_study(ledger)
    roster.announce(ledger, "dispatcher", 0, "2", 60)
    roster.announce(ledger, "stray", 4, "1", 60, ["formula"])
    assert scheduler.Scheduler(ledger, "2").deliveries() == []
    assert [worker.in_use for worker in overview(ledger).workers] == [False]
    queue.take_over(ledger, "2")
    assert "continued under 2" in catalogue.statuses(ledger, ADMIN)[0].message


def test_pause_lets_running_shards_finish_and_cancel_stops_them(ledger):
    study, dispatcher = add_study(ledger, shards=5), Queue(ledger, slots=2)
    first, second = dispatcher.start()
    catalogue.pause(ledger, ADMIN, study)
    assert leases.renew(ledger, first, 60) and dispatcher.finish(first) and dispatcher.send() == []
    catalogue.cancel(ledger, ADMIN, study)
    assert not leases.renew(ledger, second, 60)
    catalogue.resume(ledger, ADMIN, study, ledger.settings)
    assert [ticket.number for ticket in dispatcher.start()] == [1, 2]


def test_the_same_submission_at_once_from_many_threads_is_one_study(ledger):
    with ThreadPoolExecutor(8) as pool:
        (study,) = set(pool.map(lambda _: add_study(ledger, fingerprint="same"), range(16)))
    assert add_study(ledger, "second", fingerprint="same") != study
    catalogue.cancel(ledger, ADMIN, study)
    assert add_study(ledger, fingerprint="same") != study


def test_each_user_has_a_limit_on_queued_work_and_on_storage(ledger, monkeypatch):
    monkeypatch.setenv("BETAGRID_USER_HOURS", "0.01")
    monkeypatch.setenv("BETAGRID_USER_GB", "1")
    ledger = Ledger(Settings.load())
    study = add_study(ledger, shards=30, size=600_000_000)
    with pytest.raises(InputError, match="BETAGRID_USER_HOURS"):
        add_study(ledger, shards=30)
    with pytest.raises(InputError, match="BETAGRID_USER_GB"):
        add_study(ledger, size=600_000_000)
    add_study(ledger, "second", shards=30, size=600_000_000)
    catalogue.delete(ledger, ADMIN, study)
    assert add_study(ledger, shards=30, size=600_000_000, fingerprint="again")


def test_a_study_cancelled_during_its_last_failing_assembly_can_be_resumed(ledger):
    study, dispatcher = add_study(ledger, shards=1), Queue(ledger)
    dispatcher.finish(*dispatcher.start())
    for attempt in range(3):
        (ticket,) = dispatcher.start()
        if attempt == 2:
            catalogue.cancel(ledger, ADMIN, study)
        leases.fail(ledger, ticket, "no room")
    catalogue.resume(ledger, ADMIN, study, ledger.settings)
    assert [ticket.number for ticket in dispatcher.start()] == [ASSEMBLY]


def test_the_first_releases_shards_become_a_first_round_that_goes_on(ledger, monkeypatch, request):
    def first_release(connection):
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(Path(database.__file__).with_name("migrations")))
        command.upgrade(config, "1")
        connection.exec_driver_sql(
            "INSERT INTO studies VALUES ('s1', 'first', false, 'old', 'formula', 'form', '', '1', 1, 'running', '', "
            "NULL, 1, 1, 0, 0, 2, 0, 0, NULL, 0, 1, NULL)"
        )
        for number in (ASSEMBLY, 0):
            connection.exec_driver_sql(
                f"INSERT INTO shards VALUES ('s1', {number}, 0, 1, 0, 5, 2, 'waiting', 0, 0{', NULL' * 5})"
            )

    url = "" if ledger.is_sqlite else request.getfixturevalue("postgres").new_database()
    settings = replace(ledger.settings, home=ledger.settings.home / "older", database_url=url)
    with monkeypatch.context() as patch:
        patch.setattr(database, "_upgrade", first_release)
        Ledger(settings)
    upgraded = Ledger(settings)
    assert [shard.spec for shard in leases.standing(upgraded, "s1").so_far.shards] == [ShardSpec(range(1), range(5), 2)]
    dispatcher = Queue(upgraded)
    assert dispatcher.finish(*dispatcher.start()) and catalogue.status(upgraded, ADMIN, "s1").done == 1


def test_a_round_that_keeps_losing_its_file_fails_the_study_and_no_stale_ticket_counts(ledger):
    study, dispatcher, stale = add_study(ledger, shards=1), Queue(ledger), []
    dispatcher.finish(*dispatcher.start())
    for _ in range(3):
        (last_step,) = dispatcher.start()
        plan = one_shard_a_point(1, RoundId(last_step.attempt, "checksum"))
        # A transaction whose answer was lost is run again.
        assert all(leases.plan_more(ledger, last_step, plan, 0, ledger.settings) for _ in range(2))
        (ticket,) = dispatcher.start()
        assert catalogue.status(ledger, ADMIN, study).total == 2
        assert not any(map(dispatcher.finish, stale))
        leases.recompute(ledger, ticket, Damage(rounds=list(plan)))
        stale.append(ticket)
    status = catalogue.status(ledger, ADMIN, study)
    assert (status.state, status.total) == ("failed", 1) and "same results folder" in status.message
    assert type(status.state) is str


def test_a_misspelt_state_is_an_error(ledger):
    with pytest.raises(StatementError, match="not a valid ShardState"):
        ledger.run(lambda connection: connection.execute(shards.select().filter_by(state="runing")), write=False)
