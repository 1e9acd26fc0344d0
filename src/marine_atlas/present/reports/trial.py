"""A sea trial's table, totals and report, as the terminal, a notebook and a page show them."""

from functools import partial

import pandas as pd

from marine_atlas.findings.concerns.record import PART_YEAR, SYNTHETIC_DATA
from marine_atlas.present.reports.appendices import findings_section
from marine_atlas.present.reports.document import Report, Section, Table
from marine_atlas.present.reports.pages import display, write_pages
from marine_atlas.present.reports.references import EQUIMAR_TRIALS
from marine_atlas.present.reports.summary import summary_of
from marine_atlas.present.wording import number, site_title
from marine_atlas.storage.location import Location
from marine_atlas.studies.trial.analysis import LEAST_BLANK_TOLD, TrialAnalysis
from marine_atlas.studies.trial.options import CONDITIONS

_HEADINGS = {
    "class": "Class",
    "zone": "Zone",
    "source": "From",
    "hm0": "Hm0 (m)",
    "te": "Te (s)",
    "speed": "Speed (m/s)",
    "available_kw": "Available (kW)",
    "probability": "Time (%)",
    "records": "n",
    "eta": "Efficiency",
    "eta_std": "s",
    "eta_ci": "CI",
    "power_kw": "Power (kW)",
    "power_ci_kw": "CI (kW)",
}


def zone_table(trial: TrialAnalysis) -> pd.DataFrame:
    """Automatic zones that are blank and hold next to no energy are left out."""
    table, with_every_blank = trial.table, trial.options.zones is not None
    shown = table[
        (table["source"] != "blank")
        | (table["energy_share"] >= LEAST_BLANK_TOLD)
        | with_every_blank
    ]
    ranges = {
        name: [*map("{:g}-{:g}".format, shown[f"{name}_min"], shown[f"{name}_max"], strict=True)]
        for name in CONDITIONS[trial.result.kind]
    }
    shown = shown.assign(**ranges, probability=100 * shown["probability"])
    return shown.filter(_HEADINGS).rename(columns=_HEADINGS)


def total_rows(trial: TrialAnalysis) -> list[tuple[str, str]]:
    found = trial.result.overall
    caveat = ", not annual" * any(one.code == PART_YEAR.code for one in trial.findings)

    def bounded(stem: str, ending: str = "", units: str = "") -> str:
        value, low, high = (
            number(found[f"{stem}{end}{ending}"], 4) for end in ("", "_lower", "_upper")
        )
        return f"{value}{units} (95 % interval {low} to {high})"

    rows = [
        ("Efficiency", f"{bounded('eta')}, deviation {number(found['eta_std'])}"),
        ("Mean power", bounded("power", "_kw", " kW")),
        ("Yearly energy", bounded("aep", "_mwh", " MWh") + caveat),
    ]
    if "load_factor" in found:
        rows.append(("Load factor", f"{found['load_factor']:.2f}{caveat}"))
    return [*rows, ("Energy in blank zones", f"{100 * found['blank_energy_share']:.1f} %")]


def trial_display(trial: TrialAnalysis) -> str:
    totals, findings = Section("Totals"), Section("Findings")
    totals.facts(total_rows(trial))
    findings.find(trial.findings)
    sections = [totals, findings, _figures(trial), Section("Zones", [Table(zone_table(trial))])]
    opened = [totals.title, findings.title]
    return display("Sea trial", "After EquiMar D4.2.", sections, opened)


def _climate_of(trial: TrialAnalysis) -> str:
    if trial.site:
        return f"the climate of {trial.site._atlas.name} at {site_title(trial.site)}"
    is_given = trial.zones.has_climate
    return "the climate given with the zones" if is_given else "the conditions of the trial itself"


def _the_trial(trial: TrialAnalysis) -> Section:
    options, times, section = trial.options, trial.records.times, Section("The trial")
    rows = [
        (title, f"{value:g} {units}")
        for title, value, units in (
            ("Width, as tried", options.width, "m"),
            ("Swept area", options.area, "m²"),
            ("Rated power, as tried", options.rated_power, "kW"),
            ("Depth at the trial", options.depth, "m"),
        )
        if value
    ]
    if options.scale != 1:
        rows.append(("Scaled up by", f"{options.scale:g} to 1, by Froude's law"))
    source = f" in {Location.of(options.records).name}" if isinstance(options.records, str) else ""
    rows.append(("Records", f"{trial.records.power.size:,}{source}"))
    if times is not None:
        rows.append(("Dates", f"{str(times.min())[:10]} to {str(times.max())[:10]}"))
    rows += [("Third parameter", options.by)] if options.by else []
    rows += [("Model for blank zones", Location.of(options.model).name)] if options.model else []
    section.facts([*rows, ("Weighted by", _climate_of(trial))], "What was tried.")
    return section


