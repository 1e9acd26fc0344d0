"""Delft3D-FLOW's map files (trim-*.nc): a curvilinear C grid, in sigma layers or z layers."""

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats
from marine_atlas.sources.lazy import Slices, lazy_variable
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.producers.derived import DRY_BELOW_METRES, computed
from marine_atlas.sources.producers.flow_models.c_grid import greater_of_faces, without_holes
from marine_atlas.sources.producers.producer import SI, Evidence, Producer, present, with_attributes
from marine_atlas.sources.variable import Variable

_LAYERS, _CURRENTS = "KMAXOUT_RESTR", "U1|V1"


def _prepare(dataset: xr.Dataset, file_name: str) -> xr.Dataset:
    dataset["XZ"], dataset["YZ"] = without_holes(dataset.variables["XZ"], dataset.variables["YZ"])
    if "KCS" in dataset.variables:
        # Cells marked 2 lie outside an open boundary.
        dataset["_sea"] = computed(dataset, ["KCS"], lambda status: status == 1)
    if len(present(dataset, "KFU|KFV")) == 2:
        masks = dataset.assign(
            _u=greater_of_faces(dataset, "KFU", "MC", "M"),
            _v=greater_of_faces(dataset, "KFV", "NC", "N"),
        )
        dataset["_dry"] = computed(masks, ["_u", "_v"], lambda u, v: u + v == 0)
    elif len(ends := present(dataset, "S1|DPS|DPS0")[:2]) == 2 and "S1" in ends:
        dataset["_dry"] = computed(dataset, ends, lambda rise, bed: rise + bed < DRY_BELOW_METRES)
    return _with_layers(dataset) if _LAYERS in dataset.dims else dataset


def _with_layers(dataset: xr.Dataset) -> xr.Dataset:
    if "ZK" in dataset.variables:
        edges = unpacked(dataset.variables["ZK"])
    elif "SIG_INTF" in dataset.variables:
        edges = unpacked(dataset.variables["SIG_INTF"])
    elif "THICK" in dataset.variables:
        edges = -np.append(0, np.cumsum(unpacked(dataset.variables["THICK"])))
        edges /= -edges[-1]
    else:
        return dataset
    if dataset.sizes[_LAYERS] < edges.size - 1:
        # The run wrote only some of its layers, which it counts from 0.
        centres = ((edges[1:] + edges[:-1]) / 2)[dataset.variables[_LAYERS].values]
        kind = {"units": "m"} if "ZK" in dataset.variables else {"standard_name": "sigma"}
        with_attributes(dataset, _CURRENTS, single_level=1)
        return dataset.assign({_LAYERS: (_LAYERS, centres, {"axis": "Z", **kind})})
    if edges.size == 2:
        return dataset
    if "ZK" not in dataset.variables:
        with_attributes(dataset, _CURRENTS, layer_edges="_edges")
        return dataset.assign(_edges=("_edge", edges))
    with_attributes(dataset, _CURRENTS, layer_thicknesses="_thickness")
    return dataset.assign(_thickness=_wet_thickness(dataset, edges))


def _wet_thickness(dataset: xr.Dataset, edges: Floats) -> Variable:
    """Z layers rise from the bed. The outer ones stretch to the bed and to the surface."""
    names = ["S1", *present(dataset, "DPS|DPS0")[:1]]
    sizes = {**dataset.variables["S1"].sizes, _LAYERS: edges.size - 1}
    edges = np.array([-np.inf, *edges[1:-1], np.inf])

    def read(at: Slices) -> Floats:
        level, depth = (unpacked(dataset.variables[name], at)[..., None] for name in names)
        return np.diff(np.clip(edges, -depth, level))[..., at[_LAYERS]]

    return lazy_variable(sizes, read, {"positive": "up"}, inputs=names)


DELFT3D = Producer(
    "Delft3D-FLOW",
    lambda dataset: {"XZ", "YZ"} <= set(dataset.variables) and {"M", "N"} <= set(dataset.dims),
    Evidence.DIMENSIONS,
    tide={
        "u": "U1",
        "v": "V1",
        "level": "S1",
        "depth": "DPS0",
        "sea": "_sea",
        "dry": "_dry",
        "angle": "ALFAS",
    },
    units=SI,
    staggered={"MC": "M", "NC": "N"},
    attributes={
        # Z layers below the bed and above the surface hold -999.
        _CURRENTS: {"along_grid": 1, "missing_value": -999.0},
        "U1": {"open_faces": "KCU"},
        "V1": {"open_faces": "KCV"},
        "ALFAS": {"units": "degree", "from_x_axis": 1},
    },
    prepare=_prepare,
)
