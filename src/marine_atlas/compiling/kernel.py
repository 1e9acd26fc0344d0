"""A function that is to be compiled. Numba is not imported until one is called."""

import hashlib
from collections.abc import Callable, Iterator
from enum import EnumMeta
from functools import cached_property, update_wrapper
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from marine_atlas.compiling import lanes

# The only ways in which a kernel may make an array. Numba refuses to compile one with another.
_MAKERS = {"empty", "zeros", "full"}


class Kernel:
    """`options` are Numba's."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self.name = f"{function.__module__}:{function.__qualname__}"

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher(*arguments, **named)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @cached_property
    def dispatcher(self) -> Any:
        from marine_atlas.compiling.dispatching import for_python

        return for_python(self)

    @cached_property
    def _numba_type_(self) -> Any:
        """What Numba looks for when another kernel calls this one."""
        from marine_atlas.compiling.dispatching import for_kernels

        self._inner = for_kernels(self)  # the type refers to it only weakly
        return self._inner._numba_type_

    @property
    def makes_arrays(self) -> bool:
        return not _MAKERS.isdisjoint(_names_in(self.function.__code__))

    @property
    def uses_lanes(self) -> bool:
        """Itself, or in a kernel that it calls."""
        return lanes.__name__ in _described(self, (), set())

    @cached_property
    def digest(self) -> str:
        """Of all that is compiled into it: its code, its constants and the kernels it calls."""
        return hashlib.sha256("\0".join(_described(self, (), set())).encode()).hexdigest()


def _described(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[str]:
    """`names` are those that the code which reads `value` uses, and so may look up in a module."""
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{value.strides}{value.tobytes().hex()}"
    elif isinstance(value, tuple | EnumMeta):
        yield f"{type(value).__name__} of {len(value)}"
        for item in value:
            yield from _described(item, names, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()}{value.co_names}{value.co_varnames}"
        yield from _described(value.co_consts, names, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.startswith("marine_atlas."):
            yield from _looked_up(vars(value), names, seen)
    elif hasattr(function := getattr(value, "__wrapped__", value), "__globals__"):
        yield f"{function.__qualname__}{value.options if isinstance(value, Kernel) else ''}"
        if id(function) not in seen:
            seen.add(id(function))
            names = tuple(_names_in(function.__code__))
            enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
            yield from _described((function.__code__, function.__defaults__, enclosed), names, seen)
            yield from _looked_up(function.__globals__, names, seen)
    else:
        yield f"{value!r}{getattr(value, '_fields', '')}"


def _looked_up(space: dict[str, Any], names: tuple[str, ...], seen: set[int]) -> Iterator[str]:
    return _described(tuple(space[name] for name in names if name in space), names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
