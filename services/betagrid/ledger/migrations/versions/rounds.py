"""Each shard names its round. Those that are there already count as the first."""

from alembic import op
from sqlalchemy import Column, Integer, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("shards", Column("round", Integer, nullable=False, server_default="0"))
    op.add_column("shards", Column("round_checksum", Text))
