"""Users' own solvers: the cost of a call, the right to run code, and those that are registered by name."""

from alembic import op
from sqlalchemy import Boolean, Column, Double, LargeBinary, Text, false

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.add_column("studies", Column("call_seconds", Double))
    op.add_column("users", Column("runs_code", Boolean, nullable=False, server_default=false()))
    op.create_table(
        "solvers",
        Column("name", Text, primary_key=True),
        Column("description", Text, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
