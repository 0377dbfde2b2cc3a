"""The true calls so far, and the surrogate that is fitted to them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from betagrid.arrays import Array
from betagrid.methods.contract import joined_flags
from betagrid.methods.problem import Problem
from betagrid.methods.records import Record
from betagrid.methods.surrogate.gaussian_process import GaussianProcess, Kernel, likeliest_kernel
from betagrid.methods.surrogate.pieces import Pieces
from betagrid.models.contract import Batch, Status
from betagrid.probability.streams import Purpose, stream

HALF_BAND = 1.96
"""Half the width of the band, in each piece's own error."""
_ALL_CORNERS_UP_TO = 4
"""Pieces. With more, the band comes from as many corners as these would have, and from those with one piece apart."""
_BETWEEN_CALLS = 0.8
"""Between a call with a value and one without, this middle share of the way may be either."""
_SAME_SKEW = 1e-3


class Calls(Record):
    """Of the true model. The calls are the last axis."""

    u: Array
    pieces: Array
    responses: Array
    status: Array
    flags: Mapping[str, Array]

    @classmethod
    def at(cls, pieces: Pieces, u: Array) -> Self:
        values, responses, evaluation = pieces.true_values(u)
        undefined = (evaluation.status == Status.OK) & np.isnan(responses).any(axis=0)
        status = np.where(undefined, Status.UNDEFINED, evaluation.status).astype(np.int8)
        return cls(u, values, responses, status, {name: np.array(each) for name, each in evaluation.flags.items()})

    def __len__(self) -> int:
        return len(self.status)

    def first(self, count: int) -> Self:
        u, pieces, responses, status = (
            each[..., :count] for each in (self.u, self.pieces, self.responses, self.status)
        )
        return type(self)(u, pieces, responses, status, {})

    def merge(self, later: Self) -> Self:
        flags = joined_flags([(part.flags, len(part)) for part in (self, later)])
        pairs = zip(*((part.u, part.pieces, part.responses, part.status) for part in (self, later)), strict=True)
        u, pieces, responses, status = (np.concatenate(pair, axis=-1) for pair in pairs)
        return type(self)(u, pieces, responses, status, flags)


class _Inputs:
    """The random inputs in about deviations. A solver is smooth in their own values, or in a lognormal's logarithm."""

    def __init__(self, problem: Problem) -> None:
        joint = problem.joint
        self._names = list(joint.variables)
        z = np.ones((joint.dimension, 1)) * np.array([-2.0, 0.0, 2.0, -6.0, 6.0])
        x = self._stacked(joint.inputs(joint.from_correlated(z)))
        with np.errstate(all="ignore"):
            logs = np.log(x)
            self._logged = abs(logs[:, 3] + logs[:, 4] - 2 * logs[:, 1]) < _SAME_SKEW * (logs[:, 4] - logs[:, 3]) ** 2
        marginals = [each.marginal for each in joint.variables.values() for _ in range(each.size)]
        self._logged &= [not each.has_jumps and not each.is_normal for each in marginals]
        self._heavy = np.array([not each.has_variance for each in marginals])
        x = np.where(self._logged[:, None], logs, x)
        usual, widest = abs(x[:, 2] - x[:, 0]) / 4, abs(x[:, 4] - x[:, 3]) / 4
        self._centre = x[:, 1:2]
        self._scale = np.where(usual > 0, usual, np.where(widest > 0, widest, 1))[:, None]

    def _stacked(self, varied: Mapping[str, Array]) -> Array:
        return np.vstack([varied[name] for name in self._names], dtype=float)

    @np.errstate(all="ignore")
    def of(self, batch: Batch) -> Array:
        """(samples, inputs)."""
        x = self._stacked(batch.varied)
        x[self._logged] = np.log(x[self._logged])
        x = (x - self._centre) / self._scale
        x[self._heavy] = np.arcsinh(x[self._heavy])
        return np.ascontiguousarray(x.T)


