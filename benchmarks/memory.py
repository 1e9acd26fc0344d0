"""Builds map-per-chunk stores far larger than the cluster's memory, at two sizes."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import Measured, measure, verdict
from marine_atlas import open_atlas
from marine_atlas.progress import size
from marine_atlas.sources.synthetic.coast import Coast
from marine_atlas.sources.synthetic.waves import SyntheticWaves
from marine_atlas.sources.synthetic.writing import times_of, write_synthetic
from marine_atlas.storage.location import Location

WORKERS, MEMORY = 2, 600_000_000
TIMES = times_of(2016, 10, 3)
SMALL, LARGE = Coast(60, 70), Coast(200, 210)
STORED_BYTES = 4  # Hm0 and Te, each as int16


def build(coast: Coast, times: np.ndarray = TIMES) -> Measured:
    sea = SyntheticWaves(coast, times)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_synthetic(sea, Location.of(folder / "maps.zarr"), (1, coast.rows, coast.columns))
        (folder / "recipe.toml").write_text(
            'name = "benchmark"\noutput = "atlas"\n[wave]\nsource = "maps.zarr"\n'
            f"[compute]\nworkers = {WORKERS}\nmemory = {MEMORY}\n"
        )
        measured = measure("build", folder / "recipe.toml")
        if times is TIMES:
            means = open_atlas(folder / "atlas").wave.hm0_mean
            np.testing.assert_allclose(means, sea.known_hm0_mean, rtol=0.05)
    return measured


def main() -> bool:
    build(Coast(4, 4), TIMES[:100])  # compiles
    runs = []
    print("cells   stored, unpacked  wall s  CPU s  CPU s per 1e9 samples  client  worker")
    for coast in (SMALL, LARGE):
        run, samples = build(coast), coast.rows * coast.columns * TIMES.size
        runs.append(run)
        print(
            f"{coast.rows * coast.columns:<7,} {size(samples * STORED_BYTES):<17} "
            f"{run.seconds:<7.0f} {run.cpu_seconds:<6.0f} {run.cpu_seconds / samples * 1e9:<22.0f} "
            f"{size(run.client_bytes):<7} {size(run.worker_bytes)}",
            flush=True,
        )
    small, large = runs
    print(*(line for line in large.printed.splitlines() if " in " in line), sep="\n")
    excess = samples * STORED_BYTES / (WORKERS * MEMORY)
    time, client, worker = (
        getattr(large, name) / getattr(small, name)
        for name in ("seconds", "client_bytes", "worker_bytes")
    )
    within = all(run.worker_bytes < MEMORY and run.workers_seen == WORKERS for run in runs)
    verdicts = [
        verdict(f"the store is {excess:.1f} times the cluster's memory (4 or more)", excess >= 4),
        verdict(f"no worker went over {size(MEMORY)} or was restarted", within),
        verdict(f"ten times the cells took {time:.1f} times as long (12 at most)", time <= 12),
        verdict(f"the client's peak grew {client:.2f}-fold (1.5 at most)", client <= 1.5),
        verdict(f"the workers' peak grew {worker:.2f}-fold (1.5 at most)", worker <= 1.5),
    ]
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main())
