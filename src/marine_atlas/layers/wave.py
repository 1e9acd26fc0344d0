"""Wave height, period and power, and the scatter diagram."""

from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats
from marine_atlas.layers.declaration import Analysis, Axis, Layer, count_layer
from marine_atlas.layers.series import Series, Setting
from marine_atlas.recipe.model import Steps
from marine_atlas.science.histograms import scatter

_HM0 = "sea_surface_wave_significant_height"
_TE = "sea_surface_wave_mean_period_from_variance_spectral_density_inverse_frequency_moment"
_NO_PERIOD = 'the source has no wave period; if it has, name it: variables = { te = "..." }'


def _centres(bins: Steps) -> Floats:
    return np.asarray((np.array([0, *bins.edges]) + bins.step / 2).round(10))


_BINS = "centre of the bin; lower < value <= upper, and the last bin is open"
HM0_BIN = Axis("hm0_bin", "m", f"Hm0, {_BINS}", lambda setting: _centres(setting.wave.hm0_bins))
TE_BIN = Axis("te_bin", "s", f"Te, {_BINS}", lambda setting: _centres(setting.wave.te_bins))


def _heights(series: Series) -> dict[str, Array]:
    heights = series.monthly("hm0")
    return {"hm0_mean": heights.annual_mean, "hm0_max": heights.maximum}


def _scatter(series: Series) -> dict[str, Array]:
    setting = series.setting
    edges = (np.array(setting.wave.hm0_bins.edges), np.array(setting.wave.te_bins.edges))
    weights = series.monthly("power").annual_weights
    counts, power = scatter(series.hm0, series.te, series.power, edges, setting.sampling, weights)
    energy = power * setting.constants.hours_per_year / 1000
    energy[np.isnan(weights[:, 0])] = np.nan
    return {
        "te_mean": series.monthly("te").annual_mean,
        "scatter_count": counts,
        "scatter_energy": energy,
    }


def _te_method(setting: Setting) -> dict[str, Any]:
    if setting.period in (None, "te"):
        return {}
    return {"te_method": f"{setting.te_factor:g} x {setting.period}"}


def _te_warnings(setting: Setting) -> list[str]:
    if setting.period == "te":
        return []
    return [
        f"Te is estimated as {setting.te_factor:g} x {str(setting.period).capitalize()}, and "
        "power is in proportion to it. If the spectra here are known, set te_factor."
    ]


def _power_method(setting: Setting) -> dict[str, Any]:
    if "power" in setting.roles:
        return {"power_method": "the source's own"}
    method = "finite depth, Bretschneider spectrum" if setting.has_depth else "deep water"
    return {"power_method": method, **_te_method(setting)}


def _power_warnings(setting: Setting) -> list[str]:
    if "power" in setting.roles or setting.has_depth:
        return []
    return [
        "No depth is known, so power is for deep water. Under about 100 m that can be 10 % out: "
        'add depth = 40, in metres, or depth = "bathymetry.nc".'
    ]


HEIGHTS = Analysis(
    (
        Layer("hm0_mean", "m", "annual mean significant wave height", standard_name=_HM0),
        Layer("hm0_max", "m", "largest significant wave height in the record", standard_name=_HM0),
    ),
    _heights,
)

POWER = Analysis(
    (Layer("power_mean", "kW m-1", "annual mean wave power per metre of crest"),),
    lambda series: {"power_mean": series.monthly("power").annual_mean},
    lacking=lambda setting: None if setting.has_power else _NO_PERIOD,
    method=_power_method,
    warnings=_power_warnings,
)

SCATTER = Analysis(
    (
        Layer("te_mean", "s", "annual mean energy period", standard_name=_TE),
        count_layer("scatter_count", "number of sea states", (HM0_BIN, TE_BIN)),
        Layer("scatter_energy", "MWh m-1 year-1", "annual wave energy", (HM0_BIN, TE_BIN)),
    ),
    _scatter,
    lacking=lambda setting: None if setting.period else _NO_PERIOD,
    method=_power_method,
    warnings=_te_warnings,
)
