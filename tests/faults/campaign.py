"""A campaign on a real service, and the things that can befall it."""

import os
import signal
import time
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from unittest import mock

import psutil
import sqlalchemy as sql
import xarray as xr

import betagrid
from betagrid.ledger.tables import processes, shards
from betagrid.methods import METHODS
from betagrid_workers.broker import celery_app, send_ticket
from betagrid_workers.supervisor import is_alive
from tests.plugins.installing import installed
from tests.service import environment, until

PLUGIN = str(Path(__file__).with_name("plugin"))
LEASE = 4
QUICK_RECOVERY = {"PYTHONPATH": PLUGIN, "BETAGRID_LEASE_SECONDS": LEASE}


@contextmanager
def plugin_installed():
    with installed(PLUGIN), mock.patch.dict(METHODS):
        METHODS["narrowing"] = import_module("fragile_methods").Narrowing
        yield PLUGIN


def client_of(service, user="tester"):
    with mock.patch.dict(os.environ, environment(service.home, **service.env), clear=True):
        return betagrid.Client(user=user)


def campaign(shard_count, pause):
    """Its sums, sketches and counts all pass through merging, so any change of order or content would show."""
    return {
        "model": "fragile",
        "inputs": {"pause": pause},
        "random": {"x": {"mean": 0, "std": 1}},
        "limit_states": {"g": "limit - y"},
        "sweep": {"limit": [8, 12]},
        "analysis": {"method": "monte_carlo", "samples": 1000 * shard_count},
        "seed": 5,
    }


def narrowing(pause, limits=(8,)):
    """It runs in rounds. The margin is limit − exp(u), so the root is ln(limit)."""
    return {
        "model": "fragile",
        "inputs": {"pause": pause},
        "random": {"x": {"mean": 0, "std": 1}},
        "limit_states": {"g": "limit - y"},
        "sweep": {"limit": list(limits)},
        "analysis": "narrowing",
    }


def assert_same_bits(result, expected):
    xr.testing.assert_equal(result, expected)
    for name, variable in expected.items():
        if variable.dtype.kind == "f":
            assert result[name].values.tobytes() == variable.values.tobytes(), name


def advance(study, shard_count=3):
    goal = min(study.status().done + shard_count, study.status().total)
    until(lambda: study.status().done >= goal, 120, "more shards to be done")


def running_tickets(study):
    query = sql.select(shards.c.study, shards.c.number, shards.c.attempt).where(shards.c.state == "running")
    return study._backend.ledger.run(lambda connection: [list(row) for row in connection.execute(query)], write=False)


def pool_of(service):
    return until(lambda: [child for child in service.part("worker").children() if is_alive(child)], what="the pool")


def send(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def kill_a_pool_process(service, study):
    send(pool_of(service)[:1], signal.SIGKILL)


def kill_the_worker(service, study):
    service.part("worker").kill()


def kill_the_dispatcher(service, study):
    service.part("dispatcher").kill()


def kill_the_broker_with_its_data(service, study):
    service.part("-server").kill()


def kill_every_process(service):
    doomed = [psutil.Process(service.process.pid), *service.processes()]
    send(doomed, signal.SIGKILL)
    service.process.wait()
    until(lambda: not any(map(is_alive, doomed)))


def kill_the_whole_service(service, study):
    kill_every_process(service)
    service.start()


def freeze_the_worker_past_its_lease(service, study):
    frozen = [service.part("worker"), *pool_of(service)]
    send(frozen, signal.SIGSTOP)
    time.sleep(LEASE + 1)
    send(frozen, signal.SIGCONT)


def duplicate_messages(service, study):
    with celery_app(service.part("dispatcher").environ()["BETAGRID_BROKER_URL"]) as app:
        for ticket in until(lambda: running_tickets(study)):
            for worker in study._backend.overview().workers:
                for copy in (ticket, ticket, [ticket[0], 0, 1]):
                    send_ticket(app, copy, worker.name)


def change_the_number_of_workers(service, study):
    service.stop()
    service.words = (
        "up",
        "--no-page",
        "--workers",
        {1: 3, 2: 1, 3: 2}[service.words[service.words.index("--workers") + 1]],
    )
    service.start()


def flip_a_bit(path):
    """As a disk would, so the file keeps its size and its time."""
    before, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def step_the_clock(study, seconds):
    """To the ledger, a step of its clock is the same as the opposite step of every deadline."""

    def step(connection):
        for table in (shards, processes):
            connection.execute(table.update().values(deadline=table.c.deadline - seconds))

    study._backend.ledger.run(step, write=True)


def _damage_the_latest(service, study, pattern):
    def damaged():
        with suppress(FileNotFoundError, ValueError):  # there is none yet, or a merge has just replaced it
            path = max((service.home / "studies" / study.id).glob(pattern), key=lambda path: path.stat().st_mtime_ns)
            with path.open("r+b") as file:
                if content := file.read():
                    file.seek(len(content) // 2)
                    return file.write(bytes([content[len(content) // 2] ^ 1]))

    until(damaged, what="a file to damage")


def damage_a_shard_file(service, study):
    _damage_the_latest(service, study, "shards/[0-9]*/*.record")


def damage_a_merged_file(service, study):
    _damage_the_latest(service, study, "shards/merged.*/*.record")


def kill_the_lease_keeper(service, study):
    service.part("leases").kill()


FAULTS = [
    kill_a_pool_process, kill_the_worker, kill_the_dispatcher, kill_the_broker_with_its_data, kill_the_whole_service,
    freeze_the_worker_past_its_lease, duplicate_messages, change_the_number_of_workers, damage_a_shard_file,
    kill_the_lease_keeper,
]  # fmt: skip
