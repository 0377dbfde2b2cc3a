"""Where a frame comes to rest once some of its stays have gone slack.

Crossed rods both go slack when the columns beside them shorten. The frame then has no stiffness against sway, and
Newton's method stops. But it only sways until one rod takes hold, and stands there.
"""

from collections.abc import Callable

import numpy as np

from betagrid.arrays import Array
from betagrid.models.frame.kernel.layout import BAR, STAY, Frame
from betagrid.models.frame.kernel.properties import AREA, INERTIA, LOSS, MODULUS, TENSION, TENSION_FACTOR, Properties

Solver = Callable[[Frame, Properties], tuple[Array, Array]]
"""Gives the displacement, and whether each sample has a stable equilibrium there."""
_CHANGES_A_STAY = 3


def resting_shapes(frame: Frame, properties: Properties, solve: Solver) -> tuple[Array, Array]:
    """The displacement at which every stay pulls or is slack, and whether each sample has found one.

    It is an active-set method. The stays act as bars, and the one that pushes hardest is left out, one at a time. If
    the frame cannot stand without that one, it sways the other way, so the others are put back.
    """
    stays, samples = np.flatnonzero(frame.members.kind == STAY), properties.samples
    rows, members = frame.members.row[stays], frame.members.copy()
    members.kind[stays] = BAR
    bars, constant = frame._replace(members=members), properties.constant.copy()
    constant[rows + INERTIA] = np.nan
    loss, shapes = properties.rows(rows + LOSS), np.zeros((frame.freedoms, samples))
    left_out, last = np.zeros(loss.shape, bool), np.full(samples, -1)
    found, going = np.zeros(samples, bool), np.arange(samples)
    for _ in range(_CHANGES_A_STAY * len(stays)):
        own = properties._replace(constant=constant).of_samples(going)
        moved, stands = solve(bars, own.with_rows(rows + LOSS, np.where(left_out, 1, loss)[:, going]))
        strain, is_out = np.where(loss[:, going] < 1, _strains(frame, stays, own, moved), 0), left_out[:, going]
        pushing, taken_hold = np.where(is_out, 0, strain), is_out & (strain > 0)
        settled = stands & (pushing >= 0).all(axis=0) & ~taken_hold.any(axis=0)
        shapes[:, going[settled]], found[going[settled]] = moved[:, settled], True
        worst = np.where(stands, np.where((pushing < 0).any(axis=0), pushing.argmin(axis=0), -1), last[going])
        left_out[:, going] = (is_out & ~taken_hold & stands) | (np.arange(len(stays))[:, None] == worst)
        # Nothing is left to try where the frame falls with all its stays, or with no other left out.
        is_hopeless = ~stands & (is_out.sum(axis=0) <= 1)
        last[going], going = worst, going[~settled & ~is_hopeless]
        if not going.size:
            break
    return shapes, found


def _strains(frame: Frame, stays: Array, properties: Properties, moved: Array) -> Array:
    """Of straight stays, from their unstressed length."""
    members, chords = frame.members[stays], frame.chords[stays, None]
    modulus, area, tension, factor = (
        properties.rows(members.row + row) for row in (MODULUS, AREA, TENSION, TENSION_FACTOR)
    )
    run = chords.run + moved[members.second_x] - moved[members.first_x]
    rise = chords.rise + moved[members.second_y] - moved[members.first_y]
    return np.asarray(np.hypot(run, rise) / chords.length - 1 + tension * factor / (modulus * area))
