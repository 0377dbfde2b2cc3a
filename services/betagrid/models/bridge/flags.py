"""Where the bridge's numbers need a caution."""

from collections.abc import Mapping

import numpy as np

from betagrid.arrays import Array
from betagrid.models.bridge.framing import KPA_PER_MPA
from betagrid.models.bridge.geometry import Geometry
from betagrid.models.frame.structure import Frame


def stay_flags(frame: Frame, area: Array, tension: Array) -> dict[str, Array]:
    if not frame.nonlinear:
        return {"stay_pushes": np.asarray(tension.min(axis=0) < 0)}
    # A stay's sag over its length is w·l_h/8T.
    reach = abs(frame.chords[len(frame.beams) :, :1])
    return {"stay_slack": np.asarray((tension < area * (frame.stay_unit_weight * reach)).any(axis=0))}


def peaks_between_stations(
    geometry: Geometry, values: Mapping[str, Array], axial: Array, bending: Array, stress: Array
) -> Array:
    """Whether the girder's stress passes that of every station by over 2 %, somewhere inside a member.

    There the moment is the line between its end values plus the parabola q·x·(L − x)/2. Stresses are in MPa.
    """
    load = values["girder_dead_load"] + np.zeros((geometry.girder_members, 1))
    load[geometry.main_span] += values["live_uniform"]
    length = np.diff(geometry.nodes[: geometry.girder_nodes, :1], axis=0)
    bulge = load * (length**2 / 2) * (values["girder_fibre"] / KPA_PER_MPA / values["girder_inertia"])
    rise = bending[1::2] - bending[::2]
    share = np.clip(0.5 + 0.5 * rise / bulge, 0, 1)
    peak = abs(axial[::2]) + bending[::2] + share * (rise + bulge * (1 - share))
    return peak.max(axis=0) > 1.02 * stress.max(axis=0)
