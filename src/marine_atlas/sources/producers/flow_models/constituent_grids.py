"""Grids of tidal constituents: ellipses, amplitudes and phases, or real and imaginary parts.

Each becomes u, v and level along a dimension of slots, with the real and the imaginary part of
each constituent. A slot's number stands where a time would, so that files merge as series do.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from marine_atlas.arrays import Array, Floats, Times
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.sources import ASSUMED_PHASES
from marine_atlas.science.tide.astronomy import known_names
from marine_atlas.science.tide.ellipses import Ellipses
from marine_atlas.sources.lazy import Slices, attribute, chunks_of, lazy_variable, renamed_dims
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.producers.derived import computed
from marine_atlas.sources.producers.flow_models.c_grid import half_a_cell_on
from marine_atlas.sources.producers.flow_models.constituent_names import (
    LISTS,
    Quantity,
    quantity,
    without_single_steps,
)
from marine_atlas.sources.producers.producer import SI, Evidence, Producer, present
from marine_atlas.sources.units import conversion, factor_to
from marine_atlas.sources.variable import Variable

_ELLIPSE = ("major_axis", "minor_axis", "inclination", "phase")
# Velocities come before transports. A pair that ends in "Im" is of real and imaginary parts.
_PAIRS = {
    role: [tuple(pair.split(",")) for pair in pairs.split()]
    for role, pairs in {
        "u": "u_amplitude,u_phase ua,up Ua,Up Ua,up Ua,Ug UAMP,UPHA uRe,uIm URe,UIm",
        "v": "v_amplitude,v_phase va,vp Va,Vp Va,vp Va,Vg VAMP,VPHA vRe,vIm VRe,VIm",
        "level": "level_amplitude,level_phase amplitude,phase ha,hp Ha,Hg AMPL,PHAS hRe,hIm",
    }.items()
}
_DEPTHS = "bathymetry|Bathymetry|depth|hz|h"
# OTIS has u on each cell's west face, and v on its south face.
_FACES = {"u": {"nx": "x_face"}, "v": {"ny": "y_face"}}
_LOADING = re.compile(r"(?i)(?<!down)load|radial|sal\.nc")


@dataclass(frozen=True)
class _Tide:
    """`amplitude` is complex, for a constituent and some cells. `maps` are stored ones."""

    maps: Quantity
    amplitude: Callable[[str, Slices], Array]
    units: str

    @property
    def sample(self) -> Variable:
        return next(iter(self.maps.values()))


def constituents_in(slots: Times) -> tuple[str, ...]:
    return tuple(known_names()[number // 2] for number in slots[::2].astype(int))


def _recognises(dataset: xr.Dataset) -> bool:
    names = set(map(str, dataset.variables))
    pairs = [_ELLIPSE[::3], *(pair for own in _PAIRS.values() for pair in own)]
    is_listed = bool(names & set(LISTS)) and any(size in names for size, _ in pairs)
    whole = (dataset.variables[size] for size, lag in pairs if {size, lag} <= names)
    is_of_one = any(without_single_steps(own).ndim == 2 and "time" not in own.dims for own in whole)
    is_named = any(f"M2_{size}" in names for size, _ in pairs)
    return is_listed or is_of_one or is_named or {"hz", "lon_z"} <= names


def _prepare(dataset: xr.Dataset, file_name: str) -> xr.Dataset:
    stored = list(map(str, dataset.variables))
    tides = _ellipses(dataset, file_name)
    for role in (role for role in _PAIRS if role not in tides):
        if tide := _paired(dataset, role, file_name):
            tides[role] = tide
    names = [name for name in known_names() if all(name in own.maps for own in tides.values())]
    described = [file_name, *(attribute(own.sample, "long_name") for own in tides.values())]
    if _LOADING.search(" ".join(described)):
        # The bending of the sea bed, which comes beside the ocean's tide under the same names.
        return xr.Dataset()
    if not tides and not any(dataset.variables[n].ndim > 2 for n in stored):
        # A model's grid, or the file of one constituent that is not known.
        return xr.Dataset(attrs={"_is_grid": not present(dataset, "con") and "hz" in stored})
    if not tides or not names:
        raise InputError("It names constituents, but none has both a size and a phase.")

    made, faults = _places(dataset), {}
    is_staggered = "lon_u" in stored and {"nx", "ny"} <= set(dataset.dims)
    if depths := present(dataset, _DEPTHS):
        made["_depth"] = without_single_steps(dataset.variables[depths[0]])
    if {"hz", "lon_z"} <= set(stored) and len(names) == 1:
        made["_sea"] = computed(dataset, ["hz"], lambda depth: depth > 0)
    elif len(names) > 1:
        made["_sea"] = _any_tide(tides, names, is_staggered)
    elif not is_staggered or "level" in tides:
        # One small constituent cannot give the coast of all the others.
        tides = _without_land(tides)
    for role, tide in tides.items():
        if tide.units and conversion(tide.units, "m2 s-1"):
            if not (depth := present(dataset, f"h{role}|{_DEPTHS}")):
                faults[role] = (
                    "It holds transports, which need a depth. Add the model's grid file to the "
                    'source, or name it: grid = "grid.nc".'
                )
                continue
            tide = _over_depth(tide, without_single_steps(dataset.variables[depth[0]]))
        made[f"_{role}"] = _slotted(names, tide, stored)
        if is_staggered and role in _FACES:
            made[f"_{role}"] = renamed_dims(made[f"_{role}"], _FACES[role])
            made[f"_{role}"].attrs["faces_lead"] = 1
    slots = [2 * known_names().index(name) + part for name in names for part in (0, 1)]
    made["time"] = xr.Variable("slot", np.array(slots, "datetime64[s]"), {"in_utc": 1})
    return xr.Dataset(made, attrs={**dataset.attrs, "_constituents": True, "_faults": faults})


def _ellipses(dataset: xr.Dataset, file_name: str) -> dict[str, _Tide]:
    if not (major := quantity(dataset, _ELLIPSE[0], file_name)):
        return {}
    minor, inclination, phase = (quantity(dataset, name, file_name) for name in _ELLIPSE[1:])

    def component(axis: int, name: str, at: Slices) -> Array:
        angles = (_degrees(own[name], at) for own in (inclination, phase))
        axes = (unpacked(own[name], at) for own in (major, minor))
        return Ellipses(*axes, *angles).amplitudes()[axis]

    said = "Ellipses are taken as UTide's: inclination anticlockwise from east, and Greenwich"
    add_note(dataset, ASSUMED_PHASES(f"{said} phase lags."))
    units = attribute(next(iter(major.values())), "units")
    return {role: _Tide(major, partial(component, axis), units) for axis, role in enumerate("uv")}


def _paired(dataset: xr.Dataset, role: str, file_name: str) -> _Tide | None:
    for pair in _PAIRS[role]:
        first = quantity(dataset, pair[0], file_name)
        if first and (second := quantity(dataset, pair[1], file_name)):
            break
    else:
        return None

    def amplitude(name: str, at: Slices) -> Array:
        if pair[1].endswith("Im"):
            return np.asarray(unpacked(first[name], at) + 1j * unpacked(second[name], at))
        lag = np.radians(_degrees(second[name], at))
        return np.asarray(unpacked(first[name], at) * np.exp(-1j * lag))

    add_note(dataset, ASSUMED_PHASES())
    return _Tide(first, amplitude, attribute(next(iter(first.values())), "units"))


def _degrees(variable: Variable, at: Slices) -> Floats:
    units = re.sub(r"(?i)\W*\b(GMT|UTC|Greenwich)\b.*", "", attribute(variable, "units"))
    return unpacked(variable, at) * factor_to("degree", units, "An angle")


def _over_depth(transport: _Tide, depth: Variable) -> _Tide:
    factor = factor_to("m2 s-1", transport.units, "A transport")
    factor /= conversion(attribute(depth, "units") or "m", "m") or 1

    def amplitude(name: str, at: Slices) -> Array:
        metres = np.abs(unpacked(depth, at))
        metres = xr.Variable(depth.dims, metres).transpose(*transport.sample.dims).values
        return np.asarray(
            transport.amplitude(name, at) * factor / np.where(metres > 0, metres, np.inf)
        )

    return _Tide(transport.maps, amplitude, "m s-1")


def _any_tide(tides: dict[str, _Tide], names: list[str], is_staggered: bool) -> Variable:
    """Land holds zeros. A cell is sea if there is a tide in it, or on any of its faces."""
    sizes = next(iter(tides.values())).sample.sizes

    def read(at: Slices) -> Array:
        found = []
        for role, tide in tides.items():
            windows = [at]
            for dim in _FACES.get(role, ()) if is_staggered else ():
                further = np.minimum(np.arange(at[dim].start, at[dim].stop) + 1, sizes[dim] - 1)
                windows.append({**at, dim: further})  # type: ignore[dict-item]
            found += [np.abs(tide.amplitude(name, own)) > 0 for name in names for own in windows]
        return np.asarray(np.any(found, axis=0))

    return lazy_variable(sizes, read, {})


def _without_land(tides: dict[str, _Tide]) -> dict[str, _Tide]:
    def amplitude(role: str, name: str, at: Slices) -> Array:
        every = {key: own.amplitude(name, at) for key, own in tides.items()}
        is_sea = np.any([np.abs(own) > 0 for own in every.values()], axis=0)
        return np.where(is_sea, every[role], complex(np.nan, np.nan))

    return {role: replace(own, amplitude=partial(amplitude, role)) for role, own in tides.items()}


def _slotted(names: list[str], tide: _Tide, inputs: list[str]) -> Variable:
    def read(at: Slices) -> Floats:
        values = np.stack([tide.amplitude(name, at) for name in names])
        parts = np.stack([values.real, values.imag], axis=1).reshape(-1, *values.shape[1:])
        return parts[at["slot"]]

    sizes = {"slot": 2 * len(names), **tide.sample.sizes}
    chunks = {"slot": 2 * len(names), **chunks_of(tide.sample)}
    return lazy_variable(sizes, read, {"units": tide.units}, chunks=chunks, inputs=inputs)


def _places(dataset: xr.Dataset) -> dict[str, Variable]:
    """Of the cells' centres."""
    if not present(dataset, "lon_z|lon_u") or not {"nx", "ny"} <= set(dataset.dims):
        return {
            str(name): variable
            for name, variable in dataset.variables.items()
            if str(name).lower().startswith(("lon", "lat", "crs")) or name in {"x", "y"}
        }
    points = "z" if "lon_z" in dataset.variables else "u"
    lon, lat = (dataset.variables[f"{axis}_{points}"] for axis in ("lon", "lat"))
    if lon.ndim == 2 and _is_same_along(lon, "ny") and _is_same_along(lat, "nx"):
        lon, lat = lon.isel(ny=0), lat.isel(nx=0)
    if points == "u":
        lon, lat = (half_a_cell_on(own, "nx", 1) if "nx" in own.dims else own for own in (lon, lat))
    return {"longitude": lon, "latitude": lat}


def _is_same_along(variable: Variable, dim: str) -> bool:
    return np.array_equal(unpacked(variable, {dim: 0}), unpacked(variable, {dim: -1}))


CONSTITUENT_GRID = Producer(
    "constituents",
    _recognises,
    Evidence.MARK,
    tide={"u": "_u", "v": "_v", "level": "_level", "depth": "_depth", "sea": "_sea"},
    units=SI,
    staggered={"x_face": "nx", "y_face": "ny"},
    prepare=_prepare,
)
