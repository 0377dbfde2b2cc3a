"""The count, sum and sum of squares of samples, in one pass that keeps up with the solvers."""

import numpy as np

from betagrid.arrays import Array
from betagrid.models.lanes import LANES, as_table, kernel, spread, where, window


def power_sums(values: Array, centre: Array) -> Array:
    """(3, ...) for values of (..., samples) less their centre, (...). Those that are not finite are left out."""
    rows = as_table(values.reshape(-1, values.shape[-1]))
    by_lane = np.empty((3 * len(rows), LANES))
    _sum_by_lane(rows, np.array(centre, dtype=float).ravel(), by_lane)
    return by_lane.sum(axis=1).reshape(3, *values.shape[:-1])


@kernel
def _sum_by_lane(rows: Array, centres: Array, by_lane: Array) -> None:
    sums = window(by_lane, 0)
    for row in range(len(rows)):
        count = total = squares = spread(0.0)
        for start in range(0, rows.shape[1], LANES):
            offset = window(rows, start)[row] - centres[row]
            finite = abs(offset) < np.inf
            offset = where(finite, offset, 0.0)
            count, total, squares = count + where(finite, spread(1.0), 0.0), total + offset, squares + offset * offset
        sums[row], sums[len(rows) + row], sums[2 * len(rows) + row] = count, total, squares
