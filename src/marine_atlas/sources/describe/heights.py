"""What a height is: planes, sigma layers, fixed levels and profiler bins, all above the bed.

A current names what places its levels in one of three attributes: `level_elevations`, a variable of
each level's elevation; `layer_edges`, the sigma between its layers; or `layer_thicknesses`. Without
them, its own vertical coordinate does. A coordinate may say that it is `measured_from` the "bed",
the "surface" or an "instrument". A coordinate or a thickness may carry its producer's `doubt`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from marine_atlas.arrays import Booleans, Floats
from marine_atlas.findings.concerns.producers import BED_LEVEL
from marine_atlas.findings.concerns.sources import (
    MEAN_OVER_LEVELS,
    SINGLE_LEVEL,
    UNSTRETCHED_LAYERS,
)
from marine_atlas.findings.model import Finding
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.packing import unpacked
from marine_atlas.sources.units import conversion, factor_to
from marine_atlas.sources.variable import Variable

# Reads a variable over the cells and times in hand, with the given dimension last.
Read = Callable[[Variable, str], Floats]

_VERTICAL_NAME = re.compile(r"(?i)depth.?|z|lev(el)?|layer|sigma")
_USUAL_BEAM_DEGREES = 25.0


@dataclass(frozen=True)
class Levels:
    """`doubt` is what a user must hear of a depth mean over them. `inputs` are stored variables."""

    dim: str
    inputs: tuple[str, ...]
    doubt: Finding | None

    def thickness(self, read: Read) -> Floats:
        """In proportion to each level's share of the water column."""
        raise NotImplementedError

    def above_bed(self, read: Read, depth: Floats, water: Floats) -> tuple[Floats, Floats]:
        """Each level's height and the surface's, given the still and the present depth."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Planes(Levels):
    """The lowest lies on the bed and the highest at the surface. Those below the bed are NaN."""

    elevations: Variable

    def thickness(self, read: Read) -> Floats:
        halves = np.nan_to_num(np.abs(np.diff(read(self.elevations, self.dim)))) / 2
        none = np.zeros_like(halves[..., :1])
        return np.asarray(np.append(none, halves, -1) + np.append(halves, none, -1))

    def above_bed(self, read: Read, depth: Floats, water: Floats) -> tuple[Floats, Floats]:
        elevations = read(self.elevations, self.dim)
        heights = elevations - np.fmin.reduce(elevations, axis=-1, keepdims=True)
        return heights, np.fmax.reduce(heights, axis=-1, keepdims=True)


@dataclass(frozen=True)
class _SigmaLayers(Levels):
    """Sigma is 0 at the surface. `terms` are those of CF's stretched ocean s-coordinates."""

    edges: Variable
    edge_dim: str
    terms: dict[str, Variable]

    def thickness(self, read: Read) -> Floats:
        steps = np.abs(np.diff(read(self.edges, self.edge_dim)))
        if not self.terms:
            return np.asarray(steps)
        stretch, critical, depth = (
            read(self.terms[term], self.edge_dim) for term in ("C", "depth_c", "depth")
        )
        is_first_form = attribute(self.edges, "standard_name").endswith("g1")
        stretched = depth - critical * is_first_form
        return np.asarray(critical * steps + stretched * np.abs(np.diff(stretch)))

    def above_bed(self, read: Read, depth: Floats, water: Floats) -> tuple[Floats, Floats]:
        thickness, edges = self.thickness(read), np.abs(read(self.edges, self.edge_dim))
        shares = (np.cumsum(thickness, -1) - thickness / 2) / thickness.sum(-1, keepdims=True)
        return np.where(edges[..., :1] > edges[..., -1:], shares, 1 - shares) * water, water


