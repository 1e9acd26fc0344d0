"""Layers do not depend on how the work was cut up, and each source chunk is read once."""

import itertools
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from marine_atlas.arrays import Room
from marine_atlas.engine.plan import WORKER_BYTES, Plan, Staging, rectangles_of
from marine_atlas.engine.tiles import TiledRun
from marine_atlas.engine.workers import InProcess, Tasks
from marine_atlas.jobs.assessment import schema
from marine_atlas.jobs.compute import workers_for
from marine_atlas.jobs.source_reader import SourceReader
from marine_atlas.progress import Reporter
from marine_atlas.recipe.compute import Compute
from marine_atlas.recipe.source import WaveSpec
from marine_atlas.samples import Quality
from marine_atlas.sources.files.listing import list_files
from marine_atlas.sources.merge.source import open_source
from marine_atlas.storage.memory import MemoryLocation
from marine_atlas.windows import Span
from tests.support import seas
from tests.support.running import assert_same_layers, build_here, layers

SEA = seas.waves(1200, "2D", lat=np.arange(57, 50, -1), lon=np.arange(9))
SEA.height[100:130, 2:4] = -999
SEA.height[:, :2, :3] = np.nan
CELL_BYTES = 1200 * 9 + 28_000


@cache
def reference():
    with tempfile.TemporaryDirectory() as folder:
        return layers("wave", seas.saved(SEA, Path(folder) / "sea.nc", encoding={"dtype": "f4"}))


def narrowed(address, memory):
    """The real cluster, with a task's memory far under what a recipe may ask for."""
    workers = workers_for(Compute(scheduler=address), Reporter())
    workers.task_memory = lambda: memory
    return workers


@settings(max_examples=6)
@given(
    chunks=st.tuples(st.integers(150, 1300), st.integers(1, 7), st.integers(2, 9)),
    tile_cells=st.integers(2, 70),
    on_dask=st.booleans(),
    chunk_bytes=st.sampled_from([2**7, 2**15, 2**21]),
)
def test_layers_do_not_depend_on_chunks_tiles_or_workers(
    scheduler, chunks, tile_cells, on_dask, chunk_bytes
):
    expected = reference()
    memory = (
        WORKER_BYTES
        + 20 * int(np.prod(np.minimum(chunks, (1200, 7, 9))))
        + int(tile_cells * CELL_BYTES / 0.7)
    )
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        # Small published chunks, so that tiles cut across them.
        patch.setattr(schema, "_MOST_CHUNK_BYTES", chunk_bytes)
        source = seas.saved(
            SEA, f"{folder}/sea.zarr", dict(zip(seas.DIMS, chunks, strict=True)), {"dtype": "f4"}
        )
        cluster = narrowed(scheduler, memory) if on_dask else None
        assert_same_layers(
            build_here(f"{folder}/atlas", memory, workers=cluster, wave=source).wave, expected
        )
    assert expected.hm0_return.notnull().any()


@pytest.mark.parametrize(
    ("chunks", "is_staged", "columns"),
    [
        ({"lat": 2, "lon": 3}, False, [0, 1, 10, 11]),
        ({"time": 100}, True, [0]),
        ({"time": 100, "lon": 12}, True, [0, 2]),
    ],
)
def test_each_chunk_in_the_box_is_read_once_and_none_outside(
    prefix, proxy, tmp_path, capsys, chunks, is_staged, columns
):
    sea = seas.waves(400, lat=np.arange(50, 58), lon=np.arange(0, 360, 10))
    source = seas.saved(sea, f"{prefix}/sea.zarr", chunks, seas.PACKED)
    section = {"source": source, "storage_options": {"endpoint_url": proxy.url}}
    room = 5 * 100 * 8 * 36 * 2 * is_staged + 300_000
    atlas = build_here(tmp_path, WORKER_BYTES + room, wave=section, bbox=(-50, 51, 40, 54.5))

    assert ("wave: stage" in capsys.readouterr().err) == is_staged
    inside = itertools.product(
        range(4) if is_staged else [0], [0] if is_staged else [0, 1, 2], columns
    )
    expected = Counter(f"{name}/{t}.{y}.{x}" for t, y, x in inside for name in ("height", "period"))
    read = (key.split("sea.zarr/")[1] for key in proxy.keys("GET", "sea.zarr/"))
    assert Counter(key for key in read if key.count(".") == 2) == expected
    wanted = sea.height.sel(lat=[54, 53, 52, 51], lon=np.arange(-50, 41, 10) % 360)
    np.testing.assert_allclose(atlas.wave.hm0_max, wanted.max("time"), rtol=1e-6)


