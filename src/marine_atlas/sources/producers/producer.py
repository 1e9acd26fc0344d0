"""The description that every producer fills in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import xarray as xr

from marine_atlas.samples import Kind


def _unchanged(dataset: xr.Dataset, file_name: str) -> xr.Dataset:
    return dataset


@dataclass(frozen=True)
class Producer:
    """`wave` and `tide` give each role's names, best first, parted by "|".

    `units` stand where a variable states none. `prepare` rewrites a dataset, lazily, as plain CF
    or UGRID, and may set these attributes on a variable: `direction_convention`, `along_grid`,
    `constant_in_time`, and `layer_thickness` with `layer_heights` or `layers_from`. The names under
    `u_layers` and `v_layers` are currents on layers that stand beside a depth mean.
    """

    name: str
    recognises: Callable[[xr.Dataset], bool]
    wave: Mapping[str, str] = field(default_factory=dict)
    tide: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    wave_direction: str | None = None
    prepare: Callable[[xr.Dataset, str], xr.Dataset] = _unchanged

    def names(self, kind: Kind, role: str) -> list[str]:
        listed = (self.wave if kind == "wave" else self.tide).get(role)
        return listed.split("|") if listed else []


SI = {
    **dict.fromkeys(("hm0", "level", "depth"), "m"),
    **dict.fromkeys(("te", "tp", "t01", "t02"), "s"),
    **dict.fromkeys(("u", "v", "speed"), "m s-1"),
    **dict.fromkeys(("direction", "power_direction", "spread"), "degree"),
}


def has_any(*names: str) -> Callable[[xr.Dataset], bool]:
    return lambda dataset: any(name in dataset.variables for name in names)


def has_format(name: str) -> Callable[[xr.Dataset], bool]:
    return lambda dataset: dataset.attrs.get("_format") == name


def with_attributes(dataset: xr.Dataset, names: str, **attrs: object) -> None:
    """Set attributes on those of the variables, parted by "|", that the dataset has."""
    for name in names.split("|"):
        if name in dataset.variables:
            dataset.variables[name].attrs.update(attrs)