@dataclass(frozen=True)
class _Layers(Levels):
    """`metres` is 0 where a layer is dry or below the bed. `positive` is the way that they run."""

    metres: Variable

    def thickness(self, read: Read) -> Floats:
        return np.nan_to_num(read(self.metres, self.dim))

    def above_bed(self, read: Read, depth: Floats, water: Floats) -> tuple[Floats, Floats]:
        thickness = self.thickness(read)
        passed, water = np.cumsum(thickness, -1) - thickness / 2, thickness.sum(-1, keepdims=True)
        heights = passed if attribute(self.metres, "positive") == "up" else water - passed
        return np.where(thickness > 0, heights, np.nan), water


@dataclass(frozen=True)
class _FixedLevels(Levels):
    """`distances` lead into the water from the "bed", "surface" or "datum", or are "sigma"."""

    origin: str
    distances: Floats
    weights: Floats
    is_upward: bool

    def thickness(self, read: Read) -> Floats:
        return self.weights

    def above_bed(self, read: Read, depth: Floats, water: Floats) -> tuple[Floats, Floats]:
        if self.origin == "sigma":
            return (self.distances if self.is_upward else 1 - self.distances) * water, water
        if self.is_upward:
            return self.distances, water
        return (water if self.origin == "surface" else depth) - self.distances, water


@dataclass(frozen=True)
class Bins:
    """A profiler's. `offsets` are upward from it, and its `height` is None at the surface."""

    dim: str
    offsets: Floats
    height: float | None
    beam_radians: float

    def above_bed(self, water: Floats) -> Floats:
        """As (time, bin), given the depth of water at each time."""
        own = water if self.height is None else np.full(water.shape, self.height)
        return np.asarray(self.offsets + own[:, None])

    def are_clear(self, water: Floats) -> Booleans:
        """Short of where the beams' side lobes hear the surface, or the bed."""
        own = water[:, None] if self.height is None else self.height
        room = np.where(self.offsets < 0, own, water[:, None] - own)
        return np.asarray(np.abs(self.offsets) <= room * np.cos(self.beam_radians))

    def as_axis(self, dim: str) -> Variable:
        if self.height is None:
            return xr.Variable(dim, -self.offsets, {"measured_from": "surface"})
        return xr.Variable(dim, self.offsets + self.height, {"measured_from": "bed"})


def bins_of(dataset: xr.Dataset, variable: Variable, instrument_height: float) -> Bins | None:
    """One that looks down floats at the surface, unless it is given a height above the bed."""
    for dim in map(str, variable.dims):
        axis = dataset.variables.get(dim)
        if axis is not None and attribute(axis, "measured_from") == "instrument":
            offsets = unpacked(axis) * factor_to("m", attribute(axis, "units"), f"'{dim}'")
            offsets = -np.abs(offsets) if attribute(axis, "positive") == "down" else offsets
            floats = not instrument_height and not np.any(offsets > 0)
            beam = np.radians(float(dataset.attrs.get("beam_angle", _USUAL_BEAM_DEGREES)))
            return Bins(dim, offsets, None if floats else instrument_height, beam)
    return None


def levels_of(dataset: xr.Dataset, variable: Variable, dim: str) -> Levels | None:
    """None if `dim` is not a vertical axis that we can read."""
    if (name := attribute(variable, "level_elevations")) in dataset.variables:
        return _Planes(dim, (name,), None, dataset.variables[name])
    name = attribute(variable, "layer_edges")
    # A file that was cut to some of its layers may keep the edges of all.
    if name in dataset.variables and variable.sizes[dim] + 1 in dataset.variables[name].shape:
        return _sigma_layers(dataset, variable, dim, name)
    if (metres := dataset.variables.get(attribute(variable, "layer_thicknesses"))) is not None:
        return _Layers(dim, metres.encoding.get("inputs", ()), metres.attrs.get("doubt"), metres)
    axis = dataset.variables.get(dim)
    is_readable = axis is not None and axis.ndim == 1 and _is_vertical(dim, axis)
    return _fixed_levels(dataset, dim) if is_readable else None


