"""A Celery worker. It tells the ledger that it is alive, and why a process of its pool died."""

import fcntl
import logging
import sys
from contextlib import suppress
from functools import cache
from typing import Any

from billiard.exceptions import TimeLimitExceeded, WorkerLostError
from celery import bootsteps, signals
from celery.worker.request import Request
from numba.core import event
from redis import RedisError

from betagrid import methods, models
from betagrid.ledger import leases, queue
from betagrid.ledger.database import Ledger, LedgerUnavailableError
from betagrid.settings import Settings, version
from betagrid.shards import Ticket
from betagrid.units import registry
from betagrid_workers.broker import TASK, WAKE_KEY, celery_app, redis_client
from betagrid_workers.logs import start_logging
from betagrid_workers.tasks import work_on

_POOL_WATCH_SECONDS = 0.25
_log = logging.getLogger("betagrid.worker")
_settings = Settings.load()
_redis = redis_client(_settings.broker_url or "redis://")
# At module level, as a pool that spawns its processes finds the task by importing this module.
app = celery_app(_settings.broker_url or "redis://")
signals.setup_logging.connect(lambda **_: start_logging(), weak=False)


@cache
def _ledger() -> Ledger:
    return Ledger(_settings)


def _wake_dispatcher() -> None:
    with suppress(RedisError):
        _redis.pipeline(transaction=False).lpush(WAKE_KEY, 1).ltrim(WAKE_KEY, 0, 0).execute()


class ReportingRequest(Request):
    """Lives in the worker's main process, which outlasts a pool process that is killed."""

    def on_failure(self, exc_info: Any, send_failed_event: bool = True, return_ok: bool = False) -> None:
        super().on_failure(exc_info, send_failed_event, return_ok)
        cause = _cause_of(getattr(exc_info.exception, "exc", exc_info.exception))
        _log.error("study %s shard %s: %s", *self.args[:2], cause)
        with suppress(LedgerUnavailableError):
            leases.fail(_ledger(), Ticket(*self.args), cause)


def _cause_of(error: BaseException) -> str:
    if isinstance(error, TimeLimitExceeded):
        return f"it was stopped after {error.args[0]:,.0f} s. If the model is that slow, have it declare its cost."
    if isinstance(error, WorkerLostError):
        hint = " SIGKILL is often the system's answer to a lack of memory." if "SIGKILL" in str(error) else ""
        ending = str(error).removeprefix("Worker exited prematurely: ").partition(" Job:")[0]
        return f"its process died, with {ending}.{hint}"
    return repr(error)


@app.task(name=TASK, bind=True, Request=ReportingRequest)
def shard_task(task: Any, study: str, number: int, attempt: int) -> None:
    try:
        work_on(_ledger(), Ticket(study, number, attempt), task.request.hostname)
    finally:
        _wake_dispatcher()


class Heartbeat(bootsteps.StartStopStep):
    """Runs while the worker is connected to the broker, on its event loop: threads and forks do not mix."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer: Any = None

    def start(self, consumer: Any) -> None:
        def beat() -> None:
            with suppress(LedgerUnavailableError):
                queue.announce(
                    _ledger(), consumer.hostname, consumer.pool.num_processes, version(), _settings.lease_seconds
                )

        beat()
        self.timer = consumer.timer.call_repeatedly(_settings.lease_seconds / 4, beat)

    def stop(self, consumer: Any) -> None:
        if self.timer:
            self.timer.cancel()

    shutdown = stop


class PoolWatch(bootsteps.StartStopStep):
    """Celery looks for dead processes every five seconds. If a time limit ends first, it blames a crash on slowness."""

    requires = ("celery.worker.components:Pool",)

    def register_with_event_loop(self, worker: Any, hub: Any) -> None:
        hub.call_repeatedly(_POOL_WATCH_SECONDS, worker.pool.maintain_pool)


class _CompileNotice(event.Listener):
    told = False

    def on_start(self, _: Any) -> None:
        if not self.told:
            print(
                "Compiling the solvers for this processor (under a minute, once for each installation)...", flush=True
            )
            self.told = True

    def on_end(self, _: Any) -> None:
        pass


def warm_up() -> None:
    """Load what is slow before the pool starts. Numba's cache is not safe against two writers, hence the lock."""
    registry()
    with open(models.__file__) as lock, event.install_listener("numba:compile", _CompileNotice()):
        with suppress(OSError):  # some network file systems lock only what is open for writing
            fcntl.flock(lock, fcntl.LOCK_EX)
        methods.warm_up()
        for name in models.model_names():
            try:
                models.load_model(name).warm_up()
            except Exception:
                _log.exception("the model %s does not load", name)


def prepare_worker() -> None:
    start_logging()
    _ledger()
    warm_up()


def run_worker(name: str, slots: int) -> None:
    sys.stdout = sys.stderr  # what a model prints belongs in the log
    app.steps["worker"].add(PoolWatch)
    app.steps["consumer"].add(Heartbeat)
    app.Worker(
        hostname=name, concurrency=slots, pool_cls="prefork", quiet=True, redirect_stdouts=False,
        without_gossip=True, without_mingle=True, without_heartbeat=True,
    ).start()  # fmt: skip
