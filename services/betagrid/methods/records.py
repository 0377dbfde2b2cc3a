"""Typed records: all that a method hands from one process, or one round, to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, dataclass_transform


@dataclass_transform(frozen_default=True, eq_default=False)
class Record:
    """A frozen dataclass that can be stored. Change one with `dataclasses.replace`.

    Its fields hold numbers, arrays, text, ranges, tuples, mappings by name, methods and other records. The names of the
    class and of its fields are stored, so renaming one changes the shard format.
    """

    kinds: ClassVar[dict[str, type["Record"]]] = {}
    """By name. A stored file can make nothing but these."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)
        taken = Record.kinds.setdefault(cls.__name__, cls)
        if taken.__module__ != cls.__module__:
            raise TypeError(f"{taken.__module__} has a record named {cls.__name__} already. Rename this one.")
        Record.kinds[cls.__name__] = cls

    def field_values(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def merge(self, later: Self) -> Self:
        """The record of these samples and of those that follow them. Work that is split across shards needs it."""
        raise NotImplementedError(f"{type(self).__name__} does not say how it merges.")


class Sums(Record):
    """A record that merges field by field: numbers and arrays add up, records merge, and mappings do so key by key."""

    def merge(self, later: Self) -> Self:
        return type(self)(**add_by_key(self.field_values(), later.field_values()))


def add_by_key(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """A key that only one of the two has keeps its value."""
    totals = dict(earlier)
    for key, value in later.items():
        totals[key] = _added(earlier[key], value) if key in earlier else value
    return totals


def _added(earlier: Any, later: Any) -> Any:
    if earlier is None or later is None:
        return later if earlier is None else earlier
    if isinstance(earlier, Record):
        return earlier.merge(later)
    if isinstance(earlier, Mapping):
        return add_by_key(earlier, later)
    return earlier + later
