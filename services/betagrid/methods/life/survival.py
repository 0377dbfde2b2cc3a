"""The chance of a first failure in each year, given the sampled variables.

Given those and the loads that outlast a year, the years are independent. So the probability of having held, over the
values of those loads, is carried forward from year to year, and forgets a load when that is renewed.
"""

import math
from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.life.interpolation import NEGLIGIBLE, chance, interpolated
from betagrid.methods.life.loads import Loads, LoadSums

_VALUES_AT_ONCE = 1_000_000
_NEVER_NEGLIGIBLE = 1e-4
"""A greater annual probability bears on survival, and so on the other limit states."""
_USUAL_YEARS = 8
"""About how many years are computed in one step."""


class Chances(NamedTuple):
    """Probabilities for each sample. The rows are the limit states, and the system if there are several."""

    survived: Array
    """That no limit state has failed in the years that it has stood."""
    first_failure: Array
    """That it has survived so, and that a row first fails in a coming year, (samples, rows, years)."""
    unevaluated: Array
    """The part of a row's failures in the whole life that only lack a margin, (samples, rows)."""

    @property
    def failed_by(self) -> Array:
        """The probability of having failed by each coming year, counted from the start of the life."""
        return (1 - self.survived)[:, None, None] + self.first_failure.cumsum(axis=-1)


def values_of_a_sample(loads: Loads) -> int:
    """Estimate how many probabilities the sums of one sample work out, which sets their time and memory."""
    model, entries = loads.model, len(loads.entry_mass())
    in_a_year = math.prod(len(grid.scores) for grid in loads.grids)
    years = _USUAL_YEARS if model.ageing.follows_age else len(model.epochs)
    return len(model.problem.spec.limit_state_labels) * (years * in_a_year + model.life.until * entries)


def chances_of(loads: Loads, u: Array, tolerated: Array, weights: Array) -> Chances:
    """Work out some samples' lives. The error of a year, times the weight, may be `tolerated`, (years, rows)."""
    size, parts = max(_VALUES_AT_ONCE // values_of_a_sample(loads), 1), []
    for part in (slice(start, start + size) for start in range(0, u.shape[1], size)):
        negligible = (tolerated / weights[part, None, None].clip(NEGLIGIBLE)).clip(NEGLIGIBLE, _NEVER_NEGLIGIBLE)
        found = _through_the_years(loads, sums := LoadSums(loads, u[:, part], is_lenient=False), negligible)
        if (lacking := sums.lacks_margins).any():
            lenient = _through_the_years(
                loads, LoadSums(loads, u[:, part][:, lacking], is_lenient=True), negligible[lacking]
            )
            found.unevaluated[lacking] = np.maximum(found.failed_by[lacking] - lenient.failed_by, 0)[..., -1]
        parts.append(found)
    return Chances(*map(np.concatenate, zip(*parts, strict=True)))


def _through_the_years(loads: Loads, sums: LoadSums, negligible: Array) -> Chances:
    life, samples = loads.model.life, len(sums.lacks_margins)
    failing, place_of_year = _in_each_year(loads, sums, negligible)
    rows, slow_axes = failing.shape[-1], tuple(range(1, 1 + len(loads.slow)))
    failing = failing.reshape(samples, -1, *(len(grid.scores) for grid in loads.slow), rows)
    masses = [np.expand_dims(sums.mass[axis - 1], (*({*slow_axes} - {axis}), -1)) for axis in slow_axes]
    held = math.prod(masses, start=np.ones((samples, *(1 for _ in slow_axes), 1)))
    survived, first_failure = np.ones(samples), np.empty((samples, rows, len(life.ages)))
    for year, place in enumerate(place_of_year, 1):
        for axis, grid, mass in zip(slow_axes, loads.slow, masses, strict=True):
            if year in grid.renewal.starts:
                held = held.sum(axis=axis, keepdims=True) * mass
        if year <= life.survived:
            held = held * (1 - failing[:, place, ..., -1:])
            survived = held.sum(axis=slow_axes)[:, 0]
        else:
            lost = held * failing[:, place]
            held, first_failure[..., year - life.survived - 1] = held - lost, lost.sum(axis=slow_axes)
    return Chances(survived, first_failure, np.zeros((samples, rows)))


def _in_each_year(loads: Loads, sums: LoadSums, negligible: Array) -> tuple[Array, Array]:
    """Return the probability of failing in a year, (samples, distinct years, entries, rows), and each year's place."""
    model = loads.model
    years = np.arange(1, model.life.until + 1)
    distinct = years if model.ageing.follows_age else model.epochs
    breaks = loads.scheme.breaks if model.ageing.follows_age else np.ones(len(distinct), bool)
    if not model.ageing.follows_age:
        negligible = np.minimum.reduceat(negligible, distinct - 1, axis=1)

    def beta_at(sample: Array, place: Array) -> Array:
        return sums.beta(sample, distinct[place], negligible[sample, place])

    beta = interpolated(beta_at, len(negligible), breaks, negligible, loads.draws_a_year, loads.entry_mass())
    return chance(loads.with_system(beta), loads.draws_a_year), np.searchsorted(distinct, years, side="right") - 1
