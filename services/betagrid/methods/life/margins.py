"""A grid point's margins in any year of a sampled life."""

from collections.abc import Collection, Mapping

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.life.draws import Draws, sampled_renewals
from betagrid.methods.problem import Problem

_ROUNDING = 1e-4
"""Changes of a margin below this share of its range, over all samples and years, are taken for noise."""
_DEEP = 0.01
"""A dip counts if the margin recovers by this share of that range."""
_UNEVEN, _COMMON = 0.6, 0.25
"""A kink is where the second difference changes by this share from one year to the next, in this share of samples."""


class LifeMargins:
    def __init__(self, problem: Problem, anew: Collection[str] = (), is_plain: bool = False) -> None:
        assert problem.spec.life and problem.setting.ageing
        self.problem, self.life, self.ageing = problem, problem.spec.life, problem.setting.ageing
        renewals = self.ageing.renewals
        sampled = sampled_renewals(problem.joint, renewals, self.ageing.observed, is_plain)
        self.draws = Draws(problem.joint, anew, renewals, sampled, self.life.survived + 1)
        self.states = len(problem.spec.limit_states)
        self.epochs = np.unique([1, *(year for renewal in sampled.values() for year in renewal.starts)])
        """The first years of the stretches in which no sampled variable changes."""

    def at(self, u: Array, picked: Array, age: Array, summed: Mapping[str, Array] | None = None) -> Array:
        """Return the least margins, (limit states, picked), of some samples in the given years."""
        problem, found = self.problem, np.empty((self.states, len(picked)))
        for start in range(0, len(picked), problem.spec.batch_size):
            part = slice(start, start + problem.spec.batch_size)
            scores = {name: values[part] for name, values in (summed or {}).items()}
            found[:, part] = problem.margins_at_ages(self.draws.in_year(u, age[part], picked[part], scores), age[part])
        return found

    def over_the_years(self, u: Array) -> Array:
        """Return the margins in every year, (limit states, samples, years), with each summed load held as it is."""
        years = np.arange(1, self.life.until + 1)
        computed = years if self.ageing.follows_age else self.epochs
        margins = self.at(u, np.arange(u.shape[1]).repeat(len(computed)), np.tile(computed, u.shape[1]))
        return margins.reshape(self.states, u.shape[1], -1)[..., np.searchsorted(computed, years, side="right") - 1]

    def breaks(self, margins: Array) -> Array:
        """Return `breaks_of` the margins `over_the_years`, and both sides of each sampled renewal."""
        is_a_break = breaks_of(margins)
        is_a_break[[*(self.epochs - 1), *(self.epochs - 2)]] = True
        return is_a_break


def breaks_of(margins: Array) -> Array:
    """Mark the years that must be computed, and that no interpolation may cross.

    Given margins as (limit states, samples, years), they are the ends, each year in which some sample is weakest for a
    while, as before a repair, and each kink or jump that many samples share.
    """
    is_a_break = np.zeros(margins.shape[-1], bool)
    is_a_break[[0, -1]] = True
    for of_state in margins:
        if (finite := of_state[np.isfinite(of_state)]).size and of_state.shape[1] > 2:
            g = np.nan_to_num(of_state, nan=-np.inf).clip(finite.min(), finite.max())
            noise = _ROUNDING * np.ptp(finite)
            is_a_break[1:-1] |= _dips(g, _DEEP * np.ptp(finite)).any(axis=0) | (
                _kinks(g, noise).mean(axis=0) >= _COMMON
            )
    return is_a_break


def _dips(g: Array, depth: float) -> Array:
    """Find the local minima in the inner years."""
    before, after = np.maximum.accumulate(g, axis=1), np.maximum.accumulate(g[:, ::-1], axis=1)[:, ::-1]
    is_low = (g < np.minimum(before, after) - depth)[:, 1:-1]
    return is_low & (g[:, 1:-1] <= g[:, :-2]) & (g[:, 1:-1] < g[:, 2:])


def _kinks(g: Array, noise: float) -> Array:
    bend = np.diff(g, 2, axis=1)
    change = abs(np.diff(np.pad(bend, ((0, 0), (1, 1)), mode="edge"), axis=1))
    return (abs(bend) > noise) & (np.maximum(change[:, :-1], change[:, 1:]) > _UNEVEN * abs(bend))
