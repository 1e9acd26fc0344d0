"""Producers with no real sample here: files made to their documented layouts."""

import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from marine_atlas import InputError
from tests.support import seas
from tests.support.running import layers, series

SEA = seas.waves(8)
TIMES = pd.date_range("2020", periods=4, freq="h")


def renamed(names, **attrs):
    sea = SEA.rename(dict(zip(("height", "period", "heading"), names, strict=True))).copy(deep=True)
    for variable in sea.data_vars.values():
        variable.attrs.pop("standard_name")
    return sea.assign_attrs(attrs)


def assert_is_the_sea(read, sea=SEA):
    for role, name in {"hm0": "height", "te": "period", "direction": "heading"}.items():
        np.testing.assert_allclose(read[role].values.reshape(sea[name].shape), sea[name], atol=1e-4)
    np.testing.assert_array_equal(read.time, sea.time)


def test_old_era5_with_two_versions_in_a_zip_named_nc(tmp_path):
    sea = renamed(["swh", "mwp", "mwd"])
    final = sea.time < sea.time[5]
    both = xr.concat([sea.where(final), sea.where(~final)], pd.Index([1, 5], name="expver"))
    seas.saved(both.transpose("time", ...), tmp_path / "wave.nc", format="NETCDF3_64BIT")
    air = seas.waves(8, lat=np.arange(50, 52.1, 0.25))[["height"]].rename(height="tp")
    air.tp.attrs = {"units": "m", "long_name": "Total precipitation"}
    seas.saved(air, tmp_path / "oper.nc")
    with zipfile.ZipFile(tmp_path / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("wave.nc", "oper.nc"):
            archive.write(tmp_path / name, name)
    read = series("wave", tmp_path / "download.nc")
    assert_is_the_sea(read)
    assert "Left out 1 file with no usable wave series: oper.nc" in read.notes


def test_arco_era5_is_cut_to_its_valid_dates(tmp_path):
    sea = seas.waves(32, lon=(0, 90, 180, 270))
    names = [
        "significant_height_of_combined_wind_waves_and_swell",
        "mean_wave_period",
        "mean_wave_direction",
    ]
    store = sea.rename(dict(zip(sea.data_vars, names, strict=True)))
    store["model_bathymetry"] = (
        (sea.height * 0 + 60).where(sea.time.dt.day > 1).assign_attrs(units="m", standard_name="")
    )
    store.attrs = {"valid_time_start": "2020-01-02", "valid_time_stop": "2020-01-03"}
    read = series(
        "wave", seas.saved(store, tmp_path / "arco.zarr", {"time": 1}), bbox=(-100, 50, 10, 52)
    )
    assert_is_the_sea(read, sea.isel(time=slice(8, 24), lon=[3, 0]))
    assert read.x[0].values.tolist() == [-90, 0]
    assert read.depth[0].values.tolist() == [60, 60]


def test_wavewatch_power_is_rescaled_and_its_land_masked(tmp_path):
    sea = renamed(["hs", "t0m1", "dir"], WAVEWATCH_III_version_number="7.14")
    sea.hs.attrs["standard_name"] = "sea_surface_wind_wave_significant_height"
    sea["cge"] = (sea.hs * 0 + 20).assign_attrs(units="kW m-1", standard_name="")
    sea["MAPSTA"] = (("lat", "lon"), np.array([[0, 1, -1, 2], [1] * 4, [1] * 4], "i2"))
    atlas = layers("wave", seas.saved(sea, tmp_path / "ww3.nc"))
    np.testing.assert_allclose(atlas.power_mean[0], [np.nan, 20.5, 20.5, 20.5], rtol=1e-6)
    assert atlas.power_mean.power_method == "the source's own"


@pytest.mark.parametrize("with_longitudes", [True, False])
def test_nora3_on_its_rotated_pole(tmp_path, with_longitudes):
    sea = (
        renamed(["hs", "tmp", "thq"])
        .rename(lat="rlat", lon="rlon")
        .assign_coords(rlat=[2, 1, 0], rlon=[0, 1, 2, 3])
    )
    sea["thq"] = sea.thq.copy(data=(sea.thq + 180) % 360)
    pole = {"grid_north_pole_longitude": 140.0, "grid_north_pole_latitude": 22.0}
    sea["projection_ob_tran"] = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole})
    if with_longitudes:
        lon, lat = np.meshgrid(-40 + np.arange(4) * 2.6, [70, 69, 68])
        sea = sea.assign_coords(longitude=(("rlat", "rlon"), lon), latitude=(("rlat", "rlon"), lat))
    read = series("wave", seas.saved(sea, tmp_path / "nora3.nc"))
    assert_is_the_sea(read)
    assert read.grid.kind == "curvilinear"
    # The rotated meridian 0 runs through the true pole, opposite the rotated one.
    np.testing.assert_allclose([read.x[:, 0], read.y[:, 0]], [[-40] * 3, [70, 69, 68]], atol=1e-6)


