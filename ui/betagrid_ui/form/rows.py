"""Parts of a study as the rows of a table, and back. Every cell is text."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from betagrid_ui.form.notation import (
    from_text,
    renews_from_text,
    renews_to_text,
    sweep_from_text,
    sweep_to_text,
    to_text,
)

Row = dict[str, str]
TWICE = " (twice)"
_LISTS = ("data", "values", "probabilities")
"""The keys of a random variable that are typed like a sweep."""
_NAMES = ("anew", "same")
_MAPPINGS = ("at", "read")
"""The keys of an observation that are typed as `name: value, name: value`."""


def _keyed(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Make a dict. A repeated name is marked, so that the check refuses it and neither row is lost."""
    mapping: dict[str, Any] = {}
    for name, value in pairs:
        while name in mapping:
            name += TWICE
        mapping[name] = value
    return mapping


def _cells(entry: Mapping[str, Any] | None) -> Row:
    return {key: to_text(value) for key, value in (entry or {}).items()}


def _entry(row: Row, *without: str) -> dict[str, Any]:
    return {key: from_text(text) for key, text in row.items() if text and key not in without}


def pairs_to_rows(mapping: Mapping[str, Any], write: Callable[[Any], str] = to_text) -> list[Row]:
    return [{"name": name, "value": write(value)} for name, value in mapping.items()]


def pairs_from_rows(rows: list[Row], read: Callable[[str], Any] = from_text) -> dict[str, Any]:
    return _keyed((row.get("name", ""), read(row["value"]) if row.get("value") else "") for row in rows)


def random_to_rows(random: Mapping[str, Any]) -> list[Row]:
    def lists(entry: Mapping[str, Any]) -> Row:
        cells = {key: sweep_to_text(entry[key]) for key in _LISTS if isinstance(entry.get(key), list)}
        return cells | ({"renews": renews_to_text(entry["renews"])} if "renews" in entry else {})

    return [{"name": name, **_cells(entry), **lists(entry or {})} for name, entry in random.items()]


def random_from_rows(rows: list[Row]) -> dict[str, Any]:
    def entry(row: Row) -> dict[str, Any]:
        listed = [key for key, text in row.items() if text and (key in _LISTS or (key == "shape" and ", " in text))]
        renews = {"renews": renews_from_text(row["renews"])} if row.get("renews") else {}
        return _entry(row, "name") | {key: sweep_from_text(row[key]) for key in listed} | renews

    return _keyed((row.get("name", ""), entry(row)) for row in rows)


def table_to_rows(table: list[Any]) -> list[Row]:
    return [_cells(entry) for entry in table]


def table_from_rows(rows: list[Row], as_typed: Collection[str] = ()) -> list[Any]:
    """Parse rows. The columns in `as_typed` stay text, even where they look like numbers."""
    entries = (
        {key: row[key] if key in as_typed else value for key, value in _entry(row, "case").items()} for row in rows
    )
    return [entry for entry in entries if entry]


def is_a_reading(entry: Mapping[str, Any]) -> bool:
    """Whether an observation has any key of a reading, and so is not just a load that was held or failed."""
    return not entry.keys() <= {"holds", "fails", "at", *_NAMES}


def gives_value_of(entry: Any, name: str) -> bool:
    """Whether an observation has its own value of an input, or takes it as in service."""
    if not isinstance(entry, Mapping):
        return True
    at, same = entry.get("at"), entry.get("same")
    is_along_a_curve = "file" in entry and name == entry.get("along", "load")
    is_as_in_service = name in (same if isinstance(same, list) else [same])
    return is_along_a_curve or is_as_in_service or (isinstance(at, Mapping) and name in at)


def observed_to_rows(entries: list[Any]) -> list[Row]:
    def cell(key: str, value: Any) -> str:
        if key in _MAPPINGS and isinstance(value, dict):
            plain = ", ".join(f"{name}: {to_text(item)}" for name, item in value.items())
            return plain if from_text(f"{{{plain}}}") == value else to_text(value)
        return sweep_to_text(value) if key in _NAMES and isinstance(value, list) else to_text(value)

    return [{key: cell(key, value) for key, value in entry.items()} for entry in entries]


def observed_from_rows(rows: list[Row]) -> list[Any]:
    def value(key: str, text: str) -> Any:
        if key in _MAPPINGS and not text.startswith("{"):
            return from_text(f"{{{text}}}")
        return sweep_from_text(text) if key in _NAMES else text if key == "file" else from_text(text)

    return [{key: value(key, text) for key, text in row.items() if text} for row in rows]


def dated_to_rows(entries: list[Any]) -> list[Row]:
    """List the observations of a life, with the age from `at` in a column of its own."""

    def split(entry: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(at := entry.get("at"), dict) or "age" not in at:
            return entry
        others = {name: value for name, value in at.items() if name != "age"}
        return {key: value for key, value in (entry | {"age": at["age"], "at": others}).items() if value != {}}

    return observed_to_rows([split(entry) for entry in entries])


def dated_from_rows(rows: list[Row]) -> list[Any]:
    def joined(entry: dict[str, Any]) -> dict[str, Any]:
        if "age" not in entry or not isinstance(at := entry.get("at", {}), dict):
            return entry
        return {key: value for key, value in entry.items() if key != "age"} | {"at": at | {"age": entry["age"]}}

    return [joined(entry) for entry in observed_from_rows(rows)]


def correlations_to_rows(pairs: list[Any]) -> list[Row]:
    return [
        {"first": to_text(first), "second": to_text(second), "coefficient": to_text(rho)}
        for first, second, rho in pairs
    ]


def correlations_from_rows(rows: list[Row]) -> list[Any]:
    pairs = [[row.get("first", ""), row.get("second", ""), from_text(row.get("coefficient"))] for row in rows]
    return [pair for pair in pairs if pair != ["", "", None]]


def cases_to_rows(cases: Mapping[str, Any], to_rows: Callable[[Any], list[Row]]) -> list[Row]:
    """List the rows of all cases. An empty case is a row with only its name."""
    return [{"case": name, **row} for name, case in cases.items() for row in to_rows(case or []) or [{}]]


def cases_from_rows(rows: list[Row], from_rows: Callable[[list[Row]], Any]) -> dict[str, Any]:
    """Group rows into cases. A row without a name belongs to the case above it."""
    grouped: dict[str, list[Row]] = {}
    name = "case 1"
    for row in rows:
        name = row.get("case") or name
        grouped.setdefault(name, []).append(row)
    return {name: from_rows(case) for name, case in grouped.items()}
