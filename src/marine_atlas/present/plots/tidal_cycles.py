"""A site's tide, predicted from its constituents: a day, a month, a year, springs and neaps."""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from marine_atlas.arrays import Floats, Times
from marine_atlas.atlas.site import StoredSite
from marine_atlas.errors import InputError
from marine_atlas.present.plots.canvas import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    compass,
    finished,
    label_rings,
    page,
    styled,
)
from marine_atlas.present.wording import number

if TYPE_CHECKING:
    from marine_atlas.studies.predicted_tide import CellTide, TidalYear

_STEP = np.timedelta64(10, "m")
_DAYS = 30
# Midway from the equinox to the solstice, the half-yearly change in the springs passes its mean.
_TYPICAL_MONTH = "04-21"
_YEARS = (1800, 2200)
_SECTORS = 36
_LABELS = {
    "speed": "Speed (m/s)",
    "direction": "Going to (°)",
    "level": "Level about\nits mean (m)",
}
_HALVES = {"flood": BLUE, "ebb": ORANGE}
_TIDES = {"spring": BLUE, "neap": ORANGE}


def _tide_at(site: StoredSite, needs_current: bool = False) -> "CellTide":
    # Late, so that the other plots need no compiler.
    from marine_atlas.studies.predicted_tide import tide_at

    return tide_at(site, needs_current)


def _time_from(given: Any, name: str) -> np.datetime64:
    try:
        time: np.datetime64 = np.datetime64(str(given), "s")
    except ValueError:
        time = np.datetime64("NaT", "s")
    if not np.datetime64(f"{_YEARS[0]}") <= time < np.datetime64(f"{_YEARS[1] + 1}"):
        raise InputError(
            f'Give the {name} as a date from {_YEARS[0]} to {_YEARS[1]}, such as "2026-03-01".'
        )
    return time


def _day_text(time: np.datetime64) -> str:
    return f"{time.astype('datetime64[s]').item():%d %b %Y}".lstrip("0")


def _rows(tide: "CellTide") -> list[str]:
    return ["speed", "direction"] * tide.has_current + ["level"] * ("level" in tide.tides)


def _set_row(ax: Axes, role: str) -> None:
    if role == "speed":
        ax.set_ylim(bottom=0)
    if role == "direction":
        ax.set_ylim(0, 360)
        ax.set_yticks(range(0, 361, 90))
    if ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        ax.set_ylabel(_LABELS[role])
    ax.grid(True)


def _series(axes: Any, tide: "CellTide", times: Times, weight: float) -> None:
    found = tide.at(times)
    for ax, role in zip(axes, _rows(tide), strict=True):
        style = "." if role == "direction" else "-"
        ax.plot(times, found[role], style, color=BLUE, lw=weight, ms=2 * weight - 0.4)
        ax.set_xlim(*times[[0, -1]])


def _finished(ax: Axes, tide: "CellTide") -> Figure:
    if tide.caveat:
        ax.figure.suptitle(tide.caveat, x=0.99, ha="right", size=8, color=RED)
    return finished(ax, tide.cell)


@styled
def spring_neap(site: StoredSite, start: str | None = None) -> Figure:
    """Thirty days of speed, direction and level, predicted from the stored constituents.

    Parameters
    ----------
    site
        From `Atlas.site`.
    start
        The first day, such as "2024-03-01". By default the month is a typical one, midway between
        an equinox and a solstice.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot.spring_neap(site, start="2024-03-01").savefig("spring_neap.png")
    """
    tide = _tide_at(site)
    first, rows = _time_from(start or f"{tide.year}-{_TYPICAL_MONTH}", "start"), _rows(tide)
    axes = page(9, 1 + 1.4 * len(rows)).subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    _series(axes, tide, first + np.arange(_DAYS * 144) * _STEP, 0.6)
    for name, style in (("spring", "-"), ("neap", "--")):
        peak = float(tide.cell.get(f"speed_{name}_peak", np.nan))
        if tide.has_current and np.isfinite(peak):
            axes[0].axhline(peak, color=ORANGE, lw=1, ls=style, label=f"mean {name} peak")
            axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    for ax, role in zip(axes, rows, strict=True):
        _set_row(ax, role)
    axes[0].set_title("Springs and neaps, predicted (UTC)")
    axis = axes[-1].xaxis
    axis.set_major_formatter(dates.ConciseDateFormatter(axis.get_major_locator()))
    return _finished(axes[0], tide)


