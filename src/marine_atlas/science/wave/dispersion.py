"""Linear wave theory at finite depth. A `depth_number` is omega^2 depth / g."""

import numpy as np

from marine_atlas.arrays import Floats

# Deeper than this, the bed changes nothing in float64.
_DEEP = 50.0


def relative_depth(depth_number: Floats) -> Floats:
    """k d, from k d tanh(k d) = omega^2 d / g, by Newton's method."""
    kd = depth_number / np.sqrt(np.tanh(depth_number))
    for _ in range(4):
        slope = np.tanh(kd)
        kd = kd - (kd * slope - depth_number) / (slope + kd * (1 - slope**2))
    return np.asarray(kd)


def group_speed_ratio(depth_number: Floats) -> Floats:
    """Group speed over its deep-water value."""
    kd = relative_depth(depth_number)
    return np.asarray(np.tanh(kd) + kd * (1 - np.tanh(kd) ** 2))


def group_speed(frequency: Floats, depth: Floats, g: float) -> Floats:
    """In m/s. Where the depth is not positive, deep water is taken."""
    omega = 2 * np.pi * frequency
    depth_number = np.where(depth > 0, np.minimum(omega**2 * depth / g, _DEEP), _DEEP)
    return np.asarray(g / (2 * omega) * group_speed_ratio(depth_number))
