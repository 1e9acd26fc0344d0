"""The series from `Site.timeseries`, with moving means."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from marine_atlas.arrays import Floats
from marine_atlas.errors import InputError, suggest
from marine_atlas.present.plots.canvas import BLUE, ORANGE, finished, page, styled
from marine_atlas.present.wording import sentence, units_of, with_units
from marine_atlas.science.sampling import Sampling

_USUAL = {"hm0": "Hm0", "te": "Te", "power": "Wave power", "wind": "Wind"}
_USUAL |= {"speed": "Current speed", "level": "Level"}
# The days of each moving mean, and the shortest series on which it is drawn.
_MEANS = {1: 10, 30: 180, 365: 1095}
# With less of its window, a mean would stand for other weather, or for other seasons.
_LEAST_SHARE, _LEAST_OF_A_YEAR = 0.7, 0.95
_STEPS_IN_A_GAP = 3


def moving_mean(values: pd.Series[float], hours: Floats, days: float) -> pd.Series[float]:
    """Centred, and missing where the window is not mostly filled. Samples weigh their `hours`."""
    window, shares = pd.Timedelta(days=days), values.notna() * hours / (24 * days)
    total, share = (own.rolling(window, center=True).sum() for own in (values * shares, shares))
    return (total / share).where(share >= (_LEAST_OF_A_YEAR if days > 300 else _LEAST_SHARE))


@styled
def timeseries(series: xr.Dataset, quantities: str | list[str] | None = None) -> Figure:
    """Each quantity against time, with moving means over a day, 30 days or a year.

    Parameters
    ----------
    series
        The result of `Site.timeseries`.
    quantities
        Its variables to draw. By default Hm0, Te, power and wind; or speed and level.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot.timeseries(site.timeseries("wave", period="2020")).savefig("series.png")
    """
    held = [str(name) for name in series.data_vars]
    names = [quantities] if isinstance(quantities, str) else quantities
    names = names or [name for name in _USUAL if name in held]
    for name in (name for name in names if name not in held):
        raise InputError(f"The series has no '{name}'. {suggest(name, held)}")
    if not names or series.sizes.get("time", 0) < 2:
        raise InputError("Give the result of site.timeseries(), for two time steps or more.")
    times = pd.DatetimeIndex(series["time"].values)
    sampling = Sampling.of(series["time"].values.astype("M8[s]"))
    hours, days = sampling.hours, sampling.span_hours / 24
    # A blank just before the end of a gap keeps the lines from crossing it.
    is_after_gap = np.diff(times) / np.timedelta64(1, "h") > _STEPS_IN_A_GAP * hours[:-1]
    drawn = times.union(times[1:][is_after_gap] - pd.Timedelta(seconds=1))
    longest_step = sampling.step_hours / 24
    windows = [own for own, least in _MEANS.items() if days >= least and own > 2 * longest_step][
        -2:
    ]
    figure = page(9, 0.9 + 1.5 * len(names))
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for ax, name in zip(axes, names, strict=True):
        values, is_angle = pd.Series(series[name].values, times, float), name.endswith("direction")
        # A tide's mean says nothing, and that of angles would be wrong.
        own = [] if is_angle or name == "level" else windows
        look = {"ls": "", "marker": ".", "ms": 2} if is_angle else {"lw": 0.4 if own else 1}
        ax.plot(values.reindex(drawn), color="#9db9d3" if own else BLUE, label="each step", **look)
        for window, colour in zip(own, (BLUE, ORANGE), strict=False):
            mean = moving_mean(values, hours, window).reindex(drawn)
            ax.plot(mean, color=colour, lw=1.3, label=f"{window}-day mean")
        title = _USUAL.get(name, sentence(name.replace("_", " ")))
        ax.set(ylabel=with_units(title, units_of(series[name])), xlim=times[[0, -1]])
        ax.set_ylim(bottom=0 if not np.any(values < 0) else None)
        ax.grid()
    ax.xaxis.set_major_locator(locator := AutoDateLocator())
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes[0].set_title(f"From {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, in UTC")
    if len(axes[0].lines) > 1:
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)
    return finished(ax, series)
