"""How much arithmetic the bridge kernel does for a sample, and how much this processor could do."""

import time
from contextlib import ExitStack
from unittest import mock

import numpy as np
from numba import njit
from numpy.lib.mixins import NDArrayOperatorsMixin

from betagrid.models import lanes
from betagrid.models.frame.kernel import assembly, newton, recording, sparse
from betagrid.models.lane_tables import table
from betagrid.models.lanes import LANES, local


class Counted(NDArrayOperatorsMixin):
    """One vector of samples that counts what is done to it, as the kernel's own source runs in plain Python."""

    operations = 0

    def __init__(self, values):
        self.values = np.broadcast_to(values, LANES)

    def __array_ufunc__(self, ufunc, method, *operands, out=None):
        Counted.operations += ufunc in (np.add, np.subtract, np.multiply, np.divide, np.sqrt)
        return Counted(ufunc(*(getattr(each, "values", each) for each in operands)))

    def __array_function__(self, function, types, operands, options):
        answer = function(*(getattr(each, "values", each) for each in operands))
        return answer if function is np.any else Counted(answer)


def operations_a_sample(frame, pattern, properties, guess):
    def rows(count):
        """An array, as the kernel writes through slices of it."""
        return np.fromiter((Counted(0.0) for _ in range(count)), object, count)

    given = properties.of_samples(np.arange(LANES)).rows(np.arange(len(properties.constant)))
    state = assembly.State(
        *([Counted(row[:LANES]) for row in values] for values in (given, guess)),
        rows(len(guess)),
        rows(pattern.matrix_rows),
    )
    extras = recording.Extras(ends=True)
    record = recording.Record(*(rows(len(each)) for each in recording.empty_record(frame, extras, LANES)))
    Counted.operations = 0
    with ExitStack() as patches:
        for module in (assembly, lanes, newton, recording, sparse):
            patches.enter_context(mock.patch.object(module, "spread", Counted))
        assert all(each.values.all() for each in newton.solve_and_record(frame, pattern, state, record, extras)[:2])
    return Counted.operations


@njit
def _multiply_and_add(memory, rounds):
    rows = local(memory)
    a, b, c, d, e, f, factor = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6]
    for _ in range(rounds):
        a, b, c = a * factor + factor, b * factor + factor, c * factor + factor
        d, e, f = d * factor + factor, e * factor + factor, f * factor + factor
    rows[0] = a + b + c + d + e + f


def peak_operations_a_second(rounds=50_000_000):
    """Independent fused multiply-adds that never leave the registers."""
    memory = table(7)
    memory[:] = 0.5
    _multiply_and_add(memory, 1)
    began = time.perf_counter()
    _multiply_and_add(memory, rounds)
    return 12 * LANES * rounds / (time.perf_counter() - began)
