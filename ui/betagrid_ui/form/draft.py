"""A study that is being set up. It is kept on the server, so that it survives a refresh."""

import copy
import logging
import secrets
import threading
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import betagrid
from betagrid.charts.preview import Preview
from betagrid.client.drafting import Question, questions_on

_MOST_DRAFTS = 10
"""For each user."""
_LABELS = ("name", "project", "author", "target_beta")
"""The keys that change no number."""


@dataclass
class Draft:
    id: str
    files: dict[str, bytes]
    document: dict[str, Any] = field(default_factory=dict)
    text: str | None = None
    """The YAML as it was typed, comments and all, until the form changes the study."""
    unreadable: betagrid.InputError | None = None
    set_aside: dict[tuple[str, str], Any] = field(default_factory=dict)
    revision: int = 0
    """Counts replacements of the whole study, after which every field must start afresh."""
    first_tab: str = ""
    hint: str = ""
    """What to do next. It stands above the form."""
    asked_for: tuple[str, ...] = ()
    """The inputs that the form shows before all others."""
    preview: Preview | None = None
    """Of the study as it last was valid, so that its plots do not come and go with every slip."""
    questions: list[Question] = field(default_factory=list)
    _checked: tuple[object, betagrid.Estimate | None, betagrid.InputError | None] = (None, None, None)

    def read(self, text: str | bytes) -> None:
        self.text = text if isinstance(text, str) else None
        try:
            self.document, self.unreadable = betagrid.parse_study(text, "YAML"), None
        except betagrid.InputError as error:
            self.unreadable = error
        self.revision += 1

    @property
    def target(self) -> Any:
        """As it was typed. While the study solves for a β, it is that one."""
        return next((each for each in (self.get("solve", "beta"), self.get("target_beta")) if each is not None), None)

    @property
    def target_words(self) -> str:
        return "the target β" if self.target is None else f"the target β of {self.target}"

    def set_target(self, target: Any) -> None:
        self.put(target, "target_beta")
        if self.get("solve") and self.get("solve", "margin") is None:
            self.put(target, "solve", "beta")

    def get(self, *path: str) -> Any:
        found: Any = self.document
        for key in path:
            found = found.get(key) if isinstance(found, dict) else None
        return found

    def put(self, value: Any, *path: str) -> None:
        """None removes the key, and a section that this leaves empty."""
        # A copy, as YAML's aliases let two keys hold the very same dict.
        self.document, self.text = _with(self.document, value, path), None
        if self.document.get(path[0]) in ({}, []):
            del self.document[path[0]]
        # An example's description speaks of its own numbers, and would misstate the changed study's.
        if path[0] not in _LABELS and self.document.get("description") in _example_descriptions():
            del self.document["description"]

    def replace_files(self, files: dict[str, bytes]) -> None:
        """Of the ground or the tables. Those that observations name stay."""
        observed = self.get("observed")
        read = [each.get("file") for each in observed if isinstance(each, dict)] if isinstance(observed, list) else []
        self.files = {name: data for name, data in self.files.items() if name in read} | files

    def check(self, client: betagrid.Client) -> tuple[betagrid.Estimate | None, betagrid.InputError | None]:
        if self.unreadable:
            return None, self.unreadable
        if self._checked[0] != (state := (repr(self.document), copy.copy(self.files))):
            try:
                self.questions = []
                if (model := self.get("model")) in betagrid.model_names():
                    self.questions = questions_on(self.document, betagrid.describe_model(model))
                self._checked = state, client.check(self.document, files=self.files), None
                self.preview = Preview.of(self.document, self.files)
            except betagrid.InputError as error:
                self._checked = state, None, error
            except Exception:  # the form must stay, or what was typed would be out of reach
                logging.getLogger("betagrid.page").exception("A study could not be checked")
                return None, betagrid.InputError("", "The study cannot be checked. The page's log has the details.")
        return self._checked[1:]


@cache
def _example_descriptions() -> list[str]:
    return [betagrid.parse_study(betagrid.example(name))["description"] for name in betagrid.example_names()]


def _with(mapping: Any, value: Any, path: tuple[str, ...]) -> dict[str, Any]:
    changed = dict(mapping) if isinstance(mapping, dict) else {}
    if len(path) > 1:
        changed[path[0]] = _with(changed.get(path[0]), value, path[1:])
    elif value is None:
        changed.pop(path[0], None)
    else:
        changed[path[0]] = value
    return changed


_drafts: dict[str, dict[str, Draft]] = {}
_lock = threading.Lock()


def new_draft(user: str, text: str | bytes, files: dict[str, bytes] | None = None) -> Draft:
    draft = Draft(secrets.token_hex(4), files or {})
    draft.read(text)
    with _lock:
        own = _drafts.setdefault(user, {})
        own[draft.id] = draft
        if len(own) > _MOST_DRAFTS:
            del own[next(iter(own))]
    return draft


def find_draft(user: str, draft_id: str) -> Draft | None:
    with _lock:
        own = _drafts.get(user, {})
        if draft := own.pop(draft_id, None):
            own[draft_id] = draft  # the one in use is the last to be dropped
        return draft


def forget_drafts(user: str) -> None:
    with _lock:
        _drafts.pop(user, None)
