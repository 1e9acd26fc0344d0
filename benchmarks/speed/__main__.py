"""Runs (a) to (d) on two cores. Each start-up is measured on four cells, and taken off."""

import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
import uuid
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from benchmarks.measuring import Measured, measure, measure_command, verdict
from marine_atlas import open_atlas
from marine_atlas.progress import size
from marine_atlas.sources.synthetic.coast import Coast
from marine_atlas.sources.synthetic.waves import SyntheticWaves
from marine_atlas.sources.synthetic.writing import times_of, write_synthetic
from marine_atlas.storage.location import Location
from tests.support import servers
from tests.support.running import write_recipe

SIDE = int(os.environ.get("SIDE", 100))
PEERS = Path(sys.prefix) / "peers/bin/python"
HERE = Path(__file__).parent
OPEN_SEA = (0, 0, 0.45, 1)
# A week of these maps is about the size of one global map.
CHUNKS = {"series": (29_224, 10, 10), "maps": (56, SIDE, SIDE)}
CORE = ["scatter", "scatter_seasonal", "rose", "statistics"]
OUR_DIMS = {
    "hm0_bins": "hm0_bin",
    "te_bins": "te_bin",
    "sector": "direction_bin",
    "quantile": "percentile",
}


class Cost(NamedTuple):
    cpu: float
    wall: float


class Bench:
    def __init__(self, folder: Path, metrics_port: int) -> None:
        self.folder, self._metrics = folder, f"http://127.0.0.1:{metrics_port}/metrics"
        self.tiny = self.hindcast(str(folder), "tiny", 2, CHUNKS["series"])

    def hindcast(self, root: str, name: str, side: int, chunks: tuple[int, int, int]) -> str:
        sea = SyntheticWaves(Coast(side, side, OPEN_SEA), times_of(2016, 10, 3))
        write_synthetic(sea, Location.of(f"{root}/{name}.zarr"), chunks)
        return f"{root}/{name}.zarr"

    def requests(self) -> int:
        with urllib.request.urlopen(self._metrics) as answer:
            counts = re.findall(r"(?m)^SeaweedFS_s3_request_total\S* (\S+)", answer.read().decode())
        return int(sum(map(float, counts)))

    def reading(self, source: str, _: str) -> Measured:
        return measure_command(sys.executable, HERE / "reading.py", source)

    def usual(self, source: str, output: str) -> Measured:
        return measure_command(PEERS, HERE / "usual.py", source, output)

    def ours(
        self, source: str, output: str, layers: object = "default", workers: int = 2, **keys: object
    ) -> Measured:
        keys |= {"wave": {"source": source, "layers": layers}, "compute": {"workers": workers}}
        return measure("build", write_recipe(self.folder / "recipe.toml", output=output, **keys))

    def start_up(self, run, tiny: str) -> Cost:
        runs = [run(tiny, beside(tiny)) for _ in range(2)]
        return Cost(min(own.cpu_seconds for own in runs), min(own.seconds for own in runs))

    def cost(self, title: str, run, source: str, start: Cost) -> Cost:
        before = self.requests()
        found = run(source, beside(source))
        cost = Cost(found.cpu_seconds - start.cpu, found.seconds - start.wall)
        peak = size(max(found.worker_bytes, found.client_bytes))
        print(
            f"| {title} | {cost.cpu:.1f} | {cost.wall:.1f} | {start.cpu:.1f} | {start.wall:.1f} | "
            f"{peak} | "
            f"{self.requests() - before or ''} |",
            flush=True,
        )
        return cost


def beside(source: str) -> str:
    return f"{source.rpartition('/')[0]}/out-{uuid.uuid4().hex[:8]}"


