"""Workers that are misconfigured, and models that treat them badly."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from betagrid_workers.supervisor import is_alive
from tests.faults.campaign import LEASE, PLUGIN, QUICK_RECOVERY, assert_same_bits, campaign, client_of, pool_of
from tests.servers import Redis
from tests.service import Service, command, until


@pytest.fixture(scope="module")
def head(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("cluster")
    with Redis() as broker:
        shared = {
            "BETAGRID_DATABASE_URL": postgres.new_database(),
            "BETAGRID_BROKER_URL": broker.url,
            "BETAGRID_RESULTS": folder / "share",
            "BETAGRID_PROCESS_MB": 700,
        }
        with Service(folder / "head", workers=1, env=QUICK_RECOVERY | shared) as service:
            yield service


@pytest.fixture(scope="module")
def undisturbed(head):
    return client_of(head).submit(campaign(40, pause=0)).wait(60).load()


@pytest.fixture
def stray(head, tmp_path):
    """Starts a worker whose settings differ from the head's."""
    with ExitStack() as stack:
        yield lambda **mistake: stack.enter_context(Service(tmp_path, "worker", "--workers", 1, env=head.env | mistake))


def status_text(head):
    return command(head.home, "status", env=head.env).stdout


def test_a_worker_without_the_plug_in_gets_none_of_its_shards(head, undisturbed, stray):
    worker = stray(PYTHONPATH="")
    assert_same_bits(client_of(head).submit(campaign(40, pause=0.02)).wait(60), undisturbed)
    assert "attempt" not in worker.output.read_text() and "no study of model fragile" in status_text(head)


def test_a_worker_without_the_share_gets_nothing_until_it_is_mounted(head, stray, tmp_path):
    worker, client = stray(BETAGRID_RESULTS=tmp_path / "mount"), client_of(head)
    studies = [client.submit({"model": "fragile", "inputs": {"x": x, "pause": 200}}) for x in range(8)]
    assert all(study.wait(60)["status"] == "ok" for study in studies)
    assert not (tmp_path / "mount").exists() and "Mount the share" in worker.output.read_text()
    assert "Set aside. It does not see the service's results" in status_text(head)
    (tmp_path / "mount").symlink_to(head.env["BETAGRID_RESULTS"])
    until(lambda: client.overview().slots == 2)


def test_what_one_worker_fails_at_is_done_elsewhere_and_that_worker_is_set_aside(head, undisturbed, stray):
    stray(FRAGILE_LACKS_A_LICENCE=1)
    assert_same_bits(client_of(head).submit(campaign(40, pause=0.03)).wait(60), undisturbed)
    assert "Set aside. It fails at tasks that others can do" in status_text(head)


def test_a_worker_that_idles_while_its_tickets_wait_is_set_aside(head, stray):
    stray(BETAGRID_BROKER_URL=head.env["BETAGRID_BROKER_URL"].removesuffix("0") + "1")
    client = client_of(head)
    study = client.submit(campaign(2000, pause=0.5))
    until(lambda: client.overview().slots == 1, 40, "the worker to be set aside")
    assert "Set aside. It takes none of the tasks" in status_text(head)
    assert study.status().done > 5 and not study.status().lost
    study.delete()


def test_a_solver_that_holds_the_interpreters_lock_keeps_its_lease_and_can_still_be_cancelled(head):
    client = client_of(head)
    study = client.submit({"model": "fragile", "inputs": {"fault": "hold", "x": LEASE + 2}})
    assert study.wait(40)["status"] == "ok" and f"{study.id} shard 0 attempt 2" not in head.output.read_text()
    stuck = client.submit({"model": "fragile", "inputs": {"fault": "hang"}})
    until(lambda: any(worker.busy for worker in client.overview().workers))
    stuck.cancel()
    assert client.submit({"model": "fragile", "name": "the next"}).wait(40)["status"] == "ok"


def test_a_process_that_leaks_is_replaced_between_shards(head):
    (first,) = pool_of(head)
    leaking = {"model": "fragile", "inputs": {"fault": "leak"}, "sweep": {"pause": [0, 1, 2, 3, 4, 5]}}
    study = client_of(head).submit(leaking)
    assert (study.wait(60)["status"] == "ok").all() and not is_alive(first)
    assert f"{study.id} shard" in (log := head.output.read_text()) and "died" not in log.partition(study.id)[2]


def test_a_plug_in_that_exits_on_import_costs_only_its_own_model(tmp_path):
    path = os.pathsep.join((PLUGIN, str(Path(__file__).with_name("exiting"))))
    with Service(tmp_path, workers=1, env={"PYTHONPATH": path}) as service:
        assert client_of(service).submit({"model": "fragile"}).wait(60)["y"] == 1
    log = (tmp_path / "logs" / "worker.log").read_text()
    assert "model exits does not load" in log and "model vanishes does not load" in log


def test_a_killed_reaper_is_replaced_and_its_successor_leaves_nothing_behind(tmp_path):
    with Service(tmp_path, workers=0) as service:
        (first := service.part("betagrid_workers.reaper")).kill()
        until(lambda: not is_alive(first))
        until(
            lambda: any("betagrid_workers.reaper" in each.cmdline() for each in service.processes() if is_alive(each)),
            10,
        )
        processes = service.processes()
        service.process.kill()
        until(lambda: not any(map(is_alive, processes)), 20)


def test_a_second_signal_within_the_handler_of_the_first_does_not_hang_the_service():
    program = Path(__file__).with_name("signalled_twice.py")
    done = subprocess.run([sys.executable, "-P", program], capture_output=True, text=True, timeout=30)
    assert done.returncode == 0 and "again" in done.stdout, done.stderr
