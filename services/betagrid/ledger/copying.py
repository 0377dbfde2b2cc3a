"""Copies rows from one ledger to another, of either database. Sessions and the lists of processes are left behind."""

from typing import Any, NamedTuple

import sqlalchemy as sql

from betagrid.errors import BetagridError
from betagrid.ledger.database import Ledger, insert_many, reads
from betagrid.ledger.progress import forget_merges
from betagrid.ledger.tables import pages, shards, solvers, sources, studies, tokens, users
from betagrid.shards import ShardState

_OF_ACCOUNTS = users, tokens, solvers
_OF_A_STUDY = studies, sources, shards, pages
_ROWS_AT_ONCE = 2000


class Stage(NamedTuple):
    revision: int
    result: int | None


@reads
def study_ids(connection: sql.Connection) -> list[str]:
    return list(connection.execute(sql.select(studies.c.id).order_by(studies.c.created)).scalars())


def _stage(connection: sql.Connection, study: str) -> Stage | None:
    row = connection.execute(sql.select(studies.c.revision, studies.c.result).where(studies.c.id == study)).first()
    return row and Stage(*row)


stage_of = reads(_stage)


def _check_empty(connection: sql.Connection) -> None:
    if any(connection.execute(sql.select(table.c[0]).limit(1)).first() for table in (studies, users, solvers)):
        raise BetagridError(
            "This ledger has studies or accounts, which a restore would lose. Set BETAGRID_HOME to a new folder, or "
            "BETAGRID_DATABASE_URL to a new database."
        )


check_empty = reads(_check_empty)


def copy_accounts(source: Ledger, target: Ledger) -> None:
    def copy(old: sql.Connection, new: sql.Connection) -> None:
        for table in _OF_ACCOUNTS:
            _copy(old, new, table)

    _between(source, target, copy)


def copy_study(source: Ledger, target: Ledger, study: str) -> Stage | None:
    """In place of any earlier copy. It is as a service that has just stopped would leave it."""

    def copy(old: sql.Connection, new: sql.Connection) -> Stage | None:
        for table in reversed(_OF_A_STUDY):
            new.execute(table.delete().where(table.c[0] == study))
        for table in _OF_A_STUDY:
            _copy(old, new, table, table.c[0] == study)
        under_way = shards.c.state.in_((ShardState.SENT, ShardState.RUNNING))
        new.execute(shards.update().where(shards.c.study == study, under_way).values(state=ShardState.WAITING))
        forget_merges(new, study)  # their files are replaced all the time
        return _stage(new, study)

    return _between(source, target, copy)


def copy_all(source: Ledger, target: Ledger) -> None:
    def copy(old: sql.Connection, new: sql.Connection) -> None:
        _check_empty(new)
        for table in (*_OF_ACCOUNTS, *_OF_A_STUDY):
            _copy(old, new, table)

    _between(source, target, copy)


def _between(source: Ledger, target: Ledger, work: Any) -> Any:
    """The source is read at one moment, and its writers are not held up."""
    return source.run(lambda old: target.run(lambda new: work(old, new), write=True), write=False)


def _copy(old: sql.Connection, new: sql.Connection, table: sql.Table, *conditions: Any) -> None:
    key = list(table.primary_key)
    after: Any = sql.true()
    size = 1 if table in (sources, solvers) else _ROWS_AT_ONCE  # a row of those may be 100 MB
    while rows := old.execute(table.select().where(*conditions, after).order_by(*key).limit(size)).all():
        insert_many(new, table, [row._asdict() for row in rows])
        after = sql.tuple_(*key) > sql.tuple_(*(getattr(rows[-1], column.name) for column in key))
