"""The bridge's inputs as a frame and its table of properties."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from betagrid.arrays import Array
from betagrid.models.bridge.geometry import Geometry
from betagrid.models.contract import Design
from betagrid.models.frame.solver import Solver
from betagrid.models.frame.structure import build_frame

KPA_PER_MPA = 1000.0

_GIRDER = ("girder_modulus", "girder_area", "girder_inertia", "girder_dead_load")
_TOWER = ("tower_modulus", "tower_area", "tower_inertia", "tower_dead_load")
_CABLE = ("cable_modulus", "cable_area", "initial_tension")
_IN_MPA = ("girder_modulus", "tower_modulus", "cable_modulus")
PROPERTIES = (*_GIRDER, *_TOWER, *_CABLE, "live_uniform", "live_point")
"""In the order of their rows. Each takes one row, or one for each member. A row of zeros comes last."""


def property_rows(values: Mapping[str, Array]) -> list[Array]:
    """Each property as (1 or members, samples), in kN and m."""
    scaled = (values[name] * KPA_PER_MPA if name in _IN_MPA else values[name] for name in PROPERTIES)
    return [*scaled, 0.0 * values["live_point"]]


def solver_for(geometry: Geometry, design: Design, rows: list[Array]) -> Solver:
    return _solver(geometry, tuple(map(len, rows)), design["cable_unit_weight"], design["theory"] == "nonlinear")


@lru_cache(maxsize=64)
def _solver(geometry: Geometry, heights: tuple[int, ...], unit_weight: float, nonlinear: bool) -> Solver:
    ends = np.cumsum(heights)
    rows = {name: np.arange(end - height, end) for name, height, end in zip(PROPERTIES, heights, ends, strict=False)}
    zero_row = ends[-1] - 1

    def members(axis: str, *names: str) -> Array:
        nodes = geometry.members(axis)
        return np.column_stack([nodes, *(np.broadcast_to(rows[name], len(nodes)) for name in names)])

    beams = np.concatenate([members("girder_member", *_GIRDER), members("tower_member", *_TOWER)])
    live = np.full(len(beams), zero_row)
    live[geometry.main_span] = rows["live_uniform"]
    frame = build_frame(
        geometry.nodes,
        beams=np.column_stack([beams, live]),
        stays=members("cable", *_CABLE),
        loads=[(3 * (geometry.girder_nodes // 2) + 1, rows["live_point"][0])],
        supports=geometry.supports,
        stay_unit_weight=unit_weight,
        nonlinear=nonlinear,
    )
    return Solver(frame)
