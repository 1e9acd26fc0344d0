"""Time under ice, or dry, as time with no waves. A source's series hold NaN there."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Array, Booleans, Floats, ratio
from marine_atlas.layers.declaration import Compute
from marine_atlas.layers.series import Series
from marine_atlas.samples import Quality, has_marks
from marine_atlas.science.monthly import by_calendar_month, monthly

# No sea freezes nearer the equator.
_LEAST_LATITUDE = 35
# January to April, and July to October: the most and the least ice in the north.
_SEASONS = (slice(0, 4), slice(6, 10))
_SUSPECT_WINTER_SHARE = 0.05


class Ice(NamedTuple):
    """`quality` marks the blanks that are ice too. `is_suspected` where others may well be."""

    quality: Array
    is_suspected: Booleans


def ice(series: Series) -> Ice:
    """A blank is a sample that the source gives as missing, with no reason."""
    setting, nowhere = series.setting, np.zeros(len(series.quality), bool)
    asked = setting.wave.missing_is_ice
    if asked is False or series.monthly("hm0").count.sum() == series.hm0.size:
        return Ice(series.quality, nowhere)
    is_blank = np.isnan(series.hm0) & (series.quality == 0)
    if not asked:
        excess = _winter_excess(series, is_blank)
        if not setting.blanks_ice:
            return Ice(series.quality, excess > _SUSPECT_WINTER_SHARE)
        is_blank &= (excess > 0)[:, None]
    return Ice(np.where(is_blank, np.uint8(Quality.ICE), series.quality), nowhere)


def waveless(series: Series) -> Booleans | None:
    """The samples that are iced or dry, if there are any."""
    quality = series.once(ice).quality
    marks = quality & np.uint8(Quality.ICE | Quality.DRY) if has_marks(quality) else None
    return marks > 0 if marks is not None and marks.any() else None


def waveless_hours(series: Series) -> Floats:
    """As (cell, month of the record)."""
    return series.once(all_time).monthly("hm0").hours - series.monthly("hm0").hours


def all_time(series: Series) -> Series:
    """With a flat calm, which has no period and no direction, wherever there are no waves."""
    is_flat = series.once(waveless)
    if is_flat is None:
        return series
    values = {
        role: np.where(is_flat, np.float32(0 if role.endswith(("hm0", "power")) else np.nan), own)
        for role, own in series.values.items()
    }
    depth = series.depth
    if depth.shape == is_flat.shape:
        depth = np.where(is_flat, np.fmax.reduce(depth, axis=1, keepdims=True), depth)
    return Series(series.setting, values, series.once(ice).quality, depth, series.latitude)


def over_all_time(compute: Compute) -> Compute:
    def computed(series: Series) -> Mapping[str, Array]:
        return compute(series.once(all_time))

    return computed


def _winter_excess(series: Series, is_blank: Booleans) -> Floats:
    """The share of late winter that is blank, less that of late summer."""
    if abs(series.latitude) < _LEAST_LATITUDE:
        return np.zeros(len(is_blank))
    totals = monthly(is_blank.astype(np.float32), series.setting.sampling)
    blank, every = (
        by_calendar_month(own, totals.sampling) for own in (totals.integral, totals.hours)
    )
    early, late = (ratio(blank[:, own].sum(axis=1), every[:, own].sum(axis=1)) for own in _SEASONS)
    return np.asarray((early - late) * np.sign(series.latitude))
