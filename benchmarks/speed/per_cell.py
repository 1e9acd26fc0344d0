"""xclim's fits and (d) MHKiT's tables, in CPU seconds a cell. It runs among the peers."""

import json
import sys
import time
import warnings

import numpy as np
import xarray as xr
from lmoments3 import distr
from mhkit.wave import performance
from xclim.compute.stats import fit, parametric_quantile

CELLS = 200
MHKIT_CELLS = 20


def timed(work, cells: int):
    started = time.process_time()
    return work(), (time.process_time() - started) / cells


def main(source: str, first_month: int) -> dict:
    sea = xr.open_zarr(source)[["hm0", "te"]].stack(cell=("lat", "lon")).isel(cell=slice(CELLS))
    sea = sea.reset_index("cell").load()
    # The part years at the two ends make one between them.
    year = ((sea.time.dt.year - (sea.time.dt.month < first_month)) % 10).rename("year")
    maxima = sea.hm0.groupby(year).max().rename(year="time")
    maxima["time"] = xr.date_range("2016", periods=10, freq="YS")

    def fifty_year(distribution, method):
        return parametric_quantile(fit(maxima, distribution, method), 0.98).values.ravel()

    def tables():
        for cell in range(MHKIT_CELLS):
            hm0, te = (sea[name][:, cell].to_series() for name in ("hm0", "te"))
            flux, centres = (
                0.49027 * hm0**2 * te,
                (np.arange(0.25, 15.5, 0.5), np.arange(0.25, 25.5, 0.5)),
            )
            for statistic in ("count", "sum"):
                performance.wave_energy_flux_matrix(hm0, te, flux, statistic, *centres)

    fifty_year(distr.gev, "PWM")
    by_moments, moments = timed(lambda: fifty_year(distr.gev, "PWM"), maxima.sizes["cell"])
    return {
        "likelihood": timed(lambda: fifty_year("genextreme", "ML"), maxima.sizes["cell"])[1],
        "l-moments": moments,
        "mhkit": timed(tables, MHKIT_CELLS)[1],
        "fifty_year": by_moments.tolist(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(main(sys.argv[1], int(sys.argv[2]))))
