"""A cache for large matrices."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, cast


def keeps_last[Function: Callable[..., Any]](function: Function) -> Function:
    """As `lru_cache(1)`, but it lets the old result go before it makes the new one."""
    held: dict[Hashable, Any] = {}

    @wraps(function)
    def cached(*arguments: Hashable) -> Any:
        if (result := held.get(arguments)) is None:
            held.clear()
            result = held[arguments] = function(*arguments)
        return result

    return cast(Function, cached)
