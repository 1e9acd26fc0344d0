"""Fits the records that `calibrate` names to a hindcast, as plain data that a manifest holds."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats, Times
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns import calibration as concerns
from marine_atlas.findings.concerns.validation import COARSE_TIDE, RECORD_LEFT_OUT
from marine_atlas.findings.model import Finding
from marine_atlas.grid.sphere import on_the_sphere
from marine_atlas.layers.anchors import Calibration
from marine_atlas.layers.calibration import typical_of
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import PERIODS
from marine_atlas.science.calibration import KNOTS, Pairs, fit_curve, judge
from marine_atlas.science.resampling import nearest_samples
from marine_atlas.sources.merge.roles_to_read import roles_to_analyse
from marine_atlas.sources.merge.source import Source
from marine_atlas.sources.tracks import Track
from marine_atlas.studies.cell_series import CellRecord, Origin
from marine_atlas.studies.validation.constants import INSTRUMENT_ERROR
from marine_atlas.studies.validation.pairing import paired
from marine_atlas.studies.validation.records import Station, open_records
from marine_atlas.studies.validation.tides import shared
from marine_atlas.studies.validation.tracks import Surroundings, along_track, centre_of, km_from

_NAMES = {"hm0": "Hm0", "period": "the period", "speed": "speed"}

_REACH_KM = {"wave": 200.0, "tide": 10.0}
_LEAST_DAYS, _LEAST_SPAN_DAYS, _LEAST_TIDAL_DAYS = 30, 84, 15
_TIDAL_BLOCK_DAYS = 3
_DAYS_OF_A_REGION = 150
_MONTHS_OF_A_YEAR = 10
_LEAST_CORRELATION = 0.4
_LARGE = 1.3
# Heights this many times off the model's, and speeds over the record's own top, are faults.
_WILD, _FASTEST = 4, 2
_SHARES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999)

Fit = dict[str, Any]


@dataclass(frozen=True)
class _Matched:
    """What one record shares with the hindcast. `values` and `periods` are (model, measured).

    `compared` is the period that was measured. The curve is read at it over `scale`.
    """

    name: str
    position: tuple[float, float] | None
    radius_km: float
    typical: float
    times: Times
    values: Floats
    findings: Sequence[Finding]
    periods: Floats | None = None
    compared: str | None = None
    scale: float = 1.0
    is_flat: bool = False


def fit_calibration(
    records: Sequence[SourceSpec], origin: Origin, source: Source
) -> tuple[Calibration, list[Finding]]:
    """`source` is the hindcast as `origin` opens it."""
    kind, roles = source.spec.kind, roles_to_analyse(source)
    if kind == "tide" and not {"u", "speed"} & set(roles):
        raise InputError("`calibrate` corrects currents, and the hindcast has none. Remove it.")
    period = next((role for role in roles[1:2] if role in PERIODS), None)
    stored: list[dict[str, Any]] = []
    findings: list[Finding] = []
    for own in _matches(records, origin, source, period, findings):
        if any(record["name"] == own.name for record in stored):
            own = replace(own, name=f"{own.name} ({len(stored) + 1})")
        record, found = _fitted(own, kind == "tide")
        stored.append(record)
        findings += [one.about(f"calibrate, {own.name}") for one in (*own.findings, *found)]
    if period and not any("period" in record["fits"] for record in stored):
        findings.append(concerns.PERIOD_NOT_CALIBRATED())
    if source.statics.has_spectra:
        findings.append(concerns.SPECTRA_NOT_CALIBRATED())
    whole = {"reach_km": _REACH_KM[kind], "period": period, "knots": _plain(KNOTS)}
    return Calibration.of(whole | {"records": stored}), findings


def _matches(
    records: Sequence[SourceSpec],
    origin: Origin,
    source: Source,
    period: str | None,
    findings: list[Finding],
) -> Iterator[_Matched]:
    """A source of many stations needs only one that serves. The rest are added to `findings`."""
    whole, tracks = source, []
    # Tracks circle the Earth, and a hindcast may, but only those near the atlas bear on it.
    near = Surroundings(source.statics.grid, _REACH_KM["wave"])
    # A record outside the atlas's box or period still shows the hindcast's error.
    if origin.bbox or origin.period:
        with suppress(InputError):
            whole = replace(origin, bbox=None, period=None).open()
    for spec in records:
        try:
            opened = open_records(spec, origin.folder, near.part_of)
        except InputError as fault:
            raise InputError(f"In `calibrate`: {fault}") from None
        if isinstance(opened, Track):
            tracks.append(opened)
            continue
        faults = []
        for station in opened:
            try:
                yield _at_station(station, whole, origin, period)
            except InputError as fault:
                faults.append(f"Cannot calibrate with {station.name}. {fault}")
        if len(faults) == len(opened):
            raise InputError(faults[0])
        findings += map(RECORD_LEFT_OUT, faults)
    if tracks:
        track = Track.joined(tracks)
        try:
            yield from _along(track, whole)
        except InputError as fault:
            raise InputError(f"Cannot calibrate with {track.name}. {fault}") from None


def _at_station(station: Station, hindcast: Source, origin: Origin, period: str | None) -> _Matched:
    model, record = station.cell_of(hindcast, origin), station.series(origin.constants)
    known = (station.name, station.position, 0.0, float(typical_of(model.series)[0]))
    if hindcast.spec.kind == "tide":
        pairs, doubts = paired(model, record)
        if not record.series.setting.has_currents:
            raise InputError("It has no currents, and only they are corrected.")
        for doubt in (one for one in doubts if one.code == COARSE_TIDE.code):
            raise InputError(doubt.text)
        times, speeds = shared(pairs, "speed")
        _check_overlap(times, record.source.times, hindcast)
        # Constituents can only be scaled as a whole.
        is_flat = bool(hindcast.constituents)
        return _Matched(*known, times, speeds[::-1], [*record.findings, *doubts], is_flat=is_flat)
    # No sample is interpolated, since that would damp the very storms that are being matched.
    sampled = [np.flatnonzero(np.isfinite(own.series.hm0[0])) for own in (model, record)]
    near = nearest_samples(hindcast.times[sampled[0]], record.source.times[sampled[1]])
    at = sampled[0][near[0]], sampled[1][near[1]]
    _check_overlap(times := hindcast.times[at[0]], record.source.times, hindcast)
    heights = np.array([model.series.hm0[0, at[0]], record.series.hm0[0, at[1]]], float)
    matched = _Matched(*known, times, heights, record.findings)
    return _with_periods(matched, model, record, period, at) if period else matched


def _with_periods(
    matched: _Matched, model: CellRecord, record: CellRecord, period: str, at: tuple[Array, Array]
) -> _Matched:
    """The hindcast's own period, or else Te against its estimate, or else any that both have."""
    modelled, measured = (
        {role: own[0, steps] for role, own in side.series.values.items() if role in PERIODS}
        for side, steps in zip((model, record), at, strict=True)
    )
    if "te" not in modelled:
        modelled["te"] = model.series.te[0, at[0]]
    for role in (role for role in (period, *PERIODS) if role in modelled and role in measured):
        periods = np.array([modelled[role], measured[role]], float)
        if not _shortfall(matched.times[np.isfinite(periods).all(axis=0)], False):
            is_estimate = role == "te" != period
            scale = model.series.setting.te_factor if is_estimate else 1.0
            # Another period's quantiles say nothing of this one's, and so give one factor.
            is_flat = role != period and not is_estimate
            told = [concerns.OTHER_PERIOD_CALIBRATED()] * (role != period)
            findings = [*matched.findings, *told]
            matched = replace(matched, periods=periods, compared=role, scale=scale)
            return replace(matched, is_flat=is_flat, findings=findings)
    return matched


