"""Roses that stack classes of height or speed: of each month, and of the wind."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from marine_atlas.arrays import Floats
from marine_atlas.atlas.site import StoredSite
from marine_atlas.present.plots.canvas import (
    GREY,
    compass,
    finished,
    label_rings,
    page,
    panel,
    styled,
)
from marine_atlas.present.wording import MONTHS, number

_CLASSES = 6


def class_starts(counts: xr.DataArray) -> Any:
    """The first bin of each class, for counts by (bin, direction). The last class is open."""
    shares = counts.values.sum(axis=1) / max(counts.values.sum(), 1)
    usual = int(np.searchsorted(np.cumsum(shares), 0.99)) + 1
    return np.arange(0, min(usual, len(shares)), -(-usual // _CLASSES))


def stacked_rose(ax: Any, counts: xr.DataArray, starts: Any) -> Floats:
    """Draws each direction's share of the counts, by class, and returns those percentages."""
    bins, bearings = (counts[dim].values for dim in counts.dims)
    shares, edges = 100 * counts.values / max(counts.values.sum(), 1), 2 * bins[0] * starts
    angles, width = np.radians(bearings), 0.9 * 2 * np.pi / bearings.size
    reached = np.zeros(bearings.size)
    for index, own in enumerate(np.add.reduceat(shares, starts)):
        low, is_last = edges[index], index == starts.size - 1
        label = f"> {low:g}" if is_last else f"{low:g}\u2013{edges[index + 1]:g}"
        colour = colormaps["viridis"](index / max(starts.size - 1, 1))
        # Twelve roses of empty bars would take seconds to draw.
        shown = (own > 0) | (np.arange(own.size) == 0)
        ax.bar(angles[shown], own[shown], width, reached[shown], color=colour, label=label)
        reached += own
    compass(ax)
    return reached


@styled
def monthly_roses(site: StoredSite) -> Figure:
    """Where the waves come from in each calendar month, by height, on one scale.

    Parameters
    ----------
    site
        From `Atlas.site`, of an atlas with the group `rose_monthly`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot.monthly_roses(spectral_site).savefig("monthly_roses.png")
    """
    cell, figure = site._having("rose_count_monthly", "power_rose_monthly"), page(9, 7)
    counts = cell["rose_count_monthly"]
    starts, axes = (
        class_starts(counts.sum("month")),
        figure.subplots(3, 4, subplot_kw={"polar": True}),
    )
    top = 1.0
    for ax, month, own, power in zip(
        axes.flat, MONTHS, counts, cell["power_rose_monthly"], strict=True
    ):
        top = max(top, float(stacked_rose(ax, own, starts).max()))
        mean = f"{number(float(power.sum(skipna=False)))} kW/m" if own.any() else "no waves"
        ax.set_title(f"{month}: {mean}", loc="center", size=9)
        ax.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"], size=7, color=GREY)
        ax.tick_params(axis="x", pad=-3)
    for ax in axes.flat:
        ax.set_ylim(0, 1.05 * top)
        ax.tick_params(axis="y", labelsize=6, labelcolor=GREY)
        label_rings(ax, counts["direction_bin"].values, counts.sum(["month", "hm0_bin"]), "%")
    figure.legend(*ax.get_legend_handles_labels(), title="Hm0 (m)", loc="outside right center")
    figure.suptitle("Share of each month's time, by where waves come from; and mean power", size=10)
    return finished(ax, cell)


@styled
def wind_rose(site: StoredSite, *, ax: Any = None) -> Figure:
    """Where the wind comes from, by speed.

    Parameters
    ----------
    site
        From `Atlas.site`, of an atlas with the group `wind`.
    ax
        Polar Matplotlib axes to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot.wind_rose(spectral_site).savefig("wind_rose.png")
    """
    cell = site._having("wind_rose_count")
    counts, ax = cell["wind_rose_count"], panel(ax, 5.6, 4.2, polar=True)
    label_rings(
        ax, counts["wind_sector"].values, stacked_rose(ax, counts, class_starts(counts)), "%"
    )
    ax.legend(title="At 10 m (m/s)", loc="upper left", bbox_to_anchor=(1.06, 1))
    ax.set_title("Share of time, by where the wind comes from", loc="center")
    return finished(ax, cell)
