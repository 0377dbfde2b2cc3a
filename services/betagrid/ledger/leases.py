"""What workers do with shards. Each function does nothing for a ticket that no longer holds the lease."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from betagrid.ledger.catalogue import allowance_fault, source_of
from betagrid.ledger.database import now, reads, writes
from betagrid.ledger.progress import (
    MOST_ATTEMPTS,
    add_shards,
    change_shard,
    change_study,
    count_failure,
    fail_study,
    recount,
    shard_of,
    shards_of,
    supersede,
)
from betagrid.ledger.tables import ASSEMBLY, shards, studies
from betagrid.settings import Settings
from betagrid.shards import FIRST_ROUND, Shard, ShardSpec, ShardState, Source, Ticket
from betagrid.status import StudyState


@dataclass(frozen=True)
class Claim:
    shard: Shard
    revision: int


def _held(connection: sql.Connection, ticket: Ticket, *states: ShardState) -> Any:
    query = sql.select(shards, studies.c.state.label("study_state"), studies.c.revision, studies.c.owner).join(studies)
    return connection.execute(query.where(
        shards.c.study == ticket.study, shards.c.number == ticket.number, shards.c.attempt == ticket.attempt,
        shards.c.state.in_(states or (ShardState.RUNNING,)),
    )).first()  # fmt: skip


@writes
def claim(connection: sql.Connection, ticket: Ticket, worker: str, lease_seconds: float) -> Claim | None:
    if (row := _held(connection, ticket, ShardState.SENT)) is None:
        return None
    if row.study_state != StudyState.RUNNING:
        change_shard(connection, *ticket[:2], state=ShardState.WAITING)
        return None
    moment = now(connection)
    change_shard(connection, *ticket[:2], state=ShardState.RUNNING, worker=worker, deadline=moment + lease_seconds)
    idle = studies.update().where(studies.c.id == ticket.study, studies.c.running_since.is_(None))
    connection.execute(idle.values(running_since=moment, seconds_before=studies.c.seconds_done))
    return Claim(shard_of(row), row.revision)


@writes
def renew(connection: sql.Connection, ticket: Ticket, lease_seconds: float) -> bool:
    if (row := _held(connection, ticket)) is None:
        return False
    if row.study_state == StudyState.CANCELLED:
        change_shard(connection, *ticket[:2], state=ShardState.WAITING)
        return False
    change_shard(connection, *ticket[:2], deadline=now(connection) + lease_seconds)
    return True


@reads
def study_source(connection: sql.Connection, study: str) -> Source:
    return source_of(connection, study)


@reads
def study_shards(connection: sql.Connection, study: str) -> list[Shard]:
    return shards_of(connection, study)


@reads
def first_shard(connection: sql.Connection, study: str, points: range) -> Shard:
    first = shards.c.first_point == points.start, shards.c.first_sample == 0, shards.c.round == FIRST_ROUND.number
    return shards_of(connection, study, *first)[0]


@writes
def finish(connection: sql.Connection, ticket: Ticket, checksum: str, version: str, error: str | None) -> bool:
    """`error` says why some of the shard's points were lost, so that a retry computes it again."""
    row = _held(connection, ticket, ShardState.RUNNING, ShardState.DONE)
    if row is not None and row.state == ShardState.RUNNING:
        change_shard(connection, *ticket[:2], state=ShardState.DONE, checksum=checksum, version=version, error=error)
        change_study(
            connection, ticket.study, done=studies.c.done + 1, seconds_done=studies.c.seconds_done + row.seconds
        )
    return row is not None


@writes
def fail(connection: sql.Connection, ticket: Ticket, cause: str) -> None:
    if (row := _held(connection, ticket)) is not None:
        count_failure(connection, row, cause, now(connection))


