from betagrid.ledger import catalogue, leases, roster
from betagrid.ledger.catalogue import Submission, Viewer
from betagrid.plans import ShardPlan, ShardSeries
from betagrid.shards import FIRST_ROUND, Source
from betagrid_workers.scheduler import Scheduler

ADMIN = Viewer("operator", admin=True)


def one_shard_a_point(points, round_id=FIRST_ROUND):
    return ShardPlan((ShardSeries(range(points), range(1), 1, 1.0, round=round_id),))


def add_study(ledger, owner="first", shards=3, fingerprint=None, size=0, model="formula"):
    work = one_shard_a_point(shards)
    fingerprint = fingerprint or str(len(catalogue.statuses(ledger, ADMIN)))
    new = Submission("study", model, "form", fingerprint, Source({}, {}), shards, work, size, False)
    return catalogue.submit(ledger, Viewer(owner, admin=False), new, ledger.settings)


class Queue:
    """Plays the dispatcher and one worker."""

    def __init__(self, ledger, slots=1):
        self.ledger, self.scheduler = ledger, Scheduler(ledger, "1")
        roster.announce(ledger, "worker", slots, "1", 600, ["formula"])

    def send(self):
        return [delivery.ticket for delivery in self.scheduler.deliveries()]

    def start(self, lease=600):
        tickets = self.send()
        assert all(leases.claim(self.ledger, ticket, "worker", lease) for ticket in tickets)
        return tickets

    def finish(self, ticket):
        return leases.finish(self.ledger, ticket, f"checksum {ticket.attempt}", "1", None)