def _along(track: Track, hindcast: Source) -> Iterator[_Matched]:
    model = along_track(hindcast, track, is_nearest_step=True)[0]
    if not np.isfinite(model).any():
        raise InputError(
            "No sample lies over the hindcast's sea, in its period and within "
            f"{_REACH_KM['wave']:g} km of the atlas. Check the tracks' area and dates."
        )
    _check_overlap(track.times[np.isfinite(model)], track.times, hindcast)
    regions = list(_regions(track, np.flatnonzero(np.isfinite(model))))
    for number, at in enumerate(regions, 1):
        own, typical = track.only(at), float(np.sqrt(np.mean(model[at] ** 2)))
        name = f"{track.name}, region {number}" if regions[1:] else track.name
        radius = float(np.quantile(km_from(own, *(centre := centre_of(own))), 0.5))
        heights, told = np.array([model[at], own.hm0]), track.findings * (number == 1)
        yield _Matched(name, centre, radius, typical, own.times, heights, told)


def _regions(track: Track, at: Array) -> Iterator[Array]:
    """Halves the tracks across their longest side, while both halves have passes enough."""
    points = on_the_sphere(track.lon[at], track.lat[at])
    points -= points.mean(axis=0)
    along = points @ np.linalg.eigh(points.T @ points)[1][:, -1]
    halves = at[along < np.median(along)], at[along >= np.median(along)]
    if np.ptp(along) > _REACH_KM["wave"] and all(
        _days_of(track.times[half]) >= _DAYS_OF_A_REGION for half in halves
    ):
        for half in halves:
            yield from _regions(track, half)
    else:
        yield at


