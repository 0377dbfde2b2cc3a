"""The first tables."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Index, Integer, LargeBinary, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "studies",
        Column("id", Text, primary_key=True),
        Column("owner", Text, nullable=False, index=True),
        Column("shared", Boolean, nullable=False),
        Column("name", Text, nullable=False),
        Column("model", Text, nullable=False),
        Column("method", Text, nullable=False),
        Column("fingerprint", Text, nullable=False),
        Column("version", Text, nullable=False),
        Column("revision", Integer, nullable=False),
        Column("state", Text, nullable=False, index=True),
        Column("message", Text, nullable=False),
        Column("result", Integer),
        Column("points", BigInteger, nullable=False),
        Column("total", Integer, nullable=False),
        Column("done", Integer, nullable=False),
        Column("lost", Integer, nullable=False),
        Column("seconds_total", Double, nullable=False),
        Column("seconds_done", Double, nullable=False),
        Column("seconds_before", Double, nullable=False),
        Column("running_since", Double),
        Column("bytes", BigInteger, nullable=False),
        Column("created", Double, nullable=False),
        Column("finished", Double),
    )

    op.create_table(
        "sources",
        Column("study", Text, ForeignKey("studies.id"), primary_key=True),
        Column("name", Text, primary_key=True),
        Column("content", LargeBinary, nullable=False),
    )

    op.create_table(
        "shards",
        Column("study", Text, ForeignKey("studies.id"), primary_key=True),
        Column("number", Integer, primary_key=True),
        Column("first_point", BigInteger, nullable=False),
        Column("end_point", BigInteger, nullable=False),
        Column("first_sample", BigInteger, nullable=False),
        Column("end_sample", BigInteger, nullable=False),
        Column("seconds", Double, nullable=False),
        Column("state", Text, nullable=False),
        Column("attempt", Integer, nullable=False),
        Column("failures", Integer, nullable=False),
        Column("deadline", Double),
        Column("worker", Text),
        Column("version", Text),
        Column("checksum", Text),
        Column("error", Text),
        Index("ix_shards_queue", "state", "study", "number"),
    )

    op.create_table(
        "processes",
        Column("name", Text, primary_key=True),
        Column("slots", Integer, nullable=False),
        Column("version", Text, nullable=False),
        Column("deadline", Double, nullable=False),
    )

    op.create_table(
        "users",
        Column("name", Text, primary_key=True),
        Column("password_hash", Text),
        Column("admin", Boolean, nullable=False),
    )

    op.create_table(
        "sessions",
        Column("token_hash", Text, primary_key=True),
        Column("name", Text, ForeignKey("users.name"), nullable=False),
        Column("deadline", Double, nullable=False),
    )

    op.create_table(
        "login_attempts",
        Column("name", Text, primary_key=True),
        Column("attempts", Integer, nullable=False),
        Column("not_before", Double, nullable=False),
    )
