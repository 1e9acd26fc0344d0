"""The statistics of a sea trial's performance table (EquiMar D4.2 2.4 and 2.5)."""

import numpy as np
import scipy

from marine_atlas.arrays import Booleans, Floats, Integers, ratio
from marine_atlas.science.devices.efficiency import CONFIDENCE, MOST_ETA

# Twice the log of the likelihood ratio that counts as clear evidence.
_CLEARLY_BETTER = 6
_SPELLS = 12


def summed(zone: Integers, values: Floats, zones: int) -> Floats:
    """By zone, leaving out what is in none."""
    return 1.0 * np.bincount(zone + 1, values, zones + 1)[1:]


def by_zone(
    zone: Integers, power: Floats, available: Floats, zones: int
) -> tuple[Floats, Floats, Integers]:
    """Each zone's efficiency, its deviation, and the number of its records.

    The efficiency is the power made over the power available, both summed, so it gives the
    records' own power back. The deviation is the jackknife's. Where every record of a zone has
    the same power available, they are the plain mean (eq. 2) and sample deviation (eq. 3).
    """
    power, available, zone = power[zone >= 0], available[zone >= 0], zone[zone >= 0]
    count, total = np.bincount(zone, minlength=zones), summed(zone, available, zones)
    eta = ratio(summed(zone, power, zones), total)
    others = np.maximum(total[zone] - available, total[zone] / count[zone])
    shifts = ratio(power - eta[zone] * available, others)
    squares = (count - 1) * summed(zone, shifts**2, zones)
    return eta, np.sqrt(np.where(count > 1, squares, np.nan)), count


def is_steady(zone: Integers, power: Floats, available: Floats, zones: int) -> Booleans:
    """The zones in which the power does not follow the power available: the machine is idle, or
    at its rating. An efficiency would there make the one grow with the other."""
    power, available, zone = power[zone >= 0], available[zone >= 0], zone[zone >= 0]
    (mean, _, count), eta = (
        by_zone(zone, power, np.ones(zone.size), zones),
        by_zone(zone, power, available, zones)[0],
    )
    about_mean, about_eta = (
        summed(zone, (power - own) ** 2, zones) for own in (mean[zone], eta[zone] * available)
    )
    fits_better = about_mean * np.exp(_CLEARLY_BETTER / np.maximum(count, 1)) < about_eta
    is_varied = summed(zone, available**2, zones) * count > 1.000001 * (
        summed(zone, available, zones) ** 2
    )
    return np.asarray((count > 0) & ((fits_better & is_varied) | ~((eta > 0) & (eta <= MOST_ETA))))


def half_width(deviation: Floats, count: Integers) -> Floats:
    """Eq. 2, with n - 1 degrees of freedom as the text says. Its Table 3 used n."""
    spread = ratio(deviation, np.sqrt(count))
    return np.asarray(
        scipy.special.stdtrit(np.maximum(count - 1, 1), (1 + CONFIDENCE) / 2) * spread
    )


def overall_deviation(energy: Floats, eta: Floats, deviation: Floats) -> float:
    """Eq. 5, over the zones that have an efficiency."""
    known = np.isfinite(eta)
    weights = ratio(energy[known], energy[known].sum())
    squares = weights @ (eta[known] ** 2 + np.nan_to_num(deviation[known]) ** 2)
    return float(np.sqrt(np.maximum(squares - (weights @ eta[known]) ** 2, 0)))


def half_width_over_spells(
    zone: Integers, errors: Floats, available: Floats, deviation: Floats, weights: Floats
) -> float:
    """Of the zones' efficiencies, summed with `weights`, when successive records may err alike.

    It is the jackknife's, leaving out each spell of the trial in turn. The records are in order of
    time, and `errors` is each one's power less its zone's figure for it.
    """
    spells: int = min(_SPELLS, zone.size)
    zones = weights.size
    at = np.arange(zone.size) * spells // zone.size * zones + zone
    errors, available = (
        summed(at, own, spells * zones).reshape(spells, zones) for own in (errors, available)
    )
    others = available.sum(axis=0) - available
    # A zone that was met in one spell alone is known no better than from one record.
    is_alone = (available > 0) & (others <= 1e-9 * available)
    shifts = np.where(is_alone, deviation, ratio(errors, others))
    variance = (spells - 1) * np.var(np.nan_to_num(shifts) @ weights)
    return float(scipy.special.stdtrit(spells - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance))


def change_at_site(errors: Floats, basis: Floats, terms: Floats, at_site: Floats) -> float:
    """What one zone's figure would gain if the conditions in it were spread as at the site.

    `errors` is each record's power less the figure times its `basis`. They are taken as linear in
    `terms`, as (record, term), whose sums over that of the basis are `at_site` there.
    """
    in_trial = terms.sum(axis=0) / basis.sum()
    sizes = np.maximum(np.abs(terms).mean(axis=0), 1e-12)
    varying = ((terms - basis[:, None] * in_trial) / sizes).round(6)
    return float(np.linalg.lstsq(varying, errors, 1e-3)[0] @ ((at_site - in_trial) / sizes))
