"""Has Numba compile a kernel with no more work than is needed, or loads it from the cache."""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

import numba
from numba.core import codegen, serialize
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.types.functions import BaseFunction

from marine_atlas.compiling import cache
from marine_atlas.compiling.signatures import as_data

# `_Library` reaches into Numba, so other versions compile in their own, slower way.
_KNOWN_VERSIONS = ("0.68.",)
# `_Dispatcher` does so less, but a later Numba than this may have moved what it needs.
_NEWEST_KNOWN = (0, 68)
_IDLE_PASSES = ("inline_closure_likes", "inline_overloads", "nopython_rewrites")
_PYTHON_WRAPPER = "_ZN7cpython"
# Only compiling needs it, and importing it is what puts it to use.
_LOWERING = "marine_atlas.compiling.lowering"

# Each kernel and signature that Python has called in this process, in order.
used: list[tuple[str, list[Any]]] = []


def for_python(kernel: cache.Compilable) -> Any:
    if numba.config.DISABLE_JIT:
        return kernel.function
    return _Dispatcher(kernel) if _is_known() else _by_public_means(kernel)


def _is_known() -> bool:
    return tuple(map(int, numba.__version__.split(".")[:2])) <= _NEWEST_KNOWN


def _by_public_means(kernel: cache.Compilable) -> Any:
    import_module(_LOWERING)
    try:
        return numba.jit(cache=True, **_options(kernel))(kernel.function)
    except RuntimeError:  # nowhere to keep a cache, as in a read-only container
        return numba.jit(**_options(kernel))(kernel.function)


def for_kernels(kernel: cache.Compilable) -> Any:
    """Its code becomes part of its caller's, so it needs no wrapper and no cache."""
    options = _options(kernel) | {"pipeline_class": _Compiler if _is_known() else Compiler}
    return numba.jit(no_cpython_wrapper=True, **options)(kernel.function)


def _options(kernel: cache.Compilable) -> dict[str, Any]:
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # To count the references to arrays takes time to compile, and is of no use where none is made.
    options["_nrt"] = kernel.makes_arrays or not _is_known()
    return options | {k: set(v) if k == "fastmath" else v for k, v in kernel.options.items()}


class _Compiler(Compiler):  # type: ignore[misc]
    """Without the passes for closures and array expressions, which no kernel has."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [own for own in pipeline.passes if own[0].name() not in _IDLE_PASSES]
        return [pipeline]


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, kernel: cache.Compilable) -> None:
        super().__init__(kernel.function, {}, _options(kernel), _Compiler)
        self._kernel = kernel

    def compile(self, sig: tuple[Any, ...]) -> Any:
        """Numba calls this for each new set of argument types."""
        signature = [*map(as_data, sig)]
        used.append((self._kernel.name, signature))
        name = cache.file_name(self._kernel, signature)
        if not self._load(sig, name):
            with cache.turn_at(name):
                if not self._load(sig, name):
                    self.compile_and_keep(sig, name)
        return self.overloads[sig].entry_point

    def compile_and_keep(self, sig: tuple[Any, ...], name: str) -> None:
        import_module(_LOWERING)
        with global_compiler_lock, _sparing(self.targetctx.codegen(), self._kernel.uses_lanes):
            super().compile(sig)
            result = self.overloads[sig]
            # An address in this process means nothing in another.
            if not result.library.has_dynamic_globals:
                cache.keep(name, serialize.dumps(result._reduce()))

    def _load(self, sig: tuple[Any, ...], name: str) -> bool:
        """Numba's own cache would first import all that it can compile, in a third of a second."""
        with global_compiler_lock:
            if sig not in self.overloads and (path := cache.found(name)):
                rtsys.initialize(self.targetctx)
                # A file that was cut short is compiled again.
                with suppress(OSError, EOFError, pickle.UnpicklingError):
                    stored = pickle.loads(path.read_bytes())
                    self.add_overload(CompileResult._rebuild(self.targetctx, *stored))
            return sig in self.overloads


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Numba optimises every function three times, and makes machine code of each.

    This does so once, and only for those that Python calls.
    """

    @property
    def _is_called_by_python(self) -> bool:
        return any(own.name.startswith(_PYTHON_WRAPPER) for own in self._final_module.functions)

    def add_ir_module(self, module: Any) -> None:
        # The wrapper only unpacks the arguments, and yet is a third of the code.
        for function in module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self._is_called_by_python:
            # Where the vectors are written out, further optimising only takes time.
            effort = {"opt": 1, "loop_vectorize": False} if self._codegen.has_lanes else {"opt": 2}
            passes, builder = self._codegen._module_pass_manager(**effort)
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._is_called_by_python:
            super()._finalize_final_module()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """Numba asks thousands of times which form of an operator fits, and words each refusal anew."""
    answers: dict[Any, Any] = {}

    def recall(function: Any, context: Any, kinds: Any, named: Any) -> Any:
        key = function, *kinds, *dict(named).items()
        if key not in answers:
            try:
                answers[key] = resolve(function, context, kinds, named)
            except TypingError as refusal:
                answers[key] = str(refusal)
        if isinstance(answers[key], str):
            raise TypingError(answers[key], highlighting=False)
        return answers[key]

    return recall


@contextmanager
def _sparing(generator: Any, has_lanes: bool) -> Iterator[None]:
    """For our kernels alone: the user's own Numba functions are compiled as ever."""
    with ExitStack() as stack:
        if gc.isenabled():
            # The compiler makes millions of objects, and each search for garbage visits them all.
            gc.disable()
            stack.callback(gc.enable)
        # Numba's memory manager is called by address, so it does need machine code of its own.
        rtsys.initialize(CPUDispatcher.targetdescr.target_context)
        if numba.__version__.startswith(_KNOWN_VERSIONS):
            set_env = generator.set_env

            def set_env_if_emitted(name: str, env: Any) -> None:
                if generator._engine.get_global_value_address(name):
                    set_env(name, env)

            changes = {
                "_library_class": _Library,
                "set_env": set_env_if_emitted,
                "has_lanes": has_lanes,
            }
            for key, own in changes.items():
                setattr(generator, key, own)
                stack.callback(delattr, generator, key)
            kind: Any = BaseFunction
            stack.callback(setattr, kind, "get_call_type", kind.get_call_type)
            kind.get_call_type = _remembering(kind.get_call_type)
        yield
