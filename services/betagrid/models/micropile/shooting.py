"""The kernel that solves the pile: integrate from the tip to the head, and adjust the tip's slip until the head fits.

Upwards, dz/dx = P/EA and dP/dx = πD·t(z, x). The solution grows that way, so errors die out however long the pile.
A step's length is a continuous function of the sample's own state. So a result has no jumps in its inputs, as it
would with an accept-or-reject rule, and owes nothing to the other samples.
"""

import numpy as np

from betagrid.arrays import Array
from betagrid.models.lanes import (
    LANES,
    Lanes,
    Rows,
    any_lane,
    equation,
    exp,
    kernel,
    log,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
    window,
)  # fmt: skip
from betagrid.models.micropile.springs import TINY, cylinder_compliance, hyperbola, shaft_friction

# The rows of a pile's table: these, and then the next seven for each piece from the head down.
PERIMETER, COMPLIANCE, TIP_STIFFNESS, TIP_STRENGTH, LOG_REACH, CAPACITY, PILE_ROWS = range(7)
THICKNESS, TOP_STIFFNESS, BOTTOM_STIFFNESS, TOP_STRENGTH, BOTTOM_STRENGTH, F, G, PIECE_ROWS = range(8)

_STAGE_AT, _STAGE_WEIGHT = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_MOST_STEPS, _MOST_SHOTS = 200_000, 120
_LOG_LEAST_SLIP = -200.0
"""The tip of a very long pile moves less than a float can hold. It starts from here, and owes the difference."""


@equation
def _springs(pile: Rows, piece: int, share: Lanes) -> Lanes:
    """k and t_max at a share of the way down a piece."""
    top_stiffness, top_strength = pile[piece + TOP_STIFFNESS], pile[piece + TOP_STRENGTH]
    return (
        top_stiffness + share * (pile[piece + BOTTOM_STIFFNESS] - top_stiffness),
        top_strength + share * (pile[piece + BOTTOM_STRENGTH] - top_strength),
    )


@equation
def _pace(pile: Rows, piece: int, share: Lanes, slip: Lanes, force: Lanes) -> Lanes:
    """How many times over the solution could change its character within the piece, judged from here."""
    thickness, g = pile[piece + THICKNESS], pile[piece + G]
    stiffness, strength = _springs(pile, piece, share)
    slip_gain, elastic = force * pile[COMPLIANCE] * thickness, stiffness * slip
    stiffness_loss = pile[piece + BOTTOM_STIFFNESS] - pile[piece + TOP_STIFFNESS]
    per_stress = 1.0 / (strength + elastic + TINY)
    decay = pile[PERIMETER] * pile[COMPLIANCE] * stiffness * strength * per_stress * thickness * thickness
    bending = (stiffness * slip_gain + abs(stiffness_loss) * slip) * per_stress
    squared = decay + bending * bending
    if any_lane(abs(stiffness_loss) > 0.0):
        # Even linear springs bend the solution sooner where their stiffness changes with depth.
        squared = squared + sqrt(decay) * abs(stiffness_loss) / (pile[piece + BOTTOM_STIFFNESS] + TINY)
    if any_lane(g > 0.0):
        # The sand's curve is singular at no slip and has a corner where sliding starts: close in on both.
        at_peak = cylinder_compliance(0.0 * g, pile[piece + F], g, pile[LOG_REACH])[0]
        strength_loss = pile[piece + BOTTOM_STRENGTH] - pile[piece + TOP_STRENGTH]
        closing = stiffness * slip_gain - stiffness_loss * slip + at_peak * strength_loss
        corner = 0.25 * closing / (abs(at_peak * strength - elastic) + 1e-3 * elastic + TINY)
        growth = slip_gain / slip
        squared = squared + where(g > 0.0, corner * corner + growth * growth, 0.0)
    return sqrt(squared)


@equation
def _step(pile: Rows, piece: int, share: Lanes, rise: Lanes, state: Lanes) -> Lanes:
    """One Runge–Kutta step up. The state is slip, force, and their derivatives by the log of the tip's slip."""
    slip, force, d_slip, d_force = state
    length = rise * pile[piece + THICKNESS]
    shortening, area = length * pile[COMPLIANCE], length * pile[PERIMETER]
    slip_gain = force_gain = d_slip_gain = d_force_gain = spread(0.0)
    for stage in range(4):
        at, weight = _STAGE_AT[stage], _STAGE_WEIGHT[stage]
        stiffness, strength = _springs(pile, piece, share - at * rise)
        friction, tangent = shaft_friction(
            state[0] + at * slip_gain, stiffness, strength, pile[piece + F], pile[piece + G], pile[LOG_REACH]
        )
        slip_gain, force_gain = shortening * (state[1] + at * force_gain), area * friction
        d_slip_gain, d_force_gain = (
            shortening * (state[3] + at * d_force_gain),
            area * tangent * (state[2] + at * d_slip_gain),
        )
        slip, force = slip + weight * slip_gain, force + weight * force_gain
        d_slip, d_force = d_slip + weight * d_slip_gain, d_force + weight * d_force_gain
    return slip, force, d_slip, d_force


