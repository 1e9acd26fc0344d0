"""A reader, a function and a schema that have nothing to do with the sea."""

import numpy as np

from marine_atlas.engine.assembly import Schema
from marine_atlas.storage.zarr_writing import ArraySpec
from marine_atlas.transposing import Table

FRAMES, ROWS, COLUMNS = 60, 9, 11
DARK_PIXELS, DARK = 16, 2**16 - 1


class Developer:
    blanks = {"brightness": np.float32(np.nan), "scratched": np.uint8(0)}  # noqa: RUF012

    def table(self, coding):
        values = np.append(float(coding) * np.arange(DARK), np.nan).astype(np.float32)
        return Table.of(values, "u2", float(coding), 0)

    def __call__(self, window, staged, infinite):
        return staged | {"brightness": -staged["brightness"]}


class Film:
    """Frames of brightness in steps of a half, dark in one corner and scratched in another."""

    stays_here = False

    def __init__(self):
        random, shape = np.random.default_rng(0), (ROWS, COLUMNS, FRAMES)
        brightness = (random.integers(0, 500, shape) / 2).astype(np.float32)
        brightness[:4, :4] = np.nan
        # These do not fit 16 bits.
        brightness[5, 5, 20:30] += 0.1
        scratched = np.zeros(shape, np.uint8)
        scratched[6:, 8:, 30:40] = 1
        self.frames = {"brightness": brightness, "scratched": scratched}
        self.times_read = np.zeros(shape, int)

    @property
    def finisher(self):
        return Developer()

    def read(self, window, span, room):
        self.times_read[(*window.slices, span.slice)] += 1
        return {name: own[(*window.slices, span.slice)] for name, own in self.frames.items()}

    def read_to_stage(self, window, span, room):
        """As negatives, and as 16-bit numbers where they are exact."""
        found = self.read(window, span, room)
        halves = np.nan_to_num(2 * found["brightness"], nan=DARK)
        if np.any(halves % 1):
            return found | {"brightness": -found["brightness"]}, {}
        return found | {"brightness": halves.astype(np.uint16)}, {"brightness": "-0.5"}

    def objects(self, window, span):
        return ()

    def is_blank(self, window):
        return window.rows.stop <= 4 and window.columns.stop <= 4


def pixel_statistics(tile, samples):
    brightness, scratched = (samples[name].reshape(tile.cells, -1) for name in Developer.blanks)
    lit = np.flatnonzero(~np.isnan(brightness[:, 0]))
    return lit, {
        "median": np.median(brightness[lit], axis=1),
        "ends": brightness[lit][:, [0, -1]],
        "scratches": scratched[lit].sum(axis=1, dtype=int),
    }


def schema(chunk):
    dims, shape = ("row", "column"), (ROWS, COLUMNS)
    arrays = [
        ArraySpec("median", dims, shape, chunk, "<f4", np.nan),
        ArraySpec("ends", ("end", *dims), (2, *shape), (2, 2, 5), "<f4", np.nan),
        ArraySpec("scratches", dims, shape, chunk, "<i4", -1),
    ]
    return Schema(arrays, 2, lambda spec, values: {spec.name: len(values)})
