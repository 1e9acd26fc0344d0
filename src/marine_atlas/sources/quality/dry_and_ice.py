"""Turns rejections, dry spells and ice into missing values, and records why in `quality`."""

from collections.abc import Collection

import numpy as np

from marine_atlas.arrays import Array, Booleans
from marine_atlas.samples import COMPANIONS, HEIGHT_ROLES, WIND_ROLES, Block, Quality
from marine_atlas.sources.producers.derived import DRY_BELOW_METRES
from marine_atlas.sources.quality.fills_and_ranges import FILL, IMPOSSIBLE
from marine_atlas.sources.roles import MASKS

# ERA5 and most wave models stop computing waves above this cover.
ICE_FRACTION = 0.3

_CURRENTS = ("u", "v", "speed", *HEIGHT_ROLES)
_PIECE_SAMPLES = 500_000


def apply_masks(block: Block, sea: Booleans | None, marked: Collection[str]) -> None:
    """In place. The masks leave `block.values`. Only the `marked` roles hold rejected samples."""
    flat = {role: values.ravel() for role, values in block.values.items()}
    quality = block.quality.ravel()
    # In pieces, so that the temporary arrays stay small.
    for start in range(0, quality.size, _PIECE_SAMPLES):
        piece = slice(start, start + _PIECE_SAMPLES)
        _mask({role: values[piece] for role, values in flat.items()}, quality[piece], marked)
    for role in MASKS:
        block.values.pop(role, None)
    if sea is None or sea.all():
        return
    for values in block.arrays.values():
        values[~sea] = 0 if values is block.quality else np.nan


def _mask(values: dict[str, Array], quality: Array, marked: Collection[str]) -> None:
    masks = {role: values.pop(role) for role in MASKS if role in values}
    for role, series in values.items():
        if role in marked and (rejected := np.isinf(series)).any():
            # A bad depth costs only the depth correction, and a bad companion only itself.
            if role != "depth" and role not in COMPANIONS:
                quality[series == FILL] |= np.uint8(Quality.FILL)
                quality[series == IMPOSSIBLE] |= np.uint8(Quality.IMPOSSIBLE)
            series[rejected] = np.nan
    if "quality" in masks:
        quality |= np.nan_to_num(masks["quality"], posinf=0, neginf=0).astype(np.uint8)
    if "depth" in values:
        _set_aside(values, quality, values["depth"] < DRY_BELOW_METRES, Quality.DRY)
    if "dry" in masks:
        _set_aside(values, quality, np.isfinite(masks["dry"]) & (masks["dry"] > 0.5), Quality.DRY)
    if "ice" in masks:
        iced = np.isfinite(masks["ice"]) & (masks["ice"] > ICE_FRACTION)
        _set_aside(values, quality, iced, Quality.ICE)


def _set_aside(values: dict[str, Array], quality: Array, where: Booleans, why: Quality) -> None:
    """Whatever the model wrote there is no fault of the data. Dry time counts as no flow."""
    quality[where] = why
    for role, series in values.items():
        if role not in WIND_ROLES:
            series[where] = 0 if role in _CURRENTS else np.nan
