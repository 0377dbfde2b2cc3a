"""The vector type against NumPy, operation by operation."""

import numpy as np
import pytest
from numba import njit

from betagrid.models.exponentials import exp, log
from betagrid.models.lane_tables import packed, table
from betagrid.models.lanes import LANES, any_lane, local, maximum, sqrt, where, window


@njit
def apply_all(given, results, scratch):
    for start in range(0, given.shape[1], LANES):
        x, out, kept = window(given, start), window(results, start), local(scratch)
        total = 0.0
        for _ in range(3):
            total += x[0]
        kept[1] = total
        kept[1] -= 2 * x[1]
        out[0] = kept[1] / -x[1]
        out[1] = where((x[0] > 0) & ~(x[1] > 1.0), sqrt(abs(x[0])), 7.0)
        out[2] = exp(x[0])
        out[3] = log(x[1])
        out[4] = maximum(x[0], 0.0)
        out[5] = 1.0 if any_lane(x[0] > 500) else 0.0


def computed(a, b):
    results = table(6, len(a))
    apply_all(packed([a, b], len(a)), results, table(2))
    return results[:, : len(a)]


def test_operations_agree_with_numpy():
    rng = np.random.default_rng(0)
    a, b = rng.uniform(-300, 300, 1001), np.exp(rng.uniform(-200, 200, 1001) * rng.random(1001) ** 4)
    a[-1] = 600
    got = computed(a, b)
    assert got[0] == pytest.approx((3 * a - 2 * b) / -b, rel=1e-12)
    assert got[1] == pytest.approx(np.where((a > 0) & (b <= 1), np.sqrt(abs(a)), 7))
    assert got[2] == pytest.approx(np.exp(a), rel=2e-15, abs=0)
    assert got[3] == pytest.approx(np.log(b), rel=2e-15, abs=0)
    assert (got[4] == np.maximum(a, 0)).all()
    assert (got[5] == (np.arange(1001) >= 1000 // LANES * LANES)).all()


def test_nan_is_never_turned_into_a_number():
    got = computed(np.array([np.nan, np.nan, np.nan]), np.array([np.nan, -1.0, 0.0]))
    assert np.isnan(got[[0, 2, 3, 4]]).all()


def test_the_compiled_code_works_on_whole_vectors():
    computed(np.ones(1), np.ones(1))
    assert f"fdiv contract <{LANES} x double>" in apply_all.inspect_llvm(apply_all.signatures[0])
