"""A validation from start to end: pairs, their statistics, and the findings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from marine_atlas.arrays import Times
from marine_atlas.devices.device import Device
from marine_atlas.errors import InputError, some_of
from marine_atlas.findings.concerns.older_atlases import STORED_WARNING
from marine_atlas.findings.concerns.record import PART_YEAR, SYNTHETIC_DATA
from marine_atlas.findings.concerns.validation import (
    BIASED,
    CALIBRATED_HINDCAST,
    COARSE_TIDE,
    CONSTITUENTS_NOT_COMPARED,
    EARLIER_VALIDATION,
    FEW_PAIRS,
    RECORD_LEFT_OUT,
)
from marine_atlas.findings.concerns.yields import (
    LEAST_AEP_DAYS,
    SHORT_MEASUREMENT,
    SHORT_MEASUREMENT_SAYS,
)
from marine_atlas.findings.model import Finding, as_records, from_records, worst_first
from marine_atlas.layers.calibration import corrected_heights
from marine_atlas.samples import SYNTHETIC
from marine_atlas.science import skill
from marine_atlas.science.sampling import days_with_data
from marine_atlas.sources.merge.source import Source
from marine_atlas.sources.tracks import Track
from marine_atlas.studies.cell_series import Origin
from marine_atlas.studies.validation import profiles, tides
from marine_atlas.studies.validation.constants import FORMAT_VERSION
from marine_atlas.studies.validation.inputs import Hindcast, both_series, open_hindcast, turbines_of
from marine_atlas.studies.validation.pairing import SIDES, paired
from marine_atlas.studies.validation.records import Station, files_of
from marine_atlas.studies.validation.tracks import along_track, centre_of, km_from
from marine_atlas.studies.validation.verdict import disagreements

_LEAST_PAIRS = 3
_FEW_PAIRS = 100
_LEAST_TIDAL_DAYS = 29


@dataclass(frozen=True)
class Validation:
    """`pairs` holds each quantity as (side, time). `results` is fit for JSON.

    Of several records, the pairs follow one another, and `results["records"]` has each one's own.
    """

    pairs: xr.Dataset
    results: dict[str, Any]

    @property
    def findings(self) -> list[Finding]:
        """The first release stored none, and so its figures are judged anew."""
        if "findings" in self.results:
            return from_records(self.results["findings"])
        stored = [
            SYNTHETIC_DATA() if text == SYNTHETIC else STORED_WARNING(text)
            for text in self.results["warnings"]
            if not text.startswith("The scatter index of")
        ]
        if self.results["kind"] == "tide":
            stored.append(EARLIER_VALIDATION())
        return worst_first([*disagreements(self.results), *stored])


def validate_against(
    hindcast: Hindcast, records: Sequence[Station | Track], power_curve: str | None = None
) -> Validation:
    """Of several records, one that cannot be compared is left out, and said to be."""
    origin, source = open_hindcast(hindcast.origin)
    is_tide = source.spec.kind == "tide"
    turbines, doubts = turbines_of(hindcast, power_curve) if is_tide else ([], [])
    parts, faults = [], []
    for record in records:
        try:
            if isinstance(record, Track):
                compared = _along_track(origin, source, record)
            else:
                compared = _at_station(origin, source, record)
            parts.append(_judged(compared, origin, source, turbines, doubts))
        except InputError as fault:
            faults.append(f"{record.name}: {fault}" if records[1:] else str(fault))
    if not parts:
        raise InputError(faults[0])
    return _pooled(parts, list(map(RECORD_LEFT_OUT, faults))) if records[1:] else parts[0]


class _Compared(NamedTuple):
    """`place` holds the results that say what was compared and where, and those of profiles."""

    pairs: xr.Dataset
    place: dict[str, Any]
    times: Times
    findings: list[Finding]


def _at_station(origin: Origin, source: Source, station: Station) -> _Compared:
    model, record = both_series(origin, source, station)
    pairs, findings = paired(model, record)
    for side, own in zip(SIDES, (record, model), strict=True):
        findings += [one.about(side) for one in own.findings]
    place = {
        "record": station.name,
        "position": [record.lon, record.lat],
        "cell": [model.lon, model.lat],
        "distance_km": model.distance_km,
    }
    if source.spec.kind == "tide":
        rows, doubts = profiles.compared_profiles(model, record, pairs)
        place, findings = place | rows, findings + doubts
    return _Compared(pairs, place, record.source.times, findings)


def _along_track(origin: Origin, source: Source, track: Track) -> _Compared:
    """Its `cell` is the one nearest its middle, and `distance_km` how far it goes from there."""
    model, cells = along_track(source, track)
    if not (is_paired := np.isfinite(model)).any():
        raise InputError(
            f"No sample of the tracks lies over the hindcast's sea between {source.times[0]} and "
            f"{source.times[-1]}. Check their area and dates."
        )
    own, model, cells = track.only(is_paired), model[is_paired], cells[is_paired]
    if origin.calibration:
        model = corrected_heights(origin.calibration, model, own.lon, own.lat)
    centre, lonlat = centre_of(own), source.statics.grid.lonlat or ()
    cell = [float(axis.flat[cells[km_from(own, *centre).argmin()]]) for axis in lonlat]
    pairs = xr.Dataset(
        {"hm0": (("side", "time"), np.array([own.hm0, model]), {"units": "m"})},
        {
            "side": list(SIDES),
            "time": own.times,
            "lon": ("time", own.lon),
            "lat": ("time", own.lat),
        },
    )
    place = {"record": track.name, "is_track": True, "position": list(centre), "cell": cell}
    place["distance_km"] = float(km_from(own, *cell).max())
    findings = [one.about("measured") for one in track.findings]
    findings += [one.about("model") for one in source.findings(source.reader(("hm0",)))]
    return _Compared(pairs, place, track.times, findings)


def _judged(
    compared: _Compared,
    origin: Origin,
    source: Source,
    turbines: list[Device],
    doubts: list[Finding],
) -> Validation:
    kind, pairs, findings = source.spec.kind, compared.pairs, []
    statistics = _statistics(pairs, kind == "tide")
    if not statistics:
        spans = (f"{times[0]} to {times[-1]}" for times in (compared.times, source.times))
        raise InputError(
            "The record ({}) and the hindcast ({}) share no quantity at three times or more. Check "
            "the dates and the time zone.".format(*spans)
        )
    if (count := max(own["pairs"] for own in statistics.values())) < _FEW_PAIRS:
        findings.append(
            FEW_PAIRS(f"With {count} pairs, the statistics describe those hours alone.")
        )
    is_calibrated = bool(origin.calibration and origin.calibration.changed)
    results: dict[str, Any] = {
        "marine_atlas_validation": FORMAT_VERSION,
        "kind": kind,
        "hindcast": files_of(source),
        "is_calibrated": is_calibrated,
        **compared.place,
        "period": _period_of(pairs),
        "statistics": statistics,
    }
    if kind == "tide":
        results |= {
            "headings": tides.headings(pairs),
            "constituents": tides.constituents(pairs, math.floor(results["cell"][1]) + 0.5),
            "energy": tides.energy(pairs, turbines, origin.constants.hours_per_year),
        }
        findings += doubts + _doubts_of_tides(pairs, results)
    findings += [SYNTHETIC_DATA()] * source.synthetic + [CALIBRATED_HINDCAST()] * is_calibrated
    findings += compared.findings
    if all(one.code != COARSE_TIDE.code for one in findings):
        findings = disagreements(results) + findings
    return Validation(pairs, results | _told(findings))


def _pooled(parts: list[Validation], findings: list[Finding]) -> Validation:
    """The statistics are of all the pairs, and each record is judged by its own."""
    names = [part.results["record"] for part in parts]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    records, labelled = [], []
    for name, part in zip(names, parts, strict=True):
        records.append(part.results | {"record": name})
        along = dict(zip(("lon", "lat"), part.results["position"], strict=True)) | {"record": name}
        size = part.pairs.sizes["time"]
        lacking = {k: ("time", [own] * size) for k, own in along.items() if k not in part.pairs}
        labelled.append(part.pairs.assign_coords(lacking))
        for one in part.findings:
            is_of_all = all(one in other.findings for other in parts) and one.code != BIASED.code
            findings.append(one if is_of_all else one.about(name))
    pairs = xr.concat(labelled, "time", data_vars="all", join="exact")
    results = {key: own for key, own in records[0].items() if key != "is_track"} | {
        "record": some_of(names, 3),
        "distance_km": max(own["distance_km"] for own in records),
        "period": _period_of(pairs),
        "statistics": _statistics(pairs, records[0]["kind"] == "tide"),
        "records": records,
    }
    for key in results.keys() & {"headings", "constituents", "energy", *profiles.KEYS}:
        results[key] = [{"record": own["record"], **row} for own in records for row in own[key]]
    return Validation(pairs, results | _told(findings))


def _told(findings: list[Finding]) -> dict[str, Any]:
    return {"findings": as_records(findings), "warnings": [f.text for f in worst_first(findings)]}


def _period_of(pairs: xr.Dataset) -> list[str]:
    times = pairs["time"].values.astype("M8[s]")
    return [f"{times.min()}Z", f"{times.max()}Z"]


def _statistics(pairs: xr.Dataset, is_tide: bool) -> dict[str, dict[str, Any]]:
    found = {}
    for name in (name for name in map(str, pairs.data_vars) if name not in ("u", "v")):
        measured, model = pairs[name].dropna("time").values
        if measured.size < _LEAST_PAIRS:
            continue
        if name == "direction":
            own = skill.circular_skill(model, measured, is_tide)
        else:
            own = skill.linear_skill(model, measured)
        own |= {"scatter_index": np.nan} if name == "level" else {}
        found[name] = {"units": pairs[name].attrs["units"], **own}
    return found


def _doubts_of_tides(pairs: xr.Dataset, results: dict[str, Any]) -> list[Finding]:
    found = [] if results["constituents"] else [CONSTITUENTS_NOT_COMPARED()]
    if results["energy"]:
        days = days_with_data(tides.shared(pairs, "speed")[0])
        if days < _LEAST_TIDAL_DAYS:
            found.append(
                PART_YEAR(
                    f"The shared times cover {days:.3g} days, so the energies are not annual.",
                    mend=f"Use only their difference, or {_LEAST_TIDAL_DAYS} shared days.",
                )
            )
        elif len(results["energy"]) > 1 and days < LEAST_AEP_DAYS:
            mend = "Its difference from the hindcast's needs only 35."
            found.append(SHORT_MEASUREMENT(SHORT_MEASUREMENT_SAYS.format(min=days), mend=mend))
    return found