def check_agreement(bench: Bench) -> dict:
    """Returns the per-cell costs, which come with the return values that are checked."""
    source, outputs = bench.hindcast(str(bench.folder), "check", 20, CHUNKS["series"]), bench.folder
    bench.ours(
        source, str(outputs / "ours"), extremes={"method": "annual", "estimator": "l-moments"}
    )
    bench.usual(source, str(outputs / "usual.zarr"))
    ours, theirs = (
        open_atlas(outputs / "ours").wave,
        xr.open_zarr(outputs / "usual.zarr").rename(OUR_DIMS),
    )
    for name, layer in theirs.data_vars.items():
        np.testing.assert_allclose(
            ours[name], layer.transpose(*ours[name].dims), 5e-4, 1e-6, err_msg=name
        )
    starts = ours.block_start_month.values.ravel().astype(int)
    first_month = np.bincount(starts[:200]).argmax()
    command = [PEERS, HERE / "per_cell.py", source, str(first_month)]
    per_cell = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    expected = np.array(per_cell.pop("fifty_year"))
    same = starts[: expected.size] == first_month
    found = ours.hm0_return.sel(return_period=50).values.ravel()[: expected.size]
    np.testing.assert_allclose(found[same], expected[same], 1e-3)
    print(f"(b) and (c) agree on {len(theirs)} layers, and on {same.sum()} cells' 50-year Hm0.")
    print("Per cell, ms:", {name: round(1000 * seconds, 2) for name, seconds in per_cell.items()})
    return per_cell


def compare(bench: Bench, root: str, per_cell: dict) -> list[bool]:
    is_disk, verdicts = "://" not in root, []
    tiny = bench.tiny if is_disk else bench.hindcast(root, "tiny", 2, CHUNKS["series"])
    runs = {
        "(a) reading": bench.reading,
        "(b) scatter, roses, statistics": lambda *paths: bench.ours(*paths, CORE),
        "(b) all default layers": bench.ours,
        "(c) scatter, roses, statistics": bench.usual,
    }
    starts = {title: bench.start_up(run, tiny) for title, run in runs.items()}
    for name, chunks in CHUNKS.items():
        source, where = (
            bench.hindcast(root, name, SIDE, chunks),
            f"{name}, {'disk' if is_disk else 'S3'}",
        )
        print(
            f"\n| {where} | CPU s | wall s | start-up CPU | wall | peak of a process | requests |"
        )
        reading, core, whole, usual = (
            bench.cost(title, run, source, starts[title]) for title, run in runs.items()
        )
        fits = {
            key: (usual.cpu + SIDE**2 * per_cell[key]) / whole.cpu
            for key in ("likelihood", "l-moments")
        }
        least = 10 if name == "series" else 6
        verdicts += [
            verdict(
                f"(c) costs {usual.cpu / core.cpu:.1f} times ours ({least} at least)",
                usual.cpu >= least * core.cpu,
            ),
            verdict(
                f"with xclim's likelihood, {fits['likelihood']:.1f} times (15 at least); with its "
                f"L-moments, {fits['l-moments']:.1f}",
                fits["likelihood"] >= 15,
            ),
            verdict(
                f"all layers cost {whole.cpu / reading.cpu:.1f} times (a) (8 at most)",
                whole.cpu <= 8 * reading.cpu,
            ),
        ]
        if is_disk and name == "series":
            print(
                f"(d) MHKiT's two tables alone cost {SIDE**2 * per_cell['mhkit'] / core.cpu:.1f} "
                "times our scatter, roses and statistics"
            )

            def alone(*paths: str) -> Measured:
                return bench.ours(*paths, workers=1)

            gain = (
                bench.cost("(b) one worker", alone, source, bench.start_up(alone, tiny)).wall
                / whole.wall
            )
            verdicts.append(
                verdict(f"two workers are {gain:.2f} times as fast (1.7 at least)", gain >= 1.7)
            )
            seconds = starts["(b) all default layers"].wall
            verdicts.append(verdict(f"a tiny build takes {seconds:.1f} s (under 10)", seconds < 10))
    return verdicts


def main() -> bool:
    port, metrics_port = servers.free_port(), servers.free_port()
    os.environ.update(servers.s3_environment(port), OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with tempfile.TemporaryDirectory() as folder, servers.s3_server(port, metrics_port):
        bench = Bench(Path(folder), metrics_port)
        per_cell, seconds = check_agreement(bench), measure("--help").seconds
        verdicts = [verdict(f"--help takes {seconds:.2f} s (under 0.5)", seconds < 0.5)]
        for root in (folder, f"s3://{servers.BUCKET}/speed"):
            verdicts += compare(bench, root, per_cell)
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main())
