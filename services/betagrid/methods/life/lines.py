"""The stretch of one variable over which each limit state holds, with all other variables fixed.

Its two ends give the probability that one draw fails. They are found in the variable's physical values, in which a
margin is nearly straight, by inverse quadratic interpolation with bisection as a safeguard.
"""

from collections.abc import Callable
from itertools import count

import numpy as np
from scipy.special import ndtr, ndtri

from betagrid.arrays import Array
from betagrid.methods.life.interpolation import REACH
from betagrid.probability.marginals import Marginal

_FIRST_SCORES = np.array([-REACH, 0.0, REACH])
_TOLERANCE, _NEAR = 0.01, 0.1
"""The error of a root, and the distance within which a computed point must confirm it, in standard deviations."""
_STRAIGHT, _SMOOTH, _KINKED = 1e-6, 0.4, 1.5
"""Limits on the log ratio of the slopes on the two sides of a point. Across a kink, no interpolation is of any use."""
_TABLE_POINTS, _BESIDE_A_JUMP = 2001, 1e-9


class Scale:
    """A variable's values against its normal scores, as a table. It is far quicker than most distributions."""

    def __init__(self, marginal: Marginal) -> None:
        jumps = np.array([stretch.start for stretch in marginal.stretches if abs(stretch.start) < REACH])
        even = np.linspace(-REACH, REACH, _TABLE_POINTS)
        self.scores = np.unique([*even, *(jumps - _BESIDE_A_JUMP), *(jumps + _BESIDE_A_JUMP)])
        self.values = np.maximum.accumulate(marginal.from_normal(self.scores))

    def value(self, score: Array) -> Array:
        return np.asarray(np.interp(score, self.scores, self.values))

    def score(self, value: Array) -> Array:
        return np.asarray(np.interp(value, self.values, self.scores))


def beta_outside(low: Array, high: Array) -> Array:
    """Return β of a draw outside the safe scores. The limit states are the last axis, and several gain the system."""
    if low.shape[-1] > 1:
        low = np.concatenate([low, low.max(axis=-1, keepdims=True)], axis=-1)
        high = np.concatenate([high, high.min(axis=-1, keepdims=True)], axis=-1)
    beta, on_both_sides = np.minimum(-low, high), (low > -REACH) & (high < REACH)
    tails = ndtr(low[on_both_sides]) + ndtr(-high[on_both_sides])
    beta[on_both_sides] = np.maximum(-ndtri(np.minimum(tails, 1)), -REACH)
    return beta


def safe_stretches(margins_at: Callable[[Array, Array], Array], far: Array, scale: Scale) -> tuple[Array, Array]:
    """Return the lowest and the highest safe score, (2, lines, limit states), and which border on no margin.

    `margins_at` takes indices of lines and a score for each. An end that lies beyond `far`, (lines, limit states), need
    not be exact. Where nothing holds, the highest is −REACH.
    """
    lines = len(far)
    g = margins_at(np.arange(lines).repeat(3), np.tile(_FIRST_SCORES, lines)).reshape(-1, lines, 3).swapaxes(0, 1)
    holds = g > 0
    # A failure between two safe stretches has no two ends. The pilot looks for those, so this is a rare one.
    holds[holds[..., 0] & ~holds[..., 1] & holds[..., 2]] = False
    ever_holds, lowest, highest = holds.any(axis=-1), holds.argmax(axis=-1), 2 - holds[..., ::-1].argmax(axis=-1)
    ends = np.array([np.full(ever_holds.shape, -REACH), np.where(ever_holds, REACH, -REACH)])
    is_unknown = np.array([np.zeros_like(ever_holds), ~ever_holds & np.isnan(g[..., 1])])

    side, line, state = searched = np.nonzero(np.array([lowest > 0, highest < 2]) & ever_holds)
    inside = np.array([lowest, highest])[searched]
    outside = inside + 2 * side - 1
    order = np.array([inside, outside, 3 - inside - outside])

    def margin(search: Array, score: Array) -> Array:
        # A collapse fails all limit states, whose searches then take the same steps.
        _, distinct, places = np.unique(line[search] + 1j * score, return_index=True, return_inverse=True)
        return margins_at(line[search[distinct]], score[distinct])[state[search], places]

    ends[searched], is_unknown[searched] = _roots(
        margin, _FIRST_SCORES[order], g[line, state, order], far[line, state], scale
    )
    return ends, is_unknown


@np.errstate(all="ignore")
def _roots(
    margin: Callable[[Array, Array], Array], z: Array, g: Array, far: Array, scale: Scale
) -> tuple[Array, Array]:
    """Search from the scores z and their margins g, each (3, searches): one that holds, one that fails, and a third.

    Unless the margin is straight, an estimate counts only beside a computed point, with like slopes on both its sides.
    Estimates alone can agree and be far off, as where a margin levels off or changes its unit.
    """
    roots, is_unknown, running = np.empty(z.shape[1]), np.zeros(z.shape[1], bool), np.arange(z.shape[1])
    for step in count(1):
        outward, middle, width = np.sign(z[1] - z[0]), (z[0] + z[1]) / 2, abs(z[1] - z[0])
        centre = np.where(abs(z[2] - z[0]) < abs(z[2] - z[1]), 0, 1)
        estimates, turn = _estimates(scale.value(z), g, centre)
        secant, quadratic = scale.score(estimates)
        is_usable = ((quadratic - z[0]) * (quadratic - z[1]) <= 0) & (turn < _KINKED)
        is_near = (abs(quadratic - np.choose(centre, z[:2])) < _NEAR) & (abs(quadratic - secant) < _TOLERANCE)
        is_found = is_usable & ((turn < _STRAIGHT) | (is_near & (turn < _SMOOTH)))
        roots[running], is_unknown[running] = np.where(is_usable, quadratic, middle), np.isnan(g[1])
        if not (goes_on := ~is_found & (width > _TOLERANCE) & (outward * z[0] < far[running])).any():
            break
        guess = np.where(is_usable & bool(step % 3), quadratic, middle)
        guess = outward * np.minimum(outward * guess, far[running] + _TOLERANCE)
        guess = guess.clip(middle - width / 2 + _TOLERANCE / 4, middle + width / 2 - _TOLERANCE / 4)[goes_on]
        running, z, g = running[goes_on], z[:, goes_on], g[:, goes_on]
        found = margin(running, guess)
        replaced = np.where(found > 0, 0, 1), np.arange(len(running))
        z[2], g[2] = z[replaced], g[replaced]
        z[replaced], g[replaced] = guess, found
    return roots, is_unknown


def _estimates(x: Array, g: Array, centre: Array) -> tuple[Array, Array]:
    """Return the root by the secant of the first two points and by the inverse quadratic of all three, or NaN.

    Also return the size of the log ratio of the slopes on the two sides of the `centre`, which is point 0 or 1.
    """
    g = np.where(np.isfinite(g), g, np.nan)
    slope = (x[1] - x[0]) / (g[1] - g[0])
    beside = (x[2] - np.choose(centre, x[:2])) / (g[2] - np.choose(centre, g[:2]))
    bend = (beside - slope) / (g[2] - np.choose(1 - centre, g[:2]))
    secant = x[0] - g[0] * slope
    return np.array([secant, secant + g[0] * g[1] * bend]), abs(np.log(beside / slope))
