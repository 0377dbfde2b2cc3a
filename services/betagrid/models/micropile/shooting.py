"""The kernel that solves the pile: integrate from the tip to the head, and adjust the tip's slip until the head fits.

Upwards, dz/dx = P/EA and dP/dx = πD·t(z, x). The solution grows that way, so errors die out however long the pile.
A step's length is a continuous function of the sample's own state. So a result has no jumps in its inputs, as it
would with an accept-or-reject rule, and does not depend on the other samples.
"""

from typing import NamedTuple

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
"""The classical Runge–Kutta method of the fourth order."""
_MOST_STEPS, _MOST_SHOTS = 200_000, 120
"""Far beyond any pile that has an answer. One that reaches them gets NaN."""
_LOG_LEAST_SLIP = -200.0
"""The tip of a very long pile moves less than a float can hold. Springs are linear at such slips, so the solution is
rescaled to avoid underflow, and the log of the scale is carried beside it."""
_CORNER_WEIGHT, _CORNER_WIDTH = 0.25, 1e-3
"""At the usual fineness a step then covers half of the way to the sand's corner, until it is within 0.1 % of it."""
_LAST_MOVE, _LAST_MISFIT = 1e-8, 1e-4
"""Newton's method squares the error, so after so small a move at so small a misfit, the next shot is the answer."""
_LOAD_ROUNDING = 1e-14
"""Near capacity, a force within this share of the load is as close as floats get."""
_LONGEST_MOVE, _BRACKET_SHARE = 8.0, 0.8
"""A move in the log of the tip's slip may take this share of the room: the bracket, or this plus twice the guess."""


class Section(NamedTuple):
    """The state at one depth, with its derivatives by the log of the tip's slip."""

    slip: Lanes
    force: Lanes
    d_slip: Lanes
    d_force: Lanes


@equation
def _springs(pile: Rows, piece: int, share: Lanes) -> Lanes:
    """k and t_max at a share of the way down a piece."""
    top_stiffness, top_strength = pile[piece + TOP_STIFFNESS], pile[piece + TOP_STRENGTH]
    return (
        top_stiffness + share * (pile[piece + BOTTOM_STIFFNESS] - top_stiffness),
        top_strength + share * (pile[piece + BOTTOM_STRENGTH] - top_strength),
    )


@equation
def _rate_of_change(pile: Rows, piece: int, share: Lanes, at: Section) -> Lanes:
    """The piece's thickness h, over the distance in which the solution changes by about its own size.

    A Runge–Kutta step's error goes as the fourth power of its length times this rate. The rate is the root of a sum of
    squares, one for each way in which the solution can change, all judged from the state at the step's start:

    - Growth. On springs of secant stiffness k_s = k·t_max/(t_max + k·z), the equation is z'' = λ²·z with
      λ² = πD·k_s/EA, and the solution grows as exp(λ·x). The term is (λ·h)².
    - Yielding. The hyperbola bends as k·z changes against t_max + k·z. Over the piece, k·z changes by k·Δz + z·|Δk|,
      where Δz = P·h/EA.
    - A stiffness that varies. Even on linear springs, λ changes by λ·|Δk|/2k over the piece: λ·h·|Δk|/k.
    - In sand, the curve goes as z^(1 + g) near no slip, so steps must shrink with the slip itself: (Δz/z)².
    - In sand, the curve has a corner where sliding starts, at k·z = c·t_max with c the compliance at the peak. The
      term is the speed at which the two sides close, over the gap between them.
    """
    thickness, g = pile[piece + THICKNESS], pile[piece + G]
    stiffness, strength = _springs(pile, piece, share)
    slip_gain, elastic = at.force * pile[COMPLIANCE] * thickness, stiffness * at.slip
    stiffness_loss = pile[piece + BOTTOM_STIFFNESS] - pile[piece + TOP_STIFFNESS]
    per_stress = 1.0 / (strength + elastic + TINY)
    growth_squared = pile[PERIMETER] * pile[COMPLIANCE] * stiffness * strength * per_stress * thickness * thickness
    yielding = (stiffness * slip_gain + abs(stiffness_loss) * at.slip) * per_stress
    squared = growth_squared + yielding * yielding
    if any_lane(abs(stiffness_loss) > 0.0):
        squared = squared + sqrt(growth_squared) * abs(stiffness_loss) / (pile[piece + BOTTOM_STIFFNESS] + TINY)
    if any_lane(g > 0.0):
        at_peak, _ = cylinder_compliance(0.0 * g, pile[piece + F], g, pile[LOG_REACH])
        strength_loss = pile[piece + BOTTOM_STRENGTH] - pile[piece + TOP_STRENGTH]
        closing = stiffness * slip_gain - stiffness_loss * at.slip + at_peak * strength_loss
        corner = _CORNER_WEIGHT * closing / (abs(at_peak * strength - elastic) + _CORNER_WIDTH * elastic + TINY)
        relative_gain = slip_gain / at.slip
        squared = squared + where(g > 0.0, corner * corner + relative_gain * relative_gain, 0.0)
    return sqrt(squared)


