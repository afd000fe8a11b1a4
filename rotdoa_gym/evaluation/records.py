"""Result files: their format, the versions that they record, and CSV."""

import csv
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from rotdoa_gym import __version__
from rotdoa_gym.files import atomic_write, encodable

RESULTS_FORMAT = 1
_PACKAGES = ("gymnasium", "numpy", "numba", "scipy", "torch", "stable-baselines3", "sb3-contrib")


@cache
def versions() -> dict[str, str]:
    found = {"rotdoa": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def write_csv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    """Write rows as CSV, with the first row's keys as the header."""
    with atomic_write(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(row)
            writer.writerow(map(_as_text, row.values()))


def _as_text(value: object) -> object:
    """Quote text that a spreadsheet would run as a formula, such as a policy named "=…"."""
    if not isinstance(value, str):
        return value
    return "'" * value.startswith(tuple("=+-@\t\r")) + encodable(value)
