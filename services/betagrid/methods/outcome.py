"""What a method makes of a grid point in the end: the result's variables, a status, and the flags that were raised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.records import Record, Sums
from betagrid.models.contract import Flag, Status


@dataclass(frozen=True)
class Field:
    """A variable of the result, with the dimensions that follow the sweep's."""

    dims: tuple[str, ...]
    unit: str
    help: str
    words: tuple[str, ...] = ()
    """If there are any, the values are indices into these."""
    boolean: bool = False


class MomentFlag(Flag):
    """It bears on means and deviations, and on no β or pf."""


class RaisedFlags(Sums):
    """By name. The values are arrays of truths, whose sum is their `or`. `ProblemSpec` has the ways to make one."""

    general: Mapping[str, Array] = field(default_factory=dict)
    by_limit_state: Mapping[str, Array] = field(default_factory=dict)
    """Each with a truth for every limit state, and for the system where there is one."""


class Outcome(Record):
    """One grid point's answer. An array may be shorter than its field: the rest is NaN, as is a field left out."""

    values: Mapping[str, Any]
    status: int = Status.OK
    flags: RaisedFlags = RaisedFlags()
    reason: str = ""
    """For a status that needs one. It becomes a note of the result."""


class OutcomeTable(Record):
    """The outcomes of many grid points. Every array has the points as its first axis."""

    values: Mapping[str, Array]
    status: Array
    flags: RaisedFlags = RaisedFlags()

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> Self:
        rows = range(len(outcomes))
        return cls(
            _stacked(rows, [each.values for each in outcomes], len(rows), np.nan),
            np.array([each.status for each in outcomes], dtype=np.int8),
            _stacked_flags(rows, [each.flags for each in outcomes], len(rows)),
        )

    @classmethod
    def joined(cls, rows: Sequence[Array], tables: Sequence[Self]) -> Self:
        """Each table fills its own rows."""
        status = np.empty(sum(map(len, rows)), dtype=np.int8)
        for own, table in zip(rows, tables, strict=True):
            status[own] = table.status
        return cls(
            _stacked(rows, [table.values for table in tables], len(status), np.nan),
            status,
            _stacked_flags(rows, [table.flags for table in tables], len(status)),
        )

    @classmethod
    def blank(cls, points: int, status: int) -> Self:
        return cls({}, np.full(points, status, dtype=np.int8))

    def row(self, index: int) -> Outcome:
        def own(arrays: Mapping[str, Array]) -> dict[str, Array]:
            return {name: values[index] for name, values in arrays.items()}

        flags = RaisedFlags(own(self.flags.general), own(self.flags.by_limit_state))
        return Outcome(own(self.values), self.status[index], flags)


def _stacked_flags(rows: Sequence[Any], parts: Sequence[RaisedFlags], points: int) -> RaisedFlags:
    return RaisedFlags(
        _stacked(rows, [part.general for part in parts], points, False),
        _stacked(rows, [part.by_limit_state for part in parts], points, False),
    )


def _stacked(rows: Sequence[Any], parts: Sequence[Mapping[str, Any]], points: int, blank: Any) -> dict[str, Array]:
    """Each part fills its row, or its array of rows. What it lacks, or has less of than another, stays `blank`."""
    arrays = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        filled = [
            (row, part[name], np.shape(part[name])[np.ndim(row) :])
            for row, part in zip(rows, parts, strict=True)
            if name in part
        ]
        longest = np.max([shape for _, _, shape in filled], axis=0).astype(int)
        arrays[name] = np.full((points, *longest), blank)
        for row, values, shape in filled:
            arrays[name][(row, *map(slice, shape))] = values
    return arrays
