"""Switches a study's service life on and off, with all that depends on it, and says what that changed."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import betagrid
from betagrid.client.drafting import LIFE_YEARS, OF_MAXIMA, class_named, names_used, serves_a_life
from betagrid.formatting import listed
from betagrid.units import number_in
from betagrid.views.labels import capital, plain_words
from betagrid.views.plain_text import method_words, names_of
from betagrid_ui.form.draft import Draft

USUAL_YEARS = 50
_LAST_SWITCH = "life", "last switch"
_LAST_YEARS = "life", "last years"
_IS_SUSPENDED = "life", "is suspended"
"""Keys of `Draft.set_aside`. A life is suspended if the form switched it off because the study could not have one."""
Change = tuple[tuple[str, ...], Any, Any]
"""A path in the study, with its value before and after."""


def switch_life(draft: Draft, is_on: bool) -> None:
    """Reverse the last switch as far as the user has not edited its changes, and then fit the rest of the study."""
    before = draft.copy()
    draft.set_aside.pop(_IS_SUSPENDED, None)
    _reverse(draft, draft.set_aside.get(_LAST_SWITCH, ()))
    if is_on:
        _add_life(draft)
    else:
        _remove_life(draft, before)
    draft.set_aside[_LAST_SWITCH] = tuple(_changes(before.document, draft.document))
    draft.remark = " ".join((_remarks_on_adding if is_on else _remarks_on_removing)(before, draft))


def keep_life_possible(draft: Draft) -> None:
    """Suspend a life that the study can no longer have, and bring it back once it can."""
    obstacle, remark = (
        _obstacle(draft),
        draft.remark if draft.states and draft.remark != draft.states[-1].remark else "",
    )
    if draft.get("life") and obstacle:
        switch_life(draft, False)
        draft.set_aside[_IS_SUSPENDED] = True
        draft.remark = f"{remark} {obstacle} {draft.remark}".strip()
    elif draft.set_aside.get(_IS_SUSPENDED) and not obstacle:
        switch_life(draft, True)
        draft.remark = f"{remark} {draft.remark}".strip()


def fit_to_life(draft: Draft, name: str) -> None:
    """Fit a variable that has just become random, or has come back from before a switch, to the life or its lack."""
    keep_life_possible(draft)
    _renew_if_a_load(draft, name)
    if not draft.get("life") and draft.get("random", name, "renews") not in (None, "never"):
        years = draft.set_aside.get(_LAST_YEARS) or USUAL_YEARS
        draft.put(_as_a_maximum(draft.get("random", name), years), "random", name)
        draft.remark = "The service life is off, so this variable is no longer renewed. See it under Random variables."


def _renew_if_a_load(draft: Draft, name: str) -> None:
    """In a life, draw a load anew every year, unless the study says how it is renewed."""
    entry = _variables(draft).get(name)
    if not draft.get("life") or entry is None or "renews" in entry or not _is_a_load(draft, name):
        return
    if entry.get("maximum_of") in (None, 1) or _years_of_maximum(entry):
        draft.put({key: value for key, value in entry.items() if key != "maximum_of"} | {"renews": 1}, "random", name)


def _variables(draft: Draft) -> dict[str, dict[str, Any]]:
    return {name: entry for name, entry in (draft.get("random") or {}).items() if isinstance(entry, dict)}


def _is_a_load(draft: Draft, name: str) -> bool:
    if draft.get("random", name, "distribution") in OF_MAXIMA or draft.get("random", name, "maximum_of"):
        return True
    with suppress(LookupError, betagrid.InputError):  # a frame's loads are known only once its tables are valid
        return draft.model.is_a_live_load(draft.preview.design if draft.preview else {}, name)
    return False


def _years_of_maximum(entry: dict[str, Any]) -> int | None:
    """A variable's `maximum_of`, if that can be a number of years."""
    draws = entry.get("maximum_of")
    return draws if isinstance(draws, int) and 1 < draws <= LIFE_YEARS and "renews" not in entry else None


