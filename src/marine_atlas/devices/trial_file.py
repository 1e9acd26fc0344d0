"""The result of `trial`, as the JSON file that a [[device]] can name."""

import json
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from marine_atlas import text
from marine_atlas.errors import InputError
from marine_atlas.science.devices.efficiency import Efficiencies
from marine_atlas.storage.location import Location
from marine_atlas.tables.rows import bounded_content

FORMAT_VERSION = 1


class TrialResult(BaseModel):
    """The lists are those of `Efficiencies`, with null for NaN and for an open bound."""

    marine_atlas_trial: int = FORMAT_VERSION
    kind: Literal["wave", "tide"]
    rated_power: Annotated[float, Field(gt=0)] | None
    size: float = Field(gt=0)
    bounds: list[list[tuple[float, float | None]]] = Field(min_length=1, max_length=2000)
    eta: list[list[float | None]] = Field(min_length=1, max_length=50)
    deviation: list[list[float | None]]
    count: list[list[int]]
    class_shares: list[float]
    overall: dict[str, Any] = {}
    warnings: list[str] = []

    def efficiencies(self) -> Efficiencies:
        bounds = np.nan_to_num(np.array(self.bounds, float), nan=np.inf)
        tables = np.array([self.eta, self.deviation, self.count], float)
        if tables.shape[1:] != (len(self.class_shares), len(bounds)):
            raise ValueError("its lists differ in length")
        if bounds.shape[1] != (2 if self.kind == "wave" else 1):
            raise ValueError("its bounds do not suit its kind")
        shares = np.array(self.class_shares)
        return Efficiencies(bounds, tables[0], tables[1], tables[2].astype(int), shares, self.size)


def read_trial(location: Location) -> tuple[TrialResult, Efficiencies]:
    try:
        fields = json.loads(text.decode(bounded_content(location), str(location)))
        is_later = fields["marine_atlas_trial"] > FORMAT_VERSION
        if not is_later:
            result = TrialResult.model_validate(fields)
            return result, result.efficiencies()
    except (FileNotFoundError, ValueError, KeyError, TypeError, ValidationError):
        raise InputError(
            f"{location} is missing, or is not the trial.json that `marine-atlas trial -o DIR` "
            "writes. Name that file."
        ) from None
    raise InputError(f"{location} was written by a later marine-atlas. Upgrade it.")
