"""What a worker process does with one ticket."""

import errno
import logging
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from betagrid.errors import InputError
from betagrid.ledger import leases
from betagrid.ledger.database import Ledger
from betagrid.ledger.tables import ASSEMBLY
from betagrid.models import model_package
from betagrid.results import shard_format_1
from betagrid.results.folder import StudyFolder, discard, size_of
from betagrid.results.merging import Merger
from betagrid.results.shard_files import (
    DamagedFileError,
    damaged_shards,
    read_round,
    read_shard,
    round_is_damaged,
    write_record,
)
from betagrid.results.store import write_store
from betagrid.settings import version
from betagrid.shards import ShardSpec, Ticket
from betagrid.studies.planning import Planner
from betagrid.studies.rounds import Round
from betagrid.studies.running import run_shard
from betagrid.studies.study import CheckedStudy, stored_study
from betagrid.studies.trial import TrialFailedError, cost_in_words, try_solver
from betagrid_workers.lease import Lease, LeaseLost
from betagrid_workers.loaded_solvers import solver_at_hand

_log = logging.getLogger("betagrid.worker")


def work_on(ledger: Ledger, ticket: Ticket, worker: str) -> None:
    if (claim := leases.claim(ledger, ticket, worker, ledger.settings.lease_seconds)) is None:
        return
    step = "assembly" if ticket.number == ASSEMBLY else f"shard {ticket.number}"
    label = f"study {ticket.study} {step} attempt {ticket.attempt}"
    folder, began = StudyFolder(ledger.settings.results / ticket.study), time.monotonic()
    try:
        with Lease(ledger, ticket) as lease:
            study = _study(ledger, ticket.study, claim.revision)
            if study.awaits_trial:
                _try_solver(ledger, ticket, study, folder, lease)
            elif ticket.number == ASSEMBLY:
                _conclude(ledger, ticket, study, folder)
            else:
                with solver_at_hand(ledger, ticket, study, folder):
                    _compute(ledger, ticket, study, folder, claim.shard.spec, lease)
        _log.info("%s took %.2f s", label, time.monotonic() - began)
    except LeaseLost:
        _log.warning("%s was stopped: it was cancelled, or its lease was taken", label)
    except Exception as error:
        _log.exception("%s failed", label)
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            leases.pause_for(ledger, ticket, "The results disk is full. Make room, then resume the study.")
        else:
            leases.fail(
                ledger,
                ticket,
                "it ran out of memory." if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}",
            )


@lru_cache(maxsize=16)
def _study(ledger: Ledger, study: str, revision: int) -> CheckedStudy:
    return stored_study(leases.study_source(ledger, study))


def _try_solver(ledger: Ledger, ticket: Ticket, study: CheckedStudy, folder: StudyFolder, lease: Lease) -> None:
    try:
        with lease.interruptible():
            seconds = try_solver(study, folder.calls)
        study = stored_study(leases.study_source(ledger, ticket.study)._replace(call_seconds=seconds))
        planner = Planner(study)
        first = planner.first_round()
    except (TrialFailedError, InputError) as error:
        leases.fail_trial(ledger, ticket, str(error))
    else:
        size = planner.shard_bytes(first)
        leases.pass_trial(ledger, ticket, seconds, first, size, cost_in_words(study, first), ledger.settings)


def _compute(
    ledger: Ledger, ticket: Ticket, study: CheckedStudy, folder: StudyFolder, shard: ShardSpec, lease: Lease
) -> None:
    try:
        asked = read_round(study, folder, shard)
    except DamagedFileError as error:
        _log.warning("study %s: %s; planning that round again", ticket.study, error)
        leases.recompute(ledger, ticket, numbers=[], rounds=[shard])
        return
    if shard_format_1.follows_a_pilot(study, shard):
        asked = _round_after_pilot(ledger, ticket, study, folder, shard, lease)
    with lease.interruptible():
        content = run_shard(study, shard, asked)
    path = folder.shard(ticket.number, ticket.attempt)
    checksum = write_record(path, content)
    packages = "; ".join(dict.fromkeys([f"betagrid {version()}", model_package(study.file.model)]))
    trouble = (" ".join(content.reasons).replace("\0", "") or "lost") if content.has_lost_points else None
    if not leases.finish(ledger, ticket, checksum, packages, trouble):
        _withdraw(folder, path)


def _round_after_pilot(
    ledger: Ledger, ticket: Ticket, study: CheckedStudy, folder: StudyFolder, shard: ShardSpec, lease: Lease
) -> Round:
    pilot = leases.first_shard(ledger, ticket.study, shard.points)
    try:
        first = read_shard(study, folder, pilot)
    except DamagedFileError:
        # It is replaced when the study is assembled. Until then it can be worked out again.
        with lease.interruptible():
            first = run_shard(study, pilot.spec)
    return shard_format_1.round_after_pilot(study, shard, first)


def _conclude(ledger: Ledger, ticket: Ticket, study: CheckedStudy, folder: StudyFolder) -> None:
    """Plan the round that the method asks for next, or else assemble the result."""
    shards = leases.study_shards(ledger, ticket.study)
    merger, path = Merger(study, folder, shards, final=True), folder.result(ticket.attempt)
    try:
        if further := merger.store_next_round(ticket.attempt):
            size = Planner(study).shard_bytes(further) + size_of(folder.rounds(ticket.attempt))
            if not leases.plan_more(ledger, ticket, further, size, ledger.settings):
                _withdraw(folder, folder.rounds(ticket.attempt))
            return
        write_store(path, merger, ticket.study, shards)
    except DamagedFileError as error:
        _log.warning("study %s: %s; computing again what is damaged", ticket.study, error)
        damaged = [shard.number for own in merger.latest.values() for shard in damaged_shards(folder, own)]
        rounds = [own[0].spec for own in merger.latest.values() if round_is_damaged(folder, own[0].spec)]
        _withdraw(folder, folder.rounds(ticket.attempt))
        leases.recompute(ledger, ticket, damaged, rounds)
        return
    failure = None
    if merger.lost_points:
        causes = (*(f"Shard {shard.number}: {shard.error}" for shard in shards if shard.error), *merger.reasons, "")
        failure = f"{merger.lost_points:,} of {study.grid.points:,} points lack some or all of their work. {causes[0]}"
    keep_shards = failure is not None or study.can_be_extended
    size = size_of(folder.path) if keep_shards else size_of(path) + size_of(folder.calls)
    if not leases.complete(ledger, ticket, size, failure):
        _withdraw(folder, path)
    elif not keep_shards:
        discard(folder.shards)


def _withdraw(folder: StudyFolder, path: Path) -> None:
    """Take back a file that the ledger would not record, and the folders made for it if the study has been deleted."""
    discard(path)
    with suppress(OSError):
        for parent in path.parents[: len(path.parts) - len(folder.path.parts)]:
            parent.rmdir()
