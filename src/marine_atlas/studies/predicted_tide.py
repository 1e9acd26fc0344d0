"""The tide from an atlas's stored constituents, and a cell's typical springs and neaps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from marine_atlas.arrays import Booleans, Floats, Integers, Times
from marine_atlas.atlas.site import StoredSite
from marine_atlas.errors import InputError
from marine_atlas.layers.tidal_setup import year_sampling
from marine_atlas.layers.tide.harmonic_fit import LEAST_VARIANCE
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide import astronomy, nodal_cycle
from marine_atlas.science.tide.currents import mean_power_density, speed_of
from marine_atlas.science.tide.ellipses import Ellipses
from marine_atlas.science.tide.flood_ebb import flood_axis, half_speeds
from marine_atlas.science.tide.harmonic import Tides, basis_at
from marine_atlas.science.tide.springs_neaps import (
    TIDAL_DAY_HOURS,
    daily_peaks,
    spring_and_neap_days,
)

SPRING_AND_NEAP = ("spring", "neap")
NO_FIT = "This site has no harmonic fit. Try a cell nearby."

_USUAL_LATITUDE = 45.0
# Above this form factor, a day's two tides differ too much for one to stand for both.
_MOST_SEMIDIURNAL_FORM = 0.25
# In m or m/s. A smaller tide has no peaks to time.
_STILL = 1e-3


def stored_tides(store: xr.Dataset, read: Callable[[str], Floats]) -> dict[str, Tides]:
    """By role. `read` gives a layer with its cells last. The level is about its mean."""
    names, tides = tuple(map(str, store["constituent"].values)), {}
    if "ellipse_major" in store:
        ellipses = Ellipses(*(read(f"ellipse_{part}").T.astype(float) for part in Ellipses._fields))
        speed, to = read("residual_speed"), np.radians(np.nan_to_num(read("residual_direction")))
        east, north = ellipses.amplitudes()
        tides["u"] = Tides(names, speed * np.sin(to), east)
        tides["v"] = Tides(names, speed * np.cos(to), north)
    if "level_amplitude" in store:
        level = read("level_amplitude") * np.exp(-1j * np.radians(read("level_phase"), dtype=float))
        tides["level"] = Tides(names, 0 * level[0].real, level.T)
    return tides


def band_of(latitude: Floats) -> Floats:
    """The latitude whose nodal corrections a cell was fitted with."""
    return np.nan_to_num(np.floor(latitude) + 0.5, nan=_USUAL_LATITUDE)


def predicted(tides: dict[str, Tides], times: Times, latitude: float) -> dict[str, Floats]:
    basis = basis_at(times, next(iter(tides.values())).names, latitude)
    return {role: tide.predict(basis) for role, tide in tides.items()}


@dataclass(frozen=True, eq=False)
class CellTide:
    """One cell's tide alone, with no weather. It may have only a current, or only a level."""

    cell: xr.Dataset

    @cached_property
    def tides(self) -> dict[str, Tides]:
        every = stored_tides(self.cell, lambda name: self.cell[name].values[..., None])
        tides = {role: own for role, own in every.items() if np.isfinite(own.mean[0])}
        if not tides:
            raise InputError(NO_FIT)
        return tides

    @property
    def has_current(self) -> bool:
        return "u" in self.tides

    @property
    def latitude(self) -> float:
        return float(band_of(np.asarray(self.cell.coords.get("lat", np.nan))))

    @property
    def year(self) -> int:
        """The one that the atlas's layers describe."""
        attrs = self.cell["speed_mean"].attrs if "speed_mean" in self.cell else {}
        return int(attrs.get("predicted_year", attrs.get("nodal_year", astronomy.typical_year())))

    @property
    def caveat(self) -> str:
        """A sentence, if the prediction leaves out much of what happens here."""
        if float(self.cell.get("dry_share", 0)) > 0:
            return "The bed dries at times here, which the prediction does not show."
        name = "variance_explained" if self.has_current else "level_variance_explained"
        share = float(self.cell.get(name, 1))
        said = f"The tide explains only {100 * share:.0f} % of the variance here."
        return said if share < LEAST_VARIANCE else ""

    def at(self, times: Times) -> dict[str, Floats]:
        """Those of `u`, `v`, `speed`, `direction` and `level` that it has."""
        found = {role: own[0] for role, own in predicted(self.tides, times, self.latitude).items()}
        if self.has_current:
            found["speed"] = speed_of(found["u"], found["v"])
            found["direction"] = np.degrees(np.arctan2(found["u"], found["v"])) % 360
        return found

    @cached_property
    def typical(self) -> TidalYear:
        return TidalYear(self, year_sampling(self.year))

    @cached_property
    def flood(self) -> Floats:
        """The bearing that parts the halves, in the sense of the atlas's own flood."""
        rows = {role: own[None] for role, own in self.typical.series.items()}
        hint = float(self.cell.get("flood_direction", np.nan))
        where = rows.get("level"), self.typical.sampling, None if np.isnan(hint) else hint
        return flood_axis(rows["u"], rows["v"], *where).bearing

    @cached_property
    def greatest_speeds(self) -> Floats:
        """Of the flood and of the ebb, in the whole nodal cycle."""
        east, north = self.tides["u"], self.tides["v"]
        return nodal_cycle.greatest_speeds(east, north, self.flood, self.latitude)[:, 0]

    def through_the_cycle(self) -> tuple[Integers, Floats]:
        """Its years, and in each the mean power density, or without a current the level's rms."""
        basis, starts = nodal_cycle.whole_cycle(
            next(iter(self.tides.values())).names, self.latitude
        )
        years = astronomy.CYCLE[0].item().year + np.arange(starts.size)
        if not self.has_current:
            squares = self.tides["level"].predict(basis) ** 2
            return years, np.sqrt(nodal_cycle.yearly_means(squares, starts)[0])
        u, v = (self.tides[role].predict(basis) for role in "uv")
        return years, mean_power_density(u, v, self.cell.attrs["rho"], starts)[0]

    @cached_property
    def cycle_hours(self) -> float:
        """Half a tidal day if current and level are both semidiurnal, and otherwise a whole one."""

        def size(roles: str | list[str], *names: str) -> float:
            held = [self.tides[role] for role in roles if role in self.tides]
            return sum(float(np.linalg.norm([own.amplitude(n) for own in held])) for n in names)

        is_mixed = any(
            size(roles, "K1", "O1") > _MOST_SEMIDIURNAL_FORM * size(roles, "M2", "S2") + _STILL
            for roles in ("uv", ["level"])
        )
        return TIDAL_DAY_HOURS / (1 if is_mixed else 2)

    @property
    def is_timed_by_level(self) -> bool:
        level = self.tides.get("level")
        return level is not None and (
            not self.has_current or bool(np.abs(level.amplitudes).max() > _STILL)
        )

    @property
    def moment(self) -> str:
        """What stands at the middle of a typical cycle."""
        return "high water" if self.is_timed_by_level else "peak flood"


