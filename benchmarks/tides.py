"""The error of a 35-day window by each method, and our cost beside a UTide loop."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in a Dask worker

import sys
import time

import numpy as np
import pandas as pd
import utide

from benchmarks.measuring import verdict
from marine_atlas.layers.registry import analyse
from marine_atlas.layers.series import Setting
from marine_atlas.layers.tidal_setup import setup_for_series
from marine_atlas.recipe.model import Constants, Extremes, TideSpec
from marine_atlas.samples import Block
from marine_atlas.science.sampling import Sampling
from tests.support import strait

CELLS, UTIDE_CELLS = 1000, 5
YEAR = strait.year(2020)


def analysed(times: pd.DatetimeIndex, flows: np.ndarray, **keys: object) -> dict[str, np.ndarray]:
    spec, sampling = TideSpec(source="none", **keys), Sampling.of(times.to_numpy().astype("M8[s]"))
    setup = setup_for_series(spec, sampling, ("u", "v"))
    setting = Setting(spec, Extremes(), Constants(), sampling, ("u", "v"), False, setup)
    values = {"u": flows.real.astype("f4")[None], "v": flows.imag.astype("f4")[None]}
    block = Block(values, np.zeros(values["u"].shape, np.uint8))
    return analyse(block, None, np.full((1, len(flows)), strait.LATITUDE), setting)[1]


def window_errors() -> bool:
    """Windows that start every 61 days through a whole nodal cycle."""
    truth, errors = strait.power_density(strait.current(YEAR)), []
    for start in pd.date_range("2011", "2030", freq="61D"):
        times = pd.date_range(start, periods=35 * 48, freq="30min")
        flow = strait.current(times)[None]
        ways = {
            "harmonic": {},
            "harmonic, no inference": {"infer": False},
            "direct": {"method": "direct"},
        }
        found = {
            n: analysed(times, flow, layers=[], **keys)["power_density_mean"][0]
            for n, keys in ways.items()
        }
        errors.append({name: 100 * (value / truth - 1) for name, value in found.items()})
    table = pd.DataFrame(errors)
    print(f"Error in the year's mean power density, %, over {len(table)} windows:")
    print(table.agg(["min", "max"]).T.assign(rms=np.sqrt((table**2).mean())).round(2).to_string())
    worst = table.harmonic.abs().max()
    return verdict(f"the worst harmonic window is {worst:.2f} % out (2 at most)", worst <= 2)


def by_utide(times: pd.DatetimeIndex, flow: np.ndarray) -> float:
    """Without confidence intervals, which would make it slower still."""
    inference = utide.utilities.Bunch(
        inferred_names=["K2", "P1"],
        reference_names=["S2", "K1"],
        amp_ratios=[0.2721, 0.3309] * 2,
        phase_offsets=[0] * 4,
    )
    options = {"trend": False, "conf_int": "none", "order_constit": "frequency", "verbose": False}
    fit = utide.solve(times, flow.real, flow.imag, lat=strait.LATITUDE, infer=inference, **options)
    year = utide.reconstruct(YEAR, fit, min_SNR=0, verbose=False)
    speed = np.hypot(year.u, year.v)
    np.percentile(speed, [10, 50, 90])
    np.histogram2d(speed, np.degrees(np.arctan2(year.u, year.v)) % 360, [61, 36])
    return strait.power_density(speed)


def cost() -> bool:
    times = pd.date_range("2023-03-05", periods=35 * 48, freq="30min")
    flows = np.linspace(0.3, 1.3, CELLS)[:, None] * strait.current(times)
    groups = ["statistics", "joint"]
    analysed(times, flows[:2], layers=groups)
    started = time.process_time()
    ours = analysed(times, flows, layers=groups)["power_density_mean"]
    our_seconds, started = (time.process_time() - started) / CELLS, time.process_time()
    theirs = [by_utide(times, flow) for flow in flows[:UTIDE_CELLS]]
    their_seconds = (time.process_time() - started) / UTIDE_CELLS
    np.testing.assert_allclose(ours[:UTIDE_CELLS], theirs, rtol=1e-4)
    print(
        f"Fit, prediction and distributions: {1000 * our_seconds:.2f} ms a cell; UTide "
        f"{1000 * their_seconds:.0f} ms"
    )
    ratio = their_seconds / our_seconds
    return verdict(f"{ratio:.0f} times faster than the UTide loop (300 at least)", ratio >= 300)


if __name__ == "__main__":
    sys.exit(not all([window_errors(), cost()]))
