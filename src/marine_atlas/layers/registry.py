"""Every analysis, and running those that a source supports."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.devices.device import Device
from marine_atlas.layers import record
from marine_atlas.layers.calibration import CALIBRATION, calibrated
from marine_atlas.layers.declaration import Analysis, Layer
from marine_atlas.layers.devices.record_days import RECORD_DAYS
from marine_atlas.layers.devices.yields import NODAL_UNCERTAINTY, YIELDS
from marine_atlas.layers.operations import OPERATIONS
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tide.analyses import TIDAL_ANALYSES
from marine_atlas.layers.wave import means
from marine_atlas.layers.wave.by_direction import BY_DIRECTION
from marine_atlas.layers.wave.extremes import EXTREMES
from marine_atlas.layers.wave.nearshore import NEARSHORE
from marine_atlas.layers.wave.partitions import PARTITIONS
from marine_atlas.layers.wave.rose import ROSE
from marine_atlas.layers.wave.scatter import SCATTERS
from marine_atlas.layers.wave.spectral import SPECTRAL
from marine_atlas.layers.wave.statistics import STATISTICS
from marine_atlas.layers.wave.wind import WIND
from marine_atlas.layers.wave.windows import WINDOWS
from marine_atlas.recipe.groups import DEFAULT_GROUPS
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import Block, Kind, Quality, has_marks
from marine_atlas.science.tide.products import SERIES_AT_ONCE, rounded_up

ANALYSES: dict[Kind, tuple[Analysis, ...]] = {
    "wave": (
        *(means.HEIGHTS, means.PERIOD, means.POWER, record.DEPTH, record.RECORD, CALIBRATION),
        *(*SCATTERS, *STATISTICS, ROSE, WINDOWS, *SPECTRAL, *NEARSHORE, *EXTREMES, *YIELDS),
        *(*BY_DIRECTION, *WIND, *PARTITIONS, OPERATIONS),
    ),
    "tide": (
        *(*TIDAL_ANALYSES, record.DEPTH, record.RECORD, CALIBRATION),
        *(*YIELDS, NODAL_UNCERTAINTY, RECORD_DAYS, OPERATIONS),
    ),
}

# Cells are analysed a few at a time, so that derived series stay small and in cache.
_SAMPLES_AT_ONCE = 400_000
_RESULTS_AT_ONCE = 5_000_000
_LARGEST_KEPT_BYTES = 33_500_000
# A batch shares one latitude. Waves need it only for their winter, and so have wider bands.
_BAND_DEGREES = {"wave": 5, "tide": 1}
# For cells with no place on the Earth. It moves the nodal corrections by well under 1 %.
_USUAL_LATITUDE = 45.0


def chosen(spec: SourceSpec) -> list[Analysis]:
    return [one for one in ANALYSES[spec.kind] if one.group in (None, *spec.layers)]


def wanted_roles(spec: SourceSpec, devices: tuple[Device, ...] = ()) -> list[str]:
    roles = [role for analysis in chosen(spec) for role in analysis.wants]
    periods = [device.period for device in devices if device.period not in (None, "te")]
    return [*roles, *["direction"] * bool(devices), *map(str, periods)]


def supported(setting: Setting) -> list[Analysis]:
    return [one for one in chosen(setting.spec) if one.lacking(setting) is None]


def layers_of(setting: Setting) -> list[Layer]:
    return [layer for analysis in supported(setting) for layer in analysis.layers]


def _results_of(setting: Setting) -> list[Layer]:
    return [layer for one in supported(setting) for layer in (*one.layers, *one.kept)]


def absent_layers(setting: Setting) -> dict[str, str]:
    """Each layer that the source cannot support, with the reason."""
    return {
        layer.name: reason
        for analysis in chosen(setting.spec)
        if (reason := analysis.lacking(setting))
        for layer in analysis.layers
    }


def result_bytes(setting: Setting) -> int:
    """What one cell's layers take."""
    return sum(4 * int(np.prod(layer.shape(setting))) for layer in _results_of(setting))


