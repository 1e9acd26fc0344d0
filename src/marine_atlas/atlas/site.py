"""An atlas at one position."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats
from marine_atlas.errors import InputError
from marine_atlas.samples import Kind

_EARTH_RADIUS_KM = 6371.0088
# A lone point has no cell size to judge by.
_POINT_REACH_KM = 5.0
# How far a point on land may move to sea, in cells.
_MOST_CELLS_TO_SEA = 2.5


@dataclass(frozen=True)
class Site:
    """`wave` and `tide` hold the layers at one cell, or None where that store has no cell near.

    Each has the cell's own `lon` and `lat`, and `distance_km` from the position asked for.
    """

    lon: float
    lat: float
    wave: xr.Dataset | None
    tide: xr.Dataset | None

    def contours(self) -> xr.Dataset:
        """Environmental contours: `hm0` and `te`, each as (return_period, point)."""
        # Only now, since SciPy's fitting is slow to load and opening an atlas needs none of it.
        from marine_atlas.atlas.contours import contours_at

        return contours_at(self.wave)


def site_at(stores: Mapping[Kind, xr.Dataset], lon: float, lat: float) -> Site:
    if not (-180 <= lon <= 360 and -90 <= lat <= 90):
        raise InputError(f"lon={lon}, lat={lat} is not a position in degrees.")
    placed = {kind: store for kind, store in stores.items() if "lon" in store.coords}
    if not placed:
        raise InputError(
            "This atlas has no coordinate system, so it has no longitudes. Add crs to the recipe "
            "and build again, or select by index, such as atlas.tide.isel(cell=0)."
        )
    cells = {kind: _cell(store, kind, lon, lat) for kind, store in placed.items()}
    if all(cell is None for cell in cells.values()):
        lons, lats = (next(iter(placed.values()))[name].values for name in ("lon", "lat"))
        raise InputError(
            f"The atlas has no sea cell near lon={lon}, lat={lat}. It covers longitudes "
            f"{np.nanmin(lons):.3f} to {np.nanmax(lons):.3f} and latitudes {np.nanmin(lats):.3f} "
            f"to {np.nanmax(lats):.3f}."
        )
    return Site(lon, lat, cells.get("wave"), cells.get("tide"))


def _cell(store: xr.Dataset, kind: Kind, lon: float, lat: float) -> xr.Dataset | None:
    counts = store["sample_count" if "sample_count" in store else "sample_count_difference"]
    lons, lats = (store[n].variable.set_dims(counts.sizes).values for n in ("lon", "lat"))
    distance = np.nan_to_num(_kilometres(lons, lats, lon, lat), nan=np.inf)
    nearest = np.unravel_index(distance.argmin(), distance.shape)
    size = _cell_size(lons, lats, nearest)
    if distance[nearest] > size:
        return None
    near = np.nonzero(distance <= _MOST_CELLS_TO_SEA * size)
    # Only the chunks round the position are read.
    box = tuple(slice(index.min(), index.max() + 1) for index in near)
    is_sea = np.zeros(distance.shape, bool)
    is_sea[box] = np.isfinite(counts[box].values)
    distance = np.where(is_sea & (distance <= _MOST_CELLS_TO_SEA * size), distance, np.inf)
    chosen = np.unravel_index(distance.argmin(), distance.shape)
    if np.isinf(distance[chosen]):
        return None
    if chosen != nearest:
        warnings.warn(
            f"lon={lon}, lat={lat} is on land in the {kind} atlas. The nearest sea cell, "
            f"{distance[chosen]:.1f} km away, is used.",
            stacklevel=5,
        )
    mesh = [name for name in map(str, store.coords) if name.startswith("mesh")]
    cell = store.drop_vars(mesh).isel(dict(zip(counts.dims, chosen, strict=True)))
    return cell.assign_coords(distance_km=float(distance[chosen]))


def _cell_size(lons: Floats, lats: Floats, at: tuple[np.intp, ...]) -> float:
    """Kilometres from a cell to the furthest of its immediate neighbours."""
    if lons.ndim == 2:
        around = tuple(slice(max(index - 1, 0), index + 2) for index in at)
        reach = np.nanmax(_kilometres(lons[around], lats[around], lons[at], lats[at])) / np.sqrt(2)
    else:
        spacing = _kilometres(lons, lats, lons[at], lats[at])
        # Stations may lie an ocean apart, and none speaks for the sea between them.
        reach = min(np.sort(spacing[np.isfinite(spacing)])[:7].max(), 10 * _POINT_REACH_KM)
    return float(reach) or _POINT_REACH_KM


def _kilometres(lons: Floats, lats: Floats, lon: float, lat: float) -> Floats:
    north, east = np.radians(lats - lat), np.radians(lons - lon)
    cosines = np.cos(np.radians(lats)) * np.cos(np.radians(lat))
    haversine = np.sin(north / 2) ** 2 + cosines * np.sin(east / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
