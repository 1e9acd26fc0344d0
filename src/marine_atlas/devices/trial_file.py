"""The result of `trial`, as the JSON file that a [[device]] can name."""

import json
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from marine_atlas import text
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns import trials
from marine_atlas.findings.model import Finding, from_records
from marine_atlas.science.devices.efficiency import MOST_ETA, Efficiencies
from marine_atlas.storage.location import Location
from marine_atlas.tables.rows import bounded_content

FORMAT_VERSION = 1

# The others are about the climate that the trial was weighted by, and a build has its own.
_OF_THE_MACHINE = (
    trials.MODELLED_ZONES,
    trials.COARSE_ZONES,
    trials.CROPPED_AS_DEVICE,
    trials.TRIAL_POWER_UNITS,
    trials.TRIAL_TE_ESTIMATED,
    trials.TRIAL_IN_DEEP_WATER,
    trials.UNTIMED_RECORDS,
)

ByClassAndZone = list[list[float | None]]


class SteadyZone(BaseModel):
    """A zone whose power does not follow the power available. Both lists are by class, in kW."""

    zone: int = Field(ge=1)
    power: list[float | None]
    deviation: list[float | None]


class TrialResult(BaseModel):
    """The lists are those of `Efficiencies`, with null for NaN and for an open bound.

    The first release wrote nothing from `zone_shares` on.
    """

    marine_atlas_trial: int = FORMAT_VERSION
    kind: Literal["wave", "tide"]
    rated_power: Annotated[float, Field(gt=0)] | None
    size: float = Field(gt=0)
    bounds: list[list[tuple[float, float | None]]] = Field(min_length=1, max_length=2000)
    eta: ByClassAndZone = Field(min_length=1, max_length=50)
    deviation: ByClassAndZone
    count: list[list[int]]
    class_shares: list[float]
    overall: dict[str, Any] = {}
    warnings: list[str] = []
    zone_shares: list[list[float]] | None = None
    steady: list[SteadyZone] = []
    widening: float = Field(default=1, ge=1)
    zoning_error: list[float] | None = None
    blank_eta: float = Field(default=0, ge=0)
    bin_error: float = Field(default=0, ge=0)
    findings: list[dict[str, Any]] = []

    def efficiencies(self) -> Efficiencies:
        bounds = np.nan_to_num(np.array(self.bounds, float), nan=np.inf)
        zones = len(bounds)
        shares = self.zone_shares or [[share] * zones for share in self.class_shares]
        tables = np.array([self.eta, self.deviation, self.count, shares], float)
        if tables.shape[1:] != (len(self.class_shares), zones):
            raise ValueError("its lists differ in length")
        if bounds.shape[1] != (2 if self.kind == "wave" else 1):
            raise ValueError("its bounds do not suit its kind")
        is_steady = np.zeros(zones, bool)
        for own in self.steady:
            is_steady[own.zone - 1] = True
            tables[:2, :, own.zone - 1] = np.array([own.power, own.deviation], float)
        errors = np.broadcast_to(self.zoning_error or 0.0, zones)
        parts = (self.size, is_steady, self.widening, errors, self.blank_eta, self.bin_error)
        return Efficiencies(bounds, tables[0], tables[1], tables[2].astype(int), tables[3], *parts)

    def device_findings(self) -> list[Finding]:
        """What the user of a device must be told of its trial."""
        if self.zone_shares:
            codes = {concern.code for concern in _OF_THE_MACHINE}
            return [one for one in from_records(self.findings) if one.code in codes]
        eta, count = np.array(self.eta, float), np.array(self.count)
        is_absurd = np.any((eta < -MOST_ETA) | (eta > MOST_ETA**2))
        found = [trials.MEANINGLESS_EFFICIENCY() if is_absurd else trials.EARLIER_TRIAL()]
        return found + [trials.MODELLED_ZONES()] * bool(np.any(np.isfinite(eta) & (count == 0)))


def read_trial(location: Location) -> tuple[TrialResult, Efficiencies]:
    try:
        fields = json.loads(text.decode(bounded_content(location), str(location)))
        is_later = fields["marine_atlas_trial"] > FORMAT_VERSION
        if not is_later:
            result = TrialResult.model_validate(fields)
            result.device_findings()
            return result, result.efficiencies()
    except FileNotFoundError, ValueError, LookupError, TypeError, ValidationError:
        raise InputError(
            f"{location} is missing, or is not the trial.json that `marine-atlas trial -o DIR` "
            "writes. Name that file."
        ) from None
    raise InputError(f"{location} was written by a later marine-atlas. Upgrade it.")
