"""MIKE 21 dfsu files, through mikeio."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array
from marine_atlas.errors import InputError
from marine_atlas.sources.files.ugrid import topology
from marine_atlas.sources.lazy import Slices, lazy_variable
from marine_atlas.sources.variable import Variable


def open_dfsu(path: Path, name: str) -> xr.Dataset:
    try:
        import mikeio
    except ImportError:
        raise InputError(
            f'{name} is a MIKE file. Install the extra that reads it: pip install ".[mike]"'
        ) from None
    file = mikeio.open(path) if path.suffix.lower() == ".dfsu" else None
    if not isinstance(file, mikeio.Dfsu2DH):
        raise InputError(
            f"{name} is not a 2-D dfsu file, the only MIKE form that is read. Export the "
            "results as a 2-D (depth-averaged) dfsu, or as a table."
        )
    geometry = file.geometry
    faces = np.full((geometry.n_elements, geometry.max_nodes_per_element), -1)
    for index, nodes in enumerate(geometry.element_table):
        faces[index, : len(nodes)] = nodes
    nodes, centres = geometry.node_coordinates, geometry.element_coordinates
    dataset = xr.Dataset(
        {
            "time": ("time", file.time.to_numpy()),
            "node_x": ("node", nodes[:, 0]),
            "node_y": ("node", nodes[:, 1]),
            "faces": (("face", "corner"), faces, {"start_index": 0}),
            "mesh": topology("node_x", "node_y", "faces", "face"),
            "bed": ("face", centres[:, 2], {"units": "m", "positive": "up"}),
        },
        attrs={"_format": "mike", "crs": _crs(geometry.projection_string)},
    )
    return dataset.assign({item.name: _item(file, item) for item in file.items})


def _crs(projection: str) -> str:
    if projection == "LONG/LAT":
        return "EPSG:4326"
    # MIKE's short form of UTM is the northern zone on WGS 84.
    return f"EPSG:{32600 + int(projection[4:])}" if projection.startswith("UTM-") else projection


def _item(file: Any, item: Any) -> Variable:
    def read(at: Slices) -> Array:
        steps = list(range(at["time"].start, at["time"].stop))
        values = file.read(items=[item.name], time=steps, keepdims=True)[0].to_numpy()
        return np.asarray(values[:, at["face"]])

    return lazy_variable(
        {"time": file.n_timesteps, "face": file.geometry.n_elements},
        read,
        {"units": item.unit.name, "long_name": item.name, "item_type": item.type.name},
        dtype=np.float32,
    )
