"""The description of a frame. Node n moves along x, along y (up) and turns in freedoms 3n, 3n + 1 and 3n + 2.

What differs between samples stands in the rows of a table of properties. Members name their rows, so that any number
of them can share one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured
from numpy.typing import ArrayLike

from betagrid.arrays import Array


def _columns(kind: type, *names: str) -> np.dtype[Any]:
    return np.dtype([(name, kind) for name in names])


BEAM = _columns(np.int64, "first", "second", "modulus", "area", "inertia", "dead_load", "live_load")
"""Two nodes, and then rows of the properties. The loads are per length, and downward."""
STAY = _columns(np.int64, "first", "second", "modulus", "area", "initial_tension")
"""Two nodes, and then rows of the properties."""
LOAD = _columns(np.int64, "freedom", "force")
"""A freedom, and the row of a force or moment against it: so downward, on y."""
CHORD = _columns(np.float64, "run", "rise", "length")
"""From a member's first node to its second, as designed."""


class Frame(NamedTuple):
    """Its tables are record arrays, so that a kernel reads `frame.beams[index].area`."""

    nodes: Array
    """(nodes, 2): x and y."""
    beams: Any
    stays: Any
    loads: Any
    supports: Array
    """The freedoms that are held."""
    chords: Any
    """The beams', and then the stays'."""
    stay_unit_weight: float
    nonlinear: bool

    @property
    def member_nodes(self) -> Array:
        """(beams + stays, 2)."""
        return _member_nodes(self.beams, self.stays)


def _member_nodes(*tables: Any) -> Array:
    return np.concatenate([np.column_stack([members.first, members.second]) for members in tables])


def _records(rows: ArrayLike, columns: np.dtype[Any]) -> Any:
    plain = np.array(rows, dtype=columns[0]).reshape(-1, len(columns.names or ()))
    return unstructured_to_structured(plain, columns).view(np.recarray)


def build_frame(
    nodes: ArrayLike,
    *,
    beams: ArrayLike = (),
    stays: ArrayLike = (),
    loads: ArrayLike = (),
    supports: ArrayLike,
    stay_unit_weight: float = 0.0,
    nonlinear: bool,
) -> Frame:
    """Each table has a row for each member or load, with the columns of BEAM, STAY or LOAD."""
    points = np.array(nodes, dtype=float)
    beam_table, stay_table, load_table = _records(beams, BEAM), _records(stays, STAY), _records(loads, LOAD)
    ends = _member_nodes(beam_table, stay_table)
    spans = points[ends[:, 1]] - points[ends[:, 0]]
    chords = _records(np.column_stack([spans, np.hypot(*spans.T)]), CHORD)
    held = np.array(supports, dtype=np.int64)
    return Frame(points, beam_table, stay_table, load_table, held, chords, float(stay_unit_weight), nonlinear)


class Forces(NamedTuple):
    """A frame's forces, with samples as the last axis."""

    axial: Array
    """At both ends of each beam in turn; tension is positive."""
    moment: Array
    """At both ends of each beam in turn; sagging is positive, looking from the first node to the second."""
    tension: Array
    reaction: Array
