"""This code's speed against earlier commits': python -m benchmarks.against COMMIT [COMMIT ...]

Each runs in a process of its own, and they are timed in turns on the same whole episodes. The last
column is the median ratio to whichever commit is fastest. With --training, each also makes a whole
run of the suite's plain PPO on those tasks. They run at once, so each needs a core.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import TextIO, cast

from rotdoa_gym.evaluation.tables import markdown

# For each line that it reads, it steps until every lane has ended an episode, and prints the time
# of one lane's step. "estimating" turns once, and then estimates at every other step.
WORKER = """
import sys, time, gymnasium as gym, numpy as np, rotdoa_gym, baselines
from rotdoa_gym import Action
script = [Action.ALIGN, *[Action.STAY, Action.ESTIMATE] * 20, Action.STOP]
for line in sys.stdin:
    env_id, name, *numbers = line.split()
    side, lanes, seed = map(int, numbers)
    env = gym.make_vec(env_id, lanes, array_shape=(side, side))
    policy = None if name == "estimating" else baselines.make_policy(name, env)
    began_s, steps, ended = time.process_time(), 0, np.zeros(lanes, bool)
    observations, _ = env.reset(seed=seed)
    while not ended.all():
        actions = policy.predict(observations)[0] if policy else np.full(lanes, script[steps])
        observations, _, terminated, truncated, _ = env.step(actions)
        steps, ended = steps + 1, ended | terminated | truncated
    print((time.process_time() - began_s) / steps / lanes, flush=True)
"""
FIRST_STEP = """
import time
began_s = time.perf_counter()
import sys, gymnasium as gym, rotdoa_gym
env = gym.make(sys.argv[1])
env.reset(seed=0)
env.step(0 * env.action_space.sample())
print(time.perf_counter() - began_s)
"""
FIX, MULTI = "RotDOA-v0", "RotDOA-Multi-v0"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# For each side: the lanes, and the rounds.
SIZES = {7: (128, 11), 12: (16, 9), 16: (4, 9), 24: (1, 5), 32: (1, 3)}


def in_turns(
    label: str, trees: list[Path], timed: Callable[[Path, int], float], rounds: int
) -> list[str]:
    *earlier, ours = zip(
        *([timed(tree, seed) for tree in trees] for seed in range(rounds)), strict=True
    )
    ratio = min(
        statistics.median(old / new for old, new in zip(each, ours, strict=True))
        for each in earlier
    )
    times_s = map(statistics.median, (*earlier, ours))
    row = [
        label,
        *(f"{s:.1f} s" if s > 1 else f"{s * 1e6:,.0f} µs" for s in times_s),
        f"{ratio:.2f}",
    ]
    print(*row, sep=", ", file=sys.stderr, flush=True)
    return row


def steps(trees: list[Path], sides: list[int]) -> list[list[str]]:
    command, variables = [sys.executable, "-c", WORKER], os.environ | ONE_THREAD
    workers = {
        tree: subprocess.Popen(command, stdin=PIPE, stdout=PIPE, cwd=tree, env=variables, text=True)
        for tree in trees
    }

    def timed(env_id: str, name: str, side: int, lanes: int, tree: Path, seed: int) -> float:
        print(env_id, name, side, lanes, seed, file=workers[tree].stdin, flush=True)
        return float(cast(TextIO, workers[tree].stdout).readline())

    for tree in trees:  # To compile
        for side in (7, 16):
            timed(FIX, "estimating", side, 1, tree, 0)
        timed(MULTI, "spin", 7, 1, tree, 0)
    rows = [
        in_turns(f"{side}×{side}, {name}", trees, partial(timed, FIX, name, side, lanes), rounds)
        for side, (lanes, rounds) in SIZES.items()
        for name in ("pri-igss", "adaptive", "estimating")
        if side in sides
    ]
    rows.append(in_turns("Several UAVs, spin", trees, partial(timed, MULTI, "spin", 7, 32), 15))
    for worker in workers.values():
        worker.communicate()
    return rows


def evaluate_s(tree: Path, words: list[str]) -> float:
    began_s, command = time.perf_counter(), [sys.executable, "evaluate.py", *words]
    subprocess.run(command, cwd=tree, check=True, capture_output=True)
    return time.perf_counter() - began_s


def first_step_s(env_id: str, tree: Path, _: int) -> float:
    """The time from the first import to the end of an id's first step, with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", FIRST_STEP, env_id]
        return float(subprocess.check_output(command, cwd=tree, env=variables, stderr=DEVNULL))


def training(trees: list[Path], task: str, out: Path) -> list[str]:
    """The processor time of a run in each tree. This code's run is kept in `out`."""

    def train(tree: Path, *words: object) -> int:
        command = [sys.executable, "train.py", "--suite", "v1", "--tasks", task, "--plain"]
        folder = out if tree == trees[-1] else tree / "runs"
        command += map(str, ["--jobs", 1, "--overwrite", "--out", folder, *words])
        return subprocess.Popen(command, cwd=tree, env=os.environ | ONE_THREAD, stdout=DEVNULL).pid

    def processor_s(process: int) -> float:
        _, status, usage = os.wait4(process, 0)
        if status:
            sys.exit(f"A run on {task} has failed.")
        return usage.ru_utime + usage.ru_stime

    for words in (["--steps", 8192], []):  # The first is to compile.
        processes = {tree: train(tree, *words) for tree in trees}
        times_s = {tree: processor_s(process) for tree, process in processes.items()}
    return in_turns(f"The suite's run on `{task}`", trees, lambda tree, _: times_s[tree], 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", nargs="+")
    parser.add_argument("--sides", type=int, nargs="*", choices=SIZES, default=list(SIZES))
    parser.add_argument("--paper-episodes", default="0", help="also time --paper")
    parser.add_argument("--first-steps", nargs="+", default=[], metavar="ID", help="when cold")
    parser.add_argument("--training", nargs="+", default=[], metavar="TASK")
    parser.add_argument("--out", type=Path, default=Path("runs/against"), help="for those runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trees = [Path(folder, commit) for commit in options.commits]
        for commit, tree in zip(options.commits, trees, strict=True):
            tree.mkdir(parents=True)
            archive = subprocess.check_output(["git", "archive", commit])
            subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
        trees.append(Path.cwd())
        rows = steps(trees, options.sides) if options.sides else []
        for env_id in options.first_steps:
            label = f"The first step of `{env_id}`"
            rows.append(in_turns(label, trees, partial(first_step_s, env_id), 3))
        if int(options.paper_episodes):
            paper = ["--paper", "--episodes", options.paper_episodes, "--out", f"{folder}/paper"]
            rows.append(in_turns("`--paper`", trees, lambda tree, _: evaluate_s(tree, paper), 1))
        rows += [training(trees, task, options.out.resolve()) for task in options.training]
    print(markdown(["a step or a run", *options.commits, "this code", "times as fast"], rows))


if __name__ == "__main__":
    main()