def _names_in_use(draft: Draft) -> set[str]:
    """The names that the model declares, and those that the study's expressions use."""
    formulas = [text for key in ("outputs", "limit_states") for text in (draft.get(key) or {}).values()]
    names = {spec.name for spec in draft.model.inputs} | {*re.findall(r"[\w.]+", " ".join(map(str, formulas)))}
    return names | names_used([draft.get(key) for key in ("inputs", "random", "sweep", "observed")])


def _unfit_analysis(draft: Draft) -> str:
    """Name the part of the analysis that cannot serve a life. Empty if there is none."""
    if not serves_a_life(method := draft.get("analysis", "method")):
        return f"method {method_words(str(method))}"
    return "" if draft.get("analysis", "surrogate") in (None, False) else "a surrogate"


def _obstacle(draft: Draft) -> str:
    if unfit := _unfit_analysis(draft):
        return f"{capital(unfit)} cannot serve a life."
    renewed = [name for name, entry in _variables(draft).items() if "renews" in entry or _is_a_load(draft, name)]
    if renewed or _swept_renewals(draft) or (draft.get("random") and "age" in _names_in_use(draft)):
        return ""
    return "No random load is left to change over the years."


def _swept_renewals(draft: Draft) -> list[str]:
    return [key for key in draft.get("sweep") or () if re.fullmatch(r"random\..+\.renews", key)]


def _add_life(draft: Draft) -> None:
    if not draft.get("life"):
        years = filter(None, map(_years_of_maximum, _variables(draft).values()))
        draft.put({"until": max(years, default=USUAL_YEARS)}, "life")
    for name in _variables(draft):
        _renew_if_a_load(draft, name)
    for section in ("inputs", "sweep"):
        draft.put(None, section, "age")
    if not serves_a_life(draft.get("analysis", "method")):
        draft.put(None, "analysis")
    elif _unfit_analysis(draft):
        draft.put(None, "analysis", "surrogate")


def _remove_life(draft: Draft, before: Draft) -> None:
    """Remove the life. Its loads become their maxima over the same years, so that β keeps its period."""
    used = _names_in_use(draft)
    draft.put(None, "life")
    draft.set_aside[_LAST_YEARS] = before.years
    for name, entry in _variables(draft).items():
        if entry.get("renews") not in (None, "never"):
            draft.put(_as_a_maximum(entry, before.years or USUAL_YEARS), "random", name)
    for key in _swept_renewals(draft):
        draft.put(None, "sweep", key)
    for name in used - _names_in_use(draft):  # such as the age of a replacement, which would now be refused as a typo
        for section in ("inputs", "sweep"):
            draft.put(None, section, name)
    if "age" not in used:
        _remove_dates(draft)
    elif not (draft.has("inputs", "age") or draft.has("sweep", "age")):
        draft.put({"age": before.get("life", "until") or USUAL_YEARS, **(draft.get("inputs") or {})}, "inputs")
    if class_named(draft.get("target_beta")):
        draft.put(before.target_number, "target_beta")
    if draft.get("solve", "remaining_life") is not None:
        draft.put(None, "solve", "remaining_life")
        draft.put(before.target_number, "solve", "beta")


def _as_a_maximum(entry: dict[str, Any], years: int) -> dict[str, Any]:
    lasting = {key: value for key, value in entry.items() if key != "renews"}
    with suppress(betagrid.InputError, ArithmeticError, ValueError):  # a list of ages has no period
        period = number_in("year", entry["renews"], "")
        each = number_in("", entry.get("maximum_of", 1), "")
        draws = each * (round(1 / period) * years if period < 1 else math.ceil(years / period))
        if "return_period" in entry and period != each:  # without renews, it counts draws instead of years
            exceeded = 1 - (1 - 1 / number_in("year", entry["return_period"], "")) ** (period / each)
            lasting["return_period"] = float(f"{1 / exceeded:.6g}")
        lasting["maximum_of"] = int(draws) if draws.is_integer() else draws
    return lasting


