"""The main job: real files, the S3 server, a Prefect server and Dask worker processes.

The expected values were computed from the files with plain NumPy.
"""

import numpy as np
import pytest
import rasterio
import rasterio.warp

from marine_atlas import open_atlas
from tests.support.running import assert_same_layers, build_here, command, write_recipe
from tests.support.servers import SECRET, prefect_records, wait_until

STAGES = ["check", "open", "plan", "stage", "analyse", "assemble", "verify", "publish"]


@pytest.fixture
def through_the_flow(prefix, prefect_api, tmp_path):
    def run(kind, files, *flags):
        command("ingest", *files, "-o", f"{prefix}/hindcast.zarr", "--workers", 2, *flags)
        recipe = write_recipe(
            tmp_path / "recipe.toml",
            output=f"{prefix}/atlas",
            compute={"workers": 2},
            **{
                kind: {
                    "source": f"{prefix}/hindcast.zarr",
                    "storage_options": {"secret": SECRET, "key": "testkey"},
                }
            },
        )
        done = command("build", recipe, "--prefect", env={"PREFECT_API_URL": prefect_api})
        assert "Starting 2 Dask workers" in done.stderr
        return open_atlas(f"{prefix}/atlas"), recipe

    return run


def test_era5_caribbean(data, through_the_flow, prefect_api, tmp_path):
    folder = data / "wave/era5_caribbean_10y"
    atlas, recipe = through_the_flow("wave", sorted(folder.iterdir()))

    power = [[9.1930, 7.2324, 5.6315], [7.1185, 4.6499, 2.6960], [np.nan] * 3]
    np.testing.assert_allclose(atlas.wave.power_mean, power, rtol=0.002)
    assert atlas.wave.lat.values.tolist() == [12.05, 11.55, 11.05]
    site = atlas.site(lon=-74.1, lat=12.05).wave
    assert site.sample_count == site.scatter_count.sum() == 14_592
    assert site.scatter_count.sel(hm0_bin=1.25, te_bin=6.25) == 388
    assert site.hm0_mean == pytest.approx(1.6499, rel=0.002)
    assert site.hm0_max == pytest.approx(4.3124, abs=1e-4)
    assert site.scatter_energy.sum() == pytest.approx(float(site.power_mean) * 8.766, rel=1e-5)
    assert (site.hm0_return_lower < site.hm0_return).all()
    assert (site.hm0_return < site.hm0_return_upper).all()

    direct = build_here(tmp_path / "direct", wave={"source": folder / "*.nc", "layers": "default"})
    assert_same_layers(direct.wave, atlas.wave)

    runs = prefect_records(prefect_api, "flow_runs")
    (run,) = [run for run in runs if run["parameters"]["recipe"] == str(recipe)]
    assert run["state_type"] == "COMPLETED"
    query = {"flow_runs": {"id": {"any_": [run["id"]]}}, "sort": "EXPECTED_START_TIME_ASC"}

    def stages():
        return [task["name"] for task in prefect_records(prefect_api, "task_runs", query)]

    wait_until(lambda: stages() == STAGES, "the stages are not on the server", 60)
    stored = [prefect_records(prefect_api, what) for what in ("flow_runs", "task_runs", "logs")]
    assert "Published build" in str(stored)
    assert SECRET not in str(stored) + str(atlas.manifest)

    layer = f'ZARR:"{tmp_path}/direct/builds/{direct.build}/wave.zarr":/power_mean'
    with rasterio.open(layer) as raster:
        assert next(raster.sample([(-73.6, 11.55)]))[0] == pytest.approx(4.6499, rel=0.002)


def test_schism_mesh(data, through_the_flow, tmp_path):
    pattern = data / "tide/schism_4day/*.nc"
    atlas, _ = through_the_flow("tide", [pattern], "--crs", "EPSG:2193")

    assert atlas.tide.sizes["cell"] == 668
    assert atlas.tide.power_density_mean.argmax("cell") == 523
    node = atlas.tide.isel(cell=523)
    assert node.sample_count == 96
    assert node.speed_mean == pytest.approx(0.29417, abs=1e-5)
    assert node.speed_max == pytest.approx(0.71403, abs=1e-5)
    assert node.power_density_mean == pytest.approx(0.026610, abs=1e-6)
    assert node.speed_exceedance.sel(speed_threshold=0.5) == pytest.approx(10 / 96)

    (lon,), (lat,) = rasterio.warp.transform("EPSG:2193", "EPSG:4326", [node.x], [node.y])
    assert atlas.site(lon=lon, lat=lat).tide.speed_max == node.speed_max
    assert atlas.tide.mesh_face_nodes.shape == (1106, 4)
    assert atlas.tide.mesh_face_nodes[:, 3].count() == 1

    direct = build_here(
        tmp_path / "direct", tide={"source": pattern, "crs": "EPSG:2193", "layers": "default"}
    )
    assert_same_layers(direct.tide, atlas.tide)
