"""GRIB's parameters, in GRIB itself or in what cfgrib, wgrib2, GrADS and THREDDS make of it.

The names are ecCodes', but a code means what its centre makes it mean. ECMWF's mean period is Te.
WAVEWATCH III writes Te or T01 under that code, and its peak period as the "primary" mean period.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array
from marine_atlas.sources.lazy import Slices, attribute, chunks_of, lazy_variable
from marine_atlas.sources.producers.producer import SI, Evidence, Producer, present
from marine_atlas.sources.producers.wave_models.era5 import PARTITIONS
from marine_atlas.sources.variable import Variable


def _spellings(eccodes: str, wgrib2: str, thredds: str = "") -> str:
    converted = [f"{wgrib2}_{level}" for level in ("surface", "meansealevel")]
    return "|".join([eccodes, *converted, f"{wgrib2.lower()}sfc", f"{thredds or wgrib2}_surface"])


_HM0 = _spellings("swh", "HTSGW", "Significant_height_of_combined_wind_waves_and_swell")
_PRIMARY_PERIOD = _spellings("perpw", "PERPW", "Primary_wave_mean_period")
_PRIMARY_DIRECTION = _spellings("dirpw", "DIRPW", "Primary_wave_direction")
_WIND_SEA = _spellings("shww", "WVHGT", "Significant_height_of_wind_waves")
_U, _V = _spellings("ubaro|ocu", "UOGRD"), _spellings("vbaro|ocv", "VOGRD")


def _is_from_grib(dataset: xr.Dataset) -> bool:
    # Others write swh too.
    own_names = present(dataset, f"{_HM0}|{_PRIMARY_PERIOD}|{_PRIMARY_DIRECTION}")
    return "GRIB_centre" in dataset.attrs or bool(set(own_names) - {"swh"})


def _is_ecmwf(dataset: xr.Dataset) -> bool:
    return attribute(dataset, "GRIB_centre") == "ecmf"


def _is_ecmwf_forecast(dataset: xr.Dataset) -> bool:
    """What is left is ERA5's: its own class of GRIB, and the Climate Data Store's NetCDF."""
    is_era5 = dataset.attrs.get("GRIB_marsClass", "ea") == "ea" and not _has_runs_and_steps(dataset)
    return _is_ecmwf(dataset) and not is_era5


def _has_runs_and_steps(dataset: xr.Dataset) -> bool:
    return "valid_time" in dataset.variables and dataset.variables["valid_time"].ndim == 2


def _prepare(dataset: xr.Dataset, file_name: str) -> xr.Dataset:
    for name in present(dataset, f"{_U}|{_V}"):
        attrs = dataset.variables[name].attrs
        attrs["along_grid"] = int(attrs.get("GRIB_uvRelativeToGrid", 0))
        if "baro" not in name:
            attrs["single_level"] = 1
    for name in present(dataset, "ws|u|v"):
        # A wave model marks the wind that drove it as lying at the surface.
        if attribute(dataset.variables[name], "GRIB_typeOfLevel") == "surface":
            dataset.variables[name].attrs["height"] = 10
    if not _has_runs_and_steps(dataset):
        return dataset
    runs, steps = map(str, dataset.variables["valid_time"].dims)
    unrolled = {
        name: _unrolled(variable, runs, steps)
        for name, variable in dataset.variables.items()
        if {runs, steps} <= set(variable.dims)
    }
    return dataset.drop_dims([runs, steps]).assign(unrolled)


def _unrolled(variable: Variable, runs: str, steps: str) -> Variable:
    """Along valid time, run after run, so that the latest run wins where they overlap."""
    rest = {str(dim): size for dim, size in variable.sizes.items() if dim not in (runs, steps)}
    each, stored = variable.sizes[steps], chunks_of(variable)

    def read(at: Slices) -> Array:
        start, stop, pieces = at["valid_time"].start, at["valid_time"].stop, []
        for run in range(start // each, -(-stop // each)):
            own = {runs: run, steps: slice(max(start - run * each, 0), stop - run * each)}
            piece = variable.isel({**own, **{dim: at[dim] for dim in rest}})
            pieces.append(np.moveaxis(piece.values, piece.get_axis_num(steps), 0))
        return np.concatenate(pieces)

    sizes = {"valid_time": variable.sizes[runs] * each, **rest}
    chunks = {"valid_time": stored[steps], **{dim: stored[dim] for dim in rest}}
    return lazy_variable(sizes, read, variable.attrs, dtype=variable.dtype, chunks=chunks)


GRIB = Producer(
    "GRIB",
    lambda dataset: _is_from_grib(dataset) and not _is_ecmwf(dataset),
    Evidence.MARK,
    wave={
        "hm0": _HM0,
        "tp": f"{_PRIMARY_PERIOD}|{_spellings('pp1d', 'PWPER')}",
        "t02": _spellings("mp2", "MZWPER"),
        "direction": f"{_spellings('mwd', 'WWSDIR')}|{_PRIMARY_DIRECTION}|pwd",
        "ice": _spellings("siconc|ci", "ICEC"),
        "windsea_hm0": _WIND_SEA,
        "windsea_direction": _spellings("wvdir|mdww", "WVDIR"),
    },
    tide={"u": _U, "v": _V, "level": _spellings("zos", "DSLM")},
    units=SI,
    wave_direction="from",
    blanks_ice=True,
    attributes={_WIND_SEA: {"blank_is_zero": 1}},
    prepare=_prepare,
)

ECMWF = replace(
    GRIB,
    name="ECMWF",
    recognises=_is_ecmwf_forecast,
    wave={**GRIB.wave, "te": "mwp", "t01": "mp1", "depth": "wmb", **PARTITIONS},
    attributes={"wmb": {"constant_in_time": 1}},
)