def doubt_of_one_level(dataset: xr.Dataset, name: str) -> Finding | None:
    """Asked of a current with no vertical dimension. None if it may be a depth mean."""
    variable = dataset.variables[name]
    for axis in (dataset.variables.get(key) for key in attribute(variable, "coordinates").split()):
        if axis is not None and attribute(axis, "measured_from") == "bed" and not axis.ndim:
            return SINGLE_LEVEL() if axis.values else BED_LEVEL()
    return SINGLE_LEVEL() if _is_one_level(dataset, variable) else None


def _is_one_level(dataset: xr.Dataset, variable: Variable) -> bool:
    signs = {"single_level", "level_elevations", "layer_edges", "layer_thicknesses"}
    if signs & variable.attrs.keys() or "surface_" in attribute(variable, "standard_name"):
        return True
    return any(
        axis.size == 1 and axis.ndim == len(set(axis.dims) & set(variable.dims))
        for key, axis in dataset.variables.items()
        if key in variable.dims or key in attribute(variable, "coordinates").split()
        if _is_vertical(str(key), axis)
    )


def _sigma_layers(dataset: xr.Dataset, variable: Variable, dim: str, name: str) -> Levels:
    edges = dataset.variables[name]
    edge_dim = next(str(own) for own in edges.dims if own not in variable.dims)
    if "s_coordinate" not in attribute(edges, "standard_name"):
        return _SigmaLayers(dim, (), None, edges, edge_dim, {})
    named = dict(re.findall(r"(\w+): *(\w+)", attribute(edges, "formula_terms")))
    if not all(named.get(term) in dataset.variables for term in ("C", "depth_c", "depth")):
        return _SigmaLayers(dim, (), UNSTRETCHED_LAYERS(), edges, edge_dim, {})
    terms = {term: dataset.variables[named[term]] for term in ("C", "depth_c", "depth")}
    return _SigmaLayers(dim, (), None, edges, edge_dim, terms)


def _fixed_levels(dataset: xr.Dataset, dim: str) -> Levels:
    axis = dataset.variables[dim]
    levels, positive = unpacked(axis), attribute(axis, "positive").lower()
    described = f"{dim} {attribute(axis, 'standard_name')}".lower()
    origin = attribute(axis, "measured_from")
    is_upward = origin == "bed" or bool(
        positive == "up" and levels.min() >= 0 and "depth" not in described
    )
    if re.search("sigma|s_coordinate", described) and np.abs(levels).max() <= 1:
        origin = "sigma"
    else:
        levels = levels * (conversion(attribute(axis, "units") or "m", "m") or 1)
    is_elevation = levels.max() <= 0 or (positive == "up" and levels.min() < 0)
    distances = -levels if is_elevation else levels
    if (bounds := dataset.variables.get(attribute(axis, "bounds"))) is not None:
        weights = np.ptp(unpacked(bounds.transpose(dim, ...)), axis=1)
        return _FixedLevels(dim, (), None, origin, distances, weights, is_upward)
    order = np.argsort(distances)
    ordered, weights = distances[order], np.empty_like(distances)
    last = 1 if origin == "sigma" else 1.5 * ordered[-1] - 0.5 * ordered[-2]
    weights[order] = np.diff([min(ordered[0], 0), *(ordered[1:] + ordered[:-1]) / 2, last])
    highest = order[-1 if is_upward else 0]
    doubt = MEAN_OVER_LEVELS(
        f"The currents are the mean over the file's {levels.size} levels along '{dim}'"
        + (", which are taken to rise from the bed." if is_upward else "."),
        mend=f"For the highest level alone, add select = {{ {dim} = {highest} }}.",
    )
    stated = axis.attrs.get("doubt", None if origin in {"bed", "surface"} else doubt)
    return _FixedLevels(dim, (), stated, origin or "datum", distances, weights, is_upward)


def _is_vertical(name: str, axis: Variable) -> bool:
    described = {"positive", "measured_from"} & axis.attrs.keys() or attribute(axis, "axis") == "Z"
    is_from_instrument = attribute(axis, "measured_from") == "instrument" and axis.size > 1
    return bool(described or _VERTICAL_NAME.fullmatch(name)) and not is_from_instrument
