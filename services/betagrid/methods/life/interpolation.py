"""Fill a grid with values of β from as few of its points as their error allows.

Each case has points of its own. Between two of them β follows the cubic through these and two neighbours, and the
cubic's last term stands for the error. A gap is halved until that error, times the probability at stake, is small.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from betagrid.arrays import Array

REACH = 8.0
"""Draws further out than this many standard deviations are left out. Their probability is 6e-16."""
NEGLIGIBLE = np.array([1e-15])
"""An error of a probability that never matters."""
_TOLERANCE = 0.04
"""The allowed relative error of a probability, as the quadratic has it. The cubic that is used has far less."""
_SHARE_OF_A_STEP = 0.05
"""An error is also allowed if it only moves the curve by this share of the grid's step."""
_CERTAIN = 1 - 1e-9
_FIRST_GAPS, _FIRST_GAPS_OF_A_SUM = 4, 2
"""The gaps of the whole grid at the start. In a sum, errors of either sign cancel."""


def chance(beta: Array, draws: float = 1.0) -> Array:
    """Return the probability that any of some independent draws fails: 1 − Φ(β)ⁿ."""
    one = np.where(abs(beta) < REACH, ndtr(-beta), beta < 0)
    with np.errstate(divide="ignore"):
        return one if draws == 1 else -np.expm1(draws * np.log1p(-one))


def interpolated(
    beta_at: Callable[[Array, Array], Array],
    cases: int,
    breaks: Array,
    negligible: Array,
    draws: float = 1.0,
    entry_mass: Array | None = None,
    mass: Array | None = None,
) -> Array:
    """Return β at all points of a grid, (cases, points, entries, rows).

    Args:
        beta_at: Takes indices of cases and of points, and returns their finite β, (pairs, entries, rows).
        cases: The number of cases.
        breaks: Marks the points that are always computed, and that no cubic crosses. Both ends are among them.
        negligible: An error of a probability that does not matter, broadcast to (cases, points, rows).
        draws: The number of draws that each β stands for.
        entry_mass: The probability of each entry, if a row has several. Their errors count by it.
        mass: The probability of each point, if they are summed. Otherwise each is to be right on its own.
    """
    places, values = np.full((cases, len(breaks)), -1), None
    first = _first_points(breaks, _FIRST_GAPS if mass is None else _FIRST_GAPS_OF_A_SUM)
    case, point = np.nonzero(np.broadcast_to(first, places.shape))
    while values is None or case.size:
        known = 0 if values is None else len(values)
        values = beta_at(case, point) if values is None else np.concatenate([values, beta_at(case, point)])
        places[case, point] = np.arange(known, len(values))
        active, rows = np.unique(case), values.shape[-1]
        gaps = _Gaps(places[active], values, breaks)
        halved = gaps.too_coarse(
            np.broadcast_to(negligible[..., :rows], (*places.shape, rows))[active],
            draws,
            np.ones(1) if entry_mass is None else entry_mass,
            mass,
        )
        case, point = active[gaps.case[halved]], (gaps.start + gaps.end)[halved] // 2
    return _Gaps(places, values, breaks).filled()


def _first_points(breaks: Array, in_all: int) -> Array:
    first = breaks.copy()
    for start, end in pairwise(np.flatnonzero(breaks)):
        gaps = max(int(np.ceil(in_all * (end - start) / len(breaks))), 2)
        first[np.linspace(start, end, gaps + 1).round().astype(int)] = True
    return first


class _Gaps:
    """The gap after each known point, with its cubic in Newton's form. That after a case's last point is void."""

    @np.errstate(all="ignore")
    def __init__(self, places: Array, values: Array, breaks: Array) -> None:
        self._is_known = places >= 0
        self.case, point = np.nonzero(self._is_known)
        first = np.arange(len(point))
        second = (first + 1) % len(point)
        goes_left, goes_right = ~breaks[point], ~breaks[point[second]]
        third = np.where(goes_left, first - 1, second + 1) % len(point)
        fourth = np.where(goes_left, np.where(goes_right, second + 1, first - 2), second + 2) % len(point)
        has_third = goes_left | goes_right
        has_fourth = (goes_left & goes_right) | (has_third & ~breaks[point[third]])

        self.start, self.end = point, point[second]
        a, b, c, d = (point[index][:, None, None] for index in (first, second, third, fourth))
        fa, fb, fc, fd = (values[places[self.case[index], point[index]]] for index in (first, second, third, fourth))
        slope, next_slope = np.nan_to_num((fb - fa) / (b - a)), (fc - fb) / (c - b)
        bend = np.where(has_third[:, None, None], (next_slope - slope) / (c - a), 0)
        twist = np.where(has_fourth[:, None, None], (((fd - fc) / (d - c) - next_slope) / (d - b) - bend) / (d - a), 0)
        last_term = np.where(has_fourth[:, None, None], twist * ((a + b) / 2 - c), bend)
        error = np.where(has_third[:, None, None], abs(last_term) * (b - a) ** 2 / 4, np.inf)

        # A β at the end of its reach only says that it lies beyond, so no curve through it can place the change.
        error[((abs(fa) == REACH) | (abs(fb) == REACH)) & (fa != fb)] = np.inf
        self._low, self._high = np.minimum(fa, fb), np.maximum(fa, fb)
        allowed = np.maximum(_TOLERANCE / np.maximum(abs(self._low), 1), _SHARE_OF_A_STEP * abs(slope))
        self._excess = np.minimum(error / allowed, 1 / _TOLERANCE)
        # A cubic may swing far beside a jump. Where that gap is left as it is, nothing is at stake in it.
        is_tame = (error < allowed + abs(fb - fa) / 4) & (b > a)
        self._nodes, self._terms = (a, b, c), (fa, slope, np.where(is_tame, bend, 0), np.where(is_tame, twist, 0))

    def too_coarse(self, negligible: Array, draws: float, entry_mass: Array, mass: Array | None) -> Array:
        at_stake = chance(self._low, draws) * (chance(self._high, draws) < _CERTAIN)
        error, scale = entry_mass @ (at_stake * self._excess), entry_mass @ at_stake
        if mass is not None:
            error *= (np.cumsum(mass)[self.end] - np.cumsum(mass)[self.start])[:, None]
            # The integrand's peak is about the integral, as it is about one standard deviation wide.
            density = mass[self.start, None] / (np.sqrt(2 * np.pi) * mass.max())
            integrand = density * (entry_mass @ chance(self._terms[0], draws))
            scale = np.maximum.reduceat(integrand, np.flatnonzero(self.start == 0))[self.case]
        floor = np.minimum(negligible[self.case, self.start], negligible[self.case, self.end]) / _TOLERANCE
        return (error > scale + floor).any(axis=1) & (self.end - self.start > 1)

    def filled(self) -> Array:
        gap = np.cumsum(self._is_known).reshape(self._is_known.shape) - 1
        point, found = np.arange(gap.shape[1])[:, None, None], self._terms[-1][gap]
        for node, term in zip(self._nodes[::-1], self._terms[-2::-1], strict=True):
            found *= point - node[gap]
            found += term[gap]
        return found
