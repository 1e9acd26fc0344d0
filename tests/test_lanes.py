"""Compiled lanes against the NumPy that says what they mean, and maps turned into series."""

import numpy as np
import pytest

from marine_atlas.compiling import compiled, lanes
from marine_atlas.transposing import Table, into_series, turned


@pytest.fixture(autouse=True)
def compiled_even_if_small(monkeypatch):
    monkeypatch.setattr("marine_atlas.transposing._WORTH_COMPILING", 100_000)


FLOATS = np.array([0, -0.0, 1.5, -2.25, np.nan, np.inf, 7, 1e-3, *range(-12, 12)], np.float32)


@compiled
def of_floats(values, stop, found):
    own, other = lanes.load_some(values, 2, stop, 4), lanes.load(values, 16)
    known = lanes.where((own == own) & (abs(own) < np.inf), own, -1)
    lanes.store(found[0], 0, lanes.multiply_add(own, 2, other) / (other - 0.5))
    lanes.store(found[1], 0, np.ceil(own) * np.floor(own) + np.sqrt(abs(own)))
    lanes.store(found[2], 0, lanes.cast((own != own) | (own >= other), np.float32))
    lanes.store_some(found[3], 1, stop, lanes.cast(lanes.cast(known, np.int32), np.float32))
    lanes.store(found[4], 0, lanes.gather(values, lanes.cast(other + 4, np.uint8)))
    lanes.store(found[6], 0, lanes.lower(other, own))
    lanes.store(found[7], 0, lanes.higher(other, own))
    lanes.store(found[8], 0, lanes.cast(lanes.reinterpret(other, np.int32), np.float32))
    found[5, 0], found[5, 1] = lanes.least(known), lanes.greatest(known)
    found[5, 2], found[5, 3] = lanes.total(other), lanes.count_bits(lanes.bits(own < 0))


@compiled
def of_integers(values, found):
    own = lanes.load(values, 1, 64)
    word = lanes.bits(own > 5)
    lanes.store(found[0], 0, (own >> 3) ^ (own + own))
    lanes.store(found[1], 0, lanes.where(lanes.mask_of(word), own, lanes.filled(values[0], 64)))
    other = lanes.joined(lanes.load(values, 0, 32), lanes.load(values, 0, 32))
    lanes.store(found[3], 0, lanes.lower(own, other) ^ (lanes.higher(own, other) << 2))
    found[2, 0], found[2, 1] = lanes.least(own), lanes.greatest(own)
    found[2, 2], found[2, 3] = lanes.lowest_bit(word), lanes.lowest_bit(word & np.uint64(0))


@pytest.mark.parametrize("stop", [2, 9, 17, 18, 32])
def test_floats_in_lanes(stop):
    found, expected = np.zeros((2, 9, 32), np.float32)
    of_floats(FLOATS, stop, found)
    of_floats.function(FLOATS, stop, expected)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("dtype", ["u2", "i4"])
def test_integers_in_lanes_keep_their_sign_and_width(dtype):
    values = np.random.default_rng(0).integers(-(2**31), 2**31, 65).astype(dtype)
    found, expected = np.zeros((2, 4, 64), dtype)
    of_integers(values, found)
    of_integers.function(values, expected)
    np.testing.assert_array_equal(found, expected)


def test_an_array_with_strides_is_refused_and_not_misread():
    with pytest.raises(Exception, match="contiguous"):
        of_floats(np.repeat(FLOATS, 2)[::2], 9, np.zeros((9, 32), np.float32))


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
def test_maps_of_any_width_of_number_are_turned(dtype):
    maps = np.random.default_rng(0).integers(0, 256, (83, 50)).astype(dtype)
    np.testing.assert_array_equal(turned(maps, 3, 41), maps[:, 3:44].T)


@pytest.mark.parametrize("shape", [(2051, 7, 9), (15, 90, 91), (9001, 3, 5), (130, 1, 2100)])
@pytest.mark.parametrize("kind", ["numbers", "floats", "turned already", "upside down"])
def test_maps_become_series_and_touch_nothing_else(shape, kind):
    random, table = np.random.default_rng(1), np.arange(2**16, dtype=np.float32) / 7
    table[-1] = -np.inf
    numbers = random.integers(0, 2**16 - 1, shape).astype(np.uint16)
    for last in (0, 2**16 - 1):
        numbers[-1, -1, -1] = last
        stored = {
            "floats": table[numbers],
            "turned already": numbers.transpose(1, 2, 0).copy().transpose(2, 0, 1),
            "upside down": numbers[:, ::-1].copy()[:, ::-1],
        }.get(kind, numbers)
        expected = np.pad(table[numbers].transpose(1, 2, 0), ((1, 1), (2, 1), (3, 20)))
        series = np.zeros(expected.shape, np.float32)
        coded = None if kind == "floats" else Table.of(table, "u2", 1 / 7, 0)
        is_infinite = into_series(stored, coded, series, (1, 2, 3))
        np.testing.assert_array_equal(series, expected)
        assert is_infinite == bool(last)


@pytest.mark.parametrize(
    ("stored", "scale", "offset", "least_worked_out"),
    [
        ("i2", 0.01, 0, 2001),
        ("u2", 0.001, -5, 15_001),
        ("i2", -0.000312, 7.31, 30_000),
        ("i2", 0, 3, 2**16),
        ("u2", 1e300, 0, 1),
    ],
)
def test_numbers_that_are_worked_out_have_the_bits_of_their_table(
    stored, scale, offset, least_worked_out
):
    every = np.arange(2**16, dtype=np.uint16)
    with np.errstate(over="ignore"):
        values = (every.view(stored) * float(scale) + offset).astype(np.float32)
    values[np.abs(values) > 10] = -np.inf
    table = Table.of(values, stored, scale, offset)
    assert table.line[1] >= least_worked_out
    # Each number at every place in a vector, and beside those on either side of the line's ends.
    numbers = np.array([np.roll(every, shift) for shift in range(17)])
    series = np.zeros((1, *numbers.shape), np.float32)
    is_infinite = into_series(numbers.T[:, None], table, series, (0, 0, 0))
    np.testing.assert_array_equal(series[0].view("u4"), values[numbers].view("u4"))
    assert is_infinite == np.isinf(values).any()
