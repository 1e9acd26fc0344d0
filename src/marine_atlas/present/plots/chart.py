"""A map of any grid, mesh or set of points."""

import textwrap
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.atlas.cells import Cells
from marine_atlas.atlas.surface import Surface, surface_of
from marine_atlas.errors import InputError
from marine_atlas.grid.coastline import finest_metres, is_land
from marine_atlas.grid.triangles import (
    METRES_PER_DEGREE,
    has_extent,
    metres_per_unit,
    near_longitude,
)
from marine_atlas.present.bearings import pointing_of
from marine_atlas.present.coast import coast_credit
from marine_atlas.present.colours import COAST, LAND, NO_DATA, NO_VALUE, SURFACES, Scale, scale_for
from marine_atlas.present.plots.basemap import PIXELS, View, draw_frame, draw_land, with_a_coast
from marine_atlas.present.plots.canvas import remark
from marine_atlas.present.plots.map_keys import ARROW, draw_colour_bar, draw_key, swatch, symbol
from marine_atlas.present.plots.map_marks import draw_arrows, draw_names
from marine_atlas.present.wording import doubted, quantity, title_of, units_of
from marine_atlas.studies.raster import Frame, Painter

_LETTERS_TO_AN_INCH = 13
_TALLNESS = (0.45, 1.15)
_FEW_CELLS = 100
# The least view round points, which have no size of their own.
_LEAST_DEGREES, _LEAST_METRES = 0.6, 1000
# Pixels between those that are looked at for the key, and for arrows.
_STRIDE = 4
# Under the graticule, which Matplotlib draws at 0.5.
_BLANKS, _LAND, _VALUES, _LAND_OVER_VALUES = 0.1, 0.2, 0.3, 0.4


