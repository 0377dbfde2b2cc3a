"""Whether an input is fixed, swept, random or solved for, and the change from one to another."""

from typing import Any

import betagrid
from betagrid.client.drafting import search_range
from betagrid_ui.form.draft import Draft
from betagrid_ui.form.notation import sweep_from_text

SOLVED = "Solve for"
_MODES = {"Fixed": (False, False), "Swept": (True, False), "Random": (False, True), "Both": (True, True)}
"""Whether each is swept, and whether it is random. An input that is solved for stays as random as it was."""


def is_in(draft: Draft, section: str, name: str) -> bool:
    return name in (draft.get(section) or {})


def known_variable(draft: Draft, name: str) -> dict[str, Any]:
    """The keys under `random` that the model itself has for an input, if any."""
    return dict(getattr(betagrid.describe_model(draft.get("model")), "known_variables", {}).get(name, {}))


def is_random_by_default(draft: Draft, name: str) -> bool:
    """Whether it is a model factor that a reliability study leaves unsaid, and therefore makes random."""
    if draft.get("solve", "for") == name or any(is_in(draft, key, name) for key in ("inputs", "sweep", "random")):
        return False
    analysis = draft.get("analysis", "method") or draft.get("analysis")
    methods = draft.get("sweep", "analysis") or draft.get("sweep", "analysis.method") or analysis
    is_for_reliability = methods != "deterministic" if methods else draft.get("random")
    return bool(is_for_reliability and known_variable(draft, name))


def mode_of(draft: Draft, name: str) -> str:
    if draft.get("solve", "for") == name:
        return SOLVED
    if is_random_by_default(draft, name):
        return "Random"
    return next(
        mode for mode, means in _MODES.items() if means == (is_in(draft, "sweep", name), is_in(draft, "random", name))
    )


def modes_for(draft: Draft, spec: Any) -> list[str]:
    is_number = isinstance(spec, betagrid.Number)
    varies = is_in(draft, "random", spec.name) or (is_number and spec.varies and not spec.whole)
    modes = [mode for mode, (_, is_random) in _MODES.items() if varies or not is_random]
    return [*modes, SOLVED] if is_number or mode_of(draft, spec.name) == SOLVED else modes


def set_mode(draft: Draft, spec: Any, mode: str) -> None:
    """What a change of mode takes out of the study is set aside, and comes back with that mode."""
    name, fixed = spec.name, draft.get("inputs", spec.name)
    swept, random = (False, is_in(draft, "random", name)) if mode == SOLVED else _MODES[mode]
    for section, wanted, start in (
        ("sweep", swept, _first_sweep(spec, fixed)),
        ("random", random, known_variable(draft, name) or {"cov": 0.1}),
        ("inputs", not swept, fixed),
    ):
        if is_in(draft, section, name) and not wanted:
            draft.set_aside[section, name] = draft.get(section, name)
            draft.put(None, section, name)
        elif wanted and not is_in(draft, section, name):
            aside = draft.set_aside.pop((section, name), start)
            draft.put(start if section == "sweep" and _is_several(fixed) else aside, section, name)
    if mode == "Fixed" and known_variable(draft, name) and not is_in(draft, "inputs", name):
        draft.put(spec.default, "inputs", name)  # or a reliability study would take it as random all the same
    if draft.get("observed"):  # the field for the tested value takes the place of that for the fixed one
        draft.revision += 1
    if mode == SOLVED or mode_of(draft, name) == SOLVED:
        solve_for(draft, name if mode == SOLVED else "")


def _is_several(fixed: Any) -> bool:
    """As when a sweep was typed before the input was made a swept one."""
    return isinstance(fixed, str) and sweep_from_text(fixed) != [fixed]


def _first_sweep(spec: Any, fixed: Any) -> Any:
    if isinstance(spec, betagrid.Table):
        return {"case 1": fixed or []}
    if isinstance(spec, betagrid.Choice):
        return list(spec.options)
    if _is_several(fixed):
        return sweep_from_text(fixed)
    return [value] if (value := spec.default if fixed is None else fixed) is not None else []


def solve_for(draft: Draft, name: str) -> None:
    """With no name, the study solves for nothing. Its target stays either way."""
    before, target = draft.get("solve") or {}, draft.target
    if name:
        aim = {key: before[key] for key in ("beta", "margin", "limit_state") if key in before}
        if not aim and not draft.get("random"):
            aim = {"margin": 0}
        elif not aim and target is not None:
            aim = {"beta": target}
        between = search_range(draft.document, draft.files, name)
        draft.put({"for": name, **({"between": between} if between else {}), **aim}, "solve")
    else:
        draft.put(None, "solve")
        if draft.target != target:
            draft.put(target, "target_beta")
    draft.revision += 1
