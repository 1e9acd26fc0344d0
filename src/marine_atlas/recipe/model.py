"""The recipe's keys, with their types, limits and defaults."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from marine_atlas.errors import suggest
from marine_atlas.recipe import values
from marine_atlas.recipe.device import DeviceSpec
from marine_atlas.recipe.groups import chosen_groups
from marine_atlas.recipe.publishing import Export, Gate, ReportFacts
from marine_atlas.recipe.section import Names, Options, Section, Text
from marine_atlas.samples import KINDS, Kind
from marine_atlas.storage.location import Location
from marine_atlas.storage.secrets import without_secrets

MOST_BINS = 300
MOST_LISTED = 50

_BESIDE_RESULTS = ("output", "compute", "gate", "export", "refresh", "report")

Date = Annotated[str, BeforeValidator(values.date_text)]


Rising = Annotated[
    tuple[Annotated[float, Field(gt=0)], ...],
    Field(min_length=1, max_length=MOST_LISTED),
    AfterValidator(lambda listed: tuple(sorted(set(listed)))),
]

_SOURCE_ALONE = BeforeValidator(
    lambda given: {"source": given} if isinstance(given, str | list) else given
)
Capitals = Annotated[Names, AfterValidator(lambda names: tuple(name.upper() for name in names))]


class Steps(Section):
    """Even steps from zero to `top`: the edges of bins, or thresholds."""

    step: float = Field(gt=0)
    top: float = Field(gt=0)

    @model_validator(mode="after")
    def _whole_and_few(self) -> Self:
        count = self.top / self.step
        if count > MOST_BINS:
            raise ValueError(f"that is over the limit of {MOST_BINS} bins; use a wider step")
        if count < 1 or abs(count - round(count)) > 1e-9:
            raise ValueError("top must be a whole number of steps")
        return self

    @property
    def edges(self) -> tuple[float, ...]:
        return tuple(round(n * self.step, 10) for n in range(1, round(self.top / self.step) + 1))


class SourceSpec(Section):
    """Where a hindcast is, and whatever its files do not say for themselves."""

    kind: ClassVar[Kind]
    roles: ClassVar[tuple[str, ...]]

    source: Annotated[Names, Field(min_length=1, repr=False)]
    storage_options: Options
    variables: dict[str, Text] = {}
    units: dict[str, Text] = {}
    select: dict[str, Annotated[int, Field(ge=0)]] = {}
    fill_values: tuple[float, ...] = ()
    direction_convention: Literal["from", "to", "cartesian-from", "cartesian-to"] | None = None
    depth: float | Text | None = Field(default=None, repr=False)
    grid: Text | None = Field(default=None, repr=False)
    depth_positive: Literal["down", "up"] | None = None
    location: Annotated[tuple[float, float], AfterValidator(values.position)] | None = None
    crs: Annotated[str, BeforeValidator(values.crs_text)] | None = None
    time_format: Text | None = None
    time_zone: Annotated[str, AfterValidator(values.time_zone_name)] | None = None
    columns: tuple[Text, ...] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(values.encoding_name)] | None = None
    sheet: Text | None = None
    layers: Names = Field(default=("default",), validate_default=True)
    percentiles: Rising = (10.0, 50.0, 90.0)

    @field_validator("layers")
    @classmethod
    def _known_groups(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return chosen_groups(cls.kind, names)

    @field_validator("percentiles")
    @classmethod
    def _below_100(cls, listed: tuple[float, ...]) -> tuple[float, ...]:
        if listed[-1] >= 100:
            raise ValueError("percentiles lie between 0 and 100")
        return listed

    @field_validator("variables", "units")
    @classmethod
    def _known_roles(cls, by_role: dict[str, str]) -> dict[str, str]:
        roles = (*cls.roles, "time", "flag")
        for role in by_role:
            if role not in roles:
                raise ValueError(f"'{role}' is not a role. {suggest(role, roles)}")
        return by_role

    @field_validator("depth", mode="before")
    @classmethod
    def _depth_below_the_surface(cls, depth: Any) -> Any:
        if isinstance(depth, str) and depth.strip().lstrip("-").replace(".", "", 1).isdigit():
            depth = float(depth)
        if isinstance(depth, bool) or (isinstance(depth, int | float) and not 0 < depth <= 11_000):
            raise ValueError("give metres of water as a positive number, or a bathymetry file")
        return depth


class WaveSpec(SourceSpec):
    kind = "wave"
    roles = (
        "hm0",
        "te",
        "tp",
        "t01",
        "t02",
        "direction",
        "depth",
        "power",
        "ice",
        "spectrum",
        "elevation",
        "tpc",
        "bandwidth",
        "spectral_width",
        "spread",
        "directionality",
        "power_direction",
    )

    te_factor: float | None = Field(default=None, ge=0.5, le=2)
    hm0_bins: Steps = Steps(step=0.5, top=15)
    te_bins: Steps = Steps(step=0.5, top=25)
    sectors: int = Field(default=24, ge=4, le=72)
    window_limits: Rising = (1.0, 1.5, 2.0, 2.5)
    window_hours: Rising = (6.0, 12.0, 24.0, 48.0, 72.0)
    frequency_range: Annotated[Rising, Field(min_length=2, max_length=2)] | None = None
    welch_seconds: float = Field(default=256.0, ge=16, le=3600)
    heading: float | None = Field(default=None, ge=0, le=360)
    heading_exponent: float = Field(default=2.0, ge=0, le=20)
    crop: float | None = Field(default=None, gt=0)


class TideSpec(SourceSpec):
    kind = "tide"
    roles = ("u", "v", "speed", "direction", "level", "depth")

    method: Literal["auto", "direct", "harmonic"] = "auto"
    year: int | None = Field(default=None, ge=1800, le=2200)
    constituents: Capitals | None = None
    infer: bool = True
    measured: Annotated[
        "TideSpec | None",
        _SOURCE_ALONE,
    ] = None
    add_constituents: Capitals = ()
    flood_direction: float | None = Field(default=None, ge=0, le=360)
    hub_height: float | None = Field(default=None, gt=0, le=1000)
    rotor_diameter: float | None = Field(default=None, gt=0)
    power_law: float = Field(default=1 / 7, ge=0, le=0.5)
    instrument_height: float = Field(default=0.0, ge=0, le=50)
    speed_thresholds: Steps = Steps(step=0.1, top=6)

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if self.rotor_diameter and self.rotor_diameter > 2 * (self.hub_height or 0):
            raise ValueError("rotor_diameter needs a hub_height of at least half of it")
        if self.add_constituents and not self.measured:
            raise ValueError('add_constituents needs a record: measured = "..."')
        if self.measured and self.method == "direct":
            raise ValueError('measured constituents need a prediction; remove method = "direct"')
        return self


class Refresh(Section):
    """`wave` and `tide` are producers' files, to be ingested into that section's own source."""

    wave: Annotated[WaveSpec | None, _SOURCE_ALONE] = None
    tide: Annotated[TideSpec | None, _SOURCE_ALONE] = None
    keep: int | None = Field(default=None, ge=1)


class Extremes(Section):
    method: Literal["seasonal", "annual", "storm"] = "seasonal"
    estimator: Literal["regularised", "likelihood", "l-moments"] = "regularised"
    short_term: Literal["forristall", "rayleigh"] = "forristall"
    storm_percentile: float = Field(default=99.0, ge=50, lt=100)
    storm_threshold: float | None = Field(default=None, gt=0, le=30)
    storm_hours: float = Field(default=48.0, ge=6, le=720)
    return_periods: Annotated[
        tuple[Annotated[float, Field(gt=1, le=10_000)], ...],
        Field(min_length=1, max_length=MOST_LISTED),
        AfterValidator(lambda periods: tuple(sorted(set(periods)))),
    ] = (10.0, 25.0, 50.0, 100.0)

    @model_validator(mode="after")
    def _estimator_suits(self) -> Self:
        if self.estimator == "l-moments" and self.method != "annual":
            raise ValueError('estimator = "l-moments" needs method = "annual"')
        return self


class Constants(Section):
    rho: float = Field(default=1025.0, ge=950, le=1300)
    g: float = Field(default=9.80665, ge=9.7, le=9.9)
    hours_per_year: float = Field(default=8766.0, ge=8640, le=8784)


class Adapt(Section):
    """Work is planned for the workers that are there, so one must always be."""

    minimum: int = Field(default=1, ge=1)
    maximum: int = Field(ge=1, le=10_000)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.minimum > self.maximum:
            raise ValueError("minimum is above maximum")
        return self


class Tls(Section):
    ca_file: Text
    cert: Text
    key: Text


class Compute(Section):
    scheduler: Text | None = Field(default=None, repr=False)
    cluster: Annotated[str, AfterValidator(values.class_name)] | None = None
    cluster_options: Options
    adapt: Adapt | None = None
    tls: Tls | None = None
    workers: int | None = Field(default=None, ge=1, le=1024)
    memory: Annotated[int, BeforeValidator(values.memory_bytes)] = 2_000_000_000

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.scheduler and self.cluster:
            raise ValueError("give a scheduler to join or a cluster to start, not both")
        if (self.adapt or self.cluster_options) and not self.cluster:
            raise ValueError('adapt and cluster_options need a class: cluster = "..."')
        if self.adapt and self.workers:
            raise ValueError("give a number of workers or adapt, not both")
        if self.tls and self.is_local:
            raise ValueError("tls needs a scheduler or a cluster")
        return self

    @property
    def is_local(self) -> bool:
        return self.scheduler is None and self.cluster is None


class Region(Section):
    bbox: Annotated[values.Box, AfterValidator(values.box)] | None = None
    period: Annotated[tuple[Date, Date], AfterValidator(values.period)] | None = None


class Recipe(Region):
    name: Annotated[Text, Field(max_length=200)]
    output: Text = Field(repr=False)
    storage_options: Options
    wave: WaveSpec | None = None
    tide: TideSpec | None = None
    device: tuple[DeviceSpec, ...] = ()
    extremes: Extremes = Extremes()
    constants: Constants = Constants()
    compute: Compute = Compute(cluster_options={})
    gate: Gate = Gate()
    export: Export | None = None
    refresh: Refresh = Refresh()
    report: ReportFacts = ReportFacts()

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.specs:
            raise ValueError('add a [wave] or a [tide] section, with source = "..."')
        for kind in (kind for kind in KINDS if getattr(self.refresh, kind)):
            store = getattr(self, kind)
            if store is None or len(store.source) != 1 or not store.source[0].endswith(".zarr"):
                raise ValueError(
                    f'[refresh] ingests into one store: give [{kind}] a source = "....zarr"'
                )
        return self

    @field_validator("device", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, dict) else given

    @field_validator("device")
    @classmethod
    def _named_apart(cls, devices: tuple[DeviceSpec, ...]) -> tuple[DeviceSpec, ...]:
        names = [device.name.casefold() for device in devices]
        for device in devices:
            if names.count(device.name.casefold()) > 1:
                raise ValueError(f"two are named '{device.name}'; give each a name of its own")
        return devices

    def in_folder(self, folder: Path) -> Self:
        """The same recipe, with relative paths that start at `folder`."""
        moved = self.model_copy()
        moved._folder = folder
        return moved

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def specs(self) -> list[SourceSpec]:
        return [spec for spec in (self.wave, self.tide) if spec]

    @property
    def output_location(self) -> Location:
        return Location.of(self.output, self.storage_options, self.folder)

    def results_rest_on(self) -> dict[str, Any]:
        """The keys whose change calls for a new build."""
        return {key: value for key, value in self.public().items() if key not in _BESIDE_RESULTS}

    def public(self) -> dict[str, Any]:
        """The recipe as plain data without secrets, fit to store."""
        public: dict[str, Any] = _scrubbed(self.model_dump(mode="json", exclude_none=True))
        return public


def _scrubbed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _scrubbed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_scrubbed(item) for item in value]
    return without_secrets(value) if isinstance(value, str) else value
