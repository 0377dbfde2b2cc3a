"""What a campaign of 100,000 shards costs to submit, to look at and to assemble, against one of 1,000."""

import os
import tempfile
import tracemalloc
from unittest import mock

import betagrid
from betagrid.ledger import results_folder, roster
from betagrid.ledger.tables import ASSEMBLY
from betagrid_workers.lease import FOLDER_VARIABLE
from betagrid_workers.scheduler import Scheduler
from betagrid_workers.tasks import work_on
from tests.benchmarks.queue_scale import PLUGIN, empty_shards
from tests.benchmarks.timing import in_turns, timed
from tests.faults.campaign import campaign, plugin_installed
from tests.plugins.installing import installed
from tests.servers import Postgres


class Campaign:
    """On a ledger of its own, with this process as its dispatcher and its worker, so that it stops where it is told."""

    def __init__(self, database, home, document):
        with mock.patch.dict(os.environ, BETAGRID_DATABASE_URL=database.new_database()):
            client = betagrid.Client(tempfile.mkdtemp(dir=home))
        self.ledger = client._backend.ledger
        results_folder.claim(self.ledger)
        roster.announce(self.ledger, "worker", 1, "1", 86_400, [document["model"]])
        self.scheduler, self.done = Scheduler(self.ledger, "1"), 0
        client.check(document)
        self.submission_seconds = timed(lambda: setattr(self, "study", client.submit(document)))

    def step(self):
        for ticket, worker, _ in self.scheduler.deliveries():
            work_on(self.ledger, ticket, worker)
            self.done += ticket.number != ASSEMBLY

    def view_seconds(self):
        return timed(lambda: self.study.result(partial=True))

    def view_megabytes(self):
        tracemalloc.start()
        self.study.result(partial=True)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6


def _compared(title, small, large, done):
    for each, count in zip((small, large), done, strict=True):
        while each.done < count:
            each.step()
    ratio, quick, slow = in_turns(small.view_seconds, large.view_seconds, rounds=9)
    how = f"{slow * 1e3:.0f} ms against {quick * 1e3:.0f} ms; {large.view_megabytes():.1f} MB against "
    return (
        f"A partial view of 100,000 shards, against 1,000: {title}",
        f"{ratio:.1f}×",
        f"{how}{small.view_megabytes():.1f} MB",
    )


def large_campaign():
    with (
        tempfile.TemporaryDirectory() as home,
        Postgres() as database,
        mock.patch.dict(os.environ, {FOLDER_VARIABLE: home}),
    ):
        with installed(PLUGIN):
            grids = [Campaign(database, home, empty_shards(count)) for count in (1000, 100_000)]
            yield _compared("as many grid points, one done", *grids, (1, 1))
        with plugin_installed(), mock.patch.dict(os.environ, BETAGRID_HOME=home):
            small, large = (Campaign(database, home, campaign(count, pause=0)) for count in (1000, 100_000))
            yield _compared("Monte Carlo, one done", small, large, (1, 1))
            # Each is then fifty shards past its last merge.
            yield _compared("Monte Carlo, over half done", small, large, (550, 55_050))
            how = f"{large.submission_seconds:.2f} s against {small.submission_seconds:.2f} s"
            yield "Submitting them", f"{large.submission_seconds / small.submission_seconds:.1f}×", how
            while large.done < 100_000:
                large.step()
            seconds = timed(large.step)
            assert large.study.status().state == "done"
            yield "From the last of 100,000 shards to the result", f"{seconds:.1f} s", ""
