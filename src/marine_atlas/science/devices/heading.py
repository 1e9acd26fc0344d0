"""The fixed heading that gives most power, to the degree."""

import numpy as np

from marine_atlas.arrays import Floats

OFFSETS = np.arange(360.0)


def best_heading(held: Floats, response: Floats) -> Floats:
    """NaN where no heading gives any power.

    `held` is (cell, level, direction), in equal sectors from north. `response` is (level, offset):
    the power that one unit of it gives at each whole degree off the heading.
    """
    by_degree = np.zeros((*held.shape[:2], OFFSETS.size))
    by_degree[..., :: OFFSETS.size // held.shape[2]] = np.nan_to_num(held)
    spectrum = (np.fft.rfft(by_degree) * np.fft.rfft(response)).sum(axis=1)
    power = np.fft.irfft(spectrum, OFFSETS.size)
    most = power.max(axis=1, keepdims=True)
    # The first of equals, so that rounding cannot choose between them.
    return np.where(most[:, 0] > 1e-12, (power >= most * (1 - 1e-9)).argmax(axis=1), np.nan)
