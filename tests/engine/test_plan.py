import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from marine_atlas import InputError
from marine_atlas.engine.plan import WORKER_BYTES, even_cuts, make_plan
from marine_atlas.windows import Chunking


def chunking(shape, chunks, offset=0, files=1):
    cuts = [
        np.unique(np.clip(even_cuts(n + offset, c) - offset, 0, n))
        for n, c in zip(shape, chunks, strict=True)
    ]
    return Chunking(*cuts, chunk_bytes=0, files=files)


sizes = st.tuples(st.integers(1, 3000), st.integers(1, 60), st.integers(1, 60))


@settings(max_examples=400)
@given(sizes, sizes, st.integers(0, 9), st.integers(1, 4000), st.sampled_from([(1, 1), (4, 4)]))
def test_any_plan_covers_the_grid_within_its_budget(shape, chunks, offset, cells, grain):
    source, cell_bytes = chunking(shape, chunks, offset), shape[0] * 9 + 200
    memory = WORKER_BYTES + int((cells + grain[0] * grain[1]) * cell_bytes / 0.7)
    plan = make_plan(source, 9, 100, memory, grain)

    assert max(plan.tile_bytes, plan.cutout_bytes) <= memory - WORKER_BYTES
    read = plan.staging.bands if plan.staging else plan.strips
    if not plan.staging:
        assert {*plan.tiles.rows} <= {*read.rows} and {*plan.tiles.columns} <= {*read.columns}
    for rectangles in (plan.tiles, read):
        covered = np.zeros(shape[1:], int)
        for window in rectangles.windows():
            covered[window.slices] += 1
        assert (covered == 1).all()
    assert not np.any(np.array(plan.tiles.rows[:-1]) % grain[0])
    steps = plan.staging.steps if plan.staging else (0, shape[0])
    assert (steps[0], steps[-1]) == (0, shape[0])
    axes = zip(
        (steps, read.rows, read.columns), (source.steps, source.rows, source.columns), strict=True
    )
    assert plan.rereads == any(set(edges) - set(cuts) for edges, cuts in axes)
    if 2 * 9 * np.prod(np.minimum(chunks, shape)) <= plan.budget:
        assert not plan.rereads


def test_a_million_cells_are_staged_only_where_chunks_are_maps():
    shape = (87_660, 1000, 1000)
    assert make_plan(chunking(shape, (8760, 16, 16)), 9, 13_000, 4 * 10**9).staging is None
    staged = make_plan(chunking(shape, (1, 1000, 1000)), 9, 13_000, 4 * 10**9)
    assert staged.series_bytes / staged.pieces > 1e6
    assert not staged.rereads


def test_thousands_of_files_are_not_opened_for_every_tile():
    assert make_plan(
        chunking((87_660, 300, 300), (24, 10, 10), files=3650), 9, 0, 2 * 10**9
    ).staging


def test_too_little_memory_names_enough():
    source = chunking((40_000_000, 1, 1), (1000, 1, 1))
    with pytest.raises(InputError, match="Set memory") as raised:
        make_plan(source, 9, 0, 600_000_000)
    enough = float(re.search(r'"([\d.]+)GB"', str(raised.value))[1])
    assert len(make_plan(source, 9, 0, int(enough * 1e9)).tiles) == 1
