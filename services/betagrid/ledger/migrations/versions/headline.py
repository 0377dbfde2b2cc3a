"""Each study has a line on its least β. Those that were finished earlier have none."""

from alembic import op
from sqlalchemy import Column, Text

revision = "5"
down_revision = "4"


def upgrade() -> None:
    op.add_column("studies", Column("headline", Text, nullable=False, server_default=""))
