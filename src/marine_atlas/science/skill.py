"""How well a model's series matches a measured one (IEC TS 62600-201 7.5; Forrest 4)."""

import numpy as np

from marine_atlas.arrays import Floats, Times, ratio
from marine_atlas.science.sampling import Sampling


def interpolated(times: Times, values: Floats, wanted: Times) -> Floats:
    """Linear, and NaN across a gap or beyond the ends."""
    hours = (wanted - times[0]) / np.timedelta64(1, "h")
    sampling, known = Sampling.of(times), np.isfinite(values)
    if not known.any():
        return np.full(wanted.size, np.nan)
    # A buoy may report its waves on one row in six.
    own = Sampling.of(times[known])
    clock = sampling.clock[known]
    after = np.minimum(np.searchsorted(clock, hours), clock.size - 1)
    is_bridged = (hours < clock[after]) & own.follows_a_gap[after]
    return np.where(
        is_bridged | (hours > clock[-1]), np.nan, np.interp(hours, clock, values[known])
    )


def turn(later: Floats, earlier: Floats) -> Floats:
    """The shorter way round, in degrees from -180 to 180."""
    return np.asarray((later - earlier + 180) % 360 - 180)


def linear_skill(model: Floats, measured: Floats) -> dict[str, float]:
    """`r2` is the squared correlation, and `skill` Willmott's index of agreement."""
    error, mean = model - measured, measured.mean()
    possible = ((np.abs(model - mean) + np.abs(measured - mean)) ** 2).sum()
    covariance = np.mean((model - model.mean()) * (measured - mean))
    return {
        "pairs": error.size,
        "measured_mean": float(mean),
        "model_mean": float(model.mean()),
        "bias": float(error.mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "scatter_index": float(ratio(error.std(), mean)),
        "r2": float(ratio(covariance**2, model.var() * measured.var())),
        "skill": float(1 - ratio((error**2).sum(), possible)),
    }


def circular_skill(model: Floats, measured: Floats) -> dict[str, float]:
    """The same for bearings. `r2` is Fisher and Lee's correlation, squared."""

    def mean_of(degrees: Floats) -> Floats:
        return np.asarray(np.angle(np.exp(1j * np.radians(degrees)).sum(), deg=True))

    error, mean = turn(model, measured), mean_of(measured)
    possible = (
        np.minimum(np.abs(turn(model, mean)) + np.abs(turn(measured, mean)), 180) ** 2
    ).sum()
    first, second = (np.array([np.cos(own), np.sin(own)]) for own in np.radians([model, measured]))
    spreads = np.linalg.det(first @ first.T) * np.linalg.det(second @ second.T)
    return {
        "pairs": error.size,
        "measured_mean": float(mean % 360),
        "model_mean": float(mean_of(model) % 360),
        "bias": float(mean_of(error)),
        "rmse": float(np.sqrt((error**2).mean())),
        "scatter_index": np.nan,
        "r2": float(ratio(np.linalg.det(first @ second.T) ** 2, spreads)),
        "skill": float(1 - ratio((error**2).sum(), possible)),
    }
