"""Each study gets the defaults that it was submitted under, so that it keeps its meaning."""

import json

import sqlalchemy as sql
from alembic import op

revision = "6"
down_revision = "5"

_SOURCES = sql.table("sources", sql.column("study"), sql.column("name"), sql.column("content", sql.LargeBinary))


def upgrade() -> None:
    connection = op.get_bind()
    for study in connection.execute(sql.select(_SOURCES.c.study).where(_SOURCES.c.name == "")).scalars().all():
        # Imported here, as a new ledger has no studies.
        from betagrid.studies.earlier_defaults import migrated

        rows = connection.execute(sql.select(_SOURCES.c.name, _SOURCES.c.content).where(_SOURCES.c.study == study))
        files = {name: bytes(content) for name, content in rows}
        content = json.dumps(migrated(json.loads(files.pop("")), files)).encode()
        connection.execute(
            _SOURCES.update().where(_SOURCES.c.study == study, _SOURCES.c.name == "").values(content=content)
        )
