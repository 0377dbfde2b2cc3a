"""Sends one ticket for every free worker slot. It keeps nothing that the ledger does not, so it may die at any time."""

import logging
import math
import shutil
import time

from kombu.exceptions import OperationalError
from redis import RedisError

from betagrid.ledger import queue
from betagrid.ledger.database import Ledger
from betagrid.settings import Settings, version
from betagrid_workers.broker import TASK, WAKE_KEY, celery_app, redis_client
from betagrid_workers.logs import start_logging

_POLL_SECONDS = 0.1
_LONG_SHARD_SECONDS = 6
"""A shard whose nominal time is longer gets its time limit stretched in proportion."""
_log = logging.getLogger("betagrid.dispatcher")


def run_dispatcher(name: str) -> None:
    start_logging()
    settings = Settings.load()
    assert settings.broker_url
    ledger, app, redis, turns = (
        Ledger(settings),
        celery_app(settings.broker_url),
        redis_client(settings.broker_url),
        queue.Turns(),
    )
    queue.take_over(ledger, version())
    announced, broker_is_up = -settings.lease_seconds, True
    while True:
        if time.monotonic() - announced > settings.lease_seconds / 4:
            queue.announce(ledger, name, 0, version(), settings.lease_seconds)
            announced = time.monotonic()
        # Stopping early leaves the ledger room to record why.
        if (free := shutil.disk_usage(settings.results).free) < settings.free_bytes:
            queue.pause_all(
                ledger, f"The results disk has only {free / 1e6:,.0f} MB free. Make room, then resume the study."
            )
        try:
            # A worker pushes here when it frees a slot, which spares it the wait for the next poll.
            redis.blpop([WAKE_KEY], timeout=_POLL_SECONDS)
            for ticket, seconds in queue.dispatch(ledger, version(), turns):
                limit = settings.shard_seconds * max(seconds / _LONG_SHARD_SECONDS, 1)
                app.send_task(TASK, list(ticket), time_limit=limit if math.isfinite(limit) else None)
            broker_is_up = True
        except (RedisError, OperationalError, OSError) as error:
            if broker_is_up:
                _log.warning("the broker cannot be reached (%s); trying again until it can", error)
            broker_is_up = False
            time.sleep(_POLL_SECONDS)
