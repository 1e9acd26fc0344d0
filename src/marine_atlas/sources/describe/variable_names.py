"""Which variable plays which role: by the recipe, the producer, CF, or its words and units."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import xarray as xr

from marine_atlas.findings.concerns import sources as concerns
from marine_atlas.findings.model import Finding
from marine_atlas.recipe.source import SourceSpec
from marine_atlas.samples import COMPANIONS, PERIODS, Kind
from marine_atlas.sources.describe.wording import AT_PEAK, NEAR, UNSTATED, ideas_in, readings
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.producers.producer import Producer
from marine_atlas.sources.roles import LAYERED, LEADING, ROLES
from marine_atlas.sources.units import conversion
from marine_atlas.sources.variable import Variable
from marine_atlas.tables.cells import is_unit, plain

# Distances beside those of `wording`. An offer is a guess, and is never read unless it is named.
BY_RECIPE, BY_PRODUCER, OFFER = -2, -1, UNSTATED + 1

_SITE_NUMBER = re.compile(r"_\d+$")
_BOOKKEEPING = re.compile(
    r"(?i)time|\bdate| since |latitude|longitude|^(lat|lon)\b|flag|quality|_(qc|dm)\b|bo?u?nds\b"
)
_BY_NAME, _BY_DESCRIPTION, _BY_NUMBERED_NAME = 10, 11, 12
_OFFERED_BY_UNITS = ("hm0", "te", "direction", "speed", "level")


class Match(NamedTuple):
    """The least `distance` wins, and then the best `witness`."""

    distance: int
    witness: int
    role: str
    name: str


def line(key: str, **entries: str | int) -> str:
    """A recipe's line, ready to paste."""
    pairs = (f"{own} = {json.dumps(value, ensure_ascii=False)}" for own, value in entries.items())
    return f"{key} = {{ {', '.join(pairs)} }}"


def named(dataset: xr.Dataset, name: str) -> str | None:
    """The variable that a user means: as written, by its whole heading, or in another case.

    Its names in several files are parted by "|".
    """
    for one in (name, *name.split("|")):
        if one in dataset.variables:
            return one
        for key, variable in dataset.variables.items():
            if plain(one) in {plain(str(key)), plain(attribute(variable, "heading"))} - {""}:
                return str(key)
    return None


def stated_units(variable: Variable) -> str:
    """A heading's brackets may hold words instead, as in "Wave height (significant)"."""
    units = attribute(variable, "units")
    are_words = "heading" in variable.attrs and not is_unit(units) and "?" not in ideas_in(units)
    return "" if are_words and not conversion(units or "1", "degree") else units


def is_a_quantity(name: str, variable: Variable) -> bool:
    """As against a time, a position, a label or a flag."""
    said = f"{name} {attribute(variable, 'standard_name')} {attribute(variable, 'units')}"
    is_label = {"flag_values", "axis"} & variable.attrs.keys()
    return variable.dtype.kind in "fiu" and not is_label and not _BOOKKEEPING.search(said)


def variables_by_role(
    dataset: xr.Dataset, spec: SourceSpec, producer: Producer
) -> tuple[dict[str, Match], dict[str, str]]:
    """The variable of each role that the dataset holds, and the fault of each that is in doubt."""
    given = {role: named(dataset, name) for role, name in spec.variables.items()}
    every = [Match(BY_RECIPE, 0, role, name) for role, name in given.items() if name]
    every = [own for own in every if own.role not in COMPANIONS]
    others = matches(dataset, spec.kind, producer)
    every += [own for own in others if own.name not in given.values() and own.distance < OFFER]
    if any(own.role in PERIODS and own.distance < UNSTATED for own in every):
        every = [own for own in every if own.distance < UNSTATED]
    found, faults = {}, {}
    for key in (*ROLES[spec.kind], *(LAYERED if "u" not in spec.variables else ())):
        rivals = [own for own in every if own.role == key]
        best = [own for own in rivals if own[:2] == rivals[0][:2]]
        if key in dataset.attrs.get("_faults", {}):
            faults[key] = dataset.attrs["_faults"][key]
        elif len(best) == 1:
            found[key] = best[0]
        elif best:
            choices = " or ".join(line("variables", **{key: own.name}) for own in best[:3])
            faults[key] = (
                f"More than one variable could be the {ROLES[spec.kind][key].meaning}: "
                f"{', '.join(own.name for own in best)}. Choose one: {choices}."
            )
    return found, faults


