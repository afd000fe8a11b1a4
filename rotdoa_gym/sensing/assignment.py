"""The cheapest one-to-one pairing of two small sets, by the Hungarian method."""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Record, record_type, rule

MOST = 16
_EACH, _NUMBERS = (np.float64, MOST + 1), (np.int64, MOST + 1)  # The last is the search's root.
PAIRING = record_type(
    costs=(np.float64, (MOST, MOST)),  # [row, column], against 0 for leaving both unpaired
    row_of=_NUMBERS,  # For each column, or −1
    row_prices=_EACH,
    column_prices=_EACH,
    slack=_EACH,
    came_from=_NUMBERS,
    reached=(np.bool_, MOST + 1),
)


@rule
def _cost(work: Record, row: int, column: int, rows: int, columns: int) -> float:
    return min(work.costs[row, column], 0.0) if row < rows and column < columns else 0.0


@rule
def _add_row(work: Record, new_row: int, rows: int, columns: int) -> None:
    """Pair one more row, along the cheapest path that moves others aside."""
    size, column = max(rows, columns), MOST
    work.row_of[MOST], work.row_prices[new_row] = new_row, 0.0
    for each in range(size):
        work.slack[each], work.reached[each] = math.inf, False
    while work.row_of[column] >= 0:
        work.reached[column], row, least, nearest = True, work.row_of[column], math.inf, 0
        for each in range(size):
            if not work.reached[each]:
                price = work.row_prices[row] + work.column_prices[each]
                slack = _cost(work, row, each, rows, columns) - price
                if slack < work.slack[each]:
                    work.slack[each], work.came_from[each] = slack, column
                if work.slack[each] < least:
                    least, nearest = work.slack[each], each
        work.row_prices[new_row] += least
        for each in range(size):
            if work.reached[each]:
                work.row_prices[work.row_of[each]] += least
                work.column_prices[each] -= least
            else:
                work.slack[each] -= least
        column = nearest
    while column != MOST:
        work.row_of[column] = work.row_of[work.came_from[column]]
        column = work.came_from[column]


@rule
def assign(work: Record, rows: int, columns: int) -> None:
    """Fill `row_of` from the finite `costs`. Only a negative cost is worth pairing."""
    for column in range(max(rows, columns)):
        work.row_of[column], work.column_prices[column] = -1, 0.0
    for row in range(rows):
        _add_row(work, row, rows, columns)
    for column in range(columns):
        row = work.row_of[column]
        if row >= 0 and work.costs[row, column] >= 0:
            work.row_of[column] = -1
