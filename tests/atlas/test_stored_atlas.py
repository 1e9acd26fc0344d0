import json
import shutil

import numpy as np
import pytest
import rasterio
import xarray as xr
import zarr

from marine_atlas import InputError, MarineAtlasError, open_atlas
from tests.support import seas
from tests.support.running import build_here


@pytest.fixture
def atlas(tmp_path):
    wave = seas.saved(seas.waves(), tmp_path / "wave.nc")
    tide = seas.saved(seas.currents(lat=(51.1, 51, 50.9), lon=(1.9, 2, 2.1)), tmp_path / "tide.nc")
    return build_here(tmp_path / "atlas", wave=wave, tide=tide)


def in_gdal(atlas, layer):
    return rasterio.open(f'ZARR:"{atlas.url}/builds/{atlas.build}/wave.zarr":/{layer}')


def test_the_layout_and_plain_xarray(atlas, tmp_path):
    assert json.loads((tmp_path / "atlas/latest.json").read_text()) == {"build": atlas.build}
    folder = tmp_path / "atlas/builds" / atlas.build
    assert sorted(path.name for path in folder.iterdir()) == [
        "manifest.json",
        "tide.zarr",
        "wave.zarr",
    ]
    assert json.loads((folder / "manifest.json").read_text())["format_version"] == 1
    plain = xr.open_zarr(folder / "wave.zarr", consolidated=True, zarr_format=2)
    assert plain.scatter_energy.dims == ("hm0_bin", "te_bin", "lat", "lon")
    assert plain.scatter_energy.shape[:2] == (31, 51)
    assert plain.scatter_energy.units == "MWh m-1 year-1"
    assert plain.sample_count[-1, -1].isnull()
    atlas.wave.to_netcdf(tmp_path / "copy.nc")
    np.testing.assert_array_equal(
        xr.load_dataset(tmp_path / "copy.nc").power_mean, plain.power_mean
    )


def test_gdal_places_an_asymmetric_layer_whatever_the_inputs_codecs(tmp_path):
    sea = seas.waves(lat=(50, 50.5, 51), lon=(357, 358, 359, 0))
    codecs = {
        "compressors": [zarr.codecs.GzipCodec(), zarr.codecs.Crc32cCodec()],
        "shards": (48, 3, 4),
    }
    source = seas.saved(sea, tmp_path / "sea.zarr", {"time": 12}, codecs, zarr_format=3)
    with in_gdal(build_here(tmp_path / "atlas", wave=source), "hm0_max") as raster:
        assert raster.crs.to_epsg() == 4326
        assert tuple(raster.bounds) == (-3.5, 49.75, 0.5, 51.25)
        np.testing.assert_allclose(raster.read(1), sea.height.max("time")[::-1], rtol=1e-6)


def test_gdal_places_a_projected_grid(tmp_path):
    sea = seas.waves().rename(lat="y", lon="x")
    sea = sea.assign_coords(
        y=("y", [5500, 5501, 5502], {"units": "km"}), x=("x", [500, 501, 502, 503], {"units": "km"})
    )
    atlas = build_here(
        tmp_path / "atlas", wave={"source": seas.saved(sea, tmp_path / "sea.nc"), "crs": 32630}
    )
    assert atlas.wave.hm0_max.dims == ("y", "x")
    with in_gdal(atlas, "hm0_max") as raster:
        assert raster.crs.to_epsg() == 32630
        assert next(raster.sample([(500_000, 5_500_000)]))[0] == pytest.approx(
            sea.height[:, 0, 0].max()
        )
    assert atlas.site(lon=-3, lat=49.6525).wave.hm0_max == pytest.approx(sea.height[:, 0, 0].max())


def test_a_site_has_each_store_that_reaches_it(atlas):
    site = atlas.site(lon=2.02, lat=51)
    assert (site.wave.lon, site.wave.lat, site.tide.lon) == (2, 51, 2)
    assert site.wave.distance_km == pytest.approx(0.02 * 111.2 * np.cos(np.radians(51)), rel=1e-3)
    assert site.wave.power_mean == atlas.wave.power_mean[1, 1]
    assert site.wave.scatter_count.dims == ("hm0_bin", "te_bin")
    assert atlas.site(lon=1, lat=52).tide is None


def test_a_site_on_land_moves_and_says_so_and_one_outside_is_an_error(atlas):
    with pytest.warns(UserWarning, match="on land") as caught:
        assert atlas.site(lon=4, lat=50).wave.lon == 3
    assert caught[0].filename == __file__
    with pytest.raises(InputError, match=r"covers longitudes 1\.000 to 4\.000"):
        atlas.site(lon=51, lat=2)


def test_a_lost_or_changed_chunk_is_an_error_not_land(atlas, tmp_path):
    store = tmp_path / "atlas/builds" / atlas.build / "wave.zarr"
    shutil.copy(store / "hm0_max/0.0", store / "hm0_mean/0.0")
    (store / "power_mean/0.0").unlink()
    for layer, fault in (("hm0_mean", "changed"), ("power_mean", "missing")):
        with pytest.raises(MarineAtlasError, match=f"{layer}/0.0 is {fault}"):
            atlas.wave[layer].load()


def test_a_newer_format_is_refused_by_name_for_reading_and_for_building(atlas, tmp_path):
    path = tmp_path / "atlas/builds" / atlas.build / "manifest.json"
    path.write_text(json.dumps({"format_version": 2, "versions": {"marine-atlas": "3.1"}}))
    for use in (
        lambda: open_atlas(atlas.url),
        lambda: build_here(atlas.url, wave=tmp_path / "wave.nc"),
    ):
        with pytest.raises(InputError, match=r"format 2, written by marine-atlas 3\.1"):
            use()


def test_no_atlas(anywhere):
    with pytest.raises(InputError, match="There is no atlas at"):
        open_atlas(anywhere)
