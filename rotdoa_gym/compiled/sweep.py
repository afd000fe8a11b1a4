"""The sweep operator, which solves and inverts small positive definite systems."""

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.arithmetic import unsigned_range
from rotdoa_gym.compiled.jit import jitable


@jitable
def sweep(matrix: Array, pivots: int, rows: int, columns: int, least_pivot: float) -> None:
    """Sweep [[P, Q], [R, S]] on its positive definite block P, in place.

    The result is [[P⁻¹, P⁻¹·Q], [−R·P⁻¹, S − R·P⁻¹·Q]]. A pivot that rounding has brought under
    `least_pivot` is raised to that.
    """
    for k in range(pivots):
        pivot_row = matrix[k]
        scale = 1 / max(pivot_row[k], least_pivot)
        pivot_row[k] = 1.0
        for j in unsigned_range(0, columns):
            pivot_row[j] *= scale
        for i in range(rows):
            if i != k:
                row = matrix[i]
                factor = row[k]
                row[k] = 0.0
                for j in unsigned_range(0, columns):
                    row[j] -= factor * pivot_row[j]
