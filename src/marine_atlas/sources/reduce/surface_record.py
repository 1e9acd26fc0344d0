"""A record of the sea surface, as a spectrum for each half hour, by Welch's method."""

from itertools import pairwise

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats, Times
from marine_atlas.errors import InputError
from marine_atlas.sources.lazy import Slices, lazy_variable
from marine_atlas.sources.quality.fields import CHECKED, Field
from marine_atlas.sources.quality.fills_and_ranges import worst_mark
from marine_atlas.sources.variable import Variable

SPECTRUM = "spectrum of the elevation"

_RECORD_SECONDS = 1800
# Below this lie tide and drift, which the negative moments would magnify.
_USUAL_HERTZ = (0.025, 1.0)


class NotWavesError(InputError):
    """The elevation is sampled too slowly to show waves, as a tide gauge's is."""


def welch_spectra(surface: Field, times: Times, segment_seconds: float) -> dict[str, Variable]:
    """The spectra with their axes, from a field that has time first.

    A gap ends a record. One with a missing sample, or shorter than two segments, is lost.
    """
    from scipy.signal import welch  # slow to import, and seldom needed

    rate, records = _records(times, surface.name, segment_seconds)
    segment = round(segment_seconds * rate)
    frequency = np.fft.rfftfreq(segment, 1 / rate)
    others = {str(dim): surface.variable.sizes[dim] for dim in surface.dims[1:]}

    def spectrum(record: slice, at: Slices) -> Floats:
        values = np.moveaxis(surface.read((record, *(at[dim] for dim in others))), 0, -1)
        is_whole = np.isfinite(values).all(axis=-1, keepdims=True)
        density = welch(
            np.where(is_whole, values, 0).astype(float), rate, nperseg=segment, detrend="linear"
        )[1]
        mark = worst_mark(values)[..., None]
        return np.where(is_whole, density, np.where(mark, mark, np.nan))[..., at["frequency"]]

    spectra = lazy_variable(
        {"record": len(records), **others, "frequency": frequency.size},
        lambda at: np.stack([spectrum(record, at) for record in records[at["record"]]]),
        {"units": "m2 s", "frequency_range": _USUAL_HERTZ, CHECKED: 1},
        inputs=surface.inputs,
    )
    return {
        SPECTRUM: spectra,
        "time": xr.Variable("record", times[[one.start for one in records]], {"in_utc": 1}),
        "frequency": xr.Variable("frequency", frequency, {"units": "Hz"}),
    }


def _records(times: Times, name: str, segment_seconds: float) -> tuple[float, list[slice]]:
    seconds = (times - times[0]) / np.timedelta64(1, "s")
    steps = np.diff(seconds)
    usual = np.median(steps) if steps.size else np.nan
    if not 0 < usual <= 1 or not (steps > 0).all():
        raise NotWavesError(
            f"'{name}' must be sampled at 1 Hz or faster, at rising times, to give wave spectra. "
            "If times are cut to whole seconds, save them with their fractions; if it is a tide "
            "gauge, read it under [tide]."
        )
    rate = 1 / steps[steps < 1.5 * usual].mean()
    breaks = [0, *np.flatnonzero(steps >= 1.5 * usual) + 1, times.size]
    length = round(max(_RECORD_SECONDS, 2 * segment_seconds) * rate)
    pieces = (
        slice(start, min(start + length, stop))
        for first, stop in pairwise(breaks)
        for start in range(first, stop, length)
    )
    records = [
        piece for piece in pieces if piece.stop - piece.start >= round(2 * segment_seconds * rate)
    ]
    if not records:
        raise InputError(
            f"'{name}' has no unbroken stretch of {2 * segment_seconds:g} s. Shorten Welch's "
            "segments, such as welch_seconds = 128."
        )
    return rate, records
