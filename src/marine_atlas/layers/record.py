"""How complete each cell's record is, and what quality control did to it."""

from enum import IntFlag

import numpy as np

from marine_atlas.arrays import Array
from marine_atlas.layers.declaration import Analysis, Layer, count_layer, flag_layer
from marine_atlas.layers.series import Series
from marine_atlas.layers.wave import ice
from marine_atlas.samples import Quality, has_marks
from marine_atlas.science.wave.breaking import HEIGHT_OVER_DEPTH

LEAST_COVERAGE = 0.9
_HALF_A_MONTH_HOURS = 14 * 24


class DataStatus(IntFlag):
    """These values are stored: never renumber them."""

    LOW_COVERAGE = 1
    MONTHS_MISSING = 2
    SEA_ICE = 4
    DEPTH_MISSING = 8
    NO_WAVES_AT_TIMES = 16
    WINTER_GAPS = 32
    TOO_HIGH_FOR_DEPTH = 64


def _record(series: Series) -> dict[str, Array]:
    setting = series.setting
    if setting.holds_constituents:
        none = np.zeros(len(series.quality), int)
        counts = {f"{flag.name}_count".lower(): none for flag in Quality}
        steps = none + setting.sampling.times.size
        return {**counts, "sample_count": steps, "coverage": none + 1, "data_status": none}
    whole = series.monthly(setting.leading)
    layers: dict[str, Array] = {"sample_count": whole.count.sum(axis=1), "coverage": whole.coverage}
    if setting.spec.kind == "wave":
        layers |= _quality_counts(series, series.once(ice.ice).quality)
        return layers | {"data_status": _wave_status(series, layers)}
    status = DataStatus.LOW_COVERAGE * (whole.coverage < LEAST_COVERAGE)
    return layers | _quality_counts(series, series.quality) | {"data_status": status}


def _wave_status(series: Series, counts: dict[str, Array]) -> Array:
    """Time under ice or dry is known, and so leaves no hole in the year."""
    setting, deepest = series.setting, np.fmax.reduce(series.depth, axis=1)
    known = series.once(ice.all_time).monthly(setting.leading)
    has_a_thin_month = known.has_every_month & (known.least_month_hours < _HALF_A_MONTH_HOURS)
    needs_depth = bool(setting.has_depth and setting.period and "power" not in setting.roles)
    doubts = {
        DataStatus.LOW_COVERAGE: (known.coverage < LEAST_COVERAGE) | has_a_thin_month,
        DataStatus.MONTHS_MISSING: ~known.has_every_month,
        DataStatus.SEA_ICE: counts["ice_count"] > 0,
        DataStatus.DEPTH_MISSING: needs_depth & ~(deepest > 0),
        DataStatus.NO_WAVES_AT_TIMES: counts["ice_count"] + counts["dry_count"] > 0,
        DataStatus.WINTER_GAPS: series.once(ice.ice).is_suspected,
        DataStatus.TOO_HIGH_FOR_DEPTH: (deepest > 0)
        & (series.monthly("hm0").maximum > HEIGHT_OVER_DEPTH * deepest),
    }
    return np.asarray(sum(int(flag) * doubted for flag, doubted in doubts.items()))


def _quality_counts(series: Series, quality: Array) -> dict[str, Array]:
    if not has_marks(quality):
        return {f"{flag.name}_count".lower(): np.zeros(len(quality), int) for flag in Quality}
    # An ingested hindcast also marks faults in variables that this build does not use.
    lost = np.isnan(getattr(series, series.setting.leading))
    quality = np.where(lost, quality, quality & np.uint8(~(Quality.FILL | Quality.IMPOSSIBLE)))
    return {
        f"{flag.name}_count".lower(): np.count_nonzero(quality & np.uint8(flag), axis=1)
        for flag in Quality
    }


def _depth(series: Series) -> dict[str, Array]:
    known = np.isfinite(series.depth)
    total = np.where(known, series.depth, 0).sum(axis=1, dtype=float)
    return {"depth": total / np.where(known.any(axis=1), known.sum(axis=1), np.nan)}


RECORD = Analysis(
    (
        count_layer("sample_count", "number of whole samples"),
        Layer("coverage", "1", "share of the record's time span that has whole samples"),
        flag_layer("data_status", "doubts about the cell's record", DataStatus),
        count_layer("fill_count", "samples masked as undeclared fill values or flagged bad"),
        count_layer("impossible_count", "samples masked as physically impossible"),
        count_layer("dry_count", "samples at which the cell was dry"),
        count_layer("ice_count", "samples masked as under sea ice"),
        count_layer("conflict_count", "repeated times at which the source disagreed with itself"),
    ),
    _record,
)

DEPTH = Analysis(
    (Layer("depth", "m", "water depth", standard_name="sea_floor_depth_below_sea_surface"),),
    _depth,
    lacking=lambda setting: None if setting.has_depth else "the source has no depth",
)
