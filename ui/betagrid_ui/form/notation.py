"""Converts a study's values to a field's text and back. Invalid text is kept, so that the check can report it."""

import json
import re
from typing import Any

import betagrid
from betagrid.units import without_separators

_RANGE = re.compile(r"(.+?) to (.+?) in (\S+)( log)?")
_AGES = re.compile(r"at(?: ages?)? (.+)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*([^\d\s.,].*)")


def to_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(value, ensure_ascii=False)


def from_text(text: str | None) -> Any:
    if not (text := without_separators((text or "").strip())):
        return None
    try:
        # YAML would drop whatever follows a # as a comment.
        return text if "#" in text and text[0] not in "[{" else betagrid.parse_study(f"value: {text}")["value"]
    except betagrid.InputError:
        return text


def renews_to_text(renews: Any) -> str:
    if isinstance(renews, list) and renews_from_text(text := f"at age {sweep_to_text(renews)}") == renews:
        return text
    return to_text(renews)


def renews_from_text(text: str) -> Any:
    """Parse a period such as `1` or `1 day`, or `never`, or `at age 30, 60`."""
    return sweep_from_text(ages[1]) if (ages := _AGES.fullmatch(text.strip())) else from_text(text)


def renews_words(renews: Any) -> str:
    """Say when a variable is drawn anew."""
    if isinstance(renews, int | float):
        return "every year" if renews == 1 else f"every {renews:g} years"
    text = renews_to_text(renews)
    return text if isinstance(renews, list) or text == "never" else f"every {text.removeprefix('1 ')}"


def sweep_to_text(values: Any) -> str:
    if isinstance(values, list) and all(isinstance(value, str | int | float) for value in values):
        text = ", ".join(map(to_text, values))
    elif isinstance(values, dict) and {"from", "to", "count"} <= values.keys():
        text = "{} to {} in {}".format(*(to_text(values[key]) for key in ("from", "to", "count")))
        if values.get("spacing") == "log":
            text += " log"
    else:
        return to_text(values)
    return text if sweep_from_text(text) == values else to_text(values)


def sweep_from_text(text: str | None) -> Any:
    """Parse `1, 2, 3`, or `1 to 3 in 5` with an optional `log`, or `all`, or YAML in brackets."""
    text = (text or "").strip()
    if text == "all" or text[:1] == "{" or (text[:1] == "[" and isinstance(from_text(text), list)):
        return from_text(text)
    if match := _RANGE.fullmatch(text):
        ends = dict(
            zip(("from", "to", "count"), [*_in_one_unit([match[1], match[2]]), from_text(match[3])], strict=True)
        )
        return ends | ({"spacing": "log"} if match[4] else {})
    # A comma between digits may mark decimals or thousands, so it never separates values.
    items: list[str] = []
    for item in re.split(r"(?<!\d),|,(?!\d)", text):
        if items and sum(map(items[-1].count, "([")) > sum(map(items[-1].count, ")]")):  # within a formula or a list
            items[-1] += f",{item}"
        elif item.strip():
            items.append(item)
    return _in_one_unit(items)


def _in_one_unit(items: list[str]) -> list[Any]:
    """Parse values. A unit after only the last one applies to all, as in `30, 40, 50 ft`."""
    values = [from_text(item) for item in items]
    last = _WITH_UNIT.fullmatch(values[-1]) if values and isinstance(values[-1], str) else None
    if last and all(isinstance(value, int | float) for value in values[:-1]):
        return [*(f"{value} {last[1]}" for value in values[:-1]), values[-1]]
    return values
