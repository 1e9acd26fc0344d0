"""How a tidal source will be treated: its constituents, and whether a year is predicted."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from marine_atlas.errors import InputError, suggest
from marine_atlas.recipe.source import TideSpec
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide import astronomy
from marine_atlas.science.tide.constituents import FIVE, Constituents, choose
from marine_atlas.science.tide.harmonic import Terms
from marine_atlas.science.tide.inference import NOISE_FREQUENCIES
from marine_atlas.science.tide.whole_years import whole_years

# A few missing days still make a year.
YEAR_DAYS = 360
MONTH_DAYS = 29
# A long record with data on fewer days than this is no better than a short one.
LEAST_DAYS_OF_A_YEAR = 180
# At a longer step the overtides pass for the main tide, and at 6 h S2 is lost.
LONGEST_STEP_HOURS = 4

_CYCLE_ROWS = 100_000
_FORTNIGHT_DAYS = 14.8
_DAYS_TO_SHOW_THE_CYCLE = 3 * YEAR_DAYS
_PREDICTION_STEP = np.timedelta64(10, "m")


@dataclass(frozen=True)
class Borrowed:
    """A constituent that follows a reference, in the ratios of a measured record."""

    name: str
    reference: str
    current_ratio: complex
    level_ratio: complex


@dataclass(frozen=True)
class TidalSetup:
    """A short record `predicts` the `year`; a long one `moves` its tide to its nodal factors.

    `is_given` marks a source that holds constituents, and no series.
    """

    constituents: Constituents
    year: int
    predicts: bool
    is_given: bool = False
    borrowed: tuple[Borrowed, ...] = ()
    moved_steps: int = 0
    shows_nodal_cycle: bool = False

    @property
    def moves(self) -> bool:
        return self.moved_steps > 0

    @property
    def rivals(self) -> tuple[Terms, ...]:
        """The main constituents with their own years' nodal corrections, and with one year's."""
        return (Terms(FIVE), Terms(FIVE, self.year)) * (self.moves and self.shows_nodal_cycle)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """All of them, in order of frequency."""
        own = {*self.constituents.names, *(one.name for one in self.borrowed)}
        return tuple(name for name in astronomy.known_names() if name in own)

    @property
    def sampling(self) -> Sampling:
        return year_sampling(self.year)

    def work_bytes(self, steps: int) -> int:
        """The matrix of the fit, and what its move, the year and the nodal cycle take."""
        own = 0 if self.is_given else steps + self.moved_steps
        columns = 1 + 2 * (
            len(self.names) + len(self.constituents.unforeseen) + len(NOISE_FREQUENCIES)
        )
        return 8 * columns * (self.sampling.times.size + _CYCLE_ROWS + own)


@lru_cache(maxsize=2)
def year_sampling(year: int) -> Sampling:
    start, stop = (np.datetime64(f"{y:04}", "s") for y in (year, year + 1))
    times = np.arange(start, stop, _PREDICTION_STEP)
    return Sampling(times, np.full(times.size, _PREDICTION_STEP / np.timedelta64(1, "h")))


def moved_sampling(record: Sampling) -> Sampling:
    return whole_years(record, float(_PREDICTION_STEP / np.timedelta64(1, "h")))


def covers_a_year(sampling: Sampling) -> bool:
    days = np.unique(sampling.times.astype("datetime64[D]")).size
    return sampling.span_hours >= 24 * YEAR_DAYS and days >= LEAST_DAYS_OF_A_YEAR


def checked_names(names: tuple[str, ...], key: str) -> tuple[str, ...]:
    for name in names:
        if name not in astronomy.known_names():
            raise InputError(
                f"{key} has '{name}', which is no constituent. "
                f"{suggest(name, astronomy.known_names())}"
            )
    return names


def setup_for_constituents(spec: TideSpec, names: tuple[str, ...]) -> TidalSetup:
    if spec.method == "direct":
        raise InputError('The source holds constituents and no series. Remove method = "direct".')
    return TidalSetup(Constituents(names), spec.year or astronomy.typical_year(), True, True)


def setup_for_series(
    spec: TideSpec, sampling: Sampling, roles: tuple[str, ...]
) -> TidalSetup | None:
    """None where there can be no harmonic analysis."""
    days, is_asked = (
        sampling.span_hours / 24,
        spec.method == "harmonic" or spec.measured is not None,
    )
    has_vectors = "u" in roles or {"speed", "direction"} <= set(roles)
    reason = None
    if days < (_FORTNIGHT_DAYS if is_asked else MONTH_DAYS):
        reason = f"its {days:.3g} days cannot part springs from neaps"
    elif not has_vectors and ((is_asked and "speed" in roles) or "level" not in roles):
        reason = "it has speeds without directions"
    else:
        listed = spec.constituents and checked_names(spec.constituents, "constituents")
        chosen = choose(sampling, spec.infer, listed)
        if sampling.step_hours > LONGEST_STEP_HOURS:
            reason = f"its step of {sampling.step_hours:g} h aliases the tide"
        elif not chosen.fitted:
            reason = f"its {days:.3g} days resolve none of the constituents listed"
        else:
            year, is_auto = spec.year or astronomy.typical_year(), spec.method == "auto"
            predicts = has_vectors and (is_asked or (is_auto and not covers_a_year(sampling)))
            # A whole cycle is typical as it stands.
            is_typical = days >= 365.25 * astronomy.CYCLE_YEARS and spec.year is None
            moves = has_vectors and is_auto and not (predicts or is_typical)
            return TidalSetup(
                chosen,
                year,
                predicts,
                moved_steps=moved_sampling(sampling).times.size if moves else 0,
                shows_nodal_cycle=days >= _DAYS_TO_SHOW_THE_CYCLE,
            )
    if is_asked:
        raise InputError(
            f'The source allows no harmonic analysis: {reason}. Use method = "direct".'
        )
    return None
