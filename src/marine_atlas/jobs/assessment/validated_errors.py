"""The hindcast's error in the uncertainty budget, from the validations that a recipe names."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from marine_atlas import text
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.yields import KNOWN_BIAS_IN_YIELD, SHORT_VALIDATION
from marine_atlas.findings.model import Finding
from marine_atlas.layers.devices.budget import QUANTITIES
from marine_atlas.recipe.model import Recipe
from marine_atlas.samples import Kind
from marine_atlas.storage.location import Location
from marine_atlas.studies.validation.constants import FORMAT_VERSION, INSTRUMENT_ERROR
from marine_atlas.tables.rows import bounded_content

# The first of these that was compared stands for each quantity.
_COMPARED = {"hm0": ("hm0",), "period": ("te", "t01", "t02", "tp"), "speed": ("speed",)}
# A hindcast's bias changes with the season, and from springs to neaps.
_DAYS_NEEDED: dict[Kind, float] = {"wave": 360, "tide": 29}
_DAYS_OF_MEMORY = 2
_MOST_BIAS = 0.03


class Compared(NamedTuple):
    """The bias and the scatter are shares of the hindcast's mean."""

    quantity: str
    bias: float
    scatter: float
    days: float


def validation_stamps(recipe: Recipe) -> list[str]:
    contents = (own.read() if own.entry() else b"" for own in _locations(recipe))
    return [hashlib.sha256(content).hexdigest()[:32] for content in contents]


def _locations(recipe: Recipe) -> list[Location]:
    spec = recipe.uncertainty
    named = (Location.of(own, spec.storage_options, recipe.folder) for own in spec.validation)
    return [own if own.name.endswith(".json") else own / "validation.json" for own in named]


def validated_errors(recipe: Recipe, kind: Kind) -> tuple[dict[str, float], list[Finding]]:
    """By quantity, as shares. A quantity is left out where the assumed error must stand."""
    compared = defaultdict(list)
    for location in _locations(recipe):
        own_kind, figures = _read(location)
        if getattr(recipe, own_kind) is None:
            raise InputError(
                f"{location} is a validation of the {own_kind}, and the recipe has no "
                f"[{own_kind}] section. Remove it from [uncertainty]."
            )
        for quantity, *own in figures if own_kind == kind else ():
            compared[quantity].append(own)
    errors, findings = {}, []
    for quantity, rows in compared.items():
        bias, scatter, days = np.array(rows).T
        squares = bias**2 + scatter**2 / np.maximum(days / _DAYS_OF_MEMORY, 1)
        error = float(np.sqrt(np.average(squares, weights=days) + INSTRUMENT_ERROR**2))
        name = "Hm0" if quantity == "hm0" else quantity
        if days.max() < _DAYS_NEEDED[kind] and error < getattr(recipe.uncertainty, quantity):
            findings.append(
                SHORT_VALIDATION(
                    f"The validation of {name} covers {days.max():.3g} days, so the assumed error "
                    "stands in the yield's uncertainty.",
                    mend=f"Validate over {_DAYS_NEEDED[kind]:g} days or more.",
                )
            )
            continue
        errors[quantity] = error
        mean = np.average(bias, weights=days)
        if abs(mean) > _MOST_BIAS and not getattr(recipe, kind).calibrate:
            findings.append(
                KNOWN_BIAS_IN_YIELD(
                    f"The validation finds {name} {100 * abs(mean):.0f} % "
                    f"{'high' if mean > 0 else 'low'}. That widens the yield's uncertainty, but "
                    "the yields exceeded are still centred on the uncorrected AEP."
                )
            )
    return errors, findings


def _read(location: Location) -> tuple[Kind, list[Compared]]:
    try:
        results = json.loads(text.decode(bounded_content(location), str(location)))
        if results["marine_atlas_validation"] > FORMAT_VERSION:
            fault = "was written by a later marine-atlas. Upgrade it."
        elif results.get("is_calibrated"):
            fault = (
                "is of a calibrated hindcast, and a calibration brings its own error. Remove it "
                "from [uncertainty]."
            )
        elif found := [one for own in results.get("records", [results]) for one in _compared(own)]:
            return results["kind"], found
        else:
            fault = "compares no height, period or speed. Remove it from [uncertainty]."
    except OSError, ValueError, LookupError, TypeError:
        fault = (
            "is missing, or is not what `marine-atlas validate -o DIR` writes. Name that folder "
            "under [uncertainty]."
        )
    raise InputError(f"{location} {fault}")


def _compared(results: dict[str, Any]) -> Iterator[Compared]:
    first, last = map(datetime.fromisoformat, results["period"])
    span = max((last - first).total_seconds() / 86_400, 1e-3)
    for quantity in QUANTITIES[results["kind"]]:
        each = (results["statistics"].get(name) for name in _COMPARED[quantity])
        if own := next((one for one in each if one and one["model_mean"] > 0), None):
            bias, rmse = (float(own[key]) / own["model_mean"] for key in ("bias", "rmse"))
            # Few pairs cannot cover a long span.
            days = min(span, own["pairs"])
            yield Compared(quantity, bias, max(rmse**2 - bias**2, 0) ** 0.5, days)