@pytest.mark.parametrize("convention", ["nautical", "cartesian"])
def test_swan(tmp_path, convention):
    sea = renamed(["hs", "tmm10", "theta0"], Directional_convention=convention)
    if convention == "cartesian":
        sea["theta0"] = sea.theta0.copy(data=(270 - sea.theta0) % 360)
    assert_is_the_sea(series("wave", seas.saved(sea, tmp_path / "swan.nc")))


def test_wpto_divides_by_its_scale_factor(anywhere, tmp_path):
    import fsspec

    with h5py.File(tmp_path / "hawaii.h5", "w") as file:
        file["time_index"] = np.array([f"{time}+00:00" for time in TIMES], "S25")
        file["meta"] = np.array(
            [(21.4, -157.7, 80.0)] * 2,
            [("latitude", "f4"), ("longitude", "f4"), ("water_depth", "f4")],
        )
        for name, value, units in [
            ("significant_wave_height", 150, "m"),
            ("omni-directional_wave_power", 900_000, "W/m"),
            ("mean_wave_direction", 9000, "deg"),
        ]:
            file[name] = np.full((4, 2), value, "i4")
            file[name].attrs.update(scale_factor=100.0, units=units)
    with fsspec.open(f"{anywhere}/hawaii.h5", "wb") as copy:
        copy.write((tmp_path / "hawaii.h5").read_bytes())
    read = series("wave", f"{anywhere}/hawaii.h5")
    assert [read[role].mean() for role in ("hm0", "power", "direction")] == [1.5, 9, 90]
    assert "Hawaii" in read.notes


def test_a_depth_axis_in_centimetres_per_second(tmp_path):
    base = seas.currents(4, lat=[50], lon=[1, 2]).rename(east="uo", north="vo")
    depth = xr.DataArray([1.0, 3, 9], dims="depth", attrs={"positive": "down", "units": "m"})
    profile = xr.DataArray([[90, 60, 30], [90, 60, np.nan]], {"lon": base.lon, "depth": depth})
    sea = (0 * base + profile).drop_attrs(deep=False)
    sea.uo.attrs = sea.vo.attrs = {"units": "cm/s"}
    path = seas.saved(sea, tmp_path / "cmems.nc")
    # The layers reach from 0 to 2, 6 and 12 m.
    np.testing.assert_allclose(
        series("tide", path).u[0, 0], [(1.8 + 2.4 + 1.8) / 12, (1.8 + 2.4) / 6]
    )
    np.testing.assert_allclose(series("tide", path, select={"depth": 0}).u, 0.9)


