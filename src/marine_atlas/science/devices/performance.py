"""The statistics of a sea trial's performance table (EquiMar D4.2 2.4 and 2.5)."""

import numpy as np
from scipy.special import stdtrit

from marine_atlas.arrays import Floats, Integers, ratio
from marine_atlas.science.devices.efficiency import CONFIDENCE


def by_zone(zone: Integers, eta: Floats, zones: int) -> tuple[Floats, Floats, Integers]:
    """The mean (eq. 2), sample deviation (eq. 3) and number of the records in each zone."""
    zone, eta = zone[zone >= 0], eta[zone >= 0]
    count = np.bincount(zone, minlength=zones)
    mean = ratio(1.0 * np.bincount(zone, eta, zones), 1.0 * count)
    squares = 1.0 * np.bincount(zone, (eta - mean[zone]) ** 2, zones)
    return mean, np.sqrt(ratio(squares, count - 1.0)), count


def half_width(deviation: Floats, count: Integers) -> Floats:
    """Eq. 2, with n - 1 degrees of freedom as the text says. Its Table 3 used n."""
    spread = ratio(deviation, np.sqrt(count))
    return np.asarray(stdtrit(np.maximum(count - 1, 1), (1 + CONFIDENCE) / 2) * spread)


def overall(energy: Floats, eta: Floats, deviation: Floats) -> tuple[float, float]:
    """Eqs. 4 and 5, over the zones that have an efficiency."""
    known = np.isfinite(eta)
    weights = energy[known] / energy[known].sum()
    mean = weights @ eta[known]
    squares = weights @ (eta[known] ** 2 + np.nan_to_num(deviation[known]) ** 2)
    return float(mean), float(np.sqrt(max(squares - mean**2, 0)))