def _remove_dates(draft: Draft) -> None:
    def undated(entry: Any) -> Any:
        if not isinstance(entry, dict) or not isinstance(entry.get("at"), dict):
            return entry
        at = {name: value for name, value in entry["at"].items() if name != "age"}
        return {key: value for key, value in (entry | {"at": at}).items() if value != {}}

    if isinstance(observed := draft.get("observed"), list):
        draft.put([undated(entry) for entry in observed], "observed")


def _changes(before: dict[str, Any], after: dict[str, Any]) -> Iterator[tuple[Change, ...]]:
    """Yield the differences between two studies, in groups that can only be reversed together."""

    def differing(old: Any, new: Any, *path: str) -> tuple[Change, ...]:
        old, new = old or {}, new or {}
        return tuple(((*path, key), old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key))

    for (section,), old, new in differing(before, after):
        if section in ("inputs", "sweep"):
            yield from ((change,) for change in differing(old, new, section))
        elif section == "random":
            yield from (differing(first, second, *path) for path, first, second in differing(old, new, section))
        elif section != "description":
            yield differing(old, new, section) if section == "solve" else (((section,), old, new),)


def _reverse(draft: Draft, groups: tuple[tuple[Change, ...], ...]) -> None:
    for group in groups:
        is_there = all(draft.get(*path[:-1]) for path, _, _ in group if path[0] in ("random", "solve"))
        if is_there and all(draft.get(*path) == after for path, _, after in group):
            for path, before, _ in group:
                draft.put(before, *path)


def _named(draft: Draft, is_meant: Callable[[str], bool]) -> str:
    """List the random variables that are meant, as the form calls them."""
    labels = names_of(draft.model)
    return listed([labels.get(name) or plain_words(name) for name in _variables(draft) if is_meant(name)])


def _remarks_on_adding(before: Draft, draft: Draft) -> Iterator[str]:
    yield f"The service life is on, so β is for {draft.years} years." if draft.years else "The service life is on."

    def is_now_yearly(name: str) -> bool:
        return draft.get("random", name, "renews") == 1 and before.get("random", name, "renews") is None

    if loads := _named(draft, is_now_yearly):
        yield f"Drawn anew every year: {loads}. Check that each distribution describes the worst of one year."
    if before.has("inputs", "age") or before.has("sweep", "age"):
        yield "The age now runs through all the years."
    if unfit := _unfit_analysis(before):
        yield f"{capital(unfit)} cannot serve a life, and is switched off."
    if before.get("solve") != draft.get("solve"):
        yield "The solve aims at a remaining life again."


def _remarks_on_removing(before: Draft, draft: Draft) -> Iterator[str]:
    yield "The service life is off."
    ended = [name for name in _variables(draft) if before.get("random", name, "renews") not in (None, "never")]
    maxima = [name for name in ended if draft.get("random", name, "maximum_of")]
    if loads := _named(draft, maxima.__contains__):
        yield f"Now the largest of all its draws: {loads}."
    if once := _named(draft, lambda name: name in ended and name not in maxima):
        yield f"Now drawn only once, so that β is for one draw: {once}."
    if before.get("life", "survived"):
        yield "The years survived no longer count."
    if draft.has("inputs", "age"):
        yield f"The age is fixed at {draft.get('inputs', 'age')}, under Inputs."
    if swept := [key for key in before.get("sweep") or () if not draft.has("sweep", key)]:
        yield f"No longer swept: {listed(swept)}."
    if before.get("observed") != draft.get("observed"):
        yield "The observations have lost their ages."
    if before.get("solve") != draft.get("solve"):
        yield f"The solve aims at β = {draft.get('solve', 'beta')}, and not at a remaining life."
    elif draft.target is None:
        yield "There is no verdict until you give a target β."
    if before.years and draft.target is not None:
        yield f"The target β of {draft.target} was for {before.years} years."
