"""A home is copied while a campaign runs, and a service is started on the copy."""

import shutil
import sqlite3

import xarray as xr

import betagrid
from tests.faults.campaign import QUICK_RECOVERY, advance, assert_same_bits, client_of
from tests.service import Service, until

# Unlike a sampled study, a grid cannot be extended, so its shard files are cleared when it ends.
GRID = {"model": "fragile", "inputs": {"pause": 0.4}, "sweep": {"x": {"from": 0, "to": 1, "count": 6000}}}


def test_a_backup_taken_while_a_study_waits_restores_whole(tmp_path):
    """The order of docs/operating.md: the ledger first, then the results, which have moved on by then."""
    home, copied = tmp_path / "first", tmp_path / "restored"
    copied.mkdir()
    with Service(home, workers=1, env=QUICK_RECOVERY) as service:
        finished = client_of(service).submit(betagrid.example("bridge-statics"))
        expected = finished.wait(60).load()
        unfinished = client_of(service).submit(GRID)
        advance(unfinished, 1)
        unfinished.pause()
        with sqlite3.connect(home / "ledger.sqlite") as source, sqlite3.connect(copied / "ledger.sqlite") as copy:
            source.backup(copy)
        assert unfinished.status().done < unfinished.status().total
        unfinished.resume()
        later = unfinished.wait(200).load()
        until(lambda: not (home / "studies" / unfinished.id / "shards").exists())
        shutil.copytree(home / "studies", copied / "studies")
    with Service(copied, env=QUICK_RECOVERY) as service:
        restored = client_of(service)
        xr.testing.assert_identical(restored.study(finished.id).result(), expected)
        restored.study(unfinished.id).resume()
        assert_same_bits(restored.study(unfinished.id).wait(200), later)
