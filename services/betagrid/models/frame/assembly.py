"""The members' share of the unbalanced force and of the tangent stiffness, for one vector of samples."""

from typing import NamedTuple

from betagrid.models.frame.blocks import Block, add_block, add_triple, transposed, triple
from betagrid.models.frame.members import (
    BUCKLED,
    LEAST_COSINE,
    TAUT,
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
    unbalanced: Rows
    matrix: Rows
    axial: Rows
    moment: Rows
    tension: Rows


@equation
def add_beams(frame: Frame, pattern: Pattern, state: State, with_tangent: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Returns a measure of the strain energy, where no beam has buckled, and where all are within their law's range."""
    energy, given = spread(0.0), state.properties
    unbuckled = in_range = energy == 0.0
    for beam in range(len(frame.beams)):
        first, second = frame.beams[beam, 0], frame.beams[beam, 1]
        run, rise, length = frame.chords[beam, 0], frame.chords[beam, 1], frame.chords[beam, 2]
        modulus = given[frame.beams[beam, 2]] * (1.0 / length)
        stretching, bending = modulus * given[frame.beams[beam, 3]], modulus * given[frame.beams[beam, 4]]
        half_load = (given[frame.beams[beam, 5]] + given[frame.beams[beam, 6]]) * (length / 2)
        start, end = triple(state.displacement, first), triple(state.displacement, second)
        du, dv = end[0] - start[0], end[1] - start[1]

        cosine, sine, inverse, stretch = chord_motion(run, rise, length, du, dv, frame.nonlinear)
        turn, turn_cosine = chord_turn(run, rise, length, du, dv, inverse, frame.nonlinear)
        sway, bow = 0.5 * (start[2] + end[2]) - turn, 0.5 * (start[2] - end[2])
        clamped_moment = half_load * cosine * (length / 6)
        law = beam_column(length, stretching, bending, clamped_moment, stretch, sway, bow, frame.nonlinear)
        axial, compression = law[0], law[7]
        along_x, along_y, first_moment, second_moment = beam_end_forces(cosine, sine, inverse, axial, law[1], law[2])

        add_triple(state.unbalanced, first, (-along_x, half_load - along_y, first_moment))
        add_triple(state.unbalanced, second, (along_x, half_load + along_y, second_moment))
        state.axial[2 * beam], state.axial[2 * beam + 1] = axial - half_load * sine, axial + half_load * sine
        state.moment[2 * beam], state.moment[2 * beam + 1] = -first_moment, second_moment
        energy += abs(axial * stretch) + bending * (12.0 * sway * sway + 4.0 * bow * bow)
        unbuckled &= compression < BUCKLED
        in_range &= (compression > TAUT) & (turn_cosine > LEAST_COSINE)
        if with_tangent:
            blocks = _beam_tangent(cosine, sine, inverse, stretching, law, frame.nonlinear)
            _add_member(pattern, state.matrix, beam, first, second, blocks)
    return energy, unbuckled, in_range


@equation
def _beam_tangent(
    cosine: Lanes, sine: Lanes, inverse: Lanes, stretching: Lanes, law: tuple[Lanes, ...], nonlinear: bool
) -> tuple[Block, Block, Block]:
    """The blocks of the first node, of the second, and of the second's rows with the first's columns."""
    axial, sway_moment, _, on_sway, on_bow, per_sway, per_bow, _ = law
    # (px, py, first, second) is the gradient of the axis's stretch, and (nx, ny) that of the chord's turn.
    nx, ny = -sine * inverse, cosine * inverse
    px, py = cosine - per_sway * nx, sine - per_sway * ny
    first, second = 0.5 * (per_sway + per_bow), 0.5 * (per_sway - per_bow)
    xx = stretching * px * px + on_sway * nx * nx
    xy = stretching * px * py + on_sway * nx * ny
    yy = stretching * py * py + on_sway * ny * ny
    if nonlinear:
        shear = sway_moment * inverse
        xx += 2.0 * shear * cosine * nx - axial * sine * nx
        xy += shear * (cosine * ny + sine * nx) + axial * cosine * nx
        yy += 2.0 * shear * sine * ny + axial * cosine * ny
    x1, y1 = stretching * first * px - 0.5 * on_sway * nx, stretching * first * py - 0.5 * on_sway * ny
    x2, y2 = stretching * second * px - 0.5 * on_sway * nx, stretching * second * py - 0.5 * on_sway * ny
    near, far = 0.25 * (on_sway + on_bow), 0.25 * (on_sway - on_bow)
    return (
        ((xx, xy, -x1), (xy, yy, -y1), (-x1, -y1, near + stretching * first * first)),
        ((xx, xy, x2), (xy, yy, y2), (x2, y2, near + stretching * second * second)),
        ((-xx, -xy, x1), (-xy, -yy, y1), (-x2, -y2, far + stretching * first * second)),
    )


@equation
def add_stays(frame: Frame, pattern: Pattern, state: State, with_tangent: bool) -> Lanes:
    """Returns a measure of the strain energy."""
    energy, zero, given = spread(0.0), spread(0.0), state.properties
    for stay in range(len(frame.stays)):
        first, second, member = frame.stays[stay, 0], frame.stays[stay, 1], len(frame.beams) + stay
        run, rise, length = frame.chords[member, 0], frame.chords[member, 1], frame.chords[member, 2]
        area, initial = given[frame.stays[stay, 3]], given[frame.stays[stay, 4]]
        rigidity, weight = given[frame.stays[stay, 2]] * area, area * (frame.stay_unit_weight * run)
        start, end = triple(state.displacement, first), triple(state.displacement, second)

        cosine, sine, inverse, stretch = chord_motion(
            run, rise, length, end[0] - start[0], end[1] - start[1], frame.nonlinear
        )
        tension, slope = stay_tension(rigidity, weight, initial, stretch * (1.0 / length), frame.nonlinear)

        add_triple(state.unbalanced, first, (-tension * cosine, -tension * sine, zero))
        add_triple(state.unbalanced, second, (tension * cosine, tension * sine, zero))
        state.tension[stay] = tension
        energy += abs(tension * stretch)
        if with_tangent:
            along, across = slope * (1.0 / length), tension * inverse if frame.nonlinear else zero
            xx, yy = along * cosine * cosine + across * sine * sine, along * sine * sine + across * cosine * cosine
            xy = (along - across) * cosine * sine
            own = (xx, xy, zero), (xy, yy, zero), (zero, zero, zero)
            joining = (-xx, -xy, zero), (-xy, -yy, zero), (zero, zero, zero)
            _add_member(pattern, state.matrix, member, first, second, (own, own, joining))
    return energy


@equation
def _add_member(
    pattern: Pattern, matrix: Rows, member: int, first: int, second: int, blocks: tuple[Block, Block, Block]
) -> None:
    add_block(matrix, first, blocks[0])
    add_block(matrix, second, blocks[1])
    joining = pattern.member_block[member]
    if pattern.row_node[joining] == second:
        add_block(matrix, joining, blocks[2])
    else:
        add_block(matrix, joining, transposed(blocks[2]))
