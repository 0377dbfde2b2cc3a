"""Runs a study's shards one after another in this process, so that tests of the numerics need no service."""

import tempfile
from pathlib import Path

from betagrid.results.folder import StudyFolder
from betagrid.results.merging import Merger
from betagrid.results.shard_files import read_shard, write_shard
from betagrid.results.store import partial_view
from betagrid.studies.document import plain_data, read_document
from betagrid.studies.planning import Planner
from betagrid.studies.running import run_shard
from betagrid.studies.study import check_study
from betagrid.work import Shard


def checked(source, files=None):
    document = read_document(source, "study") if isinstance(source, str) else plain_data(source)
    return check_study(document, (files or {}).__getitem__)


def compute(source, files=None):
    study = checked(source, files)
    planner, shards = Planner(study), []
    with tempfile.TemporaryDirectory() as scratch:
        folder, todo = StudyFolder(Path(scratch)), planner.first_round()
        while todo:
            for work in todo:
                first = None
                if work.samples.start and study.grid.method(work.points.start).needs_first_state:
                    first = read_shard(folder, next(shard for shard in shards if shard.work.points == work.points))
                checksum = write_shard(folder.shard(len(shards), 1), run_shard(study, work, first))
                shards.append(Shard(len(shards), work, 1, "done", checksum, None, None))
            merger = Merger(study, folder, shards, final=True)
            todo = planner.split(merger.further_samples())
        return partial_view(merger, "bare", shards)


def raised(result):
    """The names of a one-point result's flags."""
    return set(result["flag"].values[result["flags"].values])
