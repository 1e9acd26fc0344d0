"""From a trial's records to its performance table and totals, at its own site or another."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from marine_atlas.arrays import Floats, ratio
from marine_atlas.atlas.site import StoredSite
from marine_atlas.devices.trial_file import TrialResult
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns import trials as concerns
from marine_atlas.findings.model import Finding, as_records, worst_first
from marine_atlas.progress import counted
from marine_atlas.recipe.model import Constants
from marine_atlas.science.devices import performance
from marine_atlas.science.devices.efficiency import MOST_ETA, Efficiencies, zone_of
from marine_atlas.science.devices.zoning import LEAST_RECORDS, MOST_ENERGY_SHARE
from marine_atlas.storage.location import Location
from marine_atlas.studies.trial import fitting
from marine_atlas.studies.trial.climate import (
    Climate,
    climate_at,
    climate_of,
    doubts_of_own_climate,
    doubts_of_site,
)
from marine_atlas.studies.trial.fitting import Weights
from marine_atlas.studies.trial.options import CONDITIONS, TrialOptions
from marine_atlas.studies.trial.records import Records, read_records
from marine_atlas.studies.trial.zones import Zones, automatic_zones, given_zones
from marine_atlas.tables.writing import csv_bytes, json_bytes

LEAST_BLANK_TOLD = 0.001

_MOST_BLANK = 0.1
_LEAST_CHANGE_TOLD = 0.01


@dataclass(frozen=True)
class TrialAnalysis:
    """`table` has a row for each class and zone, and `result` is what trial.json holds.

    `climate` is that of the `site`, or else of the records.
    """

    table: pd.DataFrame
    result: TrialResult
    findings: list[Finding]
    records: Records
    climate: Climate
    zones: Zones
    options: TrialOptions
    site: StoredSite | None = None

    def telling(self, findings: Iterable[Finding]) -> Self:
        """With these findings in place of its own."""
        found = worst_first(findings)
        told = {"findings": as_records(found), "warnings": [one.text for one in found]}
        return replace(self, result=self.result.model_copy(update=told), findings=found)

    def as_json(self) -> bytes:
        return json_bytes(self.result.model_dump())

    def write(self, folder: Location) -> None:
        (folder / "performance.csv").write(csv_bytes(self.table))
        (folder / "trial.json").write(self.as_json())


def analyse_trial(options: TrialOptions, site: StoredSite | None) -> TrialAnalysis:
    stored = site._atlas._manifest.recipe.get("constants", {}) if site else {}
    constants = Constants.model_validate(stored)
    records, findings = read_records(options, constants)
    climate = climate_at(site, options, constants) if site else climate_of(records)
    if options.zones is not None:
        zones = given_zones(options, climate.edges if site else None)
    else:
        zones = automatic_zones(climate, records)
    if site and zones.has_climate:
        raise InputError("The zones' file gives a climate, and so does the atlas. Remove one.")
    if site:
        findings += doubts_of_site(site, options)
    elif zones.probability is None:
        findings += doubts_of_own_climate(records, options)
    trial = assess(records, climate, zones, options, constants.hours_per_year)
    return replace(trial, site=site).telling([*findings, *trial.findings])


def assess(
    records: Records, climate: Climate, zones: Zones, options: TrialOptions, year_hours: float
) -> TrialAnalysis:
    """The analysis itself, once the files are read."""
    weights = fitting.weights_of(climate, zones, records, options)
    trial = fitting.from_records(records, zones.bounds, weights, options)
    trial = fitting.with_successive_errors(trial, records, weights)
    is_as_recorded = not (climate.is_binned or zones.has_climate or options.shares)
    if not is_as_recorded:
        trial = fitting.with_zoning_error(trial, records, climate)
    trial, findings = fitting.filled(trial, climate, options) if options.model else (trial, [])
    if not np.any(np.isfinite(trial.eta) & (weights.energy > 0)):
        raise InputError(
            f"No zone that occurs has {LEAST_RECORDS} records. Add records, use wider `zones`, or "
            "check `scale`."
        )
    rated = options.rated_power and options.rated_power * options.scale**3.5
    table = _table(trial, weights, records.class_names, options)
    basis = weights.basis(trial).sum(axis=0)
    usable = basis if zones.has_climate else _usable(trial, climate, rated)
    if is_as_recorded:
        powers = _powers_as_recorded(trial, basis, records)
    else:
        blanks_cropped = np.where(np.isnan(trial.eta).all(axis=0), usable, basis)
        powers = np.append(basis @ trial.mean, trial.interval(blanks_cropped[None]))
    overall = _overall(table, powers, weights.whole, is_as_recorded, year_hours, rated)
    findings += [
        *_doubts_of_blanks(table, overall, is_as_recorded),
        *_doubts_of_zones(table, trial, basis, usable),
        *_doubts_of_records(records, zones, options),
    ]
    result = _result(trial, table, weights, options, rated, overall)
    return TrialAnalysis(table, result, findings, records, climate, zones, options)


def _usable(trial: Efficiencies, climate: Climate, rated: float | None) -> Floats:
    """By zone: what a device with that rating would draw on."""
    zone = zone_of(trial.bounds, *climate.conditions)
    available = np.nan_to_num(ratio(climate.energy, climate.probability))
    each = trial.usable(zone, available, rated or np.inf)
    return performance.summed(zone, each * climate.probability, len(trial.bounds))


def _powers_as_recorded(trial: Efficiencies, basis: Floats, records: Records) -> Floats:
    """The mean and its bounds. What the records in blank zones made is known, and so it counts."""
    zone = zone_of(trial.bounds, *records.conditions)
    is_rest = (zone < 0) | np.isnan(trial.eta[records.classes, zone])
    made, available = records.power[is_rest], records.available[is_rest]
    _, deviation, count = performance.by_zone(np.zeros(made.size, int), made, available, 1)
    doubt = np.nan_to_num(performance.half_width(deviation, count)) * available.sum() / zone.size
    zoned, known = basis @ trial.mean, replace(trial, eta=np.nan_to_num(trial.eta))
    known = replace(known, count=np.where(np.isnan(trial.eta), 0, trial.count))
    reach = np.hypot(known.interval(basis[None])[0] - zoned, doubt * trial.widening)
    return np.asarray(zoned + made.sum() / zone.size + np.append(0, reach * [-1, 1]))


def _table(
    trial: Efficiencies, weights: Weights, class_names: list[str], options: TrialOptions
) -> pd.DataFrame:
    available, names = ratio(weights.energy, weights.probability), CONDITIONS[options.kind]
    to_power = np.where(trial.is_steady, 1, available)
    to_eta = np.where(trial.is_steady, ratio(to_power, available), 1)
    # As at slack water, where a draw of power is a vast multiple of what is available.
    to_eta = np.where(trial.is_steady & (np.abs(trial.eta * to_eta) > MOST_ETA), np.nan, to_eta)
    interval = performance.half_width(trial.deviation, trial.count) * trial.widening
    columns: dict[str, Any] = {"class": np.array(class_names)[:, None]} if options.by else {}
    columns |= {
        "zone": np.arange(1, len(trial.bounds) + 1),
        "source": np.where(np.isnan(trial.eta), "blank", np.where(trial.count, "trial", "model")),
        **{
            f"{name}_{end}": trial.bounds[:, axis, side]
            for axis, name in enumerate(names)
            for side, end in enumerate(("min", "max"))
        },
        **dict(zip(names, weights.conditions, strict=True)),
        "available_kw": available,
        "probability": weights.probability,
        "energy_share": weights.energy / weights.whole,
        "eta": trial.eta * to_eta,
        "eta_std": trial.deviation * to_eta,
        "records": trial.count,
        "eta_ci": interval * to_eta,
        "power_kw": trial.eta * to_power,
        "power_std_kw": trial.deviation * to_power,
        "power_ci_kw": interval * to_power,
        "power_x_probability_kw": trial.eta * weights.basis(trial),
        "steady": trial.is_steady,
    }
    shape = trial.eta.shape
    return pd.DataFrame(
        {name: np.broadcast_to(own, shape).ravel() for name, own in columns.items()}
    )


def _overall(
    table: pd.DataFrame,
    powers: Floats,
    whole: float,
    is_as_recorded: bool,
    year_hours: float,
    rated: float | None,
) -> dict[str, float]:
    shares = {
        source: table["energy_share"][table["source"] == source].sum()
        for source in ("trial", "model")
    }
    covered = sum(shares.values())
    # Eq. 4.
    etas = powers / whole / (1 if is_as_recorded else covered)
    found = {"available_kw": whole}
    for name, values in (
        ("eta{}", etas),
        ("power{}_kw", powers),
        ("aep{}_mwh", powers * year_hours / 1000),
    ):
        found |= zip(map(name.format, ("", "_lower", "_upper")), values, strict=True)
    found |= {
        "eta_std": performance.overall_deviation(
            *(table[name].to_numpy() for name in ("energy_share", "eta", "eta_std"))
        ),
        "blank_energy_share": max(1 - covered, 0),
        "model_energy_share": shares["model"],
    }
    found |= {"load_factor": powers[0] / rated} if rated else {}
    return {name: float(value) for name, value in found.items()}


def _listed(zones: pd.Series[int] | pd.Index[int]) -> str:
    return ", ".join(map(str, sorted(set(zones))))


def _doubts_of_blanks(
    table: pd.DataFrame, overall: dict[str, float], is_as_recorded: bool
) -> Iterator[Finding]:
    if (share := overall["blank_energy_share"]) > LEAST_BLANK_TOLD:
        text = f"{100 * share:.1f} % of the available energy is in blank zones or in none"
        if is_as_recorded:
            yield concerns.BLANK_ZONES(
                f"{text}. The totals count what those records made, and a [[device]] does not."
            )
        else:
            concern = concerns.LARGELY_UNTRIED if share > _MOST_BLANK else concerns.BLANK_ZONES
            yield concern(f"{text}, and counts as no yield.")
    # A file may give a zone's probability, and leave its available power to records that it lacks.
    unknown = table[(table["records"] == 0) & (table["available_kw"] == 0)]
    if (time := unknown["probability"].sum()) > LEAST_BLANK_TOLD:
        concern = concerns.LARGELY_UNTRIED if time > _MOST_BLANK else concerns.BLANK_ZONES
        yield concern(
            f"{100 * time:.1f} % of the time is in zones with no records, and counts as no yield: "
            f"{_listed(unknown['zone'])}."
        )


def _doubts_of_zones(
    table: pd.DataFrame, trial: Efficiencies, basis: Floats, usable: Floats
) -> Iterator[Finding]:
    shares = table.groupby("zone")["energy_share"].sum()
    if len(large := shares.index[shares > MOST_ENERGY_SHARE + 1e-9]):
        yield concerns.LARGE_ZONES(
            f"Zones with over 20 % of the energy, more than EquiMar allows: {_listed(large)}."
        )
    if len(modelled := table["zone"][table["source"] == "model"]):
        yield concerns.MODELLED_ZONES(
            f"Zones filled from the model, which add nothing to the interval: {_listed(modelled)}."
        )
    power = np.abs(basis @ trial.mean)
    if (change := ratio(np.abs((basis * trial.zoning_error).sum()), power)) > _LEAST_CHANGE_TOLD:
        yield concerns.COARSE_ZONES(
            f"{concerns.COARSE_ZONES.meaning} The yield may be {100 * change:.1f} % out, which the "
            "interval allows for."
        )
    if (loss := ratio((basis - usable) @ trial.mean, power)) > _LEAST_CHANGE_TOLD:
        yield concerns.CROPPED_AS_DEVICE(
            f"{concerns.CROPPED_AS_DEVICE.meaning} It then makes {100 * loss:.1f} % less."
        )


def _doubts_of_records(records: Records, zones: Zones, options: TrialOptions) -> Iterator[Finding]:
    if outside := int((zone_of(zones.bounds, *records.conditions) < 0).sum()):
        yield concerns.RECORDS_LEFT_OUT(
            f"The table leaves out {counted(outside, 'record')} in no zone.",
            mend="Extend the zones if those conditions matter.",
        )
    if options.by and not options.shares:
        yield concerns.CLASSES_AS_RECORDED(
            f"In each zone the classes of '{options.by}' are weighted as they occurred."
        )


def _result(
    trial: Efficiencies,
    table: pd.DataFrame,
    weights: Weights,
    options: TrialOptions,
    rated: float | None,
    overall: dict[str, float],
) -> TrialResult:
    def listed(values: Floats) -> Any:
        return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]

    def shown(column: str) -> Floats:
        return np.reshape(table[column].to_numpy(float), trial.eta.shape)

    return TrialResult.model_validate(
        {
            "kind": options.kind,
            "rated_power": rated,
            "size": options.size,
            "bounds": listed(trial.bounds),
            "eta": listed(shown("eta")),
            "deviation": listed(shown("eta_std")),
            "count": trial.count.tolist(),
            "class_shares": weights.class_shares.tolist(),
            "overall": overall,
            "zone_shares": trial.shares.tolist(),
            "steady": [
                {
                    "zone": at + 1,
                    "power": listed(trial.eta[:, at]),
                    "deviation": listed(trial.deviation[:, at]),
                }
                for at in np.flatnonzero(trial.is_steady).tolist()
            ],
            "widening": trial.widening,
            "zoning_error": np.broadcast_to(trial.zoning_error, len(trial.bounds)).tolist(),
            "blank_eta": trial.blank_eta,
            "bin_error": trial.bin_error,
        }
    )
