"""The conditions that a trial is weighted by: a site's, or its own."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from marine_atlas.arrays import Floats, Integers
from marine_atlas.atlas.site import StoredSite
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.answers import RECORD_ABOVE_RETURN_VALUE
from marine_atlas.findings.concerns.record import PART_YEAR
from marine_atlas.findings.concerns.trials import TRIAL_CLIMATE, UNEVEN_RECORDS
from marine_atlas.findings.concerns.yields import (
    LEAST_AEP_DAYS,
    SHORT_MEASUREMENT,
    SHORT_MEASUREMENT_SAYS,
)
from marine_atlas.findings.model import Finding
from marine_atlas.recipe.model import Constants
from marine_atlas.science.devices import binned
from marine_atlas.science.histograms import EDGE_SLACK
from marine_atlas.science.sampling import Sampling, days_with_data
from marine_atlas.studies.trial.options import TrialOptions
from marine_atlas.studies.trial.records import Records

_BINS_OVER_RECORDS = 20
_LEAST_TIDAL_DAYS = 29
_LEAST_DAYS_A_MONTH = 10
_MOST_CHANGE_BY_TIME = 0.01


@dataclass(frozen=True)
class Climate:
    """A list of states, each with its share of the time and of the mean available power, in kW.

    `edges` are those of the bins that zones can be made of. Where it `is_binned`, the states are
    the centres of those bins, and otherwise they are the trial's records.
    """

    conditions: list[Floats]
    probability: Floats
    energy: Floats
    edges: list[Floats]
    is_binned: bool

    def bins_of(self, conditions: list[Floats]) -> tuple[Integers, ...]:
        pairs = zip(self.edges, conditions, strict=True)
        return tuple(np.searchsorted(edges[1:-1] * EDGE_SLACK, own) for edges, own in pairs)

    def as_states(self, conditions: list[Floats]) -> list[Floats]:
        """Records' conditions, known no better than this climate knows its own."""
        if not self.is_binned:
            return conditions
        pairs = zip(self.edges, self.bins_of(conditions), strict=True)
        return [edges[at] + edges[1] / 2 for edges, at in pairs]


def climate_at(site: StoredSite, options: TrialOptions, constants: Constants) -> Climate:
    if options.kind == "wave":
        cell = site._having("scatter_count", "scatter_energy")
        centres = [cell["hm0_bin"].values, cell["te_bin"].values]
        probability = _time_shares(cell)
        flux = cell["scatter_energy"].values * 1000 / constants.hours_per_year
    else:
        cell = site._having("speed_exceedance")
        # A turbine's trial measures the current at its own height.
        place = next(own for own in ("rotor_", "hub_", "") if f"{own}speed_exceedance" in cell)
        thresholds = cell["speed_threshold"].values
        centres = [thresholds + thresholds[1] / 2]
        probability = binned.speed_shares(cell[f"{place}speed_exceedance"].values).astype(float)
        flux = probability * constants.rho / 2000 * (binned.points_in(centres[0]) ** 3).mean(axis=1)
        if f"{place}power_density_mean" in cell and flux.sum() > 0:
            # Speeds are not spread evenly in a bin, least of all if they were stored rounded.
            flux *= float(cell[f"{place}power_density_mean"]) / flux.sum()
        # Still water exceeds no threshold, and an idle turbine draws power in it too.
        probability[0] += 1 - probability.sum()
    if not np.nansum(flux) > 0:
        raise InputError("The atlas has no power at that site. Choose another.")
    edges = [np.append((own - own[0]).round(10), np.inf) for own in centres]
    states = [own.ravel() for own in np.meshgrid(*centres, indexing="ij")]
    energy = flux.ravel().astype(float) * options.size
    return Climate(states, probability.ravel(), energy, edges, True)


def _time_shares(cell: xr.Dataset) -> Floats:
    """The energy is balanced between seasons, so the time must be too."""
    counts = cell["scatter_count"].astype(float)
    if "scatter_count_seasonal" in cell:
        seasonal = cell["scatter_count_seasonal"]
        totals = seasonal.sum(counts.dims)
        if totals.min() > 0 and totals.max() > 1.05 * totals.min():
            counts = (seasonal / totals).sum(totals.dims)
    return np.asarray(counts / counts.sum())


def doubts_of_site(site: StoredSite, options: TrialOptions) -> list[Finding]:
    """Those of the site's findings that bear on its climate, and not on its extremes or devices."""
    return [
        one
        for one in site._findings
        if one.store in (None, options.kind)
        and one.level != "note"
        and one.code != RECORD_ABOVE_RETURN_VALUE.code
        and one.layer in (None, "data_status", "tide_status")
        and not one.message.startswith("device '")
    ]


def climate_of(records: Records) -> Climate:
    """The trial's own conditions, in bins that suit their size."""
    edges = []
    for values in records.conditions:
        steps = np.outer(10.0 ** np.arange(-3, 1), [1, 2, 5]).ravel()
        step = steps[np.searchsorted(steps, values.max() / _BINS_OVER_RECORDS)]
        edges.append((step * np.arange(values.max() // step + 2)).round(10))
    share = np.full(records.power.size, 1 / records.power.size)
    return Climate(records.conditions, share, records.available * share, edges, False)


def doubts_of_own_climate(records: Records, options: TrialOptions) -> list[Finding]:
    """Whether the records can stand for a year."""
    so, mend = "so the yearly energy and load factor are not annual.", TRIAL_CLIMATE.mend
    if records.times is None:
        return [PART_YEAR(f"Nothing shows that the records describe a year, {so}", mend=mend)]
    times, at, repeats = np.unique(records.times, return_inverse=True, return_counts=True)
    sampling = Sampling.of(times)
    months = sampling.calendar_months[sampling.month_of_step]
    days = np.bincount(months, sampling.hours / 24, 12)
    found = [TRIAL_CLIMATE()]
    if options.kind == "tide" and days.sum() < _LEAST_TIDAL_DAYS:
        found = [PART_YEAR(f"The records cover {days.sum():.3g} days of tides, {so}", mend=mend)]
    elif options.kind == "tide" and (held := days_with_data(times)) < LEAST_AEP_DAYS:
        found.append(SHORT_MEASUREMENT(SHORT_MEASUREMENT_SAYS.format(min=held), mend=mend))
    elif options.kind == "wave" and (held := int((days >= _LEAST_DAYS_A_MONTH).sum())) < days.size:
        text = f"The records have {_LEAST_DAYS_A_MONTH} days in {held} of the 12 months, {so}"
        found = [PART_YEAR(text, mend=mend)]
    weights, reason = (sampling.hours / repeats)[at], "their time step"
    if options.kind == "wave" and found[0].code != PART_YEAR.code:
        weights, reason = weights / days[months[at]], "their time step and month"
    plain, balanced = records.power.mean(), np.average(records.power, weights=weights)
    if abs(balanced - plain) > _MOST_CHANGE_BY_TIME * abs(plain):
        text = f"Weighted by {reason}, the records give {balanced:.4g} kW, not {plain:.4g} kW."
        found.append(UNEVEN_RECORDS(text))
    return found
