"""A comparison at each value of one or two arguments, kept point by point to be resumed."""

import hashlib
import json
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from itertools import product
from pathlib import Path
from typing import Self

from agents.commands.common import read_assignments
from agents.commands.comparison import Comparison, results_of
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.evaluation.statistics import Result, SweptValue
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json, read_record, write_record

MAX_POINTS = 1000
_OUTER_COMMA = r",(?![^()\[\]]*[)\]])"  # One that is not inside brackets


@dataclass(frozen=True)
class Sweep:
    """One argument's values: all numbers, or all texts as `--set` takes them."""

    argument: str
    values: tuple[SweptValue, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Parse NAME=FIRST:LAST:STEP, with both ends included, or NAME=A,B,C."""
        name, _, spec = text.partition("=")
        is_range = ":" in spec and _as_number(spec.partition(":")[0]) is not None
        parts = [part.strip() for part in re.split(":" if is_range else _OUTER_COMMA, spec)]
        numbers = [number for part in parts if (number := _as_number(part)) is not None]
        is_malformed = is_range and not len(numbers) == len(parts) == 3
        if is_malformed or not all(parts) or not all(map(_fits_a_float, numbers)):
            raise InputError(f"--sweep takes NAME=FIRST:LAST:STEP or NAME=A,B,C, not {text!r}.")
        if is_range:
            numbers = _range(text, *numbers)
        elif len(numbers) < len(parts):
            return cls(name.strip().lower(), tuple(dict.fromkeys(parts)))
        values = (int(n) if n == n.to_integral_value() else float(n) for n in numbers)
        return cls(name.strip().lower(), tuple(dict.fromkeys(values)))

    def at(self, value: SweptValue, base: Comparison) -> Comparison:
        if self.argument in base.arguments:
            raise InputError(f"{self.argument} is in both --set and --sweep. Leave one out.")
        given = read_assignments("--sweep", [f"{self.argument}={value}"])[self.argument]
        if self.argument == "array_shape" and isinstance(given, int | float):
            given = given, given
        return replace(base, arguments=base.arguments | {self.argument: given})

    def as_json(self) -> Json:
        return {"argument": self.argument, "values": self.values}


def _as_number(text: str) -> Decimal | None:
    try:
        return Decimal(text)
    except InvalidOperation:
        return None


def _fits_a_float(number: Decimal) -> bool:
    return number.is_finite() and abs(number.adjusted()) < sys.float_info.max_10_exp


def _range(text: str, first: Decimal, last: Decimal, step: Decimal) -> list[Decimal]:
    if not step or (last - first) / step < 0:
        raise InputError(
            f"--sweep {text} has no points: the step must lead from {first} to {last}."
        )
    count = int((last - first) / step) + 1
    _require_few_points(text, count)
    return [first + index * step for index in range(count)]


def _require_few_points(text: str, count: int) -> None:
    if count > MAX_POINTS:
        shown = f"{Decimal(count):.9g}"
        raise InputError(f"--sweep {text} has {shown} points, past the limit of {MAX_POINTS}.")


def parse_sweeps(texts: Sequence[str]) -> list[Sweep]:
    """Parse each --sweep. The first is the x axis, and any second gives a line for each value."""
    sweeps = list({sweep.argument: sweep for sweep in map(Sweep.parse, texts)}.values())
    if len(sweeps) > 2:
        raise InputError("--sweep can be given twice at most: for the x axis, and for the lines.")
    _require_few_points(" and ".join(texts), len(_grid(sweeps)))
    return sweeps


def _grid(sweeps: Sequence[Sweep]) -> list[tuple[SweptValue, ...]]:
    return list(product(*(sweep.values for sweep in sweeps)))


def points_of(sweeps: Sequence[Sweep], base: Comparison) -> list[Comparison]:
    """The comparison at each combination of the values. With no sweeps, it is `base` alone."""
    points = [base]
    for sweep in sweeps:
        points = [sweep.at(value, point) for point in points for value in sweep.values]
    return points


def point_path(record: Json, policies: Sequence[str], folder: Path) -> Path:
    """Where a point is kept. The name changes with anything that its results depend on."""
    key = json.dumps([record, policies], sort_keys=True)
    return folder / "points" / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.json"


def _cached_results(path: Path, point: Comparison) -> dict[str, Result]:
    """Read a point's stored results, but for users' own code, which may load other weights now."""
    try:
        results = list(map(Result.from_json, read_record(path, RESULTS_FORMAT)["results"]))
    except (OSError, ValueError, KeyError):
        return {}
    return {result.policy: result for result in results if not point.runs_users_code(result.policy)}


def _print_resume_notice(done: int, points: int, folder: Path, base: Comparison) -> None:
    print(f"Going on from {done} finished points of {points} in {folder}.", file=sys.stderr)
    for name in filter(base.runs_users_code, base.policies):
        print(f"{name} runs again at every point, since it may have changed.", file=sys.stderr)


def run_sweep(
    sweeps: Sequence[Sweep],
    base: Comparison,
    records: Sequence[Json],
    folder: Path,
    workers: Workers,
) -> list[Result]:
    """Compute a result for each value and policy. `records` are those of the sweep's points."""
    points = points_of(sweeps, base)
    paths = [point_path(record, base.policies, folder) for record in records]
    paths[0].parent.mkdir(exist_ok=True)
    cached = [_cached_results(path, point) for path, point in zip(paths, points, strict=True)]
    if done := sum(map(bool, cached)):
        _print_resume_notice(done, len(points), folder, base)
    wanted = [tuple(name for name in base.policies if name not in each) for each in cached]
    todo = [index for index, names in enumerate(wanted) if names]
    jobs = [replace(points[index], policies=wanted[index]) for index in todo]
    with Progress(sweeps[0].argument, len(jobs), "points") as progress:
        if jobs:
            jobs[0].compile()  # Here, and not in every worker
        for place, results in workers.map(results_of, jobs):
            index = todo[place]
            cached[index] |= {result.policy: result for result in results}
            stored = [cached[index][name].as_json() for name in base.policies]
            write_record(paths[index], RESULTS_FORMAT, records[index] | {"results": stored})
            progress.update()
    return [
        replace(results[name], values=values)
        for values, results in zip(_grid(sweeps), cached, strict=True)
        for name in base.policies
    ]
