import json

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely

from marine_atlas import InputError
from tests.support import seas
from tests.support.atlases import CONVERTER
from tests.support.running import build_here, invoke

GEOD = pyproj.Geod(ellps="WGS84")


def square_km(west, south, east, north):
    return (
        abs(
            GEOD.geometry_area_perimeter(shapely.box(west, south, east, north).segmentize(0.001))[0]
        )
        / 1e6
    )


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    """Cells of 0.1 degrees, from 0 to 1 east and 60 to 61 north. Depth is 100 m a degree east."""
    folder, axis = tmp_path_factory.mktemp("shelf"), np.arange(0.05, 1, 0.1)
    sea = seas.waves(4, lat=60 + axis, lon=axis)
    sea.height[:], sea.period[:] = 1 + 2 * axis[:, None], 8
    sea["depth"] = (("lat", "lon"), 100 * axis + 0 * axis[:, None], {"units": "m"})
    source = {"source": seas.saved(sea, folder / "sea.nc"), "layers": []}
    return build_here(
        folder / "atlas", wave=source, device=[{"name": "c", "power_matrix": CONVERTER}]
    )


def test_areas_contours_and_yields_are_geodesic(shelf):
    found = shelf.screen("hm0_mean <= 2", depth=(20, 60), device="c", contour=33, spacing=500)
    summary, strips = (
        found.summary,
        [square_km(0.2, 60 + n / 10, 0.6, 60.1 + n / 10) for n in range(5)],
    )
    assert summary["passing_cells"] == 20
    assert summary["passing_area_km2"] == pytest.approx(sum(strips), rel=1e-6)
    assert summary["passing_contour_km"] == pytest.approx(
        GEOD.inv(0.33, 60, 0.33, 60.5)[2] / 1000, rel=1e-6
    )
    each = shelf.wave.device_aep[0, ::-1, 3][:5].values
    assert summary["area_yield"]["aep_gwh"] == pytest.approx(
        4 * np.dot(strips, each) / 1000, rel=1e-5
    )
    assert summary["contour_yield"]["devices"] == pytest.approx(2 * summary["passing_contour_km"])
    assert found.suitability.flag_meanings.split()[:3] == [
        "depth_below_20",
        "depth_above_60",
        "hm0_mean_above_2",
    ]
    assert [
        found.suitability.sel(lon=x, lat=y, method="nearest")
        for x, y in ((0.05, 60.95), (0.95, 60.05), (0.35, 60.05))
    ] == [5, 2, 0]


def test_the_command_with_exclusions_in_another_crs(shelf, tmp_path):
    to_utm = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform
    zone = shapely.transform(
        shapely.box(0.22, 60.72, 0.68, 61.2).segmentize(0.01), to_utm, interleaved=False
    )
    pyogrio.raw.write(
        str(tmp_path / "zone.shp"),
        np.array([zone.wkb], object),
        [],
        [],
        geometry_type="Polygon",
        crs="EPSG:32631",
    )
    flags = (
        "--exclude",
        tmp_path / "zone.shp",
        "--contour",
        50,
        "--top",
        3,
        "--apart",
        20_000,
        "--rank",
        "hm0_mean",
    )
    invoke("screen", shelf.url, "--limit", "depth <= 70", *flags, "-o", tmp_path / "out")

    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["passing_area_km2"] == pytest.approx(
        square_km(0, 60, 0.7, 61) - square_km(0.22, 60.72, 0.68, 61), rel=1e-4
    )
    assert summary["passing_contour_km"] == pytest.approx(
        GEOD.inv(0.5, 60, 0.5, 60.72)[2] / 1000, rel=1e-4
    )
    sites = pd.read_csv(tmp_path / "out/sites.csv")
    assert sites.lat.tolist() == [60.95, 60.75, 60.65]
    assert GEOD.inv(sites.lon[:-1], sites.lat[:-1], sites.lon[1:], sites.lat[1:])[2].min() >= 20_000
    points = shapely.from_wkb(pyogrio.raw.read(tmp_path / "out/sites.gpkg")[2])
    np.testing.assert_allclose(shapely.get_coordinates(points), sites[["lon", "lat"]])
    with rasterio.open(tmp_path / "out/suitability.tif") as raster:
        assert [v[0] for v in raster.sample([(0.05, 60.05), (0.95, 60.05), (0.45, 60.85)])] == [
            0,
            1,
            2,
        ]


def test_nothing_passing_is_an_answer(shelf, tmp_path):
    assert (
        "0 of 100" in invoke("screen", shelf.url, "--limit", "hm0_mean > 9", "-o", tmp_path).stdout
    )
    assert pd.read_csv(tmp_path / "sites.csv").empty


def test_a_turbine_under_a_limit_on_the_waves(coast):
    tide = coast.tide.squeeze("lat")
    worst = float(
        coast.site(lon=float(tide.lon[1]), lat=float(tide.lat)).wave.hm0_return.sel(
            return_period=50
        )
    )
    for margin, cells in ((0.01, 3), (-0.01, 0)):
        found = coast.screen(
            [f"hm0_return[50] < {worst + margin}", "calm_share[mean, 2.5, 6] > 0.1"],
            device="turbine",
        )
        assert found.summary["passing_cells"] == cells


def test_a_meshs_area_is_that_of_its_faces(schism):
    nodes = np.column_stack([schism.tide.lon, schism.tide.lat])
    rings = (nodes[face[face >= 0].astype(int)].T for face in schism.tide.mesh_face_nodes.values)
    area = sum(abs(GEOD.polygon_area_perimeter(*ring)[0]) for ring in rings) / 1e6
    inside = schism.summary(
        [(170, -48), (179, -48), (179, -34), (170, -34)], "speed_max"
    ).area_km2.item()
    assert inside == pytest.approx(schism.screen().summary["sea_area_km2"], rel=1e-6)
    assert 0.95 * area < inside <= 1.0001 * area


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("hm0_maen < 2", "Did you mean 'hm0_mean'"),
        ("hm0_return < 9", r"such as hm0_return\[return_period=100\]"),
        ("hm0_return[60] < 9", "has no return_period '60'. It has: 10, 25, 50, 100"),
        ("hm0_mean < 2 m", "is not a limit"),
        ("__import__('os') > 0", "is not a limit"),
    ],
)
def test_a_wrong_limit(coast, limit, message):
    with pytest.raises(InputError, match=message):
        coast.screen(limit, kind="wave")


def test_exclusions_in_doubt(shelf, tmp_path):
    line = {"type": "LineString", "coordinates": [[0, 60], [1, 61]]}
    metres = shapely.geometry.mapping(shapely.box(5e5, 6e6, 6e5, 7e6))
    for shape, message in (
        (line, "Buffer any points and lines"),
        (metres, "claims to be in degrees"),
    ):
        (tmp_path / "zone.geojson").write_text(json.dumps(shape), encoding="utf-16")
        with pytest.raises(InputError, match=message):
            shelf.screen(exclude=tmp_path / "zone.geojson")
