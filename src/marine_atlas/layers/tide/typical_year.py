"""The series that stands for a cell's year: a prediction, or its record, moved or not."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np

from marine_atlas.arrays import Array, Booleans, Floats, Integers
from marine_atlas.layers.series import Series, Setting
from marine_atlas.layers.tidal_setup import YEAR_DAYS, moved_sampling
from marine_atlas.layers.tide.harmonic_fit import (
    LEAST_VARIANCE,
    components,
    dry_share,
    fitted_tides,
    harmonics,
    recorded,
    setup_of,
    year_basis,
    year_level,
)
from marine_atlas.samples import Quality, has_marks
from marine_atlas.science.caching import keeps_last
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide.currents import mean_power_density
from marine_atlas.science.tide.harmonic import (
    STILL_SQUARES,
    AnyBasis,
    Tides,
    basis_at,
)
from marine_atlas.science.tide.nodal_cycle import whole_cycle, yearly_means
from marine_atlas.science.tide.whole_years import Laying

_ONE_SPAN = np.zeros(1, int)


class TideMethod(IntEnum):
    """These values are stored: never renumber them."""

    RECORD = 0
    PREDICTED = 1
    MOVED = 2


def year_method(setting: Setting) -> dict[str, Any]:
    setup = setting.tides
    if setup and setup.predicts:
        how = "harmonic where the tide_method layer is 1"
        return {"tide_method": how, "predicted_year": setup.year}
    if setup and setup.moves:
        how = "the record, with the nodal factors of nodal_year where the tide_method layer is 2"
        return {"tide_method": how, "nodal_year": setup.year}
    return {"tide_method": "direct"}


def is_predicted(series: Series) -> Booleans:
    """Under `auto`, a cell whose flow is not well described by its tide keeps its record."""
    setting = series.setting
    if setting.tides is None or not setting.tides.predicts:
        return np.zeros(len(series.quality), bool)
    if setting.tides.is_given:
        return np.ones(len(series.quality), bool)
    explained = series.once(harmonics).explained("u", "v")
    if setting.tide.method == "harmonic":
        return np.isfinite(explained)
    return np.asarray((explained >= LEAST_VARIANCE) & (series.once(dry_share) == 0))


def lacks_nodal_cycle(series: Series) -> Booleans:
    """Where a long record fits better with nodal factors that never change, as some models have."""
    setup = series.setting.tides
    if setup is None or not setup.rivals:
        return np.zeros(len(series.quality), bool)
    fits = series.once(harmonics).fits
    turning, steady = (fits["u"].rival_squares + fits["v"].rival_squares).T
    is_still = fits["u"].total_squares + fits["v"].total_squares < STILL_SQUARES
    return np.asarray((steady < turning) & ~is_still)


def methods(series: Series) -> Integers:
    """Each cell's `TideMethod`."""
    if series.setting.tides is None or not series.setting.tides.moves:
        return TideMethod.PREDICTED * series.once(is_predicted)
    has_fit = np.isfinite(series.once(harmonics).tides["u"].mean)
    return TideMethod.MOVED * (has_fit & ~series.once(lacks_nodal_cycle))


def _predicted(series: Series, basis: AnyBasis, roles: Iterable[str]) -> dict[str, Floats]:
    every = series.once(harmonics).tides
    if not (tides := {role: every[role] for role in roles}):
        return {}
    together = Tides.joined([*tides.values()]).predict(basis)
    return dict(zip(tides, np.split(together, len(tides)), strict=True))


def _as_series(series: Series, sampling: Sampling, values: dict[str, Floats]) -> Series:
    """The same cells at other times."""
    setting = replace(series.setting, sampling=sampling, roles=tuple(values))
    quality = np.zeros((len(series.quality), 1), np.uint8)
    return Series(setting, values, quality, series.depth, series.latitude)


def _predicted_year(series: Series) -> Series:
    roles = series.once(harmonics).tides.keys()
    values = {"level": series.once(year_level)[0]} if "level" in roles else {}
    values |= _predicted(series, year_basis(series), (role for role in roles if role != "level"))
    return _as_series(series, setup_of(series.setting).sampling, values)


def cycle_tide(series: Series) -> Series:
    """The tide of a whole nodal cycle. Only extremes and devices need more than the current."""
    setting, setup = series.setting, setup_of(series.setting)
    may_surge = not setup.is_given and setting.sampling.span_hours >= 24 * YEAR_DAYS
    wanted = ("level", "u", "v") if may_surge else ("u", "v")
    roles = [role for role in series.once(harmonics).tides if setting.devices or role in wanted]
    basis = whole_cycle(setup.names, series.latitude)[0]
    return _as_series(series, setup.sampling, _predicted(series, basis, roles))


@keeps_last
def _whole_years(
    times: bytes, names: tuple[str, ...], latitude: float, year: int
) -> tuple[Sampling, AnyBasis, Laying]:
    record = Sampling.of(np.frombuffer(times, "datetime64[s]"))
    years = moved_sampling(record)
    return years, basis_at(years.times, names, latitude, year), Laying.of(years, record)


