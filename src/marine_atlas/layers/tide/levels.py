"""Water levels: as recorded, as constituents, and as datums."""

import numpy as np

from marine_atlas.arrays import Array, ratio
from marine_atlas.layers.declaration import Analysis, Layer
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tide.constituents import CONSTITUENT, harmonic_method, lacks_harmonics
from marine_atlas.layers.tide.flow import harmonics, year_basis
from marine_atlas.science.tide.cycle import astronomical_extremes
from marine_atlas.science.tide.ellipses import greenwich_phase
from marine_atlas.science.tide.peaks import mean_high_and_low_water

_DATUMS = {
    "hat": "highest astronomical tide",
    "mhws": "mean high water springs",
    "mhw": "mean high water",
    "mhwn": "mean high water neaps",
    "mlwn": "mean low water neaps",
    "mlw": "mean low water",
    "mlws": "mean low water springs",
    "lat": "lowest astronomical tide",
}
_RANGES = {
    "astronomical": ("hat", "lat"),
    "spring": ("mhws", "mlws"),
    "mean": ("mhw", "mlw"),
    "neap": ("mhwn", "mlwn"),
}


def lacks_level(setting: Setting) -> str | None:
    return None if "level" in setting.roles else "the source has no water level"


def _lacking(setting: Setting) -> str | None:
    return lacks_level(setting) or lacks_harmonics(setting)


def _recorded(series: Series) -> dict[str, Array]:
    level = series.monthly("level")
    return {"level_mean": level.time_mean, "level_min": level.minimum, "level_max": level.maximum}


def _constituents(series: Series) -> dict[str, Array]:
    found = series.once(harmonics)
    level = found.tides["level"]
    k1, o1, m2, s2 = (np.abs(level.amplitude(name)) for name in ("K1", "O1", "M2", "S2"))
    return {
        "level_amplitude": np.abs(level.amplitudes),
        "level_phase": greenwich_phase(level.amplitudes),
        "form_factor": ratio(k1 + o1, m2 + s2),
        "level_variance_explained": found.explained("level"),
    }


def _datums(series: Series) -> dict[str, Array]:
    level = series.once(harmonics).tides["level"]
    m2, s2 = (np.abs(level.amplitude(name)) for name in ("M2", "S2"))
    datums = {}
    datums["hat"], datums["lat"] = astronomical_extremes(level, series.latitude)
    datums["mhw"], datums["mlw"] = mean_high_and_low_water(
        level.predict(year_basis(series)), level.mean
    )
    datums["mhws"], datums["mlws"] = level.mean + m2 + s2, level.mean - m2 - s2
    datums["mhwn"], datums["mlwn"] = level.mean + abs(m2 - s2), level.mean - abs(m2 - s2)
    ranges = {f"range_{name}": datums[high] - datums[low] for name, (high, low) in _RANGES.items()}
    return {f"level_{name}": values for name, values in datums.items()} | ranges


LEVELS = (
    Analysis(
        (
            Layer("level_mean", "m", "mean recorded level while wet, on the source's datum"),
            Layer("level_min", "m", "lowest recorded level while wet, on the source's datum"),
            Layer("level_max", "m", "highest recorded level, on the source's datum"),
        ),
        _recorded,
        lacking=lambda setting: "" if setting.holds_constituents else lacks_level(setting),
    ),
    Analysis(
        (
            Layer("level_amplitude", "m", "amplitude of the level", (CONSTITUENT,)),
            Layer("level_phase", "degree", "Greenwich phase lag of the level", (CONSTITUENT,)),
            Layer("form_factor", "1", "(K1 + O1) / (M2 + S2)"),
            Layer(
                "level_variance_explained",
                "1",
                "share of the level's variance that the tide explains",
            ),
        ),
        _constituents,
        group="harmonics",
        lacking=_lacking,
        method=harmonic_method,
    ),
    Analysis(
        (
            *(
                Layer(f"level_{name}", "m", f"{meaning}, on the source's datum")
                for name, meaning in _DATUMS.items()
            ),
            *(
                Layer(f"range_{name}", "m", f"{high.upper()} - {low.upper()}")
                for name, (high, low) in _RANGES.items()
            ),
        ),
        _datums,
        group="datums",
        lacking=_lacking,
        method=harmonic_method,
    ),
)
