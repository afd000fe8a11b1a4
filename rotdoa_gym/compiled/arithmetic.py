"""Small operations that Numba would compile to more instructions than they need."""

import math

import numpy as np
from numba import types
from numba.core import cgutils

from rotdoa_gym.compiled.jit import LlvmObject, jitable, llvm_intrinsic


def emit_multiply_add(
    builder: LlvmObject, total: LlvmObject, a: LlvmObject, b: LlvmObject
) -> LlvmObject:
    """Emit LLVM for total + a·b, as a fused multiply-add where the processor has one."""
    return builder.fadd(total, builder.fmul(a, b, flags=["contract"]), flags=["contract"])


def emit_complex_multiply_add(
    builder: LlvmObject, a: LlvmObject, b: LlvmObject, c: LlvmObject
) -> tuple[LlvmObject, LlvmObject]:
    """Emit LLVM for the complex a·b + c. Each is a pair, of its real and imaginary parts."""
    real = emit_multiply_add(builder, c[0], a[0], b[0])
    imaginary = emit_multiply_add(builder, c[1], a[0], b[1])
    real = emit_multiply_add(builder, real, builder.fneg(a[1]), b[1])
    return real, emit_multiply_add(builder, imaginary, a[1], b[0])


def _emit_scalar_multiply_add(
    context: LlvmObject, builder: LlvmObject, signature: LlvmObject, values: LlvmObject
) -> LlvmObject:
    pairs = (cgutils.unpack_tuple(builder, value, 2) for value in values)
    return cgutils.make_anonymous_struct(builder, emit_complex_multiply_add(builder, *pairs))


@llvm_intrinsic(_emit_scalar_multiply_add, types.complex128)
def multiply_add(a: complex, b: complex, c: complex) -> complex:
    """The complex a·b + c, which is a step of Horner's rule, in four instructions and not eight."""
    return a * b + c


@jitable
def scaled(value: complex, factor: float) -> complex:
    """A complex number times a real one, which Numba would first make complex."""
    return complex(value.real * factor, value.imag * factor)


@jitable
def fast_asinh(x: float) -> float:
    """asinh(x) to nine digits, which is plenty for a float32, in half the time."""
    return x if abs(x) < 1e-5 else math.copysign(math.log(abs(x) + math.sqrt(x * x + 1)), x)


@jitable
def unsigned_range(first: int, end: int) -> range:
    """range(first, end) with unsigned indices, so that a loop over it can be vectorised."""
    return range(np.uint64(first), np.uint64(end))


@jitable
def expm1j(angle: float) -> complex:
    """exp(−j·angle) − 1, without cancellation."""
    half_sine = math.sin(angle / 2)
    return complex(-2 * half_sine * half_sine, -math.sin(angle))
