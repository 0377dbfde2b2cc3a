from betagrid.ledger import catalogue, leases, queue
from betagrid.ledger.catalogue import Submission, Viewer
from betagrid.shards import ShardSpec, Source

ADMIN = Viewer("operator", admin=True)


def add_study(ledger, owner="first", shards=3, fingerprint=None, size=0):
    work = [ShardSpec(range(point, point + 1), range(1), 1.0) for point in range(shards)]
    fingerprint = fingerprint or str(len(catalogue.statuses(ledger, ADMIN)))
    new = Submission("study", "formula", "form", fingerprint, Source({}, {}), shards, work, size, False)
    return catalogue.submit(ledger, Viewer(owner, admin=False), new, ledger.settings)


class Queue:
    """Plays the dispatcher and one worker."""

    def __init__(self, ledger, slots=1):
        self.ledger, self.turns = ledger, queue.Turns()
        queue.announce(ledger, "worker", slots, "1", 600)

    def send(self):
        return [ticket for ticket, _ in queue.dispatch(self.ledger, "1", self.turns)]

    def start(self, lease=600):
        tickets = self.send()
        assert all(leases.claim(self.ledger, ticket, "worker", lease) for ticket in tickets)
        return tickets

    def finish(self, ticket):
        return leases.finish(self.ledger, ticket, f"checksum {ticket.attempt}", "1", None)