@styled
def tidal_day(site: StoredSite, date: str | None = None) -> Figure:
    """A day of speed, direction and level, predicted from the stored constituents.

    Parameters
    ----------
    site
        From `Atlas.site`.
    date
        A day in UTC, such as "2026-03-01". By default a typical day of springs is drawn beside one
        of neaps.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot.tidal_day(site).savefig("day.png")
    """
    tide = _tide_at(site)
    starts = (
        {"The tide": _time_from(date, "date")}
        if date is not None
        else {f"Typical {name}s": tide.typical.middle_of(name) - 75 * _STEP for name in _TIDES}
    )
    rows = _rows(tide)
    axes = page(9, 1 + 1.3 * len(rows)).subplots(
        len(rows), len(starts), sharex="col", sharey="row", squeeze=False
    )
    for column, (title, first) in zip(axes.T, starts.items(), strict=True):
        _series(column, tide, first + np.arange(151) * _STEP, 1.4)
        column[0].set_title(f"{title}, from {_day_text(first)}")
        column[-1].set_xlabel("Predicted time (UTC)")
        column[-1].xaxis.set_major_locator(dates.HourLocator(range(0, 24, 4)))
        column[-1].xaxis.set_major_formatter(dates.DateFormatter("%H:%M"))
    for row, role in zip(axes, rows, strict=True):
        for ax in row:
            _set_row(ax, role)
    return _finished(axes[0, 0], tide)


@styled
def tidal_year(site: StoredSite, year: int | None = None) -> Figure:
    """Each day's peaks through a predicted year, and that year's place in the nodal cycle.

    Parameters
    ----------
    site
        From `Atlas.site`.
    year
        By default, the typical year that the atlas's layers describe.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot.tidal_year(site, 2027).savefig("year.png")
    """
    from marine_atlas.layers.tidal_setup import year_sampling
    from marine_atlas.studies.predicted_tide import TidalYear

    tide = _tide_at(site)
    if year is not None and not (isinstance(year, Integral) and _YEARS[0] <= year <= _YEARS[1]):
        raise InputError(f"Give the year as a whole number from {_YEARS[0]} to {_YEARS[1]}.")
    own = tide.typical if year is None else TidalYear(tide, year_sampling(int(year)))
    rows, year = _rows(tide), year or tide.year
    *axes, cycle = page(9, 2.6 + 1.3 * len(rows)).subplots(len(rows) + 1)
    for ax, role in zip(axes, rows, strict=True):
        _daily(ax, own, role)
        _set_row(ax, role)
        ax.set_xlim(*own.sampling.times[[0, -1]])
        ax.xaxis.set_major_locator(dates.MonthLocator())
        ax.xaxis.set_major_formatter(dates.DateFormatter("%b"))
        ax.tick_params(labelbottom=ax is axes[-1])
    axes[0].set_title(f"Each day's peaks in {year}, predicted")
    if tide.has_current:
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    years, sizes = tide.through_the_cycle()
    cycle.bar(years, sizes, color=np.where(years == year, BLUE, "#b8c4cf"))
    cycle.axhline(sizes.mean(), color=GREY, lw=1, ls="--", label="mean of these years")
    cycle.set(
        title="The years of one nodal cycle",
        ylabel="Mean power\ndensity (kW/m²)" if tide.has_current else "Rms level (m)",
        xticks=years[1::2],
    )
    cycle.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return _finished(cycle, tide)


