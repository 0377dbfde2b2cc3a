"""The probability of failure in one year, given what lasts: the sum over the draws of the renewed loads.

The loads are the processes of Ferry Borges and Castanheta: each is constant between its renewals, and each period holds
a whole number n of the next faster. So from the fastest outwards,

    P(a draw of this load fails) = ∫ φ(z) · (1 − (1 − P(a draw of the next fails | z))ⁿ) dz.

The fastest load is summed exactly, from the ends of its safe stretch. The others have even grids, shifted at random in
each sample, so that even a step in the integrand leaves no bias. A load that outlasts a year keeps its grid as entries.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from betagrid.arrays import Array
from betagrid.methods.life.interpolation import REACH, chance, interpolated
from betagrid.methods.life.lines import Scale, beta_outside, safe_stretches
from betagrid.methods.life.margins import LifeMargins
from betagrid.methods.life.service_life import Renewal
from betagrid.methods.records import Record

_GRID_REACH = 7.5
_STEPS = (0.25, 0.35, 0.5, 0.5)
"""The grids' step in standard deviations, by their number. It is fine enough for the trapezoidal rule to be exact."""
_STEP_FOR_A_SIGN = 0.05
"""The step of a last grid that has no line within it, and so sums a function that is 0 or 1."""
_SHARP = 1e30
"""A margin times this acts as a β that fails or holds for certain, and can still be interpolated."""
_STRAIGHT = 0.01
"""A margin is linear in the loads if a plane misses it by no more than this share of their standard deviation."""


class Scheme(Record):
    """How the sums are to be taken, as the pilot has found."""

    breaks: Array
    """See `LifeMargins.breaks`."""
    line: str = ""
    """The load whose safe stretch is searched: the strongest of the fastest. None has one if none is renewed yearly."""
    irregular: tuple[str, ...] = ()
    """The loads that fail between two safe stretches, and must be computed at every point of their grid."""
    lasting: str = ""
    """A lasting variable that is summed like a slow load. With no load to sum, a sample would fail in one year only."""


class Grid(NamedTuple):
    name: str
    renewal: Renewal
    scores: Array
    inner_draws: float
    """The draws of the next faster load in one of its own, or in a year if it outlasts that."""

    def shifted(self, standard_normal: Array) -> Array:
        """Return each sample's scores, (samples, points)."""
        return self.scores + (self.scores[1] - self.scores[0]) * (ndtr(standard_normal)[:, None] - 0.5)


class Probes(NamedTuple):
    """Where a margin is tried for being linear in the loads: at all corners of their ranges, and at two inner points.

    A least of several planes that is linear there is so everywhere, and one that holds there holds everywhere.
    """

    scores: Array
    """Shape (loads, probes)."""
    terms: Array
    """1, and each load as a share of its range, (1 + loads, probes)."""
    deviations: Array
    """About one standard deviation of each load, as such a share."""

    @np.errstate(all="ignore")
    def planes(self, margins: Array) -> tuple[Array, Array]:
        """Return the coefficients of the planes through margins, (..., probes), and whether each fits."""
        planes = margins @ np.linalg.pinv(self.terms)
        spread = np.linalg.norm(planes[..., 1:] * self.deviations, axis=-1)
        fits = abs(planes @ self.terms - margins).max(axis=-1) <= _STRAIGHT * spread
        # A margin that keeps its sign is as good as a constant.
        holds, fails = (margins > 0).all(axis=-1), (margins <= 0).all(axis=-1)
        planes[holds | fails] = 0
        planes[..., 0] += holds.astype(int) - fails
        return planes, fits | holds | fails


def mass_of(scores: Array) -> Array:
    return np.asarray(softmax(-(scores**2) / 2, axis=-1))


