"""Horner's rule with two derivatives, for several complex polynomials at once."""

from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import emit_complex_multiply_add
from rotdoa_gym.compiled.jit import LlvmObject, llvm_intrinsic

HORNER_ROWS = 4
# A polynomial's value, its first derivative, and half its second
Terms: TypeAlias = tuple[complex, complex, complex]
_RETURNED = types.UniTuple(types.UniTuple(types.complex128, 3), HORNER_ROWS)


def _emit_horner(
    context: LlvmObject, builder: LlvmObject, signature: LlvmObject, arguments: LlvmObject
) -> LlvmObject:
    """Emit `horner` with a row in each lane of a vector, which Numba's own code would not do."""
    kind, first_row = signature.args[0], arguments[1]
    array = context.make_array(kind)(context, builder, arguments[0])
    vector, index = ir.VectorType(ir.DoubleType(), HORNER_ROWS), first_row.type
    last_row, last = (builder.sub(n, index(1)) for n in cgutils.unpack_tuple(builder, array.shape))
    rows = [builder.add(first_row, index(offset)) for offset in range(HORNER_ROWS)]
    rows = [builder.select(builder.icmp_signed("<", row, last_row), row, last_row) for row in rows]

    def by_lane(values: list[LlvmObject]) -> list[LlvmObject]:
        """The real parts of these complex numbers as one vector, and the imaginary as another."""
        parts = [vector(None), vector(None)]
        for lane, value in enumerate(values):
            for part in (0, 1):
                number = builder.extract_value(value, part)
                parts[part] = builder.insert_element(parts[part], number, index(lane))
        return parts

    x, y = by_lane([arguments[2]] * HORNER_ROWS)
    terms = [[cgutils.alloca_once_value(builder, vector(None)) for _ in "ri"] for _ in range(3)]
    with cgutils.for_range(builder, builder.add(last, index(1))) as step:
        places = ([row, builder.sub(last, step.index)] for row in rows)
        pointers = (cgutils.get_item_pointer(context, builder, kind, array, at) for at in places)
        added = by_lane([builder.load(pointer) for pointer in pointers])
        for real, imag in terms:
            a, b = builder.load(real), builder.load(imag)
            products = emit_complex_multiply_add(builder, (a, b), (x, y), added)
            builder.store(products[0], real)
            builder.store(products[1], imag)
            added = [a, b]

    def term(pair: list[LlvmObject], lane: int) -> LlvmObject:
        parts = [builder.extract_element(builder.load(each), index(lane)) for each in pair]
        return cgutils.make_anonymous_struct(builder, parts)

    by_row = [[term(pair, lane) for pair in terms] for lane in range(HORNER_ROWS)]
    tuples = [context.make_tuple(builder, _RETURNED.dtype, each) for each in by_row]
    return context.make_tuple(builder, _RETURNED, tuples)


@llvm_intrinsic(_emit_horner, _RETURNED)
def horner(coefficients: Array, first_row: int, point: complex) -> tuple[Terms, ...]:
    """Evaluate `HORNER_ROWS` rows, each with its lowest power first. The last row pads them out."""
    rows = []
    for row in range(first_row, first_row + HORNER_ROWS):
        value = first = second = 0j
        for coefficient in coefficients[min(row, len(coefficients) - 1), ::-1]:
            second = second * point + first
            first = first * point + value
            value = value * point + coefficient
        rows.append((value, first, second))
    return tuple(rows)
