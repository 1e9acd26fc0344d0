"""A current profiler's record, checked and averaged as IEC TS 62600-201 asks."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats, Integers, Times, ratio
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns import sources as concerns
from marine_atlas.findings.model import Finding
from marine_atlas.sources.describe.heights import Bins
from marine_atlas.sources.quality.fields import CHECKED, Field
from marine_atlas.sources.quality.fills_and_ranges import (
    FILL,
    IMPOSSIBLE,
    in_range,
    known_depths,
    worst_mark,
)
from marine_atlas.sources.roles import LAYERED, ROLES
from marine_atlas.sources.variable import Variable

BIN = "ensemble_bin"
# Turbulence in every bin, beside the roles that hold it at one.
BY_BIN = {"turbulence_intensity": "_intensity_by_bin", "turbulent_energy": "_energy_by_bin"}

_ENSEMBLE = np.timedelta64(10, "m")
_MOST_REJECTED = 0.05
_MOST_TURBULENT_STEP = np.timedelta64(2, "s")
_SLACK_SPEED = 0.5
_STEPS_AT_ONCE = 20_000
_COLUMN_SHARES = (np.arange(400) + 0.5) / 400


class _Sums(NamedTuple):
    """Over the accepted samples, as (ensemble, bin). `clock` is minutes into the ensemble."""

    samples: Floats
    east: Floats
    north: Floats
    speed: Floats
    square: Floats
    clock: Floats
    clock_square: Floats
    clock_by_speed: Floats

    def variance(self, count: Floats) -> Floats:
        """About a straight line, for the tide itself changes by up to 0.3 m/s in ten minutes."""
        speed, clock = self.speed / count, self.clock / count
        shared = self.clock_by_speed / count - clock * speed
        trend = np.nan_to_num(ratio(shared**2, self.clock_square / count - clock**2))
        return np.maximum(self.square / count - speed**2 - trend, 0)


def ensemble_means(
    currents: tuple[Field, Field],
    times: Times,
    bins: Bins,
    depth: Field | float | None,
    hub_height: float | None,
) -> tuple[dict[str, Variable], list[Finding]]:
    """Ten-minute means in the bins that pass, their depth mean, and turbulence at hub height.

    The fields are (time, bin). Each variable is named for its role.
    """
    from marine_atlas.science.tide.vertical import at_heights

    step = np.median(np.diff(np.sort(times)))
    stamps = times if step >= _ENSEMBLE else times - (times - np.datetime64(0, "s")) % _ENSEMBLE
    starts, ensemble, pings = np.unique(stamps, return_inverse=True, return_counts=True)
    findings = [concerns.PROFILER_AT_SURFACE()] * (bins.height is None)
    measured = _water_depth(depth, times.size)
    water = _bridged(measured, times, findings)
    minutes = (times - stamps) / np.timedelta64(1, "m")
    sums, marks, heard = _accepted(currents, bins, water, ensemble, minutes)

    kept = sums.samples.sum(axis=0) >= (1 - _MOST_REJECTED) * max(heard, 1)
    if not kept.any():
        raise InputError(
            "Every bin of the profiler has over 5 % of its samples rejected. Check depth, units "
            "and flags."
        )
    if not kept.all():
        said = f"{np.sum(~kept)} of {kept.size} bins have over 5 % rejected, and are dropped."
        findings.append(concerns.DROPPED_BINS(said))
    count = np.where((sums.samples >= np.median(pings) / 2) & kept, sums.samples, np.nan)
    water = np.bincount(ensemble, water) / pings
    heights, mean_water = bins.above_bed(water), water.mean()
    made: dict[str, Any] = {"u_layers": sums.east / count, "v_layers": sums.north / count}
    for role in "uv":
        column = at_heights(made[f"{role}_layers"], heights, np.outer(water, _COLUMN_SHARES))
        mean = column.mean(axis=1)
        made[role] = np.where(np.isnan(mean) & (marks != 0), marks, mean)
    if water.std() > 1e-6:
        is_measured = np.bincount(ensemble, np.isfinite(measured)) > 0
        made["level"] = np.where(is_measured, water - mean_water, np.nan)
    by_bin = {}
    if step <= _MOST_TURBULENT_STEP:
        usual = heights.mean(axis=0)
        at = np.where(kept, np.abs(usual - (hub_height or mean_water / 2)), np.inf).argmin()
        mean, variance = sums.speed / count, sums.variance(count)
        moving = np.where(mean > _SLACK_SPEED, mean, np.nan)
        for role, own in zip(BY_BIN, (np.sqrt(variance) / moving, 1.5 * variance), strict=True):
            made[role], by_bin[BY_BIN[role]] = own[:, at], xr.Variable(("_ensemble", BIN), own)
        said = (
            f"Turbulence is from the bin at {usual[at]:.4g} m, and includes the instrument's noise."
        )
        findings.append(concerns.TURBULENCE_WITH_NOISE(said))

    def variable(name: str, values: Floats) -> Variable:
        role = ROLES["tide"][LAYERED.get(name, name)]
        dims, attrs = (
            ("_ensemble", BIN)[: values.ndim],
            {"units": role.units, CHECKED: 1},
        )
        inputs = (*currents[0].inputs, *currents[1].inputs)
        return xr.Variable(dims, in_range(values, role), attrs, {"inputs": inputs})

    middles = np.bincount(ensemble, (times - stamps) / np.timedelta64(1, "ms")) / pings
    return {
        "time": xr.Variable("_ensemble", starts + middles.astype("timedelta64[ms]"), {"in_utc": 1}),
        BIN: bins.as_axis(BIN),
        **by_bin,
        "depth": xr.Variable((), mean_water, {"units": "m", CHECKED: 1}),
        **{name: variable(name, values) for name, values in made.items()},
    }, findings


def _water_depth(depth: Field | float | None, steps: int) -> Floats:
    if not isinstance(depth, Field):
        return np.full(steps, depth or np.nan)
    depths = known_depths(replace(depth, dtype=np.float64).read())
    return np.broadcast_to(np.fmax.reduce(depths, axis=1), steps)


def _bridged(water: Floats, times: Times, findings: list[Finding]) -> Floats:
    """A ping is not lost with its depth, which changes slowly."""
    known = np.flatnonzero(np.isfinite(water))
    if not known.size:
        raise InputError(
            "A profiler's depth mean needs the water's depth. Add it in metres, such as depth = 40."
        )
    if known.size == water.size:
        return water
    said = f"The depth of water is missing at {water.size - known.size:,} of {water.size:,} times"
    findings.append(concerns.PROFILER_DEPTH_GAPS(f"{said}, and is bridged to place the bins."))
    known, clock = known[np.argsort(times[known])], times.astype(np.int64)
    return np.where(np.isfinite(water), water, np.interp(clock, clock[known], water[known]))


def _accepted(
    currents: tuple[Field, Field], bins: Bins, water: Floats, ensemble: Integers, minutes: Floats
) -> tuple[_Sums, Floats, int]:
    """The sums, each ensemble's worst mark, and how many pings were not lost or flagged whole."""
    totals = np.zeros((len(_Sums._fields), ensemble.max() + 1, bins.offsets.size))
    marks, heard = np.zeros(ensemble.size, np.float32), 0
    for start in range(0, ensemble.size, _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        east, north = (field.read((some,)).astype(float) for field in currents)
        marks[some] = worst_mark(np.hstack([east, north]))
        good = np.isfinite(east) & np.isfinite(north)
        heard += np.sum(good.any(axis=1) | (marks[some] == IMPOSSIBLE))
        good &= bins.are_clear(water[some])
        east, north = np.where(good, east, 0), np.where(good, north, 0)
        speed, clock = np.hypot(east, north), good * minutes[some, None]
        terms = good, east, north, speed, speed**2, clock, clock**2, clock * speed
        for total, values in zip(totals, terms, strict=True):
            np.add.at(total, ensemble[some], values)
    worst = np.zeros(totals.shape[1], np.float32)
    for mark in (FILL, IMPOSSIBLE):
        worst[ensemble[marks == mark]] = mark
    return _Sums(*totals), worst, heard
