"""Whose turn it is, and which worker gets each ticket. All that it remembers may be lost, at the cost of a turn."""

import math
import time
from collections import Counter
from collections.abc import Collection
from itertools import count
from typing import Any, NamedTuple

from betagrid.ledger import queue, roster
from betagrid.ledger.database import Ledger
from betagrid.ledger.roster import Process
from betagrid.ledger.tables import ASSEMBLY
from betagrid.shards import CONFINED_EXTERNAL, EXTERNAL, ShardState, Ticket
from betagrid_workers.lease_watch import LeaseWatch

_RESEND_SECONDS = 3.0
_ROSTER_SECONDS = 0.1
_MOST_SILENCES = 4
"""A worker that lets its tickets lie so many times in a row is set aside."""
_MOST_HELD_BACK = 3
"""Of one study's tickets, for a worker that has not failed at them. With more, the study gets no new ones."""


class Delivery(NamedTuple):
    ticket: Ticket
    worker: str
    seconds: float
    """Nominal. It is infinite for an external solver, each of whose calls has a time limit of its own."""


class Scheduler:
    def __init__(self, ledger: Ledger, version: str) -> None:
        self._ledger, self._version = ledger, version
        self.workers: dict[str, Process] = {}
        self._roster_read, self._leases = -math.inf, LeaseWatch(ledger.settings.lease_seconds)
        self._free = Counter[str]()
        self._offers: dict[Ticket, tuple[str, float]] = {}
        """To whom each unclaimed ticket went, and when."""
        self._silences: dict[str, tuple[int, float]] = {}
        """How often in a row each worker has let a ticket lie, and when last."""
        self._served: dict[Any, int] = {}
        """When each user and each study last had a turn."""
        self._turns = count(1)

    def deliveries(self) -> list[Delivery]:
        """What to send now: the tickets that nobody has claimed, and a new one for every free slot."""
        if time.monotonic() - self._roster_read > _ROSTER_SECONDS:
            alive, self._roster_read = roster.alive(self._ledger), time.monotonic()
            self.workers = {each.name: each for each in alive if each.slots and each.version == self._version}
        flying = queue.in_flight(self._ledger)
        expired = self._leases.expired(flying)
        if expired or any(row.is_unwanted for row in flying):
            queue.take_back(self._ledger, expired)
            flying = queue.in_flight(self._ledger)
        self._free = Counter({name: worker.slots for name, worker in self.workers.items()})
        self._free.subtract(row.worker for row in flying if row.state == ShardState.RUNNING)
        deliveries, held_back = [], Counter[str]()
        for row in self._without_an_offer([row for row in flying if row.state == ShardState.SENT]):
            if delivery := self._offer(row, row.model):
                deliveries.append(delivery)
            else:
                held_back[row.study] += 1
        if any(slots > 0 for slots in self._free.values()):
            studies = [each for each in queue.running_studies(self._ledger) if held_back[each.id] < _MOST_HELD_BACK]
            for study, (shards, assembly) in self._shares(studies, flying).items():
                if study.is_untimed:
                    queue.start_timing(self._ledger, study=study.id)
                sent = queue.send(self._ledger, study.id, shards, assembly)
                deliveries += filter(None, (self._offer(row, study.model) for row in sent))
        return deliveries

    def _without_an_offer(self, sent: list[Any]) -> list[Any]:
        """A ticket may go out again and again: whichever copy arrives first claims the shard."""
        rows, offers, self._offers = {Ticket(*row[:3]): row for row in sent}, self._offers, {}
        for ticket, (worker, since) in offers.items():
            if worker not in self.workers:
                continue
            if ticket not in rows:
                self._note_answer(worker)
            elif time.monotonic() - since > _RESEND_SECONDS:
                self._note_silence(worker)
            else:
                self._offers[ticket] = worker, since
                self._free[worker] -= 1
        return [row for ticket, row in rows.items() if ticket not in self._offers]

    def _note_answer(self, worker: str) -> None:
        self._silences.pop(worker, None)
        if self.workers[worker].trouble == roster.IDLE:
            roster.mark_idle(self._ledger, worker, False)

    def _note_silence(self, worker: str) -> None:
        silences, last = self._silences.get(worker, (0, -math.inf))
        if time.monotonic() - last > _RESEND_SECONDS:
            self._silences[worker] = silences + 1, time.monotonic()
            if silences + 1 >= _MOST_SILENCES:
                roster.mark_idle(self._ledger, worker, True)

    def _worker_for(self, model: str, free: Counter[str], failed_on: Collection[str] = ()) -> str | None:
        """An idle worker is the last resort, as a ticket that it lets lie does no harm."""
        able = [worker for worker in self.workers.values() if model in worker.models]
        admitted = [w.name for w in able if not w.trouble] or [w.name for w in able if w.trouble == roster.IDLE]
        names = [name for name in admitted if name not in failed_on] or admitted
        ready = (name for name in names if free[name] > 0)
        return min(ready, key=lambda name: (name in self._silences, -free[name]), default=None)

    def _offer(self, row: Any, model: str) -> Delivery | None:
        if (worker := self._worker_for(model, self._free, row.failed_on.split())) is None:
            return None
        ticket = Ticket(row.study, row.number, row.attempt)
        self._free[worker] -= 1
        self._offers[ticket] = worker, time.monotonic()
        return Delivery(ticket, worker, math.inf if model in (EXTERNAL, CONFINED_EXTERNAL) else row.seconds)

    def _shares(self, studies: list[Any], flying: list[Any]) -> dict[Any, tuple[int, bool]]:
        """How many of the free slots each study gets for its shards, and whether it gets one for its assembly."""
        busy = Counter[Any](key for row in flying for key in (("user", row.owner), row.study))
        assembling = {row.study for row in flying if row.number == ASSEMBLY}
        waiting = {each.id: each.open_shards - busy[each.id] + (each.id in assembling) for each in studies}
        due = {each.id for each in studies if each.wants_assembly} - assembling
        free, shares = self._free.copy(), dict[Any, tuple[int, bool]]()

        def priority(study: Any) -> tuple[Any, ...]:
            user, served = ("user", study.owner), self._served
            # An assembly goes first among its owner's work: it is brief, and someone may be waiting.
            own = study.id not in due, busy[study.id], served.get(study.id, 0), study.created
            return busy[user], served.get(user, 0), *own

        while studies := [each for each in studies if waiting[each.id] > 0 or each.id in due]:
            study = min(studies, key=priority)
            if (worker := self._worker_for(study.model, free)) is None:
                studies = [each for each in studies if each.model != study.model]
                continue
            shards, assembly = shares.get(study, (0, False))
            if study.id in due:
                due.remove(study.id)
                shares[study] = shards, True
            else:
                waiting[study.id] -= 1
                shares[study] = shards + 1, assembly
            free[worker] -= 1
            busy.update([("user", study.owner), study.id])
            self._served["user", study.owner] = self._served[study.id] = next(self._turns)
        return shares