@writes
def pause_for(connection: sql.Connection, ticket: Ticket, message: str) -> None:
    """The trouble is not the shard's, so the attempt does not count."""
    if (row := _held(connection, ticket)) is not None:
        change_shard(connection, *ticket[:2], state=ShardState.WAITING)
        if row.study_state == StudyState.RUNNING:
            change_study(connection, ticket.study, state=StudyState.PAUSED, message=message)


@writes
def plan_more(
    connection: sql.Connection, ticket: Ticket, specs: Sequence[ShardSpec], size: int, settings: Settings
) -> bool:
    """Returns whether the ledger has the round, as it also does when this transaction is run a second time."""
    if (row := _held(connection, ticket)) is None:
        planned = shards.select().where(shards.c.study == ticket.study, shards.c.round == ticket.attempt)
        return connection.execute(planned.limit(1)).first() is not None
    _plan(connection, row, specs, size, settings)
    return True


def _plan(connection: sql.Connection, row: Any, specs: Sequence[ShardSpec], size: int, settings: Settings) -> None:
    fault = allowance_fault(connection, row.owner, sum(each.seconds for each in specs), size, settings)
    add_shards(connection, row.study, specs)
    change_shard(connection, row.study, ASSEMBLY, state=ShardState.WAITING, failures=0)
    change_study(connection, row.study, bytes=studies.c.bytes + size)
    if fault and row.study_state == StudyState.RUNNING:
        change_study(connection, row.study, state=StudyState.PAUSED, message=fault)


@writes
def pass_trial(
    connection: sql.Connection,
    ticket: Ticket,
    call_seconds: float,
    specs: Sequence[ShardSpec],
    size: int,
    message: str,
    settings: Settings,
) -> None:
    """The cost is stored together with the first round, which follows from it."""
    if (row := _held(connection, ticket)) is not None:
        change_study(
            connection, ticket.study, call_seconds=call_seconds, revision=studies.c.revision + 1, message=message
        )
        _plan(connection, row, specs, size, settings)


@writes
def fail_trial(connection: sql.Connection, ticket: Ticket, message: str) -> None:
    if _held(connection, ticket) is not None:
        message = message.replace("\0", "").encode(errors="replace").decode()
        change_shard(connection, *ticket[:2], state=ShardState.LOST, error=message)
        fail_study(connection, ticket.study, message, now(connection))


@reads
def study_state(connection: sql.Connection, study: str) -> StudyState | None:
    """None once it is deleted."""
    return connection.execute(sql.select(studies.c.state).where(studies.c.id == study)).scalar()


@writes
def recompute(connection: sql.Connection, ticket: Ticket, numbers: Sequence[int], rounds: Sequence[ShardSpec]) -> None:
    """Some files are damaged: those of the shards with these numbers, and of the rounds that these belong to."""
    if _held(connection, ticket) is None:
        return
    moment = now(connection)
    cause = "its file was missing or damaged. Check that every worker sees the same results folder."
    for number in numbers:
        row = connection.execute(shards.select().where(shards.c.study == ticket.study, shards.c.number == number)).one()
        count_failure(connection, row, cause, moment)
    for spec in rounds:
        if supersede(connection, ticket.study, spec.points.start, spec.round.number) >= MOST_ATTEMPTS:
            fail_study(connection, ticket.study, f"A round was planned {MOST_ATTEMPTS} times, and {cause}", moment)
    recount(connection, ticket.study)
    change_shard(connection, ticket.study, ASSEMBLY, state=ShardState.WAITING)


@writes
def complete(connection: sql.Connection, ticket: Ticket, size: int, failure: str | None) -> bool:
    row = _held(connection, ticket, ShardState.RUNNING, ShardState.DONE)
    if row is not None and row.state == ShardState.RUNNING:
        change_shard(connection, *ticket[:2], state=ShardState.DONE, error=None)
        ending = (
            {"state": StudyState.FAILED, "message": failure} if failure else {"state": StudyState.DONE, "message": ""}
        )
        change_study(connection, ticket.study, result=ticket.attempt, bytes=size, finished=now(connection), **ending)
    return row is not None
