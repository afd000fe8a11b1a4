"""This code's speed against an earlier commit's: python -m benchmarks.against COMMIT

Both run in processes of their own and are timed in turns. Each figure is the median of the ratios.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from rotdoa_gym.evaluation.tables import markdown

# For each line that it reads, one episode of PRI-IGSS on every lane, and its time for a step.
WORKER = """
import sys, time, gymnasium as gym, rotdoa_gym, baselines
side, lanes = map(int, sys.argv[1:])
env = gym.make_vec("RotDOA-v0", lanes, array_shape=(side, side))
policy = baselines.make_policy("pri-igss", env)
for seed in sys.stdin:
    began_s = time.process_time()
    observations, _ = env.reset(seed=int(seed))
    for _ in range(41):
        observations = env.step(policy.predict(observations)[0])[0]
    print((time.process_time() - began_s) / 42 / lanes, flush=True)
"""
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def in_turns(
    label: str, trees: list[Path], timed: Callable[[Path, int], float], rounds: int
) -> list[str]:
    pairs = [[timed(tree, seed) for tree in trees] for seed in range(rounds)]
    ratio = statistics.median(old / new for old, new in pairs)
    times_s = map(statistics.median, zip(*pairs, strict=True))
    row = [
        label,
        *(f"{s:.1f} s" if s > 1 else f"{s * 1e6:,.0f} µs" for s in times_s),
        f"{ratio:.2f}",
    ]
    print(*row, sep=", ", file=sys.stderr, flush=True)
    return row


def steps(trees: list[Path], side: int, lanes: int, rounds: int) -> list[str]:
    command, pipes = [sys.executable, "-c", WORKER, str(side), str(lanes)], subprocess.PIPE
    workers = {
        tree: subprocess.Popen(
            command, cwd=tree, env=os.environ | ONE_THREAD, stdin=pipes, stdout=pipes, text=True
        )
        for tree in trees
    }

    def timed(tree: Path, seed: int) -> float:
        print(seed, file=workers[tree].stdin, flush=True)
        return float(workers[tree].stdout.readline())

    for tree in trees:
        timed(tree, 0)  # To compile
    row = in_turns(f"A step on {side}×{side}, {lanes} lanes", trees, timed, rounds)
    for worker in workers.values():
        worker.communicate()
    return row


def evaluate_s(tree: Path, words: list[str], **variables: str) -> float:
    began_s, command = time.perf_counter(), [sys.executable, "evaluate.py", *words]
    subprocess.run(command, cwd=tree, env=os.environ | variables, check=True, capture_output=True)
    return time.perf_counter() - began_s


def compiling_s(tree: Path, _: int) -> float:
    with tempfile.TemporaryDirectory() as cache:
        cold_s, warm_s = (
            evaluate_s(tree, ["--episodes", "4"], NUMBA_CACHE_DIR=cache) for _ in "cw"
        )
    return cold_s - warm_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--paper-episodes", default="2000", help="0 leaves out the commands")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.commit])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        trees = [Path(folder), Path.cwd()]
        rows = [steps(trees, *case) for case in ((7, 256, 21), (16, 8, 11), (32, 1, 3))]
        if int(options.paper_episodes):
            paper = ["--paper", "--episodes", options.paper_episodes, "--out", f"{folder}/paper"]
            rows.append(in_turns("Compiling, for `evaluate.py`", trees, compiling_s, 3))
            rows.append(in_turns("`--paper`", trees, lambda tree, _: evaluate_s(tree, paper), 1))
    print(markdown(["measure", options.commit, "this code", "times as fast"], rows))


if __name__ == "__main__":
    main()
