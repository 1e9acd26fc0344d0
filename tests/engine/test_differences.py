"""Staged series come back bit for bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from marine_atlas.engine.differences import packed, unpacked


@settings(max_examples=60, deadline=None)
@given(
    shape=st.tuples(st.integers(1, 4), st.integers(1, 9), st.integers(1, 200)),
    dtype=st.sampled_from(["u1", "u2", "f4"]),
    spread=st.sampled_from([1, 3, 256]),
)
def test_any_bits_in_any_shape(shape, dtype, spread):
    """Bytes around zero make differences that wrap round, and NaNs of many kinds."""
    random, size = np.random.default_rng(shape), (*shape[:2], shape[2] * int(dtype[1]))
    whole = (random.integers(0, spread, size) - 1).astype("u1").view(dtype)
    within = np.pad(whole, ((1, 0), (2, 1), (0, 0)))[1:, 2:-1]
    for series in (whole, within, whole[::-1], whole[:, ::-1], np.asfortranarray(whole)):
        assert unpacked(packed(series), shape, series.dtype).tobytes() == series.tobytes()


def test_neighbours_within_three_steps_take_three_bits_and_a_little():
    random = np.random.default_rng(0)
    series = random.integers(0, 60_000, 640) + np.cumsum(random.integers(-3, 4, (100, 640)), axis=0)
    content = packed(series.astype("u2"))
    assert content.size == 640 * 2 + 99 * 640 * 3 // 8 + 1000
    with pytest.raises(ValueError, match="not series of"):
        unpacked(content, (100, 700), np.dtype("u2"))
