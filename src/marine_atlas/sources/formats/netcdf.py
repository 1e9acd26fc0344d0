"""NetCDF, classic or HDF5-based."""

from pathlib import Path
from typing import Any

import xarray as xr

from marine_atlas.errors import InputError
from marine_atlas.sources.formats.remote import seekable
from marine_atlas.sources.listing import SourceFile

UNDECODED: dict[str, Any] = {"decode_cf": False, "cache": False, "create_default_indexes": False}


def open_hdf5(file: SourceFile) -> xr.Dataset:
    engine = "netcdf4" if file.location.is_local else "h5netcdf"
    return xr.open_dataset(seekable(file), engine=engine, **UNDECODED)


def open_classic(path: Path, name: str) -> xr.Dataset:
    dataset = xr.open_dataset(path, engine="netcdf4", **UNDECODED)
    # The library reads zeros, without a word, past the end of a classic file.
    if path.stat().st_size < dataset.nbytes + _least_header_bytes(dataset):
        dataset.close()
        raise InputError(f"{name} is cut short: it is smaller than its data. Fetch it again.")
    return dataset


def _least_header_bytes(dataset: xr.Dataset) -> int:
    def attributes(attrs: dict[Any, Any]) -> int:
        return sum(
            12 + len(key) + (len(value) if isinstance(value, str) else 1)
            for key, value in attrs.items()
        )

    variables = dataset.variables.items()
    listed = sum(28 + len(str(name)) + 4 * v.ndim + attributes(v.attrs) for name, v in variables)
    return 32 + attributes(dataset.attrs) + listed
