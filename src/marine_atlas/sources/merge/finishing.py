"""What is done to a window's samples once they are gathered: masks, the wind, and true north."""

from collections.abc import Collection
from itertools import product
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Array, Booleans, Floats
from marine_atlas.samples import WIND_COMPONENTS, Block
from marine_atlas.science.wind import speed_and_direction
from marine_atlas.sources.quality.dry_and_ice import apply_masks
from marine_atlas.sources.quality.fills_and_ranges import wrapped
from marine_atlas.windows import Window

_WIND_AT_ONCE = 100_000


class Maps(NamedTuple):
    """The static maps that reading needs. `depth` is for spectra and for layers.

    `angle` is from east to the grid's x axis, and turns the roles that are `along_grid`.
    `axis_angle` does the same for the companions that are `turned`.
    """

    sea: Booleans | None
    angle: Floats | None
    along_grid: tuple[str, ...]
    depth: Floats | None
    axis_angle: Floats | None = None
    turned: tuple[str, ...] = ()


def finish(block: Block, maps: Maps, window: Window, marked: Collection[str]) -> Block:
    """In place. Only the `marked` roles hold rejected samples."""
    apply_masks(block, None if maps.sea is None else maps.sea[window.slices], marked)
    if "wind_u" in block.values:
        _join_wind(block.values)
    if maps.axis_angle is not None:
        _turn_north(block.values, maps.turned, maps.axis_angle[window.slices])
    if maps.angle is not None:
        _turn_north(block.values, maps.along_grid, maps.angle[window.slices])
    return block


def _join_wind(values: dict[str, Array]) -> None:
    """In place, and in small pieces. The components serve where the speed itself is missing."""
    east, north = map(values.pop, WIND_COMPONENTS)
    rows, columns, steps = east.shape
    width = max(_WIND_AT_ONCE // steps, 1)
    for cell in product(range(rows), (slice(n, n + width) for n in range(0, columns, width))):
        made = speed_and_direction(east[cell], north[cell])
        for role, own in zip(("wind", "wind_direction"), made, strict=True):
            if role in values:
                np.copyto(values[role][cell], own, where=np.isnan(values[role][cell]))


def _turn_north(values: dict[str, Array], roles: tuple[str, ...], angle: Floats) -> None:
    """In place, and a cell at a time, so that no second copy is held."""
    for role, cell in product(values.keys() & set(roles), np.ndindex(angle.shape)):
        radians = np.float64(angle[cell])
        if not np.isfinite(radians):
            continue
        if role.endswith("direction"):
            values[role][cell] = wrapped(values[role][cell] - np.float32(np.degrees(radians)))
        else:
            u, v = values[role][cell], values[f"{role[:-1]}v"][cell]
            cosine, sine = np.cos(radians), np.sin(radians)
            u[:], v[:] = u * cosine - v * sine, u * sine + v * cosine
