"""The harmonic terms at many even steps, from their values about once a lunar day.

Every constituent makes nearly a whole number of turns in such a frame, and those with the same
number are a species. A species is then a wave of that many turns a frame, times an envelope which
changes slowly. So a prediction takes three small steps in place of one product with every term:

1. Each species' envelope at the frames' starts is the sum of its constituents there.
2. Those envelopes times their waves give the tide of a frame, had the envelopes stood still.
3. Each step is interpolated between the same step of the frames around it.

The sums of a fit take the same steps backwards. The interpolation is as exact as single precision.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from marine_atlas.arrays import Array, Floats, Integers
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import LANES, SINGLE_RUN, aligned
from marine_atlas.science.tide.basis import Basis, real_columns
from marine_atlas.science.tide.products import BLOCK_STEPS, rounded_up

_TOLERANCE = 2e-7
# In turns a frame: room for the nodal corrections' own change.
_DRIFT = 0.002
# At the most. Over longer frames the nodal corrections would be no slow change.
_FRAME_HOURS, _FRAME_STEPS = 27, 256
# So many frames stay in cache while every series goes through them.
_FRAMES_AT_ONCE = 8 * BLOCK_STEPS
_COLUMNS_AT_ONCE = 12


@dataclass(frozen=True)
class EvenBasis:
    """As a `Basis`, whose terms are 1 and then the two parts of each phasor.

    `starts` has those at the frames' starts, from the first that the interpolation reaches. Its
    terms are in order of frequency, and each of ours has one of the `places` there. `species` has
    each one's first, and then the number of terms. `waves` is (species, part, step of a frame) and
    `taps` is (neighbouring frame, step of a frame).
    """

    starts: Basis
    places: Integers
    species: Integers
    waves: Floats
    taps: Floats
    frame: int
    steps: int

    @classmethod
    def of(
        cls,
        phasors_at: Callable[[Integers], list[Array]],
        hourly: Floats,
        step_hours: float,
        steps: int,
    ) -> Self:
        """`phasors_at` gives each constituent's, at any steps. `hourly` are their frequencies."""
        order = np.argsort(hourly, kind="stable")
        turns, longest = hourly[order] * step_hours, min(_FRAME_HOURS / step_hours, _FRAME_STEPS)
        frame, reach, stray = _cheapest_frame(turns, int(longest))
        numbers = np.arange(1 - reach, -(-steps // frame) + reach)
        phasors = phasors_at(frame * numbers)
        columns = real_columns(phasors[at] for at in order)
        whole = np.rint(turns * frame)
        firsts = np.flatnonzero(np.diff(whole, prepend=np.nan))
        angles = 2 * np.pi * np.outer(whole[firsts], np.arange(frame) / frame)
        waves = np.stack([np.cos(angles), -np.sin(angles)], axis=1)
        return cls(
            Basis.of(columns, numbers.size, 1 + 2 * turns.size),
            np.append(0, 1 + 2 * np.argsort(order)[:, None] + [0, 1]),
            1 + 2 * np.append(firsts, turns.size),
            _in_lanes(waves),
            _in_lanes(_interpolation(frame, reach, stray)),
            frame,
            steps,
        )

    @property
    def terms(self) -> int:
        return self.starts.terms

    def combined(self, weights: Floats) -> Floats:
        """weights @ matrix.T, in single precision. A species with no weight costs nothing."""
        padded = np.zeros((len(weights), self.terms), np.float32)
        padded[:, self.places[: weights.shape[1]]] = weights
        used = np.flatnonzero(np.logical_or.reduceat(padded.any(axis=0), self.species[:-1]))
        waves = _in_lanes(self.waves[used].reshape(-1, self.waves.shape[2]))
        held = rounded_up(_FRAMES_AT_ONCE + len(self.taps) + 2, BLOCK_STEPS)
        room = aligned((len(waves), held), "f4"), aligned((held, LANES), "f4")
        series = np.empty((len(weights), self.steps), np.float32)
        blocks = self.starts.blocks
        _predict(blocks, self.species, used, waves, self.taps, self.frame, padded, *room, series)
        return series

    def sums(self, *parts: Floats) -> tuple[Floats, Floats]:
        """As those of a `Basis`. A distant datum would swamp the tide, so it is summed apart."""
        datums = np.array([own[:, 0] for own in parts], np.float32).T.astype(float)
        found = np.stack([*map(self._sums_about, parts, datums.T, strict=True)], axis=1)
        squares = found[..., -1] + datums * (2 * found[..., 0] + datums * self.steps)
        return found[..., :-1] + datums[..., None] * self.normal[0], squares

    @cached_property
    def normal(self) -> Floats:
        """matrix.T @ matrix"""
        found = np.vstack([self._sums_about(own, np.zeros(len(own))) for own in self._columns()])
        found[0, :-1] = found[:, 0]  # these are plain sums, with no interpolation
        return np.asarray(found[:, :-1] + found[:, :-1].T) / 2

    @cached_property
    def stored(self) -> Basis:
        """For the series with gaps, which need single rows."""
        return Basis.of((one for some in self._columns() for one in some), self.steps, self.terms)

    def _columns(self) -> Iterator[Floats]:
        each = np.array_split(np.eye(self.terms), 1 + self.terms // _COLUMNS_AT_ONCE)
        return map(self.combined, each)

    def _sums_about(self, series: Floats, datums: Floats) -> Floats:
        """Of the series less their datums, and with their squares last."""
        width, sums = self.waves.shape[2], np.zeros((len(series), self.terms + 1))
        waves = np.zeros((self.frame, rounded_up(2 * len(self.waves), 4)), np.float32)
        waves[:, : 2 * len(self.waves)] = self.waves.reshape(-1, width).T[: self.frame]
        samples = aligned((_FRAMES_AT_ONCE + len(self.taps), LANES), np.float32)
        stills = aligned((_FRAMES_AT_ONCE, LANES), np.float32)
        turned, envelopes = (
            aligned((rows, _FRAMES_AT_ONCE), "f4") for rows in (width, waves.shape[1])
        )
        _add_sums(
            *(self.starts.blocks, self.species, waves, _in_lanes(self.taps[::-1])),
            *(np.require(series, np.float32, ["C", "W"]), datums.astype(np.float32)),
            *(samples, stills, turned, envelopes, sums),
        )
        return np.take(sums, np.append(self.places, -1), axis=1)


def _cheapest_frame(turns: Floats, longest: int) -> tuple[int, int, float]:
    """Its steps, the frames each way that it interpolates from, and the envelopes' fastest turn."""
    frames = np.arange(2, longest + 1)
    whole = np.rint(np.outer(frames, turns))
    strays = np.abs(np.outer(frames, turns) - whole).max(axis=1, initial=0) + _DRIFT
    # Each further frame takes this factor off the error.
    gains = np.tan(np.pi / 2 * np.minimum(strays, 0.49))
    reaches = np.ceil(np.log(_TOLERANCE) / np.log(gains) / 2)
    species = 1 + np.count_nonzero(np.diff(whole), axis=1)
    costs = (4 * turns.size + -(-frames // LANES) * LANES * 2 * (species + reaches)) / frames
    costs[strays > 0.45] = np.inf
    if not np.isfinite(costs).any():
        return 1, 1, 0.5  # every step starts a frame, and none is interpolated
    at = costs.argmin()
    return int(frames[at]), int(reaches[at]), float(strays[at])


def _interpolation(frame: int, reach: int, stray: float) -> Floats:
    """The weights that best give any envelope of up to `stray` turns a frame, at each step."""
    speeds = 2 * np.pi * stray * np.cos(np.linspace(0, np.pi / 2, 8 * reach))
    known, wanted = (
        np.vstack([wave(np.outer(speeds, times)) for wave in (np.cos, np.sin)])
        for times in (np.arange(1 - reach, 1 + reach), np.arange(frame) / frame)
    )
    return np.asarray(np.linalg.lstsq(known, wanted, rcond=_TOLERANCE / 100)[0])


def _in_lanes(values: Floats) -> Floats:
    padded: Floats = aligned((*values.shape[:-1], rounded_up(values.shape[-1], LANES)), np.float32)
    padded[..., : values.shape[-1]] = values
    return padded


@compiled
def _predict(
    starts: Floats,
    species: Integers,
    used: Integers,
    waves: Floats,
    taps: Floats,
    frame: int,
    weights: Floats,
    envelopes: Floats,
    stills: Floats,
    series: Floats,
) -> None:
    """`envelopes` and `stills` are room to work in."""
    size, apart, every = (
        starts.shape[1] * BLOCK_STEPS,
        envelopes.shape[1],
        -(-series.shape[1] // frame),
    )
    for first in range(0, every, _FRAMES_AT_ONCE):
        frames = min(_FRAMES_AT_ONCE, every - first)
        held = frames + len(taps) - 1
        for row in range(len(series)):
            own = weights[row]
            for at in range(0, held, BLOCK_STEPS):
                block = (first + at) // BLOCK_STEPS * size
                for index in range(used.size):
                    real = imaginary = lanes.filled(np.float32(0), BLOCK_STEPS)
                    for term in range(species[used[index]], species[used[index] + 1], 2):
                        cosine = lanes.load(starts, block + term * BLOCK_STEPS, BLOCK_STEPS)
                        sine = lanes.load(starts, block + (term + 1) * BLOCK_STEPS, BLOCK_STEPS)
                        a, b = own[np.uint64(term)], own[np.uint64(term + 1)]
                        real = lanes.multiply_add(sine, b, lanes.multiply_add(cosine, a, real))
                        imaginary = lanes.multiply_add(sine, a, imaginary)
                        imaginary = lanes.multiply_add(cosine, -b, imaginary)
                    lanes.store(envelopes, 2 * index * apart + at, real)
                    lanes.store(envelopes, (2 * index + 1) * apart + at, imaginary)
            # Lanes past a frame's end spill into the next frame, and so must be written first.
            for step in range(taps.shape[1] - LANES, -1, -LANES):
                _mix(envelopes, held, waves, step, stills, 0)
                to = first * frame + step
                _interpolate(stills, taps, step, own[0], frames, series[row], to, frame)


@compiled
def _add_sums(
    starts: Floats,
    species: Integers,
    waves: Floats,
    taps: Floats,
    series: Floats,
    datums: Floats,
    samples: Floats,
    stills: Floats,
    turned: Floats,
    envelopes: Floats,
    sums: Floats,
) -> None:
    """`waves` is transposed and `taps` reversed. `samples` to `envelopes` is room to work in."""
    size, frame, steps = starts.shape[1] * BLOCK_STEPS, len(waves), series.shape[1]
    for first in range(0, len(starts) * BLOCK_STEPS, _FRAMES_AT_ONCE):
        frames, lead = min(_FRAMES_AT_ONCE, len(starts) * BLOCK_STEPS - first), len(taps) - 1
        start, stop = min(first * frame, steps), min((first + frames) * frame, steps)
        for row in range(len(series)):
            own, datum, found = series[row], datums[row], sums[row]
            for run in range(start, stop, SINGLE_RUN):
                total = square = lanes.filled(np.float32(0))
                for step in range(run, min(run + SINGLE_RUN, stop), LANES):
                    some = lanes.load_some(own, step, stop, datum) - datum
                    total, square = total + some, lanes.multiply_add(some, some, square)
                found[0] += lanes.total(total)
                found[-1] += lanes.total(square)
            for step in range(0, frame, LANES):
                for number in range(first - lead, first + frames):
                    at = min(number * frame + step, steps) if number >= 0 else steps
                    some = lanes.load_some(own, at, steps, datum) - datum
                    lanes.store(samples, (number - first + lead) * LANES, some)
                _interpolate(samples, taps, step, np.float32(0), frames, stills, 0, LANES)
                for at in range(0, frames, LANES):
                    to = step * _FRAMES_AT_ONCE + at
                    lanes.turn(stills, at * LANES, LANES, turned, to, _FRAMES_AT_ONCE)
            for at in range(0, frames, LANES):
                _mix(waves, len(envelopes), turned, at, envelopes, at)
            for index in range(species.size - 1):
                for term in range(species[index], species[index + 1], 2):
                    a = b = lanes.filled(np.float32(0), BLOCK_STEPS)
                    block = first // BLOCK_STEPS * size + term * BLOCK_STEPS
                    for at in range(
                        2 * index * _FRAMES_AT_ONCE,
                        2 * index * _FRAMES_AT_ONCE + frames,
                        BLOCK_STEPS,
                    ):
                        real = lanes.load(envelopes, at, BLOCK_STEPS)
                        imaginary = lanes.load(envelopes, at + _FRAMES_AT_ONCE, BLOCK_STEPS)
                        cosine = lanes.load(starts, block, BLOCK_STEPS)
                        sine = lanes.load(starts, block + BLOCK_STEPS, BLOCK_STEPS)
                        a = lanes.multiply_add(real, cosine, lanes.multiply_add(imaginary, sine, a))
                        b = lanes.multiply_add(
                            real, sine, lanes.multiply_add(imaginary * -1, cosine, b)
                        )
                        block += size
                    found[np.uint64(term)] += lanes.total(a)
                    found[np.uint64(term + 1)] += lanes.total(b)


@compiled
def _mix(weights: Floats, count: int, rows: Floats, at: int, found: Floats, to: int) -> None:
    """found[:count, to:] = weights.T @ rows[:, at:], for one set of lanes, four rows at a time."""
    apart = found.shape[1]
    for first in range(0, count, 4):
        a = b = c = d = lanes.filled(np.float32(0))
        for row in range(len(weights)):
            own, of = lanes.load(rows, row * rows.shape[1] + at), weights[row]
            a = lanes.multiply_add(own, of[np.uint64(first)], a)
            b = lanes.multiply_add(own, of[np.uint64(first + 1)], b)
            c = lanes.multiply_add(own, of[np.uint64(first + 2)], c)
            d = lanes.multiply_add(own, of[np.uint64(first + 3)], d)
        for row in range(4):
            lanes.store(found, (first + row) * apart + to, a)
            a, b, c = b, c, d


@compiled
def _interpolate(
    values: Floats,
    taps: Floats,
    step: int,
    mean: np.float32,
    frames: int,
    found: Floats,
    to: int,
    apart: int,
) -> None:
    """One set of lanes of each frame, four frames at a time."""
    for first in range(0, frames, 4):
        a = b = c = d = lanes.filled(np.float32(0))
        for tap in range(len(taps)):
            own, start = lanes.load(taps, tap * taps.shape[1] + step), (first + tap) * LANES
            a = lanes.multiply_add(own, lanes.load(values, start), a)
            b = lanes.multiply_add(own, lanes.load(values, start + LANES), b)
            c = lanes.multiply_add(own, lanes.load(values, start + 2 * LANES), c)
            d = lanes.multiply_add(own, lanes.load(values, start + 3 * LANES), d)
        for row in range(4):
            lanes.store_some(found, to + (first + row) * apart, found.size, a + mean)
            lanes.prefetch(found, to + (first + row + 16) * apart)
            a, b, c = b, c, d
