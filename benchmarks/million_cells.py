"""Plans a million cells by ten years hourly, and drives its tasks through Dask with no work."""

import math
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr

from benchmarks.measuring import QUICK, measure, peak_bytes, verdict
from marine_atlas.engine.plan import spans
from marine_atlas.engine.staging import PieceIndex, TileReader
from marine_atlas.engine.workers import InProcess, Tasks
from marine_atlas.jobs.assessment.assessment import assessments
from marine_atlas.jobs.assessment.schema import store_schema
from marine_atlas.jobs.compute import workers_for
from marine_atlas.progress import Reporter, size
from marine_atlas.recipe.compute import Compute
from marine_atlas.recipe.loading import load_recipe
from marine_atlas.sources.files.listing import list_files
from marine_atlas.sources.synthetic.writing import times_of

SIDE = 300 if QUICK else 1000


def write_empty_hindcast(folder: Path) -> Path:
    """Metadata and coordinates only: planning reads nothing else."""
    times = times_of(2016, 10, 1)
    empty = dask.array.empty((times.size, SIDE, SIDE), dtype="i2", chunks=-1)
    dims, axis = ("time", "lat", "lon"), np.arange(SIDE) / 50
    xr.Dataset(
        {
            "swh": (dims, empty, {"units": "m", "scale_factor": 0.01}),
            "mwp": (dims, empty, {"units": "s", "scale_factor": 0.01}),
        },
        {"time": times, "lat": 40 + axis, "lon": axis},
    ).to_zarr(
        folder / "maps.zarr",
        compute=False,
        zarr_format=2,
        encoding={name: {"chunks": (1, SIDE, SIDE)} for name in ("swh", "mwp")},
    )
    (folder / "recipe.toml").write_text(
        'name = "million"\noutput = "atlas"\n[wave]\nsource = "maps.zarr"\ndepth = 80\n'
        '[compute]\nmemory = "4GB"\n'
    )
    return folder / "recipe.toml"


def no_cutout(reader, cutout):
    return np.arange(len(reader.plan.tiles.windows(cutout[0])) + 1)


def nothing(shared, item):
    return None


def drive(recipe_path: Path) -> None:
    """The real tasks, with their real arguments and the real index of pieces."""
    recipe = load_recipe(recipe_path)
    files, memory = [list_files(recipe.wave, recipe.folder)], recipe.compute.memory
    (job,) = assessments(recipe, files, Tasks(InProcess(memory), Reporter()))
    plan = job.plan(memory)
    reader = TileReader(job.reader, job.reader.finisher, plan, recipe.output_location)
    index, staging = PieceIndex(plan.tiles, plan.staging), plan.staging
    cutouts = [(band, span) for band in staging.bands.windows() for span in spans(staging.steps)]
    schema = store_schema(job.source, job.setting, recipe.name)
    regions = schema.regions(plan.budget)
    workers = workers_for(Compute(workers=2), Reporter())
    try:
        list(workers.run(nothing, reader, range(6)))
        started = time.monotonic()
        for cutout, offsets in workers.run(no_cutout, reader, cutouts):
            index.add(cutout, offsets)
        tiles = ((tile, index.pieces(tile)) for tile in plan.tiles.windows())
        count = len(cutouts) + sum(1 for _ in workers.run(nothing, reader, tiles))
        count += sum(1 for _ in workers.run(nothing, schema, regions))
        seconds = time.monotonic() - started
    finally:
        workers.close()
    print(
        f"{len(cutouts):,} cutouts, {len(plan.tiles):,} tiles and {len(regions):,} regions: "
        f"{count:,} tasks in {seconds:.0f} s, {1000 * seconds / count:.1f} ms each. The client, "
        f"with its scheduler, peaked at {size(peak_bytes('self'))}."
    )
    chunks = sum(
        math.prod(-(-n // c) for n, c in zip(s.shape, s.chunks, strict=True)) for s in schema.arrays
    )
    result_reads = sum(len(plan.tiles.windows(region)) for _, region in regions)
    reads = plan.steps * len(job.setting.roles) + plan.pieces + 2 * result_reads + chunks
    print(
        f"With no land: {reads:,} reads ({plan.pieces:,} of pieces), {count + chunks:,} writes, "
        f"{chunks:,} published chunks."
    )


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        recipe = write_empty_hindcast(Path(folder))
        planned = measure("plan", recipe)
        print(planned.printed, end="")
        drive(recipe)
    claim = f"`plan` took {planned.seconds:.1f} s, start-up included (under 5)"
    return verdict(claim, planned.seconds < 5)


if __name__ == "__main__":
    sys.exit(not main())
