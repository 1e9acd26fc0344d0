"""Where a site or an atlas lies, from afar and close to."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from marine_atlas.atlas.reading import StoredAtlas
from marine_atlas.errors import InputError
from marine_atlas.grid.coastline import CREDIT
from marine_atlas.grid.triangles import has_extent, near_longitude
from marine_atlas.present.plots.basemap import View, draw_frame, draw_land, with_a_coast
from marine_atlas.present.plots.canvas import BLUE, RED, SYNTHETIC, page, remark, styled
from marine_atlas.present.plots.chart import Chart
from marine_atlas.studies.raster import Painter

# The height of each view at the least, in degrees.
_CLOSE, _AFAR = 1, 44
_SITE = {"marker": "o", "ms": 7, "mfc": RED, "mec": "white", "ls": ""}


@styled
def location_map(of: StoredAtlas | None, sites: Sequence[Sequence[float]] = ()) -> Figure:
    """The sites' positions, and an outline round each of the atlas's stores."""
    stores = [own for own in of._stores.values() if own.is_placed] if of else []
    spots = [np.transpose(own.lonlat) for own in stores if not has_extent(own.grid)]
    boxes = [Painter(own, "degrees").bounds for own in stores if has_extent(own.grid)]
    marks = np.array([own for own in sites if np.isfinite(np.array(own, float)).all()], float)
    marks = marks.reshape(-1, 2) if marks.size or not spots else np.concatenate(spots)
    corners = np.concatenate([np.reshape(boxes, (-1, 2)), marks])
    if not corners.size:
        raise InputError("There is no position to map.")
    marks[:, 0] = near_longitude(marks[:, 0], corners[0, 0])
    middles = np.array([own[::2].mean() for own in boxes])
    turns = near_longitude(middles, corners[0, 0]) - middles
    boxes = [own + turn * np.array([1, 0, 1, 0]) for own, turn in zip(boxes, turns, strict=True)]
    corners = np.concatenate([np.reshape(boxes, (-1, 2)), marks])
    figure = page(9, 4.4)
    afar, close = figure.subplots(1, 2)
    for ax, least, margin in ((afar, _AFAR, 2), (close, _CLOSE, 1.35)):
        if ax is close and (
            made_up := [own for own in stores if own.is_synthetic and own.size > 1]
        ):
            # Its coast is in no chart of the world.
            chart, store = Chart(made_up[0]), made_up[0].store
            chart.draw(ax, store["depth" if "depth" in store else "coverage"])
            chart.mark(ax, *marks.T, **_SITE)
            remark(ax, SYNTHETIC)
            continue
        whole = View(*corners.min(axis=0), *corners.max(axis=0))
        views = [whole.grown(margin, least * times) for times in (1, 2, 4, 8)]
        view = views[0] if ax is afar else with_a_coast(views)
        draw_land(ax, view)
        draw_frame(ax, view)
        for west, south, east, north in boxes:
            if max((east - west) * view.squeeze, north - south) < view.height / 50:
                ax.plot((west + east) / 2, (south + north) / 2, "s", ms=11, mfc="none", mec=BLUE)
                continue
            outline = Rectangle((west, south), east - west, north - south, fill=False, ec=BLUE)
            ax.add_patch(outline).set(linewidth=1.4, zorder=2)
        ax.plot(*marks.T, scalex=False, scaley=False, **_SITE | {"ms": 7 if len(marks) < 30 else 3})
    return remark(afar, CREDIT)