class Loads:
    """The loads that are summed over, from the slowest to the fastest."""

    def __init__(self, model: LifeMargins, scheme: Scheme) -> None:
        self.model, self.scheme = model, scheme
        summed = {scheme.lasting: Renewal(1, ())} if scheme.lasting else model.draws.summed
        self.names = sorted(summed, key=lambda name: name == scheme.line)
        self._rates = rates = [max(summed[name].per_year, 1) for name in self.names]
        self.draws_a_year = next((summed[name].per_year for name in self.names if summed[name].per_year), 1.0)
        """The draws of the slowest load that is renewed every year."""
        gridded, self.grids = [name for name in self.names if name != scheme.line], list[Grid]()
        for place, name in enumerate(gridded):
            step = _STEPS[len(gridded) - 1] if place + 1 < len(self.names) else _STEP_FOR_A_SIGN * len(gridded)
            inner_draws = rates[min(place + 1, len(rates) - 1)] / rates[place]
            scores = np.linspace(-_GRID_REACH, _GRID_REACH, round(2 * _GRID_REACH / step) + 1)
            self.grids.append(
                Grid(name, summed[name], scores, inner_draws if summed[name].per_year else self.draws_a_year)
            )
        self.slow = [grid for grid in self.grids if not grid.renewal.per_year]

    @cached_property
    def scales(self) -> list[Scale]:
        return [Scale(self.model.problem.joint.variables[name].marginal) for name in self.names]

    def entry_mass(self, level: int = 0) -> Array:
        """Return the probability of each entry of the slow loads from this one on."""
        return reduce(np.kron, (mass_of(grid.scores) for grid in self.slow[level:]), np.ones(1))

    def draws_of(self, level: int) -> float:
        """Return how often a load is drawn in a year, at least once."""
        return self._rates[level]

    def with_system(self, beta: Array) -> Array:
        """Add the system to values of β that are certain, if they lack it."""
        lacks_it = beta.shape[-1] == self.model.states > 1
        return np.concatenate([beta, beta.min(axis=-1, keepdims=True)], axis=-1) if lacks_it else beta

    @cached_property
    def probes(self) -> Probes:
        corners = np.array(list(product((0, -1), repeat=len(self.names)))).T
        scores, terms, deviations = [], [np.ones(corners.shape[1] + 2)], []
        for place, (scale, ends) in enumerate(zip(self.scales, corners, strict=True)):
            share = (scale.values - scale.values[0]) / np.ptp(scale.values)
            inner = [np.searchsorted(scale.scores, 1 + 0.5 * place), np.searchsorted(share, 0.3 + 0.1 * place)]
            scores.append(scale.scores[[*ends, *inner]])
            terms.append(share[[*ends, *inner]])
            deviations.append(np.ptp(np.interp([1, 2], scale.scores, share)))
        return Probes(np.array(scores), np.array(terms), np.array(deviations))