def test_land_is_neither_staged_nor_stored_and_zero_is_not_land(prefix, proxy, s3, tmp_path):
    sea = seas.waves(2000, lat=[50], lon=np.arange(64) / 10)
    sea.height[..., :16] = 0
    sea.height[..., 16:] = sea.period[..., 16:] = np.nan
    source = seas.saved(sea, tmp_path / "sea.zarr", {"time": 250}, {"dtype": "f4"})
    options = {"endpoint_url": proxy.url}
    atlas = build_here(prefix, WORKER_BYTES + 1_660_000, wave=source, storage_options=options)

    np.testing.assert_array_equal(atlas.wave.power_mean[0], [0] * 16 + [np.nan] * 48)
    assert len(proxy.keys("PUT", "/tiles/")) == 4
    assert len(proxy.keys("GET", "/staged-")) == len(proxy.keys("PUT", "/staged-"))
    assert len(s3.glob(f"{prefix}/builds/*/wave.zarr/scatter_count/0*")) == 1


OTHERWISE = seas.PACKED | {"scale_factor": 0.02, "add_offset": 50.0}
# The steps and encoding of each file. Cutouts are of 400 steps.
FILINGS = {
    "packed": [(0, 800, seas.PACKED)],
    "floats": [(0, 800, {"dtype": "f4"})],
    "packed in two ways, then not": [(0, 300, seas.PACKED), (300, 650, OTHERWISE), (650, 800, {})],
    "overlapping": [(0, 500, seas.PACKED), (450, 800, OTHERWISE | {"scale_factor": 0.25})],
}


@pytest.mark.parametrize("filing", FILINGS)
def test_staging_wide_maps_gives_the_series_that_are_read_directly(tmp_path, filing):
    """Large enough for the compiled loops, with land, ice, a gap and an impossible height."""
    sea = seas.waves(800, lat=np.arange(50, 70), lon=np.arange(23))
    sea.height[5, 3, 4], sea.height[300:310, 12] = 90, np.nan
    sea["ice"] = (0 * sea.period).assign_attrs(standard_name="sea_ice_area_fraction", units="1")
    sea.ice[380:420, 1, 20] = 1
    sea["mask"] = (1 + 0 * sea.period[0].drop_vars("time")).fillna(0)
    sea.mask.attrs = {"standard_name": "sea_binary_mask"}
    sea.mask[:6, 19:], sea.mask[1, 20], sea.mask[0, 0] = 0, 1, 0
    files = [
        seas.saved(sea.isel(time=slice(*steps)), tmp_path / f"{steps[0]}.zarr", {"time": 400}, own)
        for *steps, own in FILINGS[filing]
    ]
    spec = WaveSpec(source=tuple(map(str, files)))
    source = open_source(spec, list_files(spec, tmp_path), tmp_path)
    reader = SourceReader(source.reader(("hm0", "te", "direction")), (20, 23))
    halves = Staging(rectangles_of((20, 23), (20, 23)), (0, 400, 800))
    plan = Plan(rectangles_of((20, 23), (14, 19)), halves, 800, 13, 0, 10**8, False)
    run = TiledRun(reader, plan, MemoryLocation(), Tasks(InProcess(0), Reporter()))
    run.stage()

    def compared(tile, staged):
        expected = reader.read(tile, Span(0, 800), Room())
        assert staged.keys() == expected.keys()
        for name, own in expected.items():
            assert staged[name].tobytes() == own.tobytes(), name
        marks = Quality.IMPOSSIBLE, Quality.ICE, Quality.CONFLICT
        land = np.isnan(staged["hm0"]).all(axis=-1).sum()
        return [land, *(np.count_nonzero(staged["quality"] & mark) for mark in marks)]

    land, impossible, iced, conflicts = np.sum(run.map("compare", compared), axis=0)
    assert (land, impossible, iced, conflicts > 0) == (25, 1, 40, filing == "overlapping")