def test_roms_layers_are_weighted_by_their_stretched_thickness(tmp_path):
    rho = ("eta_rho", "xi_rho")
    lon, lat = np.meshgrid([1, 1.01, 1.02, 1.03], [50, 50.01, 50.02])
    grid = xr.Dataset({"lon_rho": (rho, lon), "lat_rho": (rho, lat), "h": (rho, 0 * lon + 90)})
    grid["mask_rho"] = (rho, np.array([[1, 1, 1, 1], [0, 1, 0, 1], [1, 1, 1, 1]], float))
    u = np.ones((4, 2, 3, 3)) * np.array([0.2, 1.0])[:, None, None]
    u[:, :, 1] = np.nan
    run = xr.Dataset(
        {
            "u": (("ocean_time", "s_rho", "eta_u", "xi_u"), u),
            "v": (("ocean_time", "s_rho", "eta_v", "xi_v"), np.full((4, 2, 2, 4), 0.5)),
            "Cs_w": ("s_w", [-1, -0.2, 0]),
            "hc": 10.0,
            "Vtransform": 2,
        },
        {"ocean_time": TIMES, "s_w": [-1, -0.5, 0]},
    )
    history = seas.saved(run, tmp_path / "his.nc")
    with pytest.raises(InputError, match='add grid = "grid'):
        series("tide", history)
    read = series("tide", history, grid=str(seas.saved(grid, tmp_path / "grid.nc")))
    lower = (10 * 0.5 + 90 * 0.8) / 100
    np.testing.assert_allclose(read.u[:, 0], 0.2 * lower + 1 - lower, rtol=1e-6)
    np.testing.assert_allclose(read.u[0, 1], [np.nan, 0, np.nan, 0], atol=1e-6)


def test_fvcom_projected_with_depth_means_and_dry_cells(tmp_path):
    run = xr.Dataset(
        {
            "x": ("node", 5e5 + np.array([0.0, 90, 0, 90])),
            "y": ("node", 55e5 + np.array([0.0, 0, 90, 90])),
            "lon": ("node", np.zeros(4)),
            "lat": ("node", np.zeros(4)),
            "nv": (("three", "nele"), np.array([[1, 2, 3], [2, 4, 3]]).T),
            "ua": (("time", "nele"), np.full((4, 2), 2.0), {"units": "meters s-1"}),
            "va": (("time", "nele"), np.zeros((4, 2)), {"units": "meters s-1"}),
            "wet_cells": (("time", "nele"), [[1, 1], [1, 0], [1, 1], [1, 1]]),
            "time": (
                "time",
                np.float32(58849 + np.arange(4) / 24),
                {"units": "days since 1858-11-17 00:00:00"},
            ),
        }
    )
    atlas = layers("tide", seas.saved(run, tmp_path / "fvcom.nc"), crs="EPSG:32630")
    assert atlas.speed_mean.values.tolist() == [2, 1.5]
    assert atlas.dry_count.values.tolist() == [0, 1]
    assert atlas.x.values.tolist() == [500_030, 500_060]
    assert atlas.time_coverage_end == "2020-01-01T03:00:00Z"


def test_schism_with_a_file_for_each_layered_variable(tmp_path):
    node, layer = "nSCHISM_hgrid_node", "nSCHISM_vgrid_layers"
    clock = {"time": ("time", [3600.0, 7200], {"base_date": " 2020 1 1 0.00 8.00"})}
    degrees = {"standard_name": "longitude"}
    xr.Dataset(
        {
            "SCHISM_hgrid_node_x": (node, [1.0, 1.1, 1], degrees),
            "SCHISM_hgrid_node_y": (node, [50, 50, 50.1]),
            "SCHISM_hgrid_face_nodes": (("nSCHISM_hgrid_face", "corner"), [[1, 2, 3, -1]]),
            "dryFlagNode": (("time", node), [[0, 0, 1], [0, 0, 0]]),
        },
        clock,
    ).to_netcdf(tmp_path / "out2d_1.nc")
    for name, profile in [
        ("horizontalVelX", [np.nan, 0, 1, 1]),
        ("horizontalVelY", [np.nan, 0, 0, 0]),
        ("zCoordinates", [np.nan, -10, -8, 0]),
    ]:
        layered = {name: (("time", node, layer), np.tile(np.array(profile, float), (2, 3, 1)))}
        xr.Dataset(layered, clock).to_netcdf(tmp_path / f"{name}_1.nc")
    read = series("tide", tmp_path)
    np.testing.assert_allclose(read.u[:, 0], [[0.9, 0.9, 0], [0.9] * 3])
    assert read.time[0] == np.datetime64("2020-01-01T09")


