"""Envelopes under traffic, from influence lines about a state of equilibrium.

A unit load stands at each point of the deck in turn, and takes one substitution with the tangent stiffness. The
uniform load then lies wherever it is adverse to a response, and the point load where that response is greatest.
"""

from typing import Any, NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.models.frame.kernel.assembly import (
    SUPPORT_STIFFNESS,
    Scratch,
    State,
    add_needs,
    assemble,
    clear,
    copy,
    state_in,
)
from betagrid.models.frame.kernel.beams import beam_end_forces
from betagrid.models.frame.kernel.chords import ChordMotion
from betagrid.models.frame.kernel.layout import BEAM, STAY, Frame, columns_of
from betagrid.models.frame.kernel.members import (
    BeamState,
    TieState,
    across_chord,
    along_chord,
    beam_state,
    relative_motion,
    sway_and_bow,
    tie_state,
)
from betagrid.models.frame.kernel.properties import TRAFFIC, TRAFFIC_POINT, Properties, gather
from betagrid.models.frame.kernel.recording import stress_factors, tie_stress_factor
from betagrid.models.frame.kernel.sparse import Pattern, factorise, substitute
from betagrid.models.frame.kernel.stresses import (
    axial_force_at,
    curve_from,
    first_order_deflection,
    moment_at,
    moment_curve,
)
from betagrid.models.lanes import (
    LANES,
    Lanes,
    Rows,
    equation,
    kernel_in_place,
    local,
    maximum,
    minimum,
    packed,
    table,
    tables,
    window,
)

PLUS_FIBRE, MINUS_FIBRE, AXIAL, MOMENT, SHEAR = range(5)
"""What a probe reads. The first two are N/A + M·y/I and N/A − M·y/I, in MPa."""
PROBE = np.dtype([("member", np.int64), ("reads", np.int64), ("place", np.float64)])
"""A place is a share of the member's length."""
SIDE = np.dtype([("member", np.int64), ("place", np.float64), ("length", np.float64)])
"""One side of a point of the deck, with the length that it stands for. An influence line may jump at its probe."""
WATCH = columns_of(np.int64, "freedom", "spring_row", "is_reaction")
"""A displacement, or the reaction there. `spring_row` is negative for a support."""

_POINTS_AT_ONCE = 8
"""Each pass over the responses adds so many points, as their rows do not fit in the processor's cache."""
# The rows that are kept for each member. After its state come its three changes under each of those unit loads.
_COSINE, _SINE, _INVERSE_LENGTH, _STIFFNESS, _PER_SWAY, _PER_BOW, _AXIAL, _SWAY, _BOW = range(9)
_MEMBER_ROWS = _AXIAL + 3 * _POINTS_AT_ONCE
# And for each response: its sums over the points, its weights on those three, and on the forces of a clamped member.
_SUM, _SIZE, _TOP, _BOTTOM, _BY_AXIAL, _BY_SWAY, _BY_BOW, _ON_AXIAL, _ON_MOMENT, _ON_SHEAR, _BASE = range(_ROWS := 11)


class Survey(NamedTuple):
    """Where the load goes, and what is read. The responses are the probes', and then the watches'."""

    sides: Any
    """Two for each point, in turn."""
    probes: Any
    """Those of one member are best kept together."""
    watches: Any


class _Sums(NamedTuple):
    members: Rows
    responses: Rows
    loads: Rows
    """The uniform load on the two sides of each of the points at hand."""


def envelopes(frame: Frame, pattern: Pattern, properties: Properties, displacement: Array, survey: Survey) -> Array:
    """(2, responses, samples): the greatest and the least. A watch gives only the traffic's part."""
    samples, responses = properties.samples, len(survey.probes) + len(survey.watches)
    found = table(2 * responses, samples)
    sums = tables((_MEMBER_ROWS * len(frame.members), _ROWS * responses, 2 * _POINTS_AT_ONCE))
    scratch = Scratch.of(frame, pattern, properties)
    _envelop(frame, pattern, properties, packed([displacement], samples), survey, found, scratch, *sums)
    return found[:, :samples].reshape(2, responses, samples)


