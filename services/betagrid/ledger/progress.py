"""Steps that several transactions share. They keep a study's counters true to its shards."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sql

from betagrid.ledger.database import now
from betagrid.ledger.tables import ASSEMBLY, shards, studies
from betagrid.shards import RoundId, Shard, ShardSpec, ShardState
from betagrid.status import StudyState

MOST_ATTEMPTS = 3
IN_FLIGHT = (ShardState.SENT, ShardState.RUNNING)
_COUNTED = (shards.c.number != ASSEMBLY) & (shards.c.state != ShardState.SUPERSEDED)
_ROWS_AT_ONCE = 5000
_ASSEMBLY_SECONDS_PER_SHARD = 0.02


def change_study(connection: sql.Connection, study: str, **values: Any) -> None:
    connection.execute(studies.update().where(studies.c.id == study).values(**values))


def change_shard(connection: sql.Connection, study: str, number: int, **values: Any) -> None:
    connection.execute(shards.update().where(shards.c.study == study, shards.c.number == number).values(**values))


def add_shards(connection: sql.Connection, study: str, specs: Sequence[ShardSpec]) -> None:
    before = connection.execute(sql.select(studies.c.total).where(studies.c.id == study)).scalar_one()
    last = connection.execute(sql.select(sql.func.max(shards.c.number)).where(shards.c.study == study)).scalar()
    first = 0 if last is None else last + 1
    # Many rows to a statement: pg8000 would make a round trip for each.
    insert = shards.insert().returning(shards.c.number) if connection.dialect.name == "postgresql" else shards.insert()
    began = now(connection)
    for start in range(0, len(specs), _ROWS_AT_ONCE):
        part = enumerate(specs[start : start + _ROWS_AT_ONCE], first + start)
        connection.execute(insert, [_new_shard(study, number, each) for number, each in part])
    if last is None:
        connection.execute(shards.insert(), _new_shard(study, ASSEMBLY, ShardSpec(range(0), range(0), 0.0)))
    # A million shards take many seconds, during which nobody could renew a lease.
    running = shards.update().where(shards.c.state == ShardState.RUNNING)
    connection.execute(running.values(deadline=shards.c.deadline + (now(connection) - began)))
    total, seconds = before + len(specs), studies.c.seconds_total + sum(each.seconds for each in specs)
    change_study(connection, study, total=total, seconds_total=seconds)
    change_shard(connection, study, ASSEMBLY, seconds=total * _ASSEMBLY_SECONDS_PER_SHARD)


def _new_shard(study: str, number: int, spec: ShardSpec) -> dict[str, Any]:
    return {
        "study": study, "number": number, "first_point": spec.points.start, "end_point": spec.points.stop,
        "first_sample": spec.items.start, "end_sample": spec.items.stop, "seconds": spec.seconds,
        "round": spec.round.number, "round_checksum": spec.round.checksum,
        "state": ShardState.WAITING, "attempt": 0, "failures": 0,
    }  # fmt: skip


def shard_of(row: Any) -> Shard:
    points, items = range(row.first_point, row.end_point), range(row.first_sample, row.end_sample)
    spec = ShardSpec(points, items, row.seconds, RoundId(row.round, row.round_checksum))
    return Shard(row.number, spec, row.attempt, row.state, row.checksum, row.error, row.version)


def shards_of(connection: sql.Connection, study: str, *conditions: Any) -> list[Shard]:
    query = shards.select().where(shards.c.study == study, _COUNTED, *conditions)
    return [shard_of(row) for row in connection.execute(query)]


def count_failure(connection: sql.Connection, row: Any, cause: str, moment: float) -> None:
    """Send a shard back to wait, or give it up."""
    given_up, cause = row.failures + 1 >= MOST_ATTEMPTS, cause.replace("\0", "")[:1000]
    change_shard(
        connection,
        row.study,
        row.number,
        state=ShardState.LOST if given_up else ShardState.WAITING,
        failures=row.failures + 1,
        error=cause,
    )
    if given_up and row.number == ASSEMBLY:
        fail_study(connection, row.study, f"The result could not be assembled: {cause}", moment)
    elif given_up:
        message = f"Shard {row.number} was given up after {MOST_ATTEMPTS} attempts: {cause}"
        change_study(connection, row.study, lost=studies.c.lost + 1, message=message)


def fail_study(connection: sql.Connection, study: str, message: str, moment: float) -> None:
    live = studies.update().where(studies.c.id == study, studies.c.state != StudyState.CANCELLED)
    connection.execute(live.values(state=StudyState.FAILED, message=message, finished=moment))


def supersede(connection: sql.Connection, study: str, first_point: int, from_round: int) -> int:
    """Take back a group's rounds from this one on, so that they are planned again. `recount` must follow.

    Returns how many rounds have now been taken back since the last one that stands.
    """
    own = (shards.c.study == study) & (shards.c.first_point == first_point) & (shards.c.number != ASSEMBLY)
    connection.execute(shards.update().where(own, shards.c.round >= from_round).values(state=ShardState.SUPERSEDED))
    standing = connection.execute(sql.select(sql.func.max(shards.c.round)).where(own, _COUNTED)).scalar_one()
    since = sql.select(sql.func.count(shards.c.round.distinct())).where(own, shards.c.round > standing)
    return connection.execute(since).scalar_one()


def recount(connection: sql.Connection, study: str) -> None:
    totals = sql.select(shards.c.state, sql.func.count(), sql.func.sum(shards.c.seconds)).group_by(shards.c.state)
    rows = connection.execute(totals.where(shards.c.study == study, _COUNTED)).all()
    counts, seconds = {state: count for state, count, _ in rows}, {state: total for state, _, total in rows}
    change_study(
        connection,
        study,
        total=sum(counts.values()),
        done=counts.get(ShardState.DONE, 0),
        lost=counts.get(ShardState.LOST, 0),
        seconds_total=sum(seconds.values()),
        seconds_done=seconds.get(ShardState.DONE, 0.0),
        running_since=None,
    )


def restart_assembly(connection: sql.Connection, study: str) -> None:
    """Any assembly under way is of what the study was before."""
    change_shard(connection, study, ASSEMBLY, state=ShardState.WAITING, failures=0, error=None)
