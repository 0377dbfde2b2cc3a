"""What the dispatcher and the supervisor do: who is alive, what has expired, and whose turn it is."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import sqlalchemy as sql

from betagrid.ledger.database import now, reads, writes
from betagrid.ledger.progress import IN_FLIGHT, change_shard, count_failure
from betagrid.ledger.tables import ASSEMBLY, processes, shards, studies
from betagrid.shards import EXTERNAL, ShardState, Ticket
from betagrid.status import UNFINISHED, Overview, StudyState, UserShare, WorkerStatus

_RESEND_SECONDS = 3.0


@dataclass
class Turns:
    """When each user and each study was last served. Losing it costs one unfair turn."""

    last: dict[Any, int] = field(default_factory=dict)
    clock: Any = field(default_factory=lambda: count(1))


@writes
def announce(connection: sql.Connection, name: str, slots: int, version: str, lease_seconds: float) -> None:
    moment = now(connection)
    connection.execute(processes.delete().where((processes.c.name == name) | (processes.c.deadline < moment)))
    connection.execute(
        processes.insert().values(name=name, slots=slots, version=version, deadline=moment + lease_seconds)
    )


@writes
def retire(connection: sql.Connection, name: str, cause: str | None) -> None:
    """A process has ended, so its leases need not run out. With no `cause` it was stopped, and they do not count."""
    connection.execute(processes.delete().where(processes.c.name == name))
    for row in connection.execute(
        shards.select().where(shards.c.state == ShardState.RUNNING, shards.c.worker == name)
    ).all():
        if cause:
            count_failure(connection, row, cause, now(connection))
        else:
            change_shard(connection, row.study, row.number, state=ShardState.WAITING)


@writes
def pause_all(connection: sql.Connection, message: str) -> None:
    connection.execute(
        studies.update().where(studies.c.state == StudyState.RUNNING).values(state=StudyState.PAUSED, message=message)
    )


@writes
def take_over(connection: sql.Connection, version: str) -> None:
    """A new dispatcher measures rates afresh, and says so where it goes on with another version's study."""
    connection.execute(studies.update().where(studies.c.running_since.is_not(None)).values(running_since=None))
    begun = studies.update().where(
        studies.c.state.in_(UNFINISHED), studies.c.version != version, studies.c.message == ""
    )
    connection.execute(
        begun.values(message="Begun under Betagrid " + studies.c.version + f" and continued under {version}.")
    )


@writes
def dispatch(connection: sql.Connection, version: str, turns: Turns) -> list[tuple[Ticket, float]]:
    """The tickets to send now, each with its nominal seconds: those that were lost, and one for every free slot."""
    moment, tickets, busy = now(connection), [], Counter[Any]()
    flying = sql.select(shards, studies.c.owner, studies.c.model, studies.c.state.label("study_state")).join(studies)
    for row in connection.execute(flying.where(shards.c.state.in_(IN_FLIGHT))).all():
        if row.deadline < moment and row.state == ShardState.RUNNING:
            count_failure(connection, row, f"worker {row.worker} stopped renewing its lease.", moment)
        elif row.deadline < moment and row.study_state != StudyState.RUNNING:
            change_shard(connection, row.study, row.number, state=ShardState.WAITING)
        else:
            busy.update([None, ("user", row.owner), row.study])
            if row.deadline < moment:
                # The same ticket again: whichever copy arrives first claims the shard, and the other finds it taken.
                change_shard(connection, row.study, row.number, deadline=moment + _RESEND_SECONDS)
                tickets.append((Ticket(row.study, row.number, row.attempt), _seconds(row.model, row)))
    alive = sql.select(sql.func.sum(processes.c.slots)).where(
        processes.c.deadline > moment, processes.c.version == version
    )
    if not (slots := connection.execute(alive).scalar()):
        return []
    wanting = sql.select(
        studies.c.id,
        studies.c.owner,
        studies.c.model,
        studies.c.created,
        (studies.c.done + studies.c.lost == studies.c.total).label("all_in"),
    )
    candidates = (
        list(connection.execute(wanting.where(studies.c.state == StudyState.RUNNING))) if busy[None] < slots else []
    )

    def priority(study: Any) -> tuple[Any, ...]:
        user = "user", study.owner
        # A study that lacks only its last step goes first among its owner's: that is brief, and someone is waiting.
        return (
            busy[user],
            turns.last.get(user, 0),
            not study.all_in,
            busy[study.id],
            turns.last.get(study.id, 0),
            study.created,
        )

    while candidates and busy[None] < slots:
        study = min(candidates, key=priority)
        waiting = shards.select().where(shards.c.state == ShardState.WAITING, shards.c.study == study.id)
        waiting = waiting.where(shards.c.number == ASSEMBLY if study.all_in else shards.c.number > ASSEMBLY)
        if (shard := connection.execute(waiting.order_by(shards.c.number).limit(1)).first()) is None:
            candidates.remove(study)
            continue
        change_shard(
            connection,
            study.id,
            shard.number,
            state=ShardState.SENT,
            attempt=shard.attempt + 1,
            deadline=moment + _RESEND_SECONDS,
        )
        tickets.append((Ticket(study.id, shard.number, shard.attempt + 1), _seconds(study.model, shard)))
        busy.update([None, ("user", study.owner), study.id])
        turns.last["user", study.owner] = turns.last[study.id] = next(turns.clock)
    return tickets


def _seconds(model: str, shard: Any) -> float:
    """Each call of an external solver has a time limit of its own, so its shard needs none."""
    return math.inf if model == EXTERNAL else shard.seconds


@reads
def overview(connection: sql.Connection) -> Overview:
    alive = connection.execute(
        processes.select().where(processes.c.deadline > now(connection)).order_by(processes.c.name)
    ).all()
    dispatched = {row.version for row in alive if not row.slots}
    running = connection.execute(
        sql.select(shards.c.worker, studies.c.owner).join(studies).where(shards.c.state == ShardState.RUNNING)
    ).all()
    by_worker, by_user = Counter(row.worker for row in running), Counter(row.owner for row in running)
    left = sql.case((studies.c.state == StudyState.RUNNING, studies.c.total - studies.c.done - studies.c.lost), else_=0)
    totals = sql.select(studies.c.owner, sql.func.sum(left), sql.func.sum(studies.c.bytes)).group_by(studies.c.owner)
    return Overview(
        dispatching=bool(dispatched),
        workers=tuple(
            WorkerStatus(
                name=row.name,
                version=row.version,
                slots=row.slots,
                busy=by_worker[row.name],
                in_use=row.version in (dispatched or {row.version}),
            )
            for row in alive
            if row.slots
        ),
        users=tuple(
            UserShare(
                name=name, running=by_user[name], waiting=max(int(unfinished) - by_user[name], 0), bytes=int(size)
            )
            for name, unfinished, size in connection.execute(totals.order_by(studies.c.owner))
        ),
    )