@kernel_in_place
def _envelop(
    frame: Frame, pattern: Pattern, properties: Properties, displacement: Array, survey: Survey, found: Array,
    scratch: Scratch, members: Array, responses: Array, loads: Array,
) -> None:  # fmt: skip
    state, sums = state_in(scratch), _Sums(local(members), local(responses), local(loads))
    count = len(survey.probes) + len(survey.watches)
    for start in range(0, properties.samples, LANES):
        gather(properties, start, state.given)
        copy(window(displacement, start), state.displacement, frame.freedoms)
        assemble(frame, pattern, state, True)
        factorise(pattern, state.matrix)
        clear(sums.responses, _ROWS * count)
        _linearise(frame, state, survey, sums)
        for first in range(0, len(survey.sides) // 2, _POINTS_AT_ONCE):
            points = min(_POINTS_AT_ONCE, len(survey.sides) // 2 - first)
            for point in range(points):
                _respond(frame, pattern, state, sums, survey.sides[2 * (first + point)], point)
                _add_to_watches(frame, state, survey, sums, first, point)
            _add_to_probes(frame, survey, sums, first, points)
        out, force, rows = window(found, start), state.given[TRAFFIC_POINT], sums.responses
        for response in range(count):
            row = _ROWS * response
            top, bottom, middle = force * rows[row + _TOP], force * rows[row + _BOTTOM], 0.5 * rows[row + _SUM]
            out[response] = rows[row + _BASE] + middle + 0.5 * rows[row + _SIZE] + maximum(top, bottom)
            out[count + response] = rows[row + _BASE] + middle - 0.5 * rows[row + _SIZE] + minimum(top, bottom)


@equation
def _linearise(frame: Frame, state: State, survey: Survey, sums: _Sums) -> None:
    """Every member must have a probe, as its own rows are filled on the way."""
    for number in range(len(survey.probes)):
        probe, row = survey.probes[number], _ROWS * number
        member, chord = frame.members[probe.member], frame.chords[probe.member]
        own, kept = _MEMBER_ROWS * probe.member, sums.members
        if member.kind == BEAM:
            beam = beam_state(member, chord, state.given, state.displacement, frame.nonlinear)
            now, kept[own + _STIFFNESS] = beam.now, beam.law.axial_stiffness
            kept[own + _PER_SWAY], kept[own + _PER_BOW] = beam.law.shortening_per_sway, beam.law.shortening_per_bow
            _weigh_beam(sums.responses, row, probe, beam, stress_factors(member, state.given), frame.nonlinear)
        else:
            tie = tie_state(member, chord, state.given, state.displacement, frame.nonlinear, member.kind == STAY)
            now, kept[own + _STIFFNESS] = tie.now, tie.sound_stiffness
            kept[own + _PER_SWAY], kept[own + _PER_BOW] = 0.0, 0.0
            _weigh_tie(sums.responses, row, probe, tie, tie_stress_factor(member, state.given, tie))
        kept[own + _COSINE], kept[own + _SINE], kept[own + _INVERSE_LENGTH] = now.cosine, now.sine, now.inverse_length
    for number in range(len(survey.watches)):
        watch, row = survey.watches[number], _ROWS * (len(survey.probes) + number)
        sums.responses[row + _BY_AXIAL] = -SUPPORT_STIFFNESS if watch.is_reaction else 1.0
        if watch.is_reaction and watch.spring_row >= 0:
            sums.responses[row + _BY_AXIAL] = -state.given[watch.spring_row]


@equation
def _weigh_beam(
    rows: Rows, row: int, probe: Any, beam: BeamState, to_stress: tuple[Lanes, Lanes], nonlinear: bool
) -> None:
    zero, place, s, law = 0.0 * beam.turn, probe.place, 2 * probe.place - 1, beam.law
    on_axial, on_moment = zero + 1.0 * (probe.reads == AXIAL), zero + 1.0 * (probe.reads == MOMENT)
    on_shear = zero + 1.0 * (probe.reads == SHEAR)
    if probe.reads <= MINUS_FIBRE:
        on_axial, on_moment = to_stress[0], to_stress[1] * (1.0 if probe.reads == PLUS_FIBRE else -1.0)
    # More tension changes the end moments, and acts on the beam's offset from its chord.
    offset = -first_order_deflection(beam, place) if nonlinear else zero
    by_axial = 0.5 * (s * law.shortening_per_sway - law.shortening_per_bow) + offset
    by_sway = moment_at(curve_from(beam, zero, zero, law.sway_stiffness, zero), s)
    by_bow = moment_at(curve_from(beam, zero + 1.0, zero, zero, law.bow_stiffness), s)
    per_sway_moment = on_shear * beam.now.inverse_length
    rows[row + _BY_AXIAL] = on_axial + on_moment * by_axial + per_sway_moment * law.shortening_per_sway
    rows[row + _BY_SWAY] = on_moment * by_sway + per_sway_moment * law.sway_stiffness
    rows[row + _BY_BOW] = on_moment * by_bow
    rows[row + _ON_AXIAL], rows[row + _ON_MOMENT], rows[row + _ON_SHEAR] = on_axial, on_moment, on_shear
    base = on_axial * axial_force_at(beam, s) + on_moment * moment_at(moment_curve(beam), s)
    rows[row + _BASE] = base + per_sway_moment * law.sway_moment - on_shear * s * across_chord(beam.now, beam.load)


@equation
def _weigh_tie(rows: Rows, row: int, probe: Any, tie: TieState, to_stress: Lanes) -> None:
    if probe.reads <= AXIAL:
        weight = tie.remaining if probe.reads == AXIAL else to_stress
        per_force = weight / maximum(tie.remaining, 1e-300)
        rows[row + _BY_AXIAL], rows[row + _ON_AXIAL] = weight, per_force
        change = (2 * probe.place - 1) * along_chord(tie.now, tie.load)
        rows[row + _BASE] = weight * tie.sound_tension - per_force * change


@equation
def _clamped_moments(frame: Frame, sums: _Sums, side: Any) -> tuple[Lanes, Lanes, Lanes]:
    """The unit load's part across the member, and the moments that clamped ends need against it."""
    across = sums.members[_MEMBER_ROWS * side.member + _COSINE] * (1.0 * (frame.members[side.member].kind == BEAM))
    place, scale = side.place, across * frame.chords[side.member].length
    return across, scale * (place * (1 - place) ** 2), scale * (-(place**2) * (1 - place))


@equation
def _respond(frame: Frame, pattern: Pattern, state: State, sums: _Sums, side: Any, point: int) -> None:
    """Leaves the displacement under the unit load in the residual, and each member's change in its rows.

    A support keeps its load, so that it yields by its reaction over its huge stiffness.
    """
    moved, kept, own = state.residual, sums.members, _MEMBER_ROWS * side.member
    _, first, second = _clamped_moments(frame, sums, side)
    now = ChordMotion(kept[own + _COSINE], kept[own + _SINE], kept[own + _INVERSE_LENGTH], first)
    ends = beam_end_forces(now, 0.0 * first, first + second, first - second)
    clear(moved, frame.freedoms)
    loads = ends.x, ends.y - (1 - side.place), -first, -ends.x, -ends.y - side.place, -second
    add_needs(frame.members[side.member], moved, loads)
    substitute(pattern, state.matrix, moved)
    for index in range(len(frame.members)):
        member, own = frame.members[index], _MEMBER_ROWS * index
        cosine, sine = kept[own + _COSINE], kept[own + _SINE]
        du, dv = relative_motion(member, moved)
        sway, bow = sway_and_bow(member, moved, (cosine * dv - sine * du) * kept[own + _INVERSE_LENGTH])
        stretch = cosine * du + sine * dv + kept[own + _PER_SWAY] * sway + kept[own + _PER_BOW] * bow
        row = own + 3 * point
        kept[row + _AXIAL], kept[row + _SWAY], kept[row + _BOW] = kept[own + _STIFFNESS] * stretch, sway, bow


@equation
def _of_clamped_member(frame: Frame, sums: _Sums, row: int, probe: Any, side: Any) -> Lanes:
    """The probe's response in the loaded member itself, with its ends held."""
    rows, (across, first, second) = sums.responses, _clamped_moments(frame, sums, side)
    if probe.member != side.member:
        return 0.0 * across
    length, here, place = frame.chords[side.member].length, probe.place, side.place
    carried = 1 - place if here < place else -place
    axial = -carried * sums.members[_MEMBER_ROWS * side.member + _SINE]
    moment = second * here - first * (1 - here) + across * (length * min(here, place) * (1 - max(here, place)))
    shear = (first + second) * (1 / length) + across * carried
    return rows[row + _ON_AXIAL] * axial + rows[row + _ON_MOMENT] * moment + rows[row + _ON_SHEAR] * shear


class _Totals(NamedTuple):
    """Of one response: of the uniform load times its ordinates, of the sizes of those, and its extreme ordinates."""

    total: Lanes
    size: Lanes
    top: Lanes
    bottom: Lanes


@equation
def _totals(rows: Rows, row: int) -> _Totals:
    return _Totals(rows[row + _SUM], rows[row + _SIZE], rows[row + _TOP], rows[row + _BOTTOM])


@equation
def _store(rows: Rows, row: int, totals: _Totals) -> None:
    rows[row + _SUM], rows[row + _SIZE], rows[row + _TOP], rows[row + _BOTTOM] = totals


@equation
def _added(so_far: _Totals, ordinate: Lanes, load: Lanes) -> _Totals:
    effect, top, bottom = load * ordinate, maximum(ordinate, so_far.top), minimum(ordinate, so_far.bottom)
    return _Totals(so_far.total + effect, so_far.size + abs(effect), top, bottom)


@equation
def _add_to_watches(frame: Frame, state: State, survey: Survey, sums: _Sums, first: int, point: int) -> None:
    """It also notes the point's loads."""
    for place in range(2 * point, 2 * point + 2):
        side = survey.sides[2 * first + place]
        sums.loads[place] = state.given[frame.members[side.member].row + TRAFFIC] * side.length
    rows, load = sums.responses, sums.loads[2 * point] + sums.loads[2 * point + 1]
    for number in range(len(survey.watches)):
        row = _ROWS * (len(survey.probes) + number)
        ordinate = rows[row + _BY_AXIAL] * state.residual[survey.watches[number].freedom]
        _store(rows, row, _added(_totals(rows, row), ordinate, load))


@equation
def _ordinate(sums: _Sums, row: int, member: int, point: int) -> Lanes:
    rows, kept, own = sums.responses, sums.members, _MEMBER_ROWS * member + 3 * point
    bending = rows[row + _BY_SWAY] * kept[own + _SWAY] + rows[row + _BY_BOW] * kept[own + _BOW]
    return rows[row + _BY_AXIAL] * kept[own + _AXIAL] + bending


@equation
def _add_to_probes(frame: Frame, survey: Survey, sums: _Sums, first: int, points: int) -> None:
    member, is_loaded = -1, False
    for number in range(len(survey.probes)):
        probe, row = survey.probes[number], _ROWS * number
        if probe.member != member:
            member, is_loaded = probe.member, False
            for place in range(2 * points):
                is_loaded |= survey.sides[2 * first + place].member == member
        totals = _totals(sums.responses, row)
        if is_loaded:
            for place in range(2 * points):
                own = _of_clamped_member(frame, sums, row, probe, survey.sides[2 * first + place])
                totals = _added(totals, _ordinate(sums, row, member, place // 2) + own, sums.loads[place])
        else:
            for point in range(points):
                load = sums.loads[2 * point] + sums.loads[2 * point + 1]
                totals = _added(totals, _ordinate(sums, row, member, point), load)
        _store(sums.responses, row, totals)
