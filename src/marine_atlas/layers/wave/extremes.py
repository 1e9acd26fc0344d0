"""Return values of Hm0."""

import numpy as np

from marine_atlas.arrays import Array
from marine_atlas.layers.declaration import Analysis, Axis, Layer, flag_layer
from marine_atlas.layers.series import Series, Setting
from marine_atlas.science.extremes.annual import (
    CONFIDENCES,
    LEAST_YEARS,
    GevStatus,
    annual_return_values,
)
from marine_atlas.science.extremes.blocks import LEAST_YEAR_COVERAGE, annual_maxima

RETURN_PERIOD = Axis(
    "return_period",
    "year",
    "return period",
    lambda setting: np.array(setting.extremes.return_periods),
)
CONFIDENCE = Axis("confidence", "1", "confidence of the interval", lambda _: np.array(CONFIDENCES))


def _return_values(series: Series) -> dict[str, Array]:
    heights = series.monthly("hm0")
    periods = RETURN_PERIOD.values(series.setting)
    fitted = annual_return_values(annual_maxima(heights), heights.maximum, periods)
    return {
        "hm0_return": fitted.value,
        "hm0_return_lower": fitted.lower,
        "hm0_return_upper": fitted.upper,
        "gev_status": fitted.status,
    }


def _lacking(setting: Setting) -> str | None:
    years = setting.sampling.span_hours / 8766
    if years >= LEAST_YEARS - 1 + LEAST_YEAR_COVERAGE:
        return None
    return f"return values need {LEAST_YEARS} years of data, and the record spans {years:.2g}"


def _warnings(setting: Setting) -> list[str]:
    step = setting.sampling.step_hours
    if step <= 3:
        return []
    return [f"A time step of {step:g} h misses storm peaks, so maxima and return values run low."]


RETURN_VALUES = Analysis(
    (
        Layer("hm0_return", "m", "return value of Hm0", (RETURN_PERIOD,)),
        Layer("hm0_return_lower", "m", "lower bound of hm0_return", (CONFIDENCE, RETURN_PERIOD)),
        Layer("hm0_return_upper", "m", "upper bound of hm0_return", (CONFIDENCE, RETURN_PERIOD)),
        flag_layer("gev_status", "doubts about the return values", GevStatus),
    ),
    _return_values,
    group="extremes",
    lacking=_lacking,
    method=lambda setting: {"extremes_method": setting.extremes.method},
    warnings=_warnings,
)
