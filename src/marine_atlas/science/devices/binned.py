"""Mean power from a binned distribution, as a weight for each bin."""

from collections.abc import Callable

import numpy as np

from marine_atlas.arrays import Floats

_POINTS = 10
# Even points across a bin, as shares of its width from its centre.
WITHIN = (np.arange(_POINTS) + 0.5) / _POINTS - 0.5


def points_in(centres: Floats) -> Floats:
    """(bin, point), for even bins that start at zero."""
    return np.asarray(centres[:, None] + 2 * centres[0] * WITHIN)


def scatter_weights(
    response: Callable[[Floats, Floats], Floats], hm0_bins: Floats, period_bins: Floats
) -> Floats:
    """(Hm0 bin, period bin). Their sum with the bins' shares of time is the mean response.

    Sea states are not spread evenly inside a bin, so the slope between its neighbours is used too.
    """
    heights, periods = np.broadcast_arrays(
        points_in(hm0_bins)[:, None, :, None], points_in(period_bins)[None, :, None, :]
    )
    values = response(heights, periods).astype(float)
    weights = values.mean(axis=(2, 3))
    for axis, offsets in enumerate((WITHIN[:, None], WITHIN[None, :])):
        moment = np.moveaxis((values * offsets).mean(axis=(2, 3)), axis, 0)[1:-2] / 2
        # The last bin is open, and so gives no slope.
        along = np.moveaxis(weights, axis, 0)
        along[2:-1] += moment
        along[:-3] -= moment
    return np.asarray(weights)


def speed_shares(exceedance: Floats) -> Floats:
    """From the share of time above each threshold, on the first axis, to that in each bin."""
    return np.asarray(-np.diff(exceedance, axis=0, append=0))
