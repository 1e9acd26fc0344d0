"""NEMO on its own C grid. It writes U, V and T points to a file each, which `merge` joins."""

from functools import lru_cache

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array, Floats
from marine_atlas.findings.concerns.producers import NOMINAL_LAYERS, UPPER_LEVELS
from marine_atlas.findings.model import Finding
from marine_atlas.sources.lazy import Slices, attribute, lazy_variable, renamed_dims
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.producers.derived import computed
from marine_atlas.sources.producers.flow_models.c_grid import (
    greater_of_faces,
    half_a_cell_on,
    without_holes,
)
from marine_atlas.sources.producers.producer import SI, Evidence, Producer, present, with_attributes
from marine_atlas.sources.variable import Variable

_U_LAYERS, _V_LAYERS = "uo|uoce|vozocrtx", "vo|voce|vomecrty"
_U_SURFACE = "uos|ssu|sozocrtx"
_U, _V = f"ubar|{_U_LAYERS}|{_U_SURFACE}", f"vbar|{_V_LAYERS}|vos|ssv|somecrty"
_WATER_LEVEL = "zos|ssh|sossheig"
_POSITIONS = [
    ("glamt", "gphit"),
    *((f"nav_lon{points}", f"nav_lat{points}") for points in ("_grid_T", "", "_grid_U")),
]
_TIME, _LEVEL = "time_counter", "depthu"
_DIMS = {
    **dict.fromkeys(("depthv", "deptht", "nav_lev", "z"), _LEVEL),
    **{f"{axis}_grid_{points}": axis for axis in "xy" for points in "TUV"},
}
_MESH = "glamt|gphit|tmask|tmaskutil|top_level|e3t_0|bathy_metry"


def _recognises(dataset: xr.Dataset) -> bool:
    has_positions = present(dataset, "nav_lon|nav_lon_grid_T|nav_lon_grid_U|nav_lon_grid_V")
    return "glamt" in dataset.variables or (bool(has_positions) and _TIME in dataset.dims)


def _prepare(dataset: xr.Dataset, file_name: str) -> xr.Dataset:
    u, v = ([dataset.variables[n] for n in present(dataset, names)] for names in (_U, _V))
    is_mesh = "glamt" in dataset.variables and not _is_lent(dataset.variables["glamt"])
    if is_mesh and not present(dataset, f"{_U}|{_V}|{_WATER_LEVEL}"):
        return xr.Dataset(attrs={"_is_grid": True})
    with_attributes(dataset, _U_SURFACE, single_level=1)
    is_joined = any(map(_is_lent, u + v))
    if not (u and v and (is_joined or {own.dims for own in u} != {own.dims for own in v})):
        # Alone, or already on one grid. A `select` of depthu must hold for V's file and T's too.
        own = "depthv" if v else "deptht"
        return dataset.rename({own: _LEVEL}) if own in dataset.dims and not u else dataset
    dataset = _on_shared_dims(dataset, are_u_positions=is_joined and not _is_lent(u[0]))
    layered = [present(dataset, names)[:1] for names in (_U_LAYERS, _V_LAYERS)]
    if all(own and _LEVEL in dataset.variables[own[0]].dims for own in layered):
        _add_layers(dataset, layered[0][0], layered[1][0])
    if len(parts := present(dataset, "tmask|e3t_0")) == 2:
        dataset["_depth"] = _depth(computed(dataset, parts, np.multiply))
    if mask := present(dataset, "tmaskutil|top_level"):
        dataset["_sea"] = computed(dataset, mask[:1], lambda number: number > 0)
    else:
        wet = _wet(dataset, present(dataset, _U)[0], present(dataset, _V)[0])
        dataset["_sea"] = wet.isel({_LEVEL: 0}, missing_dims="ignore")
    return dataset


def _is_lent(variable: Variable) -> bool:
    return "lent" in variable.encoding


def _on_shared_dims(dataset: xr.Dataset, are_u_positions: bool) -> xr.Dataset:
    """With one name for the cells' dimensions, others for the faces, and the cells' positions."""
    faces = {
        **{name: {"x": "x_face"} for name in present(dataset, f"{_U}|e3u")},
        **{name: {"y": "y_face"} for name in present(dataset, _V)},
    }
    mesh, kept = present(dataset, _MESH), {}
    for key, stored in dataset.variables.items():
        name, variable = str(key), renamed_dims(stored, _DIMS)
        if name in mesh:
            # The currents may be of the upper levels only.
            at = {_TIME: 0, "t": 0, _LEVEL: slice(dataset.sizes.get(_LEVEL))}
            kept[name] = variable.isel(at, missing_dims="ignore")
        elif name in faces or name.startswith(_LEVEL):
            kept[name] = renamed_dims(variable, faces.get(name, {}))
        elif not _is_lent(stored) and name not in {*_DIMS, "x", "y"}:
            kept[name] = variable
    lon, lat = next(pair for pair in _POSITIONS if pair[0] in kept)
    positions = without_holes(kept[lon], kept[lat])
    is_of_u = lon.endswith("U") or (lon == "nav_lon" and are_u_positions)
    kept = {n: v for n, v in kept.items() if not n.startswith(("nav_l", "bounds_", "glam", "gphi"))}
    for name, own in zip(("longitude", "latitude"), positions, strict=True):
        kept[name] = half_a_cell_on(own, "x", -1) if is_of_u else own
    shared = xr.Dataset(kept, attrs=dataset.attrs)
    with_attributes(shared, _U, along_grid=1)
    return shared


