"""The conditions that a trial is weighted by, and the zones that they are grouped into."""

from dataclasses import dataclass

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.atlas.site import StoredSite
from marine_atlas.errors import InputError
from marine_atlas.recipe.model import Constants
from marine_atlas.science.devices import binned
from marine_atlas.science.devices.zoning import zones_for
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.storage.location import Location
from marine_atlas.studies.trial.options import TrialOptions
from marine_atlas.studies.trial.records import Records
from marine_atlas.tables.numbers import decimal_mark, numbers
from marine_atlas.tables.table import read_table

CONDITIONS = {"wave": ("hm0", "te"), "tide": ("speed",)}
MOST_ZONES = 500

_BINS_OVER_RECORDS = 20


@dataclass(frozen=True)
class Climate:
    """A list of states, each with its share of the time and of the mean available power, in kW.

    `edges` are those of the bins that zones can be made of.
    """

    conditions: list[Floats]
    probability: Floats
    energy: Floats
    edges: list[Floats]


@dataclass(frozen=True)
class Zones:
    """`bounds` is (zone, condition, 2). A file of zones may give their climate too."""

    bounds: Floats
    probability: Floats | None = None
    available: Floats | None = None


def climate_at(site: StoredSite, options: TrialOptions, constants: Constants) -> Climate:
    if options.kind == "wave":
        cell = site._having("scatter_count", "scatter_energy")
        centres = [cell["hm0_bin"].values, cell["te_bin"].values]
        probability = cell["scatter_count"].values / float(cell["scatter_count"].sum())
        flux = cell["scatter_energy"].values * 1000 / constants.hours_per_year
    else:
        cell = site._having("speed_exceedance")
        # A turbine's trial measures the current at its own height.
        name = next(
            n for place in ("rotor_", "hub_", "") if (n := f"{place}speed_exceedance") in cell
        )
        thresholds = cell["speed_threshold"].values
        centres, probability = (
            [thresholds + thresholds[1] / 2],
            binned.speed_shares(cell[name].values),
        )
        flux = probability * constants.rho / 2000 * (binned.points_in(centres[0]) ** 3).mean(axis=1)
    if not np.nansum(flux) > 0:
        raise InputError("The atlas has no power at that site. Choose another.")
    edges = [(own - own[0]).round(10) for own in centres]
    states = [own.ravel() for own in np.meshgrid(*centres, indexing="ij")]
    open_ended = [np.append(own, np.inf) for own in edges]
    return Climate(
        states, probability.ravel(), flux.ravel().astype(float) * options.size, open_ended
    )


def climate_of(records: Records) -> Climate:
    """The trial's own conditions, in bins that suit their size."""
    edges = []
    for values in records.conditions:
        steps = np.outer(10.0 ** np.arange(-3, 1), [1, 2, 5]).ravel()
        step = steps[np.searchsorted(steps, values.max() / _BINS_OVER_RECORDS)]
        edges.append((step * np.arange(values.max() // step + 2)).round(10))
    count = records.eta.size
    return Climate(records.conditions, np.full(count, 1 / count), records.available / count, edges)


def automatic_zones(climate: Climate, records: Records) -> Zones:
    slack = [np.append(-1, own[1:] * EDGE_SLACK) for own in climate.edges]
    energy = np.histogramdd(climate.conditions, slack, weights=climate.energy)[0]
    counts = np.histogramdd(records.conditions, slack)[0].astype(int)
    return Zones(
        np.array(
            [
                [
                    (own[part.start], own[part.stop])
                    for own, part in zip(climate.edges, box, strict=True)
                ]
                for box in zones_for(energy, counts)
            ]
        )
    )


def given_zones(options: TrialOptions, edges: list[Floats] | None) -> Zones:
    """With `edges`, every bound must be one of them."""
    location = Location.of(str(options.zones))
    if location.entry() is None:
        raise InputError(f"{location} does not exist. Correct the path.")
    table = read_table(location)
    needed = [f"{name}_{end}" for name in CONDITIONS[options.kind] for end in ("min", "max")]
    at = {
        name: found[0]
        for name in (*needed, "probability", "available")
        if (found := table.find(name))
    }
    if not set(needed) <= set(at):
        raise InputError(f"{location} needs a row for each zone, under: {', '.join(needed)}.")
    columns = dict(zip(at, table.columns([*at.values()]), strict=True))
    mark = options.decimal or decimal_mark([*columns.values()])
    values = {name: numbers(column, mark) for name, column in columns.items()}
    for index, name in enumerate(needed):
        values[name] = np.nan_to_num(values[name], nan=np.inf if index % 2 else 0)
        allowed = None if edges is None else edges[index // 2]
        for row, value in enumerate(values[name]):
            if allowed is not None and not np.isclose(value, allowed).any():
                raise columns[name].fault(
                    row, f"cuts the atlas's bins. Use a multiple of {allowed[1]:g}."
                )
    bounds = np.column_stack([values[name] for name in needed]).reshape(-1, len(needed) // 2, 2)
    if len(bounds) > MOST_ZONES:
        raise InputError(f"{location} has over {MOST_ZONES} zones. Join some.")
    lower, upper, first = bounds[..., 0], bounds[..., 1], columns[needed[0]]
    for row in np.flatnonzero((lower >= upper).any(axis=1))[:1]:
        raise first.fault(row, "starts a zone whose max is not above its min. Correct it.")
    overlaps = ((lower[:, None] < upper[None]) & (lower[None] < upper[:, None])).all(axis=2)
    for row, other in np.argwhere(np.tril(overlaps, -1))[:1]:
        raise first.fault(row, f"starts a zone that overlaps the one on line {first.lines[other]}.")
    for name in {"probability", "available"} & set(at):
        for row in np.flatnonzero(~(values[name] >= 0))[:1]:
            raise columns[name].fault(row, "is blank or negative. Correct it.")
    if values.get("probability", np.zeros(1)).sum() > 1.005:
        raise InputError(f"The probabilities in {location} add up to over 1. Give them as shares.")
    return Zones(bounds, values.get("probability"), values.get("available"))
