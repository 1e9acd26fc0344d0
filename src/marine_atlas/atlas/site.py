"""An atlas at one position."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from marine_atlas.atlas.reading import StoredAtlas
from marine_atlas.errors import InputError
from marine_atlas.samples import KINDS, Kind


@dataclass(frozen=True, eq=False, repr=False)
class StoredSite:
    """`wave` and `tide` hold the layers at one cell, or None where that store has no cell near.

    Each has the cell's own `lon` and `lat`, and `distance_km` from the position asked for.
    """

    lon: float
    lat: float
    wave: xr.Dataset | None
    tide: xr.Dataset | None
    _atlas: StoredAtlas
    _notes: list[str]

    @classmethod
    def _at(cls, atlas: StoredAtlas, lon: float, lat: float) -> Self:
        stores = atlas._stores
        kinds = [kind for kind in stores if stores[kind].is_placed] or list(stores)
        cells: dict[Kind, xr.Dataset] = {}
        notes = []
        for kind in kinds:
            (index,), (distance,), (is_on_land,) = atlas._locator(kind).find(
                np.array([lon], float), np.array([lat], float)
            )
            if is_on_land:
                notes.append(
                    f"lon={lon}, lat={lat} is on land in the {kind} atlas. The nearest sea cell, "
                    f"{distance:.1f} km away, is used."
                )
            if index >= 0:
                cells[kind] = stores[kind].at(index).assign_coords(distance_km=float(distance))
        if not cells:
            lons, lats = stores[kinds[0]].lonlat
            raise InputError(
                f"The atlas has no sea cell near lon={lon}, lat={lat}. It covers longitudes "
                f"{np.nanmin(lons):.3f} to {np.nanmax(lons):.3f} and latitudes "
                f"{np.nanmin(lats):.3f} to {np.nanmax(lats):.3f}."
            )
        return cls(lon, lat, cells.get("wave"), cells.get("tide"), atlas, notes)

    @property
    def _cells(self) -> dict[Kind, xr.Dataset]:
        return {kind: cell for kind in KINDS if (cell := getattr(self, kind)) is not None}

    def _having(self, *names: str, kind: Kind | None = None) -> xr.Dataset:
        """The first of its stores to hold all these layers."""
        for own, cell in self._cells.items():
            if kind in (None, own) and set(names) <= set(cell.data_vars):
                return cell
        absent = self._atlas._manifest.absent_layers
        reasons = [why[name] for why in absent.values() for name in names if name in why]
        raise InputError(
            f"This site has no {kind + ' ' if kind else ''}layer {' and '.join(names)}: "
            + (reasons[0] if reasons else "check the position, and the recipe's `layers`")
            + "."
        )


def plain(layer: xr.DataArray) -> Any:
    """For JSON: a number or None, or a mapping from each label of its first dimension."""
    if layer.ndim:
        labels = map(label_text, layer[layer.dims[0]].values)
        return dict(zip(labels, map(plain, layer), strict=True))
    value = float(f"{float(layer):.7g}")
    is_whole = layer.encoding.get("dtype", layer.dtype).kind == "i"
    return None if not np.isfinite(value) else int(layer) if is_whole else value


def label_text(label: Any) -> str:
    return str(label) if isinstance(label, str) else f"{label:g}"


def flags_in(layer: xr.DataArray, value: float) -> list[str]:
    """The names of the flags that are set in one value of a flag layer."""
    masks = zip(
        layer.attrs["flag_meanings"].split(), np.ravel(layer.attrs["flag_masks"]), strict=True
    )
    return [name for name, mask in masks if np.isfinite(value) and int(value) & int(mask)]
