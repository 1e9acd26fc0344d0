"""Linear wave theory at finite depth. A `depth_number` is omega^2 depth / g."""

import numpy as np

from marine_atlas.arrays import Floats

# Deeper than this, the bed changes nothing in float64.
_DEEP = 50.0
# Hunt (1979), from the highest power down. It is within 0.2 %.
_HUNT = (0.0065407983, 0.0217540484, 0.0632098765, 0.1608465608, 0.3555555556, 2 / 3, 1)


def relative_depth(depth_number: Floats) -> Floats:
    """k d, from k d tanh(k d) = omega^2 d / g, by Newton's method from Hunt's approximation."""
    x = np.minimum(depth_number, _DEEP)
    kd = np.sqrt(depth_number * (depth_number + 1 / np.polyval(_HUNT, x)))
    for _ in range(2):
        slope = np.tanh(kd)
        kd = kd - (kd * slope - depth_number) / (slope + kd * (1 - slope**2))
    return np.asarray(kd)


def group_speed_ratio(depth_number: Floats) -> Floats:
    """Group speed over its deep-water value."""
    kd = relative_depth(depth_number)
    slope = depth_number / kd
    return np.asarray(slope + kd * (1 - slope**2))


def group_speed(frequency: Floats, depth: Floats, g: float) -> Floats:
    """In m/s. Where the depth is not positive, deep water is taken."""
    omega = 2 * np.pi * frequency
    depth_number = np.where(depth > 0, np.minimum(omega**2 * depth / g, _DEEP), _DEEP)
    return np.asarray(g / (2 * omega) * group_speed_ratio(depth_number))
