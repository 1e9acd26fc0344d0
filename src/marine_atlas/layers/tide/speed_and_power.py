"""Speed and power density over a year: means, exceedance, percentiles, springs and neaps."""

import numpy as np

from marine_atlas.arrays import Array, Floats, ratio
from marine_atlas.layers.axes import MONTH, PERCENTILE
from marine_atlas.layers.declaration import Analysis, Axis, Layer
from marine_atlas.layers.series import Series
from marine_atlas.layers.tide.lacking import lacks_currents
from marine_atlas.layers.tide.typical_year import over_the_year, year_method
from marine_atlas.science.groupings import overall
from marine_atlas.science.histograms import exceedance
from marine_atlas.science.monthly import by_calendar_month
from marine_atlas.science.percentiles import percentiles
from marine_atlas.science.tide.currents import speed_at
from marine_atlas.science.tide.springs_neaps import springs_and_neaps

_DENSITIES = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10, 15, 20, 30, 50)

SPEED_THRESHOLD = Axis(
    "speed_threshold",
    "m s-1",
    "current speed",
    lambda s: np.array([0, *s.tide.speed_thresholds.edges]),
)
DENSITY_THRESHOLD = Axis(
    "power_density_threshold", "kW m-2", "power density", lambda _: np.array(_DENSITIES)
)


def _exceedances(flow: Series) -> tuple[Floats, Floats]:
    """Both in one pass, since a power density is a speed."""
    setting = flow.setting
    speeds = SPEED_THRESHOLD.values(setting)
    both = np.append(speeds, speed_at(DENSITY_THRESHOLD.values(setting), setting.constants.rho))
    thresholds, place = np.unique(both, return_inverse=True)
    shares = exceedance(flow.speed, thresholds, setting.sampling)[:, place]
    return shares[:, : speeds.size], shares[:, speeds.size :]


def _currents(flow: Series) -> dict[str, Array]:
    constants, speed = flow.setting.constants, flow.monthly("speed")
    density, shares = flow.monthly("power_density").time_mean, _exceedances(flow)
    return {
        "speed_mean": speed.time_mean,
        "speed_max": speed.maximum,
        "speed_rmc": speed_at(density, constants.rho),
        "power_density_mean": density,
        "energy_density_annual": density * constants.hours_per_year / 1000,
        "speed_exceedance": shares[0],
        "power_density_exceedance": shares[1],
    }


def _monthly_means(flow: Series, quantity: str) -> Floats:
    """A tide's months need no weights, so a first build is spared `group_statistics`' kernel."""
    totals = flow.monthly(quantity)
    return ratio(
        *(by_calendar_month(own, totals.sampling) for own in (totals.integral, totals.hours))
    )


def _statistics(flow: Series) -> dict[str, Array]:
    setting, sampling = flow.setting, flow.setting.sampling
    shares = PERCENTILE.values(setting) / 100
    ranked = percentiles(flow.speed, flow.monthly("speed"), [overall(sampling)], shares)[0][:, 0]
    springs, neaps = springs_and_neaps(flow.speed, sampling)
    return {
        "speed_percentile": ranked,
        "power_density_percentile": setting.constants.rho / 2000 * ranked**3,
        "speed_spring_peak": springs,
        "speed_neap_peak": neaps,
        **{
            f"{name}_mean_monthly": _monthly_means(flow, name)
            for name in ("speed", "power_density")
        },
    }


CURRENTS = Analysis(
    (
        Layer("speed_mean", "m s-1", "mean current speed", standard_name="sea_water_speed"),
        Layer("speed_max", "m s-1", "peak current speed", standard_name="sea_water_speed"),
        Layer("speed_rmc", "m s-1", "root-mean-cubed speed"),
        Layer("power_density_mean", "kW m-2", "mean kinetic power density"),
        Layer("energy_density_annual", "MWh m-2 year-1", "annual kinetic energy"),
        Layer("speed_exceedance", "1", "share of time above the speed", (SPEED_THRESHOLD,)),
        Layer(
            "power_density_exceedance",
            "1",
            "share of time above the power density",
            (DENSITY_THRESHOLD,),
        ),
    ),
    over_the_year(_currents),
    wants=("direction",),
    lacking=lacks_currents,
    method=year_method,
)

STATISTICS = Analysis(
    (
        Layer("speed_percentile", "m s-1", "percentiles of speed", (PERCENTILE,)),
        Layer("power_density_percentile", "kW m-2", "power density at those speeds", (PERCENTILE,)),
        Layer("speed_mean_monthly", "m s-1", "mean speed, by month", (MONTH,)),
        Layer("power_density_mean_monthly", "kW m-2", "mean power density, by month", (MONTH,)),
        Layer("speed_spring_peak", "m s-1", "mean peak speed at springs"),
        Layer("speed_neap_peak", "m s-1", "mean peak speed at neaps"),
    ),
    over_the_year(_statistics),
    group="statistics",
    lacking=lacks_currents,
    method=year_method,
)
