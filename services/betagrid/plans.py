"""A round's shards in short: a million of them are a few series, and each shard is written out only when it is near."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from betagrid.shards import FIRST_ROUND, RoundId, ShardSpec

PAGE_SHARDS = 500
"""So many are written out at a time."""
_MOST_PIECES = 20_000


class ShardSeries(NamedTuple):
    """A shard for each of some equal groups of grid points, and each part of their samples."""

    points: range
    """Its step is the size of a group."""
    items: range
    """Its step is the size of a part."""
    round_items: int
    """Where the items of these groups' round end."""
    shard_seconds: float
    """Nominal, as is the next: what a shard takes whatever its size, and what each item adds."""
    item_seconds: float = 0.0
    round: RoundId = FIRST_ROUND

    @property
    def size(self) -> int:
        return len(self.points) * len(self.items)

    @property
    def seconds(self) -> float:
        items = self.items.stop - self.items.start
        return self.size * self.shard_seconds + len(self.points) * items * self.item_seconds

    def pieces(self, groups: int, parts: int) -> Iterator["ShardSeries"]:
        for items in _stretches(self.items, parts):
            for points in _stretches(self.points, groups):
                yield self._replace(points=points, items=items)

    def shards(self) -> Iterator[ShardSpec]:
        for piece in self.pieces(1, 1):
            points, items = (range(each.start, each.stop) for each in (piece.points, piece.items))
            yield ShardSpec(points, items, piece.seconds, self.round, items.stop < self.round_items)


def _stretches(whole: range, steps: int) -> Iterator[range]:
    for start in whole[::steps]:
        yield range(start, min(start + steps * whole.step, whole.stop), whole.step)


@dataclass(frozen=True)
class ShardPlan:
    """Its shards are ordered so that all groups advance together, and each in the order of its samples."""

    series: tuple[ShardSeries, ...] = ()

    def __len__(self) -> int:
        return sum(each.size for each in self.series)

    def __iter__(self) -> Iterator[ShardSpec]:
        for page in self.pages():
            shards = (shard for each in page.series for shard in each.shards())
            yield from sorted(shards, key=lambda shard: (shard.items.start, shard.points.start))

    @property
    def seconds(self) -> float:
        return sum(each.seconds for each in self.series)

    def pages(self) -> Iterator["ShardPlan"]:
        if len(self) <= PAGE_SHARDS:
            yield from [self] if self.series else []
            return
        groups = sum(len(each.points) for each in self.series)
        parts = max(PAGE_SHARDS // groups, 1)
        if len(self.series) > 2:  # thousands of series in strict turns would be a piece for each shard
            parts = max(parts, math.ceil(len(self) / _MOST_PIECES))
        pieces = (piece for each in self.series for piece in each.pieces(max(PAGE_SHARDS // parts, 1), parts))
        page: list[ShardSeries] = []
        size = 0
        for piece in sorted(pieces, key=lambda piece: piece.items.start):
            if size + piece.size > PAGE_SHARDS:
                yield ShardPlan(tuple(page))
                page, size = [], 0
            page.append(piece)
            size += piece.size
        yield ShardPlan(tuple(page))

    def as_json(self) -> str:
        return json.dumps(self.series, default=lambda numbers: [numbers.start, numbers.stop, numbers.step])

    @classmethod
    def from_json(cls, text: str) -> "ShardPlan":
        return cls(
            tuple(
                ShardSeries(range(*points), range(*items), round_items, shard_seconds, item_seconds, RoundId(*round_id))
                for points, items, round_items, shard_seconds, item_seconds, round_id in json.loads(text)
            )
        )
