"""The public `validate`, and its result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from marine_atlas.api.checks import address
from marine_atlas.atlas.findings import as_frame
from marine_atlas.atlas.reading import StoredAtlas
from marine_atlas.errors import InputError, wrong_type
from marine_atlas.samples import KINDS, Kind

if TYPE_CHECKING:
    from marine_atlas.studies.validation.analysis import Validation as Compared

Path = str | os.PathLike[str]
type Record = Path | pd.DataFrame | xr.Dataset | dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """A hindcast against measured records, from `marine_atlas.validate`.

    An error is the model less the measurement. `headings`, `constituents` and `energy` are of
    tides, and are empty for waves. `profiles` and `power_laws` need a current profiler's record.
    """

    _analysis: "Compared"

    @property
    def statistics(self) -> pd.DataFrame:
        """A row for each quantity, with its bias, RMSE, scatter index, R2 and skill.

        Of several records, these are of all their pairs together.
        """
        return pd.DataFrame.from_dict(self._analysis.results["statistics"], orient="index")

    @property
    def by_record(self) -> pd.DataFrame:
        """The same statistics, with a row for each record and quantity."""
        results = self._analysis.results
        tables = {
            own["record"]: pd.DataFrame.from_dict(own["statistics"], orient="index")
            for own in results.get("records", [results])
        }
        return pd.concat(tables, names=["record", "quantity"])

    @property
    def headings(self) -> pd.DataFrame:
        """The mean direction of each way of the flow, in degrees."""
        return self._table("headings")

    @property
    def constituents(self) -> pd.DataFrame:
        """Amplitudes and phases on both sides, largest first."""
        return self._table("constituents")

    @property
    def energy(self) -> pd.DataFrame:
        """Kinetic energy and each turbine's yield over the shared times, scaled to a year."""
        return self._table("energy")

    @property
    def profiles(self) -> pd.DataFrame:
        """The mean speed at each height above the bed, on the flood and the ebb, in m and m/s."""
        return self._table("profiles")

    @property
    def power_laws(self) -> pd.DataFrame:
        """The exponents that fit those profiles, on both sides."""
        return self._table("power_laws")

    @property
    def pairs(self) -> xr.Dataset:
        """The series that were compared, each as (side, time).

        Tracks have `lon` and `lat` along time. Several records have those, and `record`.
        """
        return self._analysis.pairs.copy(deep=True)

    @property
    def findings(self) -> pd.DataFrame:
        """Where the two disagree, and what was assumed, worst first."""
        return as_frame(self._analysis.findings)

    def save(self, folder: Path, *, pdf: bool = False) -> None:
        """Write report.html, pairs.csv and validation.json, which a regional report can take.

        With `pdf`, add report.pdf, which needs the extra `pdf`.
        """
        from marine_atlas.present.reports.validation import write_validation

        write_validation(self._analysis, address(folder, "folder"), pdf)

    def _table(self, name: str) -> pd.DataFrame:
        return pd.DataFrame(self._analysis.results.get(name, []))

    def __repr__(self) -> str:
        results = self._analysis.results
        return f"<Validation of {results['hindcast']} against {results['record']}>"

    def _repr_html_(self) -> str:
        from marine_atlas.present.reports.validation import validation_display

        return validation_display(self._analysis)


def validate(
    model: StoredAtlas | Path | pd.DataFrame | xr.Dataset,
    record: Record | Sequence[Record],
    *,
    lon: float | None = None,
    lat: float | None = None,
    kind: Kind | None = None,
    options: Mapping[str, Any] | None = None,
    model_options: Mapping[str, Any] | None = None,
    power_curve: Path | None = None,
) -> Validation:
    """Compare a hindcast with records measured at stations, or along altimeter tracks.

    Parameters
    ----------
    model
        An `Atlas`; the path of an atlas, a recipe or the hindcast's own files; or its data.
    record
        The series of buoys, current meters or gauges, or an altimeter's tracks: a file, or its
        data; a dict of `source` and other recipe keys; or a list of these.
    lon, lat
        The record's position in degrees, if it names none. A list is then that record's files.
    kind
        "wave" or "tide", where the record holds both.
    options, model_options
        Keys of a recipe's [wave] or [tide] section, for the record and for the hindcast.
    power_curve
        The file of a turbine whose yield to compare, beside those of the recipe.

    Returns
    -------
    Validation
        With `statistics`, `by_record`, `headings`, `constituents`, `energy`, `profiles`,
        `power_laws`, `pairs`, `findings` and `save(folder)`.

    Examples
    --------
    >>> modelled = atlas.site(lon=-30.64, lat=47.56).timeseries("wave").hm0.to_series()
    >>> buoy = pd.DataFrame({"hm0 (m)": 1.25 * modelled[:500]})
    >>> found = marine_atlas.validate(atlas, buoy, lon=-30.64, lat=47.56)
    >>> print(found.findings.set_index("code").message["biased"])
    The hindcast's mean Hm0 is 20 % low, which by itself makes its power about 36 % low.
    """
    from marine_atlas.studies.validation.analysis import validate_against
    from marine_atlas.studies.validation.inputs import find_hindcast, open_measured

    if (lon is None) != (lat is None):
        raise InputError(
            "Give both lon and lat, or neither (on the command line, --lon and --lat)."
        )
    if kind not in (None, *KINDS):
        raise InputError(f"`kind` must be 'wave' or 'tide', not {kind!r}.")
    keys, model_keys = _keys(options, "options"), _keys(model_options, "model_options")
    keys |= {} if lon is None else {"location": (lon, lat)}
    curve = None if power_curve is None else address(power_curve, "power_curve").url
    kind, measured = open_measured(_records(record, keys), kind)
    return Validation(validate_against(find_hindcast(model, kind, model_keys), measured, curve))


def _records(given: Any, keys: dict[str, Any]) -> list[dict[str, Any]]:
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if "location" in keys and listed and not any(isinstance(one, dict) for one in listed):
        return [keys | {"source": listed}]
    return [keys | (one if isinstance(one, dict) else {"source": one}) for one in listed]


def _keys(given: Mapping[str, Any] | None, argument: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise wrong_type(argument, given, "a dict of recipe keys")
    return dict(given or {})
