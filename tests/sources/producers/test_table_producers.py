"""Each producer's table, made up in the form that its documents and its real files have."""

import numpy as np
import pandas as pd
import pytest

from tests.support.reading import close
from tests.support.running import series
from tests.support.tables import HM0, HOURS, TIDE, pasted, place, read, refused, rows

FREQUENCIES = np.arange(0.05, 0.205, 0.01).round(2)
# All its energy is at 0.1 Hz, in a band of 0.01 Hz.
DENSITY = np.outer(HM0**2 / 16 / 0.01, FREQUENCIES == 0.1)


@pytest.mark.parametrize(
    "keys", [{}, {"columns": ["cycle", "date", "time", "level (m)", "residual"]}]
)
def test_bodc(tmp_path, keys):
    letters = np.resize(["M", " ", "T", "N", " ", " "], 48)
    content = (
        "Port:              P000\nSite:              Nowhere\nLatitude:          57.14325\n"
        "Longitude:         -2.07451\nStart Date:        01MAR2021-00.00.00\n"
        "  Cycle    Date      Time    ASLVBG02   Residual  \n"
        " Number yyyy mm dd hh mi ssf         f          f \n"
    ) + rows("{1:6}) {0:%Y/%m/%d %H:%M:%S} {2:9.3f}{3} 0.000{3}", range(1, 49), TIDE, letters)
    found = read(tmp_path, content, "tide", **keys)
    close(found.level, np.where(np.isin(letters, ["M", "N"]), np.nan, TIDE))
    assert (found.grid.names, place(found)) == (("Nowhere",), ([-2.07451], [57.14325]))
    assert found.notes.startswith("Not read: cycle, residual.")


@pytest.mark.parametrize("keys", [{}, {"columns": ["date", "time", "level (m)", "qc", "ok"]}])
def test_gesla(tmp_path, keys):
    quality = np.arange(48) % 6
    use = (quality < 3) & (np.arange(48) != 7)
    content = (
        "# FORMAT VERSION 5.0\n# SITE NAME Far_Point\n# SITE CODE 822A\n"
        "# LATITUDE     -17.00000000\n# LONGITUDE    123.00000000\n"
        "# START DATE/TIME 2021/03/01 00:00:00\n# TIME ZONE HOURS 8\n# NULL VALUE -99.9999\n"
        "#\n# COLUMN 1 Date yyyy/mm/dd\n# COLUMN 2 Time hh:mm:ss\n#\n"
    ) + rows(
        "{0:%Y/%m/%d %H:%M:%S} {1:9.4f} {2} {3:d}",
        np.where(quality == 5, -99.9999, TIDE),
        quality,
        use.astype(int),
    )
    (tmp_path / "far_point-822a-aus-bom").write_text(content)
    found = series("tide", tmp_path, **keys)
    close(found.level.dropna("time"), TIDE[use])
    assert found.time[0] == np.datetime64("2021-02-28T16")
    assert (found.grid.names, place(found)) == (("Far_Point",), ([123], [-17]))


def test_meds(tmp_path):
    flags = np.resize([0, 1, 3, 4, 5, 6, 7, 1], 48)
    content = "STN_ID,DATE,Q_FLAG,LATITUDE,LONGITUDE,DEPTH,VCAR,VTPK,VWH$,WDIR,WDIR,\n" + rows(
        "C44999,{0:%m/%d/%Y %H:%M},{1},44.10,58.20,60.00,{2},10.00,{3},40,46",
        flags,
        [*HM0[:40], *[""] * 7, "0.00"],
        HM0,
    )
    found = read(tmp_path, content)
    close(found.hm0, np.where(np.isin(flags, [3, 4, 7]), np.nan, HM0))
    np.testing.assert_array_equal(found.time, HOURS)
    assert (found.producer, place(found), "direction" in found) == (
        "MEDS",
        ([-58.2], [44.1]),
        False,
    )
    assert place(read(tmp_path, content.lower())) == ([-58.2], [44.1])
    assert read(tmp_path, content, good_flags=[1]).hm0.count() == 12