@dataclass(frozen=True, eq=False)
class TidalYear:
    """A calendar year of a cell's tide, by tidal day."""

    tide: CellTide
    sampling: Sampling

    @cached_property
    def series(self) -> dict[str, Floats]:
        return self.tide.at(self.sampling.times)

    @cached_property
    def parts(self) -> dict[str, Floats]:
        """The series whose peaks size a tide: `flood` and `ebb`, and `high` and `low` water."""
        series, found = self.series, {}
        if self.tide.has_current:
            halves = half_speeds(series["u"][None], series["v"][None], self.tide.flood)
            found["flood"], found["ebb"] = halves[:, 0]
        if "level" in series:
            found["high"], found["low"] = series["level"], -series["level"]
        return found

    @cached_property
    def peaks(self) -> dict[str, Floats]:
        """Of each of the `parts`, on each tidal day."""
        found = daily_peaks(np.array([*self.parts.values()]), self.sampling)
        return dict(zip(self.parts, found, strict=True))

    @cached_property
    def days(self) -> dict[str, Booleans]:
        """The tidal days of springs and of neaps: by the current, or else by the range."""
        peaks = self.peaks
        sizes = (
            np.maximum(peaks["flood"], peaks["ebb"])
            if self.tide.has_current
            else peaks["high"] + peaks["low"]
        )
        return dict(zip(SPRING_AND_NEAP, spring_and_neap_days(sizes[None])[:, 0], strict=True))

    @cached_property
    def _day_of_step(self) -> Integers:
        return (self.sampling.clock // TIDAL_DAY_HOURS).astype(int)

    def steps_at(self, tide: str) -> Booleans:
        return np.asarray(np.append(self.days[tide], False)[self._day_of_step])

    def peak_steps(self, part: str) -> Integers:
        """The step at which a part peaks, on each tidal day."""
        days = np.split(self.parts[part], np.flatnonzero(np.diff(self._day_of_step)) + 1)
        starts = np.cumsum([0, *map(len, days[:-1])])
        return np.asarray(starts + [day.argmax() for day in days])[: self.peaks[part].size]

    def middle_of(self, tide: str) -> np.datetime64:
        """Of the one cycle of springs, or of neaps, whose peaks are nearest to their means."""
        reach = round(self.tide.cycle_hours / self.sampling.step_hours / 2)
        cycles = {n: sliding_window_view(own, 2 * reach + 1) for n, own in self.parts.items()}
        timing = cycles["high" if self.tide.is_timed_by_level else "flood"]
        firsts = np.flatnonzero(self.steps_at(tide)[reach:-reach])
        # A higher water at the very end of a cycle belongs to the next one.
        middle = timing[firsts, reach // 3 : -(reach // 3)]
        is_peak = timing[firsts, reach] >= middle.max(axis=1)
        firsts = firsts[is_peak] if is_peak.any() else firsts
        distance = np.zeros(firsts.size)
        for pair in (("flood", "ebb"), ("high", "low")):
            if pair[0] in cycles:
                means = np.array([self.peaks[name][self.days[tide]].mean() for name in pair])
                own = np.array([cycles[name][firsts].max(axis=1) for name in pair]).T
                distance += (((own - means) / (means.sum() + _STILL)) ** 2).sum(axis=1)
        return np.datetime64(self.sampling.times[firsts[distance.argmin()] + reach])


_OF_SITES: WeakKeyDictionary[StoredSite, CellTide] = WeakKeyDictionary()


def tide_at(site: StoredSite, needs_current: bool = False) -> CellTide:
    """Kept with the site, since a report draws on it many times."""
    has_level = site.tide is not None and "level_amplitude" in site.tide
    cell = site._having("level_amplitude" if has_level and not needs_current else "ellipse_major")
    tide = _OF_SITES.setdefault(site, CellTide(cell))
    if not tide.has_current and needs_current:
        raise InputError(NO_FIT)
    return tide
