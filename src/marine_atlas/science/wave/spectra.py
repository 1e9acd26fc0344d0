"""Sea-state parameters from spectra. Frequency is the last axis, or the last but direction."""

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.science.wave.dispersion import group_speed

_COARSE_DEGREES = 5
_FINE_DEGREES = np.arange(-4, 4.5, 0.5)


def bin_widths(centres: Floats) -> Floats:
    """From midpoint to midpoint. The end bins are as wide as the step beside them."""
    return np.abs(np.gradient(centres))


def direction_widths(directions: Floats) -> Floats:
    """In degrees, in any order. A part of the circle is not stretched over the rest."""
    order = np.argsort(directions % 360)
    ordered = directions[order] % 360
    steps = np.diff(ordered, append=ordered[0] + 360)
    steps = np.where(steps > 3 * np.median(steps), np.median(steps), steps)
    widths = np.empty(directions.size)
    widths[order] = (steps + np.roll(steps, 1)) / 2
    return widths


def moment(variance: Floats, frequency: Floats, order: int) -> Floats:
    """m_n = sum f^n S df, where `variance` is S df."""
    return np.asarray((variance * frequency**order).sum(axis=-1))


def frequency_parameters(
    density: Floats, frequency: Floats, widths: Floats, depth: Floats, rho: float, g: float
) -> dict[str, Floats]:
    """`density` is in m2/Hz, and `depth` broadcasts against its other axes. Power is in kW/m."""
    variance = density * widths
    m = {order: moment(variance, frequency, order) for order in range(-2, 3)}
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "hm0": 4 * np.sqrt(m[0]),
            "te": m[-1] / m[0],
            "tp": np.where(m[0] > 0, 1 / frequency[density.argmax(axis=-1)], np.nan),
            "t01": m[0] / m[1],
            "t02": np.sqrt(m[0] / m[2]),
            "tpc": m[-2] * m[1] / m[0] ** 2,
            "bandwidth": np.sqrt(np.maximum(m[0] * m[2] / m[1] ** 2 - 1, 0)),
            "spectral_width": np.sqrt(np.maximum(m[0] * m[-2] / m[-1] ** 2 - 1, 0)),
            "power": rho
            * g
            / 1000
            * (group_speed(frequency, depth[..., None], g) * variance).sum(-1),
        }


def directional_parameters(
    shares: Floats, variance: Floats, frequency: Floats, directions: Floats, depth: Floats, g: float
) -> dict[str, Floats]:
    """`shares` divides each frequency's `variance` among the directions, which are coming-from."""
    flux = variance * group_speed(frequency, depth[..., None], g)
    energy, power = (np.einsum("...f,...fd->...d", weight, shares) for weight in (variance, flux))
    unit = np.exp(1j * np.radians(directions))
    with np.errstate(invalid="ignore", divide="ignore"):
        energy, power = (part / part.sum(axis=-1, keepdims=True) for part in (energy, power))
    best, resolved = _most_resolved(power, unit)
    return {
        "direction": np.degrees(np.angle((power * unit).sum(axis=-1))).round(4) % 360,
        "spread": np.degrees(np.sqrt(2 * np.maximum(1 - np.abs((energy * unit).sum(axis=-1)), 0))),
        "directionality": resolved,
        "power_direction": np.where(np.isnan(resolved), np.nan, best % 360),
    }


def _most_resolved(power: Floats, unit: np.ndarray) -> tuple[Floats, Floats]:
    """The direction at which J(theta) is greatest, to half a degree, and J(theta) / J there."""

    def resolved(theta: Floats) -> Floats:
        facing = (np.exp(-1j * np.radians(theta))[..., None] * unit).real
        return np.asarray((power * np.maximum(facing, 0)).sum(axis=-1))

    best, most = np.zeros(power.shape[:-1]), np.full(power.shape[:-1], -1.0)
    for offsets in (np.arange(0.0, 360, _COARSE_DEGREES), _FINE_DEGREES):
        centre = best.copy() if most.max() >= 0 else np.zeros(())
        for offset in offsets:
            value = resolved(centre + offset)
            better = value > most + 1e-12
            best, most = np.where(better, centre + offset, best), np.where(better, value, most)
    return best, np.where(most < 0, np.nan, most)


def maximum_entropy(first: np.ndarray, second: np.ndarray, directions: Floats) -> Floats:
    """Shares among `directions` from the Fourier coefficients a1 + i b1 and a2 + i b2.

    Lygre and Krogstad (1986). Angles run the same way as `directions`.
    """
    first = first * np.minimum(0.999 / np.maximum(np.abs(first), 1e-9), 1)
    phi2 = (second - first**2) / (1 - np.abs(first) ** 2)
    # Rounding can leave a second pair that no distribution has. The first pair is kept whole.
    phi2 = phi2 * np.minimum(0.9 / np.maximum(np.abs(phi2), 1e-9), 1)
    phi1 = first - phi2 * first.conj()
    back = np.exp(-1j * np.radians(directions))
    shape = 1 / np.maximum(
        np.abs(1 - phi1[..., None] * back - phi2[..., None] * back**2) ** 2, 1e-12
    )
    return np.asarray(shape / shape.sum(axis=-1, keepdims=True))
