"""Whether an input is fixed, swept, random or solved for, and the change from one to another."""

from collections.abc import Callable
from typing import Any

import betagrid
from betagrid.client.drafting import USUAL_CLASS, search_range
from betagrid.views.labels import capital, label_of
from betagrid_ui.form.draft import Draft, site_rule
from betagrid_ui.form.life_switch import fit_to_life, keep_life_possible
from betagrid_ui.form.notation import sweep_from_text
from betagrid_ui.form.rows import gives_value_of

SOLVED = "Solve for"
_MODES = {"Fixed": (False, False), "Swept": (True, False), "Random": (False, True), "Both": (True, True)}
"""Each mode as (is swept, is random). Solving for an input does not change whether it is random."""


def known_variable(draft: Draft, name: str) -> dict[str, Any]:
    """The model's default distribution for an input, as keys under `random`. Empty if it has none."""
    return dict(draft.model.known_variables.get(name, {}))


def is_random_by_default(draft: Draft, name: str) -> bool:
    """Whether the input is a model factor that a reliability study does not mention, and so makes random."""
    if draft.get("solve", "for") == name or any(draft.has(key, name) for key in ("inputs", "sweep", "random")):
        return False
    # `Grid.is_for_reliability` needs a valid study, and a draft is often unfinished.
    method = draft.get("sweep", "analysis") or draft.get("analysis", "method")
    return bool(known_variable(draft, name) and (method != "deterministic" if method else draft.get("random")))


def value_path(draft: Draft, name: str) -> tuple[str, str]:
    """The path of an input's value in the study."""
    rule = site_rule(draft.model) if draft.has("ground", name) else None
    return "ground" if rule and name in rule.inputs_under_ground else "inputs", name


def default_of(draft: Draft, spec: Any) -> Any:
    """An input's default. A stored study has the defaults that it was submitted with."""
    return spec.default if (stored := draft.get("defaults", spec.name)) is None else stored


def was_tested_at_its_value(draft: Draft, name: str) -> bool:
    """Whether an observation takes this input from `inputs`, also while it is swept or solved for."""
    observed = draft.get("observed")
    return isinstance(observed, list) and not all(gives_value_of(entry, name) for entry in observed)


def mode_of(draft: Draft, name: str) -> str:
    if draft.get("solve", "for") == name:
        return SOLVED
    if is_random_by_default(draft, name):
        return "Random"
    has = draft.has("sweep", name), draft.has("random", name)
    return next(mode for mode, means in _MODES.items() if means == has)


def modes_for(draft: Draft, spec: Any) -> list[str]:
    is_number = isinstance(spec, betagrid.Number)
    varies = draft.has("random", spec.name) or (is_number and spec.varies and not spec.whole)
    modes = [mode for mode, (_, is_random) in _MODES.items() if varies or not is_random]
    return [*modes, SOLVED] if is_number else modes


def set_mode(draft: Draft, spec: Any, mode: str) -> None:
    """Change an input's mode. What that removes is set aside, and is restored if the user changes back."""
    name, before, known = spec.name, mode_of(draft, spec.name), known_variable(draft, spec.name)
    if mode == SOLVED:
        solve_for(draft, name)
        return
    if before == SOLVED:
        solve_for(draft, "")
    swept, random = _MODES[mode]
    path, was_random = value_path(draft, name), draft.has("random", name)
    if swept and _is_several(fixed := draft.get(*path)):
        draft.put(None, *path)
        draft.set_aside["sweep", name] = sweep_from_text(fixed)
    if before == SOLVED and draft.has("random", name) and not random:
        draft.remark = f"{capital(label_of(spec))} is no longer random. To keep its scatter, choose Random."
    _set_present(draft, "sweep", name, swept, lambda: _first_sweep(draft, spec))
    _set_present(draft, "random", name, random, lambda: known or {"cov": 0.1})
    if swept:
        _keep_value_only_as_tested(draft, spec)
    elif known and random:  # it has a mean of its own
        _set_present(draft, "inputs", name, False)
    else:
        # A model factor without a value would be random all the same.
        _set_present(draft, *value_path(draft, name), True, lambda: default_of(draft, spec) if known else None)
    if random and not was_random:
        fit_to_life(draft, name)
    elif was_random and not random:
        keep_life_possible(draft)


