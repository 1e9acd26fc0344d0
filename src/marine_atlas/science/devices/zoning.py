"""Groups a resource's bins into zones of sea-trial records (EquiMar D4.2 2.2 and 2.6.1)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from marine_atlas.arrays import Floats, Integers

MOST_ENERGY_SHARE = 0.2
LEAST_RECORDS = 5

# A zone is split further than it need be only while both parts stay this well known.
_AMPLE_RECORDS = 20
_LEAST_SHARE_TO_SPLIT = 0.05
# A smaller zone is still split where this share of the yield lies in the contrast of its parts.
_LEAST_STAKE = 0.002

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Bins:
    """The site's `share` of the energy; the trial's `records`, and the sums of their powers."""

    share: Floats
    records: Integers
    made: Floats
    available: Floats

    def eta(self, box: Box) -> float:
        return float(self.made[box].sum() / np.maximum(self.available[box].sum(), 1e-12))

    def weight(self, box: Box) -> float:
        """Its share of the energy, at the site or in the trial."""
        return float(max(self.share[box].sum(), self.available[box].sum() / self.available.sum()))


def zones_for(bins: Bins) -> list[Box]:
    """Boxes of bins. None reaches past its own records: what lies beyond them is a blank zone."""
    whole = tuple(slice(0, size) for size in bins.share.shape)
    return sorted(_zones(whole, bins), key=lambda box: [part.start for part in box])


def _around(box: Box, held: Floats | Integers) -> Box:
    indices = np.nonzero(held[box])
    return tuple(
        slice(part.start + own.min(), part.start + own.max() + 1)
        for part, own in zip(box, indices, strict=True)
    )


def _cut(box: Box, axis: int, start: int, stop: int) -> Box:
    return (*box[:axis], slice(start, stop), *box[axis + 1 :])


def _zones(box: Box, bins: Bins) -> Iterator[Box]:
    if bins.records[box].sum() < LEAST_RECORDS:
        if bins.share[box].any() or bins.records[box].any():
            yield from _split_or_kept(_around(box, bins.share + bins.records), bins)
        return
    for axis, held in enumerate(_around(box, bins.records)):
        yield from _zones(_cut(box, axis, box[axis].start, held.start), bins)
        yield from _zones(_cut(box, axis, held.stop, box[axis].stop), bins)
        box = _cut(box, axis, held.start, held.stop)
    yield from _split_or_kept(box, bins)


def _split_or_kept(box: Box, bins: Bins) -> Iterator[Box]:
    total = bins.share[box].sum()
    splits = [
        (_cut(box, axis, part.start, at), _cut(box, axis, at, part.stop))
        for axis, part in enumerate(box)
        for at in range(part.start + 1, part.stop)
    ]

    def fewest(pair: tuple[Box, Box]) -> int:
        return int(min(bins.records[part].sum() for part in pair))

    def unevenness(pair: tuple[Box, Box]) -> tuple[bool, float]:
        return fewest(pair) < LEAST_RECORDS, float(abs(bins.share[pair[0]].sum() - total / 2))

    def stake(pair: tuple[Box, Box]) -> float:
        contrast = abs(bins.eta(pair[0]) - bins.eta(pair[1]))
        return contrast * min(map(bins.weight, pair))

    if total <= MOST_ENERGY_SHARE:
        splits = [pair for pair in splits if fewest(pair) >= _AMPLE_RECORDS]
    if total > _LEAST_SHARE_TO_SPLIT:
        # The most even split of the energy, among those that leave no part blank.
        best = min(splits, key=unevenness, default=None)
    else:
        # As at cut-in, where little energy but much of the time may lie.
        least = _LEAST_STAKE * abs(bins.eta(()))
        best = max((pair for pair in splits if stake(pair) > least), key=stake, default=None)
    if best is None:
        yield box
    for part in best or ():
        yield from _zones(part, bins)
