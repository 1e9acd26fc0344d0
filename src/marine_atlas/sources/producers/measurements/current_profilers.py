"""Acoustic current profilers, as DOLfYN and IMOS write them, or with plain u and v."""

import re

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats
from marine_atlas.sources.lazy import Slices, attribute, lazy_variable
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.producers.derived import computed
from marine_atlas.sources.producers.producer import Evidence, Producer
from marine_atlas.sources.variable import Variable

_BINS = ("range", "range_avg", "height", "bin_height", "HEIGHT_ABOVE_SENSOR")
_CURRENTS = ("vel", "vel_avg", "u", "v", "ucur")
_LEAST_CORRELATION = {"percent": 50, "counts": 64}


def _currents(dataset: xr.Dataset) -> list[Variable]:
    return [v for n, v in dataset.variables.items() if str(n).lower() in _CURRENTS]


def _bins(dataset: xr.Dataset) -> list[str]:
    return [name for name in _BINS if name in dataset.dims and name in dataset.variables]


def _recognises(dataset: xr.Dataset) -> bool:
    """Its currents have a time, bins, and nothing else but their components."""
    return bool(_bins(dataset)) and any(
        sum(size > 1 for dim, size in current.sizes.items() if dim not in ("dir", *_BINS)) <= 1
        for current in _currents(dataset)
    )


def _prepare(dataset: xr.Dataset, file_name: str) -> xr.Dataset:
    # DOLfYN names an instrument's own averages apart from its bursts, which come first.
    end = "" if "vel" in dataset.variables or "vel_avg" not in dataset.variables else "_avg"
    vel = dataset.variables.get(f"vel{end}")
    current = _currents(dataset)[0] if vel is None else vel
    dim = next((own for own in _bins(dataset) if own in current.dims), _bins(dataset)[0])
    axis = dataset.variables[dim]
    axis.attrs["measured_from"] = "instrument"
    if dim.startswith("range") and re.search("(?i)down", attribute(dataset, "orientation")):
        axis.attrs["positive"] = "down"
    if f"corr{end}" in dataset.variables:
        dataset["_correlated"] = _correlated(dataset.variables[f"corr{end}"], f"corr{end}", current)
    if vel is None:
        return dataset
    vel.encoding["inputs"] = (f"vel{end}",)
    axes = attribute(dataset, "coord_sys")
    if axes == "earth":
        return dataset.assign(u=vel.isel(dir=0), v=vel.isel(dir=1))
    if axes != "principal" or "principal_heading" not in dataset.attrs:
        fault = f"'vel{end}' is not in Earth coordinates. Rotate it to east and north first."
        return dataset.assign_attrs(_faults=dict.fromkeys(("u", "v", "speed"), fault))
    heading = np.radians(float(dataset.attrs["principal_heading"]))
    sin, cos = np.sin(heading), np.cos(heading)
    dataset = dataset.assign(_along=vel.isel(dir=0), _across=vel.isel(dir=1))
    parts, units = ["_along", "_across"], attribute(vel, "units")
    return dataset.assign(
        u=computed(dataset, parts, lambda along, across: along * sin - across * cos, units=units),
        v=computed(dataset, parts, lambda along, across: along * cos + across * sin, units=units),
    )


def _correlated(correlation: Variable, name: str, current: Variable) -> Variable:
    """A flag that is 1 where every beam's echo can be trusted."""
    least = _LEAST_CORRELATION["percent" if attribute(correlation, "units") == "%" else "counts"]
    beams = tuple(axis for axis, dim in enumerate(correlation.dims) if dim not in current.dims)
    sizes = {dim: size for dim, size in correlation.sizes.items() if dim in current.dims}

    def read(at: Slices) -> Floats:
        return np.asarray(unpacked(correlation, at).min(axis=beams) >= least, float)

    attrs = {"flag_values": [0, 1], "flag_meanings": "bad good"}
    return lazy_variable(sizes, read, attrs, inputs=[name])


PROFILER = Producer(
    "current profiler",
    _recognises,
    Evidence.DIMENSIONS,
    tide={"u": "u", "v": "v", "flag": "_correlated"},
    units={"depth": "m"},
    attributes={
        "depth|depth_avg": {"standard_name": "sea_floor_depth_below_sea_surface", "long_name": ""},
        # What Nortek's and RDI's instruments write for no echo.
        "vel|vel_avg": {"missing_value": -32.768},
    },
    prepare=_prepare,
)
