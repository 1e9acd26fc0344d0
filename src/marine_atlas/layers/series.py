"""What an analysis is given: the series of some sea cells, and the setting that all share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from marine_atlas.arrays import Array, Floats
from marine_atlas.recipe.model import Constants, Extremes, SourceSpec, TideSpec, WaveSpec
from marine_atlas.samples import PERIODS
from marine_atlas.science.monthly import Monthly, monthly
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide import currents
from marine_atlas.science.wave.power import TE_FACTORS, wave_power


@dataclass(frozen=True)
class Setting:
    """`power_density` is the water density behind the source's own power, where it is known."""

    spec: SourceSpec
    extremes: Extremes
    constants: Constants
    sampling: Sampling
    roles: tuple[str, ...]
    has_depth: bool
    power_density: float | None = None

    @property
    def wave(self) -> WaveSpec:
        assert isinstance(self.spec, WaveSpec)
        return self.spec

    @property
    def tide(self) -> TideSpec:
        assert isinstance(self.spec, TideSpec)
        return self.spec

    @property
    def period(self) -> str | None:
        """The period that Te comes from."""
        return next((role for role in PERIODS if role in self.roles), None)

    @property
    def te_factor(self) -> float:
        period = self.period or "te"
        return (period != "te" and self.wave.te_factor) or TE_FACTORS[period]

    @property
    def has_power(self) -> bool:
        return "power" in self.roles or self.period is not None

    @property
    def has_currents(self) -> bool:
        return "u" in self.roles or "speed" in self.roles

    @property
    def leading(self) -> str:
        """The quantity whose presence makes a sample whole."""
        if self.spec.kind == "wave":
            return "power" if self.has_power else "hm0"
        return "speed" if self.has_currents else "level"


@dataclass
class Series:
    """Arrays are (cell, time), but `depth` may be (cell, 1). Derived series are made once."""

    setting: Setting
    values: dict[str, Floats]
    quality: Array
    depth: Floats
    _monthly: dict[str, Monthly] = field(default_factory=dict)

    def monthly(self, quantity: str) -> Monthly:
        if quantity not in self._monthly:
            self._monthly[quantity] = monthly(getattr(self, quantity), self.setting.sampling)
        return self._monthly[quantity]

    @property
    def hm0(self) -> Floats:
        return self.values["hm0"]

    @property
    def level(self) -> Floats:
        return self.values["level"]

    @cached_property
    def te(self) -> Floats:
        period, factor = self.values[self.setting.period or "te"], self.setting.te_factor
        # A period without a height belongs to no sea state.
        return np.where(np.isnan(self.hm0), np.float32(np.nan), period * np.float32(factor))

    @cached_property
    def power(self) -> Floats:
        """NaN unless the sea state is whole."""
        setting, constants = self.setting, self.setting.constants
        if "power" not in self.values:
            return wave_power(self.hm0, self.te, self.depth, constants.rho, constants.g)
        own = self.values["power"] * np.float32(
            constants.rho / (setting.power_density or constants.rho)
        )
        whole = wave_power(self.hm0, self.te, self.depth, 1, 1) if setting.period else self.hm0
        return np.where(np.isnan(whole), np.float32(np.nan), own)

    @cached_property
    def speed(self) -> Floats:
        if "speed" in self.values:
            return self.values["speed"]
        return currents.speed_of(self.values["u"], self.values["v"])

    @cached_property
    def power_density(self) -> Floats:
        return currents.power_density(self.speed, self.setting.constants.rho)
