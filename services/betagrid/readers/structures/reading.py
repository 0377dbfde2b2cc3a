"""What the reader is told, and the notes that it gathers."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from betagrid.errors import InputError, suggest
from betagrid.models.contract import Table
from betagrid.readers.data import read_options
from betagrid.readers.measures import factor, why_not

PLANES = ("xy", "xz", "xz_down")
_BASE_UNITS = {"length": "m", "force": "kN"}


@dataclass(frozen=True)
class Options:
    decimal: str | None
    encoding: str | None
    units: Mapping[str, str]
    plane: str | None
    cases: Mapping[str, str | None] | None
    """The load patterns to take, each with dead or live if the user said which."""


@dataclass
class Reading:
    tables: Mapping[str, Table]
    options: Options
    notes: list[str] = field(default_factory=list)
    lists: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Items that make one note together, by the words that it starts with."""

    def all_notes(self) -> list[str]:
        listed = [f"{start}: {'; '.join(dict.fromkeys(items))}." for start, items in self.lists.items()]
        return list(dict.fromkeys(self.notes + listed))


def checked_options(given: Mapping[str, Any]) -> Options:
    known = [option.name for option in fields(Options)]
    for name in given:
        if name not in known:
            raise InputError(str(name), f"there is no such option. {suggest(name, known)}")
    shared = read_options({name: given.get(name) for name in ("decimal", "encoding", "units")})
    for kind, unit in shared.units.items():
        if kind not in _BASE_UNITS:
            raise InputError(f"units.{kind}", "units takes length and force. Give any other in its heading.")
        if not factor(unit, _BASE_UNITS[kind]):
            raise InputError(f"units.{kind}", f"the {kind} {why_not(unit, _BASE_UNITS[kind])}. Give another.")
    if (plane := given.get("plane")) not in (None, *PLANES):
        raise InputError("plane", f"{plane!r:.60} is not a plane. Choose from: {', '.join(PLANES)}.")
    return Options(shared.decimal, shared.encoding, shared.units, plane, _checked_cases(given.get("cases")))


def _checked_cases(given: Any) -> dict[str, str | None] | None:
    if given is None:
        return None
    names = given if isinstance(given, Mapping | list | tuple) else [given]
    if all(isinstance(name, str | int) for name in names):
        cases = {str(name): given[name] if isinstance(given, Mapping) else None for name in names}
        if all(case in (None, "dead", "live") for case in cases.values()):
            return cases
    raise InputError("cases", "expected load patterns, such as [DEAD, SDL] or {LC1: dead, LC2: live}.")