def matches(dataset: xr.Dataset, kind: Kind, producer: Producer) -> list[Match]:
    """Every role that a variable could play, best first."""
    free = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if name not in dataset.dims and variable.dtype.kind in "fiub"
    }
    owned = [
        Match(BY_PRODUCER, order, key, name)
        for key in (*ROLES[kind], *(LAYERED if kind == "tide" else ()))
        for order, name in enumerate(producer.names(kind, key))
        if name in free and key not in COMPANIONS
    ]
    for own in owned:
        free.pop(own.name, None)
    found = [own for name, v in free.items() for own in _described(name, v, kind)]
    if producer.names(kind, "depth"):
        found = [own for own in found if own.role != "depth"]
    has_plain_lead = any(
        own.role in LEADING[kind] and own.witness != _BY_NUMBERED_NAME and own.distance < OFFER
        for own in (*owned, *found)
    )
    has_stray_speed = _has_speed_without_direction(dataset, kind)
    for at, own in enumerate(found):
        # Beside a plain Hs, "Tp_1" is a partition. A bare "Dir" may be the wind's.
        is_bare = (own.role, own.distance) == ("direction", NEAR) and own.witness >= _BY_NAME
        if (own.witness == _BY_NUMBERED_NAME and has_plain_lead) or (is_bare and has_stray_speed):
            found[at] = own._replace(distance=OFFER)
    return sorted(owned + found)


def assumption(match: Match, spec: SourceSpec) -> Finding | None:
    """What a user must hear of a variable that is not quite its role."""
    name, role = match.name, match.role
    if match.distance == UNSTATED:
        te, tp, t02, t01 = (line("variables", **{key: name}) for key in ("te", "tp", "t02", "t01"))
        return concerns.ASSUMED_PERIOD(
            f"'{name}' does not say which period it is, so it is read as the mean period T01.",
            mend=f"To confirm that, add {t01}. For the energy period add {te}, for the peak "
            f"period {tp}, and for the zero-crossing period {t02}.",
        )
    if role in spec.variables and role != "depth" and match.distance != BY_RECIPE:
        said = f"A file has no '{spec.variables[role]}', so its '{name}' is read as {role}."
        return concerns.RENAMED_VARIABLE(said)
    if match.distance == AT_PEAK:
        said = f"'{name}' is the direction at the spectrum's peak, and stands in for the mean one."
        return concerns.PEAK_DIRECTION(said)
    return None


def offer(unused: Iterable[Match], kind: Kind, held: Iterable[str]) -> str:
    """The lines that would use them: each as a role that is not `held`, or as an alternative."""
    filled = set(held)
    filled |= set(PERIODS) if filled & set(PERIODS) else set()
    filled |= {"u", "v", "speed", "direction"} if filled >= {"u", "v"} else set()
    filled |= {"u", "v"} if "speed" in filled else set()
    best: dict[str, Match] = {}
    for own in sorted(unused, key=lambda own: (own.role in filled, own)):
        is_free = own.name not in {other.name for other in best.values()}
        if is_free and (own.role not in filled or own.distance < UNSTATED):
            best.setdefault(own.role, own)
    groups = [[best.pop("u"), best.pop("v")]] if {"u", "v"} <= best.keys() else []
    sentences = []
    for group in [*groups, *([own] for own in best.values())]:
        name, role = group[0].name, group[0].role
        mend = line("variables", **{own.role: own.name for own in group})
        meaning = ROLES[kind][role].meaning
        sentences.append(
            f"To read '{name}' as the {meaning} instead, add {mend}."
            if role in filled
            else f"'{name}' may be the {meaning}. If it is, add {mend}."
        )
        if role == "te" and group[0].distance == OFFER:
            sentences.append("For a peak, mean or zero-crossing period, write tp, t01 or t02.")
    return " ".join(sentences)


def _texts(name: str, variable: Variable) -> tuple[str, str, str]:
    """Its name, its description and its standard name."""
    if "heading" in variable.attrs:
        # A repeated heading was numbered to make a name of it.
        name = name if name in attribute(variable, "heading") else _SITE_NUMBER.sub("", name)
        name += "" if stated_units(variable) else f" {attribute(variable, 'units')}"
    standard_name = attribute(variable, "standard_name").lower().replace("unknown", "")
    return name.strip(), attribute(variable, "long_name"), standard_name


