"""A validation's tables and pictures, and the files that carry it to the regional report."""

import io
import json
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.record import PART_YEAR, SYNTHETIC_DATA
from marine_atlas.present.plots.agreement import NAMES, agreement, both_exceedances
from marine_atlas.present.plots.location import location_map
from marine_atlas.present.plots.profiles import against_the_model
from marine_atlas.present.reports.appendices import findings_section
from marine_atlas.present.reports.document import Report, Section, Table
from marine_atlas.present.reports.pages import display, write_pages
from marine_atlas.present.reports.plain_words import weighty
from marine_atlas.present.reports.references import FORREST
from marine_atlas.present.reports.summary import summary_of
from marine_atlas.present.wording import position_text, units_text, with_units
from marine_atlas.storage.location import Location
from marine_atlas.studies.validation.analysis import Validation
from marine_atlas.studies.validation.constants import FORMAT_VERSION
from marine_atlas.studies.validation.pairing import SIDES
from marine_atlas.studies.validation.verdict import MOST_SCATTER_INDEX
from marine_atlas.studies.validation.verdict import agreement as verdict
from marine_atlas.tables.writing import csv_bytes, json_bytes

_STATISTICS = {
    "pairs": "Pairs",
    "measured_mean": "Measured mean",
    "model_mean": "Model mean",
    "bias": "Bias",
    "rmse": "RMSE",
    "scatter_index": "Scatter index",
    "r2": "R²",
    "skill": "Skill",
}
_BEARINGS = ("measured_direction", "model_direction", "bias")
_PHASES = ("measured_phase", "model_phase", "phase_error")
_PLOTTED = ("hm0", "te", "tp", "t02", "speed", "direction", "level")
_PROFILES = {
    "profiles": "The mean profiles of the flood and the ebb, in flow over 0.5 m/s",
    "profile_instants": "The profiles at the strongest flood and ebb in each third of the record",
}
_RECORDS_PLOTTED = 12
_ALONG_TIME = ("record", "lon", "lat")


def _statistics_rows(results: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"Quantity": with_units(NAMES.get(name, name), units_text(own["units"]))}
        | {title: np.nan if own[key] is None else own[key] for key, title in _STATISTICS.items()}
        for name, own in results["statistics"].items()
    ]


def validation_tables(results: dict[str, Any]) -> list[Table]:
    caption = "Model less measured. The means, the bias and the RMSE are in each quantity's unit."
    tables = [Table(pd.DataFrame(_statistics_rows(results)), caption)]
    if records := results.get("records"):
        rows = [{"Record": own["record"]} | row for own in records for row in _statistics_rows(own)]
        tables.append(Table(pd.DataFrame(rows), "The same statistics for each record."))
    is_part_year = any(one["code"] == PART_YEAR.code for one in results.get("findings", ()))
    caveat = " from too few days: not annual" * is_part_year
    for key, title in (
        ("headings", "The direction of each way of the flow."),
        ("constituents", "The tidal constituents, fitted alike to both series."),
        ("energy", f"Energy over the shared times, scaled to a year{caveat}."),
    ):
        if results.get(key):
            frame = pd.DataFrame(results[key])
            if key == "constituents":
                units = frame["quantity"].map({"current": "m/s", "level": "m"})
                frame.insert(frame.columns.get_loc("measured_amplitude"), "units", units)
            elif "units" in frame:
                frame["units"] = frame["units"].map(units_text)
            tables.append(Table(frame.rename(columns=_heading).fillna(np.nan), title))
    return tables + _profile_tables(results)


def _profile_tables(results: dict[str, Any]) -> list[Table]:
    if not results.get("profiles"):
        return []
    fits = pd.DataFrame(results["power_laws"]).rename(columns=_heading).fillna(np.nan)
    rows = pd.DataFrame(results["profiles"])
    wide = rows.pivot(index=[key for key in ("record", "height") if key in rows], columns="half")
    shown = {
        _heading(f"{half}_{key}").replace("rmse", "RMSE"): wide[key, half]
        for half in rows["half"].unique()
        for key in ("measured", "bias_percent", "rmse")
    }
    return [
        Table(fits, "The power laws that fit the mean profiles. Depths are in metres."),
        Table(
            pd.DataFrame(shown).rename_axis(index=_heading).reset_index(),
            "The speed in m/s at each height in metres above the bed, in flow over 0.5 m/s.",
        ),
    ]


def _heading(key: str) -> str:
    words = key.replace("_percent", " (%)").replace("_", " ").capitalize()
    return with_units(words, "°" * (key in (*_BEARINGS, *_PHASES)))


def _place_rows(results: dict[str, Any]) -> list[tuple[str, str]]:
    name, position, km = (
        results["record"],
        position_text(*results["position"]),
        results["distance_km"],
    )
    if results.get("is_track"):
        return [("Tracks", f"{name}, up to about {km:.0f} km from {position}")]
    cell = f"{position_text(*results['cell'])}, {km:.2f} km away"
    return [("Record", f"{name}, at {position}"), ("Cell", cell)]


def validation_facts(results: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        *(row for own in results.get("records", [results]) for row in _place_rows(own)),
        ("Hindcast", results["hindcast"] + ", calibrated" * results.get("is_calibrated", False)),
        (
            "Shared times",
            " to ".join(end[:16].replace("T", " ") for end in results["period"]) + " UTC",
        ),
    ]