def _set_present(draft: Draft, section: str, name: str, wanted: bool, start: Callable[[], Any] = lambda: None) -> None:
    if draft.has(section, name) and not wanted:
        draft.set_aside["inputs" if section == "ground" else section, name] = draft.get(section, name)
        draft.put(None, section, name)
    elif wanted and not draft.has(section, name):
        aside = draft.set_aside.pop((section, name), None)
        draft.put(start() if aside is None else aside, section, name)


def _keep_value_only_as_tested(draft: Draft, spec: Any) -> None:
    """Remove the value of a swept or solved input, unless an observation needs it as the tested value."""
    is_tested = was_tested_at_its_value(draft, spec.name)
    _set_present(draft, *value_path(draft, spec.name), False)
    if is_tested and draft.has("random", spec.name):
        draft.remark = (
            f"As the {label_of(spec)} is random, the test cannot keep a value of its own here. Give it under Observed, "
            f"in the column At, as “{spec.name}: …”."
        )
    elif is_tested and not isinstance(spec, betagrid.Table):
        _set_present(draft, "inputs", spec.name, True, lambda: default_of(draft, spec))


def _is_several(fixed: Any) -> bool:
    """Whether a fixed value is really a sweep, typed before the mode was changed."""
    return isinstance(fixed, str) and sweep_from_text(fixed) != [fixed]


def _first_sweep(draft: Draft, spec: Any) -> Any:
    fixed = draft.get(*value_path(draft, spec.name))
    if isinstance(spec, betagrid.Table):
        return {"case 1": fixed or []}
    if isinstance(spec, betagrid.Choice):
        return list(spec.options)
    return [value] if (value := default_of(draft, spec) if fixed is None else fixed) is not None else []


def solve_for(draft: Draft, name: str) -> None:
    """Solve for the input `name`, or for nothing if that is empty. The target stays."""
    before, target = draft.get("solve") or {}, draft.target
    declared = {spec.name: spec for spec in draft.model.inputs}
    draft.put(None, "solve")
    if draft.target != target:
        draft.put(target, "target_beta")
    if before.get("for") in list(declared) and not draft.has("sweep", before["for"]):
        _set_present(draft, "inputs", before["for"], True)
    if not name:
        return
    aim = {key: before[key] for key in ("beta", "margin", "remaining_life", "limit_state") if key in before}
    if aim.keys() <= {"limit_state"}:
        if target is None and draft.years:
            draft.put(USUAL_CLASS, "target_beta")
        if draft.target is not None or not draft.get("random"):
            aim |= {"margin": 0} if draft.target is None else {"beta": draft.target_number}
    if name in declared:
        _set_present(draft, "sweep", name, False)
        _set_present(draft, "inputs", name, True)
    draft.put({"for": name, **aim}, "solve")
    draft.propose_range(search_range(draft.document, draft.files, name))
    if name in declared:
        _keep_value_only_as_tested(draft, declared[name])


def check_size(draft: Draft, size: float) -> None:
    """Replace the solve by this value of its input. The input's scatter and the target stay."""
    name = draft.get("solve", "for")
    solve_for(draft, "")
    if name.startswith("random."):
        draft.put(size, "random", *name.removeprefix("random.").rsplit(".", 1))
    elif was_tested_at_its_value(draft, name) and draft.has("inputs", name):
        draft.put([size], "sweep", name)
        draft.remark = "The size to check is a sweep of one value, so that the test keeps the size that was tested."
    else:
        draft.put(size, "inputs", name)
