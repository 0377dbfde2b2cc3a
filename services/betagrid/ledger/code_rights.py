"""Who may run code, and the solvers that are registered for everyone."""

import re

import sqlalchemy as sql

from betagrid.errors import AccessError, InputError, suggest
from betagrid.ledger.database import reads, writes
from betagrid.ledger.tables import solvers, users
from betagrid.shards import EXTERNAL, REGISTERED_SOLVER, Source

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.-]{0,59}")


def has_right(connection: sql.Connection, user: str, admin: bool) -> bool:
    """Read afresh each time, so that a right that is taken away is gone in open sessions too."""
    return admin or bool(connection.execute(sql.select(users.c.runs_code).where(users.c.name == user)).scalar())


may_run_code = reads(has_right)


def check_admission(connection: sql.Connection, user: str, admin: bool, source: Source) -> None:
    """Without the right, a study's solver must be, byte for byte, one that is registered now."""
    if source.document.get("model") != EXTERNAL or has_right(connection, user, admin):
        return
    if not isinstance(name := source.document.get("solver"), str):
        known = ", ".join(_names(connection))
        raise AccessError(
            f"This study runs its own code, and {user} lacks that right. An admin can give it with 'betagrid user "
            f"allow-code', or register the solver.{f' Registered now: {known}.' if known else ''}"
        )
    if (content := _content(connection, name)) is None or source.files.get(REGISTERED_SOLVER + name) != content:
        raise AccessError(f"The solver '{name[:60]}' has since been replaced or removed. Submit the study again.")


def _names(connection: sql.Connection) -> list[str]:
    return list(connection.execute(sql.select(solvers.c.name).order_by(solvers.c.name)).scalars())


def _content(connection: sql.Connection, name: str) -> bytes | None:
    query = sql.select(solvers.c.content).where(solvers.c.name == (name if _NAME.fullmatch(name) else ""))
    return None if (content := connection.execute(query).scalar()) is None else bytes(content)


def _unknown(connection: sql.Connection, name: str) -> InputError:
    mend = suggest(name, known) if (known := _names(connection)) else "An admin adds one with 'betagrid solver add'."
    return InputError("solver", f"none is registered as '{name[:60]}'. {mend}")


@reads
def registered(connection: sql.Connection, name: str) -> bytes:
    if (content := _content(connection, name)) is None:
        raise _unknown(connection, name)
    return content


@reads
def descriptions(connection: sql.Connection) -> dict[str, str]:
    rows = connection.execute(sql.select(solvers.c.name, solvers.c.description).order_by(solvers.c.name))
    return {row.name: row.description for row in rows}


@writes
def register(connection: sql.Connection, name: str, description: str, content: bytes) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            "solver", "a name is a letter, then up to 59 letters, digits and the signs _ . -. Choose another."
        )
    connection.execute(solvers.delete().where(solvers.c.name == name))
    connection.execute(solvers.insert().values(name=name, description=description, content=content))


@writes
def unregister(connection: sql.Connection, name: str) -> None:
    if name not in _names(connection):
        raise _unknown(connection, name)
    connection.execute(solvers.delete().where(solvers.c.name == name))
