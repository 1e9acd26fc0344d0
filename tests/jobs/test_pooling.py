"""Regional return values, through whole builds of simulated seas."""

import numpy as np
import pytest

import marine_atlas
from benchmarks import regional, seas
from marine_atlas import plot
from marine_atlas.engine import plan
from marine_atlas.engine.workers import InProcess
from marine_atlas.present.reports import methods
from marine_atlas.science.extremes.gev import rate_of
from marine_atlas.science.extremes.status import ExtremesMethod, GevStatus
from tests.support.running import AMPLE, assert_same_layers, build_here

SEA = seas.Sea(1400, 1000, 100, 12, seas.ELSEWHERE, cyclones=1.2, radius=180)
CALM = seas.Sea(1400, 1000, 100, 12, seas.IN_A_BASIN)
CHUNKS = {name: {"chunksizes": (3, 4, SEA.sampling.times.size)} for name in ("hs", "te")}
WALL, PERIODS = 10, [1, 10, 50, 500]
SURF, SHELTERED, OPEN = ({"lat": 5, "lon": column} for column in (0, 2, 4))


@pytest.fixture(scope="module")
def hindcast():
    """Cyclones to the west of a wall of land, and none to its east."""
    stormy, calm = (sea.dataset(np.random.default_rng(3)) for sea in (SEA, CALM))
    stormy.hs[:, WALL:], stormy.hs[:, WALL] = calm.hs.values[:, WALL:], np.nan
    stormy.hs[SHELTERED] = stormy.hs[{**SHELTERED, "lon": 3}].values / 2
    stormy.hs[SURF] = 4 * np.tanh(stormy.hs[SURF].values / 4)
    stormy["te"] = stormy.te.copy(data=4 * stormy.hs.values**0.45)
    stormy["depth"] = (("lat", "lon"), np.full(SEA.places.shape, 900.0), {"units": "m"})
    stormy.depth[SURF] = 7
    return stormy


def analysed(data, periods=PERIODS, **extremes):
    extremes = {"return_periods": periods, **extremes}
    return marine_atlas.analyse(data, layers=["scatter", "extremes"], extremes=extremes)


@pytest.fixture(scope="module")
def atlas(hindcast):
    return analysed(hindcast)


def flagged(layers, flag):
    return layers.gev_status.fillna(0).astype(int) & flag > 0


def test_cyclones_are_pooled_but_not_across_land_or_into_the_surf(atlas):
    wave = atlas.wave
    is_pooled = (wave.extremes_method == ExtremesMethod.REGIONAL).values
    assert is_pooled[:, :WALL].sum() == is_pooled[:, :WALL].size - 1
    assert (wave.extremes_method[:, WALL + 1 :] == ExtremesMethod.SEASONAL).all()
    assert wave.extremes_method[SURF] == ExtremesMethod.SEASONAL
    assert flagged(wave, GevStatus.CYCLONE_SEA).sum() == 1
    assert flagged(wave[SURF], GevStatus.CYCLONE_SEA)
    assert atlas.findings.set_index("code").cells["pooled_extremes"] == is_pooled.sum()


def test_pooled_values_are_near_a_plain_quantile_and_keep_the_shelter(atlas, hindcast):
    fifty = atlas.wave.sel(return_period=50, confidence=0.9)
    plain = hindcast.hs[:, 3:WALL].groupby("time.year").max().quantile(0.98).item()
    assert fifty.hm0_return[OPEN] == pytest.approx(plain, rel=0.2)
    assert fifty.hm0_return_lower[OPEN] < plain < fifty.hm0_return_upper[OPEN]
    assert fifty.hm0_return[SHELTERED] / fifty.hm0_return[5, 3] == pytest.approx(0.5, abs=0.04)


