"""How a file's spectra are split into wind sea and swell."""

from dataclasses import dataclass

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.findings.concerns.companions import SPLIT_OF_SPECTRA
from marine_atlas.findings.model import Finding
from marine_atlas.samples import PARTS, WIND_COMPONENTS
from marine_atlas.science.wave import partitions
from marine_atlas.science.wind import speed_and_direction
from marine_atlas.sources.quality.fields import Field, Region
from marine_atlas.sources.quality.fills_and_ranges import unmarked

_USUAL_PERIOD = 10.0


@dataclass(frozen=True)
class Split:
    """By the `wind`, as its two fields, or without them at the `period`."""

    wind: dict[str, Field]
    period: float
    is_directional: bool

    @classmethod
    def of(cls, fields: dict[str, Field], period: float | None, is_directional: bool) -> Split:
        pairs = (WIND_COMPONENTS, ("wind", "wind_direction")) * (is_directional and not period)
        pair = next((own for own in pairs if fields.keys() >= set(own)), ())
        return cls({role: fields[role] for role in pair}, period or _USUAL_PERIOD, is_directional)

    @property
    def roles(self) -> tuple[str, ...]:
        quantities = ("hm0", "te", "tp", *["direction"] * self.is_directional)
        return tuple(f"{part}_{quantity}" for part in PARTS for quantity in quantities)

    @property
    def finding(self) -> Finding:
        rule = f"of periods under {self.period:g} s, whatever the wind"
        if self.wind:
            rule = f"slower than {partitions.WAVE_AGE:g} times the wind along their direction"
        return SPLIT_OF_SPECTRA(f"In each spectrum, wind sea is the waves {rule}.")

    def read_wind(self, region: Region) -> tuple[Floats, ...]:
        """Its speed and direction at each spectrum; or nothing, where it is not needed."""
        read = tuple(unmarked(field.read(region)).ravel() for field in self.wind.values())
        return speed_and_direction(*read) if "wind_u" in self.wind else read

    def parts(
        self,
        density: Floats,
        shares: Floats | None,
        bins: tuple[Floats, Floats, Floats],
        depth: Floats,
        wind: list[Floats],
        g: float,
    ) -> dict[str, Floats]:
        """`bins` are the frequencies, their widths and the directions."""
        frequency, widths, directions = bins
        if wind:
            driven = partitions.driven_by_wind(frequency, directions, depth, wind[0], wind[1], g)
        else:
            driven = partitions.shorter_than(self.period, frequency, widths)[:, None]
        found: dict[str, Floats] = {}
        for part, weights in zip(PARTS, (driven, 1 - driven), strict=True):
            by_direction = weights if shares is None else weights * shares
            # A split by period needs no directions, and so loses nothing where a buoy lacks them.
            own = density * np.sum(by_direction if wind else weights, axis=-1)
            values = partitions.part_parameters(own, frequency, widths)
            if shares is not None:
                variance = (density * widths)[..., None] * by_direction
                values["direction"] = partitions.part_direction(variance, directions)
            found |= {f"{part}_{quantity}": value for quantity, value in values.items()}
        return found
