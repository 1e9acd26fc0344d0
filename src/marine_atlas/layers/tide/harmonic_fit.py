"""Each cell's harmonic tide: fitted to its record, or given as constituents."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tidal_setup import TidalSetup
from marine_atlas.samples import Quality, has_marks
from marine_atlas.science.caching import keeps_last
from marine_atlas.science.tide.constituents import Constituents
from marine_atlas.science.tide.datums import with_and_without_overtides
from marine_atlas.science.tide.harmonic import (
    AnyBasis,
    Design,
    Fitted,
    Terms,
    Tides,
    basis_at,
    variance_explained,
)

LEAST_VARIANCE = 0.95

_TOGETHER = (("level",), ("u", "v"), ("hub_u", "hub_v"), ("rotor_u", "rotor_v"))
# The level of a cell that dries more than this lacks its low waters.
MOST_DRY_SHARE = 0.05


@dataclass(frozen=True)
class Harmonics:
    """By role. `fits` is empty for a source of constituents."""

    tides: dict[str, Tides]
    fits: dict[str, Fitted]

    def explained(self, *roles: str) -> Floats:
        if not self.fits:
            return 1 + 0 * self.tides[roles[0]].mean
        return variance_explained(*(self.fits[role] for role in roles))


def setup_of(setting: Setting) -> TidalSetup:
    assert setting.tides is not None
    return setting.tides


def components(series: Series) -> tuple[Floats, Floats]:
    """East and north, however the source gives them."""
    values = series.values
    if "u" in values:
        return values["u"], values["v"]
    speed = values["speed"]
    bearing = np.radians(np.where(speed == 0, 0, values["direction"]), dtype=float)
    return (speed * np.sin(bearing)).astype(np.float32), (speed * np.cos(bearing)).astype(
        np.float32
    )


def dry_share(series: Series) -> Floats:
    setting = series.setting
    if not has_marks(series.quality):
        return np.zeros(len(series.quality))
    is_dry = series.quality & np.uint8(Quality.DRY) > 0
    hours = setting.sampling.hours
    known = is_dry | np.isfinite(getattr(series, setting.leading))
    return np.asarray((is_dry * hours).sum(axis=1) / np.maximum((known * hours).sum(axis=1), 1e-9))


def design_for(series: Series) -> Design:
    setup = setup_of(series.setting)
    return _design(series.setting.sampling.key, setup.constituents, series.latitude, setup.rivals)


@keeps_last
def _design(
    times: bytes, chosen: Constituents, latitude: float, rivals: tuple[Terms, ...]
) -> Design:
    return Design.at(np.frombuffer(times, "datetime64[s]"), chosen, latitude, rivals)


def year_basis(series: Series) -> AnyBasis:
    return _year_basis(setup_of(series.setting), series.latitude)


@keeps_last
def _year_basis(setup: TidalSetup, latitude: float) -> AnyBasis:
    return basis_at(setup.sampling.times, setup.names, latitude)


def year_level(series: Series) -> tuple[Floats, Floats]:
    """The predicted year's level, with and without its overtides."""
    return with_and_without_overtides(series.once(harmonics).tides["level"], year_basis(series))


def recorded(series: Series) -> dict[str, Floats]:
    """The series that have a tide, by role."""
    known = series.values
    values = {role: known[role] for roles in _TOGETHER for role in roles if role in known}
    if series.setting.has_vectors:
        values["u"], values["v"] = series.once(components)
    return values


def fitted_tides(series: Series) -> dict[str, Floats]:
    """By role, at the record's own times. NaN without a fit."""
    fits = series.once(harmonics).fits
    return dict(zip(fits, design_for(series).tides_of(*fits.values()), strict=True))


def harmonics(series: Series) -> Harmonics:
    setup, values = setup_of(series.setting), recorded(series)
    fits: dict[str, Fitted] = {}
    if setup.is_given:
        tides = {role: _given(slots, setup) for role, slots in values.items()}
    else:
        dries = series.once(dry_share)[:, None] > MOST_DRY_SHARE
        if "level" in values and dries.any():
            values["level"] = np.where(dries, np.float32(np.nan), values["level"])
        groups = [roles for roles in _TOGETHER if roles[0] in values]
        found = design_for(series).fit_groups([[values[role] for role in own] for own in groups])
        fits = dict(zip(chain(*groups), found, strict=True))
        tides = {role: fit.tides for role, fit in fits.items()}
    return Harmonics({role: _completed(own, role, setup) for role, own in tides.items()}, fits)


def _given(slots: Floats, setup: TidalSetup) -> Tides:
    """A constituent that one file has and another lacks is no part of the other's tide."""
    mean = np.where(np.isnan(slots).all(axis=1), np.nan, 0)
    parts = np.nan_to_num(slots) + mean[:, None]
    return Tides(setup.constituents.names, mean, parts[:, 0::2] + 1j * parts[:, 1::2])


def _completed(tides: Tides, role: str, setup: TidalSetup) -> Tides:
    if tides.names == setup.names and not setup.borrowed:
        return tides
    amplitudes = {name: tides.amplitude(name) for name in setup.names}
    for one in setup.borrowed:
        ratio = one.level_ratio if role == "level" else one.current_ratio
        if np.isfinite(ratio):
            amplitudes[one.name] = ratio * tides.amplitude(one.reference)
    return Tides(setup.names, tides.mean, np.column_stack([*amplitudes.values()]))


def harmonic_method(setting: Setting) -> dict[str, Any]:
    setup = setup_of(setting)
    inferred = [name for name, _, _ in setup.constituents.inferred]
    listed = {"inferred": inferred, "from_measurements": [one.name for one in setup.borrowed]}
    return {f"constituents_{key}": " ".join(names) for key, names in listed.items() if names}
