"""Steps that several transactions share. They keep a study's counters true to its shards."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sql

from betagrid.ledger.database import now
from betagrid.ledger.tables import ASSEMBLY, shards, studies
from betagrid.work import Shard, Work

MOST_ATTEMPTS = 3
IN_FLIGHT = ("sent", "running")
_ROWS_AT_ONCE = 5000
_ASSEMBLY_SECONDS_PER_SHARD = 0.02


def change_study(connection: sql.Connection, study: str, **values: Any) -> None:
    connection.execute(studies.update().where(studies.c.id == study).values(**values))


def change_shard(connection: sql.Connection, study: str, number: int, **values: Any) -> None:
    connection.execute(shards.update().where(shards.c.study == study, shards.c.number == number).values(**values))


def add_shards(connection: sql.Connection, study: str, work: Sequence[Work]) -> None:
    first = connection.execute(sql.select(studies.c.total).where(studies.c.id == study)).scalar_one()
    # Many rows to a statement: pg8000 would make a round trip for each.
    insert = shards.insert().returning(shards.c.number) if connection.dialect.name == "postgresql" else shards.insert()
    began = now(connection)
    for start in range(0, len(work), _ROWS_AT_ONCE):
        part = enumerate(work[start : start + _ROWS_AT_ONCE], first + start)
        connection.execute(insert, [_new_shard(study, number, each) for number, each in part])
    if not first:
        connection.execute(shards.insert(), _new_shard(study, ASSEMBLY, Work(range(0), range(0), 0.0)))
    # A million shards take many seconds, during which nobody could renew a lease.
    running = shards.update().where(shards.c.state == "running")
    connection.execute(running.values(deadline=shards.c.deadline + (now(connection) - began)))
    total, seconds = first + len(work), studies.c.seconds_total + sum(each.seconds for each in work)
    change_study(connection, study, total=total, seconds_total=seconds)
    change_shard(connection, study, ASSEMBLY, seconds=total * _ASSEMBLY_SECONDS_PER_SHARD)


def _new_shard(study: str, number: int, work: Work) -> dict[str, Any]:
    return {
        "study": study, "number": number, "first_point": work.points.start, "end_point": work.points.stop,
        "first_sample": work.samples.start, "end_sample": work.samples.stop, "seconds": work.seconds,
        "state": "waiting", "attempt": 0, "failures": 0,
    }  # fmt: skip


def shard_of(row: Any) -> Shard:
    work = Work(range(row.first_point, row.end_point), range(row.first_sample, row.end_sample), row.seconds)
    return Shard(row.number, work, row.attempt, row.state, row.checksum, row.error, row.version)


def shards_of(connection: sql.Connection, study: str, *conditions: Any) -> list[Shard]:
    query = shards.select().where(shards.c.study == study, shards.c.number != ASSEMBLY, *conditions)
    return [shard_of(row) for row in connection.execute(query)]


def count_failure(connection: sql.Connection, row: Any, cause: str, moment: float) -> None:
    """Send a shard back to wait, or give it up."""
    given_up, cause = row.failures + 1 >= MOST_ATTEMPTS, cause.replace("\0", "")[:1000]
    change_shard(
        connection,
        row.study,
        row.number,
        state="lost" if given_up else "waiting",
        failures=row.failures + 1,
        error=cause,
    )
    if given_up and row.number == ASSEMBLY:
        message = f"The result could not be assembled: {cause}"
        live = studies.update().where(studies.c.id == row.study, studies.c.state != "cancelled")
        connection.execute(live.values(state="failed", message=message, finished=moment))
    elif given_up:
        message = f"Shard {row.number} was given up after {MOST_ATTEMPTS} attempts: {cause}"
        change_study(connection, row.study, lost=studies.c.lost + 1, message=message)


def recount(connection: sql.Connection, study: str) -> None:
    totals = sql.select(shards.c.state, sql.func.count(), sql.func.sum(shards.c.seconds)).group_by(shards.c.state)
    counts = {
        row[0]: row[1:]
        for row in connection.execute(totals.where(shards.c.study == study, shards.c.number != ASSEMBLY))
    }
    (done, seconds), lost = counts.get("done", (0, 0.0)), counts.get("lost", (0,))[0]
    change_study(connection, study, done=done, lost=lost, seconds_done=seconds, running_since=None)


def restart_assembly(connection: sql.Connection, study: str) -> None:
    """Any assembly under way is of what the study was before."""
    change_shard(connection, study, ASSEMBLY, state="waiting", failures=0, error=None)
