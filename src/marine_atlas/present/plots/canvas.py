"""The look that all plots share. Nothing here touches pyplot or the user's own settings."""

import inspect
import io
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from marine_atlas.arrays import Floats
from marine_atlas.atlas.findings import UNRELIABLE
from marine_atlas.atlas.reading import StoredAtlas
from marine_atlas.atlas.site import StoredSite
from marine_atlas.errors import wrong_type
from marine_atlas.present.wording import record_text

BLUE, ORANGE, RED, GREY = "#1f5f99", "#d9741c", "#a8201a", "#555555"
SYNTHETIC = "Synthetic data: no real place"
_MOST_LAYOUTS = 4
_REMARKS, _BETWEEN_REMARKS = "remarks", ".  "

# What a plot's first argument must be, by its name.
_SUBJECTS: dict[str, tuple[type, str]] = {
    "atlas": (StoredAtlas, "an Atlas"),
    "site": (StoredSite, "a Site, from atlas.site(...)"),
    "series": (xr.Dataset, "the result of site.timeseries()"),
    "mean": (xr.Dataset, "the result of site.spectrum()"),
}
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.wspace": 0.05,
    "grid.color": "#dddddd",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    # A device or an atlas may have a dollar sign in its name.
    "text.parse_math": False,
}


class Picture(Figure):
    """It shows in a notebook even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png_of(self, 110)


class _Layout(ConstrainedLayoutEngine):
    """Matplotlib's two passes do not settle round axes of a fixed shape, such as maps and roses."""

    def execute(self, fig: Figure) -> Any:
        for _ in range(_MOST_LAYOUTS):
            super().execute(fig)
            if all(ax.get_aspect() == "auto" for ax in fig.axes) or _all_fit(fig):
                return


def _all_fit(figure: Figure) -> bool:
    """Whether the axes with their labels, and the figure's own, are in it and clear of the rest."""
    parts = (own.get_tightbbox() for own in (*figure.axes, *figure.texts))
    boxes = [own for own in parts if own is not None]
    return all(
        figure.bbox.count_contains(own.padded(1).corners()) == 4 and own.count_overlaps(boxes) <= 1
        for own in boxes
    )


def png_of(figure: Figure, dpi: int) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi)
    return content.getvalue()


def style() -> AbstractContextManager[None]:
    return rc_context(_STYLE)


def styled[**Arguments](draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    first = next(iter(inspect.signature(draw).parameters))

    @wraps(draw)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Figure:
        given = arguments[0] if arguments else options.get(first)
        if first in _SUBJECTS and not isinstance(given, _SUBJECTS[first][0]):
            raise wrong_type(first, given, _SUBJECTS[first][1])
        if not isinstance(options.get("ax"), Axes | None):
            raise wrong_type("ax", options["ax"], "Matplotlib axes")
        with style():
            return draw(*arguments, **options)

    return in_style


def page(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), layout=_Layout())


def panel(ax: Axes | None, width: float = 7.2, height: float = 3.8, **options: Any) -> Axes:
    return page(width, height).add_subplot(**options) if ax is None else ax


def inches_of(ax: Axes) -> Floats:
    """About the width and the height that axes will have, before the figure is laid out."""
    pixels = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size)
    return np.asarray(pixels / ax.figure.dpi)


def finished(ax: Axes, data: xr.Dataset, *shown: str) -> Figure:
    """A picture is often passed on alone, so its foot gives the record's dates and any doubt.

    `shown` names the layers drawn, where the picture does not mark them itself.
    """
    reasons = dict.fromkeys(filter(None, (data[name].attrs.get(UNRELIABLE) for name in shown)))
    is_synthetic = any(
        "Synthetic" in own.attrs.get("comment", "") for own in (data, *data.data_vars.values())
    )
    remarks = [f"Unreliable: {reason}" for reason in reasons]
    remarks += [SYNTHETIC] * is_synthetic
    remarks += [f"Record: {record_text(data)}"] if "time_coverage_start" in data.attrs else []
    return remark(ax, *remarks)


def remark(ax: Axes, *remarks: str) -> Figure:
    """Adds to the figure's foot, unless the user's figure has a label of its own there."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    if remarks and (
        not figure.get_supxlabel() or any(own.get_gid() == _REMARKS for own in figure.texts)
    ):
        earlier = figure.get_supxlabel().split(_BETWEEN_REMARKS) if figure.get_supxlabel() else []
        text = _BETWEEN_REMARKS.join(dict.fromkeys([*earlier, *remarks]))
        colour = RED if "Unreliable" in text else GREY
        figure.supxlabel(text, x=0.99, ha="right", size=7, color=colour, gid=_REMARKS, wrap=True)
    return figure


def compass(ax: Any) -> None:
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_xticks(np.radians(np.arange(0, 360, 45)), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    ax.tick_params(axis="y", labelsize=7.5)
    ax.set_axisbelow(False)
    ax.grid(color="#888888", alpha=0.35)


def label_rings(ax: Any, bearings: Any, amounts: Any, units: str) -> None:
    """On the emptiest side."""
    offsets = np.radians(np.asarray(bearings)[:, None] - np.arange(22.5, 360, 45))
    crowding = np.nan_to_num(np.asarray(amounts)) @ np.exp(6 * np.cos(offsets))
    ax.set_rlabel_position(22.5 + 45 * int(crowding.argmin()))
    ax.yaxis.get_major_locator().base.set_params(nbins=4)
    ax.yaxis.set_major_formatter(
        lambda value, _: f"{value:g} {units}" if 0 < value < 0.9 * ax.get_rmax() else ""
    )
