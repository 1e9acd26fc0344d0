"""The keys of [wave] and [tide], with their types, limits and defaults."""

from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from marine_atlas.errors import suggest
from marine_atlas.recipe import values
from marine_atlas.recipe.groups import chosen_groups
from marine_atlas.recipe.in_memory import Sources, is_data
from marine_atlas.recipe.section import Names, Options, Section, Text
from marine_atlas.samples import COMPANIONS, Kind

MOST_BINS = 300
MOST_LISTED = 50

Rising = Annotated[
    tuple[Annotated[float, Field(gt=0)], ...],
    Field(min_length=1, max_length=MOST_LISTED),
    AfterValidator(lambda listed: tuple(sorted(set(listed)))),
]

SOURCE_ALONE = BeforeValidator(
    lambda given: {"source": given} if isinstance(given, str | list) or is_data(given) else given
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
        return _edges(self.step, round(self.top / self.step))


@lru_cache
def _edges(step: float, count: int) -> tuple[float, ...]:
    return tuple(round(n * step, 10) for n in range(1, count + 1))


class SourceSpec(Section):
    """Where a hindcast is, and whatever its files do not say for themselves."""

    kind: ClassVar[Kind]
    roles: ClassVar[tuple[str, ...]]
    is_track: ClassVar[bool] = False

    source: Sources
    storage_options: Options
    revision: Text | None = None
    variables: dict[str, Text] = {}
    units: dict[str, Text] = {}
    select: dict[str, Annotated[int, Field(ge=0)]] = {}
    fill_values: tuple[float, ...] = ()
    good_flags: tuple[int | Text, ...] | None = None
    station: Text | None = None
    direction_convention: Literal["from", "to", "cartesian-from", "cartesian-to"] | None = None
    north: Literal["true", "grid"] | None = None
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
    calibrate: tuple[SourceSpec, ...] | None = None

    @property
    def companions(self) -> set[str]:
        """The groups whose roles are sought beside the waves."""
        named = {COMPANIONS[role] for role in self.variables if role in COMPANIONS}
        return named | (set(COMPANIONS.values()) & set(self.layers))

    def also_reading(self, *groups: str) -> Self:
        if self.kind != "wave":
            return self
        return self.model_copy(update={"layers": chosen_groups("wave", (*self.layers, *groups))})

    @field_validator("calibrate", mode="before")
    @classmethod
    def _each_a_record(cls, given: Any) -> Any:
        listed = given if isinstance(given, list | tuple) else [given]
        records = [one if isinstance(one, dict | cls) else {"source": one} for one in listed]
        if any(isinstance(one, dict) and one.get("calibrate") for one in records):
            raise ValueError("a record cannot itself be calibrated")
        return None if given is None else records or None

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

    @field_validator("good_flags", mode="before")
    @classmethod
    def _whole_numbers_or_words(cls, given: Any) -> Any:
        flags = given if isinstance(given, list | tuple) else [given]
        if given is not None and not (flags and all(type(one) in (int, str) for one in flags)):
            raise ValueError('list the flags that keep a sample, such as [1, 2] or ["good"]')
        return given if given is None else flags

    @field_validator("station", mode="before")
    @classmethod
    def _number_as_a_name(cls, given: Any) -> Any:
        return str(given) if type(given) is int else given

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
        *COMPANIONS,
    )

    calibrate: tuple[WaveSpec, ...] | None = None
    te_factor: float | None = Field(default=None, ge=0.5, le=2)
    hm0_bins: Steps = Steps(step=0.5, top=15)
    te_bins: Steps = Steps(step=0.5, top=25)
    sectors: int = Field(default=24, ge=4, le=72)
    window_limits: Rising = (1.0, 1.5, 2.0, 2.5)
    window_hours: Rising = (6.0, 12.0, 24.0, 48.0, 72.0)
    window_gap_hours: float = Field(default=3.0, ge=0, le=48)
    missing_is_ice: bool | None = None
    frequency_range: Annotated[Rising, Field(min_length=2, max_length=2)] | None = None
    welch_seconds: float = Field(default=256.0, ge=16, le=3600)
    heading: float | None = Field(default=None, ge=0, le=360)
    heading_exponent: float = Field(default=2.0, ge=0, le=20)
    crop: float | None = Field(default=None, gt=0)
    wind_height: float | None = Field(default=None, ge=1, le=300)
    split_period: float | None = Field(default=None, ge=2, le=25)


class TideSpec(SourceSpec):
    kind = "tide"
    roles = ("u", "v", "speed", "direction", "level", "depth")

    calibrate: tuple[TideSpec, ...] | None = None
    method: Literal["auto", "direct", "harmonic"] = "auto"
    year: int | None = Field(default=None, ge=1800, le=2200)
    constituents: Capitals | None = None
    infer: bool = True
    measured: Annotated[TideSpec | None, SOURCE_ALONE] = None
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
        if self.measured and self.calibrate:
            raise ValueError(
                "measured and calibrate would each make up for the same missing tide; keep one"
            )
        if self.measured and self.method == "direct":
            raise ValueError('measured constituents need a prediction; remove method = "direct"')
        return self
