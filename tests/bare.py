"""Runs a study's shards one after another in this process, so that tests of the numerics need no service."""

import tempfile
from pathlib import Path

from betagrid.results.folder import StudyFolder
from betagrid.results.merging import Merger
from betagrid.results.shard_files import read_round, write_record
from betagrid.results.store import partial_view
from betagrid.shards import Shard, ShardState
from betagrid.studies.document import plain_data, read_document
from betagrid.studies.planning import Planner
from betagrid.studies.running import run_shard
from betagrid.studies.study import check_study


def checked(source, files=None):
    document = read_document(source, "study") if isinstance(source, str) else plain_data(source)
    return check_study(document, (files or {}).__getitem__)


def compute(source, files=None):
    study, shards = checked(source, files), []
    with tempfile.TemporaryDirectory() as scratch:
        folder, todo = StudyFolder(Path(scratch)), Planner(study).first_round()
        while todo:
            for spec in todo:
                content = run_shard(study, spec, read_round(study, folder, spec))
                checksum = write_record(folder.shard(len(shards), 1), content)
                shards.append(Shard(len(shards), spec, 1, ShardState.DONE, checksum, None, None))
            merger = Merger(study, folder, shards, final=True)
            todo = merger.store_next_round(len(shards))
        return partial_view(merger, "bare", shards)


def raised(result):
    """The names of a one-point result's flags."""
    return set(result["flag"].values[result["flags"].values])


def marginal(**keys):
    """The distribution of a random variable with these keys."""
    study = checked({"model": "formula", "random": {"x": keys}, "outputs": {"y": "x"}})
    return study.problem(0).joint.variables["x"].marginal
