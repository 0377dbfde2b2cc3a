"""The factor on all axial forces at which the frame, as designed, loses its stiffness.

The stiffness has the exact stability functions, so one element a member is enough. The frame stands at a factor if
that matrix is positive definite and no member has buckled between held ends. That is Wittrick and Williams' count of
the modes below it, at zero.
"""

import numpy as np

from betagrid.arrays import Array
from betagrid.models.compiling import kernel_in_place
from betagrid.models.frame.kernel.assembly import Scratch, State, start_matrix, state_in
from betagrid.models.frame.kernel.beams import BeamLaw
from betagrid.models.frame.kernel.chords import chord_motion
from betagrid.models.frame.kernel.layout import BAR, BEAM, Frame
from betagrid.models.frame.kernel.properties import AREA, INERTIA, LOSS, MODULUS, UNIT_WEIGHT, Properties, gather
from betagrid.models.frame.kernel.sparse import Pattern, factorise
from betagrid.models.frame.kernel.stability_functions import BUCKLED, stability_function
from betagrid.models.frame.kernel.stays import stay_slope
from betagrid.models.frame.kernel.tangents import add_beam_tangent, add_tie_tangent, beam_tangent
from betagrid.models.lane_tables import as_table, table
from betagrid.models.lanes import LANES, Lanes, Rows, equation, spread, sqrt, where, window

_REACH = 1e6
"""Factors are sought from one over this up to this. A frame that stands beyond it has none."""
_HALVINGS = 44
"""They leave a relative error of 2e-12, which is small enough for FORM's differences."""


def buckling_factors(frame: Frame, pattern: Pattern, properties: Properties, axial: Array) -> Array:
    """For each member's (members, samples) mean axial force."""
    factors = _greatest_that_stands(frame, pattern, properties, axial, _HALVINGS)
    return np.where(factors > 0.999 * _REACH, np.inf, factors)


def stands(frame: Frame, pattern: Pattern, properties: Properties, axial: Array) -> Array:
    """Whether the buckling factor is above 1, which is the first that the search tries."""
    return _greatest_that_stands(frame, pattern, properties, axial, 1) > 0.5


def _greatest_that_stands(frame: Frame, pattern: Pattern, properties: Properties, axial: Array, trials: int) -> Array:
    factors = table(1, properties.samples)
    _bisect(frame, pattern, properties, as_table(axial), trials, factors, Scratch.of(frame, pattern, properties))
    return factors[0, : properties.samples]


@kernel_in_place
def _bisect(
    frame: Frame, pattern: Pattern, properties: Properties, axial: Array, trials: int, factors: Array, scratch: Scratch
) -> None:
    state = state_in(scratch)
    for start in range(0, properties.samples, LANES):
        gather(properties, start, state.given)
        lower, upper = spread(1 / _REACH), spread(_REACH)
        for _ in range(trials):
            factor = sqrt(lower * upper)
            standing = _stands_at(frame, pattern, state, window(axial, start), factor)
            lower, upper = where(standing, factor, lower), where(standing, upper, factor)
        window(factors, start)[0] = lower


@equation
def _stands_at(frame: Frame, pattern: Pattern, state: State, axial: Rows, factor: Lanes) -> Lanes:
    given, zero = state.given, spread(0.0)
    standing = zero == 0.0
    start_matrix(frame, pattern, state)
    for index in range(len(frame.members)):
        member, chord = frame.members[index], frame.chords[index]
        now = chord_motion(chord.run, chord.rise, chord.length, zero, zero, False)
        modulus, area, force = given[member.row + MODULUS] * (1 / chord.length), given[member.row + AREA], axial[index]
        bending_stiffness = modulus * given[member.row + INERTIA]
        if member.kind == BEAM:
            x = factor * force * (-chord.length / 4) / bending_stiffness
            d, inverse_d = stability_function(x)
            on_sway, on_bow = 4.0 * bending_stiffness * d, 4.0 * bending_stiffness * (1.0 - x * inverse_d)
            law = BeamLaw(factor * force, zero, zero, modulus * area, on_sway, on_bow, zero, zero, x)
            add_beam_tangent(pattern, state.matrix, index, beam_tangent(now, law, True))
            standing &= x < BUCKLED
            continue
        remaining, along = 1.0 - given[member.row + LOSS], modulus * area
        if member.kind == BAR:
            # A bar without an inertia has NaN there, and never fails this.
            standing &= ~(-factor * force * chord.length > BUCKLED * remaining * bending_stiffness)
        elif frame.nonlinear:
            weight, sound = area * given[member.row + UNIT_WEIGHT] * chord.run, force / remaining
            along = stay_slope(along * chord.length, weight, sound) * (1 / chord.length)
        add_tie_tangent(pattern, state.matrix, index, now, remaining * along, factor * force * (1 / chord.length))
    return standing & factorise(pattern, state.matrix)
