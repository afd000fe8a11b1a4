"""Independent jobs on local cores or a Dask cluster, through joblib."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Self, TypeVar

import joblib

from rotdoa_gym import checks
from rotdoa_gym.extras import require_extra

_CONNECT_S = 5
Item = TypeVar("Item")
Returned = TypeVar("Returned")


def _numbered(
    work: Callable[[Item], Returned], index: int, item: Item, folder: str
) -> tuple[int, Returned]:
    if os.path.isdir(folder):  # So that relative paths mean to a worker what they mean to the user
        os.chdir(folder)
    return index, work(item)


class Workers:
    """A pool of workers. Entering it connects to any scheduler, so a wrong address fails early."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None):
        self._cores = (
            joblib.cpu_count() if jobs in (None, -1) else checks.integer("jobs", jobs, 1, 1024)
        )
        self._scheduler, self._stack = scheduler, ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            require_extra("dask", "`scheduler`")
            from distributed import Client

            try:
                client = self._stack.enter_context(Client(self._scheduler, timeout=_CONNECT_S))
                client.wait_for_workers(1, timeout=2 * _CONNECT_S)
            except (OSError, ValueError) as error:
                self._stack.close()
                raise OSError(
                    f"Cannot use the Dask scheduler at {self._scheduler!r}: {error}"
                ) from None
            self._stack.enter_context(joblib.parallel_config(backend="dask", client=client))
        return self

    def __exit__(self, *failure: object) -> None:
        self._stack.close()

    def threads_each(self, jobs: int) -> int:
        """How many threads each of so many jobs may use."""
        return 1 if self._scheduler else max(self._cores // max(jobs, 1), 1)

    def map(
        self, work: Callable[[Item], Returned], items: Sequence[Item]
    ) -> Iterator[tuple[int, Returned]]:
        """Yield (index, work(item)) for every item, in the order in which they finish."""
        jobs = -1 if self._scheduler else max(min(self._cores, len(items)), 1)
        parallel = joblib.Parallel(jobs, batch_size=1, return_as="generator_unordered")
        return parallel(
            joblib.delayed(_numbered)(work, index, item, os.getcwd())
            for index, item in enumerate(items)
        )