def _described(name: str, variable: Variable, kind: Kind) -> Iterator[Match]:
    texts = _texts(name, variable)
    own, described, standard = (ideas_in(text) for text in texts)
    every, roles, units = own | described | standard, ROLES[kind], stated_units(variable)
    is_statistic = re.search(r"time: *(max|min|standard|var)", attribute(variable, "cell_methods"))
    # "Ice" marks a speed as not the water's, but not the ice's own cover as something else.
    is_other = "other" in every and "cover" not in standard
    if is_other or is_statistic or "flag_meanings" in variable.attrs:
        return
    is_by_frequency = any("freq" in str(dim).lower() for dim in variable.dims)
    is_a_level = texts[2] in {"depth", "altitude", "height"} or "axis" in variable.attrs

    def suits(key: str) -> bool:
        if key in {"depth", "level", "elevation"} and is_a_level:
            return False
        if key == "depth" and ("sensor" in every or ("?" in own and not every & {"bed", "water"})):
            return texts[2] in roles[key].standard_names
        if key == "direction" and every & ({"wave"} if kind == "tide" else {"current", "water"}):
            return False
        return key == "spectrum" or not is_by_frequency

    def has_units_of(key: str) -> bool:
        wanted = (roles[key].units, *["Hz"] * (key == "tp"))
        return key == "spectrum" or any(conversion(units, one) for one in wanted)

    said = [
        (witness, reading)
        for witness, ideas in (
            (_BY_NAME, own),
            (_BY_DESCRIPTION, described),
            (_BY_DESCRIPTION, standard),
            (
                _BY_NUMBERED_NAME,
                ideas_in(_SITE_NUMBER.sub("", texts[0])) if kind == "wave" else own,
            ),
        )
        for reading in readings(ideas, kind)[:1]
        if suits(reading.role)
    ]
    for key, role in roles.items():
        if texts[2] in role.standard_names and suits(key):
            # Several variables may share a standard name, and their words then rank them.
            is_near = "lesser" in every or "third" in every
            at_peak = [one.distance for _, one in said if one == (key, AT_PEAK)]
            distance = max([NEAR * is_near, *at_peak])
            yield Match(distance, role.standard_names.index(texts[2]), key, name)
            return
    if "?" in standard and not re.search("wave|water|sea|current|tid|ocean", texts[2]):
        return
    stated = [(witness, one) for witness, one in said if one.distance < UNSTATED] or said
    if stated and len({one.role for _, one in stated}) == 1:
        witness, (key, distance) = stated[0]
        distance = AT_PEAK if any(one.distance == AT_PEAK for _, one in stated) else distance
        # "East" may be a position, and "te" a temperature. Other wrong units are to be mended.
        needs_units = distance == NEAR and bool(own & {"east", "north", "current"})
        is_plain = distance < NEAR and not re.search("(?i)^k$|deg|°|pa$|bar", units)
        if has_units_of(key) if units and not is_plain else units or not needs_units:
            yield Match(distance, witness, key, name)
            return
    loose = [one.role for ideas in (own, described) for one in readings(ideas, kind, loosely=True)]
    is_unknown = every <= {"?", "wave", "height", "current"} and bool(units)
    for key in dict.fromkeys(loose or _OFFERED_BY_UNITS * is_unknown):
        key = "te" if key == "t01" and "t01" not in every else key
        if key in roles and suits(key) and (not units or has_units_of(key)):
            yield Match(OFFER, _BY_NAME if loose else _BY_DESCRIPTION, key, name)


def _has_speed_without_direction(dataset: xr.Dataset, kind: Kind) -> bool:
    """Of the wind, or in a record of waves of anything."""
    texts = [" ".join(_texts(str(name), v)).lower() for name, v in dataset.variables.items()]
    subjects = ["wi?nd|wspd|wdir", *["cur|^(speed|spd)"] * (kind == "wave")]
    return any(
        any(re.search("speed|spd", text) for text in own) and not any("dir" in text for text in own)
        for own in ([text for text in texts if re.search(one, text)] for one in subjects)
    )
