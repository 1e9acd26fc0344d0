"""Against UTide, in MATLAB and in Python, under the same settings."""

import numpy as np
import pandas as pd
import pytest
import utide
from scipy.io import loadmat

from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide import astronomy
from marine_atlas.science.tide.basis import Basis
from marine_atlas.science.tide.constituents import choose
from marine_atlas.science.tide.ellipses import ellipses_of, greenwich_phase
from marine_atlas.science.tide.harmonic import Design, real_columns
from tests.support.running import layers, series


def turn(a, b, whole=360):
    return np.abs((a - b + whole / 2) % whole - whole / 2)


def test_matlab_utide_on_the_honolulu_gauge(data):
    """MATLAB's fit has a trend, so ours is given a column for one."""
    file = loadmat(data / "expected/HNL2010.mat", squeeze_me=True, struct_as_record=False)
    theirs = file["coef"]
    times = np.datetime64("1970-01-01", "s") + np.round((file["t"] - 719_529) * 86_400).astype(
        "m8[s]"
    )
    chosen = choose(Sampling.of(times), infer=False)
    assert set(chosen.names) == {name.strip() for name in theirs.name}
    phasors = astronomy.each_phasor(times, chosen.names, theirs.aux.lat)
    columns = [*real_columns(phasors), np.linspace(-1, 1, times.size)]
    design = Design(chosen, Basis.of(columns, times.size, len(columns)))
    tides = design.fit(file["h"][None].astype(float)).tides
    ours = np.array([tides.amplitude(name.strip())[0] for name in theirs.name])
    np.testing.assert_allclose(np.abs(ours[:20]), theirs.A[:20], rtol=0.005)
    assert turn(greenwich_phase(ours[:20]), theirs.g[:20]).max() < 0.5


@pytest.mark.parametrize(
    ("name", "keys"), [("foreman_currents.csv", {"location": (-123, 49.2)}), ("s08010.json", {})]
)
def test_utide_on_real_currents(data, name, keys):
    path = data / "tide/points" / name
    read = series("tide", path, **keys).squeeze()
    atlas = layers("tide", path, layers="harmonics", infer=False, **keys).squeeze()
    bearing = np.radians(read.direction) if "direction" in read else None
    u, v = (
        (read.u, read.v)
        if bearing is None
        else (read.speed * np.sin(bearing), read.speed * np.cos(bearing))
    )
    theirs = utide.solve(
        *(part.values for part in (read.time, u.astype(float), v.astype(float))),
        lat=read.y.item(),
        trend=False,
        conf_int="none",
        order_constit="frequency",
        verbose=False,
    )
    assert set(atlas.constituent.values) == set(theirs.name)
    main = np.argsort(-theirs.Lsmaj)[:8]
    ours = atlas.sel(constituent=list(theirs.name[main]))
    np.testing.assert_allclose(ours.ellipse_major, theirs.Lsmaj[main], rtol=0.005)
    np.testing.assert_allclose(ours.ellipse_minor, theirs.Lsmin[main], atol=1e-4)
    assert turn(ours.ellipse_inclination, theirs.theta[main]).max() < 0.5
    assert turn(ours.ellipse_phase, theirs.g[main]).max() < 0.5
    assert atlas.residual_speed == pytest.approx(np.hypot(theirs.umean, theirs.vmean), rel=0.005)


def test_what_a_record_resolves_infers_and_aliases():
    def chosen(days, step):
        return choose(
            Sampling.of(
                pd.date_range("2020", periods=days * 24 // step, freq=f"{step}h").to_numpy()
            )
        )

    assert len(chosen(35, 1).fitted) >= 20
    inferred = {name: (reference, ratio) for name, reference, ratio in chosen(35, 1).inferred}
    assert {"P1", "2N2", "NU2", "LDA2", "T2", "K2"} <= set(inferred)
    assert inferred["K2"] == ("S2", pytest.approx(0.272, abs=0.001))
    assert ("NU2", "M2") in [own[:2] for own in chosen(15, 1).inferred]
    assert {"K2", "P1"} <= set(chosen(200, 1).fitted)
    assert not chosen(400, 1).inferred
    assert {"M4", "S4", "M6"} & set(chosen(35, 3).fitted) == {"M4"}
    assert "M2" not in chosen(35, 12).fitted


def test_the_typical_year_has_middling_nodal_factors():
    middle = np.array([f"{astronomy.typical_year()}-07-01"], "datetime64[s]")
    factors = np.abs(
        astronomy.phasors(np.arange(*astronomy.CYCLE, np.timedelta64(10**6, "s")), ["M2"], 50)
    )
    assert [factors.min(), factors.max()] == pytest.approx([0.963, 1.037], abs=0.004)
    assert abs(astronomy.phasors(middle, ["M2"], 50).item()) == pytest.approx(1, abs=0.004)


def test_ellipses_go_to_amplitudes_and_back():
    east, north = np.random.default_rng(0).normal(size=(2, 50, 2)) @ [1, 1j]
    np.testing.assert_allclose(ellipses_of(east, north).amplitudes(), [east, north], atol=1e-5)
