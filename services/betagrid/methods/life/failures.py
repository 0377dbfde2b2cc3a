"""Where each limit state fails in a few single years. That is where the samples of a life are first sent."""

from functools import partial
from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.form.branches import Branches
from betagrid.methods.form.methods import QUICK_FORM, Searched
from betagrid.methods.life.margins import LifeMargins
from betagrid.methods.modes.failure_modes import FailureModes, margins_of
from betagrid.methods.rare_events.subset_simulation import Margins, SubsetRun
from betagrid.methods.steps import Steps
from betagrid.methods.updating.design_points import likeliest_failures
from betagrid.methods.updating.population import Population

_LEVEL, _SMALLEST_LEVEL, _FULL_LEVELS = 1000, 300, 3
"""The samples in a level of subset simulation. Many modes share those of a few levels."""
_DEEPEST, _MINOR_MODE = 1e-13, 1e-3
"""A run gives up at this probability, or at this share of that of its whole limit state."""
_ENOUGH_HOLD = 0.2
"""If fewer of a run's failures had held before, it is made again with that as a condition."""
_MOST_POINTS, _POINTS_WITHIN = 150, 2.0
"""The most design points of a limit state, and how far beyond the least β they may lie."""


class YearsFailures:
    """The failures in one year, under one draw of the loads, given the observations."""

    def __init__(self, model: LifeMargins, posterior: Population, age: int) -> None:
        self._model, self._posterior, self.age = model, posterior, age
        self.modes = FailureModes(model.problem.at_age(age))
        self._searched: Searched | None = None

    def runs(self, index: int) -> list[SubsetRun]:
        """Run subset simulation for a limit state's whole margin, and then for each of its modes."""
        modes = self.modes.modes[index]
        whole = self._run(lambda u: self.modes.problem.margins(u)[[index]], _LEVEL, _DEEPEST)
        size = int(np.clip(_FULL_LEVELS * _LEVEL // max(len(modes), 1), _SMALLEST_LEVEL, _LEVEL))
        floor = max(_MINOR_MODE * whole.pf, _DEEPEST)
        of_modes = (partial(margins_of, self.modes.graph, mode.conditions) for mode in modes)
        return [whole, *(self._run(margins, size, floor) for margins in of_modes)]

    def _run(self, margins: Margins, size: int, floor: float) -> SubsetRun:
        """Find failures that come first in this year. Those that were bound to come earlier are of no use."""

        def in_this_year(u: Array) -> Array:
            return margins(self._model.draws.in_year(u, self.age))

        run = self._posterior.subset_run(in_this_year, size, floor)
        if not run.pf or self.age == 1 or (self._failed_before(run.failures) <= 0).mean() > _ENOUGH_HOLD:
            return run
        later = self._posterior.subset_run(lambda u: np.vstack([in_this_year(u), self._failed_before(u)]), size, floor)
        return later if later.pf else run

    def _failed_before(self, u: Array) -> Array:
        """Return a margin that is above 0 if a sample fails under median loads in the last year that it has stood."""
        model, samples = self._model, u.shape[1]
        medians = dict.fromkeys(model.draws.summed, np.zeros(samples))
        margins = model.at(u, np.arange(samples), np.full(samples, max(model.life.survived, 1)), medians)
        return -np.nan_to_num(margins, nan=-np.inf).min(axis=0)

    @property
    def searched(self) -> Searched:
        """FORM's search, which knows nothing of the observations."""
        if self._searched is None:
            self._searched = QUICK_FORM.search(self.modes, self._posterior.rng, Steps(self.modes.problem))
        return self._searched

    def design_points(self, index: int) -> "Centres":
        """Return the likeliest failure of each leading station. Subset simulation misses most of many stations."""
        posterior, problem = self._posterior, self.modes.problem
        if not problem.spec.limit_states[index].axis:
            return Centres(posterior.u[:, :0], np.empty(0))
        if posterior.evidence.readings:
            found = likeliest_failures(posterior.evidence, Branches(self.modes), index, posterior.walks[0])
            points = np.hstack([posterior.u[:, :0], *(centre.shape.centre for centre in found)])
            return Centres(points, np.array([centre.log_mass for centre in found]))
        leading = self.searched.found[index].points[:_MOST_POINTS]
        leading = [point for point in leading if 0 < point.beta < leading[0].beta + _POINTS_WITHIN]
        points = np.zeros((len(posterior.u), len(leading)))
        points[self._model.draws.rows_in(self.age)] = np.reshape([p.point for p in leading], (-1, problem.dimension)).T
        return Centres(points, np.array([-(point.beta**2) / 2 for point in leading]))


class Centres(NamedTuple):
    points: Array
    """The likeliest failures as samples, (dimension, points)."""
    log_mass: Array
    """The approximate log probability of the failures around each, up to a constant."""
