"""Small made-up hindcasts, in plain CF."""

import numpy as np
import pandas as pd
import xarray as xr

DIMS = ("time", "lat", "lon")
HM0 = {"standard_name": "sea_surface_wave_significant_height", "units": "m"}
TE = {
    "standard_name": "sea_surface_wave_mean_period_from_variance_spectral_density"
    "_inverse_frequency_moment",
    "units": "s",
}
DIRECTION = {"standard_name": "sea_surface_wave_from_direction", "units": "degree"}
EAST = {"standard_name": "eastward_sea_water_velocity", "units": "m s-1"}
NORTH = {"standard_name": "northward_sea_water_velocity", "units": "m s-1"}
DEEP_WATER = 0.490270  # kW/m for Hm0 = 1 m and Te = 1 s


def _coordinates(steps, step, start, lat, lon):
    return {
        "time": pd.date_range(start, periods=steps, freq=step),
        "lat": ("lat", np.array(lat, float), {"units": "degrees_north"}),
        "lon": ("lon", np.array(lon, float), {"units": "degrees_east"}),
    }


def waves(steps=48, step="3h", start="2020-01-01", lat=(52, 51, 50), lon=(1, 2, 3, 4), seed=0):
    """Values in whole hundredths, many of them on bin edges. The last cell is land."""
    random, shape = np.random.default_rng(seed), (steps, len(lat), len(lon))
    sea = np.ones(shape[1:])
    sea[-1, -1] = np.nan if sea.size > 1 else 1
    hm0 = (0.25 + 2 * random.weibull(1.6, shape)).clip(max=14) // 0.05 * 5 / 100
    return xr.Dataset(
        {
            "height": (DIMS, hm0 * sea, dict(HM0)),
            "period": (DIMS, random.integers(40, 140, shape) / 10 * sea, dict(TE)),
            "heading": (DIMS, random.integers(0, 360, shape) * sea, dict(DIRECTION)),
        },
        _coordinates(steps, step, start, lat, lon),
    )


def currents(steps=48, step="1h", start="2020-01-01", lat=(52, 51, 50), lon=(1, 2, 3, 4), seed=0):
    random, shape = np.random.default_rng(seed), (steps, len(lat), len(lon))
    east, north = random.integers(-200, 200, (2, *shape)) / 100
    return xr.Dataset(
        {"east": (DIMS, east, dict(EAST)), "north": (DIMS, north, dict(NORTH))},
        _coordinates(steps, step, start, lat, lon),
    )


def saved(dataset, path, chunks=None, encoding=None, **options):
    """As Zarr or NetCDF, by the path's ending. `chunks` gives sizes by dimension."""
    is_zarr = str(path).endswith(".zarr")
    encodings = {}
    for name, variable in dataset.data_vars.items():
        encodings[name] = dict(encoding or {}) if "time" in variable.dims else {}
        if chunks and variable.ndim:
            sizes = tuple(min(chunks.get(d, n), n) for d, n in variable.sizes.items())
            encodings[name]["chunks" if is_zarr else "chunksizes"] = sizes
    if is_zarr:
        options = {"zarr_format": 2, "consolidated": options.get("zarr_format") != 3, **options}
        dataset.to_zarr(str(path), mode="w", encoding=encodings, **options)
    else:
        dataset.to_netcdf(path, encoding=encodings, **options)
    return path


PACKED = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 100.0, "_FillValue": -32767}