class Fitted:
    """A sample whose nearest call had no value has none either, unless the fits say that that call fails anyway."""

    def __init__(self, problem: Problem, pieces: Pieces, calls: Calls, kernels: Sequence[Kernel], tune: bool) -> None:
        """With `tune`, the `kernels` are only where that starts, and there may be none."""
        self._problem, self._pieces, self._inputs = problem, pieces, _Inputs(problem)
        batch = self._batch(calls.u)
        x, self.kernels, self._processes = self._inputs.of(batch), [], []
        for index, y in enumerate(calls.pieces):
            known, kernel = np.isfinite(y), kernels[index] if kernels else None
            inputs, values = (x[known], y[known]) if known.any() else (x[:1], np.zeros(1))
            self.kernels.append(likeliest_kernel(inputs, values, kernel) if tune or kernel is None else kernel)
            self._processes.append(GaussianProcess(self.kernels[-1], inputs, values))
        self._corners = _corners(len(pieces))
        self._with_value, self._without, self._statuses = x[calls.status == Status.OK], x[:0], calls.status[:0]
        # The study's own guard knows an impossible input, and needs no neighbour to tell it.
        bad = (calls.status != Status.OK) & (self.stand_in().evaluate(batch).status == Status.OK)
        if limit_states := len(pieces.spec.limit_states):
            bad &= (self.band(calls.u)[1, :limit_states] > 0).any(axis=0)
        self._without, self._statuses = x[bad], calls.status[bad]

    def _batch(self, u: Array) -> Batch:
        wanted = frozenset(output.name for output in self._pieces.spec.kept)
        return self._problem.batch(self._problem.joint.physical(u), wanted)

    def stand_in(self) -> Problem:
        """The grid point with the surrogate's means in the model's place."""

        def predict(batch: Batch) -> tuple[Array, Array]:
            x = self._inputs.of(batch)
            return np.reshape([each.mean(x) for each in self._processes], (-1, len(x))), self._status(x)[1]

        return self._pieces.stand_in(predict)

    def band(self, u: Array) -> Array:
        """(3, responses, samples): the least, the mean and the greatest. −inf stands for no value too."""
        batch, corners = self._batch(u), self._corners
        x = self._inputs.of(batch)
        bands = np.reshape([each.band(x, HALF_BAND) for each in self._processes], (-1, 3, len(x)))
        values = bands[np.arange(len(bands))[:, None], corners.T].reshape(len(bands), len(corners) * len(x))
        tiled = {name: np.tile(each, len(corners)) for name, each in batch.varied.items()}
        stand_in = self._pieces.stand_in(lambda _: (values, np.zeros(values.shape[1], np.int8)))
        evaluation = stand_in.evaluate(replace(batch, size=values.shape[1], varied=tiled))
        responses = self._pieces.responses(evaluation).reshape(-1, len(corners), len(x))
        responses[np.isnan(responses)] = -np.inf
        band = np.array([responses.min(axis=1), responses[:, 0], responses.max(axis=1)])
        return np.where(self._status(x)[:, None] != Status.OK, -np.inf, band)

    def _status(self, x: Array) -> Array:
        """(3, samples): at worst, by the nearest call, and at best."""
        if not len(self._without):
            return np.zeros((3, len(x)), np.int8)
        to_bad = cdist(x, self._without, "sqeuclidean")
        bad, place = to_bad.argmin(axis=1), np.full(len(x), -1.0)
        if len(self._with_value):
            to_good = cdist(x, self._with_value, "sqeuclidean")
            apart = ((self._without[bad] - self._with_value[to_good.argmin(axis=1)]) ** 2).sum(axis=1)
            # Along the line between the two nearest calls: −1 at that without a value, and 1 at the other.
            place = (to_bad.min(axis=1) - to_good.min(axis=1)) / np.maximum(apart, np.finfo(float).tiny)
        return np.where(place < _BETWEEN_CALLS * np.array([[1], [0], [-1]]), self._statuses[bad], 0).astype(np.int8)


def _corners(pieces: int) -> Array:
    """(corners, pieces): 0 for a piece's least value, 1 for its mean and 2 for its greatest. The first is the mean."""
    if pieces <= _ALL_CORNERS_UP_TO:
        high = np.array(list(product((0, 1), repeat=pieces)), dtype=int).reshape(2**pieces, pieces)
    else:
        random = stream(0, Purpose.SURROGATE).integers(2, size=(2**_ALL_CORNERS_UP_TO // 2, pieces))
        half = np.vstack([np.zeros(pieces, int), np.eye(pieces, dtype=int), random])
        high = np.vstack([half, 1 - half])
    return np.vstack([np.ones(pieces, int), 2 * high])