class LoadSums:
    """The sums for some samples. With `is_lenient`, a margin that is lacking holds. Otherwise it fails."""

    def __init__(self, loads: Loads, u: Array, is_lenient: bool) -> None:
        self._loads, self._u, self._is_lenient = loads, u, is_lenient
        rows = loads.model.problem.joint.rows
        self._scores = [grid.shifted(u[rows[grid.name].start]) for grid in loads.grids]
        self.mass = [mass_of(scores) for scores in self._scores]
        self.lacks_margins = np.zeros(u.shape[1], bool)

    def beta(self, sample: Array, age: Array, negligible: Array) -> Array:
        """Return β of one draw of the slowest load that is renewed every year, (pairs, entries, rows).

        `negligible` is an error in each row's annual probability that does not matter, (pairs, rows).
        """
        loads = self._loads
        if not (loads.grids and loads.scheme.line) or loads.scheme.irregular:
            return self._by_calls(sample, age, negligible, [])
        count = loads.probes.scores.shape[1]
        probed = self._margins(sample.repeat(count), age.repeat(count), np.tile(loads.probes.scores, len(sample)))
        planes, fits = loads.probes.planes(probed.reshape(-1, len(sample), count).swapaxes(0, 1))
        is_linear = fits.all(axis=1)
        found = np.empty((len(sample), len(loads.entry_mass()), len(loads.model.problem.spec.limit_state_labels)))
        if is_linear.any():
            found[is_linear] = self._by_planes(sample[is_linear], planes[is_linear])
        if not is_linear.all():
            found[~is_linear] = self._by_calls(sample[~is_linear], age[~is_linear], negligible[~is_linear], [])
        return found

    def _margins(self, sample: Array, age: Array, scores: Sequence[Array] | Array) -> Array:
        return self._loads.model.at(self._u, sample, age, dict(zip(self._loads.names, scores, strict=True)))

    def _by_planes(self, sample: Array, planes: Array) -> Array:
        """Sum without further model calls. `planes` has the coefficients, (pairs, limit states, 1 + loads)."""
        *gridded, line = self._loads.scales
        rest, picked = planes[..., 0], [np.arange(len(sample))]
        for level, scale in enumerate(gridded):
            share = (scale.value(self._scores[level][sample]) - scale.values[0]) / np.ptp(scale.values)
            rest = rest[:, None] + (share[..., None] * planes[:, None, :, level + 1])[picked[-1]]
            rest = rest.reshape(-1, rest.shape[-1])
            picked.append(picked[-1].repeat(share.shape[1]))
        slope = planes[picked[-1], :, -1]
        with np.errstate(all="ignore"):
            root = line.score(np.nan_to_num(line.values[0] - np.ptp(line.values) * rest / slope))
        falls = np.signbit(slope)
        beta = beta_outside(np.where(falls, -REACH, root), np.where(falls, root, REACH))[:, None]
        for level in reversed(range(len(gridded))):
            beta = self._summed(level, sample[picked[level]], beta.reshape(len(picked[level]), -1, *beta.shape[1:]))
        return beta

    def _by_calls(self, sample: Array, age: Array, negligible: Array, scores: list[Array]) -> Array:
        """Sum over the loads that follow those whose `scores` are set."""
        loads, level = self._loads, len(scores)
        if level == len(loads.grids):
            found = (
                self._on_the_line(sample, age, negligible, scores)
                if loads.scheme.line
                else self._by_sign(sample, age, scores)
            )
            return found[:, None]

        def beta_at(case: Array, point: Array) -> Array:
            inner = [*(values[case] for values in scores), self._scores[level][sample[case], point]]
            # An error counts for less where this load is unlikely.
            allowed = negligible[case] * np.exp(inner[-1] ** 2 / 2)[:, None] / _GRID_REACH
            return self._by_calls(sample[case], age[case], allowed, inner)

        grid = loads.grids[level]
        breaks = (abs(grid.scores) == _GRID_REACH) | (grid.name in loads.scheme.irregular)
        entries = loads.entry_mass(level + 1)
        floor = negligible[:, None] / loads.draws_of(level)
        beta = interpolated(beta_at, len(sample), breaks, floor, grid.inner_draws, entries, mass_of(grid.scores))
        return self._summed(level, sample, beta)

    def _summed(self, level: int, sample: Array, beta: Array) -> Array:
        """Sum β, (pairs, points, entries, rows), over one grid. The points of a slow load become entries."""
        if level < len(self._loads.slow):
            return beta.reshape(len(beta), -1, beta.shape[-1])
        failing = chance(self._loads.with_system(beta[:, :, 0]), self._loads.grids[level].inner_draws)
        return -ndtri((self.mass[level][sample][:, None] @ failing).clip(0, 1)).clip(-REACH, REACH)

    def _on_the_line(self, sample: Array, age: Array, negligible: Array, scores: list[Array]) -> Array:
        def margins_at(line: Array, score: Array) -> Array:
            return self._margins(sample[line], age[line], [*(values[line] for values in scores), score])

        far = -ndtri(np.minimum(negligible[:, : self._loads.model.states] / self._loads.draws_of(-1), 1e-3))
        (low, high), is_unknown = safe_stretches(margins_at, far, self._loads.scales[-1])
        self.lacks_margins[sample[is_unknown.any(axis=(0, 2))]] = True
        if self._is_lenient:
            low[is_unknown[0]], high[is_unknown[1]] = -REACH, REACH
        return beta_outside(low, high)

    def _by_sign(self, sample: Array, age: Array, scores: list[Array]) -> Array:
        g = self._margins(sample, age, scores).T
        self.lacks_margins[sample[np.isnan(g).any(axis=1)]] = True
        g = np.nan_to_num(g, nan=_SHARP if self._is_lenient else -_SHARP).clip(-_SHARP, _SHARP)
        return np.where(g == 0, -2 * REACH, _SHARP * g)
