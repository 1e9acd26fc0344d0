"""What must hold of the wave layers in any sea, on a record whose step changes."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks import climates
from marine_atlas.science.design.contour import contours
from tests.support import seas
from tests.support.running import layers

CELLS = (
    *("ordinary", "flat", "ripples", "mostly flat", "one sample", "half lost", "no periods"),
    *("surf", "drying", "barely open", "one spike"),
)
GROUPS = ["default", "nearshore", "extremes_directional"]


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    random, steps = np.random.default_rng(8), 6 * 2922
    sea = seas.waves(steps, start="2010", lat=[60], lon=range(len(CELLS) + 1))
    hm0 = dict(zip(CELLS, climates.TUNED["enclosed"](random, len(CELLS))[:, :steps], strict=True))
    hm0["flat"] *= 0
    hm0["ripples"] /= 100
    hm0["mostly flat"] = np.maximum(hm0["mostly flat"] - 2.5, 0)
    hm0["one sample"][1:] = hm0["half lost"][random.random(steps) < 0.5] = np.nan
    hm0["surf"] = np.minimum(hm0["surf"], 1.0)
    hm0["one spike"] = np.where(np.arange(steps) == 776, 9, 0.4 + hm0["one spike"] / 50)
    sea.height[:, 0, :-1] = np.column_stack(list(hm0.values()))
    sea.period[:] = climates.periods_of(random, sea.height.values)
    sea.period[::3, 0, CELLS.index("no periods")] = np.nan
    depth, cover = np.full(sea.height.shape, 40.0), np.zeros(sea.height.shape)
    depth[:, 0, CELLS.index("surf")] = 2
    depth[:, 0, CELLS.index("drying")] = np.maximum(1 + 3 * np.sin(np.arange(steps) * 1.518), 0)
    cover[sea.time.dt.month != 9, 0, CELLS.index("barely open")] = 1
    sea = sea.assign(
        depth=(seas.DIMS, depth, {"units": "m"}), siconc=(seas.DIMS, cover, {"units": "1"})
    )
    sea = sea.isel(time=(sea.time.dt.year > 2011) | (np.arange(steps) % 2 == 0))
    path = seas.saved(sea, tmp_path_factory.mktemp("hard") / "sea.nc")
    found = layers("wave", path, layers=GROUPS).isel(lat=0, lon=slice(-1))
    return found.assign_coords(lon=list(CELLS))


def in_order(*ladder):
    return all(not (low > high * (1 + 1e-5) + 1e-9).any() for low, high in pairwise(ladder))


def test_nothing_is_infinite_and_no_amount_is_negative(cells):
    for name, layer in cells.data_vars.items():
        assert not np.isinf(layer).any(), name
        may_be_negative = "trend" in name or name.startswith(("gev_shape", "gev_location"))
        assert may_be_negative or not (layer < 0).any(), name
    assert cells[["hm0_mean", "power_mean", "coverage"]].to_dataarray().notnull().all()


def test_the_parts_add_up_to_the_whole(cells):
    bins, energy = ("hm0_bin", "te_bin"), 8.766 * cells.power_mean
    np.testing.assert_allclose(cells.scatter_energy.sum(bins), energy, 1e-5)
    np.testing.assert_allclose(cells.scatter_energy_seasonal.sum(("season", *bins)), energy, 1e-5)
    np.testing.assert_allclose(cells.power_rose.sum("direction_bin"), cells.power_mean, 1e-5)
    known = cells.sample_count + cells.ice_count + cells.dry_count
    np.testing.assert_array_equal(cells.scatter_count.sum(bins), known)
    regimes = sum(cells[f"ursell_{name}_share"] for name in ("linear", "stokes", "cnoidal"))
    np.testing.assert_allclose(regimes, 1, 1e-5)


@pytest.mark.parametrize("name", ["hm0", "te", "power"])
@pytest.mark.parametrize("by", ["", "_monthly", "_seasonal", "_yearly"])
def test_statistics_lie_between_the_extremes(cells, name, by):
    least, mean, most, ranked = (
        cells[f"{name}_{own}{by}"] for own in ("min", "mean", "max", "percentile")
    )
    assert in_order(least, mean, most)
    assert in_order(least, *ranked.transpose("percentile", ...), most)


def test_windows_get_rarer_as_they_get_longer_and_calmer(cells):
    assert in_order(cells.calm_share + cells.storm_share, 1)
    assert in_order(*cells.calm_share.transpose("duration", ...)[::-1])
    assert in_order(*cells.calm_share.transpose("hm0_limit", ...))
    assert in_order(*cells.storm_share.transpose("hm0_limit", ...)[::-1])
    assert in_order(*cells.window_wait.transpose("duration", ...))
    assert in_order(*cells.window_wait.transpose("hm0_limit", ...)[::-1])
    assert (cells.calm_share.sel(lon="flat") == 1).all()


def test_return_values_are_in_order_and_within_the_depth_or_flagged(cells):
    assert in_order(cells.hm0_return_lower, cells.hm0_return, cells.hm0_return_upper)
    assert in_order(cells.hm0_return_monthly, cells.hm0_return)
    for name in ("hm0_return", "hmax_return", "crest_return"):
        assert in_order(*cells[name].transpose("return_period", ...))
    assert (cells.hmax_return.notnull() == cells.hm0_return.notnull()).all()
    deepest = cells.depth.where(cells.lon != "drying", 4)
    assert in_order(cells.crest_return, cells.hmax_return, 0.78 * deepest)
    # Every cell is short of years, so 2 is no flag of its own.
    sound = cells.sel(lon=cells.gev_status == 2)
    assert {"ordinary", "ripples", "no periods"} <= set(sound.lon.values)
    assert in_order(sound.hm0_max / 1.1, sound.hm0_return[-1], 0.6 * sound.depth)
    assert in_order(1.5 * sound.hm0_return, sound.hmax_return, 2.3 * sound.hm0_return)


def test_a_contour_stops_at_breaking_and_takes_no_period_from_ice(cells):
    cell = cells.sel(lon="ordinary")
    counts, *rest = (
        cell[name].values.astype(float)
        for name in ("scatter_count", "hm0_bin", "te_bin", "return_period", "hm0_return")
    )
    deep, shallow = contours(counts, *rest), contours(counts, *rest, 8.0)
    assert deep.hm0.max() == pytest.approx(rest[-1].max())
    assert 4.4 < shallow.hm0.max() <= 0.6 * 8 < deep.hm0.max()
    assert shallow.te[:, 0].max() < deep.te[:, 0].min()
    counts[0, 0] = counts.sum()
    iced = contours(counts, *rest)
    np.testing.assert_allclose(iced.te[:, 0], deep.te[:, 0])
    assert (iced.outside < 20).all()
