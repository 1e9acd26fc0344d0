"""NOAA CO-OPS current records in the JSON form that MHKiT saves."""

import json

import numpy as np
import xarray as xr

from marine_atlas import text
from marine_atlas.errors import InputError
from marine_atlas.sources.variable import Variable
from marine_atlas.storage.location import Location
from marine_atlas.tables.rows import bounded_content


def open_json(location: Location) -> xr.Dataset:
    record = json.loads(text.decode(bounded_content(location), str(location), guess=True))
    if not isinstance(record, dict) or not isinstance(record.get("s"), dict):
        raise InputError(
            f"{location} is not a NOAA CO-OPS current record, the only JSON that is read. Save "
            "the data as CSV."
        )
    keys = list(record["s"])

    def series(name: str, units: str, standard_name: str) -> Variable:
        values = [record[name].get(key) for key in keys]
        numbers = [np.nan if value in (None, "") else float(value) for value in values]
        return xr.Variable("time", numbers, {"units": units, "standard_name": standard_name})

    times = np.array([int(key) for key in keys], "datetime64[ms]")
    dataset = xr.Dataset({"time": ("time", times)}, attrs={"_format": "NOAA CO-OPS"})
    dataset["s"] = series("s", "cm s-1", "sea_water_speed")
    if "d" in record:
        dataset["d"] = series("d", "degree", "sea_water_velocity_to_direction")
    position = record.get("metadata", {})
    for name in {"lon", "lat"} & set(position):
        dataset[name] = float(position[name])
    return dataset
