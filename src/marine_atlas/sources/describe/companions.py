"""Which variables are the wind, wind sea and swell, and what their numbers mean.

These are sought apart from the other roles, and after them, so that they never change how the
waves are read. As there, a name is taken only if every word of it is known.
"""

import math
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.companions import ASSUMED_WIND, PRIMARY_SWELL, WIND_HEIGHT
from marine_atlas.findings.concerns.sources import ASSUMED_CONVENTION
from marine_atlas.recipe.source import SourceSpec, WaveSpec
from marine_atlas.samples import COMPANIONS, WIND_COMPONENTS, WIND_ROLES
from marine_atlas.science.wind import STANDARD_HEIGHT, to_standard_height
from marine_atlas.sources.describe.conventions import Conversion, conversion_for, stated_convention
from marine_atlas.sources.describe.variable_names import named, stated_units
from marine_atlas.sources.describe.wording import AT_PEAK, ideas_in, readings
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.producers.producer import Producer
from marine_atlas.sources.roles import ROLES, Role
from marine_atlas.sources.units import conversion
from marine_atlas.sources.variable import Variable

_LENGTH = r"(\d+(?:\.\d+)?) ?(m|met(?:er|re)s?|ft|feet)?"
_HEIGHT = re.compile(rf"(?<![\d.]){_LENGTH}(?![\d.]| ?min|\w)")
_FILLERS = re.compile(
    r"\b(of|at|the|in|above|ground|sea|level|surface|ocean|height|mean|average|avg|component|comp"
    r"|true|observed|measured|neutral|stress equivalent|\d+ min(ute)?s?|coming|from|to|towards?"
    r"|m s|mps|kts?|kn|knots?|km h|kph|mph|deg(ree)?s?|t)\b"
)
_WIND_WORDS = {
    "wind": "wi?nd( ?(speed|spd|sp|velocity|magnitude))?|speed wind|wspd|ws|sfc wind",
    "wind_direction": "wi?nd ?dir(ection|n)?|direction wind|wdir|wd|dwi",
    **{
        role: f"({way}) ?wi?nd( (velocity|speed))?|wi?nd( velocity| speed)? ({way})|{axis} ?grd"
        for role, axis, way in (
            ("wind_u", "u", "u|x|(grid )?east(ward)?|zonal"),
            ("wind_v", "v", "v|y|(grid )?north(ward)?|meridional"),
        )
    },
}
# These mean the wind only with a height, as in u10.
_WIND_LETTERS = {"u": "wind_u", "v": "wind_v", "si": "wind", "ff": "wind", "dd": "wind_direction"}
_NOT_THE_MEAN = re.compile(r"gust|gst|max|min(?!ute|\b)|std|dev|error|friction|\bqc\b|flag")
_HEIGHT_KEYS = re.compile(r"(?i)(anemometer|sensor|wind)[ _]height|height(_above_\w+)?")
_PARTS = {
    "windsea": re.compile(r"\b(wind ?(sea|waves?)|ww|(?<!total )sea(?! water| state| level))\b"),
    "swell": re.compile(r"\b(total )?(swell( waves?)?|swl|sw)\b"),
}
_BY_RECIPE, _BY_PRODUCER = -2.0, -1.0
# Between a wind at 10 m and one that is known to be far from it.
_UNSTATED_HEIGHT, _NEUTRAL = 0.5, 0.01
_PRIMARY = 10.0
_LOWEST, _HIGHEST = 1.0, 300.0


class _Candidate(NamedTuple):
    rank: float
    role: str
    name: str


