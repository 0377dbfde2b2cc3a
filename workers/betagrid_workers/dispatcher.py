"""Sends one ticket for every free worker slot. It keeps nothing that the ledger does not, so it may die at any time."""

import logging
import math
import shutil
import threading
import time
from contextlib import suppress

from kombu.exceptions import OperationalError
from redis import RedisError

from betagrid.errors import InputError
from betagrid.ledger import queue, results_folder, roster
from betagrid.ledger.database import Ledger
from betagrid.settings import Settings, version
from betagrid_workers.broker import WAKE_KEY, celery_app, redis_client, send_ticket
from betagrid_workers.logs import start_logging
from betagrid_workers.scheduler import Scheduler
from betagrid_workers.webhook import post_endings

_POLL_SECONDS = 0.1
_LEAST_PAUSE_SECONDS = 0.005
"""Between two looks at the ledger, so that a busy dispatcher serves several slots with each."""
_LONG_SHARD_SECONDS = 6
"""A shard whose nominal time is longer gets its time limit stretched in proportion."""
_log = logging.getLogger("betagrid.dispatcher")


def run_dispatcher(name: str) -> None:
    start_logging()
    settings = Settings.load()
    assert settings.broker_url
    ledger, app, redis = Ledger(settings), celery_app(settings.broker_url), redis_client(settings.broker_url)
    scheduler = Scheduler(ledger, version())
    queue.take_over(ledger, version())
    if settings.webhook_url:
        threading.Thread(target=post_endings, args=(ledger,), daemon=True).start()
    announced, last_pass, broker_is_up = -math.inf, -math.inf, True
    while True:
        if time.monotonic() - announced > settings.lease_seconds / 4:
            roster.announce(ledger, name, 0, version(), settings.lease_seconds)
            announced = time.monotonic()
            with suppress(InputError):  # the workers tell of a share that has gone
                results_folder.claim(ledger)
        _pause_for_a_full_disk(ledger)
        try:
            # A worker writes here when it frees a slot, which spares it the wait for the next poll.
            redis.bzpopmin([WAKE_KEY], timeout=_POLL_SECONDS)
            time.sleep(max(last_pass + _LEAST_PAUSE_SECONDS - time.monotonic(), 0))
            before = scheduler.workers
            for ticket, worker, seconds in scheduler.deliveries():
                limit = settings.shard_seconds * max(seconds / _LONG_SHARD_SECONDS, 1)
                send_ticket(app, ticket, worker, limit if math.isfinite(limit) else None)
            if gone := before.keys() - scheduler.workers.keys():
                redis.delete(*gone)
            broker_is_up, last_pass = True, time.monotonic()
        except (RedisError, OperationalError, OSError) as error:
            if broker_is_up:
                _log.warning("the broker cannot be reached (%s); trying again until it can", error)
            broker_is_up = False
            time.sleep(_POLL_SECONDS)


def _pause_for_a_full_disk(ledger: Ledger) -> None:
    """Stopping early leaves the ledger room to record why."""
    with suppress(OSError):
        if (free := shutil.disk_usage(ledger.settings.results).free) < ledger.settings.free_bytes:
            queue.pause_all(
                ledger, f"The results disk has only {free / 1e6:,.0f} MB free. Make room, then resume the study."
            )