def test_dflow_partitions_are_joined_without_their_ghost_cells(tmp_path):
    for number, cells in enumerate([np.arange(3), np.arange(1, 5)]):
        count, face = cells.size, "mesh2d_nFaces"
        topology = {
            "cf_role": "mesh_topology",
            "node_coordinates": "mesh2d_node_x mesh2d_node_y",
            "face_node_connectivity": "mesh2d_face_nodes",
        }
        owner = (cells >= 2).astype(int)
        flow = np.tile(np.where(owner == number, cells / 10, 9), (4, 1))
        xr.Dataset(
            {
                "mesh2d": ((), 0, topology),
                "mesh2d_node_x": (
                    "mesh2d_nNodes",
                    np.repeat(np.r_[cells, cells[-1] + 1], 2) * 100.0,
                ),
                "mesh2d_node_y": ("mesh2d_nNodes", np.tile([0.0, 100], count + 1)),
                "mesh2d_face_nodes": (
                    (face, "corner"),
                    2 * np.arange(count)[:, None] + [1, 3, 4, 2],
                    {"start_index": 1},
                ),
                "mesh2d_flowelem_domain": (face, owner),
                "mesh2d_flowelem_bl": (face, -10.0 - cells),
                "mesh2d_ucx": (("time", face), flow),
                "mesh2d_ucy": (("time", face), 0 * flow),
            },
            {"time": TIMES},
        ).to_netcdf(tmp_path / f"run_000{number}_map.nc")
    atlas = layers("tide", tmp_path / "*_map.nc")
    np.testing.assert_allclose(atlas.speed_mean, [0, 0.1, 0.2, 0.3, 0.4], rtol=1e-6)
    assert atlas.depth.values.tolist() == [10, 11, 12, 13, 14]
    assert atlas.mesh_node_x.size == 12
    np.testing.assert_array_equal(
        atlas.mesh_node_x.values[atlas.mesh_face_nodes.astype(int)].mean(1), atlas.x
    )


def test_telemac_in_french_without_a_date_and_with_a_thin_film(tmp_path):
    from scipy.io import FortranFile

    with FortranFile(tmp_path / "marée.slf", "w", header_dtype=">u4") as file:

        def write(values, dtype):
            file.write_record(np.array(values, dtype))

        write("TITLE".ljust(72) + "SERAFIN ", "S80")
        write([3, 0], ">i4")
        for name, units in [("VITESSE U", "M/S"), ("VITESSE V", "M/S"), ("HAUTEUR D'EAU", "M")]:
            write(name.ljust(16) + units.ljust(16), "S32")
        for record in ([1] + [0] * 9, [1, 3, 3, 1], [1, 2, 3], [1, 2, 3]):
            write(record, ">i4")
        for record in ([0, 9, 0], [0, 0, 9]):
            write(record, ">f4")
        for step, film in enumerate([(1, 2), (40, 0.004)]):
            for record in ([600 * step], [1, 1, film[0]], [0, 0, 0], [5, 5, film[1]]):
                write(record, ">f4")
    with pytest.raises(InputError, match='time_format = "seconds since'):
        series("tide", tmp_path / "marée.slf")
    atlas = layers("tide", tmp_path / "marée.slf", time_format="seconds since 2021-03-01")
    assert atlas.speed_mean.values.tolist() == [1, 1, 0.5]
    assert atlas.impossible_count.sum() == 0
    assert atlas.time_coverage_end == "2021-03-01T00:10:00Z"
