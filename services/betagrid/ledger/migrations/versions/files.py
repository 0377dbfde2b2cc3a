"""Files by their hash, the checksums of results, what was removed, and which studies need a confined solver."""

import hashlib
import json
import time

import sqlalchemy as sql
from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Integer, LargeBinary, Text, false

revision = "7"
down_revision = "6"

_PART_BYTES = 1_000_000
_CUT_SHORT = "It ended before all of its work was in, as the ledger was upgraded under a running service."


def upgrade() -> None:
    op.add_column("studies", Column("needs_confinement", Boolean, nullable=False, server_default=false()))
    op.add_column("studies", Column("lower_name", Text, nullable=False, server_default=""))
    op.add_column("studies", Column("halted", Double))
    op.create_index("ix_studies_created", "studies", ["created"])
    op.create_table("documents", _study(), Column("content", LargeBinary, nullable=False))
    op.create_table("study_files", _study(), Column("name", Text, primary_key=True), *_file())
    op.create_index("ix_study_files_hash", "study_files", ["hash"])
    op.create_table(
        "file_parts",
        Column("hash", Text, primary_key=True),
        Column("start", BigInteger, primary_key=True),
        Column("stored", Double, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.create_table(
        "result_checksums", _study(), Column("attempt", Integer, nullable=False), Column("files", Text, nullable=False)
    )
    op.create_table("removed", Column("kind", Text, primary_key=True), Column("name", Text, primary_key=True))
    _move_files(op.get_bind())
    _describe_studies(op.get_bind())


def _study() -> Column[str]:
    return Column("study", Text, ForeignKey("studies.id"), primary_key=True)


def _file() -> list[Column]:
    return [Column("hash", Text, nullable=False), Column("size", BigInteger, nullable=False)]


def _move_files(connection: sql.Connection) -> None:
    op.execute("INSERT INTO documents SELECT study, content FROM sources WHERE name = ''")
    for study, name in connection.execute(sql.text("SELECT study, name FROM sources WHERE name != ''")).all():
        key = {"study": study, "name": name}
        file = _stored(connection, "sources WHERE study = :study AND name = :name", key)
        connection.execute(sql.text("INSERT INTO study_files VALUES (:study, :name, :hash, :size)"), key | file)
    solvers = [
        dict(row) | _stored(connection, "solvers WHERE name = :name", {"name": row["name"]})
        for row in connection.execute(sql.text("SELECT name, description FROM solvers")).mappings().all()
    ]
    op.drop_table("sources")
    op.drop_table("solvers")
    table = op.create_table(
        "solvers", Column("name", Text, primary_key=True), Column("description", Text, nullable=False), *_file()
    )
    op.bulk_insert(table, solvers)


def _stored(connection: sql.Connection, row: str, key: dict[str, str]) -> dict[str, object]:
    """Put the content of this row among the files. Returns its hash and size."""
    size = connection.execute(sql.text(f"SELECT length(content) FROM {row}"), key).scalar_one()
    part = sql.text(f"SELECT substr(content, CAST(:start AS integer) + 1, {_PART_BYTES}) FROM {row}")
    starts = range(0, max(size, 1), _PART_BYTES)
    parts = [connection.execute(part, key | {"start": start}).scalar() or b"" for start in starts]
    digest = hashlib.sha256(b"".join(parts)).hexdigest()
    if not connection.execute(sql.text("SELECT 1 FROM file_parts WHERE hash = :hash"), {"hash": digest}).first():
        insert = sql.text("INSERT INTO file_parts VALUES (:hash, :start, :stored, :content)")
        for start, content in zip(starts, parts, strict=True):
            connection.execute(insert, {"hash": digest, "start": start, "stored": time.time(), "content": content})
    return {"hash": digest, "size": size}


def _describe_studies(connection: sql.Connection) -> None:
    accounts = {row.name: row.admin for row in connection.execute(sql.text("SELECT name, admin FROM users"))}
    own_solvers = "SELECT id, owner, content FROM studies JOIN documents ON study = id WHERE model = 'external'"
    for study, owner, content in connection.execute(sql.text(own_solvers)).all():
        if accounts and not accounts.get(owner) and not isinstance(json.loads(content).get("solver"), str):
            connection.execute(sql.text("UPDATE studies SET needs_confinement = true WHERE id = :id"), {"id": study})
    for study, name in connection.execute(sql.text("SELECT id, name FROM studies")).all():
        lowered = {"id": study, "name": name.lower()}
        connection.execute(sql.text("UPDATE studies SET lower_name = :name WHERE id = :id"), lowered)
    # Only an account is ever handed a study, so this one was removed.
    op.execute(
        "INSERT INTO removed SELECT DISTINCT 'account', owner FROM studies "
        "WHERE former_owner IS NOT NULL AND owner NOT IN (SELECT name FROM users)"
    )
    op.execute(
        f"UPDATE studies SET state = 'failed', result = NULL, message = '{_CUT_SHORT}' WHERE state = 'done' AND id IN "
        "(SELECT study FROM shards WHERE number >= 0 AND state IN ('waiting', 'sent', 'running'))"
    )
