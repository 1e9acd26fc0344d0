"""The US Department of Energy's hindcasts: plain HDF5, with positions in a `meta` table."""

from contextlib import ExitStack
from typing import Any

import numpy as np
import xarray as xr

from marine_atlas.findings.concerns.files import WPTO_HAWAII
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.files.remote import seekable
from marine_atlas.sources.lazy import lazy_variable
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.variable import Variable


def open_if_wpto(file: SourceFile, stack: ExitStack) -> xr.Dataset | None:
    import h5py

    store = h5py.File(seekable(file), "r")
    if not {"meta", "time_index"} <= set(store):
        store.close()
        return None
    stack.enter_context(store)
    meta, times = store["meta"], store["time_index"][:]

    def column(name: str, units: str) -> Variable:
        return lazy_variable(
            {"site": len(meta)},
            lambda at: meta.fields(name)[at["site"]],
            {"units": units},
            dtype=meta.dtype[name],
            chunks={"site": len(meta)},
        )

    dataset = xr.Dataset({"time_index": ("time", times)}, attrs={"_format": "wpto"})
    units = {"longitude": "degrees_east", "latitude": "degrees_north", "water_depth": "m"}
    for name in units.keys() & meta.dtype.names:
        dataset[name] = column(name, units[name])
    for name, array in store.items():
        if getattr(array, "shape", None) == (len(times), len(meta)) and name != "coordinates":
            dataset[name] = _series(array)
    if -165 < meta[0]["longitude"] < -150 and 15 < meta[0]["latitude"] < 27:
        add_note(dataset, WPTO_HAWAII(), "direction")
    return dataset


def _series(array: Any) -> Variable:
    attrs = {"units": array.attrs.get("units", "")}
    if "scale_factor" in array.attrs:
        # The opposite of CF: stored values are divided by it.
        attrs["scale_factor"] = 1 / float(np.ravel(array.attrs["scale_factor"])[0])
    return lazy_variable(
        dict(zip(("time", "site"), array.shape, strict=True)),
        lambda at: array[at["time"], at["site"]],
        attrs,
        dtype=array.dtype,
        chunks=dict(zip(("time", "site"), array.chunks or (), strict=False)),
    )
