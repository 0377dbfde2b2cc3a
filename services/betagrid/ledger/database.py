"""The connection to the ledger, and its transactions."""

import json
import logging
import os
import time
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError, InterfaceError, OperationalError

from betagrid.errors import BetagridError, InputError
from betagrid.ledger.tables import REVISION
from betagrid.settings import Settings, make_folder

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
WRITE_LOCK = 0x62657461
CLOCKS = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400)",
    "postgresql": "date_part('epoch', clock_timestamp())",
}
_engines: weakref.WeakSet[sql.Engine] = weakref.WeakSet()


def _close_connections() -> None:
    # SQLite's locks belong to a process, so a connection that crosses a fork can corrupt the file.
    for engine in list(_engines):
        engine.dispose()


os.register_at_fork(before=_close_connections)
# pg8000 raises when it closes a connection that is already dead, and the pool would log a traceback for each.
logging.getLogger("sqlalchemy.pool").setLevel(logging.CRITICAL)


class LedgerUnavailableError(BetagridError):
    pass


class Ledger:
    def __init__(self, settings: Settings, patience: float = 60.0) -> None:
        """A transaction waits up to `patience` seconds for a database that is restarting."""
        make_folder(settings.home)
        self.settings = settings
        self._engine = _engine_for(settings)
        self.is_sqlite = self._engine.dialect.name == "sqlite"
        _engines.add(self._engine)
        # A wrong address should be reported at once, while a restart later on is waited for.
        self._patience = 5.0 if self.is_sqlite else 0.0
        if self.run(_revision, write=False) != REVISION:
            self.run(_upgrade, write=True)
        self._patience = patience

    def run(self, work: Callable[[sql.Connection], _Answer], *, write: bool) -> _Answer:
        def in_a_transaction(connection: sql.Connection) -> _Answer:
            connection.exec_driver_sql(_OPENING[connection.dialect.name, write])
            answer = work(connection)
            connection.commit()
            return answer

        return self.patiently(in_a_transaction)

    def close(self) -> None:
        self._engine.dispose()

    def patiently(self, work: Callable[[sql.Connection], _Answer]) -> _Answer:
        deadline, pause = time.monotonic() + self._patience, 0.02
        while True:
            try:
                with self._engine.connect() as connection:
                    return work(connection)
            except IntegrityError:
                raise
            except (DBAPIError, OSError) as error:
                if not _may_pass(error) or time.monotonic() > deadline:
                    raise self._unavailable(error) from error
                time.sleep(pause := min(2 * pause, 1.0))

    def _unavailable(self, error: Exception) -> LedgerUnavailableError:
        cause = getattr(error, "orig", error)
        text = cause.args[0].get("M") if cause.args and isinstance(cause.args[0], dict) else cause
        return LedgerUnavailableError(
            f"The ledger at {self._engine.url.render_as_string()} cannot be used ({text}). Check that its server runs, "
            "that its disk has room, and that BETAGRID_DATABASE_URL is right."
        )


_OPENING = {
    ("sqlite", True): "BEGIN IMMEDIATE",
    ("sqlite", False): "BEGIN",
    ("postgresql", True): f"SELECT pg_advisory_xact_lock({WRITE_LOCK})",
    ("postgresql", False): "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY",
}
_SESSION = {
    # This frees the write lock from a process that froze, or lost its network, while it held it.
    "idle_in_transaction_session_timeout": "10000",
    # Planning costs more than our statements do. A plan that is kept must not scan a table that was small then.
    "plan_cache_mode": "force_generic_plan",
    "enable_seqscan": "off",
    "jit": "off",  # which the last would set off, by the cost that it puts on a scan that cannot be avoided
}


def _may_pass(error: Exception) -> bool:
    if not isinstance(error, DBAPIError) or isinstance(error, InterfaceError) or error.connection_invalidated:
        return True
    detail = error.orig.args[0] if error.orig and error.orig.args else None
    if isinstance(detail, dict):
        # PostgreSQL's classes for connections, transaction time-outs, rollbacks, resources and shutdowns.
        return detail.get("C", "")[:2] in ("08", "25", "40", "53", "57")
    return isinstance(error, OperationalError) and "locked" in str(detail)


def _engine_for(settings: Settings) -> sql.Engine:
    if not settings.database_url:
        engine = sql.create_engine(
            sql.URL.create("sqlite", database=str(settings.home / "ledger.sqlite")),
            connect_args={"timeout": 10, "isolation_level": None},
            max_overflow=-1,
        )
        sql.event.listen(engine, "connect", _set_up_sqlite)
        return engine
    try:
        url = sql.make_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres") or not url.username:
        raise InputError(
            "BETAGRID_DATABASE_URL", "write it as postgresql://USER:PASSWORD@HOST/DATABASE, or unset it for SQLite."
        )
    options: dict[str, Any] = {"timeout": 60, "startup_params": _SESSION}
    if mode := url.query.get("sslmode"):
        if mode not in ("disable", "require", "verify-full"):
            raise InputError("BETAGRID_DATABASE_URL", "sslmode is disable, require or verify-full. Choose one.")
        import ssl

        options["ssl_context"] = ssl.create_default_context() if mode == "verify-full" else mode == "require"
    url = url.set(drivername="postgresql+pg8000", query={})
    return sql.create_engine(url, connect_args=options, pool_size=2, max_overflow=8, pool_timeout=300)


def _set_up_sqlite(connection: Any, _: Any) -> None:
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _revision(connection: sql.Connection) -> str | None:
    if not sql.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _upgrade(connection: sql.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    if int(_revision(connection) or 0) > int(REVISION):
        raise BetagridError("The ledger was written by a later Betagrid. Upgrade this one to use it.")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    command.upgrade(config, "head")


def now(connection: sql.Connection) -> float:
    """Seconds since 1970, by the database's clock."""
    return connection.exec_driver_sql(f"SELECT {CLOCKS[connection.dialect.name]}").scalar_one()


def insert_many(connection: sql.Connection, table: sql.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """PostgreSQL gets them as one text: pg8000 is slow with many parameters, and makes round trips for each row."""
    if rows and connection.dialect.name == "sqlite":
        connection.execute(table.insert(), list(rows))
    elif rows:
        columns = ", ".join(f'"{table.c[name].name}"' for name in rows[0])
        unpacked = f"json_populate_recordset(CAST(NULL AS {table.name}), CAST(:rows AS json))"
        packed = json.dumps(rows, default=lambda content: "\\x" + content.hex())
        connection.execute(
            sql.text(f"INSERT INTO {table.name} ({columns}) SELECT {columns} FROM {unpacked}"), {"rows": packed}
        )


def _transaction(
    function: Callable[Concatenate[sql.Connection, _Arguments], _Answer], write: bool
) -> Callable[Concatenate[Ledger, _Arguments], _Answer]:
    @wraps(function)
    def run(ledger: Ledger, /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Answer:
        return ledger.run(lambda connection: function(connection, *arguments, **keywords), write=write)

    return run


def reads(
    function: Callable[Concatenate[sql.Connection, _Arguments], _Answer],
) -> Callable[Concatenate[Ledger, _Arguments], _Answer]:
    """The function takes a ledger in place of its connection, and sees one moment of it."""
    return _transaction(function, write=False)


def writes(
    function: Callable[Concatenate[sql.Connection, _Arguments], _Answer],
) -> Callable[Concatenate[Ledger, _Arguments], _Answer]:
    """The function takes a ledger in place of its connection, and has it to itself."""
    return _transaction(function, write=True)
