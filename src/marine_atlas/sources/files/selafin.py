"""TELEMAC's Selafin files, through xarray-selafin."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from marine_atlas.errors import InputError
from marine_atlas.sources.files.ugrid import topology
from marine_atlas.sources.lazy import lazy_variable
from marine_atlas.sources.variable import Variable

# The library puts this in place of a date that the file lacks.
_NO_DATE = (1900, 1, 1, 0, 0, 0)


def open_selafin(path: Path, name: str, stack: ExitStack) -> xr.Dataset:
    try:
        from xarray_selafin.xarray_backend import SelafinBackendEntrypoint
    except ImportError:
        raise InputError(
            f'{name} is a TELEMAC file. Install the extra that reads it: pip install ".[telemac]"'
        ) from None
    file = stack.enter_context(SelafinBackendEntrypoint().open_dataset(str(path)))
    start = tuple(int(part) for part in file.attrs["date_start"])
    clock = xr.Variable("time", file["time"].values)
    if start == _NO_DATE:
        seconds = (clock.values - np.datetime64("1900-01-01")) / np.timedelta64(1, "s")
        clock = xr.Variable("time", seconds, {"units": "seconds"})
    dataset = xr.Dataset(
        {
            "time": clock,
            "node_x": ("node", file["x"].values),
            "node_y": ("node", file["y"].values),
            "faces": (("face", "corner"), file.attrs["ikle2"], {"start_index": 1}),
            "mesh": topology("node_x", "node_y", "faces", "face"),
        },
        attrs={"_format": "selafin"},
    )
    for key, (title, units) in file.attrs["variables"].items():
        dataset[title.strip()] = _variable(file[key].variable, units)
    return dataset


def _variable(stored: Variable, units: str) -> Variable:
    return lazy_variable(
        stored.sizes, lambda at: stored.isel(at).values, {"units": units}, dtype=stored.dtype
    )
