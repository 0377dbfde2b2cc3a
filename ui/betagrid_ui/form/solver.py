"""The tab for the user's own solver."""

from pathlib import PurePath
from typing import Any

import streamlit as st

import betagrid
from betagrid.examples import solver_example
from betagrid_ui import access, display
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.fields import Form

_PYTHON, _COMMAND, _REGISTERED = "A Python function", "A command", "A registered solver"
_OWN_KEYS = {_PYTHON: ("python", "interpreter"), _COMMAND: ("command", "results")}


def show_solver(form: Form, model: betagrid.Model) -> None:
    client, draft, key = access.client(), form.draft, form.key("solver-kind")
    registered, may_run_code = client.solvers(), client.may_run_code()
    if not may_run_code:
        display.note("Your account may not run code of its own. Choose a registered solver, or ask an admin.")
    kinds = [*((_PYTHON, _COMMAND) if may_run_code else ()), *((_REGISTERED,) if registered else ())]
    if not kinds:
        return
    written = _kind_of(draft.get("solver"))
    kind = st.radio(
        "The solver is", kinds, kinds.index(written) if written in kinds else 0, key=key, horizontal=True,
        on_change=lambda: _change_kind(draft, st.session_state[key]),
    )  # fmt: skip
    if kind == _REGISTERED:
        name = draft.get("solver") if written == _REGISTERED else None
        chosen = form.key("solver-name")
        st.selectbox(
            "Solver", list(registered), list(registered).index(name) if name in registered else None, key=chosen,
            placeholder="Choose a solver", on_change=lambda: draft.put(st.session_state[chosen], "solver"),
        )  # fmt: skip
        display.quiet(registered.get(name or "", ""))
    else:
        _show_files(form)
        _show_own(form, kind)
    if draft.get("solver"):
        form.show_error("solver", *draft.files)


def _kind_of(solver: Any) -> str | None:
    if isinstance(solver, dict):
        return next((kind for kind, keys in _OWN_KEYS.items() if keys[0] in solver), None)
    return _REGISTERED if isinstance(solver, str) else None


def _change_kind(draft: Draft, kind: str) -> None:
    """What was typed for the other kinds is set aside, and is back when the user returns to them."""
    before = draft.get("solver")
    draft.set_aside["solver", _REGISTERED if isinstance(before, str) else "own"] = before
    if kind == _REGISTERED:
        draft.put(draft.set_aside.get(("solver", _REGISTERED)), "solver")
        return
    own = dict(before if isinstance(before, dict) else draft.set_aside.get(("solver", "own")) or {})
    for each, keys in _OWN_KEYS.items():
        for name in keys:
            if each != kind and name in own:
                draft.set_aside["solver", name] = own.pop(name)
            elif each == kind and ("solver", name) in draft.set_aside:
                own[name] = draft.set_aside.pop(("solver", name))
    draft.put(own or None, "solver")


def _show_files(form: Form) -> None:
    draft, key = form.draft, form.key("solver-files")

    def take() -> None:
        for file in st.session_state[key] or ():
            name = PurePath(file.name).name
            if name not in draft.files:
                kind = "templates" if b"{{" in file.getvalue() and not name.endswith(".py") else "files"
                listed = draft.get("solver", kind)
                draft.put(list(dict.fromkeys([*(listed if isinstance(listed, list) else ()), name])), "solver", kind)
            draft.files[name] = file.getvalue()
        draft.revision += 1

    def start_from_the_example() -> None:
        files = solver_example()
        draft.read(files.pop("study.yaml").decode())
        draft.files |= files

    st.file_uploader("Its scripts, templates and other files", accept_multiple_files=True, key=key, on_change=take)
    if draft.document.keys() <= {"model", "name"}:
        st.button("Or start from a frame in OpenSeesPy", on_click=start_from_the_example, type="tertiary")


def _show_own(form: Form, kind: str) -> None:
    def text(label: str, name: str, **look: Any) -> None:
        form.text(label, "solver", name, read=lambda typed: typed.strip() or None, **look)

    if kind == _PYTHON:
        with st.container(horizontal=True):
            text(
                "File and function",
                "python",
                placeholder="beam.py:solve",
                help="It takes the inputs by name, and returns a dict.",
            )
            text("Interpreter", "interpreter", placeholder="Betagrid's own", help="A full path on the workers.")
    else:
        form.text(
            "Command, one word on each line", "solver", "command", widget=st.text_area,
            placeholder="OpenSees\nframe.tcl",
            write=lambda words: _joined(words, "\n"), read=lambda typed: _split(typed, "\n"),
            help="There is no shell. {{name}} becomes that input's value.",
        )  # fmt: skip
        text("Results file", "results", placeholder="out.json", help="JSON, or the numbers in the outputs' order.")
    form.text(
        "Outputs", "solver", "outputs", placeholder="sway, base_shear",
        write=lambda words: _joined(words, ", "), read=lambda typed: _split(typed, ","),
    )  # fmt: skip
    with st.container(horizontal=True):
        uploaded = list(form.draft.files)
        form.several(
            "Templates", uploaded, "solver", "templates", format_func=str, help="{{name}} becomes that input's value."
        )
        form.several("Other files", uploaded, "solver", "files", format_func=str)
    form.text("Time limit for a call, in s", "solver", "time_limit", placeholder="From the trial call", width=200)


def _joined(words: Any, between: str) -> str:
    return between.join(map(str, words)) if isinstance(words, list) else str(words or "")


def _split(typed: str, between: str) -> list[str] | None:
    return [word.strip() for word in typed.split(between) if word.strip()] or None
