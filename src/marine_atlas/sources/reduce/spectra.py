"""A file's spectra, reduced to sea-state parameters a batch at a time."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from marine_atlas.arrays import Booleans, Floats
from marine_atlas.errors import InputError
from marine_atlas.science.wave import spectra
from marine_atlas.sources.describe.conventions import direction_turn
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.quality.fields import (
    Dims,
    Field,
    QualityControl,
    Region,
    Stored,
    squeezed,
)
from marine_atlas.sources.quality.fills_and_ranges import unmarked, worst_mark
from marine_atlas.sources.reduce.splitting import Split
from marine_atlas.sources.roles import ROLES, Role
from marine_atlas.sources.units import conversion, factor_to
from marine_atlas.sources.variable import Variable

# Power is found for this density, and rescaled to the recipe's.
WATER_DENSITY = 1025.0

_FROM_FREQUENCIES = ("hm0", "te", "tp", "t01", "t02", "tpc", "bandwidth", "spectral_width", "power")
_FROM_DIRECTIONS = ("direction", "spread", "directionality", "power_direction")
# Each buoy's names for r1, alpha1, r2, alpha2, or for a1, b1, a2, b2.
_POLAR = (
    ("wave_spectrum_r1", "mean_wave_dir", "wave_spectrum_r2", "principal_wave_dir"),
    ("r1", "alpha1", "r2", "alpha2"),
)
_CARTESIAN = (
    ("waveA1Value", "waveB1Value", "waveA2Value", "waveB2Value"),
    ("a1", "b1", "a2", "b2"),
)
_ENTROPY_DIRECTIONS = np.arange(0.0, 360)
_MOST_ENERGY_WITHOUT_DIRECTION = 0.05
_COEFFICIENT = Role("coefficient", "Fourier coefficient", "1", -math.inf, math.inf, math.inf)
_BINS_AT_ONCE = 300_000


@dataclass(frozen=True)
class Spectra:
    """`density` is in m2/Hz, or m2/Hz/degree. `directions` are coming-from."""

    density: Field
    frequency: Floats
    widths: Floats
    kept: Booleans
    directions: Floats | None
    coefficients: dict[str, Field]
    split: Split | None = None

    @property
    def is_directional(self) -> bool:
        return self.directions is not None or bool(self.coefficients)

    @property
    def roles(self) -> tuple[str, ...]:
        parts = self.split.roles if self.split else ()
        return _FROM_FREQUENCIES + _FROM_DIRECTIONS * self.is_directional + parts

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(name for field in self._fields for name in field.inputs)

    @property
    def oriented(self) -> dict[str, str]:
        """The roles that point somewhere, each with the variable whose north it shares."""
        roles = () if self.directions is None else ("direction", "power_direction")
        return dict.fromkeys(roles, str(self.density.dims[-1]))

    @property
    def _fields(self) -> tuple[Field, ...]:
        return (self.density, *self.coefficients.values())

    def stored(self) -> Stored:
        return self.density.stored(copies=len(self._fields))

    @property
    def frequency_range(self) -> list[float]:
        return [round(float(end(self.frequency[self.kept])), 5) for end in (np.min, np.max)]

    def read(self, region: Region, depth: Floats, g: float) -> dict[str, Floats]:
        """Each role as (time, row, column). A spectrum with any bin missing is missing."""
        read = [field.read(region) for field in self._fields]
        shape = read[0].shape[:3]
        depths = np.broadcast_to(depth, shape).ravel()
        density, *coefficients = (values.reshape(-1, *values.shape[3:]) for values in read)
        wind = self.split.read_wind(region) if self.split else ()
        found = {role: np.full(len(density), np.nan) for role in self.roles}
        at_sea = np.flatnonzero(~np.isnan(density).reshape(len(density), -1).all(axis=1))
        bins = density[0].size * (_ENTROPY_DIRECTIONS.size if coefficients else 1)
        for some in filter(len, np.array_split(at_sea, 1 + at_sea.size * bins // _BINS_AT_ONCE)):
            own = [values[some][:, self.kept] for values in (density, *coefficients)]
            mark = worst_mark(own[0].reshape(some.size, -1))
            for role, values in self._reduced(
                own, depths[some], [w[some] for w in wind], g
            ).items():
                found[role][some] = np.where(mark, mark, values)
        return {role: values.reshape(shape) for role, values in found.items()}

    @property
    def share_directions(self) -> Floats:
        return _ENTROPY_DIRECTIONS if self.directions is None else self.directions

    def at_one_cell(self, region: Region) -> tuple[Floats, Floats | None]:
        """The density as (time, frequency), and each direction's share of it."""
        return self._density_and_shares(
            [f.read(region)[:, 0, 0][:, self.kept] for f in self._fields]
        )

    def _density_and_shares(self, values: list[Floats]) -> tuple[Floats, Floats | None]:
        density, *coefficients = map(unmarked, values)
        shares: Floats | None = None
        if self.directions is not None:
            by_direction = density * spectra.direction_widths(self.directions)
            density = by_direction.sum(axis=-1)
            shares = by_direction / np.where(density > 0, density, 1)[..., None]
        elif self.coefficients:
            shares = self._by_maximum_entropy(coefficients, density * self.widths[self.kept])
        return density, shares

    def _reduced(
        self, values: list[Floats], depth: Floats, wind: list[Floats], g: float
    ) -> dict[str, Floats]:
        frequency, widths = self.frequency[self.kept], self.widths[self.kept]
        density, shares = self._density_and_shares(values)
        found = spectra.frequency_parameters(density, frequency, widths, depth, WATER_DENSITY, g)
        if shares is not None:
            found |= spectra.directional_parameters(
                shares, density * widths, frequency, self.share_directions, depth, g
            )
        if self.split:
            bins = frequency, widths, self.share_directions
            found |= self.split.parts(density, shares, bins, depth, wind, g)
        return found

    def _by_maximum_entropy(self, coefficients: list[Floats], variance: Floats) -> Floats:
        w, x, y, z = coefficients
        if tuple(self.coefficients) in _POLAR:
            first, second = w * np.exp(1j * np.radians(x)), y * np.exp(2j * np.radians(z))
        else:
            first, second = w + 1j * x, y + 1j * z
        unknown = ~((np.abs(first) <= 1.01) & (np.abs(second) <= 1.01))
        first[unknown] = second[unknown] = 0
        shares = spectra.maximum_entropy(first, second, _ENTROPY_DIRECTIONS)
        lost = (variance * unknown).sum(axis=-1)
        shares[lost > _MOST_ENERGY_WITHOUT_DIRECTION * variance.sum(axis=-1)] = np.nan
        return shares