def companions_in(
    dataset: xr.Dataset, spec: SourceSpec, producer: Producer, taken: Collection[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The variable of each role, and the fault of each that is in doubt."""
    given = {role: named(dataset, own) for role, own in spec.variables.items()}
    every = [_Candidate(_BY_RECIPE, r, n) for r, n in given.items() if n and r in COMPANIONS]
    free = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if name not in (*taken, *given.values(), *dataset.dims)
        if variable.ndim and variable.dtype.kind in "fiu"
    }
    for role in COMPANIONS:
        for name in [name for name in producer.names("wave", role) if name in free][:1]:
            every.append(_Candidate(_BY_PRODUCER, role, name))
            del free[name]
    for name, variable in free.items():
        every += [*_as_wind(dataset, name, variable), *_as_a_part(name, variable)][:1]
    if "wind_v" not in {own.role for own in every}:
        # In a table, a U10 with no V10 is the speed.
        every = [own._replace(role="wind") if _is_a_bare_u(dataset, own) else own for own in every]
    best = {own.role: own for own in sorted(every, reverse=True)}
    for role in _lesser_wind(best):
        best.pop(role, None)
    faults = {}
    for role, own in best.items():
        if len(rivals := [one.name for one in every if one[:2] == own[:2]]) > 1:
            faults[role] = (
                f"More than one variable could be the {ROLES['wave'][role].meaning}: "
                f"{', '.join(rivals)}. Name one in variables, as {role}."
            )
        elif own.rank >= _PRIMARY:
            add_note(dataset, PRIMARY_SWELL(), role)
    return {role: own.name for role, own in best.items() if role not in faults}, faults


def companion_conversion(
    dataset: xr.Dataset, name: str, role: Role, spec: SourceSpec, producer: Producer
) -> Conversion:
    """The recipe's and the producer's conventions are those of waves, and never of the wind."""
    if role.name not in WIND_ROLES:
        return conversion_for(dataset, name, role, spec, producer)
    variable, key = dataset.variables[name], "wind" if role.name in WIND_COMPONENTS else role.name
    stated = stated_units(variable) or attribute(variable, "units")
    if "heading" in variable.attrs and re.fullmatch(rf"(at )?{_LENGTH}|m|ft", stated):
        stated = ""
    units = spec.units.get(role.name) or spec.units.get(key) or stated or producer.units.get(key)
    spelled = re.sub(r"(?i)^(km ?/? ?hr?|kph)$", "km/hour", units or role.units)
    if (factor := conversion(spelled, role.units)) is None:
        raise InputError(
            f"'{name}' is in '{units}', which is not a unit of {role.meaning}. Give its real "
            f"units in units, as those of {key}."
        )
    if role.is_direction:
        convention = stated_convention(variable)
        if not convention and spec.direction_convention not in (None, "from"):
            said = f"'{name}' is taken as where the wind comes from, unlike the waves' direction."
            mend = "If it is not, give it the standard name wind_to_direction."
            add_note(dataset, ASSUMED_CONVENTION(said, mend=mend), key)
        return Conversion(factor, 180 * convention.endswith("to"))
    if not units:
        said = f"'{name}' states no units, so m/s is assumed. In knots it would be half as fast."
        add_note(dataset, ASSUMED_WIND(said, mend="Give them in units, as those of wind."), key)
    return Conversion(factor * _to_ten_metres(dataset, name, spec))


def _to_ten_metres(dataset: xr.Dataset, name: str, spec: SourceSpec) -> float:
    assert isinstance(spec, WaveSpec)
    height = spec.wind_height or _height_of(dataset, name)
    mend = "Give the height above the sea, in metres, as wind_height."
    if height is None:
        said = "The wind states no height, so 10 m is assumed. A buoy's, at 4 m, reads 8 % low."
        add_note(dataset, ASSUMED_WIND(said, mend=mend), "wind")
    elif not _LOWEST <= height <= _HIGHEST:
        raise InputError(f"'{name}' seems to be the wind at {height:g} m. {mend}")
    factor = to_standard_height(height or STANDARD_HEIGHT)
    if factor != 1:
        said = (
            f"The wind is at {height:g} m, and is brought to 10 m by a factor of {factor:.3f}, "
            "from a neutral logarithmic profile."
        )
        add_note(dataset, WIND_HEIGHT(said), "wind")
    return factor


def _texts(name: str, variable: Variable) -> list[str]:
    """Its name, description and standard name, each as plain words."""
    own = (attribute(variable, "heading") or name, attribute(variable, "long_name"))
    texts = (*own, attribute(variable, "standard_name").replace("unknown", ""))
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower() for text in texts)
    plain = (
        re.sub(r"\bm(/s|[ .]?s\W*1)\b", "mps", text).replace("aboveground", "") for text in spaced
    )
    return [" ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", text)) for text in plain]


def _height_of(dataset: xr.Dataset, name: str) -> float | None:
    """In metres: by its words, its attributes, a coordinate, or the file's attributes."""
    variable = dataset.variables[name]
    # A small bare number, as in WSPD1, counts the anemometers.
    for found in (own for text in _texts(name, variable) for own in _HEIGHT.finditer(text)):
        if found[2] or float(found[1]) >= STANDARD_HEIGHT:
            return _metres(found[0])
    stated = [str(v) for key, v in variable.attrs.items() if _HEIGHT_KEYS.fullmatch(str(key))]
    for key, own in dataset.variables.items():
        is_its_own = own.size == 1 and set(own.dims) <= set(variable.dims)
        if is_its_own and own.dtype.kind in "fiu" and re.fullmatch(r"(?i)height\w*", str(key)):
            stated.append(f"{np.ravel(unpacked(own))[0]} {attribute(own, 'units')}")
    stated += [
        str(value)
        for key, value in dataset.attrs.items()
        if re.fullmatch(r"(?i)(anemometer|wind(_sensor)?)_height", str(key))
    ]
    return next(filter(None, map(_metres, stated)), None)


def _metres(text: str) -> float | None:
    found = re.search(_LENGTH, text.lower())
    return float(found[1]) * (0.3048 if found[2] in ("ft", "feet") else 1) if found else None


def _as_wind(dataset: xr.Dataset, name: str, variable: Variable) -> Iterator[_Candidate]:
    texts = _texts(name, variable)
    levels = f"{variable.dims} {attribute(variable, 'GRIB_typeOfLevel')}"
    is_aloft = re.search(r"(?i)isobaric|pressure|plev|\blevel\b", levels)
    if is_aloft or _NOT_THE_MEAN.search(" ".join([*texts, attribute(variable, "cell_methods")])):
        return
    # A heading's brackets may hold a unit that is not known, which is then a fault.
    for text in (*texts, name.lower()):
        words = " ".join(_HEIGHT.sub("", _FILLERS.sub("", text)).split())
        role = next((key for key, form in _WIND_WORDS.items() if re.fullmatch(form, words)), None)
        if role := role or (_WIND_LETTERS.get(words) if re.search(r"\d0\b", text) else None):
            units = attribute(variable, "units")
            # "Wind sea" is not the wind, and WD may be the water's depth.
            is_a_length = units in ("m", "s", "ft") and not _HEIGHT.search(texts[0])
            if not is_a_length and not re.search(r"wind ?sea\b", " ".join(texts)):
                height = _height_of(dataset, name)
                away = abs(math.log(height / STANDARD_HEIGHT)) if height else _UNSTATED_HEIGHT
                yield _Candidate(away + _NEUTRAL * ("neutral" in " ".join(texts)), role, name)
            return


def _is_a_bare_u(dataset: xr.Dataset, own: _Candidate) -> bool:
    heading = attribute(dataset.variables[own.name], "heading")
    return own.rank >= 0 and bool(re.match(r"(?i)u[ _]?\d", heading))


def _lesser_wind(best: dict[str, _Candidate]) -> tuple[str, ...]:
    """Of a speed with its direction and a pair of components, those that are not needed."""
    if "wind_u" not in best or "wind_v" not in best:
        return WIND_COMPONENTS if "wind" in best else ()
    speed, pair = best["wind"].rank if "wind" in best else math.inf, best["wind_u"].rank
    if speed < pair or (speed == pair and "wind_direction" in best):
        return WIND_COMPONENTS
    return ("wind", "wind_direction")


def _as_a_part(name: str, variable: Variable) -> Iterator[_Candidate]:
    texts = [text.replace("sea surface", "") for text in _texts(name, variable)]
    every = " ".join(texts)
    parts = [part for part, form in _PARTS.items() if form.search(every)]
    if len(parts) != 1 or re.search(r"second(ary)? swell|tertiary|third swell|combined", every):
        return
    numbered = r"\b(primary|first(?= swell))\b|(?:(?<=swell )|(?<=sw ))(partition )?1\b"
    is_primary = bool(re.search(numbered, every))
    for text in filter(_PARTS[parts[0]].search, reversed(texts)):
        rest = _PARTS[parts[0]].sub("wave", re.sub(numbered, "", text))
        rest = re.sub(r" (m|s|sec|deg(rees?)?|ft|cm)$", "", rest)
        for quantity, distance in readings(ideas_in(rest), "wave")[:1]:
            role = f"{parts[0]}_{quantity}"
            # The largest swell's height is not that of all the swell.
            if role in COMPANIONS and distance < AT_PEAK and not (is_primary and quantity == "hm0"):
                yield _Candidate(distance + _PRIMARY * is_primary, role, name)
                return