def _days_of(times: Times) -> int:
    return np.unique(times.astype("M8[D]")).size


def _shortfall(times: Times, is_tide: bool) -> str | None:
    """What a fit needs, if these times are too few for it."""
    days = _days_of(times)
    if is_tide:
        is_enough = days >= _LEAST_TIDAL_DAYS
        return None if is_enough else f"{_LEAST_TIDAL_DAYS} days, to hold springs and neaps"
    if (
        days >= _LEAST_DAYS
        and np.ptp(times) >= np.timedelta64(_LEAST_SPAN_DAYS, "D")
        and np.unique(times.astype("M8[M]")).size > 2
    ):
        return None
    return f"{_LEAST_DAYS} days, spread over three months or more, so that some can be held out"


def _check_overlap(times: Times, own: Times, hindcast: Source) -> None:
    if not (needed := _shortfall(times, hindcast.spec.kind == "tide")):
        return
    spans = [" to ".join(map(str, ends[[0, -1]].astype("M8[D]"))) for ends in (own, hindcast.times)]
    raise InputError(
        f"Its overlap with the hindcast is too short: the record ({spans[0]}) and the hindcast"
        f"{f' ({spans[1]})' * (not hindcast.constituents)} share samples on {_days_of(times)} "
        f"days, and a fit needs {needed}. Give a longer record, or take this one out of "
        "`calibrate`; `validate` can still compare it."
    )


