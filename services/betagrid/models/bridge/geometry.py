"""Where the bridge's nodes and members lie.

The girder's nodes come first, left to right, then each tower's, upwards. Stays count from left to right.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from betagrid.arrays import Array
from betagrid.models.contract import Design

_USUAL_LEVELS = (1 / 3, 2 / 3, 5 / 6, 1.0)
"""Shares of a tower's height that have a node in every layout, so that layouts can be compared node by node."""


@dataclass(frozen=True, eq=False)
class Geometry:
    nodes: Array
    girder_nodes: int
    towers: Array
    """(2, levels + 1): each tower's nodes, from its foot on the girder."""
    beams: Array
    """(beams, 2): the girder's, then the towers'."""
    stays: Array
    """(stays, 2): the node on the deck, and that on the tower."""

    @property
    def girder_members(self) -> int:
        return self.girder_nodes - 1

    @property
    def main_span(self) -> slice:
        """The beams between the towers."""
        return slice(*self.towers[:, 0])

    @property
    def supports(self) -> list[int]:
        """The freedoms that are held: four vertical ones, then the horizontal one."""
        left, right = self.towers[:, 0]
        return [1, 3 * left + 1, 3 * right + 1, 3 * self.girder_members + 1, 3 * left]

    def members(self, axis: str) -> Array:
        """The two nodes of each member along an axis."""
        girder, towers = np.split(self.beams, [self.girder_members])
        groups = {"girder_member": girder, "tower_member": towers, "main_span_member": girder[self.main_span]}
        return {**groups, "cable": self.stays}[axis]

    def positions(self) -> dict[str, Array]:
        x, height = self.nodes.T
        girder_ends, tower_ends = self.members("girder_member").ravel(), self.members("tower_member").ravel()
        return {
            "girder_node_x": x[: self.girder_nodes],
            "girder_station_x": x[girder_ends],
            "tower_node_x": x[self.towers.ravel()],
            "tower_node_height": height[self.towers.ravel()],
            "tower_station_x": x[tower_ends],
            "tower_station_height": height[tower_ends],
            "cable_deck_x": x[self.stays[:, 0]],
            "cable_tower_x": x[self.stays[:, 1]],
            "cable_height": height[self.stays[:, 1]],
        }


def geometry_of(design: Design) -> Geometry:
    names = ("main_span", "side_span", "tower_height", "stayed_share", "fan_share")
    return _lay_out(design["layout"], int(design["stays_per_side"]), *(design[name] for name in names))


@lru_cache(maxsize=64)
def _lay_out(layout: str, count: int, main: float, side: float, height: float, stayed: float, fan: float) -> Geometry:
    reach = np.arange(1, count + 1) / count
    half = np.concatenate([[0], side * reach, side + stayed * main / 2 * reach])
    x = np.concatenate([half, [side + main / 2], 2 * side + main - half[::-1]])
    anchors = {"harp": reach, "fan": np.linspace(1, 1 - fan, count)[::-1], "radial": np.ones(count)}[layout]
    levels = np.unique([*anchors, *(level for level in _USUAL_LEVELS if abs(anchors - level).min() > 0.02)])

    feet = count, len(x) - 1 - count
    above = len(x) + np.arange(2 * len(levels)).reshape(2, -1)
    towers = np.column_stack([feet, above])
    nodes = [(along, 0.0) for along in x] + [(x[foot], height * level) for foot in feet for level in levels]
    beams = [pair for chain in (range(len(x)), *towers) for pair in pairwise(chain)]
    anchor_level = np.searchsorted(levels, anchors)
    offsets = [*range(-count, 0), *range(1, count + 1)]
    stays = [(tower[0] + offset, tower[1 + anchor_level[abs(offset) - 1]]) for tower in towers for offset in offsets]
    return Geometry(np.array(nodes), len(x), towers, np.array(beams), np.array(stays))
