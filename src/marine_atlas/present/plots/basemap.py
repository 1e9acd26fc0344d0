"""What every map has under and round its data: a view, land, a graticule and a scale bar."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from marine_atlas.arrays import Booleans, Floats
from marine_atlas.grid.coastline import land_in
from marine_atlas.grid.triangles import METRES_PER_DEGREE, near_longitude
from marine_atlas.present.colours import COAST, LAND, OUTSIDE
from marine_atlas.present.plots.canvas import inches_of

PIXELS = 900
_ROUND_LENGTHS = np.outer(10.0 ** np.arange(-1, 8), [1, 2, 5]).ravel()
# A scale bar names its latitude where the scale changes by more than this across the map.
_STEADY_SCALE = 1.1


@dataclass(frozen=True)
class View:
    """A box in degrees, or with `unit_metres` on a plane that has no place on the Earth."""

    west: float
    south: float
    east: float
    north: float
    unit_metres: float | None = None

    @classmethod
    def of(cls, box: Iterable[float], unit_metres: float | None) -> View:
        west, south, east, north = box
        return cls(west, south, east, north, unit_metres)

    @property
    def box(self) -> list[float]:
        return [self.west, self.south, self.east, self.north]

    @property
    def middle(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    @property
    def squeeze(self) -> float:
        """How wide a unit of x is drawn, in units of y."""
        return 1 if self.unit_metres else max(float(np.cos(np.radians(self.middle[1]))), 0.05)

    @property
    def width(self) -> float:
        """In units of y."""
        return (self.east - self.west) * self.squeeze

    @property
    def height(self) -> float:
        return self.north - self.south

    def near(self, x: Floats) -> Floats:
        """Longitudes as this view counts them."""
        return x if self.unit_metres else near_longitude(x, self.middle[0])

    def holds(self, x: Floats, y: Floats) -> Booleans:
        return (x >= self.west) & (x <= self.east) & (y >= self.south) & (y <= self.north)

    def grown(self, times: float, least: float = 0, tallness: Sequence[float] = (1, 1)) -> Self:
        """About its middle, to a height over width within `tallness`, where the globe allows."""
        (x, y), longer = self.middle, max(self.width, self.height)
        wide, tall = (max(own + (times - 1) * longer, least) for own in (self.width, self.height))
        wide, tall = max(wide, tall / tallness[1]) / self.squeeze, max(tall, wide * tallness[0])
        if not self.unit_metres:
            wide, tall = min(wide, 360), min(tall, 180)
            y = float(np.clip(y, tall / 2 - 90, 90 - tall / 2))
        return type(self)(x - wide / 2, y - tall / 2, x + wide / 2, y + tall / 2, self.unit_metres)

    @cached_property
    def land(self) -> Path:
        # The cut edges of the land then fall outside the view.
        beyond = np.add(self.box, self.height / 30 * np.array([-1, -1, 1, 1]))
        land = land_in(list(beyond), int(1.5 * PIXELS / self.squeeze))
        rings = shapely.get_rings(shapely.orient_polygons(land))
        return Path.make_compound_path(*(Path(np.array(own.coords), closed=True) for own in rings))

    @property
    def has_coast(self) -> bool:
        return bool(self.holds(*np.transpose(self.land.vertices)).any())

    def inches_on(self, ax: Axes) -> float:
        """About how wide the map will be, before the figure is laid out."""
        room = inches_of(ax)
        return float(min(room[0], room[1] * self.width / self.height))


def with_a_coast(views: Sequence[View]) -> View:
    """The first that shows one, since a view of open sea says nothing. Or else the first."""
    return next((view for view in views if view.has_coast), views[0])


def draw_land(ax: Axes, view: View, zorder: float = 0.2) -> None:
    ax.add_artist(PathPatch(view.land, fc=LAND, ec=COAST, lw=0.5, zorder=zorder))


def draw_frame(ax: Axes, view: View, is_bare: bool = False) -> None:
    """The limits, and unless it is bare the graticule and the scale bar."""
    limits = {"xlim": (view.west, view.east), "ylim": (view.south, view.north)}
    ax.set(**limits, aspect=1 / view.squeeze, facecolor=OUTSIDE, axisbelow=True)
    if is_bare:
        ax.set(xticks=[], yticks=[])
        return
    inches = view.inches_on(ax)
    label_inches = 0.7 if view.unit_metres or view.east - view.west < 0.5 else 0.55
    for axis, sides, count, (low, high) in (
        (ax.xaxis, "EW", inches / label_inches, limits["xlim"]),
        (ax.yaxis, "NS", inches * view.height / view.width / 0.4, limits["ylim"]),
    ):
        # Steps of 50 degrees would not come round to 180.
        steps = [1, 2, 3, 6, 10] if high - low > 40 and not view.unit_metres else [1, 2, 5, 10]
        axis.set_major_locator(
            MaxNLocator(round(min(max(count, 1), 7)), steps=steps, min_n_ticks=1 + (count > 2.5))
        )
        axis.set_major_formatter("{x:,.10g}" if view.unit_metres else partial(_degrees, sides))
    if view.unit_metres:
        ax.set_xlabel("x (m), no coordinate system", size=8)
        ax.set_ylabel("y (m)", size=8)
    ax.tick_params(labelsize=8)
    ax.grid(True, color="#666666", alpha=0.35, lw=0.5)
    _scale_bar(ax, view)


def _scale_bar(ax: Axes, view: View) -> None:
    lat, where = view.middle[1], ""
    parallels = np.cos(np.radians([view.south, lat, view.north]))
    if not view.unit_metres and parallels.max() > _STEADY_SCALE * parallels.min():
        lat = min(round(lat), 89) if view.height > 2 else round(lat, 2)
        where = f" at {_degrees('NS', lat)}" if lat else " at the equator"
    metres = view.unit_metres or METRES_PER_DEGREE * np.cos(np.radians(lat))
    length = _ROUND_LENGTHS[max((view.east - view.west) * metres / 4, 0.1) >= _ROUND_LENGTHS][-1]
    label = (f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m") + where
    style = {"size_vertical": view.width / 200, "fontproperties": {"size": 7.5}, "sep": 3}
    bar = AnchoredSizeBar(ax.transData, length / metres, label, "lower left", 0.3, 0.4, **style)
    bar.patch.set(alpha=0.8, linewidth=0)
    ax.add_artist(bar)


def _degrees(sides: str, value: float, _: int = 0) -> str:
    value = round(180 - (180 - value) % 360, 6)
    return f"{abs(value):.8g}°{sides[int(value < 0)] if value % 180 else ''}"