class Chart:
    """A store's cells, painted once for any number of maps."""

    def __init__(
        self, cells: Cells, box: Sequence[float] | None = None, pixels: int = PIXELS
    ) -> None:
        """`box` is west, south, east and north, in the coordinates of the axes."""
        self.cells, self._box, self._are_points = cells, box, not has_extent(cells.grid)
        self._pixels = pixels
        self._painter = Painter(cells, "degrees" if cells.is_placed else "native")

    @cached_property
    def _centres(self) -> tuple[Floats, Floats]:
        if not self.cells.is_placed:
            x, y = self.cells.grid.points
            return x.ravel(), y.ravel()
        return self.cells.lonlat

    @cached_property
    def _view(self) -> View:
        cells = self.cells
        unit = None if cells.is_placed else metres_per_unit(cells.grid)
        bounds = self._round_the_points() if self._are_points else self._painter.bounds
        if self._box is not None:
            return View.of(_checked(self._box, bounds, cells), unit)
        own, least = View.of(bounds, unit), 0.0
        if self._are_points:
            least = _LEAST_METRES if unit else _LEAST_DEGREES / (1 if cells.size == 1 else 20)
            views = [own.grown(1.3 * n, least * n, (0.7, 1)) for n in (1, 2, 4, 8)]
        elif cells.is_on_earth:
            margins = (1.6, 2.2, 3) if cells.size <= _FEW_CELLS else (1.08, 1.4)
            views = [own.grown(times, least, _TALLNESS) for times in margins]
        else:
            views = [own.grown(1, least, _TALLNESS)]
        return with_a_coast(views) if cells.is_on_earth else views[0]

    def _round_the_points(self) -> Floats:
        known = np.isfinite(np.add(*self._centres))
        x, y = (own[known].astype(float) for own in self._centres)
        if not known.any():
            raise InputError("The atlas has no position to map. Add location to the recipe.")
        if self.cells.is_placed:
            x = min(x, x % 360, near_longitude(x, 0), key=np.ptp)
        return np.array([x.min() - 1e-6, y.min() - 1e-6, x.max() + 1e-6, y.max() + 1e-6])

    @cached_property
    def _frame(self) -> Frame:
        view = self._view
        pixel = max(view.width, view.height) / self._pixels
        return Frame.over(np.array(view.box), pixel / view.squeeze, pixel)

    @cached_property
    def _under(self) -> Integers:
        if self._are_points:
            return np.full((self._frame.rows, self._frame.columns), -1)
        return self._painter.cells_under(self._frame)

    @cached_property
    def _shown(self) -> Integers:
        """The sea cells in view."""
        x, y = self._centres
        is_shown = self._view.holds(self._view.near(x), y)
        is_shown[self._under[self._under >= 0]] = True
        return np.flatnonzero(is_shown & self.cells.is_sea)

    @cached_property
    def _land_covers_cells(self) -> bool:
        """Cells coarser than the coastline reach inland. Finer ones know the shore better."""
        if self._are_points or self.cells.grid.mesh or not self.cells.is_on_earth:
            return False
        side = np.sqrt(np.isin(self._under, self._shown).sum() / max(self._shown.size, 1))
        metres = side * self._frame.height * METRES_PER_DEGREE
        return bool(side > 2 * _STRIDE and metres > 2 * finest_metres())

    @cached_property
    def _sample(self) -> tuple[Integers, Floats, Floats]:
        """The cell under some of the pixels, and their x and y."""
        some, (x, y) = slice(None, None, _STRIDE), self._frame.centres
        under, x, y = np.broadcast_arrays(self._under[some, some], x[:, some], y[some])
        return under.ravel(), x.ravel(), y.ravel()

    @cached_property
    def _inland(self) -> Integers:
        """The cells with data that the land would hide."""
        if not self._land_covers_cells:
            return np.empty(0, int)
        under, x, y = (own[np.isin(self._sample[0], self._shown)] for own in self._sample)
        hidden = np.setdiff1d(
            under, under[~is_land(x.astype(float), y.astype(float), PIXELS)]
        ).astype(int)
        x, y = (own[hidden] for own in self._centres)
        return hidden[self._view.holds(self._view.near(x), y)]

    @cached_property
    def _blanks(self) -> list[tuple[str, str]]:
        """The colour and the name of each kind of blank that shows."""
        found = set(np.unique(surface_of(self.cells, *self._sample, PIXELS)))
        if self._land_covers_cells and self._view.has_coast:
            found.add(Surface.LAND)
        if self._are_points and not self.cells.is_sea.all():
            found.add(Surface.NO_DATA)
        named = dict(SURFACES)
        if not self.cells.is_placed:
            named[Surface.NO_DATA] = NO_DATA, "land, or sea without data"
        return [key for own, key in named.items() if own in found]

    def _values(self, layer: xr.DataArray) -> Floats:
        return np.asarray(layer.transpose(*self.cells.dims).values).ravel()

    def in_view(self, layer: xr.DataArray) -> Floats:
        """The values of the cells that show."""
        return self._values(layer)[self._shown]

    @property
    def tallness(self) -> float:
        return float(np.clip(self._view.height / self._view.width, 0.3, 1.25))

    def draw(
        self,
        ax: Axes,
        layer: xr.DataArray,
        scale: Scale | None = None,
        title: str = "",
        *,
        arrows: xr.DataArray | None = None,
        names_blanks: bool = True,
    ) -> None:
        """A direction has its arrows, and any other layer may have those of the layer `arrows`.

        On a page of maps with the same blanks, only one need name them.
        """
        values, view = self._values(layer), self._view
        scale, shown = scale or scale_for(layer, values), values[self._shown]
        self.paint(ax, layer, scale, framed=True)
        inches = view.inches_on(ax) + 0.3
        heading = doubted(title or title_of(layer), layer)
        ax.set_title(_wrapped(heading, int(_LETTERS_TO_AN_INCH * inches)))
        keys = []
        if scale.classes:
            named = zip(scale.stops(), scale.classes.values(), strict=True)
            keys = [swatch(stop[1], name) for stop, name in named]
        else:
            draw_colour_bar(ax, layer, scale, shown)
        if self.cells.size == 1 and shown.size and not scale.classes:
            spot = float(view.near(self._centres[0])[0]), float(self._centres[1][0])
            place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top"}
            ax.annotate(quantity(float(shown[0]), units_of(layer)), spot, (0, -15), **place)
        keys += self._draw_directions(ax, layer if arrows is None else arrows)
        keys += [swatch(NO_VALUE, "no value")] * bool(np.isnan(shown).any())
        if names_blanks:
            keys += [swatch(*own) for own in self._blanks]
            keys += [symbol("o", "a cell behind the coastline")] * bool(self._inland.size)
        draw_key(ax, keys, inches)

    def paint(self, ax: Axes, layer: xr.DataArray, scale: Scale, framed: bool = False) -> None:
        """The values and the land alone, and if `framed` the graticule and the scale bar."""
        values, view = self._values(layer), self._view
        colours = scale.rgba(values)
        colours[np.isnan(values)] = _bytes(NO_VALUE)
        colours[~self.cells.is_sea] = 0
        if self._are_points:
            self._draw_dots(ax, colours, slice(None), np.clip(4000 / self.cells.size, 9, 260))
        else:
            self._draw_cells(ax, colours)
        if self.cells.is_on_earth:
            draw_land(ax, view, _LAND_OVER_VALUES if self._land_covers_cells else _LAND)
            remark(ax, coast_credit(self.cells))
        if self._inland.size:
            self._draw_dots(ax, colours, self._inland, 14)
        draw_frame(ax, view, is_bare=not framed)

    def _draw_cells(self, ax: Axes, colours: Array) -> None:
        under, cells = self._under, self.cells
        style: dict[str, Any] = {"extent": self._frame.extent, "interpolation": "antialiased"}
        picture = np.vstack([colours, _bytes("none")])[under]
        is_empty = (under >= 0) & ~cells.is_sea[under]
        if not cells.is_on_earth or self._land_covers_cells:
            picture[is_empty] = _bytes(LAND if cells.is_synthetic else NO_DATA)
        if cells.is_synthetic:
            coast = self._painter.coast(under)
            picture[coast | np.roll(coast, 1, 0) | np.roll(coast, 1, 1)] = _bytes(COAST)
        ax.imshow(picture, zorder=_VALUES, **style)
        if (is_empty := is_empty & (picture[..., 3] == 0)).any():
            ax.imshow(is_empty[..., None] * _bytes(NO_DATA), zorder=_BLANKS, **style)

    def _draw_dots(self, ax: Axes, colours: Array, at: Integers | slice, size: float) -> None:
        x, y = (own[at] for own in self._centres)
        fills = np.where(self.cells.is_sea[at, None], colours[at], _bytes(NO_DATA)) / 255
        ax.scatter(self._view.near(x), y, size, fills, edgecolors=COAST, linewidths=size / 400)

    def _draw_directions(self, ax: Axes, layer: xr.DataArray) -> list[Artist]:
        if (pointing := pointing_of(layer)) is None:
            return []
        bearing = pointing.bearing(self._values(layer))
        self._draw_arrows(ax, bearing, np.ones(bearing.size), pointing.has_head)
        meaning = pointing.meaning + ", with y as north" * (not self.cells.is_placed)
        return [symbol(ARROW if pointing.has_head else "_", meaning)]

    def arrows(self, ax: Axes, speed: Floats, bearing: Floats, fastest: float) -> None:
        """Towards `bearing`, and of full length at the speed `fastest`."""
        self._draw_arrows(ax, bearing.ravel(), np.minimum(speed.ravel() / fastest, 1), True)

    def _draw_arrows(self, ax: Axes, bearing: Floats, size: Floats, has_head: bool) -> None:
        at = self._shown
        if not self._are_points:
            at = np.intersect1d(at, self._sample[0])
        x, y = (own[at] for own in self._centres)
        draw_arrows(ax, self._view, self._view.near(x), y, bearing[at], size[at], has_head)

    def mark(self, ax: Axes, lon: Any, lat: Any, **style: Any) -> None:
        own: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": "black", "ls": "", "zorder": 3}
        if style.get("mfc") == "none":
            # No one colour shows on every part of a colour scale.
            own["path_effects"] = [patheffects.withStroke(linewidth=2.4, foreground="black")]
        x = self._view.near(np.asarray(lon, float))
        ax.plot(x, lat, scalex=False, scaley=False, **own | style)

    def label(self, ax: Axes, lon: Any, lat: Any, text: str | Sequence[str]) -> None:
        """Give several places at once, and their names keep clear of each other."""
        x, y = (np.atleast_1d(np.asarray(own, float)) for own in (lon, lat))
        draw_names(ax, self._view, self._view.near(x), y, [text] if isinstance(text, str) else text)


def _wrapped(title: str, letters: int) -> str:
    """A doubt that does not fit beside the title starts a line of its own."""
    if len(title) > letters:
        title = title.replace(" (unreliable", "\n(unreliable")
    return "\n".join(textwrap.fill(line, max(letters, 12)) for line in title.splitlines())


def _bytes(colour: str) -> Array:
    return np.round(np.multiply(to_rgba(colour), 255)).astype(np.uint8)


def _checked(box: Any, bounds: Floats, cells: Cells) -> Floats:
    try:
        west, south, east, north = map(float, box)
    except TypeError, ValueError:
        raise InputError("Give bbox as four numbers: west, south, east and north.") from None
    if cells.is_placed:
        width = east - west + 360 * (east < west)
        west = (
            float(near_longitude(np.array(west + width / 2), float(bounds[::2].mean()))) - width / 2
        )
        east = west + width
    if not (
        max(west, bounds[0]) < min(east, bounds[2])
        and max(south, bounds[1]) < min(north, bounds[3])
    ):
        raise InputError(
            "That bbox holds none of the atlas, which runs from west {:g}, south {:g} to east "
            "{:g}, north {:g}.".format(*bounds)
        )
    return np.array([west, south, east, north])
