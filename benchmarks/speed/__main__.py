"""A wave build beside (a) only reading, (c) xarray and flox, and xclim and MHKiT, on two cores.

Start-up is measured on a grid just large enough to give both workers a task, and the figures are of
the cells beyond those. Each is the median of three runs, taken in turns. The peers are too slow for
the whole grid: they run on a tenth of it, from disk, and are compared by the cell. Growth is
measured in this process, since a tenth of the grid costs less than a cluster's start-up. The quick
size leaves out S3, and only checks that (b) and (c) agree. It judges no ratio, since its runs are
mostly start-up.
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from benchmarks.measuring import QUICK, Measured, in_turns, measure, measure_command, verdict
from marine_atlas import open_atlas
from marine_atlas.progress import size
from marine_atlas.sources.synthetic.coast import Coast
from marine_atlas.sources.synthetic.waves import SyntheticWaves
from marine_atlas.sources.synthetic.writing import times_of, write_synthetic
from marine_atlas.storage.location import Location, concurrently
from tests.support import servers
from tests.support.running import AMPLE, build_here, write_recipe

MOST_OVER_READING, LEAST_OVER_FLOX, LEAST_OVER_XCLIM, MOST_FOR_TEN_TIMES = 5, 30, 15, 11

GRID, TENTH, TINY = (20, 50) if QUICK else (100, 100), (20, 50), (3, 26)
LAYOUTS = ("series", "maps")
# About one global map. On the whole grid that is a week.
MAP_CHUNK_VALUES = 560_000
STAGING_MEMORY = 800_000_000
OPEN_SEA = (0, 0, 0.45, 1)
PEERS = Path(sys.prefix) / "peers/bin/python"
HERE = Path(__file__).parent
CORE = ("scatter", "scatter_seasonal", "rose", "statistics")
READING, CORE_ONLY, ALL, PEER = "(a) reading", "(b) core", "(b) all", "(c) core"
ONE_WORKER = "(b) all, one worker"
HEADING = "| Store | Cells | Run | CPU ms a cell | CPU s | Wall s | Start-up CPU | Wall | Peak |"
OUR_DIMS = {
    "hm0_bins": "hm0_bin",
    "te_bins": "te_bin",
    "sector": "direction_bin",
    "quantile": "percentile",
}


class Hindcast(NamedTuple):
    root: str
    grid: tuple[int, int]
    layout: str = "series"

    @property
    def cells(self) -> int:
        return self.grid[0] * self.grid[1]

    @property
    def url(self) -> str:
        return f"{self.root}/{self.layout}-{self.cells}.zarr"

    @property
    def atlas(self) -> str:
        return self.url.replace(".zarr", ".atlas")

    def output(self, title: str) -> str:
        """The peers' is kept, to be compared with ours."""
        return self.url + ".theirs" if title == PEER else f"{self.root}/out-{uuid.uuid4().hex[:8]}"

    def write(self) -> None:
        times = times_of(2016, 10, 3)
        if self.layout == "gaps":
            times = times[np.arange(times.size) % 10_000 // 8 != 100]
        maps = (MAP_CHUNK_VALUES // self.cells, *self.grid)
        chunks = maps if self.layout == "maps" else (times.size, 10, 10)
        sea = SyntheticWaves(Coast(*self.grid, OPEN_SEA), times)
        write_synthetic(sea, Location.of(self.url), chunks)

    def copied_to(self, root: str) -> Hindcast:
        copy, folder = self._replace(root=root), Path(self.url)

        def upload(path: Path) -> None:
            Location.of(f"{copy.url}/{path.relative_to(folder)}").write(path.read_bytes())

        concurrently(upload, [path for path in folder.rglob("*") if path.is_file()])
        return copy


class Cost(NamedTuple):
    """Seconds a cell."""

    cpu: float
    wall: float


Run = Callable[[str, str], Measured]


def reading(source: str, _: str) -> Measured:
    return measure_command(sys.executable, HERE / "reading.py", source)


def usual(source: str, output: str) -> Measured:
    return measure_command(PEERS, HERE / "usual.py", source, output)


def ours(source: str, output: str, layers: object = "default", workers: int = 2) -> Measured:
    keys = {"wave": {"source": source, "layers": layers}, "compute": {"workers": workers}}
    with tempfile.TemporaryDirectory() as folder:
        return measure("build", write_recipe(Path(folder) / "recipe.toml", output=output, **keys))


RUNS: dict[str, Run] = {
    READING: reading,
    CORE_ONLY: partial(ours, layers=list(CORE)),
    ALL: ours,
    ONE_WORKER: partial(ours, workers=1),
    PEER: usual,
}


def timed(title: str, hindcast: Hindcast) -> tuple[float, float, int]:
    """CPU and wall seconds, and the greatest peak of a process."""
    found = RUNS[title](hindcast.url, hindcast.output(title))
    return found.cpu_seconds, found.seconds, max(found.worker_bytes, found.client_bytes)


def cpu_here(hindcast: Hindcast, memory: int = AMPLE, **keys: object) -> float:
    """Of a build in this process. Its atlas is left at `hindcast.atlas`."""
    started, wave = time.process_time(), {"source": hindcast.url, "layers": "default"}
    with redirect_stderr(io.StringIO()):
        build_here(hindcast.atlas, memory, force=True, accept=True, wave=wave, **keys)
    return time.process_time() - started


def compile_kernels(maps: Hindcast) -> None:
    """So that no timed run does. With so little memory, even a small grid is staged."""
    cpu_here(maps, STAGING_MEMORY)


def growth_for_ten_times(tiny: Hindcast, tenth: Hindcast, whole: Hindcast) -> float:
    (gaps := tenth._replace(layout="gaps")).write()
    every = (partial(cpu_here, own) for own in (tiny, tenth, gaps, whole))
    start, few, gappy, many = in_turns(*every)
    print(f"With three days lost, a cell costs {(gappy - start) / (few - start):.1f} times as much")
    each = (many - start) / (whole.cells - tiny.cells), (few - start) / (tenth.cells - tiny.cells)
    return 10 * each[0] / each[1]


def costs(*runs: tuple[str, Hindcast]) -> dict[tuple[str, Hindcast], Cost]:
    """Start-up takes its turn among them, since it drifts as they do."""
    starts = {(title, own): (title, Hindcast(own.root, TINY)) for title, own in runs}
    every = [*dict.fromkeys(starts.values()), *runs]
    medians, found = (
        dict(zip(every, in_turns(*(partial(timed, *run) for run in every)), strict=True)),
        {},
    )
    for run in runs:
        (title, hindcast), (cpu, wall, peak) = run, medians[run]
        start, cells = Cost(*medians[starts[run]][:2]), hindcast.cells - TINY[0] * TINY[1]
        cpu, wall = cpu - start.cpu, wall - start.wall
        print(
            f"| {place(hindcast)} | {hindcast.cells:,} | {title} | {1000 * cpu / cells:.2f} | "
            f"{cpu:.1f} | {wall:.1f} | {start.cpu:.1f} | {start.wall:.1f} | {size(int(peak))} |",
            flush=True,
        )
        found[run] = Cost(cpu / cells, wall / cells)
    return found


def beside_reading(hindcasts: list[Hindcast]) -> list[tuple[str, Hindcast]]:
    return [(title, own) for own in hindcasts for title in (READING, ALL)]


def place(hindcast: Hindcast) -> str:
    return f"{hindcast.layout}, {'S3' if '://' in hindcast.root else 'disk'}"


def check_core(atlas: xr.Dataset, output: str) -> None:
    theirs = xr.open_zarr(output).rename(OUR_DIMS)
    for name, layer in theirs.data_vars.items():
        expected = layer.transpose(*atlas[name].dims)
        np.testing.assert_allclose(atlas[name], expected, 5e-4, 1e-6, err_msg=name)
    print(f"(b) and (c) agree on {len(theirs)} layers.")


def checked_fits(atlas: xr.Dataset, source: str) -> dict[str, float]:
    """The CPU seconds a cell of xclim and MHKiT, once xclim's 50-year values are seen to agree."""
    starts = atlas.block_start_month.values.ravel().astype(int)
    first_month = np.bincount(starts[:200]).argmax()
    command = [PEERS, HERE / "per_cell.py", source, str(first_month)]
    per_cell = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    expected = np.array(per_cell.pop("fifty_year"))
    same = starts[: expected.size] == first_month
    found = atlas.hm0_return.sel(return_period=50).values.ravel()[: expected.size]
    np.testing.assert_allclose(found[same], expected[same], 1e-3)
    print(f"(b) and xclim agree on {same.sum()} cells' 50-year Hm0.")
    print("Per cell, ms:", {name: round(1000 * seconds, 2) for name, seconds in per_cell.items()})
    return per_cell


def judged(claim: str, ratio: float, least: float = 0, most: float = np.inf) -> bool:
    target = f"{least} at least" if least else f"{most} at most"
    return verdict(f"{claim.format(f'{ratio:.2f}')} ({target})", least <= ratio <= most)


def write_all(hindcasts: list[Hindcast]) -> None:
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        list(pool.map(Hindcast.write, hindcasts))


def quick(root: str) -> bool:
    tiny, whole = Hindcast(root, TINY), [Hindcast(root, GRID, layout) for layout in LAYOUTS]
    write_all([*whole, tiny])
    compile_kernels(whole[1])
    usual(tiny.url, f"{root}/theirs")
    cpu_here(tiny)
    check_core(open_atlas(tiny.atlas).wave, f"{root}/theirs")
    print(HEADING)
    found = costs(*beside_reading(whole))
    for own in whole:
        ratio = found[ALL, own].cpu / found[READING, own].cpu
        print(f"{place(own)}: all layers cost {ratio:.1f} times (a)")
    return True


def main(root: str) -> bool:
    whole, tenths = ([Hindcast(root, grid, own) for own in LAYOUTS] for grid in (GRID, TENTH))
    write_all([*whole, *tenths, tiny := Hindcast(root, TINY)])
    compile_kernels(tenths[1])

    print(HEADING)
    found = costs(*beside_reading(whole), (ONE_WORKER, whole[0]))
    found |= costs(
        *((title, own) for title, each in ((CORE_ONLY, whole), (PEER, tenths)) for own in each)
    )
    found |= on_s3(whole)
    pairs = {
        own: (found[READING, own], cost) for (title, own), cost in found.items() if title == ALL
    }
    cores = {own.layout: found[CORE_ONLY, own].cpu for own in whole}
    peers = {own.layout: found[PEER, own].cpu for own in tenths}
    gain = found[ONE_WORKER, whole[0]].wall / found[ALL, whole[0]].wall
    verdicts = []
    for own, (read, every) in pairs.items():
        claim = f"{place(own)}: all layers cost {{}} times (a)"
        verdicts.append(judged(claim, every.cpu / read.cpu, most=MOST_OVER_READING))

    for layout, core in cores.items():
        claim = f"{layout}, disk: (c) costs {{}} times our core"
        verdicts.append(judged(claim, peers[layout] / core, least=LEAST_OVER_FLOX))
    growth = growth_for_ten_times(tiny, tenths[0], whole[0])
    verdicts += [
        judged("ten times the cells cost {} times the CPU", growth, most=MOST_FOR_TEN_TIMES),
        judged("two workers are {} times as fast as one", gain, least=1.7),
        judged("a tiny build takes {} s", timed(ALL, tiny)[1], most=10),
        judged("--help takes {} s", measure("--help").seconds, most=0.5),
    ]

    cpu_here(tenths[0], extremes={"method": "annual", "estimator": "l-moments"})
    check_core(atlas := open_atlas(tenths[0].atlas).wave, tenths[0].output(PEER))
    fits = checked_fits(atlas, tenths[0].url)
    print(f"MHKiT's two tables cost {fits['mhkit'] / cores['series']:.1f} times our core.")
    for own, (_, every) in pairs.items():
        claim = f"{place(own)}: (c) and xclim's likelihood cost {{}} times all layers"
        theirs = peers[own.layout] + fits["likelihood"]
        verdicts.append(judged(claim, theirs / every.cpu, least=LEAST_OVER_XCLIM))
    return all(verdicts)


def on_s3(hindcasts: list[Hindcast]) -> dict[tuple[str, Hindcast], Cost]:
    port, bucket = servers.free_port(), f"s3://{servers.BUCKET}/speed"
    os.environ.update(servers.s3_environment(port))
    with servers.s3_server(port):
        Hindcast(hindcasts[0].root, TINY).copied_to(bucket)
        copies = [own.copied_to(bucket) for own in hindcasts]
        return costs(*beside_reading(copies))


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not (quick if QUICK else main)(scratch))