@equation
def _shoot(pile: Rows, pieces: int, log_tip_slip: Lanes, fineness: float, path: Rows) -> Lanes:
    """The state at the head, and the log of any scale still owed. `path` gets slip and force at each piece's ends."""
    owed = maximum(_LOG_LEAST_SLIP - log_tip_slip, 0.0)
    tip_slip = exp(log_tip_slip + owed)
    tip_force, tangent = hyperbola(tip_slip, pile[TIP_STIFFNESS], pile[TIP_STRENGTH])
    state = (tip_slip, tip_force, tip_slip, tangent * tip_slip)
    path[2 * pieces], path[2 * pieces + 1] = tip_slip, tip_force
    for number in range(pieces - 1, -1, -1):
        piece = PILE_ROWS + number * PIECE_ROWS
        share, steps = where(pile[piece + THICKNESS] > 0.0, 1.0, 0.0), 0
        while any_lane(share > 0.0) and steps < _MOST_STEPS:
            rise = minimum(fineness / _pace(pile, piece, share, state[0], state[1]), share)
            state = _step(pile, piece, share, rise, state)
            share, steps = share - rise, steps + 1
            if any_lane(owed > 0.0):
                paid = minimum(owed, maximum(log(state[0]) - _LOG_LEAST_SLIP, 0.0))
                scale, owed = exp(-paid), owed - paid
                state = (state[0] * scale, state[1] * scale, state[2] * scale, state[3] * scale)
        state = (where(share > 0.0, np.nan, state[0]), state[1], state[2], state[3])
        path[2 * number], path[2 * number + 1] = state[0], state[1]
    return state, owed


@equation
def _load_misfit(state: Lanes, load: Lanes, capacity: Lanes) -> Lanes:
    """The misfit in ln(P/(P_ult − P)) and its slope, which is 1 both at tiny loads and close to capacity."""
    force, reserve = state[1], capacity - state[1]
    misfit = where(reserve > 0.0, log(force * (capacity - load) / (load * reserve)), np.inf)
    within_rounding = abs(force - load) <= 1e-14 * load
    return where(within_rounding, 0.0, misfit), state[3] * capacity / (force * reserve)


@equation
def _line_misfit(state: Lanes, offset: Lanes, slope: Lanes) -> Lanes:
    """The log of the head's settlement over offset + slope·P, and the slope of that."""
    line = offset + slope * state[1]
    return log(state[0] / line), state[2] / state[0] - slope * state[3] / line


@equation
def _guarded(newton: Lanes, misfit: Lanes, guess: Lanes, below: Lanes, above: Lanes) -> Lanes:
    """Newton's move if it heads for the root and stays well inside the bracket, or else a cautious one."""
    heading = where(misfit > 0.0, -1.0, 1.0)
    room = minimum(where(misfit > 0.0, guess - below, above - guess), 8.0 + 2.0 * abs(guess))
    return where((heading * newton >= 0.0) & (heading * newton <= 0.8 * room), newton, 0.5 * heading * room)


@kernel
def solve_piles(piles: Array, goals: Array, by_load: bool, fineness: float, heads: Array, paths: Array) -> None:
    """Each head's slip and force at each goal, or NaN where none was found. `paths` is left at the last goal.

    The first row of `goals` is a slope (mm/kN). The others are loads, or offsets of lines with that slope.
    """
    pieces = (piles.shape[0] - PILE_ROWS) // PIECE_ROWS
    for start in range(0, piles.shape[1], LANES):
        pile, goal, head, path = window(piles, start), window(goals, start), window(heads, start), window(paths, start)
        guess = spread(0.0) if by_load else log(goal[1])
        for number in range(goals.shape[0] - 1):
            target, below, above = goal[number + 1], spread(-np.inf), spread(np.inf)
            searching = (target > 0.0) & (pile[CAPACITY] >= 0.0)
            found = searching & ~searching
            for _ in range(_MOST_SHOTS):
                state, owed = _shoot(pile, pieces, guess, fineness, path)
                head[2 * number], head[2 * number + 1] = where(found, state[0], np.nan), where(found, state[1], np.nan)
                searching = searching & (state[0] > 0.0)
                if not any_lane(searching):
                    break
                if by_load:
                    misfit, slope = _load_misfit(state, target, pile[CAPACITY])
                else:
                    misfit, slope = _line_misfit(state, target, goal[0])
                misfit = misfit - owed
                below, above = where(misfit < 0.0, guess, below), where(misfit > 0.0, guess, above)
                newton = where(misfit == 0.0, 0.0, -misfit / slope)
                # The error after so small a move is far below it, so the next shot is the answer.
                last = searching & (abs(newton) < 1e-8) & (abs(misfit) < 1e-4)
                move = where(last, newton, _guarded(newton, misfit, guess, below, above))
                guess = guess + where(searching, move, 0.0)
                found, searching = found | last, searching & ~last
