"""A strait with overtides, and K2 and P1 near their equilibrium ratios, predicted by UTide."""

import numpy as np
import pandas as pd
from utide import constit_index_dict
from utide.harmonics import FUV

from tests.support import seas

LATITUDE = 50.5
# Semi-major and semi-minor axes in m/s, inclination and phase in degrees.
ELLIPSES = {
    "M2": (2.0, 0.15, 60, 40),
    "S2": (0.7, 0.05, 61, 85),
    "N2": (0.38, 0.03, 60, 20),
    "K2": (0.196, 0.014, 61, 83),
    "K1": (0.15, -0.02, 55, 200),
    "O1": (0.12, -0.01, 57, 160),
    "P1": (0.048, -0.006, 55, 197),
    "M4": (0.2, 0.04, 80, 100),
    "MS4": (0.12, 0.02, 78, 150),
    "M6": (0.06, 0.0, 60, 300),
}
LEVELS = {
    "M2": (1.8, 130),
    "S2": (0.6, 175),
    "N2": (0.35, 110),
    "K2": (0.1633, 175),
    "K1": (0.25, 290),
    "O1": (0.2, 250),
    "P1": (0.0827, 290),
}


def phasors(times, names):
    days = (times - pd.Timestamp("1970")) / pd.Timedelta("1D") + 719_163
    indices = np.array([constit_index_dict[name] for name in names])
    factor, nodal, argument = FUV(np.asarray(days), days[0], indices, LATITUDE, [0] * 4)
    return factor * np.exp(2j * np.pi * (nodal + argument))


def current(times, ellipses=ELLIPSES):
    """East + i north, from rotary components as Codiga (2011) has them."""
    major, minor, inclination, phase = np.array(list(ellipses.values()), float).T
    ahead = (major + minor) / 2 * np.exp(1j * np.radians(inclination - phase))
    behind = (major - minor) / 2 * np.exp(1j * np.radians(inclination + phase))
    turning = phasors(times, ellipses)
    return turning @ ahead + turning.conj() @ behind


def level(times):
    amplitude, phase = np.array(list(LEVELS.values())).T
    return (phasors(times, LEVELS) @ (amplitude * np.exp(-1j * np.radians(phase)))).real


def year(number, step="10min"):
    return pd.date_range(str(number), str(number + 1), freq=step, inclusive="left")


def model(start="2023-03-05", days=35, step="30min", scales=(1,), ellipses=ELLIPSES):
    """A row of cells, each with the current times its scale."""
    steps = int(pd.Timedelta(days=days) / pd.Timedelta(step))
    sea = seas.currents(steps, step, start, lat=[LATITUDE], lon=np.arange(len(scales)) / 100)
    flow = current(sea.indexes["time"], ellipses)[:, None, None] * np.array(scales)
    sea.east[:], sea.north[:] = flow.real, flow.imag
    sea["zeta"] = (
        seas.DIMS,
        level(sea.indexes["time"])[:, None, None] + 0 * flow.real,
        {"units": "m"},
    )
    return sea


def power_density(flow):
    return 0.5125 * np.mean(np.abs(flow) ** 3)
