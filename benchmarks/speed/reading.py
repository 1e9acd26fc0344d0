"""(a) Reads and decompresses every chunk, in two processes, and does nothing with it."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import zarr


def read_half(source: str, half: int) -> None:
    group = zarr.open_group(source, mode="r")
    for name in ("hm0", "te", "direction"):
        array = group[name]
        for block in list(product(*map(range, array.cdata_shape)))[half::2]:
            array.blocks[block]


if __name__ == "__main__":
    # A fork server's children are not ours, and their CPU time would go uncounted.
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        list(pool.map(read_half, [sys.argv[1]] * 2, range(2)))
