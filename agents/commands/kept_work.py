"""Jobs whose results are kept in a folder, so that a repeated command goes on from them."""

import hashlib
import json
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from agents.commands.comparison import Comparison
from rotdoa_gym.evaluation.importing import forget_imports
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json, read_record, write_record

_PACKAGES = [Path(__file__).parents[2] / name for name in ("agents", "baselines", "rotdoa_gym")]


@dataclass(frozen=True)
class Job:
    """`work` takes a count of threads. Its result depends only on `record` and on our source.

    A job that runs a user's code is never kept, since nothing can tell which weights that loads.
    """

    work: Callable[[int], Json]
    comparison: Comparison
    record: Json
    runs_users_code: bool


def source_digest() -> str:
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _path_of(record: Json, folder: Path) -> Path:
    key = hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
    return folder / "points" / f"{key[:20]}.json"


def _do(threads: int, work: Callable[[int], Json]) -> Json:
    forget_imports()  # A worker outlives a command.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The command gave them when it checked the job.
        return work(threads)


def results_of(jobs: Sequence[Job], folder: Path, workers: Workers, unit: str) -> list[Json]:
    """Find each job's result, in `folder` or by doing it. `unit` is the plural of what a job is."""
    source = {"source_sha256": source_digest()}
    paths = [_path_of(job.record | source, folder) for job in jobs]
    (folder / "points").mkdir(exist_ok=True)
    results: dict[int, Json] = {}
    for index, job in enumerate(jobs):
        if not job.runs_users_code:
            with suppress(OSError, ValueError, KeyError):
                results[index] = read_record(paths[index], RESULTS_FORMAT)["result"]
    if results:
        done = f"{len(results)} finished {unit} of {len(jobs)}"
        print(f"Going on from {done} in {folder}.", file=sys.stderr)
        if any(job.runs_users_code for job in jobs):
            print("Your own code runs again, since it may have changed.", file=sys.stderr)
    todo = [index for index in range(len(jobs)) if index not in results]
    with Progress("playing", len(todo), unit) as progress:
        for comparison in {jobs[i].comparison.env: jobs[i].comparison for i in todo}.values():
            comparison.compile()  # Here, and not in every worker
        do = partial(_do, workers.threads_each(len(todo)))
        for place, result in workers.map(do, [jobs[index].work for index in todo]):
            index = todo[place]
            results[index] = result
            if not jobs[index].runs_users_code:
                kept = jobs[index].record | source | {"result": result}
                write_record(paths[index], RESULTS_FORMAT, kept)
            progress.update()
    return [results[index] for index in range(len(jobs))]