@equation
def _step(pile: Rows, piece: int, share: Lanes, rise: Lanes, start: Section) -> Section:
    """One Runge–Kutta step up, by a share `rise` of the piece."""
    slip, force, d_slip, d_force = start
    length = rise * pile[piece + THICKNESS]
    shortening, area = length * pile[COMPLIANCE], length * pile[PERIMETER]
    slip_gain = force_gain = d_slip_gain = d_force_gain = spread(0.0)
    for stage in range(4):
        at, weight = _STAGE_AT[stage], _STAGE_WEIGHT[stage]
        stiffness, strength = _springs(pile, piece, share - at * rise)
        friction, tangent = shaft_friction(
            start.slip + at * slip_gain, stiffness, strength, pile[piece + F], pile[piece + G], pile[LOG_REACH]
        )
        slip_gain, force_gain = shortening * (start.force + at * force_gain), area * friction
        d_slip_gain, d_force_gain = (
            shortening * (start.d_force + at * d_force_gain),
            area * tangent * (start.d_slip + at * d_slip_gain),
        )
        slip, force = slip + weight * slip_gain, force + weight * force_gain
        d_slip, d_force = d_slip + weight * d_slip_gain, d_force + weight * d_force_gain
    return Section(slip, force, d_slip, d_force)


@equation
def _shoot(pile: Rows, pieces: int, log_tip_slip: Lanes, fineness: float, path: Rows) -> tuple[Section, Lanes]:
    """The head's state, and the log of the scale by which it is too large. `path` gets the slips and forces."""
    log_scale = maximum(_LOG_LEAST_SLIP - log_tip_slip, 0.0)
    tip_slip = exp(log_tip_slip + log_scale)
    tip_force, tangent = hyperbola(tip_slip, pile[TIP_STIFFNESS], pile[TIP_STRENGTH])
    at = Section(tip_slip, tip_force, tip_slip, tangent * tip_slip)
    path[2 * pieces], path[2 * pieces + 1] = tip_slip, tip_force
    for number in range(pieces - 1, -1, -1):
        piece = PILE_ROWS + number * PIECE_ROWS
        share, steps = where(pile[piece + THICKNESS] > 0.0, 1.0, 0.0), 0
        while any_lane(share > 0.0) and steps < _MOST_STEPS:
            rise = minimum(fineness / _rate_of_change(pile, piece, share, at), share)
            at = _step(pile, piece, share, rise, at)
            share, steps = share - rise, steps + 1
            if any_lane(log_scale > 0.0):
                # As the solution grows, take out as much of the scale as keeps it clear of underflow.
                removed = minimum(log_scale, maximum(log(at.slip) - _LOG_LEAST_SLIP, 0.0))
                factor, log_scale = exp(-removed), log_scale - removed
                at = Section(at.slip * factor, at.force * factor, at.d_slip * factor, at.d_force * factor)
        at = Section(where(share > 0.0, np.nan, at.slip), at.force, at.d_slip, at.d_force)
        path[2 * number], path[2 * number + 1] = at.slip, at.force
    return at, log_scale


@equation
def _load_misfit(top: Section, load: Lanes, capacity: Lanes) -> Lanes:
    """The misfit in ln(P/(P_ult − P)) and its slope, which is 1 both at tiny loads and close to capacity."""
    force, reserve = top.force, capacity - top.force
    misfit = where(reserve > 0.0, log(force * (capacity - load) / (load * reserve)), np.inf)
    within_rounding = abs(force - load) <= _LOAD_ROUNDING * load
    return where(within_rounding, 0.0, misfit), top.d_force * capacity / (force * reserve)


@equation
def _line_misfit(top: Section, offset: Lanes, slope: Lanes) -> Lanes:
    """The log of the head's settlement over offset + slope·P, and the slope of that."""
    line = offset + slope * top.force
    return log(top.slip / line), top.d_slip / top.slip - slope * top.d_force / line


@equation
def _guarded(newton: Lanes, misfit: Lanes, guess: Lanes, below: Lanes, above: Lanes) -> Lanes:
    """Newton's move if it heads for the root and stays well inside the bracket, or else a cautious one."""
    heading = where(misfit > 0.0, -1.0, 1.0)
    room = minimum(where(misfit > 0.0, guess - below, above - guess), _LONGEST_MOVE + 2.0 * abs(guess))
    return where((heading * newton >= 0.0) & (heading * newton <= _BRACKET_SHARE * room), newton, 0.5 * heading * room)


@kernel
def solve_piles(piles: Array, goals: Array, by_load: bool, fineness: float, heads: Array, paths: Array) -> None:
    """Each head's slip and force at each goal, or NaN where none was found. `paths` is left at the last goal.

    The first row of `goals` is a slope (mm/kN). The others are loads, or offsets of lines with that slope.
    """
    pieces = (piles.shape[0] - PILE_ROWS) // PIECE_ROWS
    for start in range(0, piles.shape[1], LANES):
        pile, goal, head, path = window(piles, start), window(goals, start), window(heads, start), window(paths, start)
        line_slope, guess = goal[0], spread(0.0) if by_load else log(goal[1])
        for number in range(goals.shape[0] - 1):
            target, below, above = goal[number + 1], spread(-np.inf), spread(np.inf)
            searching = (target > 0.0) & (pile[CAPACITY] >= 0.0)
            found = searching & ~searching
            for _ in range(_MOST_SHOTS):
                top, log_scale = _shoot(pile, pieces, guess, fineness, path)
                head[2 * number], head[2 * number + 1] = where(found, top.slip, np.nan), where(found, top.force, np.nan)
                searching = searching & (top.slip > 0.0)
                if not any_lane(searching):
                    break
                if by_load:
                    misfit, slope = _load_misfit(top, target, pile[CAPACITY])
                else:
                    misfit, slope = _line_misfit(top, target, line_slope)
                misfit = misfit - log_scale
                below, above = where(misfit < 0.0, guess, below), where(misfit > 0.0, guess, above)
                newton = where(misfit == 0.0, 0.0, -misfit / slope)
                last = searching & (abs(newton) < _LAST_MOVE) & (abs(misfit) < _LAST_MISFIT)
                move = where(last, newton, _guarded(newton, misfit, guess, below, above))
                guess = guess + where(searching, move, 0.0)
                found, searching = found | last, searching & ~last