def test_coops_levels(tmp_path):
    failed = (np.arange(48) % 7 == 0).astype(int)
    content = "Date Time, Water Level, Sigma, O or I (for verified), F, R, L, Quality \n" + rows(
        "{0:%Y-%m-%d %H:%M},{1},0.06,1,0,{2},0,v", TIDE, failed
    )
    found, expected = read(tmp_path, content, "tide"), np.where(failed, np.nan, TIDE)
    close(found.level, expected)
    close(read(tmp_path, content, "tide", **pasted(found.notes, "units")).level, expected)
    close(read(tmp_path, content, "tide", units={"level": "ft"}).level, expected * 0.3048)

    content = '"Date","Time (GMT)","Predicted (ft)","Preliminary (ft)","Verified (ft)"\n' + rows(
        '"{0:%Y/%m/%d}","{0:%H:%M}","9","{1}","{2}"',
        [*["-"] * 30, *TIDE[30:]],
        [*TIDE[:30], *["-"] * 18],
    )
    close(read(tmp_path, content, "tide").level, TIDE * 0.3048)


@pytest.mark.parametrize("per_metre", [100, 3600 / 1852])
def test_coops_currents_in_either_unit(tmp_path, per_metre):
    content = "Time, Depth, Velocity_Major, meanFloodDir, meanEbbDir, Bin\n" + rows(
        "{0:%Y-%m-%d %H:%M},2.4,{1},49.0,225.0,12", TIDE * per_metre
    )
    found = read(tmp_path, content, "tide")
    close([found.speed, found.direction], [np.abs(TIDE), np.where(TIDE < 0, 225, 49)])
    assert "depth" not in found


def test_coops_slacks_and_peaks_are_no_series(tmp_path):
    content = "Date_Time (GMT), Event, Speed (knots)\n" + rows(
        "{0},{1}", np.resize(["slack,-", "flood,2.1", "slack,-", "ebb,-2.4"], 48)
    )
    assert "only the turns and peaks" in refused(tmp_path, content, "tide")


def test_erddap_keeps_its_producers_names_and_its_depth_is_the_sensors(tmp_path):
    content = (
        "time,latitude,longitude,depth,VHM0,VTM10,PSAL,ATMS,N\n"
        "UTC,degrees_north,degrees_east,m,m,s,PSU,millibars,1\n"
    ) + rows("{0:%Y-%m-%dT%H:%M:%SZ},50,1,0.0,{1},8,NaN,1000,1", HM0)
    found = read(tmp_path, content)
    close([found.hm0, found.te], [HM0, 8 + 0 * HM0])
    assert "depth" not in found


def test_open_meteo_with_two_places_and_a_daily_table(tmp_path):
    content = (
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "0,-27.5,153.75,0.0,36000,Australia/Brisbane,GMT+10\n"
        "1,-32.0,115.5,0.0,28800,Australia/Perth,GMT+8\n\n"
        "location_id,time,wave_height (m),wave_period (s),swell_wave_height (m)\n"
        + rows("0,{0:%Y-%m-%dT%H:%M},{1},8.00,0.5", HM0)
        + rows("1,{0:%Y-%m-%dT%H:%M},{1},9.00,0.5", HM0 / 2)
        + "\nlocation_id,time,wave_height_max (m)\n0,2021-03-01,3\n1,2021-03-01,2\n"
    )
    found = read(tmp_path, content)
    assert place(found) == ([153.75, 115.5], [-27.5, -32])
    for cell, hours in enumerate((10, 8)):
        own = found.isel(column=cell).dropna("time", subset=["hm0"])
        np.testing.assert_array_equal(own.time, HOURS - pd.Timedelta(hours=hours))
        close([own.hm0, own.te], [HM0 / (cell + 1), 8 + cell + 0 * HM0])
    as_peak = read(tmp_path, content, **pasted(found.notes, "variables"))
    assert ("te" in as_peak, float(as_peak.tp.max())) == (False, 9)


