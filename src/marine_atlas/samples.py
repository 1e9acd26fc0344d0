"""The canonical form in which samples pass from sources to analyses."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Literal

from marine_atlas.arrays import Array
from marine_atlas.findings.concerns.record import SYNTHETIC_DATA

Kind = Literal["wave", "tide"]
KINDS: tuple[Kind, ...] = ("wave", "tide")

SYNTHETIC = SYNTHETIC_DATA.meaning

# The periods that can give Te, best first.
PERIODS = ("te", "tp", "t01", "t02")
# The speed at ten heights, from the bed up.
PROFILE_ROLES = tuple(f"profile_{layer}" for layer in range(10))
# Roles that are taken from currents on layers, and that `ingest` does not keep.
HEIGHT_ROLES = ("hub_u", "hub_v", "rotor_u", "rotor_v", *PROFILE_ROLES)
WIND_COMPONENTS = ("wind_u", "wind_v")
WIND_ROLES = ("wind", "wind_direction", *WIND_COMPONENTS)
PARTS = ("windsea", "swell")
PART_ROLES = tuple(f"{p}_{own}" for p in PARTS for own in ("hm0", "te", "tp", "t01", "direction"))
# Roles that go beside the waves and never change them, each with the group that asks for it.
COMPANIONS = dict.fromkeys(WIND_ROLES, "wind") | dict.fromkeys(PART_ROLES, "partitions")


class Quality(IntFlag):
    """What quality control found in a sample. These values are stored: never renumber them."""

    FILL = 1
    IMPOSSIBLE = 2
    DRY = 4
    ICE = 8
    CONFLICT = 16


def has_marks(quality: Array) -> bool:
    """As `any`, which is many times slower on bytes."""
    return bool(quality.max(initial=0))


@dataclass
class Block:
    """Samples by role, each float32 (row, column, time), with NaN where there is none."""

    values: dict[str, Array]
    quality: Array

    @property
    def arrays(self) -> dict[str, Array]:
        return {**self.values, "quality": self.quality}
