"""Which method each cell used, and the reasons to doubt it."""

from enum import IntFlag

import numpy as np

from marine_atlas.arrays import Array, Booleans
from marine_atlas.layers.declaration import Analysis, Layer, flag_layer
from marine_atlas.layers.series import Series
from marine_atlas.layers.tide.currents import lacks_currents
from marine_atlas.layers.tide.directions import flood_axis
from marine_atlas.layers.tide.flow import (
    LEAST_VARIANCE,
    dry_share,
    harmonics,
    is_predicted,
    over_the_year,
)
from marine_atlas.layers.tide.heights import water_depth


class TideStatus(IntFlag):
    """These values are stored: never renumber them."""

    LOW_VARIANCE = 1
    NO_FIT = 2
    RECORD_ONLY = 4
    FLOOD_ARBITRARY = 8
    ROTOR_EXPOSED = 16


@over_the_year
def _flow_doubts(flow: Series) -> dict[str, Array]:
    spec, status = flow.setting.tide, np.zeros(len(flow.quality), int)
    if flow.setting.has_vectors and {"flood_ebb", "profile"} & set(spec.layers):
        status |= TideStatus.FLOOD_ARBITRARY * flow.once(flood_axis)[1]
    if spec.hub_height:
        top = spec.hub_height + (spec.rotor_diameter or 0) / 2
        status |= TideStatus.ROTOR_EXPOSED * (flow.once(water_depth).min(axis=1) < top)
    return {"status": status}


def _status(series: Series) -> dict[str, Array]:
    setup, status = series.setting.tides, _flow_doubts(series)["status"]
    predicted: Booleans = series.once(is_predicted)
    if (
        setup
        and series.setting.has_vectors
        and (setup.predicts or "harmonics" in series.setting.spec.layers)
    ):
        explained = series.once(harmonics).explained("u", "v")
        status |= TideStatus.LOW_VARIANCE * (explained < LEAST_VARIANCE)
        status |= TideStatus.NO_FIT * np.isnan(explained)
        status |= TideStatus.RECORD_ONLY * (setup.predicts & ~predicted)
    return {
        "tide_method": 1 * predicted,
        "tide_status": status,
        "dry_share": series.once(dry_share),
    }


STATUS = Analysis(
    (
        Layer(
            "tide_method", "1", "0 for the record as it stands, 1 for a predicted year", dtype="<i4"
        ),
        flag_layer("tide_status", "doubts about the currents", TideStatus),
        Layer("dry_share", "1", "share of time at which the cell is dry"),
    ),
    _status,
    lacking=lacks_currents,
)
