"""The members' share of the residual force and of the tangent stiffness, for one vector of samples."""

from typing import NamedTuple

from betagrid.models.frame.blocks import Block, add_block, add_triple, transposed, triple
from betagrid.models.frame.members import (
    BUCKLED,
    LEAST_COSINE,
    TAUT,
    BeamLaw,
    ChordMotion,
    beam_column,
    beam_end_forces,
    chord_motion,
    chord_turn,
    stay_tension,
)
from betagrid.models.frame.sparse import Pattern
from betagrid.models.frame.structure import Frame
from betagrid.models.lanes import Lanes, Rows, equation, spread


class State(NamedTuple):
    properties: Rows
    displacement: Rows
    residual: Rows
    matrix: Rows
    axial: Rows
    moment: Rows
    tension: Rows


class MemberBlocks(NamedTuple):
    """A member's part of the tangent stiffness."""

    first: Block
    second: Block
    joining: Block
    """The second node's rows, with the first node's columns."""


@equation
def add_beams(frame: Frame, pattern: Pattern, state: State, with_tangent: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Returns a measure of the strain energy, where no beam has buckled, and where all are within their law's range."""
    energy, given = spread(0.0), state.properties
    unbuckled = in_range = energy == 0.0
    for index in range(len(frame.beams)):
        beam, chord = frame.beams[index], frame.chords[index]
        first, second, run, rise, length = beam.first, beam.second, chord.run, chord.rise, chord.length
        modulus = given[beam.modulus] * (1.0 / length)
        stretching, bending = modulus * given[beam.area], modulus * given[beam.inertia]
        half_load = (given[beam.dead_load] + given[beam.live_load]) * (length / 2)
        first_x, first_y, first_rotation = triple(state.displacement, first)
        second_x, second_y, second_rotation = triple(state.displacement, second)
        du, dv = second_x - first_x, second_y - first_y

        now = chord_motion(run, rise, length, du, dv, frame.nonlinear)
        turn, turn_cosine = chord_turn(run, rise, length, du, dv, now.inverse_length, frame.nonlinear)
        sway, bow = 0.5 * (first_rotation + second_rotation) - turn, 0.5 * (first_rotation - second_rotation)
        clamped_moment = half_load * now.cosine * (length / 6)  # qL²/12, of the load's part across the chord
        law = beam_column(length, stretching, bending, clamped_moment, now.stretch, sway, bow, frame.nonlinear)
        ends = beam_end_forces(now, law)

        add_triple(state.residual, first, (-ends.x, half_load - ends.y, ends.first_moment))
        add_triple(state.residual, second, (ends.x, half_load + ends.y, ends.second_moment))
        state.axial[2 * index] = law.axial - half_load * now.sine
        state.axial[2 * index + 1] = law.axial + half_load * now.sine
        state.moment[2 * index], state.moment[2 * index + 1] = -ends.first_moment, ends.second_moment
        energy += abs(law.axial * now.stretch) + bending * (12.0 * sway * sway + 4.0 * bow * bow)
        unbuckled &= law.compression < BUCKLED
        in_range &= (law.compression > TAUT) & (turn_cosine > LEAST_COSINE)
        if with_tangent:
            _add_member(
                pattern, state.matrix, index, first, second, beam_tangent(now, stretching, law, frame.nonlinear)
            )
    return energy, unbuckled, in_range


@equation
def beam_tangent(now: ChordMotion, stretching: Lanes, law: BeamLaw, nonlinear: bool) -> MemberBlocks:
    """The derivative of a beam's end forces by its end displacements. `stretching` is EA/L.

    The end forces are N·∇stretch + M_sway·∇sway + M_bow·∇bow. With e = stretch + shortening, their derivative is

        K = (EA/L)·∇e·∇eᵀ + k_sway·∇sway·∇swayᵀ + k_bow·∇bow·∇bowᵀ + N·∇²stretch − M_sway·∇²turn.

    Take t = (cos, sin) along the chord, l its length, and n = (−sin, cos)/l. By the second node's x and y,

        ∇stretch = t,   ∇turn = −∇sway = n,   ∇²stretch = l·n·nᵀ,   ∇²turn = −(t·nᵀ + n·tᵀ)/l,

    and by the first node's each gradient changes sign. Either rotation adds ½ to the sway, and ±½ to the bow.

    The moments also change with N. To first order in N, ∂M_sway/∂N is the shortening per unit of sway, and likewise for
    the bow. Taking that value puts these terms into ∇e·∇eᵀ and keeps K symmetric. The turning of the load with the
    chord is left out. The residual has neither simplification, so they cost iterations and no accuracy.
    """
    cosine, sine, axial, on_sway = now.cosine, now.sine, law.axial, law.sway_stiffness
    per_sway, per_bow = law.shortening_per_sway, law.shortening_per_bow
    nx, ny = -sine * now.inverse_length, cosine * now.inverse_length
    # ∇e: by the second node's x and y, and by the first and the second rotation.
    ex, ey = cosine - per_sway * nx, sine - per_sway * ny
    e1, e2 = 0.5 * (per_sway + per_bow), 0.5 * (per_sway - per_bow)
    xx = stretching * ex * ex + on_sway * nx * nx
    xy = stretching * ex * ey + on_sway * nx * ny
    yy = stretching * ey * ey + on_sway * ny * ny
    if nonlinear:
        shear = law.sway_moment * now.inverse_length
        xx += 2.0 * shear * cosine * nx - axial * sine * nx
        xy += shear * (cosine * ny + sine * nx) + axial * cosine * nx
        yy += 2.0 * shear * sine * ny + axial * cosine * ny
    x1, y1 = stretching * e1 * ex - 0.5 * on_sway * nx, stretching * e1 * ey - 0.5 * on_sway * ny
    x2, y2 = stretching * e2 * ex - 0.5 * on_sway * nx, stretching * e2 * ey - 0.5 * on_sway * ny
    # In linear theory these are the familiar 4EI/L and 2EI/L.
    near, far = 0.25 * (on_sway + law.bow_stiffness), 0.25 * (on_sway - law.bow_stiffness)
    return MemberBlocks(
        ((xx, xy, -x1), (xy, yy, -y1), (-x1, -y1, near + stretching * e1 * e1)),
        ((xx, xy, x2), (xy, yy, y2), (x2, y2, near + stretching * e2 * e2)),
        ((-xx, -xy, x1), (-xy, -yy, y1), (-x2, -y2, far + stretching * e1 * e2)),
    )


@equation
def add_stays(frame: Frame, pattern: Pattern, state: State, with_tangent: bool) -> Lanes:
    """Returns a measure of the strain energy."""
    energy, zero, given = spread(0.0), spread(0.0), state.properties
    for index in range(len(frame.stays)):
        member = len(frame.beams) + index
        stay, chord = frame.stays[index], frame.chords[member]
        first, second, run, rise, length = stay.first, stay.second, chord.run, chord.rise, chord.length
        area, initial = given[stay.area], given[stay.initial_tension]
        rigidity, weight = given[stay.modulus] * area, area * (frame.stay_unit_weight * run)
        first_x, first_y, _ = triple(state.displacement, first)
        second_x, second_y, _ = triple(state.displacement, second)

        now = chord_motion(run, rise, length, second_x - first_x, second_y - first_y, frame.nonlinear)
        cosine, sine = now.cosine, now.sine
        tension, slope = stay_tension(rigidity, weight, initial, now.stretch * (1.0 / length), frame.nonlinear)

        add_triple(state.residual, first, (-tension * cosine, -tension * sine, zero))
        add_triple(state.residual, second, (tension * cosine, tension * sine, zero))
        state.tension[index] = tension
        energy += abs(tension * now.stretch)
        if with_tangent:
            # Along the chord the stiffness is dT/dε over its length, and across it a taut string's, T over its length.
            along, across = slope * (1.0 / length), tension * now.inverse_length if frame.nonlinear else zero
            xx, yy = along * cosine * cosine + across * sine * sine, along * sine * sine + across * cosine * cosine
            xy = (along - across) * cosine * sine
            own = (xx, xy, zero), (xy, yy, zero), (zero, zero, zero)
            joining = (-xx, -xy, zero), (-xy, -yy, zero), (zero, zero, zero)
            _add_member(pattern, state.matrix, member, first, second, MemberBlocks(own, own, joining))
    return energy


@equation
def _add_member(pattern: Pattern, matrix: Rows, member: int, first: int, second: int, blocks: MemberBlocks) -> None:
    add_block(matrix, first, blocks.first)
    add_block(matrix, second, blocks.second)
    place = pattern.member_block[member]
    if pattern.row_node[place] == second:
        add_block(matrix, place, blocks.joining)
    else:
        add_block(matrix, place, transposed(blocks.joining))
