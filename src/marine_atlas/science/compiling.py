"""Compiles the loops over samples."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Cached on disk, so that a new worker does not compile again.

    Numba checks the cache against one file, so a compiled function calls none in another module.
    Write plain loops: each array expression or NumPy helper adds about a second to a first run.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # nowhere to keep a cache, as in a read-only container
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
