"""The split of a study into shards. It follows from declared costs alone, so it is the same on every machine."""

import math
from bisect import bisect_right

from betagrid import limits
from betagrid.errors import InputError
from betagrid.methods.contract import Method
from betagrid.methods.deterministic import Deterministic
from betagrid.probability.streams import STRIDE
from betagrid.studies.study import CheckedStudy
from betagrid.work import Work

_SHARD_SECONDS = 2.0
_SHARD_BYTES = 30e6
_POINT_SECONDS = 2e-3
"""The bookkeeping of a point that is run on its own."""
_VARIABLE_SECONDS = 1e-8
_SAMPLING_STATE_BYTES = 8000


class Planner:
    def __init__(self, study: CheckedStudy) -> None:
        self._study, model = study, study.subject.model
        wanted = frozenset(output.name for output in study.subject.responses)
        self._call = max(model.cost(design, wanted) for design in study.designs)
        self._call += _VARIABLE_SECONDS * len(study.subject.components)
        self._setup = max(model.base.preparation_cost(design) for design in study.designs) + _POINT_SECONDS

    def first_round(self) -> list[Work]:
        grid = self._study.grid
        size = self._points_in_a_shard()
        self._check_count(grid.points / size)
        groups = (range(start, min(start + size, grid.points)) for start in range(0, grid.points, size))
        return self.split({points: range(grid.method(points.start).first_samples()) for points in groups})

    def split(self, wanted: dict[range, range]) -> list[Work]:
        """Shards for some samples of some groups of points, ordered so that all groups advance together."""
        work: list[Work] = []
        for points, samples in wanted.items():
            method = self._study.grid.method(points.start)
            step = self._samples_in_a_shard(method, len(points), samples.start == 0)
            self._check_count(len(work) + len(samples) / step)
            for start in samples[::step]:
                own = range(start, min(start + step, samples.stop))
                work.append(Work(points, own, self._seconds(method, len(points), len(own), start == 0)))
        return sorted(work, key=lambda shard: shard.samples.start)

    def shard_bytes(self, work: list[Work]) -> int:
        """About how much disk these shards will take."""
        return sum(len(each.points) * self._point_bytes(self._study.grid.method(each.points.start)) for each in work)

    def _point_bytes(self, method: Method) -> int:
        return self._study.layout.point_bytes + _SAMPLING_STATE_BYTES * bool(method.extends) * (
            1 + len(self._study.subject.scalars)
        )

    def _check_count(self, shards: float) -> None:
        if shards > limits.SHARDS:
            raise InputError(
                "analysis",
                f"the study needs over {limits.SHARDS:,} shards of a few seconds each. Ask for fewer samples or "
                "points.",
            )

    def _seconds(self, method: Method, points: int, samples: int, first: bool) -> float:
        if isinstance(method, Deterministic):
            return points * self._call + self._designs_among(points) * self._setup
        return points * (self._setup + samples * method.evaluations_per_sample(self._study.subject, first) * self._call)

    def _designs_among(self, points: int) -> int:
        """How many designs have to be prepared for so many points in a row."""
        dimensions = self._study.grid.dimensions
        fixing = [axis for axis, dimension in enumerate(dimensions) if not dimension.batched]
        run = math.prod(self._study.grid.shape[max(fixing, default=-1) + 1 :])
        return min(math.ceil(points / run), math.prod(len(dimensions[axis].values) for axis in fixing))

    def _points_in_a_shard(self) -> int:
        if len(methods := self._study.grid.methods) > 1:
            return 1
        method = methods[0]
        # A run to a target may go on long after its first round.
        samples = method.first_samples() * (20 if method.has_target and not method.needs_first_state else 1)
        most = int(_SHARD_BYTES / self._point_bytes(method)) + 1
        return max(
            1, bisect_right(range(1, most + 1), _SHARD_SECONDS, key=lambda n: self._seconds(method, n, samples, True))
        )

    def _samples_in_a_shard(self, method: Method, points: int, first: bool) -> int:
        each = points * method.evaluations_per_sample(self._study.subject, first) * self._call
        samples = int(min(_SHARD_SECONDS / each, _SHARD_BYTES * 4 / 8 / max(len(self._study.subject.scalars), 1)))
        unit = STRIDE if method.stride == 1 and samples > STRIDE else method.stride
        return max(unit, samples // unit * unit)
