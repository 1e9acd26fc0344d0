"""Where a turbine's rotor stands in the water, and the speed that it meets there."""

from dataclasses import dataclass

import numpy as np

from marine_atlas.arrays import Booleans, Floats
from marine_atlas.science.tide.vertical import power_law_factor, rotor_strips

_DEPTHS = np.geomspace(0.5, 12_000, 4000)


@dataclass(frozen=True)
class Rotor:
    """`hub` is metres above the bed, or below the surface if it floats. `diameter` may be 0."""

    hub: float
    floats: bool
    diameter: float
    bed_clearance: float
    surface_clearance: float

    def speed_factor(self, water: Floats, exponent: float) -> Floats:
        """The cube root of the rotor's mean U^3, over the depth-mean speed, by a power law."""
        offsets, shares = rotor_strips(0, self.diameter)
        if not self.floats:
            return power_law_factor(water, self.hub + offsets, shares, exponent)
        heights = np.clip(1 - (self.hub - offsets) / _DEPTHS[:, None], 0, 1)
        cubes = (shares * (heights > 0) * heights ** (3 * exponent)).sum(axis=1)
        return np.asarray(np.interp(water, _DEPTHS, (1 + exponent) * np.cbrt(cubes)), np.float32)

    def fits(self, lowest_water: Floats) -> Booleans:
        clearance = self.bed_clearance if self.floats else self.surface_clearance
        return lowest_water >= self.hub + self.diameter / 2 + clearance - 1e-4


def axial_share(offset: Floats, exponent: float) -> Floats:
    """The speed that a fixed two-way rotor uses, over the flow's: power falls as cos^n."""
    return np.asarray(np.abs(np.cos(np.radians(offset))) ** (exponent / 3))