def _figures(trial: TrialAnalysis) -> Section:
    from marine_atlas.present.plots import trials as plots

    section, is_wave = Section("Zones and efficiency"), trial.result.kind == "wave"
    section.say(
        "Like conditions are grouped into zones, and each zone has one efficiency: the power that "
        "the machine made, over the power available to it. A blank zone has too few records."
    )
    has_model = bool((trial.table["source"] == "model").any())
    behind = "The shading shows" if is_wave else "The bars below show"
    section.picture(
        f"The records and the numbered zones. {behind} where the available energy lies in "
        f"{_climate_of(trial) if trial.site else 'the trial itself'}.",
        partial(plots.zones, trial),
    )
    section.picture(
        "Each zone's efficiency and power, with their 95 % intervals."
        + " A hollow mark is from the model, and has none." * has_model,
        partial(plots.by_zone, trial),
    )
    if is_wave or trial.options.by:
        classes = f", for each class of {trial.options.by}" * bool(trial.options.by)
        section.picture(
            f"The efficiency in each zone{classes}." + " A star marks the model's." * has_model,
            partial(plots.efficiency_matrix, trial),
        )
    return section


def _performance(trial: TrialAnalysis) -> Section:
    section, table = Section("Performance table"), zone_table(trial)
    section.say(
        "n is the number of records, s the standard deviation of their efficiency, and CI half "
        "the width of a 95 % interval. A zone includes the upper end of its range."
    )
    for name in trial.records.class_names:
        own = table[table["Class"] == name].drop(columns="Class") if "Class" in table else table
        caption = f", where {trial.options.by} is {name}" * bool(trial.options.by)
        section.blocks.append(Table(own, f"The performance in each zone{caption}."))
    return section


def trial_report(trial: TrialAnalysis) -> Report:
    overall, methods, location = trial.result.overall, Section("Methods"), Section("Location")
    machine = "wave converter" if trial.result.kind == "wave" else "turbine"
    size = " at full size" * (trial.options.scale != 1)
    found = (
        f"In {_climate_of(trial)}, the {machine}{size} makes a mean power of "
        f"{number(overall['power_kw'])} kW. That is "
        f"{100 * overall['power_kw'] / overall['available_kw']:.1f} % of the power available to it."
    )
    if (
        abs(overall["eta"] * overall["available_kw"] - overall["power_kw"])
        > 1e-3 * overall["power_kw"]
    ):
        found += " The efficiency below is higher, as it leaves out the blank zones."
    trust = (
        f"The figures rest on {trial.records.power.size:,} records. Their intervals leave out the "
        "errors of the instruments, of any hindcast and scaling, and how years differ."
    )
    if site := trial.site:
        from marine_atlas.present.plots.location import location_map

        draw = partial(location_map, site._atlas, [(site.lon, site.lat)])
        location.picture("The site to which the trial is carried.", draw)
    methods.terms(
        [
            (
                "Zones",
                f"They follow {EQUIMAR_TRIALS}: each should hold at most a fifth of the available "
                "energy, and needs five records. At another site, a blank zone makes nothing.",
            ),
            (
                "Efficiency",
                "A zone's is the sum of its records' power over the sum of the power available to "
                "them. A zone where the machine is idle or at its rating keeps its mean power "
                "instead. The overall efficiency is weighted by energy, over the zones that are "
                "not blank.",
            ),
            (
                "Intervals",
                "They come from Student's t in each zone, combined by simulation. They are widened "
                "where successive records err alike, and where a site's conditions within a zone "
                "are not the trial's.",
            ),
        ]
    )
    totals = Table(pd.DataFrame(total_rows(trial)), "The totals.", has_header=False)
    return Report(
        "Sea trial",
        f"The performance of a {machine}, after {EQUIMAR_TRIALS}",
        summary_of([found], totals, [trust], trial.findings),
        location,
        [_the_trial(trial), _figures(trial), _performance(trial)],
        methods,
        [findings_section(trial.findings)],
        any(one.code == SYNTHETIC_DATA.code for one in trial.findings),
    )


def write_trial(trial: TrialAnalysis, folder: Location, pdf: bool = False) -> None:
    trial.write(folder)
    write_pages(trial_report(trial), folder / "report.html", folder / "report.pdf" if pdf else None)
