"""Every default tidal layer: from 35 days beside a UTide loop, and from ten years beside reading.

Each figure is the CPU of a whole build in this process, from the source to the published atlas,
less that of the same build of a few cells.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in a Dask worker

import contextlib
import copy
import io
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import utide
import zarr

from benchmarks.measuring import QUICK, in_turns, verdict
from marine_atlas import open_atlas
from marine_atlas.science.tide.astronomy import phasors
from marine_atlas.sources.synthetic.coast import Coast
from marine_atlas.sources.synthetic.writing import write_synthetic
from marine_atlas.storage.location import Location
from tests.support import strait, surges
from tests.support.running import build_here

MONTH = pd.date_range("2023-03-05", periods=35 * 48, freq="30min")
DECADE = pd.date_range("2014", "2024", freq="1h", inclusive="left")
YEAR = strait.year(2020)
# A chunk is a row of so many cells, and a source has so many rows.
MONTH_COLUMNS, MONTH_ROWS = (100, 20) if QUICK else (400, 20)
DECADE_COLUMNS, DECADE_ROWS = (24, 10) if QUICK else (100, 10)
UTIDE_CELLS = 2 if QUICK else 5
# Within one degree of latitude, whose matrices are made at the start.
PART = (0, 0.1, 0.3, 0.9)


class Seas:
    """A row of semidiurnal and mixed seas, with each kind of surge times `weather`."""

    def __init__(self, times: pd.DatetimeIndex, columns: int, weather: float) -> None:
        random, kinds = np.random.default_rng(20), [*surges.KINDS.values()]
        self.times, self.coast = times.to_numpy().astype("M8[s]"), Coast(1, columns, PART)
        turning, self.row = phasors(self.times, strait.NAMES, 47.5), {}
        for role, size in {"u": 2.0, "v": 0.6, "level": 1.8}.items():
            tides = size * strait.random_tides(random, columns, (0.05, 1)) @ turning.T
            storms = [kinds[at % len(kinds)](random, (1, times.size)) for at in range(columns)]
            self.row[role] = (tides.real + weather * np.vstack(storms)).T[:, None].astype("f4")

    def with_gaps(self) -> Seas:
        """A model has lost three stretches of 24 steps, and wrote its fill value there."""
        lost = np.arange(self.times.size) % (self.times.size // 3) // 24 == 7
        gappy = copy.copy(self)
        gappy.row = {k: np.where(lost[:, None, None], np.nan, own) for k, own in self.row.items()}
        return gappy

    def series(self, window, span) -> dict[str, np.ndarray]:
        return {role: own[span.slice, :, window.columns.slice] for role, own in self.row.items()}

    def saved(self, path: Path, rows: int, columns: int) -> Path:
        """Every row is the same. No cell's work depends on another's."""
        self.coast = Coast(rows, columns, PART)
        write_synthetic(self, Location.of(path), (self.times.size, 1, columns))
        return path


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def build(source: Path) -> None:
    with contextlib.redirect_stderr(io.StringIO()):
        section = {"source": source, "layers": "default"}
        build_here(source.with_suffix(".atlas"), force=True, tide=section)


def read(source: Path) -> None:
    group = zarr.open_group(source, mode="r")
    for array in (group[name] for name in ("u", "v", "level")):
        for block in product(*map(range, array.cdata_shape)):
            array.blocks[block]


def beside(
    other: Callable[[], float], seas: Seas, folder: Path, rows: int, columns: int
) -> tuple[float, float, bool]:
    """Our seconds a cell, the other's, and whether the cost grows only with the cells."""
    sizes = {"tiny": (1, 2), "tenth": (rows // 10, columns), "whole": (rows, columns)}
    sources = [seas.saved(folder / f"{name}.zarr", *size) for name, size in sizes.items()]
    sources.append(seas.with_gaps().saved(folder / "gaps.zarr", *sizes["tenth"]))
    build(sources[-1])  # so that no timed run compiles
    *builds, gappy, theirs = in_turns(*(partial(seconds, build, own) for own in sources), other)
    start, cells = builds[0], np.prod([*sizes.values()], axis=1)
    tenth, whole = (builds[1:] - start) / (cells[1:] - cells[0])
    print(f"{cells[2]:,} cells: {1000 * whole:.2f} ms a cell, after {start:.2f} s to start")
    print(f"With gaps, a cell costs {(gappy - start) / (builds[1] - start):.1f} times as much")
    claim = f"ten times the cells cost {10 * whole / tenth:.1f} times (11 at most)"
    return whole, theirs, verdict(claim, whole <= 1.1 * tenth)


def by_utide(u: np.ndarray, v: np.ndarray) -> float:
    """Only the currents' main layers, and no confidence intervals, which would be slower still."""
    inference = utide.utilities.Bunch(
        inferred_names=["K2", "P1"],
        reference_names=["S2", "K1"],
        amp_ratios=[0.2721, 0.3309] * 2,
        phase_offsets=[0] * 4,
    )
    options = {"trend": False, "conf_int": "none", "order_constit": "frequency", "verbose": False}
    fit = utide.solve(MONTH, u, v, lat=47.5, infer=inference, **options)
    year = utide.reconstruct(YEAR, fit, min_SNR=0, verbose=False)
    speed = np.hypot(year.u, year.v)
    np.percentile(speed, [10, 50, 90])
    np.histogram2d(speed, np.degrees(np.arctan2(year.u, year.v)) % 360, [61, 36])
    return strait.power_density(speed)


def from_a_month(folder: Path) -> list[bool]:
    print("From 35 days at 30 minutes")
    seas = Seas(MONTH, MONTH_COLUMNS, 0.05)
    flows = [[seas.row[role][:, 0, at].astype(float) for role in "uv"] for at in range(UTIDE_CELLS)]

    def loop() -> float:
        return float(np.median([seconds(by_utide, *flow) for flow in flows]))

    ours, theirs, scales = beside(loop, seas, folder, MONTH_ROWS, MONTH_COLUMNS)
    atlas = open_atlas(folder / "whole.atlas").tide
    assert (atlas.tide_method == 1).all()
    # UTide holds K2 and P1 to their equilibrium ratios, and infers no others.
    np.testing.assert_allclose(by_utide(*flows[0]), atlas.power_density_mean[0, 0], rtol=0.1)
    claim = f"{theirs / ours:.0f} times faster than UTide's {1000 * theirs:.0f} ms (400 at least)"
    return [scales, verdict(claim, theirs >= 400 * ours)]


def from_a_decade(folder: Path) -> list[bool]:
    print("From ten years, hourly, with surges")

    def reads() -> float:
        each = [seconds(read, folder / "whole.zarr") for _ in range(3)]
        return float(np.median(each)) / (DECADE_ROWS * DECADE_COLUMNS)

    seas = Seas(DECADE, DECADE_COLUMNS, 1)
    ours, reading, scales = beside(reads, seas, folder, DECADE_ROWS, DECADE_COLUMNS)
    atlas = open_atlas(folder / "whole.atlas").tide
    assert atlas.level_return_high.notnull().all() and atlas.current_return_left.notnull().all()
    claim = f"{ours / reading:.1f} times the {1000 * reading:.2f} ms of only reading (10 at most)"
    return [scales, verdict(claim, ours <= 10 * reading)]


def main() -> bool:
    verdicts = []
    for row in (from_a_month, from_a_decade):
        with tempfile.TemporaryDirectory() as folder:
            verdicts += row(Path(folder))
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main())
