"""Tidal ellipses in UTide's convention, to and from complex amplitudes east and north."""

from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Array, Floats


class Ellipses(NamedTuple):
    """Semi-axes, the minor positive for anticlockwise turning; and angles in degrees.

    The inclination is anticlockwise from east, from 0 to 180. The phase is Greenwich's.
    """

    major: Floats
    minor: Floats
    inclination: Floats
    phase: Floats

    def amplitudes(self) -> tuple[Array, Array]:
        lag, turn = np.exp(-1j * np.radians(self.phase)), np.radians(self.inclination)
        along, across = self.major * lag, -1j * self.minor * lag
        return along * np.cos(turn) - across * np.sin(turn), along * np.sin(turn) + across * np.cos(
            turn
        )


def ellipses_of(east: Array, north: Array) -> Ellipses:
    anticlockwise, clockwise = (east + 1j * north) / 2, (east.conj() + 1j * north.conj()) / 2
    lead = np.angle(anticlockwise, deg=True)
    # Rounded, so that a flow exactly along east is 0 and not a hair under 180.
    inclination = ((lead + np.angle(clockwise, deg=True)) / 2).round(4) % 180
    fast, slow = np.abs(anticlockwise), np.abs(clockwise)
    return Ellipses(fast + slow, fast - slow, inclination, (inclination - lead).round(4) % 360)


def greenwich_phase(amplitudes: Array) -> Floats:
    return np.asarray((-np.angle(amplitudes, deg=True)).round(4) % 360)
