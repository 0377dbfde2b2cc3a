"""Where the bridge's numbers need a caution."""

import numpy as np

from betagrid.arrays import Array
from betagrid.models.frame.structure import Forces, Frame
from betagrid.models.lanes import LANES, as_table, kernel, maximum, minimum, packed, spread, table, window

_PEAK_THAT_MATTERS = 1.02


def stay_flags(frame: Frame, area: Array, tension: Array) -> dict[str, Array]:
    if not frame.nonlinear:
        return {"stay_pushes": np.asarray(tension.min(axis=0) < 0)}
    # A stay's sag over its length is w·l_h/8T.
    reach = abs(frame.chords.run[len(frame.beams) :, None])
    return {"stay_slack": np.asarray((tension < area * (frame.stay_unit_weight * reach)).any(axis=0))}


def peaks_between_stations(frame: Frame, members: int, properties: Array, forces: Forces, fibre: Array) -> Array:
    """Whether the stress in the first so many beams passes that of all their ends by over 2 %, somewhere inside one."""
    samples = forces.axial.shape[1]
    ratio, ends = table(1, samples), (as_table(values[: 2 * members]) for values in (forces.axial, forces.moment))
    _inner_over_end_stress(frame, properties, *ends, packed([fibre], samples), ratio)
    return ratio[0, :samples] > _PEAK_THAT_MATTERS


@kernel
def _inner_over_end_stress(
    frame: Frame, properties: Array, axial: Array, moment: Array, fibre: Array, ratio: Array
) -> None:
    """Inside a beam the moment is the line between its end values plus the parabola q·x·(L − x)/2."""
    for start in range(0, properties.shape[1], LANES):
        given, forces, moments = window(properties, start), window(axial, start), window(moment, start)
        inner = at_ends = spread(0.0)
        for index in range(len(axial) // 2):
            beam = frame.beams[index]
            direct = abs(forces[2 * index]) / given[beam.area]
            per_moment = window(fibre, start)[index % len(fibre)] / given[beam.inertia]
            first, second = moments[2 * index], moments[2 * index + 1]
            bulge = (given[beam.dead_load] + given[beam.live_load]) * (frame.chords[index].length ** 2 / 2)
            share = minimum(maximum(0.5 + 0.5 * (second - first) / bulge, 0.0), 1.0)
            inner = maximum(inner, direct + per_moment * abs(first + share * (second - first + bulge * (1.0 - share))))
            at_ends = maximum(at_ends, direct + per_moment * maximum(abs(first), abs(second)))
        window(ratio, start)[0] = inner / at_ends