def _daily(ax: Axes, year: "TidalYear", role: str) -> None:
    times, series = year.sampling.times, year.series[role]
    if role == "level":
        for steps in map(year.peak_steps, ("high", "low")):
            ax.plot(times[steps], series[steps], color=GREY, lw=1)
        return
    for half, colour in _HALVES.items():
        steps, peaks = year.peak_steps(half), year.peaks[half]
        if role == "speed":
            ax.plot(times[steps], peaks, color=colour, lw=1, label=half)
        else:
            ax.plot(times[steps], np.where(peaks > 0, series[steps], np.nan), ".", c=colour, ms=2)
    if role == "speed":
        most = float(year.tide.greatest_speeds.max())
        label = f"greatest of the nodal cycle, {number(most)} m/s"
        ax.axhline(most, color=GREY, lw=1, ls="--", label=label)
        ax.set_ylim(0, 1.08 * most or 1)


@styled
def spring_neap_roses(site: StoredSite) -> Figure:
    """Roses of the current at springs and at neaps, and its track through a typical tide of each.

    Parameters
    ----------
    site
        From `Atlas.site`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot.spring_neap_roses(site).savefig("roses.png")
    """
    tide = _tide_at(site, needs_current=True)
    year, figure = tide.typical, page(9.6, 4.1)
    *roses, track = figure.subplots(1, 3, subplot_kw={"polar": True})
    speed, direction = year.series["speed"], year.series["direction"]
    fastest = max(float(speed[year.steps_at("spring") | year.steps_at("neap")].max()), 0.01)
    edges = np.asarray(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(0, fastest))
    shares = [_rose(speed[at], direction[at], edges) for at in map(year.steps_at, _TIDES)]
    bearings, width = np.arange(_SECTORS) * 360 / _SECTORS, 2 * np.pi / _SECTORS
    colours = colormaps["viridis"](np.linspace(0, 0.95, edges.size - 1))
    for ax, name, own in zip(roses, _TIDES, shares, strict=True):
        for row, below, colour in zip(own, own.cumsum(axis=0) - own, colours, strict=True):
            used = row > 0
            where = np.radians(bearings[used]), row[used], width, below[used]
            ax.bar(*where, color=colour)
        ax.set_ylim(0, 1.05 * max(one.sum(axis=0).max() for one in shares))
        compass(ax)
        label_rings(ax, bearings, own.sum(axis=0), "%")
        ax.set_title(f"{name.capitalize()}s: time by direction", loc="center")
    figure.legend(
        [Patch(color=colour) for colour in colours],
        [f"{edge:g}" for edge in edges[1:]],
        loc="outside upper left",
        ncols=edges.size,
        title="Where the current goes to, at speeds up to (m/s)",
        handlelength=1.2,
        columnspacing=1.2,
        alignment="left",
    )
    _tracks(track, tide)
    label_rings(track, bearings, shares[0].sum(axis=0), "m/s")
    return _finished(track, tide)


def _rose(speed: Floats, direction: Floats, edges: Floats) -> Floats:
    """Per cent of the time, as (speed, sector)."""
    turned = (direction + 180 / _SECTORS) % 360
    counts = np.histogram2d(speed, turned, (edges, np.linspace(0, 360, _SECTORS + 1)))[0]
    return np.asarray(100 * counts / speed.size)


def _tracks(ax: Any, tide: "CellTide") -> None:
    """The tip of the current's arrow, with a dot at each hour."""
    steps = np.arange(-6 * (reach := int(tide.cycle_hours / 2)), 6 * reach + 1)
    for name, colour in _TIDES.items():
        found = tide.at(tide.typical.middle_of(name) + steps * _STEP)
        angle, speed = np.radians(found["direction"]), found["speed"]
        ax.plot(angle, speed, ".-", color=colour, lw=1, ms=4, markevery=6, label=f"{name}s")
        style = {"mfc": "white", "ms": 5, "label": tide.moment if name == "neap" else None}
        ax.plot(angle[steps == 0], speed[steps == 0], "o", color="black", **style)
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    compass(ax)
    ax.set_title("A typical tide, hour by hour", loc="center")
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=3, title=" ")
