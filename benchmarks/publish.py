"""Write plain PPO's published files from its runs: python -m benchmarks.publish runs/v1

They are the suite's two rows, with sampled and with likeliest actions, and the learning curves.
"""

import argparse
import csv
from pathlib import Path

from agents.commands import evaluate
from agents.commands.suite.earlier import PUBLISHED, PUBLISHED_ROWS, published_curves
from agents.locating import seed_runs
from rotdoa_gym import suite_tasks
from rotdoa_gym.evaluation.records import RESULTS_FORMAT, write_csv
from rotdoa_gym.files import Json, read_record, write_record

SUITE = "v1"
RUN_KEYS = ("seed", "steps", "return_mean", "score")
CURVE_KEYS = ("return_mean", "sampled_return_mean")


def publish_row(runs: Path, name: str, flags: list[str]) -> None:
    out = runs / "scores" / name
    if evaluate.main(["--suite", SUITE, "--policy", str(runs), "--out", str(out), *flags]):
        raise SystemExit(2)
    record = read_record(out / "results.json", RESULTS_FORMAT)
    record.pop("warnings", None)  # They name the runs' folders.
    (row,) = record["results"]
    row["policy"] = name
    for task, scored in row["tasks"].items():
        record["tasks"][task].pop("sha256")  # They are of files that are not published.
        scored["runs"] = [{key: run[key] for key in RUN_KEYS} for run in scored["runs"]]
    write_record(PUBLISHED / SUITE / f"{name}.json", RESULTS_FORMAT, record)


def curve_rows(runs: Path) -> list[Json]:
    rows = []
    for task in suite_tasks(SUITE):
        for seed, folder in seed_runs(str(runs / task.name)).items():
            with open(Path(folder) / "curve.csv") as curve:
                for point in csv.DictReader(curve):
                    returns = {key: round(float(point[key]), 3) for key in CURVE_KEYS}
                    rows.append(
                        {"task": task.name, "seed": seed, "steps": point["steps"]} | returns
                    )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, help="the folder of train.py --suite v1 --plain")
    runs = parser.parse_args().runs
    (PUBLISHED / SUITE).mkdir(parents=True, exist_ok=True)
    for name, flags in zip(PUBLISHED_ROWS, (["--sample"], []), strict=True):
        publish_row(runs, name, flags)
    write_csv(published_curves(SUITE), curve_rows(runs))


if __name__ == "__main__":
    main()
