"""SCHISM, in its combined and its newer "out2d" form. Neither states units."""

import datetime as dt

import numpy as np
import xarray as xr

from marine_atlas.arrays import Integers
from marine_atlas.sources.files.ugrid import face_nodes, topology
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.producers.derived import (
    DRY_BELOW_METRES,
    computed,
    gathered,
)
from marine_atlas.sources.producers.producer import SI, Evidence, Producer, present, with_attributes
from marine_atlas.sources.variable import Variable

_NODE, _FACE, _FACES = "nSCHISM_hgrid_node", "nSCHISM_hgrid_face", "SCHISM_hgrid_face_nodes"
_STILL = 1e-4
_U_LAYERS, _V_LAYERS = "horizontalVelX|hvel_x", "horizontalVelY|hvel_y"
_U, _V = f"depthAverageVelX|dahv_x|{_U_LAYERS}", f"depthAverageVelY|dahv_y|{_V_LAYERS}"


def _prepare(dataset: xr.Dataset, file_name: str) -> xr.Dataset:
    _complete_time_units(dataset)
    heights = present(dataset, "zcor|zCoordinates")
    if not heights and present(dataset, "dahv|depthAverageVelX"):
        # Layers are of no use without their heights.
        dataset = dataset.drop_vars(["hvel", "horizontalVelX", "horizontalVelY"], errors="ignore")
    for name in {"dahv", "hvel"} & set(dataset.variables):
        for index, axis in enumerate("xy"):
            component = dataset.variables[name].isel(two=index).copy(deep=False)
            component.encoding["inputs"] = (name,)
            dataset[f"{name}_{axis}"] = component
    with_attributes(dataset, f"{_U}|{_V}", along_grid=1)
    if _FACES in dataset.variables:
        dataset.variables[_FACES].attrs.setdefault("start_index", 1)
        dataset["SCHISM_hgrid"] = topology(
            "SCHISM_hgrid_node_x", "SCHISM_hgrid_node_y", _FACES, _FACE
        )
    for name in heights:
        with_attributes(dataset, f"{_U_LAYERS}|{_V_LAYERS}", level_elevations=name)
    if (dry := _dry_nodes(dataset)) is not None:
        dataset["_dry"] = dry
    return dataset


def _complete_time_units(dataset: xr.Dataset) -> None:
    clock = dataset.variables.get("time")
    if clock is None or "since" in attribute(clock, "units") or "base_date" not in clock.attrs:
        return
    # The fifth number is the hours by which the model's clock is behind UTC.
    year, month, day, *hours = map(float, attribute(clock, "base_date").split())
    start = dt.datetime(int(year), int(month), int(day)) + dt.timedelta(hours=sum(hours))
    clock.attrs["units"] = f"seconds since {start.isoformat()}"


def _dry_nodes(dataset: xr.Dataset) -> Variable | None:
    """A dry node reports its bed, or its last wet value, as the level."""
    names = set(map(str, dataset.variables))
    if flags := sorted({"dryFlagNode", "wetdry_node"} & names):
        return computed(dataset, flags[:1], lambda dry: dry > 0.5)
    if {"wetdry_elem", _FACES} <= names:
        dry = gathered(dataset, "wetdry_elem", (_FACE, _NODE), lambda: _around(dataset), np.min)
        if "dahv" not in names:
            return dry
        # At the edge of a subset, the wet faces of a node may have been cut away.
        inputs = dataset.assign(_enclosed=dry)
        return computed(
            inputs,
            ["_enclosed", "dahv_x", "dahv_y"],
            lambda enclosed, u, v: (enclosed > 0.5) & ~(np.hypot(u, v) > _STILL),
        )
    levels = sorted({"elev", "elevation"} & names)
    if not levels or "depth" not in names:
        return None
    stated = dataset.variables.get("minimum_depth")
    least = DRY_BELOW_METRES if stated is None else unpacked(stated).max()
    return computed(dataset, [levels[0], "depth"], lambda level, depth: level + depth <= least)


def _around(dataset: xr.Dataset) -> Integers:
    """The faces round each node: a node is dry when all of them are."""
    faces = face_nodes(dataset.variables[_FACES], _FACE, dataset.sizes[_NODE])
    face, corner = np.nonzero(faces >= 0)
    order = np.argsort(faces[face, corner], kind="stable")
    node, face = faces[face, corner][order], face[order]
    rank = np.arange(node.size) - np.searchsorted(node, node)
    table = np.full((dataset.sizes[_NODE], rank.max() + 1), -1)
    table[node, rank] = face
    return table


SCHISM = Producer(
    "SCHISM",
    lambda dataset: _NODE in dataset.dims,
    Evidence.DIMENSIONS,
    tide={
        "u": _U,
        "v": _V,
        "level": "elevation|elev",
        "depth": "depth",
        "dry": "_dry",
        "u_layers": _U_LAYERS,
        "v_layers": _V_LAYERS,
    },
    units=SI,
    prepare=_prepare,
)
