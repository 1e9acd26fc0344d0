"""Weather windows and persistence, by month."""

import numpy as np

from marine_atlas.arrays import Array
from marine_atlas.layers.axes import MONTH
from marine_atlas.layers.declaration import Analysis, Axis, Layer
from marine_atlas.layers.series import Series
from marine_atlas.science.wave.persistence import persistence

LIMIT = Axis("hm0_limit", "m", "limit of Hm0", lambda s: np.array(s.wave.window_limits))
DURATION = Axis("duration", "h", "least length of a spell", lambda s: np.array(s.wave.window_hours))

_AXES = (MONTH, LIMIT, DURATION)


def _windows(series: Series) -> dict[str, Array]:
    limits, durations = LIMIT.values(series.setting), DURATION.values(series.setting)
    found = persistence(series.hm0, series.monthly("hm0"), limits, durations)
    return {
        "calm_share": found.calm_share,
        "storm_share": found.storm_share,
        "window_wait": found.wait,
    }


WINDOWS = Analysis(
    (
        Layer("calm_share", "1", "share of time in spells at or below the limit", _AXES),
        Layer("storm_share", "1", "share of time in spells above the limit", _AXES),
        Layer("window_wait", "h", "mean wait for a calm spell; NaN if there never is one", _AXES),
    ),
    _windows,
    group="windows",
)
