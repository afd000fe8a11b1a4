"""A comparison at each value of one argument, kept point by point so that it can be resumed."""

import hashlib
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, Self

from tqdm import tqdm

from agents.comparison import Comparison, results_of
from rotdoa_gym.evaluation.records import RESULTS_FORMAT, read_record, write_record
from rotdoa_gym.evaluation.workers import Workers

MAX_POINTS = 1000


@dataclass(frozen=True)
class Sweep:
    argument: str
    values: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """NAME=FIRST:LAST:STEP, with both ends included, or NAME=A,B,C."""
        name, _, spec = text.partition("=")
        try:
            numbers = [Decimal(part) for part in spec.split(":" if ":" in spec else ",")]
        except InvalidOperation:
            numbers = []
        if (
            not numbers
            or not all(n.is_finite() for n in numbers)
            or (":" in spec and len(numbers) != 3)
        ):
            raise ValueError(f"--sweep takes NAME=FIRST:LAST:STEP or NAME=A,B,C, not {text!r}.")
        count = len(numbers)
        if ":" in spec:
            first, last, step = numbers
            if not step or (last - first) / step < 0:
                raise ValueError(
                    f"--sweep {text} has no points: the step must lead from {first} to {last}."
                )
            count = int((last - first) / step) + 1
            numbers = [first + index * step for index in range(min(count, MAX_POINTS))]
        if count > MAX_POINTS:
            raise ValueError(f"--sweep {text} has {count} points, past the limit of {MAX_POINTS}.")
        values = (int(n) if n == n.to_integral_value() else float(n) for n in numbers)
        return cls(name.strip().lower(), tuple(dict.fromkeys(values)))

    def points(self, base: Comparison) -> list[Comparison]:
        if self.argument in base.arguments:
            raise ValueError(f"{self.argument} is in both --set and --sweep. Leave one out.")
        square = self.argument == "array_shape"
        return [
            replace(
                base,
                arguments=base.arguments | {self.argument: (value, value) if square else value},
            )
            for value in self.values
        ]


def point_paths(points: Sequence[Comparison], folder: Path) -> list[Path]:
    """Where each point is kept. The name changes with anything that its results depend on."""
    keys = (json.dumps([point.record(), point.policies], sort_keys=True) for point in points)
    return [
        folder / "points" / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.json" for key in keys
    ]


def _kept(path: Path) -> list[dict[str, Any]] | None:
    try:
        return list(read_record(path, RESULTS_FORMAT)["results"])
    except (OSError, ValueError, KeyError):
        return None


def run_sweep(
    sweep: Sweep, base: Comparison, folder: Path, workers: Workers
) -> list[dict[str, Any]]:
    """One result for each value and policy."""
    points = sweep.points(base)
    paths = point_paths(points, folder)
    paths[0].parent.mkdir(exist_ok=True)
    todo = [index for index, path in enumerate(paths) if _kept(path) is None]
    if done := len(points) - len(todo):
        print(
            f"Going on from {done} finished points of {len(points)} in {folder}.", file=sys.stderr
        )
    finished = workers.map(results_of, [points[index] for index in todo])
    for place, results in tqdm(
        finished, sweep.argument, len(points), initial=done, unit="point", leave=False
    ):
        record = points[todo[place]].record() | {"results": results}
        write_record(paths[todo[place]], RESULTS_FORMAT, record)
    return [
        {"value": value, **result}
        for value, path in zip(sweep.values, paths, strict=True)
        for result in read_record(path, RESULTS_FORMAT)["results"]
    ]
