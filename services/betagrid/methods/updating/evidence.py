"""The likelihood of the observations.

A sample has the rows of `Draws`, followed by those of the variables that an observation draws anew.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.life.draws import Draws
from betagrid.methods.modes.failure_modes import JUST_ABOVE_ZERO
from betagrid.methods.problem import Problem
from betagrid.methods.updating.occasions import Occasion
from betagrid.models.contract import Batch
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import Evaluation, with_tied_inputs

_OUT_OF_REACH = 1e300


class _OccasionModel:
    """Evaluates one occasion. The standard normals of its new draws start at the row `first`."""

    def __init__(self, problem: Problem, occasion: Occasion, first: int, draws: Draws) -> None:
        self.problem, self.occasion, joint, self._draws = problem, occasion, problem.joint, draws
        self._redrawn = np.zeros(joint.dimension, bool)
        for name in joint.rows.keys() & {*occasion.anew}:
            self._redrawn[joint.rows[name]] = True
        self.rows = slice(first, first + int(self._redrawn.sum()))
        self._steps = max(map(len, occasion.steps.values()), default=1)

    @cached_property
    def _prepared(self) -> Any:
        return self.occasion.model.base.prepare(self.occasion.design)

    @cached_property
    def _redraw(self) -> Callable[[Array, Array], Array]:
        return self.problem.joint.conditional(self._redrawn)

    def _batch(self, u: Array) -> Batch:
        occasion, joint = self.occasion, self.problem.joint
        z = in_service = joint.scores(self._draws.in_year(u, occasion.age))
        if self._redrawn.any():
            z = self._redraw(in_service, u[self.rows])
            for name in joint.rows.keys() & {*occasion.anew}:
                row = joint.rows[name].start
                z[row] = self._draws.another_draw(name, u, in_service[row], z[row])
        drawn = self.problem.batch(joint.from_scores(z), frozenset()).varied
        varied = {name: values for name, values in drawn.items() if name not in occasion.nominal}
        wanted = frozenset(reading.name for reading in occasion.readings if reading.name in occasion.model.outputs)
        batch = Batch(occasion.design, u.shape[1], varied, wanted)
        as_drawn = with_tied_inputs(replace(batch, design=self.problem.setting.design), self.problem.setting.tied)

        def look_up(name: str) -> Array:
            return np.asarray(occasion.nominal[name]) if name in occasion.nominal else as_drawn[name]

        for name, given in occasion.in_each_sample.items():
            if isinstance(given, Expression):
                values = np.atleast_1d(given.evaluate(look_up))
            else:
                values = np.asarray(given, dtype=float)[..., None]
            varied[name] = np.broadcast_to(values, (*values.shape[:-1], batch.size))
        if occasion.steps:
            varied = {name: np.tile(values, self._steps) for name, values in varied.items()}
            varied |= {name: values.repeat(batch.size) for name, values in occasion.steps.items()}
        return with_tied_inputs(replace(batch, size=self._steps * batch.size, varied=varied), occasion.tied)

    def evaluations(self, u: Array) -> Iterator[tuple[Batch, Evaluation]]:
        size = max(self.problem.spec.batch_size // self._steps, 1)
        for start in range(0, u.shape[1], size):
            batch = self._batch(u[:, start : start + size])
            self.problem.count(batch.size)
            yield batch, self.occasion.model.evaluate(self._prepared, batch)

    def residuals(self, u: Array) -> Array:
        def of(batch: Batch, evaluation: Evaluation) -> Iterator[Array]:
            for name, rows, values, whitening in self.occasion.readings:
                predicted = evaluation.outputs[name] if name in evaluation.outputs else batch[name]
                yield whitening @ (predicted.reshape(-1, batch.size // self._steps)[rows] - values[:, None])

        return np.hstack([np.vstack(list(of(*pair))) for pair in self.evaluations(u)])

    def violations(self, u: Array) -> Array:
        def of(evaluation: Evaluation) -> Iterator[Array]:
            for name, held in self.occasion.verdicts:
                margin = evaluation.margins[name].min(axis=(0, 1))
                yield JUST_ABOVE_ZERO - margin if held else margin

        return np.hstack([np.vstack(list(of(evaluation))) for _, evaluation in self.evaluations(u)])


class Evidence:
    """The likelihood of some occasions. Without a life, `draws` follows from them."""

    def __init__(self, problem: Problem, occasions: Sequence[Occasion], draws: Draws | None = None) -> None:
        draws = draws or Draws(problem.joint, {name for occasion in occasions for name in occasion.anew}, {}, {})
        self.problem, self.dimension = problem, draws.dimension
        self._observers: list[_OccasionModel] = []
        for occasion in occasions:
            self._observers.append(observer := _OccasionModel(problem, occasion, self.dimension, draws))
            self.dimension = observer.rows.stop
        self.readings = sum(len(reading.values) for occasion in occasions for reading in occasion.readings)
        self.verdicts = sum(len(occasion.verdicts) for occasion in occasions)
        self.observes = bool(occasions)

    @np.errstate(all="ignore")
    def residuals(self, u: Array) -> Array:
        """Return the whitened residuals, (readings, samples), with NaN where the model has no value."""
        parts = [observer.residuals(u) for observer in self._observers if observer.occasion.readings]
        return np.vstack([np.empty((0, u.shape[1])), *parts])

    @np.errstate(all="ignore")
    def misfit(self, u: Array) -> Array:
        """Return the readings' negative log likelihood, up to a constant. It is infinite without a value."""
        return np.nan_to_num(np.square(self.residuals(u)).sum(axis=0) / 2, nan=np.inf, posinf=np.inf)

    @np.errstate(all="ignore")
    def violations(self, u: Array) -> Array:
        """Return (verdicts, samples), 0 or less where a sample does as observed. One without a value never does."""
        stacked = np.vstack([observer.violations(u) for observer in self._observers if observer.occasion.verdicts])
        return np.nan_to_num(stacked, nan=_OUT_OF_REACH, posinf=_OUT_OF_REACH)

    def log_likelihood(self, u: Array) -> Array:
        """Return the log likelihood of all the observations, up to a constant."""
        values = -self.misfit(u)
        return np.where((self.violations(u) > 0).any(axis=0), -np.inf, values) if self.verdicts else values

    def flag_shares(self, u: Array) -> dict[str, float]:
        """Return the greatest share of samples that raises each of the model's flags on any occasion."""
        shares: dict[str, float] = {}
        for observer in self._observers:
            for _, evaluation in observer.evaluations(u):
                for name, raised in evaluation.flags.items():
                    shares[name] = max(float(raised.mean()), shares.get(name, 0))
        return shares
