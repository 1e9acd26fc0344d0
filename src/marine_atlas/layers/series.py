"""What an analysis is given: the series of some sea cells, and the setting that all share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Floats
from marine_atlas.devices.device import Device
from marine_atlas.layers.anchors import Calibration
from marine_atlas.layers.tidal_setup import TidalSetup
from marine_atlas.recipe.model import Constants, Extremes
from marine_atlas.recipe.operation import Operation
from marine_atlas.recipe.source import SourceSpec, TideSpec, WaveSpec
from marine_atlas.recipe.uncertainty import Uncertainty
from marine_atlas.samples import PERIODS
from marine_atlas.science.monthly import Monthly, monthly
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide import currents
from marine_atlas.science.wave.power import CALM_HM0, TE_FACTORS, wave_power


@dataclass(frozen=True)
class Setting:
    """`roles` starts with Hm0 and the period that gives Te. `power_origin` describes the source's
    own power: its `water_density` and `power_method`, and for spectra their `frequency_range`.
    `blanks_ice` says that the producer writes a missing value for waves under ice. `split` says how
    spectra were split into wind sea and swell.
    """

    spec: SourceSpec
    extremes: Extremes
    constants: Constants
    sampling: Sampling
    roles: tuple[str, ...]
    has_depth: bool
    tides: TidalSetup | None = None
    has_spectra: bool = False
    power_origin: dict[str, Any] = field(default_factory=dict)
    has_layers: bool = False
    blanks_ice: bool = False
    devices: tuple[Device, ...] = ()
    uncertainty: Uncertainty = field(default_factory=lambda: Uncertainty(storage_options={}))
    validated_errors: dict[str, float] = field(default_factory=dict)
    calibration: Calibration | None = None
    operations: tuple[Operation, ...] = ()
    is_stations: bool = False
    split: str = ""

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
        return next((role for role in self.roles[1:2] if role in PERIODS), None)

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
    def has_vectors(self) -> bool:
        return "u" in self.roles or {"speed", "direction"} <= set(self.roles)

    @property
    def holds_constituents(self) -> bool:
        return self.tides is not None and self.tides.is_given

    @property
    def leading(self) -> str:
        """The quantity whose presence makes a sample whole."""
        if self.spec.kind == "wave":
            return "power" if self.has_power else "hm0"
        return "speed" if self.has_currents else "level"


@dataclass
class Series:
    """Arrays are (cell, time), but `depth` may be (cell, 1), as may a `quality` with no marks.

    Derived series are made once. `latitude` is the middle of a one-degree band that holds all the
    cells. `calibrated` is what a calibration found of each cell, as it corrected the series.
    """

    setting: Setting
    values: dict[str, Floats]
    quality: Array
    depth: Floats
    latitude: float
    calibrated: dict[str, Array] = field(default_factory=dict)
    _made: dict[Any, Any] = field(default_factory=dict)

    def of(self, cells: Array) -> Series:
        """Neighbours are not copied, so an analysis must leave its series as they are."""
        at = slice(cells[0], cells[-1] + 1) if np.all(np.diff(cells) == 1) else cells
        values = {role: series[at] for role, series in self.values.items()}
        found = {name: own[at] for name, own in self.calibrated.items()}
        return Series(self.setting, values, self.quality[at], self.depth[at], self.latitude, found)

    def once[Made](self, make: Callable[..., Made], *arguments: Any) -> Made:
        """`make(self, *arguments)`, kept for the other analyses that need it."""
        if (make, arguments) not in self._made:
            self._made[make, arguments] = make(self, *arguments)
        made: Made = self._made[make, arguments]
        return made

    def forget(self) -> None:
        """What was made may refer back here, and would then wait for the garbage collector."""
        self._made.clear()

    def monthly(self, quantity: str) -> Monthly:
        return self.once(Series._monthly, quantity)

    def _monthly(self, quantity: str) -> Monthly:
        # The tide has no seasons to balance, and a part month is a part of a fortnight.
        is_wave = self.setting.spec.kind == "wave"
        return monthly(getattr(self, quantity), self.setting.sampling, is_wave)

    @property
    def hm0(self) -> Floats:
        return self.values["hm0"]

    @property
    def level(self) -> Floats:
        return self.values["level"]

    @cached_property
    def te(self) -> Floats:
        period, factor = self.values[self.setting.period or "te"], self.setting.te_factor
        te = period if factor == 1 else period * np.float32(factor)
        if self.monthly("hm0").count.sum() == te.size:
            return te
        # A period without a height belongs to no sea state.
        return np.where(np.isnan(self.hm0), np.float32(np.nan), te)

    @cached_property
    def power(self) -> Floats:
        """NaN unless the sea state is whole."""
        setting, constants = self.setting, self.setting.constants
        if "power" not in self.values:
            return wave_power(self.hm0, self.te, self.depth, constants.rho, constants.g)
        own = self.values["power"] * np.float32(
            constants.rho / setting.power_origin.get("water_density", constants.rho)
        )
        lacks = np.isnan(self.hm0)
        if setting.period:
            lacks |= np.isnan(self.te) & (self.hm0 > CALM_HM0)
        return np.where(lacks, np.float32(np.nan), own)

    @cached_property
    def speed(self) -> Floats:
        if "speed" in self.values:
            return self.values["speed"]
        return currents.speed_of(self.values["u"], self.values["v"])

    @cached_property
    def power_density(self) -> Floats:
        return currents.power_density(self.speed, self.setting.constants.rho)
