"""What a worker process does with one ticket."""

import errno
import logging
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from betagrid.ledger import leases
from betagrid.ledger.database import Ledger
from betagrid.ledger.tables import ASSEMBLY
from betagrid.methods.contract import State
from betagrid.models import model_package
from betagrid.models.contract import Status
from betagrid.results.folder import StudyFolder, discard, size_of
from betagrid.results.merging import Merger
from betagrid.results.shard_files import DamagedShardError, damaged_among, read_shard, write_shard
from betagrid.results.store import write_store
from betagrid.settings import version
from betagrid.studies.planning import Planner
from betagrid.studies.running import REASONS, run_shard
from betagrid.studies.study import CheckedStudy, check_study
from betagrid.work import Ticket, Work
from betagrid_workers.lease import Lease, LeaseLost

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
            if ticket.number == ASSEMBLY:
                _conclude(ledger, ticket, study, folder)
            else:
                _compute(ledger, ticket, study, folder, claim.shard.work, lease)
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
    source = leases.study_source(ledger, study)
    return check_study(source.document, source.files.__getitem__)


def _compute(
    ledger: Ledger, ticket: Ticket, study: CheckedStudy, folder: StudyFolder, work: Work, lease: Lease
) -> None:
    first: State | None = None
    goes_on = work.samples.start > 0 and study.grid.method(work.points.start).needs_first_state
    if goes_on:
        origin = leases.first_shard(ledger, ticket.study, work.points)
        with suppress(DamagedShardError):
            first = read_shard(folder, origin)
    with lease.interruptible():
        # A damaged first shard is replaced when the study is assembled. Until then it can be worked out again.
        arrays = run_shard(study, work, run_shard(study, origin.work) if goes_on and first is None else first)
    path = folder.shard(ticket.number, ticket.attempt)
    checksum = write_shard(path, arrays)
    packages = "; ".join(dict.fromkeys([f"betagrid {version()}", model_package(study.file.model)]))
    error = " ".join(arrays[REASONS]).replace("\0", "") or "lost" if (arrays["status"] == Status.LOST).any() else None
    if not leases.finish(ledger, ticket, checksum, packages, error):
        _withdraw(folder, path)


def _conclude(ledger: Ledger, ticket: Ticket, study: CheckedStudy, folder: StudyFolder) -> None:
    """Plan the samples that a target still needs, or else assemble the result."""
    shards = leases.study_shards(ledger, ticket.study)
    merger, path = Merger(study, folder, shards, final=True), folder.result(ticket.attempt)
    try:
        if further := merger.further_samples():
            planner = Planner(study)
            work = planner.split(further)
            leases.plan_more(ledger, ticket, work, planner.shard_bytes(work), ledger.settings)
            return
        write_store(path, merger, ticket.study, shards)
    except DamagedShardError as error:
        _log.warning("study %s: %s; computing them again", ticket.study, error)
        leases.recompute(ledger, ticket, damaged_among(folder, shards))
        return
    failure = None
    if merger.lost_points:
        cause = next((f"Shard {shard.number}: {shard.error}" for shard in shards if shard.error), "")
        failure = f"{merger.lost_points:,} of {study.grid.points:,} points lack some or all of their work. {cause}"
    keep_shards = failure is not None or study.can_be_extended
    if not leases.complete(ledger, ticket, size_of(folder.path if keep_shards else path), failure):
        _withdraw(folder, path)
    elif not keep_shards:
        discard(folder.shards)


def _withdraw(folder: StudyFolder, path: Path) -> None:
    """Take back a file that the ledger would not record, and the folders made for it if the study has been deleted."""
    discard(path)
    with suppress(OSError):
        for parent in path.parents[: len(path.parts) - len(folder.path.parts)]:
            parent.rmdir()