def _fitted(matched: _Matched, is_tide: bool) -> tuple[Fit, list[Finding]]:
    times, (model, measured), findings = matched.times, matched.values, []
    days = times.astype("M8[D]").astype(np.int64)
    months = times.astype("M8[M]").astype(np.int64)
    is_tame = _is_tame(model, measured, is_tide)
    if wild := np.count_nonzero(~is_tame):
        said = f"Left out {wild:,} of {times.size:,} samples, which are far off the hindcast's."
        findings.append(concerns.WILD_PAIRS(said))
    if is_tide:
        pairs = Pairs(model, measured, days, (days - days[0]) // _TIDAL_BLOCK_DAYS, 3)
        fits = {"speed": _fit(pairs.only(is_tame), matched.is_flat)}
    else:
        fits = {"hm0": _fit(Pairs(model, measured, days, months, 2).only(is_tame))}
        if matched.periods is not None and fits["hm0"]["follows"]:
            factors = (
                np.interp(model, KNOTS, fits["hm0"]["factors"]) if fits["hm0"]["applied"] else 1
            )
            heights = np.array([model * factors, measured])
            periods = matched.periods / matched.scale
            pairs = Pairs(periods[0], periods[1], days, months, 1, heights)
            pairs = pairs.only(is_tame & np.isfinite(matched.periods).all(axis=0))
            fits["period"] = _fit(pairs, matched.is_flat, matched.scale)
            fits["period"] |= {"compared": matched.compared, "scale": matched.scale}
    seasons = np.unique(months % 12).size
    if not is_tide and seasons < _MONTHS_OF_A_YEAR and any(f["applied"] for f in fits.values()):
        said = f"The correction rests on {seasons} of the year's months, and is applied to all."
        findings.append(concerns.CALIBRATION_LACKS_SEASONS(said))
    findings += [one for quantity, fit in fits.items() for one in _findings(_NAMES[quantity], fit)]
    return {
        "name": matched.name,
        "position": matched.position and list(matched.position),
        "radius_km": round(matched.radius_km, 1),
        "typical": matched.typical,
        "shared": [f"{end}Z" for end in (times.min(), times.max())],
        "fits": fits,
    }, findings


def _is_tame(model: Floats, measured: Floats, is_tide: bool) -> Array:
    """Not a spike, nor the zero that a failed sensor gives. A tide has zeros of its own."""
    if is_tide:
        return np.asarray(measured <= _FASTEST * np.quantile(measured, 0.99))
    calm = 0.1 * model.mean() + KNOTS[0]
    logs = np.log((measured + calm) / (model + calm))
    return np.asarray(np.abs(logs - np.median(logs)) < np.log(_WILD))


def _fit(pairs: Pairs, is_flat: bool = False, scale: float = 1) -> Fit:
    is_steady = not (np.ptp(pairs.model) and np.ptp(pairs.measured))
    correlation = 0.0 if is_steady else float(np.corrcoef(pairs.model, pairs.measured)[0, 1])
    fit: Fit = {"pairs": pairs.model.size, "days": np.unique(pairs.days).size}
    fit["correlation"] = round(correlation, 3)
    if correlation < _LEAST_CORRELATION or np.unique(pairs.blocks).size < 2:
        return fit | {"follows": False, "applied": False}
    curve, verdict = fit_curve(pairs, is_flat), judge(pairs, is_flat)
    left = verdict.after if verdict.helps else verdict.before
    sides = {"measured": pairs.measured, "model": pairs.model, "held_out": verdict.held_out}
    shares = [share for share in _SHARES if (1 - share) * pairs.model.size >= 2]
    return fit | {
        "follows": True,
        "applied": verdict.helps,
        "factors": _plain(curve.factors),
        **({} if pairs.heights is None else {"factors_by_hm0": _plain(curve.by_height)}),
        "before": dict(zip(left._fields, _plain(verdict.before), strict=True)),
        "after": dict(zip(left._fields, _plain(verdict.after), strict=True)),
        "error": round(
            float(np.linalg.norm([left.bias, verdict.standard_error, INSTRUMENT_ERROR])), 5
        ),
        "quantiles": {"share": shares}
        | {side: _plain(scale * np.quantile(own, shares)) for side, own in sides.items()},
    }


def _findings(name: str, fit: Fit) -> Iterator[Finding]:
    if not fit["follows"]:
        yield concerns.RECORD_DOES_NOT_FOLLOW(
            f"The correlation of {name} with the hindcast's is only {fit['correlation']:.2f}, so "
            "the record is not used to correct it."
        )
        return
    before = fit["before"]["bias"]
    if not fit["applied"]:
        yield concerns.CALIBRATION_NOT_APPLIED(
            f"Correcting {name} does not help on times held out, so it is left as it is, with a "
            f"bias of {100 * before:+.1f} %."
        )
        return
    was, now = (100 * fit[side]["block_error"] for side in ("before", "after"))
    yield concerns.CALIBRATED(
        f"Corrected {name}, whose bias was {100 * before:+.1f} %. Over "
        f"{'three days' if name == 'speed' else 'a month'} held out, its error goes from "
        f"{was:.1f} % to {now:.1f} %."
    )
    if not 1 / _LARGE < 1 + before < _LARGE:
        yield concerns.LARGE_CORRECTION(
            f"It changes {name} by {100 * (1 / (1 + before) - 1):+.0f} %, which is more than a "
            "model's usual error."
        )


def _plain(values: Any) -> list[float]:
    return [round(float(value), 5) for value in values]