def spotter(with_spectra):
    """Waves from 200 degrees, which go towards 70 degrees anticlockwise from east."""
    angle, ones = np.radians(70), np.ones_like(DENSITY)
    runs = {"f": ones * FREQUENCIES, "df": ones * 0.01, "varianceDensity": DENSITY}
    for order, size in ((1, 0.8), (2, 0.5)):
        runs[f"a{order}"] = ones * size * np.cos(order * angle)
        runs[f"b{order}"] = ones * size * np.sin(order * angle)
    bulk = {"Epoch Time ": HOURS.astype("M8[s]").astype(int), "Power (W) ": -0.3}
    bulk |= {"Significant Wave Height (m) ": HM0 + 1, "Mean Directional Spread (deg) ": 30}
    spectra = {
        f"{name}_{n} ": np.where(with_spectra, run[:, n], np.nan)
        for name, run in runs.items()
        for n in range(FREQUENCIES.size)
    }
    return pd.DataFrame(bulk | spectra).to_csv(index=False, na_rep="-")


def test_spotter(tmp_path):
    found = read(tmp_path, spotter(True))
    np.testing.assert_array_equal(found.time, HOURS)
    close([found.hm0, found.te], [HM0, 10 + 0 * HM0])
    close([found.direction, found.power_direction], np.full((2, 48), 200), atol=0.6)
    found = read(tmp_path, spotter(np.arange(48) < 20))
    close(found.hm0, HM0 + 1)
    assert "have no spectrum" in found.notes


def test_ndbc_recent_spectra_with_directions_fetched_an_hour_later(tmp_path):
    def write(ending, name, values, times, lead=""):
        pairs = [
            " ".join(map("{:.5f} ({:.3f})".format, row, FREQUENCIES, strict=True)) for row in values
        ]
        header = f"#YY  MM DD hh mm {lead and 'Sep_Freq <'} {name}_1 (freq_1) {name}_2 (freq_2) >\n"
        body = rows(f"{{0:%Y %m %d %H %M}} {lead} {{1}}", pairs[::-1], times=times[::-1])
        (tmp_path / f"41999.{ending}").write_text(header + body)

    write("data_spec", "spec", DENSITY, HOURS, "9.999")
    others = {"swdir": ("alpha1", 200), "swdir2": ("alpha2", 200), "swr1": ("r1", 0.8)}
    for ending, (name, value) in (others | {"swr2": ("r2", 0.5)}).items():
        write(ending, name, np.where(DENSITY, value, 999), HOURS + pd.Timedelta("1h"))
    found = series("wave", tmp_path)
    close([found.hm0, found.te], [HM0, 10 + 0 * HM0])
    close(found.direction, [np.nan, *[200] * 47], atol=0.1)


@pytest.mark.parametrize(("unit", "x", "keys"), [("degr", 3, {}), ("m", 5e5, {"crs": 32631})])
def test_a_swan_table_of_points_one_of_them_dry(tmp_path, unit, x, keys):
    content = (
        "%\n%\n% Run:A1    Table:SITE              SWAN version:41.45\n%\n"
        "%       Time      Xp      Yp     Depth    Hsig    Tm_10    Dir\n"
        f"%       [ ]     [{unit}]  [{unit}]   [m]      [m]     [sec]    [degr]\n%\n"
    ) + rows(
        f"{{0:%Y%m%d.%H%M%S}} {x} 0. 30. {{1}} 8.0 280.\n"
        f"{{0:%Y%m%d.%H%M%S}} {x + 0.5} 0. -99. -9. -9. -999.\n"
        f"{{0:%Y%m%d.%H%M%S}} {x + 1} 0. 10. {{2}} 7.0 280.",
        HM0,
        HM0 / 2,
    )
    found = read(tmp_path, content, **keys)
    close(found.hm0, np.column_stack([HM0, HM0 / 2]))
    close([found.te[0], found.depth[0]], [[[8, 7]], [[30, 10]]])
    assert found.grid.lonlat[0][0, 0] == pytest.approx(3)
    cartesian = read(
        tmp_path,
        content,
        **keys,
        **pasted(found.notes[found.notes.index("SET N") :], "direction_c", 1),
    )
    close(cartesian.direction[0], [350, 350], atol=0.01)
    assert "NAUTICAL" not in cartesian.notes
