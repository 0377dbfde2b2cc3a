"""Keeping parts of a stored result in memory changes none of its numbers."""

import xarray as xr

from betagrid_ui.result_cache import _with_chunks_remembered, _with_marks_in_memory
from tests.charts.samples import result


def test_remembered_chunks_are_read_once_and_give_the_same_result():
    whole, read = result("pile-design-grid"), []
    stored = whole.chunk({"spt_n": 4, "diameter": 2})
    watched = stored.settlement.data.map_blocks(lambda block: read.append(1) or block, meta=whole.settlement.values[:0])
    opened = _with_chunks_remembered(
        _with_marks_in_memory(stored.assign(settlement=stored.settlement.copy(data=watched)))
    )
    assert not read
    for diameter in (0.15, 0.2):
        xr.testing.assert_identical(opened.sel(diameter=diameter).compute(), whole.sel(diameter=diameter))
    assert len(read) == 3
    xr.testing.assert_identical(opened.compute(), whole)