def _moving(series: Series) -> tuple[Sampling, AnyBasis, Laying]:
    setup = setup_of(series.setting)
    return _whole_years(series.setting.sampling.key, setup.names, series.latitude, setup.year)


def _moved_tide(series: Series) -> Series:
    """The record's tide through whole years, with typical nodal corrections."""
    years, basis, _ = _moving(series)
    return _as_series(series, years, _predicted(series, basis, series.once(harmonics).tides))


def _moved(series: Series) -> tuple[Series, Floats]:
    """That tide plus the record's residual; and the mean power density of the tide alone."""
    moved, laying = _moved_tide(series), _moving(series)[2]
    density = _mean_densities(moved, _ONE_SPAN)[:, 0]
    own, fitted = recorded(series), series.once(fitted_tides)
    has_gaps, size = series.once(harmonics).fits["u"].has_gaps, moved.setting.sampling.times.size
    if is_marked := has_marks(series.quality):
        moved.quality = np.zeros((len(density), size), np.uint8)
    for cell in np.flatnonzero(series.once(methods) == TideMethod.MOVED):
        displaced = laying.without_gaps
        if has_gaps[cell]:
            displaced = laying.displaced(np.isfinite(own["u"][cell] + own["v"][cell]))
        if is_marked:
            displaced.add(series.quality[cell], moved.quality[cell])
        for role, tides in moved.values.items():
            tide, residual = tides[cell], own[role][cell] - fitted[role][cell]
            if np.isnan(tide[0]):  # a level that has no fit stays as it was recorded
                tide[:], tide[displaced.unfilled], residual = 0, np.nan, own[role][cell]
            displaced.add(residual, tide)
    if is_marked:
        is_dry = moved.quality & np.uint8(Quality.DRY) > 0
        for role, values in moved.values.items():
            values[is_dry] = np.nan if role == "level" else 0
    return moved, density


def typical_years(series: Series) -> list[tuple[Array, Series]]:
    """For each method in use: its cells, and the series that stands for their year."""
    method, years = series.once(methods), []
    if (cells := np.flatnonzero(method == TideMethod.RECORD)).size:
        years.append((cells, series.of(cells) if method.any() else series))
    if (cells := np.flatnonzero(method == TideMethod.PREDICTED)).size:
        years.append((cells, _predicted_year(series).of(cells)))
    if (cells := np.flatnonzero(method == TideMethod.MOVED)).size:
        years.append((cells, series.once(_moved)[0].of(cells)))
    return years


def over_the_year(
    compute: Callable[[Series], Mapping[str, Array]],
) -> Callable[[Series], dict[str, Array]]:
    """An analysis that is given the series that stands for each cell's year."""

    def merged(series: Series) -> dict[str, Array]:
        return joined([(cells, compute(flow)) for cells, flow in series.once(typical_years)])

    return merged


def joined(parts: Sequence[tuple[Array, Mapping[str, Array]]]) -> dict[str, Array]:
    """The results for all the cells, from those for each group of them."""
    found: dict[str, Array] = {}
    count = sum(cells.size for cells, _ in parts)
    for cells, results in parts:
        for name, values in results.items():
            found.setdefault(name, np.empty((count, *values.shape[1:]), values.dtype))[cells] = (
                values
            )
    return found


def over_the_cycle(
    series: Series, cells: Integers, quantity: Callable[[Series], Floats], typical: Floats
) -> Floats:
    """A quantity's mean in each year of the nodal cycle, as (one of these cells, year).

    `typical` is its mean over the series that stands for their year. Where that is a moved record,
    what it holds beyond the tide is taken to be the same in every year.
    """
    setup = setup_of(series.setting)
    starts = whole_cycle(setup.names, series.latitude)[1]
    years = yearly_means(quantity(series.once(cycle_tide).of(cells)), starts)
    if setup.moves:
        typical = typical - quantity(_moved_tide(series).of(cells)).mean(axis=1, dtype=float)
    return _with_residual(years, series.once(methods)[cells], typical)


def power_density_over_the_cycle(series: Series, typical: Floats) -> Floats:
    """As `over_the_cycle`, for every cell, and with no series of the power density."""
    setup = setup_of(series.setting)
    years = _mean_densities(series.once(cycle_tide), whole_cycle(setup.names, series.latitude)[1])
    beyond = typical - series.once(_moved)[1] if setup.moves else typical
    return _with_residual(years, series.once(methods), beyond)


def _mean_densities(flow: Series, starts: Integers) -> Floats:
    return mean_power_density(*components(flow), flow.setting.constants.rho, starts)


def _with_residual(years: Floats, method: Integers, beyond: Floats) -> Floats:
    added = np.where(method == TideMethod.MOVED, beyond, 0)
    return np.asarray(np.maximum(years + added[:, None], 0))
