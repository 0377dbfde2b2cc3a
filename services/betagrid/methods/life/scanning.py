"""Scan a few samples over the years and along each load, to choose how the sums of a life are taken."""

from collections.abc import Sequence

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.life.interpolation import REACH
from betagrid.methods.life.loads import Scheme
from betagrid.methods.life.margins import LifeMargins
from betagrid.methods.particles import subsample

_SCANNED, _SCAN_WIDTH = 16, 2.0
"""The number of wide samples, and their standard deviation. Up to twice as many failures are scanned too."""
_SCAN_OFFSETS = np.linspace(-2 * REACH, 2 * REACH, 65)


class Scan:
    """Some samples u, with their margins in every year."""

    def __init__(self, model: LifeMargins, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._u = self._failures = _SCAN_WIDTH * rng.standard_normal((model.draws.dimension, _SCANNED))
        self._margins = model.over_the_years(self._u)

    def add(self, failures: Array) -> None:
        if (scanned := subsample(failures, 2 * _SCANNED, self._rng)).size:
            self._u, self._failures = np.hstack([self._u, scanned]), failures
            self._margins = np.hstack([self._margins, self._model.over_the_years(scanned)])

    def telling_years(self, index: int) -> list[int]:
        """Choose the years in which to look for a limit state's failures.

        They are the weakest of all, the weakest between any two sampled renewals, the coming year, and one half way.
        """
        model, ages = self._model, self._model.life.ages
        coming = np.nan_to_num(self._margins[index][:, ages - 1], nan=-np.inf)
        strength = (coming[:, :, None] > coming[:, None]).sum(axis=(0, 2))
        weakest_first = ages[np.lexsort((-ages, strength))]
        _, firsts = np.unique(np.searchsorted(model.epochs, weakest_first, side="right"), return_index=True)
        half_way = [weakest_first[len(ages) // 2]] if model.ageing.follows_age else []
        return list(dict.fromkeys(map(int, [*weakest_first[np.sort(firsts)], ages[0], *half_way])))

    def scheme(self, may_sum_what_lasts: bool) -> Scheme:
        model, summed, lasting = self._model, self._model.draws.summed, ""
        irregular = tuple(filter(self._fails_between_safe_values, summed))
        fastest = max((renewal.per_year for renewal in summed.values()), default=0)
        lines = [name for name, renewal in summed.items() if 0 < renewal.per_year == fastest and name not in irregular]
        if may_sum_what_lasts and model.ageing.follows_age and not summed:
            variables = (v for v in model.problem.joint.variables.values() if not (v.members or v.marginal.has_jumps))
            lasting = self._strongest([v.name for v in variables if v.name not in model.draws.sampled])
            lasting = "" if lasting and self._fails_between_safe_values(lasting) else lasting
        return Scheme(model.breaks(self._margins), self._strongest(lines), irregular, lasting)

    def _strongest(self, names: Sequence[str]) -> str:
        rows = self._model.problem.joint.rows
        return max(names, key=lambda name: np.square(self._failures[rows[name]]).sum(), default="")

    def _fails_between_safe_values(self, name: str) -> bool:
        """Scan along one variable, with each sample in its weakest year."""
        model, ages = self._model, self._margins.min(axis=0).argmin(axis=-1) + 1
        scores = self._u[model.problem.joint.rows[name].start, :, None] + _SCAN_OFFSETS
        sample, offset = np.nonzero(abs(scores) < REACH)
        found = model.at(self._u, sample, ages[sample], {name: scores[sample, offset]}) > 0
        holds, fails = np.zeros((2, model.states, *scores.shape), bool)
        holds[:, sample, offset], fails[:, sample, offset] = found, ~found
        held_below, holds_above = np.logical_or.accumulate(holds, -1), np.logical_or.accumulate(holds[..., ::-1], -1)
        return bool((fails & held_below & holds_above[..., ::-1]).any())
