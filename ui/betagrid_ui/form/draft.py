"""A study that is being set up, with the steps that led to it."""

import logging
import secrets
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import PurePath
from typing import Any, NamedTuple

import betagrid
from betagrid.charts.preview import Preview
from betagrid.client.drafting import (
    USUAL_CLASS,
    Question,
    class_named,
    question_on_depth,
    questions_on,
    read_life,
    search_range,
    target_over,
    with_usual_spelling,
)
from betagrid.findings import Finding
from betagrid.judgements.solved_sizes import SolvedSize

_MOST_STEPS = 100
_LABELS = ("name", "project", "author", "target_beta")
"""The keys that change no number."""


class State(NamedTuple):
    """Everything that a step can change. `Draft` has the same fields."""

    document: dict[str, Any]
    files: dict[str, bytes]
    text: str | None
    unreadable: betagrid.InputError | None
    set_aside: dict[tuple[str, str], Any]
    remark: str

    @property
    def content(self) -> tuple[object, ...]:
        """A key for comparing states. It has the document as text, as the order of keys matters and 1 is not 1.0."""
        return repr(self.document), self.files, self.text


def new_token() -> str:
    return secrets.token_hex(4)


@dataclass
class Draft:
    files: dict[str, bytes] = field(default_factory=dict)
    document: dict[str, Any] = field(default_factory=dict)
    """Neither this nor `files` is ever changed in place, as earlier states and other tabs share them."""
    text: str | None = None
    """The YAML as it was typed, comments and all, until the form changes the study."""
    unreadable: betagrid.InputError | None = None
    set_aside: dict[tuple[str, str], Any] = field(default_factory=dict)
    """What a step removed from the study. It does not run, and the opposite step restores it."""
    remark: str = ""
    """A note on the side effects of the last step."""

    id: str = field(default_factory=new_token)
    states: tuple[State, ...] = ()
    """The undo history, ending with the present state."""
    undone: tuple[State, ...] = ()
    changed: float = field(default_factory=time.time)
    first_tab: str = ""
    hint: str = ""
    """What to do next, shown above the form."""
    asked_for: tuple[str, ...] = ()
    """The inputs that the form shows before all others."""
    solved_sizes: tuple[SolvedSize, ...] = ()
    """The solutions of the study that this one copies."""
    preview: Preview | None = None
    """The preview of the last valid state, so that plots do not vanish at every typing error."""
    questions: list[Question] = field(default_factory=list)
    _checked: tuple[object, betagrid.Estimate | None, betagrid.InputError | None] = (None, None, None)

    @classmethod
    def of(cls, text: str | bytes, files: Mapping[str, bytes] | None = None) -> "Draft":
        draft = cls(dict(files or {}))
        draft.read(text)
        return draft

    def copy(self) -> "Draft":
        return replace(self, set_aside=dict(self.set_aside))

    @property
    def state(self) -> State:
        return State(self.document, self.files, self.text, self.unreadable, dict(self.set_aside), self.remark)

    def end_step(self) -> None:
        """Record whatever has changed since the last call as one step, which can be undone."""
        last = self.states[-1] if self.states else None
        if last and self.state.content == last.content:
            if self.remark != last.remark:  # so that the next step clears it
                self.states = (*self.states[:-1], self.state)
            return
        self.document = with_usual_spelling(self.document)
        if isinstance(method := self.get("analysis"), str):
            self.document = self.document | {"analysis": {"method": method}}
        self._follow_the_ground()
        self._follow_the_class()
        if last and self.remark == last.remark:
            self.remark = ""
        self.states, self.undone, self.changed = (*self.states[-_MOST_STEPS:], self.state), (), time.time()

    def undo(self) -> None:
        if len(self.states) > 1:
            self._go_to(self.states[:-1], (self.states[-1], *self.undone))

    def redo(self) -> None:
        if self.undone:
            self._go_to((*self.states, self.undone[0]), self.undone[1:])

    def _go_to(self, states: tuple[State, ...], undone: tuple[State, ...]) -> None:
        self.states, self.undone, self.changed = states, undone, time.time()
        self.document, self.files, self.text, self.unreadable, set_aside, self.remark = states[-1]
        self.set_aside = dict(set_aside)

    def read(self, text: str | bytes) -> None:
        self.text = text if isinstance(text, str) else None
        self.set_aside = {}  # it belonged to the study that this one replaces
        try:
            self.document, self.unreadable = betagrid.parse_study(text, "YAML"), None
        except betagrid.InputError as error:
            self.unreadable = error

    def get(self, *path: str) -> Any:
        found: Any = self.document
        for key in path:
            found = found.get(key) if isinstance(found, dict) else None
        return found

    @property
    def model(self) -> betagrid.Model:
        return betagrid.describe_model(self.get("model"))

    def has(self, section: str, name: str) -> bool:
        return name in (self.get(section) or {})

    def put(self, value: Any, *path: str) -> None:
        """Set the value at a path. None removes the key, and its section if that is left empty."""
        document = _with(self.document, value, path)
        if document.get(path[0]) == {} or (document.get(path[0]) == [] and path[0] not in ("keep", "check")):
            del document[path[0]]
        self.rewrite(document)

    def rewrite(self, document: dict[str, Any]) -> None:
        # An example's description quotes its numbers, so it is wrong once they change.
        keeps_numbers = all(document.get(key) == self.get(key) for key in {*document, *self.document} - {*_LABELS})
        if not keeps_numbers and document.get("description") in _example_descriptions():
            document = _with(document, None, ("description",))
        self.document, self.text = document, None

    def free_file_name(self, uploaded: str, replaced: Collection[Any] = ()) -> str:
        """A name for an upload that overwrites no file except those in `replaced`."""
        name = PurePath(uploaded).name
        while name in self.files and name not in replaced:
            name = f"another {name}"
        return name

    def replace_files(self, old: Collection[Any], new: Mapping[str, bytes]) -> None:
        self.files = {name: content for name, content in self.files.items() if name not in old} | dict(new)

    @property
    def target(self) -> Any:
        """The β that the study is judged by, as it was typed."""
        return next((beta for beta in (self.get("target_beta"), self.get("solve", "beta")) if beta is not None), None)

    @property
    def years(self) -> int | None:
        """The years of the life that are still to come. None without a valid life."""
        with suppress(betagrid.InputError):
            if life := read_life(_with(self.get("life"), None, ("annual_beta",))):
                return len(life.ages)
        return None

    @property
    def target_number(self) -> Any:
        """The target, with a class as its β for the life. A life without a target has the usual class."""
        target = USUAL_CLASS if self.target is None and self.years else self.target
        return target_over(self.years, target, "target_beta") if class_named(target) and self.years else target

    def set_target(self, target: Any) -> None:
        """Set the target β, and that of the solve unless it has a different aim."""
        follows = self.solves_for_a_beta and self.get("solve", "beta") in (self.target_number, None)
        self.put(target, "target_beta")
        if follows:
            self.put(None if target is None else self.target_number, "solve", "beta")

    @property
    def solves_for_a_beta(self) -> bool:
        return bool(self.get("solve")) and all(self.get("solve", key) is None for key in ("margin", "remaining_life"))

    def _follow_the_class(self) -> None:
        """Keep a solve aimed at the target's class when the life, and so the β of that class, changes."""
        beta = self.get("solve", "beta")
        if beta is None or not (class_named(self.target) and self.years) or self.text is not None:
            return
        earlier = (Draft(document=state.document) for state in reversed(self.states))
        last = next((draft for draft in earlier if draft.years), None)
        if last and last.target == self.target and last.get("solve", "beta") == beta == last.target_number:
            self.put(self.target_number, "solve", "beta")

    @property
    def has_proposed_range(self) -> bool:
        """Whether the solve still has the range that the form proposed."""
        proposed = self.set_aside.get(("solve", "proposed"))
        return proposed is not None and proposed == (self.get("solve", "for"), self.get("solve", "between"))

    def propose_range(self, between: list[float] | None) -> None:
        self.put(between, "solve", "between")
        self.set_aside["solve", "proposed"] = self.get("solve", "for"), between

    def _follow_the_ground(self) -> None:
        """Keep a proposed range of depths within the known ground, also after a change of borehole."""
        if not self.has_proposed_range:
            return
        name, rule = self.get("solve", "for"), site_rule(self.model)
        if rule and name == rule.depth_input and (between := search_range(self.document, self.files, name)):
            self.propose_range(between)

    def check(self, client: betagrid.Client) -> tuple[betagrid.Estimate | None, betagrid.InputError | None]:
        if self.unreadable:
            self.questions = []
            return None, self.unreadable
        if self._checked[0] != (content := self.state.content):
            try:
                self.questions, estimate, error = [], None, None
                try:
                    estimate = client.check(self.document, files=self.files)
                    self.preview = Preview.of(self.document, self.files)
                except betagrid.InputError as refusal:
                    error = refusal
                self.questions, self._checked = self._questions(error), (content, estimate, error)
            except Exception:  # keep the form, or the user loses what was typed
                logging.getLogger("betagrid.page").exception("A study could not be checked")
                return None, betagrid.InputError("", "The study cannot be checked. The page's log has the details.")
        return self._checked[1:]

    def _questions(self, error: betagrid.InputError | None) -> list[Question]:
        if self.get("model") not in betagrid.model_names() or (error and error.place == "model"):
            return []
        model = self.model
        questions = questions_on(self.document, model)
        if error and error.place == "ground" and site_rule(model):
            questions += filter(None, [question_on_depth(self.document, self.files)])
        if self.get("solve", "margin") is not None and self.target is not None:
            text = f"The solve aims at a margin of {self.get('solve', 'margin')}, and not at the target β."
            aimed = _with(self.get("solve"), None, ("margin",)) | {"beta": self.target_number}
            questions.append(Question(("solve",), Finding("solve_for_margin", text), f"β = {aimed['beta']}", aimed))
        return questions


def site_rule(model: betagrid.Model) -> Any:
    return model.site_rule() if model.takes_site_file else None


@cache
def _example_descriptions() -> list[str]:
    return [betagrid.parse_study(betagrid.example(name))["description"] for name in betagrid.example_names()]


def _with(mapping: Any, value: Any, path: tuple[str, ...]) -> dict[str, Any]:
    """Return a copy with the value at `path`. Earlier states and YAML aliases share the original."""
    changed = dict(mapping) if isinstance(mapping, dict) else {}
    if len(path) > 1:
        changed[path[0]] = _with(changed.get(path[0]), value, path[1:])
    elif value is None:
        changed.pop(path[0], None)
    else:
        changed[path[0]] = value
    return changed
