import re

from numba import njit

from betagrid.models.frame.kernel import solver
from betagrid.models.lanes import LANES
from tests.models.frame.cases import pinned_beam


def test_the_compiled_kernel_is_vector_code_that_allocates_nothing(monkeypatch):
    fresh = njit(solver.equilibrate.py_func, error_model="numpy")  # cached code cannot be inspected
    monkeypatch.setattr(solver, "equilibrate", fresh)
    pinned_beam(1.0, 1.0)
    code = fresh.inspect_llvm(fresh.signatures[0])
    on_vectors = len(re.findall(rf"= f(?:mul|add|sub|div) [a-z ]*<{LANES} x double>", code))
    on_scalars = len(re.findall(r"= f(?:mul|add|sub|div) [a-z ]*double", code))
    assert on_vectors > 10 * on_scalars > 0 and "NRT_MemInfo_alloc" not in code
