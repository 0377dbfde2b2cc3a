"""Tells which leases have run out, without trusting the time of day.

A lease runs out once the dispatcher has watched it go unrenewed for its whole length. So neither a step of the
database's clock nor a time in which nobody could reach the database costs a running call.
"""

import time
from collections.abc import Iterable
from typing import Any

from betagrid.shards import ShardState, Ticket

_LOOKS_TO_A_LEASE = 8
"""A longer gap between two looks counts only as this part of a lease, as the database may have been away."""


class LeaseWatch:
    def __init__(self, lease_seconds: float) -> None:
        self._lease_seconds, self._looked, self._watched = lease_seconds, time.monotonic(), 0.0
        self._first_seen: dict[tuple[Ticket, float], float] = {}

    def expired(self, flying: Iterable[Any]) -> dict[Ticket, float]:
        """Each with its deadline, which every renewal changes."""
        before, self._looked = self._looked, time.monotonic()
        self._watched += min(self._looked - before, self._lease_seconds / _LOOKS_TO_A_LEASE)
        leases = ((Ticket(*row[:3]), row.deadline) for row in flying if row.state == ShardState.RUNNING)
        self._first_seen = {lease: self._first_seen.get(lease, self._watched) for lease in leases}
        return dict(lease for lease, seen in self._first_seen.items() if self._watched - seen > self._lease_seconds)