def analyse(
    block: Block,
    depth: Floats | None,
    latitude: Floats | None,
    setting: Setting,
    longitude: Floats | None = None,
) -> tuple[Integers, dict[str, Array]]:
    """The flat indices of the block's sea cells, and each layer for those cells.

    Only a calibration needs the `longitude`.
    """
    steps = block.quality.shape[-1]
    values = {role: series.reshape(-1, steps) for role, series in block.values.items()}
    quality = block.quality.reshape(-1, steps)
    depths = np.full(len(quality), np.nan) if depth is None else depth
    depths = values.pop("depth", depths.astype(np.float32).reshape(-1, 1))
    width = _BAND_DEGREES[setting.spec.kind]
    bands = np.zeros(len(quality)) + (
        np.nan if latitude is None else (np.floor(latitude.ravel() / width) + 0.5) * width
    )
    bands = np.nan_to_num(bands, nan=_USUAL_LATITUDE)
    is_marked = has_marks(quality)
    quality = quality if is_marked else quality[:, :1]
    sea = _sea_cells(values, quality, setting)
    sea = sea[np.argsort(bands[sea], kind="stable")]
    results = {
        layer.name: np.empty((sea.size, *layer.shape(setting)), layer.dtype)
        for layer in _results_of(setting)
    }
    longest = max(steps, setting.tides.sampling.times.size if setting.tides else 0)
    samples = _SAMPLES_AT_ONCE * _batch_factor(setting, is_marked)
    cell_results = sum(math.prod(own.shape[1:]) for own in results.values())
    at_once = max(1, min(samples // longest, _RESULTS_AT_ONCE // cell_results))
    # Freeing one large block stops glibc from giving back each batch's memory, to fault it in anew.
    np.empty(_LARGEST_KEPT_BYTES, np.uint8)
    lon, lat = (
        np.full(len(quality), np.nan) if m is None else m.ravel() for m in (longitude, latitude)
    )
    analyses = supported(setting)
    for start, stop in _batches(bands[sea], at_once, SERIES_AT_ONCE if setting.tides else 1):
        whole = Series(setting, values, quality, depths, float(bands[sea[start]]))
        cells = sea[start:stop]
        series = calibrated(whole.of(cells), lon[cells], lat[cells])
        for analysis in analyses:
            for name, result in analysis.compute(series).items():
                if _can_stand_for(result, results[name]):
                    results[name] = result
                else:
                    results[name][start:stop] = result
        series.forget()
    return sea, results


def _can_stand_for(result: Array, room: Array) -> bool:
    """Large tables of all the cells are not worth copying."""
    is_alike = (result.shape, result.dtype) == (room.shape, room.dtype)
    return result.ndim > 2 and is_alike and result.flags.c_contiguous


def _batches(bands: Floats, most: int, multiple: int) -> Iterator[tuple[int, int]]:
    """Within each band, as few and as even as may be, and in multiples where those fit."""
    multiple = min(multiple, most)
    for start, stop in pairwise(np.flatnonzero(np.diff(bands, prepend=np.nan, append=np.nan))):
        count = math.ceil((stop - start) / (most - most % multiple))
        size = rounded_up(math.ceil((stop - start) / count), multiple)
        yield from pairwise([*range(start, stop, size), stop])


def _batch_factor(setting: Setting, is_marked: bool) -> int:
    """Larger batches share a tidal matrix, or Python's own time, but each array grows with them."""
    if setting.calibration:
        return 1
    if setting.tides:
        return 2 if setting.devices else 4 if setting.tides.predicts else 3
    if setting.spec.kind == "tide":
        return 1
    if set(setting.spec.layers) - set(DEFAULT_GROUPS["wave"]) or len(setting.roles) > 4:
        return 1
    # Under ice, or where it dries, every series is copied.
    may_close = is_marked or setting.blanks_ice or setting.wave.missing_is_ice
    return 2 if setting.devices else 8 if may_close else 20


def _sea_cells(values: dict[str, Floats], quality: Array, setting: Setting) -> Integers:
    """Land has no sample while wet. Impossible values are kept in view: they may be wrong units."""
    leading = values[setting.roles[0]]
    is_sea = np.isfinite(leading[:, 0])
    for cell in np.flatnonzero(~is_sea):
        is_sea[cell] = np.isfinite(leading[cell]).any()
    marks = np.bitwise_or.reduce(quality, axis=1)
    for cell in np.flatnonzero(marks & np.uint8(Quality.DRY)):
        is_sea[cell] = np.any(np.isfinite(leading[cell]) & (quality[cell] & Quality.DRY == 0))
    return np.flatnonzero(is_sea | (marks & np.uint8(Quality.IMPOSSIBLE) > 0))
