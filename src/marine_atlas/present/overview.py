"""An atlas's main maps on one page, and its headline figures."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marine_atlas.atlas.reading import Atlas

_LAND = "#d8d2c4"


def main_maps(atlas: Atlas) -> list[tuple[str, xr.DataArray]]:
    """Titles and maps, for an atlas with waves, return values and tides."""
    wave, tide = atlas.wave, atlas.tide
    assert wave is not None and tide is not None
    share = tide["speed_exceedance"].sel(speed_threshold=1.0)
    return [
        ("Mean Hm0", wave["hm0_mean"]),
        ("Mean wave power", wave["power_mean"]),
        ("50-year Hm0", wave["hm0_return"].sel(return_period=50)),
        ("Peak current speed", tide["speed_max"]),
        ("Mean tidal power density", tide["power_density_mean"]),
        ("Time above 1 m/s", (100 * share).assign_attrs(units="%")),
    ]


def units_of(layer: xr.DataArray) -> str:
    written = {"kW m-1": "kW/m", "kW m-2": "kW/m²", "m s-1": "m/s"}
    return written.get(layer.attrs["units"], str(layer.attrs["units"]))


def save_overview(atlas: Atlas, path: Path) -> None:
    figure = Figure(figsize=(15, 8.6), layout="constrained")
    synthetic = ": synthetic data, no real place" if atlas.manifest["synthetic"] else ""
    figure.suptitle(f"{atlas.name}{synthetic}", fontsize=15, parse_math=False)
    for index, (title, layer) in enumerate(main_maps(atlas)):
        axes = figure.add_subplot(2, 3, index + 1, title=title, facecolor=_LAND)
        _draw(axes, layer, "viridis" if index < 3 else "plasma")
    figure.savefig(path, dpi=100)


def _draw(axes: Axes, layer: xr.DataArray, colours: str) -> None:
    mesh = axes.pcolormesh(layer["lon"], layer["lat"], layer.values, cmap=colours)
    axes.set_aspect(1 / np.cos(np.radians(float(layer["lat"].mean()))))
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    axes.locator_params(nbins=5)
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=units_of(layer))
