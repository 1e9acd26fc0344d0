"""How complete each cell's record is, and what quality control did to it."""

from enum import IntFlag

import numpy as np

from marine_atlas.arrays import Array
from marine_atlas.layers.declaration import Analysis, Layer, count_layer, flag_layer
from marine_atlas.layers.series import Series
from marine_atlas.samples import Quality

LEAST_COVERAGE = 0.9


class DataStatus(IntFlag):
    """These values are stored: never renumber them."""

    LOW_COVERAGE = 1
    MONTHS_MISSING = 2
    SEA_ICE = 4
    DEPTH_MISSING = 8


def _record(series: Series) -> dict[str, Array]:
    setting = series.setting
    if setting.holds_constituents:
        none = np.zeros(len(series.quality), int)
        counts = {f"{flag.name}_count".lower(): none for flag in Quality}
        steps = none + setting.sampling.times.size
        return {**counts, "sample_count": steps, "coverage": none + 1, "data_status": none}
    whole = series.monthly(setting.leading)
    layers: dict[str, Array] = {"sample_count": whole.count.sum(axis=1), "coverage": whole.coverage}
    layers |= _quality_counts(series)
    status = DataStatus.LOW_COVERAGE * (whole.coverage < LEAST_COVERAGE)
    if setting.spec.kind == "wave":
        status |= DataStatus.MONTHS_MISSING * ~whole.has_every_month
        status |= DataStatus.SEA_ICE * (layers["ice_count"] > 0)
        if setting.has_depth and setting.period and "power" not in setting.roles:
            status |= DataStatus.DEPTH_MISSING * ~(series.depth > 0).any(axis=1)
    return layers | {"data_status": status}


def _quality_counts(series: Series) -> dict[str, Array]:
    quality = series.quality
    if not quality.any():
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
