"""What Numba would spell at greater length than the processor needs."""

import math

import numpy as np
from numba import types

from rotdoa_gym.compiled.jit import Lowered, rule, written_as


def plus_product(builder: Lowered, total: Lowered, a: Lowered, b: Lowered) -> Lowered:
    """In LLVM, total + a·b as one instruction where there is one."""
    return builder.fadd(total, builder.fmul(a, b, flags=["contract"]), flags=["contract"])


def _emit_horner(
    context: Lowered, builder: Lowered, signature: Lowered, values: Lowered
) -> Lowered:
    a, b, c = (context.make_complex(builder, types.complex128, value) for value in values)
    real = plus_product(builder, c.real, a.real, b.real)
    imaginary = plus_product(builder, c.imag, a.real, b.imag)
    c.real = plus_product(builder, real, builder.fneg(a.imag), b.imag)
    c.imag = plus_product(builder, imaginary, a.imag, b.real)
    return c._getvalue()


@written_as(_emit_horner, types.complex128)
def horner(a: complex, b: complex, c: complex) -> complex:
    """a·b + c, in four instructions and not eight."""
    return a * b + c


@rule
def rough_asinh(x: float) -> float:
    """Good to nine digits, which is plenty for a float32, in half the time."""
    return x if abs(x) < 1e-5 else math.copysign(math.log(abs(x) + math.sqrt(x * x + 1)), x)


@rule
def indices(first: int, end: int) -> range:
    """A range that is known not to be negative, so that a loop over it can use vectors."""
    return range(np.uint64(first), np.uint64(end))
