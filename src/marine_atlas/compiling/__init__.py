"""Compiles the loops over samples, once for each machine.

Write plain loops. Each array expression or NumPy helper adds up to a second to the first build, and
each further set of argument types compiles the function again. `lanes` has explicit vectors.
"""

from collections.abc import Callable
from typing import Any, cast

from marine_atlas.compiling.kernel import Kernel


def compiled[Function: Callable[..., Any]](function: Function) -> Function:
    """Compiled at its first call, and kept on disk, so that a new worker does not compile again."""
    return cast(Function, Kernel(function))


def vectorised[Function: Callable[..., Any]](function: Function) -> Function:
    """As `compiled`, and free to reorder its sums, so that they can use vector instructions.

    For that, an inner loop must run over a whole slice, with no branch. NaN keeps its meaning.
    """
    return cast(Function, Kernel(function, fastmath=("reassoc", "contract", "nsz")))
