"""The Correlation tab: cases to compare, or one set for the whole study."""

from functools import partial
from typing import Any

import betagrid
from betagrid.charts.labels import plain_words
from betagrid_ui import display
from betagrid_ui.form import rows
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form, choice_column, text_column


def _store(draft: Draft, path: tuple[str, ...], value: Any) -> None:
    draft.put(value or None, *path)


def show_correlation(form: Form, model: betagrid.Model) -> None:
    draft, names = form.draft, list(form.draft.get("random") or {})

    def words(name: str) -> str:
        return form.names.get(name) or plain_words(name)

    columns = {
        "first": choice_column("Variable", names, words=words),
        "second": choice_column("With", names, words=words),
        "coefficient": text_column("Pearson's coefficient"),
    }
    display.named("Cases to compare", "Rows with one name make one case. A name alone is a case without correlation.")
    form.table(
        "cases",
        draft.get("sweep", "correlation") or {},
        {"case": text_column("Case")} | columns,
        partial(rows.cases_to_rows, to_rows=rows.correlations_to_rows),
        partial(rows.cases_from_rows, from_rows=rows.correlations_from_rows),
        partial(_store, draft, ("sweep", "correlation")),
    )
    form.show_error("sweep.correlation")
    display.named("One set for the whole study", "It applies only while there are no cases above.")
    store = partial(_store, draft, ("correlation",))
    form.table(
        "correlation",
        draft.get("correlation") or [],
        columns,
        rows.correlations_to_rows,
        rows.correlations_from_rows,
        store,
    )
    form.show_error("correlation")
