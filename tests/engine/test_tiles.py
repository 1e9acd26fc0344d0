"""The engine on a job of its own: pixel statistics of a film, checked against NumPy."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import marine_atlas.engine
from marine_atlas.engine.assembly import Schema, assemble, count_damaged
from marine_atlas.engine.bundles import Bundle, Thinned, bundled, joined
from marine_atlas.engine.cluster import Cluster
from marine_atlas.engine.dask_workers import DaskWorkers
from marine_atlas.engine.plan import WORKER_BYTES, even_cuts, make_plan, rectangles_of
from marine_atlas.engine.revising import gather
from marine_atlas.engine.scratch import StartAgainError
from marine_atlas.engine.tiles import TiledRun
from marine_atlas.engine.workers import InProcess, Tasks
from marine_atlas.progress import Reporter
from marine_atlas.storage.location import Location
from marine_atlas.storage.memory import MemoryLocation
from marine_atlas.storage.zarr_writing import ArraySpec
from marine_atlas.windows import Chunking, Span, Window
from tests.support import film
from tests.support.film import COLUMNS, FRAMES, ROWS, Film, pixel_statistics, schema
from tests.support.servers import wait_until

MAPS = (5, ROWS, COLUMNS)


def prepared(folder, workers=None, chunks=MAPS, pixels=20, reader=None):
    """A run whose tiles hold at most this many pixels."""
    cuts = map(even_cuts, (FRAMES, ROWS, COLUMNS), chunks, strict=True)
    memory = WORKER_BYTES + int(pixels * (5 * FRAMES + 2 * 20) / 0.7) + 2
    plan = make_plan(Chunking(*cuts, 0, 1), 5, 20, memory)
    tasks = Tasks(workers or InProcess(memory), Reporter())
    return TiledRun(reader or Film(), plan, folder / "scratch", tasks)


def finished(run, folder, chunk=(4, 4)):
    run.stage()
    run.analyse(pixel_statistics)
    receipts = folder / "receipts"
    return assemble(schema(chunk), run.results, folder, "out.zarr", run.tasks, 2000, receipts)


def assert_right(path):
    stored, brightness = xr.open_dataset(path, engine="zarr"), Film().frames["brightness"]
    is_lit = ~np.isnan(brightness[..., 0])
    np.testing.assert_array_equal(stored["median"], np.median(brightness, axis=-1))
    np.testing.assert_array_equal(stored["ends"], np.moveaxis(brightness[..., [0, -1]], -1, 0))
    scratches = np.where(is_lit, Film().frames["scratched"].sum(axis=-1), np.nan)
    np.testing.assert_array_equal(stored["scratches"], scratches)


@settings(max_examples=20)
@given(
    chunks=st.tuples(st.integers(8, FRAMES), st.integers(2, ROWS), st.integers(2, COLUMNS)),
    pixels=st.integers(8, ROWS * COLUMNS),
    chunk=st.tuples(st.integers(3, ROWS), st.integers(3, COLUMNS)),
)
def test_results_do_not_depend_on_chunks_or_tiles(chunks, pixels, chunk):
    with tempfile.TemporaryDirectory() as name:
        folder, reader = Location.of(name), Film()
        run = prepared(folder, chunks=chunks, pixels=pixels, reader=reader)
        made = finished(run, folder, chunk)
        assert_right(f"{name}/out.zarr")
    assert sum(own.get("median", 0) for own in made.tallies) == ROWS * COLUMNS - film.DARK_PIXELS
    assert reader.times_read.max() == 1


@pytest.mark.parametrize("strip", [(1, 1), (2, 3), (4, 4), (9, 2)])
def test_a_tile_read_in_strips_gives_the_same(tmp_path, strip):
    folder, reader, seen = Location.of(tmp_path), Film(), []
    run = prepared(folder, chunks=(FRAMES, 1, 1), pixels=ROWS * COLUMNS)
    tiles, strips = (rectangles_of((ROWS, COLUMNS), own) for own in ((36, 12), strip))
    run = TiledRun(reader, replace(run.plan, tiles=tiles, strips=strips), run.scratch, run.tasks)
    run.analyse(lambda window, samples: seen.append(window) or pixel_statistics(window, samples))
    assert seen == [own for own in strips.windows() if not reader.is_blank(own)]
    finished(run, folder)
    assert_right(tmp_path / "out.zarr")
    assert reader.times_read.max() == 1


@pytest.mark.parametrize("has_dense", [False, True])
def test_tables_thinned_apart_are_joined_whole(has_dense):
    random = np.random.default_rng(2)
    shares = {3: 0.02, 1: 0.0, 4: 0.05} | ({2: 1.0, 0: 1.0} if has_dense else {})
    parts = [(random.random((n, 20, 20)) < share) * np.float32(n) for n, share in shares.items()]
    found = joined([Thinned.of(own) for own in parts])
    assert isinstance(found, Thinned) != has_dense
    np.testing.assert_array_equal(found if has_dense else found.whole(), np.concatenate(parts))


@pytest.mark.parametrize("chunks", [MAPS, (FRAMES, 3, 4)], ids=["staged", "direct"])
def test_dask_and_this_process_store_the_same_bytes(scheduler, tmp_path, chunks):
    workers = DaskWorkers(Cluster(10**9, scheduler=scheduler), Reporter())
    here, there = Location.of(tmp_path / "here"), Location.of(tmp_path / "there")
    try:
        run = prepared(there, workers, chunks)
        assert finished(run, there) == finished(prepared(here, chunks=chunks), here)
    finally:
        workers.close()
    assert (run.plan.staging is not None) == (chunks == MAPS)
    assert_right(tmp_path / "there/out.zarr")


def test_chunks_with_no_result_are_not_stored_and_a_lost_object_is_found():
    run = prepared(folder := MemoryLocation())
    objects = finished(run, folder).objects
    assert "out.zarr/median/0.1" in objects
    assert "out.zarr/median/0.0" not in objects
    assert count_damaged(folder, objects, run.tasks) == 0
    (folder / "out.zarr/median/0.1").delete()
    assert count_damaged(folder, objects, run.tasks) == 1


def test_a_second_run_reads_nothing_and_damaged_work_is_discarded():
    folder, reader = MemoryLocation(), Film()
    prepared(folder).stage()
    first = finished(prepared(folder, reader=reader), folder)
    assert not reader.times_read.any()

    for url in list(folder.objects):
        if "/scratch/tiles/" not in url:
            del folder.objects[url]
    victim = max(folder.objects)
    folder.objects[victim] = folder.objects[victim][:-3] + b"bad"
    with pytest.raises(StartAgainError, match="was damaged"):
        finished(prepared(folder), folder)
    assert finished(prepared(folder), folder) == first


def test_no_changed_or_lost_byte_of_a_bundle_goes_unseen():
    """A name may hold a scale factor. One array is compressed, and the others are not."""
    arrays = {"a 0.01": np.arange(9, dtype="u1"), "b": np.ones((20, 30)), "c": np.empty((0, 3))}
    content, place = bundled(arrays), MemoryLocation() / "bundle"
    np.testing.assert_equal(Bundle.of(place, content).whole(), arrays)
    for at, byte in enumerate(content):
        for damaged in (content[:at], content[:at] + bytes([byte ^ 1]) + content[at + 1 :]):
            place.write(damaged)
            with pytest.raises(StartAgainError, match="was damaged"):
                Bundle.at(place, arrays)


def test_results_can_be_read_by_a_window_that_cuts_across_tiles():
    run = prepared(folder := MemoryLocation())
    finished(run, folder)
    window, found = Window(Span(2, 8), Span(3, 10)), np.full(6 * 7, np.nan)
    for cells, results in run.results(window, ["median"]):
        assert list(results) == ["median"]
        found[cells] = results["median"]
    assert len(run.plan.tiles.windows(window)) > 2
    medians = np.median(Film().frames["brightness"][window.slices], axis=-1)
    np.testing.assert_array_equal(found.reshape(6, 7), medians)


@pytest.mark.parametrize("chunk", [(4, 4), (2, 8), (ROWS, COLUMNS)])
def test_tables_that_are_mostly_zeros_come_through_bit_for_bit(tmp_path, chunk):
    """Each tile uses other entries, and one is full."""
    tables = np.zeros((ROWS, COLUMNS, 20, 30), np.float32)
    for row, column in np.ndindex(ROWS, COLUMNS):
        tables[row, column, row, 2 * column : 2 * column + 3] = 1 + row, -0.0, np.nan
    tables[8, 10] = 7
    tables[:4, :4] = np.nan

    def function(tile, samples):
        lit = pixel_statistics(tile, samples)[0]
        return lit, {"table": tables[tile.slices].reshape(-1, 20, 30)[lit]}

    run = prepared(folder := Location.of(tmp_path), chunks=(FRAMES, 3, 4))
    run.analyse(function)
    sizes = ("a", "b", "row", "column"), (20, 30, ROWS, COLUMNS), (20, 30, *chunk)
    table = Schema([ArraySpec("table", *sizes, "<f4", np.nan)], 2)
    assemble(table, run.results, folder, "out.zarr", run.tasks, 10**6)

    stored = xr.open_dataset(tmp_path / "out.zarr", engine="zarr", mask_and_scale=False).table
    assert stored.transpose("row", "column", ...).values.tobytes() == tables.tobytes()
    lots = run.results(Window(Span(0, ROWS), Span(0, COLUMNS)), ["table"])
    assert {type(own["table"]) for _, own in lots} == {Thinned, np.ndarray}
    for cells, own in gather(run, ["table"]):
        assert own["table"].tobytes() == tables.reshape(-1, 20, 30)[cells].tobytes()


def test_on_s3_only_what_a_listing_does_not_confirm_is_read_back(prefix, proxy):
    folder = Location.of(prefix, {"endpoint_url": proxy.url})
    run = prepared(MemoryLocation(), chunks=(FRAMES, ROWS, COLUMNS), pixels=99)
    objects, _, tags = finished(run, folder, (ROWS, COLUMNS))
    assert count_damaged(folder, objects, run.tasks, tags) == 0
    assert not proxy.keys("GET", "out.zarr")

    changed = folder / "out.zarr/median/0.0"
    changed.write(changed.read()[::-1])
    (folder / "out.zarr/scratches/0.0").delete()
    # As a bucket encrypted with KMS would have it.
    tags["out.zarr/.zgroup"] = "another tag"
    proxy.requests.clear()
    assert count_damaged(folder, objects, run.tasks, tags) == 2
    assert len(proxy.keys("GET", "out.zarr")) == 3


def test_the_next_tile_is_fetched_while_this_one_is_computed(prefix, proxy):
    run = prepared(Location.of(prefix, {"endpoint_url": proxy.url}), pixels=40)
    run.stage()
    pieces, counts = len(run.plan.staging), []

    def function(tile, samples):
        if not counts:
            wait_until(lambda: len(proxy.keys("GET", "/staged-")) > pieces, "nothing ahead", 20)
        counts.append(len(proxy.keys("GET", "/staged-")))
        return pixel_statistics(tile, samples)

    run.analyse(function)
    assert len(counts) == len(run.plan.tiles) - 1 > 2  # one is dark
    assert counts[0] <= 2 * pieces


def test_the_engine_holds_no_word_of_the_sea():
    words = re.compile(r"(?i)\b(seas?|waves?|tides?|tidal|hm0|land|hindcasts?|layers?|recipes?)\b")
    files = list(Path(marine_atlas.engine.__file__).parent.glob("*.py"))
    assert len(files) > 5
    assert {path.name: found for path in files if (found := words.findall(path.read_text()))} == {}
