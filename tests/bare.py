"""Runs a study's shards one after another in this process, so that tests of the numerics need no service."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from betagrid.errors import InputError
from betagrid.models.external import calls_answered_by
from betagrid.results.folder import StudyFolder
from betagrid.results.folding import ShardFold
from betagrid.results.merging import Merger
from betagrid.results.shard_files import read_round, write_record
from betagrid.results.store import partial_view
from betagrid.shards import Shard, ShardsSoFar, ShardState, Source
from betagrid.solvers.caller import Caller
from betagrid.studies.checking import check_study, stored_study
from betagrid.studies.document import plain_data, read_document
from betagrid.studies.planning import Planner
from betagrid.studies.running import run_shard
from betagrid.studies.trial import try_solver


def checked(source, files=None):
    document = read_document(source, "study") if isinstance(source, str) else plain_data(source)
    return check_study(document, (files or {}).__getitem__)


def refusal(study):
    with pytest.raises(InputError) as caught:
        checked(study)
    return caught.value


def compute(source, files=None, call_seconds=None, rounds=None, merge_every=None):
    """`call_seconds` stands in for what a trial call finds. The shards of each round are added to the list `rounds`.

    With `merge_every`, the shards are merged on the way, as those of a long campaign are.
    """
    study, shards, merged = checked(source, files), [], None
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        folder = StudyFolder(Path(scratch))
        if study.solver:
            seconds = call_seconds or try_solver(study, folder.calls)
            study = stored_study(Source(study.document, files, seconds))
            caller = stack.enter_context(closing(Caller(study.solver, seconds, folder.calls)))
            stack.enter_context(calls_answered_by(caller.for_shard(0)))
        todo = Planner(study).first_round()
        while todo:
            if rounds is not None:
                rounds.append(list(todo))
            for spec in todo:
                content = run_shard(study, spec, read_round(study, folder, spec))
                checksum = write_record(folder.shard(len(shards), 1), content)
                shards.append(Shard(len(shards), spec, 1, ShardState.DONE, checksum, None, None))
                if merge_every and len(shards) % merge_every == 0:
                    so_far = ShardsSoFar(shards[merged.below if merged else 0 :], merged)
                    merged = ShardFold(study, folder, so_far, final=True).store(len(shards))[0]
            merger = Merger(study, folder, ShardsSoFar(shards[merged.below if merged else 0 :], merged), final=True)
            todo = merger.store_next_round(len(shards))
        return partial_view(merger, "bare")


def raised(result):
    """The names of a one-point result's flags."""
    return set(result["flag"].values[result["flags"].values])


def marginal(**keys):
    """The distribution of a random variable with these keys."""
    study = checked({"model": "formula", "random": {"x": keys}, "outputs": {"y": "x"}})
    return study.problem(0).joint.variables["x"].marginal
