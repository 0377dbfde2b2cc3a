"""The description of a frame. Node n moves along x, along y (up) and turns in freedoms 3n, 3n + 1 and 3n + 2.

What differs between samples stands in the rows of a table of properties. Members name their rows, so that any number
of them can share one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from betagrid.arrays import Array


class Frame(NamedTuple):
    nodes: Array
    """(nodes, 2): x and y."""
    beams: Array
    """(beams, 7): two nodes, then the rows of modulus, area, inertia and two downward loads per length."""
    stays: Array
    """(stays, 5): two nodes, then the rows of modulus, area and initial tension."""
    loads: Array
    """(loads, 2): a freedom, and the row of a force or moment against it (so downward, on y)."""
    supports: Array
    """The freedoms that are held."""
    chords: Array
    """(beams + stays, 3): each member's run, rise and length."""
    stay_unit_weight: float
    nonlinear: bool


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
    points = np.array(nodes, dtype=float)
    beam_table, stay_table, load_table = (
        np.array(rows, dtype=np.int64).reshape(-1, width) for rows, width in ((beams, 7), (stays, 5), (loads, 2))
    )
    ends = np.concatenate([beam_table[:, :2], stay_table[:, :2]])
    spans = points[ends[:, 1]] - points[ends[:, 0]]
    chords = np.column_stack([spans, np.hypot(*spans.T)])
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
