"""Units, numbers, labels and flags as a reader would have them."""

import calendar
import math
from typing import Any

import xarray as xr

from marine_atlas.atlas.site import label_text

MONTHS = tuple(calendar.month_abbr)[1:]

_UNITS = {
    "1": "",
    "degree": "°",
    "kW m-1": "kW/m",
    "kW m-2": "kW/m²",
    "m s-1": "m/s",
    "m2 s-2": "m²/s²",
    "m2": "m²",
    "MWh year-1": "MWh/year",
    "MWh m-1 year-1": "MWh/m/year",
    "MWh m-2 year-1": "MWh/m²/year",
    "m year-1": "m/year",
    "s year-1": "s/year",
    "kW m-1 year-1": "kW/m/year",
    "year-1": "per year",
    "year": "years",
}
# The map that a layer opens on, where it has this label.
_USUAL_LABELS: dict[str, Any] = {
    "return_period": 50,
    "speed_threshold": 1.0,
    "power_density_threshold": 0.5,
    "constituent": "M2",
    "percentile": 50,
    "hm0_limit": 1.5,
    "duration": 24,
}
FLAGS = {
    "low_coverage": "The record covers under 90 % of the time.",
    "months_missing": "Some months of the year are missing, so the means are not annual.",
    "sea_ice": "There is ice at times. The resource's means are for open water.",
    "depth_missing": "There is no depth, so power is for deep water.",
    "too_little_data": "There is too little data for return values.",
    "short_record": "The record is short for the longest return period.",
    "no_fit": "No fit could be made.",
    "maximum_implausible": "A recorded storm lies beyond the fit. Return values may be too low.",
    "poor_fit": "The maxima fit poorly. Do not design to the return values unchecked.",
    "methods_disagree": "The 50-year value differs by over 15 % between methods.",
    "above_breaking": "A return value is above what the depth can hold.",
    "low_variance": "The tide explains under 95 % of the current's variance.",
    "record_only": "A short record is used as it stands, and does not describe a year.",
    "flood_arbitrary": "Which direction is the flood is arbitrary.",
    "rotor_exposed": "The water is at times too shallow for the hub or rotor.",
    "no_surge": "The source holds no surge, so there are no extremes.",
    "no_clearance": "The water is too shallow for the rotor, so there is no yield.",
    "often_outside": "Conditions lie outside the device's table for over 10 % of the time.",
    "few_years": "There are under three whole years, so there is no P50 or P90.",
    "direction_missing": "Over 5 % of the time has no direction, and is left out.",
}


def units_text(units: str | None) -> str:
    return _UNITS.get(units or "", units or "")


def units_of(layer: xr.DataArray) -> str:
    return units_text(layer.attrs.get("units"))


def with_units(name: str, units: str) -> str:
    return f"{name} ({units})" if units else name


def number(value: float, digits: int = 3) -> str:
    """To so many significant figures, never with an exponent, and a dash for no value."""
    if not math.isfinite(value):
        return "\u2013"
    if abs(value) < 5e-7:
        return "0"
    size = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{min(max(digits - 1 - size, 0), 6)}f}"


def quantity(value: float, units: str) -> str:
    if not math.isfinite(value):
        return number(value)
    return f"{value:.0f}°" if units == "°" else f"{number(value)} {units}".strip()


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def label_of(axis: xr.DataArray, label: Any) -> str:
    """One label of a dimension, such as "Jan", "50 years" or "90 % confidence"."""
    if isinstance(label, str):
        return (
            label
            if axis.name in ("device", "season", "constituent")
            else f"{label} over {axis.name}"
        )
    if axis.name == "month":
        return MONTHS[int(label) - 1]
    if axis.name == "confidence":
        return f"{100 * label:g} % confidence"
    units = units_of(axis)
    return f"{label_text(label)}{'' if units in ('', '°') else ' '}{units}"


def title_of(layer: xr.DataArray) -> str:
    """A map's meaning, with the labels that chose it."""
    chosen = [
        label_of(axis, axis.item())
        for name, axis in layer.coords.items()
        if not axis.ndim and not str(name).startswith(("crs", "mesh"))
    ]
    meaning = sentence(layer.attrs.get("long_name", str(layer.name)).partition(";")[0])
    return f"{meaning}: {', '.join(chosen)}" if chosen else meaning


def position_text(lon: float, lat: float) -> str:
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):.4f}° {'NS'[lat < 0]}, {abs(lon):.4f}° {'EW'[lon < 0]}"


def usual_index(axis: xr.DataArray) -> int:
    labels, usual = list(map(label_text, axis.values)), _USUAL_LABELS.get(str(axis.name))
    return labels.index(label_text(usual)) if usual and label_text(usual) in labels else 0
