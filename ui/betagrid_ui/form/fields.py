"""Fields and tables that write straight into the draft, and show its error if it is theirs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import streamlit as st

import betagrid
from betagrid.charts.labels import capital, plain_words
from betagrid.charts.plain_text import in_plain_words, names_of
from betagrid.client.drafting import Question
from betagrid_ui import display
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.notation import from_text, to_text
from betagrid_ui.form.rows import Row

_SECTIONS = {
    "inputs": "", "sweep": "", "random": "Random variables", "correlation": "Correlation", "ground": "Site file",
    "tables": "Table files", "outputs": "Formulas", "limit_states": "Formulas", "observed": "Observed",
    "solve": "Solve", "analysis": "Analysis", "solver": "Solver", "target_beta": "Target β", "name": "Name",
    "measured": "Measured values", "keep": "Outputs to keep", "check": "Limit states to check", "seed": "Seed",
}  # fmt: skip
"""By a study's key, where the form has it."""
_IN_WORDS: dict[str, Any] = {"format_func": plain_words}
_MOST_ROWS_AT_ONCE = 15
"""A longer table scrolls."""


@dataclass(frozen=True)
class Form:
    draft: Draft
    error: betagrid.InputError | None

    def key(self, *path: str) -> str:
        return f"{'.'.join(path)}-{self.draft.id}-{self.draft.revision}"

    def is_at_fault(self, *places: str) -> bool:
        return self.error is not None and any(f"{self.error.place}.".startswith(f"{place}.") for place in places)

    def show_error(self, *places: str) -> None:
        with st.container():  # always there, so that the fields after it keep their places
            if self.error and self.is_at_fault(*places):
                show = display.question if self.awaited_input or self.awaits_target else display.fault
                show(capital(self._reason) if self.error.place in places else self.error_text)

    @property
    def awaited_input(self) -> str:
        """The model's input that the study is refused for, if the user has yet to give it. That is no mistake."""
        section, _, name = self.error.place.partition(".") if self.error else ("", "", "")
        is_given = any(self.draft.get(key, name) is not None for key in ("inputs", "sweep"))
        return name if section == "inputs" and name in self.names and not is_given else ""

    @property
    def awaits_target(self) -> bool:
        """Whether the study solves for a β that the user has yet to give."""
        draft = self.draft
        is_refused = self.error is not None and self.error.place == "solve" and draft.get("solve", "for") is not None
        return is_refused and draft.get("solve", "beta") is None and draft.get("solve", "margin") is None

    @cached_property
    def names(self) -> dict[str, str]:
        """What the form calls each name of the study's model."""
        with suppress(betagrid.InputError):
            return names_of(betagrid.describe_model(str(self.draft.get("model"))))
        return names_of(None)

    def plain(self, text: str) -> str:
        return in_plain_words(text, self.names)

    @property
    def _reason(self) -> str:
        assert self.error
        if self.awaits_target:
            return "fill in Target β, at the top of the form."
        # In a formula, the user types the names themselves.
        return self.error.reason if self.is_at_fault("outputs", "limit_states") else self.plain(self.error.reason)

    @property
    def error_text(self) -> str:
        """With its place as the form calls it."""
        if self.error is None:
            return ""
        section, *rest = self.error.place.split(".")
        if section not in _SECTIONS:
            return f"{self.error.place}: {self._reason}" if self.error.place else capital(self._reason)
        place = ", ".join(
            filter(None, [_SECTIONS[section], *(self.names.get(each) or plain_words(each) for each in rest)])
        )
        return f"{capital(place)}: {self._reason}"

    def ask(self, question: Question, where: str) -> None:
        """With a button that takes what was probably meant."""

        def take() -> None:
            self.draft.put(question.mended, *question.path)
            self.draft.revision += 1

        key = self.key(where, *question.path, question.text)
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"mendable-{key}"):
            display.question(self.plain(question.text))
            if question.meant:
                st.button(f"Use {question.meant}", key=key, on_click=take)

    def text(
        self, label: str, *path: str, write: Callable[[Any], str] = to_text, read: Callable[[str], Any] = from_text,
        widget: Any = st.text_input, then: Callable[[], None] | None = None, **look: Any,
    ) -> None:  # fmt: skip
        key = self.key(*path)

        def store() -> None:
            self.draft.put(read(st.session_state[key]), *path)
            if then:
                then()

        widget(label, write(self.draft.get(*path)), key=key, on_change=store, **look)

    def choice(self, label: str, options: Sequence[Any], default: Any, *path: str, **look: Any) -> None:
        key, value = self.key(*path), self.draft.get(*path)
        value = default if value is None else value
        offered = [*options, value] if value not in options else list(options)
        st.selectbox(
            label,
            offered,
            offered.index(value),
            key=key,
            on_change=lambda: self.draft.put(st.session_state[key], *path),
            **_IN_WORDS | look,
        )

    def several(self, label: str, options: Sequence[str], *path: str, empty: Any = None, **look: Any) -> None:
        key, chosen = self.key(*path), self.draft.get(*path) or []
        if not isinstance(chosen, list) or not all(isinstance(name, str) for name in chosen):
            self.text(label, *path, label_visibility=look.get("label_visibility", "visible"))
            return
        offered = list(dict.fromkeys([*options, *chosen]))
        st.multiselect(
            label,
            offered,
            list(dict.fromkeys(chosen)),
            key=key,
            on_change=lambda: self.draft.put(st.session_state[key] or empty, *path),
            **_IN_WORDS | look,
        )

    def table(
        self, name: str, value: Any, columns: Mapping[str, Any], to_rows: Callable[[Any], list[Row]],
        from_rows: Callable[[list[Row]], Any], store: Callable[[Any], None],
    ) -> None:  # fmt: skip
        """`store` gets the part of the study that the edited rows stand for."""
        key = self.key("table", name)
        # The editor reports changes to the rows that it began with, so those must stay put while it is on screen.
        if key not in st.session_state or f"{key}-rows" not in st.session_state:
            try:
                rows = to_rows(value)
            except (TypeError, ValueError, AttributeError):
                rows = None
            if rows is None or any(row.keys() - columns.keys() for row in rows):
                display.note("This part does not fit a table as it is written. Edit it under YAML.")
                return
            st.session_state[f"{key}-rows"] = rows
        first = st.session_state[f"{key}-rows"]
        frame = pd.DataFrame(
            [{column: row.get(column) or None for column in columns} for row in first],
            columns=list(columns),
            dtype="string",
        )
        st.data_editor(
            frame,
            key=key,
            column_config=columns,
            num_rows="dynamic",
            hide_index=True,
            placeholder="",
            height="content" if len(first) <= _MOST_ROWS_AT_ONCE else "auto",
            on_change=lambda: store(from_rows(edited_rows(first, st.session_state[key]))),
        )


def edited_rows(first: list[Row], edits: Mapping[str, Any]) -> list[Row]:
    changed = {int(number): cells for number, cells in edits["edited_rows"].items()}
    rows = [row | changed.get(number, {}) for number, row in enumerate(first) if number not in edits["deleted_rows"]]
    filled = [
        {
            column: str(cell).strip()
            for column, cell in row.items()
            if cell is not None and str(cell).strip() and column != "_index"
        }
        for row in (*rows, *edits["added_rows"])
    ]
    return [row for row in filled if row]


def help_of(spec: Any) -> str:
    return "; ".join(filter(None, [spec.help.replace("`", ""), getattr(spec, "range_text", "")]))


def text_column(label: str, help: str | None = None, **look: Any) -> Any:
    return st.column_config.TextColumn(label, help=help, **look)


def choice_column(
    label: str, options: Sequence[str], help: str | None = None, words: Callable[[str], str] = plain_words
) -> Any:
    return st.column_config.SelectboxColumn(label, options=list(options), help=help, format_func=words)  # type: ignore[arg-type]
