"""Fields that show the draft, write straight into it, and show the errors that concern them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import streamlit as st

import betagrid
from betagrid.charts.preview import Preview
from betagrid.client.drafting import Question
from betagrid.views.labels import capital, plain_words
from betagrid.views.plain_text import in_plain_words, names_of
from betagrid_ui import display
from betagrid_ui.form.draft import Draft, new_token
from betagrid_ui.form.notation import from_text, to_text
from betagrid_ui.form.rows import TWICE
from betagrid_ui.form.view import View

_SECTIONS = {
    "inputs": "", "sweep": "", "random": "Random variables", "correlation": "Correlation", "ground": "Site file",
    "tables": "Table files", "outputs": "Formulas", "limit_states": "Formulas", "observed": "Observed",
    "solve": "Solve", "analysis": "Analysis", "solver": "Solver", "target_beta": "Target β", "name": "Name",
    "life": "Life", "measured": "Measured values", "keep": "Outputs to keep", "check": "Limit states to check",
    "seed": "Seed",
}  # fmt: skip
"""What the form calls each key of a study."""


@dataclass(frozen=True)
class Form:
    view: View
    error: betagrid.InputError | None

    @property
    def draft(self) -> Draft:
        return self.view.draft

    @property
    def preview(self) -> Preview | None:
        """The preview of the study as it is now, or None if it is not valid."""
        return None if self.error else self.draft.preview

    def is_at_fault(self, *places: str) -> bool:
        return self.error is not None and any(f"{self.error.place}.".startswith(f"{place}.") for place in places)

    def show_error(self, *places: str) -> None:
        with st.container():  # always there, so that the fields after it keep their places
            if self.error and self.is_at_fault(*places):
                show = display.question if self.awaited_input or self.awaits_target else display.fault
                show(capital(self._reason) if self.error.place in places else self.error_text)

    @property
    def awaited_input(self) -> str:
        """The required input that the user has not given yet, if that is why the study is refused."""
        section, _, name = self.error.place.partition(".") if self.error else ("", "", "")
        is_given = any(self.draft.get(key, name) is not None for key in ("inputs", "sweep"))
        return name if section == "inputs" and name in self.names and not is_given else ""

    @property
    def awaits_target(self) -> bool:
        """Whether the study solves for a β that the user has yet to give."""
        draft = self.draft
        is_refused = self.error is not None and self.error.place == "solve" and draft.get("solve", "for") is not None
        return is_refused and draft.solves_for_a_beta and draft.get("solve", "beta") is None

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
        if self.error.place.endswith(TWICE):
            return "this name is in two rows. Remove or rename one."
        if self.error.place.startswith("sweep.") and self.draft.get(*self.error.place.split(".", 1)) == []:
            return "give the values to sweep."
        # In a formula, the user types the names themselves.
        return self.error.reason if self.is_at_fault("outputs", "limit_states") else self.plain(self.error.reason)

    def place_words(self, section: str, *keys: str) -> str:
        """A place in the study as the form calls it."""
        named = (self.names.get(key) or plain_words(key) for key in keys)
        return ", ".join(filter(None, [_SECTIONS.get(section, plain_words(section)), *named]))

    @property
    def error_text(self) -> str:
        if self.error is None:
            return ""
        if (place := self.error.place).partition(".")[0] in _SECTIONS:
            place = capital(self.place_words(*place.split(".")))
        return f"{place}: {self._reason}" if place else capital(self._reason)

    def ask(self, question: Question, where: str) -> None:
        """Show a question, with a button that applies the likely correction."""
        key = self.view.key(where, *question.path, question.finding.text)
        with display.row(gap="xsmall", key=f"fixable-{key}"):
            display.question(self.plain(question.finding.text))
            if question.meant:
                label = display.escape_markdown(f"Use {question.meant}")
                st.button(label, key=key, on_click=self.draft.put, args=(question.corrected, *question.path))

    def bound(
        self, name: str, shown: Any, change: Callable[[Any], object], as_shown: Callable[[Any], Any] = lambda same: same
    ) -> dict[str, Any]:
        """Return the key and the callback for a widget that must always show `shown`. Every field uses this.

        A Streamlit widget keeps what was entered. So when another field or Undo changes the draft, the widget gets a
        new key and starts afresh. `as_shown` converts an entry to the value that `shown` will then have.
        """
        fields = self.view.fields
        if name not in fields or fields[name][1] != shown:
            fields[name] = self.view.key(name, new_token()), shown
        key = fields[name][0]

        def changed() -> None:
            fields[name] = key, as_shown(st.session_state[key])
            change(st.session_state[key])

        return {"key": key, "on_change": changed}

    def text(
        self, label: str, *path: str, write: Callable[[Any], str] = to_text, read: Callable[[str], Any] = from_text,
        widget: Any = st.text_input, **look: Any,
    ) -> None:  # fmt: skip
        shown = write(self.draft.get(*path))
        bound = self.bound(
            ".".join(path), shown, lambda typed: self.draft.put(read(typed), *path), lambda typed: write(read(typed))
        )
        widget(label, shown, **bound, **look)

    def select(
        self, label: str, options: Sequence[Any], chosen: Any, change: Callable[[Any], object],
        words: Callable[[Any], str] = plain_words, widget: Any = st.selectbox, name: str = "", **look: Any,
    ) -> None:  # fmt: skip
        """Show a choice, which also offers a `chosen` value that is not an option. Give `name` if the label repeats."""
        offered = [*options] if chosen is None or chosen in options else [*options, chosen]
        texts = [words(option) for option in offered]
        bound = self.bound(name or label, (chosen, texts), change, lambda entered: (entered, texts))
        widget(label, offered, offered.index(chosen) if chosen in offered else None, words, **bound, **look)

    def choice(self, label: str, options: Sequence[Any], default: Any, *path: str, **look: Any) -> None:
        chosen = default if (value := self.draft.get(*path)) is None else value
        self.select(label, options, chosen, lambda entered: self.draft.put(entered, *path), name=".".join(path), **look)

    def several(
        self, label: str, options: Sequence[str], *path: str, empty: Any = None,
        words: Callable[[str], str] = plain_words, **look: Any,
    ) -> None:  # fmt: skip
        """Show a multiple choice. The study gets `empty` when nothing is chosen."""
        chosen = value if (value := self.draft.get(*path)) != empty else []
        is_a_list = isinstance(chosen, list) and all(isinstance(name, str) for name in chosen)
        if not is_a_list or len({*chosen}) < len(chosen) or (not chosen and value != empty):
            self.text(label, *path, label_visibility=look.get("label_visibility", "visible"))
            return
        bound = self.bound(".".join(path), chosen, lambda entered: self.draft.put(entered or empty, *path))
        st.multiselect(label, list(dict.fromkeys([*options, *chosen])), chosen, words, **bound, **look)

    def switch(self, label: str, is_on: bool, on: Any, *path: str, **look: Any) -> None:
        """Show a checkbox. The study gets `on` when it is ticked."""
        bound = self.bound(".".join(path), is_on, lambda ticked: self.draft.put(on if ticked else None, *path))
        st.checkbox(label, is_on, **bound, **look)


def help_of(spec: Any) -> str:
    return "; ".join(filter(None, [spec.help.replace("`", ""), getattr(spec, "range_text", "")]))
