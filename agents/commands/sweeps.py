"""A comparison at each value of one or two arguments, kept point by point to be resumed."""

import sys
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import partial
from itertools import product
from pathlib import Path
from typing import Self

from agents.commands.common import read_assignments, spelt_argument
from agents.commands.comparison import Comparison
from agents.commands.kept_work import Job, results_of
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.statistics import Result, SweptValue
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json

MAX_POINTS = 1000


@dataclass(frozen=True)
class Sweep:
    """One argument's values: all numbers, or all texts as `--set` takes them."""

    argument: str
    values: tuple[SweptValue, ...]

    @classmethod
    def parse(cls, text: str, names: Sequence[str] = ()) -> Self:
        """Parse NAME=FIRST:LAST:STEP, with both ends included, or NAME=A,B,C."""
        name, _, spec = text.partition("=")
        is_range = ":" in spec and _as_number(spec.partition(":")[0]) is not None
        parts = [part.strip() for part in (spec.split(":") if is_range else _split_list(spec))]
        numbers = [number for part in parts if (number := _as_number(part)) is not None]
        is_malformed = is_range and not len(numbers) == len(parts) == 3
        if is_malformed or not all(parts) or not all(map(_fits_a_float, numbers)):
            raise InputError(f"--sweep takes NAME=FIRST:LAST:STEP or NAME=A,B,C, not {text!r}.")
        if is_range:
            numbers = _range(text, *numbers)
        elif len(numbers) < len(parts):
            return cls(spelt_argument(name, names), tuple(dict.fromkeys(parts)))
        values = (int(n) if n == n.to_integral_value() else float(n) for n in numbers)
        return cls(spelt_argument(name, names), tuple(dict.fromkeys(values)))

    def at(self, value: SweptValue, base: Comparison) -> Comparison:
        if self.argument in base.arguments:
            raise InputError(f"{self.argument} is in both --set and --sweep. Leave one out.")
        given = read_assignments("--sweep", [f"{self.argument}={value}"], [self.argument])[
            self.argument
        ]
        if self.argument == "array_shape" and isinstance(given, int | float):
            given = given, given
        return replace(base, arguments=base.arguments | {self.argument: given})

    def as_json(self) -> Json:
        return {"argument": self.argument, "values": self.values}


def _split_list(text: str) -> list[str]:
    """Split at each comma that is not inside brackets."""
    parts, depth = [""], 0
    for sign in text:
        depth += (sign in "([") - (sign in ")]")
        if sign == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += sign
    return parts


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


def parse_sweeps(texts: Sequence[str], names: Sequence[str] = ()) -> list[Sweep]:
    """Parse each --sweep. The first is the x axis, and any second gives a line for each value."""
    parsed = (Sweep.parse(text, names) for text in texts)
    sweeps = list({sweep.argument: sweep for sweep in parsed}.values())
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


def _play(point: Comparison, threads: int) -> Json:
    return {
        result.policy: result.as_json() | {"scored": result.scored}
        for result in point.run(threads)[0]
    }


def jobs_of(point: Comparison) -> list[Job]:
    """Check a point. Its policies that can be kept make one job, and any others a second."""
    checked = {name: point.check(name).values() for name in point.policies}
    is_users = {name: any(run.runs_users_code for run in runs) for name, runs in checked.items()}
    jobs = []
    for runs_users_code in set(is_users.values()):
        names = tuple(name for name in point.policies if is_users[name] == runs_users_code)
        part = replace(point, policies=names)
        record = part.record(run for name in names for run in checked[name]) | {"policies": names}
        jobs.append(Job(partial(_play, part), part, record, runs_users_code))
    return jobs


def run_sweep(
    sweeps: Sequence[Sweep],
    policies: Sequence[str],
    jobs: Sequence[Sequence[Job]],
    folder: Path,
    workers: Workers,
) -> list[Result]:
    """Compute a result for each value and policy. `jobs` has those of each point."""
    found = iter(results_of([job for point in jobs for job in point], folder, workers, "points"))
    results = []
    for values, point in zip(_grid(sweeps), jobs, strict=True):
        stored = ChainMap(*(next(found) for _ in point))
        results += [replace(Result.from_json(stored[name]), values=values) for name in policies]
    return results
