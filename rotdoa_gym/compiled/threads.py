"""Sharing one step between threads.

A step lasts milliseconds, and a core that has gone to sleep can take as long to get its thread
back, above all in a virtual machine. So, as in OpenMP, a thread spins briefly before it sleeps.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
from numba import config, types

from rotdoa_gym.compiled.jit import Array, Lowered, lean_kernel, written_as

_SPINS = 0 if config.DISABLE_JIT else 5_000_000  # About two milliseconds


def _emit_load(context: Lowered, builder: Lowered, signature: Lowered, values: Lowered) -> Lowered:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.load_atomic(data, "acquire", 8)


@written_as(_emit_load, types.int64)
def _fresh_value(counter: Array) -> int:
    """`counter[0]`, read anew each time, which a compiled plain read in a loop would not be."""
    return counter[0]


@lean_kernel
def _spin_until(counter: Array, value: int) -> None:
    for _ in range(_SPINS):
        if _fresh_value(counter) >= value:
            return


class _Helper:
    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "rotdoa")
        self._given, self._done = np.zeros(1, np.int64), np.zeros(1, np.int64)

    def start(self, work: Callable[[], None]) -> Callable[[], None]:
        """Begin `work`, and return the function that waits for it."""
        number = int(self._given[0]) + 1
        job = self._pool.submit(work)
        self._pool.submit(self._linger, number)
        self._given[0] = number

        def wait() -> None:
            _spin_until(self._done, number)
            job.result()

        return wait

    def _linger(self, number: int) -> None:
        self._done[0] = number
        _spin_until(self._given, number + 1)


@cache
def _helper(process_id: int, index: int) -> _Helper:
    """Keyed by process, because a forked child inherits a pool without its thread."""
    return _Helper()


def run_together(shares: Sequence[Callable[[], None]]) -> None:
    """Run the first share on this thread and each other on a helper, and wait for all."""
    waits = [_helper(os.getpid(), index).start(work) for index, work in enumerate(shares[1:])]
    try:
        shares[0]()
    finally:
        for wait in waits:
            wait()
