"""How plain Python functions become machine code."""

from collections.abc import Callable
from functools import wraps
from types import FunctionType
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.extending import lower_builtin, overload, type_callable

from rotdoa_gym.compiled.cache import KernelCache, note_compiling
from rotdoa_gym.compiled.pipeline import HelperCompiler, KernelCompiler

# A Numba type or an LLVM value, inside an intrinsic. Neither library has annotations.
LlvmObject: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., object])

# No fastmath: with it, freshly compiled and cached code differ in the last digit.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def jitable(function: Function) -> Function:
    """Leave `function` as plain Python, and let kernels compile it into themselves."""
    _overload(function, lambda *kinds: function)
    return function


def by_field(name: str, present: Function, absent: Function) -> Function:
    """Make a `jitable` of two, which calls `present` if its first argument has the field `name`.

    The argument is a record, whose type decides, so a kernel compiles only one of the two.
    """

    @wraps(absent)
    def either(record: np.void, *arguments: object) -> object:
        chosen = present if name in (record.dtype.names or ()) else absent
        return chosen(record, *arguments)

    _overload(either, lambda record, *kinds: present if name in record.fields else absent)
    return cast(Function, either)


def _overload(function: Callable[..., object], choose: Callable[..., object]) -> None:
    """Where a kernel calls `function`, compile what `choose` gives for the arguments' types."""

    @overload(function, jit_options=_OPTIONS | {"pipeline_class": HelperCompiler}, strict=False)
    def implementation(*args, **kwargs):  # type: ignore[no-untyped-def]
        chosen = choose(*args)
        note_compiling(cast(FunctionType, chosen))
        return chosen


def kernel(function: Function) -> Function:
    """Compile `function` at its first call from Python, and keep it. It runs without the GIL."""
    return _compile(function)


def no_alloc_kernel(function: Function) -> Function:
    """A `kernel` that allocates no arrays. With no reference counts it is faster."""
    return _compile(function, _nrt=False)


def machine_code(compiled: Function, *arguments: object) -> Function:
    """A kernel's code for arguments of exactly these types, which it then never checks again.

    For a task's many arrays, that check takes a third as long as a dwell.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    signature = tuple(numba.typeof(each) for each in arguments)
    return cast(Function, cast(Dispatcher, compiled).compile(signature))


def llvm_intrinsic(
    emit: Callable[..., LlvmObject], returns: LlvmObject
) -> Callable[[Function], Function]:
    """Replace a function, in compiled code, by the LLVM instructions that `emit` builds."""

    def decorate(function: Function) -> Function:
        type_callable(function)(lambda _: wraps(function)(lambda *kinds: returns))

        @lower_builtin(function, numba.types.VarArg(numba.types.Any))  # type: ignore[untyped-decorator]
        def lower(*arguments: LlvmObject) -> LlvmObject:
            note_compiling(cast(FunctionType, emit))
            return emit(*arguments)

        vars(function)["llvm_emitter"] = emit, returns  # For the cache's fingerprint
        return function

    return decorate


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:  # Machine code overflows and divides by zero in silence.
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS, **options)(
        function
    )
    compiled._cache = KernelCache(cast(FunctionType, function), _OPTIONS | options)
    return cast(Function, compiled)
