"""A variable's units, sign and direction convention, settled in favour of the best witness."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import xarray as xr

from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.sources import ASSUMED_CONVENTION, ASSUMED_UNITS
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import COMPANIONS
from marine_atlas.sources.describe.variable_names import (
    line,
    matches,
    offer,
    stated_units,
    variables_by_role,
)
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.notes import add_note, all_at_once
from marine_atlas.sources.producers.producer import Producer
from marine_atlas.sources.roles import LEADING, ROLES, Role
from marine_atlas.sources.units import conversion
from marine_atlas.sources.variable import Variable

_TRUE_NORTH = re.compile(r"true|geographic|earth|eastward|degree_?t\b")
_GRID_NORTH = re.compile(
    r"(grid|projection)[ _-](north|relative)|(relative to|respect to|along) (\w+ ){0,2}grid"
)
_WAYS = {
    "from": r"coming from|from direction|direction \(?from(?! \w)",
    "to": r"going to|\bto direction|direction \(?to(wards?)?(?!\w| \w)",
}


class Conversion(NamedTuple):
    """A value becomes `turn + factor * value`. A frequency (`inverted`) then becomes a period."""

    factor: float = 1.0
    turn: float = 0.0
    inverted: bool = False


def conversion_for(
    dataset: xr.Dataset, name: str, role: Role, spec: SourceSpec, producer: Producer
) -> Conversion:
    """From a variable's unpacked values to the role's own units, sign and convention."""
    variable = dataset.variables[name]
    units = spec.units.get(role.name) or stated_units(variable)
    units = units or producer.units.get(role.name) or _assumed_units(dataset, name, role)
    factor = conversion(units, role.units)
    if factor is None and role.name == "tp" and (hertz := conversion(units, "Hz")):
        return Conversion(hertz, inverted=True)
    if factor is None:
        raise InputError(
            f"'{name}' is in '{units}', which is not a unit of {role.meaning}. Give its real "
            f"units, such as {line('units', **{role.name: role.units})}, or name another variable."
        )
    if role.is_direction:
        sign, turn = direction_turn(dataset, name, spec, producer, role.name)
        return Conversion(sign * factor, turn)
    upward = spec.depth_positive or attribute(variable, "positive").lower()
    return Conversion(-factor if role.name == "depth" and upward == "up" else factor)


@contextmanager
def with_other_problems(
    dataset: xr.Dataset, spec: SourceSpec, producer: Producer
) -> Iterator[None]:
    """A fault in the block is joined by those of the dataset's names and units."""
    try:
        yield
    except InputError as first:
        found, faults = variables_by_role(dataset, spec, producer)
        for key, role in ROLES[spec.kind].items():
            try:
                if key in found and role.units != "1" and key != "spectrum":
                    conversion_for(dataset, found[key].name, role, spec, producer)
            except InputError as fault:
                faults[key] = str(fault)
        leading = set(LEADING[spec.kind])
        if not leading & {*found, *faults}:
            likely = (own for own in matches(dataset, spec.kind, producer) if own.role in leading)
            if offers := offer(likely, spec.kind, ()):
                faults[""] = offers
        raise all_at_once([str(first), *faults.values()]) if faults else first from None


def direction_turn(
    dataset: xr.Dataset, name: str, spec: SourceSpec, producer: Producer, role: str = ""
) -> tuple[int, float]:
    """The sign and the turn in degrees that bring a direction to our convention."""
    usual = "from" if spec.kind == "wave" else "to"
    convention = spec.direction_convention or stated_convention(dataset.variables[name])
    convention = convention or (spec.kind == "wave" and producer.wave_direction) or ""
    if not convention:
        finding = ASSUMED_CONVENTION(
            f"'{name}' states no convention, so it is taken as degrees {usual}, clockwise from "
            "north.",
            mend=f'To confirm or correct that, add direction_convention = "{usual}".',
        )
        add_note(dataset, finding, role if role in COMPANIONS else "direction")
        convention = usual
    turn = 0 if convention.endswith(usual) else 180
    return (-1, turn + 90) if convention.startswith("cartesian") else (1, turn)


def follows_grid(
    dataset: xr.Dataset, name: str, is_direction: bool, is_projected: bool, spec: SourceSpec
) -> bool | None:
    """Whether a direction, or an x component, is given in the grid's own axes. None if unsaid."""
    variable = dataset.variables[name]
    if spec.north:
        return spec.north == "grid"
    if "along_grid" in variable.attrs:
        stated = variable.attrs["along_grid"]
        return is_projected if stated == "if projected" else bool(stated)
    standard_name = attribute(variable, "standard_name").lower()
    words = " ".join(attribute(variable, key) for key in ("long_name", "comment", "units")).lower()
    says_true = bool(_TRUE_NORTH.search(words))
    if _GRID_NORTH.search(words) and not says_true:
        return True
    if is_direction:
        convention = spec.direction_convention or stated_convention(variable)
        if convention.startswith("cartesian"):
            # These start from the x axis of the model's coordinates, which need not point east.
            mappings = {attribute(v, "grid_mapping_name") for v in dataset.variables.values()}
            return is_projected or "rotated_latitude_longitude" in mappings or None
        return False if says_true or "direction" in standard_name else None
    if "GRIB_uvRelativeToGrid" in variable.attrs:
        return bool(variable.attrs["GRIB_uvRelativeToGrid"])
    if standard_name.startswith("grid_"):
        return True
    if "eastward" in standard_name:
        return False
    if "x_velocity" in standard_name or standard_name.startswith("x_") or is_projected:
        return True
    return False if says_true else None


def _assumed_units(dataset: xr.Dataset, name: str, role: Role) -> str:
    doubtful = {"kW m-1": ("kW/m", "W/m"), "m2 s degree-1": ("m2 s rad-1", "m2 s degree-1")}
    if choices := doubtful.get(role.units):
        lines = " or ".join(line("units", **{role.name: one}) for one in choices)
        raise InputError(
            f"'{name}' states no units, and {role.meaning} comes both in {choices[0]} and in "
            f"{choices[1]}. Add {lines}."
        )
    if role.name != "spectrum":
        finding = ASSUMED_UNITS(
            f"'{name}' states no units, so {role.units} is assumed.",
            mend=f'To confirm or correct that, add units = {{ {role.name} = "{role.units}" }}.',
        )
        add_note(dataset, finding, role.name)
    return role.units


def stated_convention(variable: Variable) -> str:
    standard_name = attribute(variable, "standard_name")
    if stated := attribute(variable, "direction_convention"):
        return stated
    if "from_direction" in standard_name:
        return "from"
    if "to_direction" in standard_name or standard_name.startswith("direction_of"):
        return "to"
    words = " ".join(attribute(variable, key) for key in ("heading", "long_name", "units")).lower()
    ways = {way for way, form in _WAYS.items() if re.search(form, words.replace("_", " "))}
    return ways.pop() if len(ways) == 1 else ""
