"""Opens a file by what it holds, since names mislead: a ".nc" download may be a zip."""

import re
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from marine_atlas.errors import InputError, MarineAtlasError
from marine_atlas.findings.concerns.files import FETCHED_WHOLE
from marine_atlas.recipe.in_memory import InMemory
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.sources.files import (
    coops_json,
    memory,
    mike,
    netcdf,
    selafin,
    wpto_hdf5,
    zarr_group,
)
from marine_atlas.sources.files.grib.messages import is_grib
from marine_atlas.sources.files.listing import SourceFile
from marine_atlas.sources.files.remote import is_fetched_whole, local_copy, seekable
from marine_atlas.sources.files.zarr_metadata import checked_metadata
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.tables.record import open_table
from marine_atlas.storage.location import Location
from marine_atlas.storage.secrets import without_secrets
from marine_atlas.tables.rows import MOST_TABLE_BYTES

# The NetCDF, HDF5 and MIKE libraries are not safe across the threads of one worker.
C_LIBRARIES = threading.RLock()

_HDF5, _CLASSIC, _ZIP, _MIKE = b"\x89HDF", b"CDF", b"PK\x03\x04", b"DHI_DFS_"
_SELAFIN = (b"\x00\x00\x00\x50", b"\x50\x00\x00\x00")
_PACKED_GRIB = re.compile(r"(?i).*\.gri?b[12]?\.(gz|bz2)")


def members(file: SourceFile) -> list[SourceFile]:
    """The files inside a zip archive, or else the file itself. A store is checked here, once."""
    if file.member or file.consolidated or isinstance(file.location, InMemory):
        return [file]
    if file.entry is None:
        with blamed_on(file):
            return [replace(file, consolidated=checked_metadata(file.location))]
    if _head(file)[:4] != _ZIP:
        return [file]
    with blamed_on(file), zipfile.ZipFile(seekable(file)) as archive:
        names = archive.namelist()
    if "[Content_Types].xml" in names:
        return [file]
    wanted = (n for n in names if not n.endswith("/") and not Path(n).name.startswith("."))
    return [replace(file, member=name) for name in sorted(wanted)]


@contextmanager
def open_file(file: SourceFile, spec: SourceSpec) -> Iterator[xr.Dataset]:
    """The dataset, for as long as the block lasts. Faults in reading it name the file."""
    with ExitStack() as stack, blamed_on(file):
        if any(one.entry for one in (file, *file.companions)):
            stack.enter_context(C_LIBRARIES)
        dataset = _open(file, spec, stack)
        for companion in file.companions:
            dataset = _with_lent(dataset, _at_the_times_of(dataset, _open(companion, spec, stack)))
        yield dataset


def _with_lent(dataset: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """A grid file may hold its maps at one time of its own."""
    single = {dim: 0 for dim, size in other.sizes.items() if size == 1 != dataset.sizes.get(dim, 1)}
    lent = {
        name: variable.isel(single, missing_dims="ignore")
        for name, variable in other.variables.items()
        if name not in dataset.variables
    }
    for variable in lent.values():
        variable.encoding["lent"] = True
    return dataset.assign(lent)


def _at_the_times_of(table: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """Tables that were downloaded one after another may differ by a row at either end."""
    if "step" not in table.dims or "step" not in other.dims:
        return other
    _, first = np.unique(other["time"].values, return_index=True)
    by_time = other.isel(step=first).set_index(step="time")
    return by_time.reindex(step=table["time"].values).drop_vars("step")


@contextmanager
def blamed_on(file: SourceFile) -> Iterator[None]:
    try:
        yield
    except MarineAtlasError, MemoryError:
        raise
    except Exception as fault:
        cause = without_secrets(f"{type(fault).__name__}: {fault}", file.location.options)
        mend = " If it is damaged or cut short, fetch it again, or leave it out of the source."
        mend = "" if isinstance(file.location, InMemory) else mend
        raise InputError(f"Cannot read {file} ({cause[:300]}).{mend}") from fault


@contextmanager
def named_in_faults(file: SourceFile) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        named = str(file.location) in str(fault)
        raise fault if named else type(fault)(f"{file}: {fault}") from None


def _open(file: SourceFile, spec: SourceSpec, stack: ExitStack) -> xr.Dataset:
    if isinstance(held := file.location, InMemory):
        return open_table(file, spec) if held.is_frame else memory.open_dataset(held.data)
    if file.entry is None:
        return zarr_group.open_zarr(file)
    if file.member:
        unpacked = _extracted(file, file.member, stack)
        file = replace(file, location=unpacked, entry=unpacked.entry(), member=None)
    if not (head := _head(file)):
        raise InputError(f"{file} is empty. Fetch it again, or leave it out of the source.")
    if head.startswith(_HDF5):
        dataset = wpto_hdf5.open_if_wpto(file, stack) or stack.enter_context(netcdf.open_hdf5(file))
        if is_fetched_whole(file):
            add_note(dataset, FETCHED_WHOLE())
        return dataset
    if head.startswith(_CLASSIC) and head[3:4] in b"\x01\x02\x05":
        return stack.enter_context(netcdf.open_classic(local_copy(file), str(file)))
    if head.startswith(_MIKE):
        return mike.open_dfsu(local_copy(file), str(file))
    if head.startswith(_SELAFIN) and head[84:88] == head[:4]:
        return selafin.open_selafin(local_copy(file), str(file), stack)
    if is_grib(head) or _PACKED_GRIB.fullmatch(file.location.name):
        return _open_grib(file, stack)
    if b"NEFIS" in head and head.startswith((b"Deltares", b"Delft Hydraulics")):
        raise InputError(
            f"{file} is in Delft3D's NEFIS form, which is not read. Run the model with "
            "FlNcdf= #map# in its .mdf file, so that it writes NetCDF."
        )
    if file.location.name.lower().endswith((".json", ".json.gz")):
        return coops_json.open_json(file.location)
    return open_table(file, spec)


def _open_grib(file: SourceFile, stack: ExitStack) -> xr.Dataset:
    try:
        from marine_atlas.sources.files.grib.dataset import open_grib
    except ImportError:
        raise InputError(
            f'{file} is GRIB. Install the extra that reads it: pip install ".[grib]"'
        ) from None
    return open_grib(file, stack)


def _head(file: SourceFile) -> bytes:
    # A web server may not know the size of what it makes on demand. S3 refuses a range of nothing.
    is_empty = file.entry and not file.entry.size and not file.location.url.startswith("http")
    return b"" if is_empty else file.location.read(0, 96)


def _extracted(file: SourceFile, member: str, stack: ExitStack) -> Location:
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="marine-atlas-"))
    target = Path(folder) / Path(member).name
    with zipfile.ZipFile(seekable(file)) as archive, archive.open(member) as packed:
        size = archive.getinfo(member).file_size
        is_model_output = packed.read(8).startswith((_HDF5, _CLASSIC, _MIKE, *_SELAFIN, b"GRIB"))
        if size > (shutil.disk_usage(folder).free / 2 if is_model_output else MOST_TABLE_BYTES):
            raise InputError(f"{file} is too large to unpack here. Unpack the archive first.")
        packed.seek(0)
        with target.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
    return Location.of(target)
