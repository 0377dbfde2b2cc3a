"""The bridge's outputs and margins, from the frame's solution. Arrays and jets both pass through here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.models.bridge.framing import KPA_PER_MPA
from betagrid.models.bridge.geometry import Geometry
from betagrid.models.frame.structure import Forces


def stress_parts(geometry: Geometry, values: Mapping[str, Any], forces: Forces) -> dict[str, tuple[Any, Any]]:
    """N/A and M·y/I (MPa) at the stations of the girder and of the towers."""
    split = 2 * geometry.girder_members
    parts = {}
    for group, stations in (("girder", slice(split)), ("tower", slice(split, None))):
        per_force = 1 / KPA_PER_MPA / values[f"{group}_area"]
        per_moment = values[f"{group}_fibre"] / KPA_PER_MPA / values[f"{group}_inertia"]
        parts[group] = forces.axial[stations] * _at_ends(per_force), forces.moment[stations] * _at_ends(per_moment)
    return parts


def _at_ends(per_member: Any) -> Any:
    return per_member if len(per_member) == 1 else per_member[np.arange(len(per_member)).repeat(2)]


def station_stresses(parts: Mapping[str, tuple[Any, Any]], values: Mapping[str, Any], forces: Forces) -> dict[str, Any]:
    stresses = {group: abs(axial) + abs(bending) for group, (axial, bending) in parts.items()}
    return {"cable": forces.tension * (1 / KPA_PER_MPA / values["cable_area"]), **stresses}


def smooth_margins(strength: Array, axial: Array, bending: Array) -> Array:
    """(stations, 4, samples): one branch for each sign of N and of M, as their sizes have kinks."""
    margins = np.empty((4, *axial.shape))
    np.add(axial, bending, out=margins[2])
    np.subtract(axial, bending, out=margins[3])
    np.subtract(strength, margins[2:], out=margins[:2])
    margins[2:] += strength
    return margins.swapaxes(0, 1)


def outputs(
    geometry: Geometry, displacement: Any, forces: Forces, stresses: Mapping[str, Any], wanted: frozenset[str] | None
) -> dict[str, Any]:
    girder, towers, split = 3 * geometry.girder_nodes, 3 * geometry.towers.ravel(), 2 * geometry.girder_members
    middle = geometry.girder_nodes // 2

    def mirrored(on_towers: Any) -> Any:
        return on_towers * np.repeat([1.0, -1.0], len(on_towers) // 2)[:, None]

    recipes = {
        "midspan_deflection": lambda: -displacement[3 * middle + 1],
        "tower_sway": lambda: displacement[3 * geometry.towers[0, -1]],
        "midspan_moment": lambda: forces.moment[2 * middle],
        "girder_stress": lambda: stresses["girder"].max(axis=0),
        "tower_stress": lambda: stresses["tower"].max(axis=0),
        "cable_stress": lambda: stresses["cable"].max(axis=0),
        "cable_tension": lambda: forces.tension,
        "support_reaction": lambda: forces.reaction[:4],
        "girder_deflection": lambda: -displacement[1:girder:3],
        "girder_shift": lambda: displacement[:girder:3],
        "girder_axial_force": lambda: forces.axial[:split],
        "girder_moment": lambda: forces.moment[:split],
        "girder_station_stress": lambda: stresses["girder"],
        "tower_displacement": lambda: mirrored(displacement[towers]),
        "tower_drop": lambda: -displacement[towers + 1],
        "tower_axial_force": lambda: forces.axial[split:],
        "tower_moment": lambda: mirrored(forces.moment[split:]),
        "tower_station_stress": lambda: stresses["tower"],
    }
    return {name: recipe() for name, recipe in recipes.items() if wanted is None or name in wanted}
