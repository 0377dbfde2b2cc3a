"""The split of a round into shards. It follows from declared costs alone, so it is the same on every machine."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence

from betagrid import limits
from betagrid.errors import InputError
from betagrid.methods.contract import DirectMethod, Method, Points, Request
from betagrid.methods.deterministic import Deterministic
from betagrid.methods.problem import VARIABLE_SECONDS
from betagrid.models.structural import margin_rows, structural
from betagrid.probability.streams import STRIDE
from betagrid.shards import FIRST_ROUND, RoundId, ShardSpec
from betagrid.studies.study import CheckedStudy

_SHARD_SECONDS = 2.0
"""Long enough that the queue's overhead is lost in it, and short enough that little is lost with a worker."""
_AWAITED_SHARD_SECONDS = 0.25
_SHARD_BYTES = 30e6
_POINT_SECONDS = 2e-3
"""The bookkeeping of a point that is run on its own."""
_SAMPLING_STATE_BYTES = 8000
"""About what a sampling method stores for a point, and again for each of its scalar outputs."""
_SCALARS_IN_MEMORY = 15e6
"""Monte Carlo holds a shard's scalar outputs until it has sorted them."""


class Planner:
    def __init__(self, study: CheckedStudy) -> None:
        self._study, model = study, study.spec.model
        wanted = frozenset(output.name for output in study.spec.responses)
        if all(isinstance(method, Deterministic) for method in study.grid.methods):
            wanted |= structural(model.base).costly_outputs
        self._call = max(model.cost(design, wanted) for design in study.designs)
        self._call += VARIABLE_SECONDS * len(study.spec.components)
        self._setup = max(model.base.preparation_cost(design) for design in study.designs) + _POINT_SECONDS

    def groups(self) -> list[range]:
        """The grid points that share shards. They stay together in every round."""
        points, size = self._study.grid.points, self._points_in_a_shard()
        _check_count(points / size)
        return [range(start, min(start + size, points)) for start in range(0, points, size)]

    def first_round(self) -> list[ShardSpec]:
        """There is none until a solver's trial call has told its cost."""
        study = self._study
        if study.awaits_trial:
            return []
        return in_turns(self.split(own, [study.method(own.start).first_round(study.spec)]) for own in self.groups())

    def split(self, points: range, requests: Sequence[Request], round_id: RoundId = FIRST_ROUND) -> list[ShardSpec]:
        """Shards for one group's round. They are sized as if every point asked for as much as any does."""
        method, calls_each = self._study.method(points.start), max(request.calls_each for request in requests)
        items, step = range(max(request.size for request in requests)), self._items_in_a_shard(requests, len(points))
        _check_count(len(items) / step)
        parts = (items[start : start + step] for start in items[::step])
        beside = len(points) * max(request.seconds_each for request in requests)
        return [
            ShardSpec(
                points, part, self._seconds(method, len(points), len(part) * calls_each) + len(part) * beside, round_id
            )
            for part in parts
        ]

    def shard_bytes(self, shards: Sequence[ShardSpec]) -> int:
        """About how much disk these shards will take."""
        return sum(len(each.points) * self._point_bytes(self._study.method(each.points.start)) for each in shards)

    def _point_bytes(self, method: Method) -> int:
        state = 0 if isinstance(method, DirectMethod) else _SAMPLING_STATE_BYTES * (1 + len(self._study.spec.scalars))
        return self._study.layout.point_bytes + state

    def _seconds(self, method: Method, points: int, calls: float) -> float:
        if isinstance(method, Deterministic):
            return points * self._call + self._designs_among(points) * self._setup
        return points * (self._setup + calls * self._call)

    def _designs_among(self, points: int) -> int:
        """How many designs have to be prepared for so many points in a row."""
        dimensions = self._study.grid.dimensions
        fixing = [axis for axis, dimension in enumerate(dimensions) if not dimension.batched]
        run = math.prod(self._study.grid.shape[max(fixing, default=-1) + 1 :])
        return min(math.ceil(points / run), math.prod(len(dimensions[axis].values) for axis in fixing))

    def _points_in_a_shard(self) -> int:
        if len(methods := self._study.methods) > 1 or methods[0].runs_alone:
            return 1
        method = methods[0]
        first = method.first_round(self._study.spec)
        calls = first.size * method.foreseen_growth * first.calls_each
        most = int(_SHARD_BYTES / self._point_bytes(method)) + 1
        return max(1, bisect_right(range(1, most + 1), _SHARD_SECONDS, key=lambda n: self._seconds(method, n, calls)))

    def _items_in_a_shard(self, requests: Sequence[Request], points: int) -> int:
        seconds_each = points * max(each.calls_each * self._call + each.seconds_each for each in requests)
        seconds = _AWAITED_SHARD_SECONDS if any(each.is_awaited for each in requests) else _SHARD_SECONDS
        items = int(min(seconds / seconds_each, *(self._items_that_fit(each, points) for each in requests)))
        unit = math.lcm(*(request.stride for request in requests))
        if unit == 1 and items > STRIDE:
            unit = STRIDE
        return max(unit, items // unit * unit)

    def _items_that_fit(self, request: Request, points: int) -> float:
        spec = self._study.spec
        if not isinstance(request, Points):
            return _SCALARS_IN_MEMORY / max(len(spec.scalars), 1)
        outputs = sum(math.prod(spec.axes[axis] for axis in spec.model.outputs[name].axes) for name in request.wanted)
        margins = sum(margin_rows(state, spec.axes) for state in spec.limit_states)
        return _SHARD_BYTES / (8 * points * (len(request.u) + outputs + margins + 1))


def in_turns(groups: Iterable[Sequence[ShardSpec]]) -> list[ShardSpec]:
    """The shards of some groups of points, ordered so that all groups advance together."""
    shards: list[ShardSpec] = []
    for own in groups:
        shards += own
        _check_count(len(shards))
    return sorted(shards, key=lambda shard: shard.items.start)


def _check_count(shards: float) -> None:
    if shards > limits.SHARDS:
        raise InputError(
            "analysis",
            f"the study needs over {limits.SHARDS:,} shards of a few seconds each. Ask for fewer samples or points.",
        )
