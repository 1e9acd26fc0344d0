"""Groups a resource's bins into zones of sea-trial records (EquiMar D4.2 2.2 and 2.6.1)."""

from collections.abc import Iterator

import numpy as np

from marine_atlas.arrays import Floats, Integers

MOST_ENERGY_SHARE = 0.2
LEAST_RECORDS = 5

# A zone is split further than it need be only while both parts stay this well known.
_AMPLE_RECORDS = 20
_LEAST_SHARE_TO_SPLIT = 0.05

Box = tuple[slice, ...]


def zones_for(energy: Floats, records: Integers) -> list[Box]:
    """Boxes of bins. None reaches past its own records: what lies beyond them is a blank zone."""
    whole = tuple(slice(0, size) for size in energy.shape)
    found = _zones(whole, energy / energy.sum(), records)
    return sorted(found, key=lambda box: [part.start for part in box])


def _around(box: Box, held: Floats | Integers) -> Box:
    indices = np.nonzero(held[box])
    return tuple(
        slice(part.start + own.min(), part.start + own.max() + 1)
        for part, own in zip(box, indices, strict=True)
    )


def _cut(box: Box, axis: int, start: int, stop: int) -> Box:
    return (*box[:axis], slice(start, stop), *box[axis + 1 :])


def _zones(box: Box, share: Floats, records: Integers) -> Iterator[Box]:
    if records[box].sum() < LEAST_RECORDS:
        if share[box].any():
            box = _around(box, share + records)
            yield from _split_or_kept(box, share, records)
        return
    for axis, held in enumerate(_around(box, records)):
        yield from _zones(_cut(box, axis, box[axis].start, held.start), share, records)
        yield from _zones(_cut(box, axis, held.stop, box[axis].stop), share, records)
        box = _cut(box, axis, held.start, held.stop)
    yield from _split_or_kept(box, share, records)


def _split_or_kept(box: Box, share: Floats, records: Integers) -> Iterator[Box]:
    total = share[box].sum()
    splits = [
        (_cut(box, axis, part.start, at), _cut(box, axis, at, part.stop))
        for axis, part in enumerate(box)
        for at in range(part.start + 1, part.stop)
    ]

    def fewest(pair: tuple[Box, Box]) -> int:
        return int(min(records[part].sum() for part in pair))

    if total <= MOST_ENERGY_SHARE:
        is_worth_it = total > _LEAST_SHARE_TO_SPLIT
        splits = [pair for pair in splits if is_worth_it and fewest(pair) >= _AMPLE_RECORDS]
    if not splits:
        yield box
        return
    # The most even split of the energy, among those that leave no part blank.
    best = min(
        splits,
        key=lambda pair: (fewest(pair) < LEAST_RECORDS, abs(share[pair[0]].sum() - total / 2)),
    )
    for part in best:
        yield from _zones(part, share, records)
