"""Keeps a shard's lease while it is computed, and stops the computing when the lease is gone."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from betagrid.ledger import leases
from betagrid.ledger.database import Ledger, LedgerUnavailableError
from betagrid.shards import Ticket

_log = logging.getLogger("betagrid.worker")


class LeaseLost(BaseException):
    """Not an Exception, so that no model's own handler can swallow it."""


class Lease:
    def __init__(self, ledger: Ledger, ticket: Ticket) -> None:
        self._ledger, self._ticket = ledger, ticket
        self._ended, self._interruptible = threading.Event(), False
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def __enter__(self) -> "Lease":
        signal.signal(signal.SIGUSR2, self._interrupt)
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._renewer.join()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Around pure computing only: a transaction or a write must not be cut short."""
        self._interruptible = True
        try:
            yield
        finally:
            self._interruptible = False

    def _interrupt(self, *_: object) -> None:
        if self._interruptible:
            self._interruptible = False
            raise LeaseLost

    def _renew(self) -> None:
        seconds = self._ledger.settings.lease_seconds
        while not self._ended.wait(seconds / 4):
            try:
                if not leases.renew(self._ledger, self._ticket, seconds):
                    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR2)
            except LedgerUnavailableError as error:
                _log.warning("study %s shard %s: the lease cannot be renewed: %s", *self._ticket[:2], error)