def spectra_for(
    control: QualityControl,
    name: str,
    axes: Dims,
    peers: list[str],
    frequency_range: tuple[float, ...] | None,
) -> Spectra:
    """`peers` are parameters of the same records, whose flags bear on the spectra too."""
    dataset = control.dataset
    variable = squeezed(dataset.variables[name], axes)
    frequency_dim, direction_dim = _spectral_dims(dataset, variable, name, axes)
    axis = dataset.variables[frequency_dim]
    hertz = conversion(attribute(axis, "units") or "Hz", "Hz")
    if hertz is None:
        raise InputError(
            f"'{frequency_dim}' is in '{attribute(axis, 'units')}'. Convert the spectra to hertz."
        )
    frequency = unpacked(axis) * hertz
    stated = dataset.variables.get("waveBandwidth")
    widths = spectra.bin_widths(frequency) if stated is None else unpacked(stated)
    low, high = frequency_range or variable.attrs.get("frequency_range", (0, np.inf))
    kept = (frequency > 0) & (frequency >= low * (1 - 1e-6)) & (frequency <= high * (1 + 1e-6))
    if kept.sum() < 2:
        raise InputError(
            f"frequency_range keeps under two of the frequencies, which run from "
            f"{frequency.min():g} to {frequency.max():g} Hz. Widen it."
        )
    dims = (*axes, frequency_dim, direction_dim) if direction_dim else (*axes, frequency_dim)

    def field(key: str, role: Role, peers: list[str]) -> Field:
        own = control.field(key, role, dims, peers)
        # A band that is flagged for good is left out, and does not cost every spectrum.
        for flag in (flag for flag in own.flags if flag.variable.dims == (frequency_dim,)):
            kept[flag.is_bad(unpacked(flag.variable))] = False
        flags = tuple(flag for flag in own.flags if flag.variable.dims != (frequency_dim,))
        return replace(own, flags=flags, dtype=np.float64)

    units = "m2 s degree-1" if direction_dim else "m2 s"
    density = field(name, replace(ROLES["wave"]["spectrum"], units=units), peers)
    directions, coefficients = None, {}
    if direction_dim:
        angle = dataset.variables[direction_dim]
        sign, turn = direction_turn(dataset, direction_dim, control.spec, control.producer)
        degrees = factor_to("degree", attribute(angle, "units"), f"'{direction_dim}'")
        directions = (turn + sign * degrees * unpacked(angle)) % 360
    elif names := next((n for n in (*_POLAR, *_CARTESIAN) if set(n) <= set(dataset.variables)), ()):
        coefficients = {key: field(key, _COEFFICIENT, []) for key in names}
    if kept.sum() < 2:
        raise InputError(f"Under two of the frequencies of '{name}' are flagged as good.")
    return Spectra(density, frequency, widths, kept, directions, coefficients)


def _spectral_dims(
    dataset: xr.Dataset, variable: Variable, name: str, axes: Dims
) -> tuple[str, str | None]:
    extras = [str(dim) for dim in variable.dims if dim not in axes]

    def find(pattern: str) -> str | None:
        described = {
            d: f"{d} {attribute(dataset.variables[d], 'standard_name')}"
            for d in extras
            if d in dataset.variables
        }
        return next(
            (dim for dim, words in described.items() if re.search(pattern, words.lower())), None
        )

    frequency, direction = find(r"freq|^f "), find("dir|theta")
    if frequency is None:
        raise InputError(
            f"'{name}' has no coordinate of frequencies among {tuple(extras)}. Add one."
        )
    for dim in set(extras) - {frequency, direction}:
        raise InputError(
            f"'{name}' has a further dimension, '{dim}'. Choose an index along it, counted from "
            f"0: select = {{ {dim} = 0 }}."
        )
    return frequency, direction
