"""Describes a mesh in UGRID's terms, for formats and producers that do not."""

import numpy as np
import xarray as xr

from marine_atlas.arrays import Integers
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.variable import Variable


def topology(node_x: str, node_y: str, faces: str, face_dim: str) -> Variable:
    attrs = {
        "cf_role": "mesh_topology",
        "node_coordinates": f"{node_x} {node_y}",
        "face_node_connectivity": faces,
        "face_dimension": face_dim,
    }
    return xr.Variable((), 0, attrs)


def face_nodes(variable: Variable, face_dim: str, nodes: int) -> Integers:
    """Each face's nodes from 0, padded with -1, however the file counts and pads them."""
    stored = np.nan_to_num(unpacked(variable.transpose(face_dim, ...)), nan=-1).astype(int)
    start = int(variable.attrs.get("start_index", stored.max() == nodes))
    return np.where((stored < start) | (stored - start >= nodes), -1, stored - start)
