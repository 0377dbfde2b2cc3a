"""The ways into the form."""

from typing import NoReturn

import betagrid
from betagrid_ui import navigation
from betagrid_ui.form.draft import new_draft


def edit(client: betagrid.Client, text: str | bytes, files: dict[str, bytes] | None = None) -> NoReturn:
    navigation.go("new", draft=new_draft(client.user, text, files).id)


def edit_copy(client: betagrid.Client, study_id: str) -> NoReturn:
    study = client.study(study_id)
    edit(client, betagrid.format_study(study.document()), study.files())