@pytest.mark.filterwarnings("ignore:.*outside the 500-year contour")
def test_single_waves_contours_plots_and_reports_follow_the_pool(atlas):
    cell = atlas.wave[OPEN]
    site = atlas.site(lon=float(cell.lon), lat=float(cell.lat))
    assert (abs(cell.hmax_return / cell.hm0_return - 1.9) < 0.25).all()
    assert (cell.hmax_return_lower < cell.hmax_return).all()
    assert (cell.crest_return_upper > cell.crest_return).all()
    np.testing.assert_allclose(cell.te_return, 4 * cell.hm0_return**0.45, 1e-4)
    np.testing.assert_allclose(site.contours().hm0.max("point"), cell.hm0_return, 1e-3)
    assert (
        "return value (regional)" in plot.return_levels(site).axes[0].get_legend_handles_labels()[1]
    )
    assert "within 1,000 km" in methods._return_values(atlas)


@pytest.mark.filterwarnings("ignore:The 500-year Hm0 is above")
def test_new_periods_are_those_of_a_rebuild(atlas, hindcast):
    found = analysed(hindcast, periods=[25]).return_values(PERIODS)
    assert len(found.data_vars) == 12
    for name in set(found.data_vars) - {"gev_status"}:
        np.testing.assert_allclose(found[name], atlas.wave[name], 1e-4, err_msg=name)


def test_any_tiling_gives_the_same_and_a_stopped_pass_resumes(
    atlas, hindcast, tmp_path, monkeypatch
):
    class Stopping(InProcess):
        stops, ran = True, []

        def run(self, task, shared, items):
            for answer in super().run(task, shared, items):
                if task.__name__ in ("analyse_tiles", "_revise"):
                    self.ran += [task.__name__] * len(answer[0])
                if self.stops and "_revise" in self.ran:
                    raise KeyboardInterrupt
                yield answer

    monkeypatch.setattr(plan, "_STRIP_BYTES", 500_000)
    monkeypatch.setattr(plan, "_MOST_DIRECT_TILE_BYTES", 1_500_000)
    hindcast.to_netcdf(source := tmp_path / "sea.nc", encoding=CHUNKS)
    keys = {"wave": source, "extremes": {"return_periods": PERIODS}}
    with pytest.raises(KeyboardInterrupt):
        build_here(tmp_path / "atlas", workers=(workers := Stopping(AMPLE)), **keys)
    tiles, workers.stops = workers.ran.count("analyse_tiles"), False
    assert workers.ran.count("_revise") < tiles
    built = build_here(tmp_path / "atlas", workers=workers, **keys)
    assert workers.ran.count("analyse_tiles") == workers.ran.count("_revise") == tiles > 8
    assert_same_layers(built.wave.sortby("lat"), atlas.wave.sortby("lat"))


def test_a_calm_record_in_a_basin_is_doubted_unless_a_wide_sea_is_calm_too():
    calm = CALM.dataset(np.random.default_rng(3)).drop_vars("te")
    wide = analysed(calm)
    assert (wide.wave.extremes_method == ExtremesMethod.SEASONAL).all()
    assert "cyclone_sea" not in set(wide.findings.code)
    for side in (1, 3):
        found = analysed(calm.isel(lat=slice(side), lon=slice(side))).findings.set_index("code")
        assert (found.level["cyclone_sea"], found.cells["cyclone_sea"]) == ("unreliable", side**2)
        assert "600 km wide" in found.mend["cyclone_sea"]


def test_regional_by_request_says_where_it_could_not_pool(hindcast):
    calm = hindcast.isel(lon=slice(WALL + 1, None)).drop_vars("te")
    assert (analysed(calm, method="regional").wave.extremes_method == ExtremesMethod.REGIONAL).all()
    alone = analysed(calm.isel(lat=[0], lon=[0]), method="regional")
    assert alone.wave.extremes_method.item() == ExtremesMethod.SEASONAL
    assert "not_pooled" in set(alone.findings.code)


def test_the_skill_on_a_mesh():
    """A quick form of the benchmark."""
    sea = seas.Sea(spacing=150, step_hours=12, is_mesh=True, cyclones=1.0, radius=180, islands=2)
    cells, _, scored = regional.lending_cells(sea)
    truth = sea.true_values(cells[scored], -np.expm1(-rate_of(regional.PERIODS)), years=800)
    found = regional.scores(sea, truth, records=15)
    assert found["seasonal bias"] < -25
    assert abs(found["auto bias"]) < 8
    assert found["auto rms"] < 18
    assert found["auto held"] >= 85
