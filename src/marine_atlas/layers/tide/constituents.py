"""What the harmonic analysis itself gives: ellipses, the residual current, the nodal range."""

from typing import Any

import numpy as np

from marine_atlas.arrays import Array
from marine_atlas.layers.declaration import Analysis, Axis, Layer
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tidal_setup import MONTH_DAYS
from marine_atlas.layers.tide.directions import lacks_vectors
from marine_atlas.layers.tide.flow import harmonics, is_predicted, over_the_year, setup_of
from marine_atlas.science.directions import bearing_of
from marine_atlas.science.tide.cycle import yearly_cubed_speed
from marine_atlas.science.tide.ellipses import ellipses_of

CONSTITUENT = Axis("constituent", "", "tidal constituent", lambda s: np.array(setup_of(s).names))

_density = over_the_year(lambda flow: {"mean": flow.monthly("power_density").time_mean})


def lacks_harmonics(setting: Setting) -> str | None:
    if setting.tides is None:
        return (
            f"harmonic analysis needs {MONTH_DAYS} days at a step of 4 h or less, with directions"
        )
    return None


def harmonic_method(setting: Setting) -> dict[str, Any]:
    setup = setup_of(setting)
    inferred = [name for name, _, _ in setup.constituents.inferred]
    listed = {"inferred": inferred, "from_measurements": [one.name for one in setup.borrowed]}
    return {f"constituents_{key}": " ".join(names) for key, names in listed.items() if names}


def _lacking(setting: Setting) -> str | None:
    return lacks_vectors(setting) or lacks_harmonics(setting)


def _ellipses(series: Series) -> dict[str, Array]:
    found = series.once(harmonics)
    east, north = found.tides["u"], found.tides["v"]
    ellipses = ellipses_of(east.amplitudes, north.amplitudes)
    speed = np.hypot(east.mean, north.mean)
    return {
        **{f"ellipse_{name}": values for name, values in ellipses._asdict().items()},
        "residual_speed": speed,
        "residual_direction": np.where(speed > 1e-6, bearing_of(east.mean, north.mean), np.nan),
        "variance_explained": found.explained("u", "v"),
    }


def _nodal_range(series: Series) -> dict[str, Array]:
    """The predicted year is one of the cycle's too."""
    found = series.once(harmonics)
    cubes = yearly_cubed_speed(found.tides["u"], found.tides["v"], series.latitude)
    years = series.setting.constants.rho / 2000 * cubes
    own = np.where(series.once(is_predicted), _density(series)["mean"], years[:, 0])
    years = np.column_stack([years, own])
    return {
        "power_density_nodal_min": years.min(axis=1),
        "power_density_nodal_max": years.max(axis=1),
    }


ELLIPSES = Analysis(
    (
        Layer("ellipse_major", "m s-1", "semi-major axis", (CONSTITUENT,)),
        Layer(
            "ellipse_minor",
            "m s-1",
            "semi-minor axis; positive turns anticlockwise",
            (CONSTITUENT,),
        ),
        Layer(
            "ellipse_inclination", "degree", "major axis, anticlockwise from east", (CONSTITUENT,)
        ),
        Layer("ellipse_phase", "degree", "Greenwich phase lag", (CONSTITUENT,)),
        Layer("residual_speed", "m s-1", "speed of the residual current, Z0"),
        Layer("residual_direction", "degree", "direction that the residual current goes to"),
        Layer("variance_explained", "1", "share of the current's variance that the tide explains"),
    ),
    _ellipses,
    group="harmonics",
    lacking=_lacking,
    method=harmonic_method,
)

NODAL_RANGE = Analysis(
    (
        Layer(
            "power_density_nodal_min",
            "kW m-2",
            "lowest annual mean tidal power density of the 18.6-year cycle",
        ),
        Layer(
            "power_density_nodal_max",
            "kW m-2",
            "highest annual mean tidal power density of that cycle",
        ),
    ),
    _nodal_range,
    group="harmonics",
    lacking=_lacking,
    method=harmonic_method,
)
