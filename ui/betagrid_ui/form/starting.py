"""The ways into the form."""

from typing import Any, NoReturn

import betagrid
from betagrid.charts.face import Mend
from betagrid.charts.plain_text import as_a_clause
from betagrid.client.drafting import unlike_todays
from betagrid.formatting import listed
from betagrid_ui import navigation
from betagrid_ui.form.draft import new_draft

_LONGEST_NAME = 150


def edit(
    client: betagrid.Client, text: str | bytes, files: dict[str, bytes] | None = None, tab: str = "", hint: str = ""
) -> NoReturn:
    draft = new_draft(client.user, text, files)
    draft.first_tab, draft.hint = tab, hint
    navigation.go("new", draft=draft.id)


def edit_copy(
    client: betagrid.Client, study_id: str, mend: Mend | None = None, target: float | None = None
) -> NoReturn:
    """`target` is the β that was typed on the study's page."""
    study = client.study(study_id)
    stored = study.document()
    # The form shows and runs today's defaults.
    document = {key: value for key, value in stored.items() if key != "defaults"}
    draft = new_draft(client.user, betagrid.format_study(document), study.files())
    draft.hint = _changed_defaults(stored)
    if target is not None:
        draft.set_target(target)
    if mend:
        for path, value in mend.changes.items():
            draft.put(value, *path)
        # The two must be told apart in the list, and in Compare.
        draft.put(f"{study.status().name[:_LONGEST_NAME]} ({as_a_clause(mend.label)})", "name")
        draft.asked_for, draft.first_tab = mend.asks_for, mend.tab
        step = "The change is made, so press" if mend.changes else "Fill it in below, and press"
        draft.hint = f"{mend.label}: this is a copy of the study. {step} Run study. {draft.hint}".strip()
    navigation.go("new", draft=draft.id)


def _changed_defaults(stored: dict[str, Any]) -> str:
    declared = betagrid.describe_model(stored["model"]).inputs if stored.get("defaults") else ()
    changed = list(unlike_todays(stored, declared))
    return f"This copy has today's defaults for {listed(changed)}, so its numbers may differ." if changed else ""
