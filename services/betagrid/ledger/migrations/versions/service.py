"""Tokens, planned pages of shards, merges, the admission of workers, and the mark of the results folder."""

from alembic import op
from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, Text, false

revision = "4"
down_revision = "3"

# A shard ends in one statement, which then needs no transaction around it.
_WHEN_DONE = (
    "CREATE TRIGGER count_done AFTER UPDATE OF state ON shards FOR EACH ROW "
    "WHEN (OLD.state = 'running' AND NEW.state = 'done' AND NEW.number >= 0)"
)
_COUNT = "UPDATE studies SET done = done + 1, seconds_done = seconds_done + NEW.seconds WHERE id = NEW.study;"


def upgrade() -> None:
    for column in (
        Column("begun", Double),
        Column("notified", Double),
        Column("former_owner", Text),
        Column("merged_below", Integer),
        Column("merged_attempt", Integer),
        Column("merged_checksum", Text),
        Column("ended_at_merge", Integer, nullable=False, server_default="0"),
    ):
        op.add_column("studies", column)
    op.execute("UPDATE studies SET begun = created, notified = finished")
    op.add_column("shards", Column("is_followed", Boolean, nullable=False, server_default=false()))
    op.add_column("shards", Column("failed_on", Text, nullable=False, server_default=""))
    op.execute("DELETE FROM processes")
    for column in (
        Column("models", Text, nullable=False, server_default="[]"),
        Column("unfit", Text, nullable=False, server_default=""),
        Column("strikes", Integer, nullable=False, server_default="0"),
        Column("struck", Double, nullable=False, server_default="0"),
        Column("aside_for", Text, nullable=False, server_default=""),
        Column("aside_until", Double, nullable=False, server_default="0"),
    ):
        op.add_column("processes", column)
    op.create_table(
        "pages",
        Column("study", Text, ForeignKey("studies.id"), primary_key=True),
        Column("place", Integer, primary_key=True),
        Column("plan", Text, nullable=False),
    )
    op.create_table(
        "tokens",
        Column("id", Text, primary_key=True),
        Column("token_hash", Text, nullable=False, unique=True),
        Column("name", Text, ForeignKey("users.name"), nullable=False),
        Column("label", Text, nullable=False),
        Column("created", Double, nullable=False),
        Column("last_used", Double),
    )
    op.create_table("results_folder", Column("mark", Text, primary_key=True), Column("path", Text, nullable=False))
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"{_WHEN_DONE} BEGIN {_COUNT} END")
    else:
        op.execute(
            f"CREATE FUNCTION count_done() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {_COUNT} RETURN NULL; END'"
        )
        op.execute(f"{_WHEN_DONE} EXECUTE FUNCTION count_done()")
