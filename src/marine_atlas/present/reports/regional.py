"""The regional report, after EquiMar D2.7 section 5 and IEC TS 62600-201 clause 8."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.figure import Figure

from marine_atlas.atlas.cells import Cells
from marine_atlas.atlas.findings import carried_by, findings_of
from marine_atlas.atlas.reading import StoredAtlas
from marine_atlas.atlas.site import StoredSite
from marine_atlas.grid.triangles import has_extent
from marine_atlas.present.headlines import atlas_rows, site_rows
from marine_atlas.present.plots import climate, extremes, scatter, tidal_cycles, tides
from marine_atlas.present.plots.canvas import finished, panel, styled
from marine_atlas.present.plots.location import location_map
from marine_atlas.present.plots.maps import Chart, map_sheet, spring_neap_maps
from marine_atlas.present.reports import site as captions
from marine_atlas.present.reports import site_tables as tables
from marine_atlas.present.reports.appendices import build_section, findings_section
from marine_atlas.present.reports.calibration import calibration_section
from marine_atlas.present.reports.document import Report, Section, Table
from marine_atlas.present.reports.methods import methods_section
from marine_atlas.present.reports.plain_words import weighty
from marine_atlas.present.reports.requirements import Grade, graded
from marine_atlas.present.reports.summary import regional_summary
from marine_atlas.present.reports.tides import cycle_maps_section, cycles_section, distributions
from marine_atlas.present.reports.validation import validation_section, verdict_on
from marine_atlas.present.wording import (
    in_percent,
    number,
    position_text,
    site_title,
    title_of,
    usual_index,
)
from marine_atlas.recipe.publishing import ReportFacts
from marine_atlas.samples import Kind
from marine_atlas.studies import ground
from marine_atlas.studies.validation.analysis import Validation

# Each sheet's subject, and what its caption calls each of its maps.
_SHEETS: dict[Kind, dict[str, dict[str, str]]] = {
    "wave": {
        "The mean wave climate": {
            "power_mean": "wave power",
            "hm0_mean": "significant wave height",
            "te_mean": "energy period",
            "power_direction_mean": "the direction that the power comes from",
        },
        "How the waves vary, and their extremes": {
            "power_seasonal_variability": "the gap between the best and the worst season's power, "
            "as a share of the mean",
            "power_yearly_cov": "the standard deviation of yearly power, as a share of the mean",
            "hm0_max": "the largest Hm0 in the data",
            "hm0_return": "its return value",
        },
        "The parts of the sea, and the wind": {
            "swell_hm0_mean": "the mean Hm0 of swell",
            "windsea_hm0_mean": "the mean Hm0 of wind sea",
            "swell_share": "the swell's share of the wave energy",
            "wind_mean": "the mean wind speed at 10 m",
        },
    },
    "tide": {
        "The currents": {
            "power_density_mean": "mean power density",
            "speed_mean": "mean speed",
            "speed_max": "peak speed",
            "speed_exceedance": "the share of time above a given speed",
        },
        "The peaks of the current": {
            "flood_speed_spring_peak": "the flood's mean peak at springs",
            "ebb_speed_spring_peak": "the ebb's",
            "flood_speed_neap_peak": "the flood's mean peak at neaps",
            "ebb_speed_neap_peak": "the ebb's",
            "speed_nodal_max": "the greatest speed of the tide alone in the nodal cycle",
        },
        "The main constituent of the tide": {
            "ellipse_major": "its current's amplitude along the main axis",
            "ellipse_minor": "that across it",
            "ellipse_phase": "its current's phase",
            "residual_speed": "the steady flow that is left when the tide is taken away",
            "level_amplitude": "its amplitude in the level",
            "level_phase": "its phase in the level",
        },
    },
}
_RANKED_BY = ("power_mean", "hm0_mean", "power_density_mean", "range_spring", "coverage")
_FURTHER_CONSTITUENTS = ("S2", "K1", "M4")
_PURPOSE = ("author", "purpose", "deviations", "constraints")
_MODEL = ("model", "domain", "forcing", "boundary", "bathymetry")


def regional_report(
    atlas: StoredAtlas,
    facts: ReportFacts,
    validations: Sequence[Validation],
    constraints: Any = None,
) -> Report:
    """`constraints` is a shape in degrees, to be drawn on the chart."""
    atlas._check_is_a_resource()
    manifest, charts = atlas._manifest, {kind: Chart(own) for kind, own in atlas._stores.items()}
    results = [own.results for own in validations]
    grades = {kind: graded(atlas, kind, facts, results) for kind in charts}
    best = {kind: site for kind in charts if (site := _best_site(atlas, kind))}
    by_kind = {kind: [own for own in results if own["kind"] == kind] for kind in charts}
    verdicts = [
        verdict_on(own) if own else f"No validation of the {kind}s was supplied."
        for kind, own in by_kind.items()
    ]
    location = Section("Location")
    location.picture(
        "The region, from afar and close to. A red dot marks the most energetic site."
        + captions.OUTLINE * captions.has_area(atlas),
        partial(location_map, atlas, [(site.lon, site.lat) for site in best.values()]),
    )
    sections = [_scope(facts, charts), _requirements(grades), _area(atlas, charts, constraints)]
    for kind, chart in charts.items():
        sections.append(_resource(atlas, kind, chart))
        sections += [cycle_maps_section(chart.cells)] if kind == "tide" else []
        sections += [_site_section(best[kind], kind)] if kind in best else []
        if kind == "tide" and kind in best:
            cycles = cycles_section(best[kind], best[kind]._cells[kind])
            sections.append(replace(cycles, title=f"{cycles.title}, at that site"))
    sections += [_yields(charts), calibration_section(atlas), *map(validation_section, validations)]
    compared = (
        one.about(f"validation against {own.results['record']}")
        for own in validations
        for one in own.findings
    )
    return Report(
        "Regional resource assessment",
        f"{atlas.name}, {manifest.created:%d %B %Y}",
        regional_summary(atlas, best, " ".join([*verdicts, _tally(grades)])),
        location,
        sections,
        methods_section(atlas, list(charts)),
        [findings_section([*findings_of(manifest), *compared]), build_section(atlas)],
        manifest.synthetic,
    )


def _tally(grades: dict[Kind, list[Grade]]) -> str:
    states = [grade.state for own in grades.values() for grade in own]
    met, missed = states.count("met"), states.count("missed")
    return (
        f"Of the {len(states)} requirements that the protocols set, for all their levels of study, "
        f"the data meet {met} and miss {missed}, and {len(states) - met - missed} cannot be shown."
    )


def _scope(facts: ReportFacts, kinds: Collection[Kind]) -> Section:
    section = Section("Purpose, model and measurements")
    model = [key for key in _MODEL if key != "boundary" or "wave" in kinds]
    measurements = [key for key in ReportFacts.model_fields if key not in (*_PURPOSE, *_MODEL)]
    section.facts(_supplied(facts, _PURPOSE), "The assessment, as its author describes it.")
    section.facts(_supplied(facts, model), "The model behind the data.")
    section.facts(_supplied(facts, measurements), "The measurements.")
    return section


def _requirements(grades: dict[Kind, list[Grade]]) -> Section:
    section = Section("Requirements")
    section.say(
        "The protocols ask more of the data as a project matures, and these tables show how far "
        "the data go. They do not certify compliance with any standard."
    )
    for kind, own in grades.items():
        frame = pd.DataFrame(own).rename(columns=str.capitalize)
        section.blocks.append(Table(frame, f"What the protocols ask of the data on {kind}s."))
    return section


def _area(atlas: StoredAtlas, charts: dict[Kind, Chart], constraints: Any) -> Section:
    section = Section("Area and bathymetry")
    for kind, chart in charts.items():
        rows = [*_extent(chart.cells), *atlas_rows(atlas._manifest, kind)[:2]]
        section.facts(rows, f"The extent of the data on {kind}s.")
        if chart.cells.size > 1:
            shown = "Water depth" if "depth" in chart.cells.store else "The share of time with data"
            caption = f"{shown} over the area of the {kind}s."
            caption += " Constraints are outlined in red." * (constraints is not None)
            section.picture(caption, partial(_chart, chart, constraints))
    return section


def _supplied(facts: ReportFacts, keys: Sequence[str]) -> list[tuple[str, str]]:
    return [
        (str(ReportFacts.model_fields[key].title), getattr(facts, key) or "not supplied")
        for key in keys
    ]


def _extent(cells: Cells) -> list[tuple[str, str]]:
    if not cells.is_placed:
        return [("Coordinate system", "not known")]
    lon, lat = cells.lonlat
    corners = (position_text(float(end(lon)), float(end(lat))) for end in (np.nanmin, np.nanmax))
    rows = [
        ("Cell centres", " to ".join(dict.fromkeys(corners))),
        ("Coordinate system", cells.grid.crs.name if cells.grid.crs else ""),
    ]
    if has_extent(cells.grid):
        rows.append(
            ("Sea area", f"{number(float(ground.square_km(cells)[cells.is_sea].sum()))} km²")
        )
    return rows + [("Bathymetry", "not supplied")] * ("depth" not in cells.store)


@styled
def _chart(chart: Chart, constraints: Any) -> Figure:
    store, ax = chart.cells.store, panel(None, 8.5, min(0.8 + 6.8 * chart.tallness, 4))
    chart.draw(ax, in_percent(store["depth" if "depth" in store else "coverage"]))
    for ring in shapely.get_rings(shapely.get_parts(constraints)) if constraints else ():
        chart.mark(ax, *ring.xy, marker="", ls="-", color="#c1121f", lw=1.2)
    return finished(ax, store)


def _usual(cells: Cells, name: str, **labels: Any) -> tuple[str, xr.DataArray]:
    layer = cells.store[name].sel(labels)
    layer = layer.isel({dim: usual_index(layer[dim]) for dim in cells.leading(layer)})
    return title_of(layer), in_percent(layer)


def _resource(atlas: StoredAtlas, kind: Kind, chart: Chart) -> Section:
    section, cells = (
        Section("The wave resource" if kind == "wave" else "The tidal resource"),
        chart.cells,
    )
    if cells.size == 1:
        return section
    for subject, words in _SHEETS[kind].items():
        if names := [name for name in words if name in cells.store]:
            caption = f"{subject}. In reading order: {'; '.join(words[name] for name in names)}."
            layers = [_usual(cells, name) for name in names]
            section.picture(caption, partial(map_sheet, chart, layers))
    if "ellipse_major" in cells.store:
        held = [name for name in _FURTHER_CONSTITUENTS if name in _notable(cells)]
        layers = [
            _usual(cells, f"ellipse_{part}", constituent=name)
            for name in held
            for part in ("major", "phase")
        ]
        if layers:
            caption = (
                f"Further constituents of the current: {', '.join(held)}. Left: the amplitude "
            )
            caption += "along the main axis. Right: the phase."
            section.picture(caption, partial(map_sheet, chart, layers))
    if kind == "tide":
        section.picture(
            "The tide at its peak, in mean springs (left) and mean neaps (right). Each pair of "
            "maps shares one scale.",
            partial(spring_neap_maps, atlas),
        )
    return section


def _notable(cells: Cells) -> list[str]:
    """The constituents that somewhere reach 1 % of the largest."""
    layer = cells.store["ellipse_major"]
    names = [name for name in ("M2", *_FURTHER_CONSTITUENTS) if name in layer["constituent"]]
    sizes = layer.sel(constituent=names).max(cells.dims).values
    return [name for name, size in zip(names, sizes, strict=True) if size > 0.01 * max(sizes)]


def _best_site(atlas: StoredAtlas, kind: Kind) -> StoredSite | None:
    cells = atlas._stores[kind]
    if not cells.is_placed:
        is_one_cell = all(own.size == 1 for own in atlas._stores.values())
        return StoredSite._at(atlas, None, None) if is_one_cell else None
    values = cells.store[next(name for name in _RANKED_BY if name in cells.store)].values.ravel()
    best = np.nan_to_num(np.where(cells.is_sea, values, -2), nan=-1).argmax()
    lon, lat = (float(axis[best]) for axis in cells.lonlat)
    return StoredSite._at(atlas, lon, lat)


def _site_section(site: StoredSite, kind: Kind) -> Section:
    section = Section(f"The most energetic {'wave' if kind == 'wave' else 'tidal'} site")
    cell = site._cells[kind]
    rows = [("Cell", site_title(site)), *(own for own in site_rows(cell) if own[0] != "Cell")]
    section.facts(rows, f"The {kind}s at the most energetic cell.")
    # Page one has the cautions that bear on every cell.
    told = {one.code for one in findings_of(site._atlas._manifest, kind) if not one.layer}
    doubts = (one for one in carried_by(cell) if one.level == "unreliable" or one.code not in told)
    section.find(weighty(doubts), is_plain=True)
    if kind == "wave":
        section.picture(captions.SCATTER, partial(scatter.scatter, site))
        section.picture(captions.ROSE, partial(climate.rose, site))
        section.picture(captions.RETURN_LEVELS, partial(extremes.return_levels, site), 0.8)
    else:
        section.picture(
            captions.EXCEEDANCE, lambda: tides.exceedance(site, ax=captions.half(4)), 0.5
        )
        section.picture(captions.JOINT, lambda: tides.joint(site, ax=captions.half(4, True)), 0.5)
        distributions(section, site, cell)
        section.picture(captions.SPRING_NEAP, partial(tidal_cycles.spring_neap, site))
        tables.constituents(section, cell)
    tables.return_values(section, cell, kind)
    return section


def _yields(charts: dict[Kind, Chart]) -> Section:
    section = Section("Device yield")
    for chart in (
        chart
        for chart in charts.values()
        if "device" in chart.cells.store.dims and chart.cells.size > 1
    ):
        for name in chart.cells.store["device"].values:
            layers = [
                _usual(chart.cells, own, device=name)
                for own in ("device_aep", "device_capacity_factor")
            ]
            caption = f"What one “{name}” would yield at each cell, standing alone. Left: its AEP. "
            caption += "Right: its capacity factor."
            section.picture(caption, partial(map_sheet, chart, layers))
    return section