def verdict_on(validations: list[dict[str, Any]]) -> str:
    agrees, evidence = verdict(validations)
    subject = "waves" if validations[0]["kind"] == "wave" else "currents"
    if agrees is None:
        return f"The measurements give no verdict on the hindcast's {subject}."
    outcome = "is within" if agrees else "falls outside"
    return f"Against measured {subject}, the hindcast {outcome} the accepted limits: {evidence}."


def validation_display(validation: Validation) -> str:
    results = validation.results
    section = Section(f"Validation against {results['record']}")
    section.facts(validation_facts(results))
    section.find(validation.findings)
    section.blocks += validation_tables(results)
    return display("Validation", results["hindcast"], [section])


def validation_section(validation: Validation) -> Section:
    results, pairs = validation.results, validation.pairs
    section = Section(f"Validation against {results['record']}", [verdict_on([results])])
    section.find(weighty(validation.findings), is_plain=True)
    section.facts(validation_facts(results), "What was compared, where and when.")
    section.blocks += validation_tables(results)
    records = results.get("records")
    for own in records[:_RECORDS_PLOTTED] if records else [results]:
        part = pairs.isel(time=pairs["record"].values == own["record"]) if records else pairs
        names = [name for name in _PLOTTED if name in own["statistics"]]
        for name in names[:1] if records else names:
            section.picture(
                f"{NAMES[name]}, measured and modelled, for {own['record']}. Left: both through "
                "time. Right: one against the other, where a perfect model lies on the diagonal.",
                partial(agreement, part[name], own.get("is_track", False)),
            )
        for key, what in _PROFILES.items():
            if own.get(key):
                is_assumed = own["power_laws"][0]["model_profile"] == "assumed"
                how = " The model has only a depth mean, which a power law extends." * is_assumed
                draw = partial(against_the_model, pd.DataFrame(own[key]))
                section.picture(f"{what}, for {own['record']}.{how}", draw)
    if "speed" in results["statistics"]:
        section.picture(
            "The share of the shared times for which the measured and the modelled current are "
            "above each speed.",
            partial(both_exceedances, pairs["speed"]),
            0.8,
        )
    return section


def validation_report(validation: Validation) -> Report:
    results, location, methods = validation.results, Section("Location"), Section("Methods")
    first, last = (end[:10] for end in results["period"])
    count = max((own["pairs"] for own in results["statistics"].values()), default=0)
    found = "The hindcast was compared with the measurements in "
    found += f"{results['record']}, from {first} to {last}. {verdict_on([results])}"
    frame = pd.DataFrame(_statistics_rows(results))
    shown = frame.filter(["Quantity", "Measured mean", "Model mean", "Bias", "Scatter index"])
    headlines = Table(
        shown, "The main results. The means and the bias are in each quantity's unit."
    )
    trust = (
        f"The comparison rests on {count:,} pairs of values. It holds for the places and dates of "
        "the measurements, which have errors of their own."
    )
    places = [own["position"] for own in results.get("records", [results])]
    location.picture("Where the measurements were made.", partial(location_map, None, places))
    methods.terms(
        [
            ("Pairs", "The two series are brought to common times, at the nearest sea cell."),
            (
                "Limits",
                "The bias must not change the power by more than about a tenth. For wave heights "
                f"and mean periods, the scatter index must be at most {MOST_SCATTER_INDEX}, after "
                f"{FORREST}.",
            ),
        ]
    )
    return Report(
        "Validation",
        f"The hindcast against {results['record']}",
        summary_of([found], headlines, [trust], validation.findings),
        location,
        [validation_section(validation)],
        methods,
        [findings_section(validation.findings)],
        any(one.code == SYNTHETIC_DATA.code for one in validation.findings),
    )


def write_validation(validation: Validation, folder: Location, pdf: bool = False) -> None:
    results, pairs = validation.results, validation.pairs
    columns = {
        f"{name}_{side}": pairs[name].sel(side=side).values for name in pairs for side in SIDES
    }
    columns = {name: pairs[name].values for name in _ALONG_TIME if name in pairs} | columns
    times = np.datetime_as_string(pairs["time"].values, "s", "UTC")
    units = {name: layer.attrs["units"] for name, layer in pairs.items()}
    (folder / "pairs.csv").write(csv_bytes(pd.DataFrame({"time": times, **columns})))
    (folder / "validation.json").write(json_bytes(results | {"units": units}))
    printed = folder / "report.pdf" if pdf else None
    write_pages(validation_report(validation), folder / "report.html", printed)


def read_validation(folder: Location) -> Validation:
    try:
        results = json.loads((folder / "validation.json").read())
        if results["marine_atlas_validation"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later marine-atlas. Upgrade it.")
        table = pd.read_csv(io.BytesIO((folder / "pairs.csv").read()), converters={"record": str})
        layers = {
            name: (
                ("side", "time"),
                table[[f"{name}_{side}" for side in SIDES]].to_numpy(float).T,
                {"units": units},
            )
            for name, units in results["units"].items()
        }
        times = pd.to_datetime(table["time"]).dt.tz_localize(None)
        along = {name: ("time", table[name].to_numpy()) for name in _ALONG_TIME if name in table}
        if "records" in results:
            # A spreadsheet's guard may have changed a name in the table, but not their order.
            names = np.array([own["record"] for own in results["records"]])
            along["record"] = ("time", names[pd.factorize(table["record"])[0]])
    except InputError:
        raise
    except FileNotFoundError, ValueError, LookupError, TypeError:
        raise InputError(
            f"{folder} is not a folder that `marine-atlas validate -o DIR` wrote, or was changed "
            "since."
        ) from None
    coordinates = {"side": list(SIDES), "time": times.to_numpy(), **along}
    return Validation(xr.Dataset(layers, coordinates), results)
