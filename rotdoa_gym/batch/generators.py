"""Random numbers for a batch of lanes, each from a stream of its own."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array

# `shuffle` works in place, and the other three return no numbers.
_METHODS = {name for name in dir(np.random.Generator) if not name.startswith("_")}
_METHODS -= {"shuffle", "spawn", "bit_generator", "bytes"}


class LaneGenerators:
    """NumPy's `Generator` methods, with one more axis in front: a row for each lane.

    `rng.normal(size=(3, 2))` has shape (lanes, 3, 2), and `rng.uniform(0, 360)` shape (lanes,).
    Every lane gets the same arguments, so scale a result afterwards to give each lane its own
    spread. `len(rng)` is the count of lanes, and `rng[mask]` draws for some of them alone.

    Args:
        generators: A NumPy `Generator` for each lane.
    """

    def __init__(self, generators: Sequence[np.random.Generator]):
        self._generators = generators

    def __len__(self) -> int:
        return len(self._generators)

    def __getitem__(self, lanes: ArrayLike | slice) -> "LaneGenerators":
        chosen = np.atleast_1d(np.arange(len(self))[lanes])  # type: ignore[index]
        return LaneGenerators([self._generators[lane] for lane in chosen.tolist()])

    def __getattr__(self, name: str) -> Callable[..., Array]:
        if name not in _METHODS:
            raise AttributeError(
                f"rng has no {name!r}. {checks.suggestion(name, sorted(_METHODS))}"
            )
        method = getattr(np.random.Generator, name)

        def draw(*arguments: object, **options: object) -> Array:
            if not self._generators:  # One draw gives the shape of a row.
                return np.array([method(np.random.default_rng(0), *arguments, **options)])[:0]
            return np.array([method(each, *arguments, **options) for each in self._generators])

        return draw