def _add_layers(dataset: xr.Dataset, u: str, v: str) -> None:
    """Levels below the bed hold zeros, and a thickness all the same."""
    attrs: dict[str, object] = {"positive": "down"}
    if stated := present(dataset, "e3t|thkcello|e3t_0"):
        thickness = dataset.variables[stated[0]]
    elif "e3u" in dataset.variables:
        thickness = greater_of_faces(dataset, "e3u", "x_face", "x")
    elif dataset.sizes[_LEVEL] > 1 and _LEVEL in dataset.variables:
        thickness, attrs["doubt"] = (
            xr.Variable(_LEVEL, _nominal_thickness(dataset)),
            NOMINAL_LAYERS(),
        )
    else:
        return
    wet = _wet(dataset, u, v)
    names = ["_stated", "_wet"] if thickness.ndim > wet.ndim else ["_wet", "_stated"]
    inputs = dataset.assign(_stated=thickness, _wet=wet)
    dataset["_thickness"] = computed(inputs, names, np.multiply, **attrs)
    with_attributes(dataset, f"{_U_LAYERS}|{_V_LAYERS}", layer_thicknesses="_thickness")
    of_the_store = dataset.attrs.get("_audit", lambda inputs: [])

    def audit(inputs: set[str]) -> list[Finding]:
        is_cut = wet.sizes[_LEVEL] > 1 and u in inputs and unpacked(wet, {_LEVEL: -1}).any()
        return [*of_the_store(inputs), *([UPPER_LEVELS()] if is_cut else [])]

    dataset.attrs["_audit"] = audit


def _depth(thickness: Variable) -> Variable:
    def read(at: Slices) -> Floats:
        own = unpacked(thickness, at)
        # NEMO's last level is always land, so a mesh whose last is wet has been cut.
        return np.where(own[-1] > 0, np.nan, np.nansum(own, axis=0))

    return lazy_variable({dim: thickness.sizes[dim] for dim in "yx"}, read, {})


def _nominal_thickness(dataset: xr.Dataset) -> Floats:
    axis = dataset.variables[_LEVEL]
    if (bounds := dataset.variables.get(attribute(axis, "bounds"))) is not None:
        return np.asarray(np.ptp(unpacked(bounds), axis=1))
    centres = unpacked(axis)
    edges = np.append(0, (centres[1:] + centres[:-1]) / 2)
    return np.diff(np.append(edges, 2 * centres[-1] - edges[-1]))


def _wet(dataset: xr.Dataset, u: str, v: str) -> Variable:
    """Land may hold plain zeros. Without a mesh, water is where a face has a flow at some time."""
    if "tmask" in dataset.variables:
        return dataset.variables["tmask"]
    last = dataset.sizes[_TIME] - 1

    def moving(name: str) -> Variable:
        variable = dataset.variables[name]
        sizes = {dim: size for dim, size in variable.sizes.items() if dim != _TIME}

        # Every batch of steps asks for the same cells again.
        @lru_cache(maxsize=8)
        def within(*spans: tuple[int, int]) -> Array:
            at = {str(dim): slice(*span) for dim, span in zip(sizes, spans, strict=True)}
            steps = (unpacked(variable, {**at, _TIME: step}) for step in {0, last // 2, last})
            return np.asarray(np.any([np.abs(values) > 0 for values in steps], axis=0))

        return lazy_variable(
            sizes, lambda at: within(*((s.start, s.stop) for s in at.values())), {}
        )

    faces = dataset.assign(_u=moving(u), _v=moving(v))
    cells = dataset.assign(
        _u=greater_of_faces(faces, "_u", "x_face", "x"),
        _v=greater_of_faces(faces, "_v", "y_face", "y"),
    )
    return computed(cells, ["_u", "_v"], np.fmax)


NEMO = Producer(
    "NEMO",
    _recognises,
    Evidence.DIMENSIONS,
    tide={
        "u": _U,
        "v": _V,
        "u_layers": _U_LAYERS,
        "v_layers": _V_LAYERS,
        "level": _WATER_LEVEL,
        "depth": "bathy_metry|_depth",
        "sea": "_sea",
    },
    units=SI,
    staggered={"x_face": "x", "y_face": "y"},
    prepare=_prepare,
)
